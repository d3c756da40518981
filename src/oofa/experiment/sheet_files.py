"""`RunSheet`, and its text or file in each format."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

import oofa.report
from oofa.design import Design, restricted
from oofa.experiment.description import Experiment, from_columns
from oofa.experiment.mixture_runs import whole_shares
from oofa.experiment.record import take_record, with_record
from oofa.io import headings
from oofa.io.formats import (
    Value,
    format_of,
    plain_value,
    render,
    render_panels,
    table_bytes,
)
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
    id : str or None
        The identifier, if this is a plain array.
    """

    header: tuple[str, ...]
    rows: tuple[tuple[Value, ...], ...] = field(repr=False)
    names: tuple[str, ...]
    orders: tuple[Order, ...] = field(repr=False)
    seed: int
    _restrictions: Restrictions | None = field(default=None, repr=False, compare=False)
    id: str | None = field(default=None, kw_only=True)

    @property
    def design(self) -> Design:
        """The rows as a design. Every run must add every component."""
        return restricted(self.orders, self.names, self._restrictions)

    def write(self, path: StrPath, *, force: bool = False) -> None:
        """Save the sheet.

        Parameters
        ----------
        path : path
            Its ending decides the format: .csv, .tsv, .xlsx, .rds, .rda, .json, .md, .tex or .txt.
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
        title, words = f"Array {self.id}" if self.id else "", range(1, len(self.header))
        return [oofa.report.tables.Table(title, self.header, cells, words=words)]

    def _tables(self) -> dict[str, list[dict[str, Value]]]:
        return {"runs": [dict(zip(self.header, row, strict=True)) for row in self.rows]}

    def __str__(self) -> str:
        return render_sheet(self)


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
    if sheet.id and format in ("markdown", "latex"):
        return render_panels(*_compact(sheet), format, f"Array {sheet.id}")
    if format != "json":
        title = f"Array {sheet.id}\n\n" if sheet.id and format == "text" else ""
        return title + render(sheet.header, sheet.rows, format)
    document = {
        **(details or {}),
        **({"id": sheet.id} if sheet.id else {}),
        "names": sheet.names,
        "orders": sheet.orders,
        **({} if sheet.id else {"seed": sheet.seed}),
        "sheet": sheet._tables()["runs"],
    }
    return json.dumps(plain_value(document), allow_nan=False) + "\n"


def _compact(sheet: RunSheet) -> tuple[Sequence[str], Sequence[Sequence[Value]]]:
    """Numbers and letters make one cell of each order, as in print. Names keep their columns."""
    are_short = all(len(name) <= 2 and name.isascii() and name.isalnum() for name in sheet.names)
    if not are_short or any(headings.stem(title) != "step" for title in sheet.header[1:]):
        return sheet.header, sheet.rows
    return (headings.RUN, "order"), [(run, " ".join(map(str, steps))) for run, *steps in sheet.rows]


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
    if format in ("text", "json", "markdown", "latex"):
        content = render_sheet(sheet, format, details).encode()
    else:
        content = table_bytes(sheet.header, sheet.rows, format, Path(path).stem, sheet.id)
    write_atomically(path, content, force=force)
