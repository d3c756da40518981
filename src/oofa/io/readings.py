"""From columns of orders, positions, times or PWO signs to each component's step, or a fault."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from itertools import combinations, pairwise
from math import isqrt

import numpy as np

from oofa.design import MAX_COMPONENTS
from oofa.errors import InputError
from oofa.io import cells, headings
from oofa.io.cells import key, listing, quote
from oofa.io.grid import SAMPLE
from oofa.io.order_cells import Steps, order_keys, split_orders
from oofa.io.text_table import TextTable
from oofa.orders import Bools, Floats, Ints
from oofa.rules.precedence import parse_rules
from oofa.rules.summary import rules_for
from oofa.vocabulary import option

_COUNTING_STEMS = {"v", "x", "q", "step", "pos", "position", "col", "column", "component", "[,"}
_RULE_SYNTAX = re.compile(r"(?i)[<>,|;:=]|(?<!\S)(?:before|after|first|last)\b")


@dataclass(frozen=True)
class ReadOptions:
    """What the user has said about the runs."""

    positions: bool | None = None  # Numbers give each component's step. None leaves it to headings.
    ties: bool = False  # Components may be added at the same moment.
    partial: bool = False  # A run may leave components out.
    rules: tuple[str, ...] = ()
    names: tuple[str, ...] = ()


@dataclass(frozen=True)
class Reading:
    layout: str  # "orders", "positions", "times" or "pwo"
    names: tuple[str, ...]
    positions: Ints  # N x m, from 1 and without gaps; 0 if absent. A control is all 0.
    notes: tuple[str, ...] = ()

    @property
    def is_varied(self) -> bool:
        return bool(np.ptp(self.positions, axis=0).any())


def read_orders(table: TextTable, columns: Sequence[int], options: ReadOptions) -> Reading:
    """One column for each step, or one column of whole orders."""
    runs = _runs(table, columns, options)
    found = _components(runs, options)
    spelling = {label: found[label] for label in sorted(found, key=cells.natural_order)}
    if all(map(_is_control, runs)):
        raise only_controls(table)
    check_count(table, columns, len(spelling))
    positions = np.zeros((len(runs), len(spelling)), dtype=np.int64)
    for row, run in enumerate(runs):
        if not _is_control(run):
            positions[row] = _steps_of_run(table, row, columns, run, spelling, options)
    _refuse_overflow(table, columns, spelling)
    return Reading("orders", tuple(spelling.values()), positions)


def read_positions(table: TextTable, columns: Sequence[int], options: ReadOptions) -> Reading:
    """One column for each component, or one column with all the positions in each cell."""
    if len(columns) == 1:
        texts = [list(run) for run in order_keys(table.texts(columns[0]))]
        count = Counter(map(len, texts)).most_common(1)[0][0]
        names, places = numerals(count), [columns[0]] * count
    else:
        texts = [[row[column] for column in columns] for row in table.rows]
        names, places = _position_names(table, columns), list(columns)
    check_count(table, columns, len(names))
    values = [[cells.number(text) for text in row] for row in texts]
    if len(columns) > 1 and _are_times(table, columns):
        return Reading("times", names, _timed_steps(table, columns, names, options))
    from_zero = 2 * sum(row.count(0) > 0 for row in values if any(row)) > sum(map(any, values))
    from_zero &= not options.partial or all(0 in row for row in values)
    positions = np.zeros((len(texts), len(names)), dtype=np.int64)
    for row, run in enumerate(texts):
        if not run or any(value != 0 for value in values[row]):
            positions[row] = _ranks(table, row, places, run, from_zero, options)
    return Reading("positions", names, positions)


def _are_times(table: TextTable, columns: Sequence[int]) -> bool:
    """Positions stay within the number of components, unless the headings speak of time."""
    titles = [table.header[column] for column in columns]
    ends = [max(cells.moment(row[column]) or 0 for column in columns) for row in table.rows]
    is_beyond = 2 * sum(end > len(columns) for end in ends) > sum(map(bool, ends))
    is_beyond |= not any(map(table.is_numeric, columns))
    return not any(map(headings.position_of, titles)) and (
        is_beyond or all(map(headings.says_time, titles))
    )


def _timed_steps(
    table: TextTable, columns: Sequence[int], names: Sequence[str], options: ReadOptions
) -> Ints:
    """Each time's rank within its run. Bare numbers that start above 0 could be amounts."""
    first = [table.rows[0][column] for column in columns]
    is_said = all(headings.when_words(table.header[column]) for column in columns)
    if cells.are_numerals(first) and not (is_said or options.positions or "0" in map(key, first)):
        raise InputError(
            f"{table.source}: the numbers in {table.describe(columns)} could be times, or labels."
            f" Use {option('positions', True)} if they say when each of {listing(names)} went in,"
            f" or {option('positions', False)} if they are the components."
        )
    positions = np.zeros((len(table), len(columns)), dtype=np.int64)
    for row, texts in enumerate(table.rows):
        times = [cells.moment(texts[column]) for column in columns]
        steps = sorted({time for time in times if time is not None})
        for place, (column, time) in enumerate(zip(columns, times, strict=True)):
            if time is None and not (options.partial and cells.is_missing(texts[column])):
                raise table.fault(row, column, f"{quote(texts[column])} is not a time")
            if time in times[:place] and len(steps) > 1 and not (options.ties or time is None):
                raise table.fault(row, column, tie(names[times.index(time)], names[place]))
            positions[row, place] = 0 if time is None else steps.index(time) + 1
    return positions


