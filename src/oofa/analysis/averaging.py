"""Predictions from a weighted average of fits. One fit is an average with a weight of 1."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from oofa.analysis.study import OrderFit
from oofa.orders import Floats, Ints

_CHUNK = 2048


@dataclass(frozen=True, eq=False)
class Spread:
    """For each run: the standard error of its mean, and half the width of two intervals."""

    standard_error: Floats
    of_mean: Floats
    of_new_run: Floats


@dataclass(frozen=True, eq=False)
class Average:
    fits: tuple[OrderFit, ...]
    weights: Floats

    def without_slight(self, least: float = 0.0) -> "Average":
        """The average of the fits whose weight is above `least`."""
        kept = np.flatnonzero(self.weights > least)
        weights = self.weights[kept]
        return Average(tuple(self.fits[k] for k in kept), weights / weights.sum())

    def by_model(self, positions: Ints) -> Floats:
        """(fits, runs): each fit's own predictions."""
        parts = [
            [each.rows(positions[rows]) @ each.fit.estimates for each in self.fits]
            for rows in chunks(len(positions))
        ]
        return np.concatenate(parts, axis=1)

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
        noise = np.array([[each.fit.rmse] for each in used.fits])
        scaled = used.weights * [each.fit.t_quantile(alpha) for each in used.fits]
        return Spread(used.weights @ roots, scaled @ roots, scaled @ np.hypot(roots, noise))


def chunks(count: int) -> Iterator[slice]:
    """Slices of a long list of runs, so that no model matrix is large."""
    return (slice(start, start + _CHUNK) for start in range(0, count, _CHUNK))
