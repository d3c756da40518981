"""The model-robust criterion: how well a design predicts when the true model is not known."""

from functools import cache, lru_cache
from math import factorial

import numpy as np

from oofa.criteria.cholesky import Cholesky, is_long_stack
from oofa.criteria.run_pairs import can_tabulate, pair_table, relative_codes
from oofa.models.features import FEATURE_SETS, Features, blended
from oofa.orders import Floats, Ints, all_orders, invert, ranks_of_orders

ERROR_VARIANCE = 0.15
MOST_COMPONENTS = 20  # The covariance of the features then fills 170 MB.
_ENTRIES_AT_ONCE = 1 << 18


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
    tabled = can_tabulate(runs, components)
    explained = _explained_by_tables if tabled else _explained_by_features
    values = np.empty(designs)
    step = max(
        1, _ENTRIES_AT_ONCE // (runs * (runs if tabled else len(robust_prior(components)[0])))
    )
    for start in range(0, designs, step):
        values[start : start + step] = 1 - explained(invert(orders[start : start + step]))
    return values


def _explained_by_features(positions: Ints) -> Floats:
    """tr (X X' + s I)^-1 X S X', where S is the features' covariance over all orders. It works in
    the space of the runs or of the features, whichever is smaller."""
    runs, components = positions.shape[1:]
    prior, covariance = robust_prior(components)
    rows = prior.matrix(positions)
    rows -= rows.mean(axis=1, keepdims=True)  # This integrates the constant out.
    if runs > len(prior):
        return _trace(gram := rows.mT @ rows, gram @ covariance)
    weighted = (rows.reshape(-1, len(prior)) @ covariance).reshape(rows.shape)
    return _trace(rows @ rows.mT, weighted @ rows.mT)


def _explained_by_tables(positions: Ints) -> Floats:
    """The same, by looking up the entries of X X' and X S X' for each two runs.

    With P = (X X' + s I)^-1 and u = P 1, integrating the constant out gives P - u u' / 1'u.
    Where the runs outnumber the orders, n copies of an order act as one run scaled by sqrt(n).
    """
    designs, runs, components = positions.shape
    orders = factorial(components)
    if runs > orders:
        places = ranks_of_orders(positions) + orders * np.arange(designs)[:, None]
        copies = np.bincount(places.ravel(), minlength=designs * orders)
        ones: Floats = np.sqrt(copies).reshape(designs, orders, 1)
        codes, scales = relative_codes(*[all_orders(components)] * 2), ones * ones.mT
        gram, spread = (table.take(codes) * scales for table in _tables(components))
    else:
        ones, codes = np.ones((runs, 1)), relative_codes(positions, positions)
        gram, spread = (table.take(codes) for table in _tables(components))
    gram += ERROR_VARIANCE * np.eye(gram.shape[-1])
    precision = Cholesky(gram).inverses() if is_long_stack(gram) else np.linalg.inv(gram)
    sums = precision @ ones
    constant = (sums.mT @ spread @ sums)[:, 0, 0] / (sums * ones).sum(axis=(1, 2))
    explained: Floats = np.einsum("kij,kij->k", precision, spread) - constant
    return explained


def _trace(gram: Floats, spread: Floats) -> Floats:
    noisy = gram + ERROR_VARIANCE * np.eye(gram.shape[-1])
    trace: Floats = np.linalg.trace(np.linalg.solve(noisy, spread))
    return trace


@cache
def _tables(components: int) -> list[Floats]:
    """x'y and x'Sy for the features x and y of two runs. S is the mean of z z' over all orders."""
    rows = blended(FEATURE_SETS, components).matrix(all_orders(components))
    gram = rows @ rows[0]
    return [pair_table(each, components) for each in (gram, rows @ (gram @ rows) / len(rows))]


@lru_cache(maxsize=12)
def robust_prior(components: int) -> tuple[Features, Floats]:
    """The features, whose effects are independent standard normal, and their covariance S."""
    prior = blended(FEATURE_SETS, components)
    return prior, prior.covariance()