def only_controls(table: TextTable) -> InputError:
    return InputError(f"{table.source} holds only controls, with everything added at once.")


def _refuse_overflow(table: TextTable, columns: Sequence[int], known: Collection[str]) -> None:
    """A component in the unnamed and mostly empty column after the steps is one step too many."""
    after = columns[-1] + 1
    if len(columns) > 1 and after < len(table.header) and not table.header[after]:
        filled = {row: text for row, text in enumerate(table.texts(after)) if text}
        if 0 < 2 * len(filled) < len(table) and all(key(text) in known for text in filled.values()):
            row = min(filled)
            raise table.fault(row, after, f"component {filled[row]} is repeated")


def _runs(table: TextTable, columns: Sequence[int], options: ReadOptions) -> list[Steps]:
    if len(columns) == 1:
        runs = split_orders(table.texts(columns[0]))
    else:
        rows = [[row[column] for column in columns] for row in table.rows]
        if all(len(set(row)) == len(row) and set(row) == set(rows[0]) and all(row) for row in rows):
            return [[[cell] for cell in row] for row in rows]  # Then even A+B and NA are names.
        blank = _padding(rows) if options.partial or options.ties else {""}
        runs = [[[] if key(cell) in blank else [cell] for cell in row] for row in rows]
    labels = {label for run in runs for step in run for label in step}
    known = set(map(key, labels))
    ties = {label: parts for label in labels if (parts := _tied(label, known))}
    return [
        [[n for label in step for n in ties.get(label, [label])] for step in run] for run in runs
    ]


def _tied(label: str, known: Collection[str]) -> list[str]:
    """B=C or B+C is a tie only if B and C are components, for a name may hold that sign too."""
    for sign in "=+":
        parts = [part.strip() for part in label.split(sign)]
        if len(parts) > 1 and all(part and key(part) in known for part in parts):
            return parts
    return []


def _padding(rows: Sequence[Sequence[str]]) -> set[str]:
    """Marks such as NA and 0 fill the unused steps of a short run, unless a step follows them."""
    marks = {*cells.MISSING, "0"}
    keyed = {tuple(map(key, row)) for row in rows}
    used = {a for row in keyed for a, b in pairwise(row) if b not in marks}
    controls = {"0"} if any(set(row) == {"0"} for row in keyed) else set()
    return marks - used - controls | {""}


def _is_control(run: Steps) -> bool:
    labels = [key(label) for step in run for label in step]
    return set(labels) == {"0"} and len(labels) == len(run)


def _components(runs: Sequence[Steps], options: ReadOptions) -> dict[str, str]:
    """Each component's key and commonest spelling. A label that few runs hold is a slip."""
    labelled = [[label for step in run for label in step] for run in runs if not _is_control(run)]
    spelling: dict[str, str] = {}
    for label, _ in Counter(label for run in labelled for label in run).most_common():
        spelling.setdefault(key(label), " ".join(label.split()))
    if options.partial or not labelled:
        return spelling
    counts = Counter(label for run in labelled for label in dict.fromkeys(map(key, run)))
    size = max(Counter(map(len, labelled)).items(), key=lambda item: item[::-1])[0]
    usual = [str(value) for value in range(1, size + 1)]
    if all(label.isdigit() for label, _ in counts.most_common(size)) and len(counts) < size:
        usual = usual if "0" not in counts else ["0", *usual[:-1]]
        return {label: label for label in usual}
    size = max(size, sum(2 * count > len(labelled) for count in counts.values()))
    common = sorted(counts, key=lambda label: (-counts[label], label not in usual))[:size]
    return {label: spelling[label] for label in common}


