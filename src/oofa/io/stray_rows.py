"""Rows that are not runs are set aside; a faulty run must never be set aside with them."""

import re
from collections.abc import Sequence
from dataclasses import replace

from oofa.errors import InputError
from oofa.io import cells
from oofa.io.cells import key, name_rows
from oofa.io.tables import TextTable

_SUMMARIES = {"total", "totals", "sum", "mean", "average"}


def without_remarks(table: TextTable, columns: set[int]) -> TextTable:
    """Set aside a total, or a row with one cell of words, below the last run."""

    def is_remark(row: Sequence[str]) -> bool:
        filled = [cell for cell in row if cell]
        if key(filled[0]).rstrip(":") in _SUMMARIES:
            return key(filled[0]) not in map(key, table.rows[0])
        in_steps = any(row[column] for column in columns)
        words = cells.number(filled[0]) is None and (not in_steps or " " in filled[0])
        known = key(filled[0]) in map(key, table.rows[0])
        return len(filled) == 1 and words and not known and (len(columns) > 1 or not in_steps)

    runs = len(table)
    while runs > 1 and is_remark(table.rows[runs - 1]):
        runs -= 1
    if runs == len(table):
        return table
    note = f"Skipped {name_rows(table.lines[runs:])} of {table.source}, below the runs."
    return replace(table.take(range(runs)), notes=(*table.notes, note))


def refuse_run_as_header(table: TextTable, columns: Sequence[int]) -> None:
    """A first row such as 1,2,3,x is a faulty run, although it passes for a header."""
    titles = [table.header[column] for column in columns]
    words = [title for title in titles if cells.number(title) is None]
    if 0 < len(words) < len(titles) / 2 and not table.grid.headed:
        line = max(line for line in table.grid.lines if line < table.lines[0])
        raise InputError(
            f"{table.source}, row {line}, column {columns[titles.index(words[0])] + 1}:"
            f" {cells.quote(words[0])} stands among numbers, so the row is neither a header"
            " nor a run."
        )


def refuse_run_as_remark(table: TextTable, columns: Sequence[int]) -> None:
    """A run typed with another separator fills one cell, so it passes for a title or a remark."""
    labels = {key(table.rows[0][column]) for column in columns}
    runs = set(table.lines)
    for line, row in zip(table.grid.lines, table.grid.rows, strict=True):
        if line not in runs and sum(map(bool, row)) == 1:
            text = "".join(row)
            parts = [key(part) for part in re.split(r"[\s,;>]+", text)]
            if len(parts) > 1 and labels.issuperset(parts):
                raise InputError(
                    f"{table.source}, row {line}: {cells.quote(text)} looks like a run, but it is"
                    " one cell. Separate its steps as the other rows do."
                )
