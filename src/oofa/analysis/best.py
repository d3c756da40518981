"""The best orders, with their uncertainty, their ties and their rivals."""

import math
from dataclasses import dataclass, field

import numpy as np

from oofa.analysis import contenders as hsu
from oofa.analysis.averaging import Average
from oofa.analysis.search import FoundOrders, Method, find_orders
from oofa.analysis.study import Study
from oofa.orders import Bools, Floats, Ints, invert
from oofa.regression.goal import Goal
from oofa.rules import fixed_pairs

_EXAMINED = 200  # orders sought where they cannot all be listed
_CONTENDERS_KEPT = 1000
_SLIGHT_WEIGHT = 1e-4


@dataclass(frozen=True)
class Prediction:
    """The mean response to one order, whose components count from 1.

    `interval` is for that mean, and `new_run_interval` for the response of one more run.
    Neither allows for the order having been picked as the best. `observed` is the plain mean of
    the runs that used this order, or nan.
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
    """The orders that cannot be told apart from the best; `orders` holds the first 1,000.

    If `complete` is false, only the leading orders were examined and `count` is a lower bound.
    `shared` lists the pairs (earlier, later) on which they all agree, beyond the rules.
    """

    count: int
    complete: bool
    shared: tuple[tuple[str, str], ...]
    orders: tuple[tuple[int, ...], ...] = field(repr=False)


@dataclass(frozen=True)
class OrderSearch:
    """How the best orders were found among the `feasible` ones. A heuristic is not `exact`."""

    method: Method
    exact: bool
    feasible: int


def predictions(study: Study, average: Average, positions: Ints, alpha: float) -> list[Prediction]:
    by_model, spread = average.by_model(positions), average.spread(positions, alpha)
    titles = [each.fit.name for each in average.fits]
    observed: dict[tuple[int, ...], list[float]] = {}
    for run, response in zip(study.positions.tolist(), study.response.tolist(), strict=True):
        observed.setdefault(tuple(run), []).append(response)
    figures = np.column_stack(
        [average.weights @ by_model, spread.standard_error, spread.of_mean, spread.of_new_run]
    )
    return [
        Prediction(
            order=study.space.numbered(order),
            names=tuple(study.space.names[unit] for unit in order),
            prediction=mean,
            standard_error=error,
            interval=(mean - half, mean + half),
            new_run_interval=(mean - wide, mean + wide),
            observed=float(np.mean(observed.get(tuple(run), [math.nan]))),
            by_model=dict(zip(titles, own, strict=True)),
        )
        for order, run, (mean, error, half, wide), own in zip(
            invert(positions),
            positions.tolist(),
            figures.tolist(),
            by_model.T.tolist(),
            strict=True,
        )
    ]


def best_orders(
    study: Study, average: Average, goal: Goal, top: int, alpha: float, seed: int
) -> tuple[tuple[RankedOrder, ...], Contenders | None, OrderSearch]:
    rng = np.random.default_rng(seed)
    found = find_orders(study, average, goal, max(top + 1, _EXAMINED), rng)
    by_model = average.by_model(invert(found.orders))
    ranks = competition_ranks(goal.loss(average.weights @ by_model), study.tolerance)
    sequence = np.argsort(ranks, kind="stable")
    positions, ranks = invert(found.orders[sequence]), ranks[sequence]
    search = OrderSearch(found.method, found.method != "heuristic", study.space.precedence.count())
    kept = _contending(study, average, goal, positions, search, alpha, rng)
    own_ranks = {
        each.fit.name: competition_ranks(goal.loss(own), study.tolerance)[sequence]
        for each, own in zip(average.fits, by_model, strict=True)
        if found.method == "listing"
    }
    sizes = np.bincount(ranks)
    best = tuple(
        RankedOrder(
            **vars(prediction),
            rank=int(ranks[row]),
            ties=_ties(found, int(ranks[row]), sizes),
            contender=None if kept is None else bool(kept[row]),
            rank_by_model={name: int(own[row]) for name, own in own_ranks.items()},
        )
        for row, prediction in enumerate(predictions(study, average, positions[:top], alpha))
    )
    return best, None if kept is None else _described(study, positions[kept], search), search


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
        return found.tied_best
    may_be_cut = found.method == "dynamic programming" and rank == len(sizes) - 1
    return None if may_be_cut or found.method == "heuristic" else int(sizes[rank])


def _contending(
    study: Study,
    average: Average,
    goal: Goal,
    ranked: Ints,
    search: OrderSearch,
    alpha: float,
    rng: np.random.Generator,
) -> Bools | None:
    average = average.without_slight(_SLIGHT_WEIGHT)
    if any(each.fit.is_saturated for each in average.fits):
        return None
    constants = [hsu.bounding_constant(each, search.feasible, goal, alpha) for each in average.fits]
    if goal.target is None and search.feasible <= hsu.MOST_SIMULATED and alpha >= 0.005:
        simulated = [hsu.simulated_constant(each, ranked, alpha, rng) for each in average.fits]
        constants = list(map(min, constants, simulated))
    return hsu.contenders(average, ranked, goal, np.array(constants), study.tolerance)


def _described(study: Study, positions: Ints, search: OrderSearch) -> Contenders:
    space, complete = study.space, search.method == "listing"
    always = fixed_pairs(positions)
    direct = always & ~(always @ always) & ~space.precedence.before & complete
    return Contenders(
        count=len(positions),
        complete=complete,
        shared=tuple((space.names[a], space.names[b]) for a, b in np.argwhere(direct)),
        orders=tuple(map(space.numbered, invert(positions[:_CONTENDERS_KEPT]))),
    )
