"""Which columns might hold the order: by their headings, and by what their cells look like."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby, pairwise

import numpy as np

from oofa.design import MAX_COMPONENTS
from oofa.io import cells, headings
from oofa.io.cells import key
from oofa.io.order_cells import ARROW, order_keys, usual_labels
from oofa.io.pwo_columns import components_of_pairs
from oofa.io.stray_rows import likely_runs
from oofa.io.text_table import TextTable

_CONVINCING = 0.8  # The share of rows that must hold the same components.
_PLAUSIBLE = 0.3
_FAINT = 0.1
_MOST_GUESSES = 3


@dataclass(frozen=True)
class Candidate:
    columns: tuple[int, ...]
    size: int  # How many components they seem to hold.
    layout: str | None = None  # None where only the user can tell orders from positions.
    headed: bool = False  # The headings, or the user, point to these columns.
    share: float = 1.0
    parts: tuple[tuple[int, ...], ...] = ()  # Two sides with no label in common, if there are any.

    @property
    def is_convincing(self) -> bool:
        return self.share >= _CONVINCING

    @property
    def weight(self) -> float:
        return self.share * (self.size + 1)


def propose(table: TextTable, excluded: Collection[int] = ()) -> list[Candidate]:
    """Every convincing set of columns, and then the best guesses. A sample of rows is enough."""
    table = likely_runs(table)
    free = [c for c in range(len(table.header)) if c not in excluded]
    headed = list(_by_headings(table, free))
    taken = {column for each in headed if each.headed for column in each.columns}
    left = [c for c in _in_series_order(table, free) if c not in taken and any(table.texts(c))]
    rest = [c for c in left if not headings.is_beside_steps(table.header[c])]
    # A heading such as Y may still be a component's name, if its cells vary with the others.
    left = [c for c in left if c in rest or _could_be_step(table, c)]
    varying = [c for c in left if len(_stock(table, c)) > 1]
    windows = [each for each in _windows(table, left) if not _has_bystander(table, each.columns)]
    if varying != left and any(table.header):
        windows += [
            each for each in _windows(table, varying) if not _has_bystander(table, each.columns)
        ]
    seen = [*windows, *_order_columns(table, left)]
    if taken or any(len(c.columns) > 2 for c in seen) or len(_small_counts(table, rest)) > 2:
        seen = [each for each in seen if len(each.columns) != 2]
    found = _widest([each for each in seen if each.is_convincing])
    found = [each for each in headed if each.headed] + [_with_parts(table, c) for c in found]
    found = found or _unheaded_pwo(table, rest)
    guesses = [each for each in (*headed, *seen) if not each.is_convincing]
    if not found:
        signed = {column for each in headed for column in each.columns}
        guesses += _faint_guesses(table, [c for c in rest if c not in signed])
    guesses = [c for c in guesses if not any(set(c.columns) <= set(f.columns) for f in found)]
    guesses.sort(key=lambda each: each.weight, reverse=True)
    distinct = {each.columns: each for each in reversed(guesses)}
    guesses = [each for each in guesses if distinct[each.columns] is each]
    return found + guesses[:_MOST_GUESSES]


def chosen(table: TextTable, columns: Sequence[int]) -> Candidate:
    """Columns that the user chose. Their headings or their signs may say what they hold."""
    return Candidate(tuple(columns), len(columns), _layout_of(likely_runs(table), columns), True)


def _layout_of(table: TextTable, columns: Sequence[int]) -> str | None:
    titles = [table.header[column] for column in columns]
    if len(titles) > 1 and all(map(headings.position_of, titles)):
        return "positions"
    pairs = [headings.pair_of(title) for title in titles]
    if all(pair and pair[0] == "pwo" for pair in pairs):
        return "pwo"
    signs = len(columns) > (1 if all(pairs) else 2) and all(
        _holds_signs(table, column) for column in columns
    )
    return "pwo" if signs and (len(columns) > 2 or _has_negative(table, columns)) else None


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
        yield Candidate(tuple(positions), len(positions), "positions", headed=True)
    for style, columns in pairs.items():
        size = components_of_pairs(len(columns))
        if style == "pwo" or _are_all_pairs(table, columns):
            yield Candidate(tuple(columns), size, "pwo", headed=True)
        elif len(columns) > 1 and _has_negative(table, columns):
            yield Candidate(tuple(columns), size, "pwo", share=_PLAUSIBLE)


def _step_series(steps: list[tuple[int, int]]) -> Iterator[Candidate]:
    """A number that comes again starts another series."""
    series: dict[int, list[int]] = defaultdict(list)
    met: Counter[int] = Counter()
    for step, column in sorted(steps):
        series[met[step]].append(column)
        met[step] += 1
    yield from (Candidate(tuple(each), len(each), headed=True) for each in series.values())


def _are_all_pairs(table: TextTable, columns: Sequence[int]) -> bool:
    """Headings such as x12 or AB are surely PWO columns only if every pair has one."""
    pairs = [headings.pair_of(table.header[column]) for column in columns]
    count = len({key(name) for pair in pairs if pair for name in pair[1:]})
    return count > 2 and 2 * len(pairs) == count * (count - 1)


def _holds_signs(table: TextTable, column: int) -> bool:
    signs = sum(key(text) in ("1", "-1", "0") for text in table.texts(column))
    return 2 * signs >= len(table)


def _has_negative(table: TextTable, columns: Sequence[int]) -> bool:
    return any(key(row[column]) == "-1" for row in table.rows for column in columns)


def _stock(table: TextTable, column: int) -> set[str]:
    return set(map(key, table.texts(column)))


def _could_be_step(table: TextTable, column: int) -> bool:
    varied = len(_stock(table, column)) > 1
    return varied and not headings.is_run(table.header[column])


def _small_counts(table: TextTable, columns: Sequence[int]) -> list[int]:
    """Columns of the numbers 0 to 3: two of them match by chance too easily to mean anything."""
    return [c for c in columns if _stock(table, c) <= set("0123")]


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
            values, counts = np.unique(totals, return_counts=True)
            alike = [keys[row][start:stop] for row in alive[totals == values[counts.argmax()]]]
            share, is_varied = len(alike) / len(keys), alike.count(alike[0]) < len(alike)
            if not is_varied and len(alike) > 1 and not cells.are_numerals(alike[0]):
                is_varied = _is_series(table, columns[start:stop])  # One order, replicated.
            if share >= _PLAUSIBLE and could_be_components(alike[0], is_varied):
                yield _by_cells(columns[start:stop], alike[0], share)


def _by_cells(columns: Sequence[int], labels: Sequence[str], share: float) -> Candidate:
    layout = None if cells.are_numerals(labels) else "orders"
    return Candidate(tuple(columns), len(labels), layout, share=share)


def _has_bystander(table: TextTable, columns: Sequence[int]) -> bool:
    """Whether a constant column among these is plainly no step.

    It is a word beside numbers, or it is outside a series such as Q1, Q2, .., or it stands at
    either end under a heading of its own. Numbers that count from 1 belong together.
    """
    usual = {c: Counter(map(key, table.texts(c))).most_common(1)[0] for c in columns}
    places = Counter(label for column in columns for label in _stock(table, column))
    fixed = [
        c for c, (label, n) in usual.items() if n >= _CONVINCING * len(table) and places[label] == 1
    ]
    moving = [c for c in columns if c not in fixed]
    if not fixed or not moving:
        return False
    labels = [label for label, _ in usual.values()]
    if cells.are_numerals(usual[c][0] for c in moving) and not cells.are_numerals(labels):
        return True
    stems = {_stem(table, c) for c in moving}
    if len(stems) == 1 and None not in stems:
        return any(_stem(table, c) not in stems for c in fixed)
    is_counted = cells.counting_base(set(places)) == 1
    return not is_counted and any(table.header[c] and c in fixed for c in (columns[0], columns[-1]))


def _stem(table: TextTable, column: int) -> str | None:
    """What the headings of a series share. Single letters are a series too."""
    series = headings.numbered(table.header[column])
    return series[0] if series else "" if len(table.header[column]) == 1 else None


def _is_series(table: TextTable, columns: Sequence[int], unless: Collection[str] = ()) -> bool:
    stems = {_stem(table, column) for column in columns}
    return len(stems) == 1 and not stems & {None, *unless}


def could_be_components(labels: Sequence[str], is_varied: bool) -> bool:
    """Numbers that count from 0 or 1, or any labels that change places; not measurements."""
    if len(set(labels)) < max(len(labels), 2) or "" in labels:
        return False
    if cells.counting_base(labels) is not None:
        return True
    return is_varied and (len(labels) > 2 or not cells.are_numerals(labels))


def _order_columns(table: TextTable, columns: Sequence[int]) -> Iterator[Candidate]:
    for column in columns:
        texts = table.texts(column)
        if max(map(len, texts)) < 2:
            continue
        runs = order_keys(texts)
        runs = [run for run in runs if set(run) != {"0"}] or runs
        usual, count = usual_labels(runs)
        is_named = headings.is_order(table.header[column])
        has_arrows = 2 * sum(bool(ARROW.search(text.strip("<>"))) for text in texts) > len(texts)
        if has_arrows:
            yield replace(_by_cells([column], usual, 1.0), headed=is_named)
        elif count >= _PLAUSIBLE * len(runs) and could_be_components(
            usual, is_named or _is_cut(texts, usual)
        ):
            yield replace(_by_cells([column], usual, count / len(runs)), headed=is_named)


def _is_cut(texts: Sequence[str], labels: Sequence[str]) -> bool:
    """The digits of a measurement can change places by chance; labels with separators cannot."""
    return not (cells.are_numerals(labels) and cells.are_numerals(texts[:1])) or len(texts) > 5


def _widest(found: list[Candidate]) -> list[Candidate]:
    kept: list[Candidate] = []
    for candidate in sorted(found, key=lambda candidate: -len(candidate.columns)):
        if not any(set(candidate.columns) <= set(wider.columns) for wider in kept):
            kept.append(candidate)
    return sorted(kept, key=lambda candidate: candidate.columns)


def _with_parts(table: TextTable, candidate: Candidate) -> Candidate:
    """Columns that share no label with the others may be fixed steps, or no steps at all."""
    stocks = [_stock(table, column) for column in candidate.columns]
    is_one_series = _is_series(table, candidate.columns, unless=("", "v", "x"))
    if is_one_series or cells.counting_base(set().union(*stocks)) == 1 or len(table) < 3:
        return candidate
    for cut in range(1, len(stocks)):
        if set().union(*stocks[:cut]).isdisjoint(set().union(*stocks[cut:])):
            return replace(candidate, parts=(candidate.columns[:cut], candidate.columns[cut:]))
    return candidate


def _unheaded_pwo(table: TextTable, columns: Sequence[int]) -> list[Candidate]:
    found = []
    for signed, group in groupby(columns, lambda column: _holds_signs(table, column)):
        members = tuple(group)
        series = [headings.numbered(table.header[c] or "0") for c in members]
        are_pairs = all(headings.pair_of(table.header[c]) for c in members)
        is_signed = signed and len(members) > 2 and _has_negative(table, members)
        if is_signed and all(series) and not are_pairs:
            found.append(Candidate(members, components_of_pairs(len(members)), "pwo"))
    return found


def _faint_guesses(table: TextTable, columns: Sequence[int]) -> Iterator[Candidate]:
    """Columns whose faults are worth naming when nothing convinces.

    They are headed "order", or draw their labels from one stock, or are simply all that is left.
    """
    for column in columns:
        runs = order_keys(table.texts(column))
        pairs = {pair for run in runs if len(set(run)) == len(run) for pair in pairwise(run)}
        if headings.is_order(table.header[column]):
            yield Candidate((column,), 3, headed=True, share=_PLAUSIBLE)
        elif not table.is_numeric(column) and any(pair[::-1] in pairs for pair in pairs):
            yield Candidate((column,), 2, share=_FAINT)
    stocks = {column: _stock(table, column) - {""} for column in columns}

    def overlap(pair: tuple[int, int]) -> bool:
        left, right = stocks[pair[0]], stocks[pair[1]]
        return 2 * len(left & right) >= len(left | right) > 1

    for is_shared, pairs_of_columns in groupby(pairwise(columns), overlap):
        members = tuple(dict.fromkeys(column for pair in pairs_of_columns for column in pair))
        if is_shared:
            yield Candidate(members, len(members), share=2 * _FAINT)
    if columns:
        yield Candidate(tuple(columns), 1, share=_FAINT)
