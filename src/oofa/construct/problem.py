"""A request with its number of runs, as model matrices and an objective.

Each run is a vector of places, all counted from 0: the position of each component, the level of
each factor, and the block. Factors and blocks are then columns of the same form as a model's.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from oofa.construct.exchange.objective import Objective, Target
from oofa.construct.factors import all_settings, contrasts, main_effects
from oofa.construct.feasible import FeasibleModel, fixed_groups
from oofa.construct.request import Request
from oofa.construct.variances import precisions
from oofa.errors import InputError
from oofa.models import Columns
from oofa.models.columns import Term
from oofa.orders import Floats, Ints, invert

MAX_RUNS = 100_000
_MAX_ENTRIES = 30_000_000
_ENTRIES_AT_ONCE = 1 << 20


@dataclass(frozen=True, eq=False)
class Terms:
    """One model's columns: those of order, then of factors, then the contrasts of blocks.

    `moments` and `means` cover all but the blocks, over feasible orders crossed with settings.
    """

    feasible: FeasibleModel
    columns: Columns
    moments: Floats
    means: Floats

    def loss(self, criterion: str) -> Floats | None:
        """L such that the criterion is tr(L M^-1); None for D."""
        spread = self.moments - np.outer(self.means, self.means)
        return {"A": np.eye(len(spread)), "I": self.moments, "apv": spread}.get(criterion)


class Problem:
    """`runs` counts the runs already done, which come first and never change."""

    def __init__(self, request: Request, runs: int) -> None:
        self.request, self.runs = request, runs
        self.new_runs = runs - len(request.done)
        split = np.arange(self.new_runs) * (request.blocks or 1) // self.new_runs
        self.new_blocks = request.done_blocks + split
        self.blocks = np.concatenate([request.done[:, -1], self.new_blocks])
        coded = contrasts(request.all_blocks)
        self._block_contrasts = coded - coded[self.blocks].mean(axis=0)
        self.terms = tuple(self._terms(feasible) for feasible in request.feasible)

    @cached_property
    def objective(self) -> Objective:
        """Blocks take part in the inverse but not in the loss: they are held at their mean."""
        coded = self._block_contrasts[self.blocks]
        of_blocks = coded.T @ coded / self.runs
        targets = []
        for terms, weight in zip(self.terms, self.request.weights, strict=True):
            loss = terms.loss(self.request.criterion)
            padded = None if loss is None else _diagonal(loss, 0 * of_blocks)
            targets.append(Target(_diagonal(terms.moments, of_blocks), padded, weight))
        return Objective(targets)

    @cached_property
    def uniform_is_optimal(self) -> bool:
        """Whether no design can beat equal weight on all feasible runs.

        Relabelling within fixed groups takes any feasible order to any other and leaves D, I and
        apv as they are. They are convex, so the average over relabellings is best. A depends on
        the coding, and is unchanged only where relabelling permutes the columns with signs.
        """
        request = self.request
        signed = all(model.name in ("pwo", "tapered") for model in request.models)
        symmetric = fixed_groups(request.precedence) is not None and not request.variances
        exact = all(feasible.exact for feasible in request.feasible)
        return symmetric and exact and (signed or request.criterion != "A")

    @property
    def floor(self) -> float:
        """The least possible objective, where it is known."""
        return self.objective.reference_value() if self.uniform_is_optimal else -np.inf

    def is_proven_optimal(self, places: Ints) -> bool:
        """Whether M equals an optimal M0, entry by entry, for every model and with any blocks."""
        rows = self.rows(places)
        gaps = (
            target.relative_moments(rows[:, index]) - np.eye(len(target.moments))
            for index, target in enumerate(self.objective.targets)
        )
        return self.uniform_is_optimal and all(abs(gap).max() < 1e-9 for gap in gaps)

    def rows(self, places: Ints) -> Floats:
        """(..., N, K, P): each run's row in each model, over the run's standard deviation."""
        width = max(len(terms.columns) for terms in self.terms)
        rows = np.zeros((*places.shape[:-1], len(self.terms), width))
        for index, terms in enumerate(self.terms):
            rows[..., index, : len(terms.columns)] = terms.columns.matrix(places)
        if self.request.variances:
            rows *= np.sqrt(self.precisions(places))[..., None, None]
        return rows

    def other_columns(self, places: Ints) -> Floats:
        """The contrasts of the factors and of the blocks."""
        settings = places[:, self.request.components : -1]
        return np.hstack(
            [main_effects(self.request.factors, settings), self._block_contrasts[places[:, -1]]]
        )

    def precisions(self, places: Ints) -> Floats:
        return precisions(self.request.variances, places[..., : self.request.components])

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

    def _terms(self, feasible: FeasibleModel) -> Terms:
        request, order = self.request, feasible.columns
        coded = [*(factor.contrasts for factor in request.factors), self._block_contrasts]
        tables = list(order.tables)
        lookups = []
        for place, columns in enumerate(coded, start=request.components):
            lookups += [(len(tables) + index, place, place) for index in range(columns.shape[1])]
            tables += [np.diag(column) for column in columns.T]
        if not lookups:
            return Terms(feasible, order, feasible.moments, feasible.means)

        crossed = request.factor_columns if request.factor_interactions else 0
        own = [list(map(tuple, factors)) for factors in order.factors.tolist()]
        products = own + [[*factors, lookup] for lookup in lookups[:crossed] for factors in own]
        products += [[lookup] for lookup in lookups[crossed:]]
        side = max(map(len, tables))
        padded = [np.pad(table, (0, side - len(table))) for table in tables[1:]]
        moments = _diagonal(
            np.kron(np.eye(1 + crossed), feasible.moments).astype(np.float64),
            np.eye(request.factor_columns - crossed),
        )
        means = np.pad(feasible.means, (0, len(moments) - len(order)))
        return Terms(
            feasible, Columns.of(padded, [Term("", tuple(p)) for p in products]), moments, means
        )


def _diagonal(upper: Floats, lower: Floats) -> Floats:
    corner = np.zeros((len(upper), len(lower)))
    return np.block([[upper, corner], [corner.T, lower]])


def least_runs(request: Request) -> tuple[int, str]:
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


def _missing_rank(request: Request) -> int:
    """How many parameters the runs already done leave inestimable, in the worst model."""
    smallest = Problem(request, len(request.done) + (request.blocks or 1))
    return max(
        len(terms.columns) - int(np.linalg.matrix_rank(terms.columns.matrix(request.done)))
        for terms in smallest.terms
    )


def most_runs(request: Request) -> int:
    """The most runs whose model matrices fit easily in memory."""
    return min(MAX_RUNS, _MAX_ENTRIES // (request.most_parameters * len(request.models)))


def check_runs(request: Request, runs: int) -> None:
    least, reason = least_runs(request)
    if runs < least:
        in_all = " in all," if len(request.done) else ","
        raise InputError(f"{reason} So it needs at least {least} runs{in_all} not {runs}.")
    if runs > (most := most_runs(request)):
        raise InputError(
            f"Designs are built with up to {most:,} runs for this model, not {runs:,}."
        )
