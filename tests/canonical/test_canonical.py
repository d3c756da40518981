import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from twins import least_image, scrambled

from oofa import Design, canonical_form, identifier
from oofa.canonical import isomorphism
from oofa.canonical.nauty import certificate
from oofa.canonical.stacks import canonical_stack
from oofa.enumerate.forms import least_images
from oofa.orders import all_orders, sort_runs


@st.composite
def designs(draw):
    """Small designs, often with repeated runs or closed under reversal."""
    components = draw(st.integers(2, 5))
    pool = draw(st.lists(st.permutations(range(components)), min_size=1, max_size=6))
    runs = np.array(draw(st.lists(st.sampled_from(pool), min_size=1, max_size=9)))
    return np.vstack([runs, runs[:, ::-1]]) if draw(st.booleans()) else runs


def design(orders):
    return Design.from_orders(orders + 1)


def same_runs(one, other):
    return np.array_equal(sort_runs(one.orders), sort_runs(other.orders))


@given(designs())
def test_all_three_canonical_forms_equal_the_least_of_all_images(orders):
    expected = least_image(orders)
    form = canonical_form(design(orders))
    assert ((form.design.orders - 1).tolist(), len(form.automorphisms)) == expected
    forms, groups = canonical_stack(orders[None])
    assert (forms[0].tolist(), groups[0]) == expected
    forms, trials = least_images(orders[None])
    assert (forms[0].tolist(), trials.sum()) == expected


@given(designs())
def test_the_map_reaches_the_form_and_automorphisms_keep_the_design(orders):
    given_design = design(orders)
    form = canonical_form(given_design)
    assert same_runs(form.mapping.apply(given_design), form.design)
    assert len(set(form.automorphisms)) == len(form.automorphisms)
    assert all(same_runs(one.apply(given_design), given_design) for one in form.automorphisms)


@given(designs(), st.integers(0, 1000))
def test_scrambling_keeps_identifier_and_certificate(orders, seed):
    one, other = design(orders), design(scrambled(orders, np.random.default_rng(seed)))
    assert identifier(one) == identifier(other)
    if sys.platform != "win32":
        assert certificate(one) == certificate(other)
    assert same_runs(isomorphism(one, other).apply(one), other)


@pytest.mark.skipif(sys.platform == "win32", reason="pynauty does not install on Windows")
def test_nauty_and_the_canonical_form_give_the_same_classes():
    picks = np.random.default_rng(1).integers(24, size=(400, 3))
    sample = [design(all_orders(4)[pick]) for pick in picks]
    both = {(identifier(one), certificate(one)) for one in sample}
    assert 20 < len(both) < len(sample)
    assert len(both) == len({name for name, _ in both}) == len({code for _, code in both})


def test_different_designs_have_no_isomorphism():
    one = Design.from_orders([[1, 2, 3], [1, 3, 2]])
    assert isomorphism(one, Design.from_orders([[1, 2, 3], [3, 2, 1]])) is None


def test_the_full_design_has_every_symmetry():
    assert len(canonical_form(design(all_orders(6))).automorphisms) == 1440


@pytest.mark.parametrize(
    ("runs", "expected"),
    [
        (
            "1234 1324 1423 2143 2341 2431 3142 3214 3421 4132 4213 4312",
            "12x4-0e02106d602f5b2d",
        ),
    ],
)
def test_identifiers_never_change(runs, expected):
    assert identifier(Design.from_orders([list(map(int, run)) for run in runs.split()])) == expected


@pytest.mark.parametrize(("runs", "components"), [(1, 4), (30, 3), (6, 8), (6, 9), (3, 13)])
def test_each_design_of_a_stack_gets_its_own_form(runs, components):
    orders = np.random.default_rng(runs).random((8, runs, components)).argsort()
    orders[::2, runs // 2 :] = orders[::2, : runs - runs // 2, ::-1]
    for one, form, group in zip(orders, *canonical_stack(orders), strict=True):
        alone = canonical_form(Design.from_orders(one + 1))
        assert (form + 1).tolist() == alone.design.orders.tolist()
        assert group == len(alone.automorphisms)
