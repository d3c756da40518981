"""Joining shards, or whole catalogues, into one file."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from oofa.catalogue.cell import Cell, CellKey, Counts, LongCell, Provenance
from oofa.catalogue.ranking import combine
from oofa.catalogue.store import CatalogueFile, check_destination, stamp, write_catalogue, writing
from oofa.census.cells import search_cells
from oofa.census.journal import search_lock
from oofa.census.search_state import SearchState, cell_key, saved_searches
from oofa.errors import InputError
from oofa.runtime.cores import resolve_jobs
from oofa.runtime.files import StrPath, check_output
from oofa.vocabulary import option


def merge(
    files: Sequence[StrPath], *, output: StrPath, force: bool = False, jobs: int | None = None
) -> Counts:
    """Write one catalogue that holds all that some shards or catalogues establish.

    Shards must have the same settings and share no work unit. If some units are in no shard,
    their cells stay incomplete, and the output can be merged again or resumed.

    Parameters
    ----------
    files : sequence of paths
        The catalogues to join.
    output : path
        The catalogue to write.
    force : bool
        Replace `output` if it exists.
    jobs : int, optional
        The number of threads that rank the arrays; by default, one for each core.

    Returns
    -------
    list of CellSummary
        Every cell of the output.

    Examples
    --------
    >>> from tempfile import TemporaryDirectory
    >>> from oofa import enumerate_arrays
    >>> with TemporaryDirectory() as folder:
    ...     parts = [f"{folder}/1.h5", f"{folder}/2.h5"]
    ...     for part, shard in zip(parts, ["1/2", "2/2"]):
    ...         _ = enumerate_arrays(12, shard=shard, output=part)
    ...     [cell.count for cell in merge(parts, output=f"{folder}/all.h5") if cell.complete]
    [2, 2, 0]
    """
    if not files:
        raise InputError("Name at least one catalogue to merge.")
    check_destination(output, force=True)  # A newer file is refused before any word of `force`.
    # A running search would later write its own units over those that are merged now.
    with search_lock(Path(output)), writing(output):
        check_output(output, force=force)
        _write_merged([CatalogueFile(file) for file in files], output, resolve_jobs(jobs))
        return Counts(CatalogueFile(output).summaries())


def _write_merged(sources: list[CatalogueFile], output: StrPath, jobs: int) -> None:
    states = list(_joined_searches(sources).values())
    searches, tallies = saved_searches(states)
    for source in sources:
        tallies = source.tallies() | tallies
    cells = _joined_cells(sources, states, jobs)
    write_catalogue(output, cells, searches=searches, tallies=tallies)


def _joined_cells(
    sources: list[CatalogueFile], states: list[SearchState], jobs: int
) -> list[Cell | LongCell]:
    cells: dict[CellKey, Cell | LongCell] = {}
    keeps: dict[CellKey, int | None] = {}
    histories: dict[CellKey, Provenance] = {}
    for state in states:
        for found in search_cells(state, jobs, in_pieces=len(states) == 1):
            old = cells.get(found.key)
            cells[found.key] = combine(old, found) if isinstance(old, Cell) else found
            keeps[found.key] = state.job.keep
    for source in sources:
        for key in (summary.key for summary in source.summaries()):
            cell = source.read(key)
            histories[key] = histories.get(key, ()) + cell.provenance
            cells[key] = combine(cell, cells[key], keeps.get(key)) if key in cells else cell
    own = stamp(action="merge")
    return [
        replace(cell, provenance=_once_each(*cell.provenance, *histories.get(key, ()), own))
        for key, cell in cells.items()
    ]


def _once_each(*records: dict[str, str]) -> Provenance:
    return tuple({repr(record): record for record in records}.values())


def missing_units(path: StrPath) -> dict[str, tuple[int, int]]:
    """How many of how many units are not done, for each search that leaves some cell incomplete."""
    file = CatalogueFile(path)
    incomplete = {cell.key for cell in file.summaries() if not cell.complete}
    return {
        name: (int((~state.done).sum()), len(state.done))
        for name, state in _states(file).items()
        if any(cell_key(state.job, level) in incomplete for level in state.levels)
    }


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
                continue
            _check_division(joined[name], earlier[0], state, source)
            if (joined[name].done & state.done).any():
                raise _overlap(name, state, source, earlier)
            joined[name].absorb(state)
        earlier.append(source)
    return joined


def _check_division(
    first: SearchState, first_file: CatalogueFile, state: SearchState, file: CatalogueFile
) -> None:
    if (first.job.walk, len(first.done)) != (state.job.walk, len(state.done)):
        raise InputError(
            f"The shards divide the search differently: {first_file.path} under walk"
            f" {first.job.walk}, and {file.path} under walk {state.job.walk}. Their counts do not"
            " add up. Do the shards of one kind again in new files, under the other's walk:"
            f" {option('walk', first.job.walk)} or {option('walk', state.job.walk)}."
        )


def _overlap(
    name: str, state: SearchState, source: CatalogueFile, earlier: list[CatalogueFile]
) -> InputError:
    shared = ((other, int((_states(other)[name].done & state.done).sum())) for other in earlier)
    other, units = next(pair for pair in shared if pair[1])
    return InputError(
        f"{other.path} and {source.path} overlap: both hold {units:,} of the same work units,"
        " which would be counted twice."
    )
