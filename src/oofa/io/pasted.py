"""Data pasted from R or Python source. It is parsed, and never run.

Both languages write data as nested brackets and a few calls, so one small grammar serves them.
Numbers stay the text that was typed. The functions that stand for calls such as `rbind` raise
ValueError, TypeError or LookupError for arguments that they do not understand.
"""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

from oofa.errors import InputError
from oofa.io.cells import listing, quote
from oofa.io.documents import Frame, mapping, side_by_side, tables_in
from oofa.io.grid import MAX_CELLS, check_nesting, check_size, too_large
from oofa.io.r_data import with_attributes

# Only the group is a token. The rest is passed over: docstrings, comments, prompts, and the first
# line and the `return` of a function that wraps the data.
_TOKEN = re.compile(
    r'''"""(?s:.*?)"""|'''
    r"""#.*|^(?:```.*|>>>|\.\.\.(?= )|[>+](?= ))"""
    r"""|^(?:def .*:|[\w.]+ *(?:<-|=) *function\(\) *\{) *$|\breturn\b(?:\(\w+\))?"""
    r"""|(\n|<-|->|-?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[+-]?[0-9]+)?L?"""
    r"""|"(?:\\.|[^"\\\n])*"|'(?:\\.|[^'\\\n])*'|`[^`\n]*`|[\w.]+(?:::[\w.]+)?|\S)""",
    re.MULTILINE | re.IGNORECASE,
)
_NUMBER = re.compile(r"-?\.?[0-9]")
_CLOSING = {"(": ")", "[": "]", "{": "}"}
_CONSTANTS = {
    **dict.fromkeys(["na", "na_real_", "na_integer_", "na_character_", "null", "none", "nan"]),
    **{"true": True, "t": True, "false": False, "f": False},
}
_PREAMBLE = ("import", "from", "library", "require", "print")
_MUTATOR = re.compile(r"(.+)\.(append|extend|insert|remove|pop|sort|reverse|drop|update)")
Arguments = list[tuple[str, Any]]
"""Each argument's name, or "", and its value."""

_OLD_ATTRIBUTES = {".names": "names", ".label": "levels", ".dim": "dim", ".dimnames": "dimnames"}
_SETTINGS = ("stringsasfactors", "check.names", "deparse.level")


def pasted_document(source: str, text: str) -> tuple[Any, tuple[str, ...]] | None:
    """The data that source code spells out, with any note; or None if `text` is not source code."""
    lines = [line for line in text[:20_000].splitlines() if re.match(r"\s*[^\s#`]", line)]
    call = rf"(?:\w+(?:\.|::))?(?:{'|'.join(map(re.escape, _FUNCTIONS))})\("
    assigned = r"([\w.]+(:.*)?\s*(<-|=)|return\b)\s*[\w.:]*[(\[{]"
    marked = re.compile(rf"(?i)(.*;|>*)\s*({assigned}|(?!c\(){call})")
    bracketed = sum(bool(re.search(r"[()\[\]{}]|<-|=|,\s*(#.*)?$", line)) for line in lines)
    if any(map(marked.match, lines)) and 2 * bracketed >= len(lines):
        return _Script(source).read(text)
    if lines and re.match(r"\s*([cC]?\(|[\[{])", lines[0]):
        with suppress(_NotDataError):  # Rows as R or NumPy prints them are read as text.
            return _Script(source).read(text)
    return None


class _NotDataError(InputError):
    """A statement that would have to be run to learn its value."""


