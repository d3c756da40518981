"""Auditing a catalogue or a journal: its arrays, and the units that its counts rest on."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

import oofa.report
from oofa.canonical.nauty import check_nauty
from oofa.catalogue.audit import CellAudit, audit_cells
from oofa.catalogue.cell import CellKey, CellSummary
from oofa.catalogue.store import CatalogueFile
from oofa.census.cells import check_empty, counted_by
from oofa.census.journal import Journal
from oofa.census.search_state import SearchState, cell_key, search_name
from oofa.enumerate.job import Tally
from oofa.errors import AuditError
from oofa.results import Report, Result
from oofa.runtime.cores import resolve_jobs
from oofa.runtime.files import StrPath
from oofa.runtime.progress import Progress
from oofa.validation import check_seed, whole_number
from oofa.vocabulary import option


@dataclass(frozen=True)
class SearchAudit:
    """One search: of its `units`, `done` are finished and `tallied` have their counts recorded.
    Those in `recounted` were done again."""

    name: str
    walk: int
    units: int
    done: int
    tallied: int
    recounted: tuple[int, ...]
    faults: tuple[str, ...]


@dataclass(frozen=True)
class Audit(Result):
    """What `verify` found in each cell and each search.

    `recount` is the number of units asked for. `untallied` lists the cells whose counts come
    from a search, but for which no unit's tallies are on record.
    """

    def _report(self) -> Report:
        return oofa.report.audit.audit_parts(self)

    cells: tuple[CellAudit, ...]
    searches: tuple[SearchAudit, ...] = ()
    recount: int = 0
    untallied: tuple[CellKey, ...] = ()

    @property
    def passed(self) -> bool:
        """Whether no fault was found."""
        return not any(cell.faults for cell in self.cells) and not any(
            search.faults for search in self.searches
        )

    def to_dict(self) -> dict[str, Any]:
        """What `oofa verify` prints as JSON."""
        return {
            "passed": self.passed,
            **self._tables(),
            "untallied": [asdict(key) for key in self.untallied],
        }

    def _tables(self) -> Mapping[str, Iterable[Any]]:
        cells = [asdict(cell) for cell in self.cells]
        return {
            "cells": [cell.pop("key") | cell for cell in cells],
            "searches": [asdict(search) for search in self.searches],
        }


def verify(
    catalogue: StrPath | None = None,
    *,
    nauty: bool = False,
    recount: int = 0,
    seed: int = 0,
    jobs: int | None = None,
    progress: Progress | None = None,
) -> Audit:
    """Recheck the moments, canonical forms, distinctness, criteria, ranks and counts of a file.

    Parameters
    ----------
    catalogue : path, optional
        A catalogue, or the folder of a journal. By default, the bundled catalogue. In a journal,
        each unit's arrays are checked against its tallies, and any unit at fault is named.
    nauty : bool
        Recheck distinctness with pynauty as well.
    recount : int
        Do this many randomly chosen units of each search again, and compare their tallies.
    seed : int
        The seed of that choice.
    jobs : int, optional
        The number of threads that recount; by default, one for each core.
    progress : callable, optional
        Called as `progress(done, total, detail)`.

    Returns
    -------
    Audit
        `passed` is false if anything is wrong. A file that cannot be read raises `InputError`.

    Examples
    --------
    >>> from tempfile import TemporaryDirectory
    >>> from oofa import enumerate_arrays
    >>> with TemporaryDirectory() as folder:
    ...     _ = enumerate_arrays(12, output=f"{folder}/twelve.h5")
    ...     audit = verify(f"{folder}/twelve.h5", recount=1)
    >>> audit.passed, len(audit.searches[0].recounted)
    (True, 1)
    """
    whole_number(option("recount"), recount, least=0)
    check_seed(seed)
    report = progress or (lambda *_: None)
    recounter = _Recounter(recount, seed, resolve_jobs(jobs), report)
    if nauty:
        check_nauty()
    if catalogue is not None and Path(catalogue).is_dir():
        return _verify_journal(Journal(Path(catalogue)), recounter)
    file = CatalogueFile(catalogue)
    summaries = file.summaries()
    saved = [*file.tallies().values(), *file.searches().values()]
    states = [SearchState.from_columns(columns, file.path) for columns in saved]
    cells = audit_cells(file, nauty, report)
    searches = [
        recounter.audit(state, _cell_faults(state, summaries, own=True)) for state in states
    ]
    return Audit(tuple(cells), tuple(searches), recount, _untallied(summaries, states))


def _verify_journal(journal: Journal, recounter: "_Recounter") -> Audit:
    from oofa.census.certificate import array_faults

    units = journal.every_unit()
    faults = [f"{place} is damaged" for place in journal.damaged]
    state = journal.state(units)
    faults += array_faults(state, units, recounter.progress)
    faults += _cell_faults(state, CatalogueFile().summaries(state.job.runs), own=False)
    for level in state.levels:
        try:
            check_empty(state, level, recounter.jobs)
        except AuditError as error:
            faults.append(str(error))
    return Audit((), (recounter.audit(state, faults),), recounter.units)


def _untallied(cells: Iterable[CellSummary], states: list[SearchState]) -> tuple[CellKey, ...]:
    tallied = {cell_key(s.job, level) for s in states if len(s.ledger) for level in s.levels}
    searched = (cell.key for cell in cells if cell.enumerated)
    return tuple(key for key in searched if key.components > 4 and key not in tallied)


def _cell_faults(
    state: SearchState, summaries: Iterable[CellSummary], *, own: bool
) -> Iterator[str]:
    """A search may not exceed an exact count, nor end below any count. Nor may it exceed the lower
    bounds of its `own` catalogue. The other catalogue that it is held to is the bundled one."""
    cells, holder = {cell.key: cell for cell in summaries}, "cell" if own else "bundled catalogue"
    for level, tally in state.tallies.items():
        if cell := cells.get(cell_key(state.job, level)):
            classes, labelled = counted_by(state.job, tally)
            above = classes > cell.count or labelled > cell.labelled
            below = classes < cell.count or labelled < cell.labelled
            if (above and (own or cell.complete)) or (below and state.finished):
                yield (
                    f"its units count {classes:,} classes ({labelled:,} labelled) of {level}"
                    f" components, but the {holder} has {cell.count:,} ({cell.labelled:,})"
                )


def _total_faults(state: SearchState) -> Iterator[str]:
    all_tallied = len(state.ledger) == state.done.sum()
    for level, tally in state.tallies.items():
        if all_tallied and state.ledger.total(level) != tally:
            yield f"the tallies of its units do not add up to its totals for {level} components"
        if state.finished and tally.labelled != tally.by_parents:
            yield f"its two counts of labelled arrays differ for {level} components"


@dataclass(frozen=True)
class _Recounter:
    units: int
    seed: int
    jobs: int
    progress: Progress

    def audit(self, state: SearchState, faults: Iterable[str]) -> SearchAudit:
        shuffled = np.random.default_rng(self.seed).permutation(state.ledger.units())
        chosen = sorted(shuffled[: self.units].tolist())
        return SearchAudit(
            name=search_name(state.job),
            walk=state.job.walk,
            units=len(state.done),
            done=int(state.done.sum()),
            tallied=len(state.ledger),
            recounted=tuple(chosen),
            faults=(*faults, *_total_faults(state), *self._recount_faults(state, chosen)),
        )

    def _recount_faults(self, state: SearchState, chosen: list[int]) -> Iterator[str]:
        if not chosen:
            return
        fresh = self._redo(state, chosen)
        for unit in chosen:
            for level in state.ledger.differences(unit, fresh[unit]):
                recorded = vars(state.ledger.tallies(unit)[level])
                found = vars(fresh[unit].get(level, Tally()))
                name = next(name for name in recorded if recorded[name] != found[name])
                yield (
                    f"unit {unit}, {level} components: {name} is recorded as {recorded[name]:,},"
                    f" but recounted as {found[name]:,}"
                )

    def _redo(self, state: SearchState, chosen: list[int]) -> dict[int, dict[int, Tally]]:
        from oofa.enumerate.executors import run_units, threads

        fresh, keep_none = dict[int, dict[int, Tally]](), dict.fromkeys(state.levels, -1)
        with threads(self.jobs) as workers:
            for results in run_units(workers, state.job, iter(chosen), keep_none, bool):
                fresh |= {result.unit: result.tallies for result, _ in results}
                self.progress(len(fresh), len(chosen), f"units of {search_name(state.job)}")
        return fresh
