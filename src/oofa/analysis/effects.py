"""What a fit says about each pair of components, each step, and each level of a factor."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from oofa.analysis.best import Predictor
from oofa.analysis.modelling import select_terms
from oofa.analysis.observations import Observations
from oofa.analysis.study import OrderFit, Study
from oofa.models.terms import pair_columns
from oofa.orders import Floats, invert
from oofa.regression.anova import group_means
from oofa.regression.least_squares import Fit, weighted
from oofa.regression.response import Goal

_MOST_LISTED = 40_320
_SAMPLED = 40_000


@dataclass(frozen=True)
class PairEffect:
    """Adding `first` before `second` changes the response by `effect`, twice the coefficient.

    The pair is written the better way round; for a target, the way that raises the response.
    The adjusted p-value is p times the number of pairs, at most 1 (Bonferroni). In a tapered
    model the effect is that of swapping neighbours. `mean_difference` needs no model: it compares
    the runs that had the pair this way round with the others, after blocks and factors.
    """

    first: str
    second: str
    effect: float
    standard_error: float
    p_value: float
    adjusted_p_value: float
    mean_difference: float

    def facing(self, goal: Goal) -> "PairEffect":
        """The same pair, written the better way round for this goal."""
        if (self.effect <= 0) if goal.kind == "minimise" else (self.effect >= 0):
            return self
        turned = replace(self, first=self.second, second=self.first, effect=-self.effect)
        return replace(turned, mean_difference=-self.mean_difference)


@dataclass(frozen=True)
class LevelEffect:
    """How far the mean at one level of a factor lies from the mean of all its levels."""

    factor: str
    level: str
    effect: float
    standard_error: float


def pair_model(fits: Sequence[OrderFit]) -> OrderFit | None:
    """The fit that speaks for the pairs: PWO, or else the first that has such terms."""
    having = [each for each in fits if pair_columns(each.columns)]
    return min(having, key=lambda each: each.fit.name != "pwo", default=None)


def pair_effects(study: Study, model: OrderFit | None, goal: Goal) -> tuple[PairEffect, ...]:
    """The pairs of a model of the order, most significant first."""
    if model is None:
        return ()
    rows = {pair: model.slopes[column] for column, pair in pair_columns(model.columns).items()}
    tested = max(study.groups.free_pairs, len(rows))
    found = tested_pairs(study, study.groups.names, model.fit, rows, tested)
    return tuple(pair.facing(goal) for pair in found)


def tested_pairs(
    study: Observations,
    names: Sequence[str],
    fit: Fit,
    rows: Mapping[tuple[int, int], Floats],
    tested: int,
) -> tuple[PairEffect, ...]:
    """t tests of pairs, most significant first, each written the way that raises the response.

    A pair's row times the estimates is the coefficient of its PWO column. Bonferroni's adjustment
    is for `tested` pairs.
    """
    changes, errors = fit.predict(2 * np.reshape(list(rows.values()), (-1, fit.parameters)))
    changes[abs(changes) <= study.tolerance] = 0.0
    effects = []
    for (a, b), change, error in zip(rows, changes.tolist(), errors.tolist(), strict=True):
        p_value = fit.p_value(change, error)
        adjusted = float(np.minimum(p_value * tested, 1))
        difference = _mean_difference(study, a, b)
        pair = PairEffect(names[a], names[b], change, error, p_value, adjusted, difference)
        effects.append(pair.facing(Goal()))
    return tuple(sorted(effects, key=lambda each: (np.nan_to_num(each.p_value), -abs(each.effect))))


def _mean_difference(study: Observations, first: int, second: int) -> float:
    left = study.baseline.residuals(weighted(study.pair_signs(first, second), study.fit_weights))
    if left @ left < 1e-12 * study.weights.sum():
        return np.nan
    return float(2 * left @ weighted(study.response, study.fit_weights) / (left @ left))


def screened_pairs(
    study: Study, model: OrderFit | None, goal: Goal, alpha: float
) -> tuple[PairEffect, ...]:
    """Where no pair of the full PWO fit is significant, those that forward selection keeps.

    PWO columns are correlated, so a real effect can hide while all its neighbours are fitted.
    """
    if model is None or model.fit.name != "pwo":
        return ()
    if any(pair.p_value < alpha for pair in pair_effects(study, model, goal)):
        return ()
    reduced, _ = select_terms(study, "pwo", model.columns, "forward", alpha, bonferroni=True)
    return pair_effects(study, reduced, goal)


def level_effects(
    study: Observations, coefficients: Floats, root: Floats
) -> tuple[LevelEffect, ...]:
    """From the estimates of the terms of blocks and factors, whose covariance is root root'."""
    effects, start = [], 0
    for each in study.adjustments:
        own = slice(start, start + len(each.regressors))
        start = own.stop
        if each.levels and each is not study.block:
            rows = each.level_rows()
            figures = zip(
                rows @ coefficients[own], np.linalg.norm(rows @ root[own], axis=1), strict=True
            )
            effects += [
                LevelEffect(each.name, level, float(effect), float(error))
                for level, (effect, error) in zip(each.levels, figures, strict=True)
            ]
    return tuple(effects)


def position_means(predictor: Predictor) -> Floats:
    """(components, steps): the mean of the responses, adjusted for blocks and factors."""
    study = predictor.study
    adjusted = predictor.predict(study.positions) + predictor.residuals
    means = [group_means(adjusted, steps, study.groups.size) for steps in study.positions.T]
    return study.transform.back(means)


def position_surface(predictor: Predictor, first: int, second: int) -> Floats:
    """(steps, steps): the mean prediction of the allowed orders (Piepho & Williams 2021)."""
    study, m = predictor.study, predictor.study.groups.size
    if study.allowed.count() <= _MOST_LISTED:
        positions = invert(study.allowed.orders())
    else:
        positions = invert(study.allowed.sample(_SAMPLED, np.random.default_rng(0)))
    cells = positions[:, first] * m + positions[:, second]
    means = group_means(predictor.predict(positions), cells, m * m)
    return study.transform.back(means.reshape(m, m))
