"""Results go to standard output or to a file; notes and progress go to standard error."""

from __future__ import annotations

import json
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import oofa.plots
import oofa.report
from oofa.errors import InputError
from oofa.experiment.sheet_files import render_sheet, write_sheet
from oofa.io.formats import EXTENSIONS, format_of, plain_value, render
from oofa.results import Report
from oofa.runtime.files import check_output


def note(*messages: str) -> None:
    for message in messages:
        print(message, file=sys.stderr)


def note_reading(runs: object) -> None:
    """How some runs were read, and any doubts about that. A catalogued array has neither."""
    note(*getattr(runs, "notes", ()))
    note(*(f"Warning: {message}" for message in getattr(runs, "warnings", ())))


def print_result(result: Any, format: str) -> None:
    """A result as it prints itself, or its `to_dict()` as JSON."""
    if format == "json":
        print_json(result.to_dict())
    else:
        print(result)


def print_json(result: Any) -> None:
    """Strict JSON: arrays become lists, and a value that is not finite becomes null."""
    print(json.dumps(plain_value(result), allow_nan=False))


def print_report(report: Report) -> None:
    print(oofa.report.tables.as_text(report), end="", flush=True)


def print_table(table: oofa.report.tables.Table, format: str) -> None:
    print(render(table.header, table.rows, format), end="")


def check_sheet_destination(output: Path | None, format: str, *, force: bool) -> None:
    """Refuse, before any work is done, a sheet that could not be printed or written."""
    if output is not None:
        check_output(output, force=force)
        _file_format(output, format)
    elif format == "xlsx":
        raise InputError("A workbook cannot be printed. Name a file: -o runs.xlsx.")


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


def write_figure(figure: Any, path: Path, *, force: bool) -> None:
    note(*oofa.plots.figure.save_figure(figure, path, force=force), f"Wrote {path}.")
