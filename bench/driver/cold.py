"""The first queries after a restart, with no file in the kernel's cache."""

import os
from collections.abc import Iterator
from pathlib import Path

from .context import NO_SPGIST, Context
from .figures import Figure
from .indexes import Index
from .race import agree, in_turns, lookup, medians
from .server import pg_ctl
from .session import Session


def evict(directory: Path) -> None:
    """Drop a directory's files from the kernel's cache, and no one else's."""
    for path in directory.rglob("*"):
        if path.is_file():
            with path.open("rb") as file:
                os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def cold_start(context: Context) -> Iterator[Figure]:
    query = lookup(count=200)
    answers = {}

    def measure(index: Index) -> float:
        index.choose(context.session)
        context.session.close()
        pg_ctl("stop")
        os.sync()  # the kernel keeps a page that is not yet written
        evict(Path(os.environ["PGDATA"]))
        pg_ctl("start")
        context.session = Session()
        context.session.set(index.settings)
        query.make_probes(context.session)
        seconds, answers[index.method] = context.session.timed(
            query.sql(index, "sum(t.id)"))
        # Afterwards, since planning reads the index.
        index.check_plan(context.session, query.sql(index, "sum(t.id)"))
        return seconds

    context.need(query.probe_table)
    times = in_turns(context.indexes("shore", NO_SPGIST), measure)
    agree(answers)
    yield Figure(f"first {query.probe_count} lookups, cold", "ms", medians(times, 1e3), 2)
