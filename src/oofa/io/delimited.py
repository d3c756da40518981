"""Splitting text into cells, after working out what separates them."""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice, pairwise
from typing import Any

from oofa.errors import InputError
from oofa.io import markup
from oofa.io.cells import name_rows, number, unguard_formula
from oofa.io.documents import Frame
from oofa.io.grid import (
    MAX_CELLS,
    MAX_COLUMNS,
    MAX_ROWS,
    MAX_RUNS,
    SAMPLE,
    Grid,
    NumberedRows,
    check_size,
    make_grid,
    too_large,
)
from oofa.io.headings import RESTRICTIONS

_MAX_LINE = 250 * MAX_COLUMNS
_GLIMPSE = 30
_SEPARATORS = "\t;,| "
_RECORD_HEADING = re.compile(rf'([\t;,])"?{RESTRICTIONS}"?(\1|$)')
_QUOTED = re.compile(r'"[^"]*"')
_R_INDEX = re.compile(r"\[(,[0-9]+|[0-9]+,)\]")
_RULE = re.compile(r"\s*[-=]{2,}(\s+[-=]+)+\s*")
_COMMENT = re.compile(r"#+ (?![ ,;])")
_TUPLE = re.compile(r"(?<![^\s,;|])c?[(\[][^()\[\], ]+[, ][^()\[\]]+[)\]](?![^\s,;|])")
_ENTRY = re.compile(r"""\s*["']?([^:"]{1,999}?)["']?: +([-+.0-9eE]+),?\s*""")  # order: score
_READ_TABLE = re.compile(r"""read\.\w+\([^"'\n]*text ?= ?(["'])(.*?)\1""", re.DOTALL)
_SERIES_END = re.compile(r"(?i)(?:Name: (.+), )?dtype: \w+")
_DECORATION = re.compile(r"\s*((```|~~~)\w*|\[\[[0-9]+\]\])\s*")  # A fence, or R's [[1]].
_ITEM = re.compile(r"\s*(\$[\w.`]|\[\[[0-9]+\]\]|attr\()")
# After any prompt comes a name, or an unnamed item that is no vector: vectors are then the runs.
_PRINTED_LIST = re.compile(r"(?:[\s#`]*>.*|```.*)?[\s#>]*(\$[\w.`]|\[\[1\]\][\s#>]*+(?!\[1\]))")
_ARROW = re.compile(r" ?(->|[>=\u2192]) ?")


def text_grid(source: str, text: str) -> Grid:
    """The cells of delimited text, or of a Markdown or LaTeX table."""
    start = text.find("read.", 0, 2000)
    if start >= 0 and (quoted := _READ_TABLE.match(text, start)):
        text = "\n" * text.count("\n", 0, quoted.start(2)) + quoted[2]
    lines = ["" if _DECORATION.fullmatch(line) else line for line in _lines(source, text)]
    sample = list(islice(filter(str.strip, lines), SAMPLE))
    if markup.is_latex(sample):
        return make_grid(source, markup.latex_rows(lines))
    if markup.is_markdown(sample):
        return make_grid(source, markup.markdown_rows(lines))
    if any(_RULE.fullmatch(line) for line in sample):
        return make_grid(source, _ruled_rows(lines), " ")
    if sample and all(map(_ENTRY.fullmatch, sample)):
        entries = ((at, _ENTRY.fullmatch(line), line) for at, line in enumerate(lines, start=1))
        return make_grid(source, ((at, e.groups() if e else [line]) for at, e, line in entries))
    declared = re.fullmatch(r'"?sep=(.)"?[,;\t]*', sample[0], re.IGNORECASE) if sample else None
    if declared:
        lines[lines.index(sample[0])] = ""
    if all(re.fullmatch(r"\s*[\[(]+[^\[\]()]*[\])]+,?\s*", line) for line in sample):
        lines = [line.strip("[](), ") for line in lines]  # Rows as Python or NumPy prints them.
    elif 2 * sum('"' not in line and bool(_TUPLE.search(line)) for line in sample) > len(sample):
        lines = [line if '"' in line else _TUPLE.sub(r'"\g<0>"', line) for line in lines]
    kept = _without_comments(lines)
    separator = declared[1] if declared else _separator(kept)
    rows = _spaced_rows(kept) if separator == " " else _csv_rows(source, kept, separator)
    grid = make_grid(source, rows, separator)
    start = grid.lines[0] if grid.lines else len(lines)
    comments = [at + 1 for at in range(start, len(lines)) if lines[at] and not kept[at]]
    note = f"Skipped the comment in {name_rows(comments)} of {source}."
    return replace(grid, notes=(note,) if comments else ())


def printed_list(source: str, text: str) -> dict[str, Any] | None:
    """The tables and vectors of a list as R prints it; None for other text."""
    if not _PRINTED_LIST.match(text):
        return None
    lines = _lines(source, text)
    starts = [at for at, line in enumerate(lines) if _ITEM.match(line)]
    items: dict[str, Any] = {}
    for start, end in pairwise([*starts, len(lines)]):
        rows = text_grid(source, "\n".join(lines[start + 1 : end])).rows
        path = lines[start].strip(" $[]").replace("`", "").split("$")
        name = "/".join(path) if path[-1] in items else path[-1]
        if rows and rows[0][0] == "[1]":
            items[name] = [cell for row in rows if row[0][0] == "[" for cell in row[1:]]
        elif len(rows) > 1:  # A row's name has no heading.
            items[name] = Frame([""] * (len(rows[1]) - len(rows[0])) + [*rows[0]], rows[1:])
    return {name: item for name, item in items.items() if not name.startswith("attr(")} or None


