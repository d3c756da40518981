"""Ruling out, without solving for them, the children that have no extension.

Let a child come from extension a of its parent. Delete that component from an extension of the
child: what is left is another extension b of the parent, a *partner*, whose column b_j overlaps
a_i in N/3 runs if i = j and in N/4 otherwise. Where the parent repeats a run, b may lie in any
arrangement within the equal runs.

The m overlaps of one column b_j are hashed to a byte, for a block of children at once. A child
is ruled out only if every b has a column whose hash is wrong in every arrangement.
"""

from typing import NamedTuple

import numpy as np

from oofa.enumerate.bits import Words, part
from oofa.enumerate.lanes import (
    Address,
    Lanes,
    address,
    keep_loops_plain,
    load,
    lowest_bit,
    popcount,
    spread,
    store,
    where_zero,
    zero_bits,
)
from oofa.enumerate.scratch import Scratch, padded
from oofa.enumerate.solve import Extensions, extensions
from oofa.orders import Bools
from oofa.runtime.jit import kernel, step

_BLOCK = 256
_WORDS = _BLOCK // 64
# One look-up adds the hashes of this many runs.
_DIGIT = 4
# A column with more arrangements than this is taken to fit every child.
_MOST_ARRANGEMENTS = 512


class _Hashes(NamedTuple):
    """For a block of children, a byte each: `tables` has the hash of each subset of each `_DIGIT`
    runs, and `sums` is scratch for the arrangements of one column."""

    runs: int
    repeats: int
    tables: Address
    sums: Address
    most_sums: int


class _Partners(NamedTuple):
    """`count` extensions of a parent, whose column for component j starts at `rows + j * stride`.

    Columns are tested in `sequence`, and that for component j should have the hash `goals[j]`.
    """

    rows: Address
    stride: int
    count: int
    components: int
    sequence: Address
    goals: Address


class _Numbering(NamedTuple):
    """The `count` different `columns` that partners have for one component, the `numbers` of each
    partner's among them, and for each a bit for the children `fitting` it."""

    component: int
    count: int
    columns: Address
    numbers: Address
    fitting: Address


def may_extend(batch: Extensions, owners: Words, children: Words, scratch: Scratch) -> Bools:
    """False for those of the extensions `children` that certainly have none of their own.

    The `owners` ascend, and `batch.found` must have all candidates of the parents.
    """
    if batch.whole:
        return _have_partners(batch, owners, children, scratch)
    fertile = np.zeros(len(owners), np.bool_)
    for share in extensions(batch.parents, batch.found, batch.strength, Scratch()):
        left = np.flatnonzero(~fertile)
        if not len(left):
            break
        fertile[left] = _have_partners(share, owners[left], children[:, left], scratch)
    return fertile


