"""Choosing arrays by their criteria: ties, sort keys, the Pareto front and filters.

A filter, such as `d_quadratic >= 90% and alias < 400`, is parsed and never run as code:

filter      = conjunction {"or" conjunction}
conjunction = clause {("and" | ",") clause}
clause      = "not" clause | "(" filter ")" | operand comparison operand {comparison operand}
operand     = criterion | number ["%"]
"""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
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


_Test = Callable[[Values], Bools]

_NUMBER = r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?%?"
_WORD = r"[A-Za-z_][\w-]*"
_TOKEN = re.compile(rf"{_NUMBER}|{_WORD}|[<>=!]=|&&|\|\||\S")
_SYNONYMS = {
    "=": "==", "≤": "<=", "≥": ">=", "≠": "!=", ",": "and", "&": "and", "&&": "and",
    "|": "or", "||": "or",
}  # fmt: skip
_COMPARISONS: dict[str, Callable[[Any], Bools]] = {
    "<": lambda excess: excess < -TIE,
    "<=": lambda excess: excess <= TIE,
    ">": lambda excess: excess > TIE,
    ">=": lambda excess: excess >= -TIE,
    "==": lambda excess: abs(excess) <= TIE,
    "!=": lambda excess: abs(excess) > TIE,
}
_DEEPEST = 50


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


@dataclass(frozen=True)
class Filter:
    """`test` marks the arrays that pass, given the values of the criteria in `names`."""

    names: tuple[str, ...]
    test: _Test


def parse_filter(text: str, known: Iterable[str]) -> Filter:
    """The filter that `text` spells, over the criteria in `known`.

    >>> parse_filter("50% < d <= 0.9", ["d"]).test({"d": np.array([0.5, 0.9, 1.0])}).tolist()
    [False, True, False]
    """
    parser = _Parser(text, list(known))
    test = parser.whole()
    return Filter(tuple(dict.fromkeys(parser.names)), test)


class _Parser:
    def __init__(self, text: str, known: list[str]) -> None:
        self.names: list[str] = []
        self._text, self._known = text, known
        self._tokens = list(_TOKEN.finditer(text))
        self._next = 0

    def whole(self) -> _Test:
        test = self._disjunction(0)
        if self._peek():
            raise self._expected("'and', 'or' or the end")
        return test

    def _disjunction(self, depth: int) -> _Test:
        parts = [self._conjunction(depth)]
        while self._accept("or"):
            parts.append(self._conjunction(depth))
        return lambda values: np.logical_or.reduce([part(values) for part in parts])

    def _conjunction(self, depth: int) -> _Test:
        parts = [self._clause(depth)]
        while self._accept("and"):
            parts.append(self._clause(depth))
        return _all_of(parts)

    def _clause(self, depth: int) -> _Test:
        if depth > _DEEPEST:
            raise InputError(f"A filter can nest at most {_DEEPEST} deep.")
        if self._accept("not"):
            negated = self._clause(depth + 1)
            return lambda values: ~negated(values)
        if not self._accept("("):
            return self._chain()
        test = self._disjunction(depth + 1)
        if not self._accept(")"):
            raise self._expected("')'")
        return test

    def _chain(self) -> _Test:
        left, links = self._operand(), []
        while (sign := self._peek()) in _COMPARISONS:
            self._next += 1
            right = self._operand()
            if isinstance(left, float) and isinstance(right, float):
                self._next -= 1
                raise self._expected("a criterion")
            links.append(_comparison(left, sign, right))
            left = right
        if not links:
            raise self._expected(f"one of {' '.join(_COMPARISONS)}")
        return _all_of(links)

    def _operand(self) -> str | float:
        token = self._peek()
        if re.fullmatch(_NUMBER, token):
            self._next += 1
            return float(token.rstrip("%")) / (100 if token.endswith("%") else 1)
        if not re.fullmatch(_WORD, token) or token in ("and", "or", "not"):
            raise self._expected("a criterion or a number")
        self.names.append(criterion_name(token, self._known))
        self._next += 1
        return self.names[-1]

    def _peek(self) -> str:
        token = self._tokens[self._next][0].lower() if self._next < len(self._tokens) else ""
        return _SYNONYMS.get(token, token)

    def _accept(self, token: str) -> bool:
        found = self._peek() == token
        self._next += found
        return found

    def _expected(self, wanted: str) -> InputError:
        place = "at its end"
        if self._peek():
            token = self._tokens[self._next]
            place = f"at character {token.start() + 1}, not '{token[0]}'"
        return InputError(
            f"Cannot read the filter '{self._text}': expected {wanted} {place}."
            ' A filter looks like "d_quadratic >= 0.9 and alias < 400", in quotes.'
        )


def _all_of(parts: list[_Test]) -> _Test:
    return lambda values: np.logical_and.reduce([part(values) for part in parts])


def _comparison(left: str | float, sign: str, right: str | float) -> _Test:
    def test(values: Values) -> Bools:
        one, other = (values[side] if isinstance(side, str) else side for side in (left, right))
        return _COMPARISONS[sign](np.subtract(one, other, dtype=np.float64))

    return test
