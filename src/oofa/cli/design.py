"""`oofa design`: the best design for any number of components and runs."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated, Any

import typer

from oofa.cli import file_options, options, sheet_options
from oofa.cli.output import note, print_json
from oofa.cli.sheet_options import Layout, SheetFormat
from oofa.errors import InputError

if TYPE_CHECKING:
    from oofa.construct.earlier import EarlierRuns
    from oofa.construct.sizes import DesignSizes

Models = Annotated[
    list[str] | None,
    typer.Option("--model", metavar="NAME", help="Model to estimate (pwo by default), or several."),
]
Weights = Annotated[
    str | None, typer.Option("--weights", metavar="W1,W2", help="Weight of each of several models.")
]
Criterion = Annotated[
    str, typer.Option("--criterion", metavar="D|A|I|apv", help="What the design is best for.")
]
Strength = Annotated[
    int | None,
    typer.Option("--strength", "-t", metavar="T", help="Insist on an array of strength 2 or 3."),
]
Factors = Annotated[
    list[str] | None,
    typer.Option("--factor", metavar="NAME=LOW,HIGH", help="A process factor and its levels."),
]
FactorInteractions = Annotated[
    bool, typer.Option("--factor-interactions", help="Let order effects depend on the factors.")
]
Blocks = Annotated[
    int | None, typer.Option("--blocks", metavar="K", help="Split the new runs into K blocks.")
]
Augment = Annotated[
    str | None,
    typer.Option("--augment", metavar="FILE", help="Runs already done; they count towards --runs."),
]
Block = Annotated[
    str | None,
    typer.Option("--block", metavar="COLUMN", help="Column of blocks in the file of --augment."),
]
Starts = Annotated[
    int | None, typer.Option("--starts", metavar="K", help="Random starts of the search.")
]
Effort = Annotated[
    float, typer.Option("--effort", metavar="X", help="Multiply the length of each start by X.")
]


def command(
    components: options.OptionalComponents = None,
    runs: options.OptionalRuns = None,
    names: sheet_options.Names = None,
    model: Models = None,
    taper: options.Taper = None,
    terms: options.Terms = None,
    weights: Weights = None,
    criterion: Criterion = "D",
    strength: Strength = None,
    rule: options.Rules = None,
    factor: Factors = None,
    factor_interactions: FactorInteractions = False,
    blocks: Blocks = None,
    variance: options.Variances = None,
    augment: Augment = None,
    columns: file_options.Columns = None,
    positions: file_options.Positions = False,
    sheet: file_options.Sheet = None,
    transpose: file_options.Transpose = False,
    block: Block = None,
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
    """Make the best design for a number of components and runs, as a run sheet.

    It comes from the catalogue, a construction or a search, and standard error says which, how
    efficient it is and whether it is proven optimal. Without --runs, list the sensible sizes
    and the effect that each can detect. --model and --factor may be repeated.
    """
    from oofa.cli.progress import progress
    from oofa.construct.build import build, rehearse
    from oofa.construct.request import make_request
    from oofa.construct.sizes import sizes
    from oofa.experiment.sheets import run_sheet

    if runs is None and (output or format == "xlsx"):
        raise InputError("A run sheet needs --runs. Leave out -o to see the sensible sizes.")
    sheet_options.check_destination(output, format, force=force)
    reading = {"columns": columns, "positions": positions, "sheet": sheet, "transpose": transpose}
    request = make_request(
        components,
        names=options.split_list(names),
        model=model,
        taper=taper,
        terms=terms,
        weights=weights,
        criterion=criterion,
        strength=strength,
        rules=rule or (),
        factors=factor,
        factor_interactions=factor_interactions,
        blocks=blocks,
        variances=variance,
        augment=_earlier(augment, factor or [], rule or [], block, reading),
        seed=seed,
        starts=starts,
        effort=effort,
        time_limit=time_limit,
        jobs=jobs,
        catalogue=catalogue,
    )
    if runs is None:
        _print_sizes(sizes(request), format)
        return
    rehearse(request, runs, replicates=replicates, layout=layout)
    with progress("Searching") as report:
        built = build(request, runs, report)
    made = run_sheet(
        built, seed=seed, replicates=replicates, layout=layout, shuffle_runs=shuffle_runs
    )
    sheet_options.emit_sheet(made, output, format, force=force, details=built.to_dict())
    note(str(built))


def _earlier(
    path: str | None,
    factors: Sequence[str],
    rules: Sequence[str],
    block: str | None,
    reading: Mapping[str, Any],
) -> "EarlierRuns | None":
    from oofa.construct.earlier import earlier_runs
    from oofa.experiment.factors import parse_factors

    if path is None:
        for option, value in {**reading, "block": block}.items():
            if value:
                hint = " To make blocks, use --blocks K." if option == "block" else ""
                raise InputError(
                    f"--{option} describes the file of --augment, but none is given.{hint}"
                )
        return None
    names = [factor.name for factor in parse_factors(factors)]
    used = names if block is None else [*names, block]
    experiment = file_options.load_experiment(
        path, ties=False, exclude=used, rules=rules, **reading
    )
    return earlier_runs(experiment, names, block=block)


def _print_sizes(sizes: "DesignSizes", format: str) -> None:
    from oofa.io.formats import render
    from oofa.report.design import sizes_notes, sizes_table
    from oofa.report.tables import as_text

    if format == "json":
        print_json([asdict(size) for size in sizes])
        return
    table = sizes_table(sizes)
    print(render(table.header, table.rows, format), end="")
    note(as_text(sizes_notes(sizes)).rstrip())
