"""The sequential ANOVA of an order-of-addition experiment (Mee 2020)."""

from dataclasses import dataclass
from math import comb, e, factorial

from oofa.analysis.study import Study
from oofa.models.products import order_products, product_columns
from oofa.regression.adjustment import Adjustment
from oofa.regression.anova import AnovaLine, sequential_anova
from oofa.regression.comparison import FTest
from oofa.regression.least_squares import products_of, weighted
from oofa.regression.span import Span

LEVELS = {2: "pairs", 3: "triplets", 4: "quadruplets", 5: "quintuplets", 6: "sextuplets"}
_LEAST_REMAINDER_DF = 3
_MOST_CELLS = 3_000_000  # in the matrix of one level


@dataclass(frozen=True, eq=False)
class OrderAnova:
    """The lines of the analysis, and the span of its largest model's weighted columns."""

    lines: tuple[AnovaLine, ...]
    span: Span


def order_anova(study: Study) -> OrderAnova:
    """Blocks and factors, then the relative order of two, three, .. components.

    A level above pairs gets its own line only if it leaves a remainder to test against.
    Otherwise it is part of the remainder, whose name says so.
    """
    m, runs, weights = study.groups.size, len(study.response), study.fit_weights
    sources = [(each.name, each.regressors.matrix) for each in study.adjustments]
    span, remainder = study.baseline, "remainder"
    for size in range(2, m + 1):
        if size > 2 and runs - span.rank <= study.pure_error.df:
            break
        name = LEVELS.get(size, f"sets of {size}")
        fits = size == 2 or runs * comb(m, size) * factorial(size) / e <= _MOST_CELLS
        if fits:
            matrix = product_columns(m, order_products(m, size)).matrix(study.positions)
            larger, kept = span.extended(weighted(matrix, weights))
        if not fits or (size > 2 and runs - larger.rank < _LEAST_REMAINDER_DF):
            remainder = f"remainder ({name} and higher)" if size < m else f"remainder ({name})"
            break
        span = larger
        if kept:
            sources.append((name, matrix[:, kept]))
        for factor in study.crossed if size == 2 else ():
            products = products_of(matrix, factor.regressors.matrix)
            sources.append((f"pairs x {factor.name}", products))
            span = span.extended(weighted(products, weights))[0]
    lines = sequential_anova(
        study.response, sources, study.pure_error, remainder=remainder, weights=weights
    )
    return OrderAnova(lines, span)


def interaction_test(study: Study, factor: Adjustment) -> FTest:
    """Whether the effects of pairs differ between the levels of a factor."""
    products = products_of(study.all_pair_signs, factor.regressors.matrix)
    return study.test_of(products, study.pairwise)
