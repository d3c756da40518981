"""Options of the commands that make a run sheet, and the one place that prints or writes it.

A command calls `check_destination` before its work and `emit_sheet` after it.
"""

from collections.abc import Mapping
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from oofa.cli.output import note
from oofa.errors import InputError
from oofa.io.formats import EXTENSIONS, format_of
from oofa.runtime.files import check_output

if TYPE_CHECKING:
    from oofa.experiment.sheet_files import RunSheet


class SheetFormat(StrEnum):
    TEXT = "text"
    CSV = "csv"
    TSV = "tsv"
    XLSX = "xlsx"
    JSON = "json"
    MARKDOWN = "markdown"
    LATEX = "latex"


class Layout(StrEnum):
    ORDERS = "orders"
    POSITIONS = "positions"
    PWO = "pwo"


AsSheet = Annotated[
    SheetFormat,
    typer.Option(
        "--format",
        case_sensitive=False,
        help="How to print the sheet. A file written with -o follows its extension.",
    ),
]
AsLayout = Annotated[
    Layout,
    typer.Option(
        "--layout",
        case_sensitive=False,
        help="A column for each step, for each component's position, or for each pair.",
    ),
]
Names = Annotated[
    str | None, typer.Option("--names", metavar="A,B,C", help="Names of the components.")
]
Replicates = Annotated[
    int, typer.Option("--replicates", min=1, metavar="R", help="Times to carry out each run.")
]
Foldover = Annotated[bool, typer.Option("--foldover", help="Add the reverse of every run.")]
ShuffleRuns = Annotated[
    bool, typer.Option("--shuffle-runs/--no-shuffle-runs", help="Put the runs in random order.")
]
ShuffleNames = Annotated[
    bool,
    typer.Option(
        "--shuffle-names/--no-shuffle-names",
        help="Assign the names to the design's components at random.",
    ),
]


def check_destination(output: Path | None, format: str, *, force: bool) -> None:
    """Refuse, before any work is done, a sheet that could not be printed or written."""
    if output is not None:
        check_output(output, force=force)
        _file_format(output, format)
    elif format == "xlsx":
        raise InputError("A workbook cannot be printed. Name a file: -o runs.xlsx.")


def emit_sheet(
    sheet: "RunSheet",
    output: Path | None,
    format: str,
    *,
    force: bool,
    details: Mapping[str, Any] | None = None,
) -> None:
    """Write the sheet to `output`, or print it. `--format json` prints in either case.

    The JSON object holds `details`, then `names`, `orders`, `seed` and `sheet`.
    """
    from oofa.experiment.sheet_files import render_sheet, write_sheet

    if output is not None:
        chosen = _file_format(output, format)
        write_sheet(sheet, output, force=force, format=chosen, details=details)
        note(f"Wrote {len(sheet.rows)} runs to {output}.")
    if output is None or format == "json":
        print(render_sheet(sheet, format, details), end="")


def _file_format(output: Path, format: str) -> str:
    """The extension decides; `--format` does so only where the extension says little."""
    by_extension = EXTENSIONS.get(output.suffix.lower(), "text")
    if format != "text" and by_extension == "text":
        return format
    if format not in ("text", "json", by_extension):
        raise InputError(f"--format {format} does not match the extension of {output}.")
    return format_of(output)
