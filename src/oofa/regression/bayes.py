"""A Bayesian average of linear models. It needs no more runs than terms, and no model to be right.

Features come in named sets, and each `Prior` says which sets act and how. Every prior is tried at
a range of signal-to-noise ratios, and all are weighted by their marginal likelihood.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy import special

from oofa.errors import InputError
from oofa.orders import Bools, Floats, Ints
from oofa.regression.gaussian import RATIOS, GaussianModels, Residualised, sparse_models
from oofa.regression.least_squares import residual_sum_of_squares
from oofa.regression.span import Span

_NULL_DRAWS = 2000
_SIMULATED_SHARE = 0.9  # of the level of the test; the bound takes the rest
_BEYOND_DOUBT = 1e-4


@dataclass(frozen=True)
class Prior:
    """One belief about the response. `shares` gives a positive number to each set that acts.

    In a dense prior all their features act, and the numbers divide the variance of the signal
    among the sets. In a `sparse` one only a few features act, and the numbers say how likely each
    set is to supply one. `weight` is the prior probability, relative to that of the others.
    """

    name: str
    shares: Mapping[str, float]
    sparse: bool = False
    weight: float = 1.0


@dataclass(frozen=True, eq=False)
class Draws:
    """Samples of the `coefficients` (terms, draws), and of the error's standard deviation."""

    coefficients: Floats
    errors: Floats

    def replaced(self, chosen: Bools, others: "Draws") -> "Draws":
        """With the `chosen` draws taken from `others`, which are as many as those."""
        coefficients, errors = self.coefficients.copy(), self.errors.copy()
        coefficients[:, chosen], errors[chosen] = others.coefficients, others.errors
        return Draws(coefficients, errors)


@dataclass(frozen=True, eq=False)
class Posterior:
    """What `average` finds. Coefficients are those of each set in turn, then the nuisance terms."""

    slices: dict[str, slice]
    """Where the coefficients of each set lie."""
    log_evidence: dict[str, float]
    """The log Bayes factor of each prior against the nuisance terms alone."""
    _data: Residualised = field(repr=False)
    _models: tuple[tuple[Prior, GaussianModels], ...] = field(repr=False)
    _nuisance: tuple[Floats, Floats, Floats] = field(repr=False)  # see `_completed`

    @cached_property
    def log_bayes_factor(self) -> float:
        """Of the whole average, against the nuisance terms alone."""
        return float(special.logsumexp(self._log_weights))

    @cached_property
    def _log_weights(self) -> Floats:
        return np.concatenate([models.log_weights for _, models in self._models])

    def _weighted(self) -> Iterator[tuple[Prior, GaussianModels, Floats]]:
        for prior, models in self._models:
            yield prior, models, np.exp(models.log_weights - self.log_bayes_factor)

    @cached_property
    def probabilities(self) -> dict[str, float]:
        """The posterior probability of each prior."""
        totals = dict.fromkeys(self.log_evidence, 0.0)
        for prior, _, weights in self._weighted():
            totals[prior.name] += float(weights.sum())
        return totals

    @cached_property
    def mean(self) -> Floats:
        """The posterior mean of the coefficients."""
        total = np.zeros(self._data.features.shape[1])
        for _, models, weights in self._weighted():
            np.add.at(total, models.columns, models.weighted_means(weights))
        return self._completed(total[:, None] * self._data.length)[:, 0]

    @property
    def null_mean(self) -> Floats:
        """Their mean if no feature acts."""
        return self._completed(np.zeros((self._data.features.shape[1], 1)))[:, 0]

    @cached_property
    def inclusion(self) -> Floats:
        """For each feature, the probability that few features act and that it is one of them."""
        total = np.zeros(self._data.features.shape[1])
        for prior, models, weights in self._weighted():
            if prior.sparse:
                np.add.at(total, models.columns, weights.sum(axis=1, keepdims=True))
        return total

    def _completed(self, coefficients: Floats) -> Floats:
        """Add the nuisance coefficients that fit best, given those of the features."""
        of_response, of_features, _ = self._nuisance
        return np.vstack([coefficients, of_response[:, None] - of_features @ coefficients])

    def draw(self, count: int, rng: np.random.Generator) -> Draws:
        """Independent samples. `rows @ draws.coefficients` then samples the mean at any rows."""
        weights = np.exp(self._log_weights - self.log_bayes_factor).ravel()
        picks = rng.choice(len(weights), count, p=weights / weights.sum())
        numbers, ratios = np.divmod(picks, len(RATIOS))
        starts = np.cumsum([0, *(len(models.columns) for _, models in self._models)])
        coefficients, errors = np.zeros((count, self._data.features.shape[1])), np.zeros(count)
        for number in np.unique(numbers):
            draws = np.flatnonzero(numbers == number)
            batch = int(np.searchsorted(starts, number, side="right")) - 1
            models, model = self._models[batch][1], number - starts[batch]
            values, errors[draws] = models.draw(model, ratios[draws], rng)
            coefficients[draws[:, None], models.columns[model]] = values
        return self._with_nuisance(coefficients, errors, rng)

    def draw_null(self, count: int, rng: np.random.Generator) -> Draws:
        """Samples in which no feature acts."""
        errors = rng.chisquare(self._data.df, count) ** -0.5
        return self._with_nuisance(np.zeros((count, self._data.features.shape[1])), errors, rng)

    def _with_nuisance(
        self, coefficients: Floats, errors: Floats, rng: np.random.Generator
    ) -> Draws:
        """Whole draws, from those (draws, features) for the response of length 1."""
        errors, root = errors * self._data.length, self._nuisance[2]
        whole = self._completed(coefficients.T * self._data.length)
        noise = rng.normal(0, errors, (root.shape[1], len(errors)))
        whole[len(whole) - len(root) :] += root @ noise
        return Draws(whole, errors)

    def p_value(self, rng: np.random.Generator) -> float:
        """A frequentist test that no feature acts, exact or cautious for normal errors.

        It joins two tests by Bonferroni's rule. One simulates the Bayes factor of the dense priors
        and the best single features. The other is Markov's bound, 1 over the whole Bayes factor.
        """
        bound = math.exp(-max(self.log_bayes_factor, 0.0)) / (1 - _SIMULATED_SHARE)
        if bound < _BEYOND_DOUBT:
            return bound
        rows, df = len(self._data.response), self._data.df
        noise = rng.standard_normal((rows, _NULL_DRAWS))
        beyond = rng.chisquare(df - rows, _NULL_DRAWS) if df > rows else 0.0
        noise /= np.sqrt((noise**2).sum(axis=0) + beyond)
        statistics = self._statistics(np.column_stack([self._data.response, noise]))
        simulated = float(np.mean(statistics >= statistics[0] - 1e-9))
        return min(simulated / _SIMULATED_SHARE, bound, 1.0)

    def _statistics(self, responses: Floats) -> Floats:
        parts = []
        for prior, models in self._models:
            if prior.sparse and models.columns.shape[1] > 1:
                continue
            squares = models.coordinates_of(self._data, responses) ** 2
            if prior.sparse:  # The features are alike in length, so one may stand for the best.
                squares = squares.max(axis=0, keepdims=True)
                models = models.typical()
            parts.append(models.log_weights_for(squares)[0])
        return np.asarray(special.logsumexp(np.concatenate(parts), axis=0))


