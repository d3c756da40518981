"""Which columns hold the order: by their headings, and by what their cells look like."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from oofa.design import MAX_COMPONENTS
from oofa.errors import InputError
from oofa.io import cells, headings
from oofa.io.cells import key
from oofa.io.order_cells import ARROW, split_orders
from oofa.io.readings import components_of_pairs
from oofa.io.tables import TextTable

_SAMPLE = 200
_CONVINCING = 0.8  # The share of rows that must hold the same components.
_PLAUSIBLE = 0.3


@dataclass(frozen=True)
class Candidate:
    columns: tuple[int, ...]
    layout: str | None = None  # None where only --positions tells orders from positions.
    share: float = 1.0
    headed: bool = False  # The headings point to these columns.
    guessed: bool = False  # Nothing convincing points to these columns.


def candidates(table: TextTable, excluded: Collection[int]) -> list[Candidate]:
    """Every convincing set of columns; failing that, the best guess, whose faults can be named."""
    table = table.take(range(0, len(table), -(-len(table) // _SAMPLE)))
    free = [c for c in range(len(table.header)) if c not in excluded]
    headed = list(_by_headings(table, free))
    taken = {column for candidate in headed for column in candidate.columns}
    left = [c for c in _in_series_order(table, free) if c not in taken and any(table.texts(c))]
    rest = [c for c in left if not headings.is_beside_steps(table.header[c])]
    # A heading such as Y may still be a component's name, if its cells vary with the others.
    left = [c for c in left if c in rest or _could_be_step(table, c)]
    windows = [found for found in _windows(table, left) if not _has_bystander(table, found.columns)]
    seen = [*windows, *_order_columns(table, left)]
    if headed or any(len(c.columns) > 2 for c in seen) or len(_small_counts(table, rest)) > 2:
        seen = [candidate for candidate in seen if len(candidate.columns) != 2]
    convincing = _widest([candidate for candidate in seen if candidate.share >= _CONVINCING])
    if not headed:
        for candidate in convincing:
            _refuse_loose_ends(table, candidate)
    return headed + convincing or _unheaded_pwo(table, rest) or _best_guess(table, seen, rest)


def layout_of(table: TextTable, columns: Sequence[int]) -> str | None:
    """What columns that the user chose hold, if their headings or their signs say so."""
    titles = [table.header[column] for column in columns]
    if len(titles) > 1 and all(map(headings.position_of, titles)):
        return "positions"
    pairs = [headings.pair_of(title) for title in titles]
    if all(pair and pair[0] == "pwo" for pair in pairs):
        return "pwo"
    signs = len(columns) > 2 and all(_holds_signs(table, column) for column in columns)
    return "pwo" if signs else None


def _by_headings(table: TextTable, free: Sequence[int]) -> Iterator[Candidate]:
    pairs: dict[str, list[int]] = defaultdict(list)
    positions, steps = [], []
    for column in free:
        title = table.header[column]
        pair, series = headings.pair_of(title), headings.numbered(title)
        said_in_full = title.lower().startswith("position of ")
        if pair and not said_in_full and _holds_signs(table, column):
            pairs[pair[0]].append(column)
        elif headings.position_of(title) and (said_in_full or table.is_numeric(column)):
            positions.append(column)
        elif series and series[0] == "step":
            steps.append((series[1], column))
    if len(steps) > 1:
        yield from _step_series(steps)
    if len(positions) > 1:
        yield Candidate(tuple(positions), "positions", headed=True)
    for style, columns in pairs.items():
        if _are_pairs(table, style, columns):
            yield Candidate(tuple(columns), "pwo", headed=True)


def _step_series(steps: list[tuple[int, int]]) -> Iterator[Candidate]:
    """A number that comes again starts another series."""
    series: dict[int, list[int]] = defaultdict(list)
    met: Counter[int] = Counter()
    for step, column in sorted(steps):
        series[met[step]].append(column)
        met[step] += 1
    yield from (Candidate(tuple(columns), headed=True) for columns in series.values())


def _are_pairs(table: TextTable, style: str, columns: Sequence[int]) -> bool:
    """Headings such as x12 or AB are PWO columns only if every pair has one."""
    pairs = [headings.pair_of(table.header[column]) for column in columns]
    members = {key(name) for pair in pairs if pair for name in pair[1:]}
    return style == "pwo" or (len(members) > 2 and components_of_pairs(len(pairs)) == len(members))


def _holds_signs(table: TextTable, column: int) -> bool:
    signs = sum(key(text) in ("1", "-1", "0") for text in table.texts(column))
    return 2 * signs >= len(table)


def _could_be_step(table: TextTable, column: int) -> bool:
    varied = len(set(map(key, table.texts(column)))) > 1
    return varied and not headings.is_run(table.header[column])


def _small_counts(table: TextTable, columns: Sequence[int]) -> list[int]:
    """Columns of the numbers 0 to 3: two of them match by chance too easily to mean anything."""
    return [c for c in columns if set(map(key, table.texts(c))) <= set("0123")]


def _in_series_order(table: TextTable, columns: Sequence[int]) -> list[int]:
    """The columns, with each series such as Q1, Q2, .. brought together and sorted."""
    start: dict[str, int] = {}
    places = {}
    for column in columns:
        series = headings.numbered(table.header[column])
        places[column] = (start.setdefault(series[0], column), series[1]) if series else (column, 0)
    if len(set(places.values())) < len(columns):
        return list(columns)
    return sorted(columns, key=places.__getitem__)


def _windows(table: TextTable, columns: Sequence[int]) -> Iterator[Candidate]:
    """Neighbouring columns in which many rows hold the same labels, each once.

    A sum of random codes stands for a row's labels. It only proposes: every row is checked later.
    """
    keys = [[key(row[column]) for column in columns] for row in table.rows]
    keys = [row for row in keys if len(row) < 3 or row.count("0") < 3] or keys
    labels = list(dict.fromkeys(label for row in keys for label in row))
    drawn = np.random.default_rng(0).integers(1 << 48, size=len(labels)).tolist()
    code = dict(zip(labels, drawn, strict=True))
    sums = np.array([[0, *map(code.__getitem__, row)] for row in keys]).cumsum(axis=1)
    for start in range(len(columns) - 1):
        alive = np.arange(len(keys))
        for stop in range(start + 2, min(start + MAX_COMPONENTS + 1, len(columns)) + 1):
            alive = alive[[keys[r][stop - 1] not in keys[r][start : stop - 1] for r in alive]]
            if len(alive) < _PLAUSIBLE * len(keys):
                break
            totals = sums[alive, stop] - sums[alive, start]
            _, first, counts = np.unique(totals, return_index=True, return_counts=True)
            share = counts.max() / len(keys)
            usual = keys[alive[first[counts.argmax()]]][start:stop]
            evident = counts.max() > 1 or cells.counting_base(usual) is not None
            if share >= _PLAUSIBLE and evident and could_be_components(usual):
                yield Candidate(tuple(columns[start:stop]), share=float(share))


def _has_bystander(table: TextTable, columns: Sequence[int]) -> bool:
    """Whether a constant column at either end is plainly no step.

    It is a word beside numbers, or it has a heading of its own beside a series such as Q1, Q2, ...
    """
    fixed = [c for c in columns if len({key(row[c]) for row in table.rows}) == 1]
    moving = [c for c in columns if c not in fixed]
    stems = {_stem(table, c) for c in moving}
    numeric = all(cells.number(table.rows[0][c]) is not None for c in moving)
    return bool(moving) and any(
        (numeric and cells.number(table.rows[0][end]) is None)
        or (len(stems) == 1 and None not in stems and _stem(table, end) not in stems)
        for end in (columns[0], columns[-1])
        if end in fixed
    )


def _stem(table: TextTable, column: int) -> str | None:
    series = headings.numbered(table.header[column])
    return series[0] if series else None


def could_be_components(labels: Sequence[str]) -> bool:
    """Names, or numbers that count from 0 or 1; not measurements."""
    if len(set(labels)) < max(len(labels), 2) or "" in labels:
        return False
    numeric = [cells.number(label) is not None for label in labels]
    return cells.counting_base(labels) is not None or not all(numeric)


def _order_columns(table: TextTable, columns: Sequence[int]) -> Iterator[Candidate]:
    for column in columns:
        texts = table.texts(column)
        if max(map(len, texts)) < 2:
            continue
        runs = [tuple(key(n) for step in run for n in step) for run in split_orders(texts)]
        runs = [run for run in runs if set(run) != {"0"}] or runs
        usual, count = Counter(tuple(sorted(run)) for run in runs).most_common(1)[0]
        varied = len({run for run in runs if tuple(sorted(run)) == usual}) > 1
        if 2 * sum(bool(ARROW.search(text.strip("<>"))) for text in texts) > len(texts):
            yield Candidate((column,))
        elif varied and count >= _PLAUSIBLE * len(runs) and could_be_components(usual):
            yield Candidate((column,), share=count / len(runs))


def _widest(found: list[Candidate]) -> list[Candidate]:
    kept: list[Candidate] = []
    for candidate in sorted(found, key=lambda candidate: -len(candidate.columns)):
        if not any(set(candidate.columns) <= set(wider.columns) for wider in kept):
            kept.append(candidate)
    return sorted(kept, key=lambda candidate: candidate.columns)


def _refuse_loose_ends(table: TextTable, candidate: Candidate) -> None:
    """Columns that share no label with the others may be fixed steps, or no steps at all."""
    stocks = [set(map(key, table.texts(column))) for column in candidate.columns]
    series = {_stem(table, column) for column in candidate.columns}
    if cells.counting_base(set().union(*stocks)) == 1 or len(table) < 3:
        return
    for cut in range(1, len(stocks)):
        left, right = set().union(*stocks[:cut]), set().union(*stocks[cut:])
        one_series = len(series) == 1 and series - {None, "", "v", "x"}
        if left.isdisjoint(right) and not one_series:
            parts = (candidate.columns[:cut], candidate.columns[cut:])
            first, second = (describe(table, part) for part in parts)
            raise InputError(
                f"{table.source}: {first} and {second} have no component in common, so it is not"
                " clear which are steps. Choose them with --columns."
            )


def _unheaded_pwo(table: TextTable, columns: Sequence[int]) -> list[Candidate]:
    found = []
    for signed, group in groupby(columns, lambda column: _holds_signs(table, column)):
        members = tuple(group)
        series = [headings.numbered(table.header[c] or "0") for c in members]
        negative = any(key(row[c]) == "-1" for row in table.rows for c in members)
        if signed and negative and len(members) > 2 and all(series):
            found.append(Candidate(members, "pwo"))
    return found


def _best_guess(
    table: TextTable, seen: Sequence[Candidate], rest: Sequence[int]
) -> list[Candidate]:
    named = [column for column in rest if headings.is_order(table.header[column])]
    if seen:
        best = max(seen, key=lambda candidate: candidate.share * (len(candidate.columns) + 1))
        columns = best.columns if len(best.columns) > 2 or not named else tuple(named[:1])
    else:
        columns = tuple(named[:1] or rest)
    return [Candidate(columns, guessed=columns != tuple(named[:1]))] if columns else []


def describe(table: TextTable, columns: Sequence[int]) -> str:
    titles = [table.title(column) for column in columns]
    if len(titles) == 1:
        return f"column {titles[0]}"
    adjacent = list(columns) == list(range(columns[0], columns[-1] + 1))
    return f"columns {f'{titles[0]} to {titles[-1]}' if adjacent else cells.listing(titles, 8)}"
