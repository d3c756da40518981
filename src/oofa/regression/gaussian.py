"""Linear models with Gaussian coefficients, a flat prior on nuisance terms and 1/s^2 on the error.

Everything is in closed form once a model's columns X are decomposed. If X'X has eigenvalues l_k,
the response (of length 1, on d degrees of freedom) has coordinates c_k along the matching
directions, and a coefficient has g times the variance of the error, then the Bayes factor against
the nuisance terms alone is

    prod (1 + g l_k)^(-1/2) R^(-d/2),    where R = 1 - sum c_k^2 + sum c_k^2/(1 + g l_k).

Rounded responses can fit some model exactly by chance, so R is never less than the rounding error.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from oofa.orders import Floats, Ints

# Variance of the signal over that of the error. The last three let data without noise fit exactly.
RATIOS = 10.0 ** np.concatenate([np.arange(-2, 3.5, 0.5), [4, 7, 10]])
_DENSITY = np.exp(-0.5 * ((np.log10(RATIOS) - 0.85) / 0.8) ** 2) + 1e-3
LOG_RATIO_PRIOR = np.log(_DENSITY / _DENSITY.sum())
_NEGLIGIBLE = 1e-11  # of the greatest eigenvalue
_ROUNDING = 1e-14
_HIGHEST_FLOOR = 0.25


@dataclass(frozen=True, eq=False)
class Residualised:
    """Features and response without the nuisance terms, in no more rows than are needed.

    Inner products are those of the runs, but the response is scaled to length 1 from `length`.
    """

    features: Floats
    response: Floats
    length: float
    df: int
    floor: float  # the least value of R

    @classmethod
    def of(
        cls, features: Floats, response: Floats, nuisance: Floats, step: float
    ) -> "Residualised":
        """`nuisance` is an orthonormal basis, and responses are rounded to multiples of `step`."""
        (runs, size), rank = features.shape, nuisance.shape[1]
        if runs - rank > size + 1:
            rows = _gram_root(features, response, nuisance)
        else:
            beyond = np.linalg.qr(nuisance, mode="complete")[0][:, rank:]
            rows = beyond.T @ np.column_stack([features, response])
        length = float(np.linalg.norm(rows[:, -1]))
        rows[:, :-1] *= np.linalg.norm(rows[:, :-1], axis=0) > 1e-7 * np.sqrt(runs)
        floor = min((runs - rank) * (step / length) ** 2 / 12, _HIGHEST_FLOOR)
        return cls(rows[:, :-1], rows[:, -1] / length, length, runs - rank, floor)


def _gram_root(features: Floats, response: Floats, nuisance: Floats) -> Floats:
    """A short matrix with the inner products of the adjusted features and response."""
    from scipy.linalg.lapack import dpstrf

    left = response - nuisance @ (nuisance.T @ response)
    unit = float(np.linalg.norm(left)) / np.sqrt(len(left))
    along, gram = nuisance.T @ features, np.zeros((features.shape[1] + 1,) * 2)
    for start in range(0, len(left), 2048):
        runs = slice(start, start + 2048)
        rows = np.column_stack([features[runs] - nuisance[runs] @ along, left[runs] / unit])
        gram += rows.T @ rows
    triangle, pivots, rank, _ = dpstrf(gram, tol=_NEGLIGIBLE * gram.diagonal().max())
    root: Floats = np.triu(triangle)[:rank, np.argsort(pivots)]
    root[:, -1] *= unit
    return root


@dataclass(frozen=True, eq=False)
class GaussianModels:
    """W models of k features each. The coefficients have variances in proportion to `scales`^2."""

    columns: Ints  # (W, k)
    scales: Floats  # (k,), of length 1
    log_priors: Floats  # (W,)
    eigenvalues: Floats  # (W, r)
    directions: Floats  # (W, k, r), orthonormal, but for any whose eigenvalue is 0
    coordinates: Floats  # (W, r)
    df: int
    floor: float

    @classmethod
    def of(
        cls, data: Residualised, columns: Ints, scales: Floats, log_priors: Floats
    ) -> "GaussianModels":
        """The decomposition is of X'X or of X X', whichever is smaller."""
        turned = data.features.T[columns] * scales[:, None]
        is_wide = turned.shape[1] > turned.shape[2]
        values, vectors = np.linalg.eigh(turned.mT @ turned if is_wide else turned @ turned.mT)
        values = np.where(values > _NEGLIGIBLE * values[:, -1:], values, 0.0)
        inverse_roots = _inverse_roots(values)
        directions = turned @ vectors * inverse_roots[:, None] if is_wide else vectors
        coordinates = np.vecdot(directions.mT, (turned @ data.response)[:, None])
        coordinates *= inverse_roots
        return cls(
            columns, scales, log_priors, values, directions, coordinates, data.df, data.floor
        )

    def typical(self) -> "GaussianModels":
        """One model, with the median eigenvalues and prior of these."""
        values = np.median(self.eigenvalues, axis=0, keepdims=True)
        return replace(
            self, eigenvalues=values, log_priors=np.median(self.log_priors, keepdims=True)
        )

    @cached_property
    def _left(self) -> Floats:
        """(W, ratios, r): the share of each coordinate that is left to error."""
        return np.asarray(1 / (1 + RATIOS[:, None] * self.eigenvalues[:, None]))

    def _residual(self, squares: Floats) -> Floats:
        """R (W, ratios, responses), from squared coordinates (W, r, responses)."""
        outside = 1 - squares.sum(axis=1, keepdims=True)
        residuals = np.where(outside > _ROUNDING, outside, 0.0) + self._left @ squares
        return np.asarray(np.maximum(residuals, self.floor))

    def log_weights_for(self, squares: Floats) -> Floats:
        """Prior times Bayes factor (W, ratios, responses), for any responses of length 1."""
        fixed = self.log_priors[:, None] + LOG_RATIO_PRIOR + np.log(self._left).sum(axis=2) / 2
        return np.asarray(fixed[..., None] - self.df / 2 * np.log(self._residual(squares)))

    @cached_property
    def log_weights(self) -> Floats:
        """(W, ratios): prior times Bayes factor, for the response that was observed."""
        return self.log_weights_for(self.coordinates[..., None] ** 2)[..., 0]

    def coordinates_of(self, data: Residualised, responses: Floats) -> Floats:
        """(W, r, responses), from responses that are columns."""
        axes = self.directions.mT @ (data.features.T[self.columns] * self.scales[:, None])
        return np.asarray(axes * _inverse_roots(self.eigenvalues)[..., None] @ responses)

    @cached_property
    def _fits(self) -> Floats:
        """(W, ratios, r): the posterior mean along each direction."""
        pull = np.sqrt(self.eigenvalues) * self.coordinates
        return np.asarray(RATIOS[:, None] * self._left * pull[:, None])

    def weighted_means(self, weights: Floats) -> Floats:
        """(W, k): the mean coefficients of each model, summed over ratios with these weights."""
        along = np.vecdot(self._fits.mT, weights[:, None])
        return np.asarray(np.vecdot(self.directions, along[:, None]) * self.scales)

    def draw(self, model: int, ratios: Ints, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Coefficients (draws, k) and the error's standard deviation, one draw for each ratio."""
        left, directions = self._left[model], self.directions[model]
        squares = self.coordinates[model] ** 2
        residual = np.maximum(max(1 - squares.sum(), 0.0) + left @ squares, self.floor)
        errors = np.sqrt(residual[ratios] / rng.chisquare(self.df, len(ratios)))
        spread = rng.standard_normal((len(ratios), len(directions)))
        spread *= (errors * np.sqrt(RATIOS[ratios]))[:, None]
        along = self._fits[model, ratios] + spread @ directions * (np.sqrt(left[ratios]) - 1)
        return (spread + along @ directions.T) * self.scales, errors


def _inverse_roots(values: Floats) -> Floats:
    return np.asarray(np.where(values > 0, values, np.inf) ** -0.5)
