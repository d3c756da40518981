"""Finding the best orders: by listing them all, by dynamic programming, or else heuristically."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from oofa.analysis.local_search import local_search
from oofa.analysis.study import Study
from oofa.analysis.subsets import MAX_COMPONENTS, Gains, SubsetSearch, gains_of
from oofa.analysis.surface import Surface
from oofa.orders import Ints, invert
from oofa.regression.goal import Goal

Method = Literal["listing", "dynamic programming", "heuristic"]
MOST_LISTED = 400_000
_HEURISTIC_BUDGET = 20_000_000  # entries looked up in one sweep of all the starts


@dataclass(frozen=True, eq=False)
class FoundOrders:
    """Orders of units, from 0. `tied_best` counts the optima where they are not all among them."""

    orders: Ints
    method: Method
    tied_best: int | None = None


def find_orders(
    study: Study, surface: Surface, goal: Goal, count: int, rng: np.random.Generator
) -> FoundOrders:
    """Feasible orders that include the `count` best, unless the method is heuristic."""
    precedence = study.allowed
    if precedence.count() <= MOST_LISTED:
        return FoundOrders(precedence.orders(), "listing")
    m = study.space.size
    gains = gains_of(surface, m, study.tolerance) if m <= MAX_COMPONENTS else None
    exact = None if gains is None else _by_subsets(study, surface, gains, goal, count)
    return exact or FoundOrders(_by_local_search(study, surface, goal, rng), "heuristic")


def _by_subsets(
    study: Study, surface: Surface, gains: Gains, goal: Goal, count: int
) -> FoundOrders | None:
    """A target is an extreme in disguise when every order falls on one side of it."""
    signs = {"maximise": [1], "minimise": [-1], "target": [1, -1]}[goal.kind]
    for sign in signs:
        predecessors = study.allowed.predecessors
        search = SubsetSearch(gains if sign > 0 else -gains, predecessors, study.tolerance)
        extreme = surface.predict(invert(search.best_orders(1)))[0]
        if goal.target is None or sign * (goal.target - extreme) >= 0:
            return FoundOrders(
                search.best_orders(count), "dynamic programming", search.count_best()
            )
    return None


def _by_local_search(study: Study, surface: Surface, goal: Goal, rng: np.random.Generator) -> Ints:
    """Start from random orders, and from the best of those that were run."""
    precedence = study.allowed
    cost = study.space.size**2 * surface.cost
    size = int(np.clip(_HEURISTIC_BUDGET // cost, 4, 200))
    made = best_runs(study, goal, size // 4)
    starts = np.vstack([made, precedence.sample(size, rng)])
    return local_search(
        lambda positions: goal.loss(surface.predict(positions)), starts, precedence, study.tolerance
    )


def best_runs(study: Study, goal: Goal, count: int) -> Ints:
    """The allowed orders that gave the best responses."""
    made = invert(study.positions[np.argsort(goal.loss(study.response), kind="stable")])
    return made[study.allowed.allows(made)][:count]
