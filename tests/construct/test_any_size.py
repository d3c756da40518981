"""Designs that need no model: the model-robust criterion and Williams designs; and gaps."""

from collections import Counter
from itertools import combinations_with_replacement, pairwise, product

import numpy as np
import pytest

from oofa import Design, InputError, NoSuchDesignError, build_design, design_sizes, williams_design
from oofa.construct.exchange.order_moves import OrderSpace
from oofa.construct.problem import Problem
from oofa.construct.request import make_request
from oofa.criteria.robust import ERROR_VARIANCE, robust_variance
from oofa.models.features import FEATURE_SETS, blended
from oofa.orders import all_orders, invert

QUICK = {"starts": 1, "effort": 0.05, "jobs": 1}


def variance_of(design):
    return robust_variance(design.orders[None] - 1)[0]


@pytest.mark.parametrize(
    ("m", "runs", "target"), [(5, 8, 0.7035), (6, 10, 0.7408), (7, 14, 0.7325)]
)
def test_too_few_runs_for_the_pairs_get_a_robust_design(m, runs, target):
    built = build_design(m, runs, **QUICK)
    assert (built.criterion, built.d_efficiency, built.estimable["pwo"]) == ("robust", 0, False)
    assert built.robust_variance == pytest.approx(variance_of(built.design))
    assert built.robust_variance <= target
    assert "It cannot estimate or test the effect of each pair" in str(built)


@pytest.mark.parametrize(("m", "runs"), [(2, 2), (3, 2), (3, 5), (4, 3), (4, 4)])
def test_the_robust_search_reaches_the_optimum_of_a_complete_one(m, runs):
    every = all_orders(m)
    designs = every[np.array(list(combinations_with_replacement(range(len(every)), runs)))]
    built = build_design(m, runs, criterion="robust", **QUICK)
    assert built.robust_variance == pytest.approx(robust_variance(designs).min())


@pytest.mark.parametrize("runs", [9, 60])  # in the space of the runs, and of the features
def test_the_objective_is_the_posterior_variance_beside_blocks_factors_and_variances(runs):
    rng, prior = np.random.default_rng(0), blended(FEATURE_SETS, 4)
    plain = Problem(make_request(4, criterion="robust"), runs)
    places = OrderSpace(plain).random_states(rng)[None]
    assert np.exp(plain.values(places)) == pytest.approx(robust_variance(invert(places[..., :4])))

    options = {"blocks": 2, "factors": ["t=a,b"], "variances": ["1<2=4"]}
    problem = Problem(make_request(4, criterion="robust", **options), runs)
    places = OrderSpace(problem).random_states(rng)
    x = np.column_stack([prior.matrix(places[:, :4]), places[:, 4:], np.ones(runs)])
    noise = ERROR_VARIANCE * np.where(places[:, 0] < places[:, 1], 4, 1)
    posterior = np.linalg.inv((x.T / noise) @ x + np.diag([1] * len(prior) + [0] * 3))[:-3, :-3]
    every = prior.matrix(all_orders(4))
    expected = np.vecdot(every @ posterior, every).mean()
    assert np.exp(problem.values(places[None])[0]) == pytest.approx(expected)


def test_a_robust_design_keeps_rules_blocks_factors_and_earlier_runs():
    factors = {name: ["low", "high"] for name in "tuv"}
    built = build_design(6, 9, rules=["2<1"], blocks=2, factors=factors, **QUICK)
    assert (built.design.positions[:, 1] < built.design.positions[:, 0]).all()
    assert Counter(built.blocks) == {1: 5, 2: 4}
    others = [np.array(each) == each[0] for each in (built.blocks, *built.factors.values())]
    assert np.linalg.matrix_rank(np.column_stack([np.ones(9), *others])) == 5
    assert "allowing for" in str(built)

    done = Design.from_orders([[1, 2, 3, 4], [4, 2, 3, 1], [3, 1, 4, 2]])
    added = build_design(4, 4, augment=done, **QUICK)
    assert np.array_equal(added.design.orders[:3], done.orders)
    each = np.array([[*(done.orders - 1), order] for order in all_orders(4)])
    assert added.robust_variance == pytest.approx(robust_variance(each).min())


