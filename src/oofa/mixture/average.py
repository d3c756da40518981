"""The Bayesian average for mixtures: its priors, its predictions and its test of order.

A prior joins a shape of the blend's surface, a kind of order effect, and the share of the signal
that is due to order. One more prior says that only a few features act, of whatever kind.
"""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from oofa.assess.blends import grouped
from oofa.assess.mixture_models import MODELS
from oofa.mixture.features import MixtureFeatures
from oofa.mixture.fitting import MixtureStudy
from oofa.orders import Floats, Ints
from oofa.regression.bayes import MARGIN, Posterior, Prior, average
from oofa.regression.diagnostics import resolution
from oofa.regression.least_squares import residual_sum_of_squares
from oofa.regression.span import Span

_SHAPES = {
    "linear": ({"linear": 0.95, "quadratic": 0.05}, 0.2),
    "quadratic": ({"linear": 0.4, "quadratic": 0.6}, 0.47),
    "kinked": ({"linear": 0.4, "kinks": 0.6}, 0.1),
    "cubic": ({"linear": 0.3, "quadratic": 0.35, "skew": 0.2, "ternary": 0.15}, 0.23),
}
_BY_FACTOR = "pairs by factor"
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
    _BY_FACTOR: ({"pairs": 1, _BY_FACTOR: 1}, 2),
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
    _BY_FACTOR: (1.5, _BY_FACTOR),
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
_PROBABLE = 0.9


def _sets(
    study: MixtureStudy, features: MixtureFeatures, *, centred: bool = False
) -> dict[str, Floats]:
    """The features on the runs, and last their pairs by the levels of any factors."""
    matrix = features.matrix(study.shares, study.positions, centred=centred)
    sets = {name: matrix[:, place] for name, place in features.sets.items()}
    if "pairs" in sets and study.contrasts.names:
        sets[_BY_FACTOR] = study.contrasts.times(sets["pairs"])
    return sets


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
class AveragedFit:
    """The posterior of the mean response. It predicts where `study` holds blocks and factors."""

    features: MixtureFeatures
    posterior: Posterior
    study: MixtureStudy
    fitted: Floats
    seed: int

    @classmethod
    def of(cls, study: MixtureStudy, seed: int) -> "AveragedFit":
        features = MixtureFeatures.around(study.shares, study.fixed)
        sets, nuisance = _sets(study, features), np.insert(study.process.matrix, 0, 1.0, axis=1)
        priors, rounding = list(_priors(sets)), resolution(study.response)
        posterior = average(sets, priors, study.response, nuisance, rounding=rounding)
        fitted = np.hstack([*sets.values(), nuisance]) @ posterior.mean
        return cls(features, posterior, study, fitted, seed)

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

    @property
    def interacting(self) -> tuple[str, ...]:
        """The factors on which the effects of order very probably depend."""
        if (place := self.posterior.slices.get(_BY_FACTOR)) is None:
            return ()
        among_few = self.posterior.inclusion[place].max()
        if self.weights[_BY_FACTOR] + among_few < _PROBABLE:
            return ()
        return tuple(self.study.contrasts.leading(self.posterior.mean[place]))

    def _at_setting(self, coefficients: Floats) -> Floats:
        """From all coefficients (terms, draws), those of the features and then the constant."""
        own, held = coefficients[: len(self.features.scales)].copy(), self.study.held
        if (place := self.posterior.slices.get(_BY_FACTOR)) is not None:
            own[self.features.sets["pairs"]] += self.study.contrasts.at_setting(coefficients[place])
        return np.vstack([own, np.append(1.0, held) @ coefficients[-1 - len(held) :]])

    @cached_property
    def _mean(self) -> Floats:
        return self._at_setting(self.posterior.mean[:, None])[:, 0]

    @cached_property
    def table(self) -> Floats:
        """The posterior mean, as in `MixtureFeatures.table`."""
        table = self.features.table(self._mean[:-1])
        table[0, 0] = self._mean[-1]
        return table

    def means(self, shares: Floats, positions: Ints) -> Floats:
        return self._rows(shares, positions) @ self._mean

    def spreads(self, shares: Floats, positions: Ints, alpha: float) -> tuple[Floats, Floats]:
        """The posterior standard deviation of each mean, and its 1 - alpha interval (2, runs)."""
        draws = self._rows(shares, positions) @ self._draws
        tail = MARGIN * alpha / 2
        return draws.std(axis=1), np.quantile(draws, [tail, 1 - tail], axis=1)

    @cached_property
    def _draws(self) -> Floats:
        draws = self.posterior.draw(_DRAWS, np.random.default_rng(self.seed))
        return self._at_setting(draws.coefficients)

    def _rows(self, shares: Floats, positions: Ints) -> Floats:
        return np.column_stack([self.features.matrix(shares, positions), np.ones(len(shares))])


def order_p_value(study: MixtureStudy, features: MixtureFeatures, seed: int) -> float:
    """The test that the order has no effect of any kind; nan if the runs cannot tell.

    Each blend has a mean of its own, so that no misfit of the blend's surface passes for an effect
    of order. Where that would cost most of the degrees of freedom, the surface is quadratic.
    """
    nuisance, response = _blend_span(study), study.response
    if len(response) - nuisance.rank < _LEAST_TEST_DF or "pairs" not in features.sets:
        return math.nan
    sets = _sets(study, features, centred=True)
    if nuisance.contains(sets["pairs"]):
        return math.nan
    if not residual_sum_of_squares(nuisance.residuals(response), response):
        return 1.0
    sets = {name: columns for name, columns in sets.items() if name not in _FEW_OF_BLEND}
    priors = [Prior(kind, order, weight=weight) for kind, (order, weight) in _kinds(sets).items()]
    priors.append(Prior("few", _FEW_OF_ORDER, sparse=True, weight=5))
    posterior = average(sets, priors, response, nuisance.basis, rounding=resolution(response))
    return posterior.p_value(np.random.default_rng(seed))


def _blend_span(study: MixtureStudy) -> Span:
    blend = MODELS["blend"].matrix(study.shares, study.positions)
    quadratic = Span.of(np.hstack([blend, study.process.matrix]))
    within = len(blend) - len(grouped(study.shares)[0]) - len(study.process)
    if 2 * within < len(blend) - quadratic.rank:
        return quadratic
    return quadratic.extended(study.blend_columns)[0]
