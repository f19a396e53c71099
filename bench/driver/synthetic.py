"""Tables of random shapes on a square, for queries that try to make xtree lose.

They have the same rows in each run, and --quick does not shrink them: which plan
wins depends on their sizes.
"""

from dataclasses import dataclass
from itertools import product

from .tables import PLAIN, Table, fraction

SIDE = 1000


def anywhere(seed: int, side: float = SIDE) -> str:
    return f"ST_Point({side} * {fraction(seed)}, {side} * {fraction(seed + 1)})"


def made_of(rows: int, geom: str, columns: str = "", values: str = "",
            btrees: tuple[str, ...] = (), partitions: int = 0) -> Table:
    """Rows numbered from 1, with a geometry and any further columns."""
    return Table(f"{PLAIN}, {columns}" if columns else PLAIN,
                 f"SELECT id, {f'{geom}, {values}' if values else geom} "
                 f"FROM generate_series(1, {rows}) id",
                 btrees=btrees, partitions=partitions)


def note(characters: int) -> str:
    return f"repeat(md5(id::text), {characters // 32})"


def every_tenth_tiny(seed: int, radius: float) -> str:
    return (f"ST_Expand({anywhere(seed)}, "
            f"CASE WHEN id % 10 = 0 THEN 0.1 ELSE {radius} END)")


TRAP_TABLES = {
    "dots_10": made_of(10, anywhere(20)),
    "dots_100k": made_of(100_000, anywhere(20)),
    "dots_1m": made_of(1_000_000, anywhere(20)),
    "sites": made_of(40_000, anywhere(20)),
    "named_dots": made_of(1_000_000, anywhere(20), "name text", note(32)),
    "dots_in_parts": made_of(60_000, anywhere(20), partitions=300),
    "letters": made_of(200_000, anywhere(20), "note text", note(960)),
    "replies": made_of(200_000, anywhere(22), "note text", note(960)),
    "parcels_2k": made_of(2000, f"ST_Expand({anywhere(22)}, 0.5)", "note text",
                          note(320)),
    "parcels_100k": made_of(100_000, f"ST_Expand({anywhere(22)}, 0.5)"),
    "discs": made_of(2000, f"ST_Buffer({anywhere(24)}, 300, 30)"),
    "fine_discs": made_of(
        25, "ST_Buffer(ST_Point(id % 5 * 220, id / 5 % 5 * 220), 105, 2000)"),
    "squares": made_of(5000, f"ST_Expand({anywhere(24)}, 300)"),
    "areas": made_of(300, every_tenth_tiny(24, 200)),
    "districts": made_of(3000, every_tenth_tiny(24, 60), "is_building bool",
                         "id % 10 = 0"),
    "numbers": made_of(500, "NULL"),
    # 3,000 seeds lead nowhere, and one starts a chain of 500.
    "nodes": made_of(100_500, f"""CASE WHEN id <= 100000 THEN {anywhere(20)}
                                  ELSE ST_Point((id - 100000) * 0.009, 5000) END""",
                     "is_seed bool", "id BETWEEN 97001 AND 100001"),
    "shops": made_of(10_000, anywhere(22), "tenant int, reach float8", "id % 2500, 300"),
    "homes": made_of(10_000, anywhere(24), "tenant int", "id % 2500", btrees=("tenant",)),
}

ROWS = (1, 10, 100, 1000, 10_000, 100_000)
SMALL, LARGE = 1, 150  # the radii of shapes
# For each kind of shape, the share of the rows that has each radius.
SHAPES: dict[str, dict[int, float]] = {
    "points": {0: 1}, "small": {SMALL: 1}, "lines": {SMALL: 1}, "large": {LARGE: 1},
    "mixed": {SMALL: 0.9, LARGE: 0.1}}
LAYOUTS = ("plain", "wide", "partitioned")
# The rows of a "b" and a "dense" layer gather at the same sites. Those of a "sparse"
# layer are spread over a square of this many times the side.
PLACINGS = {"b": 1, "dense": 1, "sparse": 10}
SITES = 20_000
KEYS = {"rare": 997, "common": 4}  # columns for equalities, and their distinct values


@dataclass(frozen=True)
class Layer:
    """One side of the sweep's joins."""

    placing: str
    shape: str
    rows: int
    layout: str

    @property
    def name(self) -> str:
        return f"{self.placing}_{self.shape}_{self.rows}_{self.layout}"

    @property
    def large_vertices(self) -> int:
        """Many rows have fewer each, or the table would take minutes to make."""
        return min(2000, max(32, 1_000_000 // self.rows))

    @property
    def centre(self) -> str:
        if self.placing == "sparse":
            return anywhere(30, SIDE * PLACINGS["sparse"])
        seed = 34 if self.placing == "b" else 36
        x, y = (f"{SIDE} * {fraction(32 + axis, f'id % {SITES}')} "
                f"+ {SMALL} * {fraction(seed + axis)}" for axis in (0, 1))
        return f"ST_Point({x}, {y})"

    @property
    def geometry(self) -> str:
        def placed(shape: str) -> str:
            return (f"ST_Translate({shape}, ST_X({self.centre}), ST_Y({self.centre}))")

        origin = "ST_Point(0, 0)"
        small = placed(f"ST_Buffer({origin}, {SMALL}, 2)")
        large = placed(f"ST_Buffer({origin}, {LARGE}, {self.large_vertices // 4})")
        zigzag = "'LINESTRING(-1 -1, -0.5 0.6, 0 -0.4, 0.5 1, 1 0)'::geometry"
        return {"points": self.centre, "small": small, "large": large,
                "lines": placed(f"ST_Scale({zigzag}, {SMALL}, {SMALL})"),
                "mixed": f"CASE WHEN id % 10 = 1 THEN {large} ELSE {small} END",
                }[self.shape]

    @property
    def table(self) -> Table:
        """Each key has a twin with a btree."""
        keys = {f"{name}{suffix}": f"id % {distinct}" for name, distinct in KEYS.items()
                for suffix in ("", "_indexed")}
        kind = {"points": "Point", "lines": "LineString"}.get(self.shape, "Polygon")
        return Table(
            f"id int, geom geometry({kind}, 3857), is_small bool, reach float8, "
            f"note text, {', '.join(f'{name} int' for name in keys)}", f"""
            SELECT id, ST_SetSRID({self.geometry}, 3857), id % 10 <> 1, {SMALL},
                {note(960) if self.layout == "wide" else "NULL"},
                {", ".join(keys.values())}
            FROM generate_series(1, {self.rows}) id""",
            btrees=tuple(f"{name}_indexed" for name in KEYS),
            partitions=16 if self.layout == "partitioned" else 0)


SYNTHETIC = TRAP_TABLES | {
    layer.name: layer.table
    for layer in (Layer(*traits) for traits in product(PLACINGS, SHAPES, ROWS, LAYOUTS))}
