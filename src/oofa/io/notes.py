"""What the user is told about a reading: how it was made, and any reason to doubt it."""

import numpy as np

from oofa.criteria.strength import is_orthogonal_array
from oofa.io import headings
from oofa.io.cells import listing, name_rows
from oofa.io.detect import describe
from oofa.io.readings import Reading
from oofa.io.tables import TextTable
from oofa.orders import Ints, invert

_MEANINGS = {
    "orders": "orders (first added first)",
    "positions": "positions (the step of each component)",
    "pwo": "PWO signs (+1 puts the first of a pair first)",
}


def reading_notes(
    table: TextTable, controls: TextTable, reading: Reading, labelled: bool
) -> tuple[str, ...]:
    summary = (
        f"Read {len(table)} run{'s' * (len(table) > 1)} of {len(reading.names)} components from"
        f" {describe(table, reading.columns)} of {table.source}, as {_MEANINGS[reading.layout]}."
    )
    if reading.layout == "orders" and not labelled:
        summary += " If they give each component's step, use --positions."
    notes = [*table.notes, summary, *reading.notes, *control_notes(controls)]
    tied = reading.positions.max(axis=1) < (reading.positions > 0).sum(axis=1)
    if tied.any():
        lines = [line for line, has_tie in zip(table.lines, tied, strict=True) if has_tie]
        notes.append(f"Some components are added at the same moment in {name_rows(lines)}.")
    return tuple(notes)


def control_notes(controls: TextTable) -> list[str]:
    if not len(controls):
        return []
    where = f"{name_rows(controls.lines)} of {controls.source}"
    return [f"Set aside {where} as a control, with everything added at once."]


def doubts(table: TextTable, reading: Reading) -> tuple[str, ...]:
    """Other readings of the same numbers that would make an orthogonal array, if this does not."""
    steps, as_orders = reading.positions, reading.layout == "orders"
    if steps.min() < 1 or steps.max(axis=1).min() < steps.shape[1] or is_array(steps):
        return ()
    if is_array(invert(steps) + 1):
        other, advice = ("positions", "Use") if as_orders else ("orders", "Leave out")
        return (
            f"Read as {reading.layout}, {table.source} is not an orthogonal array, but read as"
            f" {other} it is. {advice} --positions if the rows hold {other}.",
        )
    if not any(table.header) and (np.diff(steps[0]) == 1).all() and is_array(steps[1:]):
        return (
            f"Row {table.lines[0]} of {table.source} is read as a run, but without it the design"
            " is an orthogonal array. If it is a header, write it as step1, step2, ...",
        )
    titles = [table.header[column] for column in reading.columns]
    if as_orders and len(titles) > 1 and all(t and not headings.numbered(t) for t in titles):
        return (
            f"The headings {listing(titles, 6)} may be the names of components. If each column"
            " gives a component's step, use --positions.",
        )
    return ()


def is_array(positions: Ints) -> bool:
    runs, components = positions.shape
    possible = runs % 6 == 0 and runs > components * (components - 1) // 2
    return possible and is_orthogonal_array(invert(positions))
