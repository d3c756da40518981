"""What every result can do: print itself, display in a notebook and give its tables as frames.

Results are plain data and their wording lives in `oofa.report`, a layer above them. They import
that package alone, which loads one of its modules only when a result is shown.
"""

from collections.abc import Iterable, Mapping
from dataclasses import fields, is_dataclass
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar

import oofa.report
from oofa.errors import unknown_name

if TYPE_CHECKING:
    import pandas as pd

Row = TypeVar("Row")
Report: TypeAlias = "list[oofa.report.tables.Part]"
"""Paragraphs and tables, which can be set as text or as HTML."""


class Result:
    """The base of every public result.

    A subclass returns its wording from `_report`, and its tables, as numbers, from `_tables`.
    """

    def _report(self) -> Report:
        return oofa.report.tables.plain_parts(self)

    def _tables(self) -> Mapping[str, Iterable[Any]]:
        """Each table's rows, the main table first. A row is a dataclass, named tuple or dict."""
        return {"result": [self]}

    def to_frame(self, table: str | None = None) -> "pd.DataFrame":
        """One table of this result, unrounded.

        Parameters
        ----------
        table : str, optional
            A key of `to_frames()`. By default, the main table.

        Returns
        -------
        pandas.DataFrame
        """
        tables = self._tables()
        name = next(iter(tables)) if table is None else table
        if name not in tables:
            raise unknown_name("table", name, tables)
        return _frame(tables[name])

    def to_frames(self) -> "dict[str, pd.DataFrame]":
        """Every table of this result, unrounded.

        Returns
        -------
        dict of str to pandas.DataFrame
            The main table comes first.
        """
        return {name: _frame(rows) for name, rows in self._tables().items()}

    def __str__(self) -> str:
        return oofa.report.tables.as_text(self._report()).rstrip("\n")

    def _repr_html_(self) -> str:
        return oofa.report.tables.as_html(self._report())


class ResultList(Result, list[Row]):
    """A list of rows that displays as a table."""

    def _tables(self) -> Mapping[str, Iterable[Any]]:
        return {"rows": self}


def record(row: Any) -> dict[str, Any]:
    """A row's public fields by name. A field that is itself a record gives a column for each of
    its own, as `order_test_p_value`."""
    flat: dict[str, Any] = {}
    for name, value in _fields(row).items():
        if _is_record(value):
            flat |= {f"{name}_{inner}": item for inner, item in record(value).items()}
        else:
            flat[name] = value
    return flat


def _is_record(value: Any) -> bool:
    return is_dataclass(value) or hasattr(value, "_asdict")


def _fields(row: Any) -> Mapping[str, Any]:
    """Fields left out of a dataclass's `repr` are too large for a cell, and are left out here."""
    if is_dataclass(row):
        shown = [each.name for each in fields(row) if each.repr and each.name[0] != "_"]
        return {name: getattr(row, name) for name in shown}
    return dict(row._asdict() if _is_record(row) else row)


def _frame(rows: Iterable[Any]) -> "pd.DataFrame":
    import pandas as pd

    return pd.DataFrame([record(row) for row in rows])
