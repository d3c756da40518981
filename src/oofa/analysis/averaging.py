"""Predictions from a weighted average of fits. One fit is an average with a weight of 1."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from oofa.analysis.study import OrderFit, Study
from oofa.analysis.surface import Surface
from oofa.orders import Floats, Ints


class Spread(NamedTuple):
    """For each run: the standard error of its mean, and the two ends of two intervals."""

    standard_error: Floats
    of_mean: Floats
    of_new_run: Floats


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
        own = slice(len(first.columns), len(first.columns) + len(self.study.nuisance[1]) - 1)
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

    def predict(self, positions: Ints) -> Floats:
        return self.weights @ self.by_model(positions)

    def spread(self, positions: Ints, alpha: float) -> Spread:
        """s.e. = sum w_k sqrt(v_k + (eta_k - eta)^2) (Buckland, Burnham & Augustin 1997).

        In an interval, each root is first multiplied by its own fit's t quantile. That of a new
        run adds the fit's residual mean square to v_k. Without an error estimate, all are nan.
        """
        used = self.without_slight()
        means, errors = np.transpose(
            [each.fit.predict(each.rows(positions)) for each in used.fits], (1, 0, 2)
        )
        roots = np.hypot(errors, means - used.weights @ means)
        noise = np.outer(
            [each.fit.rmse for each in used.fits], np.sqrt(self.study.variances_of(positions))
        )
        scaled = used.weights * [each.fit.t_quantile(alpha) for each in used.fits]
        centres = self.predict(positions)[:, None]
        of_mean, of_run = (np.outer(scaled @ r, [-1, 1]) for r in (roots, np.hypot(roots, noise)))
        return Spread(used.weights @ roots, centres + of_mean, centres + of_run)
