"""`as_experiment`: from whatever a user passes to the one description of an experiment."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from os.path import isfile
from pathlib import Path
from typing import Any

import numpy as np

from oofa.design import Design
from oofa.errors import InputError
from oofa.experiment.description import (
    Experiment,
    column_texts,
    warn_of_doubts,
    with_columns,
)
from oofa.experiment.factors import Factor
from oofa.experiment.forms import AnyDesign, Described, HasDesign, described, is_catalogued
from oofa.experiment.region import Bounds, stated_bounds
from oofa.io import headings
from oofa.io.cells import key
from oofa.io.formats import EXTENSIONS
from oofa.rules import Variances, parse_variances
from oofa.runtime.files import StrPath
from oofa.validation import text_list

NONE = "none"
"""As the value of `rules`, `factors` or `variances`: ignore those that the source records."""


def as_experiment(
    source: AnyDesign,
    *,
    catalogue: StrPath | None = None,
    rules: str | Iterable[str] | None = None,
    factors: str | Iterable[str] | Mapping[str, Any] | None = None,
    block: Any = None,
    variances: Variances | None = None,
    lower: Bounds = None,
    upper: Bounds = None,
    response: Any = None,
    covariates: Any = None,
    unit: Any = None,
    mixture: bool | None = None,
    names: Sequence[str] | None = None,
    **reading: Any,
) -> Experiment:
    """The description of an experiment, from any form of it.

    A keyword that is None or empty keeps what the source records, and any other value replaces
    it. "none", or `block=False`, drops it.

    Parameters
    ----------
    source : identifier, Design, built design, sheet, frame, array, path, or a list of these
        The runs. Those of a list follow one another, and the latest rules hold.
    catalogue : Catalogue or path, optional
        Where to look up an identifier, if not in the bundled catalogue.
    rules, variances, lower, upper
        As in `build_design` and `mixture.build_design`.
    factors, block
        Headings; or a value for each run, in a mapping by name for factors.
    response, covariates, unit
        Headings, which are then neither steps nor factors. Values for each run are ignored.
    mixture : bool, optional
        Whether a table has shares to read. By default that is detected.
    names, **reading
        As in `read_experiment` and `read_mixture`.

    Examples
    --------
    >>> experiment = as_experiment([[1, 2, 3], [2, 1, 3]], names=["a", "b", "c"], rules="a first")
    >>> experiment.breaches
    "Run 2 (the data, row 2) breaks the rule 'a first': it has b before a."
    """
    stated = text_list("A rule, such as 'A<B' or 'A first',", rules)
    if not isinstance(factors, Mapping | str | None):
        factors = list(factors)
    roles = [*_headings(response), *_headings(covariates), *_headings(block)]
    roles += [] if is_none(unit) else _headings(unit)
    reading["exclude"] = [*_headings(reading.get("exclude")), *roles]
    reading["exclude"] += [] if is_none(factors) else _headings(factors)
    reading["rules"] = () if is_none(stated) else stated
    sources: Any = source if _is_several(source) else [source]
    experiment = _stacked([_one(each, catalogue, mixture, names, reading) for each in sources])
    experiment = _with_roles(experiment, _headings(response), roles, factors, block)
    changes: dict[str, Any] = {"rules": reading["rules"]} if stated else {}
    if variances is not None and not isinstance(variances, Mapping):
        variances = text_list("A variance, such as 'A first=2',", variances)
    if variances:
        parsed = () if is_none(variances) else parse_variances(variances, experiment.names)
        changes["variances"] = tuple(variance.text for variance in parsed)
    changes |= stated_bounds(experiment.names, lower, upper)
    return replace(experiment, **changes, _given=experiment._given | set(changes))


def as_runs(source: AnyDesign, **options: Any) -> Experiment:
    """`as_experiment` for runs without ties. A doubt about reading them is a warning, unless the
    caller has read them already."""
    experiment = as_experiment(source, ties=False, **options)
    if not isinstance(source, Experiment):
        warn_of_doubts(experiment)
    return experiment


def as_design(source: AnyDesign, **options: Any) -> Design:
    """The orders alone, from any form of a design."""
    if isinstance(source, Design) and not any(options.values()):
        return source
    experiment = as_runs(source, **options)
    if experiment.shares is not None:
        raise InputError(
            f"{experiment.table.source} holds a mixture design, but only plain orders will do here."
        )
    return experiment.design


def _headings(given: Any) -> list[str]:
    """The headings in an argument that may hold a value for each run instead."""
    items = given if isinstance(given, list | tuple) else [given]
    return list(items) if all(isinstance(item, str) for item in items) else []


def is_none(given: Any) -> bool:
    """Whether an option says "none"."""
    return [text.strip().casefold() for text in _headings(given)] == [NONE]


def _is_several(source: Any) -> bool:
    """Whether this is a list of sources, and not a list of the rows of one."""
    if not isinstance(source, list | tuple) or not source:
        return False
    return is_whole_design(source[0]) or getattr(source[0], "ndim", 0) == 2


def is_whole_design(source: Any) -> bool:
    """Whether this is an identifier, a path or one of this library's objects, and not some rows."""
    if isinstance(source, str):
        is_file = isfile(source)  # noqa: PTH113 (a Path raises where an order is too long a name)
        return is_file or Path(source).suffix.lower() in EXTENSIONS or is_catalogued(source)
    return isinstance(source, Experiment | Design | Described | HasDesign | PathLike)


