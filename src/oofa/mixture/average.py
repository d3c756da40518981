"""The Bayesian average for mixtures: its priors, its predictions and its test of order.

A prior joins a shape of the blend's surface, a kind of order effect, and the share of the signal
that is due to order. One more prior says that only a few features act, of whatever kind.
"""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np

from oofa.analysis.posterior import (
    BY_FACTOR,
    PROBABLE,
    BayesianAverage,
    Standout,
    posterior_of,
    with_factors,
)
from oofa.assess.blends import grouped
from oofa.assess.mixture_models import MODELS
from oofa.errors import InputError
from oofa.mixture.features import MixtureFeatures
from oofa.mixture.fitting import MixtureStudy, ModelSurface, shares_and_positions
from oofa.orders import Floats
from oofa.regression.bayes import Draws, Prior
from oofa.regression.least_squares import residual_sum_of_squares
from oofa.regression.span import Span

_SHAPES = {
    "linear": ({"linear": 0.95, "quadratic": 0.05}, 0.2),
    "quadratic": ({"linear": 0.4, "quadratic": 0.6}, 0.47),
    "kinked": ({"linear": 0.4, "kinks": 0.6}, 0.1),
    "cubic": ({"linear": 0.3, "quadratic": 0.35, "skew": 0.2, "ternary": 0.15}, 0.23),
}
_CROSSED = BY_FACTOR.format("pairs")
_ORDER_KINDS: dict[str, tuple[dict[str, float], float]] = {
    "pairs": ({"pairs": 1}, 3),
    "tapered": ({"tapered": 1}, 1),
    "positions": ({"steps": 2, "bends": 1}, 0.7),
    "steps": ({"ends": 1, "later steps": 1}, 0.7),
    "neighbours": ({"neighbours": 1}, 0.5),
    "triplets": ({"pairs": 1, "triplets": 1}, 0.5),
    "pairs by member": ({"pairs": 0.3, "pairs by member": 1}, 1.5),
    "pairs by difference": ({"pairs by difference": 1}, 0.5),
    "pairs by share": ({"pairs": 0.3, "pairs by share": 1}, 1),
    "pairs by amount": ({"pairs by amount": 1}, 1),
    "pairs by lesser share": ({"pairs by lesser share": 1}, 1.2),
    "positions by share": ({"steps by share": 1, "ends by share": 2}, 0.8),
    "pairs by factor": ({"pairs": 1, _CROSSED: 1}, 2),
    "mixed": (
        dict.fromkeys(["pairs", "pairs by member", "pairs by amount", "ends", "neighbours"], 1),
        1.5,
    ),
}
_ORDER_SHARES = (0.03, 0.25, 0.75)
_NO_ORDER, _FEW = 0.2, 0.25  # prior probabilities; the kinds of order effect have the rest
# For each set, how likely it is to supply one of a few effects, and the kind of that effect.
_SOURCES = {
    "pairs": (3.0, "pairs"),
    "pairs by member": (2.0, "pairs by member"),
    "pairs by difference": (1.0, "pairs by difference"),
    "pairs by amount": (1.0, "pairs by amount"),
    "pairs by lesser share": (0.5, "pairs by lesser share"),
    "steps by share": (0.3, "positions by share"),
    "ends by share": (0.5, "positions by share"),
    _CROSSED: (1.5, "pairs by factor"),
    "bends": (0.3, "positions"),
    "ends": (0.6, "steps"),
    "later steps": (0.3, "steps"),
    "neighbours": (0.5, "neighbours"),
    "triplets": (0.5, "triplets"),
}
_FEW_OF_ORDER = {name: share for name, (share, _) in _SOURCES.items()}
_FEW_OF_BLEND = {"linear": 4.0, "quadratic": 5.0, "skew": 0.5, "ternary": 0.5, "kinks": 0.5}
_DRAWS = 4000
_LEAST_TEST_DF = 3
_LEAST_RUNS = 4  # beyond those that blocks and factors take up


def _matrices(study: MixtureStudy, features: MixtureFeatures, centred: bool) -> dict[str, Floats]:
    """Each set of features on the runs, and last the pairs by the levels of any factors."""
    matrix = features.matrix(study.shares, study.positions, centred=centred)
    return with_factors(
        study, {name: matrix[:, at] for name, at in features.sets.items()}, ["pairs"]
    )


def _kinds(sets: Collection[str]) -> dict[str, tuple[dict[str, float], float]]:
    return {kind: each for kind, each in _ORDER_KINDS.items() if each[0].keys() <= set(sets)}


def _priors(sets: Collection[str]) -> Iterator[Prior]:
    """Each is named "kind/shape/share"."""
    kinds = _kinds(sets)
    total = sum(weight for _, weight in kinds.values()) * len(_ORDER_SHARES)
    for shape, (blend, of_shape) in _SHAPES.items():
        yield Prior(f"no order/{shape}", blend, weight=_NO_ORDER * of_shape)
        for kind, (order, of_kind) in kinds.items():
            weight = (1 - _NO_ORDER - _FEW) * of_shape * of_kind / total
            for share in _ORDER_SHARES:
                shares = _scaled(blend, 1 - share) | _scaled(order, share)
                yield Prior(f"{kind}/{shape}/{share}", shares, weight=weight)
    yield Prior("few effects", _FEW_OF_BLEND | _FEW_OF_ORDER, sparse=True, weight=_FEW)


def _scaled(shares: dict[str, float], total: float) -> dict[str, float]:
    return {name: total * share / sum(shares.values()) for name, share in shares.items()}


