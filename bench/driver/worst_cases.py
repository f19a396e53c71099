"""Whole jobs in which xtree's exact tests and its join could cost more than they save."""

from collections.abc import Callable, Iterator, Sequence
from statistics import median

from .contest import Entry, applied, contest, digested, xtree_entry
from .context import Context
from .figures import Figure
from .indexes import WITHOUT_XTREE
from .jobs import count_by, country_of
from .race import agree, medians
from .server import restart
from .session import Session, Settings
from .usage import time_and_peak

Case = Callable[[Context], Iterator[Figure]]

NO_SLOWER = 1.05  # equal times differ by so much from run to run
RESTARTS = 3
PLANS = 2000  # in one timed run
REQUIRE_INDEX = "xtree.require_index"  # which older builds lack

IN_RUSSIA = country_of("ST_Point(100, 60, 4326)")


def on_and_off(context: Context, sql: str, tables: Sequence[str]) -> dict[str, Entry]:
    """The same query and indexes, with xtree's settings off and on; all warm."""
    for table in tables:
        context.indexes(table, ["xtree"])
    entries = {"off": xtree_entry(sql, tables, WITHOUT_XTREE),
               "xtree": xtree_entry(sql, tables, {})}
    entries["off"].warm(context.session)
    return entries


def against_off(label: str, seconds: dict[str, float], note: str = "") -> Figure:
    return Figure(label, "ms", {name: each * 1e3 for name, each in seconds.items()},
                  limit=NO_SLOWER, baseline="off", note=note)


def compare(context: Context, label: str, query: str, *tables: str) -> Figure:
    entries = on_and_off(context, digested(query), tables)
    return against_off(label, contest(context.session, entries),
                       f"xtree by {entries['xtree'].way(context.session)}")


def compare_cold(context: Context, label: str, query: str, *tables: str) -> Figure:
    """Only the outline cache is cold: a run with the settings off warms the rest."""
    seconds: dict[str, list[float]] = {"off": [], "xtree": []}
    for _ in range(RESTARTS):
        restart(context)
        entries = on_and_off(context, query, tables)
        for name in ("off", "off", "xtree"):
            entries[name].run(context.session)
        agree({name: entry.answer for name, entry in entries.items()})
        for name, entry in entries.items():
            seconds[name].append(entry.seconds[-1])
    return against_off(label, medians(seconds))


def single_probe(context: Context) -> Iterator[Figure]:
    """Each statement is planned anew. A small polygon has the least to gain."""
    for label, table in {"a country": "countries", "a small cell": "cells"}.items():
        statement = (f"SELECT id FROM {table} "
                     "WHERE ST_Contains(geom, ST_Point(100, 60, 4326));")
        count = 200
        entries = on_and_off(context, statement * count, [table])
        seconds = contest(context.session, entries)
        yield against_off(f"a single probe into {label}",
                          {name: each / count for name, each in seconds.items()})


def cold_cache(context: Context) -> Iterator[Figure]:
    context.need("points_5k")
    yield compare_cold(context, "a single probe, empty outline cache", IN_RUSSIA,
                       "countries")
    yield compare_cold(context, "100 probes, empty outline cache", digested(
        f"SELECT p.id, ({country_of('p.geom')}) FROM points_5k p WHERE id <= 100"),
        "countries")


def small_cache(context: Context) -> Iterator[Figure]:
    """The larger cache holds some outlines and keeps evicting; the smaller, few."""
    tables = ("countries", "points_5k")
    try:
        for size in ("2MB", "64kB"):
            restart(context, f"xtree.outline_memory={size}")
            yield compare(context, f"1,000 subqueries, outline cache of {size}", f"""
                SELECT p.id, ({country_of('p.geom')}) FROM points_5k p WHERE id <= 1000
                """, *tables)
            yield compare(context, f"a join, outline cache of {size}",
                          count_by("points_5k", "countries", "ST_Intersects"), *tables)
    finally:
        restart(context)


def giant_polygon(context: Context) -> Iterator[Figure]:
    yield compare_cold(context, "a million vertices, one probe, empty cache", """
        SELECT id FROM giant WHERE ST_Contains(geom, ST_Point(100, 60, 4326))""", "giant")
    yield compare(context, "a million vertices, 5,000 points",
                  count_by("points_5k", "giant", "ST_Contains"), "giant", "points_5k")


def points_on_edges(context: Context) -> Iterator[Figure]:
    yield compare(context, "20K points, all on edges of provinces",
                  count_by("edge_points", "provinces", "ST_Intersects"),
                  "edge_points", "provinces")


def planning_seconds(session: Session, query: str) -> float:
    loop = f"""DO $$ BEGIN
        FOR i IN 1..{PLANS} LOOP EXECUTE 'EXPLAIN (COSTS OFF) {query}'; END LOOP;
        END $$"""
    return min(session.seconds(loop) for _ in range(3))


def planning(context: Context) -> Iterator[Figure]:
    """Joins of tables that have no xtree index, with and without the library."""
    for name in ("stops", "zones"):
        context.scratch(name, "gist", "SELECT 1, ST_Point(0, 0)")
    spatial = count_by("stops_gist", "zones_gist", "ST_Contains")
    cases: dict[str, tuple[str, Settings]] = {
        "planning a join with no PostGIS call": (
            "SELECT r.id, count(*) FROM zones_gist r JOIN stops_gist p ON r.id = p.id "
            "GROUP BY r.id", {}),
        "planning a join with no xtree index": (spatial, {})}
    if context.session.has_setting(REQUIRE_INDEX):
        cases[f"  the same with {REQUIRE_INDEX}"] = (spatial, {REQUIRE_INDEX: "on"})
    seconds: dict[str, dict[str, list[float]]] = {
        label: {"unloaded": [], "xtree": []} for label in cases}
    try:
        for _ in range(RESTARTS):
            for name, libraries in {"unloaded": "", "xtree": "xtree"}.items():
                restart(context, f"shared_preload_libraries={libraries}")
                for label, (query, settings) in cases.items():
                    with applied(context.session, settings):
                        seconds[label][name].append(
                            planning_seconds(context.session, query))
    finally:
        restart(context)
    for label in cases:
        yield Figure(label, "µs", medians(seconds[label], 1e6 / PLANS), limit=NO_SLOWER,
                     baseline="unloaded")


def tenfold(context: Context) -> Iterator[Figure]:
    seconds, megabytes = {}, {}
    for name, points in {"tenth": "points_1m", "xtree": "points_10m"}.items():
        sql = digested(count_by(points, "provinces", "ST_Contains"))
        entry = on_and_off(context, sql, (points, "provinces"))["xtree"]
        runs = [time_and_peak(entry) for _ in range(3 if name == "tenth" else 1)]
        seconds[name] = median(run[0] for run in runs)
        megabytes[name] = max(run[1] for run in runs)
    yield Figure("count 10M points by province", "s", seconds, limit=12, baseline="tenth")
    yield Figure("  the backend's peak private memory", "MB", megabytes, limit=1.1,
                 baseline="tenth")


def of_xtree(workload: Case) -> Case:
    return lambda context: workload(context) if "xtree" in context.methods else iter(())


WORST_CASES = {f"jobs-{name}": of_xtree(workload) for name, workload in {
    "worst-probe": single_probe,
    "worst-cold": cold_cache,
    "worst-small-cache": small_cache,
    "worst-giant": giant_polygon,
    "worst-edges": points_on_edges,
    "worst-planning": planning,
    "tenfold": tenfold,
}.items()}
