"""Arrays in little space: each run as its rank among the m! orders, in lexicographic order."""

import base64
import zlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

from oofa.canonical.arrays import Arrays
from oofa.orders import orders_of_ranks, ranks_of_orders

# One record an array, with the fields `ranks`, `automorphisms` and `alias`.
Packed = NDArray[Any]


def empty_records(count: int, runs: int, components: int) -> Packed:
    rank = np.uint16 if components <= 8 else np.uint32
    return np.empty(count, [("ranks", rank, runs), ("automorphisms", "i4"), ("alias", "i8")])


def records(ranks: Any, automorphisms: Any, alias: Any, components: int) -> Packed:
    packed = empty_records(len(ranks), ranks.shape[1], components)
    packed["ranks"], packed["automorphisms"], packed["alias"] = ranks, automorphisms, alias
    return packed


def pack(arrays: Arrays) -> Packed:
    orders = arrays.orders
    return records(ranks_of_orders(orders), arrays.automorphisms, arrays.alias, orders.shape[2])


def unpack(packed: Packed, components: int) -> Arrays:
    orders = orders_of_ranks(packed["ranks"], components)
    return Arrays(orders, packed["automorphisms"].astype(np.int64), packed["alias"].copy())


def to_text(packed: Packed) -> str:
    """Runs are sorted, so the gaps between their ranks are small and their high bytes deflate."""
    gaps = np.diff(packed["ranks"].astype(np.int64), prepend=0)
    table = np.column_stack([gaps, packed["automorphisms"], packed["alias"]]).astype("<i8")
    planes = table.ravel().view(np.uint8).reshape(len(packed), -1, 8).T
    return base64.b64encode(zlib.compress(planes.tobytes(), 9, wbits=-15)).decode()


def from_text(text: str, runs: int, components: int) -> Packed:
    planes = np.frombuffer(zlib.decompress(base64.b64decode(text), wbits=-15), np.uint8)
    table = planes.reshape(8, runs + 2, -1).T.copy().view("<i8")[..., 0]
    return records(table[:, :runs].cumsum(axis=1), table[:, -2], table[:, -1], components)
