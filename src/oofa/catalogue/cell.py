"""A cell: the arrays of one run size, number of components and strength.

It also words how much of a cell is stored, so that a selection never passes for the whole.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import asdict, dataclass, field, fields
from math import factorial
from typing import Any

import numpy as np
from numpy.typing import NDArray

import oofa.report
from oofa.design import Design
from oofa.orders import Ints
from oofa.results import Report, Result, ResultList
from oofa.vocabulary import counted

Provenance = tuple[dict[str, str], ...]

_FIRST_COLUMNS = (
    "runs", "components", "strength", "count", "complete", "labelled", "stored", "stored_are_best",
    "distinct", "method",
)  # fmt: skip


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

    It comes from `samples` random descents, or random units of an unfinished search. `low` and
    `high` are a rough range and no confidence interval: a few draws carry much of the total, so
    the count lies above the range more often than below. `core_hours` projects the time to count
    the cell exactly.
    """

    classes: float
    low: float
    high: float
    samples: int
    core_hours: float


@dataclass(frozen=True, kw_only=True)
class CellSummary(Result):
    """What is known of a cell.

    `count` classes, which make up `labelled` labelled arrays, are proven to exist. Both numbers
    are exact if `complete`, and lower bounds otherwise. `stored` of the classes are held: the
    best of the whole cell if `stored_are_best`, and otherwise the best seen, of which the first
    `leading_best` are the best of the whole cell. `method` says how they were found, and
    `enumerated` whether that was by an exhaustive search, finished or not. In a complete cell,
    `labelled_by_parents` is the second, independent count of labelled arrays.
    """

    def _report(self) -> Report:
        return Counts([self])._report()

    key: CellKey
    count: int
    complete: bool
    labelled: int
    stored: int
    method: str
    stored_are_best: bool = False
    labelled_by_parents: int | None = None
    estimate: Estimate | None = None
    leading_best: int = 0
    enumerated: bool = False

    @property
    def whole(self) -> bool:
        """Whether every class of the cell is stored."""
        return self.complete and self.stored == self.count

    @property
    def is_counted(self) -> bool:
        """Whether `count` comes from a search of the cell. That of a short list says little."""
        return self.complete or self.enumerated

    @property
    def known_best(self) -> int:
        """How many of the first stored arrays have the same rank in the whole cell."""
        return self.stored if self.stored_are_best or self.whole else self.leading_best

    def _tables(self) -> Mapping[str, Iterable[Any]]:
        return Counts([self])._tables()


@dataclass(frozen=True, kw_only=True, eq=False)
class Cell(CellSummary):
    """A cell with its stored arrays, in canonical form and in rank order, best first.

    `orders` is stored x runs x components, counted from 0. `ids`, each column of `criteria` and
    `origins` have one entry an array; `origins` is empty if no array has a history of its own.
    `provenance` says what wrote the cell, and is empty until something has.
    """

    ids: NDArray[np.str_] = field(repr=False)
    orders: Ints = field(repr=False)
    criteria: dict[str, NDArray[Any]] = field(repr=False)
    origins: list[str] = field(default_factory=list, repr=False)
    provenance: Provenance = field(default=(), repr=False)

    def design(self, index: int) -> Design:
        """The array of rank `index + 1`."""
        return Design.from_orders(self.orders[index] + 1)

    def designs(self) -> list[Design]:
        """The stored arrays, best first."""
        return [self.design(index) for index in range(len(self.orders))]


@dataclass(frozen=True, kw_only=True, eq=False)
class LongCell(CellSummary):
    """A whole cell too large to hold at once. `pieces()` yields its arrays in rank order."""

    pieces: Callable[[], Iterator[Cell]] = field(repr=False)
    provenance: Provenance = field(default=(), repr=False)


class Counts(ResultList[CellSummary]):
    """A list of cells. Its tables are "cells" and, if they hold their arrays, "arrays"."""

    def _report(self) -> Report:
        return [oofa.report.catalogue.counts_table(self)]

    def _tables(self) -> Mapping[str, Iterable[Any]]:
        tables: dict[str, Iterable[Any]] = {"cells": [flat_record(cell) for cell in self]}
        if held := [cell for cell in self if isinstance(cell, Cell) and cell.stored]:
            tables["arrays"] = (row for cell in held for row in _array_rows(cell))
        return tables


