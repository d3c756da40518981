"""Counting, listing and sampling the linear extensions of a partial order.

A set of components is a bit mask. It splits into parts that are unrelated (any interleaving of
their orders will do) or that follow one another (their orders are joined). A set that does neither
is split by which component comes first. Counts are remembered, as in Kangas et al. (2016).
"""

from collections.abc import Iterator, Sequence
from math import factorial, prod

import numpy as np

from oofa.errors import InputError
from oofa.orders import Bools, Ints

_MAX_SETS = 300_000


class LinearExtensions:
    """The orders in which a precedes b wherever `before[a, b]`, a transitive relation."""

    def __init__(self, before: Bools) -> None:
        self._before = before
        self._everything = (1 << len(before)) - 1
        self._earlier = bit_masks(before.T)
        self._related = bit_masks(before | before.T)
        self._unrelated = bit_masks(~(before | before.T))
        self._counts: dict[int, int] = {}

    def count(self) -> int:
        """How many orders there are, exactly."""
        return self._count(self._everything)

    def listed(self) -> Ints:
        """Every order, in lexicographic order."""
        orders = np.empty((1, 0), dtype=np.int64)
        waiting = np.ones((1, len(self._before)), dtype=np.bool_)
        for _ in range(len(self._before)):
            rows, added = np.nonzero(waiting & ~(waiting @ self._before))
            orders = np.column_stack([orders[rows], added])
            waiting = waiting[rows]
            waiting[np.arange(len(rows)), added] = False
        return orders

    def sample(self, size: int, rng: np.random.Generator) -> Ints:
        """`size` independent orders, each exactly uniform."""
        return self._sample(self._everything, size, rng)

    def _count(self, members: int) -> int:
        if members.bit_count() <= 1:
            return 1
        if members not in self._counts:
            if len(self._counts) >= _MAX_SETS:
                raise InputError("The rules are too tangled to count the orders that they allow.")
            self._counts[members] = self._count_by_splitting(members)
        return self._counts[members]

    def _count_by_splitting(self, members: int) -> int:
        if len(parts := connected_parts(members, self._related)) > 1:
            within = prod(factorial(part.bit_count()) for part in parts)
            return factorial(members.bit_count()) // within * prod(map(self._count, parts))
        if len(parts := connected_parts(members, self._unrelated)) > 1:
            return prod(map(self._count, parts))
        return sum(self._count(members ^ (1 << first)) for first in self._minimal(members))

    def _sample(self, members: int, size: int, rng: np.random.Generator) -> Ints:
        if members.bit_count() == 1:
            return np.full((size, 1), members.bit_length() - 1)
        if len(parts := connected_parts(members, self._related)) > 1:
            return _interleave([self._sample(part, size, rng) for part in parts], rng)
        if len(parts := connected_parts(members, self._unrelated)) > 1:
            parts.sort(key=lambda part: self._earlier[part.bit_length() - 1].bit_count())
            return np.hstack([self._sample(part, size, rng) for part in parts])
        firsts = self._minimal(members)
        shares = [self._count(members ^ (1 << first)) / self._count(members) for first in firsts]
        orders = np.empty((size, members.bit_count()), dtype=np.int64)
        orders[:, 0] = rng.choice(firsts, size=size, p=shares)
        for first in np.unique(orders[:, 0]).tolist():
            rows = orders[:, 0] == first
            orders[rows, 1:] = self._sample(members ^ (1 << first), int(rows.sum()), rng)
        return orders

    def _minimal(self, members: int) -> list[int]:
        return [member for member in bits(members) if not self._earlier[member] & members]


def bit_masks(relation: Bools) -> list[int]:
    """Each row as an integer whose bit j is its entry j."""
    packed = np.packbits(relation, axis=1, bitorder="little")
    return [int.from_bytes(row.tobytes(), "little") for row in packed]


def bits(mask: int) -> Iterator[int]:
    while mask:
        lowest = mask & -mask
        yield lowest.bit_length() - 1
        mask ^= lowest


def connected_parts(members: int, neighbours: Sequence[int]) -> list[int]:
    """The connected parts of a graph restricted to `members`."""
    parts = []
    while members:
        part = frontier = members & -members
        while frontier:
            reached = 0
            for member in bits(frontier):
                reached |= neighbours[member]
            frontier = reached & members & ~part
            part |= frontier
        parts.append(part)
        members ^= part
    return parts


def _interleave(parts: Sequence[Ints], rng: np.random.Generator) -> Ints:
    """Shuffle the parts together in each row, keeping the order within each part."""
    times = np.hstack([np.sort(rng.random(part.shape), axis=1) for part in parts])
    return np.take_along_axis(np.hstack(parts), np.argsort(times, axis=1), axis=1)
