"""Rechecking a catalogue with code that the search does not use."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import combinations, takewhile
from math import factorial

import numpy as np

from oofa.canonical.form import identifiers_of_canonical
from oofa.canonical.nauty import certificate
from oofa.canonical.stacks import canonical_stack
from oofa.catalogue.cell import Cell, CellKey
from oofa.catalogue.store import CatalogueFile
from oofa.criteria.exact import alias_numerators, proj4_keys, quadratic_keys
from oofa.criteria.registry import chunks, ranking_criteria
from oofa.criteria.strength import are_orthogonal_arrays
from oofa.models import pwo_columns
from oofa.orders import Bools, Ints, invert, project
from oofa.runtime.progress import Progress

_TOLERANCE = 1e-8


@dataclass(frozen=True)
class CellAudit:
    """The faults found in one cell. `whole` says whether its count could be recounted."""

    key: CellKey
    stored: int
    whole: bool
    faults: tuple[str, ...]


def audit_cells(file: CatalogueFile, nauty: bool, progress: Progress) -> list[CellAudit]:
    """Recheck the moments, canonical forms, distinctness, criteria, ranks and counts of a file."""
    summaries = file.summaries()
    whole = {summary.key for summary in summaries if summary.whole}
    total, audits = sum(summary.stored for summary in summaries), list[CellAudit]()
    for key in (summary.key for summary in summaries):
        progress(sum(audit.stored for audit in audits), total, str(key))
        cell = file.read(key)
        faults = list(_faults(cell, nauty))
        if cell.leading_best and not cell.complete:
            faults += _unproven_ranks(file, cell)
        below = CellKey(key.runs, key.components - 1, key.strength)
        if not faults and below in whole:
            faults += _missing_projections(cell, file.read(below))
        audits.append(CellAudit(key, cell.stored, cell.whole, tuple(faults)))
    return audits


def _faults(cell: Cell, nauty: bool) -> Iterator[str]:
    steps = np.arange(cell.key.components)
    shapeless = (np.sort(cell.orders, axis=2) != steps).any(axis=(1, 2))
    if shapeless.any():
        yield from _report(cell, shapeless, "a run is not an order")
        return
    forms, groups = canonical_stack(cell.orders)
    yield from _count_faults(cell, groups)
    if not cell.stored:
        return
    weak = ~np.concatenate([_has_strength(cell, part) for part in chunks(cell.orders)])
    yield from _report(cell, weak, f"the moments are not those of strength {cell.key.strength}")
    yield from _identity_faults(cell, forms, nauty)
    yield from _criteria_faults(cell, groups)
    if not weak.any():
        yield from _report(cell, _outranks_previous(cell), "it should rank above the one before")


def _report(cell: Cell, faulty: Bools, fault: str) -> Iterator[str]:
    if faulty.any():
        first, others = int(faulty.argmax()), int(faulty.sum()) - 1
        more = f" and {others:,} more" if others else ""
        yield f"rank {first + 1} ({cell.ids[first]}){more}: {fault}"


def _has_strength(cell: Cell, part: slice) -> Bools:
    orders = cell.orders[part]
    strong = are_orthogonal_arrays(orders)
    if cell.key.strength == 3:
        signs = pwo_columns(invert(orders)).astype(np.float64)
        for column in range(signs.shape[2]):
            strong &= ~((signs * signs[..., [column]]).mT @ signs).any(axis=(1, 2))
    return strong


def _identity_faults(cell: Cell, forms: Ints, nauty: bool) -> Iterator[str]:
    names = np.array(identifiers_of_canonical(forms))
    yield from _report(cell, (forms != cell.orders).any(axis=(1, 2)), "not in canonical form")
    yield from _report(cell, names != cell.ids, "the identifier is not that of the array")
    yield from _report(cell, _repeats(f.tobytes() for f in forms), "isomorphic to an earlier array")
    if nauty:
        certificates = (certificate(cell.design(index)) for index in range(cell.stored))
        yield from _report(cell, _repeats(certificates), "nauty finds an earlier isomorphic array")


def _repeats(keys: Iterator[bytes]) -> Bools:
    first: dict[bytes, int] = {}
    return np.array([first.setdefault(key, index) != index for index, key in enumerate(keys)])


def _criteria_faults(cell: Cell, groups: Ints) -> Iterator[str]:
    fresh = ranking_criteria(cell.orders) | {"automorphisms": groups}
    for name, values in cell.criteria.items():
        right = np.isclose(values, fresh[name], _TOLERANCE, _TOLERANCE, equal_nan=True)
        yield from _report(cell, ~right, f"the stored {name} is wrong")
    if cell.key.distinct:
        yield from _report(cell, fresh["distinct_runs"] != cell.key.runs, "it repeats a run")


def _outranks_previous(cell: Cell) -> Bools:
    """Compare each array with the one before it, criterion by criterion, until they differ."""
    orders = cell.orders
    lead = np.concatenate([[-1], -np.sign(np.diff(alias_numerators(orders)))])
    for name, exact in (("d_quadratic", quadratic_keys), ("d_proj4_interactions", proj4_keys)):
        tied, values = np.flatnonzero(lead == 0), cell.criteria[name]
        gaps = values[tied] - values[tied - 1]
        lead[tied] = np.sign(np.nan_to_num(gaps))
        close = tied[(np.abs(gaps) < _TOLERANCE) & (values[tied] + values[tied - 1] > 0)]
        keys = zip(exact(orders[close]), exact(orders[close - 1]), strict=True)
        lead[close] = [(own > previous) - (own < previous) for own, previous in keys]
    for index in np.flatnonzero(lead == 0):
        lead[index] = orders[index].tolist() < orders[index - 1].tolist()
    ahead: Bools = lead > 0
    return ahead


def _count_faults(cell: Cell, groups: Ints) -> Iterator[str]:
    symmetries = 2 * factorial(cell.key.components)
    held = sum(symmetries // order for order in groups.tolist())
    unstored = cell.count - cell.stored
    if not 0 <= unstored <= cell.labelled - held <= unstored * symmetries:
        yield (
            f"it claims {cell.count:,} classes and {cell.labelled:,} labelled arrays, but stores"
            f" {cell.stored:,} classes that hold {held:,}"
        )
    if cell.complete and not cell.key.distinct and cell.labelled_by_parents != cell.labelled:
        yield (
            f"it is marked complete, but has {cell.labelled:,} labelled arrays by classes and"
            f" {cell.labelled_by_parents} by parents"
        )
    if cell.stored_are_best and not cell.complete:
        yield "its arrays are marked as the best, but it is not complete"


def ranks_proven_by_strength_3(file: CatalogueFile, cell: Cell) -> int:
    """How many of the first arrays of `cell` are, in sequence, the proven best of strength 3.

    The alias trace is 0 exactly at strength 3, so those arrays outrank all others of strength 2.
    """
    key = replace(cell.key, strength=3)
    if not any(each.key == key and each.complete for each in file.summaries(key.runs)):
        return 0
    strong = file.read(key)
    pairs = zip(cell.ids, strong.ids[: strong.known_best], strict=False)
    return sum(1 for _ in takewhile(lambda pair: pair[0] == pair[1], pairs))


def _unproven_ranks(file: CatalogueFile, cell: Cell) -> Iterator[str]:
    if cell.leading_best > ranks_proven_by_strength_3(file, cell):
        yield (
            f"its first {cell.leading_best:,} arrays are marked as the best, but it is not complete"
            " and the file has no cell of strength 3 that begins with them"
        )


def _missing_projections(cell: Cell, below: Cell) -> Iterator[str]:
    """Deleting a component from any array must give an array of the whole cell below."""
    known = {form.tobytes() for form in below.orders.astype(np.int8)}
    missing = np.zeros(cell.stored, np.bool_)
    for kept in combinations(range(cell.key.components), cell.key.components - 1):
        for part in chunks(cell.orders):
            forms, _ = canonical_stack(project(cell.orders[part], np.array(kept)))
            missing[part] |= np.array([form.tobytes() not in known for form in forms])
    yield from _report(cell, missing, f"a projection is missing from the cell of {below.key}")
