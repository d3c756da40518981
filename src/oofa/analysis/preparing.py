"""From the description of an experiment to its `Observations`: which columns play which role."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np

from oofa.analysis import batches
from oofa.analysis.observations import Observations, row_of, run_numbers
from oofa.analysis.responses import StepEffects, check_replicates, scores_in_columns, scores_in_rows
from oofa.analysis.set_aside import controls_of
from oofa.errors import InputError, unknown_name
from oofa.experiment import Experiment, Factor
from oofa.experiment.description import column_texts, with_columns
from oofa.experiment.obtaining import NONE
from oofa.io import headings
from oofa.io.cells import UNSAVED, is_missing, key, quote
from oofa.io.text_table import TextTable, has_letters
from oofa.orders import Floats, Ints
from oofa.regression.adjustment import Adjustment, categorical, covariate
from oofa.regression.least_squares import check_response
from oofa.regression.response import Transform
from oofa.rules import parse_variances, relative_variances
from oofa.vocabulary import option

_MOST_LEVELS = 200  # of an unused column that is tried as a factor

Values = Any
"""A heading of the experiment's file, or one value for each run."""
Variables = str | Sequence[str] | Mapping[str, Values] | None
"""Headings, or a mapping from names to one value for each run."""


def observe(
    experiment: Experiment,
    response: Values,
    covariates: Variables,
    at: Mapping[str, object] | None,
    transform: str | None,
    unit: Values,
) -> Observations:
    """The responses that were measured. Blocks, factors and variances are the experiment's own."""
    if unit is not None and unit is not False and not isinstance(unit, str):
        experiment, unit = with_columns(experiment, {"unit": unit}), "unit"
    columns = _Columns(experiment)
    is_stated = unit and (unit.casefold() != NONE or experiment.table.has(unit))
    stated = columns.claim(unit, "the unit") if is_stated else None
    levelled = [columns.claim(factor.name, "a factor") for factor in experiment.factors]
    blocks = [columns.claim(experiment.block, "the block")] if experiment.block else []
    numeric = columns.covariates(covariates)
    variance = next((t for t in columns.free() if t.casefold() == headings.VARIANCE), None)
    variance = variance and columns.claim(variance, "the variance")
    titles, table = columns.responses(response)
    missing = _missing(titles, table)
    table, steps = columns.interpreted(titles, table)
    runs, observed = np.nonzero(~np.isnan(table))[0], table[~np.isnan(table)]
    if not len(runs):
        raise InputError(f"No run has a response in {', '.join(titles)}: fill it in first.")
    check_response(observed)
    held = _held(at or {}, [*blocks, *levelled, *numeric])
    terms = [columns.categorical(name, runs, held.get(name)) for name in [*blocks, *levelled]]
    terms += [
        covariate(name, columns.numbers(name, values, runs), held.get(name))
        for name, values in numeric.items()
    ]
    data = Observations(
        experiment=experiment,
        titles=tuple(titles),
        observed=observed,
        runs=runs,
        positions=experiment.positions[runs],
        weights=1 / columns.variances(variance, runs),
        block=terms[0] if blocks else None,
        factors=tuple(terms[len(blocks) :]),
        missing=missing,
        notes=tuple(columns.notes),
        unused=tuple(columns.spare()),
        spare=tuple(columns.spare_terms(runs)),
        steps=steps,
    )
    data = replace(data, transform=Transform.of(transform, observed, data.place))
    data = replace(data, controls=controls_of(data))
    if len(np.unique(data.points, axis=0)) == 1:
        return data
    if stated:
        data = batches.by_stated_unit(data, stated)
    elif unit is None:
        data = batches.by_recognised_unit(data, columns.free())
    _check_order_shows(data)
    return data


def _check_order_shows(data: Observations) -> None:
    for term in data.adjustments:
        if batches.hides_order(data, term):
            raise InputError(
                f"Each level of {term.name} has one order, so to adjust for it would hide the"
                f" order. Leave it out; or if it marks batches, give {option('unit', term.name)}."
            )


