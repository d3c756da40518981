"""Listing candidates by meeting in the middle.

Split the runs into the half where i precedes j and the half where j precedes i. Then x_i differs
from the first half in a sixth of the runs on each side, and x_j likewise from the second. So
the subsets of that size are listed once for both, and matched by a linear hash of their
overlaps, in 32 bits. Every solution has matching hashes, and every match is confirmed in integers.
"""

from functools import cache
from math import comb
from typing import NamedTuple

import numpy as np

from oofa.enumerate.bits import Words, inline_step, scrambled
from oofa.enumerate.equations import Candidates, Equations
from oofa.enumerate.parents import Parents
from oofa.enumerate.scratch import SLACK, Scratch, padded
from oofa.enumerate.simd import (
    LANES,
    Address,
    Lanes,
    address,
    keep_loops_plain,
    load,
    lowest_bit,
    popcount,
    spread,
    store,
    zero_bits,
)
from oofa.runtime.jit import kernel, step

_NO_ROOM = -1
_LOW_BITS = 2**32 - 1
_FIRST_ROOM = 2**20
# At least this many slots for each subset, so that most look-ups end at once.
_SLOTS_FOR_EACH = 3


class _Systems(NamedTuple):
    """The equations of each parent, a key for each row, and the hash that each component needs."""

    runs: int
    equations: int
    rows: Address
    targets: Address
    keys: Address
    goals: Address


class _Subsets(NamedTuple):
    """Lists of the subsets of one half: `counts[k]` of size k, from place `regions[k]` on."""

    regions: Address
    counts: Address
    hashes: Address
    masks: Address


class _Side(NamedTuple):
    """The subsets of one half that hold a sixth of all runs."""

    size: int
    hashes: Address
    masks: Address


class _Work(NamedTuple):
    """`weights` has the hash of each run. `heads` starts a chain of left subsets for each slot,
    `links` goes on, and -1 ends it. `probes` and `entries` pair right subsets with left ones."""

    weights: Address
    left: _Subsets
    right: _Subsets
    heads: Address
    links: Address
    probes: Address
    entries: Address


