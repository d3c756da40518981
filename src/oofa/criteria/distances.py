"""Criteria from the Kendall distances between runs: the least, and the wordlength pattern.

The Kendall distance between two orders is the number of pairs that they put the other way round.
"""

from fractions import Fraction
from functools import cache
from math import comb, factorial

import numpy as np

from oofa.models import pwo_columns
from oofa.orders import Floats, Ints, invert

_ENTRIES_AT_ONCE = 1 << 20


def distance_counts(orders: Ints) -> Ints:
    """(K, q + 1): how many of the N^2 ordered pairs of runs of each design (K, N, m) lie at each
    distance from 0 to q = C(m,2). A run is paired with itself too."""
    designs, runs, components = orders.shape
    size = comb(components, 2) + 1
    counts = np.zeros((designs, size), np.int64)
    step = max(1, _ENTRIES_AT_ONCE // (runs * max(runs, size)))
    rows = max(1, _ENTRIES_AT_ONCE // runs)
    for start in range(0, designs, step):
        signs = pwo_columns(invert(orders[start : start + step])).astype(np.float32)
        offsets = size * np.arange(len(signs))[:, None, None]
        for row in range(0, runs, rows):
            agreement = (signs[:, row : row + rows] @ signs.mT).astype(np.int64)
            cells = ((size - 1 - agreement) >> 1) + offsets
            tally = np.bincount(cells.ravel(), minlength=size * len(signs))
            counts[start : start + step] += tally.reshape(-1, size)
    return counts


def least_distance(counts: Ints) -> Ints:
    """The least distance between two runs, from `distance_counts`: the maximin criterion of Shao,
    Wang and Xiao. It is 0 if a run is repeated, or if there is only one.

    >>> least_distance(distance_counts(np.array([[[0, 1, 2], [2, 0, 1]]]))).tolist()
    [2]
    """
    others = counts.copy()
    others[:, 0] -= np.rint(np.sqrt(counts.sum(axis=1))).astype(np.int64)
    least: Ints = (others > 0).argmax(axis=1)
    return least


def wordlength_pattern(counts: Ints, components: int, longest: int = 4) -> Floats:
    """C_1, .., C_longest (K, longest) from `distance_counts`, each the float nearest its value.

    C_k sums, over all sets of k PWO columns, the squared difference between the mean of their
    product in the design and in the full design. It is the mean of the Krawtchouk polynomial K_k
    of the distance over all pairs of runs, less that mean in the full design.

    >>> wordlength_pattern(distance_counts(np.array([[[0, 1, 2], [2, 1, 0]]])), 3, 3).round(4)
    array([[0.    , 2.6667, 0.    ]])
    """
    pairs_of_runs = counts.sum(axis=1)
    pattern = np.empty((len(counts), longest))
    for length in range(1, longest + 1):
        values, mean = _krawtchouk(components, length)
        excesses = [value * mean.denominator - mean.numerator for value in values]
        largest = int(pairs_of_runs.max(initial=0)) * max(mean.denominator, *map(abs, excesses))
        kind = np.int64 if largest < 2**53 else object  # Only the division may round.
        excess = counts.astype(kind) @ np.array(excesses, kind)
        pattern[:, length - 1] = excess / (pairs_of_runs.astype(kind) * mean.denominator)
    return pattern


@cache
def _krawtchouk(components: int, length: int) -> tuple[list[int], Fraction]:
    """K_length at each distance, and its mean over the pairs of runs of the full design."""
    pairs = comb(components, 2)
    values = [
        sum((-1) ** j * comb(d, j) * comb(pairs - d, length - j) for j in range(length + 1))
        for d in range(pairs + 1)
    ]
    total = sum(v * n for v, n in zip(values, _orders_by_distance(components), strict=True))
    return values, Fraction(total, factorial(components))


def _orders_by_distance(components: int) -> list[int]:
    """How many orders lie at each distance from a given one. The k-th component to be placed adds
    from 0 to k - 1 inversions."""
    counts = [1]
    for k in range(2, components + 1):
        counts = [sum(counts[max(0, d - k + 1) : d + 1]) for d in range(len(counts) + k - 1)]
    return counts
