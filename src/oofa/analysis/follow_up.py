"""The further runs that would help most to find the best order, or the best recipe."""

from typing import Any

import numpy as np

from oofa.analysis.bayesian import Bayesian
from oofa.analysis.best import Predictor, ranked_orders
from oofa.analysis.contenders import contest
from oofa.analysis.observations import Observations, Points
from oofa.analysis.posterior import BayesianAverage
from oofa.errors import InputError
from oofa.orders import Floats, Ints, invert
from oofa.regression.response import Goal
from oofa.rules.insertion import local_search
from oofa.validation import check_seed, whole_number

AT_RANDOM = 100  # candidates beside the rivals
_MOST_RUNS = 1000
_MOST_RIVALS = 200
_LEADERS = 20
_SEARCHED_DRAWS = 30
_UNKNOWN = 1e4  # the variance of a new block's effect, in error variances


def check_further(study: Observations, count: int) -> None:
    least = 1 if study.block is None else 2
    if not least <= whole_number("The number of further runs", count) <= _MOST_RUNS:
        reason = "" if least == 1 else ", since they form a new block"
        raise InputError(f"Ask for {least} to {_MOST_RUNS:,} further runs{reason}; not {count}.")


def rivals_among(
    winners: Points, ranked: Points, rng: np.random.Generator
) -> tuple[Points, Floats]:
    """The points that are best in some draws from the posterior, weighted by how often.

    The first of `ranked` always have a small weight, in case one point wins every draw.
    """
    leaders = ranked[:_LEADERS]
    rivals, rows = np.unique(np.vstack([winners, leaders]), axis=0, return_inverse=True)
    weights = np.repeat([0.9 / len(winners), 0.1 / len(leaders)], [len(winners), len(leaders)])
    shares = np.bincount(rows.ravel(), weights)
    kept = np.lexsort([rng.random(len(shares)), -shares])[:_MOST_RIVALS]
    return rivals[kept], shares[kept] / shares[kept].sum()


def most_informative(
    average: BayesianAverage[Any], rivals: Points, weights: Floats, others: Points, count: int
) -> Points:
    """Choose runs one by one, each to remove the most variance from comparisons among the rivals.

    The rivals and the `others` are the candidates, and none is repeated until all are used. The
    posterior is taken as normal, so a run updates its covariance whatever the response will be.
    """
    study, pool = average.study, np.vstack([rivals, others])
    candidates = pool[np.sort(np.unique(pool, axis=0, return_index=True)[1])]
    covariance = np.atleast_2d(np.cov(average.sample(candidates)))
    noise = np.median(average.noise) ** 2 * study.mean_weight * study.variances_of(candidates)
    noise += study.tolerance**2 + 1e-9 * covariance.diagonal().max()
    if study.block is not None:
        covariance += _UNKNOWN * noise.mean()
    chosen: list[int] = []
    for _ in range(count):
        among = covariance[: len(rivals)]
        variances = covariance.diagonal() + noise
        gains = weights @ (among - weights @ among) ** 2 / variances
        repeats = np.bincount(chosen, minlength=len(gains))
        run = int(np.argmax(np.where(repeats == repeats.min(), gains, -1)))
        covariance = covariance - np.outer(covariance[run], covariance[run]) / variances[run]
        chosen.append(run)
    return candidates[chosen]


def further_orders(predictor: Predictor, goal: Goal, count: int, seed: int) -> Ints:
    """The positions of `count` further runs. With blocks, they form a new one."""
    study, rng = predictor.study, np.random.default_rng([check_seed(seed), 5])
    check_further(study, count)
    if study.allowed.count() <= 2:
        return invert(study.allowed.orders())[np.arange(count) % study.allowed.count()]
    average = predictor if isinstance(predictor, Bayesian) else Bayesian.of(study, seed)
    ranked, _, found = ranked_orders(average, goal, 1, rng)
    goal = study.scaled(goal)
    if found.method == "listing":
        winners = ranked[contest(average, ranked, goal).winners]
    else:
        winners = np.array([_winner(average, d, ranked[0], goal) for d in range(_SEARCHED_DRAWS)])
    rivals = rivals_among(winners, ranked, rng)
    return most_informative(average, *rivals, invert(study.allowed.sample(AT_RANDOM, rng)), count)


def _winner(bayesian: Bayesian, draw: int, start: Ints, goal: Goal) -> Ints:
    """The best order of one draw that a local search finds."""
    surface, study = bayesian.surface(draw), bayesian.study

    def loss(positions: Ints) -> Floats:
        return goal.loss(surface.predict(positions))

    found = invert(local_search(loss, invert(start[None]), study.allowed, study.tolerance))
    return np.asarray(found[loss(found).argmin()])
