"""What a design never tries: a component at a step, or three components in some sequence.

Orders count from 0. Whatever the rules forbid is not counted as missing.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from oofa.orders import Bools, Ints, invert
from oofa.rules import Precedence


@dataclass(frozen=True)
class UntriedStep:
    """A component by name, and a step, from 1, at which no run adds it."""

    component: str
    step: int

    def __str__(self) -> str:
        return f"{self.component} at step {self.step}"


def named_untried_steps(
    orders: Ints, precedence: Precedence, names: Sequence[str]
) -> tuple[UntriedStep, ...]:
    cells = np.argwhere(untried_steps(orders, precedence)).tolist()
    return tuple(UntriedStep(names[component], step + 1) for component, step in cells)


def untried_steps(orders: Ints, precedence: Precedence) -> Bools:
    """(..., m, m) from designs (..., N, m): whether no run adds component c at step s, though the
    rules allow it. They allow any step that leaves room for its predecessors and successors.

    >>> from oofa.rules import parse_rules
    >>> runs = np.array([[0, 1, 2], [2, 0, 1]])
    >>> np.argwhere(untried_steps(runs, parse_rules(["a<b"], "abc"))).tolist()
    [[2, 1]]
    """
    m, before = precedence.components, precedence.before
    steps = np.arange(m)
    allowed = (before.sum(axis=0)[:, None] <= steps) & (steps < m - before.sum(axis=1)[:, None])
    designs = orders.reshape(-1, *orders.shape[-2:])
    untried = np.tile(allowed, (len(designs), 1, 1))
    untried[np.arange(len(designs))[:, None, None], designs, steps] = False
    return untried.reshape(*orders.shape[:-2], m, m)


def triple_coverage(orders: Ints, precedence: Precedence) -> tuple[int, Ints]:
    """How many ordered triples (a, b, c) the rules allow, and those of them for which no run has
    a before b before c. A design that misses none is a sequence covering array of strength 3.

    >>> from oofa.rules import parse_rules
    >>> runs = np.array([[0, 1, 2], [2, 0, 1]])
    >>> allowed, missing = triple_coverage(runs, parse_rules(["a<b"], "abc"))
    >>> allowed, missing.tolist()
    (3, [[0, 2, 1]])
    """
    positions, m = invert(orders), precedence.components
    may_precede = ~(precedence.before.T | np.eye(m, dtype=np.bool_))
    allowed = may_precede[:, :, None] & may_precede & may_precede[:, None]
    runs_with = np.empty((m, m, m), np.float32)
    for middle in range(m):
        step = positions[:, [middle]]
        runs_with[:, middle] = (positions < step).T.astype(np.float32) @ (positions > step)
    return int(allowed.sum()), np.argwhere(allowed & (runs_with == 0))
