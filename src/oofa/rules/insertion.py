"""Insertion search: good orders where there are too many to list.

A move takes one component out of an order and puts it back at the best step that the rules allow.
A sweep does that for each component in turn.
"""

from collections.abc import Callable

import numpy as np

from oofa.orders import Floats, Ints, invert
from oofa.rules.precedence import Precedence


def local_search(
    loss: Callable[[Ints], Floats],
    starts: Ints,
    precedence: Precedence,
    tolerance: float,
    sweeps: int = 30,
) -> Ints:
    """The local optima reached from `starts`, and the neighbours of the best, as distinct orders.

    `loss` scores rows of positions; `starts` are feasible orders. A move must gain more than
    `tolerance`, and a start that is still improving after `sweeps` sweeps is left where it is.
    """
    positions, m = invert(starts), precedence.components
    losses = loss(positions)
    active = np.arange(len(positions))
    for _ in range(sweeps):
        earlier = losses.copy()
        for component in range(m):
            moved, allowed = _moves(positions[active], component, precedence)
            trials = np.full(allowed.shape, np.inf)
            trials[allowed] = loss(moved[allowed])
            steps = trials.argmin(axis=1)
            better = np.flatnonzero(trials.min(axis=1) < losses[active] - tolerance)
            positions[active[better]] = moved[better, steps[better]]
            losses[active[better]] = trials[better, steps[better]]
        active = np.flatnonzero(losses < earlier)
        if not len(active):
            break
    best = positions[[losses.argmin()]]
    near = [moved[allowed] for moved, allowed in (_moves(best, c, precedence) for c in range(m))]
    return np.unique(invert(np.vstack([positions, *near])), axis=0)


def _moves(positions: Ints, component: int, precedence: Precedence) -> tuple[Ints, Ints]:
    """(runs, steps, m): each run with the component moved to each step; and which are feasible."""
    steps = np.arange(precedence.components)
    closed = positions - (positions > positions[:, [component]])
    moved = closed[:, None, :] + (closed[:, None, :] >= steps[:, None])
    moved[:, :, component] = steps
    first = (closed + 1)[:, precedence.before[:, component]].max(axis=1, initial=0)
    last = closed[:, precedence.before[component]].min(axis=1, initial=len(steps))
    return moved, (first[:, None] <= steps) & (steps <= last[:, None])
