"""Any header and rows as text, CSV, TSV, Markdown or LaTeX, or as a file for Excel or R."""

import math
import textwrap
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from itertools import chain, zip_longest
from pathlib import Path
from typing import Any

from oofa.errors import InputError, unknown_name
from oofa.io.cells import display_width, guard_formula, number
from oofa.io.markup import escape_latex, escape_markdown
from oofa.io.r_data import r_bytes
from oofa.runtime.files import StrPath

Value = str | int | float | None
Rows = Sequence[Sequence[Value]]

EXTENSIONS = {
    ".csv": "csv", ".tsv": "tsv", ".xlsx": "xlsx", ".json": "json", ".md": "markdown",
    ".markdown": "markdown", ".tex": "latex", ".txt": "text", ".rds": "rds", ".rda": "rda",
    ".rdata": "rda",
}  # fmt: skip
BINARY_FORMATS = ("xlsx", "rds", "rda")
DATA_FORMATS = ("csv", "tsv", "json", *BINARY_FORMATS)

_LEAST_PANEL_ROWS = 12
_PAGE_CHARACTERS = 72


class Figure(str):
    """Text that is set to the right, as a number is."""


def render(header: Sequence[str], rows: Iterable[Sequence[Any]], format: str = "text") -> str:
    """A table as text that ends with a line break. Strings stay text in every format.

    None and NaN are empty cells. Floats have six significant digits in the formats meant for
    reading (text, markdown, latex) and all their digits in the others (csv, tsv).

    >>> print(render(["name", "n"], [["a|b", 1]], "markdown"), end="")
    | name |    n |
    | :--- | ---: |
    | a\\|b |    1 |
    """
    if format not in _RENDERERS:
        raise unknown_name("format", format, _RENDERERS)
    return _RENDERERS[format](header, [[plain_value(value) for value in row] for row in rows])


