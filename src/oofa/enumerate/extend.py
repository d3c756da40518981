"""One step of the search: the classes of children that belong to a parent.

Kernels return a *record* for each child of interest: its parent's index, its number of
automorphisms, its alias numerator, whether it repeats a run, and then its extension.
"""

from typing import NamedTuple

import numpy as np

from oofa.enumerate.alias import alias_numerator, alias_scratch
from oofa.enumerate.bits import (
    Orders,
    Words,
    grown,
    pair_columns,
    precedence_masks,
    repeat_mask,
    with_component,
)
from oofa.enumerate.cliques import (
    BATCH,
    has_strength_three,
    load_extension,
    next_batch,
    start_search,
)
from oofa.enumerate.deletion import add_quartets, orbit_if_chosen, tied_on_columns, tied_on_quartets
from oofa.enumerate.forms import write_canonical
from oofa.enumerate.solve import Candidates, candidates
from oofa.enumerate.symmetry import Automorphisms, automorphisms, stabiliser_if_least
from oofa.runtime.jit import inline_kernel, kernel

PARENT, AUTOMORPHISMS, ALIAS, REPEATS, EXTENSION = range(5)
# The places of a tally, in the sequence of the fields of `job.Tally`.
_CLASSES, _LABELLED, _BY_PARENTS, _DISTINCT_CLASSES, _DISTINCT_LABELLED = range(5)


class _Family(NamedTuple):
    """A parent with all that judging its children needs. The last four fields are scratch."""

    parent: Orders
    strength: int
    group: Automorphisms
    repeats: int
    parent_scores: Words
    columns: Words
    scores: Words
    weights: Words
    moments: Words


@kernel
def extend_parents(parents: Orders, strength: int, bound: int, tally: Words) -> Words:
    """`extend_parent` for each of a stack of parents."""
    width = EXTENSION + parents.shape[2]
    records, used = np.empty(0, np.int64), 0
    for index in range(len(parents)):
        found = candidates(parents[index], precedence_masks(parents[index]), strength)
        if found.starts[-2] == found.starts[-1]:
            continue
        own = extend_parent(parents[index], found, strength, bound, tally)
        records = grown(records, used + len(own))
        for place in range(len(own)):
            records[used + place] = index if place % width == PARENT else own[place]
        used += len(own)
    return records[:used]


@kernel
def extend_parent(
    parent: Orders, found: Candidates, strength: int, bound: int, tally: Words
) -> Words:
    """Add the children of a canonical `parent` to `tally`.

    Returns the records, end to end, of those whose alias numerator is at most `bound`.
    """
    components = parent.shape[1]
    before = precedence_masks(parent)
    search = start_search(before, found)
    batch, orders = np.empty((BATCH, components), np.int64), np.empty(BATCH, np.int64)
    records, used = np.empty(0, np.int64), 0
    count = next_batch(search, batch)
    if not count:
        return records
    family = _family(parent, before, strength)
    while count:
        extensions = _judge(family, batch[:count], orders)
        tally[_BY_PARENTS] += extensions * _group_order(components) // (len(family.group.flips) + 1)
        records = grown(records, used + count * (EXTENSION + components))
        used += _record(family, batch[:count], orders, bound, tally, records[used:])
        count = next_batch(search, batch)
    return records[:used]


@kernel
def _group_order(components: int) -> int:
    order = 2
    for factor in range(2, components + 1):
        order *= factor
    return order


@kernel
def _family(parent: Orders, before: Words, strength: int) -> _Family:
    runs, components = parent.shape
    columns = pair_columns(before, components)
    parent_scores = np.zeros(components + 1, np.int64)
    for last in range(3, components):
        add_quartets(columns, last, runs // 2, parent_scores)
    return _Family(
        parent,
        strength,
        automorphisms(parent),
        repeat_mask(parent),
        parent_scores,
        columns,
        np.empty(components + 1, np.int64),
        np.empty(len(columns), np.int64),
        alias_scratch(components + 1),
    )


@kernel
def _judge(family: _Family, batch: Words, orders: Words) -> int:
    """Set `orders` to the order of each child's automorphism group, or 0 if it is rejected.

    Returns how many rows of `batch` are extensions of the right strength, rejected or not.
    """
    parent, strength, group, _, parent_scores, columns, scores, weights, _ = family
    runs, components = parent.shape
    alone, extensions = 1 << components, 0
    for row in range(len(batch)):
        orders[row] = 0
        load_extension(columns, batch, row)
        if strength == 3 and not has_strength_three(columns, components, runs):
            continue
        extensions += 1
        tied = tied_on_quartets(columns, runs // 2, parent_scores, scores)
        stabiliser = stabiliser_if_least(group, batch, row) if tied else 0
        if stabiliser and tied != alone:
            tied = tied_on_columns(columns, runs // 2, tied, weights)
        if stabiliser and tied > alone:
            orders[row] = stabiliser * orbit_if_chosen(with_component(parent, batch[row]), tied)
        elif tied == alone:
            orders[row] = stabiliser
    return extensions


@kernel
def _record(
    family: _Family, batch: Words, orders: Words, bound: int, tally: Words, records: Words
) -> int:
    """Tally the accepted children, and record those within `bound`. Returns the places used."""
    runs, components = family.parent.shape
    columns, moments = family.columns, family.moments
    symmetries, used = _group_order(components + 1), 0
    for row in range(len(batch)):
        if not orders[row]:
            continue
        labelled, repeats = symmetries // orders[row], _repeats_a_run(family.repeats, batch, row)
        tally[_CLASSES] += 1
        tally[_LABELLED] += labelled
        tally[_DISTINCT_CLASSES] += 1 - repeats
        tally[_DISTINCT_LABELLED] += 0 if repeats else labelled
        load_extension(columns, batch, row)
        alias = alias_numerator(columns, runs, moments) if bound >= 0 else 0
        if alias <= bound:
            records[used + PARENT], records[used + AUTOMORPHISMS] = 0, orders[row]
            records[used + ALIAS], records[used + REPEATS] = alias, repeats
            for component in range(components):
                records[used + EXTENSION + component] = batch[row, component]
            used += EXTENSION + components
    return used


@inline_kernel
def _repeats_a_run(repeats: int, batch: Words, row: int) -> int:
    """1 if two equal runs of the parent get the new component in the same place."""
    for component in range(batch.shape[1]):
        repeats &= ~(batch[row, component] ^ (batch[row, component] >> 1))
    return 1 if repeats else 0


@kernel
def canonical_children(parents: Orders, records: Words) -> tuple[Orders, Words]:
    """The child of each record in canonical form, and the order of its automorphism group."""
    _, runs, components = parents.shape
    children = np.empty((len(records), runs, components + 1), np.int8)
    orders = np.empty(len(records), np.int64)
    for index in range(len(records)):
        child = with_component(parents[records[index, PARENT]], records[index][EXTENSION:])
        orders[index] = write_canonical(child, children[index])
    return children, orders
