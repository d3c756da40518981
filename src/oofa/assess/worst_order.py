"""G-efficiency, which depends on the order that is predicted worst."""

import numpy as np

from oofa.assess.setup import Setup
from oofa.criteria.efficiency import Efficiencies
from oofa.models import Columns
from oofa.orders import Floats, Ints, all_orders, invert

MOST_ORDERS_LISTED = 40_320
_ROWS_AT_ONCE = 2048
_SEARCH_WORK = 2e9  # multiplications
_STARTS = 32
_SAME = 1e-9


def g_bounds(scores: Efficiencies, setup: Setup, positions: Ints) -> tuple[float, float]:
    """Bounds on the G-efficiency of a non-singular design, equal where it is known exactly.

    Where few orders are allowed, each is tried. Otherwise the worst order that a local search meets
    gives the upper bound. An eigenvalue gives the lower one, if the full design predicts all orders
    equally well.
    """
    columns, precedence = setup.crossed[0].columns, setup.precedence
    if precedence.count() <= MOST_ORDERS_LISTED:
        every = all_orders(setup.components) if precedence.is_free else invert(precedence.orders())
        exact = len(columns) / float(_variances(scores, columns, every).max())
        return exact, exact
    lower = float(scores.g_floor) if setup.uniform_is_optimal("D") else 0.0
    upper = min(len(columns) / _greatest_variance_found(scores, setup, positions), float(scores.i))
    return (lower if upper - lower > _SAME else upper), upper


def _variances(scores: Efficiencies, columns: Columns, positions: Ints) -> Floats:
    parts = np.array_split(positions, len(positions) // _ROWS_AT_ONCE + 1)
    return np.concatenate([scores.prediction_variances(columns.matrix(part)) for part in parts])


def _greatest_variance_found(scores: Efficiencies, setup: Setup, positions: Ints) -> float:
    """Steepest ascent by moving one component. It starts from the design's own runs turned inside
    out, or as they are where that would break a rule."""
    columns, allows = setup.crossed[0].columns, setup.precedence.allows
    moves = _insertions(setup.components)
    rounds = max(1, int(_SEARCH_WORK / (len(moves) * len(columns) ** 2)))
    own = invert(positions[:_STARTS])
    turned = np.roll(own, setup.components // 2, axis=1)
    greatest = 0.0
    for order in np.where(allows(turned)[:, None], turned, own):
        reached = 0.0
        while rounds:
            rounds -= 1
            nearby = order[moves][allows(order[moves])]
            variances = _variances(scores, columns, invert(nearby))
            if variances.max() <= reached + _SAME:
                break
            reached, order = float(variances.max()), nearby[variances.argmax()]
        greatest = max(greatest, reached)
    return greatest


def _insertions(components: int) -> Ints:
    """Each way to take one step out of an order and put it back, as indices into the order."""
    steps = np.arange(components)
    moves = [np.insert(np.delete(steps, old), new, old) for old in steps for new in steps]
    return np.unique(moves, axis=0)
