"""The candidate columns of an added component.

Let x_i mark the runs in which old component i precedes the new one. Its overlap with each old
column is fixed by the strength, so the m systems share one matrix. Among equal runs the new
component is kept in ascending places, so the unknowns are how many of the last runs of each
*group* of equal runs x_i marks.
"""

from typing import NamedTuple

import numpy as np

from oofa.enumerate.bits import (
    Orders,
    Words,
    grown,
    pair_columns,
    pair_index,
    popcount,
    repeat_mask,
    scramble,
)
from oofa.enumerate.hashing import hash_table, probe, slot
from oofa.enumerate.modular import PRIME, pivot_value, row_reduce
from oofa.runtime.jit import inline_kernel, kernel

_SIEVES = 4  # A parent's system has rank 7 at least.


class Candidates(NamedTuple):
    """The solutions for x_i are `masks[starts[i]:starts[i + 1]]`."""

    starts: Words
    masks: Words


class _Equations(NamedTuple):
    """x_i must overlap `rows[e]` in `targets[i, e]` runs."""

    rows: Words
    targets: Words


@kernel
def candidates(parent: Orders, before: Words, strength: int) -> Candidates:
    """The solutions of each system. Once one has none, the later ones are left empty too."""
    equations = _equations(before, len(parent), strength)
    groups = _groups(parent)
    system = _system(equations, groups)
    pivots, free = row_reduce(system, len(groups))
    half = len(groups) // 2
    if _patterns_of(groups[free]) <= _patterns_of(groups[half:]):
        return _walk_null_space(equations, groups, system, pivots, free)
    return _meet_in_the_middle(equations, groups[:half], groups[half:])


