"""Arrays of four components, as the multiplicities of the 24 orders."""

from itertools import combinations

import numpy as np

from oofa.canonical.arrays import Arrays
from oofa.criteria.exact import alias_numerators
from oofa.enumerate.bits import Words
from oofa.enumerate.nullspace import PRIME, row_reduce
from oofa.models import pwo_columns
from oofa.orders import Ints, all_orders, invert


def four_component_arrays(runs: int, strength: int) -> tuple[Arrays, int]:
    """One array of each class, least aliased first, and the number of labelled arrays."""
    labelled = _labelled_arrays(runs, strength)
    kept, automorphisms = _class_representatives(labelled)
    orders = np.stack([np.repeat(all_orders(4), row, axis=0) for row in kept]).astype(np.int8)
    alias = alias_numerators(orders)
    sequence = np.lexsort((*(-kept.T[::-1]), alias))
    return Arrays(orders, automorphisms, alias).take(sequence), len(labelled)


def _labelled_arrays(runs: int, strength: int) -> Words:
    """Every multiplicity vector whose moments, up to order `strength`, are the full design's."""
    columns = pwo_columns(invert(all_orders(4))).astype(np.int64)
    products = np.array([
        columns[:, list(chosen)].prod(axis=1)
        for degree in range(strength + 1)
        for chosen in combinations(range(6), degree)
    ])  # fmt: skip
    targets = runs * products.sum(axis=1) // 24
    system = np.ascontiguousarray(np.column_stack([products, targets]) % PRIME)
    pivots, free = row_reduce(system, 24)
    # Three components take each of their orders runs / 6 times, which bounds any multiplicity.
    most = runs // 6
    values = np.indices([most + 1] * len(free)).reshape(len(free), (most + 1) ** len(free))
    for row in system[: len(pivots)]:
        pivot = (row[24] - row[free] @ values[: len(free)]) % PRIME
        values = np.vstack([values[:, pivot <= most], pivot[pivot <= most]])
    found = values[np.argsort([*free, *pivots])].T
    exact: Words = found[(found @ products.T == targets).all(axis=1)]
    return exact


def _class_representatives(vectors: Words) -> tuple[Words, Words]:
    """The vectors in canonical form, and the order of each one's automorphism group.

    The least list of sorted runs is the greatest multiplicity vector.
    """
    fixed_by = np.zeros(len(vectors), np.int64)
    for action in _actions():
        change = vectors[:, action] - vectors
        first = change[np.arange(len(vectors)), (change != 0).argmax(axis=1)]
        vectors, fixed_by = vectors[first <= 0], (fixed_by + (first == 0))[first <= 0]
    return vectors, fixed_by


def _actions() -> Ints:
    """How each relabelling, without and with reversal, permutes the 24 orders."""
    orders = all_orders(4)
    digits = 4 ** np.arange(3, -1, -1)
    images = np.concatenate([orders[:, orders], orders[:, orders[:, ::-1]]])
    return np.searchsorted(orders @ digits, images @ digits).reshape(-1, 24)
