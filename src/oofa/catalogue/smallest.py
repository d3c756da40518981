"""The smallest known array for each number of components, beside the lower bound."""

from dataclasses import dataclass
from itertools import count

from oofa.catalogue.cell import CellKey
from oofa.catalogue.existence import Status, existence, least_runs, run_multiple
from oofa.catalogue.store import CatalogueFile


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


def smallest_arrays(file: CatalogueFile) -> list[Smallest]:
    summaries = file.summaries()
    stored = {summary.key for summary in summaries if summary.stored}
    rows = []
    for strength in (2, 3):
        found = [cell.key for cell in summaries if cell.count and cell.key.strength >= strength]
        for components in range(4, max((key.components for key in found), default=0) + 1):
            runs = min(key.runs for key in found if key.components >= components)
            bound = next(
                size
                for size in count(least_runs(components, strength), run_multiple(4, strength))
                if existence(size, components, strength, summaries).status != Status.NONEXISTENT
            )
            key = CellKey(runs, components, strength)
            best = str(file.read(key).ids[0]) if key in stored else None
            rows.append(Smallest(components, strength, bound, runs, bound == runs, best))
    return rows
