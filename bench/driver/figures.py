"""A measured figure, and how it stands against its target."""

from collections.abc import Iterable
from dataclasses import dataclass
from statistics import geometric_mean


@dataclass(frozen=True)
class Figure:
    """Every value is a cost, so less is better."""

    label: str
    unit: str
    values: dict[str, float]  # by contender
    target: float | None = None  # times better than the baseline, at least
    first_target: float | None = None  # a lower mark on the way there
    limit: float | None = None  # instead of a target: times the baseline, at most
    baseline: str = "gist"  # the contender to compare with; "" makes a limit absolute
    note: str = ""
    charted: bool = True  # false for a variation on the figure before

    @property
    def ratio(self) -> float | None:
        """The number that the target or limit applies to, if it was measured."""
        ours = self.values.get("xtree")
        theirs = self.values.get(self.baseline) if self.baseline else 1
        if ours is None or not theirs:
            return None
        return ours / theirs if self.limit is not None else theirs / ours

    @property
    def goal(self) -> str:
        if self.limit is not None:
            return f"≤ {self.limit:g}"
        if self.first_target is not None:
            return f"{self.first_target:g}, then {self.target:g}"
        return "" if self.target is None else f"{self.target:g}"

    @property
    def verdict(self) -> str:
        ratio = self.ratio
        if ratio is None or not self.goal:
            return ""
        if self.limit is not None:
            return "met" if ratio <= self.limit else "missed"
        if self.target is not None and ratio >= self.target:
            return "met"
        if self.first_target is not None and ratio >= self.first_target:
            return "first met"
        return "missed"


def mean_of(group: str, ratios: Iterable[float], note: str,
            limit: float | None = None) -> Figure:
    return Figure(f"{group}: geometric mean", "times", {"xtree": geometric_mean(ratios)},
                  limit=limit, baseline="", note=note, charted=False)
