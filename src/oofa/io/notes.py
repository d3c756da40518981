"""What the user is told about a reading: how it was made, and any reason to doubt it."""

import numpy as np

from oofa.criteria.strength import is_orthogonal_array
from oofa.io import headings
from oofa.io.cells import (
    are_numerals,
    counting_base,
    is_missing,
    key,
    listing,
    name_rows,
)
from oofa.io.choice import ReadRuns
from oofa.io.text_table import control_notes, has_letters
from oofa.orders import Ints, invert
from oofa.vocabulary import counted, option

_MEANINGS = {
    "orders": "orders (first added first)",
    "positions": "positions (the step of each component)",
    "pwo": "PWO signs (+1 puts the first of a pair first)",
}


def reading_notes(runs: ReadRuns) -> tuple[str, ...]:
    table, reading, columns = runs.table, runs.reading, runs.candidate.columns
    summary = (
        f"Read {counted(len(table), 'run')} of {len(reading.names)} components from"
        f" {table.describe(columns)} of {table.source}, as {_MEANINGS[reading.layout]}."
    )
    if reading.layout == "orders" and _could_be_positions(runs):
        summary += f" If they give each component's step, use {option('positions', True)}."
    notes = [*table.notes, summary, *reading.notes]
    if runs.twins:
        places = " and in ".join(table.describe(twin.columns) for twin in runs.twins)
        notes.append(f"The same orders are in {places}.")
    notes += control_notes(runs.controls)
    tied = reading.positions.max(axis=1) < (reading.positions > 0).sum(axis=1)
    if tied.any():
        lines = [line for line, has_tie in zip(table.lines, tied, strict=True) if has_tie]
        notes.append(f"Some components are added at the same moment in {name_rows(lines)}.")
    return tuple(notes)


def _constant_doubts(runs: ReadRuns) -> tuple[str, ...]:
    """A constant beside step columns that nothing marks as such could be a fixed step."""
    table, columns = runs.table, runs.candidate.columns
    is_series = all(headings.numbered(table.header[column]) for column in columns)
    if runs.candidate.headed or is_series or len(columns) == 1 or runs.reading.layout != "orders":
        return ()
    are_numbers = are_numerals(runs.reading.names)
    near = range(max(min(columns) - 1, 0), min(max(columns) + 2, len(table.header)))
    return tuple(
        f"Column {table.title(column)} is the same in every run, so it is not taken for a step."
        f" If it is one, use {table.choice(sorted([*columns, column]))}."
        for column in near
        if column not in columns and len(table.levels(column)) == 1
        if has_letters(text := table.rows[0][column]) != are_numbers and not is_missing(text)
    )


def _could_be_positions(runs: ReadRuns) -> bool:
    is_counted = counting_base(map(key, runs.reading.names)) is not None
    return not runs.is_labelled and (is_counted or runs.reading.layout == "positions")


def doubts(runs: ReadRuns) -> tuple[str, ...]:
    """Other readings of the same numbers that would make an orthogonal array, if this does not."""
    if not _could_be_positions(runs):
        return _constant_doubts(runs)
    table, reading = runs.table, runs.reading
    steps, as_orders = reading.positions, reading.layout == "orders"
    if steps.min() < 1 or steps.max(axis=1).min() < steps.shape[1] or is_array(steps):
        return ()
    if is_array(invert(steps) + 1):
        other, advice = ("positions", "Use") if as_orders else ("orders", "Leave out")
        return (
            f"Read as {reading.layout}, {table.source} is not an orthogonal array, but read as"
            f" {other} it is. {advice} {option('positions', True)} if the rows hold {other}.",
        )
    if not any(table.header) and (np.diff(steps[0]) == 1).all() and is_array(steps[1:]):
        return (
            f"Row {table.lines[0]} of {table.source} is read as a run, but without it the design"
            " is an orthogonal array. If it is a header, write it as step1, step2, ...",
        )
    titles = [table.header[column] for column in runs.candidate.columns]
    if as_orders and len(titles) > 1 and all(t and not headings.numbered(t) for t in titles):
        return (
            f"The headings {listing(titles, 6)} may be the names of components. If each column"
            f" gives a component's step, use {option('positions', True)}.",
        )
    return ()


def is_array(positions: Ints) -> bool:
    runs, components = positions.shape
    possible = runs % 6 == 0 and runs > components * (components - 1) // 2
    return possible and is_orthogonal_array(invert(positions))
