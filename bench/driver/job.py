"""Measures a whole job: a query that people wait for, with exact test and aggregate."""

import os
import subprocess
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import ClassVar

from . import kept
from .contest import DEFAULT_COSTS, Entry, best_of, contest, digested, gist_entries
from .context import NO_SPGIST, Context
from .figures import Figure
from .indexes import METHODS, WITHOUT_XTREE, Index
from .server import restart
from .session import Failure, Session, Settings

# Where a server as installed differs from the benchmark's in how it plans.
SERVER_DEFAULTS = {"max_parallel_workers_per_gather": "2", "jit": "on", **DEFAULT_COSTS}
WITH_WORKERS = "  with parallel workers"
PATIENCE = 20  # seconds for one run of xtree; PostGIS alone takes a few


def in_shapely(arguments: Sequence[str]) -> tuple[float, int]:
    """The seconds and the pairs of a join; peer.py tells the arguments."""
    done = subprocess.run([os.environ["XTREE_SHAPELY"], "-B", "-m", "driver.peer",
                           *arguments], stdout=subprocess.PIPE, text=True)
    if done.returncode != 0:
        raise Failure("Shapely failed")
    seconds, pairs = done.stdout.split()
    return float(seconds), int(pairs)


def has_jit(session: Session) -> bool:
    return session.run("SET jit = on; SELECT pg_jit_available(); RESET jit") == "t"


@dataclass(frozen=True)
class Job:
    """Gives three figures: warm, the first run, and under the server's defaults.

    GiST has the best of an index on each of the tables.
    """

    settings: ClassVar[Settings] = {}

    label: str
    query: str
    tables: tuple[str, ...]  # first the one on which GiST's index is likely to be best
    target: float | None
    floor: str = ""
    shapely: tuple[str, ...] = ()  # the arguments of peer.py
    unindexed: tuple[str, ...] = ()  # further tables
    limit: float | None = None  # instead of a target
    setup: str = ""  # makes what the query needs in the scratch schema

    def entry(self, method: str, settings: Settings) -> Entry:
        return Entry(digested(self.query),
                     [*(Index(table, method) for table in self.tables),
                      *(Index(table, "scan") for table in self.unindexed)], settings)

    def gist_entry(self, session: Session, settings: Settings) -> Entry:
        return best_of(session, gist_entries(session, digested(self.query), self.tables,
                                             settings))

    def race(self, context: Context, settings: Settings,
             least_runs: int) -> tuple[dict[str, float], list[str]]:
        """The milliseconds of each contender, and notes on their plans."""
        session = context.session
        entries = {}
        if "xtree" in context.methods:
            entries["xtree"] = self.entry("xtree", settings)
            entries["xtree"].warm(session)
        if "gist" in context.methods:
            entries["gist"] = self.gist_entry(session, settings)
        seconds = contest(session, entries, least_runs)
        notes = [f"{METHODS[name]} by {entry.way(session)}"
                 for name, entry in entries.items()]
        if "gist" in entries:
            kept.remember(session, entries["gist"], settings)
        elif earlier := kept.recall(session, entries["xtree"], settings):
            seconds["gist"] = earlier
            notes.append("GiST's time is from an earlier run")
        if self.floor:
            floor = Entry(digested(self.floor), [], settings)
            seconds |= contest(session, {"floor": floor})
        return {name: time * 1e3 for name, time in seconds.items()}, notes

    def first_run(self, context: Context) -> dict[str, float]:
        """xtree's milliseconds with an empty outline cache, and all else warm."""
        if "xtree" not in context.methods or context.options.plain:
            return {}
        restart(context)
        entry = self.entry("xtree", self.settings)
        entry.warm(context.session)
        entry.run(context.session)
        first = entry.median
        entry.run(context.session)  # which fails unless the warm answer is the same
        return {"xtree": first * 1e3}

    def too_slow(self, context: Context) -> Figure | None:
        """The job's only figure, if xtree must be cut off."""
        if "xtree" not in context.methods:
            return None
        session, entry = context.session, self.entry("xtree", self.settings)
        entry.warm(session)
        if entry.run_within(session, PATIENCE):
            return None
        seconds: dict[str, float] = {"xtree": PATIENCE}
        if "gist" in context.methods:
            gist = self.gist_entry(session, self.settings)
            seconds |= contest(session, {"gist": gist}, least_runs=1)
            kept.remember(session, gist, self.settings)
        return Figure(self.label, "ms", {name: t * 1e3 for name, t in seconds.items()},
                      self.target, limit=self.limit,
                      note=f"xtree by {entry.way(session)}, cut off")

    def variation(self, label: str, times: dict[str, float], target: float | None,
                  note: str = "") -> Figure:
        return Figure(label, "ms", times, None if self.limit else target,
                      limit=self.limit, note=note, charted=False)

    def __call__(self, context: Context) -> Iterator[Figure]:
        if not context.among(NO_SPGIST):
            return
        for table in self.tables:
            context.indexes(table, NO_SPGIST)
        context.need(*self.unindexed)
        context.session.run(self.setup)
        if cut_off := self.too_slow(context):
            yield cut_off
            return
        first = self.first_run(context)
        times, notes = self.race(context, self.settings, least_runs=3)
        # Shapely is a peer as GiST is, so a run of xtree alone does without it.
        if self.shapely and "gist" in context.methods and "XTREE_SHAPELY" in os.environ:
            seconds, pairs = in_shapely(self.shapely)
            times["shapely"] = seconds * 1e3
            notes.append(f"{pairs:,} pairs in Shapely")
        warm = Figure(self.label, "ms", times, self.target, limit=self.limit,
                      note="; ".join(notes))
        yield warm
        if first:
            yield self.variation("  its first run", times | first, 1)
        if not context.options.plain:
            times, notes = self.race(context, SERVER_DEFAULTS, least_runs=1)
            yield self.variation(
                WITH_WORKERS + (" and JIT" if has_jit(context.session) else ""), times,
                round(warm.ratio / 2, 1) if warm.ratio else None, "; ".join(notes))


class UserJob(Job):
    """A job as a user runs it: default costs, and the planner's choice for GiST too."""

    settings = DEFAULT_COSTS

    def gist_entry(self, session: Session, settings: Settings) -> Entry:
        entry = self.entry("gist", {**settings, **WITHOUT_XTREE})
        entry.warm(session)
        return entry
