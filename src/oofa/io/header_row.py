"""Telling titles, the header and a row of units from the runs beneath them.

A row is judged by how well it matches the lower rows, column by column. A faulty first run must
stay a run, so that it is reported and not dropped.
"""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise, zip_longest

from oofa.io import headings
from oofa.io.cells import UNSAVED, counting_base, fold, is_missing, is_word, key, number
from oofa.io.grid import SAMPLE, Grid, Row
from oofa.io.order_cells import ARROW, characters_of, names_control

_LETTER = re.compile("[a-zA-Z]")
_SECTION = re.compile(r"(?!step)[a-z]+ [0-9]+")


@dataclass(frozen=True)
class _Column:
    """What a column holds in the lower rows."""

    full: bool
    numeric: bool
    counts: bool  # It numbers the rows.
    repeated: bool  # Its labels come from a small stock.
    arrows: bool
    letters: Counter[str] | None  # The characters of every cell, if it holds whole orders.


def locate_header(grid: Grid) -> tuple[int | None, int]:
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
    header = max(above, key=lambda index: (_heading_score(rows[index], len(columns)), index))
    units = first == header + 2 and _is_units(rows[header + 1], columns)
    return header, first if units else header + 1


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


def _is_units(row: Row, columns: list[_Column]) -> bool:
    """No number, and something other than a number where the runs have one."""
    over_numbers = any(cell and c.numeric for cell, c in zip(row, columns, strict=False))
    return over_numbers and all(number(cell) is None for cell in row)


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
