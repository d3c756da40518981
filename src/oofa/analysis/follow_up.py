"""The further runs that would help most to find the best order."""

import numpy as np

from oofa.analysis.bayesian import Bayesian
from oofa.analysis.best import Predictor, ranked_orders
from oofa.errors import InputError
from oofa.orders import Floats, Ints, invert
from oofa.regression.response import Goal
from oofa.rules.insertion import local_search
from oofa.validation import check_seed, whole_number

_MOST_RUNS = 1000
_MOST_RIVALS = 200
_LEADERS = 20
_SEARCHED_DRAWS = 30
_AT_RANDOM = 100
_UNKNOWN = 1e4  # the variance of a new block's effect, in error variances


def further_runs(predictor: Predictor, goal: Goal, count: int, seed: int) -> Ints:
    """The positions of `count` further runs. With blocks, they form a new one."""
    study = predictor.study
    least = 1 if study.measurements.block is None else 2
    if not least <= whole_number("The number of further runs", count) <= _MOST_RUNS:
        reason = "" if least == 1 else ", since they form a new block"
        raise InputError(f"Ask for {least} to {_MOST_RUNS:,} further runs{reason}; not {count}.")
    check_seed(seed)
    if study.allowed.count() <= 2:
        return invert(study.allowed.orders())[np.arange(count) % study.allowed.count()]
    bayesian = predictor if isinstance(predictor, Bayesian) else Bayesian.of(study, seed)
    return _most_useful(bayesian, goal, count, seed)


def _most_useful(bayesian: Bayesian, goal: Goal, count: int, seed: int) -> Ints:
    """Choose runs one by one, each to remove the most variance from comparisons among the rivals.

    The rivals are the orders that are best in some draws from the posterior, weighted by how often.
    They and some orders taken at random are the candidates. None is repeated until all are used.
    """
    study, rng = bayesian.study, np.random.default_rng([seed, 5])
    rivals, shares = _rivals(bayesian, goal, rng)
    pool = np.vstack([rivals, invert(study.allowed.sample(_AT_RANDOM, rng))])
    candidates = pool[np.sort(np.unique(pool, axis=0, return_index=True)[1])]
    covariance = np.cov(bayesian.sample(candidates))
    noise = (
        np.median(bayesian.random_effects.noise) ** 2
        * study.mean_weight
        * study.variances_of(candidates)
    )
    noise += study.tolerance**2 + 1e-9 * covariance.diagonal().max()
    if study.measurements.block is not None:
        covariance += _UNKNOWN * noise.mean()
    chosen: list[int] = []
    for _ in range(count):
        among = covariance[: len(rivals)]
        variances = covariance.diagonal() + noise
        gains = shares @ (among - shares @ among) ** 2 / variances
        repeats = np.bincount(chosen, minlength=len(gains))
        run = int(np.argmax(np.where(repeats == repeats.min(), gains, -1)))
        covariance = covariance - np.outer(covariance[run], covariance[run]) / variances[run]
        chosen.append(run)
    return candidates[chosen]


def _rivals(bayesian: Bayesian, goal: Goal, rng: np.random.Generator) -> tuple[Ints, Floats]:
    """The leading orders always have a small share, in case one wins every draw."""
    ranked, _, found = ranked_orders(bayesian, goal, 1, rng)
    scaled = bayesian.study.scaled(goal)
    if found.method == "listing":
        winners = ranked[bayesian.contest(ranked, scaled).winners]
    else:
        winners = np.array(
            [_winner(bayesian, d, ranked[0], scaled) for d in range(_SEARCHED_DRAWS)]
        )
    leaders = ranked[:_LEADERS]
    rivals, rows = np.unique(np.vstack([winners, leaders]), axis=0, return_inverse=True)
    weights = np.repeat([0.9 / len(winners), 0.1 / len(leaders)], [len(winners), len(leaders)])
    shares = np.bincount(rows.ravel(), weights)
    kept = np.lexsort([rng.random(len(shares)), -shares])[:_MOST_RIVALS]
    return rivals[kept], shares[kept] / shares[kept].sum()


def _winner(bayesian: Bayesian, draw: int, start: Ints, goal: Goal) -> Ints:
    """The best order of one draw that a local search finds."""
    surface, study = bayesian.surface(draw), bayesian.study

    def loss(positions: Ints) -> Floats:
        return goal.loss(surface.predict(positions))

    found = invert(local_search(loss, invert(start[None]), study.allowed, study.tolerance))
    return np.asarray(found[loss(found).argmin()])
