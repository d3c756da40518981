"""Rows that are not runs are set aside; a faulty run must never be set aside with them.

One question decides: do the cells of the order attempt an order? If not, a row with a measurement
is a control, and any other is a section heading, a remark or a total.
"""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from difflib import get_close_matches
from random import Random

from oofa.errors import InputError
from oofa.io import cells
from oofa.io.cells import fold, is_missing, is_word, key, name_rows, number
from oofa.io.grid import SAMPLE, Row
from oofa.io.order_cells import characters_of, labels_of, names_control, order_keys
from oofa.io.text_table import TextTable

_SUMMARY = re.compile(r"((sub|grand) ?)?(totals?|sum|mean|average|median|sd|std\.? ?dev\.?):?")
_WORD = re.compile(r"[^\W_]+")


def likely_runs(table: TextTable) -> TextTable:
    """A fixed sample of the rows, without most of those that are no runs.

    It is not every n-th row, which could meet only the controls of a file that has a period.
    """
    sample = table.take(sorted(Random(0).sample(range(len(table)), min(len(table), SAMPLE))))
    fullest = max(len(set(row) - {""}) for row in sample.rows)
    sample = _without(sample, _is_lone)
    return _without(sample, lambda row: _has_control_word(row) and _is_thin(row, fullest))


def _is_thin(row: Row, fullest: int) -> bool:
    """A control repeats one word over the steps, or leaves them empty, unlike a level."""
    words = [cell for cell in row if number(cell) is None]
    return len(set(row) - {""}) < fullest and len(set(words)) < len(words)


def _without(sample: TextTable, is_odd: Callable[[Row], bool]) -> TextTable:
    """Rows are odd only if enough others remain."""
    kept = [index for index, row in enumerate(sample.rows) if not is_odd(row)]
    return sample.take(kept) if 3 * len(kept) >= len(sample) and len(kept) > 1 else sample


def without_strays(
    table: TextTable, columns: Sequence[int], partial: bool, are_orders: bool = True
) -> tuple[TextTable, list[int], list[int]]:
    """The runs, with a note of the rows skipped; their indices; and those of the controls."""
    sample = _without(likely_runs(table), lambda row: any(names_control(row[c]) for c in columns))
    usual = _UsualRun(sample, columns)
    odd = dict(enumerate(table.rows))
    if partial:  # There, a lone word or no order at all can be a run of one component.
        are_wide = all(sum(map(bool, row)) > len(columns) for row in sample.rows)
        odd = {index: row for index, row in odd.items() if are_wide and _is_lone(row)}
    treatments = _other_treatments(table, columns) if are_orders else set()
    odd = {
        index: row
        for index, row in odd.items()
        if not usual.is_attempted(row) or (treatments and _keys(row, columns) in treatments)
    }
    if len(odd) in (0, len(table)):
        return table, list(range(len(table))), []
    shapes = [set(map(_shape, texts)) for texts in zip(*table.without(odd).rows, strict=True)]
    strays = [index for index, row in odd.items() if _is_labelled(row, columns, shapes)]
    controls = [index for index in strays if _is_measured(odd[index])]
    return _skipping(table, strays, controls), sorted({*range(len(table))} - {*strays}), controls


def _keys(row: Row, columns: Sequence[int]) -> Row:
    return tuple(key(row[column]) for column in columns)


def _other_treatments(table: TextTable, columns: Sequence[int]) -> set[Row]:
    """The cells of treatments that were planned beside the orders, as AA and NO beside AB and BA.

    They hold one component at most. A slip could too, so they must recur, or else there must be a
    run of each component by itself.
    """
    sample = table.take(range(min(len(table), 5 * SAMPLE)))
    runs = [tuple(filter(None, run)) for run in labels_of(sample, columns)]
    counts = Counter(runs)
    ways = Counter(tuple(sorted(run)) for run in counts)
    usual = max(ways, key=ways.__getitem__)
    has_each = all((label,) * len(usual) in counts for label in usual)
    return {
        _keys(row, columns)
        for row, run in zip(sample.rows, runs, strict=True)
        if ways[usual] > 1 == ways[tuple(sorted(run))] and len(set(run) & set(usual)) < 2
        if run and (len(run) == len(set(usual)) or set(run) < set(usual))
        if all(map(str.isalnum, run))
        if counts[run] > 1 or (has_each and run == run[:1] * len(usual))
    }


def without_sections(table: TextTable) -> TextTable:
    """Without the rows of one cell whose text no fuller row holds."""
    used = {key(text) for row in table.rows if not _is_lone(row) for text in row}
    lone = [index for index, row in enumerate(table.rows) if _is_lone(row)]
    return _skipping(table, [i for i in lone if key("".join(table.rows[i])) not in used], [])


def _skipping(table: TextTable, strays: Sequence[int], controls: Sequence[int]) -> TextTable:
    runs = table.without(strays)
    if skipped := [table.lines[index] for index in sorted(set(strays) - set(controls))]:
        note = f"Skipped {name_rows(skipped)} of {table.source}: a heading, a remark or a total."
        return replace(runs, notes=(*runs.notes, note))
    return runs


