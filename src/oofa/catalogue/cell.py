"""A cell: the arrays of one run size, number of components and strength."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from oofa.design import Design
from oofa.orders import Ints


@dataclass(frozen=True, order=True)
class CellKey:
    """With `distinct`, the cell holds only the arrays that repeat no run."""

    runs: int
    components: int
    strength: int = 2
    distinct: bool = False

    @property
    def name(self) -> str:
        suffix = "-distinct" if self.distinct else ""
        return f"n{self.runs}-m{self.components}-t{self.strength}{suffix}"

    def __str__(self) -> str:
        suffix = ", no repeated runs" if self.distinct else ""
        return f"{self.runs} runs, {self.components} components, strength {self.strength}{suffix}"


@dataclass(frozen=True)
class Estimate:
    """A statistical estimate of a cell's number of classes. It is never a count.

    `low` and `high` bound a 95% confidence interval, from `samples` random descents.
    `core_hours` projects the time to count the cell exactly.
    """

    classes: float
    low: float
    high: float
    samples: int
    core_hours: float


@dataclass(frozen=True, kw_only=True)
class CellSummary:
    """What is known of a cell.

    `count` classes, which make up `labelled` labelled arrays, are proven to exist. Both numbers
    are exact if `complete`, and lower bounds otherwise. `stored` of the classes are held: the
    best of the whole cell if `stored_are_best`, and otherwise the best seen. `method` says how
    they were found. In a complete cell, `labelled_by_parents` is the second, independent count
    of labelled arrays.
    """

    key: CellKey
    count: int
    complete: bool
    labelled: int
    stored: int
    method: str
    stored_are_best: bool = False
    labelled_by_parents: int | None = None
    estimate: Estimate | None = None

    @property
    def whole(self) -> bool:
        """Whether every class of the cell is stored."""
        return self.complete and self.stored == self.count


@dataclass(frozen=True, kw_only=True, eq=False)
class Cell(CellSummary):
    """A cell with its stored arrays, in canonical form and in rank order, best first.

    `orders` is stored x runs x components, counted from 0. `ids`, each column of `criteria` and
    `origins` have one entry an array; `origins` is empty if no array has a history of its own.
    """

    ids: NDArray[np.str_]
    orders: Ints
    criteria: dict[str, NDArray[Any]]
    origins: list[str] = field(default_factory=list)

    def design(self, index: int) -> Design:
        """The array of rank `index + 1`."""
        return Design.from_orders(self.orders[index] + 1)
