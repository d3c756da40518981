"""The search for the best orders. Listing every order is the slow twin of the other methods."""

from itertools import permutations
from math import factorial

import numpy as np
import pytest
from pytest import approx

from oofa.analysis import search
from oofa.analysis.pipeline import analyse
from oofa.design import Design
from oofa.errors import InputError
from oofa.models import pwo_columns
from oofa.orders import all_orders, invert

RULES = [(), ("2<1",), ("3 first", "1<5<2"), ("1,2<3,4",)]


def figures(analysis):
    return [(each.rank, round(each.prediction, 8)) for each in analysis.best]


@pytest.fixture
def unlisted(monkeypatch):
    """`analyse`, as if there were too many orders to list."""

    def run(*arguments, **options):
        with monkeypatch.context() as patch:
            patch.setattr(search, "MOST_LISTED", 0)
            return analyse(*arguments, **options)

    return run


@pytest.mark.parametrize("goal", [{}, {"minimise": True}, {"target": 51.3}])
def test_listing_agrees_with_the_definition(simulate, goal):
    design, response, effects = simulate(5, 30, noise=0)
    truth = {
        order: 50 + float(pwo_columns(invert(np.array(order))) @ effects)
        for order in permutations(range(1, 6))
        if order.index(4) < order.index(2)
    }
    aim = goal.get("target", -1e3 if goal else 1e3)
    expected = sorted(truth, key=lambda order: abs(truth[order] - aim))[:10]
    result = analyse(design, response, rules="4<2", **goal)
    assert [each.order for each in result.best] == expected
    assert [each.prediction for each in result.best] == approx([truth[o] for o in expected])
    assert result.search.feasible == 60


@pytest.mark.parametrize("rules", RULES)
@pytest.mark.parametrize(
    "options",
    [
        {"model": "pwo"},
        {"model": "pwo", "minimise": True},
        {"model": "pwo", "target": -100},
        {"model": "component-position"},
        {"model": ["pwo", "quadratic-position", "linear-position"]},
        {"terms": "1<2, 2<3, 3<1, 6<4"},
    ],
    ids=str,
)
def test_dynamic_programming_agrees_with_listing(simulate, unlisted, rules, options):
    design, response, _ = simulate(6, 60, noise=3, seed=len(rules))
    options = options | {"rules": rules, "top": 40}
    exact, listed = unlisted(design, response, **options), analyse(design, response, **options)
    assert (exact.search.method, listed.search.method) == ("dynamic programming", "listing")
    assert figures(exact) == figures(listed)
    assert exact.best[0].ties == listed.best[0].ties
    assert len({each.order for each in exact.best}) == len(exact.best)


@pytest.mark.parametrize("rules", RULES)
@pytest.mark.parametrize("model", ["tapered", "neighbour", "triplets"])
def test_the_heuristic_finds_small_optima_and_says_what_it_is(simulate, unlisted, model, rules):
    design, response, _ = simulate(6, 80, noise=3)
    found = unlisted(design, response, model=model, rules=rules)
    listed = analyse(design, response, model=model, rules=rules, top=720)
    assert found.best[0].order == listed.best[0].order
    assert {each.order for each in found.best} <= {each.order for each in listed.best}
    assert not found.search.exact and "heuristic" in str(found)
    assert "heuristic" not in str(listed)


def test_a_target_within_reach_is_met_heuristically(simulate):
    design, response, _ = simulate(11, 80)
    result = analyse(design, response, model="pwo", target=53.0)
    assert result.search.method == "heuristic"
    assert result.best[0].prediction == approx(53.0, abs=0.01)


def test_twenty_components_with_a_planted_optimum_and_its_ties(simulate):
    design, _, _ = simulate(20, 260)
    planted = np.random.default_rng(1).permutation(20)
    effects = pwo_columns(invert(planted)) * np.linspace(1, 2, 190)
    result = analyse(design, pwo_columns(design.positions) @ effects)
    assert result.search.method == "dynamic programming"
    assert (result.best[0].order, result.best[0].ties) == (tuple(planted + 1), 1)

    one_pair = analyse(design, pwo_columns(design.positions)[:, 0], model="pwo")
    assert one_pair.best[0].ties == factorial(20) // 2


