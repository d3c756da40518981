"""D- and I-optimal selection from an explicit list of candidate runs, under one model.

The kernel keeps the variance y'Cy of every candidate y up to date. One product of the list with Cx
then prices the exchange of run x for each candidate at once (see `rank_one`).
"""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from oofa.assess.setup import whitener
from oofa.construct.exchange.annealing import Budget, Visitor, search
from oofa.construct.exchange.objective import NEGLIGIBLE, Information, Objective, Target
from oofa.construct.exchange.rank_one import (
    LEAST_RATIO,
    add_run,
    determinant_ratio,
    project,
    trace_change,
)
from oofa.errors import InputError, NoSuchDesignError, unknown_name
from oofa.orders import Floats, Ints
from oofa.regression.span import independent_columns
from oofa.runtime.jit import inline_kernel, kernel

_PATHS = 8


@dataclass(frozen=True, eq=False)
class ChosenRows:
    """`rows` index the candidates, in rising order, and may repeat.

    `efficiency` is in the chosen criterion, for each run, relative to using every candidate once.
    That need not be optimal, so it can exceed 1. `timed_out` says the time limit cut the search.
    """

    rows: Ints
    efficiency: float
    starts: int
    timed_out: bool


def select_rows(
    candidates: Floats,
    runs: int,
    *,
    criterion: str = "D",
    moments: Floats | None = None,
    **options: Any,
) -> ChosenRows:
    """Choose `runs` rows of the model matrix `candidates`, with repeats allowed.

    "D" maximises det M. "I" minimises tr(`moments` M^-1), the mean variance of a prediction over
    a region with those moments; by default the region is the candidates. Columns that depend on
    earlier ones are ignored. The `options` are the fields of `Budget`: a seed and a number of
    starts fix the result, whatever `jobs` is.

    >>> x = np.linspace(-1, 1, 5)
    >>> select_rows(np.column_stack([x**0, x, x**2]), 3, starts=1).rows.tolist()
    [0, 2, 4]
    """
    budget = Budget(**options)
    if criterion.upper() not in ("D", "I"):
        raise unknown_name("criterion", criterion, ("D", "I"))
    own = candidates.T @ candidates / len(candidates)
    kept = independent_columns(own)
    if runs < len(kept):
        raise InputError(f"The model needs at least {len(kept)} runs, not {runs}.")

    white = whitener(own[np.ix_(kept, kept)])
    loss = white.T @ (own if moments is None else moments)[np.ix_(kept, kept)] @ white
    objective = Objective([Target(np.eye(len(kept)), loss if criterion.upper() == "I" else None)])
    space = CandidateSpace(candidates[:, kept] @ white, runs)
    outcome = search(space, objective, budget)
    if not np.isfinite(outcome.value):
        raise NoSuchDesignError(f"The search found no {runs} runs that estimate the model.")
    whole = objective.value(space.candidates[:, None])
    efficiency = float(np.exp(whole - outcome.value))
    return ChosenRows(np.sort(outcome.states[:, 0]), efficiency, outcome.starts, outcome.timed_out)


class CandidateSpace:
    """Designs of `runs` rows from `candidates`. A run's state is the index of its row."""

    def __init__(self, candidates: Floats, runs: int) -> None:
        self.candidates = candidates
        self._columns = np.ascontiguousarray(candidates.T)
        self.free_runs: Ints = np.arange(runs, dtype=np.int64)
        self.paths = min(_PATHS, len(candidates))
        self.visit_cost = 500 + len(candidates) * (5 + 0.3 * candidates.shape[1])

    def random_states(self, rng: np.random.Generator) -> Ints:
        shuffled = rng.permutation(len(self.candidates))
        return np.resize(shuffled, (len(self.free_runs), 1)).astype(np.int64)

    def rows(self, states: Ints) -> Floats:
        return self.candidates[states]

    def gaps(self, states: Ints) -> int:
        return 0

    def visitor(self, information: Information) -> Visitor:
        squares = ((information.forms[0] @ self._columns) * self._columns).sum(axis=1)
        return partial(visit_rows, information, self._columns, squares)


