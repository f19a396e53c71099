"""Times a query under time limits: xtree's plan, GiST's, and xtree's other plans.

Each contender has the plan that the planner chooses at default costs. Its time is
the least of its runs, since noise only adds. A contender that is cut off counts as
taking as long as it was given.
"""

from collections.abc import Mapping, Sequence

from .contest import DEFAULT_COSTS, Entry
from .context import Context
from .figures import Figure
from .indexes import JOIN_WAY, WITHOUT_XTREE
from .race import agree
from .session import Settings

AGAINST_GIST = 1.3
AGAINST_OWN = 1.5
FORCED_WAYS = ("probe", "keep_outer", "keep_inner")


def least(entry: Entry) -> float:
    return min(entry.seconds, default=entry.cut_off)


class Duel:
    def __init__(self, context: Context, sql: str, methods: Mapping[str, str],
                 parameters: Sequence[str] = (), stand_in: str = "") -> None:
        """methods gives the index of each table for xtree's side: "xtree", "gist" or
        "scan". With parameters, which are typed literals, the plan is a generic one.
        """
        self.session = context.session
        common, prepare = DEFAULT_COSTS, ""
        if parameters:
            types = ", ".join(value.rpartition("::")[2] for value in parameters)
            prepare = f"PREPARE query ({types}) AS {sql}"
            sql = f"EXECUTE query ({', '.join(parameters)})"
            common = common | {"plan_cache_mode": "force_generic_plan"}

        def entry(methods: Mapping[str, str], settings: Settings) -> Entry:
            return Entry(sql, [context.index(*each) for each in methods.items()],
                         {**common, **settings}, prepare, stand_in)

        self.xtree = entry(methods, {})
        self.gist = entry({table: "scan" if method == "scan" else "gist"
                           for table, method in methods.items()}, WITHOUT_XTREE)
        self.xtree.warm(self.session)
        self.gist.warm(self.session)

        variations = {"no spatial join": {"xtree.enable_join": "off"}}
        if self.session.has_setting(JOIN_WAY):
            variations |= {way: {JOIN_WAY: way} for way in FORCED_WAYS}
        self.others: dict[str, Entry] = {}
        plans = {self.xtree.plan(self.session)}
        for name, settings in variations.items():
            other = entry(methods, settings)
            plan = other.plan(self.session)
            if plan not in plans or "XtreeJoin" in plan:
                self.others[name] = other
            plans.add(plan)

    @property
    def entries(self) -> dict[str, Entry]:
        return {"xtree": self.xtree, "GiST": self.gist, **self.others}

    @property
    def is_decided(self) -> bool:
        return bool(self.xtree.seconds or self.gist.seconds)

    def turn(self, patience: float) -> None:
        """Run each contender, and compare the answers.

        A rival gets only as long as is needed to show that it does not beat xtree,
        or a quarter of the patience if that is more. It is not run again with a
        limit that it has already exceeded.
        """
        for entry in self.entries.values():
            limit = patience if entry is self.xtree else min(
                patience, max(patience / 4, 2 * least(self.xtree)))
            if entry.seconds or limit > entry.cut_off * 1.5:
                entry.run_within(self.session, limit)
        agree({name: entry.answer for name, entry in self.entries.items()
               if entry.seconds})

    def turns(self, count: int, patience: float, budget: float) -> None:
        """Take up to so many turns: one, and more while they fit in budget seconds."""
        for turn in range(1, count + 1):
            self.turn(patience)
            each = sum(least(entry) for entry in self.entries.values() if entry.seconds)
            if (turn + 1) * each > budget:
                break

    def best_other(self) -> str:
        """The name of the fastest of xtree's other plans. There must be one."""
        return min(self.others, key=lambda name: least(self.others[name]))

    def ratio_to_gist(self) -> float:
        return least(self.xtree) / least(self.gist)

    def ratio_to_own(self) -> float:
        return least(self.xtree) / least(self.others[self.best_other()])

    def ways(self, *names: str) -> list[str]:
        return [f"{name}: {self.entries[name].way(self.session)}"
                + ("" if self.entries[name].seconds else ", cut off") for name in names]

    def against_gist(self, label: str, *notes: str) -> Figure:
        return Figure(label, "ms",
                      {"xtree": least(self.xtree) * 1e3, "gist": least(self.gist) * 1e3},
                      limit=AGAINST_GIST,
                      note="; ".join([*self.ways("xtree", "GiST"), *notes]))

    def against_own(self, label: str, *notes: str) -> Figure:
        name = self.best_other()
        return Figure(label, "ms", {"xtree": least(self.xtree) * 1e3,
                                    "other": least(self.others[name]) * 1e3},
                      limit=AGAINST_OWN, baseline="other",
                      note="; ".join([*self.ways("xtree", name), *notes]))
