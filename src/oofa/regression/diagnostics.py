"""Reasons to doubt a fit: responses that stand apart, and predictions that cannot be right."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import special

from oofa.orders import Floats
from oofa.regression.least_squares import Fit, weighted

_MOST_SUSPECTS = 5
_MOST_STEPS_IN_A_GAP = 100
_NEARLY_EXACT = 1e-4  # of the usual distance of a response from the median
_FAR = 0.5  # of the range of the responses


@dataclass(frozen=True)
class Extrapolation:
    """A `prediction` that passes `limit`.

    That is either a natural "bound" that every response keeps, such as 0 or 100, or else the most
    extreme response, which the prediction is "far" beyond.
    """

    kind: Literal["bound", "far"]
    prediction: float
    limit: float


def suspects(fit: Fit, level: float = 0.01) -> list[int]:
    """The responses that the others do not predict, the worst first (after Rosner 1983).

    The greatest studentised residual is deleted, again and again, so that outliers cannot mask one
    another. All are suspect up to the last whose Bonferroni p-value is below `level`.
    """
    basis = weighted(fit.regressors.matrix @ fit.root, fit.weights)
    residuals, free = fit.weighted_residuals.copy(), 1 - fit.leverages
    deleted: list[int] = []
    count = 0
    for df in range(fit.error_df - 1, 0, -1)[: min(max(fit.runs // 8, 1), _MOST_SUSPECTS)]:
        rss = float(residuals @ residuals)
        if rss <= max(1e-16 * fit.rss, _negligible(fit)):
            break
        gains = residuals**2 / np.where(free > 1e-8, free, np.inf)
        worst = int(gains.argmax())
        deleted.append(worst)
        if fit.runs * special.betainc(df / 2, 0.5, max(1 - gains[worst] / rss, 0)) < level:
            count = len(deleted)
        direction = (np.arange(fit.runs) == worst) - basis @ basis[worst]
        direction /= np.linalg.norm(direction)
        basis = np.column_stack([basis, direction])
        residuals -= direction * (direction @ residuals)
        free = free - direction**2
    return deleted[:count]


def predicted_without(fit: Fit, left_out: list[int]) -> Floats:
    """What the model predicts for some responses when it is fitted to the rest."""
    matrix = fit.regressors.matrix
    rows, responses = (
        np.delete(weighted(each, fit.weights), left_out, 0) for each in (matrix, fit.response)
    )
    return np.asarray(matrix[left_out] @ np.linalg.lstsq(rows, responses)[0])


def is_nearly_exact(fit: Fit) -> bool:
    """Whether the residuals are no more than the rounding of figures that were computed."""
    return fit.error_df > 1 and fit.rss <= _negligible(fit)


def _negligible(fit: Fit) -> float:
    """A sum of squares. It goes by the median, since an outlier would inflate a variance."""
    usual = np.median(abs(fit.response - np.median(fit.response)))
    return float(fit.runs * (_NEARLY_EXACT * usual) ** 2)


def is_binary(response: Floats) -> bool:
    """Whether there are just two values, in too many responses for that to be chance."""
    return len(response) >= 6 and len(np.unique(response)) == 2


def resolution(values: Floats) -> float:
    """The greatest step of which the gaps between the values are nearly whole multiples, or 0.

    >>> resolution(np.array([10.0, 12.5, 13.5, 10.0]))
    0.5
    """
    gaps = np.diff(np.unique(values))
    gaps = gaps[gaps > 1e-9 * np.ptp(values)]
    for parts in range(1, _MOST_STEPS_IN_A_GAP if len(gaps) else 1):
        steps = gaps / gaps.min() * parts
        if abs(steps - steps.round()).max() < 0.02:
            return float(gaps.min() / parts)
    return 0.0


def extrapolation(prediction: float, response: Floats) -> Extrapolation | None:
    """Why a prediction is implausible, if it is.

    >>> extrapolation(104.0, np.array([62.5, 80.0, 97.1]))
    Extrapolation(kind='bound', prediction=104.0, limit=100.0)
    """
    low, high = float(response.min()), float(response.max())
    floor, ceiling = _bounds(response)
    slack = 1e-6 * (high - low)
    if not floor - slack <= prediction <= ceiling + slack:
        return Extrapolation("bound", prediction, floor if prediction < floor else ceiling)
    if not low - _FAR * (high - low) <= prediction <= high + _FAR * (high - low):
        return Extrapolation("far", prediction, low if prediction < low else high)
    return None


def _bounds(response: Floats) -> tuple[float, float]:
    """Those of amounts, proportions, percentages and marks, or an extreme that many runs share."""
    low, high = float(response.min()), float(response.max())
    if is_binary(response):
        return low, high
    floor, ceiling = -np.inf, 0.0 if high <= 0 else np.inf
    if low >= 0:
        tops = (5.0, 10.0, 100.0) if (response % 0.5 == 0).all() else (1.0, 100.0)
        floor, ceiling = 0.0, next((top for top in tops if top / 2 < high <= top), np.inf)
    at_low, at_high = (np.sum(response == end) >= max(3, len(response) / 8) for end in (low, high))
    return low if at_low else floor, high if at_high else ceiling
