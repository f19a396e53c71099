"""SERIALIZABLE transactions that look for a neighbour and insert, at unrelated places."""

import re
from collections.abc import Iterator
from functools import partial
from itertools import count

from . import pgbench
from .context import NO_SPGIST, Context
from .figures import Figure
from .indexes import Index
from .race import in_turns
from .tables import fraction

ROWS = 100_000
CLIENTS = 4
RUNS = 3

LOOKS = {
    "within a radius": "SELECT count(*) FROM {table} WHERE ST_DWithin(geom, {here}, 0.1)",
    "nearest": "SELECT id FROM {table} ORDER BY geom <-> {here} LIMIT 1",
}


def attempts(look: str, seeds: Iterator[int], index: Index) -> tuple[int, int]:
    """How many transactions failed, and how many committed."""
    here = "ST_Point(:x, :y, 4326)"
    summary = pgbench.summary(f"""
        \\set x random(0, 80000000) / 1e6
        \\set y random(0, 80000000) / 1e6
        BEGIN ISOLATION LEVEL SERIALIZABLE;
        {look.format(table=index.table, here=here)};
        INSERT INTO {index.table} VALUES (0, {here});
        COMMIT;
        """, index.settings, CLIENTS, next(seeds))
    failed, committed = (int(re.findall(rf"{words}: (\d+)", summary)[0])
                         for words in ("failed transactions", "actually processed"))
    return failed, committed


def serializable(context: Context) -> Iterator[Figure]:
    indexes = [context.scratch("claims", method, f"""
        SELECT id, ST_Point(80 * {fraction(1)}, 80 * {fraction(2)}, 4326)
        FROM generate_series(1, {ROWS // context.one_in}) id""")
               for method in context.among(NO_SPGIST)]
    for name, look in LOOKS.items():
        for index in indexes:
            context.session.set(index.settings)
            index.check_plan(context.session,
                             look.format(table=index.table, here="ST_Point(1, 1, 4326)"))
        runs = in_turns(indexes, partial(attempts, look, count(1)), RUNS)
        totals = {method: [sum(part) for part in zip(*runs[method])] for method in runs}
        yield Figure(f"SERIALIZABLE failures, {name}", "%",
                     {method: 100 * failed / (failed + committed)
                      for method, (failed, committed) in totals.items()}, limit=2,
                     note="; ".join(f"{method} commits {committed:,}"
                                    for method, (_, committed) in totals.items()))
