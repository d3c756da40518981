"""Fitting an array to a problem: to fewer runs, to fixed groups, and to blocks and factors."""

import numpy as np

from oofa.orders import Floats, Ints, invert

_RIDGE = 1e-6
_MOST_RUNS_INTERCHANGED = 400


def least_informative_removed(rows: Floats, runs: int, rng: np.random.Generator) -> Ints:
    """(K, runs): what is left of each design (K, N, p), given in a basis in which M0 = I, when the
    run of least leverage is removed again and again. Ties fall at random."""
    count, size, width = rows.shape
    inverse = np.linalg.inv(rows.mT @ rows + _RIDGE * size * np.eye(width))
    leverage = np.vecdot(rows @ inverse, rows) - 1e-9 * rng.random((count, size))
    each = np.arange(count)
    for _ in range(size - runs):
        least = leverage.argmin(axis=1)
        image = inverse @ rows[each, least, :, None]
        gain = 1 / np.maximum(1 - leverage[each, least], _RIDGE)[:, None]
        inverse += gain[..., None] * image * image.mT
        leverage += gain * (rows @ image)[..., 0] ** 2
        leverage[each, least] = np.inf
    return np.nonzero(np.isfinite(leverage))[1].reshape(count, runs)


def movable_components(groups: Ints) -> Ints:
    """The components that share their group with another."""
    return np.flatnonzero(np.bincount(groups)[groups] > 1)


def within_groups(orders: Ints, groups: Ints) -> Ints:
    """Orders of all components, group by group, from `orders` of the movable ones alone.

    Disjoint pairs are uncorrelated in an array, so the result keeps its balance within groups.
    """
    keys = np.tile(groups * len(groups), (*orders.shape[:-1], 1))
    keys[..., movable_components(groups)] += invert(orders)
    return np.argsort(keys, axis=-1)


def interchanged(rows: Floats, others: Floats) -> Ints:
    """A sequence of the runs `rows` that makes them as nearly orthogonal to `others` as swaps can.

    Each step makes the swap that most lowers the sum of squares of T = rows' others. Swapping
    runs i and j changes it by |a|^2 |w|^2 - 2 a'Tw, where their rows differ by a and w.
    """
    sequence = np.arange(len(rows))
    if len(rows) > _MOST_RUNS_INTERCHANGED or not others.size:
        return sequence
    apart, others_apart = _differences(rows @ rows.T), _differences(others @ others.T)
    for _ in range(len(rows)):
        current = rows[sequence]
        pull = _differences(current @ (current.T @ others) @ others.T)
        change = apart[np.ix_(sequence, sequence)] * others_apart - 2 * pull
        i, j = np.unravel_index(change.round(6).argmin(), change.shape)
        if change[i, j] > -1e-6:
            break
        sequence[[i, j]] = sequence[[j, i]]
    return sequence


def _differences(products: Floats) -> Floats:
    """(u_i - u_j)'(v_i - v_j) for all i and j, from the matrix of u_i'v_j."""
    own = products.diagonal()
    return np.asarray(own[:, None] + own - products - products.T)
