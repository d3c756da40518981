"""The tables inside nested lists and mappings, whether JSON, R or Python supplied them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, zip_longest
from typing import Any

from oofa.io import headings
from oofa.io.cells import text_of
from oofa.io.grid import SAMPLE, Grid, check_size, make_grid
from oofa.io.order_cells import are_orders


@dataclass(frozen=True)
class Frame:
    """Rows of typed values. Without headings, the first row may turn out to be the header."""

    header: list[Any]
    rows: Sequence[Sequence[Any]]
    names: tuple[str, ...] = ()  # The components, where the document lists them.
    beside: dict[str, list[Any]] = field(default_factory=dict)  # Further columns.

    def grid(self, source: str) -> Grid:
        added = {name: column for name, column in self.beside.items() if name not in self.header}
        width = max([len(self.header), *map(len, self.rows)]) + len(added)
        check_size(source, len(self.rows), width, len(self.rows) * width)
        whole = side_by_side([("", self), *added.items()]) if added else self
        cells = ([text_of(value) for value in row] for row in chain([whole.header], whole.rows))
        grid = make_grid(source, enumerate(cells))
        return replace(grid, headed=any(map(text_of, whole.header)), names=self.names)


class _Repeated(str):
    """A key that has been used before. It equals no other, so that its entry is not lost."""

    __hash__ = object.__hash__

    def __eq__(self, other: object) -> bool:
        return self is other


def mapping(pairs: Iterable[tuple[Any, Any]]) -> dict[str, Any]:
    """A mapping that keeps every entry: an order that is listed twice was run twice."""
    entries: dict[str, Any] = {}
    for name, value in pairs:
        text = text_of(name)
        entries[_Repeated(text) if text in entries else text] = value
    return entries


def side_by_side(parts: Iterable[tuple[Any, Any]]) -> Frame:
    """One table from named columns and whole tables. A short column leaves its last cells empty."""
    header: list[Any] = []
    columns: list[Sequence[Any]] = []
    for name, part in parts:
        if isinstance(part, Frame):
            own = list(zip_longest(*part.rows))
            counted = [f"{name}.{place}" if name else "" for place in range(1, len(own) + 1)]
            titles = [name] if name and len(own) == 1 else part.header or counted
            header += [*titles, *[""] * len(own)][: len(own)]
            columns += own
        else:
            header.append(name)
            columns.append(list(part.values()) if isinstance(part, dict) else part)
    length = max(map(len, columns), default=0)
    check_size("The table", length, len(columns), length * len(columns))
    return Frame(header, list(zip_longest(*columns)))


def tables_in(value: Any, path: str = "") -> Iterator[tuple[str, Frame]]:
    """Each table in `value`, with the names that lead to it."""
    if isinstance(value, Frame):
        yield path, value
    elif isinstance(value, dict) and value:
        whole = _marked_table(value) or _keyed_table(value)
        yield from [(path, whole)] if whole else _entries(value, path)
    elif _all(_is_table, value):
        for place, item in enumerate(value, start=1):
            name = item.get("id", place) if isinstance(item, dict) else place
            yield from tables_in(item, _joined(path, name))
    elif _all(_is_mapping, value):
        yield path, _records(value)
    elif _is_list(value) and value:
        check_size("The table", len(value), 0, 0)
        yield path, Frame([], [row if _is_list(row) else [row] for row in value])


def _marked_table(value: dict[str, Any]) -> Frame | None:
    """What `oofa` prints, and what pandas writes with the orientations "split" and "table"."""
    names = tuple(map(text_of, value["names"])) if _is_list(value.get("names")) else ()
    orders, data = value.get("orders"), value.get("data")
    records = value.get("data" if "schema" in value else "sheet", [])
    if _all(_is_mapping, records):
        return replace(_records(records), names=names)
    if _all(_is_list, orders):
        count = max(map(len, value["orders"]))
        steps = [headings.step_heading(step + 1) for step in range(count)]
        columns = _vectors(value)[len(value["orders"])]
        columns.pop("names", None)
        return Frame(steps, value["orders"], names, columns)
    index = {"index": value["index"]} if _is_list(value.get("index")) else {}
    if _is_list(value.get("columns")) and _all(_is_list, data):
        return Frame(value["columns"], value["data"], beside=index)
    if index and _is_list(data):
        return side_by_side([*index.items(), (value.get("name") or headings.RESPONSE, data)])
    return None


def _keyed_table(value: dict[str, Any]) -> Frame | None:
    """A mapping from orders to results, from runs to orders, or from columns to rows to cells."""
    items = list(value.values())
    by_order = are_orders(list(value))
    if _all(_is_mapping, items) and (by_order or _are_alike(items)):
        inner = list(items[0])
        if by_order or not (are_orders(inner) or all(name.isdigit() for name in inner)):
            return side_by_side([("", list(value)), ("", _records(items))])
        rows = list(dict.fromkeys(row for column in items for row in column))
        check_size("The table", len(rows), len(items), len(rows) * len(items))
        return Frame(["", *value], [[row, *(column.get(row) for column in items)] for row in rows])
    if len(items) > 1 and (by_order or _all(_is_cell, items)):
        results = (item if _is_list(item) and item else [item] for item in items)
        pairs = [(order, y) for order, ys in zip(value, results, strict=True) for y in ys]
        return Frame(["order", headings.RESPONSE], pairs)
    is_steps = "step" in map(headings.stem, value)
    if _all(_is_vector, items) and not is_steps and are_orders(list(map(text_of, items[:SAMPLE]))):
        return Frame([headings.RUN, "order"], list(value.items()))
    return None


def _entries(value: dict[str, Any], path: str) -> Iterator[tuple[str, Frame]]:
    """A vector is a further column of each table of its length, or else makes one with its like."""
    vectors, joined = _vectors(value), set()
    for name, item in value.items():
        if _is_list(item) and name in vectors[len(item)]:
            continue
        for inner, frame in tables_in(item, _joined(path, name)):
            joined.add(len(frame.rows))
            yield inner, replace(frame, beside=frame.beside or vectors[len(frame.rows)])
    for length, columns in vectors.items():
        is_table = length not in joined or any(map(headings.is_order, columns))
        if columns and is_table:
            name = path if len(columns) == len(value) else _joined(path, next(iter(columns)))
            yield name, side_by_side(columns.items())


def _vectors(value: dict[str, Any]) -> dict[int, dict[str, list[Any]]]:
    """The entries that could be columns, by their length."""
    found: dict[int, dict[str, list[Any]]] = defaultdict(dict)
    for name, item in value.items():
        if _is_vector(item) or (name.casefold() == "order" and _is_list(item)):
            found[len(item)][name] = item
    return found


def _records(records: Sequence[dict[str, Any]]) -> Frame:
    header = list(dict.fromkeys(heading for record in records for heading in record))
    check_size("The table", len(records), len(header), len(records) * len(header))
    return Frame(header, [[record.get(heading) for heading in header] for record in records])


def _are_alike(items: Sequence[dict[str, Any]]) -> bool:
    """Whether mappings are the rows or columns of one table, and not a table each."""
    shared = all(2 * len(item.keys() & items[0].keys()) >= len(items[0]) for item in items)
    cells = [cell for item in items for cell in item.values()]
    return shared and any(map(_is_cell, cells)) and not any(map(_is_table, [*items, *cells]))


def _is_table(value: Any) -> bool:
    rows = value.get("orders") if isinstance(value, dict) else value
    return isinstance(value, Frame) or _all(_is_list, rows)


def _is_cell(value: Any) -> bool:
    return not isinstance(value, list | tuple | dict | Frame)


def _is_list(value: Any) -> bool:
    return isinstance(value, list | tuple)


def _is_mapping(value: Any) -> bool:
    return isinstance(value, dict)


def _is_vector(value: Any) -> bool:
    return _all(_is_cell, value)


def _all(test: Any, value: Any) -> bool:
    """Whether `value` is a list, not empty, whose items all pass."""
    return _is_list(value) and bool(value) and all(map(test, value))


def _joined(path: str, name: object) -> str:
    return f"{path}/{name}" if path else str(name)
