"""The names of components, as files and sheets can carry them."""

import re
from collections.abc import Sequence

from oofa.design import Design
from oofa.errors import InputError
from oofa.io.cells import fold, key, quote

MAX_NAME_LENGTH = 100


def check_names(names: Sequence[str], components: int, layout: str = "orders") -> tuple[str, ...]:
    """The names as a sheet shows them. Refuses those that a reader could not tell apart."""
    if isinstance(names, str):
        raise InputError(f"Give the names as a list, not as the one string {quote(names)}.")
    spaced = [" ".join(str(name).split()) for name in names]
    labels = Design.from_orders([range(1, components + 1)], spaced).names
    seen: dict[str, str] = {}
    for name in labels:
        if not name.isprintable():
            raise InputError(f"The name {quote(name)} holds a character that cannot be printed.")
        if len(name) > MAX_NAME_LENGTH:
            raise InputError(f"The name {quote(name)} is over {MAX_NAME_LENGTH} characters long.")
        if layout == "pwo" and re.search(r"(^| )before( |$)|^position of\b", fold(name)):
            raise InputError(f"PWO headings would be ambiguous, so rename {quote(name)}.")
        if seen.setdefault(key(name), name) != name:
            raise InputError(f"The names '{seen[key(name)]}' and '{name}' read as the same name.")
    return labels
