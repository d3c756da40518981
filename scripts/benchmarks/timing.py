"""What the benchmarks share: timing a whole command, and printing a table of results."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass


@dataclass(frozen=True)
class Measured:
    seconds: float
    megabytes: float
    stdout: str


def measure(*arguments: object, env: dict[str, str] | None = None, repeats: int = 1) -> Measured:
    """Median wall time and peak memory of `oofa ARGUMENTS` in a process of its own (Unix only)."""
    trials = [_measure_once(arguments, env or {}) for _ in range(repeats)]
    return Measured(
        statistics.median(trial.seconds for trial in trials),
        max(trial.megabytes for trial in trials),
        trials[-1].stdout,
    )


def _measure_once(arguments: tuple[object, ...], env: dict[str, str]) -> Measured:
    command = [sys.executable, "-m", "oofa", *map(str, arguments)]
    env = os.environ | {"PYTHONDONTWRITEBYTECODE": ""} | env  # An installed package has bytecode.
    with tempfile.TemporaryFile("w+") as out, tempfile.TemporaryFile("w+") as err:
        start = time.perf_counter()
        process = subprocess.Popen(command, stdout=out, stderr=err, env=env)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        process.returncode = os.waitstatus_to_exitcode(status)
        out.seek(0)
        err.seek(0)
        if process.returncode:
            raise SystemExit(f"{' '.join(command[2:])} failed:\n{err.read()}")
        bytes_per_unit = 1 if sys.platform == "darwin" else 1024
        return Measured(seconds, usage.ru_maxrss * bytes_per_unit / 1e6, out.read())


def print_header() -> None:
    print("| Measure | Result |\n|---|---|")


def print_row(name: str, result: str, target: str = "", met: bool | None = None) -> None:
    """A row of the table. A target that is missed is named on standard error."""
    print(f"| {name} | {result} |", flush=True)
    if met is not None and not met:
        print(f"Missed {target}: {name}", file=sys.stderr)
