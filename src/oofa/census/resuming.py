"""Gathering a search's finished units from its catalogue, its checkpoint and its journal."""

import json
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from oofa.catalogue.store import CatalogueFile
from oofa.census.journal import Journal, UnitLog
from oofa.census.records import Heading
from oofa.census.search_state import SearchState, check_walk, search_name
from oofa.enumerate.job import Job
from oofa.errors import InputError
from oofa.vocabulary import counted, option


def resume(
    job: Job,
    walk: int | None,
    base: CatalogueFile | None,
    logs: Sequence[UnitLog],
    note: Callable[[str], None],
    shard_file: Path | None = None,
) -> SearchState:
    """The search as far as it has come, under `walk` or else the walk that began it."""
    from oofa.enumerate.units import unit_count

    name = search_name(job)
    begun = [(log.path, heading) for log in logs for heading in _headings(log, name)]
    saved = None
    if base and (columns := base.search(name)):
        saved = SearchState.from_columns(columns, base.path)
        begun.append((base.path, heading_of(saved)))
    if walk is None and begun:
        walk = begun[0][1].walk
    if walk is None and shard_file:
        walk = _walk_of_neighbours(job, shard_file, note)
    job = replace(job, walk=walk or job.walk)
    state = SearchState(job, unit_count(job))
    for source, heading in begun:
        _check_division(source, heading, heading_of(state))
    if saved:
        state, saved.job = saved, job
    for log in logs:
        _replay(log, state, note)
    return state


def heading_of(state: SearchState) -> Heading:
    return Heading(search_name(state.job), state.job.walk, len(state.done))


def _headings(log: UnitLog, name: str) -> list[Heading]:
    if isinstance(log, Journal) and (heading := log.heading()) and heading.search != name:
        raise InputError(
            f"The journal {log.path} belongs to the search {heading.search}, but these settings"
            f" make {name}. Give the same settings, or another folder."
        )
    return [heading for heading in log.headings() if heading.search == name]


def _check_division(source: Path, saved: Heading, ours: Heading) -> None:
    if saved.walk != ours.walk:
        raise InputError(
            f"{source} holds part of this search under walk {saved.walk}, which cannot be mixed"
            f" with walk {ours.walk}. Go on with it alone, under {option('walk', saved.walk)},"
            " or write somewhere else."
        )
    if saved.units != ours.units:
        raise InputError(
            f"{source} divides this search into {saved.units:,} units, but this release divides it"
            f" into {ours.units:,}, so the two cannot be added up. Write somewhere else."
        )


def _replay(log: UnitLog, state: SearchState, note: Callable[[str], None]) -> None:
    lacking = state.done.copy()
    for unit in log.units(heading_of(state)):
        state.add(unit)
        lacking[unit.unit] = False
    if log.damaged:
        lines = counted(len(log.damaged), "damaged line")
        note(f"passed over {lines}, from {log.damaged[0]}; any unit lost is done again")
    if isinstance(log, Journal) and lacking.any():
        units = counted(int(lacking.sum()), "finished unit")
        note(f"going on from {units} that only the output holds, and {log.path} does not")


def _walk_of_neighbours(job: Job, output: Path, note: Callable[[str], None]) -> int:
    """The walk for a new shard: that of the same search in another catalogue of its folder."""
    for path in sorted(output.parent.glob(f"*{output.suffix}")):
        with suppress(InputError, KeyError, ValueError):
            facts = CatalogueFile(path).search(search_name(job), only=["facts"])["facts"]
            walk = int(json.loads(facts[0])["walk"])
            check_walk(walk, path)
            if walk != job.walk:
                note(f"a new shard takes walk {walk}, so that it can be merged with {path}")
            return walk
    return job.walk