def _steps_of_run(
    table: TextTable,
    row: int,
    columns: Sequence[int],
    run: Steps,
    spelling: dict[str, str],
    options: ReadOptions,
) -> list[int]:
    steps, count = dict.fromkeys(spelling, 0), 0

    def fault(place: int, problem: str) -> InputError:
        held = {key(label) for step in run for label in step}
        absent = [name for label, name in spelling.items() if label not in held]
        if absent and not options.partial:
            problem += f"; {listing(absent)} {'is' if len(absent) == 1 else 'are'} missing"
        return table.fault(row, columns[min(place, len(columns) - 1)], problem)

    for place, step in enumerate(run):
        count += bool(step)
        for label in step:
            if key(label) not in steps:
                known = listing(list(spelling.values()))
                raise fault(place, f"{quote(label)} is not one of the components ({known})")
            if steps[key(label)]:
                raise fault(place, f"component {spelling[key(label)]} is repeated")
            steps[key(label)] = count
        if 1 < len(step) < len(steps) and not options.ties:  # All at once is a control.
            raise fault(place, tie(*step[:2]))
    if not count or not (options.partial or all(steps.values())):
        empty = [] in run or not run
        raise fault(run.index([]) if [] in run else 0, "no component" if empty else "too few steps")
    return list(steps.values())


def _ranks(
    table: TextTable,
    row: int,
    places: Sequence[int],
    texts: Sequence[str],
    from_zero: bool,
    options: ReadOptions,
) -> list[int]:
    """Tied positions may be written 1 2 2 3, 1 2 2 4 or 1 2.5 2.5 4."""
    if len(texts) != len(places):
        raise table.fault(row, places[0], f"{len(texts)} positions for {len(places)} components")
    values: list[float] = []
    for place, text in zip(places, texts, strict=True):
        value = cells.number(text)
        if options.partial and (cells.is_missing(text) or (value == 0 and not from_zero)):
            value = 0
        elif value is None or not 1 <= (value := value + from_zero) <= len(texts):
            limits = f"{1 - from_zero} to {len(texts) - from_zero}"
            raise table.fault(row, place, f"{quote(text)} is not a position from {limits}")
        elif value in values and not options.ties and len(set(map(key, texts))) > 1:
            raise table.fault(row, place, f"position {text} is repeated")
        values.append(value)
    used = sorted(value for value in values if value)
    dense = {value: rank for rank, value in enumerate(dict.fromkeys(used), start=1)}
    for value, rank in dense.items():
        least = used.index(value) + 1
        if value not in (rank, least, least + (used.count(value) - 1) / 2):
            place = values.index(value)
            raise table.fault(row, places[place], f"position {texts[place]} leaves a step empty")
    if not used:
        raise table.fault(row, places[0], "the run has no positions")
    return [dense.get(value, 0) for value in values]


def _position_names(table: TextTable, columns: Sequence[int]) -> tuple[str, ...]:
    """The headings name the components, unless they only count them, as V2, V3, .. do."""
    titles = [table.header[column] for column in columns]
    names = [headings.position_of(title) or title for title in titles]
    names = list(headings.components_named(titles) or names) if names == titles else names
    stems, counts = zip(*(headings.numbered(title) or ("?", 0) for title in titles), strict=True)
    if not all(names):
        return numerals(len(columns))
    if len(set(stems)) == 1 and stems[0] in _COUNTING_STEMS:
        only_count = min(counts) > 0 and max(counts) - min(counts) < len(counts)
        names = list(numerals(len(columns)) if only_count else map(str, counts))
    if len(set(map(key, names))) < len(names):
        raise InputError(f"{table.source}: two columns of positions have the same heading.")
    return tuple(names)


def tie(first: str, second: str) -> str:
    return f"{first} and {second} are added at the same moment, which a design does not allow"


