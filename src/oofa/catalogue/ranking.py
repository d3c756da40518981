"""The default rank, and building ranked cells from arrays.

Arrays rank by total alias trace, least first; then by `d_quadratic` and `d_proj4_interactions`,
greatest first; then by canonical form. Values that are close are compared as integers, so every
machine breaks ties alike.
"""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from oofa.canonical import canonical_form
from oofa.canonical.arrays import Arrays, group_order
from oofa.canonical.form import identifiers_of_canonical
from oofa.catalogue.cell import Cell, CellKey, CellSummary, LongCell
from oofa.criteria.exact import alias_numerators, proj4_keys, quadratic_keys
from oofa.criteria.registry import ranking_criteria
from oofa.criteria.strength import strength
from oofa.design import Design
from oofa.errors import AuditError
from oofa.orders import Floats, Ints

Criteria = dict[str, NDArray[Any]]
Account = TypeVar("Account", Cell, LongCell, Cell | LongCell)
_CLOSE = 1e-9
_CHUNK, _FEWEST_ARRAYS = 4096, 500
# More would only queue for the GIL, each with its own matrices in memory.
_MOST_THREADS = 8


def ranked(arrays: Arrays, keep: int | None = None, jobs: int = 1) -> tuple[Arrays, Criteria]:
    """The best `keep` of `arrays`, in rank order, and their criteria."""
    arrays = arrays.contenders(keep)
    criteria = _criteria(arrays, jobs)
    tiers = _refine(arrays.alias, criteria["d_quadratic"], quadratic_keys, arrays.orders)
    tiers = _refine(tiers, criteria["d_proj4_interactions"], proj4_keys, arrays.orders)
    sequence = np.lexsort((arrays.words(), tiers))[:keep]
    return arrays.take(sequence), {name: column[sequence] for name, column in criteria.items()}


