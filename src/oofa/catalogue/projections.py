"""Which arrays project to which, on deleting one component. Plain numpy, and exact."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from oofa.canonical.ids import identifier_of_canonical
from oofa.canonical.stacks import canonical_stack
from oofa.catalogue.cell import Cell, cell_facts
from oofa.orders import Ints, invert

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
    """Which `candidates` (K, N, m + 1) project to a design isomorphic to `orders` (N, m).

    No canonical form is needed. Relabel a projection so that its first run is the identity. It is
    isomorphic to the design exactly if it is then one of the design's 2N images that hold the
    identity. A checksum finds the few that may be, and those are compared in full.
    """
    positions = invert(orders).T
    runs = positions.shape[1]
    images = np.hstack(
        [_run_numbers(way[:, :, None], way) for way in (positions, len(positions) - 1 - positions)]
    )
    wanted, checksums = set(_multisets(images)), _checksums(images)
    found: dict[int, Deletions] = defaultdict(tuple)
    step = max(1, _ENTRIES_AT_ONCE // (runs * candidates.shape[2]))
    for start in range(0, len(candidates), step):
        steps = _steps(candidates[start : start + step])
        for deleted in range(len(steps)):
            rest = np.delete(steps, deleted, axis=0)
            rest -= rest > steps[deleted]
            numbers = _run_numbers(rest, rest[:, 0])
            likely = np.flatnonzero(np.isin(_checksums(numbers), checksums))
            for row, multiset in zip(likely.tolist(), _multisets(numbers[:, likely]), strict=True):
                if multiset in wanted:
                    found[start + row] += (deleted + 1,)
    return dict(sorted(found.items()))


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
    numbers = np.zeros((steps.shape[1], labels.shape[1]), kind)
    for digits, weight in zip(steps, weights, strict=True):
        numbers += digits.astype(kind) * weight
    return numbers


def _checksums(numbers: NDArray[Any]) -> NDArray[Any]:
    """Sums of fourth powers, which may wrap. Orthogonal arrays nearly agree on lower powers."""
    squares = numbers * numbers
    sums: NDArray[Any] = (squares * squares).sum(axis=0, dtype=numbers.dtype)
    return sums


def _multisets(numbers: NDArray[Any]) -> list[tuple[int, ...]]:
    return list(map(tuple, np.sort(numbers.T, axis=1).tolist()))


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


def extension_links(smaller: Cell, larger: Cell) -> Links:
    """Which arrays of `larger` give each array of `smaller` on deleting one component.

    Canonical forms are costly, and in a large cell few projections are stored. So a cheap
    invariant first rules out those that cannot be, and the canonical form decides the rest.
    """
    rows = {name: row for row, name in enumerate(smaller.ids.tolist())}
    wanted = np.concatenate([_invariants(steps) for _, steps in _positions(smaller.orders)])
    links: Links = defaultdict(lambda: defaultdict(list))
    for start, steps in _positions(larger.orders):
        for deleted in range(steps.shape[2]):
            rest = np.delete(steps, deleted, axis=2)
            rest -= rest > steps[:, :, deleted, None]
            likely = np.flatnonzero(np.isin(_invariants(rest), wanted))
            forms, _ = canonical_stack(invert(rest[likely]))
            for row, form in zip(likely.tolist(), forms, strict=True):
                if (found := rows.get(identifier_of_canonical(form))) is not None:
                    links[found][start + row].append(deleted + 1)
    return links


def _positions(orders: Ints) -> Iterator[tuple[int, Ints]]:
    step = max(1, _ENTRIES_AT_ONCE // orders[0].size)
    for start in range(0, len(orders), step):
        yield start, invert(orders[start : start + step].astype(np.int64)).astype(np.int8)


def _invariants(positions: Ints) -> NDArray[np.uint64]:
    """A hash of how often each component is at each step, whatever the labels and direction."""
    weights = np.random.SeedSequence(0).generate_state(positions.shape[2], np.uint64)
    hashes = np.zeros(len(positions), np.uint64)
    for way in (weights, weights[::-1]):
        tallies = way[positions].sum(axis=1)
        hashes += (tallies * (tallies >> np.uint64(29))).sum(axis=1)
    return hashes
