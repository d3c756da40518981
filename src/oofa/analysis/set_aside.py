"""What an analysis leaves out may be the news: controls, and columns that were given no role."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import TypeVar

import numpy as np

from oofa.analysis.batches import hides_order
from oofa.analysis.observations import Control, Observations
from oofa.analysis.result import Findings, Overlooked
from oofa.errors import InputError
from oofa.io.cells import key, number
from oofa.io.text_table import has_letters
from oofa.orders import Floats
from oofa.regression.adjustment import Adjustment
from oofa.regression.least_squares import products_of, weighted

Data = TypeVar("Data", bound=Observations)

_LEVEL = 0.01  # for all the unused columns together
_LEAST_ERROR_DF = 2


def overlooked(
    study: Data, has_evidence: bool, analyse: Callable[[Data], Findings]
) -> Overlooked | None:
    """Add unused columns one by one, while the best of them is significant.

    If the order already `has_evidence`, only columns that look designed are tried. Any other may
    be a second response, and to adjust for that would remove the very effect of order.
    """
    spare = [each for each in study.spare if not has_evidence or _is_balanced(each)]
    spare = [each for each in spare if not hides_order(study, each)]
    adjusted, level = study, _LEVEL / max(len(spare), 1)
    while spare and not study.noise_free:
        p_values = [_p_value(adjusted, each, has_evidence) for each in spare]
        if not min(p_values) < level:
            break
        chosen = spare[int(np.argmin(p_values))]
        adjusted = replace(adjusted, factors=(*adjusted.factors, chosen))
        spare = [each for each in spare if each.name != chosen.name]
    added = adjusted.factors[len(study.factors) :]
    if not added:
        return None
    names = [each.name for each in added]
    unused = tuple(title for title in study.unused if title not in names)
    try:
        analysis = analyse(replace(adjusted, spare=(), unused=unused))
    except InputError:  # Too few runs are left for the models that were named.
        return None
    return Overlooked(
        factors=tuple(each.name for each in added if each.levels),
        covariates=tuple(each.name for each in added if not each.levels),
        share=1 - adjusted.baseline_rss / study.baseline_rss,
        analysis=analysis,
    )


def _is_balanced(column: Adjustment) -> bool:
    counts = np.unique(column.regressors.matrix, axis=0, return_counts=True)[1]
    return bool(column.levels and counts.max() <= 2 * counts.min())


def _p_value(study: Observations, column: Adjustment, has_evidence: bool) -> float:
    """Bonferroni's bound over the tests of the column after the pairs, of its products with them,
    and, where the pairs show nothing and may only use up the df, of the column alone."""
    own, runs = column.regressors, len(study.response)
    terms = weighted(own.matrix, study.fit_weights)
    if study.baseline.extended(terms)[0].rank < study.baseline.rank + len(own):
        return 1.0
    tests = [study.test_of(own.matrix, study.pairwise)]
    if not has_evidence:
        tests.append(study.test_of(own.matrix, study.baseline))
    signs = study.all_pair_signs
    if column.levels and signs.shape[1] * len(column.levels) < runs:
        products = products_of(signs, own.matrix)
        tests.append(study.test_of(products, study.pairwise.extended(terms)[0]))
    usable = [test.p_value for test in tests if test.df and test.error_df >= _LEAST_ERROR_DF]
    return min(usable, default=1.0) * max(len(usable), 1)


def controls_of(data: Observations) -> tuple[Control, ...]:
    """The rows without an order, grouped by what stands in its place."""
    experiment, table = data.experiment, data.experiment.controls
    beside = [
        column for column in range(len(table.header)) if table.title(column) in experiment.columns
    ]
    values = np.full((len(table), 1), np.nan)
    with suppress(InputError):  # The responses may have come as an array.
        values = np.column_stack([table.numbers(title) for title in data.titles])
    if len(table) and data.adjustments:
        values -= _shifts(data)[:, None]
    groups: dict[str, list[int]] = {}
    for row, cells in enumerate(table.rows):
        words = [cell for c, cell in enumerate(cells) if c not in beside and has_letters(cell)]
        groups.setdefault(" ".join(dict.fromkeys(words)), []).append(row)
    return tuple(
        Control(label, tuple(table.lines[row] for row in rows), _mean(values[rows]))
        for label, rows in groups.items()
    )


def _mean(values: Floats) -> float:
    return np.nan if np.isnan(values).all() else float(np.nanmean(values))


def _shifts(data: Observations) -> Floats:
    """How far its block, factors and covariates put each control from where predictions are made.

    A cell that is empty, or has a level that no run has, shifts nothing.
    """
    table = data.experiment.controls
    slopes = np.linalg.lstsq(data.nuisance, data.observed)[0][1:]

    def row_for(term: Adjustment, text: str) -> Floats:
        rows = (
            dict(zip(map(key, term.levels), term.level_rows(), strict=True)) if term.levels else {}
        )
        value = None if term.levels else number(text)
        return rows.get(key(text), term.held) if value is None else np.array([value])

    def cells(term: Adjustment) -> Sequence[str]:
        return table.texts(term.name) if table.has(term.name) else [""] * len(table)

    rows = np.hstack([[row_for(term, text) for text in cells(term)] for term in data.adjustments])
    return np.asarray((rows - data.held) @ slopes)
