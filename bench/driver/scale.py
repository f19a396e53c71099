"""How the costs grow with the table, on shifted copies of the shoreline."""

import math
import shutil
from collections.abc import Iterator

from . import tables
from .context import NO_SPGIST, SCRATCH, Context
from .figures import Figure
from .indexes import Index
from .race import lookup
from .session import Failure, Session, say
from .usage import anonymous_megabytes
from .writes import insert_arrivals

DISK_A_ROW = 200  # bytes: the heap, both indexes, and a sort's temporary files
DISK_FOR_WAL = 10e9  # max_wal_size, and what a checkpoint lets it overshoot


def check_disk(millions: int) -> None:
    rows = millions * 1e6
    needed = rows * DISK_A_ROW + min(DISK_FOR_WAL, rows * DISK_A_ROW)
    free = shutil.disk_usage(".").free
    if free < needed:
        raise Failure(f"{millions}M rows need {needed / 1e9:.0f} GB of disk, "
                      f"and {free / 1e9:.0f} GB are free")


def copies(session: Session, rows: int) -> str:
    """Whole copies of the shore, or a sample of its pieces, cut off at a row count."""
    shore = session.rows("shore")
    sample = f"WHERE {tables.fraction(8, 'piece')} < {1.2 * rows / shore}"
    parts = (f"""
        SELECT id + {copy * shore},
               ST_Point(ST_X(geom) + {copy * 0.37}, ST_Y(geom) + {copy * 0.11}, 4326)
        FROM shore {sample if rows < shore else ""}"""
             for copy in range(math.ceil(rows / shore)))
    return f"{' UNION ALL '.join(parts)} LIMIT {rows}"


def private_memory(index: Index, probe_table: str) -> float:
    """Megabytes that a new backend does not share, after the lookups."""
    query = lookup(probe_table)
    with Session() as session:
        index.choose(session)
        query.make_probes(session)
        session.run(query.sql(index))
        return anonymous_megabytes(session.run("SELECT pg_backend_pid()"))


def scale(context: Context, millions: int) -> Iterator[Figure]:
    session, size = context.session, f"{millions}M"
    check_disk(millions)
    context.need("shore", "arrivals")
    say(f"Loading {size} rows")
    tables.load(session, f"{SCRATCH}.scaled",
                tables.Table(tables.PLAIN, copies(session, millions * 1_000_000)))
    rows = session.number("SELECT reltuples FROM pg_class WHERE relname = 'scaled'")
    tables.load(session, f"{SCRATCH}.scaled_probes", tables.probes(
        f"scaled TABLESAMPLE BERNOULLI ({200 * tables.PROBES / rows}) REPEATABLE (1)"))

    indexes = [Index("scaled", method) for method in context.among(NO_SPGIST)]
    yield Figure(f"{size}: build", "s", {i.method: i.build(session) for i in indexes})
    yield Figure(f"{size}: size", "B/row",
                 {i.method: i.size(session) / rows for i in indexes})
    yield context.figure(f"{size}: lookup", lookup("scaled_probes"), indexes)
    yield Figure(f"{size}: a backend's private memory", "MB",
                 {i.method: private_memory(i, "scaled_probes") for i in indexes})

    times, wal = {}, {}
    for index in indexes:
        index.choose(session)
        index.choose(session, "indisready")
        times[index.method], wal[index.method] = insert_arrivals(session, index)
    yield Figure(f"{size}: INSERT, merged", "µs/row", times, 1)
    yield Figure(f"{size}: WAL of that insert", "B/row", wal, 1)
