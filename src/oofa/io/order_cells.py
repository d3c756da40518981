"""A whole order in one cell: 31524, 0213, ABFDCE, R1 R2 M2, A>B>C, or A>B=C with a tie."""

import re
from collections import Counter
from collections.abc import Sequence

from oofa.io.cells import is_missing, key, number

Steps = list[list[str]]
"""For each step, the components added at that moment."""

ARROW = re.compile(r"-+>|=>|[<>\u2192]")
_SEPARATORS = [re.compile(mark) for mark in (r"[,;|]", r"\s+[-/\u2013]\s+", r"\s+", r"[-/\u2013]")]


def split_orders(cells: Sequence[str]) -> list[Steps]:
    """The orders in a column. One separator serves them all, so that names may hold the others.

    >>> split_orders(["n-hexane > oil = salt"])
    [[['n-hexane'], ['oil', 'salt']]]
    >>> split_orders(["102", "21"])[1]  # A spreadsheet has dropped the 0 of 021.
    [['0'], ['2'], ['1']]
    """
    texts = ["" if is_missing(cell) else _unbracketed(cell) for cell in cells]
    tight = [re.sub(r"\s*=\s*(?!>)", "=", text) for text in texts]
    for separator in (ARROW, *_SEPARATORS):
        found = sum(bool(separator.search(text, 1)) for text in tight if not _is_whole(text))
        if 4 * found > len(texts) or (found and separator is ARROW):
            return [_split(separator.split(text)) for text in tight]
    return [_split(_characters(text)) for text in _with_leading_zeros(tight)]


def _unbracketed(cell: str) -> str:
    match = re.fullmatch(r"c?[(\[{]([^()]*)[)\]}]", cell)
    return match[1] if match else cell


def _is_whole(text: str) -> bool:
    """31524,0 is one number with a decimal comma."""
    return bool(re.fullmatch(r"[0-9]{3,}[.,]0+", text))


def _split(steps: Sequence[str]) -> Steps:
    names = ([name.strip(" '\"") for name in step.split("=")] for step in steps)
    return [kept for step in names if (kept := [name for name in step if name])]


def _characters(text: str) -> list[str]:
    name = r"[^\W\d][0-9]+" if re.fullmatch(r"([^\W\d][0-9]+=?)+", text) else r"[^=\s]"
    return re.findall(f"{name}(?:={name})*", text)


def _with_leading_zeros(texts: Sequence[str]) -> list[str]:
    digits = [key(t) if number(t) is not None and not t.isdigit() else t for t in texts]
    lengths = Counter(len(t) for t in digits if t.isdigit() and "0" in t and t.strip("0"))
    if not lengths or 3 * lengths.total() < len(texts):
        return digits
    full = lengths.most_common(1)[0][0]
    lost = [text.isdigit() and len(text) == full - 1 and "0" not in text for text in digits]
    return ["0" * short + text for short, text in zip(lost, digits, strict=True)]
