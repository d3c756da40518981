"""`Table`: formatted cells that the terminal and the HTML page both show; and the tables that any
regression has."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from oofa.analysis.summary import probability
from oofa.io.formats import render
from oofa.regression.anova import AnovaLine
from oofa.regression.comparison import NestedTest
from oofa.regression.least_squares import Coefficient


@dataclass(frozen=True)
class Table:
    """Columns are figures, set to the right, except those in `words`. `marked` rows stand out."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    note: str = ""
    words: Sequence[int] = (0,)
    marked: Sequence[int] = ()

    def __str__(self) -> str:
        return f"{self.title}\n{render(self.header, self.rows)}"


def figure(value: float, digits: int = 4) -> str:
    """At least `digits` significant digits, and nothing for a value that is not finite.

    >>> figure(1234567.8), figure(0.25), figure(math.nan), figure(0.0)
    ('1234568', '0.2500', '', '0')
    """
    if not math.isfinite(value):
        return ""
    if not 1e-4 <= abs(value) < 1e12:
        return f"{value:z.{digits}g}"
    return f"{value:.{max(digits - 1 - math.floor(math.log10(abs(value))), 0)}f}"


def fixed(value: float, places: int) -> str:
    return f"{value:z.{places}f}" if math.isfinite(value) else ""


def aligned(values: Sequence[float], digits: int = 4) -> list[str]:
    """A column with one number of decimal places, which gives its middle value `digits` digits.

    >>> aligned([12.5, 1.25, 0.125])
    ['12.500', '1.250', '0.125']
    """
    sizes = sorted(abs(value) for value in values if value and math.isfinite(value))
    if not sizes or sizes[len(sizes) // 2] < 1e-5 or sizes[-1] >= 1e12:
        return [figure(value, digits) for value in values]
    places = max(digits - 1 - math.floor(math.log10(sizes[len(sizes) // 2])), 0)
    return [fixed(value, places) for value in values]


def coefficient_table(title: str, terms: Sequence[Coefficient], alpha: float = 0.05) -> Table:
    figures = aligned([value for row in terms for value in (row.estimate, row.standard_error)], 3)
    rows = [
        [row.term, estimate, error, fixed(row.t, 2), probability(row.p_value), fixed(row.vif, 2)]
        for row, estimate, error in zip(terms, figures[::2], figures[1::2], strict=True)
    ]
    marked = [j for j, row in enumerate(terms) if row.p_value < alpha and row.term != "constant"]
    return Table(title, ["term", "estimate", "s.e.", "t", "p", "VIF"], rows, marked=marked)


def anova_table(lines: Sequence[AnovaLine], alpha: float = 0.05) -> Table:
    sums = aligned([line.sum_of_squares for line in lines], 5)
    means = aligned([line.mean_square for line in lines])
    rows = [
        [line.source, str(line.df), total, mean, fixed(line.f, 2), probability(line.p_value)]
        for line, total, mean in zip(lines, sums, means, strict=True)
    ]
    return Table(
        "Sequential analysis of variance",
        ["source", "df", "sum of squares", "mean square", "F", "p"],
        rows,
        "Each line is what its terms add to those above it, tested against the remainder."
        " Lack of fit is tested against pure error.",
        marked=[row for row, line in enumerate(lines) if line.p_value < alpha],
    )


def nested_table(tests: Iterable[NestedTest]) -> Table:
    rows = [
        [
            each.smaller,
            each.larger,
            f"{each.test.df}",
            f"{each.test.error_df}",
            fixed(each.test.f, 2),
            probability(each.test.p_value),
        ]
        for each in tests
    ]
    header = ["smaller", "larger", "df", "error df", "F", "p"]
    return Table("Nested F tests", header, rows, "A small p favours the larger model.", (0, 1))
