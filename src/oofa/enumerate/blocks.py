"""The last levels of the search for extensions: four lists of at most 64 candidates.

The candidates of one list that fit a candidate of another are then the bits of one word. The
search goes breadth first over those words, so that hardly a branch depends on the data.
"""

from typing import NamedTuple

from oofa.enumerate.bit_scan import set_bits
from oofa.enumerate.bits import inline_step, unrolled_step
from oofa.enumerate.scratch import Scratch
from oofa.enumerate.simd import LANES, Address, Lanes, load, popcount, spread, store, where_zero

BLOCK_LISTS = 4
LONGEST = 64
NO_ROOM = -1

_AT_ONCE = 4
_ROW = LONGEST + 2 * LANES


class Nodes(NamedTuple):
    """The working memory of a block. A node is 64 times the place of its parent, plus its choice.

    `pairs` choose from the first two lists, and leave `thirds` and `fourths` of the others.
    `triples` choose from the third too, and leave `lasts` of the fourth. `leaves` choose from all.
    """

    fits: Address
    pairs: Address
    thirds: Address
    fourths: Address
    triples: Address
    lasts: Address
    leaves: Address

    @classmethod
    def with_room(cls, leaves: int, scratch: Scratch) -> "Nodes":
        sizes = [BLOCK_LISTS**2 * _ROW, *[LONGEST**2] * 3, *[LONGEST**3] * 2, leaves]
        return cls(*map(scratch.array, cls._fields, sizes))


class Block(NamedTuple):
    """List d has `sizes[d]` candidates from `masks + d * stride`, and `before[d * width + e]`
    marks the runs in which its component precedes that of list e."""

    masks: Address
    stride: int
    sizes: Address
    before: Address
    width: int
    nodes: Nodes


@inline_step
def list_block(block: Block, room: int) -> int:
    """List the leaves, for `chosen_masks`, and count them; NO_ROOM if they exceed `room`."""
    for second in range(1, BLOCK_LISTS):
        for first in range(second):
            _fill_fits(block, first, second)
    nodes = block.nodes
    _drop_hopeless_firsts(block)
    count = set_bits(_fits(block, 0, 1), block.sizes[0], nodes.pairs)
    for node in range(count):
        first, second = nodes.pairs[node] >> 6, nodes.pairs[node] & 63
        thirds = _fits(block, 0, 2)[first] & _fits(block, 1, 2)[second]
        fourths = _fits(block, 0, 3)[first] & _fits(block, 1, 3)[second]
        nodes.thirds[node], nodes.fourths[node] = thirds if fourths else 0, fourths
    count, leaves = set_bits(nodes.thirds, count, nodes.triples), 0
    for node in range(count):
        pair, third = nodes.triples[node] >> 6, nodes.triples[node] & 63
        nodes.lasts[node] = nodes.fourths[pair] & _fits(block, 2, 3)[third]
        leaves += popcount(nodes.lasts[node])
    return NO_ROOM if leaves > room else set_bits(nodes.lasts, count, nodes.leaves)


@inline_step
def chosen_masks(block: Block, index: int) -> tuple[int, int, int, int]:
    """The candidates that leaf number `index` chooses."""
    last, masks, stride = block.nodes.leaves[index], block.masks, block.stride
    triple = block.nodes.triples[last >> 6]
    pair = block.nodes.pairs[triple >> 6]
    return (
        masks[pair >> 6],
        masks[stride + (pair & 63)],
        masks[2 * stride + (triple & 63)],
        masks[3 * stride + (last & 63)],
    )


@unrolled_step
def _fits(block: Block, first: int, second: int) -> Address:
    """For each candidate of list `first`, a word of those of list `second` that fit it."""
    return block.nodes.fits + (BLOCK_LISTS * first + second) * _ROW


@inline_step
def _fill_fits(block: Block, first: int, second: int) -> None:
    """A candidate forces the runs in which it differs from `before`. Another fits it if that one
    equals its own `before` there."""
    own, others = block.masks + first * block.stride, block.masks + second * block.stride
    flip, size = block.before[second * block.width + first], block.sizes[second]
    for start in range(0, block.sizes[first], LANES):
        forced = load(own + start, LANES) ^ block.before[first * block.width + second]
        fits, wanted = spread(0, LANES), forced & flip
        for other in range(0, size, _AT_ONCE):
            fits |= _some_fits(forced, wanted, others + other) << other
        store(_fits(block, first, second) + start, fits & ((2 << (size - 1)) - 1))


@unrolled_step
def _some_fits(forced: Lanes, wanted: Lanes, others: Address) -> Lanes:
    fits = spread(0, LANES)
    for other in range(_AT_ONCE):
        fits = where_zero((forced & others[other]) ^ wanted, fits | (1 << other), fits)
    return fits


@inline_step
def _drop_hopeless_firsts(block: Block) -> None:
    """A first candidate that fits nothing of the third or fourth list starts no pair."""
    for start in range(0, block.sizes[0], LANES):
        seconds = load(_fits(block, 0, 1) + start, LANES)
        for later in range(2, BLOCK_LISTS):
            seconds = where_zero(load(_fits(block, 0, later) + start, LANES), 0, seconds)
        store(_fits(block, 0, 1) + start, seconds)
