"""D- and I-optimal selection from an explicit list of candidate runs."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from oofa.assess.setup import whitener
from oofa.construct.exchange.annealing import Visitor
from oofa.construct.exchange.candidate_moves import visit_rows
from oofa.construct.exchange.objective import Information, Objective, Target
from oofa.construct.exchange.starts import Budget, search
from oofa.errors import InputError, NoSuchDesignError, unknown_name
from oofa.orders import Floats, Ints
from oofa.regression.span import independent_columns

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
        self.free_runs = np.arange(runs, dtype=np.int64)
        self.paths = min(_PATHS, len(candidates))
        self.visit_cost = 500 + len(candidates) * (5 + 0.3 * candidates.shape[1])

    def random_states(self, rng: np.random.Generator) -> Ints:
        shuffled = rng.permutation(len(self.candidates))
        return np.resize(shuffled, (len(self.free_runs), 1)).astype(np.int64)

    def rows(self, states: Ints) -> Floats:
        return self.candidates[states]

    def visitor(self, information: Information) -> Visitor:
        squares = ((information.forms[0] @ self._columns) * self._columns).sum(axis=1)
        return partial(visit_rows, information, self._columns, squares)
