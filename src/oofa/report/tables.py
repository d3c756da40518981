"""`Table`, and a report's paragraphs and tables as text or as HTML for a notebook; how figures
are written; and the tables that any regression has."""

from __future__ import annotations

import math
import re
import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from html import escape
from typing import TYPE_CHECKING, Any

from oofa.io.formats import render
from oofa.results import Result, record

if TYPE_CHECKING:  # These load SciPy, which the quick commands do without.
    from oofa.regression.anova import AnovaLine
    from oofa.regression.comparison import NestedTest
    from oofa.regression.least_squares import Coefficient

WIDTH = 80
_LABEL = 12  # the width of a column of labels
_UNBROKEN = re.compile(r"\bp [<=] |--[a-z-]+ (?=\S+\.(?:\s|$))")  # a p-value; a last option's value
_MOST_ROWS_IN_A_NOTEBOOK = 200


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
        body = render(self.header, self.rows)
        return f"{self.title}\n{body}" if self.title else body


class Verbatim(str):
    """Lines that are aligned by spaces or hold formulas, so that they must not be folded."""


Part = str | Table  # A string is a paragraph, and an empty one a blank line in the terminal.


def as_text(parts: Iterable[Part]) -> str:
    """A report for the terminal. A table stands between blank lines, unless it has no rows.

    >>> print(as_text(["Two runs.", Table("", ["run"], [["1"], ["2"]]), "Done."]), end="")
    Two runs.
    <BLANKLINE>
    run
    ---
      1
      2
    <BLANKLINE>
    Done.
    """
    sections = [""]
    for part in parts:
        if isinstance(part, Table):
            if part.rows:
                sections += [f"{part}{wrapped(part.note)}", ""]
        elif isinstance(part, Verbatim):
            sections[-1] += part.rstrip("\n") + "\n"
        elif part:
            sections[-1] += wrapped(part)
        else:
            sections.append("")
    return "\n".join(filter(None, sections))


def wrapped(paragraph: str) -> str:
    """Each line of a paragraph, folded to the terminal's width with a hanging indent."""
    folder = textwrap.TextWrapper(WIDTH, break_on_hyphens=False, break_long_words=False)
    text = ""
    for line in _UNBROKEN.sub(lambda found: found[0].replace(" ", "\0"), paragraph).splitlines():
        folder.subsequent_indent = " " * (2 + len(line) - len(line.lstrip()))
        text += folder.fill(line).replace("\0", " ") + "\n"
    return text


def labelled(rows: Iterable[tuple[str, str]]) -> Verbatim:
    """Labels with their texts, which start in one column and fold within it."""
    folder = textwrap.TextWrapper(WIDTH - _LABEL, break_on_hyphens=False, break_long_words=False)
    folded = ((label, f"\n{'':{_LABEL}}".join(folder.wrap(text))) for label, text in rows)
    return Verbatim("\n".join(f"{label:{_LABEL}}{text}" for label, text in folded))


def is_too_wide(table: Table) -> bool:
    return max(map(len, render(table.header, table.rows).splitlines())) > WIDTH


def as_html(parts: Iterable[Part]) -> str:
    """A report for a notebook, which supplies the styles. Every value is escaped."""
    shown = [_table_html(p) if isinstance(p, Table) else _paragraph_html(p) for p in parts]
    # These classes stop Jupyter from reading what lies between two dollar signs as mathematics.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(shown)}</div>'


def _paragraph_html(text: str) -> str:
    if isinstance(text, Verbatim):
        return f"<pre>{escape(text)}</pre>\n"
    return f'<p style="white-space: pre-wrap">{escape(text)}</p>\n' if text else ""


def _table_html(table: Table) -> str:
    if not table.rows:
        return ""

    def line(cells: Sequence[str], tag: str, is_marked: bool = False) -> str:
        start = '<tr style="font-weight: bold">' if is_marked else "<tr>"
        sides = ["left" if column in table.words else "right" for column in range(len(cells))]
        shown = [
            f'<{tag} style="text-align: {side}">{escape(str(cell))}</{tag}>'
            for cell, side in zip(cells, sides, strict=True)
        ]
        return f"{start}{''.join(shown)}</tr>\n"

    rows = table.rows[:_MOST_ROWS_IN_A_NOTEBOOK]
    body = "".join(line(row, "td", number in table.marked) for number, row in enumerate(rows))
    title = f"<p><strong>{escape(table.title)}</strong></p>\n" if table.title else ""
    html = f"{title}<table><thead>{line(table.header, 'th')}</thead><tbody>{body}</tbody></table>\n"
    if len(rows) < len(table.rows):
        html += _paragraph_html(f"The first {len(rows)} of {len(table.rows):,} rows.")
    return html + _paragraph_html(table.note)


def plain_parts(result: Result) -> list[Part]:
    """The report of a result that has no wording of its own: its tables as they are."""
    tables = result._tables()
    return [
        plain_table(name.replace("_", " ").capitalize() if len(tables) > 1 else "", rows)
        for name, rows in tables.items()
    ]


def plain_table(title: str, rows: Iterable[Any]) -> Table:
    """A column for each field of `rows`, which are dataclasses, named tuples or dicts."""
    records = [record(row) for row in rows]
    header = list(dict.fromkeys(name for each in records for name in each))
    words = [
        column
        for column, name in enumerate(header)
        if any(isinstance(each.get(name), str | tuple | list) for each in records)
    ]
    cells = [[_cell(each.get(name)) for name in header] for each in records]
    return Table(title, header, cells, words=words)


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:z.6g}" if math.isfinite(value) else ""
    if isinstance(value, tuple | list):
        return ", ".join(map(_cell, value))
    return "" if value is None else str(value)


def probability(value: float) -> str:
    """A p-value to two digits.

    >>> probability(0.04567), probability(1e-9), probability(1.0)
    ('0.046', '< 0.0001', '1.0')
    """
    if math.isnan(value):
        return ""
    return "< 0.0001" if value < 1e-4 else f"{value:#.2g}"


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
