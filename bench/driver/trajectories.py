"""The trips that came closest to a given one, of which few share a moment with it."""

from collections.abc import Iterator

from .context import NO_SPGIST, SCRATCH, Context
from .figures import Figure
from .indexes import Index
from .race import Query, race
from .tables import Table, fraction, load

ROWS = 100_000
PROBES = 50


def trip(start: str, seed: int) -> str:
    """Ten minutes in a town that is 10 km wide; M is the minute."""
    x, y = (f"10000 * {fraction(seed + axis)}" for axis in (0, 1))
    return f"""ST_MakeLine(ST_MakePointM({x}, {y}, {start}), ST_MakePointM(
        {x} + 500 * {fraction(seed + 2)}, {y} + 500 * {fraction(seed + 3)},
        {start} + 10))"""


def trajectories(context: Context) -> Iterator[Figure]:
    session = context.session
    rows = ROWS // context.one_in
    load(session, f"{SCRATCH}.trips", Table("id integer, geom geometry", f"""
        SELECT id, {trip("id * 0.5", 1)} FROM generate_series(1, {rows}) id"""))
    indexes = [Index("trips", method, "geom gist_geometry_ops_nd")
               for method in context.among(NO_SPGIST)]
    for index in indexes:
        session.run(index.definition)
    query = Query("trips", PROBES, """
        CROSS JOIN LATERAL (SELECT id, geom |=| p.geom AS distance FROM {table}
                            ORDER BY distance LIMIT 5) t""",
                  trip(f"{rows} * 0.5 * {fraction(9)}", 5) + " AS geom",
                  identity="t.distance")
    yield Figure("closest 5 trajectories", "µs",
                 race(session, query, indexes).microseconds, limit=0.5)
