"""Which arrays project to which, on deleting one component. Plain numpy, and exact."""

from collections import defaultdict
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from oofa.canonical.form import identifier_of_canonical
from oofa.canonical.stacks import canonical_stack
from oofa.catalogue.cell import Cell, cell_facts
from oofa.orders import Ints

if TYPE_CHECKING:
    import networkx

Deletions = tuple[int, ...]
"""Components, from 1. Deleting any one of them from the larger array gives the smaller."""

Links = dict[int, dict[int, list[int]]]
"""By row of the smaller cell and then of the larger: the components, from 1, to delete."""

_ENTRIES_AT_ONCE = 1 << 19


def projections(orders: Ints) -> list[dict[str, Deletions]]:
    """For each design in (K, N, m), the identifiers of its projections on m - 1 components."""
    count, runs, components = orders.shape
    found: list[dict[str, Deletions]] = [{} for _ in range(count)]
    for deleted in range(components):
        rest = orders[orders != deleted].reshape(count, runs, components - 1)
        forms, _ = canonical_stack(rest - (rest > deleted))
        for links, form in zip(found, forms, strict=True):
            name = identifier_of_canonical(form)
            links[name] = (*links.get(name, ()), deleted + 1)
    return found


def extensions(orders: Ints, candidates: Ints) -> dict[int, Deletions]:
    """Which `candidates` (K, N, m + 1) project to a design isomorphic to `orders` (N, m)."""
    links = extension_links(orders[None], candidates)[0]
    return {place: tuple(deleted) for place, deleted in sorted(links.items())}


def extension_links(smaller: Ints, larger: Ints) -> Links:
    """Which designs of `larger` (L, N, m + 1) project to each of `smaller` (K, N, m), no two of
    which are isomorphic.

    No canonical form is needed. Relabel a projection so that its first run is the identity. It is
    isomorphic to a design exactly if it is then one of the design's 2N images that hold the
    identity. A checksum finds the few that may be, and those are compared in full.
    """
    links: Links = defaultdict(lambda: defaultdict(list))
    if not len(smaller) or not len(larger):
        return links
    count, runs, components = smaller.shape
    forwards = _steps(smaller)
    ways = np.concatenate([forwards, components - 1 - forwards], axis=2)
    parts = np.array_split(ways, min(2 * count, 1 + ways[0].size * runs // _ENTRIES_AT_ONCE), 2)
    sums = np.hstack([_checksums(_run_numbers(part[:, :, None], part)) for part in parts]).ravel()
    images = sums.argsort()
    sums = sums[images]
    step = max(1, _ENTRIES_AT_ONCE // larger[0].size)
    for start in range(0, len(larger), step):
        steps = _steps(larger[start : start + step])
        for deleted in range(len(steps)):
            rest = np.delete(steps, deleted, axis=0)
            rest -= rest > steps[deleted]
            numbers = _run_numbers(rest, rest[:, 0])
            own = _checksums(numbers)
            first, last = sums.searchsorted(own), sums.searchsorted(own, "right")
            while len(places := np.flatnonzero(first < last)):
                run, way = np.divmod(images[first[places]], 2 * count)
                image = _run_numbers(ways[:, :, way], ways[:, run, way])
                same = (np.sort(image, axis=0) == np.sort(numbers[:, places], axis=0)).all(axis=0)
                for row, place in np.column_stack([way % count, start + places])[same].tolist():
                    links[row][place].append(deleted + 1)
                first[places] = np.where(same, last[places], first[places] + 1)
    return links


def _steps(orders: Ints) -> Ints:
    """Positions (m, N, K) from orders (K, N, m). Long rows of bytes make the later sums fast."""
    added = np.ascontiguousarray(orders.T, np.uint8)
    components = np.arange(len(added), dtype=np.uint8)[:, None, None]
    steps = np.zeros_like(added)
    for step in range(1, len(added)):
        steps += (added[step] == components) * np.uint8(step)
    return steps


def _run_numbers(steps: Ints, labels: Ints) -> NDArray[Any]:
    """The runs in `steps` (m, N, K) as numbers (N, K) in base m, after component c of design k is
    renamed `labels[c, k]`. The type is wide enough to be exact: Python's own beyond 64 bits."""
    base = len(steps)
    kind = np.min_scalar_type(max(base**base, 1 << 16))
    weights = np.array([base**power for power in range(base)], kind)[labels]
    numbers = np.zeros(np.broadcast_shapes(steps.shape[1:], labels.shape[1:]), kind)
    for digits, weight in zip(steps, weights, strict=True):
        numbers += digits.astype(kind) * weight
    return numbers


def _checksums(numbers: NDArray[Any]) -> NDArray[Any]:
    """Sums of fourth powers, which may wrap. Orthogonal arrays nearly agree on lower powers."""
    squares = numbers * numbers
    sums: NDArray[Any] = (squares * squares).sum(axis=0, dtype=numbers.dtype)
    return sums


def projection_graph(cells: Sequence[Cell]) -> "networkx.DiGraph":
    """An edge from each array in `cells` to each of its projections that `cells` also hold."""
    import networkx

    graph = networkx.DiGraph(
        partial=not all(cell.whole for cell in cells), cells=[cell_facts(cell) for cell in cells]
    )
    for cell in cells:
        for rank, name in enumerate(cell.ids.tolist(), start=1):
            graph.add_node(name, components=cell.key.components, rank=rank)
    sizes = {cell.key.components for cell in cells if cell.stored}
    for cell in cells:
        if cell.key.components - 1 in sizes:
            for name, links in zip(cell.ids.tolist(), projections(cell.orders), strict=True):
                graph.add_edges_from(
                    (name, smaller, {"deleted": deleted})
                    for smaller, deleted in links.items()
                    if smaller in graph
                )
    return graph
