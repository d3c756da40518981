"""Which columns might hold the order: by their headings, and by what their cells look like."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise

from oofa.design import MAX_COMPONENTS
from oofa.io import cells, headings
from oofa.io.cells import key
from oofa.io.order_cells import ARROW, order_keys, usual_labels
from oofa.io.readings import components_of_pairs
from oofa.io.stray_rows import likely_runs
from oofa.io.text_table import TextTable

# The share of rows that hold the same components decides what a candidate may do.
_CONVINCING = 0.8  # It is read, and a rival that differs from it stops the reading.
_PLAUSIBLE = 0.3  # It is tried, since the other rows may be controls.
_FAINT = 0.1  # Given to a last resort, which only ranks it below the others.
_MOST_GUESSES = 3


@dataclass(frozen=True)
class Candidate:
    columns: tuple[int, ...]
    size: int  # How many components they seem to hold.
    layout: str | None = None  # None where only the user can tell orders from positions.
    headed: bool = False  # The headings, or the user, point to these columns.
    share: float = 1.0

    @property
    def is_convincing(self) -> bool:
        return self.share >= _CONVINCING

    def holds(self, other: "Candidate") -> bool:
        return set(other.columns) <= set(self.columns)

    @property
    def weight(self) -> float:
        return self.share * (self.size + 1)


def propose(table: TextTable, free: Sequence[int] | None = None) -> list[Candidate]:
    """The candidates that headings or cells single out, and then the best guesses, from a sample.

    A guess can be read only if its rows bear it out; otherwise it serves to name a fault.
    """
    table = likely_runs(table)
    free = range(len(table.header)) if free is None else free
    headed = list(_by_headings(table, free))
    found = [each for each in headed if each.headed]
    taken = {column for each in found for column in each.columns}
    left = [c for c in _in_series_order(table, free) if c not in taken and any(table.texts(c))]
    plain = [c for c in left if not headings.is_beside_steps(table.header[c])]
    seen = _by_their_cells(table, left, plain, may_be_pairs=not taken)
    found = [_with_edge_steps(table, each, free) for each in found + _widest(seen)]
    found = found or list(_unheaded_pwo(table, plain))
    if timed := [each for each in _timed(table, left) if _explains(table, each, found, seen)]:
        return timed
    unsigned = [c for c in plain if not any(c in each.columns for each in headed)]
    guesses = [*headed, *seen, *([] if found else _faint_guesses(table, unsigned))]
    guesses = [c for c in guesses if not any(each.holds(c) for each in found)]
    guesses = sorted(dict.fromkeys(guesses), key=lambda each: each.weight, reverse=True)
    return found + guesses[:_MOST_GUESSES]


def _by_their_cells(
    table: TextTable, columns: Sequence[int], plain: Sequence[int], may_be_pairs: bool
) -> list[Candidate]:
    """Whole orders in one column, and steps in several. `plain` have no heading such as "block"."""
    # A heading such as Y may still be a component's name, if its cells vary with the others.
    varying = [c for c in columns if len(table.levels(c)) > 1]
    varying = [c for c in varying if not headings.is_run(table.header[c])]
    usable = [c for c in columns if c in plain or c in varying]
    pools = [usable, varying] if varying != usable and any(table.header) else [usable]
    seen = [each for pool in pools for each in _windows(table, pool)]
    seen += _order_columns(table, usable)
    # Two columns match by chance too easily to rival more, or to stand out among small counts.
    counts = sum(table.levels(column) <= set("0123") for column in plain)
    may_be_pairs &= counts <= 2 and all(len(each.columns) <= 2 for each in seen)
    return [each for each in seen if may_be_pairs or len(each.columns) != 2]


def chosen(table: TextTable, columns: Sequence[int]) -> Candidate:
    """Columns that the user chose. Their headings or their signs may say what they hold."""
    table = likely_runs(table)
    said = (c.layout for c in _by_headings(table, columns) if len(c.columns) == len(columns))
    are_signs = all(_holds_signs(table, column) for column in columns)
    are_signs &= len(columns) > 2 or _has_negative(table, columns)
    return Candidate(tuple(columns), len(columns), next(said, "pwo" if are_signs else None), True)


def _by_headings(table: TextTable, free: Sequence[int]) -> Iterator[Candidate]:
    pairs: dict[str, list[int]] = defaultdict(list)
    positions, steps = [], []
    for column in free:
        title = table.header[column]
        pair = headings.pair_of(title)
        said_in_full = title.lower().startswith("position of ")
        if pair and not said_in_full and _holds_signs(table, column):
            pairs[pair[0]].append(column)
        elif headings.position_of(title) and (said_in_full or table.is_numeric(column)):
            positions.append(column)
        elif headings.stem(title) == "step":
            steps.append(column)
    if len({headings.numbered(table.header[column]) for column in steps}) == len(steps) > 1:
        yield Candidate(tuple(_in_series_order(table, steps)), len(steps), headed=True)
    if len(positions) > 1:
        yield Candidate(tuple(positions), len(positions), "positions", headed=True)
    for style, columns in pairs.items():
        size = components_of_pairs(len(columns))
        if style == "pwo" or _are_all_pairs(table, columns):
            yield Candidate(tuple(columns), size, "pwo", headed=True)
        elif len(columns) > 1 and _has_negative(table, columns):
            yield Candidate(tuple(columns), size, "pwo", share=_PLAUSIBLE)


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
    """Neighbouring columns in which many rows hold the same labels, each once."""
    rows = [[key(row[column]) for column in columns] for row in table.rows]
    rows = [row for row in rows if row.count("0") < 3] or rows
    least = _PLAUSIBLE * len(rows)
    counts = Counter(label for row in rows for label in set(row))
    bits = {label: 1 << i for i, label in enumerate(k for k, n in counts.items() if n >= least)}
    for start in range(len(columns)):
        held = dict.fromkeys(range(len(rows)), 0)  # Each row's labels so far, as bits.
        for end in range(start, min(start + MAX_COMPONENTS + 1, len(columns))):
            held = {
                r: had | b for r, had in held.items() if (b := bits.get(rows[r][end], 0)) & ~had
            }
            if len(held) < least:
                break
            usual, count = Counter(held.values()).most_common(1)[0]
            window = columns[start : end + 1]
            orders = {tuple(rows[r][start : end + 1]) for r in held if held[r] == usual}
            labels = min(orders)
            is_replicated = count > 1 and not cells.are_numerals(labels)
            is_varied = len(orders) > 1 or (is_replicated and _is_series(table, window))
            is_order = count >= least and could_be_components(labels, is_varied)
            if is_order and not _has_bystander(table, window):
                yield _by_cells(window, labels, count / len(rows))


def _by_cells(
    columns: Sequence[int], labels: Sequence[str], share: float, headed: bool = False
) -> Candidate:
    layout = None if None not in map(cells.moment, labels) else "orders"
    return Candidate(tuple(columns), len(labels), layout, headed, share)


def _with_edge_steps(table: TextTable, steps: Candidate, free: Sequence[int]) -> Candidate:
    """A constant beside the steps is one of them under a heading such as "charge" or "last"."""
    if len(steps.columns) == 1 or steps.layout not in (None, "orders"):
        return steps
    before, after = (
        [column]
        if column in free
        and headings.is_edge_step(table.header[column])
        and len(table.levels(column) - cells.MISSING) == 1
        and table.is_numeric(column) == table.is_numeric(steps.columns[0])
        else []
        for column in (min(steps.columns) - 1, max(steps.columns) + 1)
    )
    columns = (*before, *steps.columns, *after)
    return Candidate(columns, len(columns), steps.layout, True) if before or after else steps


def _timed(table: TextTable, columns: Sequence[int]) -> Iterator[Candidate]:
    """Components whose headings speak alike of when they went in, or that head times of day."""
    alike = defaultdict(list)
    is_given = any(headings.is_order(table.header[c]) and not table.is_numeric(c) for c in columns)
    for column in () if is_given else columns:
        words = headings.when_words(table.header[column])
        if (words or not table.is_numeric(column)) and table.is_timed([column]):
            alike[words].append(column)
    for members in alike.values():
        if headings.components_named([table.header[column] for column in members]):
            yield Candidate(tuple(members), len(members), headed=True, share=_PLAUSIBLE)


def _explains(
    table: TextTable, timed: Candidate, found: Sequence[Candidate], seen: Sequence[Candidate]
) -> bool:
    """Whether all that looks like an order involves these times, and none is a sound part of them.

    Beside such a part, a further time that varies is likelier a result than a step.
    """
    rests = [set(timed.columns) - set(each.columns) for each in found if timed.holds(each)]
    is_involved = all(set(timed.columns) & set(each.columns) for each in (*found, *seen))
    return is_involved and all(
        rest and all(len(table.levels(c)) == 1 for c in rest) for rest in rests
    )


def _has_bystander(table: TextTable, columns: Sequence[int]) -> bool:
    """Whether a constant column among these is plainly no step.

    It is a word beside numbers, or it is outside a series such as Q1, Q2, .., or it stands at
    either end under a heading of its own. Numbers that count from 1 belong together.
    """
    usual = {c: Counter(map(key, table.texts(c))).most_common(1)[0] for c in columns}
    places = Counter(label for column in columns for label in table.levels(column))
    fixed = [
        c for c, (label, n) in usual.items() if n >= _CONVINCING * len(table) and places[label] == 1
    ]
    moving = [c for c in columns if c not in fixed]
    if not fixed or not moving:
        return False
    labels = [label for label, _ in usual.values()]
    if cells.are_numerals(usual[c][0] for c in moving) and not cells.are_numerals(labels):
        return True
    if _is_series(table, moving):
        return not _is_series(table, columns)
    is_counted = cells.counting_base(places) == 1
    return not is_counted and any(table.header[c] and c in fixed for c in (columns[0], columns[-1]))


def _is_series(table: TextTable, columns: Sequence[int]) -> bool:
    stems = {headings.stem(table.header[column]) for column in columns}
    return len(stems) == 1 and None not in stems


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
        # The digits of a few measurements can change places by chance.
        is_varied = is_named or len(texts) > 5 or not cells.are_numerals([*usual, texts[0]])
        if 2 * sum(bool(ARROW.search(text.strip("<>"))) for text in texts) > len(texts):
            yield _by_cells([column], usual, 1.0, is_named)
        elif count >= _PLAUSIBLE * len(runs) and could_be_components(usual, is_varied):
            yield _by_cells([column], usual, count / len(runs), is_named)


def _widest(seen: list[Candidate]) -> list[Candidate]:
    """The convincing candidates that are no part of another, from left to right."""
    found = {each.columns: each for each in seen if each.is_convincing}
    return [found[own] for own in sorted(found) if not any(set(own) < set(c) for c in found)]


def _unheaded_pwo(table: TextTable, columns: Sequence[int]) -> Iterator[Candidate]:
    """Neighbouring columns of signs, under no headings or under ones that only count them."""
    for signed, group in groupby(columns, lambda column: _holds_signs(table, column)):
        members = tuple(group)
        are_counted = all(headings.numbered(table.header[c] or "0") for c in members)
        are_pairs = all(headings.pair_of(table.header[c]) for c in members)
        is_signed = signed and len(members) > 2 and _has_negative(table, members)
        if is_signed and are_counted and not are_pairs:
            yield Candidate(members, components_of_pairs(len(members)), "pwo")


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
    stocks = {column: table.levels(column) - {""} for column in columns}

    def overlap(pair: tuple[int, int]) -> bool:
        left, right = stocks[pair[0]], stocks[pair[1]]
        return 2 * len(left & right) >= len(left | right) > 1

    for is_shared, pairs_of_columns in groupby(pairwise(columns), overlap):
        members = tuple(dict.fromkeys(column for pair in pairs_of_columns for column in pair))
        if is_shared:
            yield Candidate(members, len(members), share=2 * _FAINT)
    if columns:
        yield Candidate(tuple(columns), 1, share=_FAINT)
