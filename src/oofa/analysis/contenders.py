"""The orders that cannot be told apart from the best (Hsu 1996).

An order is ruled out when some other is better by more than d standard errors of their
difference. The constant d is such that the truly best order is ruled out with probability at most
alpha, if the model is right. For an average of models, the margin is formed as its intervals are.
"""

import math

import numpy as np
from scipy import special

from oofa.analysis.model_fits import Average
from oofa.analysis.search import chunks
from oofa.analysis.study import OrderFit
from oofa.orders import Bools, Floats, Ints
from oofa.regression.response import Goal

_SLIGHT_WEIGHT = 1e-4
_MOST_SIMULATED = 5040
_DRAWS = 2000
_SIMULATION_BUDGET = 30_000_000
_COMPARISON_BUDGET = 2_000_000


def not_ruled_out(
    average: Average, ranked: Ints, goal: Goal, alpha: float, rng: np.random.Generator
) -> Bools | None:
    """Which of the runs in `ranked` (positions, best first) could be best, if there is a test."""
    average, feasible = average.without_slight(_SLIGHT_WEIGHT), average.study.allowed.count()
    if any(each.fit.is_saturated for each in average.fits):
        return None
    constants = [bounding_constant(each, feasible, goal, alpha) for each in average.fits]
    if goal.target is None and feasible <= _MOST_SIMULATED and alpha >= 0.005:
        simulated = [simulated_constant(each, ranked, alpha, rng) for each in average.fits]
        constants = list(map(min, constants, simulated))
    return _unbeaten(average, ranked, goal, np.array(constants), average.study.tolerance)


def simulated_constant(
    model: OrderFit, positions: Ints, alpha: float, rng: np.random.Generator
) -> float:
    """The 1 - alpha quantile of the greatest t statistic of any order against a given one.

    `positions` are all the feasible runs. The result is the greatest over the given order: over
    all of them if they are few, and otherwise over some that are evenly spread through the list.
    """
    loadings = model.rows(positions) @ model.fit.root
    loadings -= loadings.mean(axis=0)
    errors = (loadings @ rng.standard_normal((loadings.shape[1], _DRAWS))).astype(np.float32)
    scales = np.sqrt(rng.chisquare(model.fit.error_df, _DRAWS) / model.fit.error_df)
    tried = min(len(positions), _SIMULATION_BUDGET // errors.size)
    greatest = 0.0
    for given in np.linspace(0, len(positions) - 1, tried).astype(int):
        distances = np.linalg.norm(loadings - loadings[given], axis=1)
        distances[distances <= 1e-6 * distances.max()] = np.inf
        ratios = (errors - errors[given]) / distances.astype(np.float32)[:, None]
        greatest = max(greatest, float(np.quantile(ratios.max(axis=0) / scales, 1 - alpha)))
    return greatest


def bounding_constant(model: OrderFit, orders: int, goal: Goal, alpha: float) -> float:
    """The lesser of Scheffé's and Bonferroni's bounds on d. A target doubles the comparisons."""
    has_target, error_df = goal.target is not None, model.fit.error_df
    dimensions = max(len(model.columns) - 1 + has_target, 1)
    scheffe = math.sqrt(dimensions * special.fdtri(dimensions, error_df, 1 - alpha))
    comparisons = max(orders - 1, 1) * (1 + has_target)
    return min(scheffe, model.fit.t_quantile(2 * alpha / min(comparisons, 10**300)))


def _unbeaten(
    average: Average, ranked: Ints, goal: Goal, constants: Floats, tolerance: float
) -> Bools:
    """Which of the runs in `ranked` (positions, best first) no other is shown to beat.

    In a long list only the leading runs serve as rivals, which can only keep more contenders.
    """
    rivals = _moments(average, ranked[: max(10, _COMPARISON_BUDGET // len(ranked))], goal)
    kept = []
    for rows in chunks(len(ranked)):
        own = _moments(average, ranked[rows], goal)
        side = (
            np.sign(average.weights @ own[0]) if goal.target is not None else goal.loss(np.ones(1))
        )
        # To be further from a target is to be beyond both the rival and its mirror image.
        mirrors = (1, -1) if goal.target is not None else (1,)
        beaten = [
            _excess(average.weights, constants, own, rivals, side, mirror) > tolerance
            for mirror in mirrors
        ]
        kept.append(~np.all(beaten, axis=0).any(axis=1))
    return np.concatenate(kept)


_Moments = tuple[Floats, list[Floats]]


def _moments(average: Average, positions: Ints, goal: Goal) -> _Moments:
    """Each fit's predictions less the target, and rows whose inner products are covariances."""
    loadings = [each.rows(positions) @ each.fit.root * each.fit.rmse for each in average.fits]
    return average.by_model(positions) - (goal.target or 0.0), loadings


def _excess(
    weights: Floats, constants: Floats, own: _Moments, rivals: _Moments, side: Floats, mirror: int
) -> Floats:
    """(runs, rivals): how far each run lies on its bad `side` of each rival, less the margin."""
    gaps = own[0][:, :, None] - mirror * rivals[0][:, None, :]
    gap = np.tensordot(weights, gaps, axes=1)
    margin = np.zeros_like(gap)
    for k, (left, right) in enumerate(zip(own[1], rivals[1], strict=True)):
        variance = (left**2).sum(axis=1)[:, None] + (right**2).sum(axis=1)
        variance -= 2 * mirror * left @ right.T
        margin += weights[k] * constants[k] * np.sqrt(variance.clip(0) + (gaps[k] - gap) ** 2)
    return np.asarray(side[:, None] * gap - margin)
