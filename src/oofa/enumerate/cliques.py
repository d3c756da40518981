"""Choosing one candidate for each old component, so that every run stays an order.

Two choices clash if some run has i before j, j before the new component, and the new one
before i. A choice without clashes has all the second moments of an orthogonal array.

The search is depth first, shortest list first, and filters the later lists by each choice. Once
four short lists are left, `blocks` finishes. Lists with one mask of 0, which fits anything, make
up the number.

A 36-run parent has over a thousand first choices. For them each later list is stored as *planes*,
one for each run, with a bit for each candidate that fits if that run is forced. The AND of the
planes of the forced runs, a third of all, marks the candidates that fit.
"""

from typing import NamedTuple

import numpy as np

from oofa.enumerate.bit_scan import pick
from oofa.enumerate.bits import Words, inline_step
from oofa.enumerate.blocks import (
    BLOCK_LISTS,
    LONGEST,
    NO_ROOM,
    Block,
    Nodes,
    chosen_masks,
    list_block,
)
from oofa.enumerate.equations import Candidates
from oofa.enumerate.parents import Parents
from oofa.enumerate.scratch import Scratch, padded
from oofa.enumerate.simd import (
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
from oofa.runtime.jit import kernel, step

_PLANE_LANES = 16
# Rows of a round length would compete for the same sets of the processor's cache.
_STAGGER = 3 * LANES


class _Given(NamedTuple):
    """The parents' `before`, their candidates, and their components shortest list first."""

    before: Words
    masks: Words
    starts: Words
    stops: Words
    sequences: Words


class _Lists(NamedTuple):
    """The search of one parent, with its components renumbered shortest list first.

    At depth d, `sizes[d * width + j]` candidates for component j fit the choices made so far, and
    they start at `pool + (d * width + j) * stride`. `cursors[d]` is the one chosen for component
    d. `words` is scratch for the marks of the candidates that fit.
    """

    runs: int
    components: int
    width: int
    stride: int
    before: Address
    sizes: Address
    pool: Address
    cursors: Address
    planes: Address
    words: Address
    nodes: Nodes


class _Output(NamedTuple):
    """The masks of renumbered component j go in row `places[j]`. The last row is a bin."""

    rows: Address
    stride: int
    places: Address
    room: int


def list_cliques(
    parents: Parents, found: Candidates, room: int, scratch: Scratch
) -> tuple[Words, Words] | None:
    """The extensions, one a column, and where each parent's end; None if they exceed `room`.

    Columns past the last end hold rubbish.
    """
    components, width = parents.components, parents.components + BLOCK_LISTS
    longest = padded(found.longest() + 1, 64 * _PLANE_LANES)
    stride = longest + _STAGGER
    lists = _Lists(
        parents.runs, components, width, stride,
        before=scratch.array("renumbered", width, width),
        sizes=scratch.array("sizes", width, width),
        pool=scratch.array("pool", components + 1, width, stride),
        cursors=scratch.array("cursors", width),
        planes=scratch.array("planes", components, longest // 64, parents.runs),
        words=scratch.array("words", longest // 64),
        nodes=Nodes.with_room(room, scratch),
    )  # fmt: skip
    # Each list starts as one that fits anything, and whose choice goes in the bin.
    lists.before[:], lists.sizes[:], lists.pool[..., 0] = 0, 1, 0
    rows = scratch.array("extensions", components + 1, padded(room) + _STAGGER)
    output = _Output(rows, rows.shape[1], np.full(width, components, np.int64), room)
    given = _Given(parents.before, found.masks, found.starts, found.stops, found.shortest_first())
    ends = np.empty(len(parents), np.int64)
    return (rows[:components], ends) if _list_all(given, lists, output, ends) else None


@kernel(_nrt=False)
def _list_all(given: _Given, list_arrays: _Lists, output_arrays: _Output, ends: Words) -> bool:
    keep_loops_plain()
    lists, output, used = address(list_arrays), address(output_arrays), 0
    for parent in range(len(ends)):
        shortest = given.sequences[parent, 0]
        if given.starts[parent, shortest] < given.stops[parent, shortest]:
            _renumber(given, parent, lists, output.places)
            used = _search(lists, output, used)
        if used == NO_ROOM:
            return False
        ends[parent] = used
    return True


@inline_step
def _renumber(given: _Given, parent: int, lists: _Lists, places: Address) -> None:
    for place in range(lists.components):
        places[place] = given.sequences[parent, place]
    for place in range(lists.components):
        start, stop = given.starts[parent, places[place]], given.stops[parent, places[place]]
        source, target = address(given.masks) + start, lists.pool + place * lists.stride
        lists.sizes[place] = stop - start
        for index in range(0, stop - start, LANES):
            store(target + index, load(source + index, LANES))
        for other in range(lists.components):
            before = given.before[parent, places[place], places[other]]
            lists.before[place * lists.width + other] = before


@inline_step
def _search(lists: _Lists, output: _Output, used: int) -> int:
    """Append the parent's extensions to the `used` so far. Returns their number, or NO_ROOM."""
    depth, arrived = 0, True
    while depth >= 0 and used != NO_ROOM:
        if arrived and _is_short(lists, depth):
            used = _finish(lists, output, depth, used)
            depth, arrived = depth - 1, False
            continue
        if arrived and depth == 0:
            _fill_planes(lists)
        lists.cursors[depth] = 0 if arrived else lists.cursors[depth] + 1
        if lists.cursors[depth] == lists.sizes[depth * lists.width + depth]:
            depth, arrived = depth - 1, False
        else:
            arrived = _filter_later_lists(lists, depth)
            depth += arrived
    return used


@inline_step
def _is_short(lists: _Lists, depth: int) -> bool:
    short = lists.components - depth <= BLOCK_LISTS
    for offset in range(BLOCK_LISTS):
        short &= lists.sizes[depth * lists.width + depth + offset] <= LONGEST
    return bool(short)


@inline_step
def _choice(lists: _Lists, depth: int) -> int:
    mask: int = lists.pool[(depth * lists.width + depth) * lists.stride + lists.cursors[depth]]
    return mask


@inline_step
def _filter_later_lists(lists: _Lists, depth: int) -> bool:
    """Fill the next depth with what fits this one's choice; False once a list is empty."""
    mask = _choice(lists, depth)
    for later in range(depth + 1, lists.components):
        place, forced = (
            depth * lists.width + later,
            mask ^ lists.before[depth * lists.width + later],
        )
        source, size = lists.pool + place * lists.stride, lists.sizes[place]
        if depth:
            flip = lists.before[later * lists.width + depth]
            _mark_fitting(source, size, flip, forced, lists.words)
        else:
            _mark_by_planes(_planes_of(lists, later), lists.runs, size, forced, lists.words)
        count = pick(lists.words, (size + 63) >> 6, source, source + lists.width * lists.stride)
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


@inline_step
def _planes_of(lists: _Lists, component: int) -> Address:
    """They lie in tiles of `_PLANE_LANES` words of each run's plane."""
    return lists.planes + component * lists.runs * (lists.stride >> 6)


@inline_step
def _fill_planes(lists: _Lists) -> None:
    words = lists.words
    for component in range(1, lists.components):
        masks, size = lists.pool + component * lists.stride, lists.sizes[component]
        planes, flip = _planes_of(lists, component), lists.before[component * lists.width]
        for run in range(lists.runs):
            _mark_fitting(masks, size, flip, 1 << run, words)
            for start in range(0, (size + 63) >> 6, _PLANE_LANES):
                tile = planes + start * lists.runs
                store(tile + run * _PLANE_LANES, load(words + start, _PLANE_LANES))


@inline_step
def _mark_by_planes(planes: Address, runs: int, size: int, forced: int, words: Address) -> None:
    """What `_mark_fitting` does, from the planes of the forced runs, a third of all."""
    for start in range(0, (size + 63) >> 6, _PLANE_LANES):
        tile, fitting, left = planes + start * runs, spread(-1, _PLANE_LANES), forced
        while left:
            fitting &= load(tile + lowest_bit(left) * _PLANE_LANES, _PLANE_LANES)
            left &= left - 1
        store(words + start, fitting)


@inline_step
def _finish(lists: _Lists, output: _Output, depth: int, used: int) -> int:
    corner = depth * lists.width + depth
    masks, sizes = lists.pool + corner * lists.stride, lists.sizes + corner
    block = Block(masks, lists.stride, sizes, lists.before + corner, lists.width, lists.nodes)
    count, rows = list_block(block, output.room - used), output.rows + used
    if count == NO_ROOM:
        return NO_ROOM
    for earlier in range(depth):
        choice = spread(_choice(lists, earlier), LANES)
        for index in range(0, count, LANES):
            store(rows + output.places[earlier] * output.stride + index, choice)
    first, second, third, fourth = _last_rows(output, depth, used)
    for index in range(count):
        first[index], second[index], third[index], fourth[index] = chosen_masks(block, index)
    return used + count


@inline_step
def _last_rows(output: _Output, depth: int, used: int) -> tuple[Address, Address, Address, Address]:
    rows, places, stride = output.rows + used, output.places + depth, output.stride
    return (
        rows + places[0] * stride,
        rows + places[1] * stride,
        rows + places[2] * stride,
        rows + places[3] * stride,
    )
