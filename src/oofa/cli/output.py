"""Results go to standard output; notes and progress go to standard error."""

import json
import math
import sys
from collections.abc import Mapping
from typing import Any


def note(message: str) -> None:
    print(message, file=sys.stderr)


def print_json(result: Any) -> None:
    """Strict JSON: arrays become lists, and a value that is not finite becomes null."""
    print(json.dumps(_plain(result), allow_nan=False))


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [item if type(item) is int else _plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value
