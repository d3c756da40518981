"""Tables of a whole catalogue: its counts, what is known of each size, and the smallest arrays."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count
from typing import Literal

import oofa.report
from oofa.catalogue.cell import CellKey, CellSummary, Counts
from oofa.catalogue.existence import (
    Status,
    check_size,
    existence,
    least_runs,
    run_multiple,
    smallest_known,
)
from oofa.catalogue.store import CatalogueFile
from oofa.design import MAX_COMPONENTS
from oofa.results import Report, ResultList
from oofa.runtime.files import StrPath
from oofa.validation import whole_number

Kind = Literal["exact", "bound", "exists", "none", "impossible", "unknown"]

_LEAST_COMPONENTS = 4
_KINDS: dict[Status, Kind] = {
    Status.EXISTS: "exists",
    Status.IMPOSSIBLE: "impossible",
    Status.NONEXISTENT: "none",
    Status.UNKNOWN: "unknown",
}


@dataclass(frozen=True)
class Square:
    """What is known of one size, with its cell if there is one.

    `reason` explains a size that has no count, and `construction` makes an array that "exists".
    """

    key: CellKey
    kind: Kind
    cell: CellSummary | None = None
    reason: str = ""
    construction: str = ""


@dataclass(frozen=True)
class SizeGrid:
    """The sizes of one strength: a row for each number of runs, which `step` must divide."""

    strength: int
    distinct: bool
    step: int
    rows: list[list[Square]]


def square(key: CellKey, cells: Sequence[CellSummary]) -> Square:
    """A short list shows only that arrays exist. All that is not a count is from `existence`."""
    cell = next((cell for cell in cells if cell.key == key), None)
    if cell and cell.count and cell.is_counted:
        return Square(key, "exact" if cell.complete else "bound", cell)
    known = existence(key.runs, key.components, key.strength, cells)
    if key.distinct and known.answer != "no" and not (cell and cell.count):
        if cell and cell.complete:
            return Square(key, "none", cell, "A complete search found none that repeats no run.")
        if known.answer == "yes":
            return Square(key, "unknown", cell, "Arrays exist, but those known may repeat a run.")
    return Square(key, _KINDS[known.status], cell, known.reason, known._construction)


def size_grids(
    cells: Sequence[CellSummary],
    every_size_to: int = 144,
    *,
    runs: int | None = None,
    components: int | None = None,
    strength: int | None = None,
) -> list[SizeGrid]:
    """A grid for each strength that has a cell, or just the row, column or strength that is named.

    A grid spans the sizes of its cells, with no run size left out up to `every_size_to`.
    """
    grids = []
    for distinct, level in sorted({(cell.key.distinct, cell.key.strength) for cell in cells}):
        if strength not in (None, level):
            continue
        step = run_multiple(_LEAST_COMPONENTS, level)
        keys = [c.key for c in cells if (c.key.strength, c.key.distinct) == (level, distinct)]
        sizes, widths = {key.runs for key in keys}, [key.components for key in keys]
        sizes |= {n for n in range(step, every_size_to + 1, step) if min(sizes) < n < max(sizes)}
        columns = [components] if components else range(min(widths), max(widths) + 1)
        rows = [
            [square(CellKey(n, m, level, distinct), cells) for m in columns]
            for n in ([runs] if runs else sorted(sizes))
        ]
        grids.append(SizeGrid(level, distinct, step, rows))
    return grids


class CountGrid(Counts):
    """A list of cells that displays as a grid of runs by components."""

    def __init__(self, cells: Sequence[CellSummary], grids: Sequence[SizeGrid]) -> None:
        super().__init__(cells)
        self._grids = grids

    def _report(self) -> Report:
        return oofa.report.catalogue.grid_parts(self._grids)


@dataclass(frozen=True)
class Smallest:
    """No array has fewer than `lower_bound` runs, and one with `runs` is known.

    `id` names a stored one; it is None if the catalogue only implies or counts it.
    `construction` says where to get one.
    """

    components: int
    strength: int
    lower_bound: int
    runs: int
    proven_smallest: bool
    id: str | None
    construction: str


class SmallestArrays(ResultList[Smallest]):
    def _report(self) -> Report:
        return oofa.report.catalogue.smallest_parts(self)


def smallest_arrays(
    components: int | None = None, strength: int | None = None, *, catalogue: StrPath | None = None
) -> SmallestArrays:
    """The smallest known array for each number of components, beside the lower bound.

    Parameters
    ----------
    components, strength : int, optional
        Keep only these rows. Without `components`, there are rows as far as the catalogue goes.
    catalogue : path, optional
        By default, the bundled one.

    Returns
    -------
    list
        Each row has `components`, `strength`, `lower_bound`, `runs`, `proven_smallest`, the `id`
        of a stored array and the `construction`. `to_frame()` gives the list as a frame.

    Examples
    --------
    >>> [(row.runs, row.proven_smallest) for row in smallest_arrays(9, strength=2)]
    [(48, True)]
    """
    _check_filters(None, components, strength)
    if components is not None:
        whole_number("The number of components", components, least=2, most=MAX_COMPONENTS)
    file, rows = CatalogueFile(catalogue), SmallestArrays()
    cells = file.summaries()
    stored = {cell.key for cell in cells if cell.stored}
    most = max((cell.key.components for cell in cells if cell.count), default=0)
    for level in (2, 3) if strength is None else (strength,):
        for m in range(_LEAST_COMPONENTS, most + 1) if components is None else [int(components)]:
            runs = smallest_known(m, level, cells)
            allowed = count(least_runs(m, level), run_multiple(m, level))
            bound = next(n for n in allowed if existence(n, m, level, cells).answer != "no")
            key = CellKey(runs, m, level)
            best = str(file.read(key, first=1).ids[0]) if key in stored else None
            how = existence(runs, m, level, cells)._construction
            rows.append(Smallest(m, level, bound, runs, bound == runs, best, how))
    return rows


def array_counts(
    runs: int | None = None,
    components: int | None = None,
    strength: int | None = None,
    *,
    catalogue: StrPath | None = None,
) -> CountGrid:
    """How many nonisomorphic arrays there are of each size that a catalogue has a cell for.

    Parameters
    ----------
    runs, components, strength : int, optional
        Keep only these cells.
    catalogue : path, optional
        By default, the bundled one.

    Returns
    -------
    list of CellSummary
        A `count` is a lower bound unless the cell is `complete`. The list prints as a grid of runs
        by components, and `to_frame()` gives it as a frame.

    Examples
    --------
    >>> [cell.count for cell in array_counts(runs=24, strength=2)]
    [10, 8642, 22651, 2906, 0]
    """
    _check_filters(runs, components, strength)
    cells = CatalogueFile(catalogue).summaries()
    shown = [
        cell
        for cell in sorted(cells, key=lambda cell: (cell.key.strength, cell.key.distinct))
        if runs in (None, cell.key.runs)
        and components in (None, cell.key.components)
        and strength in (None, cell.key.strength)
    ]
    return CountGrid(shown, size_grids(cells, runs=runs, components=components, strength=strength))


def _check_filters(runs: int | None, components: int | None, strength: int | None) -> None:
    check_size(runs=runs, components=components)
    run_multiple(4, 2 if strength is None else strength)
