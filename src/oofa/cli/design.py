"""`oofa design`: the best design for any number of components and runs."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated, TypedDict

import oofa.report
from oofa.cli import options
from oofa.cli.check import load_experiment
from oofa.cli.output import note, note_folded, print_json, print_table
from oofa.cli.parsing import Commands, flag
from oofa.cli.progress import progress
from oofa.cli.sheets import check_sheet_destination, emit_sheet
from oofa.construct.build import build, check_sheet_options, runs_of
from oofa.construct.earlier import factor_columns
from oofa.construct.request import make_request
from oofa.construct.sizes import DesignSizes, sizes
from oofa.errors import InputError
from oofa.experiment import Experiment

commands = Commands()

FACTORS = flag("--factor NAME=LOW,HIGH", "A process factor and its levels. Repeatable.")


class Conditions(TypedDict, total=False):
    """How the runs are done."""

    rules: Annotated[list[str], options.RULES]
    factors: Annotated[list[str], FACTORS]
    blocks: Annotated[int, flag("--blocks K", "Split the new runs into K blocks.")]
    variances: Annotated[list[str], options.VARIANCES]


class Purpose(TypedDict, total=False):
    """What the design is best for."""

    model: Annotated[
        list[str], flag("--model NAME", "Model to estimate; by default pwo. Repeatable.")
    ]
    weights: Annotated[str, flag("--weights W1,W2", "Weight of each of several models.")]
    taper: Annotated[str, options.TAPER]
    terms: Annotated[list[str], options.TERMS]
    factor_interactions: Annotated[bool, options.FACTOR_INTERACTIONS]
    criterion: Annotated[
        str,
        flag("--criterion NAME", "D, A, I, apv or robust. By default D, or robust for few runs."),
    ]
    williams: Annotated[
        bool, flag("--williams", "Each component directly follows each other equally often.")
    ]
    strength: Annotated[int, flag("-t --strength T", "Insist on an array of strength 2 or 3.")]


class EarlierReading(options.FileReading, total=False):
    """Reading the file of --augment."""

    block: Annotated[str, flag("--block COLUMN", "Column of blocks.")]


class SearchEffort(TypedDict, total=False):
    """The search."""

    starts: Annotated[int, flag("--starts K", "Number of random starts.")]
    effort: Annotated[float, flag("--effort X", "Multiply the length of each start by X.")]
    time_limit: Annotated[float, options.TIME_LIMIT]
    jobs: Annotated[int, options.JOBS]


@commands.add("design")
def design(
    *,
    components: options.Components = None,
    names: options.Names = None,
    runs: options.Runs = None,
    output: options.SheetPath = None,
    augment: Annotated[
        str | None,
        flag(
            "--augment FILE",
            "Runs already done, whose rules and factors hold. They count in --runs.",
        ),
    ] = None,
    conditions: Conditions,
    layout: options.SheetLayout,
    purpose: Purpose,
    effort: SearchEffort,
    reading: EarlierReading,
    seed: options.Seed = 0,
    catalogue: options.CataloguePath = None,
    force: options.Force = False,
    format: options.SheetFormat = "text",
) -> None:
    """Make the best design for a number of components and runs, as a run sheet.

    It comes from the catalogue, a construction or a search, and standard error says which, how
    efficient it is and whether it is proven optimal. Without --runs, list the sensible sizes
    and the effect that each can detect.
    """
    lists_sizes = runs is None and not purpose.get("williams")
    if lists_sizes and (output or format == "xlsx"):
        raise InputError("A run sheet needs --runs. Leave out -o to see the sensible sizes.")
    check_sheet_destination(output, format, force=force)
    labels, done = options.split_list(names), _earlier(augment, conditions, reading, catalogue)
    request = make_request(
        components, names=labels, augment=done, seed=seed, catalogue=catalogue,
        **conditions, **purpose, **effort,
    )  # fmt: skip
    if lists_sizes:
        note_folded(*request.notes)
        _print_sizes(sizes(request), format)
        return
    runs = runs_of(request, runs)
    check_sheet_options(request, runs, **layout)
    with progress("Searching") as report:
        built = build(request, runs, report)
    sheet = oofa.run_sheet(built, seed=seed, **layout)
    emit_sheet(sheet, output, format, force=force, details=built.to_dict())
    note(str(built))


def _earlier(
    path: str | None, conditions: Conditions, reading: EarlierReading, catalogue: Path | None
) -> Experiment | None:
    if path is None:
        if reading:
            key = next(iter(reading))
            hint = " To make blocks, use --blocks K." if key == "block" else ""
            raise InputError(f"--{key} describes the file of --augment, but none is given.{hint}")
        return None
    columns = factor_columns(conditions.get("factors"))
    rules = conditions.get("rules")
    return load_experiment(path, catalogue=catalogue, exclude=columns, rules=rules, **reading)


def _print_sizes(found: DesignSizes, format: str) -> None:
    if format == "json":
        print_json([asdict(size) for size in found])
    else:
        print_table(oofa.report.design.sizes_table(found, narrow=format == "text"), format)
        note(oofa.report.tables.as_text(oofa.report.design.sizes_notes(found)).rstrip())
