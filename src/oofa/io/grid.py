"""`Grid`: the text cells of a file before any is taken for a header, and the limits on size."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from oofa.errors import InputError, unknown_name
from oofa.io.cells import fold

MAX_BYTES = 50_000_000
MAX_RUNS = 100_000
MAX_COLUMNS = 10_000
MAX_CELLS = 5_000_000
MAX_ROWS = MAX_RUNS + 100  # Leaves room for a title and a header.
SAMPLE = 200  # The rows by which the shape of a file is judged. Every row is checked later.

_ONE_BRACKET = bytes.maketrans(b"[{}]", b"(())")
_NO_MARKS = bytes(set(range(256)) - set(b"()[]{},\n\"'"))
_STRING = re.compile(rb"\"[^\"\n]*+\"|'[^'\n]*+'")
_PART = 1 << 20
_SHAPE = re.compile(r"\)\s*,\s*(?:byrow *= *\w+,\s*)?([.\w]*?)\s*=?\s*(?:c\()?([0-9]{1,9})")

Row = tuple[str, ...]
NumberedRows = Iterator[tuple[int, list[str]]]


@dataclass(frozen=True)
class Grid:
    """Rows that are not empty, each with its row number in the file. They may differ in length."""

    rows: tuple[Row, ...]
    lines: tuple[int, ...]
    separator: str = ""  # " " for any white space; "" where the format itself marks the cells.
    headed: bool = False  # The format says that the first row is the header.
    names: Row = ()  # The components, where the file lists them.
    notes: tuple[str, ...] = ()


def make_grid(source: str, rows: Iterable[tuple[int, Sequence[str]]], separator: str = "") -> Grid:
    """Trim the cells of numbered rows and drop the empty rows, stopping at the first limit met."""
    kept, lines, cells, characters = [], [], 0, 0
    for line, row in rows:
        trimmed = tuple(cell.strip().strip("\ufeff\u200b") for cell in row)
        if any(trimmed):
            if len(trimmed) > MAX_COLUMNS and not any(trimmed[MAX_COLUMNS:]):
                trimmed = trimmed[: max(i for i, cell in enumerate(trimmed) if cell) + 1]
            kept.append(trimmed)
            lines.append(line)
            cells += len(trimmed)
            check_size(source, len(kept), len(trimmed), cells)
            characters += sum(map(len, trimmed))  # A workbook or a factor stores a text only once.
            if characters > 2 * MAX_BYTES:
                raise too_large(source, 2 * MAX_BYTES, "characters")
    return Grid(tuple(kept), tuple(lines), separator)


def named_page(names: Sequence[str], wanted: str, kind: str) -> str:
    """One of a file's tables: by its whole name, or else by the end of its name or its number."""
    known = {str(place): name for place, name in enumerate(names, start=1)}
    known |= {fold(name.rpartition("/")[2]): name for name in reversed(names)}
    known |= {fold(name): name for name in names}
    found = wanted if wanted in names else known.get(fold(wanted.replace("$", "/")))
    if found is None:
        raise unknown_name(kind, wanted, [name or "1" for name in names[:20]])
    return found


def check_nesting(source: str, text: str) -> None:
    """Count the entries of each list in JSON or source code, from its commas and brackets alone.

    Only the values of a matrix may be more than a table has rows.
    """
    if len(text) < 2 * MAX_ROWS:
        return
    marks = text.encode().replace(b'\\"', b"").translate(_ONE_BRACKET, _NO_MARKS)
    shape = _SHAPE.search(text) if re.search("matrix|structure|array", text[:20_000]) else None
    rows = int(shape[2]) if shape else 0
    longest = MAX_ROWS if not shape or rows > MAX_ROWS else MAX_CELLS
    longest = MAX_ROWS * rows if shape and shape[1].startswith("nc") else longest
    unclosed, quoted, cells = b"", b"", 0
    for start in range(0, len(marks), _PART):
        part = _STRING.sub(b"", quoted + marks[start : start + _PART])
        part, quoted = re.split(rb"(?=[\"'][^\n]*+\Z)|\Z", part, maxsplit=1)
        cells += part.count(b",")
        unclosed += part.replace(b")\n", b"),").translate(None, b"\n\"'")
        for _ in range(10):  # Each pass leaves out the innermost lists.
            if len(unclosed) >= longest and b"," * longest in unclosed:
                raise too_large(source, MAX_RUNS, "rows")
            unclosed = re.sub(rb"\(,*+\)", b"", unclosed)
        check_size(source, 0, 0, cells)


def check_size(source: str, rows: int, columns: int, cells: int) -> None:
    if rows > MAX_ROWS:
        raise too_large(source, MAX_RUNS, "rows")
    if columns > MAX_COLUMNS:
        raise too_large(source, MAX_COLUMNS, "columns")
    if cells > MAX_CELLS:
        raise too_large(source, MAX_CELLS, "cells")


def too_large(source: str, limit: int, unit: str) -> InputError:
    return InputError(f"{source} is too large: the limit is {limit:,} {unit}.")
