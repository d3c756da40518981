"""Filters such as `d_quadratic >= 90% and alias < 400`. They are parsed, and never run as code.

filter      = conjunction {"or" conjunction}
conjunction = clause {("and" | ",") clause}
clause      = "not" clause | "(" filter ")" | operand comparison operand {comparison operand}
operand     = criterion | number ["%"]
"""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from oofa.catalogue.preference import TIE, Values, criterion_name
from oofa.errors import InputError
from oofa.orders import Bools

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
