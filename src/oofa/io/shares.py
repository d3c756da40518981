"""Which columns hold the shares of a mixture."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from oofa.errors import InputError
from oofa.io import cells, headings
from oofa.io.candidates import propose
from oofa.io.cells import listing
from oofa.io.stray_rows import likely_runs
from oofa.io.text_table import TextTable
from oofa.orders import Floats
from oofa.vocabulary import option

_SHARE_WORD = r"(?:share|proportion|fraction|percent(?:age)?|pct|%)"
_SHARE_HEADINGS = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        rf"{_SHARE_WORD}[ ._]of[ ._](.+)",
        rf"{_SHARE_WORD}[ ._]+(.+)",
        rf"(.+?)[ ._]*[ ._(\[]{_SHARE_WORD}[)\]]?",
        r"(.+?)%",
        r"x[ ._]?([0-9]{1,2})",
    )
]
_MOST_COLUMNS, _MOST_ROWS = 60, 0.7
_WORST_MISS, _ROUNDING = 0.045, 0.002


def share_columns(
    table: TextTable, shares: str | Sequence[str] | None, excluded: Sequence[int] = ()
) -> list[int]:
    """The columns that a user lists as `shares`, or else those that are found to hold shares."""
    if shares is None:
        return _detected(table, [c for c in range(len(table.header)) if c not in excluded])
    return table.listed(shares, excluded)


def is_mixture(table: TextTable) -> bool:
    """Whether the runs come with shares that sum to the whole, and that differ between runs.

    Indicator columns sum to 1, and the components 10, 20, 30 and 40 to 100, but are no shares.
    """
    sample = likely_runs(table)
    try:
        columns = share_columns(sample, None)
    except InputError:
        return False
    shares = np.column_stack([_rough_numbers(sample, column) for column in columns])
    if _miss(shares.sum(axis=1)) > _WORST_MISS or (shares > 0).sum(axis=1).max() < 2:
        return False
    is_announced = all(component_of(table.header[column]) for column in columns)
    is_one_blend = not np.ptp(np.sort(shares), axis=0).any()
    is_varied = bool(np.ptp(shares, axis=0).any()) and (is_announced or not is_one_blend)
    others = [column for column in range(len(table.header)) if column not in columns]
    return is_varied and any(each.headed or each.size > 1 for each in propose(table, others))


def _detected(table: TextTable, free: Sequence[int]) -> list[int]:
    """Headings decide, unless other columns fit the whole better: "yield %" is no share."""
    said = [c for c in free if cells.fold(table.header[c]).startswith("share of ")]
    if len(said) > 1:
        return said
    numeric = [c for c in free if table.is_numeric(c) and not headings.is_familiar(table.header[c])]
    values = {c: _rough_numbers(table, c) for c in numeric[:_MOST_COLUMNS]}
    headed = tuple(c for c in values if component_of(table.header[c]))
    usable = tuple(c for c in values if values[c].any() and np.mean(values[c] >= 0) > _MOST_ROWS)
    misses = {headed: _miss(np.sum([values[c] for c in headed], axis=0))} if len(headed) > 1 else {}
    for start in range(len(usable) - 1):
        totals = np.cumsum([values[c] for c in usable[start:]], axis=0)[1:]
        misses |= {usable[start:stop]: miss for stop, miss in enumerate(_miss(totals), start + 2)}
    least = min(misses.values(), default=np.inf)
    best = [each for each, miss in misses.items() if miss <= min(least + 1e-9, _WORST_MISS)]
    if len(headed) > 1 and (not best or misses[headed] <= least + _ROUNDING):
        return list(headed)
    advice = f"Choose the columns of shares with {option('shares')}."
    if len(best) > 1:
        example = option("shares", [table.title(column) for column in best[0]])
        advice = f"Choose the columns of shares, such as with {example}."
        sets = " or ".join(listing([table.title(c) for c in each]) for each in best[:4])
        raise InputError(f"{table.source}: the shares could be in {sets}. {advice}")
    if not best:
        raise InputError(f"{table.source}: no columns sum to 1 or to 100 in each row. {advice}")
    return list(best[0])


def _rough_numbers(table: TextTable, column: int) -> Floats:
    """Good enough to find the columns; reading them names any cell that is wrong."""
    return np.array([cells.number(text.rstrip("% ")) or 0.0 for text in table.texts(column)])


def _miss(totals: Floats) -> Any:
    """How far the rows are from the whole, on average. A few faulty rows count for little."""
    return np.minimum(*(abs(totals / whole - 1).clip(max=0.1).mean(axis=-1) for whole in (1, 100)))


def component_of(heading: str) -> str | None:
    """The component whose share a heading announces."""
    matches = (pattern.fullmatch(heading) for pattern in _SHARE_HEADINGS)
    return next((match[1] for match in matches if match), None)