def render_panels(header: Sequence[str], rows: Rows, format: str, title: str) -> str:
    """A titled table in Markdown or LaTeX, cut into as many panels as fit across a page.

    The panels have one length if they can. Otherwise the last is short.
    """
    width = sum(
        max(map(display_width, map(_shown, c))) + 3 for c in zip(header, *rows, strict=True)
    )
    most = max(1, min(_PAGE_CHARACTERS // width, -(-len(rows) // _LEAST_PANEL_ROWS)))
    count = next((count for count in range(most, 1, -1) if len(rows) % count == 0), most)
    height = -(-len(rows) // count)
    panels = [rows[start : start + height] for start in range(0, len(rows), height)]
    lines = [[*chain(*parts)] for parts in zip_longest(*panels, fillvalue=[None] * len(header))]
    if format == "latex":
        return _latex([*header] * count, lines, title, len(header))
    return f"{escape_markdown(title)}\n\n{_markdown([*header] * count, lines)}"


def table_bytes(
    header: Sequence[str], rows: Rows, format: str, name: str, identifier: str | None = None
) -> bytes:
    """The file of a table. R's workspace calls it `name`; Excel and R keep its `identifier`."""
    if format == "xlsx":
        from oofa.io.workbooks import workbook_bytes

        return workbook_bytes(header, rows, identifier or "runs")
    if format in BINARY_FORMATS:
        return r_bytes(header, rows, name if format == "rda" else None, identifier)
    text = render(header, rows, format)
    # Without a byte-order mark, Excel reads UTF-8 in the local code page.
    return text.encode("utf-8-sig" if format in ("csv", "tsv") and not text.isascii() else "utf-8")


def format_of(path: StrPath, formats: Collection[str] = EXTENSIONS.values()) -> str:
    """The format that the extension names, which must be one of `formats`."""
    known = {extension: format for extension, format in EXTENSIONS.items() if format in formats}
    if (extension := Path(path).suffix.lower()) not in known:
        raise InputError(f"Cannot write {path}. End its name with one of {', '.join(known)}.")
    return known[extension]


def plain_value(value: Any) -> Any:
    """`value` in Python's own types, with None for a float that is not finite."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(name): plain_value(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [item if type(item) is int else plain_value(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _shown(value: Value) -> str:
    if isinstance(value, float):
        return f"{value:.6g}"
    return "" if value is None else " ".join(str(value).split())


def _numeric_columns(width: int, rows: Rows) -> list[bool]:
    def numeric(value: Value) -> bool:
        if not isinstance(value, str) or isinstance(value, Figure):
            return True
        return not value or number(value.rstrip("%")) is not None

    return [all(numeric(row[column]) for row in rows) for column in range(width)]


def _aligned(lines: list[list[str]], right: list[bool], least: int = 1) -> list[list[str]]:
    widths = [max(least, *map(display_width, column)) for column in zip(*lines, strict=True)]

    def pad(cell: str, width: int, to_right: bool) -> str:
        gap = " " * (width - display_width(cell))
        return gap + cell if to_right else cell + gap

    return [list(map(pad, line, widths, right)) for line in lines]


def _text(header: Sequence[str], rows: Rows) -> str:
    """Two spaces part the columns, so an empty cell before a full one is shown as a dash."""
    lines = [[_shown(value) for value in row] for row in [header, *rows]]
    for line in lines[1:]:
        last = max((column for column, cell in enumerate(line) if cell), default=0)
        line[:last] = [cell or "-" for cell in line[:last]]
    head, *body = _aligned(lines, _numeric_columns(len(header), rows))
    rule = ["-" * display_width(cell) for cell in head]
    return "".join("  ".join(line).rstrip() + "\n" for line in [head, rule, *body])


def _delimited(separator: str) -> Callable[[Sequence[str], Rows], str]:
    def field(value: Value) -> str:
        if not isinstance(value, str):
            return "" if value is None else str(value)
        text = guard_formula(value)
        # Other programs split at any of these, which `csv.writer` would leave unquoted.
        if any(char in text for char in ',;\t|"\r\n'):
            return '"' + text.replace('"', '""') + '"'
        return text

    def write(header: Sequence[str], rows: Rows) -> str:
        return "".join(separator.join(map(field, row)) + "\n" for row in [header, *rows])

    return write


def _markdown(header: Sequence[str], rows: Rows) -> str:
    right = _numeric_columns(len(header), rows)
    lines = [[escape_markdown(_shown(value)) for value in row] for row in [header, *rows]]
    head, *body = _aligned(lines, right, least=4)
    dashes = ["-" * (display_width(cell) - 1) for cell in head]
    rule = [f"{d}:" if to_right else f":{d}" for d, to_right in zip(dashes, right, strict=True)]
    return "".join(f"| {' | '.join(line)} |\n" for line in [head, rule, *body])


def _latex(header: Sequence[str], rows: Rows, title: str = "", panel: int = 0) -> str:
    """An upright rule follows every `panel` columns."""

    def cell(value: Value) -> str:
        negative = isinstance(value, int | float) and value < 0
        return f"${_shown(value)}$" if negative else escape_latex(_shown(value))

    right = _numeric_columns(len(header), rows)
    lines = _aligned([[cell(value) for value in row] for row in [header, *rows]], right)
    head, *body = [" & ".join(line) + r" \\" for line in lines]
    columns = "".join("r" if to_right else "l" for to_right in right)
    columns = "|".join(textwrap.wrap(columns, panel)) if panel else columns
    begin, rule, end = rf"\begin{{tabular}}{{{columns}}}", r"\hline", r"\end{tabular}"
    top = [rf"\multicolumn{{{len(header)}}}{{l}}{{{escape_latex(title)}}} \\"] if title else []
    return "\n".join([begin, *top, rule, head, rule, *body, rule, end, ""])


_RENDERERS: dict[str, Callable[[Sequence[str], Rows], str]] = {
    "text": _text,
    "csv": _delimited(","),
    "tsv": _delimited("\t"),
    "markdown": _markdown,
    "latex": _latex,
}
