"""A request with its number of runs, as model matrices and an objective."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from oofa.assess.coverage import untried_steps
from oofa.assess.setup import block_diagonal, with_contrasts
from oofa.construct.exchange.objective import KrigingObjective, Objective, Target, robust_objective
from oofa.construct.request import MAX_PARAMETERS, MODEL_CRITERIA, DesignRequest
from oofa.criteria.robust import MOST_COMPONENTS, robust_prior
from oofa.errors import InputError
from oofa.experiment.factors import all_settings, contrasts, main_effects
from oofa.orders import Floats, Ints, invert
from oofa.vocabulary import option

MAX_RUNS = 100_000
_MAX_ENTRIES = 30_000_000
_ENTRIES_AT_ONCE = 1 << 20
_MOST_RUNS_KRIGED = 500
_SETTINGS_DRAWN = 200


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
        if request.is_robust:
            columns = robust_prior(request.components)[0].columns
            for place, factor in enumerate(request.factors, start=request.components):
                columns = with_contrasts(columns, place, factor.contrasts)
            with_constant = np.pad(self._block_contrasts, ((0, 0), (0, 1)), constant_values=1)
            self.columns = [with_contrasts(columns, block, with_constant)]
        else:
            own = [model.columns for model in request.crossed]
            self.columns = [with_contrasts(each, block, self._block_contrasts) for each in own]

    @cached_property
    def objective(self) -> Objective:
        """Blocks take part in the inverse but not in the loss: they are held at their mean."""
        if self.request.is_robust:
            m, nuisance = self.request.components, self.request.parameters(1)
            size = len(self.columns[0])
            # A swap changes about 6m features, each at the cost of one column of the inverse.
            if size > MAX_PARAMETERS or self.runs**2 < 6 * m * size:
                return KrigingObjective((), m, nuisance)
            return robust_objective(m, nuisance, self.runs)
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
        request = self.request
        is_known = request.criterion in MODEL_CRITERIA and request.uniform_is_optimal(
            request.criterion
        )
        return self.objective.reference_value() if is_known else -np.inf

    def is_proven_optimal(self, places: Ints) -> bool:
        criterion = self.request.criterion
        return criterion in MODEL_CRITERIA and self.request.is_proven_optimal(places, criterion)

    def gaps(self, places: Ints) -> Ints:
        """For each design, how many times a component is never tried at a step."""
        orders = invert(places[..., : self.request.components])
        return np.asarray(untried_steps(orders, self.request.precedence).sum(axis=(-2, -1)))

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
        """Settings for the new runs. Where they fit, each has one stretch of every block. Otherwise
        they are random; or, if no search will improve them, the D-best of many such draws."""
        request = self.request
        if request.settings * (request.blocks or 1) > self.new_runs:
            runs = np.arange(self.new_runs)
            draws = [
                np.column_stack([rng.permutation(runs % len(f.levels)) for f in request.factors])
                for _ in range(1 if request.criterion in MODEL_CRITERIA else _SETTINGS_DRAWN)
            ]
            return max(draws, key=self._log_determinant)
        stretch = np.arange(self.new_runs) * (request.blocks or 1) * request.settings
        return all_settings(request.factors)[stretch // self.new_runs % request.settings]

    def _log_determinant(self, settings: Ints) -> float:
        """That of the factors and blocks alone."""
        orders = np.zeros((self.new_runs, self.request.components), dtype=np.int64)
        others = self.other_columns(self.places(orders, settings))
        others -= others.mean(axis=0)
        return float(np.linalg.slogdet(others.T @ others)[1])


def least_runs(request: DesignRequest) -> tuple[int, str]:
    """The fewest runs that can estimate every model, and the reason, as a sentence."""
    parts = {"the factors": request.factors, "the blocks": request.all_blocks > 1}
    extras = " and ".join(name for name, present in parts.items() if present)
    if not request.needs_model:
        return max(request.parameters(2), len(request.done) + (request.blocks or 1)), (
            f"A design must compare two orders{f', beside {extras}' if extras else ''}"
            f"{f', and add to the {len(request.done)} runs done' if len(request.done) else ''}."
        )
    largest = max(request.feasible, key=lambda feasible: len(feasible.columns))
    size = request.most_parameters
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
    smallest = Problem(
        replace(request, criterion="D") if request.is_robust else request,
        len(request.done) + (request.blocks or 1),
    )
    return max(
        len(columns) - int(np.linalg.matrix_rank(columns.matrix(request.done)))
        for columns in smallest.columns
    )


def most_runs(request: DesignRequest) -> int:
    """The most runs whose model matrices fit easily in memory."""
    if request.is_robust:
        size = len(robust_prior(request.components)[0]) + request.parameters(1)
        return _MOST_RUNS_KRIGED if size > MAX_PARAMETERS else min(MAX_RUNS, _MAX_ENTRIES // size)
    return min(MAX_RUNS, _MAX_ENTRIES // (request.most_parameters * len(request.models)))


def check_runs(request: DesignRequest, runs: int) -> None:
    least, reason = least_runs(request)
    if runs < least:
        in_all = " in all," if len(request.done) else ","
        raise InputError(
            f"{reason} So it needs at least {least} runs{in_all} not {runs}.{_fewer(request, runs)}"
        )
    if runs > (most := most_runs(request)):
        what = "criterion" if request.is_robust else "model"
        raise InputError(
            f"Designs are built with up to {most:,} runs for this {what}, not {runs:,}."
        )


def _fewer(request: DesignRequest, runs: int) -> str:
    """How to get a design that is too small for the model, if there is a way."""
    if not request.needs_model or request.strength or runs < max(2, len(request.done) + 1):
        return ""
    if request.components > MOST_COMPONENTS:
        return (
            f" For fewer, try {option('model', 'linear-position')} or {option('williams', True)}."
        )
    return " For a model-robust design of fewer runs, name no model or criterion."
