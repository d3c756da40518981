"""Precedence rules, and the orders that obey them.

| Rule | Meaning |
|---|---|
| `A<B`, `A before B`, `B>A`, `B after A` | A goes in some time before B |
| `A<B<C` | A chain |
| `A,B<C,D,E` | Fixed groups: A and B, in either order, before the other three |
| `A first`, `A,B last` | Before, or after, every other component |
| `A,B|C,D` | Groups prepared in parallel: only the order within each group matters |

An order lists parallel groups one after the other, as the rule does, so that each way of running
the experiment is exactly one order.
"""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, pairwise, product

import numpy as np

from oofa.errors import InputError, unknown_name
from oofa.orders import Bools, Ints, invert
from oofa.rules.extensions import Extensions, bit_masks

_FORMS = "Write 'A<B', 'A<B<C', 'A,B<C,D', 'A first', 'A last' or 'A,B|C,D'."
_END_AFTER = re.compile(r"(?P<group>.+?)[\s:=]+(?P<end>first|last)", re.IGNORECASE)
_END_BEFORE = re.compile(r"(?P<end>first|last)[\s:=]+(?P<group>.+)", re.IGNORECASE)
_EARLIER = re.compile(r"<|\s+before\s+", re.IGNORECASE)
_LATER = re.compile(r">|\s+after\s+", re.IGNORECASE)

_Group = list[int]
_Stage = list[_Group]  # Groups that are prepared in parallel; usually there is only one.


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
    def predecessors(self) -> list[int]:
        """For each component b, a mask whose bit a is set where a must come before b."""
        return bit_masks(self.before.T)

    def allows(self, orders: Ints) -> Bools:
        """Whether each order (the last axis) obeys every rule."""
        positions = invert(orders)
        earlier, later = np.nonzero(self.before)
        return np.asarray((positions[..., earlier] < positions[..., later]).all(axis=-1))

    def count(self) -> int:
        """The exact number of feasible orders, found without listing them."""
        return self._extensions.count()

    def orders(self) -> Ints:
        """Every feasible order, in lexicographic order. Look at `count` first."""
        return self._extensions.listed()

    def sample(self, size: int, rng: np.random.Generator) -> Ints:
        """`size` feasible orders, drawn independently and uniformly."""
        return self._extensions.sample(size, rng)

    @cached_property
    def _extensions(self) -> Extensions:
        return Extensions(self.before)


def parse_rules(rules: Iterable[str], names: Sequence[str]) -> Precedence:
    """Read rules that give components by name (in any case) or by number, from 1."""
    texts = (rules,) if isinstance(rules, str) else tuple(rules)
    sources: dict[tuple[int, int], str] = {}
    side_by_side: list[tuple[str, _Stage]] = []
    for text in texts:
        stages = _stages(text, names)
        for earlier, later in pairwise(stages):
            sources.update(dict.fromkeys(product(_members(earlier), _members(later)), text))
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


def _stages(rule: str, names: Sequence[str]) -> list[_Stage]:
    """The stages of one rule, earliest first."""
    text = rule.strip()
    earlier, later = _EARLIER.split(text), _LATER.split(text)
    if len(earlier) > 1 and len(later) > 1:
        raise InputError(f"The rule '{rule}' points both ways. {_FORMS}")
    if len(earlier) > 1 or len(later) > 1:
        steps = earlier if len(earlier) > 1 else later[::-1]
        return [_stage(step, rule, names) for step in steps]
    if match := _END_AFTER.fullmatch(text) or _END_BEFORE.fullmatch(text):
        stage = _stage(match["group"], rule, names)
        others = [[other for other in range(len(names)) if other not in _members(stage)]]
        return [stage, others] if match["end"].lower() == "first" else [others, stage]
    if "|" in text:
        return [_stage(text, rule, names)]
    raise InputError(f"Cannot read the rule '{rule}'. {_FORMS}")


def _stage(text: str, rule: str, names: Sequence[str]) -> _Stage:
    folded = [name.casefold() for name in names]
    if text.strip().casefold() in folded:  # A name read from a file may hold a comma.
        return [[folded.index(text.strip().casefold())]]
    stage = [
        [_component(name.strip(), rule, names) for name in group.split(",")]
        for group in re.split(r"\|\|?", text)
    ]
    members = _members(stage)
    for member in members:
        if members.count(member) > 1:
            raise InputError(f"The rule '{rule}' lists {names[member]} twice.")
    return stage


def _members(stage: _Stage) -> _Group:
    return [member for group in stage for member in group]


def _component(name: str, rule: str, names: Sequence[str]) -> int:
    if not name:
        raise InputError(f"A component is missing from the rule '{rule}'. {_FORMS}")
    numbers = {str(index + 1): index for index in range(len(names))}
    known = numbers | {known.casefold(): index for index, known in enumerate(names)}
    if name.casefold() not in known:
        raise InputError(f"In the rule '{rule}': {unknown_name('component', name, names)}")
    return known[name.casefold()]


def _closure(sources: dict[tuple[int, int], str], names: Sequence[str]) -> Bools:
    """Every precedence that the pairs in `sources` imply. A cycle is named with its rules."""
    before = np.zeros((len(names), len(names)), dtype=np.bool_)
    if not sources:
        return before
    import networkx as nx

    graph = nx.DiGraph(list(sources))
    if not nx.is_directed_acyclic_graph(graph):
        cycle = nx.find_cycle(graph)
        chain = " < ".join(names[earlier] for earlier, _ in [*cycle, cycle[0]])
        culprits = ", ".join(dict.fromkeys(f"'{sources[edge]}'" for edge in cycle))
        raise InputError(f"No order obeys the rules: {chain} is a cycle (from {culprits}).")
    for earlier, later in nx.transitive_closure_dag(graph).edges:
        before[earlier, later] = True
    return before


def _check_parallel(rule: str, stage: _Stage, before: Bools, names: Sequence[str]) -> None:
    """Parallel groups are unordered among themselves, and each other component is outside them."""
    for left, right in combinations(stage, 2):
        for a, b in product(left, right):
            if before[a, b] or before[b, a]:
                raise InputError(
                    f"The rule '{rule}' prepares {names[a]} and {names[b]} in parallel,"
                    " but another rule puts one before the other."
                )
    members = _members(stage)
    for other, name in enumerate(names):
        if other not in members and not (
            before[other, members].all() or before[members, other].all()
        ):
            raise InputError(
                f"The rule '{rule}' does not say where {name} goes. Put it in one of the parallel"
                f" groups, or before or after them all, as in '{rule}<{name}'."
            )
