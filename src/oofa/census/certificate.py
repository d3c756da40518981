"""Checks of a search's arrays that the two-way count cannot make.

That count is one equation for each cell. It cannot say which unit is wrong, it reads no array, and
for an empty cell it is 0 = 0 whatever the search has skipped.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from math import factorial

import numpy as np

from oofa.canonical.arrays import Arrays, group_order
from oofa.canonical.stacks import canonical_stack
from oofa.census.pool import Packed, unpack
from oofa.census.search_state import FinishedUnit, SearchState, cell_key
from oofa.criteria.exact import alias_numerators
from oofa.criteria.strength import are_orthogonal_arrays, strength
from oofa.enumerate.executors import run_units, threads
from oofa.enumerate.growth import Growth
from oofa.enumerate.job import Job, Tally
from oofa.enumerate.ownership import Ownership, projections
from oofa.errors import AuditError
from oofa.orders import Bools, Ints
from oofa.runtime.progress import Progress

_ARRAYS_AT_ONCE = 1000
_MOST_UNITS_NAMED = 10


def check_no_extension(state: SearchState, level: int, jobs: int) -> None:
    """Extend every array of the level below an empty one, with no filter of barren arrays."""
    growth = Growth(state.job.strength)
    for arrays in _every_array(state, level - 1, jobs):
        if any(len(batch) for batch in growth.batches(arrays.orders)):
            raise AuditError(
                f"The search found no array of {cell_key(state.job, level)}, yet one of"
                f" {level - 1} components can be extended."
            )


def _every_array(state: SearchState, level: int, jobs: int) -> Iterator[Arrays]:
    """If the search did not keep them all, the units that counted any are done again."""
    job, met = state.job, 0
    if job.keep_at(level) is None and not job.distinct:
        stacks = state.pools[level].by_alias(_ARRAYS_AT_ONCE)
    else:
        stacks = _found_again(state, level, jobs)
    for arrays in stacks:
        met += len(arrays)
        yield arrays
    if met != state.tallies[level].classes:
        raise AuditError(
            f"The search counted {state.tallies[level].classes:,} arrays of {level} components, but"
            f" {met:,} were there to extend."
        )


def _found_again(state: SearchState, level: int, jobs: int) -> Iterator[Arrays]:
    job, ledger = replace(state.job, distinct=False, keep=0, keep_all_from=level), state.ledger
    units = (
        unit
        for unit in range(len(state.done))
        if unit not in ledger or ledger.tallies(unit)[level].classes
    )
    with threads(jobs) as workers:
        for results in run_units(workers, job, units, {}, bool):
            yield from (result.arrays[level] for result, _ in results if level in result.arrays)


def array_faults(
    state: SearchState, units: Iterable[FinishedUnit], progress: Progress
) -> Iterator[str]:
    """What is wrong with the arrays that `units` hold, which are those that `state` adds up."""
    faulty: dict[str, set[int]] = defaultdict(set)
    held: dict[int, dict[int, Packed]] = defaultdict(dict)
    for unit in units:
        for level in state.levels:
            packed = unit.arrays.get(level, state.pools[level].packed[:0])
            if not _match(state.job, level, packed, unit.tallies.get(level, Tally())):
                faulty[f"{level} components: the arrays do not match the tallies"].add(unit.unit)
            if len(packed):
                held[level].setdefault(unit.unit, packed)
    for level in state.levels:
        for fault, owners in _level_faults(state, level, held.pop(level, {}), progress):
            faulty[f"{level} components: {fault}"].update(owners.tolist())
    return (f"{_named(units)}, {fault}" for fault, units in faulty.items() if units)


def _named(units: set[int]) -> str:
    first, others = sorted(units)[:_MOST_UNITS_NAMED], len(units) - _MOST_UNITS_NAMED
    more = f" and {others:,} more" if others > 0 else ""
    return f"{'unit' if len(units) == 1 else 'units'} {', '.join(map(str, first))}{more}"


def _match(job: Job, level: int, packed: Packed, tally: Tally) -> bool:
    """Whether a unit's arrays are all that it counted, or at most that if it keeps the best."""
    labelled = group_order(level) // np.maximum(packed["automorphisms"], 1)
    distinct = (np.diff(packed["ranks"]) != 0).all(axis=1)
    held = [len(packed), labelled.sum(), distinct.sum(), labelled[distinct].sum()]
    counted = [tally.distinct_classes, tally.distinct_labelled]
    counted = (counted if job.distinct else [tally.classes, tally.labelled]) + counted
    if job.keep_at(level) is None:
        return held == counted
    return all(own <= total for own, total in zip(held, counted, strict=True))


