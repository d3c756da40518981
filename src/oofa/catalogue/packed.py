"""A cell's arrays in under half the space, for a cell too long to bundle otherwise.

docs/format.md describes the columns. Identifiers are not stored, since the arrays give them.
"""

from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from oofa.catalogue.cell import Cell, CellKey
from oofa.orders import Ints, orders_of_ranks, ranks_of_orders

GRAIN = 2.0**-32  # It is less than the gap within which two values of a criterion are tied.
_MOST_LEVELS = 2**16


def is_packed(group: h5py.Group) -> bool:
    return "gaps" in group


def packed_columns(cell: Cell) -> dict[str, NDArray[Any]]:
    """The datasets that stand for `orders`, `id` and `criteria`, by path."""
    gaps = np.diff(ranks_of_orders(cell.orders), prepend=0)
    columns = {"gaps": gaps.astype(np.min_scalar_type(gaps.max(initial=0)))}
    for name, values in cell.criteria.items():
        levels, codes = np.unique(values, return_inverse=True)
        if len(levels) <= min(_MOST_LEVELS, len(values) / 4):
            columns |= {f"levels/{name}": levels, f"criteria/{name}": codes.astype(np.uint16)}
        elif values.dtype.kind == "f":
            columns[f"criteria/{name}"] = np.round(values / GRAIN) * GRAIN
        else:
            columns[f"criteria/{name}"] = values
    return columns


def read_orders(group: h5py.Group, key: CellKey, rows: slice) -> Ints:
    return orders_of_ranks(group["gaps"][rows].cumsum(axis=1, dtype=np.int64), key.components)


def read_criterion(group: h5py.Group, name: str, rows: slice) -> NDArray[Any]:
    """Of any cell, packed or not."""
    values: NDArray[Any] = group["criteria"][name][rows]
    return group["levels"][name][()][values] if f"levels/{name}" in group else values
