"""The few features that might explain a response alone, found by a beam search over subsets.

Subsets that the search does not reach count as having no likelihood. So the evidence for a sparse
prior is never overstated, and a diffuse signal is left to the dense priors.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import special

from oofa.orders import Floats, Ints
from oofa.regression.gaussian import GaussianModels, Residualised

_GROWTH = 0.7  # the prior probability of k + 1 features, over that of k
_MOST_FEATURES = 24
_WIDEST, _NARROWEST = 100, 10
_BUDGET = 60_000  # subsets compared at each step
_RIDGE = 1 / 30  # guides the search only
_HOPELESS = 12.0  # a fall in log evidence that ends the search
_ALWAYS_TRIED = 6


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
