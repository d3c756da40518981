"""Linear models with Gaussian coefficients, a flat prior on nuisance terms and 1/s^2 on the error.

Everything is in closed form once a model's columns X are decomposed. If X'X has eigenvalues l_k,
the response (of length 1, on d degrees of freedom) has coordinates c_k along the matching
directions, and a coefficient has g times the variance of the error, then the Bayes factor against
the nuisance terms alone is

    prod (1 + g l_k)^(-1/2) R^(-d/2),    where R = 1 - sum c_k^2 + sum c_k^2/(1 + g l_k).

Rounded responses can fit some model exactly by chance, so R is never less than the rounding error.

Under a sparse prior the models are subsets of the features, found by a beam search. Subsets that it
does not reach count as having no likelihood, so the evidence for sparsity is never overstated.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from oofa.orders import Floats, Ints

# Variance of the signal over that of the error. The last three let data without noise fit exactly.
RATIOS = 10.0 ** np.concatenate([np.arange(-2, 3.5, 0.5), [4, 7, 10]])
_DENSITY = np.exp(-0.5 * ((np.log10(RATIOS) - 0.85) / 0.8) ** 2) + 1e-3
LOG_RATIO_PRIOR = np.log(_DENSITY / _DENSITY.sum())
_NEGLIGIBLE = 1e-11  # of the greatest eigenvalue
_ROUNDING = 1e-14
_HIGHEST_FLOOR = 0.25

_GROWTH = 0.7  # the prior probability of k + 1 features, over that of k
_MOST_FEATURES = 24
_WIDEST, _NARROWEST = 100, 10
_BUDGET = 60_000  # subsets compared at each step
_RIDGE = 1 / 30  # guides the search only
_HOPELESS = 12.0  # a fall in log evidence that ends the search
_ALWAYS_TRIED = 6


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


@dataclass(frozen=True, eq=False)
class _Beam:
    """W subsets of a pool of P features, each with a ridge regression that can be extended."""

    members: Ints  # (W, k)
    factor: Floats  # (W, k, P): rows of the Cholesky factor of X'X + ridge
    products: Floats  # (W, P): of each feature with what is left of the response
    squares: Floats  # (W, P): what is left of each feature, plus the ridge
    residuals: Floats  # (W,)
    offsets: Floats  # (W,): the log prior, less half the log determinant

    @classmethod
    def empty(cls, pool: Floats, response: Floats) -> "_Beam":
        squares = (pool**2).sum(axis=0) + _RIDGE
        members, factor = np.empty((1, 0), dtype=np.int64), np.empty((1, 0, len(squares)))
        return cls(members, factor, (response @ pool)[None], squares[None], np.ones(1), np.zeros(1))

    def grown(self, pool: Floats, log_shares: Floats, df: int, width: int) -> "_Beam":
        """The best distinct subsets that have one more feature."""
        residuals = np.maximum(self.residuals[:, None] - self.products**2 / self.squares, 1e-14)
        offsets = self.offsets[:, None] + log_shares - np.log(self.squares) / 2
        np.put_along_axis(offsets, self.members, -np.inf, axis=1)
        parents, added = self._best(offsets - df / 2 * np.log(residuals), width)
        factor, roots = self.factor[parents], np.sqrt(self.squares[parents, added])[:, None]
        known = self.factor[parents, :, added][:, None] @ factor
        row = (pool[:, added].T @ pool - known[:, 0]) / roots
        return _Beam(
            np.column_stack([self.members[parents], added]),
            np.concatenate([factor, row[:, None]], axis=1),
            self.products[parents] - row * self.products[parents, added][:, None] / roots,
            np.maximum(self.squares[parents] - row**2, _RIDGE),
            residuals[parents, added],
            offsets[parents, added],
        )

    def _best(self, scores: Floats, width: int) -> tuple[Ints, Ints]:
        """Parents and added features, best first. A subset can arise from several parents."""
        count = min(3 * width, int(np.isfinite(scores).sum()))
        leading = np.argpartition(-scores, count - 1, axis=None)[:count]
        leading = leading[np.argsort(-scores.flat[leading], kind="stable")]
        parents, added = np.divmod(leading, scores.shape[1])
        subsets = np.sort(np.column_stack([self.members[parents], added]), axis=1)
        keys = subsets.view(f"V{subsets.itemsize * subsets.shape[1]}").ravel()
        kept = np.sort(np.unique(keys, return_index=True)[1])[:width]
        return parents[kept], added[kept]


def sparse_models(
    data: Residualised, columns: Ints, shares: Floats, log_prior: float
) -> Iterator[GaussianModels]:
    """Every model of one of the `columns`, then the best of two, of three, and so on.

    Given its size, a subset has a prior probability in proportion to the product of its `shares`.
    """
    pool, log_shares = data.features[:, columns], np.log(shares)
    largest = min(len(columns), _MOST_FEATURES, max(data.df // 2, 1))
    width = int(np.clip(_BUDGET // len(columns), _NARROWEST, _WIDEST))
    beam, best = _Beam.empty(pool, data.response), -np.inf
    products = np.ones(len(columns))
    for size in range(1, largest + 1):
        beam = beam.grown(pool, log_shares, data.df, width)
        members = np.arange(len(columns))[:, None] if size == 1 else beam.members
        totals = np.cumsum(products * shares)  # of the products over all subsets of each prefix
        products = np.concatenate([[0.0], totals[:-1]])
        of_size = (1 - _GROWTH) * _GROWTH ** (size - 1) / (1 - _GROWTH**largest)
        log_priors = log_prior + np.log(of_size / totals[-1]) + log_shares[members].sum(axis=1)
        models = GaussianModels.of(data, columns[members], np.full(size, size**-0.5), log_priors)
        yield models
        evidence = float(special.logsumexp(models.log_weights))
        best = max(best, evidence)
        if evidence < best - _HOPELESS or (size >= _ALWAYS_TRIED and evidence < best - 1):
            return
