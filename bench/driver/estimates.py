"""Compares the planner's row estimates with the truth, on real layers."""

import json
import re
from collections.abc import Iterator
from statistics import median

from . import sources
from .context import NO_SPGIST, Context
from .figures import Figure
from .session import Session
from .tables import fraction

TOLERANCE = 3  # an estimate within so many times of the truth is good
WINDOWS = 60  # of each kind
PLANNINGS = 2000  # in each of the rounds that are timed
ROUNDS = 5

# A window is centred on a row, and its size is spread evenly over three decades.
SIZE = f"0.01 * 1000 ^ {fraction(11)}"


def around(condition: str, *values: str) -> str:
    """SQL for conditions, each made by format() from a probe's geom and a size."""
    return f"""SELECT format($${condition}$$, {", ".join(values)})
        FROM (SELECT geom, {SIZE} AS size FROM river_probes
              ORDER BY id LIMIT {WINDOWS}) p"""


def among(condition: str, table: str) -> str:
    return f"""SELECT format($${condition}$$, geom) FROM {table}
        ORDER BY {fraction(12)} LIMIT {WINDOWS}"""


# The table, and SQL that gives the conditions.
SCANS = {
    "boxes over points": ("points_1m", around("geom && %L::geometry",
                                              "ST_Expand(geom, size)")),
    "windows over shapes": ("cells", around("ST_Intersects(geom, %L::geometry)",
                                            "ST_Expand(geom, size)")),
    "radii": ("points_1m", around("ST_DWithin(geom, %L::geometry, %s)", "geom", "size")),
    "radii on the globe": ("places_170k", around("ST_DWithin(geom, %L::geography, %s)",
                                                 "geom", "size * 1e5")),
}
MAP_SCANS = {
    "countries over points": ("points_170k", among("ST_Contains(%L::geometry, geom)",
                                                   "countries")),
    "windows over provinces": ("provinces", around("ST_Intersects(geom, %L::geometry)",
                                                   "ST_Expand(geom, size)")),
}

# The two tables, and the condition on a.geom and b.geom.
JOINS = [
    ("cells", "points_170k", "ST_Contains(a.geom, b.geom)"),
    ("cells", "points_170k", "a.geom && b.geom"),
    ("cells", "cells", "ST_Intersects(a.geom, b.geom)"),
    *(("points_5k", "points_170k", f"ST_DWithin(a.geom, b.geom, {radius})")
      for radius in (0.01, 0.1, 1)),
    *(("places_5k", "places_170k", f"ST_DWithin(a.geom, b.geom, {metres})")
      for metres in (1000, 30_000)),
]
MAP_JOINS = [
    ("countries", "points_170k", "ST_Contains(a.geom, b.geom)"),
    ("provinces", "points_170k", "ST_Intersects(a.geom, b.geom)"),
    ("provinces", "points_5k", "ST_Covers(a.geom, b.geom)"),
    ("provinces", "cells", "ST_Intersects(a.geom, b.geom)"),
]
JOIN_FORMS = {
    "joins": ["FROM {a} a JOIN {b} b ON {on}"],
    "semi joins": ["FROM {a} a WHERE EXISTS (SELECT FROM {b} b WHERE {on})",
                   "FROM {b} b WHERE EXISTS (SELECT FROM {a} a WHERE {on})"],
    "anti joins": ["FROM {a} a WHERE NOT EXISTS (SELECT FROM {b} b WHERE {on})",
                   "FROM {b} b WHERE NOT EXISTS (SELECT FROM {a} a WHERE {on})"],
}

LOOKUPS = {"&&": "geom && {}", "ST_Intersects": "ST_Intersects(geom, {})",
           "ST_DWithin": "ST_DWithin(geom, {}, 1e-6)"}


def choose(context: Context, tables: list[str], method: str) -> None:
    for table in tables:
        for index in context.indexes(table, [method]):
            index.choose(context.session)


def error(session: Session, rest: str, truth: float) -> float:
    """How many times too high or too low the estimate is. No count is below 1."""
    plan = json.loads(session.run(f"EXPLAIN (FORMAT JSON) SELECT {rest}"))
    ratio = float(plan[0]["Plan"]["Plan Rows"]) / max(truth, 1)
    return max(ratio, 1 / max(ratio, 1e-9))


def accuracy(context: Context, kind: str, tables: list[str],
             queries: list[str]) -> Figure:
    """Each query is all that follows its select list."""
    session = context.session
    truths: list[float] = []
    misses = {}
    notes = []
    for method in context.among(NO_SPGIST):
        choose(context, tables, method)
        truths = truths or [session.number(f"SELECT count(*) {rest}") for rest in queries]
        errors = [error(session, rest, truth) for rest, truth in zip(queries, truths)]
        misses[method] = 100 * sum(times > TOLERANCE for times in errors) / len(errors)
        notes.append(f"{method}: {100 - misses[method]:.0f}% within, "
                     f"median {median(errors):.2f}, worst {max(errors):,.1f} times")
    return Figure(f"estimates over {TOLERANCE} times off, {kind}", "%", misses, limit=10,
                  baseline="", note="; ".join([f"{len(queries)} queries", *notes]))


def planning_time(context: Context, name: str, condition: str) -> Figure:
    session = context.session
    point = session.run("SELECT geom FROM points_1m WHERE id = 1")
    query = f"SELECT id FROM points_1m WHERE {condition.format(f'{point!r}::geometry')}"
    times = {}
    for method in context.among(NO_SPGIST):
        choose(context, ["points_1m"], method)
        # The call depends on i, so that it is made again for each row.
        script = f"""
            SELECT line FROM generate_series(1, {PLANNINGS}) i,
                 explained(left($q${query}$q$, 1000000 + i)) line
            WHERE line LIKE 'Planning Time%'"""
        times[method] = min(
            1e3 * sum(map(float, re.findall(r"[\d.]+", session.run(script)))) / PLANNINGS
            for _ in range(ROUNDS))
    return Figure(f"planning a lookup by {name}", "µs", times)


def estimates(context: Context) -> Iterator[Figure]:
    session = context.session
    with_map = sources.has_world_map()
    context.need("river_probes", *(["countries"] if with_map else []))
    session.run("""
        CREATE FUNCTION scratch.explained(query text) RETURNS SETOF text LANGUAGE plpgsql
        AS $$ BEGIN RETURN QUERY EXECUTE 'EXPLAIN (SUMMARY) ' || query; END $$""")
    for kind, (table, conditions) in (SCANS | (MAP_SCANS if with_map else {})).items():
        lines = session.run(conditions).splitlines()
        yield accuracy(context, kind, [table],
                       [f"FROM {table} WHERE {line}" for line in lines])
    joins = JOINS + (MAP_JOINS if with_map else [])
    joined = sorted({table for join in joins for table in join[:2]})
    for kind, forms in JOIN_FORMS.items():
        yield accuracy(context, kind, joined, [form.format(a=a, b=b, on=on)
                                               for a, b, on in joins for form in forms])
    for name, condition in LOOKUPS.items():
        yield planning_time(context, name, condition)
