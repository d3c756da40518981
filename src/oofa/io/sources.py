"""From a path, standard input or a data frame to a grid. Content decides, not the extension."""

import codecs
import json
import os
import re
import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

from oofa.errors import InputError, unknown_name
from oofa.io.cells import listing, text_of
from oofa.io.delimited import text_grid
from oofa.io.grid import MAX_BYTES, Grid, check_size, make_grid, too_large
from oofa.io.headings import step_heading

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# An object or a nested list, after any code fence or comment; not NumPy's [[1 2 3]].
_JSON = re.compile(r'\s*(?:(?:```|//).*\n\s*)*((?!\[\[ *\d+ +\d)(?:\{\s*["}]|\[\s*[\[{\]])(?s:.*))')
_OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"


def load_grid(source: Any, sheet: str | None) -> tuple[str, Grid]:
    """What to call `source` in messages, and its cells."""
    if hasattr(source, "columns") and hasattr(source, "itertuples"):
        return "the data frame", _frame_grid("the data frame", source)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"Give a path or a pandas DataFrame, not a {type(source).__name__}.")
    name = "standard input" if str(source) == "-" else str(source)
    content = _content(name, Path(source))
    if content.startswith(b"PK\x03\x04"):
        from oofa.io.workbooks import workbook_grid

        return name, workbook_grid(name, content, sheet)
    if content.startswith(_OLD_WORKBOOK):
        raise InputError(f"{name} is an old or encrypted workbook. Save it as plain XLSX or CSV.")
    text, encoding = _decode(name, content)
    if document := _JSON.fullmatch(text.rstrip().removesuffix("```")):
        return name, _json_grid(name, document[1], sheet)
    if sheet is not None:
        raise InputError(f"{name} is not a workbook, so it has no sheet '{sheet}'.")
    notes = [f"{name} is not UTF-8, so it is read as Windows-1252."] * (encoding == "cp1252")
    return name, replace(text_grid(name, text), notes=tuple(notes))


def _content(name: str, path: Path) -> bytes:
    try:
        if str(path) != "-":
            if path.stat().st_size > MAX_BYTES:
                raise too_large(name, MAX_BYTES, "bytes")
            with path.open("rb") as stream:
                content = stream.read(MAX_BYTES + 1)
        elif sys.stdin is None:
            content = b""
        else:
            piped = getattr(sys.stdin, "buffer", sys.stdin).read(MAX_BYTES + 1)
            content = piped.encode() if isinstance(piped, str) else piped
    except OSError as error:
        raise InputError(f"Cannot read {name}: {error.strerror or error}.") from error
    if len(content) > MAX_BYTES:
        raise too_large(name, MAX_BYTES, "bytes")
    return content


def _decode(name: str, content: bytes) -> tuple[str, str]:
    """The text and its encoding."""
    encodings = [encoding for mark, encoding in _MARKS if content.startswith(mark)][:1]
    start = content[:200]
    if not encodings and 4 * start.count(0) > len(start):
        encodings = ["utf-16-be" if start[::2].count(0) > start[1::2].count(0) else "utf-16-le"]
    problem = f"{name} is neither an XLSX workbook nor text in UTF-8, UTF-16 or Windows-1252"
    for encoding in encodings or ["utf-8", "cp1252"]:
        try:
            text = content.decode(encoding)
        except UnicodeDecodeError:
            continue
        if control := re.search(r"[\x00-\x08\x0e-\x19]", text):
            line = text.count("\n", 0, control.start()) + 1
            raise InputError(f"{problem}: row {line} holds the control code {ord(control[0])}.")
        return text, encoding
    raise InputError(f"{problem}.")


def _frame_grid(name: str, frame: Any) -> Grid:
    """Rows are numbered from 1. An index counts as columns only if it has a name."""
    check_size(name, len(frame), len(frame.columns), frame.size)
    if all(frame.index.names) and not set(frame.index.names) & set(frame.columns):
        frame = frame.reset_index()
    values = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    return _headed_grid(name, list(frame.columns), values)


def _headed_grid(name: str, header: list[Any], rows: list[list[Any]]) -> Grid:
    cells = ([text_of(value) for value in row] for row in [header, *rows])
    return replace(make_grid(name, enumerate(cells)), headed=any(map(text_of, header)))


def _json_grid(name: str, text: str, sheet: str | None) -> Grid:
    """A run sheet, a design with `orders`, a list of records, or a list of rows."""
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name} is not valid JSON: {error}.") from error
    if _is_list_of(dict, document) and "orders" in document[0]:
        document = _chosen_design(name, document, sheet)
    if not isinstance(document, dict):
        return _json_rows(name, document)
    names = document.get("names")
    names = tuple(map(text_of, names)) if isinstance(names, list) else ()
    if _is_list_of(dict, document.get("sheet")):
        return replace(_json_rows(name, document["sheet"]), names=names)
    orders = document.get("orders")
    if not _is_list_of(list, orders):
        raise InputError(f"{name} has no 'orders' key with a list of orders.")
    steps = [step_heading(step + 1) for step in range(max(map(len, document["orders"])))]
    return replace(_headed_grid(name, steps, document["orders"]), names=names)


def _json_rows(name: str, rows: list[Any]) -> Grid:
    if _is_list_of(dict, rows):
        header = list(dict.fromkeys(heading for record in rows for heading in record))
        check_size(name, len(rows), len(header), len(rows) * len(header))
        return _headed_grid(name, header, [[record.get(h) for h in header] for record in rows])
    if rows and not _is_list_of(list, rows):
        raise InputError(f"{name} is not a list of rows or of records.")
    return make_grid(name, enumerate(([text_of(value) for value in row] for row in rows), start=1))


def _chosen_design(name: str, designs: list[dict[str, Any]], sheet: str | None) -> dict[str, Any]:
    by_id = {str(design.get("id", place)): design for place, design in enumerate(designs, start=1)}
    if sheet is None and len(designs) > 1:
        raise InputError(
            f"{name} holds {len(designs)} designs. Choose one with --sheet, by its place in the"
            f" list or its identifier: {listing(list(by_id), 4)}."
        )
    known = {str(place): design for place, design in enumerate(designs, start=1)} | by_id
    if (sheet or "1") not in known:
        raise unknown_name("design", str(sheet), list(by_id)[:20])
    return known[sheet or "1"]


def _is_list_of(kind: type, value: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(v, kind) for v in value)
