"""The Bayesian average. Its slow twin inverts the covariance of the runs for every model."""

from itertools import combinations

import numpy as np
import pytest
from pytest import approx
from scipy import special

from oofa.errors import InputError
from oofa.regression import gaussian
from oofa.regression.bayes import Prior, average
from oofa.regression.gaussian import LOG_RATIO_PRIOR, RATIOS

PRIORS = [Prior("a", {"a": 1}), Prior("both", {"a": 1, "b": 3}, weight=2)]
FEW = Prior("few", {"a": 1, "b": 1}, sparse=True)


def problem(runs, sizes=(2, 3), seed=0):
    rng = np.random.default_rng(seed)
    sets = {name: rng.normal(size=(runs, size)) for name, size in zip("ab", sizes, strict=True)}
    nuisance = np.column_stack([np.ones(runs), np.arange(runs) % 2])
    response = 40 + 3 * nuisance[:, 1] + 0.6 * sets["a"][:, 0] + rng.normal(size=runs)
    return sets, response, nuisance, rng.uniform(0.5, 2, runs)


def by_definition(sets, models, response, nuisance, weights):
    """`models` are (probability, variances). Gives the log Bayes factor, mean and covariance."""
    matrix, df = np.hstack([*sets.values(), nuisance]), len(response) - nuisance.shape[1]

    def fit(variances):
        kept = np.concatenate([variances > 0, np.ones(nuisance.shape[1], dtype=bool)])
        x, own = matrix[:, kept], variances[variances > 0]
        ridge = np.diag(np.concatenate([1 / own, np.zeros(nuisance.shape[1])]))
        precision = x.T * weights @ x + ridge
        mean, covariance = np.zeros(len(kept)), np.zeros((len(kept), len(kept)))
        mean[kept] = np.linalg.solve(precision, x.T * weights @ response)
        rss = weights @ (response - matrix @ mean) ** 2 + mean[kept] @ ridge @ mean[kept]
        covariance[np.ix_(kept, kept)] = np.linalg.inv(precision) * rss / (df - 2)
        log = -(np.linalg.slogdet(precision)[1] + np.log(own).sum() + df * np.log(rss)) / 2
        return log, mean, covariance + np.outer(mean, mean)

    logs, means, moments = zip(*(fit(g * v) for _, v in models for g in RATIOS), strict=True)
    logs = np.add(logs, np.add.outer(np.log([p for p, _ in models]), LOG_RATIO_PRIOR).ravel())
    mean = special.softmax(logs) @ means
    covariance = np.tensordot(special.softmax(logs), moments, 1) - np.outer(mean, mean)
    return special.logsumexp(logs) - fit(0 * models[0][1])[0], mean, covariance


@pytest.mark.parametrize(("runs", "sizes"), [(40, (2, 3)), (12, (4, 15)), (12, (4, 6))])
def test_dense_priors_agree_with_the_definition(runs, sizes):
    sets, *data = problem(runs, sizes)
    alone = np.repeat([1 / sizes[0], 0], sizes)
    both = np.repeat([0.25 / sizes[0], 0.75 / sizes[1]], sizes)
    evidence, mean, covariance = by_definition(sets, [(1 / 3, alone), (2 / 3, both)], *data)
    posterior = average(sets, PRIORS, *data)
    assert posterior.log_bayes_factor == approx(evidence, abs=1e-5)
    assert posterior.log_evidence["a"] == approx(by_definition(sets, [(1, alone)], *data)[0])
    assert posterior.mean == approx(mean, abs=1e-5)
    draws = posterior.draw(40_000, np.random.default_rng(0)).coefficients
    assert draws.mean(axis=1) == approx(mean, abs=0.02)
    assert draws.var(axis=1) == approx(covariance.diagonal(), rel=0.15)


def test_a_small_sparse_prior_agrees_with_listing_every_subset():
    sets, *data = problem(30)
    shares, models = np.repeat([1 / 2, 1 / 3], [2, 3]), []
    sizes = gaussian._GROWTH ** np.arange(5)
    for size in range(1, 6):
        subsets = [np.isin(range(5), subset) for subset in combinations(range(5), size)]
        odds = np.array([shares[subset].prod() for subset in subsets])
        odds *= sizes[size - 1] / sizes.sum() / odds.sum()
        models += zip(odds, np.array(subsets) / size, strict=True)
    evidence, mean, _ = by_definition(sets, models, *data)
    posterior = average(sets, [FEW], *data)
    assert (posterior.log_bayes_factor, *posterior.mean) == approx((evidence, *mean), abs=1e-6)


@pytest.mark.parametrize("runs", [20, 400])
def test_a_few_features_among_many_are_found_exactly_without_noise(runs):
    sets, _, nuisance, _ = problem(runs, (30, 100))
    response = 1e6 + 2 * sets["a"][:, 4] - sets["b"][:, 9] + 0.5 * sets["b"][:, 50]
    posterior = average(sets, [*PRIORS, FEW], response, nuisance)
    assert np.flatnonzero(posterior.inclusion > 0.5).tolist() == [4, 39, 80]
    assert posterior.mean[[4, 39, 80, -2, -1]] == approx([2, -1, 0.5, 1e6, 0], abs=1e-6)
    assert posterior.p_value(np.random.default_rng(0)) < 1e-10


@pytest.mark.parametrize("runs", [10, 30])
def test_p_values_of_pure_noise_are_nearly_uniform(runs):
    sets, _, nuisance, _ = problem(runs, (3, 9))
    rng = np.random.default_rng(1)
    values = [
        average(sets, [*PRIORS, FEW], rng.normal(size=runs), nuisance).p_value(rng)
        for _ in range(100)
    ]
    assert np.mean(np.array(values) < 0.5) == approx(0.45, abs=0.15)  # three standard errors
    assert np.mean(np.array(values) < 0.1) <= 0.15


def test_a_response_that_the_nuisance_terms_explain_is_refused():
    sets, _, nuisance, _ = problem(10)
    with pytest.raises(InputError, match="nothing is left"):
        average(sets, PRIORS, nuisance @ [3.0, 1.0], nuisance)
