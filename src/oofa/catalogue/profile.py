"""One catalogued array in full: its criteria, symmetries, blind spots and relatives."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field, fields
from typing import TYPE_CHECKING, Any

import numpy as np

import oofa.report
from oofa.canonical import Symmetry, canonical_form
from oofa.catalogue.cell import Cell, caveat, stored_arrays
from oofa.catalogue.existence import extensions_are_stored
from oofa.catalogue.filters import Preference, higher_is_better
from oofa.catalogue.lookup import Entry, find, keys_of_size
from oofa.catalogue.projections import Deletions, extensions, projections
from oofa.catalogue.store import CatalogueFile
from oofa.catalogue.values import criteria_of
from oofa.criteria.strength import strength
from oofa.design import Design
from oofa.models import MODEL_NAMES, get_models
from oofa.results import Report, Result

if TYPE_CHECKING:
    import networkx


@dataclass(frozen=True, kw_only=True)
class Standing:
    """An array's place among the `stored` arrays of one cell, which are `among`, in words.

    The cell is that of this `strength`, and with `distinct` of the arrays that repeat no run. It
    is `partial` if it has arrays that are not stored. `rank` is the default rank, which holds for
    the whole cell if `rank_is_proven`. By criterion, `ranks` is 1 plus the number of better arrays
    and `ties` the number of other, equal ones.
    """

    strength: int
    distinct: bool
    rank: int
    stored: int
    partial: bool
    among: str
    rank_is_proven: bool
    ranks: dict[str, int] = field(repr=False)
    ties: dict[str, int] = field(repr=False)


@dataclass(frozen=True, kw_only=True)
class Relative:
    """An array of one component fewer or more.

    Deleting any one of `deleted` from the larger of the two gives the smaller, up to isomorphism.
    `rank` is among the stored arrays of this `strength`; both are None if it is not stored.
    """

    id: str
    rank: int | None
    strength: int | None
    deleted: Deletions


@dataclass(frozen=True, kw_only=True)
class Profile(Result):
    """All that a catalogue says of one array.

    `cannot_estimate` gives the reason for each model that is singular. `extends_to` lists stored
    arrays; if `extensions_complete`, no other orthogonal array extends this one. `notes` say where
    the catalogue holds only part of a cell.
    """

    def _report(self) -> Report:
        return oofa.report.catalogue.profile_parts(self)

    id: str
    design: Design
    strength: int
    origin: str | None
    standings: tuple[Standing, ...]
    criteria: dict[str, float] = field(repr=False)
    symmetries: tuple[Symmetry, ...] = field(repr=False)
    cannot_estimate: dict[str, str] = field(repr=False)
    projects_to: tuple[Relative, ...] = field(repr=False)
    extends_to: tuple[Relative, ...] = field(repr=False)
    extensions_complete: bool = field(repr=False)
    notes: tuple[str, ...] = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        """What `oofa show` prints as JSON."""
        record = {each.name: getattr(self, each.name) for each in fields(self)}
        design, criteria = record.pop("design"), record.pop("criteria")
        for name in ("standings", "symmetries", "projects_to", "extends_to"):
            record[name] = [asdict(item) for item in record[name]]
        size = {"runs": design.runs, "components": design.components}
        place = {"rank": self.standings[0].rank, "partial": self.standings[0].partial}
        orders = design.orders.tolist()
        return {"id": self.id, **size, **place, **criteria, **record, "orders": orders}

    def _tables(self) -> Mapping[str, Iterable[Any]]:
        first = self.standings[0]
        return {
            "criteria": [
                {"criterion": name, "value": value, "rank": first.ranks[name], "ties": ties}
                for (name, value), ties in zip(
                    self.criteria.items(), first.ties.values(), strict=True
                )
            ],
            "symmetries": self.symmetries,
            "projections": self.projects_to,
            "extensions": self.extends_to,
        }

    def graph(self) -> "networkx.DiGraph":
        """The array and its relatives, with an edge from each array to its projection."""
        import networkx

        graph, size = networkx.DiGraph(partial=not self.extensions_complete), self.design.components
        graph.add_node(self.id, components=size, rank=self.standings[0].rank)
        for smaller in self.projects_to:
            graph.add_node(smaller.id, components=size - 1, rank=smaller.rank)
            graph.add_edge(self.id, smaller.id, deleted=smaller.deleted)
        for larger in self.extends_to:
            graph.add_node(larger.id, components=size + 1, rank=larger.rank)
            graph.add_edge(larger.id, self.id, deleted=larger.deleted)
        return graph


def profile(file: CatalogueFile, identifier: str) -> Profile:
    entries = find(file, identifier)
    cell, index, design = entries[0].cell, entries[0].index, entries[0].design
    criteria = {name: column[index].item() for name, column in criteria_of(cell).items()}
    repeats = criteria["distinct_runs"] < design.runs
    cells = file.summaries(design.runs)
    complete = extensions_are_stored(cells, design.runs, design.components, repeats)
    notes = [note for entry in entries if (note := caveat(entry.cell))]
    if not complete:
        notes.append(
            f"Partial: the catalogue does not store every array of {design.runs} runs and"
            f" {design.components + 1} components, so other extensions may exist."
        )
    return Profile(
        id=entries[0].id,
        design=design,
        strength=strength(design.orders - 1),
        origin=next(
            filter(None, (e.cell.origins[e.index] for e in entries if e.cell.origins)), None
        ),
        standings=tuple(_standing(entry) for entry in entries),
        criteria=criteria,
        symmetries=canonical_form(design).automorphisms,
        cannot_estimate=_singular_models(design),
        projects_to=_smaller_relatives(file, design),
        extends_to=_larger_relatives(file, design),
        extensions_complete=complete,
        notes=tuple(notes),
    )


def _standing(entry: Entry) -> Standing:
    cell, ranks, ties = entry.cell, {}, {}
    values = criteria_of(cell)
    for name in values:
        levels = Preference(name, higher_is_better(name)).levels(values)
        ranks[name] = int((levels < levels[entry.index]).sum()) + 1
        ties[name] = int((levels == levels[entry.index]).sum()) - 1
    return Standing(
        strength=cell.key.strength,
        distinct=cell.key.distinct,
        rank=entry.index + 1,
        stored=cell.stored,
        partial=not cell.whole,
        among=stored_arrays(cell),
        rank_is_proven=entry.index < cell.known_best,
        ranks=ranks,
        ties=ties,
    )


def _singular_models(design: Design) -> dict[str, str]:
    reasons = {}
    for model in get_models(MODEL_NAMES):
        size = model.parameters(design.components)
        if size > design.runs:
            reasons[model.name] = f"{size:,} parameters, more than the runs"
        elif (rank := np.linalg.matrix_rank(model.centred().matrix(design.positions - 1))) < size:
            reasons[model.name] = f"{size:,} parameters, but rank {rank:,}"
    return reasons


def _cells(file: CatalogueFile, runs: int, components: int) -> list[Cell]:
    return [file.read(key) for key in keys_of_size(file, runs, components)]


def _relative(cell: Cell, row: int, deleted: Deletions) -> Relative:
    name = str(cell.ids[row])
    return Relative(id=name, rank=row + 1, strength=cell.key.strength, deleted=deleted)


def _smaller_relatives(file: CatalogueFile, design: Design) -> tuple[Relative, ...]:
    cells, found = _cells(file, design.runs, design.components - 1), []
    for name, deleted in projections(design.orders[None] - 1)[0].items():
        stored = (
            _relative(cell, row, deleted)
            for cell in cells
            for row in np.flatnonzero(cell.ids == name).tolist()
        )
        found.append(next(stored, Relative(id=name, rank=None, strength=None, deleted=deleted)))
    return tuple(found)


def _larger_relatives(file: CatalogueFile, design: Design) -> tuple[Relative, ...]:
    found: dict[str, Relative] = {}
    for cell in _cells(file, design.runs, design.components + 1):
        for row, deleted in extensions(design.orders - 1, cell.orders).items():
            found.setdefault(str(cell.ids[row]), _relative(cell, row, deleted))
    return tuple(found.values())
