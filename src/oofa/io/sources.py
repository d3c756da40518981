"""From a path, standard input or Python's objects to grids. Content decides, not the extension."""

import bz2
import codecs
import gzip
import json
import lzma
import os
import re
import sys
import zlib
from collections.abc import Callable, Sized
from contextlib import suppress
from functools import partial
from io import BytesIO
from pathlib import Path
from typing import IO, Any

from oofa.errors import InputError
from oofa.io.delimited import printed_list, text_grid
from oofa.io.documents import Frame, mapping, side_by_side, tables_in
from oofa.io.grid import MAX_BYTES, Grid, check_nesting, check_size, too_large
from oofa.io.headings import RESPONSE
from oofa.io.pasted import pasted_document
from oofa.io.r_data import R_DATA, r_document

Pages = dict[str, Callable[[], Grid]]
"""Each table of a file by name, made on demand. A file that is one table calls it ""."""

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# An object or a nested list, after any code fence or comment; not NumPy's [[1 2 3]].
_JSON = re.compile(
    r'\s*(?:(?:```|//).*\n\s*)*((?!\[\[ *\d+ +\d|\[\[1\]\]\s)(?:\{\s*["}]|\[\s*[\[{\]])(?s:.*))'
)
_OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"
_COMPRESSIONS: dict[bytes, Callable[[BytesIO], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9]1AY": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}


def load_pages(source: Any, sheet: str | None) -> tuple[str, Pages, tuple[str, ...]]:
    """What to call `source`, its tables, and any notes. A workbook gives only its `sheet`."""
    if not isinstance(source, str | os.PathLike):
        name = "the data frame" if hasattr(source, "iloc") else "the data"
        return name, _pages(name, _python_document(name, source)), ()
    name = "standard input" if str(source) == "-" else str(source)
    content = _unpacked(name, _content(name, Path(source)))
    if content.startswith(b"PK\x03\x04"):
        from oofa.io.workbooks import workbook_grid

        return name, {sheet or "": partial(workbook_grid, name, content, sheet)}, ()
    if content.startswith(_OLD_WORKBOOK):
        raise InputError(f"{name} is an old or encrypted workbook. Save it as plain XLSX or CSV.")
    if R_DATA.match(content):
        return name, _pages(name, r_document(name, content)), ()
    text, notes = _decode(name, content)
    if parsed := _document(name, text):
        return name, _pages(name, parsed[0]), notes + parsed[1]
    if sheet is not None:
        raise InputError(f"{name} is not a workbook, so it has no sheet '{sheet}'.")
    return name, {"": partial(text_grid, name, text)}, notes


def _document(name: str, text: str) -> tuple[Any, tuple[str, ...]] | None:
    """The value of JSON, source code or a printed list, with any notes. Other text gives None."""
    if items := printed_list(name, text):
        return items, ()
    found = _JSON.fullmatch(text.rstrip().removesuffix("```"))
    if not found:
        return pasted_document(name, text)
    check_nesting(name, text)
    try:
        return json.loads(found[1], object_pairs_hook=mapping), ()
    except (ValueError, RecursionError) as error:
        if parsed := pasted_document(name, text):
            return parsed
        raise InputError(f"{name} is not valid JSON: {error}.") from error


def _pages(name: str, document: Any) -> Pages:
    try:
        frames = mapping(tables_in(document))
    except RecursionError:
        raise InputError(f"{name} is nested too deeply to be a table.") from None
    if not frames:
        raise InputError(f"{name} holds no table: no list of rows, and no 'orders' key with one.")
    return {path: partial(frame.grid, name) for path, frame in frames.items()}


def _content(name: str, path: Path) -> bytes:
    try:
        if str(path) == "-":
            return _limited(name, getattr(sys.stdin, "buffer", sys.stdin) or BytesIO())
        with path.open("rb") as stream:
            return _limited(name, stream)
    except OSError as error:
        raise InputError(f"Cannot read {name}: {error.strerror or error}.") from error


def _unpacked(name: str, content: bytes) -> bytes:
    for mark, unpack in _COMPRESSIONS.items():
        if re.match(mark, content):
            try:
                return _limited(name, unpack(BytesIO(content)), "bytes once unpacked")
            except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
                raise InputError(f"{name} is compressed, but damaged: {error}.") from error
    return content


def _limited(name: str, stream: IO[Any], unit: str = "bytes") -> bytes:
    """No more is ever read or unpacked than a file may hold."""
    content = stream.read(MAX_BYTES + 1)
    if len(content) > MAX_BYTES:
        raise too_large(name, MAX_BYTES, unit)
    return content.encode() if isinstance(content, str) else bytes(content)


def _decode(name: str, content: bytes) -> tuple[str, tuple[str, ...]]:
    """The text, with a note if its encoding is a guess."""
    encodings = [encoding for mark, encoding in _MARKS if content.startswith(mark)][:1]
    start = content[:200]
    if not encodings and 4 * start.count(0) > len(start):
        encodings = ["utf-16-be" if start[::2].count(0) > start[1::2].count(0) else "utf-16-le"]
    problem = f"{name} is neither an XLSX workbook nor text in UTF-8, UTF-16 or Windows-1252"
    for encoding in encodings or ["utf-8", "cp1252"]:
        with suppress(UnicodeDecodeError):
            text = content.decode(encoding)
            if control := re.search(r"[\x00-\x08\x0e-\x19]", text):
                line = text.count("\n", 0, control.start()) + 1
                raise InputError(f"{problem}: row {line} holds the control code {ord(control[0])}.")
            note = f"{name} is not UTF-8, so it is read as Windows-1252."
            return text, (note,) if encoding == "cp1252" else ()
    raise InputError(f"{problem}.")


def _python_document(name: str, source: Any) -> Any:
    if hasattr(source, "to_frame") and hasattr(source, "iloc"):
        series = source.to_frame(RESPONSE if source.name is None else source.name)
        return _pandas_frame(name, series.reset_index(allow_duplicates=True))
    if hasattr(source, "columns") and hasattr(source, "itertuples"):
        return _pandas_frame(name, source)
    for part in source.values() if isinstance(source, dict) else [source]:
        length = len(part) if isinstance(part, Sized) and getattr(part, "ndim", None) != 0 else 0
        check_size(name, length, 0, getattr(part, "size", 0))
    if isinstance(source, dict):
        return mapping((key, _listed(value)) for key, value in source.items())
    if not isinstance(_listed(source), list | tuple):
        raise InputError(f"Give a path or a pandas DataFrame, not a {type(source).__name__}.")
    return [_listed(row) for row in _listed(source)]


def _listed(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else value


def _pandas_frame(name: str, frame: Any) -> Frame:
    """A named index gives the first columns. Another goes last, unless it only counts."""
    check_size(name, len(frame), len(frame.columns), frame.size)
    if all(frame.index.names) and not set(frame.index.names) & set(frame.columns):
        frame = frame.reset_index()
    values = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    table = Frame(list(frame.columns), values)
    if frame.index.dtype.kind != "O" or any(frame.index.names):
        return table
    return side_by_side([("", table), ("", frame.index.tolist())])
