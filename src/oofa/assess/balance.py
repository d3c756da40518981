"""Kinds of balance, decided in integers: strength among the orders that rules allow, and equal
counts of positions and of neighbours. Orders count from 0.

Under rules, a design has strength t if any t of the free pairs show each pattern in the same
proportion as the allowed orders do. Without rules that is the usual strength.
"""

from collections.abc import Iterator
from fractions import Fraction
from functools import reduce
from itertools import chain, combinations, islice
from math import comb
from operator import and_

import numpy as np

from oofa.criteria.strength import Imbalance, imbalances, strength
from oofa.models.products import Pair
from oofa.orders import Ints, invert
from oofa.rules import Precedence
from oofa.rules.linear_extensions import bit_masks

_MOST_IMBALANCES = 20


def strength_and_faults(orders: Ints, precedence: Precedence) -> tuple[int, tuple[Imbalance, ...]]:
    """The strength, and the first reasons why it is no greater. A full design has none, and its
    strength is C(m,2)."""
    if precedence.is_full_design(orders):
        return comb(precedence.components, 2), ()
    if precedence.is_free:
        reached = strength(orders)
        return reached, tuple(islice(imbalances(orders, reached + 1), _MOST_IMBALANCES))
    patterns, reached = _FreePairs(orders, precedence), 0
    while not (faults := tuple(islice(patterns.imbalances(reached + 1), _MOST_IMBALANCES))):
        reached += 1
    return reached, faults


class _FreePairs:
    """Where all smaller sets of pairs are balanced, the count of one pattern fixes the counts of
    the rest. So only the pattern with each lesser component first is counted."""

    def __init__(self, orders: Ints, precedence: Precedence) -> None:
        before, positions = precedence.before, invert(orders)
        first, second = np.nonzero(np.triu(~(before | before.T), 1))
        pairs = zip(first.tolist(), second.tolist(), strict=True)
        masks = bit_masks((positions[:, first] < positions[:, second]).T)
        self._runs_with = dict(zip(pairs, masks, strict=True))
        self._runs, self._precedence = len(orders), precedence
        rules_of_each = np.hstack([before, before.T])
        self._kinds = np.unique(rules_of_each, axis=0, return_inverse=True)[1].ravel().tolist()
        self._expected_by_shape: dict[tuple[Pair, ...], Fraction] = {}

    def imbalances(self, level: int) -> Iterator[Imbalance]:
        for pattern in combinations(self._runs_with, level):
            observed = reduce(and_, [self._runs_with[pair] for pair in pattern]).bit_count()
            expected = self._expected(pattern)
            if observed != expected:
                yield Imbalance(
                    components=tuple(sorted({c + 1 for c in chain(*pattern)})),
                    pattern=tuple((a + 1, b + 1) for a, b in pattern),
                    observed=observed,
                    expected=expected,
                )

    def _expected(self, pattern: tuple[Pair, ...]) -> Fraction:
        """Components with the same rules are interchangeable, so few patterns need a count."""
        members = list(chain(*pattern))
        shape = tuple((members.index(c), self._kinds[c]) for c in members)
        if shape not in self._expected_by_shape:
            share = Fraction(self._precedence.count_with(*pattern), self._precedence.count())
            self._expected_by_shape[shape] = self._runs * share
        return self._expected_by_shape[shape]


def is_position_balanced(orders: Ints) -> bool:
    """Whether each component is added at each step equally often, as in a Latin square."""
    components = orders.shape[1]
    cells = orders * components + np.arange(components)
    return _are_equal(np.bincount(cells.ravel(), minlength=components**2))


def is_neighbour_balanced(orders: Ints) -> bool:
    """Whether each component comes just before each other one equally often, as in a Williams
    design.

    >>> is_neighbour_balanced(np.array([[0, 1, 3, 2], [1, 2, 0, 3], [2, 3, 1, 0], [3, 0, 2, 1]]))
    True
    """
    components = orders.shape[1]
    cells = orders[:, :-1] * components + orders[:, 1:]
    counts = np.bincount(cells.ravel(), minlength=components**2)
    return _are_equal(counts[~np.eye(components, dtype=np.bool_).ravel()])


def _are_equal(counts: Ints) -> bool:
    return bool(counts.min() == counts.max())
