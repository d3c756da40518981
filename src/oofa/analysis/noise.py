"""Experiments that ran every order, and responses that have no noise, as from a computation."""

from dataclasses import dataclass

import numpy as np

from oofa.analysis.positions import cell_means
from oofa.analysis.random_effects import order_keys
from oofa.analysis.study import Study
from oofa.models.products import Product, order_products, product_columns
from oofa.orders import Ints, invert
from oofa.regression.diagnostics import resolution
from oofa.regression.goal import Goal
from oofa.regression.least_squares import residual_sum_of_squares
from oofa.regression.span import Span

_LEAST_AGREEING_DF = 6
_LEAST_TIED_VALUES = 4
_MOST_CELLS = 1_000_000


@dataclass(frozen=True)
class BestObserved:
    """Where every order was run alike: the best mean, how many orders have it, and one of them."""

    mean: float
    ties: int
    names: tuple[str, ...]


def _is_exhaustive(study: Study) -> bool:
    """Whether every allowed order was run, with the same share in each block and level."""
    if study.allowed.count() > len(study.response) or study.has_ties:
        return False
    _, first, cells = np.unique(order_keys(study.positions), return_index=True, return_inverse=True)
    if study.allowed.allows_positions(study.positions[first]).sum() < study.allowed.count():
        return False
    means = np.array([cell_means(cells, column) for column in study.nuisance[0].T])
    return bool(np.allclose(means, means[:, :1]))


def best_observed(study: Study, goal: Goal) -> BestObserved | None:
    if not _is_exhaustive(study):
        return None
    used = study.at_setting & study.allowed.allows_positions(study.positions)
    runs, cells = np.unique(study.positions[used], axis=0, return_inverse=True)
    if len(runs) < study.allowed.count():
        return None
    means = cell_means(cells.ravel(), study.measurements.response[used])
    losses = goal.loss(means)
    best, ties = losses.argmin(), np.sum(losses <= losses.min() + 1e-9 * np.ptp(means))
    names = tuple(study.space.names[unit] for unit in invert(runs[best]))
    return BestObserved(float(means[best]), int(ties), names)


def shows_no_noise(study: Study) -> bool:
    """Whether repeats agree exactly, or every order was run and the results are too regular."""
    pure = study.pure_error
    if pure.df >= _LEAST_AGREEING_DF and not pure.sum_of_squares:
        return True
    if not _is_exhaustive(study):
        return False
    settings = np.unique(study.nuisance[0], axis=0, return_inverse=True)[1].ravel()
    keys = order_keys(np.column_stack([study.positions, settings]))
    if len(np.unique(keys)) < len(keys):
        return False
    return _fits_exactly(study, settings) or _ties_without_near_ties(study, settings)


def _fits_exactly(study: Study, settings: Ints) -> bool:
    """Whether the relative order of up to four components explains each setting's responses."""
    m, groups = study.space.size, [settings == each for each in range(settings.max() + 1)]
    products: list[Product] = [()]
    for size in range(2, min(m, 4) + 1):
        products += order_products(m, size)
        if len(study.response) * len(products) > _MOST_CELLS:
            break
        matrix = product_columns(m, products).matrix(study.positions)
        spans = ((Span.of(matrix[rows]), study.response[rows]) for rows in groups)
        if all(
            len(response) - span.rank >= _LEAST_AGREEING_DF
            and not residual_sum_of_squares(span.residuals(response), response)
            for span, response in spans
        ):
            return True
    return False


def _ties_without_near_ties(study: Study, settings: Ints) -> bool:
    """Noise that is rounded can tie many runs, but then it also parts many by the least amount
    that the rounding allows. Ties at the commonest value do not count: it may be a floor."""
    response = study.measurements.response
    pairs, counts = np.unique(np.column_stack([settings, response]), axis=0, return_counts=True)
    rest = np.sort(counts)[:-1]
    tied = rest[rest > 1]
    if len(tied) < _LEAST_TIED_VALUES or tied.sum() < 0.5 * rest.sum():
        return False
    gaps = np.diff(pairs[:, 1])[np.diff(pairs[:, 0]) == 0]
    return bool((gaps < 1.5 * resolution(response)).sum() < 0.1 * len(gaps))
