"""The imbalance of four components: the first test of every extension, made in lanes.

A quartet's *imbalance* is a quarter of the sum of the squared sums of the 16 products of three
columns that touch all four components. A component's *score* adds up its quartets.
"""

from typing import NamedTuple

from oofa.enumerate.bits import Words, pair_index, part
from oofa.enumerate.lanes import (
    Address,
    Lanes,
    address,
    keep_loops_plain,
    load,
    lowest_bit,
    popcount,
    spread,
    store,
    where_zero,
    zero_bits,
)
from oofa.enumerate.scratch import Scratch
from oofa.enumerate.solve import Extensions
from oofa.runtime.jit import kernel, step

_LANES = 16


class Leaders(NamedTuple):
    """The extensions whose new component has the extreme score, with the numbers of their parents.

    `tied` has a bit for each component with that score.
    """

    owners: Words
    tied: Words
    extensions: Words


def leaders(batch: Extensions, scratch: Scratch) -> Leaders:
    """A five-component array descends from its most imbalanced projection, so the extreme score is
    the least. A larger array descends from its least imbalanced one."""
    components, old = batch.parents.components, batch.parents.columns()
    work = scratch.array("quartets", old.shape[1] + 3 * components + 4, _LANES)
    found = scratch.array("leaders", components + 2, len(batch) + 1)
    sign = -1 if components == 4 else 1
    count = _find_leaders(old, batch.rows, batch.ends, batch.parents.runs // 2, sign, work, found)
    return Leaders(found[0, :count], found[1, :count], found[2:, :count])


@kernel(_nrt=False)
def _find_leaders(
    old: Words, rows: Words, ends: Words, half: int, sign: int, work: Words, found: Words
) -> int:
    keep_loops_plain()
    (new, stride), pairs, count, start = rows.shape, old.shape[1], 0, 0
    columns = address(work)
    scores = columns + (pairs + new) * _LANES
    parent_scores, verdicts = scores + (new + 1) * _LANES, scores + 2 * (new + 1) * _LANES
    for parent in range(len(ends)):
        if start < ends[parent]:
            _score_parent(address(old) + parent * pairs, new, half, columns, parent_scores)
        for first in range(start, ends[parent], _LANES):
            _copy(address(rows) + first, stride, new, columns + pairs * _LANES)
            _copy(parent_scores, _LANES, new + 1, scores)
            _add_quartets(columns, new, half, scores)
            leading = _judge(scores, new, sign, verdicts)
            leading &= (1 << min(_LANES, ends[parent] - first)) - 1
            while leading:
                lane = lowest_bit(leading)
                _record(
                    parent,
                    verdicts + lane,
                    columns + pairs * _LANES + lane,
                    new,
                    address(found) + count,
                    found.shape[1],
                )
                leading, count = leading & (leading - 1), count + 1
        start = ends[parent]
    return count


@part
def _copy(source: Address, stride: int, count: int, target: Address) -> None:
    for index in range(count):
        store(target + index * _LANES, load(source + index * stride, _LANES))


@part
def _score_parent(old: Address, new: int, half: int, columns: Address, scores: Address) -> None:
    """Put the parent's columns in every lane of `columns`, and its scores in `scores`."""
    for pair in range(pair_index(0, new)):
        store(columns + pair * _LANES, spread(old[pair], _LANES))
    for component in range(new + 1):
        store(scores + component * _LANES, spread(0, _LANES))
    for last in range(3, new):
        _add_quartets(columns, last, half, scores)


@step(_nrt=False)
def _add_quartets(columns: Address, last: int, half: int, scores: Address) -> None:
    """Add the imbalance of each quartet that ends in `last` to its four members' scores."""
    keep_loops_plain()
    for c in range(2, last):
        for b in range(1, c):
            for a in range(b):
                imbalance = _imbalance(columns, a, b, c, last, half)
                for member in (a, b, c, last):
                    score = scores + member * _LANES
                    store(score, load(score, _LANES) + imbalance)


@step(forceinline=True, _nrt=False)
def _column(columns: Address, first: int, second: int) -> Lanes:
    return load(columns + pair_index(first, second) * _LANES, _LANES)


@step(forceinline=True, _nrt=False)
def squared_excess(product: Lanes, half: int) -> Lanes:
    """The square of half the sum of a product's signs. The mask lets a narrow multiply serve."""
    excess = popcount(product) - (half & 63)
    return excess * excess


@part
def _imbalance(columns: Address, a: int, b: int, c: int, d: int, half: int) -> Lanes:
    ab, ac, bc = _column(columns, a, b), _column(columns, a, c), _column(columns, b, c)
    ad, bd, cd = _column(columns, a, d), _column(columns, b, d), _column(columns, c, d)
    total = squared_excess(ad ^ bd ^ cd, half)
    for old in (ab ^ ac, ab ^ bc, ac ^ bc):
        total += squared_excess(old ^ ad, half) + squared_excess(old ^ bd, half)
        total += squared_excess(old ^ cd, half)
    total += squared_excess(ad ^ bd ^ ac, half) + squared_excess(ad ^ bd ^ bc, half)
    total += squared_excess(ad ^ cd ^ ab, half) + squared_excess(ad ^ cd ^ bc, half)
    return total + squared_excess(bd ^ cd ^ ab, half) + squared_excess(bd ^ cd ^ ac, half)


@part
def _judge(scores: Address, new: int, sign: int, verdicts: Address) -> int:
    """A bit for each lane in which no score beats the new component's."""
    own = load(scores + new * _LANES, _LANES)
    tied, beaten = spread(1 << new, _LANES), spread(0, _LANES)
    for component in range(new):
        score = load(scores + component * _LANES, _LANES)
        margin = own - score if sign > 0 else score - own
        tied = where_zero(margin, tied | (1 << component), tied)
        beaten |= margin
    store(verdicts, tied)
    leading: int = zero_bits(beaten >> 63)
    return leading


@part
def _record(
    parent: int, verdicts: Address, masks: Address, new: int, row: Address, stride: int
) -> None:
    row[0], row[stride] = parent, verdicts[0]
    for component in range(new):
        row[(2 + component) * stride] = masks[component * _LANES]
