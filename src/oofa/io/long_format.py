"""A table with one row for each step, gathered into one with a row for each run."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations, groupby, product
from statistics import fmean, median

import numpy as np

from oofa.design import MAX_COMPONENTS
from oofa.io import cells, headings
from oofa.io.candidates import Candidate
from oofa.io.cells import is_missing, key, number, quote
from oofa.io.stray_rows import without_sections
from oofa.io.text_table import TextTable
from oofa.orders import Ints
from oofa.vocabulary import option

_MOST_COLUMNS, _MOST_PAIRED = 40, 8
_MOSTLY = 0.75  # The share of rows that must fit. The others are reported as faults.
_MOMENT = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}[ T0-9:]*|[0-9]{1,2}(:[0-9]{2}){1,2}")


@dataclass(frozen=True, eq=False)
class _Roles:
    """One way to read the columns."""

    run: tuple[int, ...]  # Empty where a run ends when the steps start again.
    step: int | None  # None where the rows stand in the order of addition.
    component: int
    groups: Ints  # The run of each row.


def gather(
    table: TextTable, free: Collection[int] | None = None, wide: Candidate | None = None
) -> tuple[TextTable, Candidate] | None:
    """The runs and their step columns, if two of the `free` columns give steps and components.

    `wide` are columns that hold whole orders. Then the rows are gathered only if those say the
    same, as the column of sequences in a crossover trial does.
    """
    table = without_sections(table)
    columns = range(min(len(table.header), _MOST_COLUMNS))
    others = [c for c in columns if wide is None or c not in wide.columns]
    levels = {c: len(set(map(key, table.texts(c))) - {""}) for c in others}
    few = [c for c in others if 2 <= levels[c] <= min(MAX_COMPONENTS, len(table) // 2 + 1)]
    few = [c for c in few if (free is None or c in free) and (not wide or levels[c] == wide.size)]
    if len(few) < (2 if wide else 1):
        return None
    codes = {column: _codes(table.texts(column)) for column in others}
    steps = [c for c in others if (c in few or _says_step(table, c)) and _is_ranked(table, c)]
    steps = [c for c in steps if free is None or c in free]
    headed = [c for c in steps if _says_step(table, c)]
    ways = [
        _Roles(run, step, component, groups)
        for run, groups in _groupings(codes, levels, steps)
        for step, component in _fitting(groups, codes, levels, steps, few, headed)
        if run or step is not None
    ]
    for roles in sorted(ways, key=lambda way: _evidence(table, way, codes), reverse=True)[:3]:
        runs = _rows_of_runs(table, roles)
        orders = [tuple(codes[roles.component][rows].tolist()) for rows in runs]
        if _is_evident(table, roles, orders) and (not wide or _agree(table, wide, roles, runs)):
            return _gathered(table, roles, runs)
    return None


def _is_evident(table: TextTable, roles: _Roles, orders: list[tuple[int, ...]]) -> bool:
    """Small tables fit by chance, so the fewer the headings that speak, the more must fit."""
    speaking = _says_step(table, roles.step) + headings.is_component(table.header[roles.component])
    size = median(map(len, orders))
    is_ample = len(orders) > size and (size > 2 or len(orders) > 7)
    return len(set(orders)) > 1 and (speaking == 2 or is_ample) and bool(roles.run or speaking)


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


def _groupings(
    codes: dict[int, Ints], levels: dict[int, int], steps: Sequence[int]
) -> Iterator[tuple[tuple[int, ...], Ints]]:
    """Runs may be told apart by one column, by two, or by the steps' starting again."""
    labelling = [c for c in codes if 2 <= levels[c] <= len(codes[c]) // 2 + 1]
    for column in labelling:
        yield (column,), codes[column]
    for a, b in combinations(labelling[:_MOST_PAIRED], 2):
        yield (a, b), np.unique(codes[a] * len(codes[a]) + codes[b], return_inverse=True)[1]
    for step in steps:
        yield (), np.cumsum(codes[step] == 0) - 1


def _fitting(
    groups: Ints,
    codes: dict[int, Ints],
    levels: dict[int, int],
    steps: Sequence[int],
    few: Sequence[int],
    headed: Sequence[int],
) -> Iterator[tuple[int | None, int]]:
    """Columns for the step and the component: both take a new value in each row of a run."""
    sizes = np.bincount(groups)
    size = int(np.bincount(sizes[groups]).argmax())
    if not 2 <= size <= MAX_COMPONENTS or np.mean(sizes[groups] == size) < 0.5:
        return
    new = {c: len(np.unique(groups * len(groups) + codes[c])) / len(groups) for c in {*steps, *few}}
    components = [c for c in few if new[c] >= _MOSTLY]
    for step, component in product(steps, components):
        counts_steps = levels[step] <= size + (len(sizes) > 4) or step in headed
        if step != component and new[step] >= _MOSTLY and counts_steps:
            yield step, component
    if np.count_nonzero(np.diff(groups)) < len(sizes):  # Each run's rows stand together.
        for component in components:  # With no steps to go by, a run must hold every component.
            if np.sort(np.bincount(codes[component]))[-size:].sum() >= 0.9 * len(groups):
                yield None, component


def _evidence(table: TextTable, roles: _Roles, codes: dict[int, Ints]) -> tuple[float, ...]:
    """What speaks for a reading, weightiest first: a column of steps, the headings, the layout."""
    within = np.diff(roles.groups) == 0
    is_sorted = roles.step is None or bool((np.diff(codes[roles.step])[within] > 0).all())
    says_component = [headings.is_component(title) for title in table.header]
    misnamed = [c for c in roles.run if says_component[c] or _says_step(table, c)]
    return (
        roles.step is not None and not says_component[roles.step],
        _says_step(table, roles.step) + says_component[roles.component] - len(misnamed),
        -len(misnamed) - _says_step(table, roles.component),
        round(float(within.mean()), 1),
        is_sorted,
        not table.is_numeric(roles.component),
        -abs(len(roles.run) - 1.1),  # One column, or else two, or else none.
    )


def _says_step(table: TextTable, column: int | None) -> bool:
    return column is not None and headings.is_step(table.header[column])


def _rank(text: str) -> float | None:
    """Where a step stands among the others: 2, P2, second, 09:30 or a date."""
    if _MOMENT.fullmatch(text):
        return float(re.sub("[^0-9]", "", text))
    series = headings.numbered(text)
    if number(text) is None and series and not re.search("[0-9]", series[0]):
        return series[1]
    return number(text)


def _is_ranked(table: TextTable, column: int) -> bool:
    texts = table.texts(column)[:200]
    return sum(_rank(text) is not None for text in texts) >= _MOSTLY * len(texts)


def _rows_of_runs(table: TextTable, roles: _Roles) -> list[list[int]]:
    runs: dict[int, list[int]] = {}
    for row, group in enumerate(roles.groups.tolist()):
        runs.setdefault(group, []).append(row)
    return [sorted(rows, key=lambda row: _moment(table, roles, row)) for rows in runs.values()]


def _moment(table: TextTable, roles: _Roles, row: int) -> float:
    rank = row if roles.step is None else _rank(table.rows[row][roles.step])
    return np.inf if rank is None else rank


def _agree(table: TextTable, wide: Candidate, roles: _Roles, runs: list[list[int]]) -> bool:
    """Whether each gathered order goes with one whole order, and with no other."""
    pairs = set()
    for rows in runs:
        order = tuple(key(table.rows[row][roles.component]) for row in rows)
        pairs |= {(order, tuple(key(table.rows[row][c]) for c in wide.columns)) for row in rows}
    orders, wholes = map(set, zip(*pairs, strict=True))
    is_whole = all(len(set(order)) == len(order) == wide.size for order in orders)
    is_named = headings.is_component(table.header[roles.component]) or len(orders) > 3
    return is_whole and is_named and len(pairs) == len(orders) == len(wholes)


def _gathered(
    table: TextTable, roles: _Roles, runs: list[list[int]]
) -> tuple[TextTable, Candidate]:
    """Each column keeps its place. The steps, and summaries of what varies, go after them."""
    table.require_saved(range(len(table.header)))
    orders = [_order(table, roles, rows) for rows in runs]
    title = table.header[roles.component] or "step"
    width = min(max(map(len, orders)), MAX_COMPONENTS + 1)
    added = [
        (f"{title} {s + 1}", [o[s] if s < len(o) else "" for o in orders]) for s in range(width)
    ]
    kept, advice = [], {}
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
        is_measured = all(number(text) is not None for each in values for text in each)
        if is_measured and column not in (roles.step, roles.component):
            added += _summaries(name, values)
            mean, last = (option("response", heading) for heading, _ in added[-2:])
            advice[key(name)] += f" Use {mean} for their mean, or {last} for the last step's."
    header, columns = zip(*kept, *added, strict=True)
    gathered = replace(
        table,
        header=header,
        rows=tuple(zip(*columns, strict=True)),
        lines=tuple(table.lines[min(rows)] for rows in runs),
        notes=(*table.notes, _note(table, roles)),
        gathered={table.lines[min(r)]: tuple(table.lines[row] for row in sorted(r)) for r in runs},
        advice=advice,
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
