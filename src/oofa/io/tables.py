"""From a file to the one table that is meant, with its header found.

Titles, the header and units are told from runs by how well each row matches the lower rows, column
by column. A faulty first run must stay a run, so that it is reported and not dropped.
"""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice, pairwise, zip_longest
from operator import ne
from typing import TYPE_CHECKING, Any, TypeAlias, Union

from oofa.errors import InputError
from oofa.io import headings
from oofa.io.candidates import propose
from oofa.io.cells import (
    UNSAVED,
    are_numerals,
    counting_base,
    fold,
    is_missing,
    is_word,
    key,
    listing,
    name_rows,
    number,
)
from oofa.io.grid import SAMPLE, Grid, Row, check_size, named_page
from oofa.io.long_format import gather
from oofa.io.order_cells import ARROW, are_orders, characters_of, names_control
from oofa.io.sources import Pages, load_pages
from oofa.io.text_table import TextTable
from oofa.runtime.files import StrPath
from oofa.vocabulary import option

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["Source", "TextTable", "read_table"]

Source: TypeAlias = Union[
    StrPath, "pd.DataFrame", "pd.Series[Any]", TextTable, Mapping[Any, Any], Sequence[Any]
]
_LETTER = re.compile("[a-zA-Z]")
_UNUSED = re.compile(r"0|#[a-z0-9/]+[!?]|true|false|wahr|falsch|vrai|faux|verdadero|falso|ok")
_SECTION = re.compile(r"(?!step)[a-z]+ [0-9]+")


def read_table(source: Source, sheet: str | None = None, *, transpose: bool = False) -> TextTable:
    """Read a file ("-" is standard input) or a pandas object. A TextTable is returned as it is.

    `sheet` is the name or number of a worksheet, or of one object among several. With `transpose`,
    each column is a run.
    """
    if isinstance(source, TextTable):
        return _table(source.source, source.grid, True) if transpose > source.transposed else source
    name, pages, notes = load_pages(source, sheet)
    if sheet is not None:
        chosen = named_page(list(pages), str(sheet), "object")
    else:
        chosen = _only_design(name, pages, transpose) if len(pages) > 1 else next(iter(pages))
        others = listing([path for path in pages if path is not chosen])
        offer = f"; {option('sheet')} chooses another ({others})" if others else ""
        if chosen not in ("", "1"):
            notes = (f"Read the object '{chosen}' of {name}{offer}.", *notes)
    grid = pages[chosen]()
    return _table(name, replace(grid, notes=notes + grid.notes), transpose)


def _only_design(name: str, pages: Pages, transpose: bool) -> str:
    """Of several objects, the one that holds orders."""

    def holds_orders(path: str) -> bool:
        with suppress(InputError):
            table = _table(name, pages[path](), transpose)
            return any(each.is_convincing for each in propose(table)) or bool(gather(table))
        return False

    designs = list(islice(filter(holds_orders, pages), 13))
    if len(designs) == 1:
        return designs[0]
    kind = "designs" if len(designs) == min(len(pages), 13) else "objects"
    example = f", such as {option('sheet', designs[0] or str(len(pages)))}" if designs else ""
    raise InputError(
        f"{name} holds {len(pages)} {kind}: {listing(list(pages))}."
        f" Choose one by its name or its place in the list{example or ', with ' + option('sheet')}."
    )


