"""Least-squares models of the order: their weighted average, and what is reported of each."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy import special

from oofa.analysis.order_anova import OrderAnova
from oofa.analysis.posterior import Spread
from oofa.analysis.search import Surface
from oofa.analysis.study import OrderFit, Study
from oofa.models.full_moments import full_means, full_moments
from oofa.orders import Floats, Ints, invert
from oofa.regression.anova import lack_of_fit, lack_of_fit_within
from oofa.regression.bayes import Posterior
from oofa.regression.comparison import FTest
from oofa.regression.least_squares import Coefficient

_MOST_ORDERS_FOR_APV = 5040
_MOST_COLUMNS_FOR_APV = 200
_PATTERNS = {
    "pwo": "pairs",
    "tapered": "tapered pairs",
    "component-position": "each component at each step",
    "response-surface": "a surface in the steps",
    "neighbour": "neighbours",
}


@dataclass(frozen=True, eq=False)
class Average:
    """Predictions are on the scale of `study.response`, at the study's setting of the factors."""

    study: Study
    fits: tuple[OrderFit, ...]
    weights: Floats

    def at(self, study: Study) -> "Average":
        """The same models and weights, fitted to another study."""
        fits = tuple(study.fit(each.fit.name, each.columns) for each in self.fits)
        return Average(study, fits, self.weights)

    def without_slight(self, least: float = 0.0) -> "Average":
        """The average of the fits whose weight is above `least`."""
        kept = np.flatnonzero(self.weights > least)
        weights = self.weights[kept]
        return Average(self.study, tuple(self.fits[k] for k in kept), weights / weights.sum())

    @property
    def residuals(self) -> Floats:
        return np.asarray(self.weights @ [each.fit.residuals for each in self.fits])

    def adjustments(self) -> tuple[Floats, Floats]:
        """The first fit's estimates for blocks and factors, and a root of their covariance."""
        first = self.fits[0]
        own = slice(len(first.columns), len(first.columns) + self.study.nuisance.shape[1] - 1)
        return first.fit.estimates[own], first.fit.root[own] * first.fit.rmse

    def _surface(self, weights: Floats) -> Surface:
        used = [(each, weight) for each, weight in zip(self.fits, weights, strict=True) if weight]
        parts = [(each.columns, w * each.slopes @ each.fit.estimates) for each, w in used]
        constant = sum(w * each.held @ each.fit.estimates for each, w in used)
        return Surface.of(parts, float(constant), self.study.tolerance / 100)

    def surface(self) -> Surface:
        return self._surface(self.weights)

    @cached_property
    def _each(self) -> list[Surface]:
        return [self._surface(row) for row in np.eye(len(self.fits))]

    def by_model(self, positions: Ints) -> Floats:
        """(fits, runs): each fit's own predictions."""
        predictions = [surface.predict(positions) for surface in self._each]
        return np.reshape(predictions, (len(self.fits), len(positions)))

    def predict(self, points: Ints) -> Floats:
        return self.weights @ self.by_model(points)

    def spread(self, points: Ints, alpha: float) -> Spread:
        """s.e. = sum w_k sqrt(v_k + (eta_k - eta)^2) (Buckland, Burnham & Augustin 1997).

        In an interval, each root is first multiplied by its own fit's t quantile. That of a new
        run adds the fit's residual mean square to v_k. Without an error estimate, all are nan.
        """
        used = self.without_slight()
        means, errors = np.transpose(
            [each.fit.predict(each.rows(points)) for each in used.fits], (1, 0, 2)
        )
        roots = np.hypot(errors, means - used.weights @ means)
        noise = np.outer(
            [each.fit.rmse for each in used.fits], np.sqrt(self.study.variances_of(points))
        )
        scaled = used.weights * [each.fit.t_quantile(alpha) for each in used.fits]
        centres = self.predict(points)[:, None]
        of_mean, of_run = (np.outer(scaled @ r, [-1, 1]) for r in (roots, np.hypot(roots, noise)))
        return Spread(used.weights @ roots, centres + of_mean, centres + of_run)


@dataclass(frozen=True)
class ModelFit:
    """One fitted model and its weight in the average. A figure that it cannot give is nan.

    `apv` is the mean variance of the difference between the predictions for two feasible orders.
    `order_test` compares the model with blocks and factors alone, `lack_of_fit` its residual with
    pure error, and `remainder_test` its residual with the remainder of the ANOVA (Mee 2020).
    """

    name: str
    taper: str | None
    weight: float
    parameters: int
    error_df: int
    r_squared: float
    rmse: float
    aic: float
    aicc: float
    bic: float
    press: float
    apv: float
    order_test: FTest
    lack_of_fit: FTest | None
    remainder_test: FTest | None
    terms: tuple[Coefficient, ...] = field(repr=False)


def model_fit(
    study: Study, model: OrderFit, weight: float, taper: str | None, anova: OrderAnova
) -> ModelFit:
    fit = model.fit
    return ModelFit(
        name=fit.name,
        taper=taper if fit.name.startswith("tapered") else None,
        weight=weight,
        parameters=fit.parameters,
        error_df=fit.error_df,
        r_squared=fit.r_squared,
        rmse=fit.rmse,
        aic=fit.aic,
        aicc=fit.aicc,
        bic=fit.bic,
        press=fit.press,
        apv=_pairwise_variance(study, model),
        order_test=study.order_test(fit),
        lack_of_fit=lack_of_fit(fit, study.pure_error),
        remainder_test=lack_of_fit_within(fit, anova.span),
        terms=fit.table,
    )


def _pairwise_variance(study: Study, model: OrderFit) -> float:
    """The mean variance of the difference of two predictions (Piepho & Williams 2021)."""
    count, root = study.allowed.count(), model.slopes @ model.fit.root
    if 1 < count <= _MOST_ORDERS_FOR_APV:
        loadings = model.columns.matrix(invert(study.allowed.orders())) @ root
        variance = loadings.var(axis=0).sum()
    elif study.allowed.is_free and len(model.columns) <= _MOST_COLUMNS_FOR_APV:
        means = full_means(model.columns)
        variance = np.sum((full_moments(model.columns) - np.outer(means, means)) @ root * root)
    else:
        return math.nan
    return float(2 * model.fit.rmse**2 * variance * (count / (count - 1)))


def evidence_weights(posterior: Posterior, fits: tuple[OrderFit, ...]) -> Floats:
    """The share of each standard model in the evidence for their patterns."""
    logs = [posterior.log_evidence.get(_PATTERNS[each.fit.name], -1e9) for each in fits]
    return np.asarray(special.softmax(logs)) if logs else np.empty(0)
