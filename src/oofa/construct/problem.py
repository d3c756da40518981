"""A request with its number of runs, as model matrices and an objective."""

from functools import cached_property

import numpy as np

from oofa.assess.setup import block_diagonal, with_contrasts
from oofa.construct.exchange.objective import Objective, Target
from oofa.construct.request import DesignRequest
from oofa.errors import InputError
from oofa.experiment.factors import all_settings, contrasts, main_effects
from oofa.orders import Floats, Ints, invert

MAX_RUNS = 100_000
_MAX_ENTRIES = 30_000_000
_ENTRIES_AT_ONCE = 1 << 20


class Problem:
    """`runs` counts the runs already done, which come first and never change.

    A run is a vector of places, as in `Setup`. `columns` holds each model's, with the blocks'.
    """

    def __init__(self, request: DesignRequest, runs: int) -> None:
        self.request, self.runs = request, runs
        self.new_runs = runs - len(request.done)
        split = np.arange(self.new_runs) * (request.blocks or 1) // self.new_runs
        self.new_blocks = request.done_blocks + split
        self.blocks = np.concatenate([request.done[:, -1], self.new_blocks])
        coded = contrasts(request.all_blocks)
        self._block_contrasts = coded - coded[self.blocks].mean(axis=0)
        block = request.components + len(request.factors)
        self.columns = [
            with_contrasts(model.columns, block, self._block_contrasts) for model in request.crossed
        ]

    @cached_property
    def objective(self) -> Objective:
        """Blocks take part in the inverse but not in the loss: they are held at their mean."""
        coded = self._block_contrasts[self.blocks]
        of_blocks = coded.T @ coded / self.runs
        targets = []
        for model, weight in zip(self.request.crossed, self.request.weights, strict=True):
            loss = model.loss(self.request.criterion)
            padded = None if loss is None else block_diagonal(loss, 0 * of_blocks)
            targets.append(Target(block_diagonal(model.moments, of_blocks), padded, weight))
        return Objective(targets)

    @property
    def floor(self) -> float:
        """The least possible objective, where it is known."""
        is_known = self.request.uniform_is_optimal(self.request.criterion)
        return self.objective.reference_value() if is_known else -np.inf

    def is_proven_optimal(self, places: Ints) -> bool:
        return self.request.is_proven_optimal(places, self.request.criterion)

    def rows(self, places: Ints) -> Floats:
        """(..., N, K, P): each run's row in each model, over the run's standard deviation."""
        width = max(map(len, self.columns))
        rows = np.zeros((*places.shape[:-1], len(self.columns), width))
        for index, columns in enumerate(self.columns):
            rows[..., index, : len(columns)] = columns.matrix(places)
        if self.request.variances:
            rows *= np.sqrt(self.request.precisions(places))[..., None, None]
        return rows

    def other_columns(self, places: Ints) -> Floats:
        """The contrasts of the factors and of the blocks."""
        settings = places[:, self.request.components : -1]
        return np.hstack(
            [main_effects(self.request.factors, settings), self._block_contrasts[places[:, -1]]]
        )

    def values(self, places: Ints) -> Floats:
        """The objective of each design (K, N, places)."""
        entries = len(places) * self.runs * int(self.objective.sizes.sum())
        parts = np.array_split(places, min(len(places), 1 + entries // _ENTRIES_AT_ONCE))
        return np.concatenate([self.objective.value(self.rows(part)) for part in parts])

    def places(self, orders: Ints, settings: Ints) -> Ints:
        """Whole designs from the orders (..., new runs, m) and settings of their new runs."""
        shared = np.column_stack([settings, self.new_blocks])
        stack = orders.shape[:-2]
        new = np.concatenate([invert(orders), np.broadcast_to(shared, stack + shared.shape)], -1)
        done = np.broadcast_to(self.request.done, stack + self.request.done.shape)
        return np.concatenate([done, new], axis=-2, dtype=np.int64)

    def balanced_settings(self, rng: np.random.Generator) -> Ints:
        """Settings for the new runs. Where they fit, each has one stretch of every block."""
        request = self.request
        if request.settings * (request.blocks or 1) > self.new_runs:
            runs = np.arange(self.new_runs)
            columns = [rng.permutation(runs % len(factor.levels)) for factor in request.factors]
            return np.column_stack(columns)
        stretch = np.arange(self.new_runs) * (request.blocks or 1) * request.settings
        return all_settings(request.factors)[stretch // self.new_runs % request.settings]


def least_runs(request: DesignRequest) -> tuple[int, str]:
    """The fewest runs that can estimate every model, and the reason, as a sentence."""
    largest = max(request.feasible, key=lambda feasible: len(feasible.columns))
    size = request.most_parameters
    parts = {"the factors": request.factors, "the blocks": request.all_blocks > 1}
    extras = " and ".join(name for name, present in parts.items() if present)
    reason = (
        f"The model {largest.model.title} has {size} parameters for {request.components} components"
        f"{'' if request.precedence.is_free else ' under these rules'}"
        f"{f', counting {extras}' if extras else ''}"
    )
    if not (done := len(request.done)):
        return size, f"{reason}."
    missing = max(_missing_rank(request), request.blocks or 1)
    return (
        done + missing,
        f"{reason}, and {done} runs are done, to which at least {missing} must be added.",
    )


def _missing_rank(request: DesignRequest) -> int:
    """How many parameters the runs already done leave inestimable, in the worst model."""
    smallest = Problem(request, len(request.done) + (request.blocks or 1))
    return max(
        len(columns) - int(np.linalg.matrix_rank(columns.matrix(request.done)))
        for columns in smallest.columns
    )


def most_runs(request: DesignRequest) -> int:
    """The most runs whose model matrices fit easily in memory."""
    return min(MAX_RUNS, _MAX_ENTRIES // (request.most_parameters * len(request.models)))


def check_runs(request: DesignRequest, runs: int) -> None:
    least, reason = least_runs(request)
    if runs < least:
        in_all = " in all," if len(request.done) else ","
        raise InputError(f"{reason} So it needs at least {least} runs{in_all} not {runs}.")
    if runs > (most := most_runs(request)):
        raise InputError(
            f"Designs are built with up to {most:,} runs for this model, not {runs:,}."
        )
