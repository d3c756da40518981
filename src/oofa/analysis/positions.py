"""The response against the steps at which components go in."""

import numpy as np

from oofa.analysis.best import Predictor
from oofa.orders import Floats, Ints, invert

_MOST_LISTED = 40_320
_SAMPLED = 40_000


def position_means(predictor: Predictor) -> Floats:
    """(components, steps): the mean of the responses, adjusted for blocks and factors."""
    study = predictor.study
    adjusted = predictor.predict(study.positions) + predictor.residuals
    means = [cell_means(steps, adjusted, study.space.size) for steps in study.positions.T]
    return study.transform.back(means)


def position_surface(predictor: Predictor, first: int, second: int) -> Floats:
    """(steps, steps): the mean prediction of the allowed orders (Piepho & Williams 2021)."""
    study, m = predictor.study, predictor.study.space.size
    if study.allowed.count() <= _MOST_LISTED:
        positions = invert(study.allowed.orders())
    else:
        positions = invert(study.allowed.sample(_SAMPLED, np.random.default_rng(0)))
    cells = positions[:, first] * m + positions[:, second]
    means = cell_means(cells, predictor.predict(positions), m * m)
    return study.transform.back(means.reshape(m, m))


def cell_means(cells: Ints, values: Floats, size: int = 0) -> Floats:
    """The mean of the values in each of at least `size` cells, or nan."""
    with np.errstate(invalid="ignore"):
        return np.asarray(np.bincount(cells, values, size) / np.bincount(cells, minlength=size))
