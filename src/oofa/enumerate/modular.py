"""Linear systems modulo a prime.

Every integer solution is also a solution modulo the prime, so none is missed. Callers confirm
each candidate in the integers, so none is invented.
"""

import numpy as np

from oofa.enumerate.bits import Words, unrolled_step
from oofa.runtime.jit import kernel

PRIME = 32749


@kernel
def row_reduce(system: Words, unknowns: int) -> tuple[Words, Words]:
    """Bring `system` to reduced echelon form in place; return its pivot and free unknowns.

    Entries lie in 0..PRIME-1. The columns after the first `unknowns` are right-hand sides.
    """
    pivots, free = np.empty(unknowns, np.int64), np.empty(unknowns, np.int64)
    rank = 0
    for column in range(unknowns):
        row = rank
        while row < len(system) and system[row, column] % PRIME == 0:
            row += 1
        if row == len(system):
            free[column - rank] = column
            continue
        _promote(system, row, rank, column)
        _clear_column(system, rank, column)
        pivots[rank] = column
        rank += 1
    for row in range(len(system)):
        for column in range(system.shape[1]):
            system[row, column] %= PRIME
    return pivots[:rank], free[: unknowns - rank]


@unrolled_step
def _promote(system: Words, row: int, rank: int, pivot: int) -> None:
    """Swap `row` into place `rank`, scaled to have 1 in column `pivot`."""
    scale = _inverse(system[row, pivot] % PRIME)
    for column in range(system.shape[1]):
        entry = system[row, column] % PRIME
        system[row, column] = system[rank, column]
        system[rank, column] = entry * scale % PRIME


@unrolled_step
def _clear_column(system: Words, rank: int, pivot: int) -> None:
    """Entries are left unreduced: each call adds less than PRIME squared to them."""
    for row in range(len(system)):
        factor = -system[row, pivot] % PRIME
        if row != rank and factor:
            for column in range(system.shape[1]):
                system[row, column] += factor * system[rank, column]


@unrolled_step
def _inverse(value: int) -> int:
    result, exponent = 1, PRIME - 2
    while exponent:
        if exponent & 1:
            result = result * value % PRIME
        value = value * value % PRIME
        exponent >>= 1
    return result


@unrolled_step
def pivot_value(system: Words, row: int, side: int, free: Words, values: Words) -> int:
    """The pivot of `row` when the `free` unknowns take `values`; `side` is a column's index."""
    total = system[row, side]
    for index in range(len(free)):
        total -= system[row, free[index]] * values[index]
    return int(total % PRIME)
