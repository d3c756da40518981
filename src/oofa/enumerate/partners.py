"""Ruling out, without solving for them, the children that have no extension.

Let a child come from extension a of its parent. Delete that component from an extension of the
child: what is left is another extension b of the parent, a *partner*, whose column b_j overlaps
a_i in N/3 runs if i = j and in N/4 otherwise. Where the parent repeats a run, b may lie in any
arrangement within the equal runs.

A child is ruled out only if every b has a column that fails the test of `overlaps` in every
arrangement. Children are taken in blocks, with a bit for each. Partners share their columns, so
for two components each distinct column is tested once. The AND of a partner's two results is
nearly always 0, and only otherwise are its other columns tested.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from oofa.enumerate.bits import Words, inline_step, scramble
from oofa.enumerate.overlaps import BLOCK, BLOCK_WORDS, Hashes, fill_tables, fitting_children
from oofa.enumerate.scratch import Scratch
from oofa.enumerate.simd import Address, Lanes, address, keep_loops_plain, load, store, zero_bits
from oofa.enumerate.solve import ExtensionBatch, extensions
from oofa.orders import Bools
from oofa.runtime.jit import kernel, step

# Of children and partners: about a second's work.
_PAIRS_AT_ONCE = 2**35


class _Partners(NamedTuple):
    """`size` extensions of a parent, whose columns for component j start at `rows + j * stride`.

    Their columns are tested in `sequence`.
    """

    rows: Address
    stride: int
    size: int
    repeats: int
    sequence: Address


class _Numbering(NamedTuple):
    """The different `columns` that partners have for one component, the `numbers` of each
    partner's among them, and for each a bit for the children `fitting` it."""

    columns: Address
    numbers: Address
    fitting: Address


class _Work(NamedTuple):
    """The numbered columns of the first two components in the sequence, a hash table for numbering
    them, and a bit for each child of the block that has no partner yet."""

    first: _Numbering
    second: _Numbering
    slots: Address
    last_slot: int
    barren: Address


