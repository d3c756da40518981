"""What a fit says about each pair of components, and about each level of a factor."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from oofa.analysis.selection import select_terms
from oofa.analysis.study import OrderFit, Study
from oofa.models.terms import pair_columns
from oofa.regression.goal import Goal


@dataclass(frozen=True)
class PairEffect:
    """Adding `first` before `second` changes the response by `effect`, twice the coefficient.

    The pair is written the better way round; for a target, the way that raises the response.
    The adjusted p-value is p times the number of pairs, at most 1 (Bonferroni).
    """

    first: str
    second: str
    effect: float
    standard_error: float
    p_value: float
    adjusted_p_value: float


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
    """The pairs of a fit, most significant first."""
    if model is None:
        return ()
    pairs = pair_columns(model.columns)
    changes, errors = model.fit.predict(2 * model.slopes[list(pairs)])
    changes[abs(changes) <= study.tolerance] = 0.0
    effects = []
    for pair, change, error in zip(pairs.values(), changes.tolist(), errors.tolist(), strict=True):
        way = -1 if change * (-1 if goal.kind == "minimise" else 1) < 0 else 1
        first, second = (study.space.names[unit] for unit in pair[::way])
        p_value = model.fit.p_value(change, error)
        adjusted = float(np.minimum(p_value * max(study.space.free_pairs, len(pairs)), 1))
        effects.append(PairEffect(first, second, way * change, error, p_value, adjusted))
    return tuple(sorted(effects, key=lambda each: (np.nan_to_num(each.p_value), -abs(each.effect))))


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


def level_effects(study: Study, model: OrderFit) -> tuple[LevelEffect, ...]:
    effects = []
    for factor in study.measurements.factors:
        if not factor.levels:
            continue
        rows = np.zeros((len(factor.levels), model.fit.parameters))
        columns = [model.fit.regressors.terms.index(term) for term in factor.regressors.terms]
        rows[:, columns] = factor.level_rows()
        figures = np.column_stack(model.fit.predict(rows)).tolist()
        effects += [
            LevelEffect(factor.name, level, *pair)
            for level, pair in zip(factor.levels, figures, strict=True)
        ]
    return tuple(effects)
