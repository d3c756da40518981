"""M = M0, reduced by a group to a few equations in the base runs.

Let x = (1, z) be a run's row of the PWO model. The group permutes the products x_i x_j up to
sign, and M of a union of orbits is constant, up to sign, on each *class* of products. A class
that holds some product with both signs sums to 0 by itself. Each other class gives one equation:
its signed sum, averaged over the base runs in proportion to their orbits' lengths, must be that
of the full design.
"""

from functools import cache
from math import comb

import numpy as np

from oofa.models import get_model
from oofa.models.products import pair_numbers
from oofa.models.pwo_theory import integer_moments
from oofa.orbits.groups import Group, shape
from oofa.orders import Floats, Ints, invert, pairs


def model_rows(orders: Ints) -> Ints:
    """x = (1, z) for each order."""
    return get_model("pwo").matrix(invert(orders)).astype(np.int8)


def column_numbers(components: int) -> Ints:
    """m x m: the place in x of the pair of two components, in either sequence."""
    numbers = pair_numbers(components)
    return numbers + numbers.T + 1


class OrbitEquations:
    """Product `first[t]`, `second[t]` counts with `signs[t]` in equation `classes[t]`."""

    def __init__(self, group: Group) -> None:
        self.components = group.components
        columns, signs = _action_on_columns(group)
        size = columns.shape[1]
        first, second = pairs(size)
        one, other = columns[:, first], columns[:, second]
        images = 2 * (np.minimum(one, other) * size + np.maximum(one, other))
        negative = signs[:, first] != signs[:, second]
        least = (images + negative).min(axis=0)
        kept = np.flatnonzero(least != (images + ~negative).min(axis=0))
        kept = kept[np.argsort(least[kept] // 2, kind="stable")]
        _, self._starts, self.classes, self.sizes = np.unique(
            least[kept] // 2, return_index=True, return_inverse=True, return_counts=True
        )
        self.first, self.second = first[kept], second[kept]
        self.signs = (1 - 2 * (least[kept] % 2)).astype(np.int8)

    def __len__(self) -> int:
        return len(self.sizes)

    def sums(self, orders: Ints) -> Ints:
        """Runs x equations: the signed sum of each class."""
        rows = model_rows(orders)
        return self._by_class(rows[:, self.first] * rows[:, self.second])

    def thirds(self, halves: int) -> Ints:
        """Three times what `sums` must total for `halves` half orbits (a whole one is two)."""
        scale, moments = integer_moments(self.components)
        return halves * self._by_class(moments[self.first, self.second]) * 3 // scale

    def _by_class(self, products: Ints) -> Ints:
        sums: Ints = np.add.reduceat(products * self.signs, self._starts, axis=-1, dtype=np.int64)
        return sums

    def metric(self) -> Floats:
        """Q such that errors e in the equations give tr(EWEW) = e'Qe, for E the error of M."""
        weight = _weight(self.components)
        units = np.zeros((len(self), *weight.shape))
        units[self.classes, self.first, self.second] = self.signs / self.sizes[self.classes]
        weighted = (units + units.mT) @ weight
        metric: Floats = weighted.reshape(len(self), -1) @ weighted.mT.reshape(len(self), -1).T
        return metric


@cache
def _weight(components: int) -> Floats:
    """W = M0^(-1/2), with more weight on the constant.

    A walk under it reaches zeros several times as often as under the identity or under M0^-1.
    """
    values, vectors = np.linalg.eigh(get_model("pwo").moments(components))
    weight: Floats = (vectors / np.sqrt(values)) @ vectors.T
    weight[0, 0] = 2.5
    return weight


def count_equations(group: Group) -> int:
    """`len(OrbitEquations(group))` by Burnside: the mean trace of an element on the products."""
    return sum(_trace(*shape(element)) for element in group.elements) // len(group)


@cache
def _trace(reverse: bool, lengths: tuple[int, ...]) -> int:
    """The products that an element keeps, less those that it negates."""
    ones, twos, fours = (lengths.count(length) for length in (1, 2, 4))
    on_columns = 1 + (-1 if reverse else 1) * (comb(ones, 2) - twos)
    square_on_columns = 1 + comb(ones + 2 * twos, 2) - 2 * fours
    return (on_columns**2 + square_on_columns) // 2 - (1 + comb(ones, 2) + twos)


def _action_on_columns(group: Group) -> tuple[Ints, Ints]:
    """Elements x columns: where each column of x goes, and whether its sign changes."""
    first, second = pairs(group.components)
    one, other = group.table[:, first], group.table[:, second]
    reversing = group.table[:, -1:] < group.table[:, -2:-1]
    columns = np.zeros((len(group), len(first) + 1), np.int32)
    changes = np.zeros(columns.shape, np.int8)
    columns[:, 1:] = column_numbers(group.components)[one, other]
    changes[:, 1:] = (one > other) != reversing
    return columns, changes