class _UsualRun:
    """The labels of most runs, and the way in which they are written."""

    def __init__(self, sample: TextTable, columns: Sequence[int]) -> None:
        self._columns = columns
        self._are_wide = not all(map(_is_lone, sample.rows))
        texts = sample.texts(columns[0])
        counts = Counter(label for run in labels_of(sample, columns) for label in set(run) if label)
        self._labels = {label for label, n in counts.items() if 2 * n >= max(counts.values())}
        self._characters = Counter("".join(self._labels))
        self._spelling = Counter(map(characters_of, texts)).most_common(1)[0][0]
        self._example = next(text for text in texts if characters_of(text) == self._spelling)

    def is_attempted(self, row: Row) -> bool:
        """Whether the row is a run, however faulty."""
        steps = [row[column] for column in self._columns]
        if self._is_one_alone(row):
            return False
        if self._labels.issuperset(map(key, steps)) or (
            len(steps) == 1 and characters_of(steps[0]) == self._spelling
        ):
            return True
        is_title = self._are_wide and _is_lone(row)
        if _is_summary(row) or (is_title and ": " in "".join(row) and ":" not in self._example):
            return False
        filled = {key(text) for text in steps if not is_missing(text.strip("-=*_()[]{} "))}
        if any(text in self._labels or not re.search(r"[^\W\d_]", text) for text in filled):
            return True
        words = [word for text in filled for word in _WORD.findall(text)]
        found = [self._components_in(word) for word in words]
        if words and (all(found) or sum(found) >= max(2, len(self._labels) - 1)):
            return True
        if any(map(names_control, filled)) or is_title:
            return False
        return len(filled) > 1 or any(self._is_shaped_alike(text, any(found)) for text in filled)

    def _is_one_alone(self, row: Row) -> bool:
        """One component with a result is a baseline. Of only two, the other may have been lost."""
        steps = [key(row[column]) for column in self._columns if not is_missing(row[column])]
        if len(steps) != 1 or steps[0] not in self._labels or len(self._labels) < 3:
            return False
        others = {c: number(text) for c, text in enumerate(row) if c not in self._columns}
        last = max(self._columns)  # Whole numbers before the order may only number the run.
        return any(y is not None and (c > last or not y.is_integer()) for c, y in others.items())

    def _components_in(self, word: str) -> int:
        """How many components a word stands for, allowing for slips and for lost separators."""
        if word in self._labels:
            return 1
        if names_control(word):
            return 0
        if all(len(label) <= 2 for label in self._labels):
            shared = (Counter(word) & self._characters).total()
            return shared if shared > 0.6 * len(word) else 0
        within = sum(label in word or word in label.split() for label in self._labels)
        is_jumbled = characters_of(word) in map(characters_of, self._labels)
        return within or is_jumbled or len(get_close_matches(word, self._labels, n=1, cutoff=0.75))

    def _is_shaped_alike(self, text: str, has_component: bool) -> bool:
        """Whether one cell is cut into parts as the orders in its column are."""
        if len(self._columns) > 1 or (" " in text and " " not in self._example):
            return False
        usual, *_, parts = map(len, order_keys([*[self._example] * 4, text]))
        return parts == usual or (1 < parts < usual and has_component and " " not in text)


def _is_labelled(row: Row, columns: Sequence[int], shapes: Sequence[set[str]]) -> bool:
    """A row whose order is left empty may be a run, unless a word sets it apart from the runs."""
    return any(row[column] for column in columns) or any(
        is_word(text) and _shape(text) not in shapes[column] for column, text in enumerate(row)
    )


def _is_measured(row: Row) -> bool:
    return not _is_summary(row) and (
        any(number(text.rstrip("%")) is not None for text in row) or _has_control_word(row)
    )


def _is_summary(row: Row) -> bool:
    return bool(_SUMMARY.fullmatch(fold(next(filter(None, row), ""))))


def _is_lone(row: Row) -> bool:
    return sum(map(bool, row)) == 1


def _has_control_word(row: Row) -> bool:
    return any(map(names_control, row))


def _shape(text: str) -> str:
    return re.sub("[0-9]+", "0", fold(text))


def refuse_run_as_header(table: TextTable, columns: Sequence[int]) -> None:
    """A first row such as 1,2,3,x is a faulty run, although it passes for a header."""
    titles = [table.header[column] for column in columns]
    words = [title for title in titles if cells.number(title) is None]
    if 0 < len(words) < len(titles) / 2 and not table.grid.headed:
        line = max(line for line in table.grid.lines if line < table.lines[0])
        raise InputError(
            f"{table.source}, row {line}, column {columns[titles.index(words[0])] + 1}:"
            f" {cells.quote(words[0])} stands among numbers, so the row is neither a header"
            " nor a run."
        )


def refuse_run_as_remark(table: TextTable, columns: Sequence[int]) -> None:
    """A run typed with another separator fills one cell, so it passes for a title or a remark."""
    labels = {key(table.rows[0][column]) for column in columns}
    runs = set(table.lines)
    for line, row in zip(table.grid.lines, table.grid.rows, strict=True):
        if line not in runs and sum(map(bool, row)) == 1:
            text = "".join(row)
            parts = [key(part) for part in re.split(r"[\s,;>]+", text)]
            if len(parts) > 1 and labels.issuperset(parts):
                raise InputError(
                    f"{table.source}, row {line}: {cells.quote(text)} looks like a run, but it is"
                    " one cell. Separate its steps as the other rows do."
                )
