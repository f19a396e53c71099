"""Workloads that build an index and weigh it."""

from collections.abc import Iterator, Sequence

from .context import ALL, NO_SPGIST, SCRATCH, Context
from .figures import Figure
from .indexes import Index
from .race import in_turns, medians

EMPTY_BUILDS = 50


def build_times(context: Context, indexes: Sequence[Index]) -> dict[str, float]:
    return {index.method: context.build_seconds[index.name] for index in indexes}


def rebuild(context: Context, indexes: Sequence[Index], setting: str) -> dict[str, float]:
    context.session.run(f"SET {setting}")
    times = {index.method: index.build(context.session) for index in indexes}
    context.session.run(f"RESET {setting.split()[0]}")
    return times


def bytes_a_row(context: Context, indexes: Sequence[Index]) -> dict[str, float]:
    rows = context.session.rows(indexes[0].table)
    return {index.contender: index.size(context.session) / rows for index in indexes}


def build_and_size(context: Context, table: str,
                   size_targets: tuple[float, float]) -> Iterator[Figure]:
    indexes = context.indexes(table, ALL, timed=True)
    times = build_times(context, indexes)
    yield Figure(f"build, {table}", "s", times, 8, 5,
                 note="only xtree can use a parallel worker")
    yield Figure(f"size, {table}", "B/row", bytes_a_row(context, indexes), *size_targets)
    alone = rebuild(context, context.indexes(table, ["xtree"]),
                    "max_parallel_maintenance_workers = 0")
    yield Figure(f"build, {table}, one process", "s", times | alone, 5)


def build_shore(context: Context) -> Iterator[Figure]:
    return build_and_size(context, "shore", (3.5, 2.5))


def build_reaches(context: Context) -> Iterator[Figure]:
    return build_and_size(context, "reaches", (2, 1.6))


def size_of_points(context: Context) -> Iterator[Figure]:
    """A column declared Point also stores its values, for index-only scans."""
    indexes = context.indexes("shore_points", NO_SPGIST)
    yield Figure("size, shore, declared Point", "B/row", bytes_a_row(context, indexes))
    for table, kind, limit in (("shuffled_exact", "any coordinates", 17),
                               ("shuffled_decimal", "seven decimals", 13)):
        yield Figure(f"size, shuffled, declared Point, {kind}", "B/row",
                     bytes_a_row(context, context.indexes(table, NO_SPGIST)),
                     limit=limit, baseline="")


def build_small_memory(context: Context) -> Iterator[Figure]:
    context.need("shore")
    indexes = [Index("shore", method, variant=f"{method}_16mb")
               for method in context.among(NO_SPGIST)]
    times = rebuild(context, indexes, "maintenance_work_mem = '16MB'")
    for index in indexes:
        context.session.run(f"DROP INDEX {index.name}")
    yield Figure("build, shore, in 16 MB", "s", times, 3)


def build_geography(context: Context) -> Iterator[Figure]:
    indexes = context.indexes("places", NO_SPGIST, timed=True)
    yield Figure("geography: build", "s", build_times(context, indexes), 5)


def build_empty(context: Context) -> Iterator[Figure]:
    """Each index is created in a transaction of its own."""
    def measure(index: Index) -> float:
        session.run(f"DROP INDEX IF EXISTS {index.name}")
        return session.seconds(index.definition)

    session = context.session
    session.run(f"CREATE TABLE {SCRATCH}.empty (geom geometry)")
    indexes = [Index("empty", method) for method in context.among(ALL)]
    yield Figure("build, empty table", "µs",
                 medians(in_turns(indexes, measure, EMPTY_BUILDS), 1e6), limit=3)
