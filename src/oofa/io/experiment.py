"""Reading a design, or a design with its responses, from a user's file."""

import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from oofa.design import MAX_COMPONENTS, Design
from oofa.errors import InputError
from oofa.io import cells
from oofa.io.cells import key, listing
from oofa.io.detect import Candidate, candidates, could_be_components, describe, layout_of
from oofa.io.names import check_names
from oofa.io.notes import control_notes, doubts, is_array, reading_notes
from oofa.io.readings import Allowed, Reading, only_controls, read_orders, read_positions, read_pwo
from oofa.io.stray_rows import refuse_run_as_header, refuse_run_as_remark, without_remarks
from oofa.io.tables import Source, TextTable, read_table
from oofa.orders import Bools, Floats, Ints

_READERS = {"orders": read_orders, "positions": read_positions, "pwo": read_pwo}


@dataclass(frozen=True, eq=False)
class Experiment:
    """The runs in a file, with the columns beside them. Controls are kept apart."""

    names: tuple[str, ...]
    positions: Ints = field(repr=False)
    """N x m: each component's step, from 1. Equal steps are ties, and 0 means absent."""
    layout: str
    """How the file gives the runs: "orders", "positions" or "pwo"."""
    columns: tuple[str, ...]
    """The headings of the other columns; a column without one goes by its number."""
    table: TextTable = field(repr=False)
    controls: TextTable = field(repr=False)
    notes: tuple[str, ...] = field(repr=False)
    """How the file was read."""
    warnings: tuple[str, ...] = field(repr=False)
    """Reasons to doubt that reading."""

    @property
    def rows(self) -> tuple[int, ...]:
        """Each run's row number in the file."""
        return self.table.lines

    @property
    def present(self) -> Bools:
        """N x m: whether each run adds each component."""
        return self.positions > 0

    @property
    def design(self) -> Design:
        """The runs as a design, if each adds every component at a step of its own."""
        for row in np.flatnonzero(self.positions.max(axis=1) < len(self.names))[:1]:
            raise self.table.fault(row, None, "a design adds every component at its own step")
        return Design.from_positions(self.positions, self.names)

    def numbers(self, column: str, *, required: bool = False) -> Floats:
        """A column's numbers; NaN where a cell is empty or NA. Other text names its cell."""
        return self.table.numbers(column, required=required)

    def labels(self, column: str) -> list[str]:
        """A column's levels, such as blocks. An empty cell is an error."""
        return self.table.labels(column)


def read_experiment(
    source: Source,
    *,
    columns: str | Sequence[str] | None = None,
    positions: bool = False,
    sheet: str | None = None,
    transpose: bool = False,
    names: Sequence[str] | None = None,
    exclude: Iterable[str] = (),
    rules: Iterable[str] = (),
    ties: bool = True,
    partial: bool = False,
) -> Experiment:
    """Read the runs in a file ("-" is standard input) or a pandas DataFrame.

    `columns` are those that hold the order, by heading or number from 1; by default they are
    found, among all but those in `exclude`. `positions` says that they hold each component's step,
    and `transpose` that each column is a run. `names` names numbered components, or puts named ones
    in sequence. `ties` allows components to be added at the same moment. `partial` allows a run to
    leave components out; a row of zeros is then a run with no order, and not a control.
    """
    table = read_table(source, sheet, transpose=transpose)
    exclude = [exclude] if isinstance(exclude, str) else list(exclude)
    allowed = Allowed(ties, partial)
    detected = columns is None and not partial
    try:
        kept, reading, found = _read(table, columns, positions, exclude, allowed)
    except InputError as error:
        hint = _transposition(table, 0, positions, allowed) if detected else ""
        raise InputError(" ".join([str(error), *table.grid.notes, hint]).strip()) from None
    detected &= not found.headed
    if detected and (hint := _transposition(table, reading.positions.size, positions, allowed)):
        raise InputError(f"{table.source}: {hint} To read its rows, give --columns.")
    table = kept
    numbered = all(cells.number(name) is not None for name in reading.names)
    labelled = found.layout is not None or (reading.layout == "orders" and not numbered)
    reading = _named(reading, table, names)
    control = np.zeros(len(table), dtype=bool) if partial else reading.positions.max(axis=1) <= 1
    if control.all():
        raise only_controls(table)
    controls = table.take(np.flatnonzero(control).tolist())
    table = table.take(np.flatnonzero(~control).tolist())
    reading = replace(reading, positions=reading.positions[~control])
    reading.positions.flags.writeable = False
    others = [c for c in range(len(table.header)) if c not in reading.columns]
    return Experiment(
        names=reading.names,
        positions=reading.positions,
        layout=reading.layout,
        columns=tuple(table.title(c) for c in others if table.header[c] or any(table.texts(c))),
        table=table,
        controls=controls,
        notes=reading_notes(table, controls, reading, labelled),
        warnings=() if labelled else doubts(table, reading),
    )


def read_design(
    source: Source,
    *,
    columns: str | Sequence[str] | None = None,
    positions: bool = False,
    sheet: str | None = None,
    transpose: bool = False,
    names: Sequence[str] | None = None,
    exclude: Iterable[str] = (),
    rules: Iterable[str] = (),
) -> Design:
    """Read a design, with the options of `read_experiment`. Ties are refused.

    A control that is set aside, or a doubt about the reading, gives a `UserWarning`.
    """
    experiment = read_experiment(
        source,
        columns=columns,
        positions=positions,
        sheet=sheet,
        transpose=transpose,
        names=names,
        exclude=exclude,
        rules=rules,
        ties=False,
    )
    for message in (*control_notes(experiment.controls), *experiment.warnings):
        warnings.warn(message, stacklevel=2)
    return experiment.design


