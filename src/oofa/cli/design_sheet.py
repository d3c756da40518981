"""The files of `oofa design`: the runs already done, and the run sheet that continues them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from oofa.assess.factors import parse_factors
from oofa.cli.file_options import load_experiment
from oofa.construct.build import BuiltDesign
from oofa.construct.problem import most_runs
from oofa.construct.request import DesignRequest, EarlierRuns
from oofa.design import Design
from oofa.errors import InputError
from oofa.io import headings
from oofa.io.cells import fold
from oofa.io.experiment import Experiment
from oofa.io.formats import Value
from oofa.report.sheets import RunSheet, run_sheet


@dataclass(frozen=True)
class Earlier:
    """The runs already done, with their other columns, which the new sheet carries over."""

    done: EarlierRuns
    columns: Mapping[str, list[Value]]


def read_earlier(
    path: str | None, factors: Sequence[str], block: str | None, reading: Mapping[str, Any]
) -> Earlier | None:
    """Read the file of --augment. A column headed "block" holds its blocks unless another does."""
    if path is None:
        for option, value in {**reading, "block": block}.items():
            if value:
                hint = " To make blocks, use --blocks K." if option == "block" else ""
                raise InputError(
                    f"--{option} describes the file of --augment, but none is given.{hint}"
                )
        return None
    names = [factor.name for factor in parse_factors(factors)]
    used = [*names, *[block] * (block is not None)]
    experiment = load_experiment(path, ties=False, exclude=used, **reading)
    if block is None and experiment.table.has(headings.BLOCK):
        block = headings.BLOCK
    done = EarlierRuns(
        experiment.design,
        {name: experiment.labels(name) for name in names},
        None if block is None else experiment.labels(block),
    )
    table = experiment.table
    replaced = {
        table.index(name) for name in (*names, block, headings.RUN) if name and table.has(name)
    }
    others = [column for column in experiment.columns if table.index(column) not in replaced]
    return Earlier(done, {_printable(column): _values(experiment, column) for column in others})


def _printable(text: str) -> str:
    """Line breaks and control characters, which not every format can hold, become spaces."""
    return "".join(character if character.isprintable() else " " for character in text)


def _values(experiment: Experiment, column: str) -> list[Value]:
    """A column as numbers if it is one of numbers, and otherwise as it was typed."""
    try:
        numbers = experiment.numbers(column).tolist()
    except InputError:
        return [_printable(text) or None for text in experiment.table.texts(column)]
    return [None if np.isnan(x) else int(x) if x.is_integer() else x for x in numbers]


@dataclass(frozen=True)
class SheetMaker:
    """The names stay with their components: a design is made, and scored, for those names."""

    seed: int
    replicates: int
    layout: str
    shuffle_runs: bool
    earlier: Earlier | None

    def rehearse(self, request: DesignRequest, runs: int) -> None:
        """Refuse, before the search, whatever would keep the sheet from being made."""
        if self.earlier and self.replicates > 1:
            raise InputError("--replicates cannot repeat runs already done. Raise --runs instead.")
        runs = min(runs, most_runs(request))
        orders = np.tile(np.arange(1, request.components + 1), (runs, 1))
        levels = {
            factor.name: np.resize(factor.levels, runs).tolist() for factor in request.factors
        }
        blocks = [1] * runs if request.blocks else None
        self._part(Design.from_orders(orders, request.names), blocks, levels, slice(None), False)

    def sheet(self, built: BuiltDesign) -> RunSheet:
        """Any runs already done come first, in their own sequence and with their own columns."""
        whole = built.design, built.blocks, built.factors
        new = self._part(*whole, slice(built.done, None), self.shuffle_runs)
        if self.earlier is None:
            return new
        old = self._part(*whole, slice(built.done), False)
        rows = [(run, *row[1:-1]) for run, row in enumerate(old.rows + new.rows, start=1)]
        taken = set(map(fold, new.header[:-1]))
        carried = {
            f"earlier {name}" if fold(name) in taken else name: values + [None] * len(new.rows)
            for name, values in self.earlier.columns.items()
        }
        numeric = any(isinstance(cell, int | float) for cells in carried.values() for cell in cells)
        if not numeric and headings.RESPONSE not in map(fold, carried):
            carried[headings.RESPONSE] = [None] * len(rows)
        return replace(
            new,
            header=(*new.header[:-1], *carried),
            rows=tuple((*row, *cells) for row, *cells in zip(rows, *carried.values(), strict=True)),
            orders=old.orders + new.orders,
        )

    def _part(
        self,
        design: Design,
        blocks: Sequence[int] | None,
        levels: Mapping[str, Sequence[str]],
        runs: slice,
        shuffle_runs: bool,
    ) -> RunSheet:
        return run_sheet(
            Design.from_orders(design.orders[runs], design.names),
            seed=self.seed,
            replicates=self.replicates,
            blocks=None if blocks is None else blocks[runs],
            extra={name: values[runs] for name, values in levels.items()},
            layout=self.layout,
            shuffle_runs=shuffle_runs,
            shuffle_names=False,
        )
