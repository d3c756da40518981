"""What to search for, how the search divides into work units, and what a unit yields."""

from collections.abc import Sequence
from dataclasses import astuple, dataclass
from math import comb, factorial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from oofa.orders import Bools, Ints

# The version of the division into units and of the rule that assigns each class to one unit.
# Partial results add up only within one version.
WALK = 1
NO_BOUND = 2**62


def group_order(components: int) -> int:
    """The number of relabellings, each without and with reversal."""
    return 2 * factorial(components)


@dataclass(frozen=True)
class Job:
    """Count the arrays of 4 to `components` components, and keep the best `keep` of each size.

    `components` is None to go on until none is left, and `keep` is None to keep all.
    """

    runs: int
    components: int | None = None
    strength: int = 2
    distinct: bool = False
    keep: int | None = None

    @property
    def last(self) -> int:
        """The last number of components to try: by default, the first with too few runs."""
        return self.components or next(m for m in range(4, 99) if comb(m, 2) >= self.runs)

    @property
    def parts(self) -> int:
        """How many units share each four-component parent.

        Unit u takes parent u // parts, and every `parts`-th candidate for its first column.
        """
        if self.runs <= 24:
            return 16
        if self.strength == 3:
            return 256
        return 256 if (self.runs, self.last) == (36, 5) else 2**15


@dataclass(frozen=True)
class Tally:
    """Counts for one number of components. Those of different units add.

    `labelled` sums 2 m! / |Aut| over the classes. `by_parents` sums, over the parents, their
    own labelled arrays times their extensions. Over a whole search the two are equal (Kaski and
    Östergård 2006). The last two fields count only the arrays that repeat no run.
    """

    classes: int = 0
    labelled: int = 0
    by_parents: int = 0
    distinct_classes: int = 0
    distinct_labelled: int = 0

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(*(a + b for a, b in zip(astuple(self), astuple(other), strict=True)))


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


@dataclass(frozen=True)
class UnitResult:
    """What one finished unit found, by number of components."""

    unit: int
    tallies: dict[int, Tally]
    arrays: dict[int, Arrays]
