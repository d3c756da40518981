"""Markdown and LaTeX tables: escaping cells on the way out, and undoing it on the way in."""

import html
import re
from collections.abc import Iterator, Sequence

NumberedRows = Iterator[tuple[int, list[str]]]

_MARKDOWN_SPECIAL = re.compile(r"[\\|*`\[\]~$]|(?<![^\W_])_|_(?![^\W_])")
_MARKDOWN_RULE = re.compile(r"[\s|:+]*-[-\s|:+]*")
_MARKDOWN_CELL = re.compile(r"((?:\\.|[^\\|])*)\|")
_MARKDOWN_EMPHASIS = re.compile(
    r"(?<![\\\w])(\*{1,3}|_{1,3}|`)(?=\S)(.{1,500}?)(?<![\\\s])\1(?!\w)"
)
_MARKDOWN_TAG = re.compile(r"(?<!\\)\*\*|</?(b|i|u|em|strong|mark|code)>", re.IGNORECASE)

_LATEX_ESCAPES = {
    **{char: f"\\{char}" for char in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
    "[": "{[}",  # After the \\ that ends a row, [ and * would be taken as its arguments.
    "*": "{*}",
    "--": "-{}-{}",
}
_LATEX_UNESCAPES = {escaped: char for char, escaped in _LATEX_ESCAPES.items()} | {"$": ""}
_LATEX_SPECIAL = re.compile("|".join(map(re.escape, _LATEX_ESCAPES)))
_LATEX_ESCAPED = re.compile("|".join(map(re.escape, _LATEX_UNESCAPES)))
_LATEX_BEGIN = re.compile(r"\\begin\{(tabular[x*]?|longtable|array)\}(\[\w\])?(\{[^\n&]*\})?")
_LATEX_LAYOUT = re.compile(r"(?<!\\)%.*|\\(hline|toprule|midrule|bottomrule|endhead)\b")


def escape_markdown(text: str) -> str:
    return html.escape(_MARKDOWN_SPECIAL.sub(r"\\\g<0>", text), quote=False)


def is_markdown(lines: Sequence[str]) -> bool:
    return any("|" in line and _MARKDOWN_RULE.fullmatch(line) for line in lines)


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


def escape_latex(text: str) -> str:
    return _LATEX_SPECIAL.sub(lambda match: _LATEX_ESCAPES[match[0]], text)


def is_latex(lines: Sequence[str]) -> bool:
    return any(_LATEX_BEGIN.search(line) for line in lines)


def latex_rows(lines: Sequence[str]) -> NumberedRows:
    """The rows inside tabular environments; a row ends at \\\\, not at the end of a line."""
    inside, pending = False, ""
    for line_number, line in enumerate(lines, start=1):
        text = _LATEX_LAYOUT.sub("", line)
        if begin := _LATEX_BEGIN.search(text):
            inside, text = True, text[begin.end() :]
        if inside:
            text, end, _ = text.partition(r"\end{")
            *rows, pending = re.split(r"\\\\(?:\[[^\]]*\])?", f"{pending} {text}")
            if end:
                inside, rows, pending = False, [*rows, pending], ""
            for row in rows:
                yield line_number, [_unescape_latex(cell) for cell in re.split(r"(?<!\\)&", row)]


def _unescape_latex(cell: str) -> str:
    plain = re.sub(r"^\\text(?:bf|it|tt)\{(.*)\}$", r"\1", cell.strip())
    return _LATEX_ESCAPED.sub(lambda match: _LATEX_UNESCAPES[match[0]], plain)
