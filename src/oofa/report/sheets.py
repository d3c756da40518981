"""Run sheets: a design as the table an experimenter works from."""

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from oofa.construct.problem import most_runs
from oofa.construct.request import DesignRequest
from oofa.construct.result import BuiltDesign
from oofa.design import Design, matched, restricted, restrictions_of
from oofa.errors import InputError
from oofa.experiment.factors import block_numbers
from oofa.io import headings
from oofa.io.cells import key, quote
from oofa.io.formats import Value, format_of, plain_value, render
from oofa.io.grid import MAX_RUNS, check_size, too_large
from oofa.io.names import check_names
from oofa.orders import invert
from oofa.report.sheet_columns import (
    Order,
    check_distinct,
    copied_blocks,
    leading_columns,
    step_cells,
    step_headings,
    trailing_columns,
    variance_column,
)
from oofa.report.tables import Part, Table
from oofa.restrictions import Restrictions
from oofa.results import Report, Result
from oofa.runtime.files import StrPath, write_atomically
from oofa.validation import check_seed, whole_number
from oofa.vocabulary import option


@dataclass(frozen=True)
class RunSheet(Result):
    """One row for each run, in the sequence in which to carry them out.

    Attributes
    ----------
    header, rows : tuple
        The table. An empty cell is None.
    names : tuple of str
        `names[i]` is the name of component i + 1.
    orders : tuple
        The components of each row, from first added to last.
    seed : int
        The seed of the randomisation.
    """

    def _report(self) -> Report:
        return sheet_parts(self)

    header: tuple[str, ...]
    rows: tuple[tuple[Value, ...], ...] = field(repr=False)
    names: tuple[str, ...]
    orders: tuple[Order, ...] = field(repr=False)
    seed: int
    _restrictions: Restrictions | None = field(default=None, repr=False, compare=False)

    @property
    def design(self) -> Design:
        """The rows as a design. Every run must add every component."""
        return restricted(self.orders, self.names, self._restrictions)

    def write(self, path: StrPath, *, force: bool = False) -> None:
        """Save the sheet.

        Parameters
        ----------
        path : path
            It ends in .csv, .tsv, .xlsx, .json, .md, .tex or .txt, which decides the format.
        force : bool
            Replace the file if it exists.
        """
        write_sheet(self, path, force=force)

    def _tables(self) -> dict[str, list[dict[str, Value]]]:
        return {"runs": [dict(zip(self.header, row, strict=True)) for row in self.rows]}

    def __str__(self) -> str:
        return render(self.header, self.rows)


