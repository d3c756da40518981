"""A table with one row for each step, gathered into one with a row for each run."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations, groupby, product
from statistics import fmean

import numpy as np

from oofa.design import MAX_COMPONENTS
from oofa.io import cells, headings
from oofa.io.candidates import Candidate
from oofa.io.cells import is_missing, key, number, quote
from oofa.io.grid import SAMPLE
from oofa.io.stray_rows import without_sections
from oofa.io.text_table import TextTable
from oofa.orders import Ints

_MOST_COLUMNS, _MOST_PAIRED = 40, 8
_MOSTLY = 0.75  # The share of rows that must fit. The others are reported as faults.


@dataclass(frozen=True, eq=False)
class _Roles:
    """One way to read the columns."""

    run: tuple[int, ...]  # Empty where a run ends when the steps start again.
    step: int | None  # None where the rows stand in the order of addition.
    component: int
    groups: Ints  # The run of each row.
    fit: float  # The share of rows whose component is new to their run.


def gather(
    table: TextTable, free: Sequence[int] | None = None, beside: Sequence[int] = ()
) -> tuple[TextTable, Candidate] | None:
    """The runs and their step columns, if two of the `free` columns give steps and components.

    The columns `beside` them hold whole orders, and take no role.
    """
    table = without_sections(table)
    columns = [c for c in range(min(len(table.header), _MOST_COLUMNS)) if c not in beside]
    codes = {column: _codes(table.texts(column)) for column in columns}
    usable = [column for column in columns if free is None or column in free]
    few = [c for c in usable if _is_labelling(codes[c]) and codes[c].max() < MAX_COMPONENTS]
    steps = [c for c in usable if (c in few or _says_step(table, c)) and _is_ranked(table, c)]
    ways = [
        roles
        for run, groups in (_groupings(codes, steps) if few else ())
        for roles in _fitting(table, codes, run, groups, steps, few)
    ]
    best = max(ways, key=lambda roles: _evidence(table, roles, codes), default=None)
    return _gathered(table, best) if best and _is_evident(table, best) else None


def _is_evident(table: TextTable, roles: _Roles) -> bool:
    """Small tables fit by chance, so the fewer the headings that speak, the more must fit."""
    speaking = _says_step(table, roles.step) + headings.is_component(table.header[roles.component])
    sizes = np.bincount(roles.groups)
    is_ample = len(sizes) > np.median(sizes) and (np.median(sizes) > 2 or len(sizes) > 7)
    return bool(speaking == 2 or (is_ample and (roles.run or speaking)))


def is_summary(table: TextTable, heading: str) -> bool:
    """Whether `heading` is one that gathering would add, such as mean_liking."""
    kind, _, column = cells.fold(heading).partition("_")
    return kind in ("mean", "last") and not table.has(heading) and bool(column)


def _codes(texts: Sequence[str]) -> Ints:
    """A number for each level, by first appearance. An empty cell repeats the one above it."""
    levels: dict[str, int] = {}
    codes = [0]
    for text in texts:
        codes.append(levels.setdefault(key(text), len(levels)) if text else codes[-1])
    return np.array(codes[1:], dtype=np.int64)


def _is_labelling(codes: Ints) -> bool:
    """Whether a column has several levels, with about two rows or more for each."""
    return bool(0 < codes.max(initial=0) <= len(codes) // 2)


def _paired(first: Ints, second: Ints) -> Ints:
    """A number for each combination of levels that occurs."""
    return np.unique(first * len(first) + second, return_inverse=True)[1]


def _groupings(
    codes: dict[int, Ints], steps: Sequence[int]
) -> Iterator[tuple[tuple[int, ...], Ints]]:
    """Runs may be told apart by one column, by two, or by the steps' starting again."""
    labelling = [column for column in codes if _is_labelling(codes[column])]
    for column in labelling:
        yield (column,), codes[column]
    for a, b in combinations(labelling[:_MOST_PAIRED], 2):
        yield (a, b), _paired(codes[a], codes[b])
    for step in steps:
        yield (), np.cumsum(codes[step] == 0) - 1


def _fitting(
    table: TextTable,
    codes: dict[int, Ints],
    run: tuple[int, ...],
    groups: Ints,
    steps: Sequence[int],
    few: Sequence[int],
) -> Iterator[_Roles]:
    """Columns for the step and the component: both take a new value in each row of a run."""
    sizes = np.bincount(groups)
    size = int(np.bincount(sizes[groups]).argmax())
    if not 2 <= size <= MAX_COMPONENTS or np.mean(sizes[groups] == size) < 0.5:
        return
    new = {c: (_paired(groups, codes[c]).max() + 1) / len(groups) for c in {*steps, *few}}
    moments: dict[int | None, Ints] = {
        c: codes[c]
        for c in steps
        if new[c] >= _MOSTLY and (codes[c].max() < size + (len(sizes) > 4) or _says_step(table, c))
    }
    if run and np.count_nonzero(np.diff(groups)) < len(sizes):  # Each run's rows stand together.
        moments[None] = np.arange(len(groups)) - np.unique(groups, return_index=True)[1][groups]
    for step, component in product(moments, (c for c in few if new[c] >= _MOSTLY)):
        is_varied = _paired(moments[step], codes[component]).max() > moments[step].max()
        # With no steps to go by, a run must hold every component.
        is_whole = np.sort(np.bincount(codes[component]))[-size:].sum() >= 0.9 * len(groups)
        if is_varied and (step is not None or is_whole):
            yield _Roles(run, step, component, groups, new[component])


