"""A problem in the form that the kernel of moves within orders takes."""

from functools import partial

import numpy as np

from oofa.assess.feasible import is_ordinal
from oofa.construct.exchange.annealing import Visitor
from oofa.construct.exchange.objective import Information
from oofa.construct.exchange.order_moves import Coding, Moves, new_drafts, visit_runs
from oofa.construct.problem import Problem
from oofa.orders import Floats, Ints


class OrderSpace:
    """Designs for `problem`. If a strength is promised, only the factors' levels move."""

    def __init__(self, problem: Problem) -> None:
        request = problem.request
        self._problem = problem
        self.free_runs = np.arange(len(request.done), problem.runs, dtype=np.int64)
        self.coding = _coding(problem)
        levels = [request.components] * request.components
        levels += [*(len(factor.levels) for factor in request.factors), request.all_blocks]
        paths = [] if request.strength else _order_paths(request.components)
        paths += [
            [place] * (levels[place] - 1) for place in range(request.components, len(levels) - 1)
        ]
        self.paths = len(paths)
        self.moves = Moves(
            np.concatenate(paths, dtype=np.int64),
            np.cumsum([0, *map(len, paths)], dtype=np.int64),
            request.precedence.before,
            np.array(levels, dtype=np.int64),
        )
        self.visit_cost = self._visit_cost()

    def random_states(self, rng: np.random.Generator) -> Ints:
        problem = self._problem
        orders = problem.request.precedence.sample(problem.new_runs, rng)
        return problem.places(orders, problem.balanced_settings(rng))

    def rows(self, states: Ints) -> Floats:
        return self._problem.rows(states)

    def visitor(self, information: Information) -> Visitor:
        drafts = new_drafts(information, self._problem.request.components, len(self.moves.levels))
        return partial(visit_runs, information, self.coding, self.moves, drafts)

    def _visit_cost(self) -> float:
        objective, m = self._problem.objective, self._problem.request.components
        layers, sizes = 1 + objective.is_linear, objective.sizes
        touched = np.diff(self.coding.touched_range[:m, :m]).sum() / (m * (m - 1))
        column = 10 + 0.25 * layers * sizes.max()
        step = 30 * len(sizes) + touched * column + len(self.coding.precisions) * m * m
        return float(1000 + len(self.moves.steps) * step + 0.5 * layers * (sizes**2).sum())


def _order_paths(components: int) -> list[list[int]]:
    """Slide the component at each position to either end, and turn the whole order round."""
    last = components - 1
    later = [list(range(start, last)) for start in range(last)]
    earlier = [list(range(start - 1, -1, -1)) for start in range(2, components)]
    reversal = [step for end in range(last, 0, -1) for step in range(end)]
    return [*later, *earlier, reversal]


def _coding(problem: Problem) -> Coding:
    """The models' tables in one stack, with each model's look-ups renumbered to match."""
    forms = problem.columns
    slots = max(columns.factors.shape[1] for columns in forms)
    factors = np.zeros((len(forms), max(map(len, forms)), slots, 3), dtype=np.int64)
    offset = 0
    for model, columns in enumerate(forms):
        own = factors[model, : len(columns), : columns.factors.shape[1]]
        own[...] = columns.factors
        own[..., 0] += offset * (own[..., 0] > 0)
        offset += len(columns.tables)
    request = problem.request
    conditions = [variance.condition.before for variance in request.variances]
    return Coding(
        np.concatenate([columns.tables for columns in forms]),
        factors,
        *_touched(problem, factors),
        np.array(conditions, dtype=np.bool_).reshape(-1, request.components, request.components),
        np.array([1 / variance.ratio for variance in request.variances], dtype=np.float64),
    )


def _touched(problem: Problem, factors: Ints) -> tuple[Ints, Ints]:
    """The columns that a step may change, for each two components and for each factor.

    Swapping neighbours a and b changes the sign of that pair alone, so an ordinal model has few.
    """
    components, places = problem.request.components, problem.request.done.shape[1]
    ordinal = np.array([is_ordinal(each.columns) for each in problem.request.feasible])
    table, first, second = factors.transpose(3, 0, 1, 2)
    moved = [((table > 0) & ((first == a) | (second == a))) for a in range(places)]
    steps = [(a, b) for a in range(components) for b in range(a)]
    ranges = np.zeros((places, places, 2), dtype=np.int64)
    groups, end = [], 0
    for a, b in [*steps, *((place, place) for place in range(components, places - 1))]:
        hit = np.where(ordinal[:, None, None], moved[a] & moved[b], moved[a] | moved[b])
        groups.append(np.argwhere(hit.any(axis=2)))
        ranges[a, b] = ranges[b, a] = end, end + len(groups[-1])
        end += len(groups[-1])
    return np.ascontiguousarray(np.concatenate(groups), dtype=np.int64), ranges
