"""The best orders, with their uncertainty, their ties and their rivals."""

import math
from dataclasses import dataclass

import numpy as np

from oofa.analysis.bayesian import Bayesian
from oofa.analysis.contenders import Contenders, contenders_among, credible_set, not_ruled_out
from oofa.analysis.model_fits import Average
from oofa.analysis.posterior import on_own_scale
from oofa.analysis.search import FoundOrders, Method, best_runs, find_orders
from oofa.analysis.study import Study
from oofa.orders import Bools, Floats, Ints, invert
from oofa.regression.response import Goal

_EXAMINED = 200  # orders sought where they cannot all be listed
_SET_POWER = 1.5  # In simulations, 92.6% of the posterior holds a best order about 95% of the time.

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
class OrderSearch:
    """How the best orders were found among the `feasible` ones. A heuristic is not `exact`."""

    method: Method
    exact: bool
    feasible: int


def predictions(
    predictor: Predictor, models: Average, positions: Ints, alpha: float
) -> list[Prediction]:
    study, back = predictor.study, predictor.study.transform.back
    titles = [each.fit.name for each in models.fits]
    observed: dict[tuple[int, ...], list[float]] = {}
    used = study.at_setting
    for run, response in zip(
        study.positions[used].tolist(), study.observed[used].tolist(), strict=True
    ):
        observed.setdefault(tuple(run), []).append(response)
    return [
        Prediction(
            order=study.groups.numbered(order),
            names=tuple(study.groups.names[unit] for unit in order),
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
            on_own_scale(predictor, positions, alpha).tolist(),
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
    is_listed = found.method == "listing"
    kept: Bools | None
    if isinstance(predictor, Bayesian):
        left_out = 1 - (1 - alpha) ** _SET_POWER
        kept = credible_set(predictor, positions, study.scaled(goal), left_out, is_listed)
    else:
        kept = not_ruled_out(predictor, positions, study.scaled(goal), alpha, rng)
    own_ranks = {}
    if is_listed:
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
    return best, None if kept is None else _described(study, positions, kept, is_listed), search


def _ranks(study: Study, goal: Goal, means: Floats) -> Ints:
    """Nearness to a target is judged on the response's own scale."""
    if goal.target is None or study.transform.name is None:
        return competition_ranks(goal.loss(means), study.tolerance)
    tolerance = 1e-9 * np.ptp(study.observed)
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


def _described(study: Study, ranked: Ints, kept: Bools, complete: bool) -> Contenders:
    groups = study.groups
    return contenders_among(
        ranked + 1, kept, complete, groups.names, lambda steps: groups.numbered(steps.argsort())
    )
