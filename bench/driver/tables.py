"""The tables that workloads read. Each is loaded when first needed."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

from . import sources
from .session import Session, say

PROBES = 50_000


@dataclass(frozen=True)
class Table:
    """Filled by a query over other tables, or from a source outside."""

    columns: str
    query: str = ""
    needs: tuple[str, ...] = ()
    source: Callable[[int], Iterator[str]] | None = None  # takes 1, or 5 for a fifth
    key: str = "geom"  # the columns that its indexes cover
    btrees: tuple[str, ...] = ()  # columns with an index that every contender sees
    partitions: int = 0  # by a hash of id


def fraction(seed: int, of: str = "id") -> str:
    """SQL for a number from 0 to 1 that looks random but is the same in each run."""
    return f"((hashint8extended({of}, {seed}) & 16777215) / 16777216::float8)"


def shuffled(table: str, where: str = "true") -> str:
    return f"SELECT id, geom FROM {table} WHERE {where} ORDER BY hashint8extended(id, 1)"


def probes(table: str) -> Table:
    return Table("id int PRIMARY KEY, geom geometry", f"""
        SELECT row_number() OVER (), geom
        FROM (SELECT geom FROM {table} ORDER BY hashint8extended(id, 2) LIMIT {PROBES}) s
        """, (table,))


def river_sample(rows: int) -> Table:
    """So many of the rivers' vertices in random order; with --quick, a fifth."""
    return Table("id int, amount int, geom geometry(Point, 4326)", f"""
        SELECT row_number() OVER (), id % 100, geom FROM ({shuffled("rivers")}
            LIMIT {rows} / (SELECT one_in FROM sample)) s""", ("rivers",))


def voronoi_cells(points: str) -> Table:
    """Each cell has vertices added, to make about 20."""
    return Table(PLAIN, f"""
        SELECT path[1], ST_Segmentize(geom, ST_Perimeter(geom) / 16)
        FROM ST_Dump((SELECT ST_VoronoiPolygons(ST_Collect(geom)) FROM {points}))""",
                 (points,))


VERTEX = "id int, piece int, geom geometry"
PLAIN = "id int, geom geometry"
POINT = "id int, geom geometry(Point, 4326)"
CUBE = "id int, geom cube"
PLACE = "id int, geom geography(Point, 4326)"
REGION = "id int, name text, geom geometry(MultiPolygon, 4326)"

