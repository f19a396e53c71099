"""Times a join in Shapely, with the data and the tree already in memory.

Usage: python -m driver.peer TREE_TABLE OTHER_TABLE PREDICATE [DISTANCE]

With any predicate but dwithin, DISTANCE is that of a buffer around each other row.
Prints the median seconds, and how many pairs were found. The Python that runs this
need not be the benchmark's own.
"""

import sys
import time
from statistics import median

import shapely

from .session import Session

RUNS = 3


def main(tree_table: str, other_table: str, predicate: str, distance: str = "") -> None:
    with Session() as session:
        in_tree, others = (
            shapely.from_wkb(session.run(f"SELECT geom FROM {table}").split())
            for table in (tree_table, other_table))
    tree = shapely.STRtree(in_tree)
    shapely.prepare(others)
    seconds = []
    for _ in range(RUNS):
        start = time.perf_counter()
        if distance and predicate != "dwithin":
            pairs = tree.query(shapely.buffer(others, float(distance)), predicate)
        else:
            pairs = tree.query(others, predicate, float(distance) if distance else None)
        seconds.append(time.perf_counter() - start)
    print(median(seconds), pairs.shape[1])


if __name__ == "__main__":
    main(*sys.argv[1:])