def test_a_cycle_of_effects_is_broken_at_its_weakest_arc():
    design = Design.from_orders(all_orders(3) + 1)
    response = pwo_columns(design.positions) @ [3.0, -1.0, 2.0]  # 1 < 2 < 3 < 1
    assert analyse(design, response, model="pwo").best[0].order == (1, 2, 3)


def test_ties_that_the_list_cuts_are_counted(oofa, data):
    arguments = ["--response", "y2", "--no-block", "--select", "backward", "--top", 3]
    out = oofa("analyse", data / "four_drug.csv", *arguments).out
    assert "8 orders tie for best" in out and "5 more tied at rank 1" in out
    assert out.count("1=") == 3


@pytest.mark.parametrize(
    "options", [{"model": "pwo"}, {"model": "pwo", "target": 0.3}, {"weighting": "aic"}], ids=str
)
def test_contenders_hold_the_true_best_when_all_orders_are_nearly_equal(options):
    """This is the hardest case. At most 20% may miss; 32 of 120 is two standard errors more."""
    design = Design.from_orders(all_orders(4) + 1)
    rng = np.random.default_rng(0)
    trials = [analyse(design, rng.normal(size=24), alpha=0.2, **options) for _ in range(120)]
    misses = sum((1, 2, 3, 4) not in trial.contenders.orders for trial in trials)
    assert misses <= 32
    assert misses >= 14 or options != {"model": "pwo"}, "one model's set should not be wasteful"


@pytest.mark.parametrize("goal", [{}, {"minimise": True}, {"target": 51.0}])
def test_contenders_shrink_to_the_best_as_noise_vanishes(simulate, goal):
    results = [analyse(*simulate(4, 40, noise)[:2], model="pwo", **goal) for noise in (9, 1, 1e-4)]
    counts = [result.contenders.count for result in results]
    assert counts[0] > counts[1] > counts[2] == 1
    assert results[2].contenders.orders == (results[2].best[0].order,)


def test_two_orders_are_parted_by_a_one_sided_t_test():
    design = Design.from_orders([[1, 2]] * 5 + [[2, 1]] * 5)
    response = [5.0, 6, 7, 8, 9, 3, 4, 5, 6, 7]  # t = 2 on 8 df: one-sided p = 0.040
    counts = [analyse(design, response, alpha=alpha).contenders.count for alpha in (0.06, 0.02)]
    assert counts == [1, 2]


def test_predict_agrees_with_the_ranking_and_reads_names(simulate):
    design, response, _ = simulate(4, 30, names=list("ABCD"))
    result = analyse(design, response)
    best = result.best[0]
    renamed = Design.from_orders([[1, 2, 3, 4]], best.names)
    for (again,) in (result.predict([best.order]), result.predict(renamed)):
        assert (again.prediction, *again.interval) == approx((best.prediction, *best.interval))


def test_predict_matches_by_name_or_raises(simulate):
    design, response, _ = simulate(3, 12, names=["oil", "egg", "salt"])
    result = analyse(design, response, model="pwo")
    for given in (Design.from_orders([[1, 2, 3]], ["SALT", "Oil", "egg"]), [["Salt", "oil", 2]]):
        assert result.predict(given)[0].names == ("salt", "oil", "egg")
    with pytest.raises(InputError, match="not the components"):
        result.predict(Design.from_orders([[1, 2, 3]], ["salt", "oil", "eggs"]))
    with pytest.raises(InputError, match="Did you mean 'egg'"):
        result.predict([["salt", "oil", "eggs"]])


def test_predict_reads_numerals_as_labels(simulate):
    result = analyse(*simulate(3, 12, names=["0", "1", "2"])[:2], model="pwo")
    assert result.predict([[2, 0, 1]])[0].names == ("2", "0", "1")
    assert result.predict([result.best[0].order])[0].names == result.best[0].names
