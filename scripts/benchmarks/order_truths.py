"""Kinds of true response to an order, for simulations, and the reference way to recommend one.

Each kind draws the true mean of every order, given their positions (orders, components).
"""

import numpy as np
from scipy import optimize, special

from oofa.models import pwo_columns
from oofa.models.features import features


def random_effects(name, positions, rng):
    matrix = features(name, positions.shape[1]).matrix(positions)
    return matrix @ rng.normal(size=matrix.shape[1])


def dense(*names):
    return lambda positions, rng: sum(random_effects(name, positions, rng) for name in names)


def few_pairs(positions, rng, count=3):
    signs = pwo_columns(positions)
    return signs[:, rng.choice(signs.shape[1], count, replace=False)] @ rng.normal(size=count)


def preferred_steps(positions, rng):
    m = positions.shape[1]
    chosen = positions[:, rng.choice(m, 2, replace=False)]
    return -((chosen - rng.integers(m, size=2)) ** 2) @ rng.uniform(0.5, 1.5, 2)


def pairs_and_products(positions, rng):
    products = features("triplets", positions.shape[1]).matrix(positions)
    chosen = products[:, rng.choice(products.shape[1], 2, replace=False)]
    return few_pairs(positions, rng) + chosen @ rng.normal(size=2)


def finishing_times(positions, rng):
    durations = rng.uniform(1, 10, positions.shape[1])
    return (positions[:, None, :] <= positions[:, :, None]) @ durations


def squared_completion(positions, rng):
    return -(finishing_times(positions, rng) ** 2) @ rng.uniform(1, 10, positions.shape[1])


def tardiness(positions, rng):
    times, m = finishing_times(positions, rng), positions.shape[1]
    return -np.maximum(times - rng.uniform(0.2, 0.8, m) * times.max(), 0) @ rng.uniform(1, 10, m)


def first_and_last(positions, rng):
    m = positions.shape[1]
    return (positions == 0) @ rng.normal(size=m) + (positions == m - 1) @ rng.normal(size=m)


def one_sequence(positions, rng):
    a, b, c = positions[:, rng.choice(positions.shape[1], 3, replace=False)].T
    return 1.0 * ((a < b) & (b < c))


def two_adjacencies(positions, rng):
    a, b, c, d = positions[:, rng.choice(positions.shape[1], 4, replace=False)].T
    return (b == a + 1) + rng.normal() * (abs(c - d) == 1)


def near_an_ideal(positions, rng):
    return -abs(positions - rng.permutation(positions.shape[1])).sum(axis=1) * 1.0


def route(positions, rng):
    places = rng.random((positions.shape[1], 2))[positions.argsort(axis=1)]
    return -np.linalg.norm(np.diff(places, axis=1), axis=2).sum(axis=1)


def saturating(positions, rng):
    return np.tanh(1.5 * standardised(random_effects("pairs", positions, rng)))


def multiplying(positions, rng):
    return np.exp(0.5 * standardised(random_effects("pairs", positions, rng)))


def mixed(positions, rng):
    names = ("pairs", "cells", "neighbours")
    return sum(standardised(random_effects(name, positions, rng)) for name in names)


def inversions(positions, rng):
    signs = pwo_columns(positions)
    return 1.0 * signs @ signs[rng.integers(len(signs))]


def inversions_multiplying(positions, rng):
    return np.exp(0.5 * standardised(inversions(positions, rng)))


def above_a_threshold(positions, rng):
    return np.maximum(random_effects("pairs", positions, rng), 0)


def bottleneck(positions, rng):
    return np.minimum(*(standardised(random_effects("pairs", positions, rng)) for _ in range(2)))


def carry_over(positions, rng):
    m = positions.shape[1]
    lags = positions[:, None, :] - positions[:, :, None]
    return (np.where(lags > 0, 0.5**lags, 0) * rng.normal(size=(m, m))).sum(axis=(1, 2))


def preferred_gaps(positions, rng):
    m = positions.shape[1]
    a, b, c, d = positions[:, rng.choice(m, 4, replace=False)].T
    gaps = rng.integers(1, m - 1, size=2)
    return -abs(b - a - gaps[0]) - rng.uniform(0.5, 1.5) * abs(d - c - gaps[1])


def peak_load(positions, rng):
    changes = rng.normal(size=positions.shape[1])
    loads = (positions[:, None, :] <= positions[:, :, None]) @ (changes - changes.mean())
    return -loads.max(axis=1)