def run_sheet(
    design: BuiltDesign | Design | Sequence[Sequence[int]],
    *,
    names: Sequence[str] | None = None,
    seed: int = 0,
    replicates: int = 1,
    foldover: bool = False,
    blocks: Iterable[Any] | None = None,
    extra: Mapping[str, Iterable[Any]] | None = None,
    layout: str = "orders",
    shuffle_runs: bool = True,
    shuffle_names: bool | None = None,
) -> RunSheet:
    """A randomised run sheet, with an empty `response` column.

    A design from `build_design`, whether given whole or as its `.design`, brings its blocks,
    factors, relative variances and earlier runs, and its sheet never breaks its rules.

    Parameters
    ----------
    design : BuiltDesign, Design or list of orders
        Listed orders have components from 1, and may leave some out.
    names : sequence of str, optional
        The components' names, if not the design's own.
    seed : int
        Fixes the sequence of runs and the assignment of names.
    replicates : int
        Times to carry out each run. Each copy has blocks of its own, so blocks keep their size.
    foldover : bool
        Add the reverse of every run, as another copy. Refused under rules.
    blocks : iterable, optional
        Each run's block. Runs move only within a block.
    extra : mapping, optional
        Further columns, with a value for each run.
    layout : {"orders", "positions", "pwo"}
        A column for each step, for each component's position, or for each pair.
    shuffle_runs : bool
        Put the runs in random sequence. Any that are already done stay first.
    shuffle_names : bool, optional
        Assign the names to the components at random. This is never done to a design built under
        restrictions. By default it is done unless `design` is a BuiltDesign, which is random
        already, or has a pair that never varies, which may be a rule.

    Returns
    -------
    RunSheet

    Examples
    --------
    >>> design = Design.from_orders([[3, 1, 2]], ["oil", "egg", "salt"])
    >>> print(run_sheet(design, foldover=True, shuffle_runs=False, shuffle_names=False), end="")
    run  step1  step2  step3  response
    ---  -----  -----  -----  --------
      1  salt   oil    egg
      2  egg    oil    salt
    """
    if isinstance(design, BuiltDesign):
        design, shuffle_names = design.design, bool(shuffle_names)
    if isinstance(design, Design):
        design = _named(design, names)
        orders, labels = list(map(tuple, design.orders.tolist())), design.names
        known = restrictions_of(design)
    else:
        (orders, labels), known = _listed_orders(design, names), None
    kept = known or Restrictions()
    leading = leading_columns(kept, blocks, extra or {}, len(orders))
    header = [headings.RUN, *leading, *step_headings(labels, layout)]
    trailing = trailing_columns(kept, header)
    header += trailing
    reversals = _reversal_of_each_copy(replicates, foldover, len(orders), header)
    name_stream, run_stream = _streams(seed)
    if known is None and (_pairs_all_vary(orders) if shuffle_names is None else shuffle_names):
        mapping = (name_stream.permutation(len(labels)) + 1).tolist()
        orders = [tuple(mapping[component - 1] for component in order) for order in orders]
    runs = [order[::-1] if reverse else order for reverse in reversals for order in orders]
    _check_rules(kept, runs, labels, foldover)

    block_of = None
    columns = {name: values * len(reversals) for name, values in leading.items()}
    if blocks is not None or (kept.blocks and headings.BLOCK in leading):
        block_of = columns[headings.BLOCK] = copied_blocks(leading[headings.BLOCK], len(reversals))
    if kept.variances:
        trailing[headings.VARIANCE] = variance_column(kept, runs)
    sequence = _sequence(len(runs), kept.done, block_of, run_stream if shuffle_runs else None)
    rows = tuple(
        (
            place,
            *(column[run] for column in columns.values()),
            *step_cells(runs[run], labels, layout),
            *(column[run] if run < len(column) else None for column in trailing.values()),
        )
        for place, run in enumerate(sequence, start=1)
    )
    known = known and _in_sequence(known, columns, sequence)
    return RunSheet(tuple(header), rows, labels, tuple(runs[run] for run in sequence), seed, known)


def rehearse(request: DesignRequest, runs: int, *, replicates: int, layout: str) -> None:
    """Refuse, before a search, whatever would keep the design's sheet from being made."""
    runs = max(min(runs, most_runs(request)), len(request.done))
    places = np.zeros((runs, request.done.shape[1]), dtype=np.int64)
    places[:, : request.components] = invert(request.precedence.sample(1, np.random.default_rng(0)))
    design = request.design(places)
    run_sheet(design, replicates=replicates, layout=layout, shuffle_runs=False)


def sheet_parts(sheet: RunSheet) -> list[Part]:
    cells = [["" if cell is None else str(cell) for cell in row] for row in sheet.rows]
    return [Table("", sheet.header, cells, words=range(1, len(sheet.header)))]


def render_sheet(
    sheet: RunSheet, format: str = "text", details: Mapping[str, Any] | None = None
) -> str:
    """A run sheet as text. In JSON it is an object, and `details` are further keys of it."""
    if format != "json":
        return render(sheet.header, sheet.rows, format)
    document = {
        **(details or {}),
        "names": sheet.names,
        "orders": sheet.orders,
        "seed": sheet.seed,
        "sheet": sheet._tables()["runs"],
    }
    return json.dumps(plain_value(document), allow_nan=False) + "\n"


