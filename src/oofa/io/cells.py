"""What the text of one cell means: a number, a time, a missing value, or a name."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import lru_cache

from oofa.design import Design
from oofa.errors import InputError

UNSAVED = "#unsaved"
"""What stands for a formula whose value a workbook does not hold."""

MISSING = frozenset(
    ["", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null", "none", UNSAVED,
     ".", "-", "--", "\u2013", "\u2014"]
)  # fmt: skip

ORDINALS = "first second third fourth fifth sixth seventh eighth ninth tenth".split()  # noqa: SIM905

_PLAIN = re.compile(r"[+-]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)(e[+-]?[0-9]+)?")
_GROUPED = re.compile(
    r"[+-]?[1-9][0-9]{0,2}(?P<group>[., '\u2019])[0-9]{3}((?P=group)[0-9]{3})*"
    r"((?!(?P=group))[.,][0-9]+)?"
)
_CLOCK = re.compile(
    r"(?:([0-9]{4})[-/]([0-9]{2})[-/]([0-9]{2})[ t]?)?"
    r"(?:([0-9]{1,3})[:h]([0-9]{2})(?::([0-9]{2}(?:\.[0-9]+)?))? ?([ap]m)?)?"
)
_SECONDS = {"s": 1, "sec": 1, "min": 60, "h": 3600, "hr": 3600, "d": 86400, "day": 86400}
_SPAN = re.compile(rf"([-0-9.,]+) ?({'|'.join(_SECONDS)})s?")
_NTH = re.compile(r"(?:(?:step|day|week) ?)?([0-9]+)(?:st|nd|rd|th)?")
_FORMULA = re.compile(r"'*[=+\-@]")
MAX_NAME_LENGTH = 100


@lru_cache(maxsize=1 << 16)
def fold(text: str) -> str:
    """`text` without differences of case, spacing or Unicode form."""
    return " ".join(unicodedata.normalize("NFKC", text).replace("\u2212", "-").casefold().split())


def is_missing(text: str) -> bool:
    return fold(text) in MISSING


@lru_cache(maxsize=1 << 16)
def number(text: str) -> float | None:
    """The finite number in `text`, whose decimal mark is a point or a comma; otherwise None."""
    folded = fold(text)
    if not _PLAIN.fullmatch(folded):
        return None
    value = float(folded.replace(",", "."))
    return value if math.isfinite(value) else None


@lru_cache(maxsize=1 << 16)
def moment(text: str) -> float | None:
    """A number that puts times in sequence: a plain one, a rank, a time, a date or a span.

    >>> moment("9:30") < moment("1:05 PM"), moment("90 s") < moment("2 min"), moment("oil")
    (True, True, None)
    """
    if fold(text) in ORDINALS:
        return ORDINALS.index(fold(text)) + 1
    if nth := _NTH.fullmatch(fold(text)):
        return number(nth[1])
    if (span := _SPAN.fullmatch(fold(text))) and (count := number(span[1])) is not None:
        return count * _SECONDS[span[2]]
    if not (text and (clock := _CLOCK.fullmatch(fold(text)))):
        return number(text)
    year, month, day, hour, minute, second = (float(part or 0) for part in clock.groups()[:6])
    hour = hour % 12 + 12 * (clock[7] == "pm") if clock[7] else hour
    return ((((year * 12 + month) * 31 + day) * 24 + hour) * 60 + minute) * 60 + second


@lru_cache(maxsize=1 << 16)
def key(text: str) -> str:
    """One spelling for all the ways to write a label.

    >>> key(" Resin "), key("1.0"), key("1,00")
    ('resin', '1', '1')
    """
    value = number(text)
    if value is not None and value.is_integer() and abs(value) < 1e15:
        return str(int(value))
    return fold(text)


def natural_order(label: str) -> tuple[list[str | tuple[int, str]], str]:
    """A sort key that puts R2 before R10."""
    parts = re.split(r"([0-9]+)", key(label))
    return [(len(part), part) if i % 2 else part for i, part in enumerate(parts)], label


def are_numerals(labels: Iterable[str]) -> bool:
    return all(number(label) is not None for label in labels)


def is_word(text: str) -> bool:
    """Whether a cell holds something that is neither a number nor a mark for a missing value."""
    return number(text) is None and not is_missing(text)


def counting_base(keys: Iterable[str]) -> int | None:
    """1 if `keys` are 1..m, 0 if they are 0..m-1, and otherwise None."""
    found = set(keys)
    for base in (1, 0):
        if found == {str(value) for value in range(base, base + len(found))}:
            return base
    return None


def decimal_marks(cells: Sequence[str]) -> set[str]:
    """The decimal marks that a column certainly uses: 1,5 and 1.234,5 count, but 1,234 does not."""
    marks = set()
    for cell in map(fold, cells):
        grouped = _GROUPED.fullmatch(cell)
        if grouped:
            marks |= set(cell) & set(".,") - {grouped["group"]}
        elif _PLAIN.fullmatch(cell):
            marks |= set(cell) & set(".,")
    return marks


@lru_cache(maxsize=1 << 16)
def ungrouped_number(text: str) -> float | None:
    """The number in `text`, if it is written with marks between thousands: 1,234.5 or 1 234."""
    folded = fold(text)
    grouped = _GROUPED.fullmatch(folded)
    return number(folded.replace(grouped["group"], "")) if grouped else None


def text_of(value: object) -> str:
    """A typed value from a workbook, a frame or JSON, as the text that a CSV file would hold."""
    if value is None:
        return ""
    if isinstance(value, float):
        return "" if math.isnan(value) else repr(float(value)).removesuffix(".0")
    if isinstance(value, list | tuple):
        return ">".join(map(text_of, value))
    return str(value)


def guard_formula(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return f"'{text}" if _FORMULA.match(text) and number(text) is None else text


def unguard_formula(text: str) -> str:
    """The inverse of `guard_formula`."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def quote(text: str) -> str:
    """A cell as a message shows it: in quotes, short, and without control characters."""
    shown = "".join(char if char.isprintable() else " " for char in text[:60])
    return f"'{shown}{'...' if len(text) > 60 else ''}'"


def listing(items: Sequence[object], limit: int = 12) -> str:
    """Items for a message, with the middle of a long list left out."""
    shown = items if len(items) <= limit else [*items[: limit - 2], "...", items[-1]]
    return ", ".join(map(str, shown))


def name_rows(lines: Sequence[int]) -> str:
    return f"row{'s' if len(lines) > 1 else ''} {listing(lines)}"


def display_width(text: str) -> int:
    """Columns of a terminal that `text` fills."""
    if text.isascii():
        return len(text)
    wide = sum(unicodedata.east_asian_width(char) in "WF" for char in text)
    return len(text) + wide - sum(bool(unicodedata.combining(char)) for char in text)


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
