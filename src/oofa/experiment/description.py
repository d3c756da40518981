"""`Experiment`: the runs, the columns beside them, and what they were designed under."""

import sys
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import takewhile
from traceback import walk_stack
from typing import Any

import numpy as np

from oofa.design import Design, restricted, restrictions_of
from oofa.errors import InputError
from oofa.experiment.factors import Factor, block_numbers
from oofa.io import headings
from oofa.io.cells import key, listing, text_of
from oofa.io.grid import Grid
from oofa.io.text_table import TextTable, control_notes
from oofa.orders import Bools, Floats, Ints, invert
from oofa.restrictions import Restrictions
from oofa.results import Result
from oofa.rules import Precedence, parse_rules, parse_variances
from oofa.rules.summary import restrictions_under, stated_rules, stated_variances
from oofa.vocabulary import option

_RUNS_NAMED = 5


@dataclass(frozen=True, eq=False)
class Experiment(Result):
    """The runs of an experiment, the columns beside them, and what they were designed under.

    Attributes
    ----------
    names : tuple of str
        The components.
    positions : numpy.ndarray
        N x m: each component's step, from 1. Equal steps are ties, and 0 means absent.
    layout : {"orders", "positions", "pwo"}
        How the file gives the runs.
    columns : tuple of str
        The headings of the other columns; a column without one goes by its number.
    table, controls
        The rows of the runs, and those that have no order. Of several files, those of the first.
    notes, warnings : tuple of str
        How the file was read, and reasons to doubt that reading.
    rules, variances : tuple of str
        Such as "water first" and "water first=2".
    factors : tuple
        The `name` and `levels` of each process factor. The name is one of the `columns`.
    block : str or None
        The column of blocks.
    responses : tuple of str
        The columns of responses, if they are known.
    shares : numpy.ndarray or None
        N x m, for a mixture: each run's blend.
    lower, upper : mapping
        The bounds on the shares, by name, of the components that have one.

    Examples
    --------
    >>> from oofa import read_experiment
    >>> experiment = read_experiment({"oil>egg": 4.0, "egg>oil": 6.5})
    >>> experiment.names, experiment.numbers("response").tolist()
    (('egg', 'oil'), [4.0, 6.5])
    """

    names: tuple[str, ...]
    positions: Ints = field(repr=False)
    layout: str
    columns: tuple[str, ...]
    table: TextTable = field(repr=False)
    controls: TextTable = field(repr=False)
    notes: tuple[str, ...] = field(repr=False)
    warnings: tuple[str, ...] = field(repr=False)
    rules: tuple[str, ...] = field(default=(), repr=False)
    variances: tuple[str, ...] = field(default=(), repr=False)
    factors: tuple[Factor, ...] = field(default=(), repr=False)
    block: str | None = field(default=None, repr=False)
    responses: tuple[str, ...] = field(default=(), repr=False)
    shares: Floats | None = field(default=None, repr=False)
    lower: Mapping[str, float] = field(default_factory=dict, repr=False)
    upper: Mapping[str, float] = field(default_factory=dict, repr=False)
    _later: tuple[TextTable, ...] = field(default=(), repr=False)  # the files after the first
    _given: frozenset[str] = field(default=frozenset(), repr=False)  # fields that an option set
    _built_under: Restrictions | None = field(default=None, repr=False)  # if made from a Design

    @property
    def runs(self) -> int:
        """N, the number of runs."""
        return len(self.positions)

    @property
    def tables(self) -> tuple[TextTable, ...]:
        """The rows of the runs in each file."""
        return (self.table, *self._later)

    @property
    def rows(self) -> tuple[int, ...]:
        """Each run's row number in its file."""
        return tuple(line for table in self.tables for line in table.lines)

    @property
    def present(self) -> Bools:
        """N x m: whether each run adds each component."""
        return self.positions > 0

    @cached_property
    def precedence(self) -> Precedence:
        """What the rules demand of each pair of components."""
        try:
            return parse_rules(self.rules, self.names)
        except InputError as error:
            if "rules" in self._given:
                raise
            raise InputError(
                f"{self.table.source}, column {headings.RESTRICTIONS}: {error}"
                f" Correct that column, or give {option('rules')}."
            ) from None

    @property
    def broken(self) -> Bools:
        """Whether each run breaks a rule."""
        return np.asarray(self.precedence.broken_pairs(self.positions).any(axis=(1, 2)))

    @property
    def breaches(self) -> str:
        """A sentence that names the runs that break a rule; empty if none does."""
        if not self.rules or not (runs := np.flatnonzero(self.broken).tolist()):
            return ""
        a, b = np.argwhere(self.precedence.broken_pairs(self.positions[runs[0]]))[0]
        places = listing([self._label(run) for run in runs], _RUNS_NAMED)
        rules = f"rule{'s' if self.rules[1:] else ''} {', '.join(map(repr, self.rules))}"
        verb, first = ("break", "the first") if runs[1:] else ("breaks", "it")
        return (
            f"Run{'s' if runs[1:] else ''} {places} {verb} the {rules}:"
            f" {first} has {self.names[b]} before {self.names[a]}."
        )

    @property
    def recorded(self) -> str:
        """A sentence on what the source itself says of the design; empty if options said all."""
        said = {
            "rules": [f"the rule '{rule}'" for rule in self.rules],
            "factors": [f"the factor {f.name} ({listing(f.levels, 6)})" for f in self.factors],
            "block": [f"the blocks in column {self.block}"] if self.block else [],
            "variances": [f"the variance '{variance}'" for variance in self.variances],
            "lower": [f"{name} at least {share:g}" for name, share in self.lower.items()],
            "upper": [f"{name} at most {share:g}" for name, share in self.upper.items()],
        }
        items = [item for kind in said if kind not in self._given for item in said[kind]]
        return f"Using what {self.table.source} records: {'; '.join(items)}." if items else ""

    @property
    def design(self) -> Design:
        """The runs as a design, if each adds every component at a step of its own.

        It remembers the rules, variances, blocks and factors.
        """
        is_short = self.positions.max(axis=1) < len(self.names)
        if is_short.any():
            place = self.place(int(is_short.argmax()))
            raise InputError(f"{place}: a design adds every component at its own step.")
        return restricted(invert(self.positions) + 1, self.names, restrictions_in(self))

    def numbers(self, column: str, *, required: bool = False) -> Floats:
        """A column's numbers. Text that is no number is an error that names its cell.

        Parameters
        ----------
        column : str
            A heading, or a column's number from 1.
        required : bool
            Whether an empty or NA cell is an error too.

        Returns
        -------
        numpy.ndarray
            A number for each run, with NaN for an empty or NA cell.
        """
        return np.concatenate([table.numbers(column, required=required) for table in self.tables])

    def labels(self, column: str) -> list[str]:
        """A column's levels, such as blocks. An empty cell is an error.

        Parameters
        ----------
        column : str
            A heading, or a column's number from 1.

        Returns
        -------
        list of str
            A level for each run. Levels that differ only in case share their first spelling.
        """
        spellings: dict[str, str] = {}
        labels = [label for table in self.tables for label in table.labels(column)]
        return [spellings.setdefault(key(label), label) for label in labels]

    def place(self, run: int) -> str:
        """Where a run stands, such as "runs.csv, row 5".

        Parameters
        ----------
        run : int
            Its index, from 0.

        Returns
        -------
        str
        """
        table, row = self._locate(run)
        return table.place(row) if table.grid.rows else f"Run {run + 1}"

    def _locate(self, run: int) -> tuple[TextTable, int]:
        starts = np.cumsum([0, *map(len, self.tables)])
        part = int(np.searchsorted(starts, run, side="right")) - 1
        return self.tables[part], run - int(starts[part])

    def _label(self, run: int) -> str:
        """The number that the sheet gives a run, if it gives one, and its row."""
        table, row = self._locate(run)
        column = next((c for c, title in enumerate(table.header) if headings.is_run(title)), None)
        number = str(run + 1) if column is None else table.rows[row][column] or str(run + 1)
        return f"{number} ({table.place(row)})" if table.grid.rows else number

    def _tables(self) -> dict[str, list[dict[str, Any]]]:
        """The runs with their orders in words, and the controls."""
        runs = [
            {"row": row, "order": self._order(steps)}
            for row, steps in zip(self.rows, self.positions.tolist(), strict=True)
        ]
        for name, shares in zip(self.names, () if self.shares is None else self.shares.T):  # noqa: B905
            for record, share in zip(runs, shares.tolist(), strict=True):
                record[headings.share_heading(name)] = share
        controls: list[dict[str, Any]] = [{"row": row} for row in self.controls.lines]
        for records, tables in ((runs, self.tables), (controls, [self.controls])):
            for column in self.columns:
                values = [value for table in tables for value in _typed(table, column)]
                for record, value in zip(records, values, strict=True):
                    record[f"{column} in file" if column in record else column] = value
        return {"runs": runs, "controls": controls} if controls else {"runs": runs}

    def _order(self, steps: list[int]) -> str:
        named = list(zip(self.names, steps, strict=True))
        moments = range(1, max(steps) + 1)
        return " > ".join(" = ".join(name for name, at in named if at == now) for now in moments)


