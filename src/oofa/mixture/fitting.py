"""The published models fitted by least squares: their tests, and the choice of one of them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from oofa.assess.blends import grouped
from oofa.assess.mixture_models import MODELS, MixtureModel, OrderQuadratics
from oofa.experiment.mixture_runs import random_positions
from oofa.orders import Bools, Floats, Ints
from oofa.regression.adjustment import Contrasts, joined
from oofa.regression.anova import AnovaLine, lack_of_fit_within, sequential_anova
from oofa.regression.comparison import FTest, NestedTest, is_nested
from oofa.regression.diagnostics import is_nearly_exact, suspects
from oofa.regression.least_squares import (
    AliasedError,
    Fit,
    Regressors,
    check_estimable,
    least_squares,
)
from oofa.regression.measurements import Measurements
from oofa.regression.span import Span, independent_columns
from oofa.rules import Precedence

WEAK = 5.0  # times the standard deviation of one run
_PROBES = 500


@dataclass(frozen=True, eq=False)
class MixtureStudy:
    """The blend and positions of each measured response. `fixed` pairs have no terms of order."""

    names: tuple[str, ...]
    shares: Floats
    positions: Ints
    measurements: Measurements
    precedence: Precedence
    fixed: Bools

    @property
    def response(self) -> Floats:
        return self.measurements.response

    @cached_property
    def process(self) -> Regressors:
        """The columns of blocks, factors and covariates."""
        return joined(self.measurements.adjustments, len(self.shares))[0]

    @cached_property
    def held(self) -> Floats:
        """Where predictions hold those columns."""
        return joined(self.measurements.adjustments, len(self.shares))[1]

    @cached_property
    def contrasts(self) -> Contrasts:
        return Contrasts.of(self.measurements.process_factors, len(self.shares))

    @cached_property
    def blend_columns(self) -> Floats:
        """One for each different blend."""
        blends, blend_of = grouped(self.shares)
        return np.asarray(blend_of[:, None] == np.arange(len(blends)), dtype=np.float64)


@dataclass(frozen=True, eq=False)
class ModelSurface:
    """The predictions of one published model."""

    model: MixtureModel
    fit: Fit
    study: MixtureStudy

    @property
    def fitted(self) -> Floats:
        return self.fit.fitted

    def means(self, shares: Floats, positions: Ints) -> Floats:
        return self._rows(shares, positions) @ self.fit.estimates

    def spreads(self, shares: Floats, positions: Ints, alpha: float) -> tuple[Floats, Floats]:
        """The standard error of each mean, and its 1 - alpha interval (2, runs)."""
        means, errors = self.fit.predict(self._rows(shares, positions))
        reach = errors * self.fit.t_quantile(alpha)
        return errors, np.array([means - reach, means + reach])

    def quadratics(self) -> OrderQuadratics:
        """The fit as a quadratic for each order. The shares sum to 1, so they absorb a constant."""
        count = len(self.study.names)
        own, process = np.split(self.fit.estimates, [self.fit.parameters - len(self.study.held)])
        own[:count] += process @ self.study.held
        return self.model.surface(count, own)

    @cached_property
    def inflation(self) -> float:
        """The standard error of a prediction between the blends, over that of a single run.

        Rounding can hide aliasing from the rank check, as when 1/3 is written 0.33, 0.33, 0.34.
        This figure is then large.
        """
        rng = np.random.default_rng(0)
        shares = rng.choice(self.study.shares, (2, _PROBES)).mean(axis=0)
        rows = self._rows(shares, random_positions(shares, self.study.precedence, rng))
        return float(np.linalg.norm(rows @ self.fit.root) / np.sqrt(_PROBES))

    def _rows(self, shares: Floats, positions: Ints) -> Floats:
        own = self.model.matrix(shares, positions)
        return np.hstack([own, np.tile(self.study.held, (len(own), 1))])


def fit_all(
    study: MixtureStudy, wanted: Sequence[str], insist: Sequence[str]
) -> tuple[dict[str, ModelSurface], dict[str, str | float]]:
    """The wanted models, and the blend and additive models that they are tested against.

    Also why each of the others is skipped: the aliases, or else its `inflation`.
    """
    surfaces, skipped = {}, dict[str, str | float]()
    for name in (name for name in MODELS if name in ("blend", "additive", *wanted)):
        model = MODELS[name].without(study.fixed)
        if name not in ("blend", *insist) and not len(model.order_terms(len(study.names))[0]):
            continue
        regressors = model.regressors(study.names, study.shares, study.positions)
        try:
            fit = least_squares(name, regressors + study.process, study.response)
        except AliasedError as error:
            if name in insist:
                raise
            skipped[name] = str(error)
            continue
        surface = ModelSurface(model, fit, study)
        if name not in ("blend", "additive", *insist) and surface.inflation >= WEAK:
            skipped[name] = surface.inflation
        else:
            surfaces[name] = surface
    return surfaces, skipped


def least_p_value(tests: Sequence[NestedTest], smaller: str) -> tuple[float, str | None]:
    """The larger model that most clearly beats `smaller`, with Bonferroni's adjustment."""
    own = [(each.test.p_value, each.larger) for each in tests if each.smaller == smaller]
    if not own:
        return math.nan, None
    p_value, larger = min(own, key=lambda each: each[0])
    return min(p_value * len(own), 1.0), larger