class _Columns:
    """The columns beside the runs, each of which may take one role."""

    def __init__(self, experiment: Experiment) -> None:
        self._experiment, self._table = experiment, experiment.table
        self._roles: dict[str, str] = {}
        self.notes = [experiment.recorded] if experiment.recorded else []

    def claim(self, heading: str, role: str) -> str:
        """Give a column its role, and return its own spelling of the heading."""
        if not self._table.grid.rows and not self._table.has(heading):
            raise InputError(f"This design has no column '{heading}': give a value for each run.")
        title = self._table.title(self._table.index(heading))
        if title not in self._experiment.columns:
            raise InputError(f"The column {title} holds the order, so it cannot be {role}.")
        if title in self._roles:
            raise InputError(f"The column {title} is given as {self._roles[title]} and as {role}.")
        for later in self._experiment.tables[1:]:
            if role != "the variance" and not later.has(title):
                raise InputError(f"{later.source} has no column {title}, unlike the first.")
        self._roles[title] = role
        return title

    def free(self) -> list[str]:
        return [title for title in self._experiment.columns if title not in self._roles]

    def spare(self) -> list[str]:
        """Columns without a role, other than blocks that are ignored and the numbering of runs."""
        known = (headings.RUN, headings.BLOCK, headings.RESTRICTIONS)
        return [t for t in self.free() if t.casefold() not in known and not self._counts_rows(t)]

    def _counts_rows(self, title: str) -> bool:
        try:
            values = np.sort(self._table.numbers(title))
        except InputError:
            return False
        return bool(values[0] in (0, 1) and (np.diff(values) == 1).all())

    def spare_terms(self, runs: Ints) -> Iterator[Adjustment]:
        """What each full column without a role could supply. The numbering of runs is a drift."""
        for title in self.free():
            if title.casefold() in (headings.BLOCK, headings.RESTRICTIONS):
                continue
            with suppress(InputError):
                if np.ptp(values := self.numbers(title, title, runs)):
                    yield covariate(title, values)
            with suppress(InputError):
                labels = {label for table in self._rows(runs) for label in table.labels(title)}
                if 1 < len(labels) <= min(len(set(runs.tolist())) // 2, _MOST_LEVELS):
                    yield self.categorical(title, runs, None)

    def covariates(self, given: Variables) -> dict[str, Values]:
        if isinstance(given, Mapping):
            return {
                str(name): self.claim(values, "a covariate") if isinstance(values, str) else values
                for name, values in given.items()
            }
        titles = [given] if isinstance(given, str) else list(() if given is None else given)
        if not all(isinstance(heading, str) for heading in titles):
            raise InputError("Give a covariate by its heading, or in a mapping of names to values.")
        return {self.claim(heading, "a covariate"): heading for heading in titles}

    def responses(self, response: Values) -> tuple[list[str], Floats]:
        """The names of the columns of responses, and their values (runs, replicates)."""
        if response is None:
            response = list(self._experiment.responses) or self._only_response()
        runs = self._experiment.runs
        listed = [response] if isinstance(response, str) else response
        is_texts = isinstance(listed, list | tuple) and all(isinstance(t, str) for t in listed)
        if not (is_texts and listed) or (not self._table.grid.rows and len(listed) == runs):
            name = getattr(response, "name", None) or "response"
            return [str(name)], self._array("response", response).reshape(runs, -1)
        scores = self._table.scores
        listed = [f"mean_{heading}" if key(heading) in scores else heading for heading in listed]
        titles = [self.claim(heading, "a response") for heading in listed]
        return titles, np.column_stack([self._measured(title) for title in titles])

    def _measured(self, title: str) -> Floats:
        """A word such as "failed" is never dropped unasked: it may itself be the result."""
        is_numeric = self._table.is_numeric(title)
        for run, text in enumerate(column_texts(self._experiment, title) if is_numeric else ()):
            if has_letters(text) and not (is_missing(text) or text == UNSAVED):
                table, row = self._experiment._locate(run)
                number = run_numbers(table)[row]
                advice = (
                    f"{quote(text)} is not a number. To leave {f'run {number}' if number else 'it'}"
                    " out, empty the cell or write NA; but if the order made the run fail, enter a"
                    " poor value"
                )
                raise table.fault(row, table.index(title), advice)
        return self._experiment.numbers(title)

    def interpreted(self, titles: list[str], table: Floats) -> tuple[Floats, StepEffects | None]:
        """Replicates stay as they are, and scores for each step give way to their mean."""
        experiment = self._experiment
        if len(titles) == 1:
            if steps := scores_in_rows(experiment, titles[0]):
                self._roles |= {f"{kind}_{steps.score}": "a score" for kind in ("mean", "last")}
            return table, steps
        if steps := scores_in_columns(experiment, titles, table):
            return table.mean(axis=1, keepdims=True), steps
        check_replicates(experiment, titles, table)
        self.notes.append(f"Treating {', '.join(titles)} as replicates of one response.")
        return table, None

    def _only_response(self) -> str:
        if not self._table.grid.rows:
            raise InputError("Give the responses: one for each run of the design.")
        numeric = [title for title in self.spare() if self._table.is_numeric(title)]
        numeric = list(dict.fromkeys(map(self._as_in_file, numeric)))
        if len(numeric) != 1:
            choice = f"it could be {' or '.join(numeric)}" if numeric else "none holds numbers"
            raise InputError(
                f"{self._table.source}: name the column of responses with {option('response')};"
                f" {choice}."
            )
        self.notes.append(f"Using the column {numeric[0]} as the response.")
        return numeric[0]

    def _as_in_file(self, title: str) -> str:
        """The column of scores that `title` sums up, as mean_liking does; or else itself."""
        score = title.partition("_")[2]
        return score if key(score) in self._table.scores else title

    def _rows(self, runs: Ints) -> list[TextTable]:
        """The rows of these runs in each file. A run without a response may have empty cells."""
        tables = self._experiment.tables
        starts = np.cumsum([0, *map(len, tables)])
        return [
            table.take((runs[(start <= runs) & (runs < end)] - start).tolist())
            for table, start, end in zip(tables, starts, starts[1:], strict=False)
        ]

    def _array(self, name: str, values: Values) -> Floats:
        """A caller's values as numbers, with nan for a missing one. Only responses may be wide."""
        cells, runs = np.asarray(values, dtype=object), self._experiment.runs
        if not 1 <= cells.ndim <= 1 + (name == "response") or len(cells) != runs or not cells.size:
            raise InputError(
                f"There are {runs} runs, but the values of {name} have shape {cells.shape}."
            )
        numbers = np.full(cells.shape, np.nan)
        for index, cell in np.ndenumerate(cells):
            try:
                numbers[index] = np.nan if is_missing(str(cell)) else float(cell)
            except (TypeError, ValueError):
                numbers[index] = np.inf
            if np.isinf(numbers[index]):
                raise self._fault(name, index[0], f"is {cell!r}, not a number")
        return numbers

    def _fault(self, name: str, run: int, what: str) -> InputError:
        return InputError(f"The {name} of {row_of(self._experiment, run)} {what}.")

    def numbers(self, name: str, values: Values, runs: Ints) -> Floats:
        if isinstance(values, str):
            return np.concatenate([t.numbers(values, required=True) for t in self._rows(runs)])
        numbers = self._array(name, values)[runs]
        if np.isnan(numbers).any():
            raise self._fault(name, runs[np.isnan(numbers)][0], "is missing")
        return numbers

    def categorical(self, name: str, runs: Ints, at: str | None) -> Adjustment:
        """The terms of a block or a factor. All the ways to write one level are that level."""
        labels = [label for table in self._rows(runs) for label in table.labels(name)]
        factor = Factor.of(name, labels)
        spelt = {label: factor.levels[factor.index(label, name)] for label in set(labels)}
        if at is not None and factor.has(at):
            at = factor.levels[factor.index(at, name)]
        return categorical(name, [spelt[label] for label in labels], at)

    def variances(self, column: str | None, runs: Ints) -> Floats:
        """Each run's relative variance: by the experiment's rules for it, or else by the column."""
        experiment = self._experiment
        if column is None or experiment.variances or "variances" in experiment._given:
            stated = parse_variances(experiment.variances, experiment.names)
            return relative_variances(stated, experiment.positions[runs] - 1)
        values = self.numbers(column, column, runs)
        if values.min() <= 0:
            raise self._fault(column, runs[values.argmin()], "is not above 0")
        return values


def _missing(titles: list[str], table: Floats) -> tuple[tuple[int, str], ...]:
    """A run without any response, or else each of its missing replicates."""
    if len(titles) < table.shape[1]:
        titles = [f"replicate {number + 1}" for number in range(table.shape[1])]
    return tuple(
        (run, title)
        for run, is_empty in enumerate(np.isnan(table))
        for title in ([""] if is_empty.all() else compress(titles, is_empty))
    )


def _held(at: Mapping[str, object], names: Sequence[str]) -> dict[str, str]:
    known = {name.casefold(): name for name in names}
    for name in at:
        if not known:
            roles = f"{option('factors')} or {option('covariates')}"
            raise InputError(f"'{name}' is not in the model: give it to {roles}.")
        if name.casefold() not in known:
            raise unknown_name("factor", name, names)
    return {known[name.casefold()]: str(value).strip() for name, value in at.items()}
