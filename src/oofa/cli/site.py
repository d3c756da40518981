"""`oofa site`."""

from pathlib import Path
from typing import Annotated

import typer

from oofa.cli import options
from oofa.cli.output import print_json
from oofa.cli.progress import progress


def command(
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="DIR", help="Folder to write into.")
    ],
    catalogue: options.CataloguePath = None,
    force: Annotated[
        bool,
        typer.Option("--force", help="Replace an earlier site. Other files are never touched."),
    ] = False,
    format: options.AsReport = options.ReportFormat.TEXT,
) -> None:
    """Write a catalogue as web pages that work from a folder or any static host."""
    from oofa.site.writing import write_site

    with progress("Arrays") as report:
        front_page = write_site(output, catalogue=catalogue, force=force, progress=report)
    if format is options.ReportFormat.JSON:
        print_json({"front_page": str(front_page)})
    else:
        print(f"Wrote the site. Open {front_page} in a browser.")
