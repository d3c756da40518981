"""The cells that an exhaustive search or a random sample establishes, and estimates of their size.

A cell is called complete only if its two counts of labelled arrays agree.
"""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from math import sqrt
from typing import TYPE_CHECKING, Any

import numpy as np

from oofa.canonical.arrays import Arrays
from oofa.catalogue.cell import Cell, CellKey, Estimate, LongCell
from oofa.catalogue.existence import obstacle
from oofa.catalogue.ranking import cell_of_arrays, labelled_count
from oofa.census.old_formats import is_walk_one
from oofa.census.pool import Pool
from oofa.census.search_state import SearchState, cell_key
from oofa.enumerate.job import Job, Tally
from oofa.errors import AuditError
from oofa.orders import Floats
from oofa.runtime.progress import Progress
from oofa.runtime.stopping import stop_signals

if TYPE_CHECKING:
    from oofa.enumerate.sampling import Step

EXHAUSTIVE = "exhaustive search"
PARTIAL = "part of an exhaustive search"
PIECE = 50_000
_SHOWN_UNTIL_FINISHED = 1000
# With fewer draws that find anything, an estimate would rest on next to nothing.
_FEWEST_FINDS = 20


def search_cells(
    state: SearchState, jobs: int = 1, *, in_pieces: bool = False
) -> list[Cell | LongCell]:
    """The cells from five components up, to the number asked for or the first empty one.

    With `in_pieces`, a long cell is ranked only as it is written.
    """
    job, cells = state.job, list[Cell | LongCell]()
    for level, tally in state.tallies.items():
        pool, keep = state.pools[level], job.keep_at(level)
        check_empty(state, level, jobs)
        if not state.finished:
            cells.append(_partial_cell(state, level, jobs))
        elif in_pieces and keep is None and len(pool) > PIECE:
            cells.append(_long_cell(job, tally, pool, jobs))
        else:
            cells.append(level_cell(job, tally, pool.contenders(keep), True, jobs))
        if not tally.classes and job.components is None:
            break
    return cells


def check_empty(state: SearchState, level: int, jobs: int) -> None:
    """If a finished search found no array of `level` components, confirm that there is none. A
    bound may prove it already, and the roots, which are never filtered, need no second look."""
    job, empty = state.job, state.finished and not state.tallies[level].classes
    if empty and level > 5 and not obstacle(job.runs, level, job.strength):
        from oofa.census.certificate import check_no_extension

        check_no_extension(state, level, jobs)


def _partial_cell(state: SearchState, level: int, jobs: int) -> Cell:
    """Where `keep_all_from` keeps every array, only the best are ranked, so that stopping is
    quick. The others wait in the saved search."""
    job = state.job
    if job.keep_all_from and level >= job.keep_all_from:
        job = replace(job, keep_all_from=None, keep=max(job.keep or 0, _SHOWN_UNTIL_FINISHED))
    arrays = state.pools[level].contenders(job.keep_at(level))
    cell = level_cell(job, state.tallies[level], arrays, False, jobs)
    return replace(cell, estimate=estimated_size(state, level))


def _long_cell(job: Job, tally: Tally, pool: Pool, jobs: int) -> LongCell:
    key = cell_key(job, pool.components)

    def pieces() -> Iterator[Cell]:
        for arrays in pool.by_alias(PIECE):
            _check_kept(key, len(arrays.unique()), len(arrays))
            yield cell_of_arrays(key, arrays, EXHAUSTIVE, None, jobs)

    counts = _counts(job, key, tally, complete=True)
    _check_kept(key, len(pool), counts["count"])
    return LongCell(key=key, stored=len(pool), method=EXHAUSTIVE, pieces=pieces, **counts)


def estimated_size(state: SearchState, level: int) -> Estimate | None:
    """The count at the end of an unfinished search. From walk 2 on, the units are shuffled, so
    those that are done are a simple random sample."""
    if is_walk_one(state.job) or state.finished or not len(state.ledger):
        return None
    units = len(state.done)
    counts = state.ledger.counts(level, "distinct_classes" if state.job.distinct else "classes")
    hours = float(state.ledger.seconds().mean()) * units / 3600
    return estimate_from(
        counts.astype(float) * units, int(counts.sum()), hours, len(counts) / units
    )


def level_cell(job: Job, tally: Tally, arrays: Arrays, complete: bool, jobs: int = 1) -> Cell:
    """The ranked cell of one level."""
    key = cell_key(job, arrays.orders.shape[2])
    counts, keep = _counts(job, key, tally, complete), job.keep_at(key.components)
    cell = cell_of_arrays(key, arrays, EXHAUSTIVE if complete else PARTIAL, keep, jobs)
    if complete:
        expected = counts["count"] if keep is None else min(counts["count"], keep)
        _check_kept(key, cell.stored, expected)
        _check_kept(key, len(set(cell.ids.tolist())), expected)
    return replace(cell, **counts)


