"""Comparing fits to the same responses: F tests, Vuong's test and Akaike weights."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Literal

import numpy as np
from scipy import special

from oofa.errors import InputError
from oofa.orders import Floats
from oofa.regression.least_squares import Fit, residual_sum_of_squares, weighted
from oofa.regression.span import Span

VuongForm = Literal["textbook", "mee"]
InformationCriterion = Literal["aic", "aicc", "bic"]


@dataclass(frozen=True)
class FTest:
    """A sum of squares on `df` against error on `error_df`. With either at 0, F and p are nan."""

    sum_of_squares: float
    df: int
    error_df: int
    f: float
    p_value: float


@dataclass(frozen=True)
class NestedTest:
    """Whether the `larger` model explains more than the `smaller`, which it contains."""

    smaller: str
    larger: str
    test: FTest


@dataclass(frozen=True)
class VuongTest:
    """Two models of which neither contains the other. z > 0 favours `first`; p is two-sided."""

    first: str
    second: str
    form: VuongForm
    z: float
    p_value: float


def f_test(sum_of_squares: float, df: int, error_ss: float, error_df: int) -> FTest:
    """F = (SS/df) / (error SS/error df). With no error at all, any effect is certain."""
    gain = max(sum_of_squares, 0.0)
    if df < 1 or error_df < 1:
        return FTest(gain, df, error_df, math.nan, math.nan)
    if error_ss == 0:
        return FTest(gain, df, error_df, *((math.inf, 0.0) if gain else (0.0, 1.0)))
    f = gain / df / (error_ss / error_df)
    return FTest(gain, df, error_df, f, float(special.fdtrc(df, error_df, f)))


def added_f(response: Floats, span: Span, columns: Floats, absorbed: int = 0) -> FTest:
    """What `columns` add to a span, against the residuals of both together.

    `absorbed` counts parameters that have already been swept out of all three.
    """
    larger = span.extended(columns)[0]
    before, after = (
        residual_sum_of_squares(s.residuals(response), response) for s in (span, larger)
    )
    error_df = len(response) - absorbed - larger.rank
    return f_test(before - after, larger.rank - span.rank, after, error_df)


def is_nested(smaller: Fit, larger: Fit) -> bool:
    """Whether, on these runs, every column of `smaller` is a combination of those of `larger`."""
    basis = weighted(larger.regressors.matrix @ larger.root, larger.weights)
    return Span(basis).contains(weighted(smaller.regressors.matrix, larger.weights))


def nested_f(smaller: Fit, larger: Fit) -> NestedTest:
    """The extra sum of squares of `larger`, against its residual mean square."""
    if not is_nested(smaller, larger):
        raise InputError(f"The model '{larger.name}' does not contain '{smaller.name}'.")
    df = larger.parameters - smaller.parameters
    test = f_test(smaller.rss - larger.rss, df, larger.rss, larger.error_df)
    return NestedTest(smaller.name, larger.name, test)


def vuong(first: Fit, second: Fit, form: VuongForm = "textbook") -> VuongTest:
    """Vuong's (1989) test with the BIC correction.

    With d_i the difference of the normal log-likelihoods of run i,
    z = (sum d_i - (p_1 - p_2) log(n)/2) / (sqrt(n) sd(d)). The textbook form takes each variance
    as RSS/n. The form of Mee (2020) takes RSS/(n - p), which favours the smaller model.
    """
    z = math.nan
    if first.rss and second.rss:
        gaps = _log_likelihoods(first, form) - _log_likelihoods(second, form)
        penalty = (first.parameters - second.parameters) * math.log(first.runs) / 2
        if gaps.std() > 1e-9:
            z = float((gaps.sum() - penalty) / (math.sqrt(first.runs) * gaps.std()))
    return VuongTest(first.name, second.name, form, z, float(2 * special.ndtr(-abs(z))))


def _log_likelihoods(fit: Fit, form: VuongForm) -> Floats:
    variance = fit.rss / (fit.runs if form == "textbook" else fit.error_df)
    return -math.log(2 * math.pi * variance) / 2 - fit.weighted_residuals**2 / (2 * variance)


def compare_all(
    fits: Sequence[Fit], form: VuongForm = "textbook"
) -> tuple[tuple[NestedTest, ...], tuple[VuongTest, ...]]:
    """For each two fits that leave error df: an F test if they are nested, else Vuong's test."""
    nested, others = [], []
    for first, second in combinations([fit for fit in fits if not fit.is_saturated], 2):
        smaller, larger = sorted([first, second], key=lambda fit: fit.parameters)
        if not is_nested(smaller, larger):
            others.append(vuong(first, second, form))
        elif smaller.parameters < larger.parameters:
            nested.append(nested_f(smaller, larger))
    return tuple(nested), tuple(others)


def safe_criterion(fits: Sequence[Fit]) -> InformationCriterion:
    """AIC, unless some fit spends over 60% of the responses on its parameters.

    AIC then favours that fit whatever the truth, and AICc (Hurvich & Tsai 1989) corrects for it.
    """
    is_tight = any(0 < 5 * fit.error_df < 2 * fit.runs for fit in fits)
    return "aicc" if is_tight else "aic"


def akaike_weights(fits: Sequence[Fit], criterion: InformationCriterion = "aic") -> Floats:
    """Weights in proportion to exp(-criterion/2) (Buckland, Burnham & Augustin 1997).

    A saturated fit has no criterion and gets no weight. Where the criterion cannot decide, because
    some fits are exact or none has a value, the smallest of those fits takes it all.
    """
    values = np.array([getattr(fit, criterion) for fit in fits])
    exact = [index for index, fit in enumerate(fits) if fit.rss == 0 and not fit.is_saturated]
    if exact or not np.isfinite(values).any():
        smallest = min(exact or range(len(fits)), key=lambda index: fits[index].parameters)
        return np.asarray(np.arange(len(fits)) == smallest, dtype=np.float64)
    return np.asarray(special.softmax(-np.where(np.isfinite(values), values, np.inf) / 2))
