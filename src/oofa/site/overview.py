"""The front page's tables: what is known of every size, and what was published."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from oofa.catalogue.cell import CellKey, CellSummary
from oofa.catalogue.existence import Status, existence, run_multiple

Kind = Literal["exact", "bound", "exists", "none", "impossible", "unknown"]

_LEAST_COMPONENTS = 4
_EVERY_SIZE_UP_TO = 288
_KINDS: dict[Status, Kind] = {
    Status.EXISTS: "exists",
    Status.IMPOSSIBLE: "impossible",
    Status.NONEXISTENT: "none",
    Status.UNKNOWN: "unknown",
}


@dataclass(frozen=True)
class Published:
    """A count in print. If it is not `exact`, there are more classes than this."""

    count: int
    exact: bool = True

    def __str__(self) -> str:
        return f"{self.count:,}" if self.exact else f"> {self.count:,}"


# Schoen and Mee (2023), as given in their talk.
PUBLISHED = {
    CellKey(12, 4): Published(2),
    CellKey(12, 5): Published(2),
    CellKey(24, 4): Published(10),
    CellKey(24, 5): Published(8_642),
    CellKey(24, 6): Published(22_651),
    CellKey(24, 7): Published(2_906),
    CellKey(36, 4): Published(30),
    CellKey(36, 5): Published(83_891_097, exact=False),
    CellKey(36, 6): Published(309_655_722, exact=False),
    CellKey(36, 7): Published(74, exact=False),
}


@dataclass(frozen=True)
class Square:
    """One size, with its cell if there is one. `reason` explains a size that has no count."""

    key: CellKey
    kind: Kind
    cell: CellSummary | None = None
    reason: str = ""

    @property
    def published(self) -> Published | None:
        return PUBLISHED.get(self.key)

    @property
    def comparison(self) -> str:
        """How this catalogue's count stands to the published one."""
        theirs, ours = self.published, self.cell
        if theirs is None or ours is None:
            return "Not counted here"
        if theirs.exact and ours.complete:
            return "Agrees" if ours.count == theirs.count else "Disagrees"
        if theirs.exact:
            return "Not complete here" if ours.count <= theirs.count else "Disagrees"
        if ours.complete:
            return "Settles it" if ours.count > theirs.count else "Disagrees"
        return "Raises the bound" if ours.count > theirs.count + 1 else "Does not pass the bound"


@dataclass(frozen=True)
class SizeGrid:
    """The sizes of one strength: a row for each number of runs, which `step` must divide."""

    strength: int
    distinct: bool
    step: int
    rows: list[list[Square]]


def square(key: CellKey, summaries: Sequence[CellSummary]) -> Square:
    cell = next((cell for cell in summaries if cell.key == key), None)
    if cell and cell.count:
        return Square(key, "exact" if cell.complete else "bound", cell)
    if cell and cell.complete:
        return Square(key, "none", cell, "A complete search found none.")
    known = existence(key.runs, key.components, key.strength, summaries)
    if key.distinct and known.status is Status.EXISTS:
        return Square(key, "unknown", cell, "Arrays exist, but those known may repeat a run.")
    return Square(key, _KINDS[known.status], cell, known.reason)


def grids(summaries: Sequence[CellSummary]) -> list[SizeGrid]:
    kinds = sorted({(cell.key.distinct, cell.key.strength) for cell in summaries})
    return [_grid(strength, distinct, summaries) for distinct, strength in kinds]


def _grid(strength: int, distinct: bool, summaries: Sequence[CellSummary]) -> SizeGrid:
    keys = [c.key for c in summaries if (c.key.strength, c.key.distinct) == (strength, distinct)]
    step, stored = run_multiple(_LEAST_COMPONENTS, strength), {key.runs for key in keys}
    sizes = sorted(stored.union(range(step, min(max(stored), _EVERY_SIZE_UP_TO) + 1, step)))
    widths = [_LEAST_COMPONENTS, *(key.components for key in keys)]
    columns = range(min(widths), max(widths) + 1)
    rows = [
        [square(CellKey(runs, components, strength, distinct), summaries) for components in columns]
        for runs in sizes
    ]
    return SizeGrid(strength, distinct, step, rows)
