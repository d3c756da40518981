"""Choosing one candidate for each old component, so that every run stays an order.

Two choices clash if some run has i before j, j before the new component, and the new one
before i. A choice without clashes has all the second moments of an orthogonal array.

The search is depth first, shortest list first, and filters the later lists by each choice. Once
four short lists are left, `blocks` finishes. Lists with one mask of 0, which fits anything, make
up the number.
"""

from typing import NamedTuple

import numpy as np

from oofa.enumerate.bits import Words, part, pick
from oofa.enumerate.blocks import (
    BLOCK_LISTS,
    BLOCK_WORDS,
    LONGEST,
    NO_ROOM,
    Block,
    chosen_masks,
    list_block,
)
from oofa.enumerate.equations import Candidates
from oofa.enumerate.lanes import (
    LANES,
    Address,
    address,
    keep_loops_plain,
    load,
    lowest_bit,
    spread,
    store,
    zero_bits,
)
from oofa.enumerate.parents import Parents
from oofa.enumerate.scratch import Scratch, padded
from oofa.runtime.jit import kernel, step

_PLANE_LANES = 16


class _Lists(NamedTuple):
    """The lists of one parent, with its components renumbered shortest list first.

    At depth d, `sizes[d * width + j]` candidates for component j fit the choices made so far,
    and they start at `pool + (d * width + j) * stride`. Plane r of a component marks those of
    its candidates that fit when the first choice forces run r.
    """

    runs: int
    components: int
    width: int
    stride: int
    before: Address
    sizes: Address
    pool: Address
    planes: Address


class _Work(NamedTuple):
    """`cursors[d]` is the candidate being tried at depth d. The rest is scratch."""

    cursors: Address
    words: Address
    places: Address
    block: Address


class _Output(NamedTuple):
    """The masks of renumbered component j go from `rows + offsets[j]` on."""

    rows: Address
    offsets: Address
    room: int


