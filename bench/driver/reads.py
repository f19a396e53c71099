"""Workloads that only query, with warm caches."""

from collections.abc import Iterator
from dataclasses import dataclass
from statistics import mean

from . import pgbench
from .context import ALL, NO_SPGIST, Context
from .figures import Figure
from .indexes import Index
from .race import Query, in_turns, join, lookup, medians, nearest, window
from .tables import PROBES, fraction


@dataclass(frozen=True)
class Read:
    """A workload of one query on one table."""

    label: str
    table: str
    query: Query
    target: float | None = None
    first_target: float | None = None
    methods: tuple[str, ...] = NO_SPGIST

    def __call__(self, context: Context) -> Iterator[Figure]:
        indexes = context.indexes(self.table, self.methods)
        if indexes:
            yield context.figure(self.label, self.query, indexes, self.target,
                                 self.first_target)


INTERSECTS = join("ST_Intersects(t.geom, p.geom)")
AS_GEOGRAPHY = "geom::geography"

WINDOW_AND_DAY = Query(
    "shore_probes", 3000,
    join("t.geom && p.geom AND t.seen_at >= p.since AND t.seen_at < p.until"),
    f"""ST_Expand(geom, 0.5) AS geom,
        timestamptz '2025-01-01 00:00Z' + interval '364 days' * {fraction(7)} AS since,
        timestamptz '2025-01-02 00:00Z' + interval '364 days' * {fraction(7)} AS until""")

READS = {
    "lookup": Read("lookup, && on shore", "shore", lookup(), 12, 9, ALL),
    "dense-join": Read("dense join, ST_Intersects", "reaches",
                       Query("river_probes", 20_000, INTERSECTS), 8, 6, ALL),
    "sparse-join": Read("sparse join, ST_Intersects", "reaches",
                        Query("shore_probes", 30_000, INTERSECTS), 30, 20, ALL),
    "dwithin": Read("ST_DWithin 0.005°", "shore",
                    Query("river_probes", 30_000,
                          join("ST_DWithin(t.geom, p.geom, 0.005)")), 14, 10, ALL),
    "window": Read("window of 0.1°", "shore", window("shore_probes", 5000, 0.1),
                   1.8, 1.5, ALL),
    "nearest-1": Read("nearest 1", "shore", nearest("river_probes", 6000, 1), 6),
    "nearest-10": Read("nearest 10", "shore", nearest("river_probes", 6000, 10), 4),
    "nearest-1-point": Read("nearest 1, Point column", "shore_points",
                            nearest("river_probes", 6000, 1), 10),
    "nearest-10-point": Read("nearest 10, Point column", "shore_points",
                             nearest("river_probes", 6000, 10), 8),
    "mixed-join": Read("dense join on mixed sizes", "mixed",
                       Query("river_probes", 2000, INTERSECTS), 8, 5),
    # Exact tests against long shorelines dominate that join, whatever the index.
    "mixed-lookup": Read("the same by && alone", "mixed", lookup("river_probes", 5000)),
    "index-only": Read("window on shuffled points, index-only", "shuffled",
                       window("shore_probes", 3000, 0.3, "count(t.geom)"), 5),
    "index-only-rivers": Read("the same on the rivers' points", "points_1m",
                              window("river_probes", 3000, 1, "count(t.geom)"), 5),
    "space-time": Read("window of 1° and one day of a year", "sightings",
                       WINDOW_AND_DAY, 8),
    "geography-dwithin": Read("geography: ST_DWithin 5 km", "places",
                              Query("river_probes", 10_000,
                                    join("ST_DWithin(t.geom, p.geom, 5000)"),
                                    AS_GEOGRAPHY), 3),
    "geography-nearest": Read("geography: nearest 10", "places",
                              nearest("river_probes", 2000, 10, AS_GEOGRAPHY), 2),
}


def garments(context: Context) -> Iterator[Figure]:
    indexes = [*context.indexes("garments", NO_SPGIST), Index("garments", "scan")]
    yield context.figure("16 dimensions, nearest 10", nearest("garment_probes", 20, 10),
                         indexes, 10, baseline="scan")


def prepared_nearest(context: Context) -> Iterator[Figure]:
    """One query a round trip, as an application would send them."""
    query = """SELECT id FROM shore
        ORDER BY geom <-> (SELECT geom FROM river_probes WHERE id = :probe) LIMIT 1"""

    def measure(index: Index) -> float:
        index.choose(context.session)
        index.warm(context.session)
        index.check_plan(context.session, query.replace(":probe", "1"))
        return mean(pgbench.latencies(f"\\set probe random(1, {PROBES})\n{query}",
                                      index.settings, 1))

    context.need("river_probes")
    times = in_turns(context.indexes("shore", NO_SPGIST), measure)
    yield Figure("pgbench -M prepared, nearest 1", "µs", medians(times), 2.5, 2)
