"""Cholesky factors of a long stack of small matrices.

LAPACK takes the matrices one by one, and at this size spends most of its time getting started.
Here the stack is the last axis, so that each step of the factorisation is one pass over them all.
"""

from functools import cached_property

import numpy as np

from oofa.orders import Floats

_FEWEST_MATRICES = 64
_MOST_ROWS = 48


def is_long_stack(matrices: Floats) -> bool:
    """Whether `Cholesky` is quicker than LAPACK."""
    is_stack = matrices.ndim == 3 and len(matrices) >= _FEWEST_MATRICES
    return is_stack and matrices.shape[-1] <= _MOST_ROWS


class Cholesky:
    """M = L L' for symmetric matrices (K, p, p). One that is not positive definite gives NaN.

    >>> factors = Cholesky(np.array([[[4.0, 2.0], [2.0, 2.0]], [[1.0, 1.0], [1.0, 1.0]]]))
    >>> np.exp(factors.log_determinants()).tolist(), factors.inverse_traces().tolist()
    ([4.0, nan], [1.5, nan])
    """

    def __init__(self, matrices: Floats) -> None:
        self._lower = lower = np.empty((*matrices.shape[1:], len(matrices)))
        for start in range(0, len(matrices), _FEWEST_MATRICES):  # In pieces that fit the cache.
            piece = slice(start, start + _FEWEST_MATRICES)
            lower[..., piece] = matrices[piece].transpose(1, 2, 0)
        with np.errstate(all="ignore"):
            for j in range(len(lower)):
                column = lower[j:, j]
                column -= np.einsum("ikb,kb->ib", lower[j:, :j], lower[j, :j])
                column /= np.sqrt(column[0])

    def log_determinants(self) -> Floats:
        logs: Floats = 2 * np.log(self._lower.diagonal()).sum(axis=1)
        return logs

    def inverse_traces(self) -> Floats:
        traces: Floats = np.einsum("ijb,ijb->b", self._inverse, self._inverse)
        return traces

    def inverses(self) -> Floats:
        factors = self._inverse.transpose(2, 0, 1).copy()
        return factors.mT @ factors

    @cached_property
    def _inverse(self) -> Floats:
        """L^-1, by forward substitution."""
        lower, inverse = self._lower, np.zeros_like(self._lower)
        for j in range(len(lower)):
            inverse[j, j] = 1 / lower[j, j]
            weights = lower[j, :j] * -inverse[j, j]
            np.einsum("kb,kib->ib", weights, inverse[:j, :j], out=inverse[j, :j])
        return inverse
