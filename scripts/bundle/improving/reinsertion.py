"""Deleting a component from an array and inserting it again in other places.

Each run offers m places. The moments that involve the component are sums over the runs, so each
choice of a place adds a fixed vector, and the choices must add up to what they did before. A tabu
search looks for such choices. It needs only the inner products of the vectors.
"""

import numpy as np

from oofa.criteria.strength import are_orthogonal_arrays
from oofa.models import pwo_columns
from oofa.orders import Floats, Ints, invert, pairs, sort_runs
from oofa.runtime.jit import kernel

_MOST_FINDS = 48
_ZERO = 1e-3


def reinsertions(
    orders: Ints, component: int, strength: int, steps: int, rng: np.random.Generator
) -> Ints:
    """Arrays (K, N, m) that differ from `orders` only in where `component` stands.

    At strength 3, `orders` must be a foldover, and so is each result.
    """
    runs = orders if strength == 2 else half_of_foldover(orders)
    options = _options(runs, component)
    found = np.empty((_MOST_FINDS, len(runs)), np.int64)
    gram = _inner_products(options, component, even_only=strength == 3)
    length = int(rng.choice([300, 3000, 30000]))
    start = invert(runs)[:, component].copy()
    count = _walk(gram, _marks(options, strength, rng), start, steps, length, rng, found)
    arrays = options[np.arange(len(runs)), found[:count]]
    if strength == 3:
        arrays = np.concatenate([arrays, arrays[..., ::-1]], axis=1)
    return arrays[are_orthogonal_arrays(arrays)]


def half_of_foldover(orders: Ints) -> Ints:
    return orders[orders[:, 0] < orders[:, -1]]


def is_foldover(orders: Ints) -> bool:
    return np.array_equal(sort_runs(orders), sort_runs(orders[:, ::-1]))


def _options(runs: Ints, component: int) -> Ints:
    """(N, m, m): each run with the component at each place."""
    rest = runs[runs != component].reshape(len(runs), -1)
    places = range(runs.shape[1])
    return np.stack([np.insert(rest, place, component, axis=1) for place in places], axis=1)


def _marks(options: Ints, strength: int, rng: np.random.Generator) -> Ints:
    """A random number for each option, the same for equal orders. Their sum tells arrays apart."""
    orders = options.reshape(-1, options.shape[2])
    if strength == 3:
        orders = np.where(orders[:, :1] < orders[:, -1:], orders, orders[:, ::-1])
    kinds = np.unique(orders, axis=0, return_inverse=True)[1].ravel()
    return rng.integers(1 << 50, size=len(orders))[kinds]


def _inner_products(options: Ints, component: int, even_only: bool) -> Floats:
    """Those of the options' vectors, in the metric that makes moves by one place isotropic."""
    signs = pwo_columns(invert(options)).astype(np.float64)
    own = signs[..., np.any(np.array(pairs(options.shape[2])) == component, axis=0)]
    vectors = (own[..., :, None] * signs[..., None, :]).reshape(*options.shape[:2], -1)
    if not even_only:  # A foldover balances the columns themselves, whatever its half is.
        vectors = np.concatenate([vectors, own], axis=2)
    vectors -= vectors.mean(axis=1, keepdims=True)
    moves = np.diff(vectors, axis=1).reshape(-1, vectors.shape[2])
    values, directions = np.linalg.eigh(moves.T @ moves / len(moves))
    used = values > 1e-9
    white = vectors.reshape(-1, vectors.shape[2]) @ (directions[:, used] / np.sqrt(values[used]))
    return white @ white.T


@kernel
def _walk(
    gram: Floats,
    marks: Ints,
    start: Ints,
    steps: int,
    length: int,
    rng: np.random.Generator,
    found: Ints,
) -> int:
    """Fill `found` with the places that balance. It goes back to `start` every `length` steps."""
    runs = len(start)
    size = len(gram) // runs
    places, slopes, free_at = start.copy(), np.zeros(len(gram)), np.zeros(runs, np.int64)
    # The squared length of the move from each option to the next.
    shifts = np.diag(gram)[:-1] + np.diag(gram)[1:] - 2 * np.diag(gram, 1)
    count, energy, mark, seen = 0, 0.0, 0, {0}
    for time in range(steps):
        if time % length == 0:
            places[:], slopes[:], energy, mark = start, 0.0, 0.0, 0
        best, chosen, way = np.inf, 0, 0
        forced = int(rng.random() * runs) if time % length < 3 or energy < _ZERO else -1
        for run in range(runs):
            if run == forced or (forced < 0 and free_at[run] <= time):
                here = run * size + places[run]
                if places[run] > 0:
                    change = 2 * (slopes[here - 1] - slopes[here]) + shifts[here - 1]
                    if change < best:
                        best, chosen, way = change, run, -1
                if places[run] < size - 1:
                    change = 2 * (slopes[here + 1] - slopes[here]) + shifts[here]
                    if change < best:
                        best, chosen, way = change, run, 1
        here = chosen * size + places[chosen]
        old, new = gram[here], gram[here + way]
        for option in range(len(gram)):
            slopes[option] += new[option] - old[option]
        places[chosen] += way
        energy += best
        mark += marks[here + way] - marks[here]
        free_at[chosen] = time + 2 + int(rng.random() * 5)
        if energy < _ZERO and mark not in seen:
            seen.add(mark)
            found[count] = places
            count += 1
            if count == len(found):
                break
    return count
