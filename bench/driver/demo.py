"""The demonstration: xtree and GiST on the world's shorelines, side by side."""

import sys
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor, wait

from . import sources, tables
from .contest import best_of, contest, digested, gist_entries, xtree_entry
from .indexes import METHODS, Index
from .jobs import count_by
from .race import Query, join, nearest, race, window
from .report import rounded
from .session import Failure, Session, say

QUERIES = {
    "window of 0.1°": window("shore_probes", 5000, 0.1),
    "ST_DWithin 0.02°": Query("river_probes", 10_000,
                              join("ST_DWithin(t.geom, p.geom, 0.02)")),
    "join by ST_Intersects": Query("river_probes", 10_000,
                                   join("ST_Intersects(p.geom, t.geom)"),
                                   "ST_Buffer(geom, 0.02, 2) AS geom"),
    "nearest 1": nearest("river_probes", 3000, 1),
    "nearest 10": nearest("river_probes", 3000, 10),
}

PROGRESS = """
    SELECT phase || CASE
        WHEN tuples_total > 0 THEN ' ' || 100 * tuples_done / tuples_total || '%'
        WHEN blocks_done < blocks_total
            THEN ' ' || 100 * blocks_done / blocks_total || '%'
        ELSE '' END
    FROM pg_stat_progress_create_index"""

ROWS_PER_REPORT = 50_000 if sys.stderr.isatty() else 500_000


def show(progress: str) -> None:
    """On a terminal, replace the line shown last; to a file, add a line."""
    if sys.stderr.isatty():
        print(f"\r\033[K   {progress}", end="", file=sys.stderr, flush=True)
    else:
        print(f"   {progress}", file=sys.stderr)


def show_last(progress: str) -> None:
    show(progress)
    if sys.stderr.isatty():
        print(file=sys.stderr)


def counted(what: str, lines: Iterator[str]) -> Iterator[str]:
    count = 0
    for count, line in enumerate(lines, 1):
        if count % ROWS_PER_REPORT == 0:
            show(f"{count:,} {what}")
        yield line
    show_last(f"{count:,} {what} in all")


def load_shore(session: Session) -> None:
    tables.load(session, "shore", tables.Table(
        "id int, piece int, geom geometry(Point, 4326)",
        source=lambda _: counted("shoreline points", sources.vertices("-Dh", "-W"))))


def build_with_progress(session: Session, index: Index) -> float:
    """A terminal gets one line that changes, and a file a line for each phase."""
    say(index.definition)
    shown = ""
    with Session() as watcher, ThreadPoolExecutor() as pool:
        building = pool.submit(index.build, session)
        while not wait([building], timeout=0.05).done:
            progress = watcher.run(PROGRESS)
            phase = progress.rstrip(" 0123456789%")
            if sys.stderr.isatty():
                show(progress)
            elif phase not in ("", shown):
                show(phase)
                shown = phase
    show_last(f"done in {building.result():.2f} s")
    return building.result()


def row(label: str, unit: str, values: Mapping[str, float], rows: str = "") -> str:
    xtree, gist = (f"{rounded(values[method])} {unit:2}" for method in ("xtree", "gist"))
    return (f"{label:22} {xtree:>10} {gist:>10} "
            f"{values['gist'] / values['xtree']:7.1f}× {rows:>12}").rstrip()


def points_by_country(session: Session) -> str:
    """A whole job: the join, its exact test and the aggregate."""
    names = ("rivers", "countries")
    tables.need(session, "countries", 1)
    for name in names:
        for method in ("xtree", "gist"):
            Index(name, method).build(session)
    query = count_by(*names, "ST_Intersects")
    say(f"Querying both: {query}")
    sql = digested(query)
    seconds = contest(session, {
        "xtree": xtree_entry(sql, names, {}),
        "gist": best_of(session, gist_entries(session, sql, names, {}))})
    found = session.number(f"SELECT sum(count) FROM ({query}) counts")
    return row("points in countries", "ms",
               {method: time * 1e3 for method, time in seconds.items()}, f"{found:,.0f}")


def main(session: Session) -> None:
    say("Loading shorelines and rivers (GSHHG, by Wessel and Smith)")
    session.run("CREATE EXTENSION pg_prewarm")
    load_shore(session)
    tables.load(session, "rivers", tables.Table(
        tables.VERTEX,
        source=lambda _: counted("river points", sources.vertices("-Dh", "-Ir"))))
    tables.need(session, "shore_probes", 1)
    tables.need(session, "river_probes", 1)

    indexes = [Index("shore", "xtree"), Index("shore", "gist")]
    lines = [
        row("build", "s", {i.method: build_with_progress(session, i) for i in indexes}),
        row("size", "MB", {i.method: i.size(session) / 2 ** 20 for i in indexes})]
    for label, query in QUERIES.items():
        say(f"Querying both: {label}, at {query.probe_count:,} places")
        outcome = race(session, query, indexes)
        lines.append(row(label, "µs", outcome.microseconds, f"{outcome.rows:,}"))
    if sources.has_world_map():
        lines.append(points_by_country(session))
    session.run("UPDATE pg_index SET indisvalid = true WHERE NOT indisvalid")

    print(f"\n{session.rows('shore'):,} shoreline points; "
          f"xtree uses its {session.run('SELECT xtree_simd()')} kernels\n")
    print(f"{'':22} {METHODS['xtree']:>7} {METHODS['gist']:>10} {'ratio':>11} "
          f"{'rows found':>12}", *lines, sep="\n")
    print("\nBoth indexes gave the same answers. A time in µs is for one place, and one "
          "in ms\nfor a whole join of river points with Natural Earth's countries. "
          "Each is a median of runs.")


if __name__ == "__main__":
    try:
        with Session() as connection:
            main(connection)
    except Failure as error:
        sys.exit(f"demo: {error}")
