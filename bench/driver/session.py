"""A database connection, made through psql so that no driver need be installed."""

import subprocess
import sys
import time
from collections.abc import Iterable, Mapping

END = "-- end of output --"

Settings = Mapping[str, str]


class Failure(Exception):
    """A statement failed, a plan missed its index, or two answers differed."""


def say(text: str) -> None:
    print(f"== {text}", file=sys.stderr, flush=True)


class Session:
    """One connection. It ends at its first error, which psql prints."""

    def __init__(self, port: int | None = None) -> None:
        self._psql = subprocess.Popen(
            ["psql", "-XAtq", "-v", "ON_ERROR_STOP=1",
             *([f"--port={port}"] if port else [])],
            stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
        assert self._psql.stdin and self._psql.stdout
        self._input, self._output = self._psql.stdin, self._psql.stdout
        self.run("SET client_min_messages = warning")

    def __enter__(self) -> "Session":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._psql.terminate()
        self._psql.wait()

    def run(self, sql: str, data: Iterable[str] | None = None) -> str:
        """Run statements and return their output; data feeds a COPY FROM STDIN."""
        try:
            self._input.write(f"{sql};\n")
            if data is not None:
                self._input.writelines(data)
                self._input.write("\\.\n")
            self._input.write(f"\\echo {END}\n")
            self._input.flush()
        except BrokenPipeError:
            pass  # psql has ended, which the missing marker shows below
        lines: list[str] = []
        for line in self._output:
            if line.startswith(END):
                return "".join(lines).strip()
            lines.append(line)
        raise Failure(f"this statement failed: {' '.join(sql.split())}")

    def set(self, settings: Settings) -> None:
        self.run(";".join(f"SET {name} = '{value}'" for name, value in settings.items()))

    def number(self, sql: str) -> float:
        return float(self.run(sql))

    def rows(self, table: str) -> int:
        return int(self.run(f"SELECT count(*) FROM {table}"))

    def exists(self, relation: str) -> bool:
        return self.run(f"SELECT to_regclass('{relation}') IS NOT NULL") == "t"

    def has_setting(self, name: str) -> bool:
        return self.run(f"SELECT true FROM pg_settings WHERE name = '{name}'") == "t"

    def timed(self, sql: str) -> tuple[float, str]:
        """Return the seconds that statements take, and their output."""
        start = time.perf_counter()
        output = self.run(sql)
        return time.perf_counter() - start, output

    def seconds(self, sql: str) -> float:
        return self.timed(sql)[0]
