"""How far a search has come: its finished units, their counts and their best arrays.

Threads, shards, clusters and resumed runs all just add finished units to this state.
"""

import json
import re
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from oofa.canonical.arrays import Arrays
from oofa.catalogue.cell import CellKey
from oofa.census.ledger import Ledger
from oofa.census.packing import Packed, pack, records
from oofa.census.pool import Pool
from oofa.enumerate.job import WALK, Job, Tally, UnitResult
from oofa.errors import AuditError, InputError
from oofa.orders import Bools

_NAME = re.compile(r"n(\d+)-m(\d+)-t(\d)(-distinct)?-keep-(?:all|(\d+))(?:-all-from-(\d+))?")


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


def check_walk(walk: int, source: object) -> None:
    if not 1 <= walk <= WALK:
        raise InputError(f"{source} holds a search begun by a newer release. Upgrade oofa.")


@dataclass(frozen=True)
class FinishedUnit:
    """A unit as it is recorded: its CPU seconds, its tallies and the arrays worth keeping."""

    unit: int
    seconds: float
    tallies: dict[int, Tally]
    arrays: dict[int, Packed]


class SearchState:
    """`tallies` are the totals. `ledger` lacks the units that release 0.1 put in a catalogue."""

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
        """`result` without the arrays that other units have outdone since it began."""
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
        """Under walk 1 the arrays stay unpacked, as release 0.1 expects them."""
        columns: dict[str, Any] = {}
        for level, pool in self.pools.items():
            packed = {name: pool.packed[name] for name in ("ranks", "automorphisms", "alias")}
            parts = vars(pool.contenders(None)) if self.job.walk == 1 else packed
            columns |= {f"{name}-{level}": column for name, column in parts.items()}
        return columns

    @classmethod
    def from_columns(cls, columns: Mapping[str, Any], source: object) -> "SearchState":
        try:
            facts = json.loads(columns["facts"][0])
            check_walk(facts["walk"], source)
            state = cls(Job(**facts["job"] | {"walk": facts["walk"]}), facts["units"])
            state.done[:] = np.unpackbits(columns["done"], count=facts["units"])
            state._take(tallies_from_json(facts["tallies"]), arrays_from_columns(columns))
            if "unit" in columns:
                state.ledger.add_columns(columns)
            if not state.done[state.ledger.units()].all():
                raise ValueError("a unit has tallies but is not done")
        except InputError:
            raise
        except (KeyError, ValueError, TypeError, IndexError) as error:
            raise InputError(f"{source} is damaged: a saved search cannot be read.") from error
        return state


def saved_searches(states: Iterable[SearchState]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The `searches` and `tallies` of a catalogue. A search that ends moves to the second."""
    searches, tallies = dict[str, Any](), dict[str, Any]()
    for state in states:
        name = search_name(state.job)
        searches[name] = None
        (tallies if state.finished else searches)[name] = state.to_columns()
    return searches, tallies


def tallies_from_json(tallies: Mapping[str, Any]) -> dict[int, Tally]:
    return {int(level): Tally(**tally) for level, tally in tallies.items()}


def arrays_from_columns(columns: Mapping[str, Any]) -> dict[int, Packed]:
    found = {}
    for level in (int(name.removeprefix("alias-")) for name in columns if "alias-" in name):
        groups, alias = columns[f"automorphisms-{level}"], columns[f"alias-{level}"]
        if f"ranks-{level}" in columns:
            found[level] = records(columns[f"ranks-{level}"], groups, alias, level)
        else:
            found[level] = pack(Arrays(columns[f"orders-{level}"], groups, alias))
    return found
