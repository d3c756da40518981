"""R's saved data (.rda, .RData and .rds), which rdata parses and writes."""

import gzip
import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from math import prod
from typing import Any, Literal

import numpy as np

from oofa.errors import InputError
from oofa.io.documents import Frame, mapping, side_by_side
from oofa.io.grid import MAX_ROWS, check_size

R_DATA = re.compile(rb"RD[ABX][23]\r?\n|X\n\0\0\0[\2\3]|B\n[\2\3]\0\0\0|A\r?\n[23]\r?\n[0-9]{6}\s")
_STRING, _FRAME = 0x40009, 0x313  # What starts an ASCII string, and a list that has a class.
# For each of R's encodings: the type and length that start a long list or text vector
# (in ASCII any vector), the rows and columns of
# a matrix, the start of an ASCII string, and how to read a whole number.
_ENCODINGS: dict[bytes, tuple[bytes, bytes, bytes, Callable[[bytes], int]]] = {
    b"X": (
        rb"(\0[\0\2][\0-\3][\x10\x13])(\0[^\0]..|\0\0[^\0-&].)\0..[\t\n\r\x0e\x10\x13]",
        rb"\0\0\0\r\0\0\0[\2\3](?=(....)(....))",
        b"\0\4\0\t",
        int.from_bytes,
    ),
    b"B": (
        rb"([\x10\x13][\0-\3][\0\2]\0)(..[^\0]\0|.[^\0-&]\0\0)[\t\n\r\x0e\x10\x13]..\0",
        rb"\r\0\0\0[\2\3]\0\0\0(?=(....)(....))",
        b"\t\0\4\0",
        partial(int.from_bytes, byteorder="little"),
    ),
    b"A": (
        rb"\n(1[03469]|52[2568]|531|78[1247])\s+([0-9]{5,8})\s",
        rb"\n13\s+[23]\s+(?=([0-9]{1,8})\s+([0-9]{1,8}))",
        b"\n262153",
        int,
    ),
}


def r_document(source: str, content: bytes) -> Any:
    """The object of an .rds file, or the objects of a workspace by name. Nothing is evaluated."""
    _check_lengths(source, content)
    from rdata.parser import parse_data

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # About the file's extension, which is not known.
            parsed = parse_data(content, altrep_constructor_dict=_expansions(source))
        document = _plain(parsed.object)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # A damaged file raises whatever the parser stumbles on.
        raise InputError(
            f"{source} is not readable as R data ({error or type(error).__name__})."
            " In R, save the table alone, with saveRDS or write.csv."
        ) from error
    if isinstance(document, dict):
        document.pop(".Random.seed", None)
    return document


def with_attributes(values: list[Any], attributes: dict[str, Any]) -> Any:
    """What these attributes make of a vector: a factor, data frame, matrix or named list."""
    if "levels" in attributes:
        levels = dict(enumerate(attributes["levels"], start=1))
        values = [None if code is None else levels[int(code)] for code in values]
    names = attributes.get("names")
    if "row.names" in attributes or "data.frame" in attributes.get("class", ()):
        columns = dict(zip(names or (), values, strict=False))
        if "id" in columns and isinstance(next(iter(columns.get("orders", ())), None), Frame):
            return mapping(zip(columns["id"], columns["orders"], strict=True))  # from `query`
        frame = side_by_side(zip(names or [""] * len(values), values, strict=True))
        return _with_row_names(frame, attributes.get("row.names"))
    if "dim" in attributes:
        shape = [int(size) for size in attributes["dim"]]
        labels = attributes.get("dimnames") or [None] * len(shape)
        labels = list(labels.values()) if isinstance(labels, dict) else labels
        labels = [[each] if isinstance(each, str) else each for each in labels]
        if prod(shape) != len(values):
            raise ValueError(f"{len(values)} values do not fill {tuple(shape)} cells")
        if len(shape) > 1 and values:
            array = np.fromiter(values, dtype=object).reshape((*shape[:2], -1), order="F")
            frames = [Frame(labels[1] or [], rows) for rows in np.moveaxis(array, 2, 0).tolist()]
            slices = [_with_row_names(frame, labels[0]) for frame in frames]
            return slices if len(slices) > 1 else slices[0]
        names = labels[0]
    return mapping(zip(names, values, strict=True)) if names else values


def _with_row_names(frame: Frame, names: list[Any] | None) -> Frame:
    """Names that are words may be orders or mark a control. They go last, as no one counts them."""
    if names and len(names) == len(frame.rows) and all(isinstance(name, str) for name in names):
        return side_by_side([("", frame), ("", names)])
    return frame


def _check_lengths(source: str, content: bytes) -> None:
    """rdata takes long over each string, so the lengths are first sought among the bytes.

    Only a matrix may have more entries than a table has rows.
    """
    encoding = content[2:3] if content.startswith(b"RD") else content[:1]
    vector, matrix, string, integer = _ENCODINGS[encoding]
    strings = content.count(string)
    check_size(source, 0, 0, content.count(b"\n") - 2 * strings if encoding == b"A" else strings)
    for match in re.finditer(vector, content, re.DOTALL):
        kind, length = map(integer, match.groups())
        if length == _STRING or 2 * length > len(content) - match.start():
            continue  # These bytes are something else.
        if kind == _FRAME:
            check_size(source, 0, length, 0)
        elif length > MAX_ROWS:
            found = re.compile(matrix, re.DOTALL).finditer(content, match.end())
            shapes = ((integer(shape[1]), integer(shape[2])) for shape in found)
            rows = next((r for r, c in shapes if r * c > 1 and length % (r * c) == 0), length)
            check_size(source, rows, 0, length)


