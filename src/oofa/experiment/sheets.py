"""Making run sheets: a design as the table that an experimenter works from."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np

from oofa.canonical import identifier
from oofa.errors import InputError, unknown_name
from oofa.experiment.description import Experiment, from_columns, restrictions_in
from oofa.experiment.factors import Factor, block_numbers
from oofa.experiment.forms import AnyDesign, Described, HasDesign
from oofa.experiment.mixture_runs import unvaried
from oofa.experiment.obtaining import as_experiment, as_runs
from oofa.experiment.record import record_text
from oofa.experiment.sheet_files import Order, RunSheet, positions_of
from oofa.io import headings
from oofa.io.cells import check_names, fold, quote
from oofa.io.formats import Value, plain_value
from oofa.io.grid import MAX_RUNS, check_size, too_large
from oofa.orders import Bools, Floats, Ints, invert
from oofa.restrictions import Pairs, Restrictions
from oofa.runtime.files import StrPath
from oofa.validation import check_seed, whole_number
from oofa.vocabulary import option

LAYOUTS = ("orders", "positions", "pwo")


def run_sheet(
    design: AnyDesign,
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
    plain: bool = False,
    catalogue: StrPath | None = None,
) -> RunSheet:
    """A randomised run sheet, with an empty `response` column.

    A design brings its blocks, factors, variances, shares and earlier runs, and no new run breaks
    its rules. The sheet records them in a column `restrictions`, for whatever reads it later.

    Parameters
    ----------
    design : identifier, Design, built design, sheet, frame, array or path
        In a list of orders, components count from 1 and a run may leave some out.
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
        restrictions. By default it is done unless `design` is a result such as a BuiltDesign,
        which is random already, or has a pair that never varies, which may be a rule.
    plain : bool
        Give the array as it stands, for a paper: no shuffling and no response column. Its files
        keep its identifier, but for CSV and TSV. In LaTeX and Markdown, long ones are in panels.
    catalogue : Catalogue or path, optional
        Where to look up an identifier, if not in the bundled catalogue.

    Returns
    -------
    RunSheet

    Examples
    --------
    >>> from oofa import Design
    >>> design = Design.from_orders([[3, 1, 2]], ["oil", "egg", "salt"])
    >>> print(run_sheet(design, foldover=True, shuffle_runs=False, shuffle_names=False), end="")
    run  step1  step2  step3  response
    ---  -----  -----  -----  --------
      1  salt   oil    egg
      2  egg    oil    salt
    """
    if _lists_orders(design):
        experiment = _listed_orders(design, names)
    else:
        experiment = as_runs(design, catalogue=catalogue, names=names)
    known = restrictions_in(experiment)
    labels = check_names(experiment.names, len(experiment.names))
    kept, orders = known or Restrictions(), _orders_of(experiment)
    leading = _leading_columns(kept, blocks, extra or {}, experiment)
    record = _record(experiment, leading)
    header = [headings.RUN, *leading, *_step_headings(labels, layout)]
    trailing = _trailing_columns(kept, header, record)
    if plain:
        shuffle_runs = shuffle_names = False
        trailing = {k: v for k, v in trailing.items() if v or k != headings.RESPONSE}
    header += trailing
    reversals = _reversal_of_each_copy(replicates, foldover, len(orders), header)
    name_stream, run_stream = _streams(seed)
    if shuffle_names is None:
        is_result = isinstance(design, Experiment | Described | HasDesign)
        has_rule = len(orders) > 1 and unvaried(experiment.positions).any()
        shuffle_names = not (is_result or has_rule)
    if shuffle_names and known is None and experiment.shares is None:
        mapping = (name_stream.permutation(len(labels)) + 1).tolist()
        orders = [tuple(mapping[component - 1] for component in order) for order in orders]
    runs = [order[::-1] if reverse else order for reverse in reversals for order in orders]
    _check_rules(kept, runs[kept.done :], labels, foldover)

    block_of = None
    columns = {name: values * len(reversals) for name, values in leading.items()}
    if blocks is not None or (kept.blocks and headings.BLOCK in leading):
        block_of = columns[headings.BLOCK] = _copied_blocks(leading[headings.BLOCK], len(reversals))
    if record:
        trailing[headings.RESTRICTIONS] = [record] * len(runs)
    if kept.variances:
        trailing[headings.VARIANCE] = _variance_column(kept, runs, len(labels))
    sequence = _sequence(len(runs), kept.done, block_of, run_stream if shuffle_runs else None)
    rows = tuple(
        (
            number,
            *(column[run] for column in columns.values()),
            *_step_cells(runs[run], labels, layout),
            *(column[run] if run < len(column) else None for column in trailing.values()),
        )
        for number, run in zip(_numbers(kept, len(runs)), sequence, strict=True)
    )
    known = known and _in_sequence(known, columns, sequence)
    sheet = RunSheet(tuple(header), rows, labels, tuple(runs[run] for run in sequence), seed, known)
    return replace(sheet, id=identifier(sheet.design)) if plain else sheet


def mixture_sheet(
    design: AnyDesign,
    *,
    seed: int = 0,
    replicates: int = 1,
    layout: str = "orders",
    shuffle_runs: bool = True,
) -> RunSheet:
    """A randomised run sheet with a column for each share, and an empty `response` column.

    Parameters
    ----------
    design : MixtureDesign, MixtureRuns, sheet, frame or path
        The blends and orders.
    seed, replicates, layout, shuffle_runs
        As in `run_sheet`. Names are never shuffled, because bounds and rules depend on them.

    Returns
    -------
    RunSheet

    Examples
    --------
    >>> from oofa import mixture
    >>> mixture_sheet(mixture.build_design(names=["oil", "egg"])).header
    ('run', 'share of oil', 'share of egg', 'step1', 'step2', 'response')
    """
    runs = as_experiment(design, mixture=True)
    return run_sheet(
        runs, seed=seed, replicates=replicates, layout=layout, shuffle_runs=shuffle_runs
    )


def follow_up_sheet(
    experiment: Experiment,
    orders: Sequence[Sequence[int]],
    *,
    names: Sequence[str] | None = None,
    shares: Floats | None = None,
    settings: Mapping[str, Sequence[Value]],
    responses: Sequence[str],
    after: int,
    seed: int,
) -> RunSheet:
    """The sheet that continues an experiment, and records the same as its first.

    `orders` number the `names` from 1; by default these are the experiment's. `settings` are the
    columns of blocks, factors, covariates and variances. The runs are numbered on from `after`.
    """
    runs = replace(_listed_orders(orders, names or experiment.names), shares=shares)
    plain = run_sheet(runs, extra=settings, seed=seed)
    factors = tuple(factor for factor in experiment.factors if factor.name in settings)
    block = experiment.block if experiment.block in settings else None
    record = record_text(replace(experiment, factors=factors, block=block))
    last = {headings.RESTRICTIONS: record} if record else {}
    header = (*plain.header[:-1], *last, *responses)
    rows = tuple(
        (after + place, *row[1:-1], *last.values(), *[None] * len(responses))
        for place, row in enumerate(plain.rows, start=1)
    )
    return replace(plain, header=header, rows=rows)


def _lists_orders(design: object) -> bool:
    """Whether these are rows of numbers that are to be taken as they stand, from 1."""
    if not isinstance(design, list | tuple):
        return False
    rows = plain_value(design)
    return all(
        isinstance(row, list) and all(isinstance(x, int | float) for x in row) for row in rows
    )


def _orders_of(experiment: Experiment) -> list[Order]:
    """The components that each run adds, from 1."""
    steps = experiment.positions
    is_tied = steps.max(axis=1) < (steps > 0).sum(axis=1)
    if is_tied.any():
        place = experiment.place(int(is_tied.argmax()))
        raise InputError(f"{place}: a run sheet adds every component at its own step.")
    listed = zip((invert(steps) + 1).tolist(), (steps == 0).sum(axis=1).tolist(), strict=True)
    return [tuple(order[absent:]) for order, absent in listed]


def _record(experiment: Experiment, leading: Mapping[str, Sequence[Value]]) -> str:
    """The sheet calls its blocks by the usual heading, and a caller may give a factor anew."""
    factors = [Factor.of(each.name, leading.get(each.name, ())) for each in experiment.factors]
    return record_text(
        replace(experiment, factors=tuple(f for f in factors if f.levels), block=None)
    )


def _listed_orders(design: Any, names: Sequence[str] | None) -> Experiment:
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
    labels = check_names(names, len(names))
    return from_columns("the orders", labels, positions_of(orders, len(labels)), {})


def _check_rules(
    kept: Restrictions, runs: Sequence[Order], names: Sequence[str], foldover: bool
) -> None:
    """Reversing or relabelling a design may have broken the rules that it was built under."""
    positions = positions_of(runs if kept.before else [], len(names))
    for a, b in sorted(kept.before):
        if not _obeys(positions, frozenset([(a, b)])).all():
            cause = f"{option('foldover', True)} would reverse" if foldover else "some runs reverse"
            raise InputError(
                f"The design was built with {names[a]} before {names[b]}, but {cause} them."
                " Build a design of more runs, or under other rules."
            )


def _obeys(positions: Ints, pairs: Pairs) -> Bools:
    """Whether each run has every pair in sequence, or lacks one of its components."""
    earlier, later = np.array(list(pairs), dtype=np.int64).reshape(-1, 2).T
    return np.asarray(
        ((positions[:, earlier] < positions[:, later]) | (positions[:, later] == 0)).all(1)
    )


def _sequence(
    runs: int, done: int, blocks: Sequence[Value] | None, rng: np.random.Generator | None
) -> list[int]:
    """The runs already done, then the others block by block."""
    new = range(done, runs) if rng is None else (done + rng.permutation(runs - done)).tolist()
    numbers = block_numbers(blocks or [0] * runs)
    return [*range(done), *sorted(new, key=numbers.__getitem__)]


def _numbers(kept: Restrictions, runs: int) -> list[int]:
    """Runs already done keep any numbers of their own, and the others are numbered on."""
    own = [number for number in kept.earlier.get(headings.RUN, ()) if isinstance(number, int)]
    first = max(own, default=0) + 1
    return [*own, *range(first, first + runs - len(own))]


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
    _check_distinct(header)
    return ([False, True] if foldover else [False]) * replicates


def _streams(seed: int) -> list[np.random.Generator]:
    """One stream for each randomisation, so that turning one off leaves the other as it was."""
    return np.random.default_rng(check_seed(seed)).spawn(2)


def _leading_columns(
    kept: Restrictions,
    blocks: Iterable[Any] | None,
    extra: Mapping[str, Iterable[Any]],
    experiment: Experiment,
) -> dict[str, list[Value]]:
    """The columns before the steps. The caller's replace those that the design brings."""
    given = set(map(fold, extra))
    blocks = kept.blocks if blocks is None and headings.BLOCK not in given else blocks
    columns: list[tuple[str, Iterable[Any]]] = [] if blocks is None else [(headings.BLOCK, blocks)]
    columns += [(name, levels) for name, levels in kept.levels.items() if fold(name) not in given]
    columns += extra.items()
    if experiment.shares is not None:
        for name, shares in zip(experiment.names, experiment.shares.T, strict=True):
            columns.append((headings.share_heading(name), [float(f"{x:.10g}") for x in shares]))
    _check_distinct([name for name, _ in columns])
    return {name: _per_run(name, values, experiment.runs) for name, values in columns}