def may_extend(
    batch: ExtensionBatch,
    owners: Words,
    children: Words,
    scratch: Scratch,
    poll: Callable[[], object] = bool,
) -> Bools:
    """False for those of the extensions `children` that certainly have none of their own.

    The `owners` ascend, and `batch.found` must have all candidates of the parents. The work is
    quadratic in a parent's extensions, so `poll` is called about once a second; it may raise.
    """
    fertile = np.zeros(len(owners), np.bool_)
    every = extensions(batch.parents, batch.found, batch.strength, Scratch())
    for share in [batch] if batch.whole else every:
        left = np.flatnonzero(~fertile)
        if not len(left):
            break
        size = max(BLOCK, _PAIRS_AT_ONCE // (int(share.counts().max()) + 1))
        for start in range(0, len(left), size):
            poll()
            some = left[start : start + size]
            fertile[some] = _have_partners(share, owners[some], children.take(some, 1), scratch)
    return fertile


def _have_partners(
    batch: ExtensionBatch, owners: Words, children: Words, scratch: Scratch
) -> Bools:
    parents, fertile = batch.parents, np.empty(len(owners), np.bool_)
    masks = scratch.array("children", *children.shape)
    masks[:] = children
    ends = np.stack([batch.ends, np.searchsorted(owners, np.arange(len(parents)), "right")], axis=1)
    hashes = Hashes.of_size(parents.runs, parents.components, scratch)
    work = _work(batch.found.longest(), int(batch.counts().max()), scratch)
    sequences = batch.found.shortest_first()
    _sift_all(batch.rows, parents.repeats, sequences, masks, ends, hashes, work, fertile)
    return fertile


def _work(columns: int, partners: int, scratch: Scratch) -> _Work:
    distinct = scratch.array("distinct", 2, columns + 1)
    fitting = scratch.array("fitting", 2, columns, BLOCK_WORDS)
    numbers = scratch.array("numbers", 2, partners + 1, dtype=np.int32)
    first, second = map(_Numbering, distinct, numbers, fitting)
    slots = scratch.array("slots", 4 << columns.bit_length(), dtype=np.int32)
    return _Work(first, second, slots, len(slots) - 1, np.empty(BLOCK_WORDS, np.int64))


@kernel(_nrt=False)
def _sift_all(
    rows: Words, repeats: Words, sequences: Words, children: Words, ends: Words,
    hash_arrays: Hashes, work_arrays: _Work, fertile: Bools,
) -> None:  # fmt: skip
    """`ends[p]` has where the partners of parent p end, and where its children do."""
    keep_loops_plain()
    hashes, work, start, child_start = address(hash_arrays), address(work_arrays), 0, 0
    for parent in range(len(ends)):
        end, child_end = ends[parent, 0], ends[parent, 1]
        own, sequence = address(rows) + start, address(sequences) + parent * hashes.components
        partners = _Partners(own, rows.shape[1], end - start, repeats[parent], sequence)
        if child_start < child_end:
            counts = _number(partners, 0, work.first, work), _number(partners, 1, work.second, work)
            for first in range(child_start, child_end, BLOCK):
                size = min(BLOCK, child_end - first)
                fill_tables(hashes, address(children) + first, children.shape[1], size)
                _test_columns(hashes, partners, 0, work.first, counts[0])
                _test_columns(hashes, partners, 1, work.second, counts[1])
                _find_barren(hashes, partners, work, size)
                for child in range(size):
                    fertile[first + child] = not (work.barren[child >> 6] >> (child & 63)) & 1
        start, child_start = end, child_end


@step(_nrt=False)
def _number(partners: _Partners, place: int, numbering: _Numbering, work: _Work) -> int:
    """Number the columns at a place of the sequence, and return how many differ."""
    keep_loops_plain()
    given = partners.rows + partners.sequence[place] * partners.stride
    slots, columns, count = work.slots, numbering.columns, 0
    for slot in range(work.last_slot + 1):
        slots[slot] = -1
    for partner in range(partners.size):
        column = columns[count] = given[partner]
        slot = scramble(column) & work.last_slot
        number = slots[slot] if slots[slot] >= 0 else count
        while columns[number] != column:
            slot = (slot + 1) & work.last_slot
            number = slots[slot] if slots[slot] >= 0 else count
        slots[slot] = numbering.numbers[partner] = number
        count += number == count
    return count


@inline_step
def _test_columns(
    hashes: Hashes, partners: _Partners, place: int, numbering: _Numbering, count: int
) -> None:
    for number in range(count):
        column = numbering.columns[number]
        fitting = fitting_children(hashes, partners.repeats, partners.sequence[place], column)
        store(numbering.fitting + number * BLOCK_WORDS, fitting)


@inline_step
def _find_barren(hashes: Hashes, partners: _Partners, work: _Work, size: int) -> None:
    """Set a bit of `work.barren` for each of `size` children that fits no partner in full."""
    for word in range(BLOCK_WORDS):
        work.barren[word] = -1 if size >= 64 * (word + 1) else (1 << max(0, size - 64 * word)) - 1
    barren = load(work.barren, BLOCK_WORDS)
    for partner in range(partners.size):
        children, place = barren & _fitting_first_two(work, partner), 2
        if not _any(children):
            continue
        while place < hashes.components and _any(children):
            component = partners.sequence[place]
            column = partners.rows[component * partners.stride + partner]
            children &= fitting_children(hashes, partners.repeats, component, column)
            place += 1
        barren &= ~children
    store(work.barren, barren)


@inline_step
def _fitting_first_two(work: _Work, partner: int) -> Lanes:
    first = work.first.fitting + work.first.numbers[partner] * BLOCK_WORDS
    second = work.second.fitting + work.second.numbers[partner] * BLOCK_WORDS
    return load(first, BLOCK_WORDS) & load(second, BLOCK_WORDS)


@inline_step
def _any(children: Lanes) -> bool:
    empty_words: int = zero_bits(children)
    return empty_words != (1 << BLOCK_WORDS) - 1
