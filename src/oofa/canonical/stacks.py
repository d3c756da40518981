"""Canonical forms of many small designs at once, in plain numpy."""

import numpy as np

from oofa.canonical.form import canonical_form
from oofa.design import Design
from oofa.orders import Bools, Ints, invert

_ENTRIES_AT_ONCE = 1 << 19
_MOST_PACKED = 13  # m ** m is then exact in floating point.
_MOST_IN_SINGLE_PRECISION = 8


def canonical_stack(orders: Ints) -> tuple[Ints, Ints]:
    """The canonical form of each design in (K, N, m), counted from 0, and its group's order."""
    count, runs, components = orders.shape
    forms, groups = np.empty(orders.shape, np.int8), np.empty(count, np.int64)
    step = _ENTRIES_AT_ONCE // (2 * runs * runs)
    if step and components <= _MOST_PACKED:
        for start in range(0, count, step):
            part = slice(start, start + step)
            forms[part], groups[part] = _all_trials(orders[part])
        return forms, groups
    for index, one in enumerate(orders):
        form = canonical_form(Design.from_orders(one + 1))
        forms[index], groups[index] = form.design.orders - 1, len(form.automorphisms)
    return forms, groups


def _all_trials(orders: Ints) -> tuple[Ints, Ints]:
    """Read each run as a number in base m. A run's image is then linear in the new labels.

    Every trial's image begins with the identity, so only those with the least second run are
    sorted. Equal runs make one trial, and the trials that tie are as many as the automorphisms.
    """
    _, runs, components = orders.shape
    digits = components ** np.arange(components - 1, -1, -1)
    exact = np.float32 if components <= _MOST_IN_SINGLE_PRECISION else np.float64
    positions = invert(orders)
    ways = np.stack([positions, components - 1 - positions], axis=1)
    images = digits.astype(exact)[ways] @ ways.astype(exact).mT  # design, way, run, trial
    images[..., range(runs), range(runs)] = np.inf
    seconds = images.min(axis=2)
    leading = seconds == seconds.min(axis=(1, 2), keepdims=True)
    owners, way, trial = np.nonzero(leading & _first_copies(orders @ digits)[:, None])
    later_runs = np.sort(images[owners, way, :, trial])[:, :-1]
    # Big-endian numbers sort as their bytes do.
    table = np.column_stack([owners, later_runs]).astype(">i8")
    _, rows, ties = np.unique(table.view(f"V{8 * runs}"), return_index=True, return_counts=True)
    least = np.flatnonzero(np.diff(owners[rows], prepend=-1))
    best = table[rows[least]].astype(np.int64)
    best[:, 0] = np.arange(components) @ digits
    return best[..., None] // digits % components, ties[least]


def _first_copies(numbers: Ints) -> Bools:
    """Marks one of each set of equal numbers in a row."""
    sequence = numbers.argsort(axis=1)
    new = np.diff(np.take_along_axis(numbers, sequence, axis=1), prepend=-1) != 0
    marks = np.empty(new.shape, np.bool_)
    np.put_along_axis(marks, sequence, new, axis=1)
    return marks
