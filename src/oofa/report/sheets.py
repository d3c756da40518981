"""Run sheets: a design as the table an experimenter works from."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import combinations
from typing import TYPE_CHECKING, Any

import numpy as np

from oofa.design import Design
from oofa.errors import InputError, unknown_name
from oofa.io import headings
from oofa.io.cells import fold, key, quote
from oofa.io.formats import Value, plain_value, render, write_sheet
from oofa.io.grid import MAX_RUNS, check_size, too_large
from oofa.runtime.files import StrPath

if TYPE_CHECKING:
    import pandas as pd

LAYOUTS = ("orders", "positions", "pwo")
MAX_NAME_LENGTH = 100

Order = tuple[int, ...]


@dataclass(frozen=True)
class RunSheet:
    """One row for each run, in the sequence in which to carry them out."""

    header: tuple[str, ...]
    rows: tuple[tuple[Value, ...], ...] = field(repr=False)
    names: tuple[str, ...]
    """`names[i]` is the name of component i + 1."""
    orders: tuple[Order, ...] = field(repr=False)
    """The components of each row, from first added to last."""
    seed: int

    @property
    def design(self) -> Design:
        """The rows as a design. Every run must add every component."""
        return Design.from_orders(self.orders, self.names)

    def write(self, path: StrPath, *, force: bool = False) -> None:
        """Save as .csv, .tsv, .xlsx, .json, .md, .tex or .txt, according to the extension."""
        write_sheet(self, path, force=force)

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(self.rows, columns=self.header)

    def __str__(self) -> str:
        return render(self.header, self.rows)


def run_sheet(
    design: Design | Sequence[Sequence[int]],
    *,
    names: Sequence[str] | None = None,
    seed: int = 0,
    replicates: int = 1,
    foldover: bool = False,
    blocks: Iterable[Any] | None = None,
    extra: Mapping[str, Iterable[Any]] | None = None,
    layout: str = "orders",
    shuffle_runs: bool = True,
    shuffle_names: bool = True,
) -> RunSheet:
    """A randomised run sheet, with an empty `response` column.

    `design` is a Design, or a list of orders (components from 1) that may leave components out.
    `blocks` gives each run's block, and `extra` further columns with a value for each run.
    `foldover` adds the reverse of every run, and `replicates` repeats the whole. With blocks, each
    such copy has blocks of its own, so blocks keep their size, and runs move only within a block.
    `shuffle_names` assigns the names to the design's components at random: turn it off when
    components are not interchangeable. `layout` is "orders", "positions" or "pwo".

    >>> design = Design.from_orders([[3, 1, 2]], ["oil", "egg", "salt"])
    >>> print(run_sheet(design, foldover=True, shuffle_runs=False, shuffle_names=False), end="")
    run  step1  step2  step3  response
    ---  -----  -----  -----  --------
      1  salt   oil    egg
      2  egg    oil    salt
    """
    orders, labels = _orders_and_names(design, names)
    extra = {name: _per_run(name, values, len(orders)) for name, values in (extra or {}).items()}
    steps = _step_headings(labels, layout)
    header = (headings.RUN, *[headings.BLOCK] * (blocks is not None), *extra, *steps)
    header += (headings.RESPONSE,)
    reversals = _reversal_of_each_copy(replicates, foldover, len(orders), header)
    name_stream, run_stream = _streams(seed)
    if shuffle_names:
        mapping = (name_stream.permutation(len(labels)) + 1).tolist()
        orders = [tuple(mapping[component - 1] for component in order) for order in orders]
    runs = [order[::-1] if reverse else order for reverse in reversals for order in orders]
    columns = [values * len(reversals) for values in extra.values()]
    sequence = run_stream.permutation(len(runs)).tolist() if shuffle_runs else range(len(runs))
    if blocks is not None:
        block_of = _copied_blocks(_per_run(headings.BLOCK, blocks, len(orders)), len(reversals))
        rank = {block: place for place, block in enumerate(dict.fromkeys(block_of))}
        sequence = sorted(sequence, key=lambda run: rank[block_of[run]])
        columns.insert(0, block_of)
    rows = tuple(
        (place, *(column[run] for column in columns), *_cells(runs[run], labels, layout), None)
        for place, run in enumerate(sequence, start=1)
    )
    return RunSheet(header, rows, labels, tuple(runs[run] for run in sequence), seed)


def check_names(names: Sequence[str], components: int, layout: str = "orders") -> tuple[str, ...]:
    """The names as a sheet shows them. Refuses those that a reader could not tell apart."""
    if isinstance(names, str):
        raise InputError(f"Give the names as a list, not as the one string {quote(names)}.")
    spaced = [" ".join(str(name).split()) for name in names]
    labels = Design.from_orders([range(1, components + 1)], spaced).names
    seen: dict[str, str] = {}
    for name in labels:
        if not name.isprintable():
            raise InputError(f"The name {quote(name)} holds a character that cannot be printed.")
        if len(name) > MAX_NAME_LENGTH:
            raise InputError(f"The name {quote(name)} is over {MAX_NAME_LENGTH} characters long.")
        if layout == "pwo" and re.search(r"(^| )before( |$)|^position of\b", fold(name)):
            raise InputError(f"PWO headings would be ambiguous, so rename {quote(name)}.")
        if seen.setdefault(key(name), name) != name:
            raise InputError(f"The names '{seen[key(name)]}' and '{name}' read as the same name.")
    return labels


def _orders_and_names(
    design: Design | Sequence[Sequence[int]], names: Sequence[str] | None
) -> tuple[list[Order], tuple[str, ...]]:
    if isinstance(design, Design):
        labels = check_names(design.names if names is None else names, design.components)
        return list(map(tuple, design.orders.tolist())), labels
    orders = [tuple(plain_value(order)) for order in design]
    if not orders:
        raise InputError("A run sheet needs at least one run.")
    if names is None:
        names = [str(c) for c in range(1, len({c for order in orders for c in order}) + 1)]
    known = set(range(1, len(names) + 1))
    for run, order in enumerate(orders, start=1):
        if not order or len(known.intersection(order)) != len(order):
            raise InputError(
                f"Run {run} is {list(order)}: a run lists components from 1 to {len(names)},"
                " each at most once."
            )
    return [tuple(map(int, order)) for order in orders], check_names(names, len(names))


def _per_run(column: str, values: Iterable[Any], runs: int) -> list[Value]:
    listed = [plain_value(value) for value in values]
    if len(listed) != runs:
        raise InputError(f"The column '{column}' has {len(listed)} values for {runs} runs.")
    for text in (column, *listed):
        if isinstance(text, str) and not text.isprintable():
            raise InputError(f"{quote(text)} holds a character that cannot be printed.")
    return listed


def _reversal_of_each_copy(
    replicates: int, foldover: bool, runs: int, header: Sequence[str]
) -> list[bool]:
    if replicates < 1:
        raise InputError(f"The number of replicates is at least 1, not {replicates}.")
    total = runs * replicates * (1 + foldover)
    if total > MAX_RUNS:
        raise too_large(f"A sheet of {total:,} runs", MAX_RUNS, "runs")
    check_size("The run sheet", total, len(header), (total + 1) * len(header))
    folded = [fold(heading) for heading in header]
    if len(set(folded)) < len(folded):
        twice = next(heading for heading in folded if folded.count(heading) > 1)
        raise InputError(f"The run sheet would have two columns called '{twice}'. Rename one.")
    return ([False, True] if foldover else [False]) * replicates


def _streams(seed: int) -> list[np.random.Generator]:
    """One stream for each randomisation, so that turning one off leaves the other as it was."""
    if seed < 0:
        raise InputError(f"A seed is 0 or more, not {seed}.")
    return np.random.default_rng(seed).spawn(2)


def _copied_blocks(blocks: list[Value], copies: int) -> list[Value]:
    if copies == 1:
        return blocks
    numbers = {block: place for place, block in enumerate(dict.fromkeys(blocks), start=1)}
    return [copy * len(numbers) + numbers[block] for copy in range(copies) for block in blocks]


def _step_headings(names: Sequence[str], layout: str) -> list[str]:
    if layout not in LAYOUTS:
        raise unknown_name("layout", layout, LAYOUTS)
    if layout == "orders":
        return [headings.step_heading(step) for step in range(1, len(names) + 1)]
    if layout == "positions":
        return [headings.position_heading(name) for name in names]
    pairs = combinations(check_names(names, len(names), layout), 2)
    return [headings.pair_heading(first, second) for first, second in pairs]


def _cells(order: Order, names: Sequence[str], layout: str) -> list[Value]:
    """An absent component leaves a step or a position empty, and makes its PWO columns 0."""
    if layout == "orders":
        added: list[Value] = [c if names[c - 1] == str(c) else names[c - 1] for c in order]
        return added + [None] * (len(names) - len(order))
    step_of = {component: step for step, component in enumerate(order, start=1)}
    steps = [step_of.get(component) for component in range(1, len(names) + 1)]
    if layout == "positions":
        return list(steps)
    return [(1 if a < b else -1) if a and b else 0 for a, b in combinations(steps, 2)]
