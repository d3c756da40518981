"""`Observations`: the measured responses of an experiment, of orders alone or of mixtures."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property, partial
from itertools import combinations
from pathlib import Path
from typing import Any, Self

import numpy as np

from oofa.analysis.responses import StepEffects
from oofa.experiment import Experiment
from oofa.io import headings
from oofa.io.text_table import TextTable
from oofa.orders import Bools, Floats, Ints
from oofa.regression.adjustment import Adjustment, Contrasts, joined
from oofa.regression.anova import Variation, pure_error
from oofa.regression.comparison import FTest, added_f
from oofa.regression.diagnostics import resolution
from oofa.regression.least_squares import (
    Regressors,
    products_of,
    residual_sum_of_squares,
    total_sum_of_squares,
    weighted,
)
from oofa.regression.response import Goal, Transform
from oofa.regression.span import Span

Points = np.ndarray[Any, Any]
"""Rows at which a response is measured or predicted: the positions of an order, or for a mixture
its shares and then its positions."""


@dataclass(frozen=True)
class Control:
    """Rows that have no order. `label` is the word in its place, if any. The `mean` response is
    adjusted to the blocks, factors and covariates at which predictions are made."""

    label: str
    rows: tuple[int, ...]
    mean: float


@dataclass(frozen=True, eq=False, kw_only=True)
class Observations:
    """One entry for each response that was measured, with the terms to adjust it for.

    Each kind of analysis has a subclass that adds what its models need.
    """

    experiment: Experiment
    titles: tuple[str, ...]  # of the columns of responses
    observed: Floats  # on the response's own scale
    runs: Ints  # the index of each response's run
    positions: Ints
    weights: Floats  # the reciprocal of each response's relative variance
    block: Adjustment | None
    factors: tuple[Adjustment, ...]  # process factors, then covariates
    missing: tuple[tuple[int, str], ...]  # each run without a response, and any replicate's name
    notes: tuple[str, ...]  # on which columns were used
    unused: tuple[str, ...] = ()  # the headings of columns without a role
    spare: tuple[Adjustment, ...] = ()  # the terms that those columns could supply
    controls: tuple[Control, ...] = ()
    steps: StepEffects | None = None
    unit: str | None = None  # the column of batches, if each response is the mean of one
    on_batches: str = ""  # a sentence that says so
    transform: Transform = field(default_factory=Transform)
    noise_free: bool = False

    def as_keywords(self) -> dict[str, Any]:
        """The fields, from which to make a subclass."""
        return {each.name: getattr(self, each.name) for each in fields(self)}

    @property
    def name(self) -> str:
        return "/".join(self.titles)

    @property
    def components(self) -> tuple[str, ...]:
        """The name of each column of `positions`."""
        return self.experiment.names

    @property
    def points(self) -> Points:
        shares = self.experiment.shares
        return self.positions if shares is None else np.hstack([shares[self.runs], self.positions])

    def place(self, index: int) -> str:
        """Where one response comes from, such as "run 23 (row 24)"."""
        run = int(self.runs[index])
        if self.unit is None:
            return run_name(self.experiment, run)
        return f"the {self.unit} of {row_of(self.experiment, run)}"

    def pair_signs(self, first: int, second: int) -> Floats:
        """The PWO column of two components: 1 where `first` goes in earlier, -1 where later, and 0
        where a blend lacks either."""
        steps = self.positions[:, [first, second]]
        has_both = self.experiment.shares is None or steps.all(axis=1)
        return np.asarray(np.sign(steps[:, 1] - steps[:, 0]) * has_both, dtype=np.float64)

    @cached_property
    def all_pair_signs(self) -> Floats:
        pairs = combinations(range(self.positions.shape[1]), 2)
        return np.column_stack([self.pair_signs(*pair) for pair in pairs])

    def take(self, kept: Ints) -> Self:
        """Only these responses."""

        def cut(each: Adjustment) -> Adjustment:
            regressors = Regressors(each.regressors.terms, each.regressors.matrix[kept])
            return replace(each, regressors=regressors)

        return replace(
            self,
            observed=self.observed[kept],
            runs=self.runs[kept],
            positions=self.positions[kept],
            weights=self.weights[kept],
            block=None if self.block is None else cut(self.block),
            factors=tuple(map(cut, self.factors)),
            spare=tuple(map(cut, self.spare)),
        )

    # The scale of the analysis

    @cached_property
    def response(self) -> Floats:
        """The observed responses after the transform."""
        return self.transform.forward(self.observed)

    def scaled(self, goal: Goal) -> Goal:
        """The goal with its target transformed."""
        if goal.target is None:
            return goal
        self.transform.check_target(goal.target)
        return replace(goal, target=float(self.transform.forward(goal.target)))

    @cached_property
    def spread(self) -> float:
        """The standard deviation of the responses, on their own scale."""
        return float(self.observed.std())

    @property
    def rounding(self) -> float:
        """The step to which responses seem to be rounded, on the scale of the analysis."""
        if self.noise_free:
            return 0.0
        return resolution(self.observed) * float(self.response.std()) / self.spread

    @cached_property
    def tolerance(self) -> float:
        """Predictions that differ by no more than this are tied."""
        return float(1e-9 * np.ptp(self.response) + 1e-13 * abs(self.response).max())

    def r_squared(self, residuals: Floats) -> float:
        """The share of the weighted variation about the mean that a fit explains."""
        total = total_sum_of_squares(self.response, self.weights)
        return 1 - float(self.weights @ residuals**2) / total

    # Unequal variances

    @property
    def is_weighted(self) -> bool:
        return bool((self.weights != 1).any())

    @property
    def fit_weights(self) -> Floats | None:
        return self.weights if self.is_weighted else None

    @property
    def mean_weight(self) -> float:
        return float(self.weights.mean())

    @property
    def unit_weights(self) -> Floats:
        """The weights scaled to a mean of 1."""
        return self.weights / self.mean_weight

    def variances_of(self, points: Points) -> Floats:
        """The relative variance of new runs: that of an equal run, or else the mean of all."""
        if not self.is_weighted:
            return np.ones(len(points))
        known = dict(zip(map(tuple, self.points.tolist()), 1 / self.weights, strict=True))
        usual = np.mean(1 / self.weights)
        return np.array([known.get(tuple(run), usual) for run in points.tolist()])

    # Blocks, factors and covariates

    @property
    def process_factors(self) -> tuple[Adjustment, ...]:
        """The factors that have two or more levels."""
        return tuple(factor for factor in self.factors if len(factor.levels) > 1)

    @property
    def adjustments(self) -> tuple[Adjustment, ...]:
        return self.factors if self.block is None else (self.block, *self.factors)

    @cached_property
    def contrasts(self) -> Contrasts:
        return Contrasts.of(self.process_factors, len(self.observed))

    @cached_property
    def process(self) -> Regressors:
        """The columns of the blocks, factors and covariates."""
        return joined(self.adjustments, len(self.observed))[0]

    @cached_property
    def held(self) -> Floats:
        """The values of those columns at which predictions are made."""
        return joined(self.adjustments, len(self.observed))[1]

    @cached_property
    def nuisance(self) -> Floats:
        """The constant, and then those columns."""
        return np.insert(self.process.matrix, 0, 1.0, axis=1)

    @cached_property
    def baseline(self) -> Span:
        """The span of the weighted nuisance columns: the model in which order has no effect."""
        return Span.of(weighted(self.nuisance, self.fit_weights))

    @cached_property
    def baseline_rss(self) -> float:
        response = weighted(self.response, self.fit_weights)
        return residual_sum_of_squares(self.baseline.residuals(response), response)

    @cached_property
    def pairwise(self) -> Span:
        """The span of the baseline and the pairs, and in a mixture of a quadratic in the shares."""
        columns = self.all_pair_signs
        if self.experiment.shares is not None:
            shares = self.experiment.shares[self.runs]
            columns = np.hstack([products_of(shares, shares), columns])
        return self.baseline.extended(weighted(columns, self.fit_weights))[0]

    def test_of(self, columns: Floats, after: Span) -> FTest:
        """Whether these columns explain some of what a span of weighted columns leaves."""
        weights = self.fit_weights
        return added_f(weighted(self.response, weights), after, weighted(columns, weights))

    @property
    def at_setting(self) -> Bools:
        """Whether each response was measured at the levels at which predictions are made."""
        matches = np.ones(len(self.observed), dtype=np.bool_)
        for each in self.adjustments:
            if each.levels and each.held.any():
                matches &= (each.regressors.matrix == each.held).all(axis=1)
        return matches

    def at(self, levels: Mapping[str, str]) -> Self:
        """The same runs, with predictions made at these levels of the factors."""

        def held(factor: Adjustment) -> Adjustment:
            if factor.name not in levels:
                return factor
            row = factor.levels.index(levels[factor.name])
            return replace(factor, held=factor.level_rows()[row])

        return replace(self, factors=tuple(map(held, self.factors)))

    @property
    def treatments(self) -> Floats:
        """Each response's point, factors and covariates. Equal rows are replicates."""
        return np.hstack([self.points.round(9), joined(self.factors, len(self.observed))[0].matrix])

    @cached_property
    def pure_error(self) -> Variation:
        """From replicates within a block, or else from replicates across blocks."""
        error = partial(pure_error, self.response, weights=self.fit_weights)
        if self.block is None:
            return error(self.treatments)
        within = error(np.hstack([self.treatments, self.block.regressors.matrix]))
        return within if within.df else error(self.treatments, self.block.regressors.matrix)


def row_of(experiment: Experiment, run: int) -> str:
    """Where a run stands, in few words: the file is named only if there are several."""
    table, row = experiment._locate(run)
    if not table.grid.rows:
        return f"run {run + 1}"
    file = f" of {Path(table.source).name}" if experiment.tables[1:] else ""
    return f"row {table.lines[row]}{file}"


def run_name(experiment: Experiment, run: int) -> str:
    """A run by the number on its sheet, or else by counting, and by its row."""
    table, row = experiment._locate(run)
    if not table.grid.rows:
        return f"run {run + 1}"
    return f"run {run_numbers(table)[row] or row + 1} ({row_of(experiment, run)})"


def run_numbers(table: TextTable) -> list[str]:
    """The number that a sheet gives each of its runs, or empty texts if it gives none."""
    column = next((c for c, title in enumerate(table.header) if headings.is_run(title)), None)
    return [""] * len(table) if column is None else table.texts(column)
