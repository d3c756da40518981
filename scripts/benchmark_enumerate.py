"""Time enumeration against its targets: `python scripts/benchmark_enumerate.py [PART...]`.

The parts are 24, 36, seven and dask; by default, all.

The baseline is CP-SAT listing each parent's extensions, and a pynauty certificate for each.
Its time is projected from a seeded sample of the five- and six-component parents. It leaves out
the four- and seven-component parents, which favours the baseline.
"""

import json
import statistics
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from baseline import extensions
from timing import measure, print_header, print_row

from oofa import Design
from oofa.canonical.nauty import certificate
from oofa.catalogue.cell import CellKey
from oofa.catalogue.store import CatalogueFile
from oofa.enumerate.executors import run_units, threads
from oofa.enumerate.extend import extend_parents
from oofa.enumerate.job import Job
from oofa.enumerate.walk import load_kernels, root_candidates, roots, unit_count

SAMPLED_PARENTS = 40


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
        root_candidates.cache_clear()
        start = time.perf_counter()
        for _ in run_units(workers, job, iter(range(unit_count(job))), {}, bool):
            pass
        return time.perf_counter() - start


def twenty_four(folder: Path) -> None:
    one, two = (statistics.median(search_seconds(jobs) for _ in range(5)) for jobs in (1, 2))
    baseline = baseline_seconds(5) + baseline_seconds(6)
    print_row("24 runs: baseline, one core, projected", f"{baseline:,.0f} s")
    ratio = baseline / one
    print_row("24 runs: search, one core", f"{one:.2f} s, {ratio:,.0f}x", "1,000x", ratio >= 1000)
    gain = one / two
    print_row("24 runs: search, two cores", f"{two:.2f} s, {gain:.2f}x", "1.7x", gain >= 1.7)
    command = ("enumerate", "--runs", 24, "--jobs", 2, "-o", folder / "24.h5", "--force")
    cache = {"NUMBA_CACHE_DIR": str(folder / "kernels")}
    for name, repeats, limit in (("first use", 1, 60), ("compiled", 3, 10)):
        run = measure(*command, env=cache, repeats=repeats)
        result, met = f"{run.seconds:.1f} s, {run.megabytes:.0f} MB", run.seconds <= limit
        target = f"{limit} s, 500 MB"
        print_row(f"24 runs: whole command, {name}", result, target, met and run.megabytes <= 500)


def thirty_six(folder: Path) -> None:
    for name, limit in (("--count-only", 300), ("--keep 1000", 600)):
        output = folder / f"36-{limit}.h5"
        command = ("enumerate", "-n", 36, "-m", 5, "--jobs", 2, *name.split(), "-o", output)
        run = measure(*command, "--format", "json")
        count = json.loads(run.stdout)[-1]["count"]
        result = f"{run.seconds:.0f} s, {run.megabytes:.0f} MB ({count:,} classes)"
        met = run.seconds <= limit and run.megabytes < 1000
        print_row(f"36 runs, 5 components: `{name}`", result, f"{limit} s, 1 GB", met)


def seven(_: Path) -> None:
    """The cost of the seventh level of 36 runs is that of extending each six-component array."""
    cell = CatalogueFile().read(CellKey(36, 6))
    load_kernels()
    start = time.perf_counter()
    extend_parents(cell.orders[:500], 2, -1, np.zeros(5, np.int64))
    seconds = (time.perf_counter() - start) / 500
    hours = seconds * cell.estimate.classes / 3600
    result = f"{seconds * 1000:.1f} ms, or {hours:,.0f} core-hours for the estimated cell"
    print_row("36 runs: extending one six-component array", result)


def dask(folder: Path) -> None:
    from distributed import LocalCluster

    command = ("enumerate", "-n", 36, "-m", 5, "--count-only", "--shard", "1/2")
    local = measure(*command, "--jobs", 2, "-o", folder / "threads.h5")
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **options) as cluster:
        remote = measure(*command, "--scheduler", cluster.scheduler_address, "-o", folder / "d.h5")
    if remote.stdout != local.stdout:
        raise SystemExit("Dask and threads disagree.")
    extra = remote.seconds / local.seconds - 1
    result = f"{remote.seconds:.0f} s against {local.seconds:.0f} s, {extra:+.0%}"
    print_row(
        "Half of that count: two Dask workers against two threads", result, "25%", extra <= 0.25
    )


if __name__ == "__main__":
    parts = {"24": twenty_four, "36": thirty_six, "seven": seven, "dask": dask}
    print_header()
    with tempfile.TemporaryDirectory() as scratch:
        for part in sys.argv[1:] or parts:
            parts[part](Path(scratch))