def _counts(job: Job, key: CellKey, tally: Tally, complete: bool) -> dict[str, Any]:
    if complete and tally.labelled != tally.by_parents:
        raise AuditError(
            f"The two counts of labelled arrays for {key} differ: {tally.labelled:,} by classes"
            f" and {tally.by_parents:,} by parents. Nothing was stored."
        )
    count, labelled = counted_by(job, tally)
    return {
        "count": count,
        "labelled": labelled,
        "complete": complete,
        "enumerated": True,
        "stored_are_best": complete,
        "labelled_by_parents": tally.by_parents if complete and not job.distinct else None,
    }


def _check_kept(key: CellKey, kept: int, expected: int) -> None:
    if kept != expected:
        raise AuditError(
            f"The search kept {kept:,} different arrays of {key} where it should have"
            f" {expected:,}. Nothing was stored."
        )


def counted_by(job: Job, tally: Tally) -> tuple[int, int]:
    """The classes and labelled arrays of `tally` that belong in the job's cell."""
    if job.distinct:
        return tally.distinct_classes, tally.distinct_labelled
    return tally.classes, tally.labelled


def root_cell(job: Job, roots: Arrays, labelled: int, jobs: int = 1) -> Cell:
    """The four-component cell, given its classes and the direct count of labelled arrays."""
    distinct = roots.take(roots.repeat_free())
    tally = Tally(
        len(roots), labelled_count(roots), labelled, len(distinct), labelled_count(distinct)
    )
    return level_cell(job, tally, distinct if job.distinct else roots, True, jobs)


def sampled_cells(
    job: Job,
    descents: int,
    seed: int,
    jobs: int,
    time_limit: float | None,
    progress: Progress,
) -> tuple[list[Cell], bool]:
    """The distinct arrays met in random descents, with an estimate of each cell's size
    (Knuth 1975); and whether a signal cut the descents short."""
    from oofa.enumerate.loading import load_kernels
    from oofa.enumerate.sampling import descend
    from oofa.enumerate.units import roots

    load_kernels(jobs)
    first = root_cell(job, *roots(job.runs, job.strength), jobs)
    if job.last == 4:
        return [first], False
    descend(Job(12, 6), 0, 0)
    paths: list[dict[int, Step]] = []
    with ThreadPoolExecutor(jobs) as pool, stop_signals(time_limit) as stop:
        while len(paths) < descents and not stop():
            batch = range(len(paths), min(descents, len(paths) + 4 * jobs))
            paths += pool.map(partial(descend, job, seed), batch)
            progress(len(paths), descents, "descents")
    method = f"{len(paths):,} random descents with seed {seed}"
    later = [_sampled_cell(job, level, paths, method, jobs) for level in range(5, job.last + 1)]
    return [first, *later], stop.interrupted


def _sampled_cell(
    job: Job, level: int, paths: "list[dict[int, Step]]", method: str, jobs: int
) -> Cell:
    met = [path[level].arrays for path in paths if level in path]
    arrays = Arrays.join([Arrays.none(job.runs, level), *met]).unique()
    key = CellKey(job.runs, level, job.strength)
    cell = cell_of_arrays(key, arrays, method, job.keep_at(level), jobs)
    return replace(cell, estimate=_knuth_estimate(level, paths, cell.count))


def _knuth_estimate(level: int, paths: "list[dict[int, Step]]", known: int) -> Estimate | None:
    classes = np.array([path[level].classes if level in path else 0.0 for path in paths])
    seconds = sum(step.seconds for path in paths for m, step in path.items() if m <= level)
    return estimate_from(classes, known, seconds / max(len(paths), 1) / 3600)


def estimate_from(
    draws: Floats, known: int, core_hours: float, share: float = 0.0
) -> Estimate | None:
    """The mean of `draws`, each an unbiased estimate, with a range of two standard errors.

    `known` classes certainly exist. `share` is the part of a finite population that was drawn.
    """
    if np.count_nonzero(draws) < _FEWEST_FINDS:
        return None
    mean = float(draws.mean())
    margin = 2 * float(draws.std(ddof=1)) * sqrt((1 - share) / len(draws))
    return Estimate(
        classes=mean,
        low=max(mean - margin, min(known, mean)),
        high=max(mean + margin, known),
        samples=len(draws),
        core_hours=core_hours,
    )