def write_sheet(
    sheet: RunSheet,
    path: StrPath,
    *,
    force: bool = False,
    format: str | None = None,
    details: Mapping[str, Any] | None = None,
) -> None:
    """Write a run sheet in `format`, or else in the format that the extension names."""
    format = format or format_of(path)
    if format == "xlsx":
        from oofa.io.workbooks import workbook_bytes

        content = workbook_bytes(sheet.header, sheet.rows)
    else:
        text = render_sheet(sheet, format, details)
        # Without a byte-order mark, Excel reads UTF-8 in the local code page.
        marked = format in ("csv", "tsv") and not text.isascii()
        content = text.encode("utf-8-sig" if marked else "utf-8")
    write_atomically(path, content, force=force)


def _pairs_all_vary(orders: Sequence[Order]) -> bool:
    """Whether each pair that some run adds one way round is added the other way too. A single
    run is no sign of a rule."""
    if len(orders) == 1:
        return True
    size = max(map(max, orders)) + 1
    steps = np.full((len(orders), size), np.nan)
    for row, order in zip(steps, orders, strict=True):
        row[list(order)] = range(len(order))
    seen = np.array([(own[:, None] < steps).any(axis=0) for own in steps.T])
    return bool((seen == seen.T).all())


def _named(design: Design, names: Sequence[str] | None) -> Design:
    """Under restrictions, a name that the design already has stays with its component."""
    labels = check_names(design.names if names is None else names, design.components)
    own, given = list(map(key, design.names)), list(map(key, labels))
    moved = [
        name for name, new, old in zip(labels, given, own, strict=True) if new != old and new in own
    ]
    if not moved or restrictions_of(design) is None:
        return design.with_names(labels)
    if set(own) == set(given):
        return matched(design, labels)
    if own == [str(number) for number in range(1, len(own) + 1)]:
        return design.with_names(labels)
    raise InputError(
        f"The design was built under restrictions, so {quote(moved[0])} cannot become the name of"
        f" another component. Give {option('names')} in the sequence {', '.join(design.names)}."
    )


def _listed_orders(
    design: Sequence[Sequence[int]], names: Sequence[str] | None
) -> tuple[list[Order], tuple[str, ...]]:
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


def _check_rules(
    kept: Restrictions, runs: Sequence[Order], names: Sequence[str], foldover: bool
) -> None:
    """Reversing or relabelling a design may have broken the rules that it was built under."""
    positions = invert(np.array(runs)) if kept.before else np.empty((0, 0))
    for a, b in sorted(kept.before):
        if (positions[:, a] > positions[:, b]).any():
            cause = f"{option('foldover', True)} would reverse" if foldover else "some runs reverse"
            raise InputError(
                f"The design was built with {names[a]} before {names[b]}, but {cause} them."
                " Build a design of more runs, or under other rules."
            )


def _sequence(
    runs: int, done: int, blocks: Sequence[Value] | None, rng: np.random.Generator | None
) -> list[int]:
    """The runs already done, then the others block by block."""
    new = range(done, runs) if rng is None else (done + rng.permutation(runs - done)).tolist()
    numbers = block_numbers(blocks or [0] * runs)
    return [*range(done), *sorted(new, key=numbers.__getitem__)]


def _in_sequence(
    known: Restrictions, columns: Mapping[str, Sequence[Value]], sequence: Sequence[int]
) -> Restrictions:
    """The restrictions of the runs as they stand on the sheet."""
    listed = {name: tuple(values[run] for run in sequence) for name, values in columns.items()}
    blocks = tuple(block + 1 for block in block_numbers(listed.pop(headings.BLOCK, ())))
    return replace(known, blocks=blocks or None, levels=listed)


def _reversal_of_each_copy(
    replicates: int, foldover: bool, runs: int, header: Sequence[str]
) -> list[bool]:
    whole_number("The number of replicates", replicates, least=1)
    total = runs * replicates * (1 + foldover)
    if total > MAX_RUNS:
        raise too_large(f"A sheet of {total:,} runs", MAX_RUNS, "runs")
    check_size("The run sheet", total, len(header), (total + 1) * len(header))
    check_distinct(header)
    return ([False, True] if foldover else [False]) * replicates


def _streams(seed: int) -> list[np.random.Generator]:
    """One stream for each randomisation, so that turning one off leaves the other as it was."""
    return np.random.default_rng(check_seed(seed)).spawn(2)
