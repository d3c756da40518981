"""`RunSheet`, and its text or file in each format."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

import oofa.report
from oofa.design import Design, restricted
from oofa.experiment.description import Experiment, from_columns
from oofa.experiment.mixture_runs import whole_shares
from oofa.experiment.record import take_record, with_record
from oofa.io import headings
from oofa.io.formats import Value, format_of, plain_value, render
from oofa.orders import Ints
from oofa.restrictions import Restrictions
from oofa.results import Report, Result
from oofa.runtime.files import StrPath, write_atomically

Order = tuple[int, ...]


@dataclass(frozen=True)
class RunSheet(Result):
    """One row for each run, in the sequence in which to carry them out.

    Attributes
    ----------
    header, rows : tuple
        The table. An empty cell is None.
    names : tuple of str
        `names[i]` is the name of component i + 1.
    orders : tuple
        The components of each row, from first added to last.
    seed : int
        The seed of the randomisation.
    """

    header: tuple[str, ...]
    rows: tuple[tuple[Value, ...], ...] = field(repr=False)
    names: tuple[str, ...]
    orders: tuple[Order, ...] = field(repr=False)
    seed: int
    _restrictions: Restrictions | None = field(default=None, repr=False, compare=False)

    @property
    def design(self) -> Design:
        """The rows as a design. Every run must add every component."""
        return restricted(self.orders, self.names, self._restrictions)

    def write(self, path: StrPath, *, force: bool = False) -> None:
        """Save the sheet.

        Parameters
        ----------
        path : path
            It ends in .csv, .tsv, .xlsx, .json, .md, .tex or .txt, which decides the format.
        force : bool
            Replace the file if it exists.
        """
        write_sheet(self, path, force=force)

    def _experiment(self) -> Experiment:
        """The same as the reader makes of the sheet's file, without a search for the steps."""
        steps = {c for c, title in enumerate(self.header) if headings.is_sheet_step(title)}
        columns = dict(zip(self.header, zip(*self.rows, strict=True), strict=True))
        positions = positions_of(self.orders, len(self.names))
        experiment = from_columns("the run sheet", self.names, positions, columns)
        table, record = take_record(experiment.table)
        titles = [headings.share_heading(name) for name in self.names]
        if set(titles) <= set(columns):
            shares = whole_shares([*zip(*map(columns.__getitem__, titles), strict=True)], str)
            experiment = replace(experiment, shares=shares)
        others = [t for c, t in enumerate(table.header) if t and c not in steps and t not in titles]
        return with_record(replace(experiment, table=table, columns=tuple(others)), record)

    def _report(self) -> Report:
        cells = [["" if cell is None else str(cell) for cell in row] for row in self.rows]
        return [oofa.report.tables.Table("", self.header, cells, words=range(1, len(self.header)))]

    def _tables(self) -> dict[str, list[dict[str, Value]]]:
        return {"runs": [dict(zip(self.header, row, strict=True)) for row in self.rows]}

    def __str__(self) -> str:
        return render(self.header, self.rows)


def positions_of(orders: Sequence[Order], components: int) -> Ints:
    """Each component's step, from 1, in orders that may leave components out."""
    positions = np.zeros((len(orders), components), dtype=np.int64)
    for steps, order in zip(positions, orders, strict=True):
        steps[np.array(order, dtype=np.int64) - 1] = range(1, len(order) + 1)
    return positions


def render_sheet(
    sheet: RunSheet, format: str = "text", details: Mapping[str, Any] | None = None
) -> str:
    """A run sheet as text. In JSON it is an object, and `details` are further keys of it."""
    if format != "json":
        return render(sheet.header, sheet.rows, format)
    document = {
        **(details or {}),
        "names": sheet.names,
        "orders": sheet.orders,
        "seed": sheet.seed,
        "sheet": sheet._tables()["runs"],
    }
    return json.dumps(plain_value(document), allow_nan=False) + "\n"


def write_sheet(
    sheet: RunSheet,
    path: StrPath,
    *,
    force: bool = False,
    format: str | None = None,
    details: Mapping[str, Any] | None = None,
) -> None:
    """Write a run sheet in `format`, or else in the format that the extension names."""
    format = format or format_of(path)
    if format == "xlsx":
        from oofa.io.workbooks import workbook_bytes

        content = workbook_bytes(sheet.header, sheet.rows)
    else:
        text = render_sheet(sheet, format, details)
        # Without a byte-order mark, Excel reads UTF-8 in the local code page.
        marked = format in ("csv", "tsv") and not text.isascii()
        content = text.encode("utf-8-sig" if marked else "utf-8")
    write_atomically(path, content, force=force)
