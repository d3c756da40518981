"""Tables that hold a design in several parts, or several experiments: panels, arms and stacks."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import TypeAlias

from oofa.errors import InputError, unknown_name
from oofa.io.candidates import propose
from oofa.io.cells import is_missing, key, name_rows, number, quote, text_of
from oofa.io.order_cells import labels_of
from oofa.io.text_table import TextTable
from oofa.vocabulary import option

Where: TypeAlias = str | Iterable[str] | Mapping[str, object] | None
"""Conditions such as "recipe=bread", or a mapping from headings to a value or a list of them."""


def rows_where(table: TextTable, where: Where) -> tuple[TextTable, list[int]]:
    """The rows that have one of the wanted values in every column named; and those columns."""
    wanted: dict[int, list[str]] = defaultdict(list)
    if isinstance(where, Mapping):
        for heading, values in where.items():
            listed = values if isinstance(values, list | tuple | set) else [values]
            wanted[table.index(str(heading))] += map(text_of, listed)
    else:
        for text in map(str, [where] if isinstance(where, str) else where or ()):
            if not (match := re.fullmatch(r"(.*?[^!<>=\s]) *==?(.*)", text)):
                example = option("where", ["recipe=bread"])
                raise InputError(f"{quote(text)} is no condition. Write it as in {example}.")
            column, value = table.index(match[1]), match[2]
            wanted[column] += [value] if key(value) in table.levels(column) else value.split(",")
    said, kept = [], set(range(len(table)))
    for column, values in wanted.items():
        levels = levels_of(table, column)
        if absent := [value for value in values if key(value) not in levels]:
            problem = unknown_name("value", absent[0], [*dict.fromkeys(table.texts(column))][:60])
            raise InputError(f"{table.source}, column {table.title(column)}: {problem}")
        kept &= {row for value in values for row in levels[key(value)]}
        said.append(f"{table.title(column)} is {' or '.join(values)}")
    if not kept:
        raise InputError(f"{table.source} has no row where {' and '.join(said)}.")
    note = f"Kept {len(kept)} of {len(table)} rows, where {' and '.join(said)}."
    notes = (*table.notes, note) if said else table.notes
    return replace(table.take(sorted(kept)), notes=notes), list(wanted)


def levels_of(table: TextTable, column: int) -> dict[str, list[int]]:
    """The rows of each level. Labels that stand once each, from the top, head the rows below."""
    keys = list(map(key, table.texts(column)))
    labels = list(filter(None, keys))
    if keys[0] and len(set(labels)) == len(labels) and not any(map(all, pairwise(keys))):
        for row in range(1, len(keys)):
            keys[row] = keys[row] or keys[row - 1]
    levels = defaultdict(list)
    for row, level in enumerate(keys):
        levels[level].append(row)
    return levels


def panels(table: TextTable, any_headings: bool = False) -> tuple[TextTable, bool] | None:
    """Side-by-side panels as one table, and whether they surely are the parts of one design.

    They are if their run numbers go on from panel to panel. Without numbers, panels that repeat
    each other's orders could be two accounts of the same runs.
    """
    columns = () if table.transposed else range(len(table.header))
    filled = [column for column in columns if any(row[column] for row in table.rows)]
    titles = [re.sub(r"\.+[0-9]+$", "", table.header[column]) for column in filled]
    for width in (w for w in range(1, len(filled) // 2 + 1) if len(filled) % w == 0):
        places = [filled[start : start + width] for start in range(0, len(filled), width)]
        heads = [[table.header[column] for column in place] for place in places]
        # pandas and R add .1 to a heading only where it is repeated.
        is_repeated = heads[0] in (heads[-1], titles[:width]) and titles[width:] == titles[:-width]
        if not (is_repeated or any_headings):
            continue
        parts = [_panel(table, place, heads[0]) for place in places]
        found = [each for each in propose(parts[0]) if each.is_convincing] if all(parts) else []
        if not found or (found[0].layout == "pwo" and not is_repeated):
            continue
        orders = [labels_of(part, found[0].columns) for part in parts]
        usual = {Counter(map(frozenset, each)).most_common(1)[0][0] for each in orders}
        if len(usual) > 1 and found[0].layout != "pwo":
            continue
        rows = tuple(row for part in parts for row in part.rows)
        lines = tuple(line for part in parts for line in part.lines)
        note = f"Read the {len(parts)} panels of {table.source} as one table."
        whole = replace(parts[0], rows=rows, lines=lines, notes=(*table.notes, note))
        numbers = [number(row[0].rstrip(":)")) or 0 for row in rows]
        if 0 in found[0].columns or not all(value > 0 and value % 1 == 0 for value in numbers):
            return whole, found[0].layout != "pwo" and _are_distinct(orders[0], orders[1])
        in_sequence = whole.take(sorted(range(len(rows)), key=numbers.__getitem__))
        is_numbered = len(set(numbers)) == len(numbers)
        return in_sequence if is_numbered else whole, is_numbered
    return None


def _panel(table: TextTable, columns: Sequence[int], header: Sequence[str]) -> TextTable:
    """These columns, without the rows that only pad them."""
    rows = tuple(tuple(row[column] for column in columns) for row in table.rows)
    gathered = {line: (line,) for line in table.lines}  # A cell's letter would be another panel's.
    panel = replace(table, header=tuple(header), rows=rows, gathered=gathered)
    return panel.take(index for index, row in enumerate(rows) if not all(map(is_missing, row)))


def _are_distinct(first: Sequence[tuple[str, ...]], second: Sequence[tuple[str, ...]]) -> bool:
    """Whether the second are mostly other orders than the first, and not their positions."""
    inverses = [tuple(label for _, label in sorted(zip(o, sorted(o), strict=True))) for o in first]
    return 2 * len(set(first) & set(second)) <= len(set(second)) and inverses != list(second)


def one_arm(table: TextTable, free: Sequence[int], is_chosen: bool) -> TextTable:
    """Where each arm of a study has its orders in columns of its own, the rows of the chosen arm.

    Unless the `free` columns are a choice, such a table is refused: its arms need not agree.
    """
    alike = defaultdict(list)
    for column in range(len(table.header)) if is_chosen else free:
        rows = tuple(i for i, text in enumerate(table.texts(column)) if not is_missing(text))
        if 1 < len(rows) < len(table) - 1:
            alike[rows].append(column)
    arms = {
        each.columns: set(rows)
        for rows, columns in (alike.items() if len(alike) > 1 else ())
        for each in propose(table.take(rows), columns)
        if each.is_convincing
    }
    if len(arms) < 2 or sum(map(len, arms.values())) > len(set().union(*arms.values())):
        return table
    others = sorted(row for columns in arms if set(columns) != set(free) for row in arms[columns])
    if not is_chosen or len(others) == sum(map(len, arms.values())):
        raise InputError(
            f"{table.source} holds {len(arms)} experiments, each with its orders in columns of its"
            f" own. Choose one with {' or '.join(map(table.choice, arms))}."
        )
    note = f"Left out {name_rows(table.take(others).lines)}, whose orders are in other columns."
    return replace(table.without(others), notes=(*table.notes, note))