def _one(
    source: Any,
    catalogue: StrPath | None,
    mixture: bool | None,
    names: Sequence[str] | None,
    reading: Mapping[str, Any],
) -> Experiment:
    if experiment := described(source, mixture, names, reading.get("where"), catalogue):
        return experiment
    from oofa.experiment.reading import read_runs  # The readers are slow to load.

    return read_runs(source, mixture, names=names, **reading)


def _with_roles(
    experiment: Experiment, responses: list[str], taken: list[str], factors: Any, block: Any
) -> Experiment:
    """The columns in the roles that the options give them. That ends any role that they had."""
    given = set()
    if block is not None and block is not False and not isinstance(block, str):
        experiment, block = with_columns(experiment, {headings.BLOCK: block}), headings.BLOCK
    if isinstance(factors, Mapping):
        values = {
            str(name): column_texts(experiment, each) if isinstance(each, str) else each
            for name, each in factors.items()
        }
        experiment, factors = with_columns(experiment, values), list(values)
    if factors and not _headings(factors):
        raise InputError("Give a factor by its heading, or in a mapping of names to values.")

    def title(heading: str) -> str:
        table = experiment.table
        if not table.grid.rows and not table.has(heading):
            raise InputError(f"This design has no column '{heading}': give a value for each run.")
        return table.title(table.index(heading))

    def is_taken(name: str, others: Iterable[str]) -> bool:
        return key(name) in map(key, others)

    chosen = [factor for factor in experiment.factors if not is_taken(factor.name, taken)]
    if factors:
        given.add("factors")
        titles = [] if is_none(factors) else map(title, _headings(factors))
        chosen = [Factor.of(name, column_texts(experiment, name)) for name in titles]
    if block is not None:
        given.add("block")
    elif experiment.block and not is_taken(experiment.block, [*taken, *(f.name for f in chosen)]):
        block = experiment.block
    return replace(
        experiment,
        factors=tuple(chosen),
        block=title(block) if block else None,
        responses=tuple(responses) or experiment.responses,
        _given=experiment._given | given,
    )


def _stacked(parts: Sequence[Experiment]) -> Experiment:
    """The runs of each part in turn, under the names of the first. A factor needs a column in
    every part; otherwise the latest part that records something of a kind decides it."""
    first, *later = parts
    if not later:
        return first
    if len({part.shares is None for part in parts}) > 1:
        raise InputError("Some of these runs have shares and some have none.")
    places = [_places(part, first.names) for part in parts]
    joined = replace(
        first,
        positions=np.vstack([p.positions[:, at] for p, at in zip(parts, places, strict=True)]),
        notes=tuple(note for part in parts for note in part.notes),
        _later=tuple(table for part in parts for table in part.tables)[1:],
        _built_under=None,
    )
    if first.shares is not None:
        shares = [np.asarray(p.shares)[:, at] for p, at in zip(parts, places, strict=True)]
        joined = replace(joined, shares=np.vstack(shares))
    doubts, factors = [doubt for part in parts for doubt in part.warnings], []
    for name in {key(f.name): f.name for part in parts for f in part.factors}.values():
        if lacking := [table.source for table in joined.tables if not table.has(name)]:
            doubts.append(f"{lacking[0]} has no column {name}, so that factor is left out.")
        else:
            factors.append(Factor.of(name, column_texts(joined, name)))
    has_blocks = first.block and all(table.has(first.block) for table in joined.tables)
    if first.block and not has_blocks:
        doubts.append(f"Some of these runs have no column {first.block}, so it is left out.")
    latest = {
        kind: getattr(part, kind)
        for part in parts
        for kind in ("rules", "variances", "lower", "upper")
        if getattr(part, kind)
    }
    block = first.block if has_blocks else None
    return replace(joined, factors=tuple(factors), block=block, warnings=tuple(doubts), **latest)


def _places(part: Experiment, names: Sequence[str]) -> list[int]:
    """Where each of `names` stands among the components of a later part.

    A name such as "a+b", which a sheet gives to components added together, stands for both.
    """
    known = [key(name) for name in names]
    columns = {
        key(member): column
        for column, name in enumerate(part.names)
        for member in ([name] if key(name) in known else name.split("+"))
    }
    if sorted(columns) != sorted(known):
        raise InputError(
            f"{part.table.source} does not continue the first file: its components are"
            f" {', '.join(part.names)}, not {', '.join(names)}."
        )
    return [columns[name] for name in known]