def not_rejected(name: str, tests: Sequence[NestedTest], alpha: float) -> str:
    """This model, unless F tests reject it for a larger one; then that, on the same terms."""
    p_value, larger = least_p_value(tests, name)
    return not_rejected(larger, tests, alpha) if larger and p_value < alpha else name


def anova(
    study: MixtureStudy, fits: Mapping[str, Fit], chosen: Fit, corrected: bool
) -> tuple[AnovaLine, ...]:
    """Up to the chosen model, and at least to the additive one if the runs allow."""
    sources = [(each.name, each.regressors.matrix) for each in study.measurements.adjustments]
    blend = MODELS["blend"].matrix(study.shares, study.positions)
    sources.insert(len(sources) if corrected else 0, ("blend", blend))
    additive = fits.get("additive")
    if additive is not None and (chosen.name == "blend" or is_nested(additive, chosen)):
        sources.append(("order", additive.regressors.matrix))
    if chosen.name not in ("blend", "additive"):
        sources.append(("blend x order", chosen.regressors.matrix))
    settings = np.hstack([study.shares.round(9), study.positions])
    pure = study.measurements.pure_error(study.response, settings)
    return sequential_anova(study.response, sources, pure, corrected=corrected)


def blend_p_value(study: MixtureStudy, fits: Mapping[str, Fit], chosen: Fit | None) -> float:
    """That of the corrected ANOVA; or, if the runs allow no model, of straight-line blending.

    Blocks and factors that those lines could not be told from are refused.
    """
    if chosen is not None:
        return anova(study, fits, chosen, True)[len(study.measurements.adjustments)].p_value
    kept = independent_columns(study.shares)
    lines = Regressors(study.names, study.shares).take(kept) + study.process
    if len(lines) > len(study.shares):
        return math.nan
    check_estimable("linear blending", lines)
    sources = [("process", study.process.matrix), ("blend", study.shares)]
    return sequential_anova(study.response, sources)[1].p_value


def blend_misfit(study: MixtureStudy, chosen: Fit) -> FTest | None:
    """Whether a mean for each blend explains more than the quadratic does."""
    if len(grouped(study.shares)[0]) >= chosen.runs or is_nearly_exact(chosen):
        return None
    return lack_of_fit_within(chosen, Span.of(study.blend_columns))


def outliers(fits: Sequence[Fit], chosen: Fit) -> dict[int, float]:
    """The responses that stand apart, the worst first, and what the others predict for each.

    One wild response can buy a larger model, which then hides it. So the smaller models are asked
    first, and one is believed if it does as well without that response.
    """
    for fit in (fit for fit in fits if fit.parameters < chosen.parameters):
        if found := suspects(fit)[:1]:
            gain = fit.residuals[found[0]] ** 2 / (1 - fit.leverages[found[0]])
            if (fit.rss - gain) / (fit.error_df - 1) <= 2 * chosen.rmse**2:
                return _predicted_without(fit, found)
    return _predicted_without(chosen, suspects(chosen))


def _predicted_without(fit: Fit, runs: list[int]) -> dict[int, float]:
    basis = fit.regressors.matrix[runs] @ fit.root
    misses = np.linalg.solve(np.eye(len(runs)) - basis @ basis.T, fit.residuals[runs])
    return dict(zip(runs, (fit.response[runs] - misses).tolist(), strict=True))
