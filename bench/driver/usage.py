"""What a query uses besides time: private memory and temporary files."""

import re
from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path

from .contest import Entry
from .session import Session

MEGABYTE = 2 ** 20


def anonymous_megabytes(pid: str) -> float:
    status = Path(f"/proc/{pid}/status").read_text()
    return int(re.findall(r"RssAnon:\s*(\d+) kB", status)[0]) / 1024


def time_and_peak(entry: Entry) -> tuple[float, float]:
    """The seconds and the peak private megabytes of a query in a new backend."""
    peak = 0.0
    with Session() as session, ThreadPoolExecutor() as pool, entry.entered(session):
        pid = session.run("SELECT pg_backend_pid() WHERE postgis_lib_version() <> ''")
        running = pool.submit(session.seconds, entry.sql)
        while not wait([running], timeout=0.005).done:
            peak = max(peak, anonymous_megabytes(pid))
        return running.result(), max(peak, anonymous_megabytes(pid))


def temporary_megabytes(session: Session, entry: Entry) -> float:
    """Run the query once more, to see how much it writes to temporary files.

    EXPLAIN misses a file that is not written through the server's buffers, and the
    database's statistics miss what is overwritten. So the larger figure is taken.
    """
    def bytes_so_far() -> float:
        return session.number("""
            SELECT pg_stat_force_next_flush();
            SELECT temp_bytes FROM pg_stat_database WHERE datname = current_database()""")

    before = bytes_so_far()
    if entry.stand_in:
        entry.run(session)
    plan = entry.plan(session, "ANALYZE, BUFFERS, TIMING OFF, FORMAT JSON")
    blocks = max(map(int, re.findall(r'"Temp Written Blocks": (\d+)', plan)))
    written = blocks * session.number("SHOW block_size")
    return max(written, bytes_so_far() - before) / MEGABYTE
