"""Hunting for arrays so rare that random descents miss them.

Deleting either of two components from an array leaves two extensions of one grandparent, and their
new columns are orthogonal to each other. So it is enough to find such partners among a
grandparent's extensions, and to settle which of the two new components comes first. A hunt finds
arrays; it proves nothing absent.
"""

from collections import deque
from collections.abc import Callable, Iterator
from itertools import combinations

import numpy as np

from oofa.canonical.arrays import Arrays
from oofa.canonical.stacks import canonical_stack
from oofa.enumerate.bits import Orders, Words, popcount, precedence_masks, with_component
from oofa.enumerate.cliques import all_extensions
from oofa.enumerate.sampling import children
from oofa.enumerate.solve import candidates
from oofa.orders import project
from oofa.runtime.jit import inline_kernel, kernel

_BLOCK = 256
_MOST_PAIRED = 30_000  # A rare grandparent has millions, and pairing takes their square.


def extensions_of(parent: Orders) -> Words:
    """Every strength-2 extension of an array whose runs are sorted."""
    return all_extensions(parent, candidates(parent, precedence_masks(parent), 2), 2)


def all_children(parent: Orders) -> Arrays:
    return children(parent, extensions_of(parent)).unique()


def grandchildren(grandparent: Orders) -> Arrays:
    """Arrays with two more components.

    All are found, unless `grandparent` repeats a run or has too many extensions to pair.
    """
    runs, components = grandparent.shape
    extensions = extensions_of(grandparent)
    extensions = extensions[:: len(extensions) // _MOST_PAIRED + 1].copy()
    found = [Arrays.none(runs, components + 2)]
    for row, partner in _partners(extensions, runs):
        joined = _joining_columns(extensions[row], extensions[partner], grandparent)
        if len(joined):
            both = np.column_stack([np.tile(extensions[partner], (len(joined), 1)), joined])
            found.append(children(with_component(grandparent, extensions[row]), both))
    return Arrays.join(found).unique()


def hunt(starts: Orders, wanted: int, progress: Callable[[int], None] | None = None) -> Arrays:
    """At least `wanted` arrays with two more components than `starts`, if they can be found.

    The grandparents of a find are far more fertile than others, so they are tried first.
    """
    _, runs, components = starts.shape
    found, tried = Arrays.none(runs, components + 2), set[bytes]()
    fertile, ordinary = deque[Orders](), deque(starts)
    while len(found) < wanted and (fertile or ordinary):
        grandparent = (fertile or ordinary).popleft()
        if grandparent.tobytes() not in tried:
            tried.add(grandparent.tobytes())
            finds = grandchildren(grandparent)
            finds = finds.take(~np.isin(finds.words(), found.words()))
            fertile.extend(older for orders in finds.orders for older in _grandparents(orders))
            found = Arrays.join([found, finds])
            if progress and len(finds):
                progress(len(found))
    return found


def _grandparents(orders: Orders) -> Iterator[Orders]:
    """The canonical forms of an array's projections that lack two components."""
    components = orders.shape[1]
    kept = np.array(list(combinations(range(components), components - 2)))
    forms, _ = canonical_stack(np.stack([project(orders, subset) for subset in kept]))
    yield from forms.astype(np.int8)


@kernel
def _partners(extensions: Words, runs: int) -> list[tuple[int, int]]:
    """A vector test of like columns leaves about one pair in a thousand to test in full."""
    columns = np.ascontiguousarray(extensions.T)
    pairs, wrong = [], np.empty(_BLOCK, np.int64)
    for start in range(0, len(extensions), _BLOCK):
        for row in range(start + 1, len(extensions)):
            size = min(_BLOCK, row - start)
            if _like_columns_fit(columns, row, start, runs // 3, wrong[:size]):
                for partner in range(start, start + size):
                    if not wrong[partner - start] and _orthogonal(extensions, row, partner, runs):
                        pairs.append((row, partner))
    return pairs


@inline_kernel
def _like_columns_fit(columns: Words, row: int, start: int, overlap: int, wrong: Words) -> int:
    """Zero `wrong` for each extension from `start` that overlaps `row` rightly; count those."""
    wrong[:] = 0
    for component in range(len(columns)):
        mask, others = columns[component, row], columns[component][start:]
        for index in range(len(wrong)):
            wrong[index] |= popcount(mask & others[index]) ^ overlap
    fitting = 0
    for index in range(len(wrong)):
        fitting += wrong[index] == 0
    return fitting


@inline_kernel
def _orthogonal(extensions: Words, row: int, partner: int, runs: int) -> bool:
    """One old component precedes both new ones in 1/3 of the runs; two different ones in 1/4."""
    wrong, second = 0, 0
    while not wrong and second < extensions.shape[1]:
        for first in range(extensions.shape[1]):
            overlap = popcount(extensions[row, first] & extensions[partner, second])
            wrong |= overlap * (3 if first == second else 4) - runs
        second += 1
    return not wrong


@kernel
def _joining_columns(first: Words, second: Words, grandparent: Orders) -> Words:
    """Each balanced mask of the runs in which the `first` new component precedes the `second`.

    It is open only in the few runs where no old component lies between the two.
    """
    runs, before = len(grandparent), precedence_masks(grandparent)
    ahead, apart = 0, 0
    for component in range(len(first)):
        ahead |= second[component] & ~first[component]
        apart |= second[component] ^ first[component]
    undecided = ((1 << runs) - 1) & ~apart
    masks, choice = [], 0
    for _ in range(1 << popcount(undecided)):
        if _balanced(ahead | choice, first, second, before, runs):
            masks.append(ahead | choice)
        choice = (choice - undecided) & undecided
    return np.array(masks)


@inline_kernel
def _balanced(mask: int, first: Words, second: Words, before: Words, runs: int) -> bool:
    wrong, component = 2 * popcount(mask) - runs, 0
    while not wrong and component < len(first):
        wrong |= 6 * popcount(mask & first[component]) - runs
        wrong |= 3 * popcount(mask & second[component]) - runs
        for other in range(component):
            wrong |= 4 * popcount(mask & before[other, component]) - runs
        component += 1
    return not wrong