def test_a_run_alone_in_its_block_does_not_upset_the_search():
    built = build_design(4, 3, blocks=2, **QUICK)
    pair = Design.from_orders(built.design.orders[:2])
    assert variance_of(pair) == pytest.approx(build_design(4, 2, **QUICK).robust_variance)


def test_the_robust_criterion_does_at_least_as_well_as_the_best_array():
    array = build_design(5, 12, criterion="robust", strength=2)
    assert array.strength == 2
    assert not array.proven_optimal
    assert array.robust_variance <= build_design(5, 12).robust_variance + 1e-9
    assert build_design(5, 12, criterion="robust", **QUICK).robust_variance < array.robust_variance


def test_only_an_open_request_is_offered_robust_sizes():
    sizes = design_sizes(4)
    assert [size.runs for size in sizes if "robust" in size.remark] == [4]
    assert "any number from 2" in " ".join(str(sizes).split())
    assert design_sizes(4, model="pwo")[0].runs == 7


@pytest.mark.parametrize("m", [2, 3, 4, 5, 6, 7, 12, 99])
def test_a_williams_design_is_balanced_for_steps_and_neighbours(m):
    orders, times = williams_design(m).orders.tolist(), 1 + m % 2
    neighbours = Counter(pair for order in orders for pair in pairwise(order))
    steps = Counter(cell for order in orders for cell in enumerate(order))
    assert (len(neighbours), set(neighbours.values())) == (m * (m - 1), {times})
    assert (len(steps), set(steps.values())) == (m * m, {times})


def test_the_command_gives_williams_designs(oofa):
    result = oofa("design", "-m", 5, "--williams", "--format", "json").json
    assert (result["runs"], result["method"], result["untried_steps"]) == (10, "closed form", [])
    assert set(Counter(p for order in result["orders"] for p in pairwise(order)).values()) == {2}
    ruled = build_design(5, 8, williams=True, rules=["3 first"], blocks=2)
    rest = Counter(p for order in ruled.design.orders.tolist() for p in pairwise(order[1:]))
    assert (ruled.design.orders[:, 0] == 3).all()
    assert (len(rest), set(rest.values())) == (12, {2})
    assert [size.runs for size in design_sizes(6, williams=True)] == [6]


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"runs": 7}, InputError, "has 10 runs"),
        ({"rules": ["1<2"]}, InputError, "rules may only fix"),
        ({"criterion": "D"}, InputError, "Choose one"),
        ({"augment": williams_design(5)}, InputError, "stands alone"),
        ({"model": "pwo"}, InputError, "at least 11 runs"),
        (
            {"components": 3, "runs": 12, "model": "pwo", "blocks": 6, "factors": ["t=a,b,c,d"]},
            NoSuchDesignError,
            "does not estimate",
        ),
    ],
)
def test_a_williams_design_that_cannot_serve_is_refused(options, error, message):
    with pytest.raises(error, match=message):
        build_design(**{"components": 5, "williams": True} | options)


def test_every_component_is_tried_at_every_step_or_the_gap_is_named():
    built = build_design(5, 24)
    assert (built.untried_steps, round(built.robust_variance, 4)) == ((), 0.2783)
    small = build_design(names=list("abcde"), runs=4, **QUICK)
    tried = {(name, s) for run in small.design.named_orders() for s, name in enumerate(run, 1)}
    assert {(gap.component, gap.step) for gap in small.untried_steps} == set(
        product("abcde", range(1, 6))
    ) - tried
    assert f"{small.untried_steps[0].component} at step" in " ".join(str(small).split())
    assert build_design(5, 24, blocks=2).untried_steps == ()
    assert build_design(6, 24, rules=["2 last"]).untried_steps == ()


@pytest.mark.parametrize(
    ("m", "runs", "d"), [(4, 9, 0.915588), (4, 11, 0.962659), (5, 13, 0.979318)]
)
def test_of_the_best_designs_that_the_search_meets_one_without_a_gap_is_kept(m, runs, d):
    """Most designs of these efficiencies have gaps."""
    for seed in range(2):
        built = build_design(m, runs, seed=seed, effort=0.1, jobs=1)
        assert (built.d_efficiency, built.untried_steps) == (pytest.approx(d, abs=2e-6), ())
