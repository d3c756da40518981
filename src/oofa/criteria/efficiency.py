"""Efficiencies of a design's moments M = X'X/N against the full design's M0."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from oofa.criteria.cholesky import Cholesky, is_long_stack
from oofa.models import Model
from oofa.orders import Bools, Floats, Ints

_ROUNDING = 16 * np.finfo(np.float64).eps


def information(matrix: Floats) -> Floats:
    """M = X'X/N for model matrices (..., N, p)."""
    moments: Floats = matrix.mT @ matrix
    moments /= matrix.shape[-2]
    return moments


class Efficiencies:
    """The criteria of M (..., p, p) against M0 (p, p), each computed when it is first read.

    Greater is better, the full design scores 1, and a singular M scores exactly 0. D, G, I and the
    variances do not depend on how the model is coded; A, E and MS do.

    >>> scores = Efficiencies(np.diag([1.0, 0.25]), np.eye(2))
    >>> float(scores.d), float(scores.a), float(scores.e)
    (0.5, 0.4, 0.25)
    """

    def __init__(self, moments: Floats, full_moments: Floats) -> None:
        self._moments = moments
        self._full = full_moments
        self._size = len(full_moments)
        self._cholesky = Cholesky(moments) if is_long_stack(moments) else None

    @cached_property
    def singular(self) -> Bools:
        """Whether the least eigenvalue of M0^-1 M is zero but for rounding.

        A determinant alone cannot say: the p-th root of a rounding error is far from 0. But by the
        inequality of the means it bounds that eigenvalue from below, which settles most cases.
        """
        whitener, condition = self._whitening
        trace = np.einsum("...ij,ij->...", self._moments, whitener.T @ whitener)
        noise = _ROUNDING * (condition + self._size) * np.maximum(trace / self._size, 1.0)
        others = max(self._size - 1, 1)
        floor = self._log_ratio - (self._size - 1) * np.log(np.maximum(trace / others, 1.0))
        doubtful = np.array(floor < np.log(100 * noise))
        least = np.linalg.eigvalsh(whitener @ self._moments[doubtful] @ whitener.T)[:, 0]
        singular = np.array(np.isnan(floor))  # M has no Cholesky factor.
        singular[doubtful] = least < np.asarray(noise)[doubtful]
        return singular

    @cached_property
    def inverse(self) -> Floats:
        """M^-1; the identity stands in where M is singular."""
        usable = self._moments
        if self.singular.any():
            usable = np.where(self.singular[..., None, None], np.eye(self._size), usable)
        return np.linalg.inv(usable).astype(np.float64, copy=False)

    @property
    def d(self) -> Floats:
        """(det M / det M0)^(1/p)."""
        return self._or_zero(np.exp(self._log_ratio / self._size))

    @property
    def a(self) -> Floats:
        """tr M0^-1 / tr M^-1."""
        whitener, _ = self._whitening
        if self._cholesky:
            return self._or_zero(np.sum(whitener**2) / self._cholesky.inverse_traces())
        return self._or_zero(np.sum(whitener**2) / np.linalg.trace(self.inverse))

    @property
    def e(self) -> Floats:
        """The least eigenvalue of M over that of M0."""
        least = np.linalg.eigvalsh(self._moments)[..., 0]
        return self._or_zero(least / np.linalg.eigvalsh(self._full)[0])

    @property
    def ms(self) -> Floats:
        """tr M0^2 / tr M^2."""
        squares = np.sum(self._moments**2, axis=(-2, -1))
        return self._or_zero(np.sum(self._full**2) / np.where(self.singular, 1.0, squares))

    @property
    def i(self) -> Floats:
        """p / tr(M^-1 M0): p over the mean, on all orders, of N times a prediction's variance."""
        return self._or_zero(self._size / self._weighted_trace(self._full))

    def g(self, rows: Floats) -> Floats:
        """p / max x' M^-1 x over `rows` (w, p), which are those of the full design."""
        return self._or_zero(self._size / self.prediction_variances(rows).max(axis=-1))

    @property
    def g_floor(self) -> Floats:
        """The least eigenvalue of M0^-1 M. G is no less, as x' M0^-1 x = p on every order."""
        whitener, _ = self._whitening
        return self._or_zero(np.linalg.eigvalsh(whitener @ self._moments @ whitener.T)[..., 0])

    def prediction_variances(self, rows: Floats) -> Floats:
        """x' M^-1 x for each of `rows` (w, p): N times the variance of a prediction."""
        variances: Floats = np.vecdot(rows @ self.inverse, rows)
        return variances

    def apv(self, means: Floats, runs: int, orders: int) -> Floats:
        """The mean variance of the difference between two orders' predictions, for error variance
        1 (Piepho & Williams 2021). The full design has `orders` runs and the column means
        `means`. Less is better, and a singular M gives infinity."""
        spread = self._weighted_trace(self._full - np.outer(means, means))
        return np.where(self.singular, np.inf, 2 * orders / (orders - 1) * spread / runs)

    def _weighted_trace(self, weights: Floats) -> Floats:
        trace: Floats = np.einsum("...ij,ij->...", self.inverse, weights)
        return trace

    def _or_zero(self, values: ArrayLike) -> Floats:
        return np.where(self.singular, 0.0, values)

    @cached_property
    def _log_ratio(self) -> Floats:
        """log |det M| - log det M0."""
        stack = self._cholesky
        logs = stack.log_determinants() if stack else np.linalg.slogdet(self._moments)[1]
        ratio: Floats = logs - np.linalg.slogdet(self._full)[1]
        return ratio

    @cached_property
    def _whitening(self) -> tuple[Floats, float]:
        """W with W M0 W' = I, and the condition number of M0 scaled to a unit diagonal."""
        scale = np.sqrt(self._full.diagonal())
        values, vectors = np.linalg.eigh(self._full / np.outer(scale, scale))
        return (vectors / np.sqrt(values)).T / scale, float(values[-1] / values[0])


def efficiencies(model: Model, positions: Ints) -> Efficiencies:
    """The criteria of designs (..., N, m), given as positions from 0, under `model.centred()`."""
    coded = model.centred()
    return Efficiencies(information(coded.matrix(positions)), coded.moments(positions.shape[-1]))


def d_efficiency(model: Model, positions: Ints) -> Floats:
    """D-efficiency of designs (..., N, m). With fewer runs than parameters no matrix is built."""
    runs, components = positions.shape[-2:]
    if model.parameters(components) > runs:
        return np.zeros(positions.shape[:-2])
    return efficiencies(model, positions).d
