"""Workloads that insert and update. Each contender writes to a table of its own."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain, count
from statistics import mean, quantiles

from . import pgbench
from .context import ALL, NO_SPGIST, Context
from .figures import Figure
from .indexes import Index
from .race import agree, in_turns, lookup, medians, window
from .session import Session
from .tables import PLAIN, POINT, fraction

INSERT_RUNS = 3
MOVING_POINTS = 20_000
TURNS_A_RUN = 3


def insert_arrivals(session: Session, index: Index) -> tuple[float, float]:
    """Return microseconds and WAL bytes a row, after a checkpoint and with the merge."""
    rows = session.rows("arrivals")
    index.warm(session)
    start = session.run("CHECKPOINT; SELECT pg_current_wal_insert_lsn()")
    seconds = session.seconds(f"INSERT INTO {index.table} SELECT id, geom FROM arrivals")
    seconds += index.flush(session)
    wal = session.number(f"SELECT pg_current_wal_insert_lsn() - '{start}'")
    return seconds * 1e6 / rows, wal / rows


def live_table(context: Context, method: str) -> Index:
    context.need("shuffled")
    return context.scratch("live", method, "SELECT * FROM shuffled")


def fill_inbox(context: Context, indexes: Sequence[Index]) -> None:
    """Add an eighth more rows, as many as an inbox holds by default, and merge none."""
    context.need("late_arrivals")
    for index in indexes:
        if index.method == "xtree":
            context.session.run(f"ALTER INDEX {index.name} SET (durability = eventual)")
        context.session.run(f"""
            ALTER TABLE {index.table} SET (autovacuum_enabled = off);
            INSERT INTO {index.table} SELECT * FROM late_arrivals""")


def inbox_entries(session: Session) -> str:
    return session.run("""
        SELECT to_char(inbox_entries, 'FM999,999,999') || ' entries in the inbox'
        FROM xtree_stat_indexes WHERE relname = 'live_xtree'""")


def insert(context: Context) -> Iterator[Figure]:
    def measure(index: Index) -> tuple[float, float]:
        return insert_arrivals(context.session, live_table(context, index.method))

    context.need("arrivals")
    indexes = [Index(f"live_{method}", method) for method in context.among(NO_SPGIST)]
    runs = in_turns(indexes, measure, INSERT_RUNS)
    times, wal = (medians({name: [run[part] for run in runs[name]] for name in runs})
                  for part in (0, 1))
    yield Figure("INSERT of a quarter more rows, merged", "µs/row", times, 3.5, 2.5)
    yield Figure("WAL of that insert", "B/row", wal, 1)
    yield context.figure("lookup after it", lookup(), indexes, 6)
    fill_inbox(context, indexes)
    full = context.figure("lookup with a full inbox", lookup(), indexes, 6)
    if "xtree" in context.methods:
        full = replace(full, note=f"{full.note}; {inbox_entries(context.session)}")
    yield full


def transactions(context: Context) -> Iterator[Figure]:
    """Commits wait for the disk, as they do by default."""
    indexes = [live_table(context, method) for method in context.among(NO_SPGIST)]
    seeds = {index: count(1) for index in indexes}

    def measure(index: Index) -> list[float]:
        return pgbench.latencies(f"""
            \\set x random(-180000000, 180000000) / 1e6
            \\set y random(-90000000, 90000000) / 1e6
            INSERT INTO {index.table} VALUES (0, ST_Point(:x, :y, 4326))
            """, index.settings, clients, next(seeds[index]))

    for index in indexes:
        index.warm(context.session)
    for clients, who in ((1, "1 client"), (8, "8 clients")):
        context.session.run("CHECKPOINT")
        runs = in_turns(indexes, measure)
        means = {name: [mean(run) for run in runs[name]] for name in runs}
        yield Figure(f"one-row INSERT, {who}: 1 / throughput", "µs",
                     medians(means, 1 / clients), 1)
        cuts = {name: quantiles(chain(*runs[name]), n=1000) for name in runs}
        for title, thousandths in (("P50", 500), ("P99", 990), ("P99.9", 999)):
            yield Figure(f"one-row INSERT, {who}: {title}", "µs",
                         {name: cuts[name][thousandths - 1] for name in cuts},
                         1 if title == "P99" else None)


def move(table: str, step: int, degrees: float) -> str:
    """An UPDATE that moves each point a little, differently at each step."""
    return f"""UPDATE {table} SET geom = ST_Point(
        ST_X(geom) + {degrees} * ({fraction(2 * step)} - 0.5),
        ST_Y(geom) + {degrees} * ({fraction(2 * step + 1)} - 0.5), 4326)"""


def moving(context: Context, columns: str = PLAIN) -> Iterator[Figure]:
    """A turn moves every point, then asks for 2,000 windows of a degree."""
    session = context.session
    query = window("shore_probes", 2000, 1)
    context.need("shore_probes")
    query.make_probes(session)
    indexes = [context.scratch("moving", method,
                               f"SELECT * FROM shore_probes WHERE id <= {MOVING_POINTS}",
                               columns)
               for method in context.among(ALL)]
    answers: dict[str, list[str]] = {index.method: [] for index in indexes}

    def measure(index: Index) -> float:
        session.set(index.settings)
        total = 0.0
        for _ in range(TURNS_A_RUN):
            total += session.seconds(move(index.table, len(answers[index.method]), 0.02))
            index.check_plan(session, query.sql(index, "sum(t.id)"))
            seconds, answer = session.timed(query.sql(index, "sum(t.id)"))
            answers[index.method].append(answer)
            total += seconds
        return total

    times = in_turns(indexes, measure)
    agree(answers)
    label, target = (", Point column", 2.5) if columns == POINT else ("", 2)
    yield Figure(f"20,000 moving points{label}, a turn", "ms",
                 medians(times, 1e3 / TURNS_A_RUN), target)


def moving_declared(context: Context) -> Iterator[Figure]:
    return moving(context, POINT)
