from collections import Counter
from fractions import Fraction
from itertools import combinations, permutations
from math import comb

import numpy as np
import pytest
from criteria.known_designs import TWELVE_RUNS, disguised, full, published, random_design

from oofa.criteria.strength import (
    are_orthogonal_arrays,
    imbalances,
    is_component_orthogonal_array,
    is_orthogonal_array,
    strength,
)
from oofa.design import Design
from oofa.models import pwo_columns
from oofa.orders import all_orders, invert


def strength_by_definition(design):
    """Count the sign patterns of every t columns, here and in the full design."""
    ours, every = (pwo_columns(each.positions) for each in (design, full(design.components)))

    def shares(signs):
        return {row: Fraction(n, len(signs)) for row, n in Counter(map(bytes, signs)).items()}

    for t in range(1, ours.shape[1] + 1):
        for chosen in combinations(range(ours.shape[1]), t):
            if shares(ours[:, chosen].copy("C")) != shares(every[:, chosen].copy("C")):
                return t - 1
    return ours.shape[1]


def even_orders(m):
    orders = all_orders(m)
    return Design.from_orders(orders[pwo_columns(orders).prod(axis=1) > 0] + 1)


def shifted_weight(m):
    """The full design, with one run taken from or added to each of 2^(m-1) orders: those that put
    each new component at one end. Only functions of all m components notice, so t = m - 2."""
    changes = {(1,): 1}
    for new in range(2, m + 1):
        front = {(new, *order): -sign for order, sign in changes.items()}
        changes = front | {(*order, new): sign for order, sign in changes.items()}
    runs = permutations(range(1, m + 1))
    return Design.from_orders([run for run in runs for _ in range(1 + changes.get(run, 0))])


CASES = {
    **{f"12 runs, {name}": design for name, design in TWELVE_RUNS.items()},
    **{f"foldover of {name}": design.foldover() for name, design in TWELVE_RUNS.items()},
    **{name: published(name) for name in ("coating", "five_drug", "mee_table9")},
    **{f"full {m}": full(m) for m in (2, 3, 4)},
    **{f"even {m}": even_orders(m) for m in (3, 4, 5)},
    **{f"shifted {m}": shifted_weight(m) for m in (3, 4, 5)},
    "full twice": full(3).union(full(3)),
    "random": random_design(24, 4),
    "random foldover": random_design(12, 5).foldover(),
}


@pytest.mark.parametrize("name", CASES)
def test_strength_agrees_with_its_definition(name):
    design = CASES[name]
    expected = strength_by_definition(design)
    assert strength(design.orders - 1) == strength(disguised(design, 1).orders - 1) == expected
    is_array = expected >= min(2, comb(design.components, 2))
    assert is_orthogonal_array(design.orders - 1) == is_array


def test_strength_four_and_five():
    assert strength(shifted_weight(6).orders - 1) == strength_by_definition(shifted_weight(6)) == 4
    assert strength(shifted_weight(7).orders - 1) == 5


def test_published_strengths():
    table9 = published("mee_table9")
    assert (strength(table9.orders - 1), strength(table9.foldover().orders - 1)) == (2, 3)
    coating = published("coating")
    signs = pwo_columns(coating.positions)
    every = pwo_columns(all_orders(6))
    assert abs(signs.T @ signs - every.T @ every // 30).max() == 4
    assert not is_orthogonal_array(coating.orders - 1)


@pytest.mark.parametrize("name", [name for name in CASES if "full" not in name])
def test_a_fault_states_true_counts(name):
    orders = CASES[name].orders - 1
    every = all_orders(orders.shape[1])

    def count(positions, fault):
        return np.all(
            [positions[:, a - 1] < positions[:, b - 1] for a, b in fault.pattern], 0
        ).sum()

    reached = strength(orders)
    for fault in imbalances(orders, reached + 1):
        assert len(fault.pattern) == reached + 1
        assert {c for pair in fault.pattern for c in pair} == set(fault.components)
        assert fault.observed == count(invert(orders), fault) != fault.expected
        assert fault.expected == Fraction(int(count(every, fault)) * len(orders), len(every))


def test_a_slip_is_traced_to_its_components():
    orders = published("mee_table9").orders - 1
    orders[0, 2:4] = orders[0, 3], orders[0, 2]  # 12354 becomes 12534
    assert [fault.components for fault in imbalances(orders, 1)] == [(3, 5)]


def test_a_stack_is_judged_design_by_design():
    stack = np.array([TWELVE_RUNS["P"].orders, random_design(12, 5).orders], dtype=np.int8) - 1
    assert are_orthogonal_arrays(stack).tolist() == [True, False]


def test_component_orthogonal_arrays():
    five_drug = published("five_drug").orders - 1
    assert all(map(is_component_orthogonal_array, (five_drug, five_drug[:20], five_drug[20:])))
    assert is_component_orthogonal_array(even_orders(4).orders - 1)
    assert not is_component_orthogonal_array(five_drug[1:21])
    assert not is_component_orthogonal_array(TWELVE_RUNS["1"].orders - 1)
    latin_square = [np.roll(range(4), shift) for shift in range(4)]
    assert not is_component_orthogonal_array(np.array(latin_square * 3))
