"""Reading a design, or a design with its responses, from a user's file."""

import warnings
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

from oofa.design import MAX_COMPONENTS, Design
from oofa.errors import InputError
from oofa.io import cells
from oofa.io.candidates import chosen, propose
from oofa.io.cells import key, listing
from oofa.io.choice import ReadRuns, choose, mixture_advice
from oofa.io.long_format import gather, is_summary
from oofa.io.names import check_names
from oofa.io.notes import control_notes, doubts, is_array, reading_notes
from oofa.io.readings import Reading, ReadOptions
from oofa.io.shares import is_mixture
from oofa.io.tables import Source, TextTable, read_table
from oofa.orders import Bools, Floats, Ints
from oofa.results import Result
from oofa.vocabulary import option


@dataclass(frozen=True, eq=False)
class Experiment(Result):
    """The runs in a file, with the columns beside them. Controls are kept apart.

    Examples
    --------
    >>> experiment = read_experiment({"oil>egg": 4.0, "egg>oil": 6.5})
    >>> experiment.names, experiment.numbers("response").tolist()
    (('egg', 'oil'), [4.0, 6.5])
    """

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
        is_short = self.positions.max(axis=1) < len(self.names)
        if is_short.any():
            problem = "a design adds every component at its own step"
            raise self.table.fault(int(is_short.argmax()), None, problem)
        return Design.from_positions(self.positions, self.names)

    def numbers(self, column: str, *, required: bool = False) -> Floats:
        """A column's numbers. Text that is no number is an error that names its cell.

        Parameters
        ----------
        column : str
            A heading, or a column's number from 1.
        required : bool
            Whether an empty or NA cell is an error too.

        Returns
        -------
        numpy.ndarray
            A number for each run, with NaN for an empty or NA cell.
        """
        return self.table.numbers(column, required=required)

    def labels(self, column: str) -> list[str]:
        """A column's levels, such as blocks. An empty cell is an error.

        Parameters
        ----------
        column : str
            A heading, or a column's number from 1.

        Returns
        -------
        list of str
            A level for each run. Levels that differ only in case share their first spelling.
        """
        return self.table.labels(column)

    def _tables(self) -> dict[str, list[dict[str, Any]]]:
        """The runs with their orders in words, and the controls."""
        runs = [
            {"row": row, "order": self._order(steps)}
            for row, steps in zip(self.rows, self.positions.tolist(), strict=True)
        ]
        controls: list[dict[str, Any]] = [{"row": row} for row in self.controls.lines]
        for records, table in ((runs, self.table), (controls, self.controls)):
            for column in self.columns:
                for record, value in zip(records, _typed(table, column), strict=True):
                    record[f"{column} in file" if column in record else column] = value
        return {"runs": runs, "controls": controls} if controls else {"runs": runs}

    def _order(self, steps: list[int]) -> str:
        named = list(zip(self.names, steps, strict=True))
        moments = range(1, max(steps) + 1)
        return " > ".join(" = ".join(name for name, at in named if at == now) for now in moments)


