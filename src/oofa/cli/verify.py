"""`oofa verify`."""

from pathlib import Path
from typing import Annotated

import typer

from oofa.cli import options
from oofa.cli.options import ReportFormat
from oofa.cli.output import print_result
from oofa.cli.progress import progress
from oofa.errors import InputError


def command(
    file: Annotated[
        Path | None,
        typer.Argument(
            metavar="[FILE]", help="A catalogue or a journal; by default, the bundled catalogue."
        ),
    ] = None,
    catalogue: options.CataloguePath = None,
    nauty: Annotated[
        bool, typer.Option("--nauty", help="Also recheck distinctness with pynauty.")
    ] = False,
    recount: Annotated[
        int,
        typer.Option(min=0, metavar="K", help="Redo K random units of each search, and compare."),
    ] = 0,
    seed: options.Seed = 0,
    jobs: options.Jobs = None,
    format: options.AsReport = ReportFormat.TEXT,
) -> None:
    """Audit a catalogue with code apart from the search, and redo some of its units."""
    from oofa.census.verification import verify

    if file and catalogue:
        raise InputError("Name the catalogue once: as FILE or with --catalogue.")
    with progress("Verifying") as report:
        audit = verify(
            file or catalogue, nauty=nauty, recount=recount, seed=seed, jobs=jobs, progress=report
        )
    print_result(audit, format)
    if not audit.passed:
        raise typer.Exit(1)
