"""Nearest neighbours beside a spot on which a geocoder has put half of all rows."""

from collections.abc import Iterator

from .context import NO_SPGIST, SCRATCH, Context
from .figures import Figure
from .indexes import Index
from .race import Query, race
from .tables import Table, fraction, load

ROWS = 200_000
PROBES = 300

# A node's box is made of float4 and so bounds the distance of only the first exactly.
ROUND_SPOT = "point(0, 0)"
DECIMAL_SPOT = "point(-0.1275, 0.5072)"

# For each kind of key: how a point becomes one, and its operator.
KEYS = {"point": ("{}", "<->"), "cube": ("cube(ARRAY[({0})[0], ({0})[1]])", "<->"),
        "geometry": ("({})::geometry", "<#>")}


def beside(context: Context, kind: str, spot: str) -> dict[str, float]:
    session = context.session
    key, operator = KEYS[kind]
    load(session, f"{SCRATCH}.spots", Table(f"id integer, key {kind}", f"""
        SELECT id, {key.format("p")}
        FROM generate_series(1, {ROWS // context.one_in}) id, LATERAL (
            SELECT CASE WHEN id % 2 = 0 THEN {spot}
                ELSE point(5 + 50 * {fraction(1)}, 5 + 50 * {fraction(2)}) END) s (p)"""))
    indexes = [Index("spots", method, "key") for method in context.among(NO_SPGIST)]
    for index in indexes:
        session.run(index.definition)
    nearby = key.format(f"point({fraction(3)}, {fraction(4)})")
    query = Query("spots", PROBES, f"""
        CROSS JOIN LATERAL (SELECT id, key {operator} p.key AS distance FROM {{table}}
                            ORDER BY distance LIMIT 5) t""",
                  f"{nearby} AS key", identity="t.distance")
    return race(session, query, indexes).microseconds


def ties(context: Context) -> Iterator[Figure]:
    for kind in KEYS:
        yield Figure(f"nearest 5 beside equal rows, {kind}", "µs",
                     beside(context, kind, ROUND_SPOT), limit=1)
    for kind in KEYS:
        yield Figure(f"the same off the float4 grid, {kind}", "µs",
                     beside(context, kind, DECIMAL_SPOT), limit=1, charted=False)
