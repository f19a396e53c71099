"""What supernodes buy: the same overlapping boxes, indexed with and without them."""

from collections.abc import Iterator

from . import tables
from .context import SCRATCH, Context
from .figures import Figure
from .indexes import Index
from .race import Query, join, race

# Only a merge that splits a directory node can make a supernode. So the index needs
# well over 512 leaves, and grows in steps too small to be bulk loaded.
FIRST_ROWS = 60_000
ROWS = 300_000
GROWTH = 1.15
HITS = 20  # about how many boxes hold a point

MAX_OVERLAP = {"always": 0, "xtree": 0.2, "never": 1}


def corner(dimensions: int, seed: int, offset: str = "0") -> str:
    axes = (f"{tables.fraction(seed + axis)} + {offset}".format(
        side=tables.fraction(100 + axis)) for axis in range(dimensions))
    return f"ARRAY[{', '.join(axes)}]"


def boxes(dimensions: int, first: int, last: int) -> str:
    """Boxes spread evenly over the unit cube, with sides of random length."""
    reach = f"{(HITS / ROWS) ** (1 / dimensions)} * {{side}}"
    return f"""
        SELECT id, cube({corner(dimensions, 0, f'-{reach}')},
                        {corner(dimensions, 0, reach)})
        FROM generate_series({first}, {last}) id"""


def grow(context: Context, dimensions: int) -> list[Index]:
    session, table, rows = context.session, f"boxes_{dimensions}", FIRST_ROWS
    tables.load(session, f"{SCRATCH}.{table}",
                tables.Table(tables.CUBE, boxes(dimensions, 1, rows)))
    indexes = [Index(table, "xtree", options=f"max_overlap = {overlap}", variant=variant)
               for variant, overlap in MAX_OVERLAP.items()]
    for index in indexes:
        session.run(index.definition)
    while rows < ROWS:
        first, rows = rows + 1, min(ROWS, int(rows * GROWTH))
        session.run(f"INSERT INTO {table} {boxes(dimensions, first, rows)}")
        for index in indexes:
            index.flush(session)
    session.run(f"VACUUM (ANALYZE) {table}")
    return indexes


def supernodes(context: Context) -> Iterator[Figure]:
    if "xtree" not in context.methods:
        return
    context.need("garment_probes")  # only for its ids
    for dimensions, probes in ((2, 1000), (8, 500), (16, 100)):
        indexes = grow(context, dimensions)
        counts = {index.contender: context.session.run(
            f"SELECT count(*) FROM xtree_nodes('{index.name}') WHERE supernode")
            for index in indexes}
        query = Query("garment_probes", probes, join("t.geom && p.geom"),
                      f"cube({corner(dimensions, 200)}) AS geom")
        times = race(context.session, query, indexes).microseconds
        for variant in ("xtree", "always"):
            yield Figure(
                f"boxes in {dimensions} dimensions, max_overlap {MAX_OVERLAP[variant]}",
                "µs", {"xtree": times[variant], "never": times["never"]},
                baseline="never", note=f"{counts[variant]} supernodes")
