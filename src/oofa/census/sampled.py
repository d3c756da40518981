"""Cells from random descents: the distinct arrays met, and an estimate of each cell's size."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial

import numpy as np

from oofa.canonical.arrays import Arrays
from oofa.catalogue.cell import Cell, CellKey, Estimate
from oofa.catalogue.ranking import cell_of_arrays
from oofa.census.cells import root_cell
from oofa.census.estimates import estimate_from
from oofa.enumerate.job import Job
from oofa.enumerate.sampling import Step, descend
from oofa.enumerate.units import roots
from oofa.enumerate.walk import load_kernels
from oofa.runtime.progress import Progress
from oofa.runtime.stopping import stop_signals


def sampled_cells(
    job: Job,
    descents: int,
    seed: int,
    jobs: int,
    time_limit: float | None,
    progress: Progress,
) -> tuple[list[Cell], bool]:
    """The cells of `job`, and whether a signal cut the descents short."""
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
    key = CellKey(job.runs, level, job.strength)
    cell = cell_of_arrays(key, arrays, method, job.keep_at(level), jobs)
    return replace(cell, estimate=_estimate(level, walks, cell.count))


def _estimate(level: int, walks: list[dict[int, Step]], known: int) -> Estimate | None:
    classes = np.array([walk[level].classes if level in walk else 0.0 for walk in walks])
    seconds = sum(step.seconds for walk in walks for m, step in walk.items() if m <= level)
    return estimate_from(classes, known, seconds / max(len(walks), 1) / 3600)
