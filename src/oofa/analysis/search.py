"""The search for the orders with the best predictions.

Up to 400,000 allowed orders are all listed. Beyond that, dynamic programming over subsets (Held &
Karp 1962) is exact where the gain from adding a component depends only on the set already in: under
PWO, and under the models that give each component an effect for each position. Any other model
gets a local search, which moves one component at a time to its best step.
"""

import heapq
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from oofa.analysis.posterior import chunks
from oofa.analysis.study import Study
from oofa.models import Columns
from oofa.models.products import sign_table
from oofa.models.terms import take
from oofa.orders import Floats, Ints, invert
from oofa.regression.response import Goal
from oofa.rules.insertion import local_search

Method = Literal["listing", "dynamic programming", "heuristic"]
MOST_LISTED = 400_000
_HEURISTIC_BUDGET = 20_000_000  # entries looked up in one sweep of all the starts

MAX_COMPONENTS = 20  # 2^m values are held, and m! ties must fit in 64 bits


@dataclass(frozen=True, eq=False)
class Surface:
    """A run with positions q scores `constant`, `tables[a, b, q_a, q_b]` for each a <= b, and the
    `products`: columns of several factors, with their coefficients."""

    constant: float
    tables: dict[tuple[int, int], Floats]
    products: tuple[tuple[Columns, Floats], ...]

    @classmethod
    def of(
        cls, parts: Iterable[tuple[Columns, Floats]], constant: float, tolerance: float
    ) -> "Surface":
        """The sum of columns times coefficients, without those that add up to `tolerance`."""
        tables: dict[tuple[int, int], Floats] = {}
        products = []
        for columns, coefficients in parts:
            sizes = abs(columns.tables).max(axis=(1, 2))[columns.factors[..., 0]].prod(axis=1)
            matters = abs(coefficients) * sizes > tolerance / max(len(columns), 1)
            widths = np.count_nonzero(columns.factors[..., 0], axis=1)
            constant += float(coefficients[widths == 0].sum())
            for column in np.flatnonzero(matters & (widths == 1)):
                number, a, b = columns.factors[column, 0].tolist()
                table = coefficients[column] * columns.tables[number]
                key = min(a, b), max(a, b)
                tables[key] = tables.get(key, 0.0) + (table if a <= b else table.T)
            if len(wide := np.flatnonzero(matters & (widths > 1))):
                products.append((take(columns, wide), coefficients[wide]))
        return cls(constant, tables, tuple(products))

    @property
    def cost(self) -> int:
        """About how many entries are looked up for one run."""
        return 1 + len(self.tables) + sum(2 * len(columns) for columns, _ in self.products)

    @cached_property
    def _stacked(self) -> tuple[Floats, Ints]:
        return np.array(list(self.tables.values())), np.array(list(self.tables)).T

    def predict(self, positions: Ints) -> Floats:
        total = np.full(len(positions), self.constant)
        for rows in chunks(len(positions)):
            runs = positions[rows]
            if self.tables:
                tables, (first, second) = self._stacked
                total[rows] += tables[np.arange(len(first)), runs[:, first], runs[:, second]].sum(1)
            for columns, coefficients in self.products:
                total[rows] += columns.matrix(runs) @ coefficients
        return total


@dataclass(frozen=True, eq=False)
class Gains:
    """An order scores `before[a, b]` for each a ahead of b, and `at[c, step]` for each c."""

    before: Floats
    at: Floats


@dataclass(frozen=True, eq=False)
class FoundOrders:
    """Orders of units, from 0. `tied_best` counts the optima where they are not all among them."""

    orders: Ints
    method: Method
    tied_best: int | None = None


def find_orders(
    study: Study, surface: Surface, goal: Goal, count: int, rng: np.random.Generator
) -> FoundOrders:
    """Feasible orders that include the `count` best, unless the method is heuristic."""
    precedence = study.allowed
    if precedence.count() <= MOST_LISTED:
        return FoundOrders(precedence.orders(), "listing")
    m = study.groups.size
    gains = gains_of(surface, m, study.tolerance) if m <= MAX_COMPONENTS else None
    exact = None if gains is None else _by_subsets(study, surface, gains, goal, count)
    return exact or FoundOrders(_by_local_search(study, surface, goal, rng), "heuristic")


def _by_subsets(
    study: Study, surface: Surface, gains: Gains, goal: Goal, count: int
) -> FoundOrders | None:
    """The best orders by dynamic programming. None if the target lies between the least and
    greatest predictions."""
    signs = {"maximise": [1], "minimise": [-1], "target": [1, -1]}[goal.kind]
    for sign in signs:
        predecessors = study.allowed.predecessors
        search = SubsetSearch(
            Gains(sign * gains.before, sign * gains.at), predecessors, study.tolerance
        )
        extreme = surface.predict(invert(search.best_orders(1)))[0]
        if goal.target is None or sign * (goal.target - extreme) >= 0:
            return FoundOrders(
                search.best_orders(count), "dynamic programming", search.count_best()
            )
    return None


def _by_local_search(study: Study, surface: Surface, goal: Goal, rng: np.random.Generator) -> Ints:
    """Start from random orders, and from the best of those that were run."""
    precedence = study.allowed
    cost = study.groups.size**2 * surface.cost
    size = int(np.clip(_HEURISTIC_BUDGET // cost, 4, 200))
    made = best_runs(study, goal, size // 4)
    starts = np.vstack([made, precedence.sample(size, rng)])
    return local_search(
        lambda positions: goal.loss(surface.predict(positions)), starts, precedence, study.tolerance
    )


def best_runs(study: Study, goal: Goal, count: int) -> Ints:
    """The allowed orders that gave the best responses."""
    made = invert(study.positions[np.argsort(goal.loss(study.response), kind="stable")])
    return made[study.allowed.allows(made)][:count]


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
