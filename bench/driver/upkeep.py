"""Workloads that compare an index that grew by writes with one freshly built."""

import time
from collections.abc import Iterator
from dataclasses import replace

from .builds import bytes_a_row
from .context import NO_SPGIST, Context
from .figures import Figure
from .indexes import Index
from .race import lookup
from .session import Failure, Session
from .writes import move

ABOUT_AS_GOOD = 1.3  # times a fresh build
REPLACEMENTS = 10
BATCHES = 5  # a batch is the fifth of a table at which autovacuum starts
PATIENCE = 120  # seconds to wait for autovacuum
AT_REST = 3  # seconds after which the background worker has done what it will do soon


def built_beside(context: Context, index: Index) -> Index:
    fresh = Index(index.table, "xtree", variant="fresh")
    fresh.build(context.session)
    return fresh


def copy(context: Context) -> Iterator[Figure]:
    """An index created on an empty table, which COPY then fills."""
    session = context.session
    context.need("shuffled")
    session.run("\\copy (SELECT * FROM shuffled WHERE id % 2 = 0) TO rows.copy binary\n")
    times, indexes = {}, {}
    for method in context.among(NO_SPGIST):
        index = indexes[method] = context.scratch("copied", method,
                                                  "SELECT * FROM shuffled LIMIT 0")
        session.run("CHECKPOINT")
        times[method] = session.seconds(f"\\copy {index.table} FROM rows.copy binary\n")
        times[method] += index.flush(session)
        session.run(f"VACUUM (ANALYZE) {index.table}")
    yield Figure("COPY into an empty indexed table", "s", times)
    if "xtree" in indexes:
        pair = [indexes["xtree"], built_beside(context, indexes["xtree"])]
        yield Figure("size after that COPY", "B/row", bytes_a_row(context, pair),
                     limit=ABOUT_AS_GOOD, baseline="fresh")
        after = context.figure("lookup after that COPY", lookup(), pair, baseline="fresh")
        yield replace(after, limit=ABOUT_AS_GOOD)


def autovacuums(session: Session, table: str) -> float:
    return session.number(f"SELECT pg_stat_get_autovacuum_count('{table}'::regclass)")


def replace_every_row(session: Session, table: str, step: int) -> None:
    """End no sooner than an autovacuum of the table does.

    Rows change here far faster than in life. Waiting gives autovacuum one pass for
    each replacement, where by its default threshold it would make five.
    """
    before = autovacuums(session, table)
    for batch in range(BATCHES):
        session.run(f"""
            {move(table, step, 0.02)} WHERE abs(hashint4(id) % {BATCHES}) = {batch};
            SELECT pg_stat_force_next_flush()""")
    deadline = time.monotonic() + PATIENCE
    while autovacuums(session, table) == before:
        if time.monotonic() > deadline:
            raise Failure(f"autovacuum did not finish {table} in {PATIENCE} s")
        time.sleep(0.1)


def settled_size(session: Session, index: Index) -> float:
    """The size once autovacuum has caught up: no row is left that would start it."""
    deadline = time.monotonic() + PATIENCE
    while session.number(f"""
            SELECT (n_dead_tup > n_live_tup / {BATCHES}
                    OR EXISTS (SELECT FROM pg_stat_progress_vacuum))::int
            FROM pg_stat_all_tables WHERE relid = '{index.table}'::regclass"""):
        if time.monotonic() > deadline:
            raise Failure(f"autovacuum did not catch up in {PATIENCE} s")
        time.sleep(0.1)
    time.sleep(AT_REST)
    return index.size(session)


def churn(context: Context) -> Iterator[Figure]:
    if "xtree" not in context.methods:
        return
    session = context.session
    context.need("arrivals")
    index = context.scratch("churned", "xtree", "SELECT * FROM arrivals")
    rows = session.rows(index.table)
    session.run("ALTER SYSTEM SET autovacuum_naptime = 1; SELECT pg_reload_conf()")
    sizes = []
    for step in range(REPLACEMENTS):
        replace_every_row(session, index.table, step)
        sizes.append(index.size(session) / rows)
    settled = settled_size(session, index) / rows
    session.run(f"VACUUM {index.table}; SELECT xtree_compact('{index.name}')")
    session.run(f"SELECT xtree_check('{index.name}', true)")
    compacted = bytes_a_row(context, [index, built_beside(context, index)])
    yield Figure("size after each row is replaced ten times", "B/row",
                 compacted | {"xtree": settled}, limit=2.5, baseline="fresh",
                 note=f"{AT_REST} s after autovacuum has caught up; "
                 "while it lags, after each: "
                 + ", ".join(f"{size:.0f}" for size in sizes))
    yield Figure("then after VACUUM and xtree_compact", "B/row", compacted,
                 limit=ABOUT_AS_GOOD, baseline="fresh")
