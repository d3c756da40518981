"""`MixtureAnalysis`: everything that `analyse` finds."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

import oofa.report
from oofa.analysis.result import Findings
from oofa.errors import InputError
from oofa.experiment.mixture_runs import MixtureRuns, in_sequence
from oofa.experiment.region import Region
from oofa.mixture.average import RecipePredictor
from oofa.mixture.fitting import MixtureStudy, recipe_points
from oofa.orders import Floats
from oofa.regression.anova import AnovaLine
from oofa.regression.comparison import FTest, InformationCriterion, NestedTest
from oofa.regression.least_squares import Fit
from oofa.results import Report

_PLAIN = (
    "names", "alpha", "chosen_by", "skipped", "corrected", "order_p_value", "method", "weights",
    "few_effects", "interaction_p_value", "rules", "unvaried", "blend_p_value",
)  # fmt: skip


@dataclass(frozen=True)
class SuspectRun:
    """A response that the others do not predict. `index` counts the responses used, from 0."""

    index: int
    place: str
    response: float
    expected: float


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class MixtureAnalysis(Findings):
    """The result of `analyse`. Print it for a summary in plain words.

    Attributes
    ----------
    method : {"average", "least squares"}
        What makes the predictions and optima: the Bayesian average, or `model`.
    weights : dict
        In the average, the posterior probability of each kind of order effect.
    few_effects : tuple of str
        The kinds of order effect that probably act, if the truth is of the kind "few effects".
    model : str or None
        The one of the published `models` that is best by `chosen_by`. `fit`, `coefficients` and
        `anova` are its own. It is None if the runs are too few for any.
    blend_p_value : float
        That of the corrected ANOVA, or of straight-line blending if there is no `model`.
    order_p_value : float
        Under the average, the test for an effect of order of any kind. Otherwise that of
        `order_test`, which compares the smallest model that has order terms with the blend model.
    interaction_p_value : float
        The best F test of an interaction model against the additive one, adjusted for the number.
    pairs : tuple
        The effect of each pair under the additive model, if the runs can estimate that.
    blend_misfit : FTest or None
        A mean for each blend, against the quadratic.
    unvaried : tuple of pairs
        Each (a, b) for which a precedes b in every run that holds both, though no rule says so.
    held : ndarray
        Where predictions hold the columns of blocks, factors and covariates.
    """

    method: Literal["average", "least squares"]
    weights: Mapping[str, float]
    few_effects: tuple[str, ...]
    model: str | None
    chosen_by: InformationCriterion | Literal["f test"]
    models: Mapping[str, Fit]
    blend_p_value: float
    order_test: NestedTest | None
    interaction_p_value: float
    nested_tests: tuple[NestedTest, ...]
    anova: tuple[AnovaLine, ...]
    blend_misfit: FTest | None
    suspects: tuple[SuspectRun, ...]
    unvaried: tuple[tuple[str, str], ...]
    corrected: bool
    tried: Region
    held: Floats
    _study: MixtureStudy
    _predictor: RecipePredictor
    _skipped: Mapping[str, str | float]
    _inflation: float

    def _report(self) -> Report:
        return oofa.report.mixture_summary.parts(self, details=True)

    @property
    def notes(self) -> tuple[str, ...]:
        """How the data were taken."""
        return tuple(oofa.report.phrases.data_notes(self))

    @property
    def _ignores_order(self) -> bool:
        """Whether every order of a blend has the same prediction."""
        return self.method == "least squares" and self.model == "blend"

    @property
    def fit(self) -> Fit:
        """The least-squares fit of `model`."""
        if self.model is None:
            raise InputError("These runs are too few for any published model, so there is no fit.")
        return self.models[self.model]

    @property
    def coefficients(self) -> dict[str, float]:
        return {} if self.model is None else self.fit.coefficients

    @property
    def skipped(self) -> dict[str, str]:
        """Why the runs cannot estimate each model that is not among `models`."""
        return oofa.report.mixture_summary.skipped(self)

    @property
    def weakness(self) -> str:
        """A warning if the runs barely estimate `model`; otherwise empty."""
        return oofa.report.mixture_summary.weakness(self.model, self._inflation)

    @property
    def residuals(self) -> Floats:
        """Each of the `observed` responses less its fit, on the scale of the analysis."""
        return self._study.response - self._predictor.fitted

    def predict(self, shares: ArrayLike, orders: Sequence[Sequence[int | str]]) -> Floats:
        """The predicted mean of each blend in its order, which must obey the rules.

        Parameters
        ----------
        shares : array_like
            A row for each blend.
        orders : sequence of sequences
            For each blend, its components from first to last: names, or integers from 1.

        Returns
        -------
        numpy.ndarray
        """
        runs = MixtureRuns.from_orders(shares, orders, self.names)
        positions = in_sequence(runs.positions, self._study.precedence)
        broken = self._study.precedence.broken_pairs(positions)
        self._refuse_forbidden(np.asarray(~broken.any(axis=(1, 2))), runs.orders)
        means = self._predictor.predict(recipe_points(runs.shares, positions))
        return self._study.transform.back(means)

    def to_dict(self) -> dict[str, Any]:
        """What `--format json` prints, with nan where that has null."""
        terms = () if self.model is None else self.fit.table
        return {
            "model": self.model,
            "coefficients": self.coefficients,
            "standard_errors": {row.term: row.standard_error for row in terms},
            "r_squared": np.nan if self.model is None else self.fit.r_squared,
            **super().to_dict(),
            **{name: getattr(self, name) for name in _PLAIN},
            "models": [
                {"name": name, **fit.statistics(), "terms": list(map(asdict, fit.table))}
                for name, fit in self.models.items()
            ],
            "pairs": list(map(asdict, self.pairs)),
            "anova": list(map(asdict, self.anova)),
            "nested_tests": list(map(asdict, self.nested_tests)),
            "blend_misfit": self.blend_misfit and asdict(self.blend_misfit),
            "suspects": list(map(asdict, self.suspects)),
            "summary": str(self).splitlines(),
        }

    def _tables(self) -> dict[str, Iterable[Any]]:
        models = self.models.items()
        return {
            "coefficients": () if self.model is None else self.fit.table,
            "models": [
                {"name": name, **fit.statistics(), "aicc": fit.aicc} for name, fit in models
            ],
            "weights": [{"kind": kind, "probability": p} for kind, p in self.weights.items()],
            "pairs": self.pairs,
            "anova": self.anova,
            "nested_tests": self.nested_tests,
            "suspects": self.suspects,
        }

    def __str__(self) -> str:
        return "\n".join(oofa.report.mixture_summary.findings(self))

    def __repr__(self) -> str:
        return f"<MixtureAnalysis of {self.response}: {', '.join(self.models) or self.method}>"
