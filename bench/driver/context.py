"""What a workload works with: a connection, the tables, and the contenders."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from . import tables
from .figures import Figure
from .indexes import METHODS, Index
from .layers import LAYERS
from .race import Query, race
from .session import Session, say
from .synthetic import SYNTHETIC

ALL = tuple(METHODS)
NO_SPGIST = ("xtree", "gist")  # for what SP-GiST cannot do, or would take too long at

SCRATCH = "scratch"  # a schema on the search path, emptied after each workload

KNOWN = tables.TABLES | LAYERS | SYNTHETIC


@dataclass(frozen=True)
class Options:
    """What the command line tells single workloads."""

    plain: bool  # whole jobs give only their first figure
    seed: int
    draws: int
    draw: int | None  # the only one to run


@dataclass
class Context:
    methods: Sequence[str]  # those that this run compares
    one_in: int  # 1 for all the data, 5 for a fifth
    options: Options
    session: Session = field(init=False)
    build_seconds: dict[str, float] = field(default_factory=dict)  # in this run only

    def need(self, *names: str) -> None:
        for name in names:
            tables.need(self.session, name, self.one_in, KNOWN)

    def among(self, methods: Iterable[str]) -> list[str]:
        return [method for method in methods if method in self.methods]

    def indexes(self, table: str, methods: Iterable[str] = ALL,
                timed: bool = False) -> list[Index]:
        """A standard table's indexes, built if missing, or if a time is wanted."""
        self.need(table)
        indexes = [Index(table, method, KNOWN[table].key)
                   for method in self.among(methods)]
        for index in indexes:
            if index.name not in self.build_seconds and (
                    timed or not self.session.exists(index.name)):
                say(f"Building {index.name}")
                self.build_seconds[index.name] = index.build(self.session)
        return indexes

    def index(self, table: str, method: str) -> Index:
        """One index of a standard table, built if missing, with no time taken."""
        self.need(table)
        index = Index(table, method, KNOWN[table].key)
        if method != "scan" and not self.session.exists(index.name):
            self.session.run(index.definition)
        return index

    def scratch(self, name: str, method: str, rows: str,
                columns: str = tables.PLAIN) -> Index:
        """A new table (id, geom) with one index, for a workload that writes."""
        index = Index(f"{name}_{method}", method)
        tables.load(self.session, f"{SCRATCH}.{index.table}",
                    tables.Table(columns, rows))
        self.session.run(index.definition)
        return index

    def figure(self, label: str, query: Query, indexes: Sequence[Index],
               target: float | None = None, first_target: float | None = None,
               baseline: str = "gist") -> Figure:
        """Race a query, and give the time for one probe."""
        self.need(query.probe_table)
        outcome = race(self.session, query, indexes)
        notes = [f"{outcome.rows / query.probe_count:.3g} rows a probe"]
        notes += [f"{METHODS.get(name, name)} by {plan}"
                  for name, plan in outcome.plans.items()
                  if plan not in ("index scan", "table scan")]
        return Figure(label, "µs", outcome.microseconds, target, first_target,
                      baseline=baseline, note="; ".join(notes))
