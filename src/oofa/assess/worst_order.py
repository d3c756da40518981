"""G-efficiency, which depends on the order that is predicted worst."""

import numpy as np

from oofa.criteria.efficiency import Efficiencies
from oofa.models import Model
from oofa.orders import Floats, Ints, all_orders, invert

MOST_COMPONENTS_LISTED = 8
_ROWS_AT_ONCE = 2048
_SEARCH_WORK = 2e9  # multiplications
_STARTS = 32
_SAME = 1e-9


def g_bounds(scores: Efficiencies, model: Model, positions: Ints) -> tuple[float, float]:
    """Bounds on the G-efficiency of a non-singular design, equal where it is known exactly.

    With few components every order is tried. With more, the worst order that a local search meets
    gives the upper bound, and an eigenvalue the lower one.
    """
    components = positions.shape[1]
    size = model.parameters(components)
    if components <= MOST_COMPONENTS_LISTED:
        exact = size / float(_variances(scores, model, all_orders(components)).max())
        return exact, exact
    lower = float(scores.g_floor)
    upper = min(size / _greatest_variance_found(scores, model, positions), float(scores.i))
    return (lower if upper - lower > _SAME else upper), upper


def _variances(scores: Efficiencies, model: Model, positions: Ints) -> Floats:
    parts = np.array_split(positions, len(positions) // _ROWS_AT_ONCE + 1)
    return np.concatenate([scores.prediction_variances(model.matrix(part)) for part in parts])


def _greatest_variance_found(scores: Efficiencies, model: Model, positions: Ints) -> float:
    """Steepest ascent by moving one component, from the design's own runs turned inside out."""
    components = positions.shape[1]
    moves = _insertions(components)
    rounds = max(1, int(_SEARCH_WORK / (len(moves) * model.parameters(components) ** 2)))
    starts = np.roll(invert(positions[:_STARTS]), components // 2, axis=1)
    greatest = 0.0
    for order in starts:
        reached = 0.0
        while rounds:
            rounds -= 1
            variances = _variances(scores, model, invert(order[moves]))
            if variances.max() <= reached + _SAME:
                break
            reached, order = float(variances.max()), order[moves[variances.argmax()]]
        greatest = max(greatest, reached)
    return greatest


def _insertions(components: int) -> Ints:
    """Each way to take one step out of an order and put it back, as indices into the order."""
    steps = np.arange(components)
    moves = [np.insert(np.delete(steps, old), new, old) for old in steps for new in steps]
    return np.unique(moves, axis=0)