def cell_facts(cell: CellSummary) -> dict[str, Any]:
    """Which cell this is and how much of it is stored, for a program to read."""
    return asdict(cell.key) | {
        "count": cell.count,
        "complete": cell.complete,
        "stored": cell.stored,
        "stored_are_best": cell.stored_are_best or cell.whole,
        "whole": cell.whole,
        "known_best": cell.known_best,
    }


def cell_record(cell: CellSummary) -> dict[str, Any]:
    """What the commands print as JSON: those facts, and how the cell was counted."""
    return cell_facts(cell) | {
        "labelled": cell.labelled,
        "method": cell.method,
        "estimate": asdict(cell.estimate) if cell.estimate else None,
        "counted": cell.is_counted,
    }


def flat_record(cell: CellSummary) -> dict[str, Any]:
    """The record with a column for each part of the estimate. New columns go at the end."""
    record = cell_record(cell)
    estimate = record.pop("estimate") or {}
    first = {name: record[name] for name in _FIRST_COLUMNS}
    parts = {f"estimate_{part.name}": estimate.get(part.name) for part in fields(Estimate)}
    return first | parts | record


def _array_rows(cell: Cell) -> Iterator[dict[str, Any]]:
    for index, name in enumerate(cell.ids.tolist()):
        criteria = {criterion: column[index] for criterion, column in cell.criteria.items()}
        yield {"id": name, "components": cell.key.components, "rank": index + 1, **criteria}


def stored_arrays(cell: CellSummary) -> str:
    """A phrase such as "all 2,906 arrays" or "the best 1,000 of 83,891,097 arrays"."""
    if cell.whole:
        return "the only array" if cell.count == 1 else f"all {counted(cell.count, 'array')}"
    if cell.leading_best:
        others = counted(cell.stored - cell.leading_best, "other")
        if not cell.complete:
            return f"the best {counted(cell.leading_best, 'array')} and {others}"
        return f"the best {cell.leading_best:,} and {others} of {counted(cell.count, 'array')}"
    if cell.complete:
        kind = "the best" if cell.stored_are_best else "a selection of"
        return f"{kind} {cell.stored:,} of {counted(cell.count, 'array')}"
    if not cell.is_counted:
        return f"a short list of {counted(cell.stored, 'array')}"
    if cell.count == cell.stored == 1:
        return "the one array found by an incomplete search"
    seen = f"{cell.stored:,} of " if cell.stored < cell.count else ""
    return f"{seen}the {counted(cell.count, 'array')} found by an incomplete search"


def caveat(cell: Cell) -> str | None:
    """What is proven, and what is not, if the stored arrays are not the whole cell."""
    if cell.whole or not cell.stored:
        return None
    sentences = [f"Partial: for {cell.key}, the catalogue stores {stored_arrays(cell)}."]
    if optimum := _proven_optimum(cell):
        sentences.append(optimum)
    if cell.known_best:
        ranks = f"Default ranks to {cell.leading_best:,}" if cell.leading_best else "Default ranks"
        scope = f"{ranks} hold for the whole cell; any other comparison is among these alone."
    elif optimum:
        scope = "Others can tie there, so ranks and other comparisons are among these alone."
    else:
        scope = "Ranks and comparisons are among these alone, and better arrays may exist."
    return " ".join([*sentences, scope])


def _proven_optimum(cell: Cell) -> str | None:
    """An alias trace is a sum of squares, and is stored as the float nearest its exact value, so a
    stored 0 is exact. The full design is D-optimal for any model that treats the components alike.
    Neither fact makes a rank: another array may tie, and have a lesser canonical form."""
    key = cell.key
    if cell.criteria["distinct_runs"][0] == key.runs == factorial(key.components):
        return (
            "The first is the full design: its alias trace of 0 is the least possible, and no"
            " array has a greater d_quadratic or d_proj4_interactions."
        )
    if cell.criteria["alias"][0] == 0:
        subject = "Each" if key.strength == 3 else "The first"
        return f"{subject} has an alias trace of 0, the least possible."
    return None
