"""The run sheet that continues an experiment."""

from dataclasses import replace
from itertools import count, cycle, islice, product

from oofa.analysis.result import Analysis
from oofa.analysis.study import Study
from oofa.experiment.sheet_files import RunSheet
from oofa.experiment.sheets import run_sheet
from oofa.io import headings
from oofa.io.formats import Value
from oofa.orders import Ints, invert
from oofa.regression.adjustment import Adjustment


def next_sheet(analysis: Analysis, positions: Ints, seed: int) -> RunSheet:
    """The sheet has every column that the analysis used, and its runs are numbered on."""
    study = analysis._study
    sheet = run_sheet(
        (invert(positions) + 1).tolist(),
        names=study.groups.names,
        extra=_settings(study, positions),
        seed=seed,
        shuffle_names=False,
    )
    titles, made = study.titles, study.last_run
    rows = tuple(
        (made + place, *row[1:-1], *[None] * len(titles)) for place, row in enumerate(sheet.rows, 1)
    )
    return replace(sheet, header=(*sheet.header[:-1], *titles), rows=rows)


def _settings(study: Study, positions: Ints) -> dict[str, list[Value]]:
    """A new block; the factors' levels in turn, unless they are held; and covariates to fill in."""
    data, runs = study, len(positions)
    columns: dict[str, list[Value]] = {}
    if data.block is not None:
        used = {level.casefold() for level in data.block.levels}
        label = next(number for number in count(len(used) + 1) if str(number) not in used)
        columns[data.block.name] = [label] * runs
    settings = list(islice(cycle(product(*map(_levels, data.factors))), runs))
    for place, factor in enumerate(data.factors):
        columns[factor.name] = [setting[place] for setting in settings]
    if study.is_weighted or study.has_variance_column:
        columns[headings.VARIANCE] = study.variances_of(positions).round(6).tolist()
    return columns


def _levels(factor: Adjustment) -> list[Value]:
    if not factor.levels:
        return [None]
    rows = factor.level_rows()
    held = [
        level for level, row in zip(factor.levels, rows, strict=True) if (row == factor.held).all()
    ]
    return [*(held or factor.levels)]
