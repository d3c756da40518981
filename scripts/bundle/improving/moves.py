"""The ways to look for better arrays. Each works on one cell until `stop()`, and offers its finds
to the library. It returns how many were taken."""

from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import replace
from itertools import combinations, islice

import numpy as np

from improving.reinsertion import is_foldover, reinsertions
from improving.shelves import (
    GOALS,
    Library,
    Shelf,
    best_first,
    champions,
    cost_of,
    costs,
    leaders,
    listing,
)
from oofa.canonical.form import identifiers_of_canonical
from oofa.canonical.stacks import canonical_stack
from oofa.catalogue.cell import CellKey
from oofa.catalogue.closed_forms import peng_fraction
from oofa.criteria.registry import MAIN_CRITERIA, ranking_criteria
from oofa.enumerate.alias import alias_of_children
from oofa.enumerate.growth import Growth
from oofa.enumerate.scratch import Scratch
from oofa.orbits.search import OrbitSearch, candidate_plans, finds
from oofa.orders import Ints, all_orders, project

Halt = Callable[[], bool]
Random = np.random.Generator
MOST_REINSERTED = 9  # components: beyond this, a walk seldom meets another array
_CHILDREN = 10  # The best of one parent, from which the search may go on.
_MOST_SCORED = 2000
_MOST_PAIRED = 200_000  # Extending by two is quadratic in the extensions by one.
_GROWTH, _SCRATCH = Growth(), Scratch()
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
    origin = (
        f"deleting a component and inserting it again, repeatedly, to improve {goal},"
        f" starting from {shelf.ids[row]}"
    )
    return len(library.offer(np.array(met), lambda _: origin)) if met else 0


def can_extend(key: CellKey) -> bool:
    """Whether all the ways to extend an array into this cell can be listed in a moment."""
    least = {36: 6, 48: 8}
    return key.strength == 2 and key.components >= least.get(key.runs, np.inf)


def extending(library: Library, key: CellKey, rng: Random, stop: Halt) -> int:
    """Project the best array that is not yet tried, extend it again in every way, keep the best.

    The best children join the shelf even if they beat nothing, so that the search can go on from
    them. Hardly any 36-run array of six components extends, so seven are grown from five.
    """
    sources = [replace(key, components=key.components + more) for more in (0, 0, 0, -1, 1)]
    sources.append(CellKey(key.runs, key.components - 1, 3))
    shelves = [shelf for each in sources if (shelf := library.shelves.get(each)) and shelf.ids]
    goal, size = _goal(library, key, rng), 5 if key.runs == 36 else key.components - 1
    tried, taken = library.tried[key, goal], 0
    while shelves:
        shelf = shelves.pop(rng.integers(len(shelves)))
        while (row := _best_untried(shelf, goal, tried)) is not None:
            name = shelf.ids[row]
            for parent, origin in _parents(name, shelf.orders[row], size):
                if parent.tobytes() not in tried:
                    tried.add(parent.tobytes())
                    found = _best_children(parent, key.components - size, goal, _MOST_SCORED)
                    taken += _shelve(library, key, found, origin)
                    if stop():
                        return taken
            tried.add(name)
    return taken


def _best_untried(shelf: Shelf, goal: str, tried: set[str | bytes]) -> int | None:
    rows = best_first(shelf.costs, goal).tolist()
    return next((row for row in rows if shelf.ids[row] not in tried), None)


def extend_the_best(library: Library, key: CellKey) -> int:
    """For each goal, score every extension of the best array of one component fewer.

    Of 36 runs, the alias trace is so cheap that every array at hand is extended for it.
    """
    below = library.shelves.get(replace(key, components=key.components - 1), Shelf.empty(key))
    taken = 0
    for goal in GOALS if below.ids else ():
        rows = best_first(below.costs, goal)
        for row in rows if goal == "alias" and key.runs == 36 else rows[:1]:
            if (origin := f"extension of {below.ids[row]}") not in library.tried[key, goal]:
                library.tried[key, goal].add(origin)
                taken += _shelve(library, key, _best_children(below.orders[row], 1, goal), origin)
    return taken


def _best_children(parent: Ints, by: int, goal: str, scored: int | None = None) -> Ints:
    """The few best extensions, not in canonical form.

    The alias trace is far cheaper than any other goal, so with `scored` only that many are tried,
    those of least alias trace.
    """
    if by > 1:
        if sum(map(len, _GROWTH.batches(parent[None]))) > _MOST_PAIRED:
            return np.empty((0, len(parent), parent.shape[1] + by), np.int8)
        orders = _GROWTH.descendants(parent[None], by).arrays.orders
    else:
        stacks = [np.empty((0, len(parent), parent.shape[1] + 1), np.int8)]
        for batch in _GROWTH.batches(parent[None]):
            owners, rows = batch.owners(), batch.rows[:, : len(batch)]
            alias = alias_of_children(batch.parents, owners, rows, _SCRATCH)
            chosen = np.argsort(alias, kind="stable")[: _CHILDREN if goal == "alias" else scored]
            stacks.append(batch.parents.children(owners[chosen], rows[:, chosen]))
        orders = np.concatenate(stacks)
    return orders[np.argsort(cost_of(orders, goal), kind="stable")[:_CHILDREN]]


def _parents(name: str, orders: Ints, size: int) -> Iterator[tuple[Ints, str]]:
    """Each projection on `size` components in canonical form, and its children's origin."""
    if orders.shape[1] == size:
        yield orders, f"extension of {name}"
        return
    for kept in map(list, combinations(range(orders.shape[1]), size)):
        parent = canonical_stack(project(orders, np.array(kept))[None])[0][0]
        yield parent, f"extension of the projection of {name} on components {listing(kept)}"


def _shelve(library: Library, key: CellKey, found: Ints, origin: str) -> int:
    """Put arrays on their shelf, and return how many of them newly lead the cell."""
    if not len(found):
        return 0
    shelf, orders = library.shelves[key], np.unique(canonical_stack(found)[0], axis=0)
    names = identifiers_of_canonical(orders)
    if set(names) <= set(shelf.ids):
        return 0
    table, held = costs(ranking_criteria(orders, MAIN_CRITERIA)), len(shelf.ids)
    shelf.extend(Shelf(names, orders, [origin] * len(names), table))
    return sum(row >= held for row in champions(shelf.costs, leaders(key)))


def orbits(library: Library, key: CellKey, rng: Random, stop: Halt) -> int:
    """Run an orbit search under a new seed, and go on past its first find."""
    seed, groups = int(rng.integers(10**6)), int(rng.choice([15, 40, 100]))
    search = OrbitSearch(key.components, key.runs, key.strength, seed, groups, walks=10**6)
    plans, taken = candidate_plans(search, stop, _quiet), 0
    with closing(finds(search, plans, 1, stop, _quiet)) as arrays:
        while some := list(islice(arrays, 16)):
            origins = [f"{len(one.base_runs)} orbits of the {one.group_text}" for one in some]
            stack = np.array([one.design.orders - 1 for one in some])
            taken += len(library.offer(stack, origins.__getitem__))
    return taken


def _quiet(*_: object) -> None:
    """A progress report that says nothing."""
