"""`Basis`: the features on which the Bayesian average of one study works."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from oofa.analysis.priors import CROSSED, affordable_sets, crossed_sets
from oofa.analysis.study import Study
from oofa.models.features import Features
from oofa.orders import Floats, Ints
from oofa.regression.adjustment import Contrasts

_LABELS = {
    "tapered": "{} before {} (tapered)",
    "linear": "{} late",
    "squared": "{} far from the middle step",
}


@dataclass(frozen=True, eq=False)
class Basis:
    """Coefficients run through the `sets`, then their products with the contrasts of the process
    factors, then the constant, blocks, factors and covariates."""

    sets: dict[str, Features]
    crossed: tuple[str, ...]

    @classmethod
    def of(cls, study: Study) -> "Basis":
        contrasts = len(_contrasts(study).names)
        sets = affordable_sets(study.space.size, len(study.response), contrasts)
        if not study.space.precedence.is_free:
            runs = np.vstack([study.positions[:1000], study.space.varied_positions(500)])
            sets = {name: _free(each, runs, study) for name, each in sets.items()}
        sets = {name: each for name, each in sets.items() if len(each)}
        return cls(sets, tuple(name for name in sets if contrasts and name in crossed_sets()))

    @cached_property
    def slices(self) -> dict[str, slice]:
        ends = np.cumsum([len(each) for each in self.sets.values()]).tolist()
        return dict(zip(self.sets, map(slice, [0, *ends], ends), strict=False))

    def matrices(self, study: Study) -> dict[str, Floats]:
        """Every set, crossed ones included, on the runs that were made."""
        plain = {name: each.matrix(study.positions) for name, each in self.sets.items()}
        contrasts = _contrasts(study)
        return plain | {CROSSED.format(name): contrasts.times(plain[name]) for name in self.crossed}

    def terms(self, study: Study) -> list[str]:
        """What each of their features means."""
        plain = {name: _terms(name, each, study.space.names) for name, each in self.sets.items()}
        levels = _contrasts(study).names
        products = [f"({t}) x ({v})" for name in self.crossed for t in plain[name] for v in levels]
        return [term for terms in plain.values() for term in terms] + products

    def held(self, coefficients: Floats, study: Study) -> tuple[Floats, Floats]:
        """Coefficients (terms, draws) of the plain sets, and the constant, at one setting."""
        start = sum(map(len, self.sets.values()))
        plain, contrasts = coefficients[:start].copy(), _contrasts(study)
        for name in self.crossed:
            own = coefficients[start : start + len(self.sets[name]) * len(contrasts.names)]
            plain[self.slices[name]] += contrasts.at_setting(own)
            start += len(own)
        return plain, study.nuisance[1] @ coefficients[start:]

    def leading_factors(self, coefficients: Floats, study: Study) -> list[str]:
        """Those on which the effects of order depend most."""
        products = coefficients[sum(map(len, self.sets.values())) : -len(study.nuisance[1])]
        return _contrasts(study).leading(products) if self.crossed else []

    def values(self, positions: Ints, plain: Floats) -> Floats:
        """(runs, draws): what the plain sets add to the constant."""
        used = [name for name in self.sets if plain[self.slices[name]].any()] or list(self.sets)
        matrix = np.hstack([self.sets[name].matrix(positions) for name in used])
        return matrix @ np.vstack([plain[self.slices[name]] for name in used])


def _terms(name: str, features: Features, names: Sequence[str]) -> list[str]:
    if name not in _LABELS:
        return features.columns.terms(names)
    return [_LABELS[name].format(names[a], names[b]) for _, a, b in features.columns.factors[:, 0]]


def _free(features: Features, runs: Ints, study: Study) -> Features:
    """Without the features that the rules fix, or that join groups prepared in parallel."""
    factors = features.columns.factors
    across = study.space.precedence.parallel[factors[..., 1], factors[..., 2]].any(axis=1)
    return features.take(np.flatnonzero((np.ptp(features.matrix(runs), axis=0) > 0) & ~across))


def _contrasts(study: Study) -> Contrasts:
    return Contrasts.of(study.process_factors, len(study.response))
