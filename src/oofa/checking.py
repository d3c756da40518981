"""`check` and `compare` for a design in any form: a file, a frame, an identifier or a result.

A file may hold a mixture design, so this module lies above both `assess` and `mixture`.
"""

from __future__ import annotations

import warnings
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias, TypedDict, Unpack, overload

from oofa import assess, mixture
from oofa.assess import Check, Comparison
from oofa.catalogue import Catalogue
from oofa.catalogue.lookup import is_identifier
from oofa.design import Design
from oofa.errors import InputError
from oofa.experiment import Experiment
from oofa.experiment.obtaining import HasDesign
from oofa.experiment.reading import read_experiment
from oofa.io.headings import BLOCK, VARIANCE
from oofa.io.shares import is_mixture
from oofa.io.tables import Source, TextTable, read_table
from oofa.io.text_table import control_notes
from oofa.rules import Variances
from oofa.runtime.files import StrPath
from oofa.vocabulary import option

Runs: TypeAlias = "Design | Experiment | mixture.MixtureRuns"


class _Options(TypedDict, total=False):
    model: str | Sequence[str] | None
    taper: str | None
    terms: str | Sequence[str] | None
    rules: str | Sequence[str] | None
    variances: Variances | None
    block: str | Iterable[Hashable] | None
    group: Sequence[Sequence[int | str]]
    columns: str | Sequence[str] | None
    positions: bool
    sheet: str | None
    transpose: bool
    catalogue: StrPath | None


@overload
def check(design: Design | HasDesign, **options: Unpack[_Options]) -> Check: ...
@overload
def check(design: mixture.MixtureRuns, **options: Unpack[_Options]) -> mixture.MixtureCheck: ...
@overload
def check(design: Source, **options: Unpack[_Options]) -> Check | mixture.MixtureCheck: ...
def check(
    design: Design | HasDesign | mixture.MixtureRuns | Source,
    *,
    model: str | Sequence[str] | None = None,
    taper: str | None = None,
    terms: str | Sequence[str] | None = (),
    rules: str | Sequence[str] | None = (),
    variances: Variances | None = None,
    block: str | Iterable[Hashable] | None = None,
    group: Sequence[Sequence[int | str]] = (),
    columns: str | Sequence[str] | None = None,
    positions: bool = False,
    sheet: str | None = None,
    transpose: bool = False,
    catalogue: StrPath | None = None,
) -> Check | mixture.MixtureCheck:
    """The strength, identifier, catalogue rank and efficiencies of any design.

    Parameters
    ----------
    design : Design, BuiltDesign, Experiment, MixtureRuns, pandas.DataFrame, path or identifier
        The runs. A file or frame is read as by `read_design`, or `read_mixture` if it has shares.
    model : str or list of str, optional
        The models to score, such as "pwo,tapered". By default, all that are quick to score.
    taper : str, optional
        The taper of the model "tapered". By default, 1/h.
    terms : str or list of str, optional
        Score the model of the constant and these terms, such as "pairs, a<b*a<c".
    rules : str or list of str, optional
        Rules such as "water first". The design is then scored against the orders that they allow.
        By default, those of a `BuiltDesign`.
    variances : dict or list of str, optional
        How many times greater the variance is where a rule holds, such as {"water first": 2}.
    block : str or iterable, optional
        The heading of the blocks, or each run's block. Models are also scored allowing for them.
    group : list of lists, optional
        Groups of components, if only the order within each group counts.
    columns, positions, sheet, transpose : optional
        How to read a file or frame, as in `read_experiment`.
    catalogue : path, optional
        The catalogue in which to look for the design, if not the bundled one.

    Returns
    -------
    Check or oofa.mixture.MixtureCheck
        The second for a mixture design.

    Examples
    --------
    >>> design = Design.from_orders([[1, 2, 3], [1, 3, 2]], ["water", "oil", "salt"])
    >>> check(design).d_pwo, check(design, rules=["water first"]).d_pwo
    (0.0, 1.0)
    """
    unmixed = {"taper": taper, "terms": terms, "variances": variances, "group": group}
    reading = {"columns": columns, "positions": positions, "sheet": sheet, "transpose": transpose}
    runs = _runs(design, catalogue, block=block, rules=rules or (), **reading)
    if not isinstance(runs, Design | Experiment):
        for name, value in unmixed.items():
            if value:
                raise InputError(f"This is a mixture design, which takes no {option(name)}.")
        return mixture.check(runs, model=model, block=block, rules=rules)
    result = assess.check(
        _design(runs),
        model=model,
        taper=taper,
        terms=terms or (),
        rules=rules or (() if len(group) else getattr(design, "rules", ())),
        variances=variances,
        block=_block_labels(runs, block) if isinstance(block, str) else block,
        group=group,
        catalogue=catalogue,
    )
    return replace(result, notes=(*result.notes, *_unused_columns(runs, block, variances)))


