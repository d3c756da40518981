"""The imbalance of four components: the first test of every extension, made in lanes.

A quartet's *imbalance* is a quarter of the sum of the squared sums of the 16 products of three
columns that touch all four components. A component's *score* adds up its quartets.

Six of the 16 sums determine the rest. In every order z_ab z_ac - z_ab z_bc + z_ac z_bc = 1 for
a < b < c, and in an orthogonal array each column sums to 0. So multiplying that identity by a
fourth column and summing over the runs gives one of three sums from the other two.
"""

from typing import NamedTuple

import numpy as np

from oofa.enumerate.bits import Words, inline_step, pair_index, unrolled_step
from oofa.enumerate.scratch import Scratch
from oofa.enumerate.simd import (
    Address,
    Lanes,
    address,
    increase,
    keep_loops_plain,
    load,
    lowest_bit,
    narrow,
    popcount,
    spread,
    store,
    where_zero,
    widen,
    zero_bits,
)
from oofa.enumerate.solve import ExtensionBatch
from oofa.runtime.jit import kernel, step

_LANES = 16


class Leaders(NamedTuple):
    """The extensions whose new component has the extreme score, with the numbers of their parents.

    `tied` has a bit for each component with that score.
    """

    owners: Words
    tied: Words
    extensions: Words


class _Work(NamedTuple):
    """Lanes for a child's columns, its parent's scores, its own, and its tied components."""

    columns: Address
    parent_scores: Address
    scores: Address
    tied: Address
    new: int
    half: int
    least_leads: bool


def leaders(batch: ExtensionBatch, scratch: Scratch) -> Leaders:
    """The extreme score is the least for five components, and the greatest for more.

    So a five-component array descends from its most imbalanced projection, and a larger array from
    its least imbalanced one.
    """
    components, old = batch.parents.components, batch.parents.columns
    columns = scratch.array("columns", old.shape[1] + components, _LANES)
    parent_scores, scores, tied = scratch.array("scores", 3, components + 1, _LANES, dtype=np.int32)
    work = _Work(
        columns, parent_scores, scores, tied, components, batch.parents.runs // 2, components == 4
    )
    found = scratch.array("leaders", components + 2, len(batch))
    count = _find_leaders(old, batch.rows, batch.ends, work, found)
    return Leaders(found[0, :count], found[1, :count], found[2:, :count])


@kernel(_nrt=False)
def _find_leaders(old: Words, rows: Words, ends: Words, arrays: _Work, found: Words) -> int:
    keep_loops_plain()
    work, count, start = address(arrays), 0, 0
    for parent in range(len(ends)):
        if start < ends[parent]:
            _score_parent(address(old) + parent * old.shape[1], work)
        for first in range(start, ends[parent], _LANES):
            leading = _leading(address(rows) + first, rows.shape[1], work)
            leading &= (1 << min(_LANES, ends[parent] - first)) - 1
            while leading:
                lane = lowest_bit(leading)
                found[0, count], found[1, count] = parent, work.tied[lane]
                for component in range(work.new):
                    found[2 + component, count] = rows[component, first + lane]
                leading, count = leading & (leading - 1), count + 1
        start = ends[parent]
    return count


@inline_step
def _leading(masks: Address, stride: int, work: _Work) -> int:
    """A bit for each of the next extensions in which no score beats the new component's."""
    _copy(masks, stride, work.new, work.columns + pair_index(0, work.new) * _LANES)
    _copy(work.parent_scores, _LANES, work.new + 1, work.scores)
    _add_quartets(work.columns, work.new, work.half, work.scores)
    own = load(work.scores + work.new * _LANES, _LANES)
    margins = own - own
    tied = margins | (1 << work.new)
    for component in range(work.new):
        score = load(work.scores + component * _LANES, _LANES)
        margin = score - own if work.least_leads else own - score
        tied = where_zero(margin, tied | (1 << component), tied)
        margins |= margin
    store(work.tied, tied)
    none_negative: int = zero_bits(margins >> 31)
    return none_negative


@inline_step
def _copy(source: Address, stride: int, count: int, target: Address) -> None:
    for index in range(count):
        store(target + index * _LANES, load(source + index * stride, _LANES))


@inline_step
def _score_parent(old: Address, work: _Work) -> None:
    """Put the parent's columns and scores in every lane."""
    for pair in range(pair_index(0, work.new)):
        store(work.columns + pair * _LANES, spread(old[pair], _LANES))
    for component in range(work.new + 1):
        store(work.parent_scores + component * _LANES, spread(0, _LANES))
    for last in range(3, work.new):
        _add_quartets(work.columns, last, work.half, work.parent_scores)


@step(_nrt=False)
def _add_quartets(columns: Address, last: int, half: int, scores: Address) -> None:
    """Add the imbalance of each quartet that ends in `last` to its four members' scores."""
    keep_loops_plain()
    for c in range(2, last):
        for b in range(1, c):
            for a in range(b):
                imbalance = _imbalance(columns, a, b, c, last, half)
                for member in (a, b, c, last):
                    increase(scores + member * _LANES, imbalance)


@unrolled_step
def _column(columns: Address, first: int, second: int) -> Lanes:
    return load(columns + pair_index(first, second) * _LANES, _LANES)


@unrolled_step
def _half_sum(product: Lanes, half: int) -> Lanes:
    """Half the sum of the signs of an odd product of columns, from the XOR of their masks."""
    return narrow(popcount(product), 16) - half


@inline_step
def _imbalance(columns: Address, a: int, b: int, c: int, d: int, half: int) -> Lanes:
    """With p = z_ab z_ac, q = z_ab z_bc and r = z_ac z_bc, `pa` is half the sum of p z_ad."""
    ab, ac, bc = _column(columns, a, b), _column(columns, a, c), _column(columns, b, c)
    ad, bd, cd = _column(columns, a, d), _column(columns, b, d), _column(columns, c, d)
    p, q = ab ^ ac, ab ^ bc
    pa, pb, pc = _half_sum(p ^ ad, half), _half_sum(p ^ bd, half), _half_sum(p ^ cd, half)
    qa, qb, qc = _half_sum(q ^ ad, half), _half_sum(q ^ bd, half), _half_sum(q ^ cd, half)
    ra, rb, rc = qa - pa, qb - pb, qc - pc
    one_column_of_d = _squares(pa, pb, pc) + _squares(qa, qb, qc) + _squares(ra, rb, rc)
    two = _squares(pb - pa, qb - qa, pc - pa) + _squares(rc - ra, qc - qb, rc - rb)
    three = pa - qb + rc
    return widen(one_column_of_d + two + three * three)


@unrolled_step
def _squares(first: Lanes, second: Lanes, third: Lanes) -> Lanes:
    return first * first + second * second + third * third
