"""Testing one column against a block of children at once, for `partners`.

A column has an overlap with each new column of a child. A linear hash of these fits in a byte, so
one vector holds it for a whole block. The right overlaps always give the right hash.
"""

from typing import NamedTuple

import numpy as np

from oofa.enumerate.bits import inline_step, unrolled_step
from oofa.enumerate.scratch import Scratch
from oofa.enumerate.simd import (
    Address,
    Lanes,
    keep_loops_plain,
    load,
    lowest_bit,
    narrow,
    popcount,
    spread,
    store,
    where_zero,
    zero_bits,
)

BLOCK = 256
BLOCK_WORDS = BLOCK // 64
# One look-up adds the hashes of this many runs.
_DIGIT = 4
_LANES = 32
# A column with more arrangements than this is taken to fit every child.
_MOST_ARRANGEMENTS = 512


class Hashes(NamedTuple):
    """The overlap with a child's column i is weighted by `keys[i]`, and a column for component j
    should have the hash `goals[j]`. `tables` has the hashes of each subset of each `_DIGIT` runs,
    and `sums` is scratch for those of the arrangements of one column."""

    runs: int
    components: int
    keys: Address
    goals: Address
    tables: Address
    sums: Address
    most_sums: int

    @classmethod
    def of_size(cls, runs: int, components: int, scratch: Scratch) -> "Hashes":
        keys = 3 ** np.arange(components, dtype=np.int64)
        goals = keys.sum() * (runs // 4) + keys * (runs // 3 - runs // 4)
        tables = scratch.array("tables", runs // _DIGIT, 2**_DIGIT, BLOCK, dtype=np.int8)
        tables[:, 0] = 0
        sums = scratch.array("sums", _MOST_ARRANGEMENTS, BLOCK, dtype=np.int8)
        return cls(runs, components, keys, goals, tables, sums, len(sums))


@inline_step
def fill_tables(hashes: Hashes, children: Address, stride: int, size: int) -> None:
    """Prepare for `size` children, whose masks for component i start at `children + i * stride`."""
    for run in range(hashes.runs):
        for start in range(0, size, _LANES):
            total = spread(0, _LANES)
            for component in range(hashes.components):
                precedes = load(children + component * stride + start, _LANES) & (1 << run)
                total = where_zero(precedes, total, total + hashes.keys[component])
            store(_of_run(hashes, run) + start, total)
    for digit in range(hashes.runs // _DIGIT):
        for subset in range(1, 1 << _DIGIT):
            lowest = load(_entry(hashes, digit, subset & -subset), BLOCK)
            rest = load(_entry(hashes, digit, subset & (subset - 1)), BLOCK)
            store(_entry(hashes, digit, subset), lowest + rest)


@unrolled_step
def fitting_children(hashes: Hashes, repeats: int, component: int, column: int) -> Lanes:
    """A bit for each child for which some arrangement of `column` has the right hash."""
    keep_loops_plain()
    errors = _hash_of(hashes, column, -hashes.goals[component])
    count, edges = 1, repeats & (column ^ (column >> 1))
    if edges:
        store(hashes.sums, errors)
    while edges:
        group, earlier = _group_at(repeats, lowest_bit(edges)), count
        marked = column & group
        subset = _next_arrangement(marked, group)
        while subset:
            if count + earlier > hashes.most_sums:
                return spread(-1, BLOCK_WORDS)
            change = _change(hashes, marked, subset)
            for index in range(earlier):
                moved = load(hashes.sums + index * BLOCK, BLOCK) + change
                store(hashes.sums + (count + index) * BLOCK, moved)
                errors = where_zero(moved, 0, errors)
            count, subset = count + earlier, _next_arrangement(subset, group)
        edges &= edges - 1
    return zero_bits(errors)


@inline_step
def _hash_of(hashes: Hashes, column: int, start: int) -> Lanes:
    """`start` plus the hash. The runs are a multiple of 12, so the digits come in threes."""
    total, mask = narrow(spread(start, BLOCK), 8), (1 << _DIGIT) - 1
    for digit in range(0, hashes.runs // _DIGIT, 3):
        total += load(_entry(hashes, digit, column & mask), BLOCK)
        total += load(_entry(hashes, digit + 1, (column >> _DIGIT) & mask), BLOCK)
        total += load(_entry(hashes, digit + 2, (column >> 2 * _DIGIT) & mask), BLOCK)
        column >>= 3 * _DIGIT
    return total


@inline_step
def _next_arrangement(marked: int, group: int) -> int:
    """The next lower subset of `group` with as many runs as `marked`, or 0."""
    subset = (marked - 1) & group
    while subset and popcount(subset) != popcount(marked):
        subset = (subset - 1) & group
    return subset


@inline_step
def _group_at(repeats: int, run: int) -> int:
    """The mask of the runs that equal `run`."""
    group = ((2 << lowest_bit(~(repeats >> run))) - 1) << run
    while (group >> 1) & repeats & ~group:
        group |= group >> 1
    return int(group)


@inline_step
def _change(hashes: Hashes, marked: int, subset: int) -> Lanes:
    """What the hash gains if the runs of `subset` are marked in place of as many `marked`."""
    gained, lost, change = subset & ~marked, marked & ~subset, load(hashes.tables, BLOCK)
    while gained:
        change += load(_of_run(hashes, lowest_bit(gained)), BLOCK)
        change -= load(_of_run(hashes, lowest_bit(lost)), BLOCK)
        gained, lost = gained & (gained - 1), lost & (lost - 1)
    return change


@inline_step
def _entry(hashes: Hashes, digit: int, subset: int) -> Address:
    return hashes.tables + ((digit << _DIGIT) + subset) * BLOCK


@inline_step
def _of_run(hashes: Hashes, run: int) -> Address:
    return _entry(hashes, run // _DIGIT, 1 << (run % _DIGIT))
