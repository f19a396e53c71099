"""Everyday queries beyond a plain test of points in indexed polygons."""

from collections.abc import Callable, Iterator

from .context import SCRATCH, Context
from .contest import DEFAULT_COSTS, Entry
from .duel import least
from .figures import Figure
from .job import UserJob
from .jobs import count_by, count_pairs
from .usage import temporary_megabytes

LINEAR = 5  # four times the rows may cost so many times more
PATIENCE = 15  # seconds; a join that compares all pairs would take hours


def pairs(label: str, first: str, second: str, condition: str, target: float | None,
          *shapely: str, limit: float | None = None) -> UserJob:
    """A join of a with b. Shapely's predicate takes a row of a, and then one of b."""
    return UserJob(label, count_pairs(first, second, condition),
                   tuple(dict.fromkeys((first, second))), target, limit=limit,
                   shapely=(second, first, *shapely) if shapely else ())


def related(label: str, first: str, second: str, predicate: str,
            target: float) -> UserJob:
    return pairs(label, first, second, f"ST_{predicate}(a.geom, b.geom)", target,
                 predicate.lower())


def near(label: str, first: str, second: str, degrees: float, target: float) -> UserJob:
    return pairs(label, first, second, f"ST_DWithin(a.geom, b.geom, {degrees})", target,
                 "dwithin", str(degrees))


def by_country(label: str, aggregate: str, buildings: str, target: float) -> UserJob:
    return UserJob(label, f"""
        SELECT c.id, {aggregate} FROM countries c
        JOIN {buildings} b ON ST_Intersects(c.geom, b.geom) GROUP BY c.id""",
                   (buildings, "countries"), target)


def growth(context: Context) -> Iterator[Figure]:
    """Neither side has an index or fits in work_mem."""
    if "xtree" not in context.methods:
        return
    times, megabytes, notes = {}, {}, []
    for name, rows in {"quarter": "200000", "xtree": "fourfold"}.items():
        tables = f"buildings_{rows}", f"stops_{rows}"
        entry = Entry(count_pairs(*tables, "ST_DWithin(a.geom, b.geom, 0.005)"),
                      [context.index(table, "scan") for table in tables], DEFAULT_COSTS)
        entry.warm(context.session)
        if not all(entry.run_within(context.session, PATIENCE) for _ in range(3)):
            yield Figure(f"two unindexed sides of {context.session.rows(tables[0]):,}",
                         "s", {"xtree": PATIENCE}, limit=PATIENCE / LINEAR, baseline="",
                         note=f"cut off; by {entry.way(context.session)}")
            return
        times[name] = least(entry) * 1e3
        megabytes[name] = temporary_megabytes(context.session, entry)
        notes.append(f"{context.session.rows(tables[0]):,} rows a side "
                     f"by {entry.way(context.session)}")
    yield Figure("two unindexed sides, four times the rows", "ms", times, limit=LINEAR,
                 baseline="quarter", note="; ".join(notes))
    yield Figure("  their temporary files", "MB", megabytes, limit=LINEAR,
                 baseline="quarter")


