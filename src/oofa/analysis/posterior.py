"""The posterior of the mean response under a Bayesian average, for orders and for mixtures.

Each of the two supplies its own sets of features and its own priors. Coefficients run through the
sets, then their products with the contrasts of the factors, then the nuisance terms.
"""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Generic, NamedTuple, Protocol, TypeVar

import numpy as np
from scipy import special

from oofa.analysis.observations import Observations, Points
from oofa.orders import Floats
from oofa.regression.bayes import Draws, Posterior, Prior, average

DRAWS = 2000
BY_FACTOR = "{}, by factor"  # names the products of a set with the contrasts of the factors
PROBABLE = 0.9  # a posterior probability above which a finding is stated
_LEAST_TAIL = 0.01  # the least alpha that the quantiles of the draws can show
_CHUNK = 2048

Data = TypeVar("Data", bound=Observations)


class Spread(NamedTuple):
    """For each point: the standard error of its mean, and the two ends of two intervals."""

    standard_error: Floats
    of_mean: Floats
    of_new_run: Floats


@dataclass(frozen=True)
class Standout:
    """A term that is, with this `probability`, one of only a few that act.

    `effect` is the posterior mean change from the term's least value to its greatest.
    """

    term: str
    effect: float
    probability: float


class Sampler(Protocol):
    """A fit whose uncertainty can be simulated."""

    @property
    def study(self) -> Observations: ...

    def sample(self, points: Points, count: int) -> Floats: ...


class Estimator(Protocol):
    """A fit that gives predictions and intervals, on the scale of the analysis."""

    @property
    def study(self) -> Observations: ...

    def predict(self, points: Points) -> Floats: ...

    def spread(self, points: Points, alpha: float) -> Spread: ...


def on_own_scale(fit: Estimator, points: Points, alpha: float) -> Floats:
    """(points, 6): the prediction, its standard error, and the ends of the intervals for the mean
    and for a new run, all turned back from the scale of the analysis."""
    means, spread, scale = fit.predict(points), fit.spread(points, alpha), fit.study.transform
    errors = scale.width(means, spread.standard_error)
    ends = scale.back(np.hstack([spread.of_mean, spread.of_new_run]))
    return np.column_stack([scale.back(means), errors, ends])


def with_factors(
    study: Observations, sets: Mapping[str, Floats], crossed: Collection[str]
) -> dict[str, Floats]:
    """The sets of features, and then those in `crossed` times the contrasts of any factors."""
    names = [name for name in sets if name in crossed and study.contrasts.names]
    return {**sets, **{BY_FACTOR.format(name): study.contrasts.times(sets[name]) for name in names}}


def posterior_of(
    study: Observations,
    sets: Mapping[str, Floats],
    priors: Sequence[Prior],
    nuisance: Floats | None = None,
) -> Posterior:
    """The `nuisance` columns are by default the constant, blocks, factors and covariates."""
    flat = study.nuisance if nuisance is None else nuisance
    return average(sets, priors, study.response, flat, study.unit_weights, study.rounding)


@dataclass(frozen=True, eq=False)
class BayesianAverage(ABC, Generic[Data]):
    """Predictions are on the scale of `study.response`, at the study's setting of the factors."""

    study: Data
    posterior: Posterior
    seed: int

    @property
    @abstractmethod
    def draws(self) -> Draws:
        """Samples from the posterior."""

    @abstractmethod
    def predict(self, points: Points) -> Floats:
        """The posterior mean at each point."""

    @abstractmethod
    def sample(self, points: Points, count: int | None = None) -> Floats:
        """(points, draws): the true mean at each point in the first `count` draws, or in all."""

    @property
    def noise(self) -> Floats:
        """For each draw, the standard deviation of a run of average weight about its true mean."""
        return self.draws.errors

    def at_setting(self, coefficients: Floats) -> tuple[Floats, Floats]:
        """From all coefficients (terms, draws), those of the features and the constant that hold
        at the study's setting of the factors."""
        study, slices = self.study, self.posterior.slices
        products = self._products
        end = min((slices[name].start for name in products.values()), default=-1 - len(study.held))
        features = coefficients[:end].copy()
        for name, crossed in products.items():
            features[slices[name]] += study.contrasts.at_setting(coefficients[slices[crossed]])
        return features, np.append(1.0, study.held) @ coefficients[-1 - len(study.held) :]

    @cached_property
    def draws_at_setting(self) -> tuple[Floats, Floats]:
        return self.at_setting(self.draws.coefficients)

    @property
    def _products(self) -> dict[str, str]:
        """For each set that is crossed with the factors, the name of the set of its products."""
        slices = self.posterior.slices
        return {name: BY_FACTOR.format(name) for name in slices if BY_FACTOR.format(name) in slices}

    def leading_factors(self) -> list[str]:
        """The factors on which the effects of order depend most."""
        products = [self.posterior.mean[self.posterior.slices[n]] for n in self._products.values()]
        return self.study.contrasts.leading(np.concatenate(products)) if products else []

    def standouts(self, terms: Mapping[int, str], ranges: Floats) -> tuple[Standout, ...]:
        """Of the features that `terms` names, those that are likelier than not to be among a few
        that act, the largest first. `ranges` holds the range of every feature over the runs."""
        mean, inclusion = self.posterior.mean, self.posterior.inclusion
        found = [
            Standout(term, float(mean[j] * ranges[j]), min(float(inclusion[j]), 1))
            for j, term in terms.items()
            if inclusion[j] > 0.5
        ]
        return tuple(sorted(found, key=lambda each: -abs(each.effect)))

    @property
    def _df(self) -> int:
        return len(self.study.response) - self.study.baseline.rank

    def spread(self, points: Points, alpha: float) -> Spread:
        """Posterior standard deviations, and credible intervals at 1 - alpha."""
        parts = [self._spread(points[rows], alpha) for rows in chunks(len(points))]
        return Spread(*(np.concatenate(each) for each in zip(*parts, strict=True)))

    def _sample_for_intervals(self, points: Points, rng: np.random.Generator) -> Floats:
        return self.sample(points)

    def _spread(self, points: Points, alpha: float) -> Spread:
        rng, centres = np.random.default_rng([self.seed, 3]), self.predict(points)
        noise = self.noise * rng.standard_normal(len(self.noise))
        means = self._sample_for_intervals(points, rng)
        variances = self.study.variances_of(points) * self.study.mean_weight
        runs = means + np.sqrt(variances)[:, None] * noise
        errors = means.std(axis=1)
        is_exact = errors <= self.study.tolerance
        of_mean, of_run = (self._interval(each, centres, alpha) for each in (means, runs))
        of_mean[is_exact] = centres[is_exact, None]
        if self._df <= 2:  # Student's t then has no variance.
            errors[:] = np.nan
        return Spread(np.where(is_exact, 0.0, errors), of_mean, of_run)

    def _interval(self, samples: Floats, centres: Floats, alpha: float) -> Floats:
        """Quantiles. Beyond what the draws can show, the tails are taken to be Student's."""
        seen, df = max(alpha, _LEAST_TAIL), self._df
        ends = np.quantile(samples, [seen / 2, 1 - seen / 2], axis=1).T - centres[:, None]
        ends *= special.stdtrit(df, alpha / 2) / special.stdtrit(df, seen / 2)
        return np.asarray(centres[:, None] + ends.clip([-np.inf, 0], [0, np.inf]))


def chunks(count: int, points_each: int = 1) -> Iterator[slice]:
    """Slices of a long list, so that no model matrix is large."""
    size = _CHUNK // points_each
    return (slice(start, start + size) for start in range(0, count, size))
