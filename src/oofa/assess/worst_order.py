"""G-efficiency, which depends on the order that is predicted worst."""

import numpy as np

from oofa.assess.setup import Setup
from oofa.criteria.efficiency import Efficiencies
from oofa.models import Columns
from oofa.orders import Floats, Ints, all_orders, invert
from oofa.rules.insertion import local_search

MOST_ORDERS_LISTED = 40_320
_ROWS_AT_ONCE = 2048
_SEARCH_WORK = 2e9  # multiplications
_STARTS, _USUAL_SWEEPS = 32, 4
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
    """By insertion search. It starts from the design's own runs rotated by half their length, or
    as they are where that would break a rule."""
    columns, precedence = setup.crossed[0].columns, setup.precedence
    sweeps = max(1, int(_SEARCH_WORK / (setup.components * len(columns)) ** 2))  # of all starts
    own = invert(positions[: min(_STARTS, 1 + sweeps // _USUAL_SWEEPS)])
    turned = np.roll(own, setup.components // 2, axis=1)
    found = local_search(
        lambda trials: -_variances(scores, columns, trials),
        np.where(precedence.allows(turned)[:, None], turned, own),
        precedence,
        _SAME,
        sweeps // len(own),
    )
    return float(_variances(scores, columns, invert(found)).max())
