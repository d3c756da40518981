"""Projections on four components. Each is 24 multiplicities, and the same few keep recurring."""

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import combinations, islice
from math import comb

import numpy as np

from oofa.criteria.efficiency import Efficiencies
from oofa.models import Model, pwo_columns
from oofa.models.products import pair_numbers
from oofa.orders import Floats, Ints, all_orders, invert, pairs

_ORDERS = 24
_PROJECTIONS_AT_ONCE = 4096
_ENTRIES_AT_ONCE = 1 << 20


def four_component_rows(model: Model) -> Floats:
    """The model's row for each of the 24 orders, in the sequence of the multiplicities."""
    return model.matrix(invert(all_orders(4)))


@cache
def _order_of_code() -> Ints:
    """Which order has the six PWO signs that a code's bits spell."""
    table = np.zeros(64, dtype=np.int64)
    table[(pwo_columns(invert(all_orders(4))) > 0) @ (1 << np.arange(6))] = np.arange(_ORDERS)
    return table


def multiplicities(positions: Ints) -> Iterator[tuple[Ints, Ints]]:
    """The projections of designs (K, N, m), a block of four-component sets at a time: the distinct
    multiplicity vectors (U, 24), and which of them each design has on each set (K, sets)."""
    designs, runs, components = positions.shape
    before = np.ascontiguousarray((pwo_columns(positions) > 0).mT).view(np.uint8)
    numbers, (first, second) = pair_numbers(components), pairs(4)
    subsets = combinations(range(components), 4)
    step = min(_PROJECTIONS_AT_ONCE, max(1, _ENTRIES_AT_ONCE // (designs * runs)))
    while len(block := np.array(list(islice(subsets, step)))):
        codes = np.zeros((designs, len(block), runs), dtype=np.uint8)
        for bit, columns in enumerate(numbers[block[:, first], block[:, second]].T):
            codes += before[:, columns] * np.uint8(1 << bit)
        cells = _order_of_code().take(codes).reshape(-1, runs)
        cells += _ORDERS * np.arange(len(cells))[:, None]
        counts = np.bincount(cells.ravel(), minlength=_ORDERS * len(cells)).reshape(-1, _ORDERS)
        distinct, which = _distinct_rows(counts.astype(np.min_scalar_type(runs)))
        yield distinct, which.reshape(designs, -1)


def _distinct_rows(rows: Ints) -> tuple[Ints, Ints]:
    """`np.unique(rows, axis=0, return_inverse=True)` but for the sorting, which is the cost."""
    keys = rows.view(f"V{rows[0].nbytes}").ravel().tolist()
    number = {key: index for index, key in enumerate(dict.fromkeys(keys))}
    distinct = np.frombuffer(b"".join(number), dtype=rows.dtype).reshape(len(number), -1)
    return distinct.astype(np.int64), np.fromiter(map(number.get, keys), dtype=np.int64)


def mean_projection_efficiency(positions: Ints, models: Sequence[Model]) -> Floats:
    """For each model and each design (K, N, m), the mean D-efficiency over the C(m,4) projections
    (Schoen & Mee 2023). A singular one counts as 0; with m < 4 there are none, and it is NaN."""
    designs, runs, components = positions.shape
    if components < 4:
        return np.full((len(models), designs), np.nan)
    totals = np.zeros((len(models), designs))
    for counts, which in multiplicities(positions):
        for total, model in zip(totals, models, strict=True):
            total += _efficiency(counts / runs, model)[which].sum(axis=1)
    return totals / comb(components, 4)


def _efficiency(weights: Floats, model: Model) -> Floats:
    rows = four_component_rows(model)
    size = rows.shape[1]
    possible = np.count_nonzero(weights, axis=1) >= size
    moments = weights[possible] @ np.einsum("ri,rj->rij", rows, rows).reshape(_ORDERS, -1)
    values = np.zeros(len(weights))
    values[possible] = Efficiencies(moments.reshape(-1, size, size), model.moments(4)).d
    return values
