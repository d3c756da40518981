"""Time enumeration: `python scripts/benchmarks/benchmark_enumerate.py [PART...] [--peer PROGRAM]`.

The parts are kernel, walk, 24, 36 and dask; by default, all.

The peer is a compiled program that reads 36-run parents, one a line, prints each one's number of
extensions, and writes its mean milliseconds first on standard error. The 24-run baseline is CP-SAT
listing each parent's extensions, and a pynauty certificate for each. Its time is projected from a
seeded sample of the five- and six-component parents. It leaves out the four- and seven-component
parents, which favours the baseline.
"""

import argparse
import json
import statistics
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
from baseline import extensions
from timing import measure, print_header, print_row

from oofa import Design
from oofa.canonical.arrays import NO_BOUND, alias_bound
from oofa.canonical.nauty import certificate
from oofa.catalogue.cell import CellKey
from oofa.catalogue.store import CatalogueFile
from oofa.enumerate.executors import run_units, threads
from oofa.enumerate.growth import Growth
from oofa.enumerate.job import Job
from oofa.enumerate.loading import load_kernels
from oofa.enumerate.units import root_lists, roots, unit_count
from oofa.enumerate.walk import walk_unit

PARENTS = Path(__file__).resolve().parents[2] / "tests" / "enumerate" / "parents36.txt"
SAMPLED_PARENTS = 40
SAMPLED_UNITS = 40
WALK = Job(36, 8, keep=1000, keep_all_from=7)


class Peer:
    """The 300 checked parents, and the program that is timed on them, if there is one."""

    def __init__(self, program: Path | None, folder: Path) -> None:
        lines = [line.split() for line in PARENTS.read_text().splitlines() if line[0] != "#"]
        self.counts = [int(line[0]) for line in lines]
        self.orders = np.array([[list(map(int, run)) for run in line[1:]] for line in lines]) - 1
        self.program, self.input = program, folder / "parents.txt"
        self.input.write_text("".join(" ".join(line[1:]) + "\n" for line in lines))

    def milliseconds(self) -> float:
        if self.program is None:
            return float("nan")
        done = subprocess.run([self.program, self.input], capture_output=True, check=True)
        if list(map(int, done.stdout.split())) != self.counts:
            raise SystemExit("The peer gives other counts.")
        return float(done.stderr.split()[0])


def kernel(peer: Peer, _: Path) -> None:
    growth, ours, theirs = Growth(), [], []
    for _round in range(6):
        start = time.thread_time()
        counts = [n for batch in growth.batches(peer.orders) for n in batch.counts().tolist()]
        ours.append(1000 * (time.thread_time() - start) / len(counts))
        theirs.append(peer.milliseconds())
        if counts != peer.counts:
            raise SystemExit("The kernel gives other counts.")
    own, other = statistics.median(ours[1:]), statistics.median(theirs[1:])
    beside = f", against the peer's {other:.2f} ms: {own / other:.2f} of it" if peer.program else ""
    name = "36 runs: listing the extensions of a parent, one core"
    print_row(name, f"{own:.2f} ms{beside}", "the peer's time", not own > other)


def walk(peer: Peer, _: Path) -> None:
    """The time for each five-component array of some random units, times their known number."""
    load_kernels()
    bounds, seconds, parents, theirs = dict[int, int](), 0.0, 0, []
    for index, unit in enumerate(np.random.default_rng(0).permutation(unit_count(WALK))):
        if index == SAMPLED_UNITS:
            break
        start = time.thread_time()
        result = walk_unit(WALK, int(unit), bounds)
        seconds += time.thread_time() - start
        parents += result.tallies[5].classes if result.tallies else 0
        for level, arrays in result.arrays.items():
            bound = alias_bound(arrays.alias, WALK.keep_at(level))
            bounds[level] = min(bounds.get(level, NO_BOUND), bound)
        if index % 8 == 0:
            theirs.append(peer.milliseconds())
    hours = seconds / parents * CatalogueFile().read(CellKey(36, 5)).count / 3600
    other = statistics.median(theirs)
    beside = f", while the peer takes {other:.2f} ms" if peer.program else ""
    result_text = f"{hours:.0f} core-hours, or {1000 * seconds / parents:.2f} ms a parent{beside}"
    name = f"36 runs through eight components, projected from {parents:,} parents"
    print_row(name, result_text, "120 where the peer takes 2.8 ms", not hours * 2.8 / other > 120)


