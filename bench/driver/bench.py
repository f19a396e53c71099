"""The benchmark's command line: picks workloads, runs them, and reports."""

import argparse
import os
import re
import sys
import time
from collections.abc import Callable, Collection, Iterator
from functools import partial
from pathlib import Path

from . import (builds, cold, dead_rows, engine, estimates, keys, partitions, plans, reads,
               report, scale, serializable, supernodes, sweep, ties, time_alone,
               trajectories, traps, upkeep, writes)
from .context import SCRATCH, Context, Options
from .every import EVERY
from .figures import Figure
from .groups import summaries
from .indexes import METHODS
from .jobs import JOBS
from .session import Failure, Session, say
from .worst_cases import WORST_CASES

Workload = Callable[[Context], Iterator[Figure]]

SUMMARY = "summary"  # stands last among the results

WORKLOADS: dict[str, Workload] = {
    "build-shore": builds.build_shore,
    "build-reaches": builds.build_reaches,
    "size-point": builds.size_of_points,
    "build-16mb": builds.build_small_memory,
    "build-geography": builds.build_geography,
    "build-empty": builds.build_empty,
    **reads.READS,
    **keys.KEYS,
    **JOBS,
    **WORST_CASES,
    **EVERY,
    "never-cases": traps.traps,
    "never-sweep": sweep.sweep,
    "garments": reads.garments,
    "pgbench": reads.prepared_nearest,
    "dead-rows": dead_rows.dead_rows,
    "ties": ties.ties,
    "trajectories": trajectories.trajectories,
    "time-alone": time_alone.time_alone,
    "serializable": serializable.serializable,
    "insert": writes.insert,
    "transactions": writes.transactions,
    "moving": writes.moving,
    "moving-point": writes.moving_declared,
    "copy": upkeep.copy,
    "churn": upkeep.churn,
    "partitions": partitions.small_partitions,
    "supernodes": supernodes.supernodes,
    "plans": plans.plans,
    "estimates": estimates.estimates,
    "cold": cold.cold_start,
    "engine": engine.engine,
}


def choose(known: Collection[str], text: str) -> list[str]:
    """Those of the known names that a list gives, whole or up to a hyphen."""
    def matches(word: str) -> list[str]:
        found = [word] if word in known else [
            name for name in known if name.startswith(f"{word}-")]
        if not found:
            raise argparse.ArgumentTypeError(f"{word} is none of: {', '.join(known)}")
        return found

    chosen = {name for word in text.split(",") for name in matches(word)}
    return [name for name in known if name in chosen]


