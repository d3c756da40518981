"""The best orders, with their uncertainty, their ties and their rivals."""

import math
from dataclasses import dataclass, field

import numpy as np
from scipy import special

from oofa.analysis.bayesian import Bayesian
from oofa.analysis.contenders import not_ruled_out
from oofa.analysis.model_fits import Average
from oofa.analysis.search import FoundOrders, Method, best_runs, find_orders
from oofa.analysis.study import Study
from oofa.orders import Bools, Floats, Ints, invert
from oofa.regression.bayes import MARGIN
from oofa.regression.response import Goal
from oofa.rules import fixed_pairs

_EXAMINED = 200  # orders sought where they cannot all be listed
_CONTENDERS_KEPT = 5040

Predictor = Average | Bayesian


@dataclass(frozen=True)
class Prediction:
    """The mean response to one order, whose components count from 1.

    `interval` is for that mean, and `new_run_interval` for the response of one more run.
    `observed` is the plain mean of the runs that used this order, or nan. `by_model` holds the
    predictions of the least-squares models. All are on the response's own scale.
    """

    order: tuple[int, ...]
    names: tuple[str, ...]
    prediction: float
    standard_error: float
    interval: tuple[float, float]
    new_run_interval: tuple[float, float]
    observed: float
    by_model: dict[str, float]


@dataclass(frozen=True)
class RankedOrder(Prediction):
    """Tied orders share a `rank`, and `ties` counts them, this one included.

    `ties` is None where the search cannot count them, and `contender` where there is no error
    estimate. `rank_by_model` is empty unless every order was listed.
    """

    rank: int
    ties: int | None
    contender: bool | None
    rank_by_model: dict[str, int]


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


@dataclass(frozen=True)
class OrderSearch:
    """How the best orders were found among the `feasible` ones. A heuristic is not `exact`."""

    method: Method
    exact: bool
    feasible: int


def predictions(
    predictor: Predictor, models: Average, positions: Ints, alpha: float
) -> list[Prediction]:
    study, back = predictor.study, predictor.study.transform.back
    means, spread = predictor.predict(positions), predictor.spread(positions, alpha)
    errors = study.transform.width(means, spread.standard_error)
    figures = np.column_stack([back(means), errors, back(spread.of_mean), back(spread.of_new_run)])
    titles = [each.fit.name for each in models.fits]
    observed: dict[tuple[int, ...], list[float]] = {}
    used = study.at_setting
    for run, response in zip(
        study.positions[used].tolist(), study.measurements.response[used].tolist(), strict=True
    ):
        observed.setdefault(tuple(run), []).append(response)
    return [
        Prediction(
            order=study.space.numbered(order),
            names=tuple(study.space.names[unit] for unit in order),
            prediction=mean,
            standard_error=error,
            interval=(low, high),
            new_run_interval=(least, most),
            observed=float(np.mean(observed.get(tuple(run), [math.nan]))),
            by_model=dict(zip(titles, own, strict=True)),
        )
        for order, run, (mean, error, low, high, least, most), own in zip(
            invert(positions),
            positions.tolist(),
            figures.tolist(),
            back(models.by_model(positions)).T.tolist(),
            strict=True,
        )
    ]


def ranked_orders(
    predictor: Predictor, goal: Goal, count: int, rng: np.random.Generator
) -> tuple[Ints, Ints, FoundOrders]:
    """The positions of orders that include the `count` best, best first, with their ranks."""
    study = predictor.study
    found = find_orders(study, predictor.surface(), study.scaled(goal), max(count, _EXAMINED), rng)
    orders = found.orders
    if isinstance(predictor, Bayesian) and found.method != "listing":
        # The search does not see what is peculiar to the orders that were run.
        made = best_runs(study, study.scaled(goal), _EXAMINED)
        orders = np.unique(np.vstack([orders, made]), axis=0)
    positions = invert(orders)
    ranks = _ranks(study, goal, predictor.predict(positions))
    sequence = np.argsort(ranks, kind="stable")
    if found.method == "dynamic programming":
        sequence = sequence[: len(found.orders)]
    return positions[sequence], ranks[sequence], found


