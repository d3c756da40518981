"""`TextTable`: a user's file as a header and rows of text, which knows each cell's address."""

import re
from bisect import bisect_left
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from oofa.errors import InputError, unknown_name
from oofa.io import cells
from oofa.io.grid import Grid, Row
from oofa.orders import Floats
from oofa.vocabulary import option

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
    gathered: Mapping[int, tuple[int, ...]] = field(default_factory=dict, repr=False)
    """Where a run fills several rows of the file: all their numbers, under the first."""
    advice: Mapping[str, str] = field(default_factory=dict, repr=False)
    """What to tell a user who asks for a column that did not survive that gathering."""
    scores: Mapping[str, Mapping[int, Row]] = field(default_factory=dict, repr=False)
    """For each such column of numbers: its cells step by step, under the first row of each run."""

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
        if wanted in self.advice:
            raise InputError(self.advice[wanted])
        for row in self.grid.rows[: bisect_left(self.grid.lines, min(self.lines, default=0))]:
            if len(row) == len(self.header) and list(map(cells.key, row)).count(wanted) == 1:
                return list(map(cells.key, row)).index(wanted)  # In another row of headings.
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

    def describe(self, columns: Sequence[int]) -> str:
        titles = [self.title(column) for column in columns]
        if len(titles) == 1:
            return f"column {titles[0]}"
        adjacent = list(columns) == list(range(columns[0], columns[-1] + 1))
        return f"columns {f'{titles[0]} to {titles[-1]}' if adjacent else cells.listing(titles, 8)}"

    def choice(self, columns: Sequence[int]) -> str:
        """The option that chooses exactly these columns, ready to paste."""
        spellings = []
        for names in ([self.title(c) for c in columns], [str(c + 1) for c in columns]):
            spellings += [f"{names[0]}:{names[-1]}"] if len(columns) > 2 else []
            spellings.append(",".join(names))
        for spelling in spellings:
            with suppress(InputError):
                if self.listed(spelling) == list(columns):
                    return option("columns", spelling)
        return option("columns")

    def require_saved(self, columns: Iterable[int]) -> None:
        """A formula without a saved value looks empty, but its run must not be lost."""
        for column in columns:
            if cells.UNSAVED in (texts := self.texts(column)):
                raise self.fault(
                    texts.index(cells.UNSAVED),
                    column,
                    "the formula has no saved value. Open the workbook in a spreadsheet program,"
                    " recalculate and save it",
                )

    def texts(self, column: Column) -> list[str]:
        index = self.index(column)
        return [row[index] for row in self.rows]

    def levels(self, column: Column) -> set[str]:
        return set(map(cells.key, self.texts(column)))

    def is_numeric(self, column: Column) -> bool:
        """Whether most cells that are not missing are numbers; `numbers` names any other."""
        texts = ("0" if text == cells.UNSAVED else text for text in self.texts(column))
        filled = [text for text in texts if not cells.is_missing(text)]
        return 2 * sum(cells.number(text.rstrip("%")) is not None for text in filled) > len(filled)

    def numbers(self, column: Column, *, required: bool = False) -> Floats:
        """A column's numbers, with NaN for an empty or NA cell unless a value is `required`.

        Other text is an error that names the cell. If every number ends in %, the sign is dropped.
        """
        index, texts = self.index(column), self.texts(column)
        self.require_saved([index])
        filled = [text for text in dict.fromkeys(texts) if not cells.is_missing(text)]
        unit = "%" if all(text.endswith("%") or cells.number(text) == 0 for text in filled) else ""
        marks = cells.decimal_marks([text.removesuffix(unit) for text in filled])
        values = np.full(len(texts), np.nan)
        for row, text in enumerate(texts):
            if not cells.is_missing(text):
                values[row] = self._number(row, index, text.removesuffix(unit), marks)
            elif required:
                raise self.fault(row, index, "a number is needed here")
        return values

    def is_timed(self, columns: Sequence[int]) -> bool:
        """Whether most cells of these columns, if not missing, are numbers or times."""
        filled = [row[c] for row in self.rows for c in columns if not cells.is_missing(row[c])]
        return 2 * sum(cells.moment(text) is not None for text in filled) > len(filled)

    def labels(self, column: Column) -> list[str]:
        """A column's levels, each in its first spelling: 1 and 1.0, or a and A, are one level."""
        spellings: dict[str, str] = {}
        texts = self.texts(column)
        self.require_saved([self.index(column)])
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

    def with_columns(self, columns: Mapping[str, Sequence[str]]) -> "TextTable":
        """With more columns. One whose heading is there already takes that column's place."""
        listed = list(zip(self.header, *self.rows, strict=True))
        for heading, texts in columns.items():
            at = self.index(heading) if self.has(heading) else len(listed)
            listed[at : at + 1] = [(heading, *texts)]
        header, *rows = zip(*listed, strict=True) if listed else [(), *self.rows]
        return replace(self, header=header, rows=tuple(rows))

    def without(self, rows: Iterable[int]) -> "TextTable":
        return self.take(sorted(set(range(len(self))) - set(rows)))

    def place(self, row: int, column: int | None = None) -> str:
        """The address of a row or a cell, given by index: "a.csv, row 5, column y (cell C5)"."""
        line = self.lines[row]
        across, down = ("column", "row") if self.transposed else ("row", "column")
        where = cells.name_rows(self.gathered[line]) if self.gathered else f"{across} {line}"
        if column is None or (self.gathered and not self.header[column]):
            return f"{self.source}, {where}"
        address = f"{self.source}, {where}, {down} {self.title(column)}"
        if self.transposed or self.grid.headed or self.gathered:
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


def control_notes(controls: TextTable) -> list[str]:
    if not len(controls):
        return []
    words = (next(filter(has_letters, row), "") for row in controls.rows)
    labels = cells.listing([cells.quote(word) for word in dict.fromkeys(words) if word], 6)
    where = f"{cells.name_rows(controls.lines)} of {controls.source}"
    kind = "controls" if len(controls) > 1 else "a control"
    return [f"Set aside {where} as {kind}, with no order{f' ({labels})' if labels else ''}."]


def has_letters(text: str) -> bool:
    return cells.number(text) is None and any(map(str.isalpha, text))


def _letters(column: int) -> str:
    """A spreadsheet's name for a column: A, .., Z, AA, .."""
    return (_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)
