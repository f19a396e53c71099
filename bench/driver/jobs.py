"""Whole jobs: the queries that people wait for, exact test and aggregate included."""

from collections.abc import Callable, Iterator
from statistics import mean

from . import pgbench
from .context import NO_SPGIST, Context
from .figures import Figure
from .indexes import Index
from .job import Job, UserJob
from .race import agree, in_turns, medians


def count_by(points: str, regions: str, function: str) -> str:
    return (f"SELECT r.id, count(*) FROM {regions} r "
            f"JOIN {points} p ON {function}(r.geom, p.geom) GROUP BY r.id")


def count_pairs(first: str, second: str, condition: str) -> str:
    return f"SELECT count(*) FROM {first} a JOIN {second} b ON {condition}"


def country_of(point: str) -> str:
    return f"SELECT c.id FROM countries c WHERE ST_Intersects(c.geom, {point}) LIMIT 1"


def floor_of(points: str, groups: int = 1) -> str:
    """The scan and the aggregate of a job, with no join."""
    if groups == 1:
        return f"SELECT count(geom) FROM {points}"
    return f"SELECT id % {groups}, count(geom) FROM {points} GROUP BY 1"


def prepared_country(context: Context) -> Iterator[Figure]:
    """One statement for each point, as an application would send them."""
    query = country_of("(SELECT geom FROM river_probes WHERE id = :probe)")
    answers = {}

    def measure(index: Index) -> float:
        index.choose(context.session)
        answers[index.method] = context.session.run(
            ";".join(query.replace(":probe", str(probe)) for probe in range(1, 50)))
        return mean(pgbench.latencies(f"\\set probe random(1, 5000)\n{query}",
                                      index.settings, 8))

    context.need("river_probes")
    times = in_turns(context.indexes("countries", NO_SPGIST), measure, runs=3)
    agree(answers)
    yield Figure("a point's country, pgbench, 8 connections", "µs", medians(times), 3)


BY_PROVINCE = Job(
    "count 1M points by province", count_by("points_1m", "provinces", "ST_Contains"),
    ("points_1m", "provinces"), 10, floor_of("points_1m", 4556),
    ("points_1m", "provinces", "contains"))

LEFT_JOIN = Job(
    "the country of 5,000 points, by left join", """
    SELECT p.id, c.id FROM points_5k p
    LEFT JOIN countries c ON ST_Intersects(c.geom, p.geom)""",
    ("countries", "points_5k"), 25, "SELECT id FROM points_5k",
    ("points_5k", "countries", "intersects"))

SUBQUERY = Job(
    "the country of 5,000 points, by subquery",
    f"SELECT p.id, ({country_of('p.geom')}) FROM points_5k p",
    ("countries", "points_5k"), 20, LEFT_JOIN.floor)

JOBS: dict[str, Callable[[Context], Iterator[Figure]]] = {
    "jobs-provinces": BY_PROVINCE,
    "jobs-cells": Job(
        "count 1M points by cell of 20 vertices",
        count_by("points_1m", "cells", "ST_Contains"), ("points_1m", "cells"), 5,
        floor_of("points_1m", 5000), ("points_1m", "cells", "contains")),
    "jobs-countries": Job(
        "count 170K points by country",
        count_by("points_170k", "countries", "ST_Intersects"),
        ("points_170k", "countries"), 15, floor_of("points_170k", 240),
        ("points_170k", "countries", "intersects")),
    "jobs-left-join": LEFT_JOIN,
    "jobs-subquery": SUBQUERY,
    "jobs-pgbench": prepared_country,
    "jobs-within": Job(
        "sum the points within one country", """
        SELECT sum(p.amount) FROM points_1m p
        JOIN countries c ON ST_Within(p.geom, c.geom)
        WHERE c.name = 'China'""", ("points_1m", "countries"), 10),
    "jobs-envelope": Job(
        "sum the points in an envelope, half of 1M", """
        SELECT sum(amount) FROM points_1m
        WHERE ST_Intersects(geom, ST_MakeEnvelope(20, -60, 180, 85, 4326))""",
        ("points_1m",), 4),
    "jobs-dwithin": Job(
        "5,000 points within 0.05° of countries",
        count_pairs("points_5k", "countries", "ST_DWithin(a.geom, b.geom, 0.05)"),
        ("points_5k", "countries"), 10, floor_of("points_5k"),
        ("points_5k", "countries", "dwithin", "0.05")),
    "jobs-overlaps": Job(
        "provinces that intersect provinces",
        count_pairs("provinces", "provinces", "ST_Intersects(a.geom, b.geom)"),
        ("provinces",), 4, floor_of("provinces"),
        ("provinces", "provinces", "intersects")),
    "jobs-pairs": Job(
        "pairs of 170K points within 0.2°",
        count_pairs("points_170k", "points_170k", "ST_DWithin(a.geom, b.geom, 0.2)"),
        ("points_170k",), 12, floor_of("points_170k"),
        ("points_170k", "points_170k", "dwithin", "0.2")),
    "jobs-geography": Job(
        "geography: 170K within 100 km of 5,000",
        count_pairs("places_5k", "places_170k", "ST_DWithin(a.geom, b.geom, 100000)"),
        ("places_170k", "places_5k"), 5, floor_of("places_170k")),
    "jobs-large": UserJob(
        "count 1M points by the ten largest countries",
        count_by("points_1m", "large_countries", "ST_Contains"),
        ("points_1m", "large_countries"), 8, floor_of("points_1m", 10),
        ("points_1m", "large_countries", "contains")),
    "jobs-quarter": UserJob(
        "sum a quarter of 1M, polygon by subquery", """
        SELECT sum(amount) FROM points_1m
        WHERE ST_Within(geom, (SELECT geom FROM territory WHERE id = 1))""",
        ("points_1m", "territory"), 5),
    "jobs-radius": UserJob(
        "geography: the fifth of 1M within 3,000 km", """
        SELECT sum(id) FROM places_1m
        WHERE ST_DWithin(geom, ST_Point(90, 45, 4326)::geography, 3000000)""",
        ("places_1m",), 5),
}
