"""`Study`: the measured runs of one experiment, and how a model of the order is fitted to them."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from oofa.analysis.component_groups import ComponentGroups
from oofa.analysis.observations import Observations, row_of
from oofa.assess.coverage import untried_steps
from oofa.errors import InputError
from oofa.io import headings
from oofa.models import Columns, Model, terms
from oofa.orders import Bools, Floats, Ints, invert
from oofa.regression.adjustment import Adjustment, joined
from oofa.regression.comparison import FTest, f_test
from oofa.regression.least_squares import (
    AliasedError,
    Fit,
    Regressors,
    least_squares,
)
from oofa.regression.span import Span, independent_columns
from oofa.rules import Precedence, Variance, fixed_pairs, parse_variances, relative_variances
from oofa.vocabulary import phrase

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


@dataclass(frozen=True, eq=False, kw_only=True)
class Study(Observations):
    """The observations of an experiment on orders. `positions` count from 0, and have a column for
    each of the `groups` of components."""

    groups: ComponentGroups
    allowed: Precedence  # the orders that may be recommended
    variances: tuple[Variance, ...] = ()  # the rules behind the weights, if they are known
    interacting: tuple[str, ...] = ()  # the factors on which the effects of order may depend

    @classmethod
    def of(cls, data: Observations) -> "Study":
        experiment = data.experiment
        names = experiment.names
        unused = set(experiment.columns) - {factor.name for factor in data.factors}
        if experiment.shares is not None or set(map(headings.share_heading, names)) <= unused:
            use = phrase(python="mixture.analyse", command="'oofa mixture analyse'")
            raise InputError(f"These runs have shares, so they are a mixture's: use {use}.")
        if not experiment.present.all():
            run, component = np.argwhere(~experiment.present)[0]
            raise InputError(f"In {row_of(experiment, run)}, {names[component]} is never added.")
        groups = ComponentGroups.of(names, data.positions, experiment.precedence)
        variances = tuple(
            replace(each, condition=groups.between(each.condition))
            for each in parse_variances(experiment.variances, names)
        )
        fields = replace(data, positions=groups.positions(data.positions)).as_keywords()
        return cls(**fields, groups=groups, allowed=groups.precedence, variances=variances)

    def in_sequence(self) -> "Study":
        """With parallel groups one after the other, as in the orders that are predicted. How the
        runs interleaved them means nothing, but would enter the features of steps."""
        if self.has_ties or self.broken:
            return self
        orders = self.groups.precedence.in_sequence(invert(self.positions))
        return replace(self, positions=invert(orders))

    @property
    def unvaried(self) -> Bools:
        """The pairs that no run has the other way round, and on which the rules are silent."""
        rules = self.groups.precedence
        return fixed_pairs(self.positions) & ~(rules.before | rules.before.T | rules.parallel)

    @property
    def untried(self) -> Bools:
        """(components, steps): where an allowed order has the component, but no run does."""
        if self.has_ties or self.allowed.parallel.any():
            return np.zeros_like(self.allowed.before)
        return untried_steps(invert(self.positions), self.allowed)

    @property
    def gaps(self) -> Bools | None:
        """The `untried` steps if they are few. Where they are many, the runs are simply few."""
        return self.untried if 0 < self.untried.sum() <= self.groups.size else None

    def without_extrapolation(self) -> "Study":
        """Allow no order that reverses a pair which never varied, if such orders can be counted."""
        if not self.unvaried.any():
            return self
        allowed = self.groups.holding(self.unvaried)
        try:
            allowed.count()
        except InputError:
            return self
        return replace(self, allowed=allowed)

    @property
    def components(self) -> tuple[str, ...]:
        return self.groups.names

    @property
    def crossed(self) -> tuple[Adjustment, ...]:
        return tuple(factor for factor in self.process_factors if factor.name in self.interacting)

    def variances_of(self, points: Ints) -> Floats:
        if self.variances:
            return relative_variances(self.variances, points)
        return super().variances_of(points)

    @property
    def has_ties(self) -> bool:
        return bool((self.positions.max(axis=1) < self.groups.size - 1).any())

    @property
    def broken(self) -> int:
        """How many responses come from runs that break the rules."""
        return int((~self.groups.obeys(self.positions)).sum())

    def regressors(self, columns: Columns) -> Regressors:
        """The model matrix of these columns, with the blocks and factors."""
        own = Regressors(tuple(columns.terms(self.groups.names)), columns.matrix(self.positions))
        return own + self.process

    def columns(self, model: Model, listed: Sequence[str] = ()) -> Columns:
        """The columns of a model, or the `listed` terms, less any that the rules make redundant."""
        if listed:
            numbers = [unit[0] + 1 for unit in self.groups.members]
            return self._free_columns(
                terms.parse_terms(listed, model, self.groups.names, numbers), False
            )
        size, runs = model.parameters(self.groups.size), len(self.response)
        if size > max(runs, _MOST_COLUMNS_IN_VAIN):
            raise AliasedError(
                f"These {runs} runs cannot estimate the model '{model.name}':"
                f" it has {size:,} parameters."
            )
        columns = model.columns(self.groups.size)
        if self.has_ties and not model.has_constant:  # A tie breaks the sum that implies it.
            columns = terms.join([terms.constant(self.groups.size), columns])
        return self._free_columns(columns, self.has_ties and not model.has_constant)

    def _free_columns(self, columns: Columns, redundant: bool) -> Columns:
        """Drop the columns that add nothing to the others on any run, made or feasible.

        No design could estimate them, and no prediction needs them. Without rules there are none,
        unless the caller says that some may be `redundant`.
        """
        precedence = self.groups.precedence
        if precedence.is_free and not redundant:
            return columns
        across = precedence.parallel[columns.factors[..., 1], columns.factors[..., 2]].any(axis=1)
        columns = terms.take(columns, np.flatnonzero(~across))
        if Span.of(columns.matrix(self.positions)).rank == len(columns):
            return columns
        runs = np.vstack([self.positions, self.groups.varied_positions(1000 + 3 * len(columns))])
        return terms.take(columns, independent_columns(columns.matrix(runs)))

    def fit(self, name: str, columns: Columns) -> OrderFit:
        regressors, identity = self.regressors(columns), np.eye(len(columns))
        slopes: list[Floats] = [identity, np.zeros((len(columns), len(self.held)))]
        held = [np.zeros(len(columns)), self.held]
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

    def order_test(self, fit: Fit) -> FTest:
        """Whether a fit explains more than the blocks and factors alone."""
        left = self.baseline_rss
        return f_test(left - fit.rss, fit.parameters - self.baseline.rank, fit.rss, fit.error_df)
