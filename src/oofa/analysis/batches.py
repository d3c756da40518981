"""Several readings of one batch are not replicates: the batch is the experimental unit.

The order is tested against the variation between batches, so each batch is reduced to its mean.
The means have equal weight, which stays close to the level of a test however unequal the batches.
"""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from oofa.analysis.observations import Observations
from oofa.errors import InputError
from oofa.io.cells import fold, key
from oofa.orders import Floats, Ints
from oofa.regression.adjustment import Adjustment, joined
from oofa.regression.anova import about_group_means, group_means
from oofa.regression.least_squares import check_response
from oofa.vocabulary import option

_BATCH = re.compile(
    r"(batch|unit|lot|pot|vat|tank|plot|plate|dish|flask|tube|vial|jar|cage|pen|tray|loaf|loaves"
    r"|panel|wafer|specimen|sample|prep|preparation|subject|participant|patient|animal|mouse)(e?s)?"
)
_LABEL = re.compile(
    r"treat|treatment|trt|order|sequence|seq|permutation|perm|label|code|name|description|condition"
    r"|arm|group|recipe|formulation|protocol|method|variant|version|combination|design|point|std"
)
_POOLING_LEVEL = 0.25  # Two mean squares are pooled only if their F test has a p-value above this.


def numbered(rows: Floats | Ints) -> Ints:
    """A number from 0 for each different row, in the sequence of their first appearance."""
    _, first, inverse = np.unique(rows, axis=0, return_index=True, return_inverse=True)
    return np.asarray(first.argsort().argsort()[inverse.ravel()])


def has_one_order_each(data: Observations, levels: Ints) -> bool:
    """Whether the responses at each level share their order, and in a mixture their blend."""
    return bool(numbered(np.column_stack([levels, data.points.round(9)])).max() == levels.max())


def hides_order(data: Observations, term: Adjustment) -> bool:
    """Whether each level of a block or a factor has one order."""
    return bool(term.levels) and has_one_order_each(data, numbered(term.regressors.matrix))


def by_stated_unit(data: Observations, name: str) -> Observations:
    """Labels may start again for each order, as pots 1 and 2 of every order do."""
    levels = _levels(data, name)
    if not has_one_order_each(data, levels):
        blocks = [data.block.regressors.matrix] if data.block else []
        levels = numbered(np.column_stack([levels, data.points.round(9), *blocks]))
        if levels.max() + 1 == len(levels):
            raise InputError(
                f"A level of {name} has several orders and one reading of each, so it is no batch."
                f" Give {option('block', name)} in place of {option('unit')}."
            )
    return _means(data, name, levels, "")


def by_recognised_unit(data: Observations, columns: Sequence[str]) -> Observations:
    """The means of the largest batches that any of these columns marks, or else the same data."""
    is_repeated = data.block and len(data.block.levels) < len(data.runs)
    if data.block and is_repeated and hides_order(data, data.block):
        name, blocks = data.block.name, numbered(data.block.regressors.matrix)
        hidden = f"Each level of {name} has one order, so as blocks they would hide the order. "
        return _means(replace(data, block=None), name, blocks, hidden)
    marks = {name: _levels(data, name) for name in columns}
    for name, levels in sorted(marks.items(), key=lambda each: each[1].max()):
        rows = np.bincount(levels[np.unique(data.runs, return_index=True)[1]])
        if 2 * rows[rows > 1].sum() < rows.sum() or not has_one_order_each(data, levels):
            continue
        if _marks_batches(data, name, levels):
            return _means(data, name, levels, "", f" If not, give {option('unit', 'none')}.")
        note = (
            f"The column {name} is taken to label each order's separate runs. If its rows are"
            f" readings of one batch, give {option('unit', name)}."
        )
        data = replace(data, notes=(*data.notes, note))
    return data


def _levels(data: Observations, name: str) -> Ints:
    """Each file has its own batches. An empty cell continues the one above, as merged cells do."""
    levels: list[tuple[int, str]] = []
    for file, table in enumerate(data.experiment.tables):
        texts = table.texts(name) if table.has(name) or name.isdecimal() else None
        label = ""
        for text in map(str, range(len(table))) if texts is None else texts:
            label = key(text) or label
            levels.append((file, label))
    numbers: dict[tuple[int, str], int] = {}
    return np.array([numbers.setdefault(levels[run], len(numbers)) for run in data.runs])


def _marks_batches(data: Observations, name: str, levels: Ints) -> bool:
    """A column with one level for each treatment may merely label it. Its heading then decides, or
    else whether its levels differ by more than the pairs and the scatter within them explain."""
    words = re.findall("[a-z]+", fold(re.sub("(?<=[a-z])(?=[A-Z])", " ", name)))
    treatments = numbered(data.treatments)
    is_split = numbered(np.column_stack([levels, treatments])).max() > treatments.max()
    if is_split or any(map(_BATCH.fullmatch, words)):
        return True
    if any(map(_LABEL.fullmatch, words)):
        return False
    indicators = np.equal.outer(levels, np.arange(levels.max() + 1)).astype(np.float64)
    return data.test_of(indicators, data.pairwise).p_value < _POOLING_LEVEL


def _means(data: Observations, name: str, batches: Ints, why: str, undo: str = "") -> Observations:
    """Terms that vary within a batch are estimated there, and taken out of the readings."""
    first, sizes = np.unique(batches, return_index=True)[1], np.bincount(batches)

    def is_between(each: Adjustment) -> bool:
        return bool((each.regressors.matrix == each.regressors.matrix[first][batches]).all())

    within = [each for each in data.adjustments if not is_between(each)]
    terms, held = joined(within, len(batches))
    slopes = np.linalg.lstsq(about_group_means(terms.matrix, batches), data.response)[0]
    means = group_means(data.response - (terms.matrix - held) @ slopes, batches)
    check_response(means)
    count = " to ".join(map(str, sorted({sizes.min(), sizes.max()})))
    said = (
        f"{why}The rows of each {name} are taken as readings of one batch, so the analysis is of"
        f" {len(first):,} means of {count}.{undo}"
    )
    if within:
        effects = ", ".join(f"{t} {b:+.3g}" for t, b in zip(terms.terms, slopes, strict=True))
        said += f" They are adjusted for what varies within a batch: {effects}."
    between = replace(
        data,
        block=None if data.block in within else data.block,
        factors=tuple(filter(is_between, data.factors)),
        spare=tuple(each for each in data.spare if is_between(each) and each.name != name),
    )
    return replace(
        between.take(first),
        observed=data.transform.back(means),
        weights=1 / group_means(1 / data.weights, batches),
        unit=name,
        unused=tuple(title for title in data.unused if title != name),
        on_batches=said,
    )
