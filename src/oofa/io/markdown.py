"""Markdown tables: escaping cells on the way out, and undoing it on the way in."""

import html
import re
from collections.abc import Sequence

from oofa.io.grid import NumberedRows

_MARKDOWN_SPECIAL = re.compile(r"[\\|*`\[\]~$]|(?<![^\W_])_|_(?![^\W_])")
_MARKDOWN_RULE = re.compile(r"[\s|:+]*-[-\s|:+]*")
_MARKDOWN_CELL = re.compile(r"((?:\\.|[^\\|])*)\|")
_MARKDOWN_EMPHASIS = re.compile(
    r"(?<![\\\w])(\*{1,3}|_{1,3}|`)(?=\S)(.{1,500}?)(?<![\\\s])\1(?!\w)"
)
_MARKDOWN_TAG = re.compile(r"(?<!\\)\*\*|</?(b|i|u|em|strong|mark|code)>", re.IGNORECASE)


def escape_markdown(text: str) -> str:
    return html.escape(_MARKDOWN_SPECIAL.sub(r"\\\g<0>", text), quote=False)


def is_markdown(lines: Sequence[str]) -> bool:
    is_framed = bool(lines) and all(re.fullmatch(r"\s*\| .* \|\s*", line) for line in lines)
    return is_framed or any("|" in line and _MARKDOWN_RULE.fullmatch(line) for line in lines)


def markdown_rows(lines: Sequence[str]) -> NumberedRows:
    """The rows of a pipe table. Lines without a pipe are the prose around it."""
    for line_number, line in enumerate(lines, start=1):
        if "|" in line and not _MARKDOWN_RULE.fullmatch(line):
            cells = _MARKDOWN_CELL.findall(line.strip().removeprefix("|") + " |")
            if not cells[-1].strip():
                cells.pop()
            yield line_number, [_unescape_markdown(cell.strip()) for cell in cells]


def _unescape_markdown(cell: str) -> str:
    plain = _MARKDOWN_TAG.sub("", cell)
    for _ in range(2):  # Emphasis may hold code, or the other kind of emphasis.
        plain = _MARKDOWN_EMPHASIS.sub(r"\2", plain)
    return html.unescape(re.sub(r"\\([^\w\s]|_)", r"\1", plain))
