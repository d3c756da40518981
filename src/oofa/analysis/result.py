"""`Analysis`: everything that `analyse` finds."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any, Literal, get_args

import oofa.report
from oofa.analysis.bayesian import BayesianFit
from oofa.analysis.best import (
    OrderSearch,
    Prediction,
    Predictor,
    RankedOrder,
    predictions,
)
from oofa.analysis.contenders import Contenders
from oofa.analysis.diagnostics import Checks
from oofa.analysis.effects import LevelEffect, PairEffect, position_means, position_surface
from oofa.analysis.follow_up import further_orders, further_sheet
from oofa.analysis.model_fits import Average, ModelFit
from oofa.analysis.modelling import Selection, TaperScore
from oofa.analysis.observations import Control, Observations, row_of
from oofa.analysis.responses import StepEffects
from oofa.analysis.study import Study
from oofa.errors import InputError, unknown_name
from oofa.experiment.sheet_files import RunSheet
from oofa.orders import Bools, Floats, invert
from oofa.regression.anova import AnovaLine
from oofa.regression.comparison import NestedTest, VuongTest
from oofa.regression.response import Goal
from oofa.results import Report, Result, ResultList

Weighting = Literal["bayes", "aic", "aicc", "bic"]
MOST_SHOWN = 50_000  # best orders


def weighting_of(given: str | None) -> Weighting | None:
    """The option `weighting`, which may be written in any case."""
    known: dict[str, Weighting] = {name: name for name in get_args(Weighting)}
    if given is not None and str(given).casefold() not in known:
        raise unknown_name("weighting", str(given), known)
    return known.get(str(given).casefold())


@dataclass(frozen=True)
class LevelBest:
    """The best order at one setting of the factors, and the pairs on which its rivals agree."""

    setting: dict[str, str]
    best: RankedOrder
    shared: tuple[tuple[str, str], ...]


@dataclass(frozen=True, eq=False)
class Overlooked:
    """Unused columns that explain a `share` of the variation, and the analysis that allows for
    them as `factors` and `covariates`."""

    factors: tuple[str, ...]
    covariates: tuple[str, ...]
    share: float
    analysis: "Findings" = field(repr=False)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Findings(Result):
    """What the analyses of orders and of mixtures both report.

    `overlooked` holds any unused columns that explain much of the variation, with the analysis
    that allows for them.
    """

    alpha: float
    names: tuple[str, ...]
    rules: tuple[str, ...]
    order_p_value: float
    pairs: tuple[PairEffect, ...]
    levels: tuple[LevelEffect, ...]
    overlooked: Overlooked | None = None
    _study: Observations

    @property
    def response(self) -> str:
        """The name of the response."""
        return self._study.name

    @property
    def transform(self) -> str | None:
        """The scale of the analysis, if it is not the response's own."""
        return self._study.transform.name

    @property
    def left_out(self) -> tuple[str, ...]:
        """The places that have no response."""
        study = self._study
        return tuple(row_of(study.experiment, run) + (c and f" ({c})") for run, c in study.missing)

    @property
    def observed(self) -> Floats:
        """The responses that were used, run by run and then replicate by replicate."""
        return self._study.observed.copy()

    @property
    def unit(self) -> str | None:
        """The column of batches, if `observed` holds the mean of each."""
        return self._study.unit

    @property
    def unused_columns(self) -> tuple[str, ...]:
        """The headings of the columns that were given no role."""
        return self._study.unused

    @property
    def controls(self) -> tuple[Control, ...]:
        """The rows that were set aside for want of an order, with their mean responses."""
        return self._study.controls

    @property
    def step_effects(self) -> StepEffects | None:
        """The effect of the step itself, if each step has its own score."""
        return self._study.steps

    def to_dict(self) -> dict[str, Any]:
        """The part of the JSON that both analyses share."""
        names = (
            "left_out",
            "unit",
            "unused_columns",
            "controls",
            "step_effects",
            "levels",
            "notes",
        )
        found = self.overlooked
        return {
            "observations": len(self.observed),
            "response": self.response,
            "transform": self.transform,
            **{name: _plain(getattr(self, name)) for name in names},
            "overlooked": found and {**vars(found), "analysis": found.analysis.to_dict()},
        }

    def _refuse_forbidden(self, allowed: Bools, orders: Sequence[Sequence[int]]) -> None:
        if not allowed.all():
            order = ", ".join(self.names[c - 1] for c in orders[int(allowed.argmin())])
            raise InputError(f"The order {order} breaks the rules, so it has no prediction.")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Analysis(Findings):
    """The result of `analyse`. Print it for a summary in plain words.

    `best` comes from the Bayesian average that `bayes` describes, and the least-squares `models`
    are then only for comparison. If `bayes` is None, it comes from their weighted average.
    `coefficients` and `r_squared` belong to the first of them, whose name is `model`; `pairs`
    belong to `pair_model`. If none of those is significant, `screened_pairs` holds any that forward
    selection finds. `checks` holds the reasons for caution.

    Under a `transform`, predictions are on the response's own scale, while coefficients, effects
    and residuals are on the transformed one.
    """

    goal: Goal
    models: tuple[ModelFit, ...]
    weighting: Weighting
    bayes: BayesianFit | None
    skipped: dict[str, str]
    anova: tuple[AnovaLine, ...]
    nested_tests: tuple[NestedTest, ...]
    vuong_tests: tuple[VuongTest, ...]
    selection: Selection | None
    tapers: tuple[TaperScore, ...]
    pair_model: str | None
    screened_pairs: tuple[PairEffect, ...]
    best: tuple[RankedOrder, ...]
    by_level: tuple[LevelBest, ...]
    contenders: Contenders | None
    search: OrderSearch
    checks: Checks
    _study: Study
    _predictor: Predictor
    _models: Average

    def _report(self) -> Report:
        return oofa.report.analysis_tables.analysis_parts(self)

    @property
    def notes(self) -> tuple[str, ...]:
        """How the data were taken."""
        return tuple(oofa.report.analysis_summary.notes(self))

    @property
    def model(self) -> str:
        """The first least-squares model, or "bayes" if the runs can estimate none."""
        return self.models[0].name if self.models else "bayes"

    @property
    def coefficients(self) -> dict[str, float]:
        """The estimate of each term of that model."""
        return {row.term: row.estimate for each in self.models[:1] for row in each.terms}

    @property
    def residuals(self) -> Floats:
        """Each of the `observed` responses, less the averaged fit."""
        return self._predictor.residuals

    @property
    def r_squared(self) -> float:
        """The share of the variation about the mean that `model` explains."""
        if self.bayes is not None and not self.models:
            return self.bayes.r_squared
        return self.models[0].r_squared

    def position_means(self) -> dict[str, list[float]]:
        """The mean response when each component is added at each step.

        Returns
        -------
        dict of str to list of float
            Adjusted for blocks and factors, with nan where no run has the component at that step.
        """
        means = position_means(self._predictor)
        return dict(zip(self._study.groups.names, means.tolist(), strict=True))

    def position_surface(self, first: str | int, second: str | int) -> Floats:
        """The mean prediction for each pair of steps of two components.

        Parameters
        ----------
        first, second : str or int
            The components.

        Returns
        -------
        numpy.ndarray
            A row for each step of `first` and a column for each of `second`, with nan where no
            allowed order has those steps. Beyond 40,320 orders it averages a sample of them.
        """
        units = [self._study.groups.unit_of(label) for label in (first, second)]
        if units[0] == units[1]:
            raise InputError(f"A surface needs two different components, not {first} twice.")
        return position_surface(self._predictor, *units)

    def predict(self, orders: Any) -> list[Prediction]:
        """The prediction for each of some orders.

        Parameters
        ----------
        orders : Design, str, or list of str or of rows
            Each order as a text such as "oil, egg, salt", or a row of names or of numbers from 1.
            Names match in any case, and a name that matches none is an error.

        Returns
        -------
        list of Prediction

        Examples
        --------
        >>> from oofa import Design, analyse
        >>> design = Design.from_orders([[1, 2], [2, 1], [1, 2], [2, 1]], ["oil", "egg"])
        >>> round(analyse(design, [3.0, 8.0, 4.0, 7.0]).predict("Egg, oil")[0].prediction, 9)
        7.5
        """
        groups = self._study.groups
        design = groups.read(orders)
        steps = groups.positions(design.positions)
        self._refuse_forbidden(groups.obeys(steps), design.orders.tolist())
        if groups.precedence.parallel.any():
            steps = invert(groups.precedence.in_sequence(invert(steps)))
        return ResultList(predictions(self._predictor, self._models, steps, self.alpha))

    def next_runs(self, count: int, *, seed: int = 0) -> RunSheet:
        """A sheet of the further runs that would help most to find the best order.

        They obey the rules, and are chosen by the Bayesian average whatever models were named.
        Once it is filled in, analyse the first file and this one together.

        Parameters
        ----------
        count : int
            How many runs.
        seed : int
            Of the choice, and of the sequence in which to carry them out.

        Returns
        -------
        RunSheet

        Examples
        --------
        >>> from oofa import Design, analyse
        >>> design = Design.from_orders([[1, 2, 3], [2, 3, 1], [3, 1, 2], [3, 2, 1]])
        >>> len(analyse(design, [3.0, 8.0, 4.0, 7.0]).next_runs(2).rows)
        2
        """
        positions = further_orders(self._predictor, self.goal, count, seed)
        orders, names = (invert(positions) + 1).tolist(), self._study.groups.names
        return further_sheet(self._study, positions, orders, seed, names=names)

    def to_dict(self) -> dict[str, Any]:
        """What the command prints as JSON, with nan where that has null.

        Returns
        -------
        dict
        """
        lead = [row for each in self.models[:1] for row in each.terms]
        own = {name: value for name, value in vars(self).items() if name[0] != "_"}
        shown = {name: _plain(value) for name, value in own.items() if name != "overlooked"}
        return {
            "model": self.model,
            "coefficients": self.coefficients,
            "standard_errors": {row.term: row.standard_error for row in lead},
            "r_squared": self.r_squared,
            **shown,
            **super().to_dict(),
            "summary": oofa.report.analysis_summary.sentences(self),
        }

    def _tables(self) -> Mapping[str, Iterable[Any]]:
        return {
            "best": self.best,
            "by_level": self.by_level,
            "patterns": () if self.bayes is None else self.bayes.patterns,
            "standouts": () if self.bayes is None else self.bayes.standouts,
            "models": self.models,
            "coefficients": [
                {"model": each.name, **asdict(row)} for each in self.models for row in each.terms
            ],
            "pairs": self.pairs,
            "levels": self.levels,
            "anova": self.anova,
            "nested_tests": self.nested_tests,
            "vuong_tests": self.vuong_tests,
            "selection": () if self.selection is None else self.selection.steps,
            "tapers": self.tapers,
            "outliers": self.checks.outliers,
            "controls": self.controls,
        }

    def __str__(self) -> str:
        return "\n".join(oofa.report.analysis_summary.sentences(self))

    def __repr__(self) -> str:
        method = "Bayesian average" if self.bayes else ", ".join(m.name for m in self.models)
        return f"<Analysis of {self.response}: {method}>"


def _plain(value: Any) -> Any:
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    return asdict(value) if hasattr(value, "__dataclass_fields__") else value
