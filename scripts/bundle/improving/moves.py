"""The ways to look for better arrays. Each works on one cell until `stop()`, and offers its finds
to the library. It returns how many were taken."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from itertools import combinations, islice

import numpy as np

from improving.reinsertion import is_foldover, reinsertions
from improving.shelves import GOALS, Library, Shelf, best_first, cost_of, listing
from oofa.catalogue.cell import CellKey
from oofa.construct.closed_forms import peng_fraction
from oofa.enumerate.growth import Growth
from oofa.orbits.search import OrbitSearch, entrants_of, finds
from oofa.orders import Ints, all_orders, project, sort_runs

Halt = Callable[[], bool]
Random = np.random.Generator
MOST_REINSERTED = 9  # components: beyond this, a walk seldom meets another array
_EXTENDED = "among all the extensions of an array of one component fewer"
_STARTS = 12
_WALK_STEPS = 60_000


def closed_forms(library: Library) -> None:
    library.offer(all_orders(5)[None], lambda _: "the full design")
    for components in (5, 6):
        orders = peng_fraction(components)[0].orders[None] - 1
        library.offer(orders, lambda _: "the closed form of Peng, Mukerjee and Lin (2019)")


def _goal(library: Library, key: CellKey, rng: Random) -> str:
    """A goal that can still be bettered, with extra weight on the two that `design` uses."""
    table = library.shelves[key].costs
    open_goals = [g for i, g in enumerate(GOALS) if not len(table) or table[:, i].min() != 0]
    first = "alias" if "alias" in open_goals else "d_quadratic"
    return str(rng.choice(open_goals + [first, "robust_variance"] * 7))


def _good_row(shelf: Shelf, goal: str, rng: Random) -> int:
    """A row whose place by `goal` is uniform on a logarithmic scale."""
    return int(best_first(shelf.costs, goal)[int((len(shelf.ids) + 1) ** rng.random()) - 1])


def halves(library: Library, key: CellKey) -> list[tuple[Shelf, Shelf]]:
    """The pairs of shelves whose unions fall in this cell."""
    usable = [
        (other.runs, shelf)
        for other, shelf in library.shelves.items()
        if shelf.ids and other.components == key.components and other.strength >= key.strength
    ]
    return [(a, b) for n, a in usable for k, b in usable if n >= k and n + k == key.runs]


def unions(library: Library, key: CellKey, rng: Random, stop: Halt) -> int:
    """Join two good arrays, and relabel the second for as long as that helps."""
    taken, choices = 0, halves(library, key)
    while choices:
        goal = _goal(library, key, rng)
        starts = [_start(choices, goal, rng) for _ in range(_STARTS)]
        joined = np.array([np.vstack([a, labels[b]]) for _, a, b, labels in starts])
        text, first, second, labels = starts[int(cost_of(joined, goal).argmin())]
        labels = _best_labels(first, second, labels, goal, rng)
        origin = f"{text} relabelled as {listing(labels.tolist())}"
        taken += len(library.offer(np.vstack([first, labels[second]])[None], [origin].__getitem__))
        if stop():
            break
    return taken


def _start(
    choices: list[tuple[Shelf, Shelf]], goal: str, rng: Random
) -> tuple[str, Ints, Ints, Ints]:
    shelves = choices[rng.integers(len(choices))]
    rows = [_good_row(shelf, goal, rng) for shelf in shelves]
    names = [shelf.ids[row] for shelf, row in zip(shelves, rows, strict=True)]
    first, second = (shelf.orders[row] for shelf, row in zip(shelves, rows, strict=True))
    if rng.random() < 0.5:
        names[1], second = f"the reversal of {names[1]}", second[:, ::-1]
    return f"union of {names[0]} and {names[1]}", first, second, rng.permutation(first.shape[1])


def _best_labels(first: Ints, second: Ints, labels: Ints, goal: str, rng: Random) -> Ints:
    """Exchange two labels, the best of a few exchanges at a time, until no exchange helps."""
    swaps = np.tile(np.arange(len(labels)), (len(labels) * (len(labels) - 1) // 2, 1))
    for swap, (one, other) in zip(swaps, combinations(range(len(labels)), 2), strict=True):
        swap[[one, other]] = other, one
    least, improved = np.inf, True
    while improved:
        improved = False
        for some in np.array_split(rng.permutation(swaps), len(swaps) // 16 + 1):
            trials = np.vstack([labels, labels[some]])
            fixed = np.broadcast_to(first, (len(trials), *first.shape))
            values = cost_of(np.concatenate([fixed, trials[:, second]], axis=1), goal)
            if values.min() < least:
                least, labels, improved = values.min(), trials[values.argmin()], True
    return labels


def reinserting(library: Library, key: CellKey, rng: Random, stop: Halt) -> int:
    """From a good array, delete a component and extend again, keeping the best each time."""
    shelf, goal = library.shelves[key], _goal(library, key, rng)
    row = _good_row(shelf, goal, rng)
    orders, least = shelf.orders[row].astype(np.int64), shelf.costs[row, GOALS.index(goal)]
    strength = 3 if is_foldover(orders) and (key.strength == 3 or rng.random() < 0.3) else 2
    met, failures = [], 0
    while strength >= key.strength and failures < 4 * key.components and not stop():
        found = reinsertions(orders, rng.integers(key.components), strength, _WALK_STEPS, rng)
        values, failures = cost_of(found, goal), failures + 1
        if len(found) and values.min() < least:
            orders, least, failures = found[values.argmin()], values.min(), 0
            met.append(orders)
    origin = f"deleting a component and inserting it again, repeatedly, to improve {goal}"
    return len(library.offer(np.array(met), lambda _: origin)) if met else 0


def can_extend(key: CellKey) -> bool:
    """Whether all the ways to extend an array into this cell can be listed in a moment."""
    return key.strength == 2 and key.runs == 48 and key.components >= 8


def extending(library: Library, key: CellKey, rng: Random, stop: Halt) -> int:
    """Add a component in every possible way: to a good array, or to one with a component gone."""
    keys = (key, replace(key, components=key.components - 1), CellKey(48, key.components - 1, 3))
    shelves = [shelf for each in keys if (shelf := library.shelves.get(each)) and shelf.ids]
    growth, taken = Growth(), 0
    while shelves and not stop():
        shelf = shelves[rng.integers(len(shelves))]
        orders = shelf.orders[_good_row(shelf, _goal(library, key, rng), rng)]
        parent = sort_runs(project(orders, rng.permutation(orders.shape[1])[: key.components - 1]))
        found = growth.descendants(parent[None].astype(np.int8), by=1).arrays.orders
        if len(found):
            taken += len(library.offer(found, lambda _: _EXTENDED))
    return taken


def orbits(library: Library, key: CellKey, rng: Random, stop: Halt) -> int:
    """Run an orbit search under a new seed, and go on past its first find."""
    seed, groups = int(rng.integers(10**6)), int(rng.choice([15, 40, 100]))
    search = OrbitSearch(key.components, key.runs, key.strength, seed, groups, walks=10**6)
    entrants, taken = entrants_of(search, stop, _quiet), 0
    with closing(finds(search, entrants, 1, stop, _quiet)) as arrays:
        while some := list(islice(arrays, 16)):
            origins = [f"{len(one.base_runs)} orbits of the {one.group_text}" for one in some]
            stack = np.array([one.design.orders - 1 for one in some])
            taken += len(library.offer(stack, origins.__getitem__))
    return taken


def _quiet(*_: object) -> None:
    """A progress report that says nothing."""