@dataclass(frozen=True, eq=False)
class AveragedFit(BayesianAverage[MixtureStudy]):
    """The average over shapes of the blend's surface and kinds of order effect."""

    features: MixtureFeatures

    @classmethod
    def of(cls, study: MixtureStudy, seed: int) -> "AveragedFit":
        least, runs = _LEAST_RUNS + len(study.process), len(study.response)
        if runs < least:
            raise InputError(f"This analysis needs at least {least} responses; there are {runs}.")
        features = MixtureFeatures.around(study.shares, study.fixed)
        sets = _matrices(study, features, centred=False)
        return cls(study, posterior_of(study, sets, list(_priors(sets))), seed, features)

    @cached_property
    def _matrix(self) -> Floats:
        sets = _matrices(self.study, self.features, centred=False)
        return np.hstack([*sets.values(), self.study.nuisance])

    @property
    def fitted(self) -> Floats:
        return self._matrix @ self.posterior.mean

    @cached_property
    def weights(self) -> dict[str, float]:
        """The posterior probability of each kind of order effect, greatest first."""
        totals: dict[str, float] = defaultdict(float)
        for name, probability in self.posterior.probabilities.items():
            totals[name.partition("/")[0]] += probability
        return dict(sorted(totals.items(), key=lambda each: -each[1]))

    @property
    def few_effects(self) -> tuple[str, ...]:
        """The kinds of order effect that are likely to be among them, if only a few effects act."""
        totals: dict[str, float] = defaultdict(float)
        for name, place in self.posterior.slices.items():
            if name in _SOURCES:
                totals[_SOURCES[name][1]] += self.posterior.inclusion[place].sum()
        return tuple(
            kind for kind in _ORDER_KINDS if totals[kind] > 0.8 * self.weights["few effects"]
        )

    def standout_pairs(self) -> tuple[Standout, ...]:
        """The pairs whose effect, the same in every blend, is likely to be one of only a few."""
        names = [f"{a} before {b}" for a, b in combinations(self.study.names, 2)]
        columns = range(len(self.features.scales))[self.features.sets.get("pairs", slice(0))]
        terms = {column: names[self.features.of_order[column] - 1] for column in columns}
        return self.standouts(terms, np.ptp(self._matrix, axis=0))

    @property
    def interacting(self) -> list[str]:
        """The factors on which the effects of order very probably depend."""
        if (place := self.posterior.slices.get(_CROSSED)) is None:
            return []
        probability = self.weights["pairs by factor"] + self.posterior.inclusion[place].max()
        return self.leading_factors() if probability >= PROBABLE else []

    @cached_property
    def _mean(self) -> tuple[Floats, Floats]:
        return self.at_setting(self.posterior.mean[:, None])

    @cached_property
    def table(self) -> Floats:
        """The posterior mean, as in `MixtureFeatures.table`."""
        table = self.features.table(self._mean[0][:, 0])
        table[0, 0] = self._mean[1][0]
        return table

    @cached_property
    def draws(self) -> Draws:
        return self.posterior.draw(_DRAWS, np.random.default_rng(self.seed))

    def adjustments(self) -> tuple[Floats, Floats]:
        """The estimates for blocks and factors, and a root of their covariance."""
        own = slice(len(self.posterior.mean) - len(self.study.held), None)
        means = self.posterior.mean[own]
        return means, (self.draws.coefficients[own] - means[:, None]) / np.sqrt(_DRAWS)

    def predict(self, points: Floats) -> Floats:
        return self._values(points, *self._mean)[:, 0]

    def sample(self, points: Floats, count: int | None = None) -> Floats:
        coefficients, constants = self.draws_at_setting
        return self._values(points, coefficients[:, :count], constants[:count])

    def _values(self, points: Floats, coefficients: Floats, constants: Floats) -> Floats:
        return self.features.matrix(*shares_and_positions(points)) @ coefficients + constants

    def order_p_value(self) -> float:
        """The test that the order has no effect of any kind; nan if the runs cannot tell.

        Each blend has a mean of its own, so that no misfit of the blend's surface passes for an
        effect of order. Where that would cost most of the df, the surface is quadratic.
        """
        study, nuisance = self.study, _blend_span(self.study)
        sets = _matrices(study, self.features, centred=True)
        is_tight = len(study.response) - nuisance.rank < _LEAST_TEST_DF
        if is_tight or "pairs" not in sets or nuisance.contains(sets["pairs"]):
            return math.nan
        if not residual_sum_of_squares(nuisance.residuals(study.response), study.response):
            return 1.0
        sets = {name: columns for name, columns in sets.items() if name not in _FEW_OF_BLEND}
        priors = [Prior(kind, order, weight=w) for kind, (order, w) in _kinds(sets).items()]
        priors.append(Prior("few", _FEW_OF_ORDER, sparse=True, weight=5))
        posterior = posterior_of(study, sets, priors, nuisance.basis)
        return posterior.p_value(np.random.default_rng(self.seed))


RecipePredictor = AveragedFit | ModelSurface


def _blend_span(study: MixtureStudy) -> Span:
    blend = MODELS["blend"].matrix(study.shares, study.positions)
    quadratic = Span.of(np.hstack([blend, study.process.matrix]))
    within = len(blend) - len(grouped(study.shares)[0]) - len(study.process)
    if 2 * within < len(blend) - quadratic.rank:
        return quadratic
    return quadratic.extended(study.blend_columns)[0]
