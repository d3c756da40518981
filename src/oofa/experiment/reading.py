"""Reading a design, with any shares and responses, from a user's file or table."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, Unpack

import numpy as np

from oofa.design import MAX_COMPONENTS, Design
from oofa.errors import InputError
from oofa.experiment.description import Experiment, warn_of_doubts
from oofa.experiment.forms import AnyDesign, FileOptions, described
from oofa.experiment.mixture_runs import (
    MixtureRuns,
    component_names,
    steps_of_present,
    whole_shares,
)
from oofa.experiment.record import recorded_columns, take_record, with_record
from oofa.io import cells, headings
from oofa.io.candidates import chosen, propose
from oofa.io.cells import check_names, key, listing
from oofa.io.choice import ReadRuns, choose, doubts, is_array, mixture_advice, reading_notes
from oofa.io.grid import MAX_ROWS
from oofa.io.long_format import gather, is_summary
from oofa.io.parts import Where, levels_of, one_arm, panels, rows_where
from oofa.io.readings import Reading, ReadOptions
from oofa.io.shares import component_of, is_mixture, share_columns
from oofa.io.tables import TextTable, read_table
from oofa.orders import Floats, Ints
from oofa.validation import spelt_out
from oofa.vocabulary import option

_MOST_STACKED = 50


class _Options(FileOptions, total=False):
    names: Sequence[str] | None
    exclude: Iterable[str]
    rules: Iterable[str]


_takes_options = spelt_out(_Options, {"transpose": False, "exclude": (), "rules": ()})


@_takes_options
def read_experiment(
    source: AnyDesign, *, ties: bool = True, partial: bool = False, **options: Unpack[_Options]
) -> Experiment:
    """Read the runs in a file or a pandas object, with the columns beside them.

    Parameters
    ----------
    source : path, pandas.DataFrame, pandas.Series, mapping or list of rows
        The path "-" is standard input. A Series or a mapping leads from orders to responses.
        An identifier, a design or a sheet is taken as it is.
    columns : str or sequence of str, optional
        The columns that hold the order, by heading or number from 1. By default they are found.
    positions : bool, optional
        Whether the numbers give each component's step or time, and not the component at each
        step. By default they do if the headings name the components.
    sheet : str, optional
        The name or number of a worksheet, or of one object in a file that holds several.
    transpose : bool
        Whether each column is a run.
    where : str, sequence of str or mapping, optional
        Read only some rows, such as those with "recipe=bread" or {"day": [1, 2]}.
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
    return read_runs(source, False, ties=ties, partial=partial, **options)


@_takes_options
def read_design(source: AnyDesign, **options: Unpack[_Options]) -> Design:
    """Read a design. Ties are refused, and a control or a doubt gives a `UserWarning`.

    Parameters
    ----------
    source, columns, positions, sheet, transpose, where, names, exclude, rules
        As in `read_experiment`.

    Returns
    -------
    Design

    Examples
    --------
    >>> read_design([["oil", "egg", "salt"], ["salt", "oil", "egg"]]).names
    ('egg', 'oil', 'salt')
    """
    experiment = read_runs(source, False, ties=False, **options)
    warn_of_doubts(experiment)
    return experiment.design


@_takes_options
def read_mixture(
    source: AnyDesign, *, shares: str | Sequence[str] | None = None, **options: Unpack[_Options]
) -> MixtureRuns:
    """Read the blend and the order of each run.

    Parameters
    ----------
    source, columns, positions, sheet, transpose, where, names, exclude, rules
        As in `read_experiment`.
    shares : str or sequence of str, optional
        The columns of fractions or percentages. By default they are those headed like
        "share of oil", "oil %" or "x1"; or else the neighbouring columns that sum to the whole.

    Returns
    -------
    MixtureRuns

    Examples
    --------
    >>> import pandas as pd
    >>> frame = pd.DataFrame({"oil": [20, 50], "egg": [80, 50], "order": ["egg>oil", "oil>egg"]})
    >>> read_mixture(frame).orders
    ((2, 1), (1, 2))
    """
    return MixtureRuns._of(read_runs(source, True, shares=shares, **options))


