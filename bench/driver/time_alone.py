"""Searches by time in a table that has a btree on it, and an index on place and time."""

import re
from collections.abc import Iterator
from functools import partial

from .context import NO_SPGIST, SCRATCH, Context
from .contest import applied
from .figures import Figure
from .indexes import Index
from .race import agree, in_turns, medians
from .session import Session
from .tables import Table, fraction, load

ROWS = 400_000
PROBES = 2_000

QUERY = """
    SELECT sum((SELECT sum(id) FROM pings t
                WHERE t.ts BETWEEN p.ts AND p.ts + interval '1 min'))
    FROM moments p"""


def run_beside_btree(session: Session, index: Index) -> tuple[float, str, str]:
    """The seconds, the answer, and the index that the planner took of the two."""
    index.choose(session)
    taken = re.findall(r"pings_(btree|gist|xtree)", session.run(f"EXPLAIN {QUERY}"))
    return *session.timed(QUERY), taken[0] if taken else "table scan"


def time_alone(context: Context) -> Iterator[Figure]:
    session = context.session
    load(session, f"{SCRATCH}.pings", Table(
        "id integer, geom geometry(Point), ts timestamptz", f"""
        SELECT id, ST_Point(100 * {fraction(1)}, 100 * {fraction(2)}),
            timestamptz '2024-01-01 UTC' + {fraction(3)} * interval '365 days'
        FROM generate_series(1, {ROWS // context.one_in}) id"""))
    load(session, f"{SCRATCH}.moments",
         Table("ts timestamptz", f"SELECT ts FROM pings WHERE id <= {PROBES}"))
    indexes = [Index("pings", method, "geom, ts") for method in context.among(NO_SPGIST)]
    for index in [Index("pings", "btree", "ts"), *indexes]:
        session.run(index.definition)
        index.warm(session)
    for page_cost in ("1.1", "4"):
        with applied(session, {"random_page_cost": page_cost}):
            runs = in_turns(indexes, partial(run_beside_btree, session))
        agree({name: runs[name][0][1] for name in runs})
        times = {name: [run[0] for run in runs[name]] for name in runs}
        yield Figure(f"a minute, random_page_cost = {page_cost}", "µs",
                     medians(times, 1e6 / PROBES), limit=1, charted=page_cost == "1.1",
                     note="; ".join(f"beside {name} by {runs[name][0][2]}"
                                    for name in runs))
