"""From what a user gives, whether files, frames or arrays, to a `Study`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from os import PathLike
from typing import Any

import numpy as np

from oofa.analysis.component_groups import ComponentGroups
from oofa.analysis.diagnostics import unvaried_pairs
from oofa.analysis.measurements import MeasurementReader, Values, Variables
from oofa.analysis.study import Study
from oofa.design import Design
from oofa.errors import InputError
from oofa.experiment import Experiment
from oofa.experiment.reading import read_experiment
from oofa.io.cells import key
from oofa.orders import Ints, invert
from oofa.regression.least_squares import check_response
from oofa.regression.response import Transform
from oofa.results import Result
from oofa.rules import Variances, parse_variances, relative_variances
from oofa.vocabulary import option


def read_runs(
    given: Any,
    response: Values,
    block: Values,
    factors: Variables,
    covariates: Variables,
    rules: Sequence[str],
) -> tuple[list[Any], list[str]]:
    """A Design or some Experiments, with what the reader has to say of those that it read here."""
    if isinstance(given, Design):
        return [given], []
    if isinstance(given, Result) and hasattr(given, "header"):  # A run sheet lies in report.
        given = given.to_frame()
    exclude = [*_texts(response), *_texts(factors), *_texts(covariates)]
    exclude += [block] if isinstance(block, str) else []
    parts, notes = [], []
    for source in given if isinstance(given, list | tuple) and given else [given]:
        if isinstance(source, str | PathLike) or hasattr(source, "itertuples"):
            source = read_experiment(source, exclude=exclude, rules=rules)
            notes += [*source.notes, *source.warnings]
        if not isinstance(source, Experiment):
            raise InputError(
                "Analyse a Design, a run sheet, or else a frame, a file, what read_experiment"
                f" returns, or a list of those; not {type(source).__name__}."
            )
        parts.append(source)
    return parts, notes


def _texts(given: Values) -> list[str]:
    if isinstance(given, str):
        return [given]
    is_listed = isinstance(given, list | tuple) and all(isinstance(each, str) for each in given)
    return list(given) if is_listed else []


def study_of(
    parts: Sequence[Any],
    response: Values,
    block: Values,
    factors: Variables,
    covariates: Variables,
    at: Mapping[str, object],
    rules: Sequence[str],
    variances: Variances | None,
    notes: Sequence[str],
) -> Study:
    names = parts[0].names
    steps = np.vstack([_positions(part, names) for part in parts])
    source = MeasurementReader(len(steps))
    if isinstance(parts[0], Experiment):
        source = MeasurementReader(len(steps), [part.table for part in parts], parts[0].columns)
    if (steps < 1).any():
        run, component = np.argwhere(steps < 1)[0]
        raise InputError(f"In {source.place(run)}, {names[component]} is never added.")
    column = source.variance_column()
    data = source.measurements(response, block, factors, covariates, at)
    data = replace(data, notes=(*notes, *data.notes))
    check_response(data.observed)
    groups = ComponentGroups.of(names, steps[data.runs], rules)
    positions = groups.unit_positions(steps[data.runs])
    stated = tuple(
        replace(each, condition=groups.among_units(each.condition))
        for each in parse_variances(variances, names)
    )
    ratios = relative_variances(stated, positions)
    if column is not None and not stated:
        ratios = source.variances(column, data.runs)
    has_column = column is not None
    data = replace(data, positions=positions, weights=1 / ratios)
    return Study(
        **data.as_keywords(),
        groups=groups,
        allowed=groups.precedence,
        variances=stated,
        has_variance_column=has_column,
    )


def _positions(part: Design | Experiment, names: Sequence[str]) -> Ints:
    """The steps of a later file, with its components in the sequence of the first.

    A name such as "a+b", which a sheet gives to components added together, stands for both.
    """
    if isinstance(part, Design) or part.names == tuple(names):
        return part.positions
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
    return part.positions[:, [columns[name] for name in known]]


def transformed(study: Study, name: str | None) -> Study:
    data = study
    return replace(study, transform=Transform.of(name, data.observed, data.place))


def crossed(study: Study) -> Study:
    if not any(factor.levels for factor in study.factors):
        raise InputError(
            f"{option('factor_interactions', True)} needs a process factor: name one with"
            f" {option('factors')}."
        )
    return replace(study, interacting=tuple(f.name for f in study.process_factors))


def in_sequence(study: Study) -> Study:
    """List parallel groups one after the other, as in the orders that are predicted. How the runs
    interleaved them means nothing, but would enter the features of steps and neighbours."""
    if study.has_ties or study.broken:
        return study
    orders = study.groups.precedence.in_sequence(invert(study.positions))
    return replace(study, positions=invert(orders))


def held(study: Study) -> Study:
    """Recommend no order that reverses a pair which never varied, if such orders can be counted."""
    pairs = unvaried_pairs(study)
    if not pairs.any():
        return study
    allowed = study.groups.holding(pairs)
    try:
        allowed.count()
    except InputError:
        return study
    return replace(study, allowed=allowed)
