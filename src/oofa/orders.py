"""Bare-array helpers beneath `Design`.

Inside the package, components and positions count from 0, and the last axis of an array runs
over steps (orders) or components (positions). Leading axes are runs, then designs.
"""

from collections.abc import Callable
from functools import cache
from itertools import permutations
from math import factorial
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.integer[Any]]
Floats = NDArray[np.float64]
Bools = NDArray[np.bool_]
Values = TypeVar("Values", bound=NDArray[Any])

_FEWEST_RUNS_LOOKED_UP = 4096
_MOST_CODES = 1 << 20


def once_per_run(function: Callable[[Ints], Values], rows: Ints) -> Values:
    """`function(rows)`, for a function that treats each run alone.

    A long stack of designs of few components repeats its runs many times. Each run is then read as
    a number, and the function is evaluated once for each number that occurs.
    """
    width = rows.shape[-1]
    if rows.ndim < 3 or rows.size < _FEWEST_RUNS_LOOKED_UP * width or rows.dtype.kind != "i":
        return function(rows)
    base = int(rows.max(initial=0)) + 1
    if base**width > _MOST_CODES or rows.min(initial=0) < 0:
        return function(rows)
    weights = base ** np.arange(width)
    codes = np.einsum("...k,k", rows, weights)
    occurs, places = np.zeros(base**width, np.bool_), np.empty(base**width, np.int32)
    occurs[codes] = True
    distinct = np.flatnonzero(occurs)
    places[distinct] = np.arange(len(distinct))
    values: Values = function(distinct[:, None] // weights % base).take(places[codes], axis=0)
    return values


def invert(rows: Ints) -> Ints:
    """Positions from orders, or orders from positions: each is the other's inverse."""
    return once_per_run(_sorting_sequence, rows)


def _sorting_sequence(rows: Ints) -> Ints:
    return np.argsort(rows.astype(np.int64, copy=False), axis=-1, kind="stable")


def pairs(components: int) -> tuple[Ints, Ints]:
    """The first and second members of the pairs 12, 13, .., 1m, 23, .., counted from 0."""
    first, second = np.triu_indices(components, 1)
    return first, second


@cache
def all_orders(components: int) -> Ints:
    """Every order, in lexicographic order and read-only. There are m! of them: keep m small."""
    orders = np.array(list(permutations(range(components))), dtype=np.int64)
    orders.flags.writeable = False
    return orders


def ranks_of_orders(orders: Ints) -> Ints:
    """The place of each order in `all_orders`: its Lehmer code, read as a number.

    >>> ranks_of_orders(np.array([[0, 1, 2], [2, 0, 1]])).tolist()
    [0, 4]
    """
    components, ranks = orders.shape[-1], np.zeros(orders.shape[:-1], np.int64)
    for step in range(components - 1):
        ranks *= components - step
        for later in range(step + 1, components):
            ranks += orders[..., later] < orders[..., step]
    return ranks


def orders_of_ranks(ranks: Ints, components: int) -> NDArray[np.int8]:
    """The inverse of `ranks_of_orders`, in bytes."""
    if ranks.size > factorial(components):
        return orders_of_ranks(np.arange(factorial(components)), components).take(ranks, axis=0)
    steps = np.zeros((components, *ranks.shape), np.int8)
    for step in range(components - 2, -1, -1):
        ranks, steps[step] = np.divmod(ranks, components - step)
        steps[step + 1 :] += steps[step + 1 :] >= steps[step]
    return np.ascontiguousarray(np.moveaxis(steps, 0, -1))


def sort_runs(orders: Ints) -> Ints:
    """The runs of one design in lexicographic order."""
    return orders[np.lexsort(orders.T[::-1])]


def project(orders: Ints, kept: Ints) -> Ints:
    """Orders of the `kept` components alone; `kept[i]` becomes component i."""
    return invert(invert(orders)[..., kept])
