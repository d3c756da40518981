"""`Study`: the measured runs of one experiment, and how a model of the order is fitted to them."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from oofa.analysis.space import Space
from oofa.models import Columns, Model, terms
from oofa.orders import Floats, Ints
from oofa.regression.adjustment import Adjustment, joined
from oofa.regression.anova import Variation, pure_error
from oofa.regression.comparison import FTest, f_test
from oofa.regression.least_squares import (
    AliasedError,
    Fit,
    Regressors,
    least_squares,
    residual_sum_of_squares,
)
from oofa.regression.measurements import Measurements
from oofa.regression.span import Span, independent_columns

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

    space: Space
    positions: Ints
    measurements: Measurements
    crossed: tuple[Adjustment, ...] = ()  # the factors on which the effects of order may depend

    @property
    def response(self) -> Floats:
        return self.measurements.response

    @property
    def has_ties(self) -> bool:
        return bool((self.positions.max(axis=1) < self.space.size - 1).any())

    @property
    def broken(self) -> int:
        """How many responses come from runs that break the rules."""
        precedence = self.space.precedence
        earlier, later = np.nonzero(precedence.before & ~precedence.parallel)
        return int((self.positions[:, earlier] > self.positions[:, later]).any(axis=1).sum())

    @property
    def tolerance(self) -> float:
        """Predictions that differ by no more than this are tied."""
        return float(1e-9 * np.ptp(self.response) + 1e-13 * abs(self.response).max())

    @cached_property
    def _adjustment(self) -> tuple[Regressors, Floats]:
        return joined(self.measurements.adjustments, len(self.response))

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
        fit = least_squares(name, regressors, self.response)
        return OrderFit(columns, fit, np.hstack(slopes), np.concatenate(held))

    @cached_property
    def baseline(self) -> Span:
        """The constant, the blocks and the factors."""
        return Span.of(self.regressors(terms.constant(self.space.size)).matrix)

    def order_test(self, fit: Fit) -> FTest:
        """Whether a fit explains more than the blocks and factors alone."""
        left = residual_sum_of_squares(self.baseline.residuals(self.response), self.response)
        return f_test(left - fit.rss, fit.parameters - self.baseline.rank, fit.rss, fit.error_df)

    @cached_property
    def pure_error(self) -> Variation:
        """From runs alike in order, factors and block, or else from repeats across blocks."""
        factors = joined(self.measurements.factors, len(self.response))[0].matrix
        settings, block = np.hstack([self.positions, factors]), self.measurements.block
        if block is None:
            return pure_error(self.response, settings)
        within = pure_error(self.response, np.hstack([settings, block.regressors.matrix]))
        return within if within.df else pure_error(self.response, settings, block.regressors.matrix)
