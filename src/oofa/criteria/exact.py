"""Integer keys for the default rank, so that ties fall the same way on every machine.

Each takes a stack of orders (K, N, m) counted from 0. Keys compare designs of one size only.
"""

from functools import lru_cache

import numpy as np

from oofa.criteria.alias import array_numerators
from oofa.criteria.projections import four_component_rows, multiplicities
from oofa.criteria.registry import chunks
from oofa.models import get_model
from oofa.orders import Ints, invert

_ROOT_BITS = 96
_GUARD_BITS = 32


def alias_numerators(orders: Ints) -> Ints:
    """The total alias trace of strength-2 arrays, times N^2 (m+1)^2 / 9, as int64 (K,)."""
    numerators = np.empty(len(orders), dtype=np.int64)
    for part in chunks(orders):
        numerators[part] = array_numerators(orders[part].astype(np.int64))[2]
    return numerators


def quadratic_keys(orders: Ints) -> list[int]:
    """det X'X for the columns 1, q_c and q_c^2 (c < m), which rises with `d_quadratic`."""
    keys: list[int] = []
    for part in chunks(orders):
        steps = invert(orders[part])[..., :-1]
        columns = [np.ones_like(steps[..., :1]), steps, steps**2][: orders.shape[2]]
        matrix = np.concatenate(columns, axis=-1)
        keys += gram_determinants(matrix.mT @ matrix)
    return keys


def proj4_keys(orders: Ints) -> list[int]:
    """The sum of (det X'X)^(1/18) over the four-component projections, in units of 2^-64, for the
    interactions model. It rises with `d_proj4_interactions`."""
    totals = np.zeros(len(orders), dtype=object)
    for part in chunks(orders):
        for counts, which in multiplicities(invert(orders[part])):
            roots = np.array([_projection_root(tuple(row)) for row in counts.tolist()], object)
            totals[part] += roots[which].sum(axis=1)
    # Rounding off the guard bits lets equal sums of different roots tie.
    return [(total + (1 << _GUARD_BITS - 1)) >> _GUARD_BITS for total in totals]


@lru_cache(maxsize=1 << 15)
def _projection_root(counts: tuple[int, ...]) -> int:
    rows = four_component_rows(get_model("interactions")).astype(np.int64)
    size = rows.shape[1]
    if np.count_nonzero(counts) < size:
        return 0
    (determinant,) = gram_determinants((rows.T * counts @ rows)[None])
    return integer_root(determinant << size * _ROOT_BITS, size)


def gram_determinants(grams: Ints) -> list[int]:
    """Exact determinants of positive semidefinite integer matrices (K, p, p), by Bareiss's
    elimination. A zero pivot leaves only zeros, as a singular matrix should."""
    rest = grams.astype(object)
    previous = np.ones((len(grams), 1, 1), dtype=object)
    while rest.shape[1] > 1:
        pivot = rest[:, :1, :1]
        rest = (rest[:, 1:, 1:] * pivot - rest[:, 1:, :1] * rest[:, :1, 1:]) // previous
        previous = np.where(pivot == 0, 1, pivot)
    return list(rest[:, 0, 0])


def integer_root(value: int, degree: int) -> int:
    """The greatest integer whose `degree`-th power is at most `value`, by Newton's method.

    >>> integer_root(10**36 - 1, 18), integer_root(10**36, 18)
    (99, 100)
    """
    root = 1 << -(-value.bit_length() // degree)
    while (
        root and (lower := ((degree - 1) * root + value // root ** (degree - 1)) // degree) < root
    ):
        root = lower
    return root
