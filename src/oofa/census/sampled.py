"""Cells from random descents: the distinct arrays met, and an estimate of each cell's size."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import stats

from oofa.canonical.arrays import Arrays
from oofa.catalogue.cell import Cell, CellKey, Estimate
from oofa.catalogue.ranking import cell_of_arrays
from oofa.census.search_state import root_cell
from oofa.enumerate.job import Job
from oofa.enumerate.sampling import Step, descend
from oofa.enumerate.walk import load_kernels, roots
from oofa.runtime.progress import Progress
from oofa.runtime.stopping import stop_signals

# With fewer descents that reach a level, the interval would rest on next to nothing.
_FEWEST_ARRIVALS = 20


def sampled_cells(
    job: Job,
    descents: int,
    seed: int,
    jobs: int,
    time_limit: float | None,
    progress: Progress,
) -> tuple[list[Cell], bool]:
    """The cells of `job`, and whether a signal cut the descents short."""
    progress(0, 0, "loading the kernels; the first use compiles them")
    load_kernels()
    first = root_cell(job, *roots(job.runs, job.strength), jobs)
    if job.last == 4:
        return [first], False
    descend(Job(12, 6), 0, 0)
    walks: list[dict[int, Step]] = []
    with ThreadPoolExecutor(jobs) as pool, stop_signals(time_limit) as stop:
        while len(walks) < descents and not stop():
            batch = range(len(walks), min(descents, len(walks) + 4 * jobs))
            walks += pool.map(partial(descend, job, seed), batch)
            progress(len(walks), descents, "descents")
    method = f"{len(walks):,} random descents with seed {seed}"
    later = [_cell(job, level, walks, method, jobs) for level in range(5, job.last + 1)]
    return [first, *later], stop.interrupted


def _cell(job: Job, level: int, walks: list[dict[int, Step]], method: str, jobs: int) -> Cell:
    met = [walk[level].arrays for walk in walks if level in walk]
    arrays = Arrays.join([Arrays.none(job.runs, level), *met]).unique()
    cell = cell_of_arrays(CellKey(job.runs, level, job.strength), arrays, method, job.keep, jobs)
    return replace(cell, estimate=_estimate(level, walks, cell.count))


def _estimate(level: int, walks: list[dict[int, Step]], known: int) -> Estimate | None:
    """The mean of the descents, with Student's interval. `known` classes certainly exist."""
    classes = np.array([walk[level].classes if level in walk else 0.0 for walk in walks])
    if np.count_nonzero(classes) < _FEWEST_ARRIVALS:
        return None
    mean = float(classes.mean())
    margin = float(stats.t.ppf(0.975, len(classes) - 1) * stats.sem(classes))
    seconds = sum(step.seconds for walk in walks for m, step in walk.items() if m <= level)
    return Estimate(
        classes=mean,
        low=max(mean - margin, min(known, mean)),
        high=max(mean + margin, known),
        samples=len(walks),
        core_hours=seconds / len(walks) / 3600,
    )
