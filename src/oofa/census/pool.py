"""The arrays of one size that a search has kept so far.

They are packed: each run is held as its rank among the m! orders, in lexicographic order.
"""

import base64
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from oofa.canonical.arrays import NO_BOUND, Arrays, alias_bound
from oofa.catalogue.ranking import ranked
from oofa.orders import orders_of_ranks, ranks_of_orders

# One record an array, with the fields `ranks`, `automorphisms` and `alias`.
Packed = NDArray[Any]
_MOST_TIED = 20_000


def empty_records(count: int, runs: int, components: int) -> Packed:
    rank = np.uint16 if components <= 8 else np.uint32
    return np.empty(count, [("ranks", rank, runs), ("automorphisms", "i4"), ("alias", "i8")])


def records(ranks: Any, automorphisms: Any, alias: Any, components: int) -> Packed:
    packed = empty_records(len(ranks), ranks.shape[1], components)
    packed["ranks"], packed["automorphisms"], packed["alias"] = ranks, automorphisms, alias
    return packed


def pack(arrays: Arrays) -> Packed:
    orders = arrays.orders
    return records(ranks_of_orders(orders), arrays.automorphisms, arrays.alias, orders.shape[2])


def unpack(packed: Packed, components: int) -> Arrays:
    orders = orders_of_ranks(packed["ranks"], components)
    return Arrays(orders, packed["automorphisms"].astype(np.int64), packed["alias"].copy())


def to_text(packed: Packed) -> str:
    """Runs are sorted, so the gaps between their ranks are small and their high bytes deflate."""
    gaps = np.diff(packed["ranks"].astype(np.int64), prepend=0)
    table = np.column_stack([gaps, packed["automorphisms"], packed["alias"]]).astype("<i8")
    planes = table.ravel().view(np.uint8).reshape(len(packed), -1, 8).T
    return base64.b64encode(zlib.compress(planes.tobytes(), 9, wbits=-15)).decode()


def from_text(text: str, runs: int, components: int) -> Packed:
    planes = np.frombuffer(zlib.decompress(base64.b64decode(text), wbits=-15), np.uint8)
    table = planes.reshape(8, runs + 2, -1).T.copy().view("<i8")[..., 0]
    return records(table[:, :runs].cumsum(axis=1), table[:, -2], table[:, -1], components)


class Pool:
    """Those that may be among the best `keep`, or all if that is None.

    No array whose alias numerator exceeds `bound` can be. Adding takes constant time an array.
    """

    def __init__(self, runs: int, components: int, keep: int | None) -> None:
        self.components, self._keep = components, keep
        self.bound = -1 if keep == 0 else NO_BOUND
        self._room = empty_records(0, runs, components)
        self._size = self._size_when_pruned = 0

    def __len__(self) -> int:
        return self._size

    @property
    def packed(self) -> Packed:
        return self._room[: self._size]

    def add(self, packed: Packed) -> None:
        end = self._size + len(packed)
        if end > len(self._room):
            held, self._room = self.packed, np.empty(2 * end, self._room.dtype)
            self._room[: self._size] = held
        self._room[self._size : end], self._size = packed, end
        if self._keep is not None and end > self._size_when_pruned * 17 // 16:
            self._prune(self._keep)

    def contenders(self, keep: int | None) -> Arrays:
        """Those that may be among the best `keep`: ties on the alias trace all stay."""
        alias = self.packed["alias"]
        return unpack(self.packed[alias <= alias_bound(alias, keep)], self.components)

    def by_alias(self, size: int) -> Iterator[Arrays]:
        """Every array, least aliased first, about `size` at a time. Ties come together."""
        sequence = np.argsort(self.packed["alias"])
        alias = self.packed["alias"][sequence]
        for chosen in np.split(sequence, np.searchsorted(alias, alias[size::size])):
            if len(chosen):
                yield unpack(self.packed[chosen], self.components)

    def _prune(self, keep: int) -> None:
        """Cut by the alias trace; the dearer criteria are needed only if too many tie on it."""
        self.bound = min(self.bound, alias_bound(self.packed["alias"], keep))
        best = self.packed[self.packed["alias"] <= self.bound]
        if len(best) > keep + _MOST_TIED:
            best = pack(ranked(unpack(best, self.components), keep)[0])
        self._room = best
        self._size = self._size_when_pruned = len(best)
