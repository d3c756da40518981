"""Choosing among candidate readings: read them all, and take the fullest if the rest agree."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from oofa.design import MAX_COMPONENTS
from oofa.errors import InputError
from oofa.io import cells, headings
from oofa.io.candidates import Candidate, could_be_components
from oofa.io.cells import key, listing
from oofa.io.pwo_columns import read_pwo
from oofa.io.readings import (
    Reading,
    ReadOptions,
    only_controls,
    read_orders,
    read_positions,
    sorted_if_numbered,
)
from oofa.io.shares import is_mixture
from oofa.io.stray_rows import refuse_run_as_header, refuse_run_as_remark, without_strays
from oofa.io.text_table import TextTable
from oofa.orders import Ints
from oofa.rules.precedence import parse_rules
from oofa.vocabulary import option, phrase

_READERS = {"orders": read_orders, "positions": read_positions, "pwo": read_pwo}


@dataclass(frozen=True, eq=False)
class ReadRuns:
    """What one candidate gave."""

    candidate: Candidate
    reading: Reading
    table: TextTable
    controls: TextTable
    twins: tuple[Candidate, ...] = ()  # Other columns that give the same whole orders.

    @property
    def size(self) -> int:
        return len(self.reading.names)

    @property
    def is_labelled(self) -> bool:
        """Whether the file itself says if these are orders or positions."""
        is_named = not cells.are_numerals(self.reading.names) and self.reading.layout == "orders"
        return self.candidate.layout is not None or is_named


def choose(table: TextTable, candidates: Sequence[Candidate], options: ReadOptions) -> ReadRuns:
    """The fullest reading. A rival as convincing that differs, or has a fault, stops the choice."""
    if not candidates:
        advice = f"Choose them with {option('columns')}."
        raise InputError(f"{table.source}: no columns hold an order. {advice}")
    read, faults = [], {}
    for candidate in candidates:
        try:
            read.append(_read(table, candidate, options))
        except InputError as error:
            faults[candidate] = error
    if not any(runs.reading.is_varied for runs in read) and any(
        each.share > 0.5 for each in faults
    ):
        read = [runs for runs in read if runs.candidate.headed]  # A constant must not hide a fault.
    if not read:
        likeliest = max(faults, key=lambda each: (each.is_convincing, each.weight))
        raise _explained(table, likeliest, faults[likeliest], options)
    read = [runs for runs in read if runs.reading.is_varied] or read
    read.sort(key=lambda runs: _preference(runs, options), reverse=True)
    best, *others = read
    problems = [problem for other in others if (problem := _disagreement(best, other))]
    problems += [
        str(e) for each, e in faults.items() if each.is_convincing and each.size >= best.size
    ]
    if problems:
        offers = " or ".join(table.choice(runs.candidate.columns) for runs in read[:4])
        raise InputError(f"{problems[0]} The order is in several places: choose with {offers}.")
    twins = tuple(other.candidate for other in others if other.size == best.size)
    if not (twins or options.rules or best.candidate.headed) and best.candidate.is_convincing:
        _refuse_separate_parts(best.table, best.candidate.columns)
    return replace(best, twins=twins)


def _read(table: TextTable, candidate: Candidate, options: ReadOptions) -> ReadRuns:
    columns = candidate.columns
    refuse_run_as_header(table, columns)
    refuse_run_as_remark(table, columns)
    runs, labelled = without_strays(table, columns, options.partial)
    runs.require_saved(columns)
    reading = _reader(runs, candidate, options)
    # Almost any cells would pass for orders that may leave components out.
    if not (candidate.is_convincing or candidate.headed) and (
        options.partial or _is_chance(reading, columns)
    ):
        raise InputError(f"{table.source}: cannot tell which columns hold the order.")
    is_run = reading.positions.max(axis=1) > (-1 if options.partial else 1)
    if not is_run.any():
        raise only_controls(table)
    aside = {*labelled, *np.array(runs.lines)[~is_run].tolist()}
    controls = table.take(row for row, line in enumerate(table.lines) if line in aside)
    reading = replace(reading, positions=reading.positions[is_run])
    return ReadRuns(candidate, reading, runs.take(np.flatnonzero(is_run).tolist()), controls)


def _is_chance(reading: Reading, columns: Sequence[int]) -> bool:
    """Whether a guess could be read only because any constant cells can be."""
    is_repeated = len(columns) == 1 < len(reading.positions)
    is_named = not cells.are_numerals(reading.names) and max(map(len, reading.names)) > 1
    keys = [key(name) for name in reading.names]
    return not could_be_components(keys, reading.is_varied or (is_repeated and is_named))


def _reader(table: TextTable, candidate: Candidate, options: ReadOptions) -> Reading:
    layout = candidate.layout or ("positions" if options.positions else "orders")
    return sorted_if_numbered(_READERS[layout](table, candidate.columns, options))


def _preference(runs: ReadRuns, options: ReadOptions) -> tuple[int, ...]:
    """Whole orders, all the runs, the labels that the user's rules use, and the clearest form."""
    fits_rules = False
    with suppress(InputError):
        fits_rules = parse_rules(options.rules, runs.reading.names) is not None
    return runs.size, len(runs.table), fits_rules, _is_plain(runs)


def _is_plain(runs: ReadRuns) -> bool:
    return runs.candidate.headed or runs.is_labelled


