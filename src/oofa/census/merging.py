"""Joining shards, or whole catalogues, into one file."""

from collections.abc import Sequence

from oofa.catalogue.cell import Cell, CellKey, CellSummary
from oofa.catalogue.ranking import combine
from oofa.catalogue.store import CatalogueFile, write_catalogue
from oofa.census.search_state import SearchState
from oofa.errors import InputError
from oofa.runtime.cores import resolve_jobs
from oofa.runtime.files import StrPath, check_output


def merge(
    files: Sequence[StrPath], *, output: StrPath, force: bool = False, jobs: int | None = None
) -> list[CellSummary]:
    """Write one catalogue that holds all that `files` establish, and return its cells.

    Shards must have the same settings and share no work unit. If some units are in no shard,
    their cells stay incomplete, and the output can be merged again or resumed.
    """
    if not files:
        raise InputError("Name at least one catalogue to merge.")
    check_output(output, force=force)
    sources = [CatalogueFile(file) for file in files]
    searches = _joined_searches(sources)
    cells: dict[CellKey, Cell] = {}
    keeps: dict[CellKey, int | None] = {}
    for state in searches.values():
        for cell in state.cells(resolve_jobs(jobs)):
            cells[cell.key] = combine(cells[cell.key], cell) if cell.key in cells else cell
            keeps[cell.key] = state.job.keep
    for source in sources:
        for key in (summary.key for summary in source.summaries()):
            cell = source.read(key)
            cells[key] = combine(cell, cells[key], keeps.get(key)) if key in cells else cell
    unfinished = {
        name: state.to_columns() for name, state in searches.items() if not state.finished
    }
    write_catalogue(output, cells.values(), searches=unfinished)
    return CatalogueFile(output).summaries()


def missing_units(path: StrPath) -> dict[str, tuple[int, int]]:
    """For each unfinished search in a catalogue, how many of how many units are not done."""
    states = _states(CatalogueFile(path))
    return {name: (int((~state.done).sum()), len(state.done)) for name, state in states.items()}


def _states(source: CatalogueFile) -> dict[str, SearchState]:
    saved = source.searches()
    return {name: SearchState.from_columns(saved[name], source.path) for name in sorted(saved)}


def _joined_searches(sources: list[CatalogueFile]) -> dict[str, SearchState]:
    joined: dict[str, SearchState] = {}
    earlier: list[CatalogueFile] = []
    for source in sources:
        states = _states(source)
        if not states:
            continue
        if joined and list(states) != list(joined):
            raise InputError(
                f"The shards have different settings: {earlier[0].path} is part of"
                f" {', '.join(joined)}, but {source.path} of {', '.join(states)}."
            )
        for name, state in states.items():
            if name not in joined:
                joined[name] = state
            elif (joined[name].done & state.done).any():
                raise _overlap(name, state, source, earlier)
            else:
                joined[name].absorb(state)
        earlier.append(source)
    return joined


def _overlap(
    name: str, state: SearchState, source: CatalogueFile, earlier: list[CatalogueFile]
) -> InputError:
    shared = ((other, int((_states(other)[name].done & state.done).sum())) for other in earlier)
    other, units = next(pair for pair in shared if pair[1])
    return InputError(
        f"{other.path} and {source.path} overlap: both hold {units:,} of the same work units,"
        " which would be counted twice."
    )
