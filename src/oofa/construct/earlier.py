"""The runs that have been carried out, to which a design adds more."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from math import comb

import numpy as np

from oofa.design import Design, matched
from oofa.errors import InputError
from oofa.experiment import AnyDesign, Experiment, as_design, as_experiment
from oofa.experiment.description import (
    column_texts,
    from_design,
    require_obedience,
    with_columns,
)
from oofa.experiment.factors import Factor, Factors, block_numbers, parse_factors
from oofa.experiment.obtaining import NONE, is_none
from oofa.io import headings
from oofa.io.cells import key
from oofa.io.formats import Value
from oofa.orders import Ints, invert
from oofa.restrictions import Cells
from oofa.rules import Variances, fixed_pairs, rules_for
from oofa.runtime.files import StrPath
from oofa.vocabulary import option

_PAIRS_BY_CHANCE = 0.5  # how many would be expected never to vary, in as many random orders
_ENDS_BY_CHANCE = 0.05  # and how many components would always be first or last


@dataclass(frozen=True)
class EarlierRuns:
    """Runs that have been carried out, for `build_design(augment=...)`.

    Parameters
    ----------
    design : identifier, Design, built design, sheet, frame, array or path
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

    design: AnyDesign
    levels: Mapping[str, Sequence[object]] | None = None
    blocks: Sequence[object] | None = None
    columns: Mapping[str, Sequence[object]] | None = field(default=None, repr=False)

    def _experiment(self) -> Experiment:
        levels = self.levels or {}
        runs = with_columns(as_experiment(self.design), self.columns or {})
        return replace(as_experiment(runs, factors=levels, block=self.blocks), _given=frozenset())


@dataclass(frozen=True, kw_only=True, eq=False)
class Continuation:
    """The runs already done, and the rules, factors and variances of those to be added.

    `places` has a row for each run: positions, factor levels and block, all from 0. `columns` are
    their other columns, which the new sheet carries over.
    """

    names: tuple[str, ...]
    rules: tuple[str, ...]
    factors: tuple[Factor, ...]
    variances: tuple[str, ...]
    places: Ints
    has_blocks: bool
    columns: Cells
    notes: tuple[str, ...]


def factor_columns(factors: Factors | None) -> list[str]:
    """The columns that the earlier runs must have for these factors."""
    return [] if is_none(factors) else [factor.name for factor in parse_factors(factors)]


def continuation(
    augment: AnyDesign,
    names: Sequence[str] | None,
    rules: Sequence[str] | None,
    factors: Factors | None,
    variances: Variances | None,
    catalogue: StrPath | None,
) -> Continuation:
    """What the runs record holds for the new ones, unless an argument replaces it."""
    asked = () if is_none(factors) else parse_factors(factors)
    columns = [factor.name for factor in asked]
    runs = as_experiment(augment, catalogue=catalogue, rules=rules, exclude=columns, ties=False)
    notes = [] if isinstance(augment, Experiment) else [*runs.notes, *runs.warnings]
    if lacking := [name for name in columns if not runs.table.has(name)]:
        raise InputError(f"The runs already done do not give the level of '{lacking[0]}'.")
    runs = as_experiment(
        _named(runs, names), factors=NONE if is_none(factors) else columns, variances=variances
    )
    require_obedience(runs)
    notes.append(runs.recorded)
    if runs.breaches:
        notes.append(f"{runs.breaches} No new run does so.")
    held = runs.rules
    if not (held or "rules" in runs._given):
        held, advice = _unvaried_rules(runs)
        notes.append(advice)
    process = asked or tuple(factor for factor in runs.factors if factor.levels[1:])
    settings = [
        [factor.index(level, runs.place(run)) for run, level in enumerate(runs.labels(factor.name))]
        for factor in process
    ]
    blocks = block_numbers(runs.labels(runs.block) if runs.block else [0] * runs.runs)
    positions = invert(runs.precedence.in_sequence(invert(runs.positions)))
    used = {key(name) for name in (*(f.name for f in process), runs.block or "", headings.RUN)}
    return Continuation(
        names=runs.names,
        rules=held,
        factors=process,
        variances=runs.variances,
        places=np.column_stack(
            [np.where(runs.broken[:, None], runs.positions - 1, positions), *settings, blocks]
        ).astype(np.int64),
        has_blocks=runs.block is not None,
        columns=_own_numbers(runs)
        | {_printable(name): _values(runs, name) for name in runs.columns if key(name) not in used},
        notes=tuple(filter(None, notes)),
    )


def _own_numbers(runs: Experiment) -> dict[str, tuple[Value, ...]]:
    """The numbers on the sheet, if they tell the runs apart and counting would give others."""
    numbers = _values(runs, headings.RUN) if runs.table.has(headings.RUN) else ()
    are_distinct = len({number for number in numbers if isinstance(number, int)}) == runs.runs
    is_count = numbers == tuple(range(1, runs.runs + 1))
    return {headings.RUN: numbers} if are_distinct and not is_count else {}


def _named(runs: Experiment, names: Sequence[str] | None) -> Experiment:
    """Runs without names take the new ones, even numbers, unless some number is in both. Rules
    that an option gave are already in the new names."""
    are_given = "rules" in runs._given
    design = as_design(replace(runs, rules=()) if are_given else runs)
    if names is None or isinstance(names, str) or len(names) != design.components:
        return runs
    labels = design.with_names(names).names
    is_unnamed = design.names == Design.from_orders(design.orders).names
    try:
        is_new = is_unnamed and set(labels).isdisjoint(design.names)
        own = from_design(design.with_names(labels) if is_new else matched(design, labels))
    except InputError as error:
        raise InputError(f"In the runs already done: {error}") from None
    rules = runs.rules if are_given else own.rules
    return replace(
        runs, names=own.names, positions=own.positions, rules=rules, variances=own.variances
    )


def _unvaried_rules(runs: Experiment) -> tuple[tuple[str, ...], str]:
    """Rules that keep the pairs that never varied, unless chance explains them; and what to say."""
    always, m = fixed_pairs(runs.positions), len(runs.names)
    different = len(np.unique(runs.positions, axis=0))
    if not always.any() or different == 1:
        return (), ""
    held = always
    if comb(m, 2) * 0.5 ** (different - 1) > _PAIRS_BY_CHANCE:
        is_first, is_last = always.sum(axis=1) == m - 1, always.sum(axis=0) == m - 1
        held = (
            always & (is_first[:, None] | is_last) & (2 * m ** (1 - different) <= _ENDS_BY_CHANCE)
        )
    if not held.any():
        return (), (
            "Some pairs never varied in the few runs already done, and the new runs vary them."
            f" If that was by design, give {option('rules', rules_for(always, runs.names))}."
        )
    rules = rules_for(held, runs.names)
    return tuple(rules), (
        f"Every run already done has {'; '.join(rules)}, so the new runs keep to that as a rule."
        f" To vary it, give {option('rules', [NONE])}."
    )


def _printable(text: str) -> str:
    """Line breaks and control characters become spaces."""
    return "".join(character if character.isprintable() else " " for character in text)


def _values(runs: Experiment, column: str) -> tuple[Value, ...]:
    """A column as numbers if it is one of numbers, and otherwise as it was typed."""
    try:
        numbers = runs.numbers(column).tolist()
    except InputError:
        return tuple(_printable(text) or None for text in column_texts(runs, column))
    return tuple(None if np.isnan(x) else int(x) if x.is_integer() else x for x in numbers)
