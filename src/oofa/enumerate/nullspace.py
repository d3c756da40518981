"""Listing candidates from the null space, which is the quicker way when equations are many.

The unknowns are how many of the last runs of each group of equal runs a candidate marks.
"""

from math import prod
from typing import NamedTuple

import numpy as np

from oofa.enumerate.bits import Words
from oofa.enumerate.modular import PRIME, pivot_value, row_reduce
from oofa.enumerate.simd import popcount
from oofa.runtime.jit import kernel, step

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
        count, group = pivot_value(matrix, row, side, free, values), groups[pivots[row]]
        if count > popcount(group):
            return -1
        mask |= group & ~(group >> count)
    return mask
