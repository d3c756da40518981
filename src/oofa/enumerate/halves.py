"""Listing candidates by meeting in the middle.

Split the runs into the half where i precedes j and the half where j precedes i. Then x_i differs
from the first half in a sixth of the runs on each side, and x_j likewise from the second. So
the subsets of that size are listed once for both, and matched by a linear hash of their
overlaps. Every solution has matching hashes, and every match is confirmed in integers.
"""

from functools import cache
from math import comb
from typing import NamedTuple

import numpy as np

from oofa.enumerate.bits import Words, part, scrambled
from oofa.enumerate.equations import Candidates, Equations
from oofa.enumerate.lanes import (
    LANES,
    Address,
    Lanes,
    address,
    load,
    lowest_bit,
    popcount,
    spread,
    store,
    zero_bits,
)
from oofa.enumerate.parents import Parents
from oofa.enumerate.scratch import SLACK, Scratch, padded
from oofa.runtime.jit import kernel, step

_NO_ROOM = -1


class _Side(NamedTuple):
    """`count` subsets of one half, and their hashes."""

    hashes: Address
    masks: Address
    count: int


class _Table(NamedTuple):
    """`heads` starts a chain of a side's subsets for each slot, `links` goes on, and -1 ends it."""

    heads: Address
    links: Address
    last_slot: int


