"""Column spaces: ranks, and which columns add nothing to those before them."""

from dataclasses import dataclass

import numpy as np

from oofa.orders import Floats

TOLERANCE = 1e-8  # of a column's length: what is left of a dependent column is rounding error
_CHUNK = 64


@dataclass(frozen=True, eq=False)
class Span:
    """The space spanned by some columns, held as an orthonormal basis (n, rank)."""

    basis: Floats

    @classmethod
    def of(cls, columns: Floats) -> "Span":
        return cls(np.empty((len(columns), 0))).extended(columns)[0]

    @property
    def rank(self) -> int:
        return int(self.basis.shape[1])

    def residuals(self, values: Floats) -> Floats:
        """What least squares leaves of a vector, or of each column of a matrix."""
        once = values - self.basis @ (self.basis.T @ values)
        return once - self.basis @ (self.basis.T @ once)  # twice is enough (Kahan and Parlett)

    def contains(self, columns: Floats) -> bool:
        return bool((_lengths(self.residuals(_unit(columns))) <= TOLERANCE).all())

    def extended(self, columns: Floats) -> tuple["Span", list[int]]:
        """The larger space, and the columns that enlarged it when taken from left to right."""
        span, kept = self, []
        for start in range(0, columns.shape[1], _CHUNK):
            if span.rank == len(columns):
                break
            chunk = span.residuals(_unit(columns[:, start : start + _CHUNK]))
            fresh = Span(chunk[:, :0])
            for index in np.flatnonzero(_lengths(chunk) > TOLERANCE).tolist():
                left = fresh.residuals(chunk[:, [index]])
                if _lengths(left)[0] > TOLERANCE:
                    fresh = Span(np.hstack([fresh.basis, _unit(left)]))
                    kept.append(start + index)
            span = Span(np.hstack([span.basis, span.residuals(fresh.basis)]))
        return span, kept


def independent_columns(columns: Floats) -> list[int]:
    """The columns that are not combinations of those to their left.

    The columns of a moment matrix X'X depend on each other as those of X do, so either will serve.

    >>> independent_columns(np.array([[1.0, 2.0, 0.0], [1.0, 2.0, 1.0]]))
    [0, 2]
    """
    return Span(np.empty((len(columns), 0))).extended(columns)[1]


def _lengths(columns: Floats) -> Floats:
    return np.asarray(np.linalg.norm(columns, axis=0))


def _unit(columns: Floats) -> Floats:
    lengths = _lengths(columns)
    return np.asarray(columns / np.where(lengths > 0, lengths, 1.0))
