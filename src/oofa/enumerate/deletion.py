"""Which component a child singles out for deletion (canonical augmentation, McKay 1998).

A child is kept only when its new component is in the orbit that this rule picks, so each class
comes from one parent. The rule has three stages, each dearer than the last and run only on the
components still tied: the scores of `quartets`, a hash of every third moment of a component's
columns, and the canonical form. A set of components is a bit mask; the new one is the highest.

Saved searches hold partial counts made under this rule: changing it changes `job.WALK`.
"""

from dataclasses import dataclass

import numpy as np

from oofa.enumerate.bits import Orders, Words, inline_step, pair_index, scramble
from oofa.enumerate.forms import least_images, trial_labels
from oofa.enumerate.parents import Parents
from oofa.enumerate.quartets import leaders
from oofa.enumerate.scratch import Scratch
from oofa.enumerate.simd import (
    LANES,
    Address,
    address,
    increase,
    keep_loops_plain,
    load,
    popcount,
    spread,
    store,
)
from oofa.enumerate.solve import ExtensionBatch
from oofa.enumerate.symmetry import stabilisers
from oofa.orders import Bools
from oofa.runtime.jit import kernel


@dataclass(frozen=True, eq=False)
class Children:
    """One extension, a column, for each class that belongs to `parents`. The `owners` ascend."""

    parents: Parents
    owners: Words
    extensions: Words
    automorphisms: Words

    def __len__(self) -> int:
        return len(self.owners)

    def take(self, chosen: Words) -> "Children":
        return Children(
            self.parents,
            self.owners[chosen],
            self.extensions.take(chosen, axis=1),
            self.automorphisms[chosen],
        )

    def orders(self) -> Orders:
        return self.parents.children(self.owners, self.extensions)

    def repeat_free(self) -> Bools:
        """Whether the new component tells all equal runs of the parent apart."""
        changes = np.bitwise_or.reduce(self.extensions ^ (self.extensions >> 1))
        distinct: Bools = self.parents.repeats[self.owners] & ~changes == 0
        return distinct


def accepted_children(batch: ExtensionBatch, scratch: Scratch) -> Children:
    parents, alone = batch.parents, 1 << batch.parents.components
    owners, tied, extensions = leaders(batch, scratch)
    groups = stabilisers(parents, owners, extensions)
    for stage in (tied_on_columns, tied_on_form):
        rows = np.flatnonzero((tied > alone) & (groups > 0))
        if len(rows):
            tied[rows] = stage(parents, owners[rows], extensions.take(rows, axis=1), tied[rows])
    groups *= np.bitwise_count(tied)
    return Children(parents, owners, extensions, groups).take(np.flatnonzero(groups))


def tied_on_columns(parents: Parents, owners: Words, extensions: Words, tied: Words) -> Words:
    """The tied components with the greatest hash; 0 if the new one is not among them."""
    columns, components = parents.child_columns(owners, extensions), parents.components + 1
    hashes = np.empty((components, columns.shape[1]), np.int64)
    _hash_components(columns, parents.runs // 2, np.empty((len(columns), LANES), np.int64), hashes)
    hashes, bits = hashes[:, : len(owners)], 1 << np.arange(components)[:, None]
    greater, equal = (((hashes > hashes[-1]) * bits).sum(0), ((hashes == hashes[-1]) * bits).sum(0))
    return np.where(tied & greater, 0, tied & equal)


def tied_on_form(parents: Parents, owners: Words, extensions: Words, tied: Words) -> Words:
    """The orbit of the tied component with the least canonical label; 0 if it lacks the new."""
    children, new = parents.children(owners, extensions), parents.components
    arrays, trials = np.nonzero(least_images(children)[1])
    is_tied = tied[arrays, None] >> np.arange(new + 1) & 1
    chosen = np.where(is_tied, trial_labels(children, arrays, trials), new + 1).argmin(axis=1)
    orbits = np.zeros_like(tied)
    np.bitwise_or.at(orbits, arrays, 1 << chosen)
    return np.where(orbits >> new, orbits, 0)


@kernel(_nrt=False)
def _hash_components(columns: Words, half: int, weights: Words, hashes: Words) -> None:
    keep_loops_plain()
    (pairs, stride), components = columns.shape, len(hashes)
    for start in range(0, stride, LANES):
        _weigh_columns(address(columns) + start, pairs, stride, half, address(weights))
        for component in range(components):
            store(address(hashes) + component * stride + start, spread(0, LANES))
        for second in range(components):
            for first in range(second):
                mixed = scramble(load(address(weights) + pair_index(first, second) * LANES, LANES))
                increase(address(hashes) + first * stride + start, mixed)
                increase(address(hashes) + second * stride + start, mixed)


@inline_step
def _weigh_columns(columns: Address, pairs: int, stride: int, half: int, weights: Address) -> None:
    """A column's weight adds up a function of each third moment that it is part of."""
    for third in range(pairs):
        store(weights + third * LANES, spread(0, LANES))
        for second in range(third):
            both = load(columns + second * stride, LANES) ^ load(columns + third * stride, LANES)
            total = spread(0, LANES)
            for first in range(second):
                # The mask on `half` tells the compiler that a narrow multiply will serve.
                excess = popcount(both ^ load(columns + first * stride, LANES)) - (half & 63)
                square = excess * excess
                weight = square * (square + 1021)
                increase(weights + first * LANES, weight)
                total += weight
            increase(weights + second * LANES, total)
            increase(weights + third * LANES, total)
