"""Comparing arrays by their criteria: ties, sorting on several keys, and the Pareto front."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from oofa.criteria.registry import CRITERIA
from oofa.errors import InputError, unknown_name
from oofa.orders import Bools, Ints
from oofa.validation import text_list

Values = Mapping[str, NDArray[Any]]

TIE = 1e-9
"""Values this close are equal: they differ by rounding, which varies between machines."""


def criterion_name(text: str, known: Iterable[str]) -> str:
    """The name in `known` that `text` spells, in either case and with hyphens or underscores."""
    name, names = text.strip().lower().replace("-", "_"), list(known)
    if name not in names:
        raise unknown_name("criterion", text.strip(), names)
    return name


def higher_is_better(name: str) -> bool:
    """Beside the stored criteria there are only `rank` and D-efficiencies."""
    return CRITERIA[name].better == "high" if name in CRITERIA else name != "rank"


@dataclass(frozen=True)
class Preference:
    """A criterion, and whether its high values come first."""

    name: str
    descending: bool

    def levels(self, values: Values) -> Ints:
        """0 for the arrays with the preferred value, 1 for those with the next, and so on.

        >>> Preference("d", True).levels({"d": np.array([0.3, 0.9, 0.1 + 0.2])}).tolist()
        [1, 0, 1]
        """
        costs = values[self.name].astype(np.float64) * (-1 if self.descending else 1)
        sequence = np.argsort(costs)
        ordered = costs[sequence]
        levels = np.zeros(len(costs), np.int64)
        levels[sequence[1:]] = np.cumsum(ordered[1:] > ordered[:-1] + TIE)
        return levels


def parse_preferences(keys: str | Sequence[str], known: Iterable[str]) -> list[Preference]:
    """Keys such as "alias,d_quadratic:asc". A criterion alone means its better values first."""
    names, preferences = list(known), []
    for item in text_list("A criterion", keys):
        for key in item.split(","):
            text, colon, direction = key.partition(":")
            name, way = criterion_name(text, names), direction.strip().lower()
            if colon and way not in ("asc", "desc"):
                raise InputError(f"'{key.strip()}' must end with :asc or :desc, or with neither.")
            preferences.append(Preference(name, way == "desc" if colon else higher_is_better(name)))
    return preferences


def sorted_rows(values: Values, preferences: Sequence[Preference]) -> Ints:
    """Row numbers by the first preference, then the second, .. Ties keep their sequence."""
    return np.lexsort([each.levels(values) for each in reversed(preferences)])


def pareto_front(values: Values, preferences: Sequence[Preference]) -> Bools:
    """The rows that no other row matches on every criterion and beats on one.

    >>> values = {"a": np.array([1, 2, 3, 1]), "b": np.array([5, 4, 4, 5])}
    >>> pareto_front(values, [Preference("a", False), Preference("b", False)]).tolist()
    [True, True, False, True]
    """
    levels = np.array([each.levels(values) for each in preferences], np.int32)
    # A row can be beaten only by one with a smaller total, so the first row left is on the front.
    left = np.argsort(levels.sum(axis=0), kind="stable")
    levels = np.ascontiguousarray(levels[:, left])
    front = np.zeros(len(left), np.bool_)
    while len(left):
        covered = (levels >= levels[:, :1]).all(axis=0)
        front[left[covered][(levels[:, covered] == levels[:, :1]).all(axis=0)]] = True
        left, levels = left[~covered], levels.compress(~covered, axis=1)
    return front