def subsets_of_a_half(runs: int) -> int:
    """The most entries on one side of the meeting: a measure of this method's cost."""
    return comb(runs // 2, runs // 6)


def meet_in_the_middle(parents: Parents, equations: Equations, scratch: Scratch) -> Candidates:
    rows, targets = equations
    keys = scrambled(np.arange(rows.shape[1], dtype=np.int64))
    systems = _Systems(parents.runs, len(keys), rows, targets, keys, targets @ keys)
    work = _work(parents.runs, scratch)
    starts, stops = np.zeros((2, len(parents), parents.components), np.int64)
    masks = scratch.array("candidates", _FIRST_ROOM)
    while not _solve_all(parents.before, parents.repeats, systems, work, masks, starts, stops):
        masks = scratch.array("candidates", 4 * len(masks))
    return Candidates(masks, starts, stops)


def _work(runs: int, scratch: Scratch) -> _Work:
    regions, most = _regions(runs), subsets_of_a_half(runs)
    hashes = scratch.array("hashes", 2, int(regions[-1]), dtype=np.int32)
    masks = scratch.array("subsets", 2, int(regions[-1]))
    left, right = (
        _Subsets(regions, np.empty_like(regions), *own) for own in zip(hashes, masks, strict=True)
    )
    heads = scratch.array("heads", 2 * _SLOTS_FOR_EACH * most, dtype=np.int32)
    chains = scratch.array("chains", 3, most + 1, dtype=np.int32)
    return _Work(scratch.array("weights", runs), left, right, heads, *chains)


@cache
def _regions(runs: int) -> Words:
    """Where the subsets of each size start. Those that can still reach a sixth are listed."""
    sizes = [padded(comb(runs // 3 + size, size) + SLACK) for size in range(runs // 6 + 1)]
    return np.cumsum([0, *sizes], dtype=np.int64)


@kernel(_nrt=False)
def _solve_all(
    before: Words, repeats: Words, system_arrays: _Systems, work_arrays: _Work,
    masks: Words, starts: Words, stops: Words,
) -> bool:  # fmt: skip
    """Fill `masks`, and the start and stop of each list. False if they do not fit."""
    systems, work = address(system_arrays), address(work_arrays)
    components, every_run, used = starts.shape[1], (1 << systems.runs) - 1, 0
    for parent in range(len(before)):
        _hash_runs(systems, parent, work.weights)
        for component in range(components):
            shares_subsets = component % 2 == 1
            other = component - 1 if shares_subsets else (component + 1) % components
            half, found = before[parent, component, other], address(masks) + used
            offset = systems.goals[component] - _hash(half, work.weights)
            if not shares_subsets:
                left = _list_subsets(half, repeats[parent], work.weights, work.left)
                right = _list_subsets(half ^ every_run, repeats[parent], work.weights, work.right)
                last_slot, offset = _chain(left, work), -offset
            count = _match(left, right, offset, last_slot, work, found, len(masks) - used)
            if count == _NO_ROOM:
                return False
            starts[parent, component] = used
            used += _confirm(found, count, half, repeats[parent], systems, parent, component)
            stops[parent, component] = used
            if not count:
                break
    return True


@inline_step
def _hash_runs(systems: _Systems, parent: int, weights: Address) -> None:
    """A run's hash is the sum of the keys of the rows that hold it."""
    rows = systems.rows + parent * systems.equations
    for run in range(systems.runs):
        total = 0
        for row in range(systems.equations):
            total += systems.keys[row] * ((rows[row] >> run) & 1)
        weights[run] = total


@inline_step
def _hash(mask: int, weights: Address) -> int:
    total = 0
    while mask:
        total += weights[lowest_bit(mask)]
        mask &= mask - 1
    return total


@step(_nrt=False)
def _list_subsets(half: int, repeats: int, weights: Address, subsets: _Subsets) -> _Side:
    """The subsets that hold a third of `half`, built up one group of equal runs at a time."""
    keep_loops_plain()
    (regions, counts, hashes, masks), wanted = subsets, popcount(half) // 3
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
    return _Side(counts[wanted], hashes + regions[wanted], masks + regions[wanted])


@inline_step
def _add(source: Address, count: int, amount: int, target: Address) -> None:
    for index in range(0, count, LANES):
        store(target + index, load(source + index, LANES) + amount)


@inline_step
def _chain(side: _Side, work: _Work) -> int:
    """Put the subsets in a hash table, and return its last slot, one below a power of 2."""
    slots = 2
    while slots < _SLOTS_FOR_EACH * side.size:
        slots *= 2
    for slot in range(slots):
        work.heads[slot] = -1
    for entry in range(side.size):
        slot = side.hashes[entry] & (slots - 1)
        work.links[entry] = work.heads[slot]
        work.heads[slot] = entry
    return slots - 1


@inline_step
def _match(
    left: _Side, right: _Side, offset: int, last_slot: int, work: _Work, found: Address, room: int
) -> int:
    """Join the subsets whose left hash is their right hash plus `offset`, and count them.

    All chains advance together, a link a round, so no branch depends on a chain's length.
    """
    probes, entries, live, count = work.probes, work.entries, 0, 0
    for probe in range(right.size):
        entry = work.heads[(right.hashes[probe] + offset) & last_slot]
        probes[live], entries[live] = probe, entry
        live += entry >= 0
    while live:
        if count + live > room:
            return _NO_ROOM
        still_live = 0
        for index in range(live):
            probe, entry = probes[index], entries[index]
            found[count] = entry << 32 | probe
            count += (right.hashes[probe] + offset - left.hashes[entry]) & _LOW_BITS == 0
            entry = work.links[entry]
            probes[still_live], entries[still_live] = probe, entry
            still_live += entry >= 0
        live = still_live
    for index in range(count):
        found[index] = left.masks[found[index] >> 32] | right.masks[found[index] & _LOW_BITS]
    return count


@inline_step
def _confirm(
    found: Address, count: int, half: int, repeats: int,
    systems: _Systems, parent: int, component: int,
) -> int:  # fmt: skip
    """Turn matches into candidates, keep those that satisfy every equation, and count them."""
    rows, kept = systems.rows + parent * systems.equations, 0
    targets = systems.targets + component * systems.equations
    for start in range(0, count, LANES):
        masks, wrong = _settled(load(found + start, LANES) ^ half, repeats), spread(0, LANES)
        for row in range(systems.equations):
            wrong |= popcount(masks & rows[row]) ^ targets[row]
        store(found + start, masks)
        valid = zero_bits(wrong)
        for lane in range(LANES):
            found[kept] = found[start + lane]
            kept += (valid >> lane) & (start + lane < count)
    return kept


@inline_step
def _settled(masks: Lanes, repeats: int) -> Lanes:
    """Move the marks in each group of equal runs to its last runs."""
    while True:
        early = masks & repeats & ~(masks >> 1)
        if zero_bits(early) == (1 << LANES) - 1:
            return masks
        masks += early