def _typed(table: TextTable, column: str) -> Sequence[Any]:
    place = next((c for c in range(len(table.header)) if table.title(c) == column), None)
    if place is None:
        return [None] * len(table)
    try:
        return list(table.numbers(place).tolist())
    except InputError:
        return table.texts(place)


def column_texts(experiment: Experiment, column: str) -> list[str]:
    """A column's cells as they were typed, empty ones included."""
    return [text for table in experiment.tables for text in table.texts(column)]


def restrictions_in(experiment: Experiment) -> Restrictions | None:
    """What a design of these runs remembers; None if nothing tells its components apart."""
    if experiment._built_under is not None and not experiment._given:
        return experiment._built_under
    if not (experiment.rules or experiment.variances or experiment.factors or experiment.block):
        return experiment._built_under and Restrictions()
    blocks = block_numbers(column_texts(experiment, experiment.block)) if experiment.block else []
    levels = {factor.name: column_texts(experiment, factor.name) for factor in experiment.factors}
    return replace(
        restrictions_under(
            experiment.precedence, parse_variances(experiment.variances, experiment.names)
        ),
        blocks=tuple(block + 1 for block in blocks) or None,
        levels={name: tuple(text or None for text in levels[name]) for name in levels},
    )


def require_obedience(experiment: Experiment) -> None:
    """Refuse runs that break a rule which an option gave. Breaking a recorded one is a slip."""
    if "rules" in experiment._given and experiment.breaches:
        raise InputError(f"{experiment.breaches} Leave out the run or the rule.")


