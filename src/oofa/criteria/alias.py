"""Alias traces (Mee 2020): how much omitted products of PWO columns bias the estimates."""

from functools import cache
from math import comb

import numpy as np

from oofa.criteria.efficiency import Efficiencies, efficiencies
from oofa.criteria.run_pairs import can_tabulate, pair_table, relative_codes
from oofa.criteria.strength import are_orthogonal_arrays
from oofa.models import get_model, pwo_columns
from oofa.models.products import product_columns, quadruplet_products, triple_products
from oofa.models.pwo_theory import overlap_matrix
from oofa.orders import Floats, Ints, all_orders, invert

_ENTRIES_AT_ONCE = 1 << 21


def alias_traces(orders: Ints) -> Floats:
    """tr(A3'A3), tr(A4'A4) and their total, (3, K), for designs (K, N, m). Less is better.

    A = (Z'Z)^-1 Z'X, where Z holds the PWO columns and no constant. For A3, X holds all three
    products of each triple; for A4, the products of disjoint pairs. A singular Z gives infinity.
    Each trace of an orthogonal array is the float nearest to its exact value, so ties are exact.
    """
    runs, components = orders.shape[1:]
    traces = np.full((3, len(orders)), np.inf)
    if comb(components, 2) > runs:
        return traces
    arrays = are_orthogonal_arrays(orders)
    if arrays.any():
        traces[:, arrays] = 9 * array_numerators(orders[arrays]) / (runs * (components + 1)) ** 2
    if not arrays.all():
        signs = pwo_columns(invert(orders[~arrays])).astype(np.float64)
        full = get_model("pwo").moments(components)[1:, 1:]
        scores = Efficiencies(signs.mT @ signs / runs, full)
        sums = _sums_of_squares(scores.inverse / runs, signs, components)
        traces[:, ~arrays] = np.where(scores.singular, np.inf, sums)
    return traces


def array_numerators(orders: Ints) -> Floats:
    """The three traces of orthogonal arrays (K, N, m) times N^2 (m+1)^2 / 9: whole numbers."""
    positions, components = invert(orders), orders.shape[-1]
    if not can_tabulate(*orders.shape[1:]):
        signs = pwo_columns(positions).astype(np.float64)
        return _sums_of_squares(_scaled_inverse(components), signs, components)
    codes = relative_codes(positions, positions)
    within, disjoint = (table.take(codes).sum(axis=(1, 2)) for table in _tables(components))
    return np.array([within, disjoint, within + disjoint])


def _scaled_inverse(components: int) -> Floats:
    """W = (m-1) I - V. For an orthogonal array, (Z'Z)^-1 = 3 W / (N (m+1))."""
    return (components - 1) * np.eye(comb(components, 2)) - overlap_matrix(components)


@cache
def _tables(components: int) -> list[Floats]:
    """What two runs add to each trace: |W Z'X|^2 is the sum of the entries of (Z W W Z') * (X X').

    Over all products of two PWO columns, an entry of X X' is half of that of (Z Z')^2 - q.
    """
    positions = all_orders(components)
    signs = pwo_columns(positions)
    scaled = signs @ _scaled_inverse(components)
    products = product_columns(components, triple_products(components)).matrix(positions)
    within = products @ products[0]
    disjoint = ((signs @ signs[0]) ** 2 - signs.shape[1]) // 2 - within
    return [pair_table(scaled @ scaled[0] * each, components) for each in (within, disjoint)]


def _sums_of_squares(inverse: Floats, signs: Floats, components: int) -> Floats:
    """The squared entries of `inverse` Z'X, summed over overlapping, disjoint and all products."""
    overlapping = overlap_matrix(components) != 0
    columns = np.ascontiguousarray(signs.mT)
    sums = np.zeros((2, len(signs)))
    for pair in range(len(overlapping) - 1):
        products = columns[:, pair + 1 :] * columns[:, pair, None]
        aliases = products @ signs @ inverse
        squares = np.einsum("kij,kij->ki", aliases, aliases)
        shared = overlapping[pair, pair + 1 :]
        sums += np.array([shared, ~shared]) @ squares.T
    return np.vstack([sums, sums.sum(axis=0)])


def triplets_alias_traces(positions: Ints) -> tuple[float, float]:
    """For one design (N, m) under the triplets model: the traces for the products of two disjoint
    pairs, and for the products of three pairs on four components. Infinite if it is singular.

    The constant is fitted and its row is left out. A triple's two coefficients are spread over its
    three products with the least sum of squares, so that the labels do not matter.
    """
    runs, components = positions.shape
    model = get_model("triplets")
    if model.parameters(components) > runs or (scores := efficiencies(model, positions)).singular:
        return np.inf, np.inf
    matrix, omitted = model.matrix(positions), quadruplet_products(components)
    first_product, step = 1 + comb(components, 2), max(1, _ENTRIES_AT_ONCE // runs)
    squares = np.zeros(len(omitted))
    for start in range(0, len(omitted), step):
        products = product_columns(components, omitted[start : start + step]).matrix(positions)
        aliases = scores.inverse @ (matrix.T @ products) / runs
        contrast = aliases[first_product::2] - aliases[first_product + 1 :: 2]
        squares[start : start + step] = (aliases[1:] ** 2).sum(0) - (contrast**2).sum(0) / 3
    disjoint = 3 * comb(components, 4)
    return float(squares[:disjoint].sum()), float(squares[disjoint:].sum())
