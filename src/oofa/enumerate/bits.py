"""Bit masks. In a mask over the runs of a design, bit r speaks of run r."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from oofa.runtime.jit import step

Words = NDArray[np.int64]
Orders = NDArray[np.int8]

# A mask of the runs is a positive 64-bit integer, with a bit to spare.
MOST_RUNS = 62
# A small part of a hot loop, merged into its callers. It allocates nothing.
inline_step = step(inline="always", _nrt=False)
# The same, but compiled first by itself, which unrolls its loops of constant length.
unrolled_step = step(forceinline=True, _nrt=False)


@unrolled_step
def scramble(value: Any) -> Any:
    """A fixed, well-mixed function of a word, or of each lane. Products wrap around."""
    value = (value + 0x2545F4914F6CDD1D) * 0x5851F42D4C957F2D
    value = (value ^ (value >> 29)) * 0x369DEA0F31A53F85
    return value ^ (value >> 32)


def scrambled(values: Words) -> Words:
    """`scramble` for an array, outside kernels."""
    mixed: Words = getattr(scramble, "py_func", scramble)(values)
    return mixed


@inline_step
def pair_index(first: int, second: int) -> int:
    """The place of a pair in the sequence 01, 02, 12, 03, 13, .., given `first < second`."""
    return ((second * (second - 1)) >> 1) + first
