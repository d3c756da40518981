"""From a file to the one table that is meant, with its header found."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import islice, zip_longest
from operator import ne
from typing import TYPE_CHECKING, Any, TypeAlias, Union

from oofa.errors import InputError
from oofa.io import cells, headings
from oofa.io.candidates import propose
from oofa.io.grid import Grid, Row, check_size, named_page
from oofa.io.header_row import locate_header
from oofa.io.long_format import gather
from oofa.io.order_cells import are_orders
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
        others = cells.listing([path for path in pages if path is not chosen])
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
        f"{name} holds {len(pages)} {kind}: {cells.listing(list(pages))}."
        f" Choose one by its name or its place in the list{example or ', with ' + option('sheet')}."
    )


def _table(source: str, grid: Grid, transpose: bool) -> TextTable:
    if not grid.rows:
        raise InputError(f"{source} is empty.")
    width = max(map(len, grid.rows))
    check_size(source, len(grid.rows), width, len(grid.rows) * width)
    grid = _transposed(grid) if transpose else grid
    top, first = locate_header(grid)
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
        notes += (f"Took the cells lacking in {cells.name_rows(short)} to be the last ones.",)
    header, *rows = (row + ("",) * (width - len(row)) for row in [header, *rows])
    skipped = [grid.lines[i] for i in range(first) if i != top]
    if skipped and not transpose:
        notes += (f"Skipped {cells.name_rows(skipped)} of {source}, above the runs.",)
    if top is not None and not grid.headed and sum(cells.number(h) is not None for h in header) > 1:
        notes += (f"Took the numbers in row {grid.lines[top]} of {source} for a header.",)
    return TextTable(source, header, tuple(rows), lines, notes, grid, transpose)


def _differ(row: Row, header: Row) -> bool:
    return len(row) != len(header) or any(map(ne, map(cells.fold, row), map(cells.fold, header)))


def _rejoined(rows: list[Row], width: int) -> list[Row]:
    """Where spaces part the cells, a few rows may start with a label of several words."""

    def rejoined(row: Row) -> Row:
        label = row[: len(row) - width + 1]
        is_label = len(row) > width and not cells.are_numerals(label[:1])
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
        stocks = [{cells.key(row[column]) for row in rows} for column in naming]
        counting = all(cells.counting_base(stock) is not None for stock in stocks)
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
