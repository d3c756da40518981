"""`oofa design`: the best design for any number of components and runs."""

from typing import Annotated

import typer

from oofa.cli import file_options, options, sheet_options
from oofa.cli.sheet_options import Layout, SheetFormat
from oofa.errors import InputError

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
Rules = Annotated[
    list[str] | None,
    typer.Option(
        "--rule",
        metavar="RULE",
        help="'A<B', 'A first', 'A last', fixed groups 'A,B<C,D' or parallel ones 'A,B|C,D'.",
    ),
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
Variances = Annotated[
    list[str] | None,
    typer.Option(
        "--variance",
        metavar="RULE=RATIO",
        help="Orders that obey RULE have RATIO times the variance, as in 'A first=2'.",
    ),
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
    weights: Weights = None,
    criterion: Criterion = "D",
    strength: Strength = None,
    rule: Rules = None,
    factor: Factors = None,
    factor_interactions: FactorInteractions = False,
    blocks: Blocks = None,
    variance: Variances = None,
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
    efficient it is and whether it is proven optimal. Without --runs, list the sensible sizes.
    --model, --rule, --factor and --variance may be repeated.
    """
    from oofa.catalogue.store import CatalogueFile
    from oofa.cli import design_output
    from oofa.cli.design_sheet import SheetMaker, read_earlier
    from oofa.cli.progress import progress
    from oofa.construct.build import build
    from oofa.construct.exchange.starts import Budget
    from oofa.construct.request import make_request
    from oofa.construct.sizes import sizes

    if runs is None and (output or format == "xlsx"):
        raise InputError("A run sheet needs --runs. Leave out -o to see the sensible sizes.")
    sheet_options.check_destination(output, format, force=force)
    reading = {"columns": columns, "positions": positions, "sheet": sheet, "transpose": transpose}
    earlier = read_earlier(augment, factor or [], block, reading)
    request = make_request(
        components,
        names=options.split_list(names),
        model=",".join(model or ["pwo"]),
        taper=taper,
        weights=_numbers(weights),
        criterion=criterion,
        strength=strength,
        rules=rule or (),
        factors=factor,
        factor_interactions=factor_interactions,
        blocks=blocks,
        variances=variance,
        augment=earlier.done if earlier else None,
    )
    if runs is None:
        design_output.print_sizes(request, sizes(request, CatalogueFile(catalogue)), format)
        return
    maker = SheetMaker(seed, replicates, layout, shuffle_runs, earlier)
    maker.rehearse(request, runs)
    with progress("Searching") as report:
        budget = Budget(
            seed=seed,
            starts=starts,
            effort=effort,
            time_limit=time_limit,
            jobs=jobs,
            progress=report,
        )
        built = build(request, runs, budget, CatalogueFile(catalogue))
    details = design_output.details(built)
    sheet_options.emit_sheet(maker.sheet(built), output, format, force=force, details=details)
    design_output.print_summary(built, request)


def _numbers(text: str | None) -> list[float] | None:
    try:
        return None if text is None else [float(item) for item in text.split(",")]
    except ValueError:
        raise InputError(f"--weights takes numbers, like 2,1; not '{text}'.") from None
