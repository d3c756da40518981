"""The orders that cannot be told apart from the best.

Under a posterior they are a credible set, found by comparing the orders in each draw.

Under least squares they come from multiple comparisons with the best (Hsu 1996). An order is ruled
out when some other is better by more than d standard errors of their difference. The constant d is
such that the truly best order is ruled out with probability at most alpha, if the model is right.
For an average of models, the margin is formed as its intervals are.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy import special

from oofa.analysis.model_fits import Average
from oofa.analysis.observations import Points
from oofa.analysis.posterior import DRAWS, Sampler, chunks
from oofa.analysis.study import OrderFit
from oofa.experiment.mixture_runs import ever_before, unvaried
from oofa.orders import Bools, Floats, Ints
from oofa.regression.response import Goal

_MOST_KEPT = 5040
_LEAST_DRAWS = 300
_SAMPLING_BUDGET = 3_000_000  # points times draws
_NEVER_BEHIND = 1.0  # standard deviations: this keeps orders that may tie with the leader
_SLIGHT_WEIGHT = 1e-4
_MOST_SIMULATED = 5040
_SIMULATION_BUDGET = 30_000_000
_COMPARISON_BUDGET = 2_000_000


@dataclass(frozen=True)
class Contenders:
    """The orders that cannot be told apart from the best; `orders` holds the first 5,040.

    If `complete` is false, only the leading orders were examined and `count` is a lower bound.
    `shared` lists the pairs (earlier, later) on which they all agree, beyond the rules, and
    `shared_steps` the components to which they all give one step.
    """

    count: int
    complete: bool
    shared: tuple[tuple[str, str], ...]
    shared_steps: tuple[tuple[str, int], ...]
    orders: tuple[tuple[int, ...], ...] = field(repr=False)


@dataclass(frozen=True, eq=False)
class Contest:
    """Which order is best in each draw, and how many posterior standard deviations each order
    lies `behind` the leader."""

    winners: Ints
    behind: Floats


def contest(fit: Sampler, ranked: Points, goal: Goal) -> Contest:
    """Compare orders in each draw of `fit`. The first is the leader.

    `ranked` has one point for each order, or else is (orders, blends, columns). Each order then
    competes with whichever of its blends is best in the draw. The goal is on the fit's scale.
    """
    points = ranked.reshape(len(ranked), -1, ranked.shape[-1])
    orders, blends, columns = points.shape
    count = int(np.clip(_SAMPLING_BUDGET // (orders * blends), _LEAST_DRAWS, DRAWS))

    def losses(rows: slice) -> Floats:
        means = fit.sample(points[rows].reshape(-1, columns), count).reshape(-1, blends, count)
        return goal.loss(goal.best_between(means.min(axis=1), means.max(axis=1)))

    leader, tolerance = losses(slice(1)), fit.study.tolerance
    winners, least, behind = np.zeros(count, dtype=np.int64), np.zeros(count), []
    for rows in chunks(orders, blends):
        gaps = losses(rows) - leader
        behind.append(gaps.mean(axis=1) / np.maximum(gaps.std(axis=1), tolerance))
        own, gains = gaps.argmin(axis=0), gaps.min(axis=0)
        winners = np.where(gains < least - tolerance, own + rows.start, winners)
        least = np.minimum(least, gains)
    return Contest(winners, np.concatenate(behind))


def credible_set(fit: Sampler, ranked: Points, goal: Goal, alpha: float, complete: bool) -> Bools:
    """The orders that are no further behind the leader than the best is in 1 - alpha of the draws.

    Where the list is not `complete`, or the draws are too few, Bonferroni's bound stands in.
    """
    found = contest(fit, ranked, goal)
    if not complete or alpha * len(found.winners) < 3:
        return np.asarray(found.behind <= -special.ndtri(alpha / len(ranked)))
    limit = np.quantile(found.behind[found.winners], 1 - alpha, method="higher")
    return np.asarray(found.behind <= max(limit, _NEVER_BEHIND))


def contenders_among(
    steps: Ints,
    kept: Bools,
    complete: bool,
    names: Sequence[str],
    numbered: Callable[[Ints], tuple[int, ...]],
) -> Contenders:
    """The `kept` rows of `steps`, which count from 1 with 0 for an absent component.

    What they share is news only if the other rows differ. `numbered` turns a row into an order.
    """
    chosen, leader = steps[kept], steps[kept][0]
    always = unvaried(chosen) & np.outer(leader > 0, leader > 0)
    direct = always & ~(always @ always) & ever_before(steps).T & complete
    settled = (np.ptp(chosen, axis=0) == 0) & (np.ptp(steps, axis=0) > 0) & (leader > 0) & complete
    return Contenders(
        count=len(chosen),
        complete=complete,
        shared=tuple((names[a], names[b]) for a, b in np.argwhere(direct)),
        shared_steps=tuple((names[c], int(leader[c])) for c in np.argsort(leader) if settled[c]),
        orders=tuple(map(numbered, chosen[:_MOST_KEPT])),
    )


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
    errors = (loadings @ rng.standard_normal((loadings.shape[1], DRAWS))).astype(np.float32)
    scales = np.sqrt(rng.chisquare(model.fit.error_df, DRAWS) / model.fit.error_df)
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
