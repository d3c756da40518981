"""Exact full-design moments of plain and tapered PWO (Peng, Mukerjee & Lin 2019).

M0 = blockdiag(1, b0 I + b1 V). The formulas use only arithmetic, so they serve Fractions and
sympy expressions alike.
"""

from collections.abc import Callable
from fractions import Fraction
from functools import cache
from typing import Any

import numpy as np

from oofa.models.taper import PLAIN, Taper
from oofa.orders import Ints, pairs

Summation = Callable[[Callable[[Any], Any], Any], Any]


def finite_sum(term: Callable[[int], Any], last: int) -> Any:
    """term(1) + .. + term(last)."""
    return sum((term(index) for index in range(1, last + 1)), Fraction(0))


def coefficients(m: Any, c: Callable[[Any], Any], total: Summation = finite_sum) -> tuple[Any, Any]:
    """b0 and b1 for m components and the taper c(h); `total` adds a term from 1 to a limit.

    b0 is the mean square of a column and b1 the mean product of z_12 and z_13, with their weights.
    The summand of b1 is the published one averaged over the exchange of the two gaps g and h,
    which shows at sight that the taper 1/h gives b1 = 0.
    """

    def three_components(g: Any, h: Any) -> Any:
        return (m - g - h) * (c(g + h) * (c(g) + c(h)) - c(g) * c(h))

    b0 = 2 * total(lambda h: (m - h) * c(h) ** 2, m - 1) / (m * (m - 1))
    if m == 2:
        return b0, 0 * b0
    gaps = total(lambda g: total(lambda h: three_components(g, h), m - 1 - g), m - 2)
    return b0, 2 * gaps / (m * (m - 1) * (m - 2))


@cache
def rational_coefficients(components: int, taper: Taper = PLAIN) -> tuple[Fraction, Fraction]:
    """b0 and b1 as Fractions.

    >>> rational_coefficients(7)
    (Fraction(1, 1), Fraction(1, 3))
    """
    weights = taper.weights(components)
    return coefficients(components, lambda distance: weights[distance - 1])


def overlap_matrix(components: int) -> Ints:
    """V, q x q: +1 for two pairs with the same first or the same second member, -1 where the
    first of one is the second of the other, and otherwise 0."""
    first, second = pairs(components)
    unit = np.eye(components)
    differences = unit[first] - unit[second]
    overlaps: Ints = (differences @ differences.T).astype(np.int64)
    np.fill_diagonal(overlaps, 0)
    return overlaps


def moment_matrix(components: int, corner: Any, b0: Any, b1: Any) -> Any:
    """blockdiag(corner, b0 I + b1 V), as a numpy array of whatever type the three numbers have."""
    codes = np.pad(overlap_matrix(components), (1, 0)) + 1
    np.fill_diagonal(codes, 3)
    codes[0, 0] = 4
    return np.array([-b1, 0 * b1, b1, b0, corner])[codes]


def integer_moments(components: int) -> tuple[int, Ints]:
    """(d, d M0) for plain PWO, where d is the least whole number that clears the fractions.

    A design has strength 2 exactly when d X'X = N (d M0).
    """
    b0, b1 = rational_coefficients(components)
    scale = (b0 * b1).denominator
    return scale, moment_matrix(components, scale, int(scale * b0), int(scale * b1))