def best_orders(
    predictor: Predictor, models: Average, goal: Goal, top: int, alpha: float, seed: int
) -> tuple[tuple[RankedOrder, ...], Contenders | None, OrderSearch]:
    study, rng = predictor.study, np.random.default_rng(seed)
    positions, ranks, found = ranked_orders(predictor, goal, top + 1, rng)
    search = OrderSearch(found.method, found.method != "heuristic", study.allowed.count())
    kept: Bools | None
    if isinstance(predictor, Bayesian):
        kept = _credible(predictor, positions, study.scaled(goal), search, alpha)
    else:
        kept = not_ruled_out(predictor, positions, study.scaled(goal), alpha, rng)
    own_ranks = {}
    if found.method == "listing":
        for each, own in zip(models.fits, models.by_model(positions), strict=True):
            own_ranks[each.fit.name] = _ranks(study, goal, own)
    sizes = np.bincount(ranks)
    best = tuple(
        RankedOrder(
            **vars(prediction),
            rank=int(ranks[row]),
            ties=_ties(found, int(ranks[row]), sizes),
            contender=None if kept is None else bool(kept[row]),
            rank_by_model={name: int(own[row]) for name, own in own_ranks.items()},
        )
        for row, prediction in enumerate(predictions(predictor, models, positions[:top], alpha))
    )
    return best, None if kept is None else _described(study, positions, kept, search), search


def _ranks(study: Study, goal: Goal, means: Floats) -> Ints:
    """Nearness to a target is judged on the response's own scale."""
    if goal.target is None or study.transform.name is None:
        return competition_ranks(goal.loss(means), study.tolerance)
    tolerance = 1e-9 * np.ptp(study.measurements.response)
    return competition_ranks(goal.loss(study.transform.back(means)), tolerance)


def competition_ranks(losses: Floats, tolerance: float) -> Ints:
    """One more than the number of losses that are less.

    >>> competition_ranks(np.array([2.0, 1.0, 3.0, 1.0]), 1e-9).tolist()
    [3, 1, 4, 1]
    """
    sequence = np.argsort(losses)
    starts = np.diff(losses[sequence], prepend=-np.inf) > tolerance
    ranks = np.empty(len(losses), dtype=np.int64)
    ranks[sequence] = np.maximum.accumulate(np.where(starts, np.arange(1, len(losses) + 1), 0))
    return ranks


def _ties(found: FoundOrders, rank: int, sizes: Ints) -> int | None:
    if found.method == "dynamic programming" and rank == 1:
        return found.tied_best if sizes[1] > 1 else 1
    may_be_cut = found.method == "dynamic programming" and rank == len(sizes) - 1
    return None if may_be_cut or found.method == "heuristic" else int(sizes[rank])


def _credible(
    predictor: Bayesian, ranked: Ints, goal: Goal, search: OrderSearch, alpha: float
) -> Bools:
    """The orders that are no further behind the leader than the best is in 1 - alpha of the draws.

    Where only some orders were examined, or the draws are too few, Bonferroni's bound stands in.
    """
    contest, alpha = predictor.contest(ranked, goal), alpha * MARGIN
    if search.method != "listing" or alpha * len(contest.winners) < 3:
        return np.asarray(contest.behind <= -special.ndtri(alpha / len(ranked)))
    limit = np.quantile(contest.behind[contest.winners], 1 - alpha, method="higher")
    return np.asarray(contest.behind <= max(limit, -special.ndtri(alpha)))


def _described(study: Study, ranked: Ints, kept: Bools, search: OrderSearch) -> Contenders:
    names, complete, positions = study.space.names, search.method == "listing", ranked[kept]
    always = fixed_pairs(positions)
    direct = always & ~(always @ always) & ~study.allowed.before & complete
    settled = (np.ptp(positions, axis=0) == 0) & (np.ptp(ranked, axis=0) > 0) & complete
    return Contenders(
        count=len(positions),
        complete=complete,
        shared=tuple((names[a], names[b]) for a, b in np.argwhere(direct)),
        shared_steps=tuple(
            (names[unit], step)
            for step, unit in enumerate(invert(positions[0]).tolist(), start=1)
            if settled[unit]
        ),
        orders=tuple(map(study.space.numbered, invert(positions[:_CONTENDERS_KEPT]))),
    )
