"""Figures as text for the terminal, as a Markdown table, and as JSON."""

import json
import math
from collections.abc import Iterable, Sequence
from dataclasses import asdict, fields
from pathlib import Path

from .chart import chart
from .figures import Figure
from .indexes import METHODS

BASELINES = {"scan": "table scan", "fresh": "fresh build", "never": "no supernodes",
             "off": "the settings off", "unloaded": "no preload", "tenth": "a tenth",
             "quarter": "a quarter", "other": "its best other plan"}
COLUMNS = METHODS | {"floor": "floor", "shapely": "Shapely"}
HEADINGS = ["work", "unit", *COLUMNS.values(), "ratio", "target", "result", "note"]
WIDTHS = [-43, -6, *(7 for _ in COLUMNS), 6, 13, -9, 0]  # negative aligns left

Results = dict[str, list[Figure]]  # by workload


def rounded(value: float | None) -> str:
    """Three significant digits, or all those before the point."""
    if not value:
        return "" if value is None else "0"
    return f"{value:,.{max(0, 2 - math.floor(math.log10(abs(value))))}f}"


def cells(figure: Figure) -> list[str]:
    notes = [figure.note] if figure.note else []
    if figure.baseline in BASELINES:
        notes.insert(0, f"against {BASELINES[figure.baseline]}: "
                        + rounded(figure.values[figure.baseline]))
    return [figure.label, figure.unit,
            *(rounded(figure.values.get(column)) for column in COLUMNS),
            rounded(figure.ratio) if figure.baseline else "",
            figure.goal, figure.verdict, "; ".join(notes)]


def line(texts: Sequence[str]) -> str:
    return "  ".join(text.rjust(width).ljust(-width)
                     for text, width in zip(texts, WIDTHS)).rstrip()


def markdown(figures: Iterable[Figure]) -> str:
    rule = ["--:" if width > 0 else "---" for width in WIDTHS]
    return "".join(f"| {' | '.join(row)} |\n"
                   for row in (HEADINGS, rule, *map(cells, figures)))


def read(directory: Path) -> Results:
    """The figures that an earlier run left, if any."""
    path = directory / "results.json"
    saved = json.loads(path.read_text())["workloads"] if path.exists() else {}
    return {name: [Figure(**{field.name: figure.get(field.name, field.default)
                             for field in fields(Figure)})
                   for figure in figures] for name, figures in saved.items()}


def write(directory: Path, results: Results, setting: str) -> None:
    figures = [figure for group in results.values() for figure in group]
    workloads = {name: [asdict(figure) | {"ratio": figure.ratio, "result": figure.verdict}
                        for figure in group] for name, group in results.items()}
    document = json.dumps({"setting": setting, "workloads": workloads}, indent=2)
    (directory / "results.json").write_text(document + "\n")
    (directory / "results.md").write_text(f"{setting}\n\n{markdown(figures)}")
    (directory / "chart.svg").write_text(chart(figures))
