"""The stored extensions of every array of a cell, found together.

Canonical forms are costly, and in a large cell few projections are stored. So a cheap invariant
first rules out the projections that cannot be, and the canonical form decides the rest.
"""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from oofa.canonical.ids import identifier_of_canonical
from oofa.canonical.stacks import canonical_stack
from oofa.catalogue.cell import Cell
from oofa.orders import Ints, invert

Links = dict[int, dict[int, list[int]]]
"""By row of the smaller cell and then of the larger: the components, from 1, to delete."""

_ENTRIES_AT_ONCE = 1 << 20


def extension_links(smaller: Cell, larger: Cell) -> Links:
    """Which arrays of `larger` give each array of `smaller` on deleting one component."""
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
