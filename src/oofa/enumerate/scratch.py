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
        self._buffers: dict[str, NDArray[np.uint8]] = {}

    def array(self, name: str, *shape: int, dtype: DTypeLike = np.int64) -> NDArray[Any]:
        """An array that starts on a cache line, with `SLACK` spare entries after it."""
        entries = prod(shape)
        size = (entries + SLACK) * np.dtype(dtype).itemsize
        if name not in self._buffers or len(self._buffers[name]) < size:
            memory = np.empty(size + size // 2 + _CACHE_LINE, np.uint8)
            self._buffers[name] = memory[-memory.ctypes.data % _CACHE_LINE :]
        return self._buffers[name][:size].view(dtype)[:entries].reshape(shape)


def padded(count: int, multiple: int = SLACK) -> int:
    """`count`, rounded up to a multiple."""
    return -(-count // multiple) * multiple
