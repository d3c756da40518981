"""Bit masks. In a mask over the runs of a design, bit r speaks of run r."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from oofa.enumerate.lanes import LANES, Address, Lanes, load, lowest_bit, popcount, store, zero_bits
from oofa.runtime.jit import step

Words = NDArray[np.int64]
Orders = NDArray[np.int8]

# A mask of the runs is a positive 64-bit integer, with a bit to spare.
MOST_RUNS = 62
_UNCHECKED = 3
_UNPICKED = 5
# A small part of a hot loop, merged into its callers. It allocates nothing.
part = step(inline="always", _nrt=False)


@step(forceinline=True, _nrt=False)
def scramble(value: Any) -> Any:
    """A fixed, well-mixed function of a word, or of each lane. Products wrap around."""
    value = (value + 0x2545F4914F6CDD1D) * 0x5851F42D4C957F2D
    value = (value ^ (value >> 29)) * 0x369DEA0F31A53F85
    return value ^ (value >> 32)


def scrambled(values: Words) -> Words:
    """`scramble` for an array, outside kernels."""
    mixed: Words = getattr(scramble, "py_func", scramble)(values)
    return mixed


@part
def pair_index(first: int, second: int) -> int:
    """The place of a pair in the sequence 01, 02, 12, 03, 13, .., given `first < second`."""
    return ((second * (second - 1)) >> 1) + first


@part
def set_bits(words: Address, count: int, places: Address) -> int:
    """List the `places` of the set bits of `count` words, and count them.

    A word has few. So some places are written whatever it holds, and a branch is seldom needed.
    """
    end = 0
    for index in range(count):
        word, target = words[index], places + end
        end += popcount(word)
        while True:
            for offset in range(_UNCHECKED):
                target[offset] = 64 * index + lowest_bit(word)
                word &= word - 1
            if not word:
                break
            target = target + _UNCHECKED
    return end


@part
def pick(words: Address, count: int, source: Address, picked: Address) -> int:
    """Copy the entries of `source` whose bits are set in `count` words, and count them."""
    end = 0
    for start in range(0, count, 32):
        busy = ~zero_bits(load(words + start, 32)) & ((1 << min(32, count - start)) - 1)
        while busy:
            index = start + lowest_bit(busy)
            busy &= busy - 1
            word, entries, target = words[index], source + 64 * index, picked + end
            end += popcount(word)
            while True:
                for offset in range(_UNPICKED):
                    target[offset] = entries[lowest_bit(word)]
                    word &= word - 1
                if not word:
                    break
                target = target + _UNPICKED
    return end


@step(forceinline=True, _nrt=False)
def increase(target: Address, amounts: Lanes) -> None:
    store(target, load(target, LANES) + amounts)
