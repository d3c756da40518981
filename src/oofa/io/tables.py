"""`TextTable`: a user's file as a header and rows of text, which knows the address of each cell."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import zip_longest
from typing import TYPE_CHECKING, TypeAlias, Union

import numpy as np

from oofa.errors import InputError, unknown_name
from oofa.io import cells, headings
from oofa.io.grid import Grid, Row, check_size
from oofa.io.header_row import locate_header
from oofa.io.sources import load_grid
from oofa.orders import Floats
from oofa.runtime.files import StrPath

if TYPE_CHECKING:
    import pandas as pd

Source: TypeAlias = Union[StrPath, "pd.DataFrame", "TextTable"]
Column = str | int
"""A heading or a column's number from 1, both as text; or its index from 0, as an int."""


@dataclass(frozen=True)
class TextTable:
    """Rows of equal length. A column without a heading has "" in `header`."""

    source: str
    header: Row
    rows: tuple[Row, ...] = field(repr=False)
    lines: tuple[int, ...] = field(repr=False)
    """The number of each row in the file, from 1. In a transposed table, that of its column."""
    notes: tuple[str, ...] = ()
    grid: Grid = field(default=Grid((), ()), repr=False)
    transposed: bool = False

    def __len__(self) -> int:
        return len(self.rows)

    def title(self, column: int) -> str:
        """A column's heading, or else its number."""
        return self.header[column] or str(column + 1)

    def has(self, heading: str) -> bool:
        return cells.key(heading) in map(cells.key, self.header)

    def index(self, column: Column) -> int:
        """Where a column is, from 0. Case and stray spaces in a heading do not matter."""
        if isinstance(column, int):
            return column
        wanted = cells.key(column)
        found = [i for i, name in enumerate(self.header) if name and cells.key(name) == wanted]
        found = [i for i in found if self.header[i] == column.strip()] or found
        if len(found) > 1:
            raise InputError(
                f"{self.source} has {len(found)} columns called '{column}'."
                f" Give the number of one: {cells.listing([i + 1 for i in found])}."
            )
        if found:
            return found[0]
        if re.fullmatch(r"[0-9]+", wanted) and 1 <= int(wanted) <= len(self.header):
            return int(wanted) - 1
        titles = [self.title(i) for i in range(len(self.header))]
        raise InputError(f"{self.source}: {unknown_name('column', column, titles[:60])}")

    def indices(self, columns: Iterable[Column]) -> list[int]:
        """The same for several columns, among which `step1:step5` or `2-6` is a range."""
        found: list[int] = []
        for column in columns:
            ends = None
            if isinstance(column, str) and not self.has(column):
                ends = re.fullmatch(r"(.+?)(?::|\.\.)(.+)", column)
                ends = ends or re.fullmatch(r"(.*[0-9]) ?- ?(.*[0-9])", column)
            first, last = map(self.index, ends.groups() if ends else (column, column))
            found += range(first, last + 1) if first <= last else range(first, last - 1, -1)
        return found

    def listed(self, columns: str | Sequence[str], excluded: Sequence[int] = ()) -> list[int]:
        """The columns that a user lists, none of them twice or among the `excluded`."""
        listed = columns.split(",") if isinstance(columns, str) else map(str, columns)
        chosen = self.indices(column.strip() for column in listed)
        for place, column in enumerate(chosen):
            if column in chosen[:place] or column in excluded:
                raise InputError(f"{self.source}: column {self.title(column)} is given twice.")
        if not chosen:
            raise InputError("No columns are given.")
        return chosen

    def texts(self, column: Column) -> list[str]:
        index = self.index(column)
        return [row[index] for row in self.rows]

    def is_numeric(self, column: Column) -> bool:
        """Whether most cells that are not missing are numbers; `numbers` names any other."""
        filled = [text for text in self.texts(column) if not cells.is_missing(text)]
        return 2 * sum(cells.number(text.rstrip("%")) is not None for text in filled) > len(filled)

    def numbers(self, column: Column, *, required: bool = False) -> Floats:
        """A column's numbers, with NaN for an empty or NA cell unless a value is `required`.

        Other text is an error that names the cell. If every number ends in %, the sign is dropped.
        """
        index, texts = self.index(column), self.texts(column)
        first_row = {text: row for row, text in reversed(list(enumerate(texts)))}
        percent = all(
            t.endswith("%") or cells.is_missing(t) or cells.number(t) == 0 for t in first_row
        )
        bare = {text: text.removesuffix("%" * percent) for text in dict.fromkeys(texts)}
        marks = cells.decimal_marks(list(bare.values()))
        values = dict.fromkeys(bare, np.nan)
        for text, digits in bare.items():
            if not cells.is_missing(text):
                values[text] = self._number(first_row[text], index, digits, marks)
            elif required:
                raise self.fault(first_row[text], index, "a number is needed here")
        return np.array([values[text] for text in texts], dtype=np.float64)

    def labels(self, column: Column) -> list[str]:
        """A column's levels, each in its first spelling: 1 and 1.0, or a and A, are one level."""
        spellings: dict[str, str] = {}
        texts = self.texts(column)
        if "" in texts:
            raise self.fault(texts.index(""), self.index(column), "the cell is empty")
        whole = [
            cells.key(text) if re.fullmatch(r"-?[0-9]+[.,]0+", text) else text for text in texts
        ]
        return [spellings.setdefault(cells.key(text), text) for text in whole]

    def take(self, rows: Iterable[int]) -> "TextTable":
        """Only these rows, by index from 0. They keep their numbers in the file."""
        kept = list(rows)
        return replace(
            self, rows=tuple(self.rows[i] for i in kept), lines=tuple(self.lines[i] for i in kept)
        )

    def place(self, row: int, column: int | None = None) -> str:
        """The address of a row or a cell, given by index: "a.csv, row 5, column y (cell C5)"."""
        line = self.lines[row]
        across, down = ("column", "row") if self.transposed else ("row", "column")
        if column is None:
            return f"{self.source}, {across} {line}"
        address = f"{self.source}, {across} {line}, {down} {self.title(column)}"
        if self.transposed or self.grid.headed:
            return address
        return f"{address} (cell {_letters(column)}{line})"

    def fault(self, row: int, column: int | None, problem: str) -> InputError:
        return InputError(f"{self.place(row, column)}: {problem}.")

    def _number(self, row: int, column: int, text: str, marks: set[str]) -> float:
        """1,234 and 1.234 can each be read in two ways: the rest of the column must settle it."""
        plain, grouped = cells.number(text), cells.ungrouped_number(text)
        if plain is None or grouped is None:
            value = grouped if plain is None else plain
            if value is None:
                raise self.fault(row, column, f"{cells.quote(text)} is not a number")
            return value
        usual = {".", ","} if self.grid.separator == ";" else {"."}
        if set(cells.fold(text)) & (marks or usual):
            return plain
        raise self.fault(
            row,
            column,
            f"{cells.quote(text)} could be {plain:g} or {grouped:g}."
            " Write the column with one decimal mark and no mark between thousands",
        )