def _expansions(source: str) -> dict[bytes, Callable[[Any], Any]]:
    """R saves 1:n in a few bytes whatever n is, so its cells are counted before they are made.

    rdata 1.1 loses the last two numbers of a falling sequence, so they are made here.
    """
    from rdata.parser import DEFAULT_ALTREP_MAP

    cells = 0

    def sequence(state: Any) -> Any:
        nonlocal cells
        length, start, step = map(int, state.value)
        cells += abs(length)
        check_size(source, length, 0, cells)
        return state.info, start + step * np.arange(length)

    def strings(state: Any) -> Any:
        check_size(source, len(state.value[0].value), 0, 0)
        return DEFAULT_ALTREP_MAP[b"deferred_string"](state)

    own = {b"compact_intseq": sequence, b"compact_realseq": sequence, b"deferred_string": strings}
    return {b"wrap_list": DEFAULT_ALTREP_MAP[b"wrap_real"], **DEFAULT_ALTREP_MAP, **own}


def _plain(item: Any) -> Any:
    """Functions, environments and whatever else is no data become None."""
    item = item.referenced_object or item
    kind = item.info.type.name
    if kind == "CHAR":
        return _text(item.value)
    if kind == "SYM":
        return _plain(item.value)
    if kind == "LIST":
        return mapping(_pairs(item))
    if kind not in ("LGL", "INT", "REAL", "STR", "VEC"):
        return None
    attributes, parts = dict(_pairs(item.attributes)), item.value
    cells = sum(getattr(each.value, "size", 0) for each in parts) if kind == "VEC" else len(parts)
    check_size("The table", int(attributes.get("dim", [len(parts)])[0]), 0, cells)
    values = [_plain(each) for each in parts] if kind in ("STR", "VEC") else parts.tolist()
    if kind == "VEC" and "class" not in attributes and "names" in attributes:
        values = [each[0] if isinstance(each, list) and len(each) == 1 else each for each in values]
    return with_attributes(values, attributes)


def _pairs(item: Any) -> Iterator[tuple[str, Any]]:
    while item is not None and item.info.type.name == "LIST":
        name, (value, item) = item.tag, item.value
        yield "" if name is None else _plain(name), _plain(value)


def _text(value: bytes | None) -> str | None:
    try:
        return None if value is None else value.decode()
    except UnicodeDecodeError as error:
        return error.object.decode("cp1252", errors="replace")


def r_bytes(
    header: Sequence[str], rows: Sequence[Sequence[Any]], name: str | None, identifier: str | None
) -> bytes:
    """A data frame as an .rds file or, under `name`, as a workspace. Its `id` is an attribute."""
    from rdata.conversion.to_r import build_r_object, convert_python_to_r_data
    from rdata.parser import RObjectType
    from rdata.unparser import unparse_data

    def data_frame(frame: Frame, converter: Any) -> Any:
        columns = [_r_column(column) for column in zip(*frame.rows, strict=True)]
        attributes = {
            "names": np.array(frame.header),
            "class": "data.frame",
            # R's own short form of the row names 1, 2, .., n.
            "row.names": np.ma.array([0, -len(frame.rows)], mask=[True, False], dtype=np.int32),
            **({"id": identifier} if identifier else {}),
        }
        return build_r_object(
            RObjectType.VEC,
            value=[converter.convert_to_r_object(column) for column in columns],
            is_object=True,
            attributes=converter.convert_to_r_attributes(attributes),
        )

    frame = Frame(list(header), rows)
    kind: Literal["rds", "rda"] = "rds" if name is None else "rda"
    content = frame if name is None else {_r_name(name): frame}
    data = convert_python_to_r_data(content, constructor_dict={Frame: data_frame}, file_type=kind)
    return gzip.compress(unparse_data(data, file_type=kind), compresslevel=6, mtime=0)


def _r_name(text: str) -> str:
    """A name that can be typed in R, much as `make.names` gives."""
    name = re.sub(r"[^\w.]", ".", text)
    return name if name[:1].isalpha() else f"X{name}"


def _r_column(values: Sequence[Any]) -> Any:
    """An R vector of the narrowest type, with NA for None. An empty column is numeric."""
    from rdata.missing import R_FLOAT_NA

    given = [value for value in values if value is not None]
    kinds = set(map(type, given))
    if np.ndarray in kinds:
        return list(values)
    if str in kinds:
        return np.array([None if value is None else str(value) for value in values], dtype=object)
    if kinds in ({bool}, {int}) and max(map(abs, given)) < 2**31:
        filled = np.array([value or 0 for value in values], bool if bool in kinds else np.int32)
        return np.ma.array(filled, mask=[value is None for value in values])
    return np.array([R_FLOAT_NA if value is None else value for value in values], np.float64)
