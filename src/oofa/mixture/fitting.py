"""The published models fitted by least squares: their tests, and the choice of one of them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np

from oofa.analysis.effects import PairEffect, tested_pairs
from oofa.analysis.observations import Observations
from oofa.analysis.posterior import Spread
from oofa.assess.blends import grouped
from oofa.assess.mixture_models import MODELS, MixtureModel, OrderQuadratics
from oofa.experiment.mixture_runs import random_positions
from oofa.orders import Bools, Floats, Ints
from oofa.regression.anova import AnovaLine, lack_of_fit_within, sequential_anova
from oofa.regression.comparison import FTest, NestedTest, compare_all, is_nested, nested_f
from oofa.regression.diagnostics import is_nearly_exact, predicted_without, suspects
from oofa.regression.least_squares import (
    AliasedError,
    Fit,
    Regressors,
    check_estimable,
    least_squares,
    weighted,
)
from oofa.regression.span import Span, independent_columns
from oofa.rules import Precedence

WEAK = 5.0  # times the standard deviation of one run
_PROBES = 500


@dataclass(frozen=True, eq=False, kw_only=True)
class MixtureStudy(Observations):
    """The observations of a mixture experiment. `positions` count from 1, and 0 means absent."""

    names: tuple[str, ...]
    precedence: Precedence
    fixed: Bools  # (m, m): the pairs that have no terms of order

    @property
    def shares(self) -> Floats:
        return shares_and_positions(self.points)[0]

    @cached_property
    def blend_columns(self) -> Floats:
        """An indicator of each different blend."""
        blends, blend_of = grouped(self.shares)
        return np.asarray(blend_of[:, None] == np.arange(len(blends)), dtype=np.float64)


def recipe_points(shares: Floats, positions: Ints) -> Floats:
    """Each recipe as one row, the form in which `oofa.analysis` compares them."""
    return np.concatenate([shares, positions], axis=-1)


def shares_and_positions(points: Floats) -> tuple[Floats, Ints]:
    shares, positions = np.split(points, 2, axis=-1)
    return shares, positions.astype(np.int64)


@dataclass(frozen=True, eq=False)
class ModelSurface:
    """The predictions of one published model."""

    model: MixtureModel
    fit: Fit
    study: MixtureStudy
    seed: int

    @property
    def fitted(self) -> Floats:
        return self.fit.fitted

    def predict(self, points: Floats) -> Floats:
        return self._rows(points) @ self.fit.estimates

    def spread(self, points: Floats, alpha: float) -> Spread:
        """Standard errors, and t intervals at 1 - alpha."""
        means, errors = self.fit.predict(self._rows(points))
        of_run = np.hypot(errors, self.fit.rmse * np.sqrt(self.study.variances_of(points)))
        reach = self.fit.t_quantile(alpha) * np.array([-1, 1])
        return Spread(errors, *(means[:, None] + np.outer(e, reach) for e in (errors, of_run)))

    def sample(self, points: Floats, count: int) -> Floats:
        """(points, count): the means under a flat prior, whose posterior is multivariate t."""
        fit, rng = self.fit, np.random.default_rng(self.seed)
        scales = fit.rmse * np.sqrt(fit.error_df / rng.chisquare(fit.error_df, count))
        errors = fit.root @ rng.standard_normal((fit.parameters, count)) * scales
        return np.asarray(self._rows(points) @ (fit.estimates[:, None] + errors))

    def adjustments(self) -> tuple[Floats, Floats]:
        """The estimates for blocks and factors, and a root of their covariance."""
        own = slice(self.fit.parameters - len(self.study.held), None)
        return self.fit.estimates[own], self.fit.root[own] * self.fit.rmse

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
        positions = random_positions(shares, self.study.precedence, rng)
        rows = self._rows(recipe_points(shares, positions))
        return float(
            np.linalg.norm(rows @ self.fit.root) * np.sqrt(self.study.mean_weight / _PROBES)
        )

    def _rows(self, points: Floats) -> Floats:
        own = self.model.matrix(*shares_and_positions(points))
        return np.hstack([own, np.tile(self.study.held, (len(own), 1))])


@dataclass(frozen=True, eq=False)
class PublishedFits:
    """The models that were asked for, with the blend and additive models to test them against.

    `skipped` says why each of the others is absent: its aliases, or else its `inflation`.
    """

    study: MixtureStudy
    surfaces: dict[str, ModelSurface]
    wanted: Sequence[str]
    skipped: dict[str, str | float]

    @classmethod
    def of(
        cls, study: MixtureStudy, wanted: Sequence[str], insist: Sequence[str], seed: int
    ) -> "PublishedFits":
        """A model in `insist` is never skipped: if it is aliased, that is an error."""
        surfaces, skipped = {}, dict[str, str | float]()
        for name in (name for name in MODELS if name in ("blend", "additive", *wanted)):
            model = MODELS[name].without(study.fixed)
            if name not in ("blend", *insist) and not len(model.order_terms(len(study.names))[0]):
                continue
            regressors = model.regressors(study.names, study.shares, study.positions)
            try:
                fit = least_squares(
                    name, regressors + study.process, study.response, study.fit_weights
                )
            except AliasedError as error:
                if name in insist:
                    raise
                skipped[name] = str(error)
                continue
            surface = ModelSurface(model, fit, study, seed)
            if name not in ("blend", "additive", *insist) and surface.inflation >= WEAK:
                skipped[name] = surface.inflation
            else:
                surfaces[name] = surface
        return cls(study, surfaces, wanted, {n: why for n, why in skipped.items() if n in wanted})

    @cached_property
    def fits(self) -> dict[str, Fit]:
        return {name: surface.fit for name, surface in self.surfaces.items()}

    @property
    def candidates(self) -> dict[str, Fit]:
        return {name: fit for name, fit in self.fits.items() if name in self.wanted}

    @cached_property
    def tests(self) -> tuple[NestedTest, ...]:
        return compare_all(list(self.fits.values()))[0]

    @property
    def order_test(self) -> NestedTest | None:
        """The smallest model that has terms of order, against the blend model."""
        ordered = [fit for name, fit in self.fits.items() if name != "blend"]
        simplest = min(ordered, key=lambda fit: fit.parameters, default=None)
        return None if simplest is None else nested_f(self.fits["blend"], simplest)

    def pair_effects(self) -> tuple[PairEffect, ...]:
        """Those of the additive model, if the runs can estimate it."""
        if (additive := self.surfaces.get("additive")) is None:
            return ()
        names, fit = self.study.names, additive.fit
        members = list(combinations(range(len(names)), 2))
        free = [members[pair] for pair in additive.model.order_terms(len(names))[1]]
        rows = np.eye(fit.parameters)[len(names) + len(members) :]  # They follow the quadratic.
        return tested_pairs(self.study, names, fit, dict(zip(free, rows, strict=False)), len(free))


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
    sources = [(each.name, each.regressors.matrix) for each in study.adjustments]
    blend = MODELS["blend"].matrix(study.shares, study.positions)
    sources.insert(len(sources) if corrected else 0, ("blend", blend))
    additive = fits.get("additive")
    if additive is not None and (chosen.name == "blend" or is_nested(additive, chosen)):
        sources.append(("order", additive.regressors.matrix))
    if chosen.name not in ("blend", "additive"):
        sources.append(("blend x order", chosen.regressors.matrix))
    return sequential_anova(
        study.response, sources, study.pure_error, corrected=corrected, weights=study.fit_weights
    )


def blend_p_value(study: MixtureStudy, fits: Mapping[str, Fit], chosen: Fit | None) -> float:
    """That of the corrected ANOVA; or, if the runs allow no model, of straight-line blending.

    Blocks and factors that those lines could not be told from are refused.
    """
    if chosen is not None:
        return anova(study, fits, chosen, True)[len(study.adjustments)].p_value
    kept = independent_columns(study.shares)
    lines = Regressors(study.names, study.shares).take(kept) + study.process
    if len(lines) > len(study.shares):
        return math.nan
    check_estimable("linear blending", lines)
    sources = [("process", study.process.matrix), ("blend", study.shares)]
    return sequential_anova(study.response, sources, weights=study.fit_weights)[1].p_value


def blend_misfit(study: MixtureStudy, chosen: Fit) -> FTest | None:
    """Whether a mean for each blend explains more than the quadratic does."""
    if len(grouped(study.shares)[0]) >= chosen.runs or is_nearly_exact(chosen):
        return None
    return lack_of_fit_within(chosen, Span.of(weighted(study.blend_columns, study.fit_weights)))


def outliers(fits: Sequence[Fit], chosen: Fit) -> dict[int, float]:
    """The responses that stand apart, the worst first, and what the others predict for each.

    One wild response can buy a larger model, which then hides it. So the smaller models are asked
    first, and one is believed if it does as well without that response.
    """
    for fit in (fit for fit in fits if fit.parameters < chosen.parameters):
        if found := suspects(fit)[:1]:
            gain = fit.weighted_residuals[found[0]] ** 2 / (1 - fit.leverages[found[0]])
            if (fit.rss - gain) / (fit.error_df - 1) <= 2 * chosen.rmse**2:
                return {found[0]: float(predicted_without(fit, found)[0])}
    found = suspects(chosen)
    return dict(zip(found, predicted_without(chosen, found).tolist(), strict=True))
