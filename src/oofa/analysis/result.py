"""`Analysis`: everything that `analyse` finds."""

from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from oofa.analysis.averaging import Average
from oofa.analysis.best import Contenders, OrderSearch, Prediction, RankedOrder, predictions
from oofa.analysis.effects import LevelEffect, PairEffect
from oofa.analysis.selection import Selection, TaperScore
from oofa.analysis.study import Study
from oofa.design import Design
from oofa.errors import InputError
from oofa.orders import Floats
from oofa.regression.anova import AnovaLine
from oofa.regression.comparison import FTest, InformationCriterion, NestedTest, VuongTest
from oofa.regression.goal import Goal
from oofa.regression.least_squares import Coefficient
from oofa.results import Result, from_report


@dataclass(frozen=True)
class ModelFit:
    """One fitted model and its weight in the average. A figure that it cannot give is nan.

    `apv` is the mean variance of the difference between the predictions for two feasible orders,
    where those can be listed. `order_test` compares the model with blocks and factors alone, and
    `lack_of_fit` its residual with pure error.
    """

    name: str
    taper: str | None
    weight: float
    parameters: int
    error_df: int
    r_squared: float
    rmse: float
    aic: float
    bic: float
    press: float
    apv: float
    order_test: FTest
    lack_of_fit: FTest | None
    terms: tuple[Coefficient, ...] = field(repr=False)


@dataclass(frozen=True, eq=False, repr=False)
class Analysis(Result):
    """The result of `analyse`. Print it for a summary in plain words.

    `best` comes from the weighted average of `models`. `coefficients` and `r_squared` belong to
    the first of them, whose name is `model`; `pairs` belong to `pair_model`. If none of those is
    significant, `screened_pairs` holds any that forward selection finds.
    """

    response: str
    names: tuple[str, ...]
    goal: Goal
    alpha: float
    rules: tuple[str, ...]
    left_out: tuple[str, ...]
    models: tuple[ModelFit, ...]
    weighting: InformationCriterion
    skipped: dict[str, str]
    order_p_value: float
    anova: tuple[AnovaLine, ...]
    nested_tests: tuple[NestedTest, ...]
    vuong_tests: tuple[VuongTest, ...]
    selection: Selection | None
    tapers: tuple[TaperScore, ...]
    pair_model: str | None
    pairs: tuple[PairEffect, ...]
    screened_pairs: tuple[PairEffect, ...]
    levels: tuple[LevelEffect, ...]
    best: tuple[RankedOrder, ...]
    contenders: Contenders | None
    search: OrderSearch
    _study: Study
    _average: Average

    _report = "analysis_text.analysis_parts"

    @property
    def notes(self) -> tuple[str, ...]:
        """How the data were taken."""
        return tuple(from_report("analysis_summary.notes")(self))

    @property
    def model(self) -> str:
        return self.models[0].name

    @property
    def coefficients(self) -> dict[str, float]:
        return {row.term: row.estimate for row in self.models[0].terms}

    @property
    def r_squared(self) -> float:
        return self.models[0].r_squared

    @property
    def observed(self) -> Floats:
        """The responses that were used, run by run and then replicate by replicate."""
        return self._study.response.copy()

    @property
    def residuals(self) -> Floats:
        """Each of those responses, less the averaged fit."""
        by_model = np.array([each.fit.residuals for each in self._average.fits])
        return np.asarray(self._average.weights @ by_model)

    def position_means(self) -> dict[str, list[float]]:
        """For each component, the mean response when it is added at each step, or nan.

        The responses are first adjusted for blocks and factors.
        """
        study, adjusted = self._study, self.observed
        for each, weight in zip(self._average.fits, self._average.weights, strict=True):
            adjusted -= weight * (each.fit.fitted - each.rows(study.positions) @ each.fit.estimates)
        is_at = study.positions.T[:, None, :] == np.arange(study.space.size)[:, None]
        with np.errstate(invalid="ignore"):
            means = is_at @ adjusted / is_at.sum(axis=-1)
        return dict(zip(study.space.names, means.tolist(), strict=True))

    def predict(self, orders: Design | ArrayLike) -> list[Prediction]:
        """The averaged prediction for each order: a Design, or rows of components."""
        space = self._study.space
        positions = space.unit_positions(space.read(orders).positions)
        broken = np.flatnonzero(~space.precedence.allows_positions(positions))
        if len(broken):
            raise InputError(f"Order {broken[0] + 1} breaks the rules, so it has no prediction.")
        return predictions(self._study, self._average, positions, self.alpha)

    def to_dict(self) -> dict[str, Any]:
        """What the command prints as JSON, with nan where that has null."""
        lead = self.models[0].terms
        shown = {name: _plain(value) for name, value in vars(self).items() if name[0] != "_"}
        return {
            "model": self.model,
            "coefficients": self.coefficients,
            "standard_errors": {row.term: row.standard_error for row in lead},
            "r_squared": self.r_squared,
            "observations": len(self.observed),
            **shown,
            "notes": list(self.notes),
            "summary": from_report("analysis_summary.sentences")(self),
        }

    def __str__(self) -> str:
        return "\n".join(from_report("analysis_summary.sentences")(self))

    def __repr__(self) -> str:
        return f"<Analysis of {self.response}: {', '.join(each.name for each in self.models)}>"


def _plain(value: Any) -> Any:
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    return asdict(value) if hasattr(value, "__dataclass_fields__") else value
