"""Arrays of four components, as the multiplicities of the 24 orders."""

from itertools import combinations

import numpy as np

from oofa.canonical.arrays import Arrays
from oofa.criteria.exact import alias_numerators
from oofa.enumerate.bits import Words
from oofa.enumerate.modular import PRIME, pivot_value, row_reduce
from oofa.models import pwo_columns
from oofa.orders import Ints, all_orders, invert
from oofa.runtime.jit import kernel, step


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
    found = _bounded_solutions(system, pivots, free, runs // 6).reshape(-1, 24)
    exact: Words = found[(found @ products.T == targets).all(axis=1)]
    return exact


@step
def _grown(buffer: Words, needed: int) -> Words:
    """`buffer` if it has `needed` places; otherwise a copy with room to spare."""
    if needed <= len(buffer):
        return buffer
    larger = np.empty(2 * needed, np.int64)
    for index in range(len(buffer)):
        larger[index] = buffer[index]
    return larger


@kernel
def _bounded_solutions(system: Words, pivots: Words, free: Words, most: int) -> Words:
    found, used = np.empty(24, np.int64), 0
    values = np.zeros(len(free), np.int64)
    while True:
        if _pivots_within(system, len(pivots), free, values, most):
            found = _grown(found, used + 24)
            for row in range(len(pivots)):
                found[used + pivots[row]] = pivot_value(system, row, 24, free, values)
            for index in range(len(free)):
                found[used + free[index]] = values[index]
            used += 24
        if not _count_up(values, most):
            return found[:used]


@step(_nrt=False)
def _pivots_within(system: Words, rank: int, free: Words, values: Words, most: int) -> bool:
    row = 0
    while row < rank and pivot_value(system, row, 24, free, values) <= most:
        row += 1
    return row == rank


@step(_nrt=False)
def _count_up(digits: Words, most: int) -> bool:
    """Step an odometer; False when it rolls over."""
    for place in range(len(digits)):
        if digits[place] < most:
            digits[place] += 1
            return True
        digits[place] = 0
    return False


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
