"""Results go to standard output or to a file; notes and progress go to standard error."""

import json
import sys
from pathlib import Path
from typing import Any

import oofa.plots
import oofa.report
from oofa.io.formats import plain_value, render
from oofa.results import Report


def note(*messages: str) -> None:
    for message in messages:
        print(message, file=sys.stderr)


def note_folded(*paragraphs: str) -> None:
    note(*(oofa.report.tables.wrapped(text).rstrip() for text in paragraphs if text))


def note_reading(runs: object) -> None:
    """How some runs were read, and any doubts about that. A catalogued array has neither."""
    note_folded(*getattr(runs, "notes", ()))
    note_folded(*(f"Warning: {message}" for message in getattr(runs, "warnings", ())))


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


def print_table(table: "oofa.report.tables.Table", format: str) -> None:
    print(render(table.header, table.rows, format), end="")


def write_figure(figure: Any, path: Path, *, force: bool) -> None:
    note(*oofa.plots.figure.save_figure(figure, path, force=force), f"Wrote {path}.")
