"""Every function refuses a bad seed or level in the same words, before it does any work."""

import inspect

import numpy as np
import pytest

import oofa
from oofa import InputError, mixture
from oofa.validation import is_missing_label, text_list, whole_number

ORDERS = [[1, 2, 3], [2, 3, 1], [3, 1, 2], [3, 2, 1], [1, 3, 2], [2, 1, 3]]
DESIGN = oofa.Design.from_orders(ORDERS)
RESPONSE = [3.0, 8.0, 4.0, 7.0, 1.0, 5.0]


def analyse(**options):
    return oofa.analyse(DESIGN, RESPONSE, **options)


def analyse_mixture(**options):
    return mixture.analyse(mixture.build_design(3), np.arange(15.0) ** 2 % 7, **options)


SEEDED = {
    "oofa.analyse": analyse,
    "oofa.build_design": lambda seed: oofa.build_design(4, 12, seed=seed),
    "oofa.design_sizes": lambda seed: oofa.design_sizes(4, seed=seed),
    "oofa.enumerate_arrays": lambda seed: oofa.enumerate_arrays(12, count_only=True, seed=seed),
    "oofa.find_orbit_array": lambda seed: oofa.find_orbit_array(5, 12, seed=seed),
    "oofa.mixture_sheet": lambda seed: oofa.mixture_sheet(mixture.build_design(3), seed=seed),
    "oofa.run_sheet": lambda seed: oofa.run_sheet(DESIGN, seed=seed),
    "oofa.verify": oofa.verify,
    "oofa.mixture.analyse": analyse_mixture,
    "oofa.mixture.build_design": lambda seed: mixture.build_design(3, seed=seed),
    "next_runs": lambda seed: analyse(model="pwo").next_runs(2, seed=seed),
}


def test_every_public_function_with_a_seed_is_tried():
    seeded = {
        f"{module.__name__}.{name}"
        for module in (oofa, mixture)
        for name in module.__all__
        if inspect.isfunction(function := getattr(module, name))
        and "seed" in inspect.signature(function).parameters
    }
    assert seeded == set(SEEDED) - {"next_runs"}


@pytest.mark.parametrize("name", SEEDED)
def test_a_seed_is_a_whole_number_from_0(name):
    for seed in (1.5, -1, "1", None):
        with pytest.raises(InputError, match="The seed is a whole number, at least 0; not"):
            SEEDED[name](seed=seed)


@pytest.mark.parametrize("alpha", [0, 0.9, float("nan"), "0.05"])
@pytest.mark.parametrize("function", [analyse, analyse_mixture])
def test_both_analyses_refuse_the_same_levels(function, alpha):
    with pytest.raises(InputError, match="Alpha lies between"):
        function(alpha=alpha)


@pytest.mark.parametrize(
    "call",
    [
        lambda count: oofa.build_design(4, 12, jobs=count),
        lambda count: oofa.component_orthogonal_array(count),
        lambda count: oofa.enumerate_arrays(12, components=count),
        lambda count: oofa.enumerate_arrays(12, keep=count),
        lambda count: oofa.find_orbit_array(5, count),
        lambda count: oofa.peng_fraction(count),
        lambda count: analyse(top=count),
    ],
)
def test_a_count_is_a_whole_number(call):
    for count in (4.5, "4"):
        with pytest.raises(InputError, match="is a whole number"):
            call(count)


def test_a_count_may_be_any_integer_within_its_bounds():
    assert type(whole_number("N", np.int8(3), 3, 3)) is int
    for count in (2, 2001, 3.0, True):
        with pytest.raises(InputError, match=f"at least 3 and at most 2,000; not {count}"):
            whole_number("N", count, 3, 2000)


@pytest.mark.parametrize("given", [5, ["a<b", 5]])
def test_a_list_of_texts_names_the_item_that_is_none(given):
    with pytest.raises(InputError, match=r"A rule is a text, not 5\."):
        text_list("A rule", given)


def test_a_level_may_be_called_none():
    assert not is_missing_label("Na")
    levels = ["none", "none", "salt", "salt", "none", "salt"]
    assert "additive = none" in analyse(factors={"additive": levels}, terms="1<2").coefficients
