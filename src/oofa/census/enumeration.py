"""Driving a search and storing what it finds."""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from oofa.catalogue.cell import Cell, CellKey, CellSummary
from oofa.catalogue.store import CatalogueFile, Columns, add_cells, check_destination
from oofa.census.checkpoint import Checkpoint, open_checkpoint
from oofa.census.limits import check_job, parse_shard
from oofa.census.search_state import SearchState, root_cell, search_name
from oofa.enumerate.job import Job
from oofa.errors import InputError
from oofa.orders import Ints
from oofa.runtime.cores import resolve_jobs
from oofa.runtime.files import StrPath
from oofa.runtime.progress import Progress
from oofa.runtime.stopping import stop_signals


class InterruptedSearch(KeyboardInterrupt):
    """Ctrl-C stopped a search, after what it had found was stored. `cells` describes that."""

    def __init__(self, cells: list[CellSummary]) -> None:
        super().__init__()
        self.cells = cells


@dataclass(frozen=True)
class _Means:
    """How to run a search. None of this changes its result."""

    jobs: int
    scheduler: str | None
    time_limit: float | None
    progress: Progress


def enumerate_arrays(
    runs: int,
    *,
    components: int | None = None,
    strength: int = 2,
    output: StrPath | None = None,
    distinct: bool = False,
    count_only: bool = False,
    keep: int | None = None,
    shard: str | None = None,
    sample: int | None = None,
    seed: int = 0,
    jobs: int | None = None,
    scheduler: str | None = None,
    time_limit: float | None = None,
    force: bool = False,
    progress: Progress | None = None,
) -> list[CellSummary]:
    """Enumerate the orthogonal arrays of `runs` runs up to relabelling and reversal.

    The arrays of 4 to `components` components (by default, until none is left) are ranked and
    added to the catalogue `output`. The arguments are the options of `oofa enumerate`. Returns
    those cells as the catalogue now holds them: read `complete` before citing a `count`.
    `progress(done, total, detail)` is called as the work goes on.

    >>> [cell.count for cell in enumerate_arrays(12, count_only=True)]
    [2, 2, 0]
    """
    if count_only and keep is not None:
        raise InputError("--count-only stores no arrays, so it cannot go with --keep.")
    job = Job(runs, components, strength, distinct, 0 if count_only else keep)
    if components is not None and components < 1:
        raise InputError(f"The number of components must be positive, not {components}.")
    check_job(job, sampling=sample is not None)
    part = parse_shard(shard)
    _check_options(job, output, sample, shard is not None or scheduler is not None)
    means = _Means(resolve_jobs(jobs), scheduler, time_limit, progress or (lambda *_: None))
    path = None if output is None else Path(output)
    base = None if path is None else check_destination(path, force=force)
    if base and not force and sample is None and (held := _already_held(job, base)):
        means.progress(0, 0, f"{path} already holds this result; --force computes it again")
        return held
    with open_checkpoint(path, search_name(job)) as checkpoint:
        if sample is not None:
            cells, interrupted = _sample(job, sample, seed, means)
            summaries = _store(job, path, cells, {}, force)
        else:
            state = _resume(job, base, checkpoint, means)
            interrupted = _walk(state, part, checkpoint, means)
            saved = {search_name(job): None if state.finished else state.to_columns()}
            summaries = _store(job, path, _cells(state, means), saved, force)
            checkpoint.clear()
    if interrupted:
        raise InterruptedSearch(summaries)
    return summaries


def _check_options(job: Job, output: StrPath | None, sample: int | None, shared: bool) -> None:
    if sample is None and output is None and job.keep != 0:
        raise InputError("Name a catalogue to write with -o FILE, or ask for --count-only.")
    if sample is None:
        return
    if sample < 1:
        raise InputError(f"--sample is a number of descents, at least 1; not {sample}.")
    if shared or job.distinct:
        raise InputError("--sample cannot go with --shard, --scheduler or --distinct.")
    if job.components is None:
        raise InputError("--sample needs --components, the size at which each descent ends.")


def _already_held(job: Job, base: CatalogueFile) -> list[CellSummary]:
    """The job's cells, if `base` holds all that the job would give."""
    held = {summary.key: summary for summary in base.summaries()}
    cells = []
    for level in range(4, job.last + 1):
        cell = held.get(CellKey(job.runs, level, job.strength, job.distinct))
        if cell is None or not cell.complete:
            return []
        wanted = cell.count if job.keep is None else min(job.keep, cell.count)
        if wanted > (cell.stored if cell.stored_are_best else 0):
            return []
        cells.append(cell)
        if not cell.count and job.components is None and not job.distinct:
            break
    return cells


def _resume(
    job: Job, base: CatalogueFile | None, checkpoint: Checkpoint, means: _Means
) -> SearchState:
    means.progress(0, 0, "loading the kernels; the first use compiles them")
    from oofa.enumerate.walk import unit_count

    state = SearchState(job, unit_count(job))
    if base and (saved := base.searches().get(search_name(job))):
        state.absorb(SearchState.from_columns(saved, base.path))
    for result in checkpoint.results():
        state.add(result)
    return state


def _walk(state: SearchState, part: tuple[int, int], checkpoint: Checkpoint, means: _Means) -> bool:
    """Do the shard's outstanding units. Returns whether a signal stopped the work."""
    from oofa.enumerate.executors import cluster, run_units, threads

    own = np.arange(len(state.done))[part[0] - 1 :: part[1]]
    outstanding = own[~state.done[own]]
    if not len(outstanding):
        return False
    pool = threads(means.jobs) if means.scheduler is None else cluster(means.scheduler)
    with pool as workers, stop_signals(means.time_limit) as stop:
        report = _reporter(state, own, means.progress)
        for results in run_units(workers, state.job, map(int, outstanding), state.bounds, stop):
            for result in results:
                checkpoint.record(result)
                state.add(result)
            report(len(results))
    return stop.interrupted


def _reporter(state: SearchState, own: Ints, progress: Progress) -> Callable[[int], None]:
    def classes() -> int:
        return sum(tally.classes for tally in state.tallies.values())

    done, start, found_before = int(state.done[own].sum()), time.monotonic(), classes()

    def report(finished: int) -> None:
        nonlocal done
        done += finished
        rate = (classes() - found_before) / max(time.monotonic() - start, 1e-3)
        progress(done, len(own), f"{classes():,} arrays, {rate:,.0f} a second")

    return report


def _cells(state: SearchState, means: _Means) -> list[Cell]:
    from oofa.enumerate.walk import roots

    means.progress(0, 0, "ranking")
    job = state.job
    return [root_cell(job, *roots(job.runs, job.strength), means.jobs), *state.cells(means.jobs)]


def _sample(job: Job, descents: int, seed: int, means: _Means) -> tuple[list[Cell], bool]:
    from oofa.census.sampled import sampled_cells

    return sampled_cells(job, descents, seed, means.jobs, means.time_limit, means.progress)


def _store(
    job: Job,
    path: Path | None,
    cells: list[Cell],
    searches: Mapping[str, Columns | None],
    force: bool,
) -> list[CellSummary]:
    if path is None:
        return list(cells)
    add_cells(path, cells, keep=job.keep, searches=searches, force=force)
    keys = {cell.key for cell in cells}
    return [summary for summary in CatalogueFile(path).summaries() if summary.key in keys]
