"""Stops and starts the benchmark's server."""

import os
import subprocess

from .context import Context
from .session import Session


def pg_ctl(*arguments: str) -> None:
    subprocess.run([*os.environ["XTREE_AS_SERVER"].split(), "pg_ctl", "--silent",
                    "--timeout=600", "--log=server.log", *arguments], check=True)


def restart(context: Context, *settings: str) -> None:
    """Restart and reconnect. Each setting, a NAME=VALUE, holds until the next restart."""
    context.session.close()
    pg_ctl("stop")
    pg_ctl("start", *(f"--options=-c {setting}" for setting in settings))
    context.session = Session()