def _disagreement(best: ReadRuns, other: ReadRuns) -> str:
    """Why `other` is neither the same orders, perhaps in other labels, nor a part of them."""
    lines, mine, theirs = np.intersect1d(best.table.lines, other.table.lines, return_indices=True)
    whole, part = best.reading.positions[mine], other.reading.positions[theirs]
    is_ordered = whole.max(axis=1, initial=0) > 1  # PWO signs cannot show a lone component.
    whole, part, lines = whole[is_ordered], part[is_ordered], lines[is_ordered]
    labels, its_labels = ([key(name) for name in runs.reading.names] for runs in (best, other))
    if _is_plain(best) and not other.is_labelled and _is_relabelling(whole, part.argsort() + 1):
        return ""  # Its numbers are the positions in these orders.
    where = ""
    if set(its_labels) <= set(labels):
        kept = whole[:, [labels.index(label) for label in its_labels]]
        differs = np.zeros(len(lines), dtype=bool)
        for a, b in combinations(range(other.size), 2):
            differs |= _signs(kept, a, b) != _signs(part, a, b)
        if not differs.any():
            return ""
        where = f" in row {lines[differs.argmax()]}"
    elif other.size == best.size:
        if _is_relabelling(whole, part):
            return ""
    elif other.size == 2 or _pair_patterns(part) <= _pair_patterns(whole):
        return ""  # Two labels that swap places may well be a factor's levels.
    first, second = (runs.table.describe(runs.candidate.columns) for runs in (best, other))
    return f"{best.table.source}: {first} and {second} disagree{where}."


def _is_relabelling(first: Ints, second: Ints) -> bool:
    return sorted(first.T.tolist()) == sorted(second.T.tolist())


def _signs(positions: Ints, a: int, b: int) -> Ints:
    both = positions[:, a] * positions[:, b] > 0
    return np.asarray(np.sign(positions[:, b] - positions[:, a]) * both)


def _pair_patterns(positions: Ints) -> set[int]:
    """The signs of each pair in all the runs, whichever of its components is named first."""
    signs = (_signs(positions, a, b) for a, b in combinations(range(positions.shape[1]), 2))
    return {hash(min(each.tobytes(), (-each).tobytes())) for each in signs}


def _refuse_separate_parts(table: TextTable, columns: Sequence[int]) -> None:
    """Columns that share no label with the others may be fixed steps, or no steps at all.

    A constant column is likelier a label than a fixed step, so then the rest is offered first.
    """
    stocks = [table.levels(column) for column in columns]
    stems = {headings.stem(table.header[column]) for column in columns}
    is_series = len(stems) == 1 and not stems & {None, "", "v", "x"}
    is_series &= len({table.header[column] for column in columns}) == len(columns)
    if is_series or len(table) < 3 or cells.counting_base(set().union(*stocks)) == 1:
        return
    for cut in range(1, len(columns)):
        if set().union(*stocks[:cut]).isdisjoint(set().union(*stocks[cut:])):
            first, second = columns[:cut], columns[cut:]
            moving = [part for part in (first, second) if len(part) > 1]
            choices = [columns, *moving] if len(moving) > 1 else [*moving, columns]
            raise InputError(
                f"{table.source}: {table.describe(first)} and {table.describe(second)} have no"
                " component in common, so it is not clear which are steps."
                f" Choose with {' or '.join(map(table.choice, choices))}."
            )


def _explained(
    table: TextTable, candidate: Candidate, error: InputError, options: ReadOptions
) -> InputError:
    """Say what the file is, if it reads well as runs that leave components out."""
    if not options.partial:
        loose = replace(options, partial=True, ties=False, rules=())
        with suppress(InputError):
            runs = without_strays(table, candidate.columns, False)[0]
            if is_mixture(table):
                return InputError(f"{error} {mixture_advice(table)}")
            if statement := _subsets(runs, _reader(runs, candidate, loose), error):
                return InputError(f"{table.source}: {statement}")
    if candidate.is_convincing or candidate.headed:
        return error
    is_last_resort = candidate.size == 1 and len(table.header) > 1  # Its faults say nothing.
    if is_last_resort and len(candidate.columns) <= MAX_COMPONENTS:
        error = InputError(f"{table.source}: cannot tell which columns hold the order.")
    return InputError(
        f"{error} The order was sought in {table.describe(candidate.columns)}. If the steps are"
        f" other columns, choose them with {option('columns')}."
    )


def mixture_advice(table: TextTable) -> str:
    reader = phrase(python="read_mixture", command="`oofa mixture analyse`")
    return f"{table.source} holds the shares of a mixture, which {reader} takes into account."


def _subsets(table: TextTable, reading: Reading, error: InputError) -> str:
    """A statement, if most runs lack some of the components that other runs use."""
    is_used = (reading.positions > 0).sum(axis=0) > 1
    steps = reading.positions[:, is_used]
    sizes = (steps > 0).sum(axis=1)
    count = int(is_used.sum())
    first = table.lines[int(((sizes > 0) & (sizes < count)).argmax())]
    sizes = sizes[sizes > 0]
    # A factor's levels are absent from some runs too, but they never change places.
    moves = any(0 in column and len(set(column)) > 2 for column in steps[steps.any(1)].T.tolist())
    if not moves or len(sizes) < 3 or np.median(sizes) == count or 2 * count < len(is_used):
        return ""
    least, most = sizes.min(), sizes.max()
    names = listing([name for name, used in zip(reading.names, is_used, strict=True) if used])
    statement = (
        f"each run uses {_in_words(least)}{'' if least == most else f' to {_in_words(most)}'} of"
        f" {_in_words(count)} components ({names}). oofa does not model runs that use only some of"
        f" the components, such as that in row {first}."
    )
    is_one_short = least == most == count - 1
    return f"{statement} Or is a step lost? {error}" if is_one_short else statement


def _in_words(count: int) -> str:
    words = ["one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten"]
    return words[count - 1] if count <= len(words) else str(count)
