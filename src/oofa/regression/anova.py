"""Sequential analysis of variance, and lack of fit against pure error or a remainder."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from oofa.orders import Floats, Ints
from oofa.regression.comparison import FTest, f_test
from oofa.regression.least_squares import Fit, residual_sum_of_squares, weighted
from oofa.regression.span import Span


@dataclass(frozen=True)
class AnovaLine:
    """One source of variation. A figure that the line does not have is nan."""

    source: str
    df: int
    sum_of_squares: float
    mean_square: float = math.nan
    f: float = math.nan
    p_value: float = math.nan


class Variation(NamedTuple):
    sum_of_squares: float
    df: int


def pure_error(
    response: Floats, settings: Floats, effects: Floats | None = None, weights: Floats | None = None
) -> Variation:
    """The variation among runs whose rows of `settings` are equal.

    `effects` are columns, such as those of blocks, whose additive effects are removed first.

    >>> pure = pure_error(np.array([1.0, 3.0, 7.0]), np.array([[0.0], [0.0], [1.0]]))
    >>> round(pure.sum_of_squares, 9), pure.df
    (2.0, 1)
    """
    cells = np.unique(settings + 0.0, axis=0, return_inverse=True)[1].ravel()
    values = np.column_stack([response] if effects is None else [response, effects])
    within = weighted(about_group_means(values, cells, weights), weights)
    values = weighted(values, weights)
    varies = np.linalg.norm(within, axis=0) > 1e-9 * np.linalg.norm(values, axis=0)
    span = Span.of(within[:, 1:][:, varies[1:]])
    left = residual_sum_of_squares(span.residuals(within[:, 0]), values[:, 0])
    return Variation(left, len(response) - int(cells.max()) - 1 - span.rank)


def lack_of_fit(fit: Fit, pure: Variation) -> FTest | None:
    """The residual beyond pure error, against pure error; None if either has no df."""
    if not 0 < pure.df < fit.error_df:
        return None
    return f_test(fit.rss - pure.sum_of_squares, fit.error_df - pure.df, *pure)


def lack_of_fit_within(fit: Fit, larger: Span) -> FTest | None:
    """Mee's (2020) test of a reduced model, which needs no repeated runs.

    `larger` spans the largest model in the analysis of variance, weighted as `fit` is. What it
    explains beyond `fit` is tested against the remainder, which is what neither explains. The
    result is None if either has no df.
    """
    span = larger.extended(weighted(fit.regressors.matrix, fit.weights))[0]
    return lack_of_fit(fit, _left_by(span, weighted(fit.response, fit.weights)))


def sequential_anova(
    response: Floats,
    sources: Iterable[tuple[str, Floats]],
    pure: Variation | None = None,
    *,
    corrected: bool = True,
    remainder: str = "remainder",
    weights: Floats | None = None,
) -> tuple[AnovaLine, ...]:
    """Add each source's columns in turn; its df is the gain in rank, so columns may be redundant.

    F ratios use the mean square of the remainder, which is then split into lack of fit and pure
    error where it holds both. `corrected` removes the mean first; if not, the first source has it.
    """
    response = weighted(response, weights)
    span = Span.of(weighted(np.ones((len(response), int(corrected))), weights))
    left = total = _left_by(span, response)
    gains = []
    for source, columns in sources:
        span, before = span.extended(weighted(columns, weights))[0], left
        left = _left_by(span, response)
        df = before.df - left.df
        gains.append((source, Variation(max(before[0] - left[0], 0.0) if df else 0.0, df)))
    lines = [_line(source, gain, left) for source, gain in gains]
    if pure is not None and 0 < pure.df < left.df:
        excess = Variation(max(left[0] - pure[0], 0.0), left.df - pure.df)
        split = [_line("lack of fit", excess, pure), _line("pure error", pure)]
        lines += [_line(remainder, left), *split]
    else:
        is_pure = pure is not None and pure.df == left.df > 0
        lines.append(_line("pure error" if is_pure else remainder, left))
    return (*lines, AnovaLine("total", total.df, total.sum_of_squares))


def _left_by(span: Span, response: Floats) -> Variation:
    left = residual_sum_of_squares(span.residuals(response), response)
    return Variation(left, len(response) - span.rank)


def _line(source: str, own: Variation, error: Variation | None = None) -> AnovaLine:
    test = f_test(*own, *(error or Variation(0.0, 0)))
    mean_square = own.sum_of_squares / own.df if own.df else math.nan
    return AnovaLine(source, own.df, own.sum_of_squares, mean_square, test.f, test.p_value)


def group_means(values: Floats, groups: Ints, size: int = 0) -> Floats:
    """The mean of the values in each of at least `size` groups, numbered from 0; or nan."""
    with np.errstate(invalid="ignore"):
        return np.asarray(np.bincount(groups, values, size) / np.bincount(groups, minlength=size))


def about_group_means(values: Floats, groups: Ints, weights: Floats | None = None) -> Floats:
    """A vector, or each column of a matrix, less the weighted mean of its group."""
    sums = np.zeros((groups.max() + 1, *values.shape[1:]))
    np.add.at(sums, groups, values if weights is None else (values.T * weights).T)
    return np.asarray(values - (sums.T / np.bincount(groups, weights)).T[groups])
