"""XLSX workbooks, read and written with openpyxl. Import this module only to use it."""

import re
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from io import BytesIO
from typing import Any

from openpyxl import Workbook
from openpyxl.reader.excel import ExcelReader
from openpyxl.styles import Alignment, Font
from openpyxl.styles.stylesheet import apply_stylesheet
from openpyxl.utils import get_column_letter
from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser

from oofa.errors import InputError
from oofa.io.cells import UNSAVED, display_width, listing, text_of
from oofa.io.grid import MAX_BYTES, Grid, NumberedRows, check_size, make_grid, named_page, too_large
from oofa.io.headings import RESTRICTIONS
from oofa.vocabulary import option

_MAX_UNPACKED = 6 * MAX_BYTES
_EMPTY_CELL = re.compile(rb'<c r="[^>]*+(?:(?<=/)>|></c>)')
_EMPTY_ROW = re.compile(rb'<row r="[^>]*+(?:(?<=/)>|>\s*</row>)')
_CALCULATED = re.compile(rb"(?:[/:]f>|<f [^>]*/>)\s*<(?:\w+:)?v>(?!0?<)")
_STALE = re.compile(rb'fullCalcOnLoad="(1|true)"')


def workbook_bytes(header: Sequence[str], rows: Sequence[Sequence[Any]], title: str) -> bytes:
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
    """The worksheet that `sheet` names or numbers, or else the first that is no cover sheet.

    These are the steps of openpyxl's `load_workbook`, which would parse every text in the workbook,
    and pad every row to its last formatted cell, before the size could be checked.
    """
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # About styles and extensions, which are not read.
            reader = ExcelReader(BytesIO(content), read_only=True, keep_links=False)
            if "[Content_Types].xml" not in reader.valid_files:
                raise InputError(f"{source} is not an XLSX workbook. Save it as XLSX or CSV.")
            if sum(member.file_size for member in reader.archive.infolist()) > _MAX_UNPACKED:
                raise too_large(source, _MAX_UNPACKED, "bytes once unpacked")
            reader.read_manifest()
            reader.read_workbook()
            path, notes = _chosen_page(source, reader, sheet)
            parts, rows, cells = [], 0, 0
            for part in _filled_xml(reader, path):
                parts.append(part)
                rows, cells = rows + part.count(b"row>"), cells + part.count(b"c>")
                check_size(source, rows, 0, cells)
            reader.read_strings()
            apply_stylesheet(reader.archive, reader.wb)
            return replace(make_grid(source, _page_rows(reader, b"".join(parts))), notes=notes)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # A damaged workbook raises whatever its zip or XML parser does.
        raise InputError(f"{source} is not a readable XLSX workbook: {error}.") from error


def _filled_xml(reader: Any, path: str) -> Iterator[bytes]:
    """A worksheet's XML in parts, without the cells and rows that have only a format."""
    with reader.archive.open(path) as stream:
        rest = b""
        while part := stream.read(1 << 20):
            whole, end, rest = (rest + part).rpartition(b"row>" if b"row>" in part else b">")
            yield _EMPTY_ROW.sub(b"", _EMPTY_CELL.sub(b"", whole + end))
        yield rest


def _chosen_page(source: str, reader: Any, sheet: str | None) -> tuple[str, tuple[str, ...]]:
    """Where the worksheet is in the archive, and a note if there are others."""
    pages = [(page, link) for page, link in reader.parser.find_sheets() if "worksheet" in link.Type]
    paths = {page.name: link.target for page, link in pages}
    if sheet is not None:
        return paths[named_page(list(paths), sheet, "sheet")], ()
    sizes = {  # Enough of a count to tell a table from a cover sheet.
        page.name: min(next(_filled_xml(reader, link.target)).count(b"c>"), 120)
        for page, link in pages
        if page.state == "visible"
    }
    chosen = [*(name for name in sizes if 4 * sizes[name] > max(sizes.values())), *paths][0]
    others = [name for name in sizes if sizes[name] and name != chosen]
    note = (
        f"Read the sheet '{chosen}' of {source}; {option('sheet')} chooses another"
        f" ({listing(others)})."
    )
    return paths[chosen], (note,) if others else ()


def _page_rows(reader: Any, xml: bytes) -> NumberedRows:
    """The rows, with a mark for each formula that a program wrote but could not calculate.

    openpyxl leaves such a cell without a value. XlsxWriter puts 0 in all of them, and marks the
    workbook as in need of calculation. A formula whose saved value is empty text is a true blank.
    """
    book = reader.wb
    is_stale = _STALE.search(reader.archive.read(reader.parser.workbook_part_name))
    unsaved = (None, 0) if is_stale and not _CALCULATED.search(xml) else (None,)

    class Parser(WorkSheetParser):  # type: ignore[misc]
        def parse_cell(self, element: Any) -> tuple[int, str]:
            cell = super().parse_cell(element)
            is_formula = element.find(FORMULA_TAG) is not None and cell["data_type"] != "str"
            is_lost = is_formula and cell["value"] in unsaved
            return cell["column"], UNSAVED if is_lost else text_of(cell["value"])

    formats = book._date_formats, book._timedelta_formats
    for line, row in Parser(
        BytesIO(xml), reader.shared_strings, True, book.epoch, *formats
    ).parse():
        texts = {column: text for column, text in row if text}
        yield line, [texts.get(column + 1, "") for column in range(max(texts, default=0))]
