"""Working memory. Kernels allocate none, which makes them quicker to compile and to run."""

from math import prod
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

# A loop in lanes may read or write this many entries past the end of its list.
SLACK = 64
_CACHE_LINE = 64


class Scratch:
    """Named buffers for one thread. Each holds rubbish, and lasts until its name is next used.

    `room` remembers how many extensions a batch has needed room for.
    """

    def __init__(self) -> None:
        self.room = 0
        self._buffers: dict[tuple[str, DTypeLike], NDArray[Any]] = {}

    def array(self, name: str, *shape: int, dtype: DTypeLike = np.int64) -> NDArray[Any]:
        """An array that starts on a cache line, with `SLACK` spare entries after it."""
        entries, buffer = prod(shape), self._buffers.get((name, dtype))
        if buffer is None or len(buffer) < entries + SLACK:
            memory = np.empty(3 * (entries + SLACK) // 2 + _CACHE_LINE, dtype)
            start = -memory.ctypes.data % _CACHE_LINE // memory.itemsize
            buffer = self._buffers[name, dtype] = memory[start:]
        return buffer[:entries].reshape(shape)


def padded(count: int, multiple: int = SLACK) -> int:
    """`count`, rounded up to a multiple."""
    return -(-count // multiple) * multiple
