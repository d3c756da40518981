"""How a message names an option: as a keyword in Python, and as a flag in the command.

A message is written once, with `option` wherever it names one. The command runs inside
`naming_flags`, so the choice is made while the message is built and no text is ever rewritten.
Call `option` where the message is made, never in a constant of a module.
"""

import shlex
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar

_NAMES_FLAGS = ContextVar("names_flags", default=False)
_NO_VALUE = object()

# A keyword's flag is the keyword with dashes. These are given once for each item of their list.
_REPEATED_FLAGS = {
    "at": "--at",
    "covariates": "--covariate",
    "factors": "--factor",
    "group": "--group",
    "rules": "--rule",
    "variances": "--variance",
    "where": "--where",
}


@contextmanager
def naming_flags() -> Iterator[None]:
    """Within this, messages speak to someone at the command line."""
    token = _NAMES_FLAGS.set(True)
    try:
        yield
    finally:
        _NAMES_FLAGS.reset(token)


def phrase(*, python: str, command: str) -> str:
    """Whichever wording suits the caller, where the two differ by more than an option."""
    return command if _NAMES_FLAGS.get() else python


def option(keyword: str, value: object = _NO_VALUE) -> str:
    """An option, with its value if one is given, in a form that the caller can paste.

    >>> option("force", True), option("rules", ["a<b"]), option("columns")
    ('force=True', "rules=['a<b']", 'columns=')
    >>> with naming_flags():
    ...     option("force", True), option("rules", ["a<b"]), option("columns", ["x", "y"])
    ('--force', "--rule 'a<b'", '--columns x,y')
    """
    if not _NAMES_FLAGS.get():
        return f"{keyword}=" if value is _NO_VALUE else f"{keyword}={_plain(value)!r}"
    flag = _REPEATED_FLAGS.get(keyword, "--" + keyword.replace("_", "-"))
    if value is _NO_VALUE or value is True:
        return flag
    if value is False:
        return "--no-" + flag.removeprefix("--")
    items = _items(_plain(value))
    arguments = items if keyword in _REPEATED_FLAGS else [",".join(items)]
    return " ".join(f"{flag} {shlex.quote(argument)}" for argument in arguments)


def counted(count: int, noun: str, plural: str | None = None) -> str:
    """A count with its noun.

    >>> counted(1, "run"), counted(1200, "run"), counted(2, "class", "classes")
    ('1 run', '1,200 runs', '2 classes')
    """
    return f"1 {noun}" if count == 1 else f"{count:,} {plural or noun + 's'}"


def listing(items: Sequence[object], separator: str = ", ", most: int = 5) -> str:
    """The first few items, and how many more there are."""
    more = f"{separator}and {len(items) - most:,} more" if len(items) > most else ""
    return separator.join(map(str, items[:most])) + more


def _plain(value: object) -> object:
    """Without NumPy's types, which print as calls."""
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value.tolist() if hasattr(value, "tolist") else value


def _items(value: object) -> list[str]:
    if isinstance(value, Mapping):
        return [f"{name}={','.join(_items(item))}" for name, item in value.items()]
    if isinstance(value, list | tuple):
        return [",".join(_items(item)) for item in value]
    return [str(value)]