EVERY: dict[str, Callable[[Context], Iterator[Figure]]] = {
    "every-unindexed": UserJob(
        "points in provinces, neither indexed",
        count_by("stops_2000", "provinces", "ST_Contains"), (), 30,
        shapely=("stops_2000", "provinces", "contains"),
        unindexed=("stops_2000", "provinces")),
    "every-cte": UserJob(
        "a CTE of points with a CTE of buffers", f"""
        WITH points AS MATERIALIZED (SELECT id, geom FROM stops_10000),
             buffers AS MATERIALIZED (
                 SELECT id, ST_Buffer(geom, 0.5) AS geom FROM depots_500)
        {count_by("points", "buffers", "ST_Intersects")}""",
        ("stops_10000", "depots_500"), 10,
        shapely=("stops_10000", "depots_500", "intersects", "0.5")),
    "every-cast": pairs(
        "ST_DWithin, ::geography on both sides", "depots_100", "stops_5000",
        "ST_DWithin(a.geom::geography, b.geom::geography, 50000)", 30),
    "every-transform-both": pairs(
        "ST_DWithin, ST_Transform on both sides", "depots_300", "stops_5000",
        "ST_DWithin(ST_Transform(a.geom, 3857), ST_Transform(b.geom, 3857), 50000)", 10),
    "every-buffer": pairs(
        "ST_Buffer of the outer row in the join", "depots_3000", "stops_200000",
        "ST_Intersects(ST_Buffer(a.geom, 0.5), b.geom)", 10, "intersects", "0.5"),
    "every-transform-polygon": pairs(
        "ST_Transform of the polygon in the join", "mercator_provinces", "stops_2000",
        "ST_Contains(ST_Transform(a.geom, 4326), b.geom)", 4),
    "every-radius": UserJob(
        "100 km on geom::geography, geom indexed", """
        SELECT sum(amount) FROM points_1m
        WHERE ST_DWithin(geom::geography, ST_Point(10, 50, 4326)::geography, 100000)""",
        ("points_1m",), 10),
    "every-filter": by_country(
        "a second test of countries in FILTER",
        "count(*), count(*) FILTER (WHERE ST_Contains(c.geom, b.geom))",
        "buildings_100000", 15),
    # Whole numbers add up to the same sum in any order.
    "every-case": by_country(
        "a second test in a CASE that spares overlays", """
        sum((1e12 * ST_Area(CASE WHEN ST_Within(b.geom, c.geom) THEN b.geom
                                 ELSE ST_Intersection(b.geom, c.geom) END))::int8)""",
        "buildings_50000", 10),
    "every-touches-provinces": related(
        "ST_Touches of provinces", "provinces_3000", "provinces", "Touches", 5),
    "every-touches-cells": related(
        "ST_Touches of cells", "cells_10000", "cells_10000", "Touches", 5),
    "every-touches-countries": related(
        "ST_Touches of countries", "countries", "countries", "Touches", 20),
    "every-crosses-polygons": related(
        "ST_Crosses, rivers with provinces", "streams_10000", "provinces", "Crosses", 4),
    "every-crosses-lines": related(
        "ST_Crosses, rivers with borders", "streams_10000", "borders", "Crosses", 4),
    "every-overlaps": related(
        "ST_Overlaps of provinces and cells", "provinces", "cells_10000", "Overlaps", 4),
    "every-relate": pairs(
        "&& and ST_Relate for a shared edge", "provinces_3000", "provinces",
        "a.geom && b.geom AND ST_Relate(a.geom, b.geom, 'F***1****')", 3),
    "every-dwithin-lines": near(
        "ST_DWithin, rivers to buildings", "streams", "buildings_10000", 0.002, 6),
    "every-dwithin-coasts": near(
        "ST_DWithin, buildings to whole coasts", "buildings_300", "coasts", 0.1, 30),
    "every-geography-in": pairs(
        "geography: points in provinces", "globe_provinces", "globe_stops_10000",
        "ST_Intersects(a.geom, b.geom)", 10),
    "every-geography-lines": pairs(
        "geography: points within 10 km of rivers", "globe_streams", "globe_stops_10000",
        "ST_DWithin(a.geom, b.geom, 10000)", 8),
    "every-geography-near": pairs(
        "geography: points within 10 km of provinces", "globe_provinces",
        "globe_stops_500", "ST_DWithin(a.geom, b.geom, 10000)", 10),
    "every-distance": pairs(
        "ST_Distance(a, b) < r as a join", "depots_500", "stops_10000",
        "ST_Distance(a.geom, b.geom) < 0.5", None, "dwithin", "0.5"),
    "every-plpgsql": UserJob(
        "a call in a simple PL/pgSQL expression", """
        SELECT stops_in(geom) FROM countries WHERE name = 'China'""",
        ("countries", "points_1m"), None, setup=f"""
        CREATE FUNCTION {SCRATCH}.stops_in(region geometry) RETURNS int AS $$
        DECLARE
            stop geometry;
            total int := 0;
        BEGIN
            DISCARD PLANS;  -- they were made under the other contender's settings
            FOR stop IN SELECT geom FROM points_1m LOOP
                IF ST_Contains(region, stop) THEN
                    total := total + 1;
                END IF;
            END LOOP;
            RETURN total;
        END $$ LANGUAGE plpgsql"""),
    "every-curves": pairs(
        "points in curves, which xtree cannot decide", "circles_1000", "stops_200000",
        "ST_Intersects(a.geom, b.geom)", None, limit=1.1),
    "every-growth": growth,
}
