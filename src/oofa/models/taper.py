"""Tapers: the weight c_h of a pair whose components are added h steps apart."""

import re
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from typing import Any, Literal

from oofa.errors import InputError

_NUMBER = re.compile(r"[+-]?(\d{1,20}/0*[1-9]\d{0,19}|(\d{1,20}\.?\d{0,20}|\.\d{1,20})(e-?\d\d?)?)")
_POWER = re.compile(r"\(?([^()]+)\)?(?:\^|\*\*)\(h-1\)")
_SPELLINGS = {"harmonic": "1/h", "geometric": "1/2", "plain": "1", "linear": "m-h"}


@dataclass(frozen=True)
class Taper:
    """Known weights 1 = c_1 >= .. >= c_(m-1) >= 0 (Peng, Mukerjee & Lin 2019)."""

    kind: Literal["harmonic", "geometric", "linear", "listed"]
    values: tuple[Any, ...] = ()  # the ratio of a geometric taper, or the listed weights

    def weight(self, distance: Any, components: Any) -> Any:
        """c_h, exactly. The arguments are integers or sympy expressions."""
        if self.kind == "harmonic":
            return Fraction(1) / distance
        if self.kind == "geometric":
            return self.values[0] ** (distance - 1)
        if self.kind == "linear":
            return Fraction(1) * (components - distance) / (components - 1)
        if len(self.values) != components - 1:
            raise InputError(
                f"The taper '{self}' lists {len(self.values)} weights, but {components} components"
                f" need {components - 1}: one for each distance from 1 to {components - 1}."
            )
        return self.values[distance - 1]

    def weights(self, components: int) -> list[Fraction]:
        """c_1, .., c_(m-1).

        >>> [str(weight) for weight in parse_taper("0.5").weights(4)]
        ['1', '1/2', '1/4']
        """
        return [self.weight(distance, components) for distance in range(1, components)]

    def __str__(self) -> str:
        """Text that `parse_taper` reads back."""
        if self.kind == "geometric":
            return "1" if self.values[0] == 1 else f"({self.values[0]})^(h-1)"
        if self.kind == "listed":
            return ",".join(map(str, self.values))
        return "1/h" if self.kind == "harmonic" else "m-h"


PLAIN = Taper("geometric", (Fraction(1),))
HARMONIC = Taper("harmonic")


def parse_taper(text: str) -> Taper:
    """Read "1/h", "m-h", a ratio r ("0.5", "1/2", "(1/2)^(h-1)") or a list "1,0.5,0.2"."""
    spelt = re.sub(r"\s*([,/^()*-])\s*", r"\1", str(text).strip().lower())
    spelt = _SPELLINGS.get(spelt, spelt)
    if spelt in ("1/h", "m-h"):
        return HARMONIC if spelt == "1/h" else Taper("linear")
    power = _POWER.fullmatch(spelt)
    items = [power[1]] if power else spelt.split(",")
    if not all(_NUMBER.fullmatch(item) for item in items):
        raise InputError(
            f"Cannot read the taper '{text}'. Give 1/h, a ratio r such as 0.5 for r^(h-1),"
            " or the weights for each distance, such as 1,0.5,0.2."
        )
    values = tuple(Fraction(item) for item in items)
    if len(values) == 1:
        if not 0 <= values[0] <= 1:
            raise InputError(f"The ratio of a taper lies between 0 and 1; '{text}' does not.")
        return Taper("geometric", values)
    if values[0] != 1 or values[-1] < 0 or any(a < b for a, b in pairwise(values)):
        raise InputError(
            f"The weights of a taper start at 1, never rise and are not negative, unlike '{text}'."
            " Commas separate the weights, so write decimals with a point."
        )
    return Taper("listed", values)
