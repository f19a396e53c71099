"""Times a whole query with GiST at its best, and with xtree as the planner likes."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from statistics import median_low

from .indexes import WITH_XTREE, WITHOUT_XTREE, Index
from .race import RUNS, agree
from .session import Failure, Session, Settings

SLOW_SECONDS = 2.5  # a contender whose runs took so long in all has run enough


@contextmanager
def applied(session: Session, settings: Settings) -> Iterator[None]:
    session.set(settings)
    yield
    for name in settings:
        session.run(f"RESET {name}")


def digested(query: str) -> str:
    """A query for one line that stands for all the rows of another."""
    return f"SELECT count(*), sum(hashtext(answer::text)) FROM ({query}) answer"


@dataclass
class Entry:
    """One way to run a query, and its times so far."""

    sql: str
    indexes: Sequence[Index]  # one for each table, which is all that the planner sees
    settings: Settings = field(default_factory=dict)
    seconds: list[float] = field(default_factory=list)
    answer: str | None = None

    @property
    def median(self) -> float:
        return median_low(self.seconds)

    @contextmanager
    def entered(self, session: Session) -> Iterator[None]:
        for index in self.indexes:
            index.choose(session)
        with applied(session, {**WITH_XTREE, **self.settings}):
            yield

    def warm(self, session: Session) -> None:
        """Load PostGIS, the tables and the indexes, but run no exact test."""
        session.run("SELECT postgis_lib_version()")
        for index in self.indexes:
            index.choose(session)
            index.warm(session)
            session.run(f"""
                SELECT pg_prewarm(part)
                FROM pg_class, unnest(ARRAY[oid, reltoastrelid]) part
                WHERE oid = '{index.table}'::regclass AND part <> 0""")

    def plan(self, session: Session) -> str:
        with self.entered(session):
            return session.run(f"EXPLAIN (COSTS OFF) {self.sql}")

    def run(self, session: Session) -> None:
        with self.entered(session):
            seconds, answer = session.timed(self.sql)
        if self.answer is not None:
            agree({"this run": answer, "the run before": self.answer})
        self.seconds.append(seconds)
        self.answer = answer

    def ends_within(self, session: Session, seconds: float) -> bool:
        session.run("""
            CREATE OR REPLACE FUNCTION pg_temp.ends(query text) RETURNS bool AS $$
            BEGIN
                EXECUTE query;
                RETURN true;
            EXCEPTION WHEN query_canceled THEN
                RETURN false;
            END $$ LANGUAGE plpgsql""")
        with self.entered(session):
            return session.run(f"""
                SET statement_timeout = {max(1, round(seconds * 1000))};
                SELECT pg_temp.ends($query${self.sql}$query$);
                RESET statement_timeout""") == "t"


def describe(plan: str) -> str:
    """The few words of a plan that tell it from the others."""
    ways = {"XtreeJoin": "spatial join", "Index Only Scan": "index-only scan",
            "Bitmap Index Scan": "bitmap scan", "Index Scan": "index scan"}
    way = next((way for node, way in ways.items() if node in plan), "table scan")
    index = re.search(r"(?:using|Index Scan on) (\w+)_(?:gist|xtree)\b", plan)
    return (("parallel " if "Gather" in plan else "") + way
            + (f" of {index[1]}" if index and "XtreeJoin" not in plan else ""))


def xtree_entry(sql: str, tables: Sequence[str], settings: Settings) -> Entry:
    return Entry(sql, [Index(table, "xtree") for table in tables], settings)


def gist_entries(session: Session, sql: str, tables: Sequence[str],
                 settings: Settings) -> list[Entry]:
    """The index of each table in turn; then the plans that would rather use none."""
    settings = {**settings, **WITHOUT_XTREE}
    indexed, unindexed = [], {}
    for chosen in tables:
        indexes = [Index(table, "gist" if table == chosen else "scan")
                   for table in tables]
        free = Entry(sql, indexes, settings)
        forced = Entry(sql, indexes, {**settings, "enable_seqscan": "off"})
        plan = free.plan(session)
        if "xtree" in plan.lower():
            raise Failure(f"xtree has a part in GiST's plan:\n{plan}")
        if f"{chosen}_gist" in plan:
            indexed.append(free)
        elif f"{chosen}_gist" in forced.plan(session):
            indexed.append(forced)
            unindexed[plan] = free
    if not indexed:
        raise Failure(f"no plan uses a GiST index: {sql}")
    return [*indexed, *unindexed.values()]


def best_of(session: Session, entries: Sequence[Entry]) -> Entry:
    """The fastest entry, after one run. A slower one is cut off, as it may take hours."""
    best = entries[0]
    best.warm(session)
    best.run(session)
    for entry in entries[1:]:
        entry.warm(session)
        if entry.ends_within(session, best.median):
            entry.run(session)
            best = min(best, entry, key=lambda each: each.median)
    return best


def contest(session: Session, entries: Mapping[str, Entry],
            least_runs: int = 3) -> dict[str, float]:
    """Run the entries in turns, compare their answers, and give the median seconds."""
    def wants_more(entry: Entry) -> bool:
        runs = len(entry.seconds)
        return runs < least_runs or (runs < RUNS and sum(entry.seconds) < SLOW_SECONDS)

    while waiting := [entry for entry in entries.values() if wants_more(entry)]:
        for entry in waiting:
            entry.run(session)
    agree({name: entry.answer for name, entry in entries.items()})
    return {name: entry.median for name, entry in entries.items()}
