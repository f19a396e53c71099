"""Whole jobs: the queries that people wait for, exact test and aggregate included."""

import os
import subprocess
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from statistics import mean

from . import pgbench
from .contest import (DEFAULT_COSTS, Entry, best_of, contest, digested, gist_entries,
                      xtree_entry)
from .context import NO_SPGIST, Context
from .figures import Figure
from .indexes import METHODS, Index
from .race import agree, in_turns, medians
from .server import restart
from .session import Failure, Session, Settings

# Where a server as installed differs from the benchmark's in how it plans.
SERVER_DEFAULTS = {"max_parallel_workers_per_gather": "2", "jit": "on", **DEFAULT_COSTS}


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


def in_shapely(arguments: Sequence[str]) -> tuple[float, int]:
    """The seconds and the pairs of a join; peer.py tells the arguments."""
    done = subprocess.run([os.environ["XTREE_SHAPELY"], "-B", "-m", "driver.peer",
                           *arguments], stdout=subprocess.PIPE, text=True)
    if done.returncode != 0:
        raise Failure("Shapely failed")
    seconds, pairs = done.stdout.split()
    return float(seconds), int(pairs)


def agree_with_kept(session: Session, entries: dict[str, Entry]) -> None:
    """In a kept cluster, a run of xtree alone is checked by an earlier run of GiST."""
    session.run("CREATE TABLE IF NOT EXISTS answers (sql text PRIMARY KEY, answer text)")
    for method, entry in entries.items():
        sql = f"$sql${entry.sql}$sql$"
        if method == "gist":
            session.run(f"""
                INSERT INTO answers VALUES ({sql}, '{entry.answer}')
                ON CONFLICT DO NOTHING""")
        elif kept := session.run(f"SELECT answer FROM answers WHERE sql = {sql}"):
            agree({method: entry.answer, "GiST, earlier": kept})


@dataclass(frozen=True)
class Job:
    """Gives three figures: warm, the first run, and under the server's defaults."""

    label: str
    query: str
    tables: tuple[str, ...]  # first the one on which GiST's index is likely to be best
    target: float
    floor: str = ""
    shapely: tuple[str, ...] = ()  # the arguments of peer.py

    def race(self, context: Context, settings: Settings,
             least_runs: int) -> tuple[dict[str, float], list[str]]:
        """The milliseconds of each contender, and notes on their plans."""
        session, sql = context.session, digested(self.query)
        entries = {}
        if "xtree" in context.methods:
            entries["xtree"] = xtree_entry(sql, self.tables, settings)
        if "gist" in context.methods:
            entries["gist"] = best_of(
                session, gist_entries(session, sql, self.tables, settings))
        seconds = contest(session, entries, least_runs)
        agree_with_kept(session, entries)
        if self.floor:
            floor = Entry(digested(self.floor), [], settings)
            seconds |= contest(session, {"floor": floor})
        return ({name: time * 1e3 for name, time in seconds.items()},
                [f"{METHODS[name]} by {entry.way(session)}"
                 for name, entry in entries.items()])

    def first_run(self, context: Context) -> dict[str, float]:
        """xtree's milliseconds with an empty outline cache, and all else warm."""
        if "xtree" not in context.methods:
            return {}
        restart(context)
        entry = xtree_entry(digested(self.query), self.tables, {})
        entry.warm(context.session)
        entry.run(context.session)
        first = entry.median
        entry.run(context.session)  # which fails unless the warm answer is the same
        return {"xtree": first * 1e3}

    def __call__(self, context: Context) -> Iterator[Figure]:
        if not context.among(NO_SPGIST):
            return
        for table in self.tables:
            context.indexes(table, NO_SPGIST)
        first = self.first_run(context)
        times, notes = self.race(context, {}, least_runs=3)
        # Shapely is a peer as GiST is, so a run of xtree alone does without it.
        if self.shapely and "gist" in times and "XTREE_SHAPELY" in os.environ:
            seconds, pairs = in_shapely(self.shapely)
            times["shapely"] = seconds * 1e3
            notes.append(f"{pairs:,} pairs in Shapely")
        warm = Figure(self.label, "ms", times, self.target, note="; ".join(notes))
        yield warm
        if first:
            yield Figure("  its first run", "ms", times | first, 1, charted=False)
        times, notes = self.race(context, SERVER_DEFAULTS, least_runs=1)
        yield Figure("  with parallel workers and JIT", "ms", times,
                     round(warm.ratio / 2, 1) if warm.ratio else None,
                     note="; ".join(notes), charted=False)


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
}
