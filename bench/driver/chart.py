"""Draws how many times better than GiST each figure is, as an SVG bar chart."""

import math
from collections.abc import Iterable
from html import escape

from .figures import Figure

WIDTH, TOP, ROW = 860, 56, 20
LEFT, RIGHT = 290, 810  # where the axis begins and ends
TICKS = (0.5, 1, 2, 5, 10, 20, 50)
BETTER, WORSE, INK, GRID = "#2b6cb0", "#c05621", "#222", "#ddd"


def position(ratio: float) -> float:
    """On a logarithmic axis, twice as good and twice as bad are equally long."""
    ratio = min(max(ratio, TICKS[0]), TICKS[-1])
    return round(LEFT + (RIGHT - LEFT) * math.log(ratio / TICKS[0], TICKS[-1] / TICKS[0]))


def text(x: float, y: float, words: str, anchor: str) -> str:
    return f'<text x="{x}" y="{y}" text-anchor="{anchor}">{escape(words)}</text>'


def box(x: float, y: float, width: float, height: float, colour: str) -> str:
    return f'<rect x="{x}" y="{y}" width="{width}" height="{height}" fill="{colour}"/>'


def chart(figures: Iterable[Figure]) -> str:
    bars = [(figure.label, figure.ratio, figure.target) for figure in figures
            if figure.charted and figure.baseline == "gist"
            and figure.ratio and figure.target]
    bottom = TOP + ROW * len(bars)
    parts = [box(0, 0, WIDTH, bottom + 12, "white"),
             text((LEFT + RIGHT) / 2, 22,
                  "Times better than GiST; a black mark is the target", "middle")]
    for tick in TICKS:
        parts += [box(position(tick), TOP - 4, 1, bottom - TOP + 4, GRID),
                  text(position(tick), TOP - 10, f"{tick:g}×", "middle")]
    for row, (label, ratio, target) in enumerate(bars):
        y = TOP + ROW * row
        start, end = sorted((position(1), position(ratio)))
        parts += [text(LEFT - 10, y + 13, label, "end"),
                  box(start, y + 2, end - start, 14, BETTER if ratio >= 1 else WORSE),
                  box(position(target) - 1, y, 2, 18, INK),
                  text(WIDTH - 6, y + 13, f"{ratio:.1f}×", "end")]
    return "\n".join([
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{bottom + 12}" '
        f'font-family="sans-serif" font-size="12" fill="{INK}">', *parts, "</svg>\n"])
