"""Variances that depend on the order, and the optimal weights of Peng, Mukerjee & Lin (2019)."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from oofa.errors import InputError
from oofa.orders import Floats, Ints, invert
from oofa.rules.precedence import Precedence, parse_rules

Variances = Mapping[str, float] | Iterable[str]

_WIDEST_RATIO = 1e4
_GAP = 1e-6
_FAIR_GAP = 1e-4
_MOST_PRODUCTS = 6e9
_LEAST_ITERATIONS, _MOST_ITERATIONS = 30, 5000


@dataclass(frozen=True)
class Variance:
    """Orders that obey `condition` have `ratio` times the variance of the others."""

    condition: Precedence
    ratio: float


def parse_variances(variances: Variances | None, names: Sequence[str]) -> tuple[Variance, ...]:
    """From texts like "water first=2", or from a mapping of rules to ratios."""
    if isinstance(variances, Mapping):
        texts = [f"{rule}={ratio}" for rule, ratio in variances.items()]
    else:
        texts = [variances] if isinstance(variances, str) else list(variances or ())
    parsed = tuple(_variance(text, names) for text in texts)
    if sum(abs(math.log(variance.ratio)) for variance in parsed) > math.log(_WIDEST_RATIO) + 1e-9:
        raise InputError(
            f"The variances of orders may differ by a factor of {_WIDEST_RATIO:g} at most."
        )
    return parsed


def _variance(text: str, names: Sequence[str]) -> Variance:
    rule, _, number = text.rpartition("=")
    try:
        ratio = float(number)
    except ValueError:
        ratio = math.nan
    if not rule or not 0 < ratio < math.inf:
        raise InputError(
            f"The variance '{text}' needs a rule and a positive ratio, like 'A first=2'."
        )
    condition = parse_rules([rule], names)
    if condition.parallel.any():
        raise InputError(f"The variance '{text}' needs a rule that an order can obey or break.")
    return Variance(condition, ratio)


def precisions(variances: Sequence[Variance], positions: Ints) -> Floats:
    """The reciprocal of each run's variance. The ratios of the conditions it meets multiply."""
    result = np.ones(positions.shape[:-1])
    for variance in variances:
        result[variance.condition.allows(invert(positions))] /= variance.ratio
    return result


def optimal_weights(rows: Floats, loss: Floats | None = None) -> tuple[Floats, bool]:
    """The weights on `rows` that maximise det M, or minimise tr(`loss` M^-1), and whether the
    equivalence theorem puts them within 0.01% of the optimum.

    Each weight is multiplied by x'M^-1 x, or by the root of x'M^-1 L M^-1 x, until they settle.
    """
    weights = np.full(len(rows), 1 / len(rows))
    affordable = _MOST_PRODUCTS / (len(rows) * rows.shape[1] * (rows.shape[1] + 20))
    for _ in range(int(np.clip(affordable, _LEAST_ITERATIONS, _MOST_ITERATIONS))):
        inverse = np.linalg.inv((rows.T * weights) @ rows)
        form = inverse if loss is None else inverse @ loss @ inverse
        gains = np.maximum(np.vecdot(rows @ form, rows), 0.0)
        gap = gains.max() / (weights @ gains) - 1
        if gap < _GAP:
            break
        weights *= gains if loss is None else np.sqrt(gains)
        weights = np.maximum(weights / weights.sum(), 1e-30)  # Subnormal numbers are slow.
    return weights, bool(gap < _FAIR_GAP)
