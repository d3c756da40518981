"""Where responses, blocks and factors come from: the columns of a file, or a caller's arrays."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from oofa.analysis.observations import Observations
from oofa.errors import InputError, unknown_name
from oofa.io import headings
from oofa.io.cells import is_missing
from oofa.io.tables import TextTable
from oofa.orders import Floats, Ints
from oofa.regression.adjustment import categorical, covariate
from oofa.validation import is_missing_label
from oofa.vocabulary import option

Values = Any
"""A heading of the experiment's file, or one value for each run."""
Variables = str | Sequence[str] | Mapping[str, Values] | None
"""Headings, or a mapping from names to one value for each run."""


class MeasurementReader:
    """Reads the `columns` that lie beside the runs in `tables`, each of which continues the first.

    Without tables, there are only the caller's arrays.
    """

    def __init__(
        self, runs: int, tables: Sequence[TextTable] = (), columns: Sequence[str] = ()
    ) -> None:
        self._runs, self._parts, self._columns = runs, tables, columns
        self._starts = np.cumsum([0, *map(len, tables)])
        self._roles: dict[str, str] = {}
        self._notes: list[str] = []

    def measurements(
        self,
        response: Values,
        block: Values,
        factors: Variables,
        covariates: Variables,
        at: Mapping[str, object],
    ) -> Observations:
        """A `response` or `block` of None is looked for; a `block` of False means none."""
        levelled = self._variables(factors, "a factor")
        numeric = self._variables(covariates, "a covariate")
        blocks = self._blocks(block)
        titles, table = self._responses(response)
        runs, _ = np.nonzero(~np.isnan(table))
        if not len(runs):
            raise InputError(f"No run has a response in {', '.join(titles)}: fill it in first.")
        held = _held(at, [*blocks, *levelled, *numeric])
        made = [
            categorical(name, self._labels(name, values, runs), held.get(name))
            for name, values in (*blocks.items(), *levelled.items())
        ]
        made += [
            covariate(name, self._numbers(name, values, runs), held.get(name))
            for name, values in numeric.items()
        ]
        self._note_unused()
        return Observations(
            positions=runs,
            weights=np.ones(len(runs)),
            observed=table[~np.isnan(table)],
            runs=runs,
            block=made[0] if blocks else None,
            factors=tuple(made[len(blocks) :]),
            left_out=self._left_out(titles, table),
            notes=tuple(self._notes),
            titles=tuple(titles),
            last_run=self._runs,
            describe_run=self._describe_run,
        )

    def place(self, run: int) -> str:
        if not self._parts:
            return f"run {run + 1}"
        table, row = self._locate(run)
        return f"row {table.lines[row]}" + (
            f" of {Path(table.source).name}" if self._parts[1:] else ""
        )

    def _locate(self, run: int) -> tuple[TextTable, int]:
        part = int(np.searchsorted(self._starts, run, side="right")) - 1
        return self._parts[part], run - int(self._starts[part])

    def _describe_run(self, run: int) -> str:
        """By the number that the file gives it, if it gives one, and by its row."""
        if not self._parts:
            return self.place(run)
        table, row = self._locate(run)
        column = next((c for c, title in enumerate(table.header) if headings.is_run(title)), None)
        number = "" if column is None else table.texts(column)[row]
        return f"run {number or row + 1} ({self.place(run)})"

    def variance_column(self) -> str | None:
        """The heading under which a sheet gives each run's relative variance, if it has one."""
        found = next((t for t in self._free() if t.casefold() == headings.VARIANCE), None)
        return None if found is None else self._claim(found, "the variance")

    def variances(self, heading: str, runs: Ints) -> Floats:
        values = self._numbers(heading, heading, runs)
        if values.min() <= 0:
            raise InputError(
                f"The {heading} of {self.place(runs[values.argmin()])} is not above 0."
            )
        return values

    def _tables(self, heading: str, runs: Ints) -> list[TextTable]:
        """The rows of these runs in each file. Every file must have the column."""
        self._table(heading)
        for part in self._parts[1:]:
            if not part.has(heading):
                raise InputError(f"{part.source} has no column {heading}, unlike the first.")
        return [
            part.take((runs[(start <= runs) & (runs < end)] - start).tolist())
            for part, start, end in zip(self._parts, self._starts, self._starts[1:], strict=False)
        ]

    def _table(self, heading: str) -> TextTable:
        if not self._parts:
            raise InputError(f"A Design has no column '{heading}': give one value for each run.")
        return self._parts[0]

    def _claim(self, heading: str, role: str) -> str:
        """The column's own title. A column has one role only."""
        table = self._table(heading)
        title = table.title(table.index(heading))
        if title not in self._columns:
            raise InputError(f"The column {title} holds the order, so it cannot be {role}.")
        if title in self._roles:
            raise InputError(f"The column {title} is given as {self._roles[title]} and as {role}.")
        self._roles[title] = role
        return title

    def _variables(self, given: Variables, role: str) -> dict[str, Values]:
        if isinstance(given, Mapping):
            return {str(name): values for name, values in given.items()}
        titles = [given] if isinstance(given, str) else list(() if given is None else given)
        if not all(isinstance(heading, str) for heading in titles):
            raise InputError(f"Give {role} by its heading, or in a mapping of names to values.")
        return {self._claim(heading, role): heading for heading in titles}

    def _blocks(self, block: Values) -> dict[str, Values]:
        if block is None:
            block = next((title for title in self._free() if title.casefold() == "block"), False)
            if block:
                ignoring = option("block", False)
                self._notes.append(f"Using the column {block} as blocks; {ignoring} ignores it.")
        if block is False:
            return {}
        return self._variables(block if isinstance(block, str) else {"block": block}, "the block")

    def _free(self) -> list[str]:
        return [title for title in self._columns if title not in self._roles]

    def _spare(self) -> list[str]:
        """Columns without a role, other than blocks that are ignored and the numbering of runs."""
        return [
            title
            for title in self._free()
            if title.casefold() not in ("run", "block") and not self._counts_rows(title)
        ]

    def _counts_rows(self, title: str) -> bool:
        try:
            values = np.sort(self._table(title).numbers(title))
        except InputError:
            return False
        return bool(values[0] in (0, 1) and (np.diff(values) == 1).all())

    def _responses(self, response: Values) -> tuple[list[str], Floats]:
        """The names of the response columns, and their values (runs, replicates)."""
        if response is None:
            response = self._only_response()
        is_listed = isinstance(response, list | tuple) and bool(self._parts)
        if isinstance(response, str):
            response, is_listed = [response], True
        if not (is_listed and response and all(isinstance(each, str) for each in response)):
            name = getattr(response, "name", None) or "response"
            return [str(name)], self._array("response", response).reshape(self._runs, -1)
        titles = [self._claim(heading, "a response") for heading in response]
        every = np.arange(self._runs)
        if len(titles) > 1:
            self._notes.append(f"Treating {', '.join(titles)} as replicates of one response.")
        columns = [
            np.concatenate([table.numbers(title) for table in self._tables(title, every)])
            for title in titles
        ]
        return titles, np.column_stack(columns)

    def _only_response(self) -> str:
        if not self._parts:
            raise InputError("Give the responses: one for each run of the design.")
        table = self._parts[0]
        if table.has("response"):
            return "response"
        numeric = [title for title in self._spare() if table.is_numeric(title)]
        if len(numeric) != 1:
            choice = f"it could be {' or '.join(numeric)}" if numeric else "none holds numbers"
            raise InputError(
                f"{table.source}: name the column of responses with {option('response')}; {choice}."
            )
        self._notes.append(f"Using the column {numeric[0]} as the response.")
        return numeric[0]

    def _cells(self, name: str, values: Values, *, wide: bool = False) -> Any:
        cells = np.asarray(values, dtype=object)
        if not 1 <= cells.ndim <= 1 + wide or len(cells) != self._runs or not cells.size:
            raise InputError(
                f"There are {self._runs} runs, but the values of {name} have shape {cells.shape}."
            )
        return cells

    def _array(self, name: str, values: Values) -> Floats:
        """Numbers, with nan for a missing value."""
        cells = self._cells(name, values, wide=name == "response")
        numbers = np.full(cells.shape, np.nan)
        for index, cell in np.ndenumerate(cells):
            try:
                numbers[index] = np.nan if is_missing(str(cell)) else float(cell)
            except (TypeError, ValueError):
                numbers[index] = np.inf
            if np.isinf(numbers[index]):
                raise InputError(f"The {name} of {self.place(index[0])} is {cell!r}, not a number.")
        return numbers

    def _numbers(self, name: str, values: Values, runs: Ints) -> Floats:
        if isinstance(values, str):
            tables = self._tables(values, runs)
            return np.concatenate([table.numbers(values, required=True) for table in tables])
        numbers = self._array(name, values)[runs]
        if np.isnan(numbers).any():
            raise InputError(f"The {name} of {self.place(runs[np.isnan(numbers)][0])} is missing.")
        return numbers

    def _labels(self, name: str, values: Values, runs: Ints) -> list[str]:
        if isinstance(values, str):
            return [label for table in self._tables(values, runs) for label in table.labels(values)]
        cells = self._cells(name, values)
        for run in runs:
            if is_missing_label(cells[run]):
                raise InputError(f"The {name} of {self.place(run)} is missing.")
        return [str(cell) for cell in cells[runs]]

    def _left_out(self, titles: list[str], table: Floats) -> tuple[str, ...]:
        """A row without any response, or else each of its missing replicates."""
        if len(titles) < table.shape[1]:
            titles = [f"replicate {number + 1}" for number in range(table.shape[1])]
        places = []
        for run, missing in enumerate(np.isnan(table)):
            cells = [f" ({titles[column]})" for column in np.flatnonzero(missing)]
            places += [self.place(run) + cell for cell in ([""] if missing.all() else cells)]
        return tuple(places)

    def _note_unused(self) -> None:
        if unused := self._spare():
            self._notes.append(
                f"Columns not used: {', '.join(unused)}. To adjust for one, give it to"
                f" {option('block')}, {option('factors')} or {option('covariates')}."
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
