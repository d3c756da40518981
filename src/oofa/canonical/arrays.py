"""Stacks of arrays in canonical form: what a search finds and a catalogue ranks."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import factorial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from oofa.orders import Bools, Ints

NO_BOUND = 2**62


def group_order(components: int) -> int:
    """The number of relabellings, each without and with reversal."""
    return 2 * factorial(components)


@dataclass(frozen=True, eq=False)
class Arrays:
    """A stack of arrays in canonical form, with their group orders and alias numerators."""

    orders: NDArray[np.int8]
    automorphisms: Ints
    alias: Ints

    @classmethod
    def none(cls, runs: int, components: int) -> "Arrays":
        empty = np.empty(0, np.int64)
        return cls(np.empty((0, runs, components), np.int8), empty, empty)

    @classmethod
    def join(cls, stacks: Sequence["Arrays"]) -> "Arrays":
        return cls(
            np.concatenate([stack.orders for stack in stacks]),
            np.concatenate([stack.automorphisms for stack in stacks]),
            np.concatenate([stack.alias for stack in stacks]),
        )

    def __len__(self) -> int:
        return len(self.orders)

    def take(self, chosen: Ints | Bools) -> "Arrays":
        return Arrays(self.orders[chosen], self.automorphisms[chosen], self.alias[chosen])

    def words(self) -> NDArray[Any]:
        """Each array as a byte string, which sorts as the canonical forms do."""
        _, runs, components = self.orders.shape
        letters = np.ascontiguousarray(self.orders + 1).reshape(len(self), runs * components)
        return letters.view(f"S{runs * components}").ravel()

    def unique(self) -> "Arrays":
        return self.take(np.unique(self.words(), return_index=True)[1])

    def repeat_free(self) -> Bools:
        distinct: Bools = (self.orders[:, 1:] != self.orders[:, :-1]).any(axis=2).all(axis=1)
        return distinct

    def contenders(self, keep: int | None) -> "Arrays":
        """Those that may be among the best `keep`: ties on the alias trace all stay."""
        return self.take(self.alias <= alias_bound(self.alias, keep))


def alias_bound(alias: Ints, keep: int | None) -> int:
    """The greatest alias numerator that can be among the best `keep`, given those in `alias`."""
    if keep == 0:
        return -1
    if keep is None or len(alias) < keep:
        return NO_BOUND
    return int(np.partition(alias, keep - 1)[keep - 1])
