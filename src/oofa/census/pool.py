"""The arrays of one size that a search has kept so far."""

from collections.abc import Iterator

import numpy as np

from oofa.canonical.arrays import NO_BOUND, Arrays, alias_bound
from oofa.catalogue.ranking import ranked
from oofa.census.packing import Packed, empty_records, pack, unpack

_MOST_TIED = 20_000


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
