"""The calls with which R and Python spell out a table, such as `rbind` and `DataFrame`.

Each raises ValueError, TypeError or LookupError for arguments that it does not understand.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from oofa.io.documents import Frame, mapping, side_by_side, tables_in
from oofa.io.grid import check_size
from oofa.io.r_data import with_attributes

Arguments = list[tuple[str, Any]]
"""Each argument's name, or "", and its value."""

_OLD_ATTRIBUTES = {".names": "names", ".label": "levels", ".dim": "dim", ".dimnames": "dimnames"}
_SETTINGS = ("stringsasfactors", "check.names", "deparse.level")


def bound(arguments: Arguments, *parameters: str) -> dict[str, Any]:
    """The arguments by parameter. R lets a name be cut short, as `nr` for `nrow`."""
    given = {}
    for name, value in sorted(arguments, key=lambda argument: not argument[0]):
        free = [each for each in parameters if each.startswith(name.lower()) and each not in given]
        if not free:
            raise ValueError(f"the argument {name or 'at the end'} is not understood")
        given[free[0]] = value
    return given


def flat(value: Any) -> list[Any]:
    if isinstance(value, Frame):
        raise ValueError("a table stands where a vector belongs")
    if isinstance(value, dict):
        return list(value.values())
    return value if isinstance(value, list) else [value]


def headed(value: Any, names: Any) -> Any:
    """A table with these headings, or a vector with these names."""
    if isinstance(value, list) and not isinstance(value[0], list):
        return mapping(zip(flat(names), value, strict=True))
    return replace(_frame(value), header=flat(names))


def with_column(table: Any, heading: str, values: Any) -> Frame:
    if heading in _frame(table).header:
        raise ValueError(f"the column {heading} is replaced")
    return _columns([("", _frame(table)), (heading, values)])


def _frame(value: Any) -> Frame:
    ((_, frame),) = tables_in(value)
    return frame


def _vector(arguments: Arguments) -> Any:
    if any(name for name, _ in arguments):
        return mapping(arguments)
    return [item for _, value in arguments for item in flat(value)]


def _list(arguments: Arguments) -> Any:
    return mapping(arguments) if any(name for name, _ in arguments) else [v for _, v in arguments]


def _rows(arguments: Arguments) -> Frame:
    header: list[Any] = []
    rows = []
    for name, value in arguments:
        named = Frame(list(value) if isinstance(value, dict) else [], [])
        part = value if isinstance(value, Frame) else replace(named, rows=[flat(value)])
        if header and part.header and part.header != header:
            raise ValueError("the rows have different headings")
        header = header or part.header
        rows += [[*row, name] if name else row for row in part.rows]
    return Frame(header, rows)


def _columns(arguments: Arguments) -> Frame:
    """Short columns are repeated, as R repeats them."""
    parts = [
        (name, value if isinstance(value, Frame) else flat(value))
        for name, value in arguments
        if name.lower() not in _SETTINGS
    ]
    lengths = [len(part.rows if isinstance(part, Frame) else part) for _, part in parts]
    height = max(lengths)
    check_size("The table", height, len(parts), height * len(parts))
    for place, (name, part) in enumerate(parts):
        if isinstance(part, list) and height % len(part) == 0:
            parts[place] = (name, part * (height // len(part)))
        elif lengths[place] != height:
            raise ValueError(f"a column has {lengths[place]} values and another has {height}")
    return side_by_side(parts)


def _matrix(arguments: Arguments) -> Any:
    given = bound(arguments, "data", "nrow", "ncol", "byrow", "dimnames")
    values = flat(given["data"])
    height = int(given.get("nrow") or len(values) // int(given.get("ncol", 1)))
    width = int(given.get("ncol") or len(values) // height)
    if given.get("byrow") and height * width == len(values):
        values = [value for column in range(width) for value in values[column::width]]
    return with_attributes(values, {"dim": [height, width], "dimnames": given.get("dimnames")})


def _structure(arguments: Arguments) -> Any:
    """What `dput` writes."""
    (_, value), *rest = arguments
    attributes = {"names": list(value)} if isinstance(value, dict) else {}
    for name, item in rest:
        attributes[_OLD_ATTRIBUTES.get(name.lower(), name.lower())] = flat(item)
    return with_attributes(flat(value), attributes)


def _transposed(arguments: Arguments) -> Frame:
    return Frame([], list(zip(*_frame(bound(arguments, "x")["x"]).rows, strict=True)))


def _tribble(arguments: Arguments) -> Frame:
    header = [value[0] for _, value in arguments if isinstance(value, tuple)]
    cells = [value for _, value in arguments[len(header) :]]
    columns = (cells[column :: len(header)] for column in range(len(header)))
    return Frame(header, list(zip(*columns, strict=True)))


def _data_frame(arguments: Arguments) -> Frame:
    given = bound(arguments, "data", "index", "columns")
    frame = _frame(given["data"])
    if "columns" in given and not frame.header:
        frame = replace(frame, header=given["columns"])
    return _columns([("", frame), ("", given["index"])]) if "index" in given else frame


def _series(arguments: Arguments) -> Any:
    given = bound(arguments, "data", "index", "name")
    index = given.get("index") or (given["data"] if isinstance(given["data"], dict) else None)
    if index is None:
        return given["data"]
    return _columns([("", list(index)), (given.get("name", "response"), given["data"])])


def _itself(arguments: Arguments) -> Any:
    return bound(arguments, "x", "levels", "ordered")["x"]


def _array(arguments: Arguments) -> Any:
    given = bound(arguments, "data", "dim", "dimnames")
    return with_attributes(given["data"], given)


CONSTRUCTORS: dict[str, Callable[[Arguments], Any]] = {
    "c": _vector,
    "list": _list,
    "dict": _list,
    "rbind": _rows,
    "matrix": _matrix,
    "array": _array,
    "structure": _structure,
    "t": _transposed,
    "tribble": _tribble,
    "dataframe": _data_frame,
    "series": _series,
    **dict.fromkeys(["cbind", "data.frame", "tibble", "data.table"], _columns),
    **dict.fromkeys(["tensor", "asarray", "int32", "int64", "float64", "str_", "factor"], _itself),
    **dict.fromkeys(["as.matrix", "as.data.frame", "as.factor", "as.integer"], _itself),
}
