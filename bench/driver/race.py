"""Times one query on several indexes in turns, and checks their plans and answers."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from statistics import median
from typing import TypeVar

from .indexes import Index
from .session import Failure, Session

RUNS = 5

Result = TypeVar("Result")


@dataclass(frozen=True)
class Query:
    """A join of the probes, p, with a table, t, that runs wholly inside the server."""

    probe_table: str
    probe_count: int
    join: str  # follows "FROM probes p"; {table} stands for the table
    probe: str = "geom"  # the probes' columns, computed before the clock starts
    output: str = "count(t.id)"
    identity: str = "t.id"  # what must agree about each row of the answer

    def make_probes(self, session: Session) -> None:
        session.run(f"""
            DROP TABLE IF EXISTS probes;
            CREATE TEMP TABLE probes AS SELECT id, {self.probe}
                FROM {self.probe_table} WHERE id <= {self.probe_count} ORDER BY id;
            ANALYZE probes""")

    def sql(self, index: Index, output: str = "") -> str:
        return (f"SELECT {output or self.output} FROM probes p "
                + self.join.format(table=index.table))

    def digest(self, index: Index) -> str:
        return self.sql(index, f"count(*), sum(hashtext(p.id || ' ' || {self.identity}))")


def join(condition: str) -> str:
    return f"JOIN {{table}} t ON {condition}"


def lookup(probe_table: str = "shore_probes", count: int = 20_000) -> Query:
    return Query(probe_table, count, join("t.geom && p.geom"))


def window(probe_table: str, count: int, side: float,
           output: str = "count(t.id)") -> Query:
    return Query(probe_table, count, join("t.geom && p.geom"),
                 f"ST_Expand(geom, {side / 2}) AS geom", output)


def nearest(probe_table: str, count: int, k: int, probe: str = "geom") -> Query:
    """Indexes may break ties differently, so it is the distances that must agree."""
    return Query(probe_table, count, f"""
        CROSS JOIN LATERAL (SELECT id, geom <-> p.geom AS distance FROM {{table}}
                            ORDER BY distance LIMIT {k}) t""",
                 probe, identity="t.distance")


@dataclass(frozen=True)
class Outcome:
    microseconds: dict[str, float]  # for one probe, by contender
    plans: dict[str, str]
    rows: int  # in the whole answer


def in_turns(indexes: Sequence[Index], measure: Callable[[Index], Result],
             runs: int = RUNS) -> dict[str, list[Result]]:
    """Measure each index several times, with a different one first each time."""
    results: dict[str, list[Result]] = {index.contender: [] for index in indexes}
    for run in range(runs):
        for turn in range(len(indexes)):
            index = indexes[(run + turn) % len(indexes)]
            results[index.contender].append(measure(index))
    return results


def medians(results: Mapping[str, Sequence[float]], scale: float = 1) -> dict[str, float]:
    return {name: median(values) * scale for name, values in results.items()}


def agree(answers: Mapping[str, object]) -> None:
    if len({repr(answer) for answer in answers.values()}) > 1:
        raise Failure(f"the answers differ: {answers}")


def race(session: Session, query: Query, indexes: Sequence[Index]) -> Outcome:
    """An untimed run of each index compares the answers and warms the caches."""
    plans: dict[str, str] = {}
    answers: dict[str, list[str]] = {}

    def measure(index: Index) -> float:
        index.choose(session)
        plans[index.contender] = index.check_plan(session, query.sql(index))
        seconds, count = session.timed(query.sql(index))
        agree({"timed run": count, "first run": answers[index.contender][0]})
        return seconds

    query.make_probes(session)
    for index in indexes:
        index.choose(session)
        index.warm(session)
        index.check_plan(session, query.digest(index))
        answers[index.contender] = session.run(query.digest(index)).split("|")
    agree(answers)
    times = medians(in_turns(indexes, measure), 1e6 / query.probe_count)
    return Outcome(times, plans, int(answers[indexes[0].contender][0]))
