"""The runs that have been carried out, to which a design adds more."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from oofa.construct.result import BuiltDesign
from oofa.design import Design, matched, restrictions_of
from oofa.errors import InputError
from oofa.experiment.factors import Factor, block_numbers
from oofa.io import headings
from oofa.io.formats import Value, plain_value
from oofa.orders import Ints, invert
from oofa.restrictions import Cells, Restrictions
from oofa.rules import Precedence
from oofa.vocabulary import option

if TYPE_CHECKING:
    from oofa.experiment import Experiment
    from oofa.io.tables import Source


@dataclass(frozen=True)
class EarlierRuns:
    """Runs that have been carried out, for `build_design(augment=...)`.

    Parameters
    ----------
    design : Design
        Their orders.
    levels : mapping, optional
        For each factor, its level in each run.
    blocks : sequence, optional
        The label of each run's block.
    columns : mapping, optional
        Other columns, such as the responses, which the new run sheet carries over.

    Examples
    --------
    >>> first = Design.from_orders([[1, 2, 3], [3, 2, 1]])
    >>> EarlierRuns(first, blocks=["May", "June"], columns={"response": [7.5, 6.1]}).design.runs
    2
    """

    design: Design
    levels: Mapping[str, Sequence[object]] | None = None
    blocks: Sequence[object] | None = None
    columns: Mapping[str, Sequence[object]] | None = field(default=None, repr=False)
    _notes: tuple[str, ...] = field(default=(), repr=False)  # on a table that we read ourselves


Augment: TypeAlias = "BuiltDesign | Design | EarlierRuns | Experiment | Source"


def earlier_runs(
    augment: Augment, factors: Sequence[str], rules: Sequence[str] = (), block: str | None = None
) -> EarlierRuns:
    """From a design, or from a table with a column for each of the `factors`. Its blocks are in
    the column `block`, or else in one that is headed "block"."""
    if isinstance(augment, EarlierRuns):
        return augment
    if isinstance(augment, BuiltDesign | Design):
        return _of_design(augment if isinstance(augment, Design) else augment.design, factors)
    from oofa.experiment import Experiment
    from oofa.experiment.reading import read_experiment  # The readers are slow to load.

    if not isinstance(augment, Experiment):
        read = read_experiment(augment, ties=False, exclude=factors, rules=rules)
        return replace(earlier_runs(read, factors), _notes=(*read.notes, *read.warnings))
    table = augment.table
    if block is None and table.has(headings.BLOCK):
        block = headings.BLOCK
    used = {
        table.index(name) for name in (*factors, block, headings.RUN) if name and table.has(name)
    }
    return EarlierRuns(
        augment.design,
        {name: augment.labels(name) for name in factors},
        None if block is None else augment.labels(block),
        {name: _values(augment, name) for name in augment.columns if table.index(name) not in used},
    )


def done_places(
    done: EarlierRuns | None,
    names: tuple[str, ...],
    factors: Sequence[Factor],
    precedence: Precedence,
) -> Ints:
    """A row for each run: positions, factor levels and block, all from 0."""
    if done is None:
        return np.empty((0, len(names) + len(factors) + 1), dtype=np.int64)
    design = _matched(done.design, names)
    orders = precedence.require(design, " of those already done")
    _warn_of_lifted_rules(design, precedence)
    columns = [_levels(done, factor) for factor in factors]
    columns.append(block_numbers([0] * design.runs if done.blocks is None else list(done.blocks)))
    if any(len(column) != design.runs for column in columns):
        raise InputError(f"Each factor and the block need a value for all {design.runs} runs done.")
    return np.column_stack([invert(orders), *columns]).astype(np.int64)


def carried_columns(done: EarlierRuns | None) -> Cells:
    """Their other columns, in a form that every format of sheet can hold."""
    if done is None or done.columns is None:
        return {}
    carried = {}
    for name, values in done.columns.items():
        cells = [plain_value(value) for value in values]
        if len(cells) != done.design.runs:
            raise InputError(
                f"The column '{name}' has {len(cells)} values for {done.design.runs} runs done."
            )
        carried[_printable(name)] = tuple(_printable(c) if isinstance(c, str) else c for c in cells)
    return carried


def _of_design(design: Design, factors: Sequence[str]) -> EarlierRuns:
    """Whatever the design remembers is carried over, even a factor that is no longer varied."""
    known = restrictions_of(design) or Restrictions()
    columns = {name: levels for name, levels in known.levels.items() if name not in factors}
    for name, cells in known.earlier.items():
        columns.setdefault(name, cells + (None,) * (design.runs - len(cells)))
    return EarlierRuns(design, known.levels, known.blocks, columns)


def _warn_of_lifted_rules(design: Design, precedence: Precedence) -> None:
    known = restrictions_of(design) or Restrictions()
    if lifted := known.before - precedence.pairs:
        a, b = min(lifted)
        warnings.warn(
            f"The runs already done were built with {design.names[a]} before {design.names[b]},"
            f" but the new runs need not obey that. To keep the rules, give {option('rules')} too.",
            stacklevel=5,  # the caller of build_design
        )


def _matched(design: Design, names: tuple[str, ...]) -> Design:
    """Runs without names take the new ones, even numbers, unless some number is in both."""
    is_unnamed = design.names == Design.from_orders(design.orders).names
    if is_unnamed and set(names).isdisjoint(design.names):
        return design.with_names(names)
    try:
        return matched(design, names)
    except InputError as error:
        raise InputError(f"In the runs already done: {error}") from None


def _levels(done: EarlierRuns, factor: Factor) -> list[int]:
    if factor.name not in (done.levels or {}):
        raise InputError(f"The runs already done do not give the level of '{factor.name}'.")
    return [
        factor.index(level, place=f"Run {run} of those already done")
        for run, level in enumerate((done.levels or {})[factor.name], start=1)
    ]


def _printable(text: str) -> str:
    """Line breaks and control characters become spaces."""
    return "".join(character if character.isprintable() else " " for character in text)


def _values(experiment: "Experiment", column: str) -> list[Value]:
    """A column as numbers if it is one of numbers, and otherwise as it was typed."""
    try:
        numbers = experiment.numbers(column).tolist()
    except InputError:
        return [text or None for text in experiment.table.texts(column)]
    return [None if np.isnan(x) else int(x) if x.is_integer() else x for x in numbers]