def _lines(source: str, text: str) -> list[str]:
    unified = text.rstrip("\x1a").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if unified.count("\n") > 20 * MAX_ROWS:  # Spreadsheets may save a million empty rows.
        raise too_large(source, MAX_RUNS, "rows")
    lines = unified.split("\n")
    filled = [line for line in lines if line.strip(_SEPARATORS)]
    check_size(source, len(filled), 0, 0)
    if max(map(len, lines)) > _MAX_LINE:
        raise too_large(source, _MAX_LINE, "characters in a line")
    if len(unified) > MAX_CELLS and len(filled) > _GLIMPSE:  # The first rows show the width.
        first = text_grid(source, "\n".join(filled[:_GLIMPSE])).rows
        check_size(source, 0, 0, len(filled) * max(map(len, first), default=0))
    if all(line.startswith(("##", "#>", "```")) for line in filled):  # Output as knitr shows it.
        lines = [re.sub("^#[#>]", "", line) for line in lines]
    return lines


def _without_comments(lines: list[str]) -> list[str]:
    """Blank the lines that start with "# ", but for a header as `numpy.savetxt` writes it."""
    kept = ["" if _COMMENT.match(line) else line for line in lines]
    first = next((index for index, line in enumerate(kept) if line.strip()), 0)
    if first and _COMMENT.match(above := lines[first - 1]):
        words, below = (re.split(r"[\s,;]+", line.strip("# ")) for line in (above, kept[first]))
        numeric = [any(number(word) is not None for word in row) for row in (words, below)]
        if len(words) == len(below) and numeric == [False, True]:
            kept[first - 1] = above.lstrip("# ")
    return kept


def _separator(lines: Sequence[str]) -> str:
    """The first separator found in most lines, unless the header shows it to be part of a cell."""
    sample = list(islice((line for line in lines if line.strip(_SEPARATORS)), SAMPLE))
    if recorded := next(filter(None, map(_RECORD_HEADING.search, sample)), None):
        return recorded[1]  # The cells of that column hold any of the other separators.
    bare = [re.sub(" +", " ", _R_INDEX.sub("x", _QUOTED.sub("x", s)).strip(" ")) for s in sample]
    body = bare[len(bare) // 2 :]
    found = [mark for mark in _SEPARATORS if 2 * sum(mark in line for line in body) > len(body)]
    for index, mark in enumerate(found):
        if not any(_heads_table(bare, later, mark) for later in found[index + 1 :]):
            return mark
    return "," if not body or any("," in line for line in body) else " "


def _heads_table(lines: Sequence[str], mark: str, rival: str) -> bool:
    """Whether the line above those that hold `rival` is split by `mark` just as they are."""
    start = len(lines) // 2
    usual = Counter(line.count(mark) for line in lines[start:]).most_common(1)[0][0]
    while start >= 0 and rival in lines[start]:
        start -= 1
    if start < 0 or lines[start].count(mark) != usual or f"{rival} " in lines[-1]:
        return False
    if mark == " ":  # Spaces are common inside cells, so the rival must be a decimal comma.
        return rival == "," and not re.search(r"(?<![0-9]),|,(?![0-9])", lines[start + 1])
    return not (mark == "," and usual == 1 and re.search(r"[0-9],[0-9]", lines[-1]))


def _csv_rows(source: str, lines: Sequence[str], separator: str) -> NumberedRows:
    ended = (f"{line}\n" for line in lines)
    reader = csv.reader(ended, delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for row in reader:
            if any(
                "\n" in cell and _swallows_rows(cell, lines[line - 1], separator) for cell in row
            ):
                raise InputError(f"{source}, row {line}: a quotation mark is not closed.")
            yield line, [unguard_formula(cell.strip()) for cell in row]
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{source}, row {line}: {error}. Is a quotation mark open?") from error


def _swallows_rows(cell: str, first_line: str, separator: str) -> bool:
    """Whether a cell of several lines holds what looks like a further row of the table."""
    least = max(first_line.count(separator), 2)
    return any(line.count(separator) >= least for line in cell.split("\n")[1:])


def _ruled_rows(lines: Sequence[str]) -> NumberedRows:
    """A table as `oofa` prints it, whose cells may hold single spaces."""
    rule = next(index for index, line in enumerate(lines) if _RULE.fullmatch(line))
    gap = r"\s{2,}" if "  " in lines[rule].strip() else r"\s+"
    for index, line in enumerate(lines):
        if not _RULE.fullmatch(line):
            yield index + 1, re.split(gap, line.strip())


def _spaced_rows(lines: Sequence[str]) -> NumberedRows:
    """The last line of a printed Series holds its heading."""
    ends = {at: end for at, line in enumerate(lines, 1) if (end := _SERIES_END.fullmatch(line))}
    yield from ((0, ["", end[1]]) for end in ends.values() if end[1])
    for line_number, line in enumerate(lines, start=1):
        if line_number in ends:
            continue
        text = re.sub(r"(?i)\b(step) ([0-9])", r"\1\2", " ".join(line.split()))
        arrows = ">" in text or "\u2192" in text
        text = _ARROW.sub(r"\1", text) if arrows else text
        cells = [quoted or bare for quoted, bare in re.findall(r'"([^"]*)"|(\S+)', text)]
        only_an_order = arrows and all(number(cell) is None for cell in cells)
        yield line_number, [" ".join(cells)] if only_an_order else cells