def _table(source: str, grid: Grid, transpose: bool) -> TextTable:
    if not grid.rows:
        raise InputError(f"{source} is empty.")
    width = max(map(len, grid.rows))
    check_size(source, len(grid.rows), width, len(grid.rows) * width)
    grid = _without_unused_rows(_transposed(grid) if transpose else grid)
    top, first = _locate_header(grid)
    header = () if top is None else grid.rows[top]
    body = [i for i in range(first, len(grid.rows)) if grid.headed or _differ(grid.rows[i], header)]
    if not body:
        raise InputError(f"{source} has a header but no runs.")
    rows, lines = [grid.rows[i] for i in body], tuple(grid.lines[i] for i in body)
    if header and grid.separator:
        rows = _rejoined(rows, len(header)) if grid.separator == " " else rows
        header = _fitted_header(source, header, rows, lines, grid.separator)
    width = max(len(header), *map(len, rows))
    notes = grid.notes
    if grid.separator == " " and min(map(len, rows)) < max(map(len, rows)):
        short = [line for line, row in zip(lines, rows, strict=True) if len(row) < width]
        notes += (f"Took the cells lacking in {name_rows(short)} to be the last ones.",)
    header, *rows = (row + ("",) * (width - len(row)) for row in [header, *rows])
    skipped = [grid.lines[i] for i in range(first) if i != top]
    if skipped and not transpose:
        notes += (f"Skipped {name_rows(skipped)} of {source}, above the runs.",)
    if top is not None and not grid.headed and sum(number(h) is not None for h in header) > 1:
        notes += (f"Took the numbers in row {grid.lines[top]} of {source} for a header.",)
    return TextTable(source, header, tuple(rows), lines, notes, grid, transpose)


def _without_unused_rows(grid: Grid) -> Grid:
    """Under the runs, a template may go on with run numbers and what formulas make of no data."""
    end, width = len(grid.rows), max(map(len, grid.rows[:SAMPLE]), default=0)
    while end > 3:
        numbers = [number(row[0]) or 0 for row in grid.rows[end - 3 : end]]
        is_counted = numbers[0] + 2 == numbers[1] + 1 == numbers[2] > 2
        filled = [fold(cell) for cell in grid.rows[end - 1][is_counted:] if not is_missing(cell)]
        is_full = sum(map(bool, grid.rows[end - 1])) == width
        if is_full or filled.count("0") > 2 or not all(map(_UNUSED.fullmatch, filled)):
            break
        end -= 1
    if not (unused := grid.lines[end:]):
        return grid
    notes = (*grid.notes, f"Skipped {name_rows(unused)} below the runs, with no order or result.")
    return replace(grid, rows=grid.rows[:end], lines=grid.lines[:end], notes=notes)


def _differ(row: Row, header: Row) -> bool:
    return len(row) != len(header) or any(map(ne, map(fold, row), map(fold, header)))


def _rejoined(rows: list[Row], width: int) -> list[Row]:
    """Where spaces part the cells, a few rows may start with a label of several words."""

    def rejoined(row: Row) -> Row:
        label = row[: len(row) - width + 1]
        is_label = len(row) > width and not are_numerals(label[:1])
        return (" ".join(label), *row[len(label) :]) if is_label else row

    return list(map(rejoined, rows)) if 2 * sum(len(r) > width for r in rows) < len(rows) else rows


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
        stocks = [{key(row[column]) for row in rows} for column in naming]
        counting = all(counting_base(stock) is not None for stock in stocks)
        are_names = all(len(stock) == len(rows) for stock in stocks)
        is_vector = len(header) == 1 and not headings.is_order(header[0])
        if (are_names and (counting or separator != ",")) or (
            is_vector and are_orders([row[0] for row in rows])
        ):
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


@dataclass(frozen=True)
class _Column:
    """What a column holds in the lower rows."""

    full: bool
    numeric: bool
    counts: bool  # It numbers the rows.
    repeated: bool  # Its labels come from a small stock.
    arrows: bool
    letters: Counter[str] | None  # The characters of every cell, if it holds whole orders.


