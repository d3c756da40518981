"""`Precedence`: the orders that a set of rules allows.

An order lists parallel groups one after the other, as the rule does, so that each way of running
the experiment is exactly one order.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from graphlib import CycleError, TopologicalSorter
from itertools import chain, combinations, pairwise, product
from numbers import Integral

import numpy as np

from oofa.design import component_index
from oofa.errors import InputError
from oofa.orders import Bools, Ints, invert
from oofa.rules.linear_extensions import LinearExtensions, bit_masks
from oofa.rules.syntax import Stage, chains, members
from oofa.validation import text_list


@dataclass(frozen=True, eq=False)
class Precedence:
    """What a set of rules demands of an order. Components count from 0.

    `before[a, b]` is true where a must be listed before b, directly or through other rules.
    `parallel[a, b]` is true where a and b are in different groups that are prepared in parallel.

    >>> precedence = parse_rules(["water first", "oil<salt"], ["oil", "salt", "water", "egg"])
    >>> precedence.count()
    3
    >>> precedence.orders().tolist()
    [[2, 0, 1, 3], [2, 0, 3, 1], [2, 3, 0, 1]]
    """

    rules: tuple[str, ...]
    before: Bools
    parallel: Bools

    @property
    def components(self) -> int:
        return len(self.before)

    @property
    def is_free(self) -> bool:
        """Whether every order is allowed."""
        return not self.before.any()

    @property
    def pairs(self) -> frozenset[tuple[int, int]]:
        """Every (a, b) for which a must be listed before b."""
        return frozenset((a, b) for a, b in np.argwhere(self.before).tolist())

    @property
    def predecessors(self) -> list[int]:
        """For each component b, a mask whose bit a is set where a must come before b."""
        return bit_masks(self.before.T)

    @cached_property
    def groups(self) -> Ints | None:
        """Each component's group, numbered in order of addition, if the rules come down to fixed
        groups with no rule inside any of them. With no rules there is one group."""
        groups = np.unique(self.before.sum(axis=0), return_inverse=True)[1]
        return groups if np.array_equal(self.before, groups[:, None] < groups) else None

    def among(self, kept: Sequence[int] | Ints) -> "Precedence":
        """The rules on some components alone; `kept[i]` becomes component i."""
        square = np.ix_(np.asarray(kept, dtype=np.int64), np.asarray(kept, dtype=np.int64))
        return Precedence(self.rules, self.before[square], self.parallel[square])

    def allows(self, orders: Ints) -> Bools:
        """Whether each order (the last axis) obeys every rule."""
        return self.allows_positions(invert(orders))

    def allows_positions(self, positions: Ints) -> Bools:
        """Whether each run puts no pair the wrong way round. A tie breaks no rule."""
        earlier, later = np.nonzero(self.before)
        return np.asarray((positions[..., earlier] <= positions[..., later]).all(axis=-1))

    def broken_pairs(self, positions: Ints) -> Bools:
        """(..., m, m): where a run adds b and then a, although a rule puts a before b.

        Steps count from 1, and 0 is an absent component. Parallel groups may interleave.
        """
        of_a, of_b = positions[..., :, None], positions[..., None, :]
        return np.asarray((of_a > of_b) & (of_b > 0) & self.before & ~self.parallel)

    def in_sequence(self, orders: Ints) -> Ints:
        """Orders (N, m) with their parallel groups listed one after the other, however they were
        interleaved. Each step takes the earliest component whose predecessors are all in."""
        if not self.parallel.any():
            return orders
        positions, runs = invert(orders), np.arange(len(orders))
        unmet = np.tile(self.before.sum(axis=0), (len(orders), 1))
        listed = np.empty_like(orders)
        for step in range(self.components):
            listed[:, step] = added = np.where(unmet == 0, positions, self.components).argmin(1)
            unmet -= self.before[added]
            unmet[runs, added] = -1
        return listed

    def is_full_design(self, orders: Ints) -> bool:
        """Whether the runs are every allowed order, each equally often, and no other."""
        distinct, repeats = np.unique(orders, axis=0, return_counts=True)
        is_even = bool(self.allows(distinct).all() and (repeats == repeats[0]).all())
        return is_even and len(distinct) == self.count()

    def count(self) -> int:
        """The exact number of feasible orders, found without listing them."""
        return self._extensions.count()

    def count_with(self, *demands: tuple[int, int]) -> int:
        """How many feasible orders also put a before b, for each (a, b) demanded."""
        extended = self.before.copy()
        for earlier, later in demands:
            if extended[later, earlier]:
                return 0
            reach = extended | np.eye(self.components, dtype=np.bool_)
            extended |= np.outer(reach[:, earlier], reach[later])
        return LinearExtensions(extended).count()

    def orders(self) -> Ints:
        """Every feasible order, in lexicographic order. Look at `count` first."""
        return self._extensions.listed()

    def sample(self, size: int, rng: np.random.Generator) -> Ints:
        """`size` feasible orders, drawn independently and uniformly."""
        return self._extensions.sample(size, rng)

    def orders_or_sample(self, most: int) -> Ints:
        """Every feasible order, or a fixed sample of `most` if there are more."""
        if self.count() <= most:
            return self.orders()
        return self.sample(most, np.random.default_rng(0))

    @cached_property
    def _extensions(self) -> LinearExtensions:
        return LinearExtensions(self.before)


def parse_rules(rules: Iterable[str] | None, names: Sequence[str]) -> Precedence:
    """Read rules that give components by name in any case, or by number if no name is one."""
    texts = text_list("A rule, such as 'A<B' or 'A first',", rules)
    read = [(text, stages) for text in texts for stages in chains(text, names)]
    return _precedence(texts, read, names)


def parse_groups(groups: Sequence[Sequence[int | str]], names: Sequence[str]) -> Precedence:
    """Only the order within each group counts, as under the rule "A,B|C,D". A component in no
    group is a group of its own.

    >>> parse_groups([["a", "c"]], "abc").rules
    ('a,c|b',)
    """
    if any(isinstance(group, str | Integral) or len(group) < 2 for group in groups):
        raise InputError("Each group lists two or more components; a lone one needs no group.")
    stage = [[component_index(label, names) for label in group] for group in groups]
    listed = Counter(chain(*stage))
    for component, times in listed.items():
        if times > 1:
            raise InputError(f"Component {names[component]} is listed twice in the groups.")
    if not stage:
        return parse_rules((), names)
    stage += [[component] for component in range(len(names)) if component not in listed]
    text = "|".join(",".join(names[component] for component in group) for group in stage)
    return _precedence((text,), [(text, [stage])], names)


def _precedence(
    texts: tuple[str, ...], read: Sequence[tuple[str, list[Stage]]], names: Sequence[str]
) -> Precedence:
    sources: dict[tuple[int, int], str] = {}
    side_by_side: list[tuple[str, Stage]] = []
    for text, stages in read:
        for earlier, later in pairwise(stages):
            sources.update(dict.fromkeys(product(members(earlier), members(later)), text))
        side_by_side += [(text, stage) for stage in stages if len(stage) > 1]

    stated = _closure(sources, names)
    parallel = np.zeros_like(stated)
    for text, stage in side_by_side:
        _check_parallel(text, stage, stated, names)
        for left, right in combinations(stage, 2):
            for a, b in product(left, right):
                if not parallel[a, b]:
                    sources[a, b] = text
                    parallel[a, b] = parallel[b, a] = True
    return Precedence(texts, _closure(sources, names), parallel)


def _closure(sources: dict[tuple[int, int], str], names: Sequence[str]) -> Bools:
    """Every precedence that the pairs in `sources` imply. A cycle is named with its rules."""
    before = np.zeros((len(names), len(names)), dtype=np.bool_)
    for pair in sources:
        before[pair] = True
    graph = {later: np.flatnonzero(column).tolist() for later, column in enumerate(before.T)}
    try:
        for later in TopologicalSorter(graph).static_order():
            before[:, later] |= before[:, graph[later]].any(axis=1)
    except CycleError as error:
        cycle = error.args[1]
        culprits = ", ".join(dict.fromkeys(f"'{sources[pair]}'" for pair in pairwise(cycle)))
        listed = " < ".join(names[member] for member in cycle)
        raise InputError(
            f"No order obeys the rules: {listed} is a cycle (from {culprits})."
        ) from None
    return before


def _check_parallel(rule: str, stage: Stage, before: Bools, names: Sequence[str]) -> None:
    """Parallel groups are unordered among themselves, and each other component is outside them."""
    for left, right in combinations(stage, 2):
        for a, b in product(left, right):
            if before[a, b] or before[b, a]:
                raise InputError(
                    f"The rule '{rule}' prepares {names[a]} and {names[b]} in parallel,"
                    " but another rule puts one before the other."
                )
    inside = members(stage)
    for other, name in enumerate(names):
        if other not in inside and not (before[other, inside].all() or before[inside, other].all()):
            raise InputError(
                f"The rule '{rule}' does not say where {name} goes. Put it in one of the parallel"
                f" groups, or before or after them all, as in '{rule}<{name}'."
            )
