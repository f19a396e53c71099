"""Workloads that pair a geometry with a tenant or a period in one key."""

from collections.abc import Iterator
from dataclasses import dataclass

from .builds import build_times, bytes_a_row
from .context import NO_SPGIST, Context
from .figures import Figure
from .race import Query, join
from .tables import fraction

TARGET = 5

# Of the windows, in degrees. In the larger, most of the time goes to fetching rows.
SIDES = (0.1, 1)


@dataclass(frozen=True)
class Pair:
    """Builds, weighs and searches an index of two columns."""

    key: str
    table: str
    sought: str  # what is asked for besides a window
    condition: str
    probe: str  # the probes' column for that

    def __call__(self, context: Context) -> Iterator[Figure]:
        indexes = context.indexes(self.table, NO_SPGIST, timed=True)
        yield Figure(f"{self.key}: build", "s", build_times(context, indexes), TARGET)
        yield Figure(f"{self.key}: size", "B/row", bytes_a_row(context, indexes))
        for side in SIDES:
            query = Query("shore_probes", 5000,
                          join(f"t.geom && p.geom AND {self.condition}"),
                          f"ST_Expand(geom, {side / 2}) AS geom, {self.probe}")
            yield context.figure(f"{self.key}: {self.sought} in {side}°", query, indexes,
                                 TARGET)


DAY = f"timestamptz '2025-01-01 00:00Z' + interval '364 days' * {fraction(7)}"

KEYS = {
    # A tenant is asked for as often as it has rows.
    "keys-tenant": Pair(
        "(tenant uuid, geom)", "assets", "one tenant", "t.tenant = p.tenant",
        f"md5(floor(1000 * {fraction(11)} ^ 3)::text)::uuid AS tenant"),
    "keys-period": Pair(
        "(geom, tstzrange)", "stays", "one day", "t.during && p.day",
        f"tstzrange({DAY}, {DAY} + interval '1 day') AS day"),
}
