from math import factorial

import numpy as np
import pytest

from oofa.assess import feasible
from oofa.assess.feasible import restrict
from oofa.models import MODEL_NAMES, get_model
from oofa.orders import all_orders, invert
from oofa.rules.precedence import parse_rules

NAMES = list("ABCDEFG")


def assert_matches_listing(restricted, precedence, tolerance=1e-10):
    every = all_orders(precedence.components)
    positions = invert(every[precedence.allows(every)])
    rows = restricted.columns.matrix(positions)
    assert np.abs(rows.T @ rows / len(rows) - restricted.moments).max() < tolerance
    assert np.abs(rows.mean(axis=0) - restricted.means).max() < tolerance
    whole = restricted.model.centred().matrix(positions)
    assert np.linalg.matrix_rank(rows) == rows.shape[1] == np.linalg.matrix_rank(whole)


@pytest.mark.parametrize("rules", [["E,B<A,D,C"], ["C first"], ["D<A", "B<A", "B<C"]])
@pytest.mark.parametrize("name", MODEL_NAMES)
def test_moments_are_those_of_the_feasible_orders(name, rules):
    precedence = parse_rules(rules, NAMES[:5])
    restricted = restrict(get_model(name), precedence)
    assert restricted.exact
    assert_matches_listing(restricted, precedence)


@pytest.mark.parametrize("rules", [["F<B"], ["D<A", "B<A", "B<C", "E first"], ["G,A<C,D", "B<C"]])
def test_pwo_moments_by_counting_are_exact(rules, monkeypatch):
    monkeypatch.setattr(feasible, "_MOST_LISTED", 0)
    precedence = parse_rules(rules, NAMES)
    restricted = restrict(get_model("pwo"), precedence)
    assert restricted.exact
    assert_matches_listing(restricted, precedence)


def test_sampled_moments_are_close_and_say_that_they_are_sampled(monkeypatch):
    monkeypatch.setattr(feasible, "_MOST_LISTED", 0)
    precedence = parse_rules(["D<A", "B<A"], NAMES[:6])
    restricted = restrict(get_model("tapered"), precedence)
    assert not restricted.exact
    assert_matches_listing(restricted, precedence, tolerance=0.01)


@pytest.mark.parametrize("rule", ["A,B<C,D<E,F,G", "A,B|C,D|E,F,G"])
def test_degrees_of_freedom_for_groups_of_two_two_and_three(rule):
    precedence = parse_rules([rule], NAMES)
    assert len(restrict(get_model("pwo"), precedence).columns) == 1 + 5  # Mee (2020)
    assert len(restrict(get_model("triplets"), precedence).columns) == 1 + 5 + 2


def test_a_taper_does_not_reach_across_parallel_groups():
    in_turn = restrict(get_model("tapered"), parse_rules(["A,B<C,D"], NAMES[:4]))
    side_by_side = restrict(get_model("tapered"), parse_rules(["A,B|C,D"], NAMES[:4]))
    assert side_by_side.columns.terms(NAMES[:4]) == ["constant", "A before B", "C before D"]
    assert len(in_turn.columns) == 4


def test_thirty_components_under_rules_have_exact_pwo_moments():
    precedence = parse_rules(["1 first", "2<3"], [str(c) for c in range(1, 31)])
    restricted = restrict(get_model("pwo"), precedence)
    assert precedence.count() == factorial(29) // 2
    assert restricted.exact
    assert len(restricted.dropped) == 30
    assert restricted.means[restricted.columns.labels.index("{1} before {3}")] == pytest.approx(
        1 / 3
    )
