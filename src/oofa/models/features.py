"""Eight sets of features of an order, for Bayesian priors and the model-robust criterion.

Unlike a model's columns, a set is redundant: it treats all components alike, so independent
effects of equal variance give a prior that relabelling and reversal leave unchanged.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations

import numpy as np

from oofa.errors import unknown_name
from oofa.models import definitions
from oofa.models.columns import Columns, Term
from oofa.models.full_moments import full_means, full_moments
from oofa.models.products import order_products, product_columns, triple_products
from oofa.models.taper import HARMONIC
from oofa.models.terms import take
from oofa.orders import Floats, Ints

_NO_VARIANCE = 1e-12


@dataclass(frozen=True, eq=False)
class Features:
    """`columns`, less their `means` and over their standard deviations `scales`, on all orders."""

    columns: Columns
    means: Floats
    scales: Floats

    def __len__(self) -> int:
        return len(self.columns)

    def matrix(self, positions: Ints) -> Floats:
        """(..., N, p) from positions (..., N, m) counted from 0."""
        values = self.columns.matrix(positions)
        values -= self.means
        values /= self.scales
        return values

    def take(self, kept: Ints) -> "Features":
        return Features(take(self.columns, kept), self.means[kept], self.scales[kept])

    def covariance(self) -> Floats:
        """The mean of x x' over all orders (p, p), found without listing them."""
        central = full_moments(self.columns) - np.outer(self.means, self.means)
        covariance: Floats = central / np.outer(self.scales, self.scales)
        return covariance


def _pairs(m: int) -> Columns:
    return product_columns(m, order_products(m, 2))


def _tapered(m: int) -> Columns:
    return take(definitions.tapered(m, HARMONIC), np.arange(1, 1 + m * (m - 1) // 2))


def _centred_steps(m: int) -> Floats:
    return np.arange(m, dtype=np.float64) - (m - 1) / 2


def _linear(m: int) -> Columns:
    terms = [Term(f"position of {{{c}}} (linear)", ((1, c, c),)) for c in range(m)]
    return Columns.of([np.diag(_centred_steps(m))], terms)


def _squared(m: int) -> Columns:
    terms = [Term(f"position of {{{c}}} (quadratic)", ((1, c, c),)) for c in range(m)]
    return Columns.of([np.diag(_centred_steps(m) ** 2)], terms)


def _crossed(m: int) -> Columns:
    terms = [
        Term(f"position of {{{c}}} x position of {{{d}}}", ((1, c, d),))
        for c, d in combinations(range(m), 2)
    ]
    return Columns.of([np.outer(_centred_steps(m), _centred_steps(m))], terms)


def _cells(m: int) -> Columns:
    terms = [Term(f"{{{c}}} at step {j}", ((j, c, c),)) for c in range(m) for j in range(1, m + 1)]
    return Columns.of([np.diag(row) for row in np.eye(m)], terms)


def _triplets(m: int) -> Columns:
    return product_columns(m, triple_products(m))


_SETS: dict[str, Callable[[int], Columns]] = {
    "pairs": _pairs,
    "tapered": _tapered,
    "linear": _linear,
    "squared": _squared,
    "crossed": _crossed,
    "cells": _cells,
    "neighbours": definitions.neighbour,
    "triplets": _triplets,
}
FEATURE_SETS = tuple(_SETS)


@lru_cache(maxsize=64)
def features(name: str, components: int) -> Features:
    """One of `FEATURE_SETS`, each feature with mean 0 and variance 1 over all orders.

    A feature that never varies is left out, so with two components some sets are empty.

    >>> features("pairs", 3).matrix(np.array([[1, 2, 0]])).tolist()  # the order 3, 1, 2
    [[1.0, -1.0, -1.0]]
    >>> [len(features(name, 5)) for name in FEATURE_SETS]
    [10, 10, 5, 5, 10, 25, 20, 30]
    """
    if name not in _SETS:
        raise unknown_name("feature set", name, _SETS)
    return standardised(_SETS[name](components))


def standardised(columns: Columns) -> Features:
    """Any columns as features, less those that never vary."""
    squares = Columns(columns.tables, np.tile(columns.factors, (1, 2, 1)), columns.labels)
    means = full_means(columns)
    variances = full_means(squares) - means**2
    varying = np.flatnonzero(variances > _NO_VARIANCE)
    return Features(take(columns, varying), means[varying], np.sqrt(variances[varying]))


def blended(names: Sequence[str], components: int) -> Features:
    """Those sets side by side, scaled so that each has the same share of a total variance of 1.

    With independent standard normal effects, X X' is then the prior covariance of the responses.

    >>> round(float(blended(["pairs", "cells"], 4).covariance().trace()), 9)
    1.0
    """
    sets = [each for name in names if len(each := features(name, components))]
    tables: list[Floats] = []
    terms: list[Term] = []
    for each in sets:
        terms += each.columns.as_terms(len(tables) + np.arange(len(each.columns.tables)))
        tables.extend(each.columns.tables[1:])
    return Features(
        Columns.of(tables, terms),
        np.concatenate([each.means for each in sets]),
        np.concatenate([each.scales * np.sqrt(len(each) * len(sets)) for each in sets]),
    )
