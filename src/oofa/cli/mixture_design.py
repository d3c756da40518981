"""`oofa mixture design`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from oofa.cli import file_options, mixture_options, options, sheet_options
from oofa.cli.design import Effort, Factors, Starts
from oofa.cli.mixture_options import MODEL_HELP, joined
from oofa.cli.output import note
from oofa.cli.sheet_options import Layout, SheetFormat
from oofa.errors import InputError

Blends = Annotated[
    str | None,
    typer.Option(
        "--blends",
        metavar="KIND|FILE",
        help="centroid (the default), lattice, vertices (the default with bounds) or a file.",
    ),
]
Degree = Annotated[
    int | None,
    typer.Option(
        "--degree", metavar="L", help="A lattice has shares in steps of 1/L; 3 by default."
    ),
]
UseArrays = Annotated[
    bool, typer.Option("--arrays", help="Give each blend an orthogonal array, not every order.")
]
Model = Annotated[
    str | None,
    typer.Option(
        "--model", metavar="NAME", help=f"Model to estimate (additive by default): {MODEL_HELP}"
    ),
]
Criterion = Annotated[
    str, typer.Option("--criterion", metavar="D|I", help="What a fraction is best for.")
]
_DETAILS = (
    "runs", "blends", "full_runs", "method", "description", "model", "criterion", "efficiency",
    "relative_to", "timed_out", "rules",
)  # fmt: skip


def command(
    components: options.OptionalComponents = None,
    runs: options.OptionalRuns = None,
    names: sheet_options.Names = None,
    blends: Blends = None,
    degree: Degree = None,
    lower: mixture_options.Lower = None,
    upper: mixture_options.Upper = None,
    rule: options.Rules = None,
    arrays: UseArrays = False,
    model: Model = None,
    criterion: Criterion = "D",
    factor: Factors = None,
    shares: mixture_options.Shares = None,
    sheet: file_options.Sheet = None,
    transpose: file_options.Transpose = False,
    seed: options.Seed = 0,
    starts: Starts = None,
    effort: Effort = 1.0,
    time_limit: options.TimeLimit = None,
    jobs: options.Jobs = None,
    catalogue: options.CataloguePath = None,
    output: options.Output = None,
    layout: sheet_options.AsLayout = Layout.ORDERS,
    replicates: sheet_options.Replicates = 1,
    shuffle_runs: sheet_options.ShuffleRuns = True,
    format: sheet_options.AsSheet = SheetFormat.TEXT,
    force: options.Force = False,
) -> None:
    """Make a run sheet of blends and orders.

    Each blend comes in every order of the components that it holds. For fewer runs, use --arrays,
    or --runs for an optimal fraction.
    """
    from oofa.cli.progress import progress
    from oofa.experiment.sheets import mixture_sheet
    from oofa.io.names import check_names
    from oofa.mixture.designs import build_design
    from oofa.report.mixture_design import design_summary

    sheet_options.check_destination(output, format, force=force)
    reading = {"shares": shares, "sheet": sheet, "transpose": transpose}
    labels, chosen = _blends(blends, options.split_list(names), reading)
    if labels is not None and len(labels) > 1:
        labels = list(check_names(labels, len(labels), layout))
    with progress("Searching") as report:
        design = build_design(
            components,
            runs,
            names=labels,
            blends=chosen,
            degree=degree,
            lower=joined(lower),
            upper=joined(upper),
            rules=rule,
            arrays=arrays,
            model=model,
            criterion=criterion,
            factors=factor,
            seed=seed,
            starts=starts,
            effort=effort,
            time_limit=time_limit,
            jobs=jobs,
            catalogue=catalogue,
            progress=report,
        )
    made = mixture_sheet(
        design, seed=seed, replicates=replicates, layout=layout, shuffle_runs=shuffle_runs
    )
    details = {name: getattr(design, name) for name in _DETAILS}
    sheet_options.emit_sheet(made, output, format, force=force, details=details)
    for line in design_summary(design):
        note(line)


def _blends(
    text: str | None, names: list[str] | None, reading: dict[str, Any]
) -> tuple[list[str] | None, Any]:
    """The names, and a kind of blends or the rows of a file."""
    from oofa.experiment.reading import read_blends
    from oofa.mixture.designs import BLEND_KINDS

    if text is None or text.casefold() in BLEND_KINDS:
        if given := [name for name, value in reading.items() if value]:
            raise InputError(f"--{given[0]} describes a file: give one with --blends FILE.")
        return names, text
    if text.isalpha() and not Path(text).exists():
        return names, text  # a misspelt kind
    labels, rows = read_blends(text, names=names, **reading)
    note(f"Read {len(rows)} blends of {', '.join(labels)}.")
    return list(labels), rows