@kernel
def _equations(before: Words, runs: int, strength: int) -> _Equations:
    components = len(before)
    columns = pair_columns(before, 0)
    pairs = len(columns)
    count = pairs + 1 + (pairs * (pairs - 1) // 2 if strength == 3 else 0)
    rows = np.empty(count, np.int64)
    targets = np.empty((components, count), np.int64)
    rows[pairs], targets[:, pairs] = (1 << runs) - 1, runs // 2
    for second in range(components):
        for first in range(second):
            row = pair_index(first, second)
            rows[row], targets[:, row] = columns[row], runs // 4
            targets[first, row], targets[second, row] = runs // 3, runs // 6
    for second in range(pairs if strength == 3 else 0):
        for first in range(second):
            row = pairs + 1 + pair_index(first, second)
            rows[row] = columns[first] ^ columns[second]
            targets[:, row] = popcount(rows[row]) // 2
    return _Equations(rows, targets)


@inline_kernel
def _satisfies(equations: _Equations, component: int, mask: int) -> bool:
    wrong = 0
    for row in range(len(equations.rows)):
        wrong |= popcount(mask & equations.rows[row]) ^ equations.targets[component, row]
    return wrong == 0


@kernel
def _groups(parent: Orders) -> Words:
    """A mask for each group of equal runs."""
    repeats = repeat_mask(parent)
    groups = np.zeros(len(parent) - popcount(repeats), np.int64)
    group = 0
    for run in range(len(parent)):
        groups[group] |= 1 << run
        group += 1 - ((repeats >> run) & 1)
    return groups


@inline_kernel
def _last_runs(group: int, count: int) -> int:
    return group & ~(group >> count)


@kernel
def _system(equations: _Equations, groups: Words) -> Words:
    rows, targets = equations
    system = np.empty((len(rows), len(groups) + len(targets)), np.int64)
    for row in range(len(rows)):
        for group in range(len(groups)):
            system[row, group] = (rows[row] & groups[group]) != 0
        for component in range(len(targets)):
            system[row, len(groups) + component] = targets[component, row]
    return system


@kernel
def _patterns_of(groups: Words) -> int:
    patterns = 1
    for group in groups:
        patterns *= popcount(group) + 1
    return patterns


@kernel
def _pattern_masks(groups: Words) -> Words:
    """The mask of every choice of counts in `groups`."""
    masks, size = np.zeros(_patterns_of(groups), np.int64), 1
    for group in groups:
        for count in range(1, popcount(group) + 1):
            _add(masks[:size], _last_runs(group, count), masks[count * size :])
        size *= popcount(group) + 1
    return masks


@kernel
def _pattern_sums(groups: Words, weights: Words) -> Words:
    """The weighted sum of every choice of counts, in the sequence of `_pattern_masks`."""
    sums, size = np.zeros(_patterns_of(groups), np.int64), 1
    for group in range(len(groups)):
        for count in range(1, popcount(groups[group]) + 1):
            _add(sums[:size], count * weights[group], sums[count * size :])
        size *= popcount(groups[group]) + 1
    return sums


@inline_kernel
def _add(source: Words, amount: int, target: Words) -> None:
    for index in range(len(source)):
        target[index] = source[index] + amount


@kernel
def _walk_null_space(
    equations: _Equations, groups: Words, system: Words, pivots: Words, free: Words
) -> Candidates:
    """Try every value of the free unknowns. A few pivots rule most of them out."""
    components = len(equations.targets)
    patterns = _pattern_masks(groups[free])
    sums = [_pattern_sums(groups[free], system[row][free]) for row in range(_SIEVES)]
    hits, values = np.empty(len(patterns), np.uint32), np.empty(len(free), np.int64)
    starts, masks, used = np.zeros(components + 1, np.int64), np.empty(64, np.int64), 0
    for component in range(components):
        side, count = len(groups) + component, len(patterns)
        for index in range(count):
            hits[index] = index
        for row in range(_SIEVES):
            count = _sieve(hits[:count], sums[row], system[row, side], groups[pivots[row]])
        masks = grown(masks, used + count)
        for hit in hits[:count]:
            mask = _completed(patterns[hit], groups, system, side, pivots, free, values)
            if mask >= 0 and _satisfies(equations, component, mask):
                masks[used] = mask
                used += 1
        starts[component + 1 :] = used
        if starts[component] == used:
            break
    return Candidates(starts, masks[:used])


@kernel
def _sieve(hits: np.ndarray, sums: Words, total: int, group: int) -> int:
    """Move to the front the `hits` that leave the pivot `group` a possible count."""
    count, positive = 0, total + 64 * PRIME
    for hit in hits:
        hits[count] = hit
        count += bool(np.uint32(positive - sums[hit]) % np.uint32(PRIME) <= popcount(group))
    return count


@inline_kernel
def _completed(
    mask: int, groups: Words, system: Words, side: int, pivots: Words, free: Words, values: Words
) -> int:
    """`mask` with its pivot groups filled in, or -1 if one is out of range. `values` is scratch."""
    for index in range(len(free)):
        values[index] = popcount(mask & groups[free[index]])
    row = 0
    while mask >= 0 and row < len(pivots):
        count, group = pivot_value(system, row, side, free, values), groups[pivots[row]]
        mask = mask | _last_runs(group, count) if count <= popcount(group) else -1
        row += 1
    return mask


@kernel
def _meet_in_the_middle(equations: _Equations, left: Words, right: Words) -> Candidates:
    """Match half-solutions by a linear hash of their overlaps, then confirm each match."""
    components = len(equations.targets)
    left_masks, right_masks = _pattern_masks(left), _pattern_masks(right)
    left_hashes = _pattern_sums(left, _group_hashes(equations.rows, left))
    right_hashes = _pattern_sums(right, _group_hashes(equations.rows, right))
    heads, links, present = hash_table(left_hashes)
    hits = np.empty(len(right_hashes), np.uint32)
    starts, masks, used = np.zeros(components + 1, np.int64), np.empty(1024, np.int64), 0
    for component in range(components):
        goal = _hash(equations.targets[component])
        for hit in hits[: probe(present, goal, right_hashes, hits)]:
            wanted = goal - right_hashes[hit]
            entry = heads[slot(heads, wanted)]
            while entry >= 0:
                mask = left_masks[entry] | right_masks[hit]
                if left_hashes[entry] == wanted and _satisfies(equations, component, mask):
                    if used == len(masks):
                        masks = grown(masks, used + 1)
                    masks[used] = mask
                    used += 1
                entry = links[entry]
        starts[component + 1 :] = used
        if starts[component] == used:
            break
    return Candidates(starts, masks[:used])


@kernel
def _hash(overlaps: Words) -> int:
    total = 0
    for row in range(len(overlaps)):
        total += overlaps[row] * scramble(row)
    return total


@kernel
def _group_hashes(rows: Words, groups: Words) -> Words:
    """The hash of the overlaps of one run of each group."""
    hashes = np.zeros(len(groups), np.int64)
    for row in range(len(rows)):
        for group in range(len(groups)):
            hashes[group] += scramble(row) if rows[row] & groups[group] else 0
    return hashes
