"""The criteria of stored arrays. Those that an older catalogue lacks are computed on demand."""

from collections.abc import Iterable
from typing import Any

from numpy.typing import NDArray

from oofa.catalogue.cell import Cell
from oofa.criteria.registry import CRITERIA, ranking_criteria
from oofa.orders import Ints


def criteria_of(
    cell: Cell, names: Iterable[str] = CRITERIA, rows: Ints | None = None
) -> dict[str, NDArray[Any]]:
    """The criteria in `names` for these `rows` of `cell`, by default all.

    What is computed for a whole cell stays in `cell.criteria`, so it is computed once.
    """
    names = list(names)
    missing = [name for name in names if name not in cell.criteria]
    if rows is None:
        if missing:
            cell.criteria.update(ranking_criteria(cell.orders, missing))
        return {name: cell.criteria[name] for name in names}
    fresh = ranking_criteria(cell.orders[rows], missing) if missing else {}
    return {name: fresh[name] if name in fresh else cell.criteria[name][rows] for name in names}
