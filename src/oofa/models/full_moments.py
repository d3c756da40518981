"""Full-design moments of any `Columns`, without listing the m! orders.

An entry of M0 is the mean of a product that involves only a few components, and it does not
matter which. So each pattern of shared components is averaged once.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from fractions import Fraction
from functools import cache
from itertools import combinations_with_replacement
from math import factorial, perm, prod

import numpy as np

from oofa.models.columns import Columns, Factor
from oofa.models.products import Product, sign_table
from oofa.orders import Floats, Ints, all_orders

Pattern = tuple[Factor, ...]  # a product whose components are renumbered 0, 1, ..


def full_moments(columns: Columns) -> Floats:
    """M0: the mean of x x' over all orders."""
    average = _Averager(columns.tables)
    moments = np.empty((len(columns), len(columns)))
    groups = _by_pattern(columns)
    for left, right in combinations_with_replacement(groups, 2):
        (rows, in_rows), (cols, in_cols) = groups[left], groups[right]
        codes = _overlap_codes(in_rows, in_cols)
        means = np.zeros(codes.max() + 1)
        for code in np.flatnonzero(np.bincount(codes.ravel())).tolist():
            means[code] = average.mean(_joined(left, right, code))
        moments[np.ix_(rows, cols)] = means[codes]
        moments[np.ix_(cols, rows)] = means[codes].T
    return moments


def full_means(columns: Columns) -> Floats:
    """The mean of each column over all orders."""
    average = _Averager(columns.tables)
    means = np.empty(len(columns))
    for pattern, (rows, _) in _by_pattern(columns).items():
        means[rows] = average.mean(pattern)
    return means


def product_mean(factors: Product) -> Fraction:
    """The exact mean of a product of PWO columns over all orders, whatever m is.

    >>> product_mean(((0, 1), (0, 2))), product_mean(((0, 1), (2, 3)))
    (Fraction(1, 3), Fraction(0, 1))
    """
    parts = _connected_parts((1, i, j) for i, j in factors)  # their orders are independent
    return prod(map(_mean_over_relative_orders, parts), start=Fraction(1))


@cache
def _mean_over_relative_orders(pattern: Pattern) -> Fraction:
    steps = all_orders(len(_members(pattern)))
    signs = sign_table(steps.shape[1])
    values = np.prod([signs[steps[:, a], steps[:, b]] for _, a, b in pattern], axis=0)
    return Fraction(int(values.sum()), len(steps))


def _members(factors: Iterable[Factor]) -> list[int]:
    return sorted({component for _, a, b in factors for component in (a, b)})


def _pattern(factors: list[Factor]) -> Pattern:
    number = {component: index for index, component in enumerate(_members(factors))}
    return tuple(sorted((table, number[a], number[b]) for table, a, b in factors))


def _by_pattern(columns: Columns) -> dict[Pattern, tuple[Ints, Ints]]:
    """For each pattern, the columns that have it and the components that each one involves."""
    groups = defaultdict(list)
    for index, padded in enumerate(columns.factors.tolist()):
        factors = [(table, a, b) for table, a, b in padded if table]
        groups[_pattern(factors)].append([index, *_members(factors)])
    arrays = {pattern: np.array(rows) for pattern, rows in groups.items()}
    return {pattern: (rows[:, 0], rows[:, 1:]) for pattern, rows in arrays.items()}


def _overlap_codes(left: Ints, right: Ints) -> Ints:
    """For each two columns, a number whose j-th digit is i + 1 if the right one's j-th component
    is the left one's i-th, and 0 if the left one lacks it."""
    codes = np.zeros((len(left), len(right)), dtype=np.int32)
    base = left.shape[1] + 1
    for i, j in np.ndindex(left.shape[1], right.shape[1]):
        codes[left[:, i, None] == right[:, j]] += (i + 1) * base**j
    return codes


def _joined(left: Pattern, right: Pattern, code: int) -> Pattern:
    """The product of two columns that overlap as `code` says."""
    base = len(_members(left)) + 1
    digits = [code // base**j % base for j in _members(right)]
    number = [digit - 1 if digit else base + j for j, digit in enumerate(digits)]
    return _pattern([*left, *((table, number[a], number[b]) for table, a, b in right)])


def _connected_parts(factors: Iterable[Factor]) -> Iterator[Pattern]:
    """The product split into parts that share no component."""
    parts: list[tuple[set[int], list[Factor]]] = []
    for factor in factors:
        members, joined = set(factor[1:]), [factor]
        for part in [part for part in parts if part[0] & members]:
            parts.remove(part)
            members, joined = members | part[0], joined + part[1]
        parts.append((members, joined))
    return (_pattern(joined) for _, joined in parts)


@cache
def _partitions(size: int) -> list[tuple[tuple[int, ...], int]]:
    """Each partition of `size` things, as the block of each thing, with its Moebius weight."""
    rows: list[tuple[int, ...]] = [()]
    for _ in range(size):
        rows = [(*row, block) for row in rows for block in range(max(row, default=-1) + 2)]
    signed = [(-1) ** joined * factorial(joined) for joined in range(size)]
    return [(row, prod(signed[row.count(block) - 1] for block in set(row))) for row in rows]


class _Averager:
    """Means of products over all orders, for one set of tables."""

    def __init__(self, tables: Floats) -> None:
        self._tables = tables
        self._components = tables.shape[-1]
        self._ordinal = bool((tables[1:] == sign_table(self._components)).all())
        self.mean = cache(self._mean)
        self._free_sum = cache(self._sum_over_free_positions)

    def _mean(self, pattern: Pattern) -> float:
        if self._ordinal:
            return float(product_mean(tuple((a, b) for _, a, b in pattern)))
        size = len(_members(pattern))
        total = 0.0
        # Inclusion and exclusion turns sums over free positions into the sum over distinct ones.
        for block, weight in _partitions(size):
            merged = ((table, block[a], block[b]) for table, a, b in pattern)
            total += weight * prod(self._free_sum(part) for part in _connected_parts(merged))
        return total / perm(self._components, size)

    def _sum_over_free_positions(self, pattern: Pattern) -> float:
        operands = [item for table, a, b in pattern for item in (self._tables[table], [a, b])]
        return float(np.einsum(*operands, []))
