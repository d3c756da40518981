"""`Analysis`: everything that `analyse` finds."""

from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from oofa.analysis.averaging import Average
from oofa.analysis.best import Contenders, Prediction, RankedOrder, Search, predictions
from oofa.analysis.effects import LevelEffect, PairEffect
from oofa.analysis.goal import Goal
from oofa.analysis.selection import Selection, TaperScore
from oofa.analysis.study import Study
from oofa.analysis.summary import sentences
from oofa.design import Design
from oofa.errors import InputError
from oofa.orders import Floats
from oofa.regression.anova import AnovaLine
from oofa.regression.comparison import Criterion, FTest, NestedTest, VuongTest
from oofa.regression.least_squares import Coefficient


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
class Analysis:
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
    notes: tuple[str, ...]
    models: tuple[ModelFit, ...]
    weighting: Criterion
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
    search: Search
    _study: Study
    _average: Average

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
        """The averaged prediction for each order: a Design, or rows of components from 1."""
        design = orders if isinstance(orders, Design) else Design.from_orders(orders)
        if design.components != len(self.names):
            raise InputError(
                f"An order needs {len(self.names)} components, not {design.components}."
            )
        space, steps = self._study.space, design.positions
        if sorted(design.names) == sorted(self.names):
            steps = steps[:, [design.names.index(name) for name in self.names]]
        positions = space.unit_positions(steps)
        for run in np.flatnonzero(~space.precedence.allows(np.argsort(positions)))[:1]:
            raise InputError(f"Order {run + 1} breaks the rules, so the fit says nothing of it.")
        return predictions(self._study, self._average, positions, self.alpha)

    def to_dict(self) -> dict[str, Any]:
        """What `--format json` prints, with nan where that has null."""
        lead = self.models[0].terms
        shown = {name: _plain(value) for name, value in vars(self).items() if name[0] != "_"}
        return {
            "model": self.model,
            "coefficients": self.coefficients,
            "standard_errors": {row.term: row.standard_error for row in lead},
            "r_squared": self.r_squared,
            "observations": len(self.observed),
            **shown,
            "summary": sentences(self),
        }

    def __str__(self) -> str:
        return "\n".join(sentences(self))

    def __repr__(self) -> str:
        return f"<Analysis of {self.response}: {', '.join(each.name for each in self.models)}>"


def _plain(value: Any) -> Any:
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    return asdict(value) if hasattr(value, "__dataclass_fields__") else value
