"""Draws the boxes of an index's nodes, as xtree_nodes gives them, in an SVG file."""

import sys
from pathlib import Path

from .demo import load_shore
from .session import Failure, Session

WEST, SOUTH, EAST, NORTH = -25, 34, 45, 72  # Europe
X_SCALE, Y_SCALE = 125, 170  # whole units a degree, which keep the file small
WIDTH, HEIGHT = (EAST - WEST) * X_SCALE, (NORTH - SOUTH) * Y_SCALE

LEAF = 'fill="#2b6cb0" fill-opacity="0.16" stroke="#2b6cb0" stroke-width="6"'
DIRECTORY = 'fill="none" stroke="#dd6b20" stroke-width="18"'


def boxes(session: Session, levels: str, style: str) -> str:
    """One path with the nodes in view whose level meets a condition."""
    outlines = session.run(f"""
        WITH nodes AS (SELECT level, box FROM xtree_nodes('shore_xtree'))
        SELECT format('M%s %sh%sv%sh-%3$sz',
            round((ST_XMin(box) - {WEST}) * {X_SCALE}),
            round(({NORTH} - ST_YMax(box)) * {Y_SCALE}),
            round((ST_XMax(box) - ST_XMin(box)) * {X_SCALE}),
            round((ST_YMax(box) - ST_YMin(box)) * {Y_SCALE}))
        FROM nodes WHERE level {levels} (SELECT min(level) FROM nodes)
            AND box && ST_MakeEnvelope({WEST}, {SOUTH}, {EAST}, {NORTH})""")
    return f'<path {style} d="{"".join(outlines.splitlines())}"/>'


def main(session: Session, output: Path) -> None:
    load_shore(session)
    session.run("CREATE INDEX shore_xtree ON shore USING xtree (geom)")
    output.write_text("\n".join([
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {HEIGHT}" '
        f'width="{WIDTH // 10}" height="{HEIGHT // 10}">',
        "<title>Leaves (blue) and directory nodes (orange) of an xtree index on "
        "GSHHG's shorelines, over Europe</title>",
        f'<rect width="{WIDTH}" height="{HEIGHT}" fill="white"/>',
        boxes(session, "=", LEAF), boxes(session, ">", DIRECTORY), "</svg>\n"]))


if __name__ == "__main__":
    try:
        with Session() as connection:
            main(connection, Path(sys.argv[1]))
    except Failure as error:
        sys.exit(f"draw-nodes: {error}")
