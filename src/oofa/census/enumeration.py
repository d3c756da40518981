"""Driving a search and storing what it finds."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from oofa.catalogue.cell import Cell, CellSummary, Counts, LongCell
from oofa.catalogue.store import CatalogueFile, add_cells, check_destination
from oofa.census.cells import root_cell, search_cells
from oofa.census.checkpoint import open_checkpoint
from oofa.census.journal import UnitLog, open_journal
from oofa.census.limits import check_sampling, make_job, parse_shard
from oofa.census.resuming import heading_of, resume
from oofa.census.search_state import SearchState, cell_key, saved_searches, search_name
from oofa.census.status import StatusLine
from oofa.enumerate.job import Job
from oofa.runtime.cores import resolve_jobs
from oofa.runtime.files import StrPath
from oofa.runtime.progress import Progress
from oofa.runtime.stopping import stop_signals
from oofa.validation import check_seed, check_time_limit
from oofa.vocabulary import option


class InterruptedSearch(KeyboardInterrupt):
    """Ctrl-C stopped a search, after what it had found was stored. `cells` describes that."""

    def __init__(self, cells: Counts) -> None:
        super().__init__()
        self.cells = cells


@dataclass(frozen=True)
class _Means:
    """How to run a search. None of this changes the result of a whole one."""

    jobs: int
    shard: tuple[int, int]
    scheduler: str | None
    time_limit: float | None
    progress: Progress

    def note(self, text: str) -> None:
        self.progress(0, 0, text)


def enumerate_arrays(
    runs: int,
    *,
    components: int | None = None,
    strength: int = 2,
    output: StrPath | None = None,
    distinct: bool = False,
    count_only: bool = False,
    keep: int | None = None,
    keep_all_from: int | None = None,
    journal: StrPath | None = None,
    shard: str | None = None,
    walk: int | None = None,
    sample: int | None = None,
    seed: int = 0,
    jobs: int | None = None,
    scheduler: str | None = None,
    time_limit: float | None = None,
    force: bool = False,
    progress: Progress | None = None,
) -> Counts:
    """Enumerate the orthogonal arrays of one run size, up to relabelling and reversal.

    With `output` or `journal`, the same call takes up a search that was stopped.

    Parameters
    ----------
    runs : int
        A multiple of 12, or of 24 at strength 3.
    components : int, optional
        List the arrays of 4 up to this many components. By default, go on until none is left.
    strength : {2, 3}
    output : path, optional
        A catalogue to write or add to. Without one, the arrays are returned in memory.
    distinct : bool
        Take only the arrays that repeat no run.
    count_only : bool
        Keep no arrays.
    keep : int, optional
        Keep only this many of the best arrays of each cell.
    keep_all_from : int, optional
        In spite of `keep` or `count_only`, keep every array of at least this many components.
    journal : path, optional
        A folder that records each finished unit for good, as text fit for version control.
    shard : str, optional
        "I/N" does part I of N, for `merge` to join.
    walk : int, optional
        The version of the division into units. By default, that of the search already begun.
    sample : int, optional
        Make this many random descents in place of a search, and estimate each cell's size.
    seed : int
        The seed of the descents.
    jobs : int, optional
        The number of threads; by default, one for each core.
    scheduler : str, optional
        The address of a Dask scheduler whose workers are to do the units.
    time_limit : float, optional
        Stop after this many seconds, and store what is finished.
    force : bool
        Compute finished cells again, or replace a file that is not a catalogue.
    progress : callable, optional
        Called as `progress(done, total, detail)`. With a total of 0, `detail` is a note.

    Returns
    -------
    list of CellSummary
        One for each number of components, as the catalogue now holds them. Read `complete` before
        citing a `count`. Without `output`, each cell also holds its arrays, best first, as
        `designs()`, `ids` and `criteria`, and `to_frame("arrays")` lists them all.

    Examples
    --------
    >>> cells = enumerate_arrays(12)
    >>> [cell.count for cell in cells]
    [2, 2, 0]
    >>> cells[1].designs()[0]
    <Design: 12 runs of 5 components>
    """
    job = make_job(
        Job(runs, components, strength, distinct, keep, keep_all_from),
        count_only=count_only,
        walk=walk,
        sampling=sample is not None,
    )
    check_seed(seed)
    check_time_limit(time_limit)
    if sample is not None:
        check_sampling(job, sample, shard=shard, scheduler=scheduler, journal=journal, walk=walk)
    report = progress or (lambda *_: None)
    means = _Means(resolve_jobs(jobs), parse_shard(shard), scheduler, time_limit, report)
    path = None if output is None else Path(output)
    base = None if path is None else check_destination(path, force=force)
    if base and not force and sample is None and (held := _already_held(job, base)):
        means.note(f"{path} already holds this result; {option('force', True)} computes it again")
        return Counts(held)
    means.note("loading the kernels; the first use compiles them")
    with open_checkpoint(path) as checkpoint, open_journal(journal, means.shard) as lasting:
        if sample is not None:
            cells, interrupted = _sample(job, sample, seed, means)
            counts = _store(job, path, cells, force)
        else:
            logs = [log for log in (checkpoint, lasting) if log]
            state = resume(job, walk, base, logs, means.note, path if shard else None)
            interrupted = _walk(state, logs[-1] if logs else None, means)
            counts = _store(job, path, _cells(state, means, path is not None), force, state)
            if checkpoint:
                checkpoint.clear(search_name(job))
    if interrupted:
        raise InterruptedSearch(counts)
    return counts


def _already_held(job: Job, base: CatalogueFile) -> list[CellSummary]:
    """The job's cells, if `base` holds all that the job would give."""
    held = {summary.key: summary for summary in base.summaries()}
    cells = []
    for level in range(4, job.last + 1):
        cell, keep = held.get(cell_key(job, level)), job.keep_at(level)
        if cell is None or not cell.complete:
            return []
        wanted = cell.count if keep is None else min(keep, cell.count)
        if wanted > cell.known_best:
            return []
        cells.append(cell)
        if not cell.count and job.components is None and not job.distinct:
            break
    return cells


