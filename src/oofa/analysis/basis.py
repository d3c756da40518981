"""`Basis`: the features on which the Bayesian average of one study works."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from oofa.analysis.priors import CROSSED, affordable_sets, crossed_sets
from oofa.analysis.study import Study
from oofa.models.features import Features
from oofa.orders import Floats, Ints
from oofa.regression.adjustment import Adjustment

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
        contrasts = len(_contrasts(study)[0])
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
        contrasts = _contrasts(study)[1]
        products = {
            CROSSED.format(name): np.einsum("ij,ik->ijk", plain[name], contrasts)
            for name in self.crossed
        }
        return plain | {name: each.reshape(len(each), -1) for name, each in products.items()}

    def terms(self, study: Study) -> list[str]:
        """What each of their features means."""
        plain = {name: _terms(name, each, study.space.names) for name, each in self.sets.items()}
        levels = _contrasts(study)[0]
        products = [f"({t}) x ({v})" for name in self.crossed for t in plain[name] for v in levels]
        return [term for terms in plain.values() for term in terms] + products

    def held(self, coefficients: Floats, study: Study) -> tuple[Floats, Floats]:
        """Coefficients (terms, draws) of the plain sets, and the constant, at one setting."""
        start = sum(map(len, self.sets.values()))
        plain, setting = coefficients[:start].copy(), _contrasts(study)[2]
        for name in self.crossed:
            size = len(self.sets[name])
            own = coefficients[start : start + size * len(setting)]
            plain[self.slices[name]] += setting @ own.reshape(size, len(setting), -1)
            start += len(own)
        return plain, study.nuisance[1] @ coefficients[start:]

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


def _contrasts(study: Study) -> tuple[list[str], Floats, Floats]:
    """Standardised indicators of the levels: their names, values in each run and held values."""
    names, values, held = [], [np.empty((len(study.response), 0))], [np.empty(0)]
    for factor in study.process_factors:
        recoding = _recoding(factor)
        names += [f"{factor.name} = {level}" for level in factor.levels[: recoding.shape[1]]]
        values.append(factor.regressors.matrix @ recoding)
        held.append(factor.held @ recoding)
    return names, np.hstack(values), np.concatenate(held)


def _recoding(factor: Adjustment) -> Floats:
    """From deviation coding to one that treats all levels alike. Two levels need one column."""
    count = len(factor.levels)
    centred = (count * np.eye(count) - 1) / np.sqrt(count - 1)
    return np.asarray(centred[:-1, : count if count > 2 else 1])
