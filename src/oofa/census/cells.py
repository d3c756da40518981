"""The cells that a search establishes. One is called complete only if its two counts agree."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from oofa.canonical.arrays import Arrays
from oofa.catalogue.cell import Cell, CellKey, Estimate, LongCell
from oofa.catalogue.ranking import cell_of_arrays, labelled_count
from oofa.census.estimates import estimate_from
from oofa.census.pool import Pool
from oofa.census.search_state import SearchState, cell_key
from oofa.enumerate.job import Job, Tally
from oofa.errors import AuditError

EXHAUSTIVE = "exhaustive search"
PARTIAL = "part of an exhaustive search"
PIECE = 50_000
_SHOWN_UNTIL_FINISHED = 1000


def search_cells(
    state: SearchState, jobs: int = 1, *, in_pieces: bool = False
) -> list[Cell | LongCell]:
    """The cells from five components up, to the number asked for or the first empty one.

    With `in_pieces`, a long cell is ranked only as it is written.
    """
    job, cells = state.job, list[Cell | LongCell]()
    for level, tally in state.tallies.items():
        pool, keep = state.pools[level], job.keep_at(level)
        if not state.finished:
            cells.append(_partial_cell(state, level, jobs))
        elif in_pieces and keep is None and len(pool) > PIECE:
            cells.append(_long_cell(job, tally, pool, jobs))
        else:
            cells.append(level_cell(job, tally, pool.contenders(keep), True, jobs))
        if not tally.classes and job.components is None:
            break
    return cells


def _partial_cell(state: SearchState, level: int, jobs: int) -> Cell:
    """Where `keep_all_from` keeps every array, only the best are ranked, so that stopping is
    quick. The others wait in the saved search."""
    job = state.job
    if job.keep_all_from and level >= job.keep_all_from:
        job = replace(job, keep_all_from=None, keep=max(job.keep or 0, _SHOWN_UNTIL_FINISHED))
    arrays = state.pools[level].contenders(job.keep_at(level))
    cell = level_cell(job, state.tallies[level], arrays, False, jobs)
    return replace(cell, estimate=projection(state, level))


def _long_cell(job: Job, tally: Tally, pool: Pool, jobs: int) -> LongCell:
    key = cell_key(job, pool.components)

    def pieces() -> Iterator[Cell]:
        for arrays in pool.by_alias(PIECE):
            _check_kept(key, len(arrays.unique()), len(arrays))
            yield cell_of_arrays(key, arrays, EXHAUSTIVE, None, jobs)

    counts = _counts(job, key, tally, complete=True)
    _check_kept(key, len(pool), counts["count"])
    return LongCell(key=key, stored=len(pool), method=EXHAUSTIVE, pieces=pieces, **counts)


def projection(state: SearchState, level: int) -> Estimate | None:
    """The count at the end of an unfinished search. From walk 2 on, the units are shuffled, so
    those that are done are a simple random sample."""
    if state.job.walk == 1 or state.finished or not len(state.ledger):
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