def _trailing_columns(
    kept: Restrictions, header: Sequence[str], record: str
) -> dict[str, Sequence[Value]]:
    """The columns after the steps: the record, the variances, any of the runs done, and one for
    responses."""
    columns: dict[str, Sequence[Value]] = {headings.RESTRICTIONS: ()} if record else {}
    taken, is_numeric = set(map(fold, [*header, *columns])), False
    columns |= {headings.VARIANCE: ()} if kept.variances else {}
    for name, values in kept.earlier.items():
        if name == headings.RUN:
            continue
        is_variance = fold(name) == headings.VARIANCE
        is_numeric |= not is_variance and any(isinstance(cell, int | float) for cell in values)
        if not (is_variance and kept.variances):
            columns[f"earlier {name}" if fold(name) in taken else name] = values
    if not is_numeric and headings.RESPONSE not in map(fold, columns):
        columns[headings.RESPONSE] = ()
    return columns


def _variance_column(kept: Restrictions, runs: Sequence[Order], components: int) -> list[Value]:
    positions, variances = positions_of(runs, components), np.ones(len(runs))
    for pairs, ratio in kept.variances:
        variances[_obeys(positions, pairs)] *= ratio
    return [int(x) if x.is_integer() else float(f"{x:.12g}") for x in variances.tolist()]


