"""Ordinary process factors, such as temperature, that are varied along with the order."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from math import prod

import numpy as np

from oofa.errors import InputError, unknown_name
from oofa.io.cells import fold, natural_order, number, text_of
from oofa.orders import Floats, Ints
from oofa.validation import is_missing_label, text_list

_MAX_LEVELS = 50

Factors = Mapping[str, Sequence[object]] | Iterable[str]


@dataclass(frozen=True)
class Factor:
    """A factor whose levels are categories: k of them cost k - 1 parameters."""

    name: str
    levels: tuple[str, ...]

    @classmethod
    def of(cls, name: str, values: Iterable[object]) -> "Factor":
        """The factor of a column: its levels in natural order, each as it is first spelt.

        >>> Factor.of("dose", [20, "none", 5, 20.0, None, "None"]).levels
        ('5', '20', 'none')
        """
        spelt: dict[str, str] = {}
        for value in values:
            if not is_missing_label(value):
                spelt.setdefault(level_key(value), text_of(value).strip())
        return cls(name, tuple(sorted(spelt.values(), key=natural_order)))

    def has(self, level: object) -> bool:
        return level_key(level) in map(level_key, self.levels)

    @property
    def contrasts(self) -> Floats:
        """(k, k - 1): the coded columns of each level."""
        return contrasts(len(self.levels))

    def index(self, level: object, place: str) -> int:
        """Which level this is, whatever its case or a number's spelling. Errors name `place`."""
        known = [level_key(name) for name in self.levels]
        if level_key(level) not in known:
            raise InputError(
                f"{place}: {unknown_name(f'level of {self.name}', str(level), self.levels)}"
            )
        return known.index(level_key(level))


def contrasts(levels: int) -> Floats:
    """Helmert contrasts, scaled to be uncorrelated with mean 0 and mean square 1.

    >>> contrasts(2).tolist()
    [[-1.0], [1.0]]
    """
    level, column = np.ogrid[:levels, 1:levels]
    helmert = np.where(level == column, column, 0) - (level < column).astype(np.float64)
    return np.asarray(helmert / np.sqrt((helmert**2).mean(axis=0)))


def parse_factors(factors: Factors | None, taken: Iterable[str] = ()) -> tuple[Factor, ...]:
    """Factors from texts like "temp=low,high", or from a mapping of names to levels.

    A factor may not have one of the names in `taken`, such as those of the components.

    >>> parse_factors(["temp=low,high"]) == parse_factors({"temp": ["low", "high"]})
    True
    """
    if isinstance(factors, Mapping):
        parsed = [_factor(name, levels) for name, levels in factors.items()]
    else:
        parsed = list(map(_from_text, text_list("A factor, such as 'temp=low,high',", factors)))
    used = {name.casefold() for name in taken}
    for factor in parsed:
        if factor.name.casefold() in used:
            raise InputError(f"The factor '{factor.name}' needs a name that is not already in use.")
        used.add(factor.name.casefold())
    return tuple(parsed)


def all_settings(factors: Sequence[Factor]) -> Ints:
    """A row for each combination of levels, counted from 0; the last factor varies fastest."""
    sizes = [len(factor.levels) for factor in factors]
    return np.indices(sizes).reshape(len(sizes), prod(sizes)).T


def main_effects(factors: Sequence[Factor], settings: Ints) -> Floats:
    """The contrasts of every factor, side by side, for rows of levels counted from 0."""
    columns = [factor.contrasts[settings[:, index]] for index, factor in enumerate(factors)]
    return np.hstack([np.empty((len(settings), 0)), *columns])


def level_names(factors: Sequence[Factor], settings: Ints) -> dict[str, tuple[str, ...]]:
    """For each factor, its level in each row of `settings`, as the user spelt it."""
    return {
        factor.name: tuple(factor.levels[level] for level in settings[:, index])
        for index, factor in enumerate(factors)
    }


def _from_text(text: str) -> Factor:
    name, equals, levels = text.partition("=")
    if not equals:
        raise InputError(f"Cannot read the factor '{text}'. Write it like 'temp=low,high'.")
    return _factor(name, levels)


def _factor(name: str, given: Sequence[object]) -> Factor:
    name = str(name).strip()
    levels = tuple(
        str(level).strip() for level in (given.split(",") if isinstance(given, str) else given)
    )
    if not name:
        raise InputError(f"The factor with levels {', '.join(levels)} has no name.")
    if not 2 <= len(levels) <= _MAX_LEVELS or not all(levels):
        raise InputError(
            f"The factor '{name}' needs 2 to {_MAX_LEVELS} levels, none of them empty,"
            f" like '{name}=low,high'."
        )
    keys = [level_key(level) for level in levels]
    for level in levels:
        if keys.count(level_key(level)) > 1:
            raise InputError(f"The factor '{name}' lists the level '{level}' twice.")
    return Factor(name, levels)


def level_key(level: object) -> str:
    """One spelling for all the ways to write a level: in any case, and 20, 20.0 or 20,0."""
    text = fold(str(level))
    value = number(text)
    return text if value is None else text_of(value + 0.0)


def block_numbers(labels: Iterable[object]) -> list[int]:
    """Each run's block, numbered from 0 as the labels first appear."""
    numbers: dict[str, int] = {}
    return [numbers.setdefault(level_key(label), len(numbers)) for label in labels]
