"""`oofa verify`."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from oofa.cli import options
from oofa.cli.options import ReportFormat
from oofa.cli.output import print_json
from oofa.cli.progress import progress
from oofa.errors import InputError

if TYPE_CHECKING:
    from oofa.catalogue.audit import CellAudit


def command(
    file: Annotated[
        Path | None, typer.Argument(metavar="[FILE]", help="By default, the bundled catalogue.")
    ] = None,
    catalogue: options.CataloguePath = None,
    nauty: Annotated[
        bool, typer.Option("--nauty", help="Also recheck distinctness with pynauty.")
    ] = False,
    format: options.AsReport = ReportFormat.TEXT,
) -> None:
    """Audit a catalogue with code apart from the search."""
    from oofa.catalogue.audit import verify

    if file and catalogue:
        raise InputError("Name the catalogue once: as FILE or with --catalogue.")
    with progress("Verifying") as report:
        audit = verify(file or catalogue, nauty=nauty, progress=report)
    if format == ReportFormat.JSON:
        cells = [asdict(cell) for cell in audit.cells]
        print_json({"passed": audit.passed, "cells": [cell.pop("key") | cell for cell in cells]})
    else:
        for cell in audit.cells:
            print(f"{cell.key}: {_verdict(cell)}")
        print("Passed." if audit.passed else "FAILED.")
    if not audit.passed:
        raise typer.Exit(1)


def _verdict(cell: "CellAudit") -> str:
    if cell.faults:
        return "\n  ".join(["FAILED", *cell.faults])
    scope = "the whole cell" if cell.whole else "the count itself cannot be recounted from them"
    return f"ok, {cell.stored:,} stored ({scope})"