class _Script:
    def __init__(self, source: str) -> None:
        self._source = source
        self._variables: dict[str, Any] = {}
        self._sizes: dict[str, int] = {}
        self._used: set[str] = set()
        self._rows: list[Any] = []
        self._cells = 0
        self._tokens: list[str] = []  # What is left of the statement, last token first.

    def read(self, text: str) -> tuple[Any, tuple[str, ...]]:
        """Code is skipped with a note, unless it could be a row or could change the data."""
        check_nesting(self._source, text)
        skipped: dict[int, _NotDataError] = {}
        for line, tokens in _statements(self._source, text):
            if tokens[0].lower() in _PREAMBLE or (
                len(tokens) == 1 and tokens[0] in self._variables
            ):
                continue
            try:
                self._statement(tokens)
            except InputError:
                raise
            except (ValueError, TypeError, LookupError, ArithmeticError, RecursionError) as error:
                skipped[line] = _NotDataError(
                    f"{self._source}, statement on line {line}: {error}. Pasted code is never"
                    " run, so write the values out."
                )
                if self._touches_data(tokens):
                    raise skipped[line] from None
        objects = {name: each for name, each in self._variables.items() if name not in self._used}
        if self._rows:
            objects[""] = self._rows if len(self._rows) > 1 else self._rows[0]
        if skipped and not any(tables_in(objects)):
            raise skipped[min(skipped)]
        note = f"Skipped the code on line {listing(list(skipped))} of {self._source}."
        return objects[""] if list(objects) == [""] else objects, (note,) if skipped else ()

    def _touches_data(self, tokens: list[str]) -> bool:
        if method := _MUTATOR.fullmatch(tokens[0]):
            return method[1] in self._variables
        arrow = "<-" if "<-" in tokens else "="
        if arrow not in tokens or (arrow == "=" and tokens[1] == "("):
            return not self._variables or tokens[0] in _CLOSING
        targets = tokens[: tokens.index(arrow)]
        return any({name, name.split(".")[0]} & self._variables.keys() for name in targets)

    def _statement(self, tokens: list[str]) -> None:
        if tokens[1:2] == [":"] and "=" in tokens:  # Python's annotation of a type.
            tokens = [tokens[0], *tokens[tokens.index("=") :]]
        elif tokens[-2:-1] == ["->"]:
            tokens = [tokens[-1], "<-", *tokens[:-2]]
        arrow = next((at for at, token in enumerate(tokens[:5]) if token in ("<-", "=")), -1)
        if tokens[:arrow].count("(") > tokens[:arrow].count(")"):
            arrow = -1
        self._tokens, start = ["\n", *reversed(tokens[arrow + 1 :])], self._cells
        values = [value for _, value in self._arguments("\n")]
        if arrow < 0:
            are_rows = len(values) == 1 or all(isinstance(each, list | dict) for each in values)
            self._rows += values if are_rows else [values]
        else:
            (value,) = values
            name = self._assign(tokens[:arrow], value)
            self._sizes[name] = self._sizes.get(name, 0) + self._cells - start
            self._used |= self._variables.keys() & tokens
            self._used.discard(name)

    def _assign(self, target: list[str], value: Any) -> str:
        match target:
            case [name] if not name.endswith(".columns"):
                self._variables[name] = value
            case [name, "$", column] | [name, "[", column, "]"] if not _NUMBER.match(column):
                heading = column.strip("'\"`")
                self._variables[name] = _with_column(self._variables[name], heading, value)
            case [call, "(", name, ")"] if call.lower() in ("colnames", "names"):
                self._variables[name] = _headed(self._variables[name], value)
            case [name]:
                name = name.removesuffix(".columns")
                self._variables[name] = _headed(self._variables[name], value)
            case _:
                raise ValueError(f"{quote(''.join(target))} changes part of an object")
        return name

    def _arguments(self, closing: str) -> Arguments:
        arguments: Arguments = []
        while not self._takes(closing):
            name: Any = ""
            if self._tokens[-2:-1] == ["="]:
                name, _ = self._tokens.pop().strip("'\"`"), self._tokens.pop()
            elif closing == "}":
                name = self._value()
                self._expect(":")
            if str(name).lower() == "dtype":
                self._tokens.pop()
            else:
                arguments.append((name, self._range()))
            if self._tokens[-1] != closing:
                self._expect(",")
        return arguments

    def _range(self) -> Any:
        value = self._value()
        if not self._takes(":"):
            return value
        first, last = int(value), int(self._value())
        check_size(self._source, abs(last - first), 0, 0)
        self._spend(abs(last - first))
        return list(range(first, last + 1) if first <= last else range(first, last - 1, -1))

    def _value(self) -> Any:
        token = self._tokens.pop()
        self._spend(1)
        if _NUMBER.match(token):
            return token.removesuffix("L")
        if token[0] in "'\"" and len(token) > 1:
            return re.sub(r"\\(u[0-9a-fA-F]{4}|.)", _unescaped, token[1:-1])
        if token in _CLOSING:
            items = self._arguments(_CLOSING[token])
            return mapping(items) if token == "{" else [value for _, value in items]
        if token == "~":
            return (self._tokens.pop().strip("`"),)
        name = re.sub(r"^(np|numpy|pd|pandas|torch)\.|^\w+::", "", token.lower())
        if name in _FUNCTIONS and self._takes("("):
            return self._call(name, self._arguments(")"))
        if name in ("rbind", "cbind"):
            return _CONSTRUCTORS[name]  # For do.call.
        if token in self._variables:
            self._spend(self._sizes[token])
            return self._variables[token]
        if name in _CONSTANTS:
            return _CONSTANTS[name]
        raise ValueError(f"{quote(token)} is not a value")

    def _call(self, name: str, arguments: Arguments) -> Any:
        if name == "rep":
            given = _bound(arguments, "x", "times", "each")
            values = _flat(given["x"])
            times, each = int(given.get("times", 1)), int(given.get("each", 1))
            self._spend(len(values) * max(times, 1) * max(each, 1))
            return [value for value in values for _ in range(each)] * times
        if name == "do.call":
            (_, bind), (_, parts) = arguments
            return bind(
                list(parts.items()) if isinstance(parts, dict) else [("", p) for p in parts]
            )
        return _CONSTRUCTORS[name](arguments)

    def _takes(self, token: str) -> bool:
        return self._tokens[-1] == token and bool(self._tokens.pop())

    def _expect(self, token: str) -> None:
        if not self._takes(token):
            found = "the end" if self._tokens[-1] == "\n" else quote(self._tokens[-1])
            raise ValueError(f"{found} stands where '{token}' or a closing bracket belongs")

    def _spend(self, cells: int) -> None:
        """Ranges, repeats and variables make many cells from few characters."""
        self._cells += cells
        if self._cells > 2 * MAX_CELLS:  # A table's cells count once more when it is named.
            raise too_large(self._source, MAX_CELLS, "cells")


