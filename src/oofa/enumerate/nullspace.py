"""Listing candidates from the null space, which is the quicker way when equations are many.

The unknowns are how many of the last runs of each group of equal runs a candidate marks. The
equations are solved modulo a prime. Every integer solution is a solution there too, so none is
missed, and each is confirmed in the integers, so none is invented.
"""

from math import prod
from typing import NamedTuple

import numpy as np

from oofa.enumerate.bits import Words, unrolled_step
from oofa.enumerate.simd import popcount
from oofa.orders import Bools
from oofa.runtime.jit import kernel, step

PRIME = 32749
_SIEVES = 4


class ReducedSystem(NamedTuple):
    """One parent's equations in echelon form, with a mask for each group of equal runs.

    Component i's right-hand side is column `len(groups) + i` of `matrix`.
    """

    groups: Words
    matrix: Words
    pivots: Words
    free: Words


def reduced_system(rows: Words, targets: Words, runs: int, repeats: int) -> ReducedSystem:
    last_runs = np.flatnonzero(~(repeats >> np.arange(runs)) & 1)
    groups = np.diff(2 << last_runs, prepend=1)
    matrix = np.ascontiguousarray(np.hstack([rows[:, None] & groups != 0, targets.T]), np.int64)
    return ReducedSystem(groups, matrix, *row_reduce(matrix, len(groups)))


def patterns_of(groups: Words) -> int:
    """How many choices of counts `groups` allow. For the free ones, it is this method's cost."""
    return prod(size + 1 for size in np.bitwise_count(groups).tolist())


def walk_null_space(system: ReducedSystem, rows: Words, targets: Words) -> list[Words]:
    """Try every value of the free unknowns. A few pivots rule most of them out."""
    groups, matrix, pivots, free = system
    patterns, sums = _patterns(groups[free], matrix[:_SIEVES, free])
    lists = [patterns[:0]] * len(targets)
    for component, own_targets in enumerate(targets):
        side, hits = len(groups) + component, np.arange(len(patterns), dtype=np.uint32)
        for row in range(min(_SIEVES, len(pivots))):
            hits = hits[: _sieve(hits, sums[row], matrix[row, side], groups[pivots[row]])]
        masks = patterns[hits]
        _complete(masks, system, side, np.empty_like(free))
        masks = masks[masks >= 0]
        lists[component] = masks[(np.bitwise_count(masks[:, None] & rows) == own_targets).all(1)]
        if not len(lists[component]):
            break
    return lists


def _patterns(groups: Words, weights: Words) -> tuple[Words, np.ndarray]:
    """The mask of every choice of counts in `groups`, and its sum by each row of `weights`."""
    masks = np.zeros(patterns_of(groups), np.int64)
    sums, size = np.zeros((len(weights), len(masks)), np.int32), 1
    for group, weight in zip(groups.tolist(), weights.T.astype(np.int32), strict=True):
        for count in range(1, group.bit_count() + 1):
            new = slice(count * size, (count + 1) * size)
            np.add(masks[:size], group & ~(group >> count), out=masks[new])
            np.add(sums[:, :size], count * weight[:, None], out=sums[:, new])
        size *= group.bit_count() + 1
    return masks, sums


@kernel(_nrt=False)
def _sieve(hits: np.ndarray, sums: Words, total: int, group: int) -> int:
    """Move to the front the `hits` that leave the pivot `group` a possible count."""
    count, positive = 0, total + 64 * PRIME
    for hit in hits:
        hits[count] = hit
        count += bool(np.uint32(positive - sums[hit]) % np.uint32(PRIME) <= popcount(group))
    return count


@kernel(_nrt=False)
def _complete(masks: Words, system: ReducedSystem, side: int, values: Words) -> None:
    """Fill in each mask's pivot groups, or set it to -1. `values` is scratch."""
    for index in range(len(masks)):
        masks[index] = _completed(masks[index], system, side, values)


@step(_nrt=False)
def _completed(mask: int, system: ReducedSystem, side: int, values: Words) -> int:
    groups, matrix, pivots, free = system
    for index in range(len(free)):
        values[index] = popcount(mask & groups[free[index]])
    for row in range(len(pivots)):
        total = matrix[row, side]
        for index in range(len(free)):
            total -= matrix[row, free[index]] * values[index]
        count, group = total % PRIME, groups[pivots[row]]
        if count > popcount(group):
            return -1
        mask |= group & ~(group >> count)
    return mask


def row_reduce(system: Words, unknowns: int) -> tuple[Words, Words]:
    """Bring `system` to reduced echelon form in place; return its pivot and free unknowns.

    Entries lie in 0..PRIME-1. The columns after the first `unknowns` are right-hand sides.
    """
    is_pivot = np.zeros(unknowns, np.bool_)
    _eliminate(system, is_pivot)
    system %= PRIME
    return np.flatnonzero(is_pivot), np.flatnonzero(~is_pivot)


@kernel(_nrt=False)
def _eliminate(system: Words, is_pivot: Bools) -> None:
    """Gauss-Jordan elimination. Entries are left unreduced: a pivot adds less than PRIME^2."""
    (rows, columns), rank = system.shape, 0
    for pivot in range(len(is_pivot)):
        row = rank
        while row < rows and system[row, pivot] % PRIME == 0:
            row += 1
        if row == rows:
            continue
        scale = _inverse(system[row, pivot] % PRIME)
        for column in range(columns):
            entry = system[row, column] % PRIME
            system[row, column] = system[rank, column]
            system[rank, column] = entry * scale % PRIME
        for row in range(rows):
            factor = -system[row, pivot] % PRIME
            for column in range(columns if factor and row != rank else 0):
                system[row, column] += factor * system[rank, column]
        is_pivot[pivot], rank = True, rank + 1


@unrolled_step
def _inverse(value: int) -> int:
    """value^(PRIME - 2), by repeated squaring."""
    result, exponent = 1, PRIME - 2
    while exponent:
        if exponent & 1:
            result = result * value % PRIME
        value = value * value % PRIME
        exponent >>= 1
    return result
