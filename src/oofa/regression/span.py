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
            live = np.flatnonzero(_lengths(chunk) > TOLERANCE)
            fresh, chosen = _orthonormal(chunk[:, live])
            kept += (start + live[chosen]).tolist()
            span = Span(np.hstack([span.basis, fresh - span.basis @ (span.basis.T @ fresh)]))
        return span, kept


def _orthonormal(columns: Floats) -> tuple[Floats, list[int]]:
    """Gram-Schmidt: a basis, and the columns that were not within `TOLERANCE` of earlier ones."""
    if len(columns) > 4 * _CHUNK:  # The triangle has the same lengths and angles, in fewer rows.
        rotation, triangle = np.linalg.qr(columns)
        basis, kept = _orthonormal(triangle)
        return rotation @ basis, kept
    span, kept = Span(columns[:, :0]), []
    for index in range(columns.shape[1]):
        left = span.residuals(columns[:, [index]])
        if _lengths(left)[0] > TOLERANCE:
            span = Span(np.hstack([span.basis, _unit(left)]))
            kept.append(index)
    return span.basis, kept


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