def read_runs(
    source: Any,
    mixture: bool | None,
    *,
    sheet: str | None = None,
    transpose: bool = False,
    where: Where = None,
    exclude: Iterable[str] = (),
    shares: str | Sequence[str] | None = None,
    **reading: Any,
) -> Experiment:
    """The runs in a table, with what it records. If `mixture` is None, shares are looked for."""
    if runs := described(source, mixture, reading.get("names"), where):
        return runs
    table = read_table(_headed(source), sheet, transpose=transpose)
    if reading.get("columns") is None and (stacked := panels(table)) and stacked[1]:
        table = stacked[0]
    table, fixed = rows_where(table, where)
    table, record = take_record(table)
    labelling = [table.title(c) for c in fixed if headings.stem(table.header[c]) != "step"]
    labelling = [] if reading.get("columns") else labelling
    reading["exclude"] = [*_listed(exclude), *recorded_columns(table, record), *labelling]
    if not (mixture or shares or (mixture is None and is_mixture(table))):
        experiment, spelt = _orders(table, **reading)
    else:
        try:
            experiment, spelt = _mixture(table, shares, **reading)
        except InputError as as_mixture:
            if mixture or shares:
                raise
            try:  # Columns beside an ordinary design may happen to sum to the whole.
                experiment, spelt = _orders(table, **reading)
            except InputError:
                raise as_mixture from None
    constant = [table.title(c) for c in fixed if len(table.levels(c) - {""}) == 1]
    others = tuple(title for title in experiment.columns if title not in constant)
    return with_record(replace(experiment, columns=others), record, spelt)


def _headed(source: Any) -> Any:
    """Rows of permutations get the headings of steps, so that none passes for a header."""
    with suppress(TypeError, ValueError):
        is_rows = isinstance(source, list | tuple | np.ndarray) and 0 < len(source) <= MAX_ROWS
        table = np.sort(np.array(source if is_rows else []))
        if table.ndim == 2 and (table == np.arange(1, table.shape[1] + 1)).all():
            return {"orders": [list(map(int, row)) for row in source]}
    return source


_Read = tuple[Experiment, tuple[str, ...]]  # with each component's name as the table has it


def _orders(
    table: TextTable,
    columns: str | Sequence[str] | None = None,
    positions: bool | None = None,
    names: Sequence[str] | None = None,
    exclude: Sequence[str] = (),
    rules: Iterable[str] = (),
    ties: bool = True,
    partial: bool = False,
) -> _Read:
    options = ReadOptions(
        positions, ties, partial, _listed(rules), _listed(() if names is None else names)
    )
    is_detected = columns is None and not partial
    excluded = table.indices(name for name in exclude if not is_summary(table, name))
    free = [column for column in range(len(table.header)) if column not in excluded]
    free = free if columns is None else table.listed(columns, excluded)
    if len(free) == len(table.header) and columns is not None and (stacked := panels(table, True)):
        return _orders(stacked[0], None, positions, names, exclude, rules, ties, partial)
    table = table if partial else one_arm(table, free, columns is not None)
    try:
        runs = _read(table, free, columns is not None, options)
    except InputError as error:
        _refuse_stack(table, free, columns is not None, options)
        hint = _transposition(table, 0, options) if is_detected else ""
        if is_detected and panels(table, True):
            whole = table.choice(range(len(table.header)))
            hint = f"If these are panels of one design, read them all with {whole}."
        raise InputError(" ".join([str(error), *table.grid.notes, hint]).strip()) from None
    if len(runs.controls) > 1:
        _refuse_stack(table, free, columns is not None, options)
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
    experiment = Experiment(
        names=reading.names,
        positions=reading.positions,
        layout="positions" if reading.layout == "times" else reading.layout,
        columns=tuple(kept.title(c) for c in others if kept.header[c] or any(kept.texts(c))),
        table=kept,
        controls=runs.controls,
        notes=reading_notes(
            replace(runs, reading=replace(runs.reading, notes=reading.notes)), options
        ),
        warnings=(
            *doubts(runs, free, positions is not None),
            *([mixture_advice(table)] if has_shares else []),
        ),
    )
    is_renamed = set(map(key, reading.names)) != set(map(key, runs.reading.names))
    return experiment, runs.reading.names if is_renamed else reading.names


