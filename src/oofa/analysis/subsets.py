"""The exact best orders by dynamic programming over subsets (Held & Karp 1962).

It applies where the gain from adding a component depends only on the set already in: under PWO,
and under the models that give each component an effect for each position.
"""

import heapq
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from oofa.analysis.surface import Surface
from oofa.models.products import sign_table
from oofa.orders import Floats, Ints

MAX_COMPONENTS = 20  # 2^m values are held, and m! ties must fit in 64 bits


@dataclass(frozen=True, eq=False)
class Gains:
    """An order scores `before[a, b]` for each a ahead of b, and `at[c, step]` for each c."""

    before: Floats
    at: Floats

    def __neg__(self) -> "Gains":
        return Gains(-self.before, -self.at)


def gains_of(surface: Surface, m: int, tolerance: float) -> Gains | None:
    """The predictions as gains, apart from a constant; None if they have no such form."""
    before, at, signs = np.zeros((m, m)), np.zeros((m, m)), sign_table(m)
    if surface.products:
        return None
    for (a, b), table in surface.tables.items():
        if a == b:
            at[a] = table.diagonal()
        elif abs(table - table[0, 1] * signs).max() <= tolerance / m**2:
            before[a, b], before[b, a] = table[0, 1], -table[0, 1]
        else:
            return None
    return Gains(before, at)


class SubsetSearch:
    """Orders of greatest score, in O(m 2^m). A set of components is a bit mask.

    `predecessors[c]` is the set that must be in before c. Scores within `tolerance` are tied.
    """

    def __init__(self, gains: Gains, predecessors: Sequence[int], tolerance: float) -> None:
        self._m = len(predecessors)
        self._gains, self._predecessors, self._tolerance = gains, predecessors, tolerance
        self._half = self._m // 2
        self._low = _subset_sums(gains.before[: self._half])
        self._high = _subset_sums(gains.before[self._half :])
        self._to_go = np.full(1 << self._m, -np.inf)  # the best score of the steps after each set
        self._to_go[-1] = 0.0
        sizes = np.bitwise_count(np.arange(1 << self._m))
        for size in reversed(range(self._m)):
            for sets, _, scores in self._moves(np.flatnonzero(sizes == size), size):
                self._to_go[sets] = np.maximum(self._to_go[sets], scores)

    def best_orders(self, count: int) -> Ints:
        """Up to `count` orders, best first (Lawler 1972).

        A prefix waits with the score it has given up. The best prefix is finished without giving
        up more, and each choice passed over on the way becomes a new prefix.
        """
        waiting: list[tuple[float, tuple[int, ...]]] = [(0.0, ())]
        orders: list[tuple[int, ...]] = []
        while waiting and len(orders) < count:
            lost, prefix = heapq.heappop(waiting)
            while len(prefix) < self._m:
                (_, best), *others = sorted(self._regrets(prefix))
                for regret, component in others:
                    heapq.heappush(waiting, (lost + regret, (*prefix, component)))
                prefix = (*prefix, best)
            orders.append(prefix)
        return np.array(orders)

    def count_best(self) -> int:
        """How many orders tie for the best score."""
        ways = np.zeros(1 << self._m, dtype=np.int64)
        ways[0] = 1
        reached = np.zeros(1, dtype=np.int64)
        for size in range(self._m):
            found = np.zeros(1 << self._m, dtype=np.bool_)
            for sets, component, scores in self._moves(reached, size):
                tight = sets[scores >= self._to_go[sets] - self._tolerance]
                ways[tight | 1 << component] += ways[tight]
                found[tight | 1 << component] = True
            reached = np.flatnonzero(found)
        return int(ways[-1])

    def _moves(self, sets: Ints, size: int) -> Iterator[tuple[Ints, int, Floats]]:
        """For each component: the sets it may follow, and the best score from there if it does."""
        for component, needed in enumerate(self._predecessors):
            ready = sets[sets & (needed | 1 << component) == needed]
            yield ready, component, self._score(ready, component, size)

    def _score(self, sets: Ints | int, component: Ints | int, size: int) -> Floats:
        gain = self._low[component, sets & (1 << self._half) - 1]
        gain = gain + self._high[component, sets >> self._half] + self._gains.at[component, size]
        return np.asarray(gain + self._to_go[sets | 1 << component])

    def _regrets(self, prefix: tuple[int, ...]) -> list[tuple[float, int]]:
        """What is given up by each component that may come next."""
        placed = sum(1 << component for component in prefix)
        ready = [
            c for c, needed in enumerate(self._predecessors) if placed & (needed | 1 << c) == needed
        ]
        regrets = self._to_go[placed] - self._score(placed, np.array(ready), len(prefix))
        return list(
            zip(np.where(regrets > self._tolerance, regrets, 0).tolist(), ready, strict=True)
        )


def _subset_sums(rows: Floats) -> Floats:
    """(columns, 2^rows): each column's sum over each set of rows."""
    chosen = np.arange(1 << len(rows)) >> np.arange(len(rows))[:, None] & 1
    return np.asarray(rows.T @ chosen)
