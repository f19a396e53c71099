"""Compares the plan that the planner picks with each of those it could have picked."""

from collections.abc import Iterator
from statistics import median

from .context import Context
from .figures import Figure
from .race import RUNS, agree
from .session import Session

SCANS = {"table scan": "enable_seqscan", "index scan": "enable_indexscan",
         "bitmap scan": "enable_bitmapscan"}
ORDERS = {"clustered": "id", "shuffled": "hashint4(id)"}


def window_of(session: Session, table: str, rows: int) -> str:
    """A query for the box around so many neighbours of a probe."""
    box = session.run(f"""
        SELECT ST_SetSRID(ST_Extent(geom)::geometry, 4326) FROM (
            SELECT geom FROM {table}
            ORDER BY geom <-> (SELECT geom FROM shore_probes WHERE id = 1)
            LIMIT {rows}) nearest""")
    return f"SELECT count(id) FROM {table} WHERE geom && '{box}'::geometry"


def milliseconds(session: Session, query: str, only: str = "") -> tuple[float, str]:
    """The query's time and answer, with every kind of scan but one switched off."""
    others = [setting for setting in SCANS.values() if only and setting != only]
    for setting in others:
        session.run(f"SET {setting} = off")
    runs = [session.timed(query) for _ in range(RUNS)]
    for setting in others:
        session.run(f"RESET {setting}")
    return median(seconds for seconds, _ in runs) * 1e3, runs[0][1]


def compare(session: Session, label: str, query: str, scans: list[str]) -> Figure:
    forced = {scan: milliseconds(session, query, SCANS[scan]) for scan in scans}
    chosen, answer = milliseconds(session, query)
    agree({"chosen": answer} | {scan: result[1] for scan, result in forced.items()})
    best = min(forced, key=lambda scan: forced[scan][0])
    return Figure(label, "ms", {"xtree": chosen, best: forced[best][0]}, limit=2,
                  baseline=best)


def plans(context: Context) -> Iterator[Figure]:
    if "xtree" not in context.methods:
        return
    session = context.session
    context.need("shuffled", "shore_probes")
    for name, order in ORDERS.items():
        table = context.scratch(f"heap_{name}", "xtree",
                                f"SELECT * FROM shuffled ORDER BY {order}").table
        rows = int(session.rows(table))
        for share, count in {"one row": 1, "1%": rows // 100, "half": rows // 2}.items():
            yield compare(session, f"chosen plan, {name} table, {share}",
                          window_of(session, table, count), list(SCANS))
        # A table scan for each probe would take minutes.
        yield compare(session, f"chosen plan, {name} table, join", f"""
            SELECT count(t.id) FROM shore_probes p
            JOIN {table} t ON ST_DWithin(t.geom, p.geom, 0.02) WHERE p.id <= 5000""",
                      ["index scan", "bitmap scan"])