def _criteria(arrays: Arrays, jobs: int) -> Criteria:
    jobs = min(jobs, _MOST_THREADS, len(arrays) // _FEWEST_ARRAYS + 1)
    chunks = np.array_split(arrays.orders, jobs * (len(arrays) // (jobs * _CHUNK) + 1))
    with ThreadPoolExecutor(jobs) as pool:
        parts = list(pool.map(ranking_criteria, chunks))
    criteria = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    return criteria | {"automorphisms": arrays.automorphisms}


def _refine(
    tiers: Ints, values: Floats, exact_keys: Callable[[Ints], list[int]], orders: Ints
) -> Ints:
    """Split each tier by `values`, greatest first, settling near-ties by `exact_keys`."""
    sequence = np.lexsort((-values, tiers))
    starts = np.ones(len(tiers), np.bool_)
    starts[1:] = (np.diff(tiers[sequence]) != 0) | (np.diff(values[sequence]) < -_CLOSE)
    clusters = np.empty(len(tiers), np.int64)
    clusters[sequence] = np.cumsum(starts)
    doubtful = np.flatnonzero((np.bincount(clusters)[clusters] > 1) & (values != 0))
    keys = exact_keys(orders[doubtful]) if len(doubtful) else []
    places = {key: place for place, key in enumerate(sorted(set(keys), reverse=True))}
    within = np.full(len(tiers), len(places))
    within[doubtful] = [places[key] for key in keys]
    refined: Ints = clusters * (len(places) + 1) + within
    return refined


def labelled_count(arrays: Arrays) -> int:
    """How many labelled arrays these classes hold between them."""
    symmetries = group_order(arrays.orders.shape[2])
    return sum(symmetries // order for order in arrays.automorphisms.tolist())


def cell_of_arrays(
    key: CellKey, arrays: Arrays, method: str, keep: int | None = None, jobs: int = 1
) -> Cell:
    """An incomplete cell that counts the nonisomorphic `arrays` and stores the best `keep`."""
    best, criteria = ranked(arrays, keep, jobs)
    return Cell(
        key=key,
        count=len(arrays),
        complete=False,
        labelled=labelled_count(arrays),
        stored=len(best),
        method=method,
        ids=np.array(identifiers_of_canonical(best.orders), np.str_),
        orders=best.orders,
        criteria=criteria,
    )


def cell_of_finds(
    key: CellKey, orders: Sequence[Ints] | Ints, origins: Sequence[str], method: str
) -> Cell:
    """An incomplete cell of arrays in any labelling, counted from 0. Each is verified exactly."""
    forms = [canonical_form(Design.from_orders(np.asarray(one) + 1)) for one in orders]
    for form in forms:
        fits = form.design.orders.shape == (key.runs, key.components)
        if not fits or strength(form.design.orders - 1) < key.strength:
            raise AuditError(f"{form.id} is not an orthogonal array of {key}.")
    stack = np.array([form.design.orders - 1 for form in forms], np.int8)
    groups = np.array([len(form.automorphisms) for form in forms], np.int64)
    cell = cell_of_arrays(key, Arrays(stack, groups, alias_numerators(stack)).unique(), method)
    origin_of = dict(reversed(list(zip((form.id for form in forms), origins, strict=False))))
    return _with_origins(cell, origin_of)


def _with_origins(cell: Cell, origin_of: dict[str, str]) -> Cell:
    origins = [origin_of.get(identifier, "") for identifier in cell.ids.tolist()]
    return replace(cell, origins=origins if any(origins) else [])


def arrays_of(cell: Cell) -> Arrays:
    if not cell.stored:
        return Arrays.none(cell.key.runs, cell.key.components)
    orders = cell.orders.astype(np.int8)
    return Arrays(orders, cell.criteria["automorphisms"], alias_numerators(orders))


def combine(old: Cell, new: Account, keep: int | None = None) -> Cell | Account:
    """All that two accounts of one cell establish.

    With `keep`, the stored arrays are cut to that many, or to as many as `old` held if more.
    """
    _check_agreement(old, new)
    if isinstance(new, LongCell):
        return new
    proven = [cell for cell in (new, old) if cell.stored_are_best]
    fullest = max(proven, key=lambda cell: cell.stored, default=None)
    if fullest is not None and fullest.stored >= max(old.stored, new.stored):
        return fullest
    union = _union(old, new, None if keep is None else max(keep, old.stored))
    best = max(_checked_best(cell, union) for cell in (old, new))
    exact = next((cell for cell in (new, old) if cell.complete), None)
    origins = [pair for cell in (new, old) for pair in zip(cell.ids, cell.origins, strict=False)]
    return replace(
        _with_origins(union, {str(name): origin for name, origin in origins if origin}),
        method="; ".join(dict.fromkeys(f"{old.method}; {new.method}".split("; "))),
        count=max(old.count, new.count, union.count),
        labelled=max(old.labelled, new.labelled, union.labelled),
        complete=exact is not None,
        stored_are_best=exact is not None and union.stored == exact.count,
        leading_best=0 if exact and union.stored == exact.count else best,
        labelled_by_parents=exact.labelled_by_parents if exact else None,
        estimate=None if exact else new.estimate or old.estimate,
        enumerated=old.enumerated or new.enumerated,
        provenance=old.provenance + new.provenance,
    )


def _union(old: Cell, new: Cell, keep: int | None) -> Cell:
    """A search that goes on has all that it stored before, which then needs no second ranking."""
    if (keep is None or new.stored <= keep) and set(old.ids.tolist()) <= set(new.ids.tolist()):
        return new
    both = Arrays.join([arrays_of(old), arrays_of(new)]).unique()
    return cell_of_arrays(old.key, both, new.method, keep)


def _checked_best(cell: Cell, union: Cell) -> int:
    """How many arrays that `cell` holds to be the best lead `union`. No other may outrank them."""
    count = min(cell.known_best, union.stored)
    if len(wrong := np.flatnonzero(cell.ids[:count] != union.ids[:count])):
        raise AuditError(
            f"Two results for {cell.key} disagree: one stores the best {cell.known_best:,} arrays,"
            f" yet lacks {union.ids[wrong[0]]}, which has rank {wrong[0] + 1:,}."
        )
    return count


def _check_agreement(old: CellSummary, new: CellSummary) -> None:
    for exact, other in ((old, new), (new, old)):
        if exact.complete and (other.count > exact.count or other.labelled > exact.labelled):
            raise AuditError(
                f"Two results for {old.key} disagree: one has exactly {exact.count:,} classes"
                f" ({exact.labelled:,} labelled), the other {other.count:,} ({other.labelled:,})."
            )