def average(
    sets: Mapping[str, Floats],
    priors: Sequence[Prior],
    response: Floats,
    nuisance: Floats | None = None,
    weights: Floats | None = None,
    rounding: float = 0.0,
) -> Posterior:
    """Average linear models over priors on their coefficients.

    The work grows with the lesser of the runs and the features.

    Parameters
    ----------
    sets
        Matrices (runs, features). Scale each feature to a variance near 1 over the points that
        might be predicted. Features may be redundant, and need not be centred.
    priors
        With distinct names. Sets that are empty or absent are passed over.
    response
        A value for each run.
    nuisance
        Columns with a flat prior, such as blocks. Include the constant, which is the default.
    weights
        The reciprocal of each run's relative variance.
    rounding
        The step to which responses are rounded, as `diagnostics.resolution` finds it. Without it,
        marks or counts that some model fits exactly by chance pass for overwhelming evidence.

    Returns
    -------
    Posterior
        The mean at new points is `np.hstack([*their sets, their nuisance]) @ posterior.mean`.

    Examples
    --------
    >>> x = np.random.default_rng(0).normal(size=(12, 30))
    >>> priors = [Prior("all", {"x": 1}), Prior("few", {"x": 1}, sparse=True)]
    >>> posterior = average({"x": x}, priors, 5 + 2 * x[:, 7])
    >>> round(posterior.probabilities["few"], 6), posterior.mean[[7, -1]].round(6).tolist()
    (1.0, [2.0, 5.0])
    """
    roots = np.ones(len(response)) if weights is None else np.sqrt(weights)
    flat = (np.ones((len(response), 1)) if nuisance is None else nuisance) * roots[:, None]
    features, response = np.hstack(list(sets.values()), dtype=np.float64), response * roots
    features *= roots[:, None]
    span = Span.of(flat)
    if not residual_sum_of_squares(span.residuals(response), response):
        raise InputError("Blocks and factors account for every response: nothing is left over.")
    data = Residualised.of(features, response, span.basis, rounding * roots.mean())
    ends = np.cumsum([matrix.shape[1] for matrix in sets.values()]).tolist()
    slices = dict(zip(sets, map(slice, [0, *ends], ends), strict=False))
    usable = [prior for prior in priors if len(_shares(prior, slices)[0])]
    total = sum(prior.weight for prior in usable)
    models, evidence = [], {}
    for prior in usable:
        log_prior = math.log(prior.weight / total)
        own = _models(data, prior, slices, log_prior)
        models += [(prior, each) for each in own]
        joint = special.logsumexp(np.concatenate([each.log_weights for each in own]))
        evidence[prior.name] = float(joint) - log_prior
    root = np.asarray(np.linalg.pinv(span.basis.T @ flat, rtol=0), np.float64)
    fitted = (root @ (span.basis.T @ response), root @ (span.basis.T @ features), root)
    return Posterior(slices, evidence, data, tuple(models), fitted)


def _shares(prior: Prior, slices: Mapping[str, slice]) -> tuple[Ints, Floats]:
    """The features of a prior, and the share of each."""
    columns, shares = list[int](), list[float]()
    for name, share in prior.shares.items():
        own = range(slices[name].start, slices[name].stop) if name in slices else range(0)
        columns += own
        shares += [share / len(own) for _ in own]
    return np.array(columns, dtype=np.int64), np.array(shares) / (sum(shares) or 1.0)


def _models(
    data: Residualised, prior: Prior, slices: Mapping[str, slice], log_prior: float
) -> list[GaussianModels]:
    columns, shares = _shares(prior, slices)
    if prior.sparse:
        return list(sparse_models(data, columns, shares, log_prior))
    return [GaussianModels.of(data, columns[None], np.sqrt(shares), np.array([log_prior]))]
