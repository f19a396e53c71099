"""Repeated scans over rows that are deleted but not yet vacuumed."""

from collections.abc import Iterator
from functools import partial

from .context import NO_SPGIST, SCRATCH, Context
from .figures import Figure
from .indexes import Index
from .race import agree, in_turns, medians
from .session import Session
from .tables import PLAIN, fraction

ROWS = 70_000  # each on a heap page of its own
LIVE = 10
REPEATS = 20  # statements in one timed run

WINDOW = "SELECT count(id) FROM {table} WHERE geom && ST_MakeEnvelope(0, 0, 1, 1)"

# For each kind of scan, the setting that rules out its rival, and its query.
SCANS = {
    "index scan": ("enable_bitmapscan", WINDOW),
    "bitmap scan": ("enable_indexscan", WINDOW),
    "nearest": ("enable_sort", f"""
        SELECT count(*) FROM (SELECT id FROM {{table}}
                              ORDER BY geom <-> 'POINT(0 0)' LIMIT {LIVE}) nearest"""),
}


def deserted(context: Context, method: str) -> Index:
    index = Index(f"jobs_{method}", method)
    context.session.run(f"""
        CREATE UNLOGGED TABLE {SCRATCH}.{index.table} ({PLAIN}, note text)
            WITH (fillfactor = 10, autovacuum_enabled = off);
        INSERT INTO {index.table}
            SELECT id, ST_Point({fraction(1)}, {fraction(2)}), repeat('x', 500)
            FROM generate_series(1, {ROWS // context.one_in}) id;
        {index.definition};
        DELETE FROM {index.table} WHERE id > {LIVE}""")
    return index


def microseconds(session: Session, query: str, index: Index) -> float:
    sql = query.format(table=index.table)
    session.set(index.settings)
    index.check_plan(session, sql)
    seconds, counts = session.timed(";".join([sql] * REPEATS))
    agree({"found": counts.split(), "live": [str(LIVE)] * REPEATS})
    return seconds * 1e6 / REPEATS


def dead_rows(context: Context) -> Iterator[Figure]:
    session = context.session
    indexes = [deserted(context, method) for method in context.among(NO_SPGIST)]
    session.run("""
        SET enable_seqscan = off; SET max_parallel_workers_per_gather = 0;
        SET jit = off; SET enable_bitmapscan = off""")
    for index in indexes:
        session.run(WINDOW.format(table=index.table))  # finds the rows dead
    session.run("RESET enable_bitmapscan")
    for scan, (rival, query) in SCANS.items():
        session.run(f"SET {rival} = off")
        times = in_turns(indexes, partial(microseconds, session, query))
        session.run(f"RESET {rival}")
        yield Figure(f"dead rows, repeated {scan}", "µs", medians(times), limit=1)
