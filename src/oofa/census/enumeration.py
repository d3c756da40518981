"""Driving a search: resuming it, running its units, reporting progress and storing its cells."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from oofa.catalogue.cell import Cell, CellSummary, Counts, LongCell
from oofa.catalogue.store import CatalogueFile, add_cells, check_destination
from oofa.census.cells import counted_by, estimated_size, root_cell, sampled_cells, search_cells
from oofa.census.journal import Heading, Journal, UnitLog, open_checkpoint, open_journal
from oofa.census.limits import check_sampling, make_job, parse_shard
from oofa.census.old_formats import is_walk_one, walk_for_new_shard
from oofa.census.search_state import SearchState, cell_key, saved_searches, search_name
from oofa.enumerate.job import Job
from oofa.errors import InputError
from oofa.runtime.cores import resolve_jobs
from oofa.runtime.files import StrPath
from oofa.runtime.progress import Progress
from oofa.runtime.stopping import stop_signals
from oofa.validation import check_seed, check_time_limit
from oofa.vocabulary import counted, option

_SECONDS_BETWEEN_ESTIMATES = 2.0


class InterruptedSearch(KeyboardInterrupt):
    """Ctrl-C stopped a search, after what it had found was stored. `cells` describes that."""

    def __init__(self, cells: Counts) -> None:
        super().__init__()
        self.cells = cells


@dataclass(frozen=True)
class _Setup:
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
    setup = _Setup(resolve_jobs(jobs), parse_shard(shard), scheduler, time_limit, report)
    path = None if output is None else Path(output)
    base = None if path is None else check_destination(path, force=force)
    if base and not force and sample is None and (held := _already_held(job, base)):
        setup.note(f"{path} already holds this result; {option('force', True)} computes it again")
        return Counts(held)
    setup.note("loading the kernels; the first use compiles them")
    with open_checkpoint(path) as checkpoint, open_journal(journal, setup.shard) as journal_log:
        if sample is not None:
            cells, interrupted = sampled_cells(job, sample, seed, setup.jobs, time_limit, report)
            counts = _store(job, path, cells, force)
        else:
            logs = [log for log in (checkpoint, journal_log) if log]
            state = _resume(job, walk, base, logs, setup.note, path if shard else None)
            interrupted = _walk(state, logs[-1] if logs else None, setup)
            counts = _store(job, path, _cells(state, setup, path is not None), force, state)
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


def _walk(state: SearchState, log: UnitLog | None, setup: _Setup) -> bool:
    """Do the shard's outstanding units. Returns whether a signal stopped the work."""
    from oofa.enumerate.executors import cluster, run_units, threads

    own = slice(setup.shard[0] - 1, None, setup.shard[1])
    if state.done[own].all():
        return False
    outstanding = (unit for unit in range(len(state.done))[own] if not state.done[unit])
    heading, status = _heading_of(state), _StatusLine(state, own, setup.progress)
    pool = threads(setup.jobs) if setup.scheduler is None else cluster(setup.scheduler)
    with pool as workers, stop_signals(setup.time_limit) as stop:
        for results in run_units(workers, state.job, outstanding, state.bounds, stop):
            for result, seconds in results:
                unit = state.trimmed(result, seconds)
                if log:
                    log.record(heading, unit)
                state.add(unit)
            status.report(len(results))
    return stop.interrupted


def _cells(state: SearchState, setup: _Setup, in_pieces: bool) -> list[Cell | LongCell]:
    from oofa.enumerate.units import roots

    setup.note("ranking")
    job = state.job
    first = root_cell(job, *roots(job.runs, job.strength), setup.jobs)
    return [first, *search_cells(state, setup.jobs, in_pieces=in_pieces)]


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