def list_cliques(
    parents: Parents, found: Candidates, room: int, scratch: Scratch
) -> tuple[Words, Words] | None:
    """The extensions, one a column, and where each parent's end; None if they exceed `room`.

    Columns past the last end hold rubbish.
    """
    count, components = found.starts.shape
    sizes, width = found.stops - found.starts, components + BLOCK_LISTS
    stride = padded(int(sizes.max()) + 1, 64 * _PLANE_LANES)
    # The odd lengths keep lists from competing for the same sets of the processor's cache.
    lists = (
        scratch.array("renumbered", 2, width, width),
        scratch.array("pool", components + 1, width, stride + 9 * LANES),
        scratch.array("planes", components, stride // 64, parents.runs),
    )
    work = (
        scratch.array("cursors", 2, width),
        scratch.array("bit lists", 2, padded(max(room, stride, BLOCK_WORDS)) + 17 * LANES),
        scratch.array("block", BLOCK_WORDS),
    )
    rows = scratch.array("extensions", components + 1, padded(room) + 9 * LANES)
    ends = np.empty(count, np.int64)
    problem = (parents.before, found.masks, found.starts, sizes, found.shortest_first())
    fitted = _list_all(*problem, *lists, *work, rows, room, ends)
    return (rows[:components], ends) if fitted else None


@kernel(_nrt=False)
def _list_all(
    before: Words, masks: Words, starts: Words, sizes: Words, sequences: Words,
    renumbered: Words, pool: Words, planes: Words,
    cursors: Words, bit_lists: Words, block: Words,
    rows: Words, room: int, ends: Words,
) -> bool:  # fmt: skip
    keep_loops_plain()
    (components, _, runs), (_, width, stride) = planes.shape, pool.shape
    own_before, own_sizes = address(renumbered), address(renumbered) + width * width
    lists = _Lists(
        runs, components, width, stride, own_before, own_sizes, address(pool), address(planes)
    )
    words, length = address(bit_lists), bit_lists.shape[1]
    work = _Work(address(cursors), words, words + length, address(block))
    output, used = _Output(address(rows), address(cursors) + width, room), 0
    _pad(lists, output.offsets, components * rows.shape[1])
    for parent in range(len(before)):
        if sizes[parent, sequences[parent, 0]]:
            for place in range(components):
                component = sequences[parent, place]
                output.offsets[place] = component * rows.shape[1]
                own_sizes[place] = sizes[parent, component]
                source = address(masks) + starts[parent, component]
                _copy(source, own_sizes[place], lists.pool + place * stride)
                for other in range(components):
                    mask = before[parent, component, sequences[parent, other]]
                    own_before[place * width + other] = mask
            used = _search(lists, work, output, used)
        if used == NO_ROOM:
            return False
        ends[parent] = used
    return True


@part
def _pad(lists: _Lists, offsets: Address, spare_row: int) -> None:
    """Make every list one that fits anything, and whose output nobody reads."""
    for place in range(lists.width * lists.width):
        lists.before[place], lists.sizes[place] = 0, 1
    for place in range((lists.components + 1) * lists.width):
        lists.pool[place * lists.stride] = 0
    for place in range(lists.width):
        offsets[place] = spare_row


@part
def _copy(source: Address, count: int, target: Address) -> None:
    for index in range(0, count, LANES):
        store(target + index, load(source + index, LANES))


@part
def _search(lists: _Lists, work: _Work, output: _Output, used: int) -> int:
    """Append the parent's extensions to the `used` so far. Returns their number, or NO_ROOM."""
    depth, arrived = 0, True
    while depth >= 0 and used != NO_ROOM:
        if arrived and _is_short(lists, depth):
            used = _finish(lists, work, output, depth, used)
            depth, arrived = depth - 1, False
            continue
        if arrived and depth == 0:
            _fill_planes(lists, work.words)
        work.cursors[depth] = 0 if arrived else work.cursors[depth] + 1
        if work.cursors[depth] == lists.sizes[depth * lists.width + depth]:
            depth, arrived = depth - 1, False
        else:
            arrived = _filter_later_lists(lists, work, depth)
            depth += arrived
    return used


@part
def _is_short(lists: _Lists, depth: int) -> bool:
    short = lists.components - depth <= BLOCK_LISTS
    for offset in range(BLOCK_LISTS):
        short &= lists.sizes[depth * lists.width + depth + offset] <= LONGEST
    return bool(short)


@part
def _choice(lists: _Lists, work: _Work, depth: int) -> int:
    mask: int = lists.pool[(depth * lists.width + depth) * lists.stride + work.cursors[depth]]
    return mask


@part
def _filter_later_lists(lists: _Lists, work: _Work, depth: int) -> bool:
    """Fill the next depth with what fits this one's choice; False once a list is empty."""
    mask = _choice(lists, work, depth)
    for later in range(depth + 1, lists.components):
        place, forced = (
            depth * lists.width + later,
            mask ^ lists.before[depth * lists.width + later],
        )
        source, size = lists.pool + place * lists.stride, lists.sizes[place]
        if depth:
            flip = lists.before[later * lists.width + depth]
            _mark_fitting(source, size, flip, forced, work.words)
        else:
            _mark_by_planes(_planes_of(lists, later), lists.runs, size, forced, work.words)
        count = pick(work.words, (size + 63) >> 6, source, source + lists.width * lists.stride)
        lists.sizes[place + lists.width] = count
        if not count:
            return False
    return True


@step(_nrt=False)
def _mark_fitting(masks: Address, size: int, flip: int, forced: int, words: Address) -> None:
    """Set a bit in `words` for each of the masks that equals `flip` in the `forced` runs."""
    for start in range(0, size, 64):
        word = 0
        for offset in range(0, 64, LANES):
            word |= zero_bits((load(masks + start + offset, LANES) ^ flip) & forced) << offset
        words[start >> 6] = word
    if size & 63:
        words[size >> 6] &= (1 << (size & 63)) - 1


@part
def _planes_of(lists: _Lists, component: int) -> Address:
    """They lie in tiles of `_PLANE_LANES` words of each run's plane."""
    return lists.planes + component * lists.runs * (lists.stride >> 6 & -_PLANE_LANES)


@part
def _fill_planes(lists: _Lists, words: Address) -> None:
    for component in range(1, lists.components):
        masks, size = lists.pool + component * lists.stride, lists.sizes[component]
        planes, flip = _planes_of(lists, component), lists.before[component * lists.width]
        for run in range(lists.runs):
            _mark_fitting(masks, size, flip, 1 << run, words)
            for start in range(0, (size + 63) >> 6, _PLANE_LANES):
                tile = planes + start * lists.runs
                store(tile + run * _PLANE_LANES, load(words + start, _PLANE_LANES))


@part
def _mark_by_planes(planes: Address, runs: int, size: int, forced: int, words: Address) -> None:
    """What `_mark_fitting` does, from the planes of the forced runs, a third of all."""
    for start in range(0, (size + 63) >> 6, _PLANE_LANES):
        tile, fitting, left = planes + start * runs, spread(-1, _PLANE_LANES), forced
        while left:
            fitting &= load(tile + lowest_bit(left) * _PLANE_LANES, _PLANE_LANES)
            left &= left - 1
        store(words + start, fitting)


@part
def _finish(lists: _Lists, work: _Work, output: _Output, depth: int, used: int) -> int:
    corner, (rows, offsets, room) = depth * lists.width + depth, output
    masks, sizes = lists.pool + corner * lists.stride, lists.sizes + corner
    block = Block(masks, lists.stride, sizes, lists.before + corner, lists.width, work.block)
    count = list_block(block, work.places, room - used)
    if count == NO_ROOM:
        return NO_ROOM
    for earlier in range(depth):
        choice = spread(_choice(lists, work, earlier), LANES)
        for leaf in range(0, count, LANES):
            store(rows + offsets[earlier] + used + leaf, choice)
    for leaf in range(count):
        chosen = chosen_masks(block, work.places[leaf])
        for offset in range(BLOCK_LISTS):
            rows[offsets[depth + offset] + used + leaf] = chosen[offset]
    return used + count