def _read(
    table: TextTable,
    columns: str | Sequence[str] | None,
    positions: bool,
    exclude: Sequence[str],
    allowed: Allowed,
) -> tuple[TextTable, Reading, Candidate]:
    """The table without its remarks, its reading, and the columns that were read."""
    excluded = table.indices(map(str, exclude))
    found = candidates(table, excluded) if columns is None else [_chosen(table, columns, excluded)]
    if not found:
        raise InputError(f"{table.source}: no columns hold an order. Choose them with --columns.")
    if not allowed.partial:  # There, a lone word can be a run of one component.
        table = without_remarks(table, {column for each in found for column in each.columns})
    if len(found) == 1:
        reading = _read_candidate(table, found[0], positions, allowed)
    else:
        reading = _agreed_reading(table, found, positions, allowed)
    return table, reading, found[0]


def _chosen(table: TextTable, columns: str | Sequence[str], excluded: Sequence[int]) -> Candidate:
    chosen = table.listed(columns, excluded)
    return Candidate(tuple(chosen), layout_of(table, chosen))


listed_columns = TextTable.listed


def _read_candidate(
    table: TextTable, found: Candidate, positions: bool, allowed: Allowed
) -> Reading:
    layout = found.layout or ("positions" if positions else "orders")
    refuse_run_as_header(table, found.columns)
    refuse_run_as_remark(table, found.columns)
    if not found.guessed:
        return _READERS[layout](table, found.columns, allowed)
    advice = "If the steps are other columns, choose them with --columns."
    unclear = InputError(f"{table.source}: cannot tell which columns hold the order. {advice}")
    if allowed.partial:  # Almost any cells would pass for orders that may leave components out.
        raise unclear
    try:
        reading = _READERS[layout](table, found.columns, allowed)
    except InputError as error:
        taken = describe(table, found.columns)
        raise InputError(f"{error} The order was sought in {taken}. {advice}") from None
    keys = [key(name) for name in reading.names]
    if not could_be_components(keys) or (len(table) < 2 and cells.counting_base(keys) is None):
        raise unclear
    return reading


def _agreed_reading(
    table: TextTable, found: Sequence[Candidate], positions: bool, allowed: Allowed
) -> Reading:
    """The same runs in two layouts, such as steps and PWO columns, are one design, not two."""
    sets = " or ".join(describe(table, candidate.columns) for candidate in found[:4])
    ask = f"{table.source}: the order could be in {sets}. Choose with --columns."
    try:
        first, *others = (_read_candidate(table, each, positions, allowed) for each in found)
    except InputError as error:
        raise InputError(f"{ask} {error}") from None
    for other in others:
        alike = other.layout == first.layout and len(other.columns) == len(first.columns)
        if alike or not _same_runs(first, other):
            raise InputError(ask)
    return replace(first, notes=())


def _same_runs(first: Reading, second: Reading) -> bool:
    keys = [list(map(key, reading.names)) for reading in (first, second)]
    if len(keys[0]) != len(keys[1]):
        return False
    same_names = set(keys[0]) == set(keys[1])
    steps = second.positions[:, list(map(keys[1].index, keys[0])) if same_names else slice(None)]
    ordered = first.positions.max(axis=1) > 1  # PWO signs cannot show a lone component.
    return (
        np.array_equal(first.positions[ordered], steps[ordered])
        and steps[~ordered].max(initial=0) <= 1
    )


def _transposition(table: TextTable, rival: int, positions: bool, allowed: Allowed) -> str:
    """Advice to transpose, if the columns make a design with more than `rival` entries."""
    if (
        table.transposed
        or len(table) > MAX_COMPONENTS + 10
        or len(table) * len(table.header) <= rival
    ):
        return ""
    try:
        turned, reading, _ = _read(read_table(table, transpose=True), None, positions, (), allowed)
    except InputError:
        return ""
    if reading.positions.size <= max(rival, len(table) * len(table.header) / 3) or len(turned) < 2:
        return ""
    kind = "an orthogonal array" if is_array(reading.positions) else "a design"
    return (
        f"The table looks transposed: its columns are {kind} of {len(turned)} runs and"
        f" {len(reading.names)} components. Use --transpose to read it so."
    )


def _named(reading: Reading, table: TextTable, names: Sequence[str] | None) -> Reading:
    """Numbered components take the names in turn; named ones are put in the names' sequence."""
    keys = [key(name) for name in reading.names]
    if names is None:
        listed = table.grid.names
        numbered = cells.counting_base(keys) is not None and len(listed) == len(keys)
        if not (numbered or sorted(map(key, listed)) == sorted(keys)):
            return reading
        names = listed
    labels = check_names(names, len(keys))
    if set(map(key, labels)) == set(keys):
        sequence = [keys.index(key(label)) for label in labels]
        return replace(reading, names=labels, positions=reading.positions[:, sequence])
    lettered = keys == [chr(ord("a") + place) for place in range(len(keys))]
    if cells.counting_base(keys) is None and not lettered:
        raise InputError(
            f"The components in {table.source} are {listing(reading.names)}, not {listing(labels)}."
        )
    return replace(reading, names=labels)
