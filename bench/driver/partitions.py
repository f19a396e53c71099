"""Many small partitions: replay of their build, VACUUM, and DROP INDEX.

It runs on a cluster of its own, so that its standby need not copy the other tables.
"""

import os
import shutil
import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from .context import NO_SPGIST, Context
from .figures import Figure
from .indexes import Index
from .race import agree, in_turns, medians
from .session import Failure, Session

PARTITIONS = 1500
ROWS = 300  # in each
PORTS = {"primary": 5433, "standby": 5434}  # of sockets in the work directory
PATIENCE = 600  # seconds to wait for the standby


def as_server(*command: str) -> None:
    subprocess.run([*os.environ["XTREE_AS_SERVER"].split(), *command], check=True,
                   stdout=subprocess.DEVNULL)


@contextmanager
def server(role: str, *make: str) -> Iterator[Session]:
    """A server that a command makes, with the main cluster's settings."""
    data = Path(f"partitions_{role}")
    control = ["pg_ctl", "--timeout=600", f"--pgdata={data}", f"--log={data}.log"]
    shutil.rmtree(data, ignore_errors=True)
    as_server(*make, f"--pgdata={data}")
    (data / "postgresql.conf").write_text(
        Path(os.environ["PGDATA"], "postgresql.conf").read_text()
        + f"port = {PORTS[role]}\nautovacuum = off\nmax_locks_per_transaction = 256\n"
        + "wal_keep_size = 2GB\n")
    as_server(*control, "start")
    try:
        with Session(PORTS[role]) as session:
            yield session
    finally:
        as_server(*control, "--mode=immediate", "stop")
        shutil.rmtree(data)


def add_rows(session: Session, table: str, count: int) -> None:
    session.run(f"""
        SELECT setseed(0);
        INSERT INTO {table} SELECT id, ST_Point(random(), random())
        FROM generate_series(1, {count}) id""")


def make_table(session: Session, table: str, partitions: int) -> None:
    session.run(f"""
        CREATE TABLE {table} (id int, geom geometry)
            PARTITION BY LIST ((id % {partitions}));
        SELECT format('CREATE TABLE {table}_%s PARTITION OF {table} FOR VALUES IN (%1$s)',
                      n)
        FROM generate_series(0, {partitions - 1}) n \\gexec
        """)
    add_rows(session, table, partitions * ROWS)
    session.run(f"VACUUM {table}")


def await_standby(primary: Session, standby: Session, progress: str) -> None:
    """Wait until the standby has got that far, "receive" or "replay", in all WAL."""
    end = primary.run("SELECT pg_current_wal_flush_lsn()")
    deadline = time.monotonic() + PATIENCE
    while standby.run(f"SELECT pg_last_wal_{progress}_lsn() >= '{end}'") != "t":
        if time.monotonic() > deadline:
            raise Failure(f"the standby did not {progress} the WAL in {PATIENCE} s")
        time.sleep(0.005)


def build_and_replay(primary: Session, standby: Session,
                     index: Index) -> tuple[float, float]:
    """Replay is held back until the build is done, so that they share no core."""
    primary.run("CHECKPOINT")
    await_standby(primary, standby, "replay")
    standby.run("SELECT pg_wal_replay_pause()")
    build = primary.seconds(index.definition)
    await_standby(primary, standby, "receive")
    start = time.perf_counter()
    standby.run("SELECT pg_wal_replay_resume()")
    await_standby(primary, standby, "replay")
    return build, time.perf_counter() - start


def replay(primary: Session, indexes: list[Index]) -> Figure:
    with server("standby", "pg_basebackup", f"--port={PORTS['primary']}",
                "--checkpoint=fast", "--write-recovery-conf") as standby:
        times = {index.method: build_and_replay(primary, standby, index)
                 for index in indexes}
    return Figure("replay of their build, over the build", "×",
                  {method: then / first for method, (first, then) in times.items()},
                  limit=0.5, baseline="",
                  note="; ".join(f"{method}: {then:.2f} s after {first:.2f} s"
                                 for method, (first, then) in times.items()))


def upkeep(session: Session, indexes: list[Index], partitions: int) -> Iterator[Figure]:
    def after_inserts(index: Index) -> float:
        add_rows(session, index.table, partitions * 10)
        return session.seconds(f"VACUUM {index.table}")

    def after_updates(index: Index) -> float:
        session.run(f"""UPDATE {index.table} SET geom = ST_Translate(geom, 0.001, 0)
                        WHERE id / {partitions} % 30 = 0""")
        return session.seconds(f"VACUUM {index.table}")

    yield Figure(f"VACUUM of {partitions:,} partitions of {ROWS} rows", "s",
                 medians(in_turns(indexes, after_inserts, 3)), limit=2)
    yield Figure("the same with dead rows in each", "s",
                 medians(in_turns(indexes, after_updates, 3)), limit=2)
    session.run("SET enable_seqscan = off")
    agree({index.method: session.run(f"""
        SELECT count(*), sum(id) FROM {index.table}
        WHERE geom && ST_MakeEnvelope(0, 0, 0.3, 0.3)""") for index in indexes})
    drops = {}
    for index in indexes:
        session.run("CHECKPOINT")
        drops[index.method] = session.seconds(f"DROP INDEX {index.name}; CHECKPOINT")
    yield Figure("their DROP INDEX and a checkpoint", "s", drops, limit=2)


def small_partitions(context: Context) -> Iterator[Figure]:
    partitions = PARTITIONS // context.one_in
    indexes = [Index(f"shards_{method}", method) for method in context.among(NO_SPGIST)]
    with server("primary", "initdb", "--no-sync", "--no-locale", "--encoding=UTF8",
                "--auth=trust", "--username=postgres") as session:
        session.run("CREATE EXTENSION xtree CASCADE")
        for index in indexes:
            make_table(session, index.table, partitions)
        replayed = replay(session, indexes)
        yield from upkeep(session, indexes, partitions)
        yield replayed