@kernel
def visit_rows(
    information: Information,
    columns: Floats,
    squares: Floats,
    chosen: Ints,
    visits: Ints,
    slack: Floats,
    changes: Floats,
    journal: Ints,
) -> int:
    """As `visit_runs`, where a path is a share of the candidates and a state is one's index.

    `columns` (p, candidates) is the transposed list. `squares` (layers, candidates) holds y'Fy for
    each form F and candidate y, and is kept up to date.
    """
    layers, size = information.forms.shape[1:3]
    row, image, square = np.empty((1, size)), np.empty((1, layers, size)), np.empty((1, layers))
    cross, costs = np.empty_like(squares), np.empty(columns.shape[1])
    paths, uphill = slack.shape[1], 0
    for visit in range(len(visits)):
        old = new = chosen[visits[visit], 0]
        _take(columns, old, row)
        project(information, row, image, square)
        _multiply(columns, image, cross)
        _exchange_costs(square, cross, squares, costs)
        change = 0.0
        for path in range(paths):
            limit, best = change + slack[visit, path], new
            for candidate in range(path, len(costs), paths):
                cost = _change(costs[candidate], layers, information.weights[0], limit)
                if cost < limit and candidate != new:
                    limit, best = cost, candidate
            if best != new:
                uphill += limit > change + NEGLIGIBLE
                change, new = limit, best
        for step in range(2 if new != old else 0):
            count = -1.0 if step else 1.0
            _take(columns, old if step else new, row)
            add_run(information, row, count, image, square)
            _multiply(columns, image, cross)
            _update_squares(square, cross, count, squares)
        changes[visit] = change
        chosen[visits[visit], 0] = journal[visit, 0] = new
    return uphill


@inline_kernel
def _take(columns: Floats, candidate: int, row: Floats) -> None:
    for i in range(len(columns)):
        row[0, i] = columns[i, candidate]


@kernel
def _multiply(columns: Floats, image: Floats, cross: Floats) -> None:
    """Fill `cross` with y'Fx for every candidate y, from `image`, which holds Fx."""
    for layer in range(len(cross)):
        for candidate in range(cross.shape[1]):
            cross[layer, candidate] = 0.0
        for i in range(len(columns)):
            entry = image[0, layer, i]
            for candidate in range(cross.shape[1]):
                cross[layer, candidate] += entry * columns[i, candidate]


@inline_kernel
def _exchange_costs(square: Floats, cross: Floats, squares: Floats, costs: Floats) -> None:
    """For each candidate, 1/r under D or the change of tr(L C); inf if it is barred."""
    for y in range(len(costs)):
        dxx, dxy, dyy = square[0, 0], cross[0, y], squares[0, y]
        ratio = determinant_ratio(dxx, dxy, dyy)
        if ratio < LEAST_RATIO:
            costs[y] = np.inf
        elif len(cross) == 1:
            costs[y] = 1 / ratio
        else:
            costs[y] = trace_change(dxx, dxy, dyy, square[0, 1], cross[1, y], squares[1, y])


@inline_kernel
def _change(cost: float, layers: int, weight: float, limit: float) -> float:
    """The change of objective for a cost; inf where a bound on the logarithm rules it out."""
    if layers > 1:
        return weight * cost
    return weight * float(np.log(cost)) if weight * (cost - 1) < limit * cost else np.inf


@inline_kernel
def _update_squares(square: Floats, cross: Floats, count: float, squares: Floats) -> None:
    """Follow the update that `add_run` has made to the forms."""
    gain = count / (1 + count * square[0, 0])
    for y in range(squares.shape[1]):
        step = gain * cross[0, y]
        squares[0, y] -= step * cross[0, y]
        if len(squares) > 1:
            squares[1, y] -= step * (2 * cross[1, y] - step * square[0, 1])