def _have_partners(batch: Extensions, owners: Words, children: Words, scratch: Scratch) -> Bools:
    parents, longest = batch.parents, int((batch.found.stops - batch.found.starts).max())
    keys = 3 ** np.arange(parents.components)
    goals = keys.sum() * (parents.runs // 4) + keys * (parents.runs // 12)
    masks = scratch.array("children", parents.components, len(owners) + _BLOCK)
    masks[:, : len(owners)] = children
    partners = (batch.rows, batch.ends, batch.found.shortest_first(), goals)
    hashes = (
        scratch.array("tables", parents.runs // _DIGIT << _DIGIT, _BLOCK, dtype=np.int8),
        scratch.array("sums", _MOST_ARRANGEMENTS, _BLOCK, dtype=np.int8),
    )
    numberings = (
        scratch.array("numbered", 2, _WORDS + 1, padded(longest + 1)),
        scratch.array("numbers", 3, int(batch.counts().max()) + 1, dtype=np.int32),
        scratch.array("slots", 4 << longest.bit_length(), dtype=np.int32),
    )
    ends, fertile = np.searchsorted(owners, np.arange(len(parents)), "right"), np.empty_like(owners)
    _sift_all(
        parents.runs, parents.repeats, masks, ends, keys, *partners, *hashes, *numberings, fertile
    )
    return fertile.astype(np.bool_)


@kernel(_nrt=False)
def _sift_all(
    runs: int, repeats: Words, children: Words, child_ends: Words, keys: Words,
    rows: Words, ends: Words, sequences: Words, goals: Words, tables: Words, sums: Words,
    numbered: Words, numbers: Words, slots: Words, fertile: Words,
) -> None:  # fmt: skip
    keep_loops_plain()
    (components, stride), start, child_start = rows.shape, 0, 0
    for parent in range(len(ends)):
        hashes = _Hashes(runs, repeats[parent], address(tables), address(sums), len(sums))
        count, sequence = ends[parent] - start, address(sequences) + parent * components
        partners = _Partners(
            address(rows) + start, stride, count, components, sequence, address(goals)
        )
        if child_start < child_ends[parent]:
            one = _number(partners, 0, numbered, numbers, slots)
            two = _number(partners, 1, numbered, numbers, slots)
            for first in range(child_start, child_ends[parent], _BLOCK):
                size = min(_BLOCK, child_ends[parent] - first)
                _fill_tables(
                    hashes,
                    address(children) + first,
                    children.shape[1],
                    size,
                    address(keys),
                    components,
                )
                hopeful = address(numbers) + 2 * numbers.shape[1]
                _sift_block(hashes, partners, one, two, hopeful, size, address(fertile) + first)
        start, child_start = ends[parent], child_ends[parent]


@step(_nrt=False)
def _number(
    partners: _Partners, place: int, numbered: Words, all_numbers: Words, table: Words
) -> _Numbering:
    """Number the columns at a place of the sequence, through a hash table with linear probing."""
    keep_loops_plain()
    component, slots, last = partners.sequence[place], address(table), len(table) - 1
    columns = address(numbered) + place * numbered.shape[1] * numbered.shape[2]
    numbers, count = address(all_numbers) + place * all_numbers.shape[1], 0
    for slot in range(last + 1):
        slots[slot] = -1
    for partner in range(partners.count):
        column = partners.rows[component * partners.stride + partner]
        slot = (column * 0x2545F4914F6CDD1D >> 36) & last
        columns[count] = column
        number = slots[slot] if slots[slot] >= 0 else count
        while columns[number] != column:
            slot = (slot + 1) & last
            number = slots[slot] if slots[slot] >= 0 else count
        slots[slot] = numbers[partner] = number
        count += number == count
    return _Numbering(component, count, columns, numbers, columns + numbered.shape[2])


@part
def _entry(hashes: _Hashes, digit: int, subset: int) -> Address:
    return hashes.tables + ((digit << _DIGIT) + subset) * _BLOCK


@part
def _of_run(hashes: _Hashes, run: int) -> Address:
    return _entry(hashes, run // _DIGIT, 1 << (run % _DIGIT))


@part
def _fill_tables(
    hashes: _Hashes, masks: Address, stride: int, size: int, keys: Address, components: int
) -> None:
    """A run's hash for a child is the sum of the keys of the components before its new one."""
    for run in range(hashes.runs):
        for start in range(0, size, 32):
            total = spread(0, 32)
            for component in range(components):
                precedes = load(masks + component * stride + start, 32) & (1 << run)
                total = where_zero(precedes, total, total + keys[component])
            store(_of_run(hashes, run) + start, total)
    for digit in range(hashes.runs // _DIGIT):
        store(_entry(hashes, digit, 0), load(hashes.tables, _BLOCK) & 0)
        for subset in range(1, 1 << _DIGIT):
            rest = subset & (subset - 1)
            total = load(_entry(hashes, digit, rest), _BLOCK)
            store(
                _entry(hashes, digit, subset),
                total + load(_entry(hashes, digit, subset ^ rest), _BLOCK),
            )


@part
def _sift_block(
    hashes: _Hashes, partners: _Partners, one: _Numbering, two: _Numbering,
    hopeful: Address, size: int, fertile: Address,
) -> None:  # fmt: skip
    """Set `fertile` for each of `size` children that fits every column of some partner."""
    for own in (one, two):
        for number in range(own.count):
            _mark_fitting(
                hashes,
                own.columns[number],
                partners.goals[own.component],
                own.fitting + number * _WORDS,
            )
    words, count = one.fitting + one.count * _WORDS, 0
    for word in range(_WORDS):
        words[word] = -1 if size >= 64 * (word + 1) else (1 << max(0, size - 64 * word)) - 1
    barren = load(words, _WORDS)
    for partner in range(partners.count):
        hopeful[count] = partner
        count += _any(barren & _fitting_both(one, two, partner))
    for index in range(count):
        children, place = barren & _fitting_both(one, two, hopeful[index]), 2
        while place < partners.components and _any(children):
            component = partners.sequence[place]
            column = partners.rows[component * partners.stride + hopeful[index]]
            _mark_fitting(hashes, column, partners.goals[component], words)
            children, place = children & load(words, _WORDS), place + 1
        barren &= ~children
    store(words, barren)
    for child in range(size):
        fertile[child] = ~(words[child >> 6] >> (child & 63)) & 1


@part
def _fitting_both(one: _Numbering, two: _Numbering, partner: int) -> Lanes:
    first = load(one.fitting + one.numbers[partner] * _WORDS, _WORDS)
    return first & load(two.fitting + two.numbers[partner] * _WORDS, _WORDS)


@part
def _any(children: Lanes) -> bool:
    empty_words: int = zero_bits(children)
    return empty_words != (1 << _WORDS) - 1


@step(forceinline=True, _nrt=False)
def _mark_fitting(hashes: _Hashes, column: int, goal: int, words: Address) -> None:
    """Set a bit for each child for which some arrangement of `column` has the hash `goal`."""
    keep_loops_plain()
    error = load(hashes.tables, _BLOCK) - goal
    for digit in range(hashes.runs // _DIGIT):
        error += load(
            _entry(hashes, digit, (column >> (_DIGIT * digit)) & ((1 << _DIGIT) - 1)), _BLOCK
        )
    store(hashes.sums, error)
    arrangements, edges = 1, hashes.repeats & (column ^ (column >> 1))
    while edges:
        group, earlier = _group_at(hashes.repeats, lowest_bit(edges)), arrangements
        subset = (column & group) - 1 & group
        while subset:
            if popcount(subset) == popcount(column & group):
                if arrangements + earlier > hashes.most_sums:
                    store(words, spread(-1, _WORDS))
                    return
                change = _change(hashes, column & group, subset)
                for other in range(earlier):
                    moved = load(hashes.sums + other * _BLOCK, _BLOCK) + change
                    store(hashes.sums + (arrangements + other) * _BLOCK, moved)
                    error = where_zero(moved, 0, error)
                arrangements += earlier
            subset = (subset - 1) & group
        edges &= edges - 1
    store(words, zero_bits(error))


@part
def _group_at(repeats: int, run: int) -> int:
    """The mask of the runs that equal `run`."""
    group = ((2 << lowest_bit(~(repeats >> run))) - 1) << run
    while (group >> 1) & repeats & ~group:
        group |= group >> 1
    return int(group)


@part
def _change(hashes: _Hashes, marked: int, subset: int) -> Lanes:
    """What the hash gains if the runs of `subset` are marked in place of as many `marked`."""
    gained, lost, change = subset & ~marked, marked & ~subset, load(hashes.tables, _BLOCK)
    while gained:
        change += load(_of_run(hashes, lowest_bit(gained)), _BLOCK)
        change -= load(_of_run(hashes, lowest_bit(lost)), _BLOCK)
        gained, lost = gained & (gained - 1), lost & (lost - 1)
    return change
