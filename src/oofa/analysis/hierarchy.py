"""The sequential ANOVA of an order-of-addition experiment (Mee 2020)."""

from math import comb, e, factorial

from oofa.analysis.study import Study
from oofa.models.products import order_products, product_columns
from oofa.regression.anova import AnovaLine, sequential_anova
from oofa.regression.least_squares import Regressors

_LEVELS = {2: "pairs", 3: "triplets", 4: "quadruplets", 5: "quintuplets", 6: "sextuplets"}
_LEAST_REMAINDER_DF = 3
_MOST_CELLS = 3_000_000  # in the matrix of one level


def order_anova(study: Study) -> tuple[AnovaLine, ...]:
    """Blocks and factors, then the relative order of two, three, .. components.

    A level above pairs gets its own line only if it leaves a remainder to test against.
    Otherwise it is part of the remainder, whose name says so.
    """
    m, runs = study.space.size, len(study.response)
    sources = [(each.name, each.regressors.matrix) for each in study.measurements.adjustments]
    span, remainder = study.baseline, "remainder"
    for size in range(2, m + 1):
        if size > 2 and runs - span.rank <= study.pure_error.df:
            break
        name = _LEVELS.get(size, f"sets of {size}")
        fits = size == 2 or runs * comb(m, size) * factorial(size) / e <= _MOST_CELLS
        if fits:
            matrix = product_columns(m, order_products(m, size)).matrix(study.positions)
            span, kept = span.extended(matrix)
        if not fits or (size > 2 and runs - span.rank < _LEAST_REMAINDER_DF):
            remainder = f"remainder ({name} and higher)" if size < m else f"remainder ({name})"
            break
        if kept:
            sources.append((name, matrix[:, kept]))
        for factor in study.crossed if size == 2 else ():
            products = Regressors(("",) * matrix.shape[1], matrix).times(factor.regressors).matrix
            sources.append((f"pairs x {factor.name}", products))
            span = span.extended(products)[0]
    return sequential_anova(study.response, sources, study.pure_error, remainder=remainder)