def compare(
    first: Design | HasDesign | Source,
    second: Design | HasDesign | Source,
    *,
    columns: str | Sequence[str] | None = None,
    positions: bool = False,
    sheet: str | None = None,
    transpose: bool = False,
    catalogue: StrPath | None = None,
) -> Comparison:
    """The relabelling, and reversal if need be, that turns one design into another, if any does.

    Parameters
    ----------
    first, second : Design, BuiltDesign, Experiment, pandas.DataFrame, path or identifier
        The two designs.
    columns, positions, sheet, transpose : optional
        How to read either one that is a file or frame, as in `read_experiment`.
    catalogue : path, optional
        The catalogue that holds the identifiers, if not the bundled one.

    Returns
    -------
    Comparison
        True, in an `if`, where the designs are isomorphic.

    Examples
    --------
    >>> first = Design.from_orders([[1, 2, 3], [1, 3, 2]])
    >>> result = compare(first, Design.from_orders([[2, 1, 3], [1, 2, 3]]))
    >>> result.isomorphic, result.mapping.reversed
    (True, True)
    """
    reading = {"columns": columns, "positions": positions, "sheet": sheet, "transpose": transpose}
    one = _design(_runs(first, catalogue, allow_mixture=False, **reading))
    other = _design(_runs(second, catalogue, allow_mixture=False, **reading))
    return assess.compare(one, other)


def read_runs(
    source: Source,
    catalogue: StrPath | None = None,
    *,
    sheet: str | None = None,
    transpose: bool = False,
    block: object = None,
    allow_mixture: bool = True,
    **reading: Any,
) -> Runs:
    """The array with this identifier, or the runs in this table, with notes on the reading."""
    if isinstance(source, str) and is_identifier(source) and not Path(source).exists():
        return Catalogue(catalogue).design(source)
    table = read_table(source, sheet, transpose=transpose)
    reading["exclude"] = [block] if isinstance(block, str) else []
    if not is_mixture(table):
        return read_experiment(table, ties=False, **reading)
    try:
        if not allow_mixture:
            raise InputError(f"{table.source} holds a mixture design, which cannot be compared.")
        return _read_mixture(table, reading)
    except InputError as as_mixture:
        try:  # Columns beside an ordinary design may happen to sum to the whole.
            return read_experiment(table, ties=False, **reading)
        except InputError:
            raise as_mixture from None


def _read_mixture(table: TextTable, reading: dict[str, Any]) -> mixture.MixtureRuns:
    from oofa.experiment.reading import read_mixture

    return read_mixture(table, **reading)


def _runs(given: Any, catalogue: StrPath | None, **reading: Any) -> Runs:
    """As in `read_design`, a row that is set aside or a doubt about the reading is a warning."""
    if isinstance(given, Design | Experiment):
        return given
    if isinstance(given, str | PathLike | TextTable) or hasattr(given, "iloc"):
        runs = read_runs(given, catalogue, **reading)
        experiment = getattr(runs, "experiment", runs)
        if isinstance(experiment, Experiment):
            for message in (*control_notes(experiment.controls), *experiment.warnings):
                warnings.warn(message, stacklevel=3)
        return runs
    if isinstance(held := getattr(given, "design", None), Design):
        return held
    if isinstance(given, mixture.MixtureRuns):
        return given
    raise InputError(
        f"Expected a Design, a file or a pandas frame, not a {type(given).__name__}."
        " Make a design with Design.from_orders or Design.from_positions."
    )


def _design(runs: Runs) -> Design:
    if not isinstance(runs, Design | Experiment):
        raise InputError("A mixture design cannot be compared.")
    return runs.design if isinstance(runs, Experiment) else runs


def _block_labels(runs: Design | Experiment, heading: str) -> list[str]:
    if isinstance(runs, Design):
        raise InputError(f"This design has no column '{heading}': give the block of each run.")
    return runs.labels(heading)


def _unused_columns(runs: Design | Experiment, block: object, variances: object) -> list[str]:
    """Advice on the columns of a run sheet that change its scores, if no option speaks of them."""
    notes = []
    for heading in runs.columns if isinstance(runs, Experiment) else ():
        if heading.casefold() == BLOCK and block is None:
            notes.append(
                f"There is a column of blocks. To allow for them, use {option('block', heading)}."
            )
        if heading.casefold() == VARIANCE and not variances:
            notes.append(
                f"These scores ignore the column '{heading}'. To allow for it, give"
                f" {option('variances')} as it was given for the design."
            )
    return notes
