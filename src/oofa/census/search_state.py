"""How far a search has come: its finished units, their counts and their best arrays.

Threads, shards, clusters and resumed runs all just add finished units to this state.
"""

import json
import re
from array import array
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, fields
from typing import Any

import numpy as np

from oofa.catalogue.cell import CellKey
from oofa.census.old_formats import check_walk, is_walk_one, unpacked_arrays, unpacked_columns
from oofa.census.pool import Packed, Pool, pack, records
from oofa.enumerate.job import Job, Tally, UnitResult
from oofa.errors import AuditError, InputError
from oofa.orders import Bools, Floats, Ints

_NAME = re.compile(r"n(\d+)-m(\d+)-t(\d)(-distinct)?-keep-(?:all|(\d+))(?:-all-from-(\d+))?")
_PACKED_COLUMNS = ("ranks", "automorphisms", "alias")
_FIELDS = len(fields(Tally))


def search_name(job: Job) -> str:
    """The name under which a search is saved. Only searches of one name and one walk add up."""
    keep = "all" if job.keep is None else job.keep
    later = f"-all-from-{job.keep_all_from}" if job.keep_all_from else ""
    return f"{cell_key(job, job.last).name}-keep-{keep}{later}"


def named_job(name: str, walk: int) -> Job:
    """The inverse of `search_name`."""
    match = _NAME.fullmatch(name)
    if match is None:
        raise InputError(f"The search {name} was begun by a newer release. Upgrade oofa.")
    runs, components, strength = map(int, match.group(1, 2, 3))
    keep, all_from = (None if text is None else int(text) for text in match.group(5, 6))
    return Job(runs, components, strength, bool(match[4]), keep, all_from, walk)


def cell_key(job: Job, level: int) -> CellKey:
    return CellKey(job.runs, level, job.strength, job.distinct)


@dataclass(frozen=True)
class FinishedUnit:
    """A unit as it is recorded: its CPU seconds, its tallies and the arrays worth keeping."""

    unit: int
    seconds: float
    tallies: dict[int, Tally]
    arrays: dict[int, Packed]


class SearchState:
    """The units that are `done`, and for each number of components (a *level*) their total
    `tallies` and the `pools` of arrays kept. `ledger` has each unit's own tallies, but lacks the
    units that release 0.1 put in a catalogue."""

    def __init__(self, job: Job, units: int) -> None:
        self.job = job
        self.levels = range(5, job.last + 1)
        self.done: Bools = np.zeros(units, np.bool_)
        self.tallies = dict.fromkeys(self.levels, Tally())
        self.ledger = Ledger(self.levels)
        self.pools = {level: Pool(job.runs, level, job.keep_at(level)) for level in self.levels}
        self.bounds: dict[int, int] = {}

    @property
    def finished(self) -> bool:
        return bool(self.done.all())

    def trimmed(self, result: UnitResult, seconds: float) -> FinishedUnit:
        """`result` without the arrays whose alias trace is now too large to be among the best."""
        kept = {m: a.take(a.alias <= self.pools[m].bound) for m, a in result.arrays.items()}
        arrays = {level: pack(stack) for level, stack in kept.items() if len(stack)}
        return FinishedUnit(result.unit, seconds, result.tallies, arrays)

    def add(self, unit: FinishedUnit) -> None:
        """Take in a finished unit, unless it is already counted."""
        if not self.done[unit.unit]:
            self.done[unit.unit] = True
            self.ledger.add(unit.unit, unit.seconds, unit.tallies)
            self._take(unit.tallies, unit.arrays)
        elif unit.unit in self.ledger and self.ledger.differences(unit.unit, unit.tallies):
            raise AuditError(
                f"Unit {unit.unit} of {search_name(self.job)} is recorded twice, with different"
                " counts. One of the records is wrong, so the search cannot be trusted."
            )

    def absorb(self, other: "SearchState") -> None:
        """Take in a state of the same search and walk that shares no unit with this one."""
        self.done |= other.done
        self.ledger.absorb(other.ledger)
        self._take(other.tallies, {level: pool.packed for level, pool in other.pools.items()})

    def _take(self, tallies: Mapping[int, Tally], arrays: Mapping[int, Packed]) -> None:
        for level, tally in tallies.items():
            self.tallies[level] += tally
        for level, packed in arrays.items():
            self.pools[level].add(packed)
            self.bounds[level] = self.pools[level].bound

    def to_columns(self) -> dict[str, Any]:
        """A finished search leaves out its arrays, which its cells hold."""
        settings = asdict(self.job)
        facts = {"walk": settings.pop("walk"), "job": settings, "units": len(self.done)}
        if self.job.keep_all_from is None:
            del settings["keep_all_from"]
        facts["tallies"] = {level: asdict(tally) for level, tally in self.tallies.items()}
        columns = {"facts": np.array([json.dumps(facts).encode()]), "done": np.packbits(self.done)}
        return columns | self.ledger.to_columns() | ({} if self.finished else self._pool_columns())

    def _pool_columns(self) -> dict[str, Any]:
        columns: dict[str, Any] = {}
        for level, pool in self.pools.items():
            packed = {name: pool.packed[name] for name in _PACKED_COLUMNS}
            parts = unpacked_columns(pool) if is_walk_one(self.job) else packed
            columns |= {f"{name}-{level}": column for name, column in parts.items()}
        return columns

    @classmethod
    def from_columns(cls, columns: Mapping[str, Any], source: object) -> "SearchState":
        try:
            facts = json.loads(columns["facts"][0])
            check_walk(facts["walk"], source)
            state = cls(Job(**facts["job"] | {"walk": facts["walk"]}), facts["units"])
            state.done[:] = np.unpackbits(columns["done"], count=facts["units"])
            tallies = {int(level): Tally(**tally) for level, tally in facts["tallies"].items()}
            state._take(tallies, _packed_arrays(columns) | unpacked_arrays(columns))
            if "unit" in columns:
                state.ledger.add_columns(columns)
            if not state.done[state.ledger.units()].all():
                raise ValueError("a unit has tallies but is not done")
        except InputError:
            raise
        except (KeyError, ValueError, TypeError, IndexError) as error:
            raise InputError(f"{source} is damaged: a saved search cannot be read.") from error
        return state


def _packed_arrays(columns: Mapping[str, Any]) -> dict[int, Packed]:
    levels = (int(name.removeprefix("ranks-")) for name in columns if name.startswith("ranks-"))
    return {
        m: records(columns[f"ranks-{m}"], columns[f"automorphisms-{m}"], columns[f"alias-{m}"], m)
        for m in levels
    }


def saved_searches(states: Iterable[SearchState]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The `searches` and `tallies` of a catalogue. A search that ends moves to the second."""
    searches, tallies = dict[str, Any](), dict[str, Any]()
    for state in states:
        name = search_name(state.job)
        searches[name] = None
        (tallies if state.finished else searches)[name] = state.to_columns()
    return searches, tallies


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

    def unit_column(self) -> Ints:
        """The units in the sequence of `seconds` and `counts`."""
        return self._column(0)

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
