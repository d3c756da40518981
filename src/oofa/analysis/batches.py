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
from oofa.regression.anova import about_group_means, group_means, pure_error
from oofa.regression.comparison import f_test
from oofa.regression.least_squares import check_response, weighted
from oofa.vocabulary import option

_BATCH = re.compile(
    r"(batch|unit|lot|pot|vat|tank|plot|plate|dish|flask|tube|vial|jar|cage|pen|tray|loaf|loaves"
    r"|panel|wafer|specimen|sample|prep|preparation|subject|participant|patient|animal|mouse)(e?s)?"
)
_LABEL = re.compile(
    r"treat|treatment|trt|order|sequence|seq|permutation|perm|label|code|name|description|condition"
    r"|arm|group|recipe|formulation|protocol|method|variant|version|combination|design|point|std"
)
_READING = re.compile(r"reading|read|scan|injection|aliquot|subsample|technical|tech")
_BY_CHANCE = 0.001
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
    levels = _levels(data, name)
    batches = _nested(data, levels)
    if levels.max() < batches.max() == len(batches) - 1:
        raise InputError(
            f"A level of {name} has several orders and one reading of each, so it is no batch."
            f" Give {option('block', name)} in place of {option('unit')}."
        )
    return _means(data, name, batches)


def by_recognised_unit(data: Observations, columns: Sequence[str]) -> Observations:
    """The means of the largest batches that the blocks, one of these columns or the rows mark; or
    else the same data."""
    block, undo = data.block, f" If not, give {option('unit', 'none')}."
    if block and len(block.levels) < len(data.runs) and hides_order(data, block):
        why = f"Each level of {block.name} has one order, so as blocks they would hide the order. "
        return _means(replace(data, block=None), block.name, numbered(block.regressors.matrix), why)
    marks = {name: _levels(data, name) for name in columns}
    for name in sorted(marks, key=lambda name: _nested(data, marks[name]).max()):
        verdict = _marks_batches(data, name, marks[name])
        if verdict:
            return _means(data, name, _nested(data, marks[name]), undo=undo)
        if verdict is not None:
            note = (
                f"The column {name} is taken to label each order's separate runs. If its rows are"
                f" readings of one batch, give {option('unit', name)}."
            )
            data = replace(data, notes=(*data.notes, note))
    return _means(data, "row", numbered(data.runs), undo=undo) if _rows_are_batches(data) else data


def _nested(data: Observations, levels: Ints) -> Ints:
    """Labels may start again in each block or for each order, as pots 1 and 2 of every order do."""
    if has_one_order_each(data, levels):
        return levels
    blocks = [data.block.regressors.matrix] if data.block else []
    return numbered(np.column_stack([levels, data.points.round(9), *blocks]))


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


def _marks_batches(data: Observations, name: str, levels: Ints) -> bool | None:
    """False if the column merely labels each treatment, and None if it does neither.

    The layout decides where it can, then the heading, and then whether the supposed batches differ
    by more than the pairs and the scatter within them explain.
    """
    batches, is_named = _nested(data, levels), _says(_BATCH, name)
    sizes = np.bincount(batches)
    if 2 * sizes[sizes > 1].sum() < len(batches) or len(sizes) < 2:
        return None
    if batches is not levels:
        if not is_named or not levels.any():
            return None
        as_blocks = data.pairwise.extended(weighted(_indicators(levels), data.fit_weights))[0]
        return data.test_of(_indicators(batches), as_blocks).p_value < _POOLING_LEVEL or None
    if is_named:
        return True
    repeats = len(set(data.runs.tolist())) - len(sizes)
    if float(numbered(data.points).max() + 1) ** -repeats > _BY_CHANCE:
        return None  # Rows with the same value could well share their order by chance.
    treatments = numbered(data.treatments)
    if numbered(np.column_stack([levels, treatments])).max() > treatments.max():
        return True
    if _says(_LABEL, name):
        return False
    return data.test_of(_indicators(levels), data.pairwise).p_value < _POOLING_LEVEL


def _rows_are_batches(data: Observations) -> bool:
    """Whether several columns of responses are headed as readings, or agree far better within a
    row than between the rows of one order."""
    within, pure = pure_error(data.response, data.runs[:, None].astype(float)), data.pure_error
    if not within.df or data.is_weighted:
        return False
    between = pure.sum_of_squares - within.sum_of_squares
    test = f_test(between, pure.df - within.df, within.sum_of_squares, within.df)
    return all(_says(_READING, title) for title in data.titles) or test.p_value < _BY_CHANCE


def _says(words: re.Pattern[str], heading: str) -> bool:
    spaced = re.sub("(?<=[a-z])(?=[A-Z])", " ", heading)
    return any(map(words.fullmatch, re.findall("[a-z]+", fold(spaced))))


def _indicators(levels: Ints) -> Floats:
    return np.asarray(levels[:, None] == np.arange(levels.max() + 1), dtype=np.float64)


def _means(
    data: Observations, name: str, batches: Ints, why: str = "", undo: str = ""
) -> Observations:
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
        f"{why}The responses of each {name} are taken as readings of one batch, so the analysis"
        f" is of {len(first):,} means of {count}.{undo}"
    )
    if within:
        effects = ", ".join(f"{t} {b:+.3g}" for t, b in zip(terms.terms, slopes, strict=True))
        said += f" They are adjusted for what varies within a batch: {effects}."
    between = replace(
        data,
        block=None if data.block in within else data.block,
        factors=tuple(filter(is_between, data.factors)),
        spare=tuple(each for each in data.spare if is_between(each)),
    )
    return replace(
        between.take(first),
        observed=data.transform.back(means),
        weights=1 / group_means(1 / data.weights, batches),
        unit=name,
        unused=tuple(title for title in data.unused if title != name),
        on_batches=said,
    )
