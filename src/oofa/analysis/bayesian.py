"""Predictions from a Bayesian average over the patterns that an effect of order may follow."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from oofa.analysis.model_fits import Spread
from oofa.analysis.priors import CROSSED, Basis, priors_for
from oofa.analysis.random_effects import OrderRandomEffects
from oofa.analysis.search import Surface, chunks
from oofa.analysis.study import Study
from oofa.orders import Floats, Ints
from oofa.regression.bayes import MARGIN, Draws, Posterior, Prior, average
from oofa.regression.least_squares import total_sum_of_squares
from oofa.regression.links import LinkPosterior
from oofa.regression.response import Goal

DRAWS = 2000
_LEAST_DRAWS = 300
_SAMPLING_BUDGET = 3_000_000  # orders times draws
_CROSSED_ODDS = {False: 0.1, True: 1.0}  # by whether the user expects interactions
_CLEAR = 0.5
_TEST_SHARE = 0.85  # of the level: the analysis of variance can also show that order matters


@dataclass(frozen=True)
class Pattern:
    """One prior, with its probability before and after the data are seen."""

    name: str
    prior: float
    probability: float


@dataclass(frozen=True)
class Standout:
    """A term that is, with this `probability`, one of only a few that act.

    `effect` is the posterior mean change from the term's least value to its greatest.
    """

    term: str
    effect: float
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
class Contest:
    """Of some orders, the leader first: the `winners` of the draws, and for each order how many
    standard deviations it is `behind` the leader."""

    winners: Ints
    behind: Floats


@dataclass(frozen=True, eq=False)
class Bayesian:
    """Predictions are on the scale of `study.response`, at the study's setting of the factors."""

    study: Study
    basis: Basis
    priors: tuple[Prior, ...]
    posterior: Posterior
    seed: int

    @classmethod
    def of(cls, study: Study, seed: int) -> "Bayesian":
        basis = Basis.of(study)
        odds = _CROSSED_ODDS[bool(study.crossed)] if basis.crossed else 0.0
        priors = priors_for(basis.sets, study.space.size, odds)
        data = study.response, study.nuisance[0], study.unit_weights
        posterior = average(basis.matrices(study), priors, *data, study.rounding)
        return cls(study, basis, tuple(priors), posterior, seed)

    def at(self, study: Study) -> "Bayesian":
        """The same fit, predicting at the setting of `study`."""
        return replace(self, study=study)

    @property
    def _df(self) -> int:
        return len(self.study.response) - self.study.baseline.rank

    def _matrix(self, study: Study) -> Floats:
        return np.hstack([*self.basis.matrices(study).values(), study.nuisance[0]])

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
    def residuals(self) -> Floats:
        return self.study.response - self._on_the_runs[0]

    def adjustments(self) -> tuple[Floats, Floats]:
        """The estimates for blocks and factors, and a root of their covariance."""
        own = slice(len(self.posterior.mean) - len(self.study.nuisance[1]) + 1, None)
        means = self.random_effects.coefficients[own]
        return means, (self.draws.coefficients[own] - means[:, None]) / np.sqrt(DRAWS)

    @cached_property
    def _held(self) -> tuple[Floats, Floats]:
        return self.basis.held(self.draws.coefficients, self.study)

    def surface(self, draw: int | None = None) -> Surface:
        """The patterns alone: their posterior mean, or one draw."""
        chosen = (
            self.random_effects.coefficients if draw is None else self.draws.coefficients[:, draw]
        )
        plain, constant = self.basis.held(chosen[:, None], self.study)
        parts = []
        for name, each in self.basis.sets.items():
            coefficients = plain[self.basis.slices[name], 0] / each.scales
            parts.append((each.columns, coefficients))
            constant -= each.means @ coefficients
        return Surface.of(parts, float(constant[0]), self.study.tolerance / 100)

    @cached_property
    def _mean(self) -> Surface:
        return self.surface()

    def predict(self, positions: Ints) -> Floats:
        return self._mean.predict(positions) + self.random_effects.mean(positions)

    def sample(self, positions: Ints, count: int = DRAWS) -> Floats:
        """(runs, count): draws of the true mean of each run."""
        plain, constant = self._held
        patterns = self.basis.values(positions, plain[:, :count]) + constant[:count]
        return patterns + self.random_effects.sample(positions, count)

    def spread(self, positions: Ints, alpha: float) -> Spread:
        parts = [self._spread(positions[rows], alpha) for rows in chunks(len(positions))]
        return Spread(*(np.concatenate(each) for each in zip(*parts, strict=True)))

    def _spread(self, positions: Ints, alpha: float) -> Spread:
        means, centres = self.sample(positions), self.predict(positions)
        rng = np.random.default_rng([self.seed, 3])
        noise = self.random_effects.noise * rng.standard_normal(DRAWS)
        means += self._links.draw(means, rng) * self.random_effects.reliance(positions)
        variances = self.study.variances_of(positions) * self.study.mean_weight
        runs = means + np.sqrt(variances)[:, None] * noise
        errors = means.std(axis=1)
        is_exact = errors <= self.study.tolerance
        of_mean, of_run = (self._interval(each, centres, alpha) for each in (means, runs))
        of_mean[is_exact] = centres[is_exact, None]
        if self._df <= 2:  # Student's t then has no variance.
            errors[:] = np.nan
        return Spread(np.where(is_exact, 0.0, errors), of_mean, of_run)

    @cached_property
    def _links(self) -> LinkPosterior:
        study, own = self.study, self.random_effects
        scatter = self.residuals + own.mean(study.positions)
        variance = max(float(np.mean(self.draws.errors**2)), study.tolerance**2)
        signal = self._mean.predict(study.positions)
        return LinkPosterior.of(
            signal, scatter, study.unit_weights, variance, own.fit_variance / variance
        )

    def _interval(self, samples: Floats, centres: Floats, alpha: float) -> Floats:
        """Quantiles. Beyond what the draws can show, the tails are taken to be Student's."""
        alpha *= MARGIN
        seen, df = max(alpha, 0.01), self._df
        ends = np.quantile(samples, [seen / 2, 1 - seen / 2], axis=1).T - centres[:, None]
        ends *= special.stdtrit(df, alpha / 2) / special.stdtrit(df, seen / 2)
        return np.asarray(centres[:, None] + ends.clip([-np.inf, 0], [0, np.inf]))

    def contest(self, ranked: Ints, goal: Goal) -> Contest:
        """Compare the runs in `ranked` (positions, best first) in each draw."""
        count = int(np.clip(_SAMPLING_BUDGET // len(ranked), _LEAST_DRAWS, DRAWS))
        leader, tolerance = goal.loss(self.sample(ranked[:1], count)), self.study.tolerance
        winners, least, behind = np.zeros(count, dtype=np.int64), np.zeros(count), []
        for rows in chunks(len(ranked)):
            gaps = goal.loss(self.sample(ranked[rows], count)) - leader
            behind.append(gaps.mean(axis=1) / np.maximum(gaps.std(axis=1), tolerance))
            own, gains = gaps.argmin(axis=0), gaps.min(axis=0)
            winners = np.where(gains < least - tolerance, own + rows.start, winners)
            least = np.minimum(least, gains)
        return Contest(winners, np.concatenate(behind))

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
        crossed = {CROSSED.format(prior.name) for prior in self.priors}
        total = sum(p for name, p in self.posterior.probabilities.items() if name in crossed)
        leading = self.basis.leading_factors(self.posterior.mean, self.study)
        return {each.name: total * (each.name in leading) for each in self.study.process_factors}

    def described(self) -> BayesianFit:
        study, total = self.study, sum(prior.weight for prior in self.priors)
        patterns = [
            Pattern(prior.name, prior.weight / total, self.posterior.probabilities[prior.name])
            for prior in self.priors
        ]
        left = float(study.weights @ self.residuals**2)
        return BayesianFit(
            patterns=tuple(sorted(patterns, key=lambda each: -each.probability)),
            standouts=self._standouts(),
            r_squared=1 - left / total_sum_of_squares(study.response, study.weights),
            noise=float(np.median(self.random_effects.noise) * np.sqrt(study.mean_weight)),
            own_effects=self.random_effects.probability,
        )

    def _standouts(self) -> tuple[Standout, ...]:
        inclusion = self.posterior.inclusion
        clear = np.flatnonzero(inclusion > _CLEAR)
        if not len(clear):
            return ()
        terms, ranges = self.basis.terms(self.study), np.ptp(self._matrix(self.study), axis=0)
        found = [
            Standout(
                terms[j], float(self.posterior.mean[j] * ranges[j]), min(float(inclusion[j]), 1)
            )
            for j in clear
        ]
        return tuple(sorted(found, key=lambda each: -abs(each.effect)))
