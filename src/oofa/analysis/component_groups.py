"""The orders that could be run: the components, and the rules that bind them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from oofa.design import Design, component_index, matched
from oofa.errors import InputError
from oofa.experiment.obtaining import as_design, is_whole_design
from oofa.orders import Bools, Ints, invert
from oofa.rules.precedence import Precedence

_MOST_LISTED = 5040


@dataclass(frozen=True, eq=False)
class ComponentGroups:
    """Components that share a step in every run cannot be told apart, so they form one unit.

    Everything else in the analysis deals in units, counted from 0. Usually each is one component.
    """

    component_names: tuple[str, ...]
    members: tuple[tuple[int, ...], ...]  # the components of each unit
    precedence: Precedence

    @classmethod
    def of(cls, names: Sequence[str], positions: Ints, rules: Precedence) -> "ComponentGroups":
        units: dict[bytes, list[int]] = {}
        for component, steps in enumerate(positions.T):
            units.setdefault(steps.tobytes(), []).append(component)
        if len(units) < 2:
            raise InputError("Every run adds all the components at once: there is no order.")
        members = tuple(map(tuple, units.values()))
        return cls(tuple(names), members, _between_units(rules, members))

    @property
    def size(self) -> int:
        return len(self.members)

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple("+".join(self.component_names[c] for c in unit) for unit in self.members)

    @property
    def free_pairs(self) -> int:
        """How many pairs may go in either way round."""
        return self.size * (self.size - 1) // 2 - int(self.precedence.before.sum())

    def positions(self, positions: Ints) -> Ints:
        """The step of each unit from 0, without gaps after a tie, given that of each component."""
        steps = positions[:, [unit[0] for unit in self.members]]
        is_used = np.zeros((len(steps), steps.max() + 1), dtype=np.int64)
        np.put_along_axis(is_used, steps, 1, axis=1)
        return np.take_along_axis(np.asarray(is_used.cumsum(axis=1) - 1), steps, axis=1)

    def obeys(self, positions: Ints) -> Bools:
        """Whether each run keeps the rules. Groups prepared in parallel may be interleaved."""
        earlier, later = np.nonzero(self.precedence.before & ~self.precedence.parallel)
        return np.asarray((positions[:, earlier] <= positions[:, later]).all(axis=1))

    def read(self, orders: Any) -> Design:
        """A user's orders: a Design, or texts, or rows of labels or of what `numbered` gives."""
        names = self.component_names
        is_sheet = len(getattr(orders, "columns", names)) != len(names)
        if is_sheet or is_whole_design(orders):
            return matched(as_design(orders), names)
        rows = [orders] if isinstance(orders, str) else getattr(orders, "values", orders)
        return Design.from_orders([_numbers(row, names) for row in rows], names)

    def unit_of(self, label: str | int) -> int:
        if label in self.names:
            return self.names.index(label)
        component = component_index(label, self.component_names)
        return next(unit for unit, members in enumerate(self.members) if component in members)

    def between(self, precedence: Precedence) -> Precedence:
        """Rules on the components, as rules on the units."""
        return _between_units(precedence, self.members)

    def holding(self, pairs: Bools) -> Precedence:
        """The rules, with as many of these further precedences as they can be joined to."""
        rules = self.precedence
        reach = _closed(rules.before | pairs)
        return Precedence(rules.rules, _closed(rules.before | pairs & ~reach.T), rules.parallel)

    def numbered(self, order: Ints) -> tuple[int, ...]:
        """An order of units as the user sees it: components, from 1."""
        if self.size == len(self.component_names):
            return tuple((order + 1).tolist())
        return tuple(component + 1 for unit in order.tolist() for component in self.members[unit])

    def varied_positions(self, size: int) -> Ints:
        """Feasible runs on which a function of the order shows all the ways it can vary.

        These are all of them, or else a fixed sample. Half of the sample has components pulled as
        early as the rules allow, because chance alone would seldom put them there.
        """
        if self.precedence.count() <= max(size, _MOST_LISTED):
            return invert(self.precedence.orders())
        rng = np.random.default_rng(0)
        positions = invert(self.precedence.sample(size, rng))
        leads_to = self.precedence.before.T | np.eye(self.size, dtype=np.bool_)
        pulled = positions
        for _ in range(2):
            pulled = invert(
                invert(pulled - self.size * leads_to[rng.integers(self.size, size=size)])
            )
        return np.vstack([positions, pulled])


def _numbers(row: Any, names: Sequence[str]) -> list[int]:
    labels = _split(row, len(names)) if isinstance(row, str) else np.ravel(row).tolist()
    if len(labels) != len(names):
        raise InputError(
            f"An order needs {len(names)} components, not {len(labels)} as in {row!r}."
            f" List each of {', '.join(names)} once."
        )
    if set(labels) == set(range(1, len(names) + 1)) and set(map(str, labels)) != set(names):
        return [int(label) for label in labels]
    numbers = [component_index(label, names) + 1 for label in labels]
    if len(set(numbers)) < len(names):
        missing = next(name for c, name in enumerate(names, start=1) if c not in numbers)
        raise InputError(f"The order {', '.join(map(str, labels))} leaves out {missing}.")
    return numbers


def _split(text: str, count: int) -> list[str]:
    """The labels in "a, b, c", "a>b>c", "a b c" or "abc"."""
    splits = [text.split(mark) for mark in (",", ";", "->", "→", ">", "<", "|", "-", None)]
    return next((parts for parts in [*splits, list(text)] if len(parts) == count), splits[0])


def _closed(before: Bools) -> Bools:
    for _ in range(len(before).bit_length()):
        before = before | before @ before
    return before


def _between_units(precedence: Precedence, members: Sequence[Sequence[int]]) -> Precedence:
    if len(members) == precedence.components:
        return precedence
    belongs = np.array([np.isin(range(precedence.components), unit) for unit in members])
    before = _closed(belongs @ precedence.before @ belongs.T)
    if before.diagonal().any():
        raise InputError("The rules part components that every run adds at the same moment.")
    return Precedence(precedence.rules, before, belongs @ precedence.parallel @ belongs.T)
