"""What each finished unit of a search counted, and how long it took."""

from array import array
from collections.abc import Mapping
from dataclasses import fields
from typing import Any

import numpy as np

from oofa.enumerate.job import Tally
from oofa.orders import Floats, Ints

_FIELDS = len(fields(Tally))


class Ledger:
    """A row for each unit: its number, its CPU milliseconds and its tally at each level."""

    def __init__(self, levels: range) -> None:
        self.levels = levels
        self._width = 2 + _FIELDS * len(levels)
        self._numbers = array("q")
        self._starts: dict[int, int] = {}

    def __len__(self) -> int:
        return len(self._starts)

    def __contains__(self, unit: int) -> bool:
        return unit in self._starts

    def add(self, unit: int, seconds: float, tallies: Mapping[int, Tally]) -> None:
        self._append([unit, round(1000 * seconds), *self._flat(tallies)])

    def absorb(self, other: "Ledger") -> None:
        for row in other._table():
            self._append(row.tolist())

    def tallies(self, unit: int) -> dict[int, Tally]:
        start = self._starts[unit] + 2
        return {
            level: Tally(*self._numbers[start + _FIELDS * index : start + _FIELDS * (index + 1)])
            for index, level in enumerate(self.levels)
        }

    def differences(self, unit: int, tallies: Mapping[int, Tally]) -> list[int]:
        """The levels at which `tallies` are not those recorded for `unit`."""
        recorded = self.tallies(unit)
        return [level for level in self.levels if recorded[level] != tallies.get(level, Tally())]

    def units(self) -> list[int]:
        return sorted(self._starts)

    def seconds(self) -> Floats:
        return self._column(1) / 1000

    def counts(self, level: int, name: str) -> Ints:
        """One field of `Tally`, for each unit."""
        return self._column(self._first_column(level) + list(vars(Tally())).index(name))

    def total(self, level: int) -> Tally:
        """Summed as Python integers, since a total can pass 64 bits."""
        return Tally(*(sum(self.counts(level, name).tolist()) for name in vars(Tally())))

    def to_columns(self) -> dict[str, Any]:
        table = self._table()
        table = table[np.argsort(table[:, 0])]
        starts = {level: self._first_column(level) for level in self.levels}
        tallies = {f"tallies-{m}": table[:, at : at + _FIELDS] for m, at in starts.items()}
        return {"unit": table[:, 0], "milliseconds": table[:, 1], **tallies}

    def add_columns(self, columns: Mapping[str, Any]) -> None:
        names = ["unit", "milliseconds", *(f"tallies-{level}" for level in self.levels)]
        for row in np.column_stack([columns[name] for name in names]):
            self._append(row.tolist())

    def _append(self, row: list[int]) -> None:
        if len(row) != self._width or row[0] in self._starts:
            raise ValueError(f"unit {row[0]} is malformed, or is recorded twice")
        self._starts[row[0]] = len(self._numbers)
        self._numbers.extend(row)

    def _flat(self, tallies: Mapping[int, Tally]) -> list[int]:
        return [n for level in self.levels for n in vars(tallies.get(level, Tally())).values()]

    def _first_column(self, level: int) -> int:
        return 2 + _FIELDS * self.levels.index(level)

    def _column(self, index: int) -> Ints:
        return np.array(self._numbers[index :: self._width], np.int64)

    def _table(self) -> Ints:
        return np.array(self._numbers, np.int64).reshape(-1, self._width)
