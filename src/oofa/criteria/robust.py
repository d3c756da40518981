"""The model-robust criterion: how well a design predicts when the true model is not known."""

from functools import cache, lru_cache

import numpy as np

from oofa.models.features import FEATURE_SETS, Features, blended
from oofa.orders import Floats, Ints, all_orders, invert

ERROR_VARIANCE = 0.15
MOST_COMPONENTS = 20  # The covariance of the features then fills 170 MB.
_ENTRIES_AT_ONCE = 1 << 18
_MOST_TABLED = 7
_MOST_RUNS_TABLED = 150


def robust_variance(orders: Ints) -> Floats:
    """The mean posterior variance of a prediction, for designs (K, N, m). Less is better.

    The response is a constant with a flat prior, plus an effect of order with prior variance 1,
    shared equally by the eight feature sets, plus an error of variance 0.15. The criterion is the
    posterior variance of the effect of an order, averaged over all m! orders. It is 1 for a design
    that teaches nothing, and it is defined however few the runs are.

    >>> robust_variance(np.array([[[0, 1, 2], [0, 1, 2]], [[0, 1, 2], [2, 1, 0]]])).round(3)
    array([1.   , 0.836])
    """
    designs, runs, components = orders.shape
    tabled = components <= _MOST_TABLED and runs <= _MOST_RUNS_TABLED
    explained = _explained_by_tables if tabled else _explained_by_features
    values = np.empty(designs)
    step = max(1, _ENTRIES_AT_ONCE // (runs * (runs if tabled else len(_prior(components)[0]))))
    for start in range(0, designs, step):
        values[start : start + step] = 1 - explained(invert(orders[start : start + step]))
    return values


def _explained_by_features(positions: Ints) -> Floats:
    """tr (X X' + s I)^-1 X S X', where S is the features' covariance over all orders. It works in
    the space of the runs or of the features, whichever is smaller."""
    runs, components = positions.shape[1:]
    prior, covariance = _prior(components)
    rows = prior.matrix(positions)
    rows -= rows.mean(axis=1, keepdims=True)  # This integrates the constant out.
    if runs > len(prior):
        return _trace(gram := rows.mT @ rows, gram @ covariance)
    weighted = (rows.reshape(-1, len(prior)) @ covariance).reshape(rows.shape)
    return _trace(rows @ rows.mT, weighted @ rows.mT)


def _explained_by_tables(positions: Ints) -> Floats:
    """The same, by looking up the entries of X X' and X S X' for each two runs."""
    runs, components = positions.shape[1:]
    codes = _relative_codes(positions, positions)
    centring = np.eye(runs) - 1 / runs
    gram, spread = (centring @ table.take(codes) @ centring for table in _tables(components))
    return _trace(gram, spread)


def _trace(gram: Floats, spread: Floats) -> Floats:
    noisy = gram + ERROR_VARIANCE * np.eye(gram.shape[-1])
    trace: Floats = np.linalg.trace(np.linalg.solve(noisy, spread))
    return trace


def _relative_codes(left: Ints, right: Ints) -> Ints:
    """For each run of `left` and each of `right`, a number in base m that spells the positions in
    the second of the components, but the last, that the first adds. Relabelling keeps it."""
    components = left.shape[-1]
    weights = np.append(float(components) ** np.arange(components - 1), 0.0)
    codes: Ints = (weights[left] @ right.mT.astype(np.float64)).astype(np.intp)
    return codes


@cache
def _tables(components: int) -> Floats:
    """x'y and x'Sy for the features x and y of two runs, by their relative code."""
    prior, covariance = _prior(components)
    positions = all_orders(components)
    rows = prior.matrix(positions)
    tables = np.zeros((2, components ** (components - 1)))
    codes = _relative_codes(positions[:1], positions)[0]
    tables[:, codes] = rows @ rows[0], rows @ (covariance @ rows[0])
    return tables


@lru_cache(maxsize=12)
def _prior(components: int) -> tuple[Features, Floats]:
    prior = blended(FEATURE_SETS, components)
    return prior, prior.covariance()