def _resume(
    job: Job,
    walk: int | None,
    base: CatalogueFile | None,
    logs: Sequence[UnitLog],
    note: Callable[[str], None],
    shard_file: Path | None = None,
) -> SearchState:
    """The search as far as it has come, under `walk` or else the walk that began it."""
    from oofa.enumerate.units import unit_count

    name = search_name(job)
    begun = [(log.path, heading) for log in logs for heading in _headings(log, name)]
    saved = None
    if base and (columns := base.search(name)):
        saved = SearchState.from_columns(columns, base.path)
        begun.append((base.path, _heading_of(saved)))
    if walk is None and begun:
        walk = begun[0][1].walk
    if walk is None and shard_file:
        walk = walk_for_new_shard(name, shard_file, note)
    job = replace(job, walk=walk or job.walk)
    state = SearchState(job, unit_count(job))
    for source, heading in begun:
        _check_division(source, heading, _heading_of(state))
    if saved:
        state, saved.job = saved, job
    for log in logs:
        _replay(log, state, note)
    return state


def _heading_of(state: SearchState) -> Heading:
    return Heading(search_name(state.job), state.job.walk, len(state.done))


def _headings(log: UnitLog, name: str) -> list[Heading]:
    if isinstance(log, Journal) and (heading := log.heading()) and heading.search != name:
        raise InputError(
            f"The journal {log.path} belongs to the search {heading.search}, but these settings"
            f" make {name}. Give the same settings, or another folder."
        )
    return [heading for heading in log.headings() if heading.search == name]


def _check_division(source: Path, saved: Heading, ours: Heading) -> None:
    if saved.walk != ours.walk:
        raise InputError(
            f"{source} holds part of this search under walk {saved.walk}, which cannot be mixed"
            f" with walk {ours.walk}. Go on with it alone, under {option('walk', saved.walk)},"
            " or write somewhere else."
        )
    if saved.units != ours.units:
        raise InputError(
            f"{source} divides this search into {saved.units:,} units, but this release divides it"
            f" into {ours.units:,}, so the two cannot be added up. Write somewhere else."
        )


def _replay(log: UnitLog, state: SearchState, note: Callable[[str], None]) -> None:
    lacking = state.done.copy()
    for unit in log.units(_heading_of(state)):
        state.add(unit)
        lacking[unit.unit] = False
    if log.damaged:
        lines = counted(len(log.damaged), "damaged line")
        note(f"passed over {lines}, from {log.damaged[0]}; any unit lost is done again")
    if isinstance(log, Journal) and lacking.any():
        units = counted(int(lacking.sum()), "finished unit")
        note(f"going on from {units} that only the output holds, and {log.path} does not")


class _StatusLine:
    """Reports on `own`, the units of this shard. The estimates are for the whole search."""

    def __init__(self, state: SearchState, own: slice, progress: Progress) -> None:
        self._state, self._progress = state, progress
        self._done, self._total = int(state.done[own].sum()), len(state.done[own])
        self._detail, self._due = "", 0.0

    def report(self, finished: int) -> None:
        self._done += finished
        if time.monotonic() >= self._due or self._done == self._total:
            levels = filter(None, map(self._level, self._state.levels))
            self._detail = "; ".join([*levels, *self._work_left()])
            self._due = time.monotonic() + _SECONDS_BETWEEN_ESTIMATES
        self._progress(self._done, self._total, self._detail)

    def _level(self, level: int) -> str:
        classes, _ = counted_by(self._state.job, self._state.tallies[level])
        if not classes:
            return ""
        estimate = estimated_size(self._state, level)
        if estimate is None:
            return f"{level} components: {classes:,}"
        error = (estimate.high - estimate.classes) / estimate.classes
        return f"{level} components: {classes:,} of about {estimate.classes:.3g} (+/-{error:.0%})"

    def _work_left(self) -> list[str]:
        if is_walk_one(self._state.job) or not len(self._state.ledger):
            return []
        hours = self._state.ledger.seconds().mean() * (self._total - self._done) / 3600
        return [f"about {hours:,.1f} core-hours to go"] if hours >= 0.1 else []
