"""`oofa export`, and how any command prints or writes a run sheet."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import oofa
from oofa.cli import options
from oofa.cli.output import note
from oofa.cli.parsing import Commands, flag
from oofa.errors import InputError
from oofa.experiment.sheet_files import render_sheet, write_sheet
from oofa.io.formats import BINARY_FORMATS, EXTENSIONS, format_of
from oofa.runtime.files import check_output

commands = Commands()


class ArraySheet(options.SheetLayout, total=False):
    """The run sheet."""

    shuffle_names: Annotated[
        bool,
        flag(
            "--shuffle-names/--no-shuffle-names",
            "Assign the names to the array's components at random, as by default.",
        ),
    ]
    foldover: Annotated[bool, flag("--foldover", "Add the reverse of every run.")]
    plain: Annotated[bool, flag("--plain", "The array alone: no shuffling, no response column.")]


@commands.add("export")
def export(
    identifier: options.Identifier,
    *,
    output: options.SheetPath = None,
    names: options.Names = None,
    layout: ArraySheet,
    seed: options.Seed = 0,
    catalogue: options.CataloguePath = None,
    force: options.Force = False,
    format: options.SheetFormat = "text",
) -> None:
    """Make a randomised run sheet from a catalogued array, or give the array for a paper."""
    check_sheet_destination(output, format, force=force)
    if layout.get("plain") and (layout.get("shuffle_runs") or layout.get("shuffle_names")):
        raise InputError("--plain shuffles nothing. Leave out --shuffle-runs and --shuffle-names.")
    design = oofa.Catalogue(catalogue).design(identifier)
    sheet = oofa.run_sheet(design, names=options.split_list(names), seed=seed, **layout)
    emit_sheet(sheet, output, format, force=force, details={"id": oofa.identifier(design)})


def check_sheet_destination(output: Path | None, format: str, *, force: bool) -> None:
    """Refuse, before any work is done, a sheet that could not be printed or written."""
    if output is not None:
        check_output(output, force=force)
        _file_format(output, format)
    elif format in BINARY_FORMATS:
        raise InputError(f"The format {format} cannot be printed. Name a file: -o runs.{format}.")


def emit_sheet(
    sheet: oofa.RunSheet,
    output: Path | None,
    format: str,
    *,
    force: bool,
    details: Mapping[str, Any] | None = None,
) -> None:
    """Write the sheet to `output`, or print it. `--format json` prints in either case.

    The JSON object holds `details`, then `names`, `orders`, `seed` and `sheet`.
    """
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
