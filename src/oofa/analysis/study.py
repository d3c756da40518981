"""`Study`: the measured runs of one experiment, and how a model of the order is fitted to them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from oofa.analysis.component_groups import ComponentGroups
from oofa.models import Columns, Model, terms
from oofa.orders import Bools, Floats, Ints
from oofa.regression.adjustment import Adjustment, joined
from oofa.regression.anova import Variation
from oofa.regression.comparison import FTest, f_test
from oofa.regression.diagnostics import resolution
from oofa.regression.least_squares import (
    AliasedError,
    Fit,
    Regressors,
    least_squares,
    residual_sum_of_squares,
    weighted,
)
from oofa.regression.measurements import Measurements
from oofa.regression.response import Goal, Transform
from oofa.regression.span import Span, independent_columns
from oofa.rules import Precedence, Variance, relative_variances

_MOST_COLUMNS_IN_VAIN = 1500  # a model this large, with more columns than runs, is never built


@dataclass(frozen=True, eq=False)
class OrderFit:
    """A fit whose first columns are functions of the order; blocks and factors follow.

    With those held where predictions hold them, a run whose order gives the values x of `columns`
    has the row `x @ slopes + held` in the model matrix.
    """

    columns: Columns
    fit: Fit
    slopes: Floats = field(repr=False)
    held: Floats = field(repr=False)

    def rows(self, positions: Ints) -> Floats:
        """The rows of the model matrix at which these runs are predicted."""
        own = self.columns.matrix(positions)
        rest = own @ self.slopes[:, own.shape[1] :] + self.held[own.shape[1] :]
        return np.hstack([own, rest])


@dataclass(frozen=True, eq=False)
class Study:
    """`positions` (n, units) count from 0 and have a row for each measured response."""

    space: ComponentGroups
    positions: Ints
    measurements: Measurements
    allowed: Precedence  # the orders that may be recommended
    weights: Floats  # the reciprocal of each response's relative variance
    variances: tuple[Variance, ...] = ()  # the rules behind the weights, if they are known
    transform: Transform = field(default_factory=Transform)
    crossed: tuple[Adjustment, ...] = ()  # the factors on which the effects of order may depend
    noise_free: bool = False
    has_variance_column: bool = False

    @cached_property
    def response(self) -> Floats:
        """On the scale of the analysis."""
        return self.transform.forward(self.measurements.response)

    def scaled(self, goal: Goal) -> Goal:
        """The goal on the scale of the analysis."""
        if goal.target is None:
            return goal
        return replace(goal, target=float(self.transform.forward(goal.target)))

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
        return self.weights / self.mean_weight

    def variances_of(self, positions: Ints) -> Floats:
        """The relative variance of new runs. Without its rules, that of the runs with the same
        order, or else the mean of all."""
        if self.variances or not self.is_weighted:
            return relative_variances(self.variances, positions)
        known = dict(zip(map(tuple, self.positions.tolist()), 1 / self.weights, strict=True))
        usual = np.mean(1 / self.weights)
        return np.array([known.get(tuple(run), usual) for run in positions.tolist()])

    @property
    def process_factors(self) -> tuple[Adjustment, ...]:
        return self.measurements.process_factors

    @property
    def at_setting(self) -> Bools:
        """Whether each response was measured at the levels at which predictions are held."""
        matches = np.ones(len(self.response), dtype=np.bool_)
        for each in self.measurements.adjustments:
            if each.levels and each.held.any():
                matches &= (each.regressors.matrix == each.held).all(axis=1)
        return matches

    def at(self, levels: Mapping[str, str]) -> "Study":
        """The same runs, with predictions held at these levels of the factors."""

        def held(factor: Adjustment) -> Adjustment:
            if factor.name not in levels:
                return factor
            return replace(
                factor, held=factor.level_rows()[factor.levels.index(levels[factor.name])]
            )

        data = replace(self.measurements, factors=tuple(map(held, self.measurements.factors)))
        return replace(self, measurements=data, crossed=tuple(map(held, self.crossed)))

    def take(self, kept: Ints) -> "Study":
        """Only these responses."""

        def cut(each: Adjustment) -> Adjustment:
            regressors = Regressors(each.regressors.terms, each.regressors.matrix[kept])
            return replace(each, regressors=regressors)

        whole = self.measurements
        data = replace(
            whole,
            response=whole.response[kept],
            runs=whole.runs[kept],
            block=None if whole.block is None else cut(whole.block),
            factors=tuple(map(cut, whole.factors)),
        )
        return replace(
            self,
            positions=self.positions[kept],
            measurements=data,
            weights=self.weights[kept],
            crossed=tuple(map(cut, self.crossed)),
        )

    @property
    def has_ties(self) -> bool:
        return bool((self.positions.max(axis=1) < self.space.size - 1).any())

    @property
    def broken(self) -> int:
        """How many responses come from runs that break the rules."""
        precedence = self.space.precedence
        earlier, later = np.nonzero(precedence.before & ~precedence.parallel)
        return int((self.positions[:, earlier] > self.positions[:, later]).any(axis=1).sum())

    @cached_property
    def spread(self) -> float:
        """The standard deviation of the responses, on their own scale."""
        return float(self.measurements.response.std())

    @property
    def rounding(self) -> float:
        """The step to which responses seem to be rounded, on the scale of the analysis."""
        own = self.measurements.response
        return (
            0.0 if self.noise_free else resolution(own) * float(self.response.std()) / self.spread
        )

    @cached_property
    def tolerance(self) -> float:
        """Predictions that differ by no more than this are tied."""
        return float(1e-9 * np.ptp(self.response) + 1e-13 * abs(self.response).max())

    @cached_property
    def _adjustment(self) -> tuple[Regressors, Floats]:
        return joined(self.measurements.adjustments, len(self.response))

    @cached_property
    def nuisance(self) -> tuple[Floats, Floats]:
        """The constant, blocks and factors: their columns, and where predictions hold them."""
        regressors, held = self._adjustment
        return np.insert(regressors.matrix, 0, 1.0, axis=1), np.insert(held, 0, 1.0)

    def regressors(self, columns: Columns) -> Regressors:
        """The model matrix of these columns, with the blocks and factors."""
        own = Regressors(tuple(columns.terms(self.space.names)), columns.matrix(self.positions))
        return own + self._adjustment[0]

    def columns(self, model: Model, listed: Sequence[str] = ()) -> Columns:
        """The columns of a model, or the `listed` terms, less any that the rules make redundant."""
        if listed:
            numbers = [unit[0] + 1 for unit in self.space.members]
            return self._free_columns(
                terms.parse_terms(listed, model, self.space.names, numbers), False
            )
        size, runs = model.parameters(self.space.size), len(self.response)
        if size > max(runs, _MOST_COLUMNS_IN_VAIN):
            raise AliasedError(
                f"These {runs} runs cannot estimate the model '{model.name}':"
                f" it has {size:,} parameters."
            )
        columns = model.columns(self.space.size)
        if self.has_ties and not model.has_constant:  # A tie breaks the sum that implies it.
            columns = terms.join([terms.constant(self.space.size), columns])
        return self._free_columns(columns, self.has_ties and not model.has_constant)

    def _free_columns(self, columns: Columns, redundant: bool) -> Columns:
        """Drop the columns that add nothing to the others on any run, made or feasible.

        No design could estimate them, and no prediction needs them. Without rules there are none,
        unless the caller says that some may be `redundant`.
        """
        precedence = self.space.precedence
        if precedence.is_free and not redundant:
            return columns
        across = precedence.parallel[columns.factors[..., 1], columns.factors[..., 2]].any(axis=1)
        columns = terms.take(columns, np.flatnonzero(~across))
        if Span.of(columns.matrix(self.positions)).rank == len(columns):
            return columns
        runs = np.vstack([self.positions, self.space.varied_positions(1000 + 3 * len(columns))])
        return terms.take(columns, independent_columns(columns.matrix(runs)))

    def fit(self, name: str, columns: Columns) -> OrderFit:
        regressors, identity = self.regressors(columns), np.eye(len(columns))
        slopes: list[Floats] = [identity, np.zeros((len(columns), len(self._adjustment[1])))]
        held = [np.zeros(len(columns)), self._adjustment[1]]
        if self.crossed:
            own = regressors.take(range(len(columns)))
            means = own.matrix.mean(axis=0)
            with_constant = np.column_stack([np.ones(len(own.matrix)), own.matrix])
            varying = [column - 1 for column in independent_columns(with_constant)[1:]]
            # Centred, so that a factor's own terms stay its effect on the average order.
            centred = Regressors(own.terms, own.matrix - means).take(varying)
            factors, setting = joined(self.crossed, len(own.matrix))
            regressors += centred.times(factors)
            slopes.append(np.asarray(np.kron(identity[:, varying], setting)))
            held.append(-np.kron(means[varying], setting))
        fit = least_squares(name, regressors, self.response, self.fit_weights)
        return OrderFit(columns, fit, np.hstack(slopes), np.concatenate(held))

    @cached_property
    def baseline(self) -> Span:
        """The constant, the blocks and the factors, weighted."""
        return Span.of(weighted(self.nuisance[0], self.fit_weights))

    @cached_property
    def baseline_rss(self) -> float:
        response = weighted(self.response, self.fit_weights)
        return residual_sum_of_squares(self.baseline.residuals(response), response)

    def order_test(self, fit: Fit) -> FTest:
        """Whether a fit explains more than the blocks and factors alone."""
        left = self.baseline_rss
        return f_test(left - fit.rss, fit.parameters - self.baseline.rank, fit.rss, fit.error_df)

    @cached_property
    def pure_error(self) -> Variation:
        return self.measurements.pure_error(self.response, self.positions, self.fit_weights)
