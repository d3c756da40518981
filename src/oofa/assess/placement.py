"""Where a design stands in a catalogue."""

from dataclasses import dataclass

import numpy as np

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
        kind = f"array{'s' * (self.count != 1)} of strength {self.strength}"
        kind += " with no repeated run" if self.distinct else ""
        if self.complete and self.stored == self.count:
            if self.rank is None:
                return (
                    f"missing from a cell said to hold all {self.count:,} {kind}: verify the file"
                )
            return f"rank {self.rank:,} of {self.count:,} {kind}"
        total = f"{'' if self.complete else 'at least '}{self.count:,} {kind}"
        if self.stored_are_best:
            if self.rank is None:
                return f"not among the best {self.stored:,}, which are stored, of {total}"
            return f"rank {self.rank:,} of {total} (only the best {self.stored:,} are stored)"
        place = "not among" if self.rank is None else f"rank {self.rank:,} of"
        return f"{place} the {self.stored:,} stored, a selection from {total}"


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
