"""Arrays that are about to be extended, as bit masks over their runs."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from oofa.enumerate.bits import Orders, Words
from oofa.enumerate.scratch import padded
from oofa.orders import Ints
from oofa.runtime.jit import kernel


@dataclass(frozen=True, eq=False)
class Parents:
    """A stack of arrays in which equal runs are adjacent.

    `before[p, a, b]` marks the runs of parent p in which a precedes b, and `repeats[p]` marks
    each run that equals the next. A parent whose number of `automorphisms` is above 1 must be in
    canonical form.

    An *extension* of a parent has a mask for each old component: the runs in which it precedes
    the new one. Among equal runs the new component takes ascending places, so each mask marks
    the last runs of such a *group*, and each multiset of runs is one extension.
    """

    orders: Orders
    automorphisms: Ints
    before: Words
    repeats: Words

    @classmethod
    def of(cls, orders: Ints, automorphisms: Ints | None = None) -> "Parents":
        """Without `automorphisms`, no two extensions are known to be equivalent."""
        stack = np.require(orders, np.int8, ["C", "W"])
        count, _, components = stack.shape
        before = np.zeros((count, components, components), np.int64)
        repeats = np.zeros(count, np.int64)
        _mark_runs(stack, before, repeats)
        groups = np.ones(count, np.int64) if automorphisms is None else automorphisms
        return cls(stack, groups, before, repeats)

    def __len__(self) -> int:
        return len(self.orders)

    @property
    def runs(self) -> int:
        return int(self.orders.shape[1])

    @property
    def components(self) -> int:
        return int(self.orders.shape[2])

    def take(self, chosen: slice) -> "Parents":
        return Parents(
            self.orders[chosen],
            self.automorphisms[chosen],
            self.before[chosen],
            self.repeats[chosen],
        )

    @cached_property
    def columns(self) -> Words:
        """For each parent, the masks of the pairs 01, 02, 12, 03, ... A child's come after them."""
        columns = [self.before[:, :last, last] for last in range(self.components)]
        return np.ascontiguousarray(np.hstack(columns))

    def child_columns(self, owners: Words, extensions: Words) -> Words:
        """The masks of all pairs for each child, one a column, and zeros to fill the last lanes."""
        old = self.columns.T
        columns = np.zeros((len(old) + self.components, padded(len(owners))), np.int64)
        columns[: len(old), : len(owners)] = old.take(owners, axis=1)
        columns[len(old) :, : len(owners)] = extensions
        return columns

    def children(self, owners: Words, extensions: Words) -> Orders:
        """The arrays that `extensions`, one a column, make of the parents numbered `owners`."""
        children = np.empty((len(owners), self.runs, self.components + 1), np.int8)
        _insert(self.orders, np.ascontiguousarray(owners), extensions.T.copy(), children)
        return children


@kernel(_nrt=False)
def _mark_runs(orders: Orders, before: Words, repeats: Words) -> None:
    count, runs, components = orders.shape
    for parent in range(count):
        changes = 0
        for step in range(components):
            for run in range(runs):
                for later in range(step + 1, components):
                    before[parent, orders[parent, run, step], orders[parent, run, later]] |= (
                        1 << run
                    )
        for first in range(components):
            for second in range(first):
                changes |= before[parent, first, second] ^ (before[parent, first, second] >> 1)
        repeats[parent] = ~changes & ((1 << (runs - 1)) - 1)


@kernel(_nrt=False)
def _insert(parents: Orders, owners: Words, extensions: Words, children: Orders) -> None:
    _, runs, components = parents.shape
    for child in range(len(children)):
        for run in range(runs):
            place = 0
            for step in range(components):
                component = parents[owners[child], run, step]
                precedes = (extensions[child, component] >> run) & 1
                children[child, run, step + 1 - precedes] = component
                place += precedes
            children[child, run, place] = components
