"""What several figures for one run are: replicates, a score for each step, or different things."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy import special

from oofa.errors import InputError
from oofa.experiment import Experiment
from oofa.io import headings
from oofa.io.cells import fold, key, number
from oofa.models import pwo_columns
from oofa.orders import Floats
from oofa.regression.anova import about_group_means
from oofa.regression.comparison import FTest, added_f, f_test
from oofa.regression.span import Span
from oofa.vocabulary import option

_REPEAT = re.compile(
    r"rep|repl|replicate|repeat|day|week|trial|run|batch|block|reading|rater|judge"
)
_UNIT = re.compile(r"%|\(.+\)|\[.+\]")
_PLAIN = 0.001  # a p-value below which columns plainly differ
_LEAST_RUNS = 4


@dataclass(frozen=True)
class StepEffects:
    """Where each step has its own `score`: the fit of run + component + step, with no carry-over.

    `effects` compare each step with the average step. If `is_averaged`, the response of the
    analysis is the mean of a run's scores, in which they cancel.
    """

    score: str
    effects: tuple[float, ...]
    step_test: FTest
    component_test: FTest
    is_averaged: bool


def step_effects(experiment: Experiment, score: str, table: Floats, mean: bool) -> StepEffects:
    """`table` has a row for each run and a column for each step, with nan for a missing score."""
    runs, steps = np.nonzero(~np.isnan(table))
    runs_scored = np.unique(runs, return_inverse=True)[1]
    size, components = table.shape[1], experiment.positions.argsort(axis=1)[runs, steps]
    scores, of_step, of_component = (
        about_group_means(each, runs_scored)
        for each in (table[runs, steps], np.eye(size)[steps], np.eye(size)[components])
    )

    effects = np.linalg.lstsq(np.hstack([of_step, of_component]), scores, rcond=1e-9)[0][:size]
    step_test, component_test = (
        added_f(scores, Span.of(other), own, absorbed=int(runs_scored.max()) + 1)
        for own, other in ((of_step, of_component), (of_component, of_step))
    )
    return StepEffects(score, tuple(effects.tolist()), step_test, component_test, mean)


def scores_in_rows(experiment: Experiment, title: str) -> StepEffects | None:
    """If `title` sums up a column of a file with a row for each step, as mean_liking does."""
    kind, _, score = title.partition("_")
    if not all(key(score) in table.scores for table in experiment.tables):
        return None
    rows = [table.scores[key(score)][line] for table in experiment.tables for line in table.lines]
    size = len(experiment.names)
    is_whole = experiment.positions.max(axis=1) == size
    table = np.full((len(rows), size), np.nan)
    for run in np.flatnonzero(is_whole):
        table[run] = np.array([number(text) for text in rows[run]], dtype=np.float64)
    return None if np.isnan(table).all() else step_effects(experiment, score, table, kind == "mean")


def scores_in_columns(
    experiment: Experiment, titles: Sequence[str], table: Floats
) -> StepEffects | None:
    """If the headings name the components; or number the steps, and the figures bear that out."""
    names, positions = experiment.names, experiment.positions
    if len(titles) != len(names) or (positions.max(axis=1) < len(names)).any():
        return None
    owners = [[c for c, name in enumerate(names) if _names(title, name)] for title in titles]
    if sorted(owners) == [[c] for c in range(len(names))]:
        by_component = table[:, np.argsort(np.ravel(owners))]
        by_step = np.take_along_axis(by_component, positions.argsort(axis=1), axis=1)
        return step_effects(experiment, "score", by_step, True)
    series = [headings.numbered(title) for title in titles]
    if None in series or any(_REPEAT.fullmatch(word) for t in titles for word in _words(t)):
        return None
    stems, steps = zip(*filter(None, series), strict=True)
    if len(set(stems)) > 1 or _are_apart(table[:, 0], table[:, 1]):
        return None
    found = step_effects(experiment, stems[0] or "score", table[:, np.argsort(steps)], True)
    is_borne_out = min(found.step_test.p_value, found.component_test.p_value) < _PLAIN
    return found if is_borne_out else None


def _words(title: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", fold(title))


def _names(title: str, name: str) -> bool:
    return bool(_words(name)) and set(_words(name)) <= set(_words(title))


def check_replicates(experiment: Experiment, titles: Sequence[str], table: Floats) -> None:
    """Refuse columns that plainly measure different things."""
    for (a, first), (b, second) in combinations(zip(titles, table.T, strict=True), 2):
        if reason := _difference(experiment, (a, b), first, second):
            commands = ", then with ".join(option("response", title) for title in titles)
            raise InputError(
                f"The columns {a} and {b} are no replicates: {reason}. Analyse each alone, with"
                f" {commands}."
            )


def _difference(
    experiment: Experiment, titles: tuple[str, str], first: Floats, second: Floats
) -> str:
    """Why they differ, if they do. Columns headed alike, as y1 and y2 are, must lie far apart."""
    has_both = ~np.isnan(first + second)
    first, second = first[has_both], second[has_both]
    if len(first) < _LEAST_RUNS:
        return ""
    if _are_apart(first, second):
        return f"one is about {np.median(first):.3g} and the other about {np.median(second):.3g}"
    stems = [[word for word in _words(title) if len(word) > 1] for title in titles]
    if stems[0] == stems[1] or any(map(_REPEAT.fullmatch, stems[0] + stems[1])):
        return ""
    units = [_UNIT.findall(fold(title)) for title in titles]
    if all(units) and units[0] != units[1] and stems[0][:1] != stems[1][:1]:
        return "their headings give different units"
    constant, df = Span.of(np.ones((len(first), 1))), len(first) - 1
    signs = pwo_columns(experiment.positions[has_both]).astype(np.float64)
    if added_f(first - second, constant, signs).p_value < _PLAIN:
        return "the order affects them differently"
    low, high = sorted([first.var(), second.var()])
    shift = np.mean(first - second) ** 2
    is_shifted = f_test(len(first) * shift, 1, len(first) * np.var(first - second), df)
    if shift > 2 * (low + high) and is_shifted.p_value < _PLAIN:
        return f"one averages {first.mean():.3g} and the other {second.mean():.3g}"
    is_wider = high > 25 * low and special.fdtr(df, df, low / high) < _PLAIN
    return "one varies far more than the other" if is_wider else ""


def _are_apart(first: Floats, second: Floats) -> bool:
    """Whether the ranges lie apart, and one column is over half as large again as the other."""
    low, high = sorted([first[~np.isnan(first)], second[~np.isnan(second)]], key=np.sum)
    if not len(low) or not len(high):
        return False
    return bool(low.max() < high.min() and high.mean() - low.mean() > abs(low.mean()) / 2)
