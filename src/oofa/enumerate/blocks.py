"""The last levels of the search for extensions: four lists of at most 64 candidates.

The candidates of one list that fit a candidate of another are then the bits of one word. The
search goes breadth first over those words, so that hardly a branch depends on the data.
"""

from typing import NamedTuple

from oofa.enumerate.bits import part, set_bits
from oofa.enumerate.lanes import LANES, Address, load, popcount, spread, store, where_zero

BLOCK_LISTS = 4
LONGEST = 64
NO_ROOM = -1

# The layout of a block's working memory: a matrix for each two lists, then each level's nodes.
_ROW = LONGEST + 2 * LANES
_PAIRS, _TRIPLES = LONGEST**2 + LANES, LONGEST**3 + LANES
_NODES = (BLOCK_LISTS**2 + 1) * _ROW
BLOCK_WORDS = _NODES + 3 * _PAIRS + 2 * _TRIPLES
_WIDE = 8


class Block(NamedTuple):
    """List d has `sizes[d]` candidates from `masks + d * stride`, and `before[d * width + e]`
    marks the runs in which its component precedes that of list e."""

    masks: Address
    stride: int
    sizes: Address
    before: Address
    width: int
    memory: Address


@part
def _fits(block: Block, first: int, second: int) -> Address:
    """For each candidate of list `first`, a word of those of list `second` that fit it."""
    return block.memory + (BLOCK_LISTS * first + second + 1) * _ROW


@part
def _fill_fits(block: Block, first: int, second: int) -> None:
    own, others = block.masks + first * block.stride, block.masks + second * block.stride
    flipped, flip = block.memory, block.before[second * block.width + first]
    for start in range(0, block.sizes[second], _WIDE):
        store(flipped + start, load(others + start, _WIDE) ^ flip)
    for start in range(0, block.sizes[first], _WIDE):
        forced = load(own + start, _WIDE) ^ block.before[first * block.width + second]
        fits, bit = spread(0, _WIDE), spread(1, _WIDE)
        for other in range(block.sizes[second]):
            fits = where_zero(forced & flipped[other], fits | bit, fits)
            bit += bit
        store(_fits(block, first, second) + start, fits)


@part
def list_block(block: Block, leaves: Address, room: int) -> int:
    """List the choices that fit, for `chosen_mask`, and count them; NO_ROOM if over `room`."""
    for second in range(1, BLOCK_LISTS):
        for first in range(second):
            _fill_fits(block, first, second)
    pairs = block.memory + _NODES
    thirds, fourths, triples = pairs + _PAIRS, pairs + 2 * _PAIRS, pairs + 3 * _PAIRS
    last = triples + _TRIPLES
    count = set_bits(_fits(block, 0, 1), block.sizes[0], pairs)
    for node in range(count):
        a, b = pairs[node] >> 6, pairs[node] & 63
        third = _fits(block, 0, 2)[a] & _fits(block, 1, 2)[b]
        fourth = _fits(block, 0, 3)[a] & _fits(block, 1, 3)[b]
        thirds[node], fourths[node] = third & -(fourth != 0), fourth
    count, total = set_bits(thirds, count, triples), 0
    for node in range(count):
        last[node] = fourths[triples[node] >> 6] & _fits(block, 2, 3)[triples[node] & 63]
        total += popcount(last[node])
    return NO_ROOM if total > room else set_bits(last, count, leaves)


@part
def chosen_masks(block: Block, leaf: int) -> tuple[int, int, int, int]:
    """The candidates that a leaf chooses. A node is 64 times its parent, plus its own choice."""
    pairs = block.memory + _NODES
    triple = pairs[3 * _PAIRS + (leaf >> 6)]
    pair, masks, stride = pairs[triple >> 6], block.masks, block.stride
    return (
        masks[pair >> 6],
        masks[stride + (pair & 63)],
        masks[2 * stride + (triple & 63)],
        masks[3 * stride + (leaf & 63)],
    )