def _mixture(
    table: TextTable,
    shares: str | Sequence[str] | None,
    *,
    names: Sequence[str] | None = None,
    exclude: Sequence[str] = (),
    **reading: Any,
) -> _Read:
    chosen = share_columns(table, shares, table.indices(exclude))
    titles = [table.title(column) for column in chosen]
    reading |= {"ties": False, "partial": True}
    experiment, _ = _orders(table, exclude=[*exclude, *titles], **reading)
    table = experiment.table
    blends, own = _blends(table, chosen), _names(table, chosen)
    labels, sequence = _renamed(own, names, table)
    listed = _matched(experiment, own, labels, sequence)
    blends = blends[:, sequence]
    notes = [*experiment.notes, f"Read the shares from {listing(titles)}."]
    if idle := [table.lines[row] for row in np.flatnonzero(((listed > 0) & (blends == 0)).any(1))]:
        notes.append(f"Ignored the step of a component with no share in {cells.name_rows(idle)}.")
    experiment = replace(
        experiment,
        names=labels,
        positions=steps_of_present(blends, listed, labels, table.place),
        shares=blends,
        columns=tuple(title for title in experiment.columns if title not in titles),
        notes=tuple(notes),
    )
    return experiment, tuple(own[column] for column in sequence)


def _listed(texts: Iterable[object]) -> tuple[str, ...]:
    return (texts,) if isinstance(texts, str) else tuple(map(str, texts))


def _read(table: TextTable, free: Sequence[int], is_chosen: bool, options: ReadOptions) -> ReadRuns:
    """Propose the columns, with a row for each run or else for each step, and choose.

    Beside whole orders, rows are taken for steps only if they give the same orders, as they do
    beside the column of sequences in a crossover trial.
    """
    proposed = propose(table, free)
    likely = [
        each for each in proposed if each.is_convincing or (each.share > 0.5 and each.size > 2)
    ]
    whole = max(likely, key=lambda each: each.weight, default=None)
    timed = {c for each in proposed if each.headed and each.columns[2:] for c in each.columns}
    untimed = [column for column in free if column not in timed]
    if not options.partial and whole is None and (long := gather(table, untimed)):
        return choose(long[0], [long[1]], options)
    if not options.partial and whole:
        with suppress(InputError):
            long = gather(table, free, whole.columns)
            if long and (runs := choose(long[0], [long[1], whole], options)).twins:
                return runs
    return choose(table, [chosen(table, free)] if is_chosen else proposed, options)


def _refuse_stack(
    table: TextTable, free: Sequence[int], is_chosen: bool, options: ReadOptions
) -> None:
    """Advise `where`, if the levels of some column are designs of different components."""
    for column in range(len(table.header)) if table.rows[3:] and not options.partial else ():
        groups = {k: rows for k, rows in levels_of(table, column).items() if k and len(rows) > 1}
        is_step = any(groups.keys() & table.levels(c) for c in free if c != column)
        is_step &= headings.stem(table.header[column] or "?") is not None
        if is_step or not 1 < len(groups) <= _MOST_STACKED:
            continue
        designs, others = {}, [c for c in free if c != column]
        with suppress(InputError):
            for rows in groups.values():
                runs = _read(table.take(rows), others, is_chosen, options)
                if runs.reading.is_varied:
                    designs[table.rows[rows[0]][column]] = runs.reading.names
            stocks = {key(level): frozenset(map(key, names)) for level, names in designs.items()}
            is_step = all(
                level in set().union(*stocks.values()) - stocks[level] for level in stocks
            )
            if len(set(stocks.values())) > 1 and not is_step:
                break
    else:
        return
    title = table.title(column)
    offers = [
        f"{option('where', [f'{title}={level}'])} ({listing(names, 6)})"
        for level, names in designs.items()
    ]
    raise InputError(
        f"{table.source} holds {len(designs)} experiments, which differ in their components."
        f" Choose one with {' or '.join(offers[:4])}{', and so on' if offers[4:] else ''}."
    )


