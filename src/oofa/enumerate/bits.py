"""Designs as bit masks over their runs: bit r of a mask speaks of run r."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from oofa.runtime.jit import inline_kernel, kernel

Words = NDArray[np.int64]
Orders = NDArray[np.int8]

if TYPE_CHECKING:

    def popcount(mask: Any) -> int: ...

else:

    @intrinsic
    def popcount(typing_context, mask):
        """The number of set bits, by the processor's own instruction."""

        def generate(context, builder, signature, arguments):
            return builder.ctpop(arguments[0])

        return types.int64(types.int64), generate


@inline_kernel
def scramble(value: int) -> int:
    """A fixed, well-mixed 64-bit function of `value`. Products wrap around."""
    value = (value + 0x2545F4914F6CDD1D) * 0x5851F42D4C957F2D
    value = (value ^ (value >> 29)) * 0x369DEA0F31A53F85
    return value ^ (value >> 32)


@kernel
def precedence_masks(orders: Orders) -> Words:
    """`before[a, b]` marks the runs in which a precedes b."""
    runs, components = orders.shape
    before = np.zeros((components, components), np.int64)
    for run in range(runs):
        for step in range(components):
            for later in range(step + 1, components):
                before[orders[run, step], orders[run, later]] |= 1 << run
    return before


@kernel
def pair_columns(before: Words, spare: int) -> Words:
    """The masks of the pairs 12, 13, 23, 14, 24, .., and `spare` empty places after them.

    In this sequence, the columns of an added component come last.
    """
    components = len(before)
    columns = np.zeros(components * (components - 1) // 2 + spare, np.int64)
    for second in range(components):
        for first in range(second):
            columns[pair_index(first, second)] = before[first, second]
    return columns


@inline_kernel
def pair_index(first: int, second: int) -> int:
    """Where `pair_columns` keeps a pair, given `first < second`."""
    return ((second * (second - 1)) >> 1) + first


@kernel
def repeat_mask(orders: Orders) -> int:
    """Marks each run that equals the next. The runs must be sorted."""
    repeats = 0
    for run in range(len(orders) - 1):
        same = 1
        for step in range(orders.shape[1]):
            same &= orders[run, step] == orders[run + 1, step]
        repeats |= same << run
    return repeats


@kernel
def with_component(parent: Orders, extension: Words) -> Orders:
    """`parent` with a new component, which follows component i in the runs `extension[i]`."""
    runs, components = parent.shape
    child = np.empty((runs, components + 1), np.int8)
    for run in range(runs):
        place = 0
        for step in range(components):
            precedes = (extension[parent[run, step]] >> run) & 1
            child[run, step + 1 - precedes] = parent[run, step]
            place += precedes
        child[run, place] = components
    return child


@kernel
def grown(buffer: Words, needed: int) -> Words:
    """`buffer` if it has `needed` places; otherwise a copy with room to spare."""
    if needed <= len(buffer):
        return buffer
    larger = np.empty(2 * needed, np.int64)
    for index in range(len(buffer)):
        larger[index] = buffer[index]
    return larger