def _statements(source: str, text: str) -> Iterator[tuple[int, list[str]]]:
    """The first line and the tokens of each statement."""
    tokens: list[str] = []
    line = start = depth = 0
    for match in _TOKEN.finditer(text + "\n"):
        token = match[1]
        if token in _CLOSING.values() and not depth:
            continue  # The rows were copied without the call that opens this bracket.
        if token not in (None, "\n") and (depth or token != ";"):
            start = start if tokens else line + 1
            depth += (token in _CLOSING) - (token in _CLOSING.values())
            tokens.append(token)
            if len(tokens) > 3 * MAX_CELLS:
                raise too_large(source, MAX_CELLS, "cells")
        elif token and tokens and not depth and tokens[-1] not in ("<-", "="):
            yield start, tokens
            tokens = []
        line += match[0].count("\n")
    if tokens:
        yield start, tokens


def _unescaped(match: re.Match[str]) -> str:
    return chr(int(match[1][1:], 16)) if len(match[1]) > 1 else match[1]


def _bound(arguments: Arguments, *parameters: str) -> dict[str, Any]:
    """The arguments by parameter. R lets a name be cut short, as `nr` for `nrow`."""
    given = {}
    for name, value in sorted(arguments, key=lambda argument: not argument[0]):
        free = [each for each in parameters if each.startswith(name.lower()) and each not in given]
        if not free:
            raise ValueError(f"the argument {name or 'at the end'} is not understood")
        given[free[0]] = value
    return given