def _walk(state: SearchState, log: UnitLog | None, means: _Means) -> bool:
    """Do the shard's outstanding units. Returns whether a signal stopped the work."""
    from oofa.enumerate.executors import cluster, run_units, threads

    own = slice(means.shard[0] - 1, None, means.shard[1])
    if state.done[own].all():
        return False
    outstanding = (unit for unit in range(len(state.done))[own] if not state.done[unit])
    heading, status = heading_of(state), StatusLine(state, own, means.progress)
    pool = threads(means.jobs) if means.scheduler is None else cluster(means.scheduler)
    with pool as workers, stop_signals(means.time_limit) as stop:
        for results in run_units(workers, state.job, outstanding, state.bounds, stop):
            for result, seconds in results:
                unit = state.trimmed(result, seconds)
                if log:
                    log.record(heading, unit)
                state.add(unit)
            status.report(len(results))
    return stop.interrupted


def _cells(state: SearchState, means: _Means, in_pieces: bool) -> list[Cell | LongCell]:
    from oofa.enumerate.units import roots

    means.note("ranking")
    job = state.job
    first = root_cell(job, *roots(job.runs, job.strength), means.jobs)
    return [first, *search_cells(state, means.jobs, in_pieces=in_pieces)]


def _sample(job: Job, descents: int, seed: int, means: _Means) -> tuple[list[Cell], bool]:
    from oofa.census.sampled import sampled_cells

    return sampled_cells(job, descents, seed, means.jobs, means.time_limit, means.progress)


def _store(
    job: Job,
    path: Path | None,
    cells: Sequence[Cell | LongCell],
    force: bool,
    state: SearchState | None = None,
) -> Counts:
    if path is None:
        return Counts(cells)
    searches, tallies = saved_searches([state] if state and len(state.done) else [])
    add_cells(path, cells, keep=job.keep, searches=searches, tallies=tallies, force=force)
    keys = {cell.key for cell in cells}
    return Counts(summary for summary in CatalogueFile(path).summaries() if summary.key in keys)