def _per_run(column: str, values: Iterable[Any], runs: int) -> list[Value]:
    listed = [plain_value(value) for value in values]
    if len(listed) != runs:
        raise InputError(f"The column '{column}' has {len(listed)} values for {runs} runs.")
    for text in (column, *listed):
        if isinstance(text, str) and not text.isprintable():
            raise InputError(f"{quote(text)} holds a character that cannot be printed.")
    return listed


def _check_distinct(header: Sequence[str]) -> None:
    folded = [fold(heading) for heading in header]
    if len(set(folded)) < len(folded):
        twice = next(heading for heading in folded if folded.count(heading) > 1)
        raise InputError(f"The run sheet would have two columns called '{twice}'. Rename one.")


def _copied_blocks(blocks: list[Value], copies: int) -> list[Value]:
    if copies == 1:
        return blocks
    numbers, count = block_numbers(blocks), len(set(blocks))
    return [copy * count + number + 1 for copy in range(copies) for number in numbers]


def _step_headings(names: Sequence[str], layout: str) -> list[str]:
    if layout not in LAYOUTS:
        raise unknown_name("layout", layout, LAYOUTS)
    if layout == "orders":
        return [headings.step_heading(step) for step in range(1, len(names) + 1)]
    if layout == "positions":
        return [headings.position_heading(name) for name in names]
    pairs = combinations(check_names(names, len(names), layout), 2)
    return [headings.pair_heading(first, second) for first, second in pairs]


def _step_cells(order: Order, names: Sequence[str], layout: str) -> list[Value]:
    """An absent component leaves a step or a position empty, and makes its PWO columns 0."""
    if layout == "orders":
        added: list[Value] = [c if names[c - 1] == str(c) else names[c - 1] for c in order]
        return added + [None] * (len(names) - len(order))
    step_of = {component: step for step, component in enumerate(order, start=1)}
    steps = [step_of.get(component) for component in range(1, len(names) + 1)]
    if layout == "positions":
        return list(steps)
    return [(1 if a < b else -1) if a and b else 0 for a, b in combinations(steps, 2)]
