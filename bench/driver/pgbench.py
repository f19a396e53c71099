"""Runs a script under pgbench, for its summary or the time of each transaction."""

import os
import subprocess
import tempfile
from pathlib import Path

from .session import Failure, Settings

SECONDS = 1


def summary(script: str, settings: Settings, clients: int, seed: int, *options: str,
            directory: str = ".") -> str:
    server_options = " ".join(f"-c {name}={value}" for name, value in settings.items())
    done = subprocess.run(
        ["pgbench", "--no-vacuum", "--protocol=prepared", "--file=-", *options,
         f"--time={SECONDS}", f"--client={clients}", f"--random-seed={seed}"],
        input=script, cwd=directory, capture_output=True, text=True,
        env={**os.environ, "PGOPTIONS": server_options})
    if done.returncode != 0:
        raise Failure(f"pgbench failed: {done.stderr}")
    return done.stdout


def latencies(script: str, settings: Settings, clients: int,
              seed: int = 1) -> list[float]:
    """Microseconds for each transaction but a client's first, which loads PostGIS."""
    times = []
    with tempfile.TemporaryDirectory(dir=".") as directory:
        summary(script, settings, clients, seed, "--log", directory=directory)
        started = set()
        for log in Path(directory).iterdir():
            for line in log.read_text().splitlines():
                client, _, microseconds = line.split()[:3]
                if client in started:
                    times.append(float(microseconds))
                started.add(client)
    return times
