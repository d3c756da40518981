"""Every class of arrays that adds components to given arrays, whichever parent it belongs to."""

from collections import defaultdict
from collections.abc import Iterator
from math import inf
from typing import NamedTuple

import numpy as np

from oofa.canonical.arrays import Arrays
from oofa.enumerate.alias import alias_of_children
from oofa.enumerate.bits import Orders, Words
from oofa.enumerate.forms import least_images
from oofa.enumerate.parents import Parents
from oofa.enumerate.partners import may_extend
from oofa.enumerate.scratch import Scratch
from oofa.enumerate.solve import ExtensionBatch, batch_size, candidates, extensions, too_many
from oofa.enumerate.symmetry import stabilisers
from oofa.orders import Ints

_AT_ONCE = 2**15
# With longer lists of candidates, one parent would take hours.
_LONGEST_LIST = 100_000


class Grown(NamedTuple):
    """Arrays in canonical form, and the same `as_grown`: with their parents' labels and runs."""

    arrays: Arrays
    as_grown: Orders

    @classmethod
    def distinct(cls, stacks: list["Grown"]) -> "Grown":
        """The first of each class, in the sequence of their canonical forms."""
        arrays = Arrays.join([stack.arrays for stack in stacks])
        firsts = np.unique(arrays.words(), return_index=True)[1]
        return cls(
            arrays.take(firsts), np.concatenate([stack.as_grown for stack in stacks])[firsts]
        )


def children_of(parents: Parents, owners: Words, rows: Words, scratch: Scratch) -> Grown:
    """The arrays that the extensions `rows` make. Some may be isomorphic."""
    orders = parents.children(owners, rows)
    forms, trials = least_images(orders)
    alias = alias_of_children(parents, owners, rows, scratch)
    return Grown(Arrays(forms, trials.sum(axis=1), alias), orders)


class Growth:
    """Extends stacks of arrays whose equal runs are adjacent.

    It raises `InputError` once it has met more than `most_met` extensions in all, or built more
    than `most_built` arrays.
    """

    def __init__(self, strength: int = 2, most_met: float = inf, most_built: float = inf) -> None:
        self._strength, self._may_meet, self._may_build = strength, most_met, most_built
        self._scratch: defaultdict[int, Scratch] = defaultdict(Scratch)

    def batches(self, orders: Ints, groups: Ints | None = None) -> Iterator[ExtensionBatch]:
        """Every extension of each array. A batch lasts until the next of as many components."""
        size, scratch = batch_size(orders.shape[1], self._strength), self._scratch[orders.shape[2]]
        for start in range(0, len(orders), size):
            some = slice(start, start + size)
            parents = Parents.of(orders[some], None if groups is None else groups[some])
            found = candidates(parents, self._strength, scratch)
            if (found.stops - found.starts).min(axis=1).max() > _LONGEST_LIST:
                raise too_many(parents)
            for batch in extensions(parents, found, self._strength, scratch):
                self._may_meet -= len(batch)
                if self._may_meet < 0:
                    raise too_many(parents)
                yield batch

    def descendants(self, orders: Ints, by: int, groups: Ints | None = None) -> Grown:
        """One array of each class that has `by` more components than one of `orders`.

        For arrays in canonical form, the orders of their automorphism `groups` save work.
        """
        _, runs, components = orders.shape
        none = Arrays.none(runs, components + by)
        return Grown.distinct([Grown(none, none.orders), *self._stacks(orders, by, groups)])

    def _stacks(self, orders: Ints, by: int, groups: Ints | None = None) -> Iterator[Grown]:
        scratch = self._scratch[orders.shape[2]]
        for batch in self.batches(orders, groups):
            owners, rows = batch.owners(), batch.rows[:, : len(batch)]
            least = stabilisers(batch.parents, owners, rows) > 0
            owners, rows = owners[least], rows[:, least]
            if by > 1:
                fertile = may_extend(batch, owners, rows, scratch)
                owners, rows = owners[fertile], rows[:, fertile]
            self._may_build -= len(owners)
            if self._may_build < 0:
                raise too_many(batch.parents)
            for start in range(0, len(owners), _AT_ONCE):
                some = slice(start, start + _AT_ONCE)
                found = Grown.distinct(
                    [children_of(batch.parents, owners[some], rows[:, some], scratch)]
                )
                yield from self._stacks(found.as_grown, by - 1) if by > 1 else [found]