TABLES = {
    "shore": Table(
        VERTEX, source=lambda n: sources.vertices("-Df", "-W", one_piece_in=n)),
    "rivers": Table(
        VERTEX, source=lambda n: sources.vertices("-Df", "-Ia", one_piece_in=n)),
    "garments": Table(CUBE, source=lambda n: sources.garments("train", 60_000 // n)),
    "garment_probes": Table(CUBE, source=lambda _: sources.garments("t10k", 1000)),
    "shore_probes": probes("shore"),
    "river_probes": probes("rivers"),
    "reaches": Table(PLAIN, f"""
        SELECT id, ST_Expand(ST_MakeLine(before, geom), 0.0005 + 0.003 * {fraction(3)})
        FROM (SELECT id, geom, lag(geom) OVER (PARTITION BY piece ORDER BY id) AS before
              FROM rivers) segments
        WHERE before IS NOT NULL""", ("rivers",)),
    "mixed": Table(PLAIN, f"""
        SELECT id, geom FROM reaches
        UNION ALL
        SELECT -piece, ST_MakeLine(geom ORDER BY id) FROM shore
        GROUP BY piece HAVING count(*) > 1
        UNION ALL
        SELECT -1000000 - id, ST_Expand(
            ST_Point(360 * {fraction(4)} - 180, 140 * {fraction(5)} - 70, 4326),
            5 + 45 * {fraction(6)})
        FROM generate_series(1, 300) id""", ("reaches", "shore")),
    "shore_points": Table(POINT, "SELECT id, geom FROM shore", ("shore",)),
    # Three samples of the shore with no row in common: a fifth, and rows to add to it.
    "shuffled": Table(POINT, shuffled("shore", "id % 5 = 0"), ("shore",)),
    "arrivals": Table(PLAIN, shuffled("shore", "id % 20 = 1"), ("shore",)),
    "late_arrivals": Table(PLAIN, shuffled("shore", "id % 30 = 2"), ("shore",)),
    # The fifth with all bits of the coordinates in use, and with seven decimals.
    "shuffled_exact": Table(POINT, f"""
        SELECT id, ST_Translate(geom, {fraction(8)} / 997, {fraction(9)} / 997)
        FROM shuffled""", ("shuffled",)),
    "shuffled_decimal": Table(POINT, """
        SELECT id, ST_Point(ST_X(geom)::numeric(10, 7), ST_Y(geom)::numeric(10, 7), 4326)
        FROM shuffled""", ("shuffled",)),
    "places": Table(PLACE, "SELECT id, geom::geography FROM shore WHERE id % 10 = 0",
                    ("shore",)),
    "sightings": Table(f"{PLAIN}, seen_at timestamptz", """
        SELECT id, geom, timestamptz '2025-01-01 00:00Z' + interval '365 days'
            * (row_number() OVER () / (SELECT count(*)::float8 FROM shuffled))
        FROM shuffled""", ("shuffled",), key="geom, seen_at"),
    # The tenants differ in size: the first has a tenth of the rows.
    "assets": Table(f"{PLAIN}, tenant uuid", f"""
        SELECT id, geom, md5(floor(1000 * {fraction(8)} ^ 3)::text)::uuid
        FROM shuffled""", ("shuffled",), key="tenant, geom"),
    # Stays of up to three days, in the order of arrival. One in fifty has no end.
    "stays": Table(f"{PLAIN}, during tstzrange", f"""
        SELECT id, geom, tstzrange(seen_at, CASE WHEN {fraction(9)} >= 0.02
            THEN seen_at + interval '3 days' * {fraction(10)} END)
        FROM sightings""", ("sightings",), key="geom, during"),
    # The rest are for whole jobs.
    "countries": Table(REGION, source=lambda _: sources.regions("countries")),
    "provinces": Table(REGION, source=lambda _: sources.regions("states_provinces")),
    "points_1m": river_sample(1_000_000),
    "points_170k": river_sample(170_000),
    "points_5k": Table(POINT, """
        SELECT * FROM river_probes WHERE id <= 5000 / (SELECT one_in FROM sample)""",
                       ("river_probes",)),
    "points_10m": Table(POINT, " UNION ALL ".join(
        f"SELECT id, ST_Point(ST_X(geom) + {copy / 1000}, ST_Y(geom), 4326) "
        "FROM points_1m" for copy in range(10)), ("points_1m",)),
    "places_170k": Table(PLACE, "SELECT id, geom FROM points_170k", ("points_170k",)),
    "places_5k": Table(PLACE, "TABLE points_5k", ("points_5k",)),
    "cells": voronoi_cells("points_5k"),
    # The middles of a sample of the provinces' edges.
    "edge_points": Table(POINT, """
        SELECT row_number() OVER (), geom FROM (
            SELECT ST_Centroid(edge.geom) AS geom
            FROM provinces p, ST_DumpSegments(p.geom) edge
            ORDER BY hashtext(p.id || edge.path::text)
            LIMIT 20000 / (SELECT one_in FROM sample)) s""", ("provinces",)),
    # One wavy ring of a million vertices, over much of Asia.
    "giant": Table(PLAIN, """
        SELECT 1, ST_MakePolygon(ST_MakeLine(
            ST_Point(90 + radius * cos(angle), 45 + radius * sin(angle), 4326)
            ORDER BY i))
        FROM generate_series(0, 1000000) i,
             LATERAL (SELECT 2 * pi() * (i % 1000000) / 1000000) a (angle),
             LATERAL (SELECT 25 + sin(50 * angle) + sin(5000 * angle) / 10) r (radius)
        """),
}


def load(session: Session, name: str, table: Table, one_in: int = 1) -> None:
    """Create and fill a table, all or nothing, and leave it vacuumed and analyzed."""
    session.run(f"""
        DROP TABLE IF EXISTS {name};
        BEGIN;
        SET LOCAL work_mem = '512MB';
        CREATE TABLE {name} ({table.columns})
            {"PARTITION BY HASH (id)" if table.partitions else ""}""")
    for part in range(table.partitions):
        session.run(f"""
            CREATE TABLE {name}_{part} PARTITION OF {name}
            FOR VALUES WITH (MODULUS {table.partitions}, REMAINDER {part})""")
    if table.source:
        session.run(f"COPY {name} FROM STDIN (FREEZE)", table.source(one_in))
    else:
        session.run(f"INSERT INTO {name} {table.query}")
    for column in table.btrees:
        session.run(f"CREATE INDEX ON {name} ({column})")
    session.run(f"COMMIT; VACUUM (ANALYZE) {name}")


def need(session: Session, name: str, one_in: int,
         known: Mapping[str, Table] = TABLES) -> None:
    if not session.exists(name):
        for other in known[name].needs:
            need(session, other, one_in, known)
        say(f"Loading {name}")
        load(session, name, known[name], one_in)
