"""`Design`: an immutable list of orders, with the names of its components."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from importlib import import_module
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from oofa.errors import InputError, unknown_name
from oofa.orders import Ints, invert, project
from oofa.restrictions import Restrictions

if TYPE_CHECKING:
    import pandas as pd

MAX_COMPONENTS = 100
_WHOLE_NUMBER = re.compile(r"([+-]?[0-9]{1,15})(\.0*)?")
_ROWS_DISPLAYED = 60


class Design:
    """N orders of m components, which are numbered from 1. Runs may repeat.

    An order lists components from first added to last; a position vector gives each component's
    step. They look alike, so the constructor's name says which is meant.

    A design from `build_design` remembers its rules, blocks and factors, and passes them on to
    the designs made from it, so that `run_sheet` can keep to them.

    Examples
    --------
    >>> Design.from_orders([[3, 1, 2]]).positions.tolist()
    [[2, 3, 1]]
    >>> Design.from_positions([[3, 1, 2]]).orders.tolist()
    [[2, 3, 1]]
    >>> design = Design.from_orders([[1, 2, 3], [3, 2, 1]])
    >>> design.id[:4], design.strength, np.asarray(design).shape
    ('2x3-', 1, (2, 3))
    """

    __slots__ = ("_names", "_orders", "_restrictions")
    _names: tuple[str, ...]
    _orders: Ints
    _restrictions: Restrictions | None

    def __init__(self, *_: object, **__: object) -> None:
        raise TypeError("Use Design.from_orders or Design.from_positions.")

    @classmethod
    def from_orders(cls, orders: ArrayLike, names: Sequence[str] | None = None) -> "Design":
        """A design from its orders.

        Parameters
        ----------
        orders : array_like
            A row for each run, which lists the components 1..m from first added to last.
        names : sequence of str, optional
            `names[i]` is the name of component i + 1.

        Returns
        -------
        Design
        """
        design = object.__new__(cls)
        design._orders = _permutation_rows(orders, "component")
        design._orders.flags.writeable = False
        design._names = _component_names(names, design._orders.shape[1])
        design._restrictions = None
        return design

    @classmethod
    def from_positions(cls, positions: ArrayLike, names: Sequence[str] | None = None) -> "Design":
        """A design from its position vectors.

        Parameters
        ----------
        positions : array_like
            A row for each run, which gives the step, 1..m, at which each component is added.
        names : sequence of str, optional
            `names[i]` is the name of component i + 1.

        Returns
        -------
        Design
        """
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
        """N, the number of runs."""
        return int(self._orders.shape[0])

    @property
    def components(self) -> int:
        """m, the number of components."""
        return int(self._orders.shape[1])

    # These two are computed in a layer above, which is loaded when one is first asked for.
    @property
    def id(self) -> str:
        """The identifier, which the design shares with those that are isomorphic to it."""
        return str(import_module("oofa.canonical").identifier(self))

    @property
    def strength(self) -> int:
        """The strength among all orders, exactly. Only 2 or more makes an orthogonal array."""
        return int(import_module("oofa.criteria.strength").strength(self._orders - 1))

    def named_orders(self) -> list[list[str]]:
        """The orders, with names in place of numbers."""
        return [[self._names[c - 1] for c in order] for order in self._orders.tolist()]

    def to_frame(self) -> "pd.DataFrame":
        """The named orders, with a row for each run and a column for each step."""
        import pandas as pd

        steps = [f"step{step}" for step in range(1, self.components + 1)]
        runs = pd.RangeIndex(1, self.runs + 1, name="run")
        return pd.DataFrame(self.named_orders(), index=runs, columns=steps)

    def with_names(self, names: Sequence[str]) -> "Design":
        """The same orders, with `names[i]` as the name of component i + 1.

        If the design's own names only change places, any rules stay with the names.
        """
        restrictions, names = self._restrictions, _component_names(names, self.components)
        if restrictions and (kept := _places_in(self._names, names)):
            restrictions = restrictions.projected(kept)
        return restricted(self._orders, names, restrictions)

    def reverse(self) -> "Design":
        """Every run backwards."""
        return self._with_orders(self._orders[:, ::-1])

    def foldover(self) -> "Design":
        """These runs, followed by the reversal of each."""
        return self.union(self.reverse())

    def union(self, other: "Design | Any") -> "Design":
        """These runs, followed by those of another design.

        Parameters
        ----------
        other : identifier, Design, built design, sheet, frame, array or path
            Its components are matched with these by name, in any case and sequence. If either
            design has no names, the numbers 1..m stand for the other's, unless those are numbers.

        Returns
        -------
        Design
            It has the names of this design.

        Examples
        --------
        >>> first = Design.from_orders([[1, 2]], ["oil", "egg"])
        >>> first.union(Design.from_orders([[1, 2]], ["Egg", "Oil"])).named_orders()
        [['oil', 'egg'], ['egg', 'oil']]
        """
        other = design_from(other)
        if other.components != self.components:
            raise InputError(
                f"Cannot join a design of {self.components} components"
                f" to one of {other.components}."
            )
        other = matched(other, self._names)
        own, others = self._restrictions, other._restrictions
        if own or others:
            own = (own or Restrictions()).joined(self.runs, others or Restrictions(), other.runs)
        return restricted(np.vstack([self._orders, other.orders]), self._names, own)

    def relabel(self, mapping: Sequence[int]) -> "Design":
        """Exchange the components' roles. Names stay with numbers.

        Parameters
        ----------
        mapping : sequence of int
            Component `mapping[i - 1]` is put wherever component i stands.

        Returns
        -------
        Design

        Examples
        --------
        >>> Design.from_orders([[1, 3, 2]]).relabel([2, 3, 1]).orders.tolist()
        [[2, 1, 3]]
        """
        if sorted(mapping) != list(range(1, self.components + 1)):
            raise InputError(
                f"A relabelling lists each of 1 to {self.components} once, not {list(mapping)}."
            )
        return self._with_orders(np.asarray(mapping)[self._orders - 1])

    def project(self, components: Iterable[int | str]) -> "Design":
        """The orders of some of the components alone.

        Parameters
        ----------
        components : iterable of int or str
            Those to keep. A string is a name, and an integer a number as in `orders`. The i-th
            becomes component i.

        Returns
        -------
        Design

        Examples
        --------
        >>> Design.from_orders([[3, 1, 2]], ["0", "1", "2"]).project(["0", "2"]).named_orders()
        [['2', '0']]
        """
        kept = [self._index(component) for component in components]
        if len(set(kept)) != len(kept) or len(kept) < 2:
            raise InputError("A projection needs two or more components, each listed once.")
        is_named = self._names != _component_names(None, self.components)
        return self._projected(kept, [self._names[index] for index in kept] if is_named else None)

    def _index(self, component: int | str) -> int:
        if isinstance(component, str):
            return component_index(component, self._names)
        if not 1 <= component <= self.components:
            raise InputError(f"Components run from 1 to {self.components}; {component} is not one.")
        return component - 1

    def _projected(self, kept: list[int], names: Sequence[str] | None) -> "Design":
        orders = project(self._orders - 1, np.array(kept)) + 1
        return restricted(orders, names, self._restrictions and self._restrictions.projected(kept))

    def _with_orders(self, orders: Ints) -> "Design":
        restrictions = self._restrictions and self._restrictions.for_other_orders()
        return restricted(orders, self._names, restrictions)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        """The `orders`."""
        return np.array(self._orders, dtype=dtype, copy=copy)

    def __len__(self) -> int:
        return self.runs

    def __eq__(self, other: object) -> bool:
        """The same runs in the same sequence, and the same names. This is not isomorphism."""
        if not isinstance(other, Design):
            return NotImplemented
        return self._names == other._names and np.array_equal(self._orders, other._orders)

    def __hash__(self) -> int:
        return hash((self._names, self._orders.tobytes()))

    def __reduce__(self) -> tuple[object, tuple[object, ...]]:
        return restricted, (self._orders, self._names, self._restrictions)

    def __repr__(self) -> str:
        return f"<Design: {self.runs} runs of {self.components} components>"

    def _repr_html_(self) -> str:
        table = self.to_frame().to_html(max_rows=_ROWS_DISPLAYED)
        return f"<p>{self.runs} runs of {self.components} components</p>{table}"


def restricted(
    orders: ArrayLike, names: Sequence[str] | None, restrictions: Restrictions | None
) -> Design:
    """A design that remembers what it was built under."""
    design = Design.from_orders(orders, names)
    design._restrictions = restrictions
    return design


def design_from(source: Any) -> Design:
    """`as_design`, for the methods of the layers below it."""
    if isinstance(source, Design):
        return source
    design: Design = import_module("oofa.experiment").as_design(source)
    return design


def restrictions_of(design: Design) -> Restrictions | None:
    """What the design was built under; None if nothing tells its components apart."""
    return design._restrictions


def component_index(label: object, names: Sequence[str]) -> int:
    """Which component, from 0, a user means: by name in any case, or else by number from 1.

    Where a name is a number, only names count, so that no number can mean two components.

    >>> component_index("Egg", ["oil", "egg"]), component_index(1, ["oil", "egg"])
    (1, 0)
    >>> component_index(1, ["0", "1", "2"])
    1
    """
    text = str(label).strip()
    if text in names:
        return list(names).index(text)
    keys, wanted = [_label_key(name) for name in names], _label_key(text)
    if wanted in keys:
        return keys.index(wanted)
    if not isinstance(wanted, int) or any(isinstance(key, int) for key in keys):
        raise unknown_name("component", text, names)
    if not 1 <= wanted <= len(names):
        raise InputError(
            f"Unknown component '{text}'. Choose from: {', '.join(names)};"
            f" or number them from 1 to {len(names)}."
        )
    return wanted - 1


def matched(design: Design, names: Sequence[str]) -> Design:
    """The same runs, with the components numbered and spelt as in `names`.

    Components go by name. Numbers stand in only where one side has no names and the other has
    none that is a number.
    """
    if design.names == tuple(names):
        return design
    if kept := _places_in(design.names, names):
        return design._projected(kept, names)
    own, wanted = ([_label_key(name) for name in side] for side in (design.names, names))
    numbers = list(range(1, design.components + 1))
    words = [side for side in (own, wanted) if all(isinstance(key, str) for key in side)]
    if numbers in (own, wanted) and words and len(own) == len(wanted):
        return design.with_names(names)
    raise InputError(
        f"The components {', '.join(design.names)} are not the components {', '.join(names)}."
        " Give them the same names."
    )


def _places_in(names: Sequence[str], others: Sequence[str]) -> list[int] | None:
    """Where each of `others` stands among `names`; None unless they are the same components."""
    own, wanted = list(map(_label_key, names)), list(map(_label_key, others))
    is_same = len(own) == len(wanted) == len(set(own) & set(wanted))
    return [own.index(key) for key in wanted] if is_same else None


def _label_key(label: str) -> str | int:
    """A label without its case, spacing and Unicode form; a whole number as that number."""
    text = " ".join(unicodedata.normalize("NFKC", label).casefold().split())
    match = _WHOLE_NUMBER.fullmatch(text)
    return int(match[1]) if match else text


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
