"""Predictions from a Bayesian average over the patterns that an effect of order may follow."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from oofa.analysis.posterior import BY_FACTOR, DRAWS, BayesianAverage, Standout, posterior_of
from oofa.analysis.priors import Basis, priors_for
from oofa.analysis.random_effects import OrderRandomEffects
from oofa.analysis.search import Surface
from oofa.analysis.study import Study
from oofa.orders import Floats, Ints
from oofa.regression.bayes import Draws, Prior
from oofa.regression.links import bends

_CROSSED_ODDS = {False: 0.1, True: 1.0}  # by whether the user expects interactions
_TEST_SHARE = 0.85  # of the level: the analysis of variance can also show that order matters


@dataclass(frozen=True)
class Pattern:
    """One prior, with its probability before and after the data are seen."""

    name: str
    prior: float
    probability: float


@dataclass(frozen=True)
class BayesianFit:
    """`own_effects` is the probability that orders differ in ways that follow no pattern."""

    patterns: tuple[Pattern, ...]
    standouts: tuple[Standout, ...]
    r_squared: float
    noise: float
    own_effects: float


@dataclass(frozen=True, eq=False)
class Bayesian(BayesianAverage[Study]):
    """The average over the `priors`, with a random effect for each order."""

    basis: Basis
    priors: tuple[Prior, ...]

    @classmethod
    def of(cls, study: Study, seed: int) -> "Bayesian":
        basis = Basis.of(study)
        odds = _CROSSED_ODDS[bool(study.crossed)] if basis.crossed else 0.0
        priors = priors_for(basis.sets, study.groups.size, odds)
        posterior = posterior_of(study, basis.matrices(study), priors)
        return cls(study, posterior, seed, basis, tuple(priors))

    def at(self, study: Study) -> "Bayesian":
        """The same fit, predicting at the setting of `study`."""
        return replace(self, study=study)

    def _matrix(self, study: Study) -> Floats:
        return np.hstack([*self.basis.matrices(study).values(), study.nuisance])

    @cached_property
    def _on_the_runs(self) -> tuple[Floats, OrderRandomEffects]:
        matrix, rng = self._matrix(self.study), np.random.default_rng([self.seed, 1])
        own = OrderRandomEffects.of(self.study, matrix, self.posterior, DRAWS, rng)
        return matrix @ own.coefficients + own.mean(self.study.positions), own

    @property
    def random_effects(self) -> OrderRandomEffects:
        return self._on_the_runs[1]

    @property
    def draws(self) -> Draws:
        return self.random_effects.draws

    @property
    def noise(self) -> Floats:
        return self.random_effects.noise

    @property
    def residuals(self) -> Floats:
        return self.study.response - self._on_the_runs[0]

    def adjustments(self) -> tuple[Floats, Floats]:
        """The estimates for blocks and factors, and a root of their covariance."""
        own = slice(len(self.posterior.mean) - self.study.nuisance.shape[1] + 1, None)
        means = self.random_effects.coefficients[own]
        return means, (self.draws.coefficients[own] - means[:, None]) / np.sqrt(DRAWS)

    def surface(self, draw: int | None = None) -> Surface:
        """The patterns alone: their posterior mean, or one draw."""
        chosen = (
            self.random_effects.coefficients if draw is None else self.draws.coefficients[:, draw]
        )
        plain, constant = self.at_setting(chosen[:, None])
        parts = []
        for name, each in self.basis.sets.items():
            coefficients = plain[self.basis.slices[name], 0] / each.scales
            parts.append((each.columns, coefficients))
            constant -= each.means @ coefficients
        return Surface.of(parts, float(constant[0]), self.study.tolerance / 100)

    @cached_property
    def _mean(self) -> Surface:
        return self.surface()

    def predict(self, points: Ints) -> Floats:
        return self._mean.predict(points) + self.random_effects.mean(points)

    def sample(self, points: Ints, count: int | None = None) -> Floats:
        plain, constant = self.draws_at_setting
        patterns = self.basis.values(points, plain[:, :count]) + constant[:count]
        return patterns + self.random_effects.sample(points, count or DRAWS)

    def _sample_for_intervals(self, points: Ints, rng: np.random.Generator) -> Floats:
        """Intervals also allow for effects that add up only under some link function."""
        study, own, means = self.study, self.random_effects, self.sample(points)
        signal = self._mean.predict(study.positions)
        scatter = self.residuals + own.mean(study.positions)
        variance = max(float(np.mean(self.draws.errors**2)), study.tolerance**2)
        added = bends(means, signal, scatter, study.unit_weights, variance, rng)
        return means + added * own.reliance(points)

    def surprise(self, study: Study) -> tuple[Floats, Floats]:
        """For the runs of another study: the predictions, and a p-value for each response."""
        matrix = self._matrix(study)
        errors = np.outer(np.sqrt(self.study.mean_weight / study.weights), self.draws.errors)
        gaps = study.response[:, None] - matrix @ self.draws.coefficients
        below = special.ndtr(gaps / errors).mean(axis=1)
        return matrix @ self.random_effects.coefficients, 2 * np.minimum(below, 1 - below)

    def p_value(self) -> float:
        """Without noise, any difference between orders is an effect."""
        if self.study.noise_free:
            return 0.0
        return min(self.posterior.p_value(np.random.default_rng([self.seed, 4])) / _TEST_SHARE, 1.0)

    def interaction_probabilities(self) -> dict[str, float]:
        """That effects of order depend on each factor. It goes to those with a large share."""
        crossed = {BY_FACTOR.format(prior.name) for prior in self.priors}
        total = sum(p for name, p in self.posterior.probabilities.items() if name in crossed)
        leading = self.leading_factors()
        return {each.name: total * (each.name in leading) for each in self.study.process_factors}

    def described(self) -> BayesianFit:
        study, total = self.study, sum(prior.weight for prior in self.priors)
        patterns = [
            Pattern(prior.name, prior.weight / total, self.posterior.probabilities[prior.name])
            for prior in self.priors
        ]
        return BayesianFit(
            patterns=tuple(sorted(patterns, key=lambda each: -each.probability)),
            standouts=self._standouts(),
            r_squared=study.r_squared(self.residuals),
            noise=float(np.median(self.noise) * np.sqrt(study.mean_weight)),
            own_effects=self.random_effects.probability,
        )

    def _standouts(self) -> tuple[Standout, ...]:
        terms = dict(enumerate(self.basis.terms(self.study)))
        return self.standouts(terms, np.ptp(self._matrix(self.study), axis=0))
