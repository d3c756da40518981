"""Slow versions of the fast paths, written straight from the definitions."""

from itertools import combinations, permutations, product

import numpy as np


def images(orders):
    """Every image of a design (counted from 0) under relabelling and reversal, runs sorted."""
    runs = np.asarray(orders).tolist()
    for labels in permutations(range(len(runs[0]))):
        for step in (1, -1):
            yield sorted([labels[component] for component in run[::step]] for run in runs)


def least_image(orders):
    """The canonical form, and how many symmetries reach it."""
    every = list(images(orders))
    return min(every), every.count(min(every))


def inserted(parent, places):
    """The sorted runs of `parent` with a new component at these places."""
    runs = zip(np.asarray(parent).tolist(), places, strict=True)
    return tuple(sorted((*run[:at], len(run), *run[at:]) for run, at in runs))


def extensions_by_brute_force(parent):
    """Try every pair of half-assignments of places; compare X'X with the full design's."""
    runs, components = parent.shape

    def moments(order):
        pairs = combinations(range(components + 1), 2)
        row = np.array([1, *(1 if order.index(a) < order.index(b) else -1 for a, b in pairs)])
        return np.outer(row, row)[np.triu_indices(len(row), 1)]

    def halves(rows):
        options = [
            [moments([*run[:at], components, *run[at:]]) for at in range(components + 1)]
            for run in rows.tolist()
        ]
        for places in product(range(components + 1), repeat=len(rows)):
            yield places, sum(option[at] for option, at in zip(options, places, strict=True))

    full = [moments(list(order)) for order in permutations(range(components + 1))]
    target = runs * sum(full) // len(full)
    first = {}
    for places, total in halves(parent[: runs // 2]):
        first.setdefault((target - total).tobytes(), []).append(places)
    return {
        inserted(parent, start + places)
        for places, total in halves(parent[runs // 2 :])
        for start in first.get(total.tobytes(), [])
    }


def scrambled(orders, random):
    """A random relabelling, reversal and shuffle of a design counted from 0."""
    image = random.permutation(orders.shape[1])[orders][random.permutation(len(orders))]
    return image[:, ::-1] if random.integers(2) else image
