"""The store's own figures, which bench/engine.c measures without a server."""

import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

from .context import Context
from .figures import Figure
from .session import Failure

PROGRAM = Path(__file__).parent.parent / "engine"


def engine(context: Context) -> Iterator[Figure]:
    if "xtree" not in context.methods:
        return
    if not PROGRAM.exists():
        raise Failure(f"{PROGRAM} is not built")
    with tempfile.TemporaryDirectory(dir=".") as directory:
        done = subprocess.run([PROGRAM, directory], stdout=subprocess.PIPE, text=True)
    if done.returncode != 0:
        raise Failure(f"{PROGRAM} failed")
    for line in done.stdout.splitlines():
        label, value, unit, limit = line.split("\t")
        yield Figure(f"engine: {label}", unit, {"xtree": float(value)},
                     limit=float(limit), baseline="")
