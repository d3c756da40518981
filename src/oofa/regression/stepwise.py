"""Forward selection and backward elimination, for any linear model."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from oofa.orders import Floats
from oofa.regression.comparison import f_test
from oofa.regression.least_squares import (
    Fit,
    residual_sum_of_squares,
    total_sum_of_squares,
    weighted,
)
from oofa.regression.span import TOLERANCE, Span


@dataclass(frozen=True)
class SelectionStep:
    """The term that was next to enter or leave, and whether it did. R^2 is that after the step.

    The adjusted p-value is p times the number of candidates at the step, at most 1 (Bonferroni).
    """

    term: str
    taken: bool
    p_value: float
    adjusted_p_value: float
    r_squared: float
    runner_up: str | None = None
    runner_up_p_value: float = math.nan


def forward(
    forced: Floats,
    names: Sequence[str],
    candidates: Floats,
    response: Floats,
    threshold: float,
    bonferroni: bool,
    weights: Floats | None = None,
) -> list[SelectionStep]:
    """Add the candidate of least partial-F p-value while that is below `threshold`.

    `candidates` is (C, n, k): each enters with all its k columns. Those that add nothing to the
    model, or would leave it no error df, are not candidates.
    """
    total, response = total_sum_of_squares(response, weights), weighted(response, weights)
    if weights is not None:
        candidates = candidates * np.sqrt(weights)[:, None]
    lengths = np.linalg.norm(candidates, axis=1, keepdims=True)
    candidates = candidates / np.where(lengths > 0, lengths, 1.0)
    span, steps = Span.of(weighted(forced, weights)), []
    while ranked := _ranked_candidates(span, candidates, response):
        (p_value, rss, winner), *others = ranked
        adjusted = min(p_value * len(ranked), 1.0)
        taken = (adjusted if bonferroni else p_value) < threshold
        second = (names[others[0][2]], others[0][0]) if others else (None, math.nan)
        r_squared = 1 - rss / total
        steps.append(SelectionStep(names[winner], taken, p_value, adjusted, r_squared, *second))
        if not taken:
            break
        span = span.extended(candidates[winner])[0]
    return steps


def _ranked_candidates(
    span: Span, candidates: Floats, response: Floats
) -> list[tuple[float, float, int]]:
    """The p-value, the RSS it leaves and the index of each candidate, best first."""
    residuals = span.residuals(response)
    before = residual_sum_of_squares(residuals, response)
    if not before or not len(candidates):
        return []
    count, runs, width = candidates.shape
    fresh = span.residuals(np.hstack(list(candidates))).reshape(runs, count, width)
    bases, sizes, _ = np.linalg.svd(fresh.transpose(1, 0, 2), full_matrices=False)
    bases = bases * (sizes > TOLERANCE)[:, None, :]
    left = residuals - np.einsum("cnk,ck->cn", bases, residuals @ bases)
    ranked = []
    for index, df in enumerate((sizes > TOLERANCE).sum(axis=1).tolist()):
        if 0 < df < runs - span.rank:
            after = residual_sum_of_squares(left[index], response)
            p_value = f_test(before - after, df, after, runs - span.rank - df).p_value
            ranked.append((p_value, after, index))
    # Equivalent candidates differ by rounding error alone; the first of them wins everywhere.
    return sorted(ranked, key=lambda each: (_rounded(each[0]), _rounded(each[1]), each[2]))


def _rounded(value: float) -> float:
    return float(f"{value:.8g}")


def backward(fit: Fit, removable: Sequence[int], threshold: float) -> list[SelectionStep]:
    """Drop the term of greatest t-test p-value while that is at least `threshold`.

    Dropping term j from estimates b with (X'X)^-1 = C adds b_j^2/C_jj to the RSS; b and C are
    updated to those of the smaller model.
    """
    estimates, unscaled, rss, error_df = fit.estimates, fit.root @ fit.root.T, fit.rss, fit.error_df
    remaining, steps = list(removable), []
    while remaining:
        losses = estimates[remaining] ** 2 / unscaled[remaining, remaining]
        place = int(np.argmin([_rounded(loss) for loss in losses]))
        p_value = f_test(float(losses[place]), 1, rss, error_df).p_value
        column, rss, error_df = remaining.pop(place), rss + float(losses[place]), error_df + 1
        r_squared = 1 - rss / total_sum_of_squares(fit.response, fit.weights)
        taken = p_value >= threshold
        steps.append(SelectionStep(fit.table[column].term, taken, p_value, math.nan, r_squared))
        if not taken:
            break
        shares = unscaled[:, column] / unscaled[column, column]
        estimates = estimates - shares * estimates[column]
        unscaled = unscaled - np.outer(shares, unscaled[column])
    return steps
