"""A table of 64-bit hashes, made for look-ups that nearly all fail."""

import numpy as np

from oofa.enumerate.bits import Words
from oofa.runtime.jit import inline_kernel, kernel


@inline_kernel
def slot(table: np.ndarray, value: int) -> np.uint64:
    """The place of `value` in a table whose length is a power of two."""
    return np.uint64((value >> 24) & (len(table) - 1))


@inline_kernel
def _flag(value: int) -> int:
    return 1 << ((value >> 58) & 63)


@kernel
def hash_table(hashes: Words) -> tuple[np.ndarray, np.ndarray, Words]:
    """`heads` starts a chain of indices for each slot, `links` continues it, and -1 ends it.

    `present` has a bit set for each hash, and turns most absent values away.
    """
    size = 16
    while size < len(hashes):
        size *= 2
    heads, links = np.empty(size, np.int32), np.empty(len(hashes), np.int32)
    heads[:] = -1
    present = np.zeros(size // 2, np.int64)
    for index in range(len(hashes)):
        value = hashes[index]
        links[index] = heads[slot(heads, value)]
        heads[slot(heads, value)] = index
        present[slot(present, value)] |= _flag(value)
    return heads, links, present


@kernel
def probe(present: Words, goal: int, hashes: Words, hits: np.ndarray) -> int:
    """List in `hits`, without branching, each index for which `goal - hash` may be present."""
    count = np.uint64(0)
    for index in range(len(hashes)):
        wanted = goal - hashes[index]
        hits[count] = index
        count += np.uint64(present[slot(present, wanted)] & _flag(wanted) != 0)
    return np.int64(count)  # type: ignore[return-value]