def _transposition(table: TextTable, rival: int, options: ReadOptions) -> str:
    """Advice to transpose, if the columns make a design with more than `rival` entries."""
    area = len(table) * len(table.header)
    if table.transposed or len(table) > MAX_COMPONENTS + 10 or area <= rival:
        return ""
    try:
        grid = read_table(table, transpose=True)
        turned = choose(grid, [each for each in propose(grid) if each.share > 0.5], options)
    except InputError:
        return ""
    steps = turned.reading.positions
    if steps.size <= max(rival, area / 3) or len(steps) < 2:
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


def read_blends(
    source: AnyDesign,
    *,
    shares: str | Sequence[str] | None = None,
    sheet: str | None = None,
    transpose: bool = False,
    names: Sequence[str] | None = None,
) -> tuple[tuple[str, ...], Floats]:
    """The components of a list of blends, and a row of shares for each blend."""
    table = read_table(source, sheet, transpose=transpose)
    chosen = share_columns(table, shares, ())
    labels, sequence = _renamed(_names(table, chosen), names, table)
    return labels, _blends(table, chosen)[:, sequence]


def _blends(table: TextTable, columns: Sequence[int]) -> Floats:
    """An empty cell is no share; if that is a slip, the row does not sum to the whole."""
    if len(columns) < 2:
        raise InputError(f"{table.source}: a blend needs at least 2 columns of shares.")
    numbers = np.column_stack([table.numbers(column) for column in columns])
    return whole_shares(np.nan_to_num(numbers), table.place)


def _names(table: TextTable, columns: Sequence[int]) -> tuple[str, ...]:
    titles = [table.header[column] for column in columns]
    found = [component_of(title) or title for title in titles] if all(titles) else None
    return check_names(component_names(len(titles), found), len(titles))


def _renamed(
    own: Sequence[str], names: Sequence[str] | None, table: TextTable
) -> tuple[tuple[str, ...], list[int]]:
    """The names to use and the column of each: numbered components take `names` in turn."""
    keys = [key(name) for name in own]
    labels = None if names is None else check_names(names, len(own))
    if labels is not None and set(map(key, labels)) == set(keys):
        return labels, [keys.index(key(label)) for label in labels]
    if all(map(str.isdecimal, keys)):
        sequence = sorted(range(len(keys)), key=lambda column: int(keys[column]))
        return labels or tuple(keys[column] for column in sequence), sequence
    if labels is not None:
        raise InputError(
            f"The components in {table.source} are {listing(own)}, not {listing(labels)}."
        )
    return tuple(own), list(range(len(own)))


def _matched(
    experiment: Experiment, own: Sequence[str], labels: Sequence[str], sequence: Sequence[int]
) -> Ints:
    """The steps, with a column for each label. An order gives names, or else numbers."""
    by_name = {key(label): place for place, label in enumerate(labels)}
    by_heading = [
        {key(prefix + own[column]): place for place, column in enumerate(sequence)}
        for prefix in ("x", "")
    ]
    is_numbered = all(key(name).isdecimal() for name in own)
    by_number = [
        {str(base + (place if is_numbered else c)): place for place, c in enumerate(sequence)}
        for base in (1, 0)
    ]
    keys = [key(name) for name in experiment.names]
    known = max((by_name, *by_heading, *by_number), key=lambda each: len(each.keys() & set(keys)))
    steps = np.zeros((len(experiment.positions), len(labels)), dtype=np.int64)
    for name, column in zip(experiment.names, experiment.positions.T, strict=True):
        if key(name) not in known:
            raise experiment.table.fault(
                int(np.argmax(column > 0)),
                None,
                f"the order has the component {cells.quote(name)}, but the shares are those of"
                f" {listing(labels)}"
                + (f". Name them with {option('names')}" if is_numbered else ""),
            )
        steps[:, known[key(name)]] = column
    return steps
