"""Real layers for everyday queries, most of them in several sizes.

A name that ends in a number is a sample of so many rows; with --quick, a fifth.
"""

from . import sources
from .tables import PLACE, PLAIN, POINT, REGION, VERTEX, Table, fraction, voronoi_cells

SIZES = [digit * 10 ** zeros for zeros in range(1, 6) for digit in (1, 2, 3, 5)]

LINE = "id int, geom geometry(LineString, 4326)"
POLYGON = "id int, geom geometry(Polygon, 4326)"
ON_GLOBE = "id int, geom geography"

# Antarctica has no place in Web Mercator, and has an edge from pole to pole as geography.
NOT_POLAR = "ST_YMin(geom) > -85"

# A rectangle of 10 to 40 m a side, turned at random, a short walk from a point.
BUILDING = f"""ST_Translate(
    ST_Rotate(ST_MakeEnvelope(0, 0, 0.0001 + 0.0003 * {fraction(11)},
                              0.0001 + 0.0003 * {fraction(12)}, 4326),
              pi() * {fraction(13)}),
    ST_X(geom) + 0.01 * ({fraction(14)} - 0.5),
    ST_Y(geom) + 0.01 * ({fraction(15)} - 0.5))"""


def lines_of(vertices: str) -> str:
    return f"""SELECT piece AS id, ST_MakeLine(geom ORDER BY id) AS geom FROM {vertices}
               GROUP BY piece HAVING count(*) > 1"""


def sample(columns: str, table: str, rows: int, geom: str = "geom",
           seed: int = 16) -> Table:
    return Table(columns, f"""
        SELECT id, {geom} FROM (
            SELECT id, geom FROM {table} ORDER BY hashint8extended(id, {seed})
            LIMIT {rows} / (SELECT one_in FROM sample)) s""", (table,))


def samples(rows: int) -> dict[str, Table]:
    return {
        f"stops_{rows}": sample(POINT, "points_1m", rows),
        f"depots_{rows}": sample(POINT, "points_1m", rows, seed=17),
        f"globe_stops_{rows}": sample(PLACE, "points_1m", rows),
        f"buildings_{rows}": sample(POLYGON, "points_1m", rows, BUILDING, seed=18),
        f"circles_{rows}": sample(PLAIN, "points_1m", rows, seed=18, geom="""
            format('SRID=4326;CURVEPOLYGON(CIRCULARSTRING(%1$s %3$s, %2$s %3$s, '
                   '%1$s %3$s))', ST_X(geom) - 2, ST_X(geom) + 2, ST_Y(geom)
                  )::geometry"""),
        f"streams_{rows}": sample(LINE, "streams", rows),
        f"provinces_{rows}": sample(PLAIN, "provinces", rows)}


def copies(table: str, columns: str, count: int) -> Table:
    """Copies side by side, so that more rows are no denser."""
    return Table(columns, f"""
        SELECT id, ST_Translate(geom, 360 * copy, 0)
        FROM {table}, generate_series(0, {count - 1}) copy""", (table,))


LAYERS = {
    **{name: table for rows in SIZES for name, table in samples(rows).items()},
    "streams": Table(LINE, lines_of("rivers"), ("rivers",)),
    "globe_streams": Table(ON_GLOBE, "TABLE streams", ("streams",)),
    # GSHHG's intermediate resolution. It comes in pieces, which end at a grid.
    "coast_vertices": Table(VERTEX, source=lambda _: sources.vertices("-Di", "-W")),
    "coasts": Table(LINE, f"""
        SELECT coalesce(path[1], 1), geom FROM ST_Dump((
            SELECT ST_LineMerge(ST_Collect(geom))
            FROM ({lines_of("coast_vertices")}) pieces))""", ("coast_vertices",)),
    "cells_10000": voronoi_cells("stops_10000"),
    "borders": Table(PLAIN, "SELECT id, ST_Boundary(geom) FROM provinces",
                     ("provinces",)),
    "large_countries": Table(REGION, """
        SELECT * FROM countries ORDER BY ST_Area(geom) DESC LIMIT 10""", ("countries",)),
    # One shape that holds about a quarter of the rivers' vertices.
    "territory": Table(PLAIN, """
        SELECT 1, ST_Union(geom) FROM countries
        WHERE name IN ('Russia', 'China', 'United States of America')""", ("countries",)),
    "mercator_provinces": Table("id int, geom geometry(MultiPolygon, 3857)", f"""
        SELECT id, ST_Transform(geom, 3857) FROM provinces WHERE {NOT_POLAR}""",
                                ("provinces",)),
    "globe_provinces": Table(
        ON_GLOBE, f"SELECT id, geom FROM provinces WHERE {NOT_POLAR}", ("provinces",)),
    "places_1m": Table(PLACE, "SELECT id, geom FROM points_1m", ("points_1m",)),
    "stops_fourfold": copies("stops_200000", POINT, 4),
    "buildings_fourfold": copies("buildings_200000", POLYGON, 4),
}
