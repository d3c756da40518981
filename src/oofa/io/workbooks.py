"""XLSX workbooks, read and written with openpyxl. Import this module only to use it."""

import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from dataclasses import replace
from io import BytesIO
from itertools import islice
from typing import Any

from openpyxl import Workbook, load_workbook
from openpyxl.styles import Alignment, Font
from openpyxl.utils import get_column_letter

from oofa.errors import InputError
from oofa.io.cells import UNSAVED, listing, text_of
from oofa.io.formats import Rows, display_width
from oofa.io.grid import MAX_BYTES, Grid, make_grid, named_page, too_large
from oofa.io.headings import RESTRICTIONS
from oofa.vocabulary import option

_MAX_UNPACKED = 6 * MAX_BYTES
_LAST_ROW = 1 << 20
_FORMULA = re.compile(rb"<(\w+:)?f[ />]")
_STALE = re.compile(rb'fullCalcOnLoad="(1|true)"')


def workbook_bytes(header: Sequence[str], rows: Rows, title: str) -> bytes:
    """One worksheet, in which every string is stored and formatted as text."""
    book = Workbook()
    page = book.active
    page.title = title
    page.freeze_panes = "A2"
    page.print_title_rows = "1:1"
    centred, bold = Alignment(horizontal="center"), Font(bold=True)
    for column, values in enumerate(zip(header, *rows, strict=True), start=1):
        for line, value in enumerate(values, start=1):
            cell = page.cell(line, column, value)
            cell.alignment = centred
            if isinstance(value, str):
                cell.data_type, cell.number_format = "s", "@"
        page.cell(1, column).font = bold
        widest = max(display_width(text_of(value)) for value in values)
        if header[column - 1] == RESTRICTIONS:  # Narrow and cut off, beside the responses.
            widest = min(widest, 20)
            for line in range(2, len(values) + 1):
                page.cell(line, column).alignment = Alignment(horizontal="fill")
        page.column_dimensions[get_column_letter(column)].width = min(widest, 60) + 4
    stream = BytesIO()
    book.save(stream)
    return stream.getvalue()


def workbook_grid(source: str, content: bytes, sheet: str | None) -> Grid:
    """The worksheet that `sheet` names or numbers, or else the first that is no cover sheet."""
    try:
        _check_archive(source, content)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # About styles and extensions, which are not read.
            book = load_workbook(BytesIO(content), read_only=True, data_only=True)
            page, notes = _chosen_page(source, book.worksheets, sheet)
            unsaved = _unsaved_formulas(content, page)
            return replace(make_grid(source, _page_rows(source, page, unsaved)), notes=notes)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # A damaged workbook raises whatever its zip or XML parser does.
        raise InputError(f"{source} is not a readable XLSX workbook: {error}.") from error


def _check_archive(source: str, content: bytes) -> None:
    with zipfile.ZipFile(BytesIO(content)) as archive:
        if "[Content_Types].xml" not in archive.namelist():
            raise InputError(f"{source} is not an XLSX workbook. Save it as XLSX or CSV.")
        if sum(member.file_size for member in archive.infolist()) > _MAX_UNPACKED:
            raise too_large(source, _MAX_UNPACKED, "bytes once unpacked")


def _chosen_page(source: str, pages: list[Any], sheet: str | None) -> tuple[Any, tuple[str, ...]]:
    if sheet is not None:
        by_title = {page.title: page for page in pages}
        return by_title[named_page(list(by_title), sheet, "sheet")], ()
    visible = [page for page in pages if page.sheet_state == "visible"]
    sizes = [_filled_cells(source, page) for page in visible]
    filled = [page for page, size in zip(visible, sizes, strict=True) if size]
    tables = [page for page, size in zip(visible, sizes, strict=True) if 4 * size > max(sizes)]
    chosen = (tables or pages)[0]
    others = [page.title for page in filled if page is not chosen]
    note = (
        f"Read the sheet '{chosen.title}' of {source}; {option('sheet')} chooses another"
        f" ({listing(others)})."
    )
    return chosen, (note,) if others else ()


def _filled_cells(source: str, page: Any) -> int:
    """Enough of a count to tell a table from a cover sheet."""
    rows = (row for _, row in _page_rows(source, page, {}) if any(row))
    return min(sum(sum(map(bool, row)) for row in islice(rows, 50)), 120)


def _unsaved_formulas(content: bytes, page: Any) -> dict[int, set[int]]:
    """For each row, the columns whose formula was written by a program that cannot calculate.

    openpyxl leaves such a cell without a value. XlsxWriter puts 0 in all of them, and marks the
    workbook as in need of calculation. A formula whose saved value is empty text is a true blank.
    """
    with zipfile.ZipFile(BytesIO(content)) as archive:
        parts = [name for name in archive.namelist() if name.endswith(".xml")]
        if not any(_FORMULA.search(archive.read(name)) for name in parts if "sheets/" in name):
            return {}
        is_stale = any(_STALE.search(archive.read(name)) for name in parts if "workbook" in name)
    written = load_workbook(BytesIO(content), read_only=True)[page.title]
    page.reset_dimensions()
    written.reset_dimensions()
    saved = {
        (formula.row, formula.column - 1): "" if cell.data_type == "str" else cell.value
        for rows in islice(zip(written.iter_rows(), page.iter_rows(), strict=True), _LAST_ROW)
        for formula, cell in zip(*rows, strict=True)
        if formula.data_type == "f"
    }
    are_placeholders = is_stale and not any(saved.values())
    unsaved: dict[int, set[int]] = {}
    for (line, column), value in saved.items():
        if value is None or (are_placeholders and value == 0):
            unsaved.setdefault(line, set()).add(column)
    return unsaved


def _page_rows(
    source: str, page: Any, unsaved: dict[int, set[int]]
) -> Iterator[tuple[int, list[str]]]:
    page.reset_dimensions()  # Some programs record a wrong size, which would hide cells.
    for line, row in enumerate(page.iter_rows(values_only=True), start=1):
        if line > _LAST_ROW:
            raise too_large(source, _LAST_ROW, "rows, empty ones included")
        marked = unsaved.get(line, ())
        yield line, [UNSAVED if at in marked else text_of(value) for at, value in enumerate(row)]
