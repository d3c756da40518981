"""The model-robust criterion, the wordlength pattern and the Kendall distance, with slow twins."""

from fractions import Fraction
from itertools import combinations

import numpy as np
import pytest

from oofa import Catalogue
from oofa.criteria.distances import distance_counts, least_distance, wordlength_pattern
from oofa.criteria.robust import ERROR_VARIANCE, _explained_by_features, robust_variance
from oofa.models import pwo_columns
from oofa.models.features import FEATURE_SETS, features
from oofa.orders import all_orders, invert


def random_designs(designs, runs, components):
    return np.argsort(np.random.default_rng(runs).random((designs, runs, components)))


def stored(identifier):
    return Catalogue().design(identifier).orders[None] - 1


def posterior_variance_over_listed_orders(orders):
    """The posterior covariance of all the effects and the constant, whose precision is 0."""
    components = orders.shape[1]
    sets = [features(name, components) for name in FEATURE_SETS]

    def rows(positions):
        return np.hstack([each.matrix(positions) / np.sqrt(8 * len(each)) for each in sets])

    matrix = np.column_stack([np.ones(len(orders)), rows(invert(orders))])
    precision = matrix.T @ matrix / ERROR_VARIANCE + np.diag([0] + [1] * (matrix.shape[1] - 1))
    every = rows(all_orders(components))
    return np.mean(np.sum(every @ np.linalg.inv(precision)[1:, 1:] * every, axis=1))


@pytest.mark.parametrize(
    ("runs", "components"), [(1, 3), (5, 3), (12, 4), (30, 4), (160, 4), (20, 6)]
)
def test_the_robust_variance_is_the_mean_over_all_orders(runs, components):
    orders = random_designs(2, runs, components)
    expected = [posterior_variance_over_listed_orders(each) for each in orders]
    assert robust_variance(orders) == pytest.approx(expected, abs=1e-10)
    assert 1 - _explained_by_features(invert(orders)) == pytest.approx(expected, abs=1e-10)


def test_the_robust_variance_of_two_arrays_of_24_runs():
    assert robust_variance(stored("24x6-7cea45acc7cf3402")).round(3) == 0.498
    assert robust_variance(stored("24x6-fb1efe43d7d1e6a4")).round(3) == 0.455


@pytest.mark.parametrize("components", [7, 9])
def test_relabelling_and_reversal_keep_the_robust_variance(components):
    orders = random_designs(1, 30, components)
    moved = np.roll(np.arange(components), 2)[orders][:, ::-1, ::-1]
    assert robust_variance(moved) == pytest.approx(robust_variance(orders), abs=1e-12)


def pattern_by_products(orders, length):
    """The definition: a sum over every set of `length` PWO columns."""
    signs, full = pwo_columns(invert(orders)), pwo_columns(all_orders(orders.shape[1]))
    total = Fraction(0)
    for columns in map(list, combinations(range(signs.shape[1]), length)):
        own, wanted = (
            Fraction(int(z[:, columns].prod(axis=1).sum()), len(z)) for z in (signs, full)
        )
        total += (own - wanted) ** 2
    return float(total)


@pytest.mark.parametrize(("runs", "components"), [(1, 2), (4, 3), (30, 4), (7, 5), (11, 6)])
def test_the_pattern_by_distances_is_that_by_products(runs, components):
    orders = random_designs(2, runs, components)
    expected = [[pattern_by_products(each, length) for length in range(1, 5)] for each in orders]
    assert wordlength_pattern(distance_counts(orders), components).tolist() == expected


@pytest.mark.parametrize(("runs", "components"), [(2, 2), (9, 3), (8, 6), (10, 12)])
def test_the_least_distance_is_the_fewest_pairs_reversed(runs, components):
    orders = random_designs(5, runs, components)
    expected = [
        min((one != other).sum() for one, other in combinations(pwo_columns(invert(each)), 2))
        for each in orders
    ]
    assert least_distance(distance_counts(orders)).tolist() == expected


@pytest.mark.parametrize(
    ("identifier", "third", "fourth", "distance"),
    [
        ("12x4-0e02106d602f5b2d", 1.333333, 0, 1),
        ("12x5-da2b072ca208f2ab", 11.111111, 11.911111, 3),
        ("24x6-7cea45acc7cf3402", 17.333333, 44.577778, 3),
        ("24x6-b4ede9796709615b", 12.333333, 43.911111, 4),
    ],
)
def test_the_pattern_and_distance_of_known_arrays(identifier, third, fourth, distance):
    orders = stored(identifier)
    counts = distance_counts(orders)
    assert wordlength_pattern(counts, orders.shape[2]).round(6).tolist() == [[0, 0, third, fourth]]
    assert least_distance(counts).tolist() == [distance]