def _typed(table: TextTable, column: str) -> Sequence[Any]:
    place = next(c for c in range(len(table.header)) if table.title(c) == column)
    try:
        return list(table.numbers(place).tolist())
    except InputError:
        return table.texts(place)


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
    """Read the runs in a file or a pandas object, with the columns beside them.

    Parameters
    ----------
    source : path, pandas.DataFrame, pandas.Series, mapping or list of rows
        The path "-" is standard input. A Series or a mapping leads from orders to responses.
    columns : str or sequence of str, optional
        The columns that hold the order, by heading or number from 1. By default they are found.
    positions : bool
        Whether the numbers give each component's step, and not the component at each step.
    sheet : str, optional
        The name or number of a worksheet, or of one object in a file that holds several.
    transpose : bool
        Whether each column is a run.
    names : sequence of str, optional
        Names for numbered components, from the lowest number; or a sequence for named ones.
    exclude : iterable of str
        Columns that do not hold the order.
    rules : iterable of str
        The rules that the runs obey, such as "a,b<c". They supply pairs that have no PWO column.
    ties : bool
        Whether components may be added at the same moment.
    partial : bool
        Whether a run may leave components out. A row of zeros is then a run, and not a control.

    Returns
    -------
    Experiment
        The components keep the labels that the file gives them.

    Examples
    --------
    >>> read_experiment([["order", "y"], ["2-0-1", 7.9], ["0-1-2", 4.0]]).design.named_orders()
    [['2', '0', '1'], ['0', '1', '2']]
    """
    table = read_table(source, sheet, transpose=transpose)
    exclude = _listed(exclude)
    options = ReadOptions(
        positions, ties, partial, _listed(rules), _listed(() if names is None else names)
    )
    is_detected = columns is None and not partial
    try:
        runs = _read(table, columns, exclude, options)
    except InputError as error:
        hint = _transposition(table, 0, options) if is_detected else ""
        raise InputError(" ".join([str(error), *table.grid.notes, hint]).strip()) from None
    is_detected &= not runs.candidate.headed
    if is_detected and (hint := _transposition(table, runs.reading.positions.size, options)):
        choice = table.choice(runs.candidate.columns)
        raise InputError(f"{table.source}: {hint} To read its rows, give {choice}.")
    reading = _named(runs.reading, table, names)
    reading.positions.flags.writeable = False
    kept = runs.table
    taken = {column for each in (runs.candidate, *runs.twins) for column in each.columns}
    others = [c for c in range(len(kept.header)) if c not in taken]
    has_shares = not partial and is_mixture(table)
    return Experiment(
        names=reading.names,
        positions=reading.positions,
        layout=reading.layout,
        columns=tuple(kept.title(c) for c in others if kept.header[c] or any(kept.texts(c))),
        table=kept,
        controls=runs.controls,
        notes=reading_notes(replace(runs, reading=replace(runs.reading, notes=reading.notes))),
        warnings=(*doubts(runs), *([mixture_advice(table)] if has_shares else [])),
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
    """Read a design. Ties are refused, and a control or a doubt gives a `UserWarning`.

    Parameters
    ----------
    source, columns, positions, sheet, transpose, names, exclude, rules
        As in `read_experiment`.

    Returns
    -------
    Design

    Examples
    --------
    >>> read_design([["oil", "egg", "salt"], ["salt", "oil", "egg"]]).names
    ('egg', 'oil', 'salt')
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


def _listed(texts: Iterable[object]) -> tuple[str, ...]:
    return (texts,) if isinstance(texts, str) else tuple(map(str, texts))


def _read(
    table: TextTable,
    columns: str | Sequence[str] | None,
    exclude: Sequence[str],
    options: ReadOptions,
) -> ReadRuns:
    """Propose the columns, with a row for each run or else for each step, and choose.

    Beside whole orders, rows are taken for steps only if they give the same orders, as they do
    beside the column of sequences in a crossover trial.
    """
    excluded = table.indices(name for name in exclude if not is_summary(table, name))
    free = [column for column in range(len(table.header)) if column not in excluded]
    free = free if columns is None else table.listed(columns, excluded)
    proposed = propose(table, free)
    likely = [
        each for each in proposed if each.is_convincing or (each.share > 0.5 and each.size > 2)
    ]
    whole = max(likely, key=lambda each: each.weight, default=None)
    if not options.partial and whole is None and (long := gather(table, free)):
        return choose(long[0], [long[1]], options)
    if not options.partial and whole:
        with suppress(InputError):
            long = gather(table, free, whole.columns)
            if long and (runs := choose(long[0], [long[1], whole], options)).twins:
                return runs
    return choose(table, proposed if columns is None else [chosen(table, free)], options)


def _transposition(table: TextTable, rival: int, options: ReadOptions) -> str:
    """Advice to transpose, if the columns make a design with more than `rival` entries."""
    area = len(table) * len(table.header)
    if table.transposed or len(table) > MAX_COMPONENTS + 10 or area <= rival:
        return ""
    try:
        turned = _read(read_table(table, transpose=True), None, (), options)
    except InputError:
        return ""
    steps = turned.reading.positions
    if steps.size <= max(rival, area / 3) or len(steps) < 2 or turned.table.gathered:
        return ""
    kind = "an orthogonal array" if is_array(steps) else "a design"
    return (
        f"The table looks transposed: its columns are {kind} of {len(steps)} runs and"
        f" {turned.size} components. Use {option('transpose', True)} to read it so."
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
    if not cells.are_numerals(keys) and not lettered:
        raise InputError(
            f"The components in {table.source} are {listing(reading.names)}, not {listing(labels)}."
        )
    if cells.counting_base(keys) == 1:
        return replace(reading, names=labels)
    renamed = [f"{old} is {new}" for old, new in zip(reading.names, labels, strict=True)]
    note = f"Named the components in turn: {listing(renamed)}."
    return replace(reading, names=labels, notes=(*reading.notes, note))