def _flat(value: Any) -> list[Any]:
    if isinstance(value, Frame):
        raise ValueError("a table stands where a vector belongs")
    if isinstance(value, dict):
        return list(value.values())
    return value if isinstance(value, list) else [value]


def _headed(value: Any, names: Any) -> Any:
    """A table with these headings, or a vector with these names."""
    if isinstance(value, list) and not isinstance(value[0], list):
        return mapping(zip(_flat(names), value, strict=True))
    return replace(_frame(value), header=_flat(names))


def _with_column(table: Any, heading: str, values: Any) -> Frame:
    if heading in _frame(table).header:
        raise ValueError(f"the column {heading} is replaced")
    return _columns([("", _frame(table)), (heading, values)])


def _frame(value: Any) -> Frame:
    ((_, frame),) = tables_in(value)
    return frame


def _vector(arguments: Arguments) -> Any:
    if any(name for name, _ in arguments):
        return mapping(arguments)
    return [item for _, value in arguments for item in _flat(value)]


def _list(arguments: Arguments) -> Any:
    return mapping(arguments) if any(name for name, _ in arguments) else [v for _, v in arguments]


def _rows(arguments: Arguments) -> Frame:
    header: list[Any] = []
    rows = []
    for name, value in arguments:
        named = Frame(list(value) if isinstance(value, dict) else [], [])
        part = value if isinstance(value, Frame) else replace(named, rows=[_flat(value)])
        if header and part.header and part.header != header:
            raise ValueError("the rows have different headings")
        header = header or part.header
        rows += [[*row, name] if name else row for row in part.rows]
    return Frame(header, rows)


def _columns(arguments: Arguments) -> Frame:
    """Short columns are repeated, as R repeats them."""
    parts = [
        (name, value if isinstance(value, Frame) else _flat(value))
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
    given = _bound(arguments, "data", "nrow", "ncol", "byrow", "dimnames")
    values = _flat(given["data"])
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
        attributes[_OLD_ATTRIBUTES.get(name.lower(), name.lower())] = _flat(item)
    return with_attributes(_flat(value), attributes)


def _transposed(arguments: Arguments) -> Frame:
    return Frame([], list(zip(*_frame(_bound(arguments, "x")["x"]).rows, strict=True)))


def _tribble(arguments: Arguments) -> Frame:
    header = [value[0] for _, value in arguments if isinstance(value, tuple)]
    cells = [value for _, value in arguments[len(header) :]]
    columns = (cells[column :: len(header)] for column in range(len(header)))
    return Frame(header, list(zip(*columns, strict=True)))


def _data_frame(arguments: Arguments) -> Frame:
    given = _bound(arguments, "data", "index", "columns")
    frame = _frame(given["data"])
    if "columns" in given and not frame.header:
        frame = replace(frame, header=given["columns"])
    return _columns([("", frame), ("", given["index"])]) if "index" in given else frame


def _series(arguments: Arguments) -> Any:
    given = _bound(arguments, "data", "index", "name")
    index = given.get("index") or (given["data"] if isinstance(given["data"], dict) else None)
    if index is None:
        return given["data"]
    return _columns([("", list(index)), (given.get("name", "response"), given["data"])])


def _itself(arguments: Arguments) -> Any:
    return _bound(arguments, "x", "levels", "ordered")["x"]


def _array(arguments: Arguments) -> Any:
    given = _bound(arguments, "data", "dim", "dimnames")
    return with_attributes(given["data"], given)


_CONSTRUCTORS: dict[str, Callable[[Arguments], Any]] = {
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
_FUNCTIONS = [*_CONSTRUCTORS, "rep", "do.call"]
