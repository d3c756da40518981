"""Choosing the fullest of the candidate readings if the rest agree, and saying what was read."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from oofa.criteria.strength import is_orthogonal_array
from oofa.design import MAX_COMPONENTS
from oofa.errors import InputError
from oofa.io import headings
from oofa.io.candidates import Candidate, could_be_components
from oofa.io.cells import (
    are_numerals,
    counting_base,
    is_missing,
    key,
    listing,
    name_rows,
)
from oofa.io.readings import (
    Reading,
    ReadOptions,
    only_controls,
    read_orders,
    read_positions,
    read_pwo,
    sorted_if_numbered,
)
from oofa.io.shares import is_mixture
from oofa.io.stray_rows import refuse_run_as_header, refuse_run_as_remark, without_strays
from oofa.io.text_table import TextTable, control_notes, has_letters
from oofa.orders import Ints, invert
from oofa.rules.precedence import parse_rules
from oofa.vocabulary import counted, option, phrase

_READERS = {"orders": read_orders, "positions": read_positions, "pwo": read_pwo}
_MEANINGS = {
    "orders": "orders (first added first)",
    "positions": "positions (the step of each component)",
    "times": "times (when each component went in)",
    "pwo": "PWO signs (+1 puts the first of a pair first)",
}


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
        is_named = not are_numerals(self.reading.names) and self.reading.layout == "orders"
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
    if headed := [runs for runs in read if runs.candidate.headed]:
        read = [runs for runs in read if not _is_prose(runs, headed[0])]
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
    layout = _layout(table, candidate, options)
    runs, kept, labelled = without_strays(table, columns, options.partial, layout == "orders")
    runs.require_saved(columns)
    reading = sorted_if_numbered(_READERS[layout](runs, columns, options))
    # Almost any cells would pass for orders that may leave components out.
    if not (candidate.is_convincing or candidate.headed) and (
        options.partial or _is_chance(reading, candidate)
    ):
        raise InputError(f"{table.source}: cannot tell which columns hold the order.")
    is_run = reading.positions.max(axis=1) > (-1 if options.partial else 1)
    if not is_run.any():
        raise only_controls(table)
    controls = table.take(sorted([*labelled, *np.array(kept)[~is_run].tolist()]))
    reading = replace(reading, positions=reading.positions[is_run])
    return ReadRuns(candidate, reading, runs.take(np.flatnonzero(is_run).tolist()), controls)


def _is_chance(reading: Reading, guess: Candidate) -> bool:
    """Whether a guess could be read only because any constant cells, or any times, can be."""
    if reading.layout == "times":
        return guess.share < 0.5
    is_repeated = len(guess.columns) == 1 < len(reading.positions)
    is_named = not are_numerals(reading.names) and max(map(len, reading.names)) > 1
    keys = [key(name) for name in reading.names]
    return not could_be_components(keys, reading.is_varied or (is_repeated and is_named))


def _layout(table: TextTable, candidate: Candidate, options: ReadOptions) -> str:
    """Numbers are orders, unless the user or headings that name the components say otherwise."""
    columns, positions = candidate.columns, options.positions
    if positions is None and not candidate.layout:
        names = headings.components_named([table.header[column] for column in columns])
        positions = bool(names) and table.is_timed(columns)
    return candidate.layout or ("positions" if positions else "orders")


def _is_prose(runs: ReadRuns, headed: ReadRuns) -> bool:
    """Whether these are sentences about the orders, in which only the components move."""
    first, *others = runs.candidate.columns
    moving = int(np.count_nonzero(np.ptp(runs.reading.positions, axis=0)))
    is_spaced = not others and bool(re.search(r"\w \w+ \w", runs.table.rows[0][first]))
    return is_spaced and not runs.candidate.headed and moving <= headed.size < runs.size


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
    if is_series or len(table) < 3 or counting_base(set().union(*stocks)) == 1:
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
            reading = _READERS[_layout(runs, candidate, loose)](runs, candidate.columns, loose)
            if statement := _subsets(runs, sorted_if_numbered(reading), error):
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


def reading_notes(runs: ReadRuns, options: ReadOptions) -> tuple[str, ...]:
    table, reading, columns = runs.table, runs.reading, runs.candidate.columns
    summary = (
        f"Read {counted(len(table), 'run')} of {len(reading.names)} components from"
        f" {table.describe(columns)} of {table.source}, as {_MEANINGS[reading.layout]}."
    )
    if reading.layout == "orders" and _could_be_positions(runs):
        summary += f" If they give each component's step, use {option('positions', True)}."
    elif options.positions is None and reading.layout == "positions" and not runs.is_labelled:
        summary += f" If each column is a step, use {option('positions', False)}."
    notes = [*table.notes, summary, *reading.notes]
    if places := [table.describe(twin.columns) for twin in runs.twins if twin.columns != columns]:
        notes.append(f"The same orders are in {' and in '.join(dict.fromkeys(places))}.")
    notes += control_notes(runs.controls)
    tied = reading.positions.max(axis=1) < (reading.positions > 0).sum(axis=1)
    if tied.any():
        lines = [line for line, has_tie in zip(table.lines, tied, strict=True) if has_tie]
        notes.append(f"Some components are added at the same moment in {name_rows(lines)}.")
    return tuple(notes)


def _constant_doubts(runs: ReadRuns, free: Sequence[int]) -> tuple[str, ...]:
    """A constant beside the columns of steps could be a fixed step."""
    table, columns = runs.table, runs.candidate.columns
    if table.gathered or len(columns) == 1 or runs.reading.layout != "orders" or len(table) < 3:
        return ()
    are_numbers = are_numerals(runs.reading.names)
    near = range(max(min(columns) - 1, 0), min(max(columns) + 2, len(table.header)))
    return tuple(
        f"Column {table.title(column)} is the same in every run, so it is not taken for a step."
        f" If it is one, use {table.choice(sorted([*columns, column]))}."
        for column in near
        if column not in columns and len(table.levels(column)) == 1 and column in free
        if not headings.is_familiar(table.header[column])
        if has_letters(text := table.rows[0][column]) != are_numbers and not is_missing(text)
    )


def _could_be_positions(runs: ReadRuns) -> bool:
    is_counted = counting_base(map(key, runs.reading.names)) is not None
    return not runs.is_labelled and (is_counted or runs.reading.layout == "positions")


def doubts(runs: ReadRuns, free: Sequence[int], is_stated: bool) -> tuple[str, ...]:
    """Other readings of the same numbers that the headings allow, or that give a better design."""
    if not _could_be_positions(runs):
        return _constant_doubts(runs, free)
    table, reading = runs.table, runs.reading
    steps, as_orders = reading.positions, reading.layout == "orders"
    if steps.min() < 1 or steps.max(axis=1).min() < steps.shape[1]:
        return ()
    is_balanced, is_other_balanced = is_array(steps), is_array(invert(steps) + 1)
    if is_other_balanced and not is_balanced:
        other = "positions" if as_orders else "orders"
        return (
            f"Read as {reading.layout}, {table.source} is not an orthogonal array, but read as"
            f" {other} it is. Use {option('positions', as_orders)} if the rows hold {other}.",
        )
    if not any(table.header) and (np.diff(steps[0]) == 1).all() and is_array(steps[1:]):
        return (
            f"Row {table.lines[0]} of {table.source} is read as a run, but without it the design"
            " is an orthogonal array. If it is a header, write it as step1, step2, ...",
        )
    titles = [table.header[column] for column in runs.candidate.columns]
    is_open = as_orders and not is_stated and is_balanced == is_other_balanced
    if is_open and len(titles) > 1 and all(re.fullmatch(r"[^\W\d]", title) for title in titles):
        return (
            f"The headings {listing(titles, 6)} may be the names of components. If each column"
            f" gives a component's step, use {option('positions', True)}.",
        )
    return ()


def is_array(positions: Ints) -> bool:
    runs, components = positions.shape
    possible = runs % 6 == 0 and runs > components * (components - 1) // 2
    return possible and is_orthogonal_array(invert(positions))