def baseline_seconds(components: int) -> float:
    cell = CatalogueFile().read(CellKey(24, components))
    sample = np.random.default_rng(0).choice(cell.stored, SAMPLED_PARENTS, replace=False)
    start = time.perf_counter()
    for parent in cell.orders[sample]:
        for child in extensions(parent.tolist()):
            certificate(Design.from_orders(np.array(child) + 1))
    return (time.perf_counter() - start) / SAMPLED_PARENTS * cell.count


def search_seconds(jobs: int) -> float:
    """All levels of the 24-run search, with canonical forms, but no ranking or writing."""
    job = Job(24)
    with threads(jobs) as workers:
        roots.cache_clear()
        root_lists.cache_clear()
        start = time.perf_counter()
        for _ in run_units(workers, job, iter(range(unit_count(job))), {}, bool):
            pass
        return time.perf_counter() - start


def twenty_four(_: Peer, folder: Path) -> None:
    one, two = (statistics.median(search_seconds(jobs) for _ in range(5)) for jobs in (1, 2))
    baseline = baseline_seconds(5) + baseline_seconds(6)
    print_row("24 runs: baseline, one core, projected", f"{baseline:,.0f} s")
    ratio = baseline / one
    print_row("24 runs: search, one core", f"{one:.2f} s, {ratio:,.0f}x", "3,000x", ratio >= 3000)
    gain = one / two
    print_row("24 runs: search, two cores", f"{two:.2f} s, {gain:.2f}x", "1.7x", gain >= 1.7)
    command = ("enumerate", "--runs", 24, "--jobs", 2, "-o", folder / "24.h5", "--force")
    cache = {"NUMBA_CACHE_DIR": str(folder / "kernels")}
    for name, repeats, limit in (("first use", 1, 36), ("compiled", 3, 10)):
        run = measure(*command, env=cache, repeats=repeats)
        result, met = f"{run.seconds:.1f} s, {run.megabytes:.0f} MB", run.seconds <= limit
        target = f"{limit} s, 500 MB"
        print_row(f"24 runs: whole command, {name}", result, target, met and run.megabytes <= 500)


def thirty_six(_: Peer, folder: Path) -> None:
    for name, limit in (("--count-only", 41), ("--keep 1000", 600)):
        output = folder / f"36-{limit}.h5"
        command = ("enumerate", "-n", 36, "-m", 5, "--jobs", 2, *name.split(), "-o", output)
        run = measure(*command, "--format", "json")
        count = json.loads(run.stdout)[-1]["count"]
        result = f"{run.seconds:.0f} s, {run.megabytes:.0f} MB ({count:,} classes)"
        met = run.seconds <= limit and run.megabytes < 1000
        print_row(f"36 runs, 5 components: `{name}`", result, f"{limit} s, 1 GB", met)


def dask(_: Peer, folder: Path) -> None:
    """The workers run without the nanny's memory trimming, as the manual advises."""
    from dask import config
    from distributed import LocalCluster

    command = ("enumerate", "-n", 36, "-m", 5, "--count-only", "--shard", "1/2", "--format", "json")
    local = measure(*command, "--jobs", 2, "-o", folder / "threads.h5")
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    untrimmed = {"distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": None}
    with config.set(untrimmed), LocalCluster(n_workers=2, **options) as cluster:
        remote = measure(*command, "--scheduler", cluster.scheduler_address, "-o", folder / "d.h5")
    counts = [[(c["count"], c["labelled"]) for c in json.loads(r.stdout)] for r in (remote, local)]
    if counts[0] != counts[1]:
        raise SystemExit("Dask and threads disagree.")
    extra = remote.seconds / local.seconds - 1
    result = f"{remote.seconds:.0f} s against {local.seconds:.0f} s, {extra:+.0%}"
    print_row(
        "Half of that count: two Dask workers against two threads", result, "25%", extra <= 0.25
    )


PARTS = {"kernel": kernel, "walk": walk, "24": twenty_four, "36": thirty_six, "dask": dask}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    parser.add_argument("--peer", type=Path, metavar="PROGRAM")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"unknown part {', '.join(sorted(unknown))}")
    print_header()
    with tempfile.TemporaryDirectory() as scratch:
        for part in options.parts or PARTS:
            PARTS[part](Peer(options.peer, Path(scratch)), Path(scratch))
