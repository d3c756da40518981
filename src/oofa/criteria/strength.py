"""The strength of a design (Voelkel 2019), decided in integers. Orders count from 0.

A design has strength t if every t PWO columns show each sign pattern in the same proportion as the
full design. The frequencies of the patterns and the sums of the products of those columns
determine each other, so it is the sums that are compared.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from itertools import combinations, compress, islice, product
from math import comb, factorial, prod

import numpy as np

from oofa.models import get_model, pwo_columns
from oofa.models.full_moments import product_mean
from oofa.models.products import Product, basic_products, pair_numbers
from oofa.models.pwo_theory import integer_moments
from oofa.orders import Bools, Ints, invert

_BYTES_AT_ONCE = 1 << 22


@dataclass(frozen=True)
class Imbalance:
    """A sign pattern that is too common or too rare. Components are numbered from 1."""

    components: tuple[int, ...]
    pattern: tuple[tuple[int, int], ...]  # (a, b) stands for "a before b"
    observed: int  # how many runs show all of the pattern
    expected: Fraction

    def describe(self, names: tuple[str, ...]) -> str:
        """The fault in words, with `names[c - 1]` for component c."""
        pattern = " and ".join(f"{names[a - 1]} before {names[b - 1]}" for a, b in self.pattern)
        runs = "run has" if self.observed == 1 else "runs have"
        return f"{self.observed} {runs} {pattern}; balance needs {self.expected}"


def strength(orders: Ints) -> int:
    """The greatest strength of one design (N, m): 0 if even a single column is unbalanced, and
    C(m,2), the number of columns, for copies of the full design.

    >>> strength(np.array([[0, 1, 2], [2, 1, 0]]))
    1
    """
    if _is_full(orders):
        return comb(orders.shape[1], 2)
    reached = 0
    while next(imbalances(orders, reached + 1), None) is None:  # only a full design reaches m - 1
        reached += 1
    return reached


def imbalances(orders: Ints, level: int) -> Iterator[Imbalance]:
    """Why a design of strength `level` - 1 lacks strength `level`: one fault for each set of
    components in which one is found, smallest sets first. Nothing, if it has that strength."""
    runs, components = orders.shape
    signs = pwo_columns(invert(orders))
    negative = np.packbits(signs.T < 0, axis=1)
    numbers = pair_numbers(components)
    for size in range(level + 1, min(2 * level, components) + 1):
        shapes = basic_products(size, level)
        first, second = np.array(shapes).transpose(2, 0, 1)
        means = np.array([product_mean(shape).as_integer_ratio() for shape in shapes])
        subsets = combinations(range(components), size)
        step = max(1, _BYTES_AT_ONCE // (first.size * (negative.shape[1] + 8)))
        while len(block := np.array(list(islice(subsets, step)))):
            columns = numbers[block[:, first], block[:, second]]
            odd = np.bitwise_xor.reduce(negative[columns], axis=2)
            sums = runs - 2 * np.bitwise_count(odd).sum(axis=2, dtype=np.int64)
            wrong = sums * means[:, 1] != runs * means[:, 0]
            for row in np.flatnonzero(wrong.any(axis=1)):
                shape = int(wrong[row].argmax())
                yield _worst_pattern(block[row], shapes[shape], signs[:, columns[row, shape]])


def _worst_pattern(subset: Ints, shape: Product, signs: Ints) -> Imbalance:
    members = tuple((subset + 1).tolist())
    faults = []
    for pattern in product((1, -1), repeat=len(shape)):
        directed = [pair[::sign] for pair, sign in zip(shape, pattern, strict=True)]
        faults.append(
            Imbalance(
                components=members,
                pattern=tuple((members[a], members[b]) for a, b in directed),
                observed=int((signs == pattern).all(axis=1).sum()),
                expected=len(signs) * _proportion(shape, pattern),
            )
        )
    return max(faults, key=lambda fault: abs(fault.observed - fault.expected))


@cache
def _proportion(shape: Product, pattern: tuple[int, ...]) -> Fraction:
    """The share of all orders that show the pattern: the mean of the product of (1 + s z)/2."""
    terms = (
        prod(compress(pattern, chosen)) * product_mean(tuple(compress(shape, chosen)))
        for chosen in product((0, 1), repeat=len(shape))
    )
    return sum(terms, Fraction(0)) / (1 << len(shape))


def _is_full(orders: Ints) -> bool:
    every = factorial(orders.shape[1])
    if len(orders) % every:
        return False
    counts = np.unique(orders, axis=0, return_counts=True)[1]
    return bool((counts == len(orders) // every).all())


def is_orthogonal_array(orders: Ints) -> bool:
    """Whether one design (N, m) has strength 2, that is M = M0 for the PWO model."""
    return bool(are_orthogonal_arrays(orders))


def are_orthogonal_arrays(orders: Ints) -> Bools:
    """Whether M = M0 for each design of a stack (..., N, m), compared in integers."""
    runs, components = orders.shape[-2:]
    scale, target = integer_moments(components)
    matrix = get_model("pwo").matrix(invert(orders))
    products = (matrix.mT @ matrix).astype(np.int64)  # sums of +-1 are exact in floating point
    equal: Bools = np.asarray((scale * products == runs * target).all(axis=(-2, -1)))
    return equal


def is_component_orthogonal_array(orders: Ints) -> bool:
    """Whether every two steps show each ordered pair of components equally often
    (Yang, Sun & Xu 2021). This neither implies strength 2 nor follows from it."""
    runs, components = orders.shape
    repeats, left_over = divmod(runs, components * (components - 1))
    steps = orders.T.astype(np.int64)
    return not left_over and all(
        np.bincount(earlier * components + later).max() == repeats
        for earlier, later in combinations(steps, 2)
    )
