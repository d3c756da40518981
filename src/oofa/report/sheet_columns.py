"""The columns of a run sheet: blocks and factors, the steps in each layout, and what follows."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import combinations
from typing import Any

import numpy as np

from oofa.errors import InputError, unknown_name
from oofa.experiment.factors import block_numbers
from oofa.io import headings
from oofa.io.cells import fold, quote
from oofa.io.formats import Value, plain_value
from oofa.io.names import check_names
from oofa.orders import invert
from oofa.restrictions import Restrictions

LAYOUTS = ("orders", "positions", "pwo")

Order = tuple[int, ...]


def leading_columns(
    kept: Restrictions, blocks: Iterable[Any] | None, extra: Mapping[str, Iterable[Any]], runs: int
) -> dict[str, list[Value]]:
    """The columns before the steps. The caller's replace those that the design brings."""
    given = set(map(fold, extra))
    blocks = kept.blocks if blocks is None and headings.BLOCK not in given else blocks
    columns = [] if blocks is None else [(headings.BLOCK, blocks)]
    columns += [(name, levels) for name, levels in kept.levels.items() if fold(name) not in given]
    columns += extra.items()
    check_distinct([name for name, _ in columns])
    return {name: _per_run(name, values, runs) for name, values in columns}


def trailing_columns(kept: Restrictions, header: Sequence[str]) -> dict[str, Sequence[Value]]:
    """The columns after the steps: the variances, any of the runs done, and one for responses."""
    columns: dict[str, Sequence[Value]] = {headings.VARIANCE: ()} if kept.variances else {}
    taken, is_numeric = set(map(fold, header)), False
    for name, values in kept.earlier.items():
        is_variance = fold(name) == headings.VARIANCE
        is_numeric |= not is_variance and any(isinstance(cell, int | float) for cell in values)
        if not (is_variance and kept.variances):
            columns[f"earlier {name}" if fold(name) in taken else name] = values
    if not is_numeric and headings.RESPONSE not in map(fold, columns):
        columns[headings.RESPONSE] = ()
    return columns


def variance_column(kept: Restrictions, runs: Sequence[Order]) -> list[Value]:
    positions, variances = invert(np.array(runs)), np.ones(len(runs))
    for pairs, ratio in kept.variances:
        earlier, later = np.array(list(pairs), dtype=np.int64).reshape(-1, 2).T
        variances[(positions[:, earlier] < positions[:, later]).all(axis=1)] *= ratio
    return [int(x) if x.is_integer() else float(f"{x:.12g}") for x in variances.tolist()]


def _per_run(column: str, values: Iterable[Any], runs: int) -> list[Value]:
    listed = [plain_value(value) for value in values]
    if len(listed) != runs:
        raise InputError(f"The column '{column}' has {len(listed)} values for {runs} runs.")
    for text in (column, *listed):
        if isinstance(text, str) and not text.isprintable():
            raise InputError(f"{quote(text)} holds a character that cannot be printed.")
    return listed


def check_distinct(header: Sequence[str]) -> None:
    folded = [fold(heading) for heading in header]
    if len(set(folded)) < len(folded):
        twice = next(heading for heading in folded if folded.count(heading) > 1)
        raise InputError(f"The run sheet would have two columns called '{twice}'. Rename one.")


def copied_blocks(blocks: list[Value], copies: int) -> list[Value]:
    if copies == 1:
        return blocks
    numbers, count = block_numbers(blocks), len(set(blocks))
    return [copy * count + number + 1 for copy in range(copies) for number in numbers]


def step_headings(names: Sequence[str], layout: str) -> list[str]:
    if layout not in LAYOUTS:
        raise unknown_name("layout", layout, LAYOUTS)
    if layout == "orders":
        return [headings.step_heading(step) for step in range(1, len(names) + 1)]
    if layout == "positions":
        return [headings.position_heading(name) for name in names]
    pairs = combinations(check_names(names, len(names), layout), 2)
    return [headings.pair_heading(first, second) for first, second in pairs]


def step_cells(order: Order, names: Sequence[str], layout: str) -> list[Value]:
    """An absent component leaves a step or a position empty, and makes its PWO columns 0."""
    if layout == "orders":
        added: list[Value] = [c if names[c - 1] == str(c) else names[c - 1] for c in order]
        return added + [None] * (len(names) - len(order))
    step_of = {component: step for step, component in enumerate(order, start=1)}
    steps = [step_of.get(component) for component in range(1, len(names) + 1)]
    if layout == "positions":
        return list(steps)
    return [(1 if a < b else -1) if a and b else 0 for a, b in combinations(steps, 2)]
