"""Time this checkout beside another: `python scripts/benchmarks/benchmark_release.py OTHER`.

OTHER is a checkout of an earlier commit. Both run in this Python, turn by turn, so that a machine
whose speed drifts treats them alike. The targets are ratios to commit d3fe811.
"""

import argparse
import statistics
import tempfile
from pathlib import Path

from timing import measure, print_header, print_row

HERE = Path(__file__).resolve().parents[2]


def compare(
    name: str,
    target: float,
    arguments: list[object],
    settings: list[list[dict[str, str]]],
    less: list[object] | None = None,
) -> None:
    """Each of `settings` is one turn: the environments of this checkout and of the other. The time
    of the command `less` is taken off."""
    idle = [measure(*less, env=env, repeats=3).seconds if less else 0 for env in settings[0]]
    turns = [[measure(*arguments, env=env) for env in turn] for turn in settings]
    ours, theirs = (
        statistics.median(turn[side].seconds for turn in turns) - idle[side] for side in (0, 1)
    )
    megabytes = max(turn[0].megabytes for turn in turns)
    result = f"{ours:.2f} s against {theirs:.2f} s: {ours / theirs:.2f} of it, {megabytes:.0f} MB"
    print_row(name, result, f"{target} and 1 GB", ours <= target * theirs and megabytes < 1000)


def main(other: Path, folder: Path) -> None:
    def environments(cache: int) -> list[dict[str, str]]:
        return [
            {"PYTHONPATH": str(root / "src"), "NUMBA_CACHE_DIR": str(folder / f"{side}-{cache}")}
            for side, root in enumerate((HERE, other))
        ]

    print_header()
    compiled = environments(0)
    search = ["enumerate", "--runs", 24, "-o", folder / "24.h5", "--force"]
    compare("`enumerate --runs 24`, first use", 0.6, search, [compiled, environments(1)])
    compare("`enumerate --runs 24`, compiled", 0.5, search, [compiled] * 5)
    measure("export", "24x6-fb1efe43", "-o", folder / "sheet.csv", env=compiled[1])
    compare("`check` of a 24 x 6 design", 0.7, ["check", folder / "sheet.csv"], [compiled] * 9)
    audit = ["verify", other / "data" / "walk36", "--jobs", 1]
    recount = [*audit, "--recount", 20, "--seed", 0]
    compare("20 units of the 36-run walk, one core", 0.75, recount, [compiled], less=audit)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("other", type=Path)
    with tempfile.TemporaryDirectory() as scratch:
        main(parser.parse_args().other.resolve(), Path(scratch))
