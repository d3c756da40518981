"""Error variances that depend on which rules an order obeys."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from oofa.errors import InputError
from oofa.orders import Floats, Ints
from oofa.rules.precedence import Precedence, parse_rules
from oofa.validation import text_list

Variances = Mapping[str, float] | Iterable[str]

_WIDEST_RATIO = 1e4


@dataclass(frozen=True)
class Variance:
    """Orders that obey `condition` have `ratio` times the variance of the others."""

    condition: Precedence
    ratio: float

    @property
    def text(self) -> str:
        return f"{'; '.join(self.condition.rules)}={self.ratio:.12g}"


def parse_variances(variances: Variances | None, names: Sequence[str]) -> tuple[Variance, ...]:
    """From texts like "water first=2", or from a mapping of rules to ratios."""
    if isinstance(variances, Mapping):
        texts = [f"{rule}={ratio}" for rule, ratio in variances.items()]
    else:
        texts = list(text_list("A variance, such as 'A first=2',", variances))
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


def relative_variances(variances: Sequence[Variance], positions: Ints) -> Floats:
    """Each run's variance: the product of the ratios of the conditions that it meets."""
    result = np.ones(positions.shape[:-1])
    for variance in variances:
        result[variance.condition.allows_positions(positions)] *= variance.ratio
    return result
