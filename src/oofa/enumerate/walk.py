"""Walking one work unit, depth first, from its four-component parent."""

from collections.abc import Callable, Mapping
from functools import cache, lru_cache

import numpy as np

from oofa.canonical.arrays import NO_BOUND, Arrays, alias_bound
from oofa.enumerate.bits import Orders, Words, precedence_masks
from oofa.enumerate.extend import (
    ALIAS,
    AUTOMORPHISMS,
    EXTENSION,
    REPEATS,
    canonical_children,
    extend_parent,
    extend_parents,
)
from oofa.enumerate.four import four_component_arrays
from oofa.enumerate.job import Job, Tally, UnitResult
from oofa.enumerate.solve import Candidates, candidates
from oofa.errors import AuditError
from oofa.orders import Bools


class AbandonedError(Exception):
    """The unit was told to stop. Its partial counts are worthless."""


@cache
def roots(runs: int, strength: int) -> tuple[Arrays, int]:
    """The four-component classes, and the direct count of their labelled arrays."""
    return four_component_arrays(runs, strength)


def unit_count(job: Job) -> int:
    return 0 if job.last == 4 else len(roots(job.runs, job.strength)[0]) * job.parts


@lru_cache(maxsize=2)
def root_candidates(runs: int, strength: int, index: int) -> Candidates:
    parent = roots(runs, strength)[0].orders[index]
    return candidates(parent, precedence_masks(parent), strength)


def with_lists(lists: list[Words]) -> Candidates:
    starts = np.cumsum([0, *map(len, lists)], dtype=np.int64)
    return Candidates(starts, np.concatenate(lists))


def lists_of(found: Candidates) -> list[Words]:
    return np.split(found.masks, found.starts[1:-1])


def walk_unit(
    job: Job, unit: int, bounds: Mapping[int, int], stopped: Callable[[], bool] = bool
) -> UnitResult:
    """Count the classes that belong to `unit`, and return those that may be worth keeping.

    An array of m components whose alias numerator exceeds `bounds[m]` is counted and dropped.
    `stopped` is polled between kernels.
    """
    index, part = divmod(unit, job.parts)
    parents = roots(job.runs, job.strength)[0].orders[index : index + 1]
    first, *others = lists_of(root_candidates(job.runs, job.strength, index))
    found = with_lists([first[part :: job.parts], *others])
    walk = _Walk(job, dict(bounds), stopped)
    walk.step(parents, lambda *rest: extend_parent(parents[0], found, *rest))
    return UnitResult(unit, walk.tallies, walk.arrays)


def load_kernels() -> None:
    """Compile or load every kernel now, so that time limits and rates leave that out."""
    for unit in range(unit_count(Job(12))):
        walk_unit(Job(12), unit, {})


class _Walk:
    def __init__(self, job: Job, bounds: dict[int, int], stopped: Callable[[], bool]) -> None:
        self._job, self._bounds, self._stopped = job, bounds, stopped
        self.tallies: dict[int, Tally] = {}
        self.arrays: dict[int, Arrays] = {}

    def step(self, parents: Orders, extend: Callable[[int, int, Words], Words]) -> None:
        """Extend `parents` by one component, and go on from their children."""
        if self._stopped():
            raise AbandonedError
        job, level = self._job, parents.shape[2] + 1
        counts = np.zeros(5, np.int64)
        bound = self._bound(level) if level == job.last else NO_BOUND
        records = extend(job.strength, bound, counts).reshape(-1, EXTENSION + level - 1)
        self.tallies[level] = self.tallies.get(level, Tally()) + Tally(*counts.tolist())
        wanted = self._wanted(level, records)
        if level == job.last:
            self._keep(level, _children(parents, records[wanted]))
            return
        # One large parent takes milliseconds, so small batches keep a stop prompt.
        size = 4096 if job.runs <= 24 or job.strength == 3 else 8
        for start in range(0, len(records), size):
            children = _children(parents, records[start : start + size])
            self._keep(level, children.take(wanted[start : start + size]))
            self._descend(children.orders)

    def _descend(self, parents: Orders) -> None:
        self.step(parents, lambda *rest: extend_parents(parents, *rest))

    def _bound(self, level: int) -> int:
        return -1 if self._job.keep_at(level) == 0 else self._bounds.get(level, NO_BOUND)

    def _wanted(self, level: int, records: Words) -> Bools:
        wanted: Bools = records[:, ALIAS] <= self._bound(level)
        if self._job.distinct:
            wanted &= records[:, REPEATS] == 0
        wanted &= records[:, ALIAS] <= alias_bound(records[wanted, ALIAS], self._job.keep_at(level))
        return wanted

    def _keep(self, level: int, arrays: Arrays) -> None:
        if not len(arrays):
            return
        if level in self.arrays:
            arrays = Arrays.join([self.arrays[level], arrays])
        self.arrays[level] = arrays.contenders(self._job.keep_at(level))
        self._bounds[level] = min(
            self._bound(level), alias_bound(arrays.alias, self._job.keep_at(level))
        )


def _children(parents: Orders, records: Words) -> Arrays:
    orders, automorphisms = canonical_children(parents, records)
    if not np.array_equal(automorphisms, records[:, AUTOMORPHISMS]):
        raise AuditError("The search and the canonical form disagree on an automorphism group.")
    return Arrays(orders, automorphisms, records[:, ALIAS].copy())
