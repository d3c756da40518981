"""`oofa show`."""

from typing import Annotated

import typer

from oofa.cli import options
from oofa.cli.output import note, print_json


def command(
    identifier: Annotated[
        str, typer.Argument(metavar="ID", help="As `oofa query` prints it, or the start of that.")
    ],
    every: Annotated[
        bool, typer.Option("--all", help="List every symmetry and extension.")
    ] = False,
    catalogue: options.CataloguePath = None,
    format: options.AsReport = options.ReportFormat.TEXT,
) -> None:
    """One catalogued array in full: runs, criteria, symmetries, projections and extensions."""
    from oofa.catalogue import Catalogue
    from oofa.report.catalogue import profile_body
    from oofa.report.tables import as_text

    array = Catalogue(catalogue).show(identifier)
    if format is options.ReportFormat.JSON:
        print_json(array.to_dict())
    else:
        print(as_text(profile_body(array, every)), end="", flush=True)
    for message in array.notes:
        note(message)
