"""Mixture files: the shares that stand beside the orders, lists of blends, and run sheets."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import combinations
from typing import TYPE_CHECKING

import numpy as np

from oofa.errors import InputError
from oofa.io import cells, headings
from oofa.io.cells import key, listing
from oofa.io.experiment import Experiment, listed_columns, read_experiment
from oofa.io.tables import Source, Table, read_table
from oofa.mixture.runs import MixtureRuns, component_names, steps_of_present, whole_shares
from oofa.orders import Floats, Ints
from oofa.report.sheets import RunSheet, check_names, run_sheet

if TYPE_CHECKING:
    from oofa.mixture.designs import MixtureDesign

_SHARE_WORD = r"(?:share|proportion|fraction|percent(?:age)?|pct|%)"
_SHARE_HEADINGS = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        rf"{_SHARE_WORD}[ ._]of[ ._](.+)",
        rf"{_SHARE_WORD}[ ._]+(.+)",
        rf"(.+?)[ ._]*[ ._(\[]{_SHARE_WORD}[)\]]?",
        r"(.+?)%",
        r"x[ ._]?([0-9]{1,2})",
    )
]
_MOST_COLUMNS, _MOST_ROWS = 60, 0.7
_WORST_MISS, _ROUNDING = 0.045, 0.002
_ADVICE = "Choose the columns of shares with --shares."


def mixture_sheet(
    design: "MixtureDesign",
    *,
    seed: int = 0,
    replicates: int = 1,
    layout: str = "orders",
    shuffle_runs: bool = True,
) -> RunSheet:
    """A randomised run sheet with a column for each share, and an empty `response` column."""
    shares = {
        f"share of {name}": [float(f"{share:.10g}") for share in column]
        for name, column in zip(design.names, design.shares.T, strict=True)
    }
    for factor in shares.keys() & design.factors.keys():
        raise InputError(f"The factor '{factor}' needs a name that is not already in use.")
    return run_sheet(
        design.orders,
        names=design.names,
        seed=seed,
        replicates=replicates,
        extra={**design.factors, **shares},
        layout=layout,
        shuffle_runs=shuffle_runs,
        shuffle_names=False,
    )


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
) -> MixtureRuns:
    """Read the blend and the order of each run, with the options of `read_experiment`.

    `shares` are the columns of fractions or percentages. By default they are those headed like
    "share of oil", "oil %" or "x1"; or else the neighbouring columns that sum to the whole.
    """
    table = read_table(source, sheet, transpose=transpose)
    exclude = [exclude] if isinstance(exclude, str) else list(exclude)
    chosen = _share_columns(table, shares, table.indices(exclude))
    titles = [table.title(column) for column in chosen]
    experiment = read_experiment(
        table,
        columns=columns,
        positions=positions,
        exclude=[*exclude, *titles],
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
    chosen = _share_columns(table, shares, ())
    labels, sequence = _renamed(_names(table, chosen), names, table)
    return labels, _blends(table, chosen)[:, sequence]


def _share_columns(
    table: Table, shares: str | Sequence[str] | None, excluded: Sequence[int]
) -> list[int]:
    if shares is None:
        return _detected(table, [c for c in range(len(table.header)) if c not in excluded])
    return listed_columns(table, shares, excluded)


def _detected(table: Table, free: Sequence[int]) -> list[int]:
    """Headings decide, unless other columns fit the whole better: "yield %" is no share."""
    said = [c for c in free if cells.fold(table.header[c]).startswith("share of ")]
    if len(said) > 1:
        return said
    numeric = [c for c in free if table.is_numeric(c) and not headings.is_familiar(table.header[c])]
    values = {c: _rough_numbers(table, c) for c in numeric[:_MOST_COLUMNS]}
    headed = tuple(c for c in values if _component_of(table.header[c]))
    usable = tuple(c for c in values if values[c].any() and np.mean(values[c] >= 0) > _MOST_ROWS)
    windows = [usable[start:stop] for start, stop in combinations(range(len(usable) + 1), 2)]
    misses = {
        each: _miss(np.sum([values[c] for c in each], axis=0))
        for each in (headed, *windows)
        if len(each) > 1
    }
    least = min(misses.values(), default=np.inf)
    best = [each for each, miss in misses.items() if miss <= min(least + 1e-9, _WORST_MISS)]
    if len(headed) > 1 and (not best or misses[headed] <= least + _ROUNDING):
        return list(headed)
    if len(best) > 1:
        sets = " or ".join(listing([table.title(c) for c in each]) for each in best[:4])
        raise InputError(f"{table.source}: the shares could be in {sets}. {_ADVICE}")
    if not best:
        raise InputError(f"{table.source}: no columns sum to 1 or to 100 in each row. {_ADVICE}")
    return list(best[0])


def _rough_numbers(table: Table, column: int) -> Floats:
    """Good enough to find the columns; reading them names any cell that is wrong."""
    return np.array([cells.number(text.rstrip("% ")) or 0.0 for text in table.texts(column)])


def _miss(totals: Floats) -> float:
    """How far the rows are from the whole, on average. A few faulty rows count for little."""
    return min(float(abs(totals / whole - 1).clip(max=0.1).mean()) for whole in (1, 100))


def _component_of(heading: str) -> str | None:
    matches = (pattern.fullmatch(heading) for pattern in _SHARE_HEADINGS)
    return next((match[1] for match in matches if match), None)


def _blends(table: Table, columns: Sequence[int]) -> Floats:
    """An empty cell is no share; if that is a slip, the row does not sum to the whole."""
    if len(columns) < 2:
        raise InputError(f"{table.source}: a blend needs at least 2 columns of shares.")
    numbers = np.column_stack([table.numbers(column) for column in columns])
    return whole_shares(np.nan_to_num(numbers), table.place)


def _names(table: Table, columns: Sequence[int]) -> tuple[str, ...]:
    titles = [table.header[column] for column in columns]
    found = [_component_of(title) or title for title in titles] if all(titles) else None
    return check_names(component_names(len(titles), found), len(titles))


def _renamed(
    own: Sequence[str], names: Sequence[str] | None, table: Table
) -> tuple[tuple[str, ...], list[int]]:
    """The names to use and the column of each: numbered components take `names` in turn."""
    keys = [key(name) for name in own]
    labels = None if names is None else check_names(names, len(own))
    if labels is not None and set(map(key, labels)) == set(keys):
        return labels, [keys.index(key(label)) for label in labels]
    if cells.counting_base(keys) is not None:
        sequence = sorted(range(len(keys)), key=lambda column: int(keys[column]))
        return labels or component_names(len(own), None), sequence
    if labels is not None:
        raise InputError(
            f"The components in {table.source} are {listing(own)}, not {listing(labels)}."
        )
    return tuple(own), list(range(len(own)))


def _matched(
    experiment: Experiment, own: Sequence[str], labels: Sequence[str], sequence: Sequence[int]
) -> Ints:
    """The steps, with a column for each label. An order gives names, or else numbers from 1."""
    by_name = {key(label): place for place, label in enumerate(labels)}
    by_heading = {key(f"x{own[column]}"): place for place, column in enumerate(sequence)}
    is_numbered = cells.counting_base([key(name) for name in own]) is not None
    by_number = {
        str(1 + (place if is_numbered else column)): place for place, column in enumerate(sequence)
    }
    keys = [key(name) for name in experiment.names]
    known = max((by_name, by_heading, by_number), key=lambda each: len(each.keys() & set(keys)))
    steps = np.zeros((len(experiment.positions), len(labels)), dtype=np.int64)
    for name, column in zip(experiment.names, experiment.positions.T, strict=True):
        if key(name) not in known:
            raise experiment.table.fault(
                int(np.argmax(column > 0)),
                None,
                f"the order has the component {cells.quote(name)}, but the shares are those of"
                f" {listing(labels)}" + (". Name them with --names" if is_numbered else ""),
            )
        steps[:, known[key(name)]] = column
    return steps