def check_count(table: TextTable, columns: Sequence[int], count: int) -> None:
    if not 2 <= count <= MAX_COMPONENTS:
        titles = listing([table.title(column) for column in columns], 6)
        raise InputError(
            f"{table.source}: an order has 2 to {MAX_COMPONENTS} components,"
            f" but there are {count} in the columns {titles}."
        )


def numerals(count: int) -> tuple[str, ...]:
    return tuple(str(value) for value in range(1, count + 1))


def sorted_if_numbered(reading: Reading) -> Reading:
    """Numbered components keep their numbers, lowest first. 1.0 becomes 1, but 01 stays."""
    if not cells.are_numerals(reading.names):
        return reading
    sequence = np.argsort([cells.number(name) or 0 for name in reading.names])
    names = [reading.names[place] for place in sequence]
    are_floats = all(re.fullmatch(r"[0-9]+[.,]0+|[0-9.]+e\+[0-9]+", name) for name in names)
    if are_floats or cells.counting_base(map(key, names)) is not None:
        names = [name if name.isdigit() else key(name) for name in names]
    return replace(reading, names=tuple(names), positions=reading.positions[:, sequence])


def read_pwo(table: TextTable, columns: Sequence[int], options: ReadOptions) -> Reading:
    """Columns of +1 and -1; 0 marks a pair added at the same moment, or with a member absent."""
    pairs, notes = _pairs(table, columns)
    names = _paired_components(pairs, options)
    check_count(table, columns, len(names))
    index = {key(name): place for place, name in enumerate(names)}
    first, second = (np.array([index[key(pair[side])] for pair in pairs]) for side in (0, 1))
    signs = np.column_stack([table.numbers(column, required=True) for column in columns])
    if not np.isin(signs, (-1, 0, 1)).all():
        row, place = np.argwhere(~np.isin(signs, (-1, 0, 1)))[0]
        text = table.rows[row][columns[place]]
        raise table.fault(row, columns[place], f"{quote(text)} is not +1, -1 or 0")
    if not options.partial and signs.min() == 0 and signs.max() == 1:
        signs, notes = 2 * signs - 1, (*notes, "The PWO columns have no -1, so 0 is read as after.")
    fixed = _fixed_signs(table, names, first, second, signs, options)
    if fixed.any():
        notes += ("Took the pairs that have no PWO column from the rules.",)
    positions = np.zeros((len(table), len(names)), dtype=np.int64)
    for row in np.flatnonzero(signs.any(axis=1)).tolist():
        before = fixed.copy()
        before[first, second], before[second, first] = signs[row], -signs[row]
        present = (np.abs(before).sum(axis=1) > 0) | (not options.partial)
        before = before[np.ix_(present, present)]
        steps = np.unique((before < 0).sum(axis=1), return_inverse=True)[1] + 1
        if (np.sign(steps - steps[:, None]) != before).any():
            clash = _clash(before, [names[kept] for kept in np.flatnonzero(present)])
            raise table.fault(row, None, f"no order gives these PWO signs ({clash})")
        if not options.ties and steps.max() < len(steps):
            place = np.flatnonzero((signs[row] == 0) & present[first] & present[second])[0]
            raise table.fault(row, columns[place], tie(names[first[place]], names[second[place]]))
        positions[row, present] = steps
    return Reading("pwo", names, positions, notes)


def components_of_pairs(pairs: int) -> int:
    """The greatest m for which m(m-1)/2 is at most `pairs`."""
    return (1 + isqrt(1 + 8 * pairs)) // 2


def _pairs(
    table: TextTable, columns: Sequence[int]
) -> tuple[list[tuple[str, str]], tuple[str, ...]]:
    """Each column's pair, and any note."""
    pairs = [pair[1:] for c in columns if (pair := headings.pair_of(table.header[c]))]
    if len(pairs) < len(columns):
        count = components_of_pairs(len(columns))
        pairs = list(combinations(numerals(count), 2))
        if len(pairs) != len(columns):
            raise InputError(
                f"{table.source}: {len(columns)} PWO columns are not one for each pair."
                f" Head them z12, z13, .., or choose them with {option('columns')}."
            )
        return pairs, (f"Took the PWO columns to be in the sequence 12, 13, .., 1{count}, 23, ...",)
    counts = Counter(frozenset(map(key, pair)) for pair in pairs)
    for a, b in pairs:
        if key(a) == key(b):
            raise InputError(f"{table.source} has a PWO column that pairs a component with itself.")
        if (count := counts[frozenset((key(a), key(b)))]) > 1:
            raise InputError(f"{table.source} has {count} PWO columns for the pair {a} and {b}.")
    return pairs, ()