def _locate_header(grid: Grid) -> tuple[int | None, int]:
    """The index of the header, if there is one, and the index of the first run."""
    if grid.headed:
        return 0, 1
    rows = grid.rows[:SAMPLE]
    distinct = list(dict.fromkeys(rows))
    if len(distinct) == 1:
        words = all(number(cell) is None and not ARROW.search(cell) for cell in rows[0])
        return (0, 1) if words and len(rows) == 1 else (None, 0)
    headed = (i for i, row in enumerate(distinct[:-1]) if sum(map(headings.is_familiar, row)) > 1)
    lower = distinct[max(len(distinct) // 2, next(headed, 0) + 1) :]
    stock = Counter(key(cell) for row in lower for cell in row)
    columns = [_profile(cells, stock) for cells in zip_longest(*lower, fillvalue="")]
    first = next((i for i, row in enumerate(rows) if _is_run(row, columns, stock)), len(rows) - 1)
    filled = sum(column.full for column in columns)
    least = filled - 1 if grid.separator == " " else (filled + 1) // 2
    above = [i for i in range(first) if _could_head(rows[i], least, columns)]
    if not above:  # R writes only one heading over the names and values of a vector.
        is_vector = first == 1 == len(rows[0]) and " " not in rows[0][0] and len(columns) == 2
        return (0 if is_vector and columns[1].numeric and columns[0].letters else None), first
    # Right under another header, 0,1,2,3 is a run.
    above = [i for i in above if i - 1 not in above or None in map(number, rows[i])]
    above = [i for i in above if i - 1 not in above or not _explains(rows[i], rows[above[0]])]
    header = max(above, key=lambda index: (_heading_score(rows[index], len(columns)), index))
    between = rows[header + 1 : first]
    are_units = all(_is_units(r, columns, stock) or _explains(r, rows[header]) for r in between)
    return header, first if are_units else header + 1


def _explains(row: Row, header: Row) -> bool:
    """Under short headings, a survey's export has its questions in full, and then their codes."""

    def is_wordy(cells: Row) -> bool:
        return any(cell.count(" ") > 2 or cell.startswith('{"') for cell in cells)

    is_whole = all(row) and all(header) and len(row) == len(set(header)) > 1
    return is_whole and is_wordy(row) and not is_wordy(header) and all(map(is_word, row + header))


def _profile(cells: Sequence[str], stock: Counter[str]) -> _Column:
    filled = [cell for cell in cells if cell]
    values = [cell for cell in filled if not is_missing(cell)] or filled
    half = len(values) / 2
    spellings = Counter(characters_of(cell) for cell in values)
    letters, count = spellings.most_common(1)[0] if values else ("", 0)
    steps = pairwise(map(number, values))
    return _Column(
        full=2 * len(filled) > len(cells),
        numeric=sum(number(cell) is not None for cell in values) > half,
        counts=len(values) > 1 and all(a is not None and b == a + 1 for a, b in steps),
        repeated=sum(stock[key(cell)] > 1 for cell in values) > half,
        arrows=any(ARROW.search(cell.strip("<>")) for cell in values),
        letters=Counter(letters) if count > half and len(letters) > 1 else None,
    )


def _is_run(row: Row, columns: list[_Column], stock: Counter[str]) -> bool:
    if _is_numbered_header(row, columns, stock):
        return False
    votes = [_vote(cell, column, stock) for cell, column in zip(row, columns, strict=False)]
    alike, unlike = votes.count(1), votes.count(-1) + sum(map(bool, row[len(columns) :]))
    gaps = sum(column.full and not any(row[c : c + 1]) for c, column in enumerate(columns))
    if alike == 0:  # A lone name, or the like, with no sign either way is kept as a run.
        return unlike + gaps == 0 and not any(column.numeric for column in columns)
    return alike >= unlike + gaps or unlike == 0


def _vote(cell: str, column: _Column, stock: Counter[str]) -> int:
    """+1 if the cell is like those below it, -1 if it is unlike them, 0 if there is no telling."""
    if not cell or cell == UNSAVED:
        return 0
    # Over numbers, a component's name heads its shares or its positions.
    is_misplaced = column.numeric and number(cell) is None
    is_known = key(cell) in stock and not is_missing(cell) and not is_misplaced
    if is_known or (column.arrows and ARROW.search(cell)):
        return 1
    if number(cell) is not None:
        return 1 if column.numeric or not number(cell) else 0
    if names_control(cell) and not column.numeric:
        return 0
    if headings.is_familiar(cell):
        return -1
    if column.letters:
        letters = Counter(characters_of(cell))
        shared = (letters & column.letters).total()
        return 1 if shared > 0.6 * max(letters.total(), column.letters.total()) else -1
    return -1 if (column.numeric or column.repeated) and not is_missing(cell) else 0


def _is_numbered_header(row: Row, columns: list[_Column], stock: Counter[str]) -> bool:
    """Headers that resemble runs: `run,1,2,3`, `a,b,c,gloss`, and pandas' `,0,1,2` and `,0`."""
    over_numbers = [cell for cell, column in zip(row, columns, strict=False) if column.numeric]
    if any(headings.is_familiar(cell) and key(cell) not in stock for cell in over_numbers):
        return True
    if headings.is_run(row[0]) and any(map(headings.is_familiar, row[1:])) and columns[0].numeric:
        return True
    if row[-1] == "0" and len(row) > 1 and all(not c or headings.is_familiar(c) for c in row[:-1]):
        return columns[0].full
    counted = [key(cell) for cell in row if number(cell) is not None]
    is_foreign = len(set(counted) - set(stock)) == len(row) > 2  # Such as 10,20,30 over positions.
    if is_foreign and all(column.repeated for column in columns):
        return True
    letters = [str(ord(cell.lower()) - ord("a") + 1) for cell in row if _LETTER.fullmatch(cell)]
    counted = counted or letters
    base = counting_base(counted)
    if base is None or len(counted) < 2 or counted != sorted(set(counted), key=int):
        return False
    if base == 0 and len(counted) == len(row):
        return stock["0"] == 0 and not columns[0].counts
    corner = row[0] == "" and columns[0].full
    return corner or any(map(is_word, over_numbers))


def _is_units(row: Row, columns: list[_Column], stock: Counter[str]) -> bool:
    """No number, nothing like a run, and something other than a number where the runs have one."""
    cells = list(zip(row, columns, strict=False))
    if any(_vote(cell, column, stock) > 0 for cell, column in cells):
        return False
    return any(cell and c.numeric for cell, c in cells) and all(number(c) is None for c in row)


def _could_head(row: Row, least: int, columns: list[_Column]) -> bool:
    """A title fills few cells; a header fills about as many as the runs do.

    pandas leaves the headings of an index empty, so a header may be only over the last columns,
    or only over the measurements.
    """
    cells, filled = [cell for cell in row if cell], sum(column.full for column in columns)
    if _is_labelled_result(cells):
        return False
    headed = [place for place, cell in enumerate(row) if cell]
    full = [place for place, column in enumerate(columns) if column.full]
    measures = [
        p for p in full if columns[p].numeric and not (columns[p].repeated or columns[p].counts)
    ]
    if len(row) >= filled > len(headed) and headed in (full[-len(headed) :], measures):
        return True
    familiar = len(cells) > 1 and all(map(headings.is_familiar, cells))
    return len(cells) >= max(least, min(filled, 2)) or (familiar and len(row) >= filled)


def _is_labelled_result(cells: Sequence[str]) -> bool:
    """One word in place of the order, and a measurement: `control,control,control,1.5`."""
    words = [fold(cell) for cell in cells if number(cell) is None]
    values = [value for value in map(number, cells) if value is not None]
    if len(set(words)) != 1 or not values:
        return False
    return len(words) > 1 or names_control(words[0]) or not all(map(float.is_integer, values))


def _heading_score(row: Row, width: int) -> tuple[float, ...]:
    """Rows of units and of group names repeat themselves, and use no familiar headings.

    A control holds a measurement, and a section's name, such as Day 1, a number.
    """
    distinct = {fold(cell) for cell in row if cell}
    is_bare = all((number(cell) or 0.0).is_integer() for cell in distinct)
    familiar = [cell for cell in distinct if headings.is_familiar(cell) or headings.is_usual(cell)]
    evidence = sum(not _SECTION.fullmatch(cell) for cell in familiar)
    return is_bare, evidence / max(len(distinct), width), len(distinct)
