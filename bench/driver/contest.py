"""Times a whole query with GiST at its best, and with xtree as the planner likes."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from statistics import median_low

from .indexes import JOIN_WAY, WITH_XTREE, WITHOUT_XTREE, Index, warm_table
from .race import RUNS, agree
from .session import Failure, Session, Settings

SLOW_SECONDS = 2.5  # a contender whose runs took so long in all has run enough
VERY_SLOW_SECONDS = 10  # and after so long it has, however few its runs
TURN_SECONDS = 0.02  # under a time limit, a shorter query is repeated for so long

# Where a server as installed differs from the benchmark's in what it takes plans to cost.
DEFAULT_COSTS = {"random_page_cost": "4"}

SPENT = "date_part('epoch', clock_timestamp() - statement_timestamp())"

# Gives the least seconds and the answer, or no row if the statement timed out.
# PostGIS reports an interruption by an error of its own. The server's error may then
# follow inside the first handler, so there is a second.
FASTEST_RUN = f"""
    CREATE FUNCTION pg_temp.fastest_run(query text, patience float8)
    RETURNS TABLE (seconds float8, answer text) AS $$
    DECLARE
        start timestamptz;
        result record;
        spent float8 := 0;
    BEGIN
        BEGIN
            WHILE spent < least({TURN_SECONDS}, patience / 4) LOOP
                start := clock_timestamp();
                EXECUTE query INTO result;
                seconds := least(seconds, date_part('epoch', clock_timestamp() - start));
                spent := {SPENT};
            END LOOP;
            answer := result;
            RETURN NEXT;
        EXCEPTION WHEN query_canceled OR OTHERS THEN
            IF {SPENT} < patience THEN RAISE; END IF;
        END;
    EXCEPTION WHEN query_canceled THEN
        IF {SPENT} < patience THEN RAISE; END IF;
    END $$ LANGUAGE plpgsql"""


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
    prepare: str = ""  # a PREPARE for sql to execute; it is planned anew for each turn
    stand_in: str = ""  # a like query to explain, if the plan of sql is too long to print
    seconds: list[float] = field(default_factory=list)
    answer: str | None = None
    cut_off: float = 0  # the longest time limit that a run has exceeded

    @property
    def median(self) -> float:
        return median_low(self.seconds)

    @contextmanager
    def entered(self, session: Session) -> Iterator[None]:
        for index in self.indexes:
            index.choose(session)
        with applied(session, {**WITH_XTREE, **self.settings}):
            session.run(self.prepare)
            yield
            session.run("DEALLOCATE ALL")

    def warm(self, session: Session) -> None:
        """Load PostGIS, the tables and the indexes, but run no exact test."""
        session.run("SELECT postgis_lib_version()")
        for index in self.indexes:
            index.choose(session)
            index.warm(session)
            warm_table(session, index.table)

    def plan(self, session: Session, options: str = "COSTS OFF") -> str:
        with self.entered(session):
            return session.run(f"EXPLAIN ({options}) {self.stand_in or self.sql}")

    def way(self, session: Session) -> str:
        """Describe the plan. A spatial join chooses its way only as it runs."""
        plan = self.plan(session)
        if "XtreeJoin" in plan and self.seconds and session.has_setting(JOIN_WAY):
            plan = self.plan(session, "ANALYZE, TIMING OFF")
        return describe(plan)

    def record(self, seconds: float, answer: str) -> None:
        if self.answer is not None:
            agree({"this run": answer, "the run before": self.answer})
        self.seconds.append(seconds)
        self.answer = answer

    def run(self, session: Session) -> None:
        with self.entered(session):
            self.record(*session.timed(self.sql))

    def run_within(self, session: Session, seconds: float) -> bool:
        """Take a turn by the server's clock, and tell whether it ended in time."""
        if not session.run("SELECT to_regproc('pg_temp.fastest_run')"):
            session.run(FASTEST_RUN)
        milliseconds = max(1, round(seconds * 1000))
        with self.entered(session):
            outcome = session.run(f"""
                SET statement_timeout = {milliseconds};
                SELECT * FROM pg_temp.fastest_run($query${self.sql}$query$,
                                                  {milliseconds / 1000});
                RESET statement_timeout""")
        if not outcome:
            self.cut_off = max(self.cut_off, seconds)
            return False
        least, answer = outcome.split("|", 1)
        self.record(float(least), answer.strip("()").replace(",", "|"))
        return True


def describe(plan: str) -> str:
    """The few words of a plan that tell it from the others."""
    ways = {"XtreeJoin": "spatial join", "Index Only Scan": "index-only scan",
            "Bitmap Index Scan": "bitmap scan", "Index Scan": "index scan"}
    way = next((way for node, way in ways.items() if node in plan), "table scan")
    index = re.search(r"(?:using|Index Scan on) (\w+)_(?:gist|xtree)\b", plan)
    taken = dict.fromkeys(re.findall(r"^ *Way: (.*)", plan, re.MULTILINE))
    return (("parallel " if "Gather" in plan else "") + way
            + (f" of {index[1]}" if index and "XtreeJoin" not in plan else "")
            + (f" ({', '.join(taken)})" if taken else ""))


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
        if entry.run_within(session, best.median):
            best = min(best, entry, key=lambda each: each.median)
    return best


def contest(session: Session, entries: Mapping[str, Entry],
            least_runs: int = 3) -> dict[str, float]:
    """Run the entries in turns, compare their answers, and give the median seconds."""
    def wants_more(entry: Entry) -> bool:
        runs = len(entry.seconds)
        enough = VERY_SLOW_SECONDS if runs < least_runs else SLOW_SECONDS
        return runs < RUNS and sum(entry.seconds) < enough

    while waiting := [entry for entry in entries.values() if wants_more(entry)]:
        for entry in waiting:
            entry.run(session)
    agree({name: entry.answer for name, entry in entries.items()})
    return {name: entry.median for name, entry in entries.items()}