def _evidence(table: TextTable, roles: _Roles, codes: dict[int, Ints]) -> tuple[float, ...]:
    """What speaks for a reading, weightiest first: a column of steps, headings, fit and layout."""
    within = np.diff(roles.groups) == 0
    is_sorted = roles.step is None or bool((np.diff(codes[roles.step])[within] > 0).all())
    says_component = [headings.is_component(title) for title in table.header]
    misnamed = [c for c in roles.run if says_component[c] or _says_step(table, c)]
    return (
        roles.step is not None and not says_component[roles.step],
        _says_step(table, roles.step) + says_component[roles.component] - len(misnamed),
        -len(misnamed) - _says_step(table, roles.component),
        roles.fit,
        round(float(within.mean()), 1),
        is_sorted,
        not table.is_numeric(roles.component),
        -abs(len(roles.run) - 1.1),  # One column, or else two, or else none.
    )


def _says_step(table: TextTable, column: int | None) -> bool:
    return column is not None and headings.is_step(table.header[column])


def _rank(text: str) -> float | None:
    """Where a step stands among the others: 2, P2, second, 09:30 or a date."""
    series = headings.numbered(text)
    if cells.moment(text) is None and series and not re.search("[0-9]", series[0]):
        return series[1]
    return cells.moment(text)


def _is_ranked(table: TextTable, column: int) -> bool:
    texts = table.texts(column)[:SAMPLE]
    return sum(_rank(text) is not None for text in texts) >= _MOSTLY * len(texts)


def _rows_of_runs(table: TextTable, roles: _Roles) -> list[list[int]]:
    runs: dict[int, list[int]] = {}
    for row, group in enumerate(roles.groups.tolist()):
        runs.setdefault(group, []).append(row)
    return [sorted(rows, key=lambda row: _moment(table, roles, row)) for rows in runs.values()]


def _moment(table: TextTable, roles: _Roles, row: int) -> float:
    rank = row if roles.step is None else _rank(table.rows[row][roles.step])
    return np.inf if rank is None else rank


def _gathered(table: TextTable, roles: _Roles) -> tuple[TextTable, Candidate]:
    """Each column keeps its place. The steps, and summaries of what varies, go after them."""
    table.require_saved(range(len(table.header)))
    runs = _rows_of_runs(table, roles)
    orders = [_order(table, roles, rows) for rows in runs]
    title = table.header[roles.component] or "step"
    width = min(max(map(len, orders)), MAX_COMPONENTS + 1)
    added = [
        (f"{title} {s + 1}", [o[s] if s < len(o) else "" for o in orders]) for s in range(width)
    ]
    kept, advice, scores = [], {}, {}
    for column, heading in enumerate(table.header):
        values = [
            [t for row in rows if not is_missing(t := table.rows[row][column])] for rows in runs
        ]
        if all(len(set(map(key, each))) < 2 for each in values):
            kept.append((heading, [each[0] if each else "" for each in values]))
            continue
        kept.append(("", [""] * len(runs)))
        name = table.title(column)
        advice[key(name)] = f"{table.source}: the column {name} differs between the rows of a run."
        if column in (roles.step, roles.component) or not table.is_numeric(column):
            continue
        words = [text for each in values for text in each if number(text) is None]
        if words:
            row, fault = table.texts(column).index(words[0]), f"{quote(words[0])} is not a number"
            advice[key(name)] = str(table.fault(row, column, f"{fault}; empty it to leave it out"))
        else:
            added += _summaries(name, values)
            advice[key(name)] += f" There are mean_{name} and last_{name} in its place."
            scores[key(name)] = {
                table.lines[min(rows)]: tuple(
                    table.rows[row][column] for row in rows if table.rows[row][roles.component]
                )
                for rows in runs
            }
    header, columns = zip(*kept, *added, strict=True)
    gathered = replace(
        table,
        header=header,
        rows=tuple(zip(*columns, strict=True)),
        lines=tuple(table.lines[min(rows)] for rows in runs),
        notes=(*table.notes, _note(table, roles)),
        gathered={table.lines[min(r)]: tuple(table.lines[row] for row in sorted(r)) for r in runs},
        advice=advice,
        scores=scores,
    )
    steps = tuple(range(len(kept), len(kept) + width))
    return gathered, Candidate(steps, width, "orders", headed=True)


def _order(table: TextTable, roles: _Roles, rows: list[int]) -> list[str]:
    """A cell for each step. Components that share a step are tied."""
    filled = [row for row in rows if table.rows[row][roles.component]]
    if len(filled) > 1 and roles.step is not None and _moment(table, roles, filled[-1]) == np.inf:
        text = table.rows[filled[-1]][roles.step]
        raise table.fault(filled[-1], roles.step, f"{quote(text)} is not the number of a step")
    steps = groupby(filled, lambda row: _moment(table, roles, row))
    return ["=".join(table.rows[row][roles.component] for row in tied) for _, tied in steps]


def _summaries(name: str, values: list[list[str]]) -> list[tuple[str, list[str]]]:
    means = [cells.text_of(fmean(number(t) or 0 for t in each)) if each else "" for each in values]
    return [
        (f"mean_{name}", means),
        (f"last_{name}", [each[-1] if each else "" for each in values]),
    ]


def _note(table: TextTable, roles: _Roles) -> str:
    run = f"{table.describe(roles.run)} the run" if roles.run else "a first step starts a run"
    step = "the rows stand in the order of addition"
    if roles.step is not None:
        step = f"{table.describe([roles.step])} the step"
    return (
        f"Took each row of {table.source} for one step: {table.describe([roles.component])} gives"
        f" the component, {run}, and {step}."
    )