def millions(text: str) -> list[int]:
    return [int(word) for word in text.split(",")]


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="scripts/bench", allow_abbrev=False,
        description="Compares xtree with GiST and SP-GiST on a throwaway cluster.")
    add = parser.add_argument
    add("--postgres", metavar="N", help="use PostgreSQL N from conda-forge, and not the "
        "server that PG_CONFIG names or else the distribution's")
    add("--quick", action="store_true", help="use a fifth of the data")
    add("--only", type=partial(choose, WORKLOADS), default=list(WORKLOADS),
        metavar="NAME,...", help=f"workloads, or their first word: {' '.join(WORKLOADS)}")
    add("--indexes", type=partial(choose, METHODS), default=list(METHODS),
        metavar="NAME,...", help=f"the contenders: {' '.join(METHODS)}")
    add("--scale", type=millions, nargs="?", const=[1, 10, 100], metavar="MILLIONS,...",
        help="instead of the workloads, measure tables of 1, 10 and 100 million rows")
    add("--plain", action="store_true",
        help="skip whole jobs' first runs, and those with parallel workers and JIT")
    add("--seed", type=int, default=1, metavar="N", help="of never-sweep's draws (1)")
    add("--draws", type=int, metavar="N",
        help=f"how many queries never-sweep draws ({sweep.DRAWS})")
    add("--draw", type=int, metavar="K",
        help="run only that draw of never-sweep, and show its plans")
    add("--keep", metavar="DIR", help="keep the cluster in DIR; a later run reuses its "
        "tables and all indexes but xtree's, and with --indexes xtree also GiST's times "
        "for whole jobs")
    add("--reuse", action="store_true", help="with --keep, reuse xtree's indexes too")
    add("--output", metavar="DIR",
        help="where to write results.json, results.md and chart.svg (build/bench)")
    add("--append", action="store_true", help="keep other workloads' figures there")
    add("--check-arguments", action="store_true", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.draw is not None:
        arguments.only = ["never-sweep"]
    return arguments


def prepare(context: Context, reuse: bool) -> str:
    """Make the database ready, and describe the machine and the server."""
    with Session() as session:
        if not reuse:
            session.run("DROP EXTENSION IF EXISTS xtree CASCADE")
        extensions = ["postgis", "cube", "btree_gist", "pg_prewarm"]
        if "xtree" in context.methods:
            extensions += ["xtree", "xtree_cube"]
        for extension in extensions:
            session.run(f"CREATE EXTENSION IF NOT EXISTS {extension}")
        session.run(f"""
            ALTER DATABASE postgres SET search_path = public, {SCRATCH};
            CREATE TABLE IF NOT EXISTS sample AS SELECT {context.one_in} AS one_in""")
        if session.number("SELECT one_in FROM sample") != context.one_in:
            raise Failure("a kept cluster serves runs with --quick or without, not both")
        server = session.run("""
            SELECT format('PostgreSQL %s, PostGIS %s, shared_buffers = %s',
                split_part(current_setting('server_version'), ' ', 1),
                postgis_lib_version(), current_setting('shared_buffers'))""")
    models = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2 ** 30
    return (f"{os.cpu_count()} cores of {models[0] if models else os.uname().machine}, "
            f"{memory:.0f} GB; {server}"
            + ("; a fifth of the data" if context.one_in > 1 else ""))


def tidy() -> None:
    """Undo whatever a workload changed, even one that was cut off."""
    with Session() as session:
        session.run(f"""
            DROP SCHEMA IF EXISTS {SCRATCH} CASCADE;
            CREATE SCHEMA {SCRATCH};
            UPDATE pg_index SET indisvalid = true WHERE NOT indisvalid;
            ALTER SYSTEM RESET ALL;
            SELECT pg_reload_conf()""")


def run(context: Context, name: str, workload: Workload) -> list[Figure]:
    figures = []
    start = time.monotonic()
    context.session = Session()
    try:
        for figure in workload(context):
            figures.append(figure)
            print("   " + report.line(report.cells(figure)), file=sys.stderr)
    finally:
        context.session.close()
        tidy()
    say(f"{name} took {time.monotonic() - start:.0f} s")
    return figures


def main() -> int:
    arguments = parse_arguments()
    if arguments.check_arguments:
        print(*([] if arguments.scale else arguments.only))
        return 0
    workloads = {name: WORKLOADS[name] for name in arguments.only}
    if arguments.scale:
        workloads = {f"scale-{size}": partial(scale.scale, millions=size)
                     for size in arguments.scale}
    one_in = 5 if arguments.quick else 1
    context = Context(arguments.indexes, one_in, Options(
        arguments.plain, arguments.seed, arguments.draws or sweep.DRAWS // one_in,
        arguments.draw))
    setting = prepare(context, arguments.reuse)
    tidy()

    output = Path(arguments.output)
    results = report.read(output) if arguments.append else {}
    failed = []
    for name, workload in workloads.items():
        try:
            results[name] = run(context, name, workload)
        except Failure as failure:
            say(f"{name} FAILED: {failure}")
            results.pop(name, None)
            failed.append(name)
        results.pop(SUMMARY, None)
        results[SUMMARY] = list(summaries(results))
        report.write(output, results, setting)

    print(f"\n{setting}\n\n{report.line(report.HEADINGS)}")
    for name in (*workloads, SUMMARY):
        for figure in results.get(name, []):
            print(report.line(report.cells(figure)))
    print("\nA ratio says how many times better xtree is; beside a target with ≤, "
          f"how many times larger.\nThe results are also in {output}.")
    if failed:
        print(f"FAILED: {', '.join(failed)}")
    return 1 if failed else 0


if __name__ == "__main__":
    try:
        sys.exit(main())
    except Failure as error:
        sys.exit(f"bench: {error}")
