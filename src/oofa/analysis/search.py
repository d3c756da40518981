"""Finding the best orders: by listing them all, by dynamic programming, or else heuristically."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from oofa.analysis.averaging import Average
from oofa.analysis.local_search import local_search
from oofa.analysis.study import Study
from oofa.analysis.subsets import MAX_COMPONENTS, Gains, SubsetSearch, gains_of
from oofa.orders import Ints, invert
from oofa.regression.goal import Goal

Method = Literal["listing", "dynamic programming", "heuristic"]
MOST_LISTED = 400_000
NEGLIGIBLE_WEIGHT = 1e-12
_HEURISTIC_BUDGET = 20_000_000  # entries of model matrices in one sweep of all the starts


@dataclass(frozen=True, eq=False)
class FoundOrders:
    """Orders of units, from 0. `tied_best` counts the optima where they are not all among them."""

    orders: Ints
    method: Method
    tied_best: int | None = None


def find_orders(
    study: Study, average: Average, goal: Goal, count: int, rng: np.random.Generator
) -> FoundOrders:
    """Feasible orders that include the `count` best, unless the method is heuristic."""
    precedence = study.space.precedence
    if precedence.count() <= MOST_LISTED:
        return FoundOrders(precedence.orders(), "listing")
    average = average.without_slight(NEGLIGIBLE_WEIGHT)
    gains = gains_of(average) if study.space.size <= MAX_COMPONENTS else None
    exact = None if gains is None else _by_subsets(study, average, gains, goal, count)
    return exact or FoundOrders(_by_local_search(study, average, goal, rng), "heuristic")


def _by_subsets(
    study: Study, average: Average, gains: Gains, goal: Goal, count: int
) -> FoundOrders | None:
    """A target is an extreme in disguise when every order falls on one side of it."""
    signs = {"maximise": [1], "minimise": [-1], "target": [1, -1]}[goal.kind]
    for sign in signs:
        predecessors = study.space.precedence.predecessors
        search = SubsetSearch(gains if sign > 0 else -gains, predecessors, study.tolerance)
        extreme = average.predict(invert(search.best_orders(1)))[0]
        if goal.target is None or sign * (goal.target - extreme) >= 0:
            return FoundOrders(
                search.best_orders(count), "dynamic programming", search.count_best()
            )
    return None


def _by_local_search(study: Study, average: Average, goal: Goal, rng: np.random.Generator) -> Ints:
    """Start from random orders, and from the best of those that were run."""
    precedence = study.space.precedence
    cost = study.space.size**2 * sum(len(each.columns) for each in average.fits)
    size = int(np.clip(_HEURISTIC_BUDGET // cost, 4, 200))
    made = invert(study.positions[np.argsort(goal.loss(study.response), kind="stable")])
    starts = np.vstack([made[precedence.allows(made)][: size // 4], precedence.sample(size, rng)])
    return local_search(
        lambda positions: goal.loss(average.predict(positions)), starts, precedence, study.tolerance
    )
