"""`analyse`: whether the blend and the order matter, and which model describes them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from oofa.errors import InputError
from oofa.mixture.models import MODELS, Surface, mixture_model_names, usual_models
from oofa.mixture.region import Region
from oofa.mixture.runs import MixtureRuns, random_positions
from oofa.orders import Floats, Ints
from oofa.regression.adjustment import joined
from oofa.regression.anova import AnovaLine, pure_error, sequential_anova
from oofa.regression.comparison import (
    InformationCriterion,
    NestedTest,
    akaike_weights,
    compare_all,
    is_nested,
    nested_f,
    safe_criterion,
)
from oofa.regression.least_squares import AliasedError, Fit, check_response, least_squares
from oofa.regression.measurements import Measurements, Source, Values, Variables
from oofa.results import Result, from_report
from oofa.rules import parse_rules

_PROBES = 500
_WEAK = 5.0  # times the standard deviation of one run


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class MixtureAnalysis(Result):
    """The result of `analyse`. Print it for a summary in plain words.

    `model` names the one of `models` that is best by `chosen_by`; the coefficients, predictions
    and optima are its own. `skipped` says why the runs cannot estimate a model. `order_test`
    compares the smallest model that has order terms with the blend model.
    """

    response: str
    names: tuple[str, ...]
    alpha: float
    model: str
    chosen_by: InformationCriterion
    models: Mapping[str, Fit]
    skipped: Mapping[str, str]
    order_test: NestedTest | None
    nested_tests: tuple[NestedTest, ...]
    anova: tuple[AnovaLine, ...]
    corrected: bool
    left_out: tuple[str, ...]
    notes: tuple[str, ...]
    weakness: str
    """A warning if the runs barely estimate `model`; otherwise empty."""
    tried: Region
    held: Floats
    """Where predictions hold the columns of blocks, factors and covariates."""

    _report = "mixture_text.analysis_parts"

    @property
    def fit(self) -> Fit:
        return self.models[self.model]

    @property
    def coefficients(self) -> dict[str, float]:
        return self.fit.coefficients

    @property
    def order_p_value(self) -> float:
        return np.nan if self.order_test is None else self.order_test.test.p_value

    def predict(self, shares: ArrayLike, orders: Sequence[Sequence[int]]) -> Floats:
        """The fitted mean of each blend in its order, whose components count from 1."""
        runs = MixtureRuns.from_orders(shares, orders, self.names)
        return predictions(self, runs.shares, runs.positions)[0]

    def to_dict(self) -> dict[str, Any]:
        """What `--format json` prints, with nan where that has null."""
        plain = ("response", "names", "alpha", "chosen_by", "skipped", "corrected", "left_out")
        return {
            "model": self.model,
            "coefficients": self.coefficients,
            "standard_errors": {row.term: row.standard_error for row in self.fit.table},
            "r_squared": self.fit.r_squared,
            "observations": self.fit.runs,
            **{name: getattr(self, name) for name in (*plain, "notes", "order_p_value")},
            "models": [
                {"name": name, **fit.statistics(), "terms": list(map(asdict, fit.table))}
                for name, fit in self.models.items()
            ],
            "anova": list(map(asdict, self.anova)),
            "nested_tests": list(map(asdict, self.nested_tests)),
            "summary": str(self).splitlines(),
        }

    def __str__(self) -> str:
        return "\n".join(from_report("mixture_summary.analysis_findings")(self))

    def _tables(self) -> dict[str, Iterable[Any]]:
        return {
            "coefficients": self.fit.table,
            "models": [{"name": name, **fit.statistics()} for name, fit in self.models.items()],
            "anova": self.anova,
            "nested_tests": self.nested_tests,
        }

    def __repr__(self) -> str:
        return f"<MixtureAnalysis of {self.response}: {', '.join(self.models)}>"


def analyse(
    runs: MixtureRuns,
    response: Values = None,
    *,
    model: str | Sequence[str] | None = (),
    block: Values = None,
    factors: Variables = None,
    covariates: Variables = None,
    at: Mapping[str, object] | None = None,
    uncorrected: bool = False,
    alpha: float = 0.05,
) -> MixtureAnalysis:
    """Fit and compare the models of Rios & Lin (2021), and choose one by AIC.

    - `response`, `block`, `factors` and `covariates` are headings of the file that `runs` came
      from, or values for each run. `at` holds factors at a setting for predictions.
    - `model` is one name or several, which the runs must be able to estimate. By default those
      they can are taken from "blend", "additive", "cyclic", "pair-interactions", "interactions".
    - `uncorrected` leaves the mean in the blend line of the ANOVA, as the paper does. That line
      then tests whether every mean is 0, and not whether the blend matters.
    """
    if not isinstance(runs, MixtureRuns):
        raise InputError("A mixture analysis needs MixtureRuns: read them, or build a design.")
    if not 0 < alpha < 1:
        raise InputError(f"Alpha lies between 0 and 1, not at {alpha:g}.")
    source = Source(runs.runs, runs.experiment)
    data = source.measurements(response, block, factors, covariates, at or {})
    check_response(data.response)
    asked = mixture_model_names(model)
    wanted = asked or usual_models(len(runs.names))
    fits, skipped = _fit_all(runs, data, wanted, insist=asked or ["blend"])
    rivals = [fit for name, fit in fits.items() if name in wanted]
    criterion = safe_criterion(rivals)
    chosen = rivals[int(np.argmax(akaike_weights(rivals, criterion)))]
    ordered = [fit for name, fit in fits.items() if name != "blend"]
    simplest = min(ordered, key=lambda fit: fit.parameters, default=None)
    return MixtureAnalysis(
        response=data.name,
        names=runs.names,
        alpha=alpha,
        model=chosen.name,
        chosen_by=criterion,
        models={fit.name: fit for fit in rivals},
        skipped={name: reason for name, reason in skipped.items() if name in wanted},
        order_test=None if simplest is None else nested_f(fits["blend"], simplest),
        nested_tests=compare_all(list(fits.values()))[0],
        anova=_anova(runs, data, fits, chosen, corrected=not uncorrected),
        corrected=not uncorrected,
        left_out=data.left_out,
        notes=data.notes,
        weakness=_weakness(chosen, runs, data),
        tried=Region.around(runs.shares[data.runs]),
        held=joined(data.adjustments, len(data.runs))[1],
    )


def predictions(
    analysis: MixtureAnalysis, shares: Floats, positions: Ints
) -> tuple[Floats, Floats]:
    """Fitted means and their standard errors. Positions count from 1, and 0 means absent."""
    own = MODELS[analysis.model].regressors(analysis.names, shares, positions).matrix
    return analysis.fit.predict(_with_held(own, analysis.held))


def fitted_surface(analysis: MixtureAnalysis) -> Surface:
    """The fit as a quadratic for each order. The shares sum to 1, so they absorb a constant."""
    count = len(analysis.names)
    own, process = np.split(analysis.fit.estimates, [analysis.fit.parameters - len(analysis.held)])
    own[:count] += process @ analysis.held
    return MODELS[analysis.model].surface(count, own)


def _fit_all(
    runs: MixtureRuns, data: Measurements, wanted: Sequence[str], insist: Sequence[str]
) -> tuple[dict[str, Fit], dict[str, str]]:
    """The wanted models, and the blend and additive models that they are tested against."""
    shares, positions = runs.shares[data.runs], runs.positions[data.runs]
    process = joined(data.adjustments, len(shares))[0]
    fits, skipped = {}, {}
    for name in (name for name in MODELS if name in ("blend", "additive", *wanted)):
        regressors = MODELS[name].regressors(runs.names, shares, positions) + process
        try:
            fits[name] = least_squares(name, regressors, data.response)
        except AliasedError as error:
            if name in insist:
                raise
            skipped[name] = str(error)
            continue
        if name not in ("additive", *insist) and (why := _weakness(fits[name], runs, data)):
            skipped[name] = why
            del fits[name]
    return fits, skipped


def _weakness(fit: Fit, runs: MixtureRuns, data: Measurements) -> str:
    """Rounding can hide aliasing from the rank check, as when 1/3 is written 0.33, 0.33, 0.34.

    Predictions between the blends that were tried are then far less precise than a single run.
    """
    rng = np.random.default_rng(0)
    shares = runs.shares[rng.choice(data.runs, (2, _PROBES))].mean(axis=0)
    own = (
        MODELS[fit.name]
        .regressors(runs.names, shares, random_positions(shares, parse_rules((), runs.names), rng))
        .matrix
    )
    rows = _with_held(own, joined(data.adjustments, len(data.runs))[1])
    ratio = np.linalg.norm(rows @ fit.root) / np.sqrt(_PROBES)
    if ratio < _WEAK:
        return ""
    return (
        f"These runs barely estimate the model '{fit.name}': between their blends, a prediction has"
        f" {ratio:,.0f} times the standard error of a single run."
    )


def _with_held(columns: Floats, held: Floats) -> Floats:
    return np.hstack([columns, np.tile(held, (len(columns), 1))])


def _anova(
    runs: MixtureRuns, data: Measurements, fits: Mapping[str, Fit], chosen: Fit, corrected: bool
) -> tuple[AnovaLine, ...]:
    """Up to the chosen model, and at least to the additive one if the runs allow."""
    process = joined(data.adjustments, len(data.runs))[0].matrix
    blend = fits["blend"].regressors.matrix
    sources = [(each.name, each.regressors.matrix) for each in data.adjustments]
    sources.insert(
        len(sources) * corrected, ("blend", blend[:, : blend.shape[1] - process.shape[1]])
    )
    additive = fits.get("additive")
    if additive is not None and (chosen.name == "blend" or is_nested(additive, chosen)):
        sources.append(("order", additive.regressors.matrix))
    if chosen.name not in ("blend", "additive"):
        sources.append(("blend x order", chosen.regressors.matrix))
    settings = np.hstack([runs.shares.round(9), runs.positions])[data.runs]
    pure = pure_error(data.response, settings, process)
    return sequential_anova(data.response, sources, pure, corrected=corrected)