def changing_state(positions, rng):
    m = positions.shape[1]
    changes, states = np.eye(3) + rng.normal(0, 0.4, (m, 3, 3)), np.ones((len(positions), 3))
    for added in positions.argsort(axis=1).T:
        states = np.einsum("oij,oj->oi", changes[added], states)
    return states[:, 0]


def product_of_scores(positions, rng):
    first, second = (standardised(random_effects("linear", positions, rng)) for _ in range(2))
    return (1 + first) * (1 + second)


def standardised(values):
    return (values - values.mean()) / values.std()


MAIN = {
    "All pairs": dense("pairs"),
    "Three pairs": few_pairs,
    "Tapered pairs": dense("tapered"),
    "Two components each prefer a step": preferred_steps,
    "Quadratic surface in the positions": dense("linear", "squared", "crossed"),
    "Any effect of each component at each step": dense("cells"),
    "Neighbours": dense("neighbours"),
    "Three pairs and two triplet products": pairs_and_products,
    "Scheduling: squared completion times": squared_completion,
}
OTHER = {
    "Scheduling: tardiness": tardiness,
    "The first and the last component": first_and_last,
    "Three components in one sequence": one_sequence,
    "Two adjacencies": two_adjacencies,
    "Two pairs each prefer a gap": preferred_gaps,
    "Distance from an ideal order": near_an_ideal,
    "Length of a route": route,
    "Pairs that saturate": saturating,
    "Pairs that multiply": multiplying,
    "Inversions of an ideal order": inversions,
    "Inversions that multiply": inversions_multiplying,
    "Pairs above a threshold": above_a_threshold,
    "The lesser of two sums of pairs": bottleneck,
    "Pairs, steps and neighbours": mixed,
    "No pattern: each order is its own": lambda positions, rng: rng.normal(size=len(positions)),
}
# No prior or constant of the default was fitted to these.
UNSEEN = {
    "Carry-over that fades": carry_over,
    "Peak of a running load": peak_load,
    "Each component changes a state": changing_state,
    "Product of two position scores": product_of_scores,
}

REFERENCE_PRIORS = (
    "pairs",
    "tapered",
    "linear",
    "linear squared",
    "linear squared crossed",
    "cells",
    "neighbours",
    "pairs triplets",
    "pairs squared",
    "pairs cells neighbours triplets",
)
RATIOS = 10.0 ** np.arange(-1.5, 3.1, 0.5)[:, None]


class Reference:
    """Ten dense Gaussian priors, each at signal-to-noise ratios from 10^-1.5 to 10^3."""

    def __init__(self, runs, positions):
        n, m = runs.shape
        self.contrasts = np.linalg.qr(np.ones((n, 1)), mode="complete")[0][:, 1:]
        self.kernels = []
        for prior in REFERENCE_PRIORS:
            sets = [features(name, m) for name in prior.split()]
            own, everywhere = (
                np.hstack([each.matrix(rows) / np.sqrt(len(each) * len(sets)) for each in sets])
                for rows in (runs, positions)
            )
            own, everywhere = self.contrasts.T @ own, everywhere - own.mean(axis=0)
            values, vectors = np.linalg.eigh(own @ own.T)
            lengths = (everywhere**2).sum(axis=1)
            self.kernels.append((values, vectors, everywhere @ own.T @ vectors, lengths))

    def posterior(self, response):
        """The weight of each prior and ratio, and the centre and scale of Student's t that it
        gives to the mean of each order."""
        n, logs, centres, scales = len(response), [], [], []
        for values, vectors, across, lengths in self.kernels:
            along, variances = response @ self.contrasts @ vectors, 1 + RATIOS * values
            residuals = (along**2 / variances).sum(axis=1)
            logs += list(-(np.log(variances).sum(axis=1) + (n - 1) * np.log(residuals)) / 2)
            centres += list(response.mean() + RATIOS * along / variances @ across.T)
            unknown = 1 / n + RATIOS * lengths - RATIOS**2 / variances @ across.T**2
            scales += list(np.sqrt(unknown * residuals[:, None] / (n - 1)))
        return special.softmax(logs), np.array(centres), np.array(scales)

    def advice(self, response):
        """The row of the best order, and the central 95% of the posterior of its mean."""
        weights, centres, scales = self.posterior(response)
        row = (weights @ centres).argmax()

        def excess(value, share):
            t = (value - centres[:, row]) / scales[:, row]
            return weights @ special.stdtr(len(response) - 1, t) - share

        return row, [optimize.brentq(excess, -100, 100, (share,)) for share in (0.025, 0.975)]