def _paired_components(pairs: Sequence[tuple[str, str]], options: ReadOptions) -> tuple[str, ...]:
    """Those in the headings, and those that have no column because a rule fixes their place."""
    spelling = {key(name): name for pair in reversed(pairs) for name in pair}
    are_numbers = cells.are_numerals(spelling)
    ruled = [name.strip() for rule in options.rules for name in _RULE_SYNTAX.split(rule)]
    if ruled and are_numbers and options.names and not cells.are_numerals(options.names):
        base = 0 if "0" in spelling else 1
        ruled = [str(base + place) for place in range(len(options.names))]
    for name in filter(None, ruled):
        is_slip = not are_numbers and get_close_matches(key(name), spelling, cutoff=0.8)
        is_piece = not are_numbers and any(key(name) in label.split(",") for label in spelling)
        if cells.are_numerals([name]) == are_numbers and not is_slip and not is_piece:
            spelling.setdefault(key(name), name)
    leads = Counter(key(first) for first, _ in pairs)
    is_whole = 2 * len(pairs) == len(spelling) * (len(spelling) - 1) and not are_numbers
    keys = sorted(spelling, key=lambda k: (-leads[k] if is_whole else 0, cells.natural_order(k)))
    return tuple(spelling[label] for label in keys)


def _fixed_signs(
    table: TextTable,
    names: Sequence[str],
    first: Ints,
    second: Ints,
    signs: Floats,
    options: ReadOptions,
) -> Ints:
    """The signs that the rules give to the pairs that have no column; 0 for the other pairs."""
    lacking = ~np.eye(len(names), dtype=np.bool_)
    lacking[first, second] = lacking[second, first] = False
    if not lacking.any():
        return np.zeros(lacking.shape, dtype=np.int64)
    is_renamed = len(options.names) == len(names) and cells.are_numerals(names)
    labels = options.names if is_renamed else names
    before = parse_rules(options.rules, labels).before
    if not (lacking & ~before & ~before.T).any():
        return (before & lacking).astype(np.int64) - (before & lacking).T
    a, b = np.argwhere(lacking & ~before & ~before.T)[0]
    problem = f"{table.source} has no PWO columns for the pair {labels[a]} and {labels[b]}"
    guess = _likely_sequence(lacking, before, first, second, signs)
    if (guess @ guess & ~guess).any():
        raise InputError(f"{problem}. Each pair needs one, unless {option('rules')} fixes it.")
    raise InputError(
        f"{problem}. If the pairs without one were fixed, say how, such as with"
        f" {option('rules', rules_for(guess, labels))}. The columns cannot show which came first."
    )


def _likely_sequence(
    lacking: Bools, ruled: Bools, first: Ints, second: Ints, signs: Floats
) -> Bools:
    """For the pairs without a column: what the rules or the runs imply, or else lower first."""
    implied = ruled.copy()
    for row in np.unique(signs, axis=0)[:SAMPLE]:
        before = np.zeros_like(lacking)
        before[first, second], before[second, first] = row > 0, row < 0
        implied |= before @ before
    group = (~lacking).argmax(axis=1)  # The lowest component that each is compared with.
    rank = group * len(group) + np.arange(len(group))
    return np.asarray(lacking & (implied | (~implied.T & (rank[:, None] < rank))))


def _clash(before: Ints, names: Sequence[str]) -> str:
    """Three components whose signs contradict each other, in words."""
    words = {1: "before", 0: "with", -1: "after"}
    for a, b, c in combinations(range(len(names)), 3):
        cycle = {int(before[a, b]), int(before[b, c]), int(before[c, a])}
        if cycle != {0} and not {1, -1} <= cycle:
            links = ((a, b), (b, c), (c, a))
            return ", ".join(f"{names[i]} {words[before[i, j]]} {names[j]}" for i, j in links)
    raise AssertionError("Signs that are consistent on every triple come from an order.")
