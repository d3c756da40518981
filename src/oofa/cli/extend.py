"""`oofa extend`."""

from pathlib import Path
from typing import Annotated

import typer

from oofa.cli import file_options, options, sheet_options
from oofa.cli.options import TableFormat
from oofa.cli.output import note
from oofa.errors import InputError


def command(
    source: Annotated[str, typer.Argument(metavar="ID_OR_FILE", help=options.DESIGN_HELP)],
    by: Annotated[int, typer.Option(min=1, metavar="K", help="Components to add.")] = 1,
    strength: options.Strength = 2,
    names: Annotated[
        str | None, typer.Option(metavar="A,B", help="Names of the new components.")
    ] = None,
    top: Annotated[
        int | None, typer.Option(min=1, metavar="K", help="How many to list; by default 10.")
    ] = None,
    every: Annotated[bool, typer.Option("--all", help="List every class.")] = False,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="Write the best as a run sheet."),
    ] = None,
    force: options.Force = False,
    columns: file_options.Columns = None,
    positions: file_options.Positions = False,
    sheet: file_options.Sheet = None,
    transpose: file_options.Transpose = False,
    catalogue: options.CataloguePath = None,
    format: options.AsTable = TableFormat.TEXT,
) -> None:
    """List every way to add components to an array, best first. Exits with 1 if there is none.

    The array keeps its names, its runs and their sequence.
    """
    from oofa.census.extending import extend
    from oofa.experiment.sheets import run_sheet
    from oofa.report.extensions import SHOWN, extension_summary, extensions_as

    if every and top:
        raise InputError("Give --top or --all, not both.")
    sheet_options.check_destination(output, "text", force=force)
    reading = {"columns": columns, "positions": positions, "sheet": sheet, "transpose": transpose}
    design = file_options.named_design(source, catalogue, **reading)
    found = extend(design, by, strength=strength, names=options.split_list(names))
    top = None if every else top or SHOWN
    note(extension_summary(found, top))
    print(extensions_as(format, found, top), end="", flush=True)
    if not found:
        raise typer.Exit(1)
    if output is not None:
        best = run_sheet(found[0], shuffle_runs=False, shuffle_names=False)
        sheet_options.emit_sheet(best, output, "text", force=force)
