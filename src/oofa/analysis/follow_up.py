"""The further runs that would help most to find the best order, or the best recipe."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np

from oofa.analysis.bayesian import Bayesian
from oofa.analysis.best import Predictor, ranked_orders
from oofa.analysis.contenders import contest
from oofa.analysis.observations import Observations, Points, run_numbers
from oofa.analysis.posterior import BayesianAverage
from oofa.errors import InputError
from oofa.experiment.sheet_files import RunSheet
from oofa.experiment.sheets import follow_up_sheet
from oofa.io import headings
from oofa.io.formats import Value
from oofa.orders import Bools, Floats, Ints, invert
from oofa.regression.adjustment import Adjustment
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
    average: BayesianAverage[Any],
    rivals: Points,
    weights: Floats,
    others: Points,
    count: int,
    untried: Bools | None = None,
) -> Points:
    """Choose runs one by one, each to remove the most variance from comparisons among the rivals.

    The rivals and the `others` are the candidates, and none is repeated until all are used. The
    posterior is taken as normal, so a run updates its covariance whatever the response will be.
    Up to half of the runs must put a component at a step where it is `untried`.
    """
    study, pool = average.study, np.vstack([rivals, others])
    candidates = pool[np.sort(np.unique(pool, axis=0, return_index=True)[1])]
    covariance = np.atleast_2d(np.cov(average.sample(candidates)))
    noise = np.median(average.noise) ** 2 * study.mean_weight * study.variances_of(candidates)
    noise += study.tolerance**2 + 1e-9 * covariance.diagonal().max()
    if study.block is not None:
        covariance += _UNKNOWN * noise.mean()
    chosen: list[int] = []
    tries = np.zeros((len(candidates), 0), dtype=np.bool_)
    if untried is not None:
        components, steps = np.nonzero(untried)
        tries = candidates[:, components] == steps
    for _ in range(count):
        among = covariance[: len(rivals)]
        variances = covariance.diagonal() + noise
        gains = weights @ (among - weights @ among) ** 2 / variances
        if tries.any() and 2 * len(chosen) < count:
            gains[tries.sum(axis=1) < tries.sum(axis=1).max()] = -1
        repeats = np.bincount(chosen, minlength=len(gains))
        run = int(np.argmax(np.where(repeats == repeats.min(), gains, -1)))
        covariance = covariance - np.outer(covariance[run], covariance[run]) / variances[run]
        tries = tries[:, ~tries[run]]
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
    others = invert(study.allowed.sample(AT_RANDOM, rng))
    return most_informative(average, *rivals, others, count, study.gaps)


def _winner(bayesian: Bayesian, draw: int, start: Ints, goal: Goal) -> Ints:
    """The best order of one draw that a local search finds."""
    surface, study = bayesian.surface(draw), bayesian.study

    def loss(positions: Ints) -> Floats:
        return goal.loss(surface.predict(positions))

    found = invert(local_search(loss, invert(start[None]), study.allowed, study.tolerance))
    return np.asarray(found[loss(found).argmin()])


def further_sheet(
    study: Observations,
    points: Points,
    orders: Sequence[Sequence[int]],
    seed: int,
    *,
    names: Sequence[str] | None = None,
    shares: Floats | None = None,
) -> RunSheet:
    """The sheet has every column that the analysis used, and its runs are numbered on."""
    experiment = study.experiment
    numbers = [int(n) for table in experiment.tables for n in run_numbers(table) if n.isdecimal()]
    return follow_up_sheet(
        experiment,
        orders,
        names=names,
        shares=shares,
        settings=_settings(study, points),
        responses=study.titles,
        after=max([experiment.runs, *numbers]),
        seed=seed,
    )


def _settings(study: Observations, points: Points) -> dict[str, list[Value]]:
    """A new block; the factors' levels in turn, unless they are held; and covariates to fill in."""
    columns: dict[str, list[Value]] = {}
    if study.block is not None:
        used = {level.casefold() for level in study.block.levels}
        label = next(n for n in itertools.count(len(used) + 1) if str(n) not in used)
        columns[study.block.name] = [label] * len(points)
    settings = itertools.cycle(itertools.product(*map(_levels, study.factors)))
    rows = list(itertools.islice(settings, len(points)))
    for place, factor in enumerate(study.factors):
        columns[factor.name] = [row[place] for row in rows]
    if study.unit and study.unit in study.experiment.columns and not headings.is_run(study.unit):
        columns[study.unit] = [f"new {number + 1}" for number in range(len(points))]
    if study.is_weighted or study.experiment.table.has(headings.VARIANCE):
        columns[headings.VARIANCE] = study.variances_of(points).round(6).tolist()
    return columns


def _levels(factor: Adjustment) -> list[Value]:
    if not factor.levels:
        return [None]
    is_held = (factor.level_rows() == factor.held).all(axis=1)
    return [*(itertools.compress(factor.levels, is_held) if is_held.any() else factor.levels)]
