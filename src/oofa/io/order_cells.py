"""A whole order in one cell: 31524, 0213, ABFDCE, R1 R2 M2, A>B>C, or A>B=C with a tie."""

import re
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache

from oofa.io.cells import fold, is_missing, key, number
from oofa.io.grid import SAMPLE
from oofa.io.text_table import TextTable

Steps = list[list[str]]
"""For each step, the components added at that moment."""

ARROW = re.compile(r"-+>|=>|[<>\u2192]")
_SEPARATORS = [re.compile(mark) for mark in (r"[,;|]", r"\s+[-/\u2013]\s+", r"\s+", r"[-/\u2013]")]
_RARE_SEPARATORS = [re.compile(mark) for mark in ("(?i),? then ", "_", ":", r"\+", r"\.")]
_CONTROL = re.compile(
    r"\b(controls?|ctrl|base(line)?|blank|un(treated|dosed)|placebo|vehicle|ref(erence)?|standard"
    r"|none|nothing|simultaneous(ly)?|together|at once|pre.?mix(ed)?)(?![^\W\d_])"
)


@lru_cache(maxsize=1 << 12)
def names_control(cell: str) -> bool:
    """Whether a cell holds a usual word for a run that has no order."""
    return bool(_CONTROL.search(fold(cell).replace("_", " ")))


def split_orders(cells: Sequence[str]) -> list[Steps]:
    """The orders in a column. One separator serves them all, so that names may hold the others.

    >>> split_orders(["n-hexane > oil = salt"])
    [[['n-hexane'], ['oil', 'salt']]]
    >>> split_orders(["102", "21"])[1]  # A spreadsheet has dropped the 0 of 021.
    [['0'], ['2'], ['1']]
    """
    texts = ["" if is_missing(cell) else _unbracketed(cell) for cell in cells]
    tight = [re.sub(r"\s*=\s*(?!>)", "=", text) for text in texts]
    separator = _separator(tight)
    if separator is None:
        return [_split(_characters(text)) for text in _with_leading_zeros(tight)]
    return [_split(separator.split(text)) for text in tight]


def _separator(texts: Sequence[str]) -> re.Pattern[str] | None:
    """The first separator that is common, unless another makes clearly more of the cells orders."""
    counts = Counter(text for text in texts if not _is_whole(text))

    def holding(separator: re.Pattern[str]) -> int:
        return sum(count for text, count in counts.items() if separator.search(text, 1))

    def fit(separator: re.Pattern[str]) -> int:
        runs = [tuple(map(key, separator.split(text))) for text in texts[:SAMPLE]]
        usual, count = usual_labels(runs)
        is_enough = len(usual) > 2 and 4 * count > len(runs)
        return count if is_enough or [separator] == first else 0

    common = [each for each in _SEPARATORS if 4 * holding(each) > len(texts)]
    first = [ARROW] if holding(ARROW) else common[:1]
    rivals = [each for each in _RARE_SEPARATORS if 4 * holding(each) > len(texts)]
    for rival in (*rivals, *common):
        if [rival] != first and fit(rival) > 2 * sum(map(fit, first)):
            return rival
    return first[0] if first else None


def order_keys(cells: Sequence[str]) -> list[tuple[str, ...]]:
    """The labels in each cell, from first to last."""
    return [tuple(key(name) for step in run for name in step) for run in split_orders(cells)]


def labels_of(table: TextTable, columns: Sequence[int]) -> list[tuple[str, ...]]:
    """The labels in each row, whether they fill one cell or several."""
    if len(columns) == 1:
        return order_keys(table.texts(columns[0]))
    return [tuple(key(row[column]) for column in columns) for row in table.rows]


def usual_labels(runs: Sequence[tuple[str, ...]]) -> tuple[tuple[str, ...], int]:
    """The commonest set of labels and the runs that hold it; 0 if they hold it in one way only."""
    usual, count = Counter(tuple(sorted(run)) for run in runs).most_common(1)[0]
    is_varied = len({run for run in runs if tuple(sorted(run)) == usual}) > 1
    return usual, count if is_varied and len(set(usual)) == len(usual) else 0


def are_orders(cells: Sequence[str]) -> bool:
    """Whether at least half of the first cells hold the same labels, in various sequences."""
    return bool(cells) and 2 * usual_labels(order_keys(cells[:SAMPLE]))[1] >= len(cells[:SAMPLE])


def characters_of(cell: str) -> str:
    """The letters and digits, sorted: the same in all the cells of a column of orders."""
    return "".join(sorted(filter(str.isalnum, fold(cell))))


def _unbracketed(cell: str) -> str:
    """Without the brackets of a tuple or a list, nor the types that NumPy prints inside one."""
    cell = re.sub(r"np\.\w+\(([^()]*)\)", r"\1", cell) if "np." in cell else cell
    match = re.fullmatch(r"[cC]?[(\[{]([^()]*)[)\]}]", cell)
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
