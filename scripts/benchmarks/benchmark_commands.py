"""Time the everyday commands: `python scripts/benchmarks/benchmark_commands.py`.

Each is a whole process. "First use" runs a fresh copy of the package, which has no bytecode and
no compiled kernels. "Later" is the median of five further runs of that copy.
"""

import json
import shutil
import tempfile
from pathlib import Path

import numpy as np
from timing import measure, print_header, print_row

import oofa

Case = tuple[str, float | None, list[object]]


def best_id(runs: int, components: int) -> str:
    found = measure("query", "-n", runs, "-m", components, "--top", 1, "--format", "json")
    return json.loads(found.stdout)[0]["id"]


def cases(folder: Path) -> list[Case]:
    """What is timed, the target in seconds if there is one, and the arguments."""
    small, large = folder / "small.csv", folder / "large.csv"
    ids = {components: best_id(24, components) for components in (4, 5, 6, 7)}
    measure("export", ids[6], "-o", small)
    orders = np.argsort(np.random.default_rng(0).random((600, 20))) + 1
    np.savetxt(large, orders, fmt="%d", delimiter=",")
    query = ["query", "-n", 24, "-m", 6]
    front = ["--where", "d_quadratic > 0.9", "--pareto", "alias,d_quadratic,d_proj4_interactions"]
    return [
        ("table", 1, ["table"]),
        ("query 24x6", 1, query),
        ("query 24x6, filter and Pareto front", 1, [*query, *front]),
        ("query 24x5, estimates", 1, ["query", "-n", 24, "-m", 5, "--estimates", "neighbour"]),
        ("query 24x6, all 22,651 as JSON", None, [*query, "--all", "--format", "json"]),
        *((f"show 24x{components}", 1, ["show", name]) for components, name in ids.items()),
        ("export to CSV", 1, ["export", ids[6], "-o", folder / "sheet.csv", "--force"]),
        ("export to XLSX", 1, ["export", ids[6], "-o", folder / "sheet.xlsx", "--force"]),
        ("check 24x6", 2, ["check", small]),
        ("check 600x20, pwo", 10, ["check", large, "--model", "pwo"]),
        ("check 600x20, every model", None, ["check", large]),
    ]


def fresh_install(folder: Path) -> dict[str, str]:
    """The environment in which `oofa` is a copy in `folder` that has never run."""
    source = Path(oofa.__file__).parent
    shutil.copytree(source, folder / "oofa", ignore=shutil.ignore_patterns("__pycache__"))
    return {
        "PYTHONPATH": str(folder),
        "NUMBA_CACHE_DIR": str(folder / "kernels"),
    }


def main() -> None:
    print_header()
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        for number, (name, target, arguments) in enumerate(cases(folder)):
            env = fresh_install(folder / f"install{number}")
            first = measure(*arguments, env=env).seconds
            later = measure(*arguments, env=env, repeats=5).seconds
            result = f"first use {first:.2f} s, later {later:.2f} s"
            if target is None:
                print_row(name, result)
            else:
                print_row(name, result, f"under {target} s", max(first, later) < target)


if __name__ == "__main__":
    main()