def subsets_of_a_half(runs: int) -> int:
    """The most entries on one side of the meeting: a measure of this method's cost."""
    return comb(runs // 2, runs // 6)


def meet_in_the_middle(parents: Parents, equations: Equations, scratch: Scratch) -> Candidates:
    rows, targets = equations
    keys = scrambled(np.arange(rows.shape[1], dtype=np.int64))
    hashing = (keys, targets @ keys, scratch.array("run hashes", parents.runs))
    regions, most = _regions(parents.runs), subsets_of_a_half(parents.runs)
    subsets = (regions, np.empty_like(regions), scratch.array("subsets", 4, int(regions[-1])))
    chains = scratch.array("chains", 9, padded(most + 1), dtype=np.int32)
    bounds = np.zeros((2, len(parents), parents.components), np.int64)
    room = 2**20
    while True:
        masks = scratch.array("candidates", room)
        problem = (parents.runs, parents.before, parents.repeats, rows, targets)
        if _solve_all(*problem, *hashing, *subsets, chains, masks, bounds):
            return Candidates(masks, bounds[0], bounds[1])
        room *= 4


@cache
def _regions(runs: int) -> Words:
    """Where the subsets of each size start. Those that can still reach a sixth are listed."""
    sizes = [padded(comb(runs // 3 + size, size) + SLACK) for size in range(runs // 6 + 1)]
    return np.cumsum([0, *sizes], dtype=np.int64)


@kernel(_nrt=False)
def _solve_all(
    runs: int, before: Words, repeats: Words, rows: Words, targets: Words,
    keys: Words, goals: Words, run_hashes: Words,
    regions: Words, counts: Words, subsets: Words,
    chains: Words, masks: Words, bounds: Words,
) -> bool:  # fmt: skip
    """Fill `masks`, and the start and stop of each list in `bounds`. False if they do not fit."""
    components, equations = targets.shape
    weights, stride, used = address(run_hashes), subsets.shape[1], 0
    links, probes = address(chains), address(chains) + chains.shape[1]
    entries, heads = probes + chains.shape[1], probes + 2 * chains.shape[1]
    for parent in range(len(before)):
        own_rows, twins = address(rows) + parent * equations, repeats[parent]
        _hash_runs(own_rows, address(keys), equations, runs, weights)
        for component in range(components):
            other = component - 1 if component & 1 else (component + 1) % components
            half = before[parent, component, other]
            if not component & 1:
                lists = (weights, address(regions), address(counts), stride)
                left = _list_subsets(half, twins, address(subsets), lists)
                right = _list_subsets(
                    half ^ ((1 << runs) - 1), twins, address(subsets) + 2 * stride, lists
                )
                table = _chain(left, heads, links)
            surplus = _hash(half, weights) - goals[component]
            found, room = address(masks) + used, len(masks) - used
            offset = -surplus if component & 1 else surplus
            count = _match(left, right, offset, table, probes, entries, found, room)
            if count == _NO_ROOM:
                return False
            own_targets = address(targets) + component * equations
            bounds[0, parent, component] = used
            used += _confirm(found, count, half, twins, own_rows, own_targets, equations)
            bounds[1, parent, component] = used
            if not count:
                break
    return True


@part
def _hash_runs(rows: Address, keys: Address, equations: int, runs: int, weights: Address) -> None:
    """A run's hash is the sum of the keys of the rows that hold it."""
    for run in range(runs):
        total = 0
        for row in range(equations):
            total += keys[row] & -((rows[row] >> run) & 1)
        weights[run] = total


@part
def _hash(mask: int, weights: Address) -> int:
    total = 0
    while mask:
        total += weights[lowest_bit(mask)]
        mask &= mask - 1
    return total


@step(_nrt=False)
def _list_subsets(
    half: int, repeats: int, hashes: Address, lists: tuple[Address, Address, Address, int]
) -> _Side:
    """The subsets that hold a third of `half`, built up one group of equal runs at a time."""
    weights, regions, counts, stride = lists
    masks, wanted = hashes + stride, popcount(half) // 3
    for size in range(wanted + 1):
        counts[size] = size == 0
    hashes[0] = masks[0] = 0
    while half:
        run = lowest_bit(half)
        copies = lowest_bit(~(repeats >> run)) + 1
        half ^= ((1 << copies) - 1) << run
        size = wanted
        while size > 0 and size + popcount(half) >= wanted:
            taken = 1
            while taken <= copies and taken <= size:
                source, target = regions[size - taken], regions[size] + counts[size]
                count = counts[size - taken]
                _add(hashes + source, count, taken * weights[run], hashes + target)
                _add(masks + source, count, ((1 << taken) - 1) << run, masks + target)
                counts[size] += count
                taken += 1
            size -= 1
    return _Side(hashes + regions[wanted], masks + regions[wanted], counts[wanted])


@part
def _add(source: Address, count: int, amount: int, target: Address) -> None:
    for index in range(0, count, LANES):
        store(target + index, load(source + index, LANES) + amount)


@part
def _chain(side: _Side, heads: Address, links: Address) -> _Table:
    """A table with three to six slots for each subset, so that most look-ups end at once."""
    slots = 2
    while slots < 3 * side.count:
        slots *= 2
    for slot in range(slots):
        heads[slot] = -1
    for entry in range(side.count):
        slot = (side.hashes[entry] >> 32) & (slots - 1)
        links[entry] = heads[slot]
        heads[slot] = entry
    return _Table(heads, links, slots - 1)


@part
def _match(
    left: _Side, right: _Side, offset: int, table: _Table,
    probes: Address, entries: Address, found: Address, room: int,
) -> int:  # fmt: skip
    """Join the subsets whose left hash is their right hash plus `offset`, and count them.

    All chains advance together, a link a round, so no branch depends on a chain's length.
    """
    live = count = 0
    for probe in range(right.count):
        entry = table.heads[((right.hashes[probe] + offset) >> 32) & table.last_slot]
        probes[live], entries[live] = probe, entry
        live += entry >= 0
    while live:
        if count + live > room:
            return _NO_ROOM
        still_live = 0
        for index in range(live):
            probe, entry = probes[index], entries[index]
            found[count] = left.masks[entry] | right.masks[probe]
            count += left.hashes[entry] == right.hashes[probe] + offset
            entry = table.links[entry]
            probes[still_live], entries[still_live] = probe, entry
            still_live += entry >= 0
        live = still_live
    return count


@part
def _confirm(
    found: Address, count: int, half: int, repeats: int,
    rows: Address, targets: Address, equations: int,
) -> int:  # fmt: skip
    """Turn matches into candidates, keep those that satisfy every equation, and count them."""
    kept = 0
    for start in range(0, count, LANES):
        masks, wrong = _settled(load(found + start, LANES) ^ half, repeats), spread(0, LANES)
        for row in range(equations):
            wrong |= popcount(masks & rows[row]) ^ targets[row]
        store(found + start, masks)
        right = zero_bits(wrong)
        for lane in range(LANES):
            found[kept] = found[start + lane]
            kept += (right >> lane) & (start + lane < count)
    return kept


@part
def _settled(masks: Lanes, repeats: int) -> Lanes:
    """Move the marks in each group of equal runs to its last runs."""
    while True:
        early = masks & repeats & ~(masks >> 1)
        if zero_bits(early) == (1 << LANES) - 1:
            return masks
        masks += early
