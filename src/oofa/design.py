"""`Design`: an immutable list of orders, with the names of its components."""

from collections.abc import Iterable, Sequence
from html import escape

import numpy as np
from numpy.typing import ArrayLike

from oofa.errors import InputError, unknown_name
from oofa.orders import Ints, invert, project

MAX_COMPONENTS = 100
_ROWS_DISPLAYED = 60


class Design:
    """N orders of m components, which are numbered from 1. Runs may repeat.

    An order lists components from first added to last; a position vector gives each component's
    step. They look alike, so the constructor's name says which is meant.

    >>> Design.from_orders([[3, 1, 2]]).positions.tolist()
    [[2, 3, 1]]
    >>> Design.from_positions([[3, 1, 2]]).orders.tolist()
    [[2, 3, 1]]
    """

    __slots__ = ("_names", "_orders")
    _names: tuple[str, ...]
    _orders: Ints

    def __init__(self, *_: object, **__: object) -> None:
        raise TypeError("Use Design.from_orders or Design.from_positions.")

    @classmethod
    def from_orders(cls, orders: ArrayLike, names: Sequence[str] | None = None) -> "Design":
        """A design whose rows list the components 1..m from first added to last."""
        design = object.__new__(cls)
        design._orders = _permutation_rows(orders, "component")
        design._orders.flags.writeable = False
        design._names = _component_names(names, design._orders.shape[1])
        return design

    @classmethod
    def from_positions(cls, positions: ArrayLike, names: Sequence[str] | None = None) -> "Design":
        """A design whose rows give the step, 1..m, at which each component is added."""
        return cls.from_orders(invert(_permutation_rows(positions, "position")) + 1, names)

    @property
    def orders(self) -> Ints:
        """N x m, read-only: the component added at each step."""
        return self._orders

    @property
    def positions(self) -> Ints:
        """N x m: the step at which each component is added."""
        return invert(self._orders) + 1

    @property
    def names(self) -> tuple[str, ...]:
        """The name of each component; "1", "2", .. unless names were given."""
        return self._names

    @property
    def runs(self) -> int:
        return int(self._orders.shape[0])

    @property
    def components(self) -> int:
        return int(self._orders.shape[1])

    def named_orders(self) -> list[list[str]]:
        """The orders, with names in place of numbers."""
        return [[self._names[c - 1] for c in order] for order in self._orders.tolist()]

    def with_names(self, names: Sequence[str]) -> "Design":
        """The same orders, with `names[i]` as the name of component i + 1."""
        return Design.from_orders(self._orders, names)

    def reverse(self) -> "Design":
        """Every run backwards."""
        return Design.from_orders(self._orders[:, ::-1], self._names)

    def foldover(self) -> "Design":
        """These runs, followed by the reversal of each."""
        return self.union(self.reverse())

    def union(self, other: "Design") -> "Design":
        """These runs, followed by those of `other`. Components are matched by number."""
        if other.components != self.components:
            raise InputError(
                f"Cannot join a design of {self.components} components"
                f" to one of {other.components}."
            )
        return Design.from_orders(np.vstack([self._orders, other.orders]), self._names)

    def relabel(self, mapping: Sequence[int]) -> "Design":
        """Put component `mapping[i - 1]` wherever component i stands. Names stay with numbers.

        >>> Design.from_orders([[1, 3, 2]]).relabel([2, 3, 1]).orders.tolist()
        [[2, 1, 3]]
        """
        if sorted(mapping) != list(range(1, self.components + 1)):
            raise InputError(
                f"A relabelling lists each of 1 to {self.components} once, not {list(mapping)}."
            )
        return Design.from_orders(np.asarray(mapping)[self._orders - 1], self._names)

    def project(self, components: Iterable[int | str]) -> "Design":
        """Keep only these components, given by number or name; the i-th becomes component i."""
        kept = [self._index(component) for component in components]
        if len(set(kept)) != len(kept) or len(kept) < 2:
            raise InputError("A projection needs two or more components, each listed once.")
        names = [self._names[index] for index in kept] if self._is_named() else None
        return Design.from_orders(project(self._orders - 1, np.array(kept)) + 1, names)

    def _index(self, component: int | str) -> int:
        if isinstance(component, str):
            if component not in self._names:
                raise unknown_name("component", component, self._names)
            return self._names.index(component)
        if not 1 <= component <= self.components:
            raise InputError(f"Components run from 1 to {self.components}; {component} is not one.")
        return component - 1

    def _is_named(self) -> bool:
        return self._names != _component_names(None, self.components)

    def __len__(self) -> int:
        return self.runs

    def __eq__(self, other: object) -> bool:
        """The same runs in the same sequence, and the same names. This is not isomorphism."""
        if not isinstance(other, Design):
            return NotImplemented
        return self._names == other._names and np.array_equal(self._orders, other._orders)

    def __hash__(self) -> int:
        return hash((self._names, self._orders.tobytes()))

    def __reduce__(self) -> tuple[object, tuple[Ints, tuple[str, ...]]]:
        return Design.from_orders, (self._orders, self._names)

    def __repr__(self) -> str:
        return f"<Design: {self.runs} runs of {self.components} components>"

    def _repr_html_(self) -> str:
        head = "".join(f"<th>step {step + 1}</th>" for step in range(self.components))
        body = "".join(
            f"<tr><th>{run}</th>{''.join(f'<td>{escape(name)}</td>' for name in order)}</tr>"
            for run, order in enumerate(self.named_orders()[:_ROWS_DISPLAYED], start=1)
        )
        cut = f", the first {_ROWS_DISPLAYED} shown" if self.runs > _ROWS_DISPLAYED else ""
        return (
            f"<table><caption>{self.runs} runs of {self.components} components{cut}</caption>"
            f"<thead><tr><th>run</th>{head}</tr></thead><tbody>{body}</tbody></table>"
        )


def _permutation_rows(rows: ArrayLike, entry: str) -> Ints:
    """`rows` as a fresh integer array, checked to hold each of 1..m once in every row."""
    try:
        table = np.asarray(rows, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"A design is a table of {entry} numbers, rows of one length.") from error
    if table.ndim != 2 or table.shape[0] < 1 or not 2 <= table.shape[1] <= MAX_COMPONENTS:
        raise InputError(
            f"A design has one or more rows of 2 to {MAX_COMPONENTS} {entry}s;"
            f" this table has shape {table.shape}."
        )
    expected = np.arange(1, table.shape[1] + 1)
    faulty = np.flatnonzero((np.sort(table, axis=1) != expected).any(axis=1))
    if faulty.size:
        row = table[faulty[0]]
        raise InputError(
            f"Run {faulty[0] + 1} ({' '.join(f'{value:g}' for value in row)}) lacks {entry}"
            f" {np.setdiff1d(expected, row)[0]}: a run holds each of 1 to {expected[-1]} once."
        )
    return np.ascontiguousarray(table, dtype=np.int64)


def _component_names(names: Sequence[str] | None, components: int) -> tuple[str, ...]:
    if names is None:
        return tuple(str(number) for number in range(1, components + 1))
    given = tuple(str(name).strip() for name in names)
    if len(given) != components:
        raise InputError(f"{components} components need {components} names, not {len(given)}.")
    folded = [name.casefold() for name in given]
    for index, name in enumerate(given):
        if not name:
            raise InputError(f"The name of component {index + 1} is empty.")
        if folded.index(folded[index]) != index:
            raise InputError(f"The name '{name}' is given to two components (case is ignored).")
    return given
