"""Reading PWO columns: one for each pair, or only for the pairs that rules leave free."""

import re
from collections import Counter
from collections.abc import Sequence
from difflib import get_close_matches
from itertools import combinations
from math import isqrt

import numpy as np

from oofa.errors import InputError
from oofa.io import cells, headings
from oofa.io.cells import key, quote
from oofa.io.grid import SAMPLE
from oofa.io.readings import Reading, ReadOptions, check_count, numerals, tie
from oofa.io.text_table import TextTable
from oofa.orders import Bools, Floats, Ints
from oofa.rules.precedence import parse_rules
from oofa.rules.summary import rules_for
from oofa.vocabulary import option

_RULE_SYNTAX = re.compile(r"(?i)[<>,|;:=]|(?<!\S)(?:before|after|first|last)\b")


def read_pwo(table: TextTable, columns: Sequence[int], options: ReadOptions) -> Reading:
    """Columns of +1 and -1; 0 marks a pair added at the same moment, or with a member absent."""
    pairs, notes = _pairs(table, columns)
    names = _components(pairs, options)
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


def _components(pairs: Sequence[tuple[str, str]], options: ReadOptions) -> tuple[str, ...]:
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
