"""The total alias trace of children from their bit masks: a fast twin of `alias_numerators`.

With E the pair-component incidence matrix, Z'Z = N (I + EE') / 3. So a product column d, with
t = Z'd, adds (m + 1)^2 |t|^2 - (m + 2) |E't|^2 to the trace times N^2 (m + 1)^2 / 9. Each entry
of t is a third moment, and each third moment is in the t of three products.
"""

from functools import cache
from itertools import combinations

import numpy as np

from oofa.enumerate.bits import Words, inline_step
from oofa.enumerate.parents import Parents
from oofa.enumerate.scratch import Scratch
from oofa.enumerate.simd import (
    Address,
    Lanes,
    address,
    keep_loops_plain,
    load,
    popcount,
    store,
    widen,
)
from oofa.runtime.jit import kernel

_LANES = 32


def alias_of_children(
    parents: Parents, owners: Words, extensions: Words, scratch: Scratch
) -> Words:
    """The alias numerator of each child."""
    components = parents.components + 1
    triples, terms = _moment_places(components)
    columns = scratch.array("columns", components * (components - 1) // 2, _LANES)
    moments = scratch.array("moments", 2 * triples + 1, _LANES, dtype=np.int16)
    moments[0] = 0
    sums = np.empty((2, len(owners) + _LANES), np.int32)
    children = (parents.columns, np.ascontiguousarray(owners), np.ascontiguousarray(extensions))
    _sum_squares(*children, parents.runs // 2, terms, columns, moments, sums)
    squares, net_squares = 4 * sums[:, : len(owners)].astype(np.int64)
    alias: Words = 3 * (components + 1) ** 2 * squares - (components + 2) * net_squares
    return alias


@cache
def _moment_places(components: int) -> tuple[int, Words]:
    """The number of third moments, and for each entry of each E't the places of its terms.

    Row 0 of the moments holds zeros, row 2k + 1 half of moment k, and row 2k + 2 its negative.
    """
    pairs = [(first, second) for second in range(components) for first in range(second)]
    triples = sorted(combinations(range(len(pairs)), 3), key=lambda triple: triple[::-1])
    rows = {frozenset(triple): 2 * index + 1 for index, triple in enumerate(triples)}
    terms = [
        [
            0 if column in product else rows[frozenset((*product, column))] + (pair[1] == component)
            for column, pair in enumerate(pairs)
            if component in pair
        ]
        for product in combinations(range(len(pairs)), 2)
        for component in range(components)
    ]
    return len(triples), _LANES * np.array(terms, np.int64)


@kernel(_nrt=False)
def _sum_squares(
    old: Words, owners: Words, extensions: Words, half: int,
    terms: Words, columns: Words, moments: np.ndarray, sums: np.ndarray,
) -> None:  # fmt: skip
    """A quarter of the sum of the squared third moments, and of the squared entries of each E't."""
    keep_loops_plain()
    for start in range(0, len(owners), _LANES):
        for lane in range(min(_LANES, len(owners) - start)):
            child, pairs = start + lane, old.shape[1]
            for pair in range(pairs):
                columns[pair, lane] = old[owners[child], pair]
            for component in range(len(extensions)):
                columns[pairs + component, lane] = extensions[component, child]
        squares = _fill_moments(address(columns), len(columns), half, address(moments))
        net_squares = _net_squares(address(moments), address(terms), len(terms), terms.shape[1])
        store(address(sums) + start, squares)
        store(address(sums) + sums.shape[1] + start, net_squares)


@inline_step
def _fill_moments(columns: Address, pairs: int, half: int, moments: Address) -> Lanes:
    """Fill the rows of `moments` after the first, and return the sum of their squares."""
    total, row = widen(load(moments, _LANES)), moments + _LANES
    for third in range(pairs):
        for second in range(third):
            both = load(columns + second * _LANES, _LANES) ^ load(columns + third * _LANES, _LANES)
            for first in range(second):
                store(row, popcount(both ^ load(columns + first * _LANES, _LANES)))
                moment = half - load(row, _LANES)
                store(row, moment)
                store(row + _LANES, 0 - moment)
                total += widen(moment * moment)
                row = row + 2 * _LANES
    return total


@inline_step
def _net_squares(moments: Address, terms: Address, entries: int, length: int) -> Lanes:
    total = widen(load(moments, _LANES))
    for entry in range(entries):
        net = load(moments, _LANES)
        for term in range(length):
            net += load(moments + terms[entry * length + term], _LANES)
        total += widen(net) * widen(net)
    return total
