"""Mixture files: the shares that stand beside the orders, and lists of blends."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import chain
from os import PathLike

import numpy as np

from oofa.errors import InputError
from oofa.experiment.mixture_runs import (
    MixtureRuns,
    component_names,
    steps_of_present,
    whole_shares,
)
from oofa.experiment.reading import Experiment, read_experiment
from oofa.io import cells
from oofa.io.cells import key, listing
from oofa.io.names import check_names
from oofa.io.shares import component_of, share_columns
from oofa.io.tables import Source, TextTable, read_table
from oofa.orders import Floats, Ints
from oofa.vocabulary import option


def read_mixture(
    source: Source,
    *,
    shares: str | Sequence[str] | None = None,
    columns: str | Sequence[str] | None = None,
    positions: bool = False,
    sheet: str | None = None,
    transpose: bool = False,
    names: Sequence[str] | None = None,
    exclude: Iterable[str] = (),
    rules: Iterable[str] = (),
) -> MixtureRuns:
    """Read the blend and the order of each run.

    Parameters
    ----------
    source : path or pandas.DataFrame
        A table with a row for each run.
    shares : str or sequence of str, optional
        The columns of fractions or percentages. By default they are those headed like
        "share of oil", "oil %" or "x1"; or else the neighbouring columns that sum to the whole.
    columns, positions, sheet, transpose, names, exclude, rules
        As in `read_experiment`.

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
    table = read_table(source, sheet, transpose=transpose)
    exclude = [exclude] if isinstance(exclude, str) else list(exclude)
    chosen = share_columns(table, shares, table.indices(exclude))
    titles = [table.title(column) for column in chosen]
    experiment = read_experiment(
        table,
        columns=columns,
        positions=positions,
        exclude=[*exclude, *titles],
        rules=rules,
        ties=False,
        partial=True,
    )
    table = experiment.table
    blends, own = _blends(table, chosen), _names(table, chosen)
    labels, sequence = _renamed(own, names, table)
    listed = _matched(experiment, own, labels, sequence)
    blends = blends[:, sequence]
    notes = [*experiment.notes, *(f"Warning: {doubt}" for doubt in experiment.warnings)]
    notes.append(f"Read the shares from {listing(titles)}.")
    if idle := [table.lines[row] for row in np.flatnonzero(((listed > 0) & (blends == 0)).any(1))]:
        notes.append(f"Ignored the step of a component with no share in {cells.name_rows(idle)}.")
    others = tuple(title for title in experiment.columns if title not in titles)
    return MixtureRuns(
        names=labels,
        shares=blends,
        positions=steps_of_present(blends, listed, labels, table.place),
        notes=tuple(notes),
        experiment=replace(experiment, columns=others),
    )


def as_runs(
    runs: MixtureRuns | Source, roles: Iterable[object] = (), rules: Iterable[str] = ()
) -> MixtureRuns:
    """Runs as they are, or read from a file or frame.

    `roles` are options such as the response. Columns that they name hold no shares or steps.
    """
    if isinstance(runs, MixtureRuns):
        return runs
    if not isinstance(runs, str | PathLike | TextTable) and not hasattr(runs, "columns"):
        raise InputError(
            f"Expected MixtureRuns, a file or a pandas frame, not a {type(runs).__name__}."
            " Use MixtureRuns.from_orders for shares and orders of your own."
        )
    listed = chain(*(role if isinstance(role, list | tuple) else [role] for role in roles))
    return read_mixture(
        runs, exclude=[each for each in listed if isinstance(each, str)], rules=rules
    )


def read_blends(
    source: Source,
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