def warn_of_doubts(experiment: Experiment) -> None:
    """Warn of each control and each doubt, at the line that called into this package."""
    if messages := (*control_notes(experiment.controls), *experiment.warnings):
        callers = (frame.f_globals.get("__name__", "") for frame, _ in walk_stack(sys._getframe()))
        level = 1 + len(list(takewhile(lambda module: module.startswith("oofa."), callers)))
        for message in messages:
            warnings.warn(message, stacklevel=level)


def from_columns(
    source: str,
    names: Sequence[str],
    positions: Ints,
    columns: Mapping[str, Iterable[object]],
    **described: Any,
) -> Experiment:
    """Runs that come from no file, with a value of each column for each run."""
    runs = len(positions)
    lines = tuple(range(1, runs + 1))
    table = TextTable(source, (), ((),) * runs, lines, grid=Grid((), (), headed=True))
    bare = Experiment(tuple(names), positions, "orders", (), table, table.take(()), (), ())
    return replace(with_columns(bare, columns), **described)


def with_columns(experiment: Experiment, columns: Mapping[str, Iterable[object]]) -> Experiment:
    """With a caller's values as columns, in place of any that have the same headings."""
    texts = {}
    for name, values in columns.items():
        is_listed = isinstance(values, Iterable) and not isinstance(values, str)
        texts[name] = [text_of(value).strip() for value in values] if is_listed else []
        if len(texts[name]) != experiment.runs:
            raise InputError(
                f"There are {experiment.runs} runs, but {len(texts[name])} values of '{name}'."
            )
    ends = np.cumsum([len(table) for table in experiment.tables]).tolist()
    first, *later = (
        table.with_columns({name: texts[name][end - len(table) : end] for name in texts})
        for table, end in zip(experiment.tables, ends, strict=True)
    )
    controls = experiment.controls
    others = [title for title in experiment.columns if key(title) not in map(key, texts)]
    return replace(
        experiment,
        table=first,
        _later=tuple(later),
        controls=controls.with_columns(dict.fromkeys(texts, [""] * len(controls))),
        columns=(*others, *texts),
    )


def from_design(design: Design) -> Experiment:
    """A design, with all that it remembers of how it was built."""
    known = restrictions_of(design)
    if known is None:
        return from_columns("the design", design.names, design.positions, {})
    columns = {
        name: cells + (None,) * (design.runs - len(cells)) for name, cells in known.earlier.items()
    }
    columns |= {headings.BLOCK: known.blocks} if known.blocks else {}
    factors = [Factor.of(name, cells) for name, cells in known.levels.items() if None not in cells]
    return from_columns(
        "the design",
        design.names,
        design.positions,
        columns | dict(known.levels),
        rules=stated_rules(known, design.names),
        variances=stated_variances(known, design.names),
        factors=tuple(factor for factor in factors if len(factor.levels) > 1),
        block=headings.BLOCK if known.blocks else None,
        _built_under=known,
    )