Table = TextTable  # The old name, until no module uses it.


def read_table(source: Source, sheet: str | None = None, *, transpose: bool = False) -> TextTable:
    """Read a file ("-" is standard input) or a pandas DataFrame. A TextTable is returned as it is.

    `sheet` is the name or number of a worksheet. With `transpose`, each column is a run.
    """
    if not isinstance(source, TextTable):
        return _table(*load_grid(source, sheet), transpose)
    return _table(source.source, source.grid, True) if transpose > source.transposed else source


def _table(source: str, grid: Grid, transpose: bool) -> TextTable:
    if not grid.rows:
        raise InputError(f"{source} is empty.")
    width = max(map(len, grid.rows))
    check_size(source, len(grid.rows), width, len(grid.rows) * width)
    grid = _transposed(grid) if transpose else grid
    top, first = locate_header(grid)
    header = () if top is None else grid.rows[top]
    body = [i for i in range(first, len(grid.rows)) if grid.rows[i] != header or grid.headed]
    if not body:
        raise InputError(f"{source} has a header but no runs.")
    rows, lines = [grid.rows[i] for i in body], tuple(grid.lines[i] for i in body)
    if header and grid.separator:
        header = _fitted_header(source, header, rows, lines, grid.separator)
    width = max(len(header), *map(len, rows))
    notes = grid.notes
    if grid.separator == " " and min(map(len, rows)) < max(map(len, rows)):
        short = [line for line, row in zip(lines, rows, strict=True) if len(row) < width]
        notes += (f"Took the cells lacking in {cells.name_rows(short)} to be the last ones.",)
    header, *rows = (row + ("",) * (width - len(row)) for row in [header, *rows])
    skipped = [grid.lines[i] for i in range(first) if i != top]
    if skipped and not transpose:
        notes += (f"Skipped {cells.name_rows(skipped)} of {source}, above the runs.",)
    if top is not None and not grid.headed and sum(cells.number(h) is not None for h in header) > 1:
        notes += (f"Took the numbers in row {grid.lines[top]} of {source} for a header.",)
    return TextTable(source, header, tuple(rows), lines, notes, grid, transpose)


def _fitted_header(
    source: str, header: Row, rows: Sequence[Row], lines: Sequence[int], separator: str
) -> Row:
    """Refuse a row longer than the header, unless its first cell is a row name, as R writes.

    Between commas, one cell too many may be half of a decimal, so row names must count the rows.
    """
    longer = [i for i, row in enumerate(rows) if any(row[len(header) :])]
    if not longer:
        return header
    if all(len(row) == len(header) + 1 for row in rows):
        naming = range(2 if headings.is_run(header[0]) else 1)
        stocks = [{cells.key(row[column]) for row in rows} for column in naming]
        counting = all(cells.counting_base(stock) is not None for stock in stocks)
        if all(len(stock) == len(rows) for stock in stocks) and (counting or separator != ","):
            return ("", *header)
    raise InputError(
        f"{source}, row {lines[longer[0]]}: {len(rows[longer[0]])} cells under a header of"
        f" {len(header)}. Name every column, and put quotes round a cell that holds the separator."
    )


def _transposed(grid: Grid) -> Grid:
    """Titles are left out: they are the leading rows that fill under half of the columns."""
    filled = [sum(map(bool, row)) for row in grid.rows]
    start = next(index for index, count in enumerate(filled) if 2 * count > max(filled))
    rows = list(grid.rows[start:])
    if grid.headed and rows[0] == tuple(map(str, range(len(rows[0])))):
        del rows[0]
    elif len(rows) > 1 and len(rows[0]) == len(rows[1]) - 1:
        rows[0] = ("", *rows[0])
    columns = enumerate(zip_longest(*rows, fillvalue=""), start=1)
    kept = {line: column for line, column in columns if any(column)}
    return replace(grid, rows=tuple(kept.values()), lines=tuple(kept), headed=False)


def _letters(column: int) -> str:
    """A spreadsheet's name for a column: A, .., Z, AA, .."""
    return (_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)
