"""LaTeX and Markdown tables: escaping cells, and reading them back. The LaTeX needs no package."""

import html
import re
import unicodedata
from collections.abc import Sequence

from oofa.io.grid import NumberedRows

_GREEK = (
    "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi o pi rho varsigma"
    " sigma tau upsilon varphi chi psi omega"
)
_CAPITALS = "A B Gamma Delta E Z H Theta I K Lambda M N Xi O Pi P - Sigma T Upsilon Phi X Psi Omega"
_SIGNS = {
    "\u2212": "-", "\u2192": r"\rightarrow", "\u2190": r"\leftarrow", "\u2264": r"\leq",
    "\u2265": r"\geq", "\u2248": r"\approx", "\u2260": r"\neq", "\u221e": r"\infty",
    "\u2032": r"{}'", "\u2033": r"{}^{\prime\prime}", "\u207a": "{}^{+}", "\u207b": "{}^{-}",
    **{chr(0x2080 + digit): f"{{}}_{{{digit}}}" for digit in range(10)},
    **{chr(0x2070 + digit): f"{{}}^{{{digit}}}" for digit in (0, 4, 5, 6, 7, 8, 9)},
}  # fmt: skip
# What pdfLaTeX sets by itself: most Latin letters, and common punctuation.
_PLAIN = re.compile(
    r"(?![«»ÐÞðþĄąĐđĘęĦħĮįĸĿŀŉŊŋŦŧŲų\xad])[\x00-\u017e\u0218-\u021b\u2010-\u2016\u2018\u2019“”†‡•…‰€™]"
)
_MARKDOWN_SPECIAL = re.compile(r"[\\|*`\[\]~$]|(?<![^\W_])_|_(?![^\W_])")
_MARKDOWN_RULE = re.compile(r"[\s|:+]*-[-\s|:+]*")
_MARKDOWN_CELL = re.compile(r"((?:\\.|[^\\|])*)\|")
_MARKDOWN_EMPHASIS = re.compile(
    r"(?<![\\\w])(\*{1,3}|_{1,3}|`)(?=\S)(.{1,500}?)(?<![\\\s])\1(?!\w)"
)
_MARKDOWN_TAG = re.compile(r"(?<!\\)\*\*|</?(b|i|u|em|strong|mark|code)>", re.IGNORECASE)


def _formulas() -> dict[str, str]:
    """Greek letters and signs, which the default fonts hold only for mathematics."""
    found = dict(_SIGNS)
    for start, names in ((0x3B1, _GREEK), (0x391, _CAPITALS)):
        for code, name in enumerate(names.split(), start):
            found[chr(code)] = f"\\{name}" if len(name) > 1 else f"\\mathrm{{{name}}}"
            accented = unicodedata.normalize("NFC", f"{chr(code)}\u0301")
            if len(accented) == 1:
                found[accented] = f"\\acute{{{found[chr(code)]}}}"
    return {char: f"\\ensuremath{{{formula}}}" for char, formula in found.items()}


_ESCAPES = {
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
    **_formulas(),
}
_UNESCAPES = {escaped: char for char, escaped in _ESCAPES.items()} | {"$": ""}
_SPECIAL = re.compile("|".join(map(re.escape, _ESCAPES)))
_ESCAPED = re.compile("|".join(map(re.escape, _UNESCAPES)))
_BEGIN = re.compile(r"\\begin\{(tabular[x*]?|longtable|array)\}(\[\w\])?(\{[^\n&]*\})?")
_LAYOUT = re.compile(r"(?<!\\)%.*|\\(hline|toprule|midrule|bottomrule|endhead)\b")
_GUARDED = re.compile(r"\\ifdefined\\Umathchar\{\}(.)\\else\{\}.*?\\fi\{\}")
_STYLED = re.compile(
    r"\\(?:text(?:bf|it|tt)|mathbf|emph|underline|multicolumn\{[0-9]+\}\{[^{}]*\})\{(.*)\}"
    r"|\{\\(?:bf|bfseries|it) (.*)\}"
)


def escape_latex(text: str) -> str:
    r"""A cell that every LaTeX engine compiles.

    >>> print(escape_latex("\u03b1-pinene, 5%"))
    \ensuremath{\alpha}-pinene, 5\%
    """
    composed = unicodedata.normalize("NFC", text)
    escaped = _SPECIAL.sub(lambda match: _ESCAPES[match[0]], composed)
    return "".join(char if _PLAIN.match(char) else _guarded(char) for char in escaped)


def _guarded(char: str) -> str:
    """XeLaTeX and LuaLaTeX get the character; pdfLaTeX gets its bare letter, or else its code."""
    letters = re.sub("[^A-Za-z0-9]", "", unicodedata.normalize("NFKD", char))
    return f"\\ifdefined\\Umathchar{{}}{char}\\else{{}}{letters or f'[U+{ord(char):04X}]'}\\fi{{}}"


def is_latex(lines: Sequence[str]) -> bool:
    return any(_BEGIN.search(line) for line in lines)


def latex_rows(lines: Sequence[str]) -> NumberedRows:
    """The rows inside tabular environments; a row ends at \\\\, not at the end of a line."""
    inside, pending = False, ""
    for line_number, line in enumerate(lines, start=1):
        text = _LAYOUT.sub("", line)
        if begin := _BEGIN.search(text):
            inside, text = True, text[begin.end() :]
        if inside:
            text, end, _ = text.partition(r"\end{")
            *rows, pending = re.split(r"\\\\(?:\[[^\]]*\])?", f"{pending} {text}")
            if end:
                inside, rows, pending = False, [*rows, pending], ""
            for row in rows:
                yield line_number, [_unescape_latex(cell) for cell in re.split(r"(?<!\\)&", row)]


def _unescape_latex(cell: str) -> str:
    plain = _GUARDED.sub(r"\1", cell.strip())
    for _ in range(3):
        if styled := _STYLED.fullmatch(plain.strip("$") if plain.startswith("$\\") else plain):
            plain = styled[1] or styled[2] or ""
    return _ESCAPED.sub(lambda match: _UNESCAPES[match[0]], plain)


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
