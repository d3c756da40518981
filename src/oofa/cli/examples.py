"""`oofa examples`."""

from pathlib import Path
from typing import Annotated

import typer

from oofa.cli import options
from oofa.cli.output import print_json


def command(
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="DIR", help="Folder to write into.")
    ] = Path("data"),
    force: options.Force = False,
    format: options.AsReport = options.ReportFormat.TEXT,
) -> None:
    """Write the published data sets that the manual's examples read."""
    from oofa.io.examples import write_examples

    files = [str(path) for path in write_examples(output, force=force)]
    if format is options.ReportFormat.JSON:
        print_json({"files": files})
    else:
        print("\n".join(files))
