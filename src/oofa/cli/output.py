"""Results go to standard output; notes and progress go to standard error."""

import json
import sys
from typing import Any

from oofa.cli.options import ReportFormat


def note(message: str) -> None:
    print(message, file=sys.stderr)


def note_reading(runs: object) -> None:
    """How some runs were read, and any doubts about that. A catalogued array has neither."""
    for message in getattr(runs, "notes", ()):
        note(message)
    for message in getattr(runs, "warnings", ()):
        note(f"Warning: {message}")


def print_result(result: Any, output_format: ReportFormat) -> None:
    """A result as it prints itself, or its `to_dict()` as JSON."""
    if output_format is ReportFormat.JSON:
        print_json(result.to_dict())
    else:
        print(result)


def print_json(result: Any) -> None:
    """Strict JSON: arrays become lists, and a value that is not finite becomes null."""
    from oofa.io.formats import plain_value

    print(json.dumps(plain_value(result), allow_nan=False))
