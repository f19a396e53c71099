"""Sums up each group of whole jobs by its geometric mean and its worst job."""

from collections.abc import Iterator, Mapping

from .figures import Figure, mean_of
from .job import WITH_WORKERS
from .report import Results

GROUPS = ("jobs", "every")  # first words of workloads


def gain(figure: Figure) -> float:
    return figure.values["gist"] / figure.values["xtree"]


def summary(title: str, figures: Mapping[str, Figure]) -> Iterator[Figure]:
    """The figures are by their jobs' labels. A job with a limit seeks no gain."""
    gains = {job: gain(figure) for job, figure in figures.items()
             if figure.limit is None and {"gist", "xtree"} <= figure.values.keys()}
    if len(gains) > 1:
        worst = min(gains, key=lambda job: gains[job])
        yield mean_of(title, gains.values(), f"times better than GiST; {len(gains)} jobs")
        yield Figure("  its worst job", "times", {"xtree": gains[worst]}, baseline="",
                     note=worst, charted=False)


def summaries(results: Results) -> Iterator[Figure]:
    for group in GROUPS:
        jobs = [figures for name, figures in results.items()
                if name.startswith(f"{group}-") and figures]
        yield from summary(group, {first.label: first for first, *_ in jobs})
        yield from summary(f"{group}, with workers", {
            first.label: figure for first, *rest in jobs for figure in rest
            if figure.label.startswith(WITH_WORKERS)})
