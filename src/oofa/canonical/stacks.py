"""Canonical forms of many small designs at once, in plain numpy."""

import numpy as np

from oofa.canonical.form import canonical_form
from oofa.design import Design
from oofa.orders import Ints, invert

_ENTRIES_AT_ONCE = 1 << 19
_MOST_PACKED = 13  # m ** m is then exact in floating point.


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
    """Read each run as a number in base m. A run's image is then linear in the new labels."""
    components = orders.shape[2]
    digits = components ** np.arange(components - 1, -1, -1)
    positions = invert(orders)
    images = np.concatenate(
        [
            way.astype(np.float64) @ digits[way].astype(np.float64).mT
            for way in (positions, components - 1 - positions)
        ],
        axis=1,
    )
    images.sort(axis=2)
    least = np.ones(images.shape[:2], np.bool_)
    for run in range(1, images.shape[2]):
        column = np.where(least, images[:, :, run], np.inf)
        least = column == column.min(axis=1, keepdims=True)
    best = images[np.arange(len(images)), least.argmax(axis=1)].astype(np.int64)
    copies_of_identity = (best == best[:, :1]).sum(axis=1)
    return best[..., None] // digits % components, least.sum(axis=1) // copies_of_identity
