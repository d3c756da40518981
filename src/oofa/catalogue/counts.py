"""Tables of a whole catalogue: its counts, and the smallest known arrays."""

from dataclasses import dataclass
from itertools import count

import oofa.report
from oofa.catalogue.cell import CellKey, Counts
from oofa.catalogue.existence import check_size, existence, least_runs, run_multiple
from oofa.catalogue.store import CatalogueFile
from oofa.results import Report, ResultList
from oofa.runtime.files import StrPath


@dataclass(frozen=True)
class Smallest:
    """No array has fewer than `lower_bound` runs, and one with `runs` is known.

    `id` names a stored one; it is None if the catalogue only implies or counts it.
    """

    components: int
    strength: int
    lower_bound: int
    runs: int
    proven_smallest: bool
    id: str | None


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
        Keep only these rows.
    catalogue : path, optional
        By default, the bundled one.

    Returns
    -------
    list
        Each row has `components`, `strength`, `lower_bound`, `runs`, `proven_smallest` and the
        `id` of a stored array. `to_frame()` gives the list as a frame.

    Examples
    --------
    >>> [(row.runs, row.proven_smallest) for row in smallest_arrays(9, strength=2)]
    [(48, True)]
    """
    _check_filters(None, components, strength)
    file, rows = CatalogueFile(catalogue), SmallestArrays()
    cells = file.summaries()
    stored = {cell.key for cell in cells if cell.stored}
    for level in (2, 3) if strength is None else (strength,):
        found = [cell.key for cell in cells if cell.count and cell.key.strength >= level]
        sizes = range(4, max((key.components for key in found), default=0) + 1)
        for m in (size for size in sizes if components in (None, size)):
            runs = min(key.runs for key in found if key.components >= m)
            allowed = count(least_runs(m, level), run_multiple(m, level))
            bound = next(n for n in allowed if existence(n, m, level, cells).answer != "no")
            key = CellKey(runs, m, level)
            best = str(file.read(key, first=1).ids[0]) if key in stored else None
            rows.append(Smallest(m, level, bound, runs, bound == runs, best))
    return rows


def array_counts(
    runs: int | None = None,
    components: int | None = None,
    strength: int | None = None,
    *,
    catalogue: StrPath | None = None,
) -> Counts:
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
        A `count` is a lower bound unless the cell is `complete`. `to_frame()` gives the list as
        a frame.

    Examples
    --------
    >>> [cell.count for cell in array_counts(runs=24, strength=2)]
    [10, 8642, 22651, 2906, 0]
    """
    _check_filters(runs, components, strength)
    cells = CatalogueFile(catalogue).summaries(runs)
    return Counts(
        cell
        for cell in sorted(cells, key=lambda cell: (cell.key.strength, cell.key.distinct))
        if components in (None, cell.key.components) and strength in (None, cell.key.strength)
    )


def _check_filters(runs: int | None, components: int | None, strength: int | None) -> None:
    check_size(runs=runs, components=components)
    run_multiple(4, 2 if strength is None else strength)
