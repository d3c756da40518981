"""How far a search has come: its finished units, their counts and their best arrays.

Threads, shards, clusters and resumed runs all just add finished units to this state.
"""

import json
from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from oofa.canonical.arrays import NO_BOUND, Arrays, alias_bound
from oofa.catalogue.cell import Cell, CellKey
from oofa.catalogue.ranking import cell_of_arrays, labelled_count, ranked
from oofa.enumerate.job import WALK, Job, Tally, UnitResult
from oofa.errors import AuditError, InputError
from oofa.orders import Bools

EXHAUSTIVE = "exhaustive search"
PARTIAL = "part of an exhaustive search"
_POOL_SLACK = 20_000


def search_name(job: Job) -> str:
    """The name under which a search is saved. Only searches of one name add up."""
    keep = "all" if job.keep is None else job.keep
    return f"{CellKey(job.runs, job.last, job.strength, job.distinct).name}-keep-{keep}"


class SearchState:
    def __init__(self, job: Job, units: int) -> None:
        self.job = job
        self.done: Bools = np.zeros(units, np.bool_)
        self.tallies: dict[int, Tally] = {}
        self.bounds: dict[int, int] = {}
        self._pools: dict[int, list[Arrays]] = {}

    @property
    def finished(self) -> bool:
        return bool(self.done.all())

    def add(self, result: UnitResult) -> None:
        """Take in a finished unit, unless it is already counted."""
        if not self.done[result.unit]:
            self.done[result.unit] = True
            self._take(result.tallies, result.arrays)

    def absorb(self, other: "SearchState") -> None:
        """Take in a state of the same search that shares no unit with this one."""
        self.done |= other.done
        self._take(other.tallies, {level: other._arrays(level) for level in other._pools})

    def _take(self, tallies: Mapping[int, Tally], arrays: Mapping[int, Arrays]) -> None:
        for level, tally in tallies.items():
            self.tallies[level] = self.tallies.get(level, Tally()) + tally
        for level, stack in arrays.items():
            self._pools.setdefault(level, []).append(stack)
            if self.job.keep is not None:
                self._prune(level, self.job.keep)

    def _prune(self, level: int, keep: int) -> None:
        """Cut by the alias trace; the dearer criteria are needed only if too many tie on it."""
        pool = self._arrays(level).contenders(keep)
        if len(pool) > keep + _POOL_SLACK:
            pool, _ = ranked(pool, keep)
        self._pools[level] = [pool]
        self.bounds[level] = min(self.bounds.get(level, NO_BOUND), alias_bound(pool.alias, keep))

    def _arrays(self, level: int) -> Arrays:
        return Arrays.join([Arrays.none(self.job.runs, level), *self._pools.get(level, [])])

    def cells(self, jobs: int = 1) -> list[Cell]:
        """The cells from five components up, to the number asked for or the first empty one."""
        cells = []
        for level in range(5, self.job.last + 1):
            tally = self.tallies.get(level, Tally())
            cells.append(level_cell(self.job, tally, self._arrays(level), self.finished, jobs))
            if not tally.classes and self.job.components is None:
                break
        return cells

    def to_columns(self) -> dict[str, Any]:
        facts = {"walk": WALK, "job": asdict(self.job), "units": len(self.done)}
        text = json.dumps(facts | {"tallies": tallies_to_json(self.tallies)})
        pools = arrays_to_columns({level: self._arrays(level) for level in self._pools})
        return {"facts": np.array([text.encode()]), "done": np.packbits(self.done), **pools}

    @classmethod
    def from_columns(cls, columns: Mapping[str, Any], source: object) -> "SearchState":
        try:
            facts = json.loads(columns["facts"][0])
            check_walk(facts["walk"], source)
            state = cls(Job(**facts["job"]), facts["units"])
            state.done[:] = np.unpackbits(columns["done"], count=facts["units"])
            state._take(tallies_from_json(facts["tallies"]), arrays_from_columns(columns))
        except InputError:
            raise
        except (KeyError, ValueError, TypeError, IndexError) as error:
            raise InputError(f"{source} is damaged: a saved search cannot be read.") from error
        return state


def check_walk(walk: int, source: object) -> None:
    if walk != WALK:
        raise InputError(f"{source} holds a search begun by a newer release. Upgrade oofa.")


def level_cell(job: Job, tally: Tally, arrays: Arrays, complete: bool, jobs: int = 1) -> Cell:
    """The ranked cell of one level. It is called complete only if its two counts agree."""
    key = CellKey(job.runs, arrays.orders.shape[2], job.strength, job.distinct)
    if complete and tally.labelled != tally.by_parents:
        raise AuditError(
            f"The two counts of labelled arrays for {key} differ: {tally.labelled:,} by classes"
            f" and {tally.by_parents:,} by parents. Nothing was stored."
        )
    count = tally.distinct_classes if job.distinct else tally.classes
    labelled = tally.distinct_labelled if job.distinct else tally.labelled
    cell = cell_of_arrays(key, arrays, EXHAUSTIVE if complete else PARTIAL, job.keep, jobs)
    expected = count if job.keep is None else min(count, job.keep)
    if complete and (cell.stored != expected or len(set(cell.ids.tolist())) != expected):
        raise AuditError(f"The search counted {count:,} classes for {key}, but kept other arrays.")
    return replace(
        cell,
        count=count,
        labelled=labelled,
        complete=complete,
        stored_are_best=complete,
        labelled_by_parents=tally.by_parents if complete and not job.distinct else None,
    )


def root_cell(job: Job, roots: Arrays, labelled: int, jobs: int = 1) -> Cell:
    """The four-component cell, given its classes and the direct count of labelled arrays."""
    distinct = roots.take(roots.repeat_free())
    tally = Tally(
        len(roots), labelled_count(roots), labelled, len(distinct), labelled_count(distinct)
    )
    return level_cell(job, tally, distinct if job.distinct else roots, True, jobs)


def tallies_to_json(tallies: Mapping[int, Tally]) -> dict[str, Any]:
    return {str(level): asdict(tally) for level, tally in tallies.items()}


def tallies_from_json(tallies: Mapping[str, Any]) -> dict[int, Tally]:
    return {int(level): Tally(**tally) for level, tally in tallies.items()}


def arrays_to_columns(arrays: Mapping[int, Arrays]) -> dict[str, Any]:
    return {
        f"{name}-{level}": column
        for level, stack in arrays.items()
        for name, column in vars(stack).items()
    }


def arrays_from_columns(columns: Mapping[str, Any]) -> dict[int, Arrays]:
    levels = [int(name.removeprefix("orders-")) for name in columns if name.startswith("orders-")]
    return {
        m: Arrays(columns[f"orders-{m}"], columns[f"automorphisms-{m}"], columns[f"alias-{m}"])
        for m in levels
    }
