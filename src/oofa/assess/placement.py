"""Where a design stands in a catalogue."""

from dataclasses import dataclass

import numpy as np

import oofa.report
from oofa.catalogue.cell import CellKey
from oofa.catalogue.store import CatalogueFile


@dataclass(frozen=True, kw_only=True)
class Placement:
    """A design's place in one cell of arrays of its size.

    The cell is that of this `strength`, and with `distinct` of the arrays that repeat no run.
    `rank` is among the `stored` arrays, or None if the design is not one of them. The cell has
    `count` classes, or at least that many unless `complete`. The rank holds for the whole cell
    only if `stored_are_best`.
    """

    strength: int
    distinct: bool
    rank: int | None
    stored: int
    count: int
    complete: bool
    stored_are_best: bool

    def __str__(self) -> str:
        return oofa.report.check.placement_text(self)


def placements(file: CatalogueFile, key: CellKey, identifier: str) -> tuple[Placement, ...]:
    """The place of a design in each cell that it could belong to. `key` describes the design."""
    found = []
    for summary in file.summaries():
        held = summary.key
        if (held.runs, held.components) != (key.runs, key.components):
            continue
        if held.strength > key.strength or (held.distinct and not key.distinct):
            continue
        matches = np.flatnonzero(file.read(held).ids == identifier)
        found.append(
            Placement(
                strength=held.strength,
                distinct=held.distinct,
                rank=int(matches[0]) + 1 if len(matches) else None,
                stored=summary.stored,
                count=summary.count,
                complete=summary.complete,
                stored_are_best=summary.stored_are_best or summary.whole,
            )
        )
    return tuple(found)
