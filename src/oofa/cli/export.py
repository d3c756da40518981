"""`oofa export`: the run sheet of a catalogued array."""

from typing import Annotated

import typer

from oofa.cli import options, sheet_options
from oofa.cli.sheet_options import Layout, SheetFormat


def command(
    identifier: Annotated[str, typer.Argument(metavar="ID", help="As `oofa query` prints it.")],
    output: options.Output = None,
    names: sheet_options.Names = None,
    layout: sheet_options.AsLayout = Layout.ORDERS,
    replicates: sheet_options.Replicates = 1,
    foldover: sheet_options.Foldover = False,
    seed: options.Seed = 0,
    shuffle_runs: sheet_options.ShuffleRuns = True,
    shuffle_names: sheet_options.ShuffleNames = True,
    catalogue: options.CataloguePath = None,
    format: sheet_options.AsSheet = SheetFormat.TEXT,
    force: options.Force = False,
) -> None:
    """Make a randomised run sheet from a catalogued array.

    The sheet is printed, or written with -o as .csv, .tsv, .xlsx, .json, .md, .tex or .txt.
    """
    from oofa.canonical import identifier as identifier_of
    from oofa.catalogue import Catalogue
    from oofa.experiment.sheets import run_sheet

    sheet_options.check_destination(output, format, force=force)
    design = Catalogue(catalogue).design(identifier)
    sheet = run_sheet(
        design,
        names=options.split_list(names),
        seed=seed,
        replicates=replicates,
        foldover=foldover,
        layout=layout,
        shuffle_runs=shuffle_runs,
        shuffle_names=shuffle_names,
    )
    details = {"id": identifier_of(design)}
    sheet_options.emit_sheet(sheet, output, format, force=force, details=details)