def _level_faults(
    state: SearchState, level: int, held: dict[int, Packed], progress: Progress
) -> Iterator[tuple[str, Ints]]:
    """Each fault, with the units that have it."""
    job = state.job
    packed = np.concatenate([state.pools[level].packed[:0], *held.values()])
    units = np.repeat(list(held), [len(own) for own in held.values()]).astype(np.int64)
    are_orders = (packed["ranks"] < factorial(level)).all(axis=1)
    yield "a run is not an order", units[~are_orders]
    packed, units = packed[are_orders], units[are_orders]
    _, classes, copies = np.unique(packed["ranks"], False, True, True, axis=0)
    yield "an array is recorded more than once", units[copies[classes.ravel()] > 1]
    equations = None
    if level > 5 and job.keep_at(level) is None and not job.distinct:
        equations = _UnitEquations(state, level)
    for start in range(0, len(packed), _ARRAYS_AT_ONCE):
        progress(start, len(packed), f"arrays of {level} components")
        part = slice(start, start + _ARRAYS_AT_ONCE)
        arrays = unpack(packed[part], level)
        forms, groups = canonical_stack(arrays.orders)
        strong = _have_strength(arrays.orders, job.strength)
        alias = alias_numerators(arrays.orders[strong])
        for fault, wrong in (
            (f"an array lacks strength {job.strength}", ~strong),
            ("an array is not in canonical form", (forms != arrays.orders).any(axis=(1, 2))),
            ("the order of an automorphism group is wrong", groups != arrays.automorphisms),
        ):
            yield fault, units[part][wrong]
        yield "an alias trace is wrong", units[part][strong][alias != arrays.alias[strong]]
        if equations:
            equations.add(arrays.orders[strong], groups[strong])
    if equations:
        yield "the count by parents is not what the arrays found imply", equations.broken()


def _have_strength(orders: Ints, wanted: int) -> Bools:
    strong = are_orthogonal_arrays(orders)
    if wanted > 2:
        strong &= [strength(one) >= wanted for one in orders]
    return strong


class _UnitEquations:
    """The two-way count of one unit at a time, at a level whose arrays are all kept.

    A unit's count by parents is the number of labelled arrays whose first m - 1 components form an
    array of that unit. So each class owes 1/m of its labelled arrays to the unit that owns each
    of its m projections. Until the search ends, some of those classes are not yet found.
    """

    def __init__(self, state: SearchState, level: int) -> None:
        self._state, self._level = state, level
        self._ownership = Ownership(state.job)
        self._owed = np.zeros(len(state.done), np.int64)  # Times m, to stay in integers.

    def add(self, orders: Ints, automorphisms: Ints) -> None:
        labelled = group_order(self._level) // automorphisms
        for smaller in projections(orders):
            np.add.at(self._owed, self._ownership.units_of(smaller), labelled)

    def broken(self) -> Ints:
        ledger = self._state.ledger
        units = ledger.unit_column()
        surplus = self._level * ledger.counts(self._level, "by_parents") - self._owed[units]
        wrong: Ints = units[surplus != 0 if self._state.finished else surplus < 0]
        return wrong
