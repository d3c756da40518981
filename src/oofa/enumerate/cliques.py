"""Choosing one candidate for each old component, so that every run stays an order.

Two choices clash if some run has i before j, j before the new component, and the new one
before i. A choice without clashes has all the second moments of an orthogonal array.
"""

from typing import NamedTuple

import numpy as np

from oofa.enumerate.bits import Orders, Words, grown, pair_columns, popcount, precedence_masks
from oofa.enumerate.solve import Candidates
from oofa.runtime.jit import inline_kernel, kernel

BATCH = 512


class CliqueSearch(NamedTuple):
    """A depth-first search with forward filtering, which can pause between batches.

    At depth d, components before d are `chosen`, and those of component j's candidates that fit
    them are `pool[d, starts[j]:ends[d, j]]`. `cursor[d]` is the next to try for component d.
    """

    before: Words
    starts: Words
    pool: Words
    ends: Words
    cursor: Words
    chosen: Words
    depth: Words


@kernel
def start_search(before: Words, found: Candidates) -> CliqueSearch:
    components = len(before)
    pool = np.empty((components, len(found.masks)), np.int64)
    ends = np.empty((components, components), np.int64)
    for index in range(len(found.masks)):
        pool[0, index] = found.masks[index]
    for component in range(components):
        ends[0, component] = found.starts[component + 1]
    cursor, chosen = np.zeros(components, np.int64), np.zeros(components, np.int64)
    return CliqueSearch(before, found.starts, pool, ends, cursor, chosen, np.zeros(1, np.int64))


@kernel
def next_batch(search: CliqueSearch, batch: Words) -> int:
    """Put the next extensions in the rows of `batch` and return how many; 0 at the end."""
    before, starts, pool, ends, cursor, chosen, _ = search
    depth, last, count = search.depth[0], len(before) - 1, 0
    while depth >= 0 and count < len(batch):
        if cursor[depth] == ends[depth, depth]:
            depth -= 1
            continue
        chosen[depth] = pool[depth, cursor[depth]]
        cursor[depth] += 1
        if depth == last:
            for component in range(last + 1):
                batch[count, component] = chosen[component]
            count += 1
        elif _filter_forward(before, starts, pool, ends, depth, chosen[depth]):
            depth += 1
            cursor[depth] = starts[depth]
    search.depth[0] = depth
    return count


@inline_kernel
def forced_runs(before: Words, first: int, second: int, mask: int) -> int:
    """The runs in which a candidate for `second` must agree with `mask`, chosen for `first`."""
    return int((before[first, second] & ~mask) | (before[second, first] & mask))


@inline_kernel
def _filter_forward(
    before: Words, starts: Words, pool: Words, ends: Words, depth: int, mask: int
) -> bool:
    """Fill the next depth with what fits `mask`; False as soon as a component has nothing."""
    later, alive = depth + 1, True
    while alive and later < len(before):
        forced = forced_runs(before, depth, later, mask)
        start, stop = starts[later], ends[depth, later]
        end = _keep_fitting(pool, depth, start, stop, mask, forced)
        ends[depth + 1, later] = end
        alive = end > starts[later]
        later += 1
    return alive


@inline_kernel
def _keep_fitting(pool: Words, depth: int, start: int, stop: int, mask: int, forced: int) -> int:
    """Few candidates fit, so test 64 at a time in vector registers and copy the hits."""
    end = start
    for block in range(start, stop, 64):
        hits = _fitting(pool, depth, block, min(64, stop - block), mask, forced)
        while hits:
            pool[depth + 1, end] = pool[depth, block + popcount(~hits & (hits - 1))]
            end += 1
            hits &= hits - 1
    return end


@inline_kernel
def _fitting(pool: Words, depth: int, start: int, count: int, mask: int, forced: int) -> int:
    """A bit for each candidate that fits. Unsigned indices spare numba its test for negatives."""
    hits = 0
    for offset in range(count):
        candidate = pool[np.uint64(depth), np.uint64(start + offset)]
        hits |= ((candidate ^ mask) & forced == 0) << (offset & 63)
    return hits


@kernel
def has_strength_three(columns: Words, added: int, runs: int) -> bool:
    """Whether the products of three columns sum to 0, where two are among the last `added`."""
    for third in range(len(columns) - added, len(columns)):
        for second in range(len(columns) - added, third):
            for first in range(second):
                if 2 * popcount(columns[first] ^ columns[second] ^ columns[third]) != runs:
                    return False
    return True


@inline_kernel
def load_extension(columns: Words, batch: Words, row: int) -> None:
    """Make row `row` of `batch` the last columns of a child."""
    added = batch.shape[1]
    for component in range(added):
        columns[len(columns) - added + component] = batch[row, component]


@kernel
def all_extensions(parent: Orders, found: Candidates, strength: int) -> Words:
    """Every extension that `found` allows, one a row, with no rejection of isomorphs."""
    runs, components = parent.shape
    before = precedence_masks(parent)
    search, columns = start_search(before, found), pair_columns(before, components)
    batch = np.empty((BATCH, components), np.int64)
    rows, used = np.empty(0, np.int64), 0
    count = next_batch(search, batch)
    while count:
        rows = grown(rows, used + count * components)
        for row in range(count):
            load_extension(columns, batch, row)
            if strength == 2 or has_strength_three(columns, components, runs):
                for component in range(components):
                    rows[used + component] = batch[row, component]
                used += components
        count = next_batch(search, batch)
    return rows[:used].reshape(used // components, components)
