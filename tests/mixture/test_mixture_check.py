"""`check` on mixture designs, and designs under rules, against listings of the full design."""

from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from oofa import InputError, mixture, mixture_sheet
from oofa.assess.mixture_models import mixture_model
from oofa.rules import parse_rules

RULES = [(), ["a first"], ["a,b<c,d"], ["a<b"], ["a<c", "b<c", "b<d"], ["a,b|c,d"]]


def matrix(runs, model, rules=()):
    fixed = parse_rules(rules, runs.names).before
    return mixture_model(model).without(fixed).matrix(runs.shares, runs.positions)


def test_the_full_centroid_design_is_known_from_rounded_shares_and_signs():
    design = mixture.build_design(3)
    columns = np.hstack([design.shares.round(4), matrix(design, "additive")[:, 6:]])
    result = mixture.check(pd.DataFrame(columns, columns=["x1", "x2", "x3", "z12", "z13", "z23"]))
    assert (result.kind, result.is_full, result.efficiency) == ("centroid", True, 1)
    assert "the full centroid design" in str(result)
    assert result.to_frame().set_index("model").loc["interactions", "full_rank"] == 12


@pytest.mark.parametrize(
    ("options", "kind"),
    [
        ({"degree": 4}, ("lattice", 4)),
        ({"degree": 2, "lower": 0.1}, ("lattice", 2)),
        ({"lower": 0.1, "upper": [0.6, 0.5, 0.7]}, ("vertices", None)),
        ({"blends": [[0.2, 0.3, 0.5], [0.5, 0.5, 0]]}, (None, None)),
    ],
)
def test_the_kind_of_blends_is_named(options, kind):
    result = mixture.check(
        mixture_sheet(mixture.build_design(3, **options), replicates=2).to_frame()
    )
    assert (result.kind, result.degree, result.is_full) == (*kind, True)


@pytest.mark.parametrize("rules", RULES)
def test_efficiencies_agree_with_a_listing_of_the_full_design(rules):
    full = mixture.build_design(names=list("abcd"), degree=4, rules=rules)
    rng = np.random.default_rng(0)
    rows = np.append(np.arange(full.runs), rng.integers(full.runs, size=30))
    runs = mixture.MixtureRuns.from_orders(
        full.shares[rows], [full.orders[r] for r in rows], full.names
    )
    result = mixture.check(runs, rules=rules)
    assert (result.is_full, result.full_runs) == (False, full.runs)
    for name, score in result.models.items():
        own, whole = (x.T @ x / len(x) for x in (matrix(r, name, rules) for r in (runs, full)))
        ratios = np.linalg.eigvals(np.linalg.solve(whole, own)).real
        a = np.linalg.inv(whole).trace() / np.linalg.inv(own).trace()
        expected = np.exp(np.log(ratios).mean()), a, 1 / np.mean(1 / ratios)
        assert (score.d, score.a, score.i) == approx(expected)


def test_blocks_cost_information_unless_each_is_a_whole_design():
    frame = mixture_sheet(mixture.build_design(3), replicates=2, shuffle_runs=False).to_frame()
    assert mixture.check(frame.assign(day=np.repeat([1, 2], 15)), block="day").efficiency == 1
    assert mixture.check(frame, block=np.arange(30) % 15 < 4).efficiency < 0.95


@pytest.mark.parametrize("rules", RULES)
def test_a_full_design_has_each_allowed_order_of_each_blend_once(rules):
    design, before = (
        mixture.build_design(names=list("abcd"), rules=rules),
        parse_rules(rules, "abcd").before,
    )
    expected = [
        order
        for size in range(1, 5)
        for order in permutations(range(1, 5), size)
        if not any(before[b - 1, a - 1] for j, a in enumerate(order) for b in order[j + 1 :])
    ]
    assert sorted(design.orders) == sorted(expected)
    assert mixture.check(design).is_full


@pytest.mark.parametrize("rules", [(), ["1 first"], ["1<2"]])
def test_arrays_under_rules_are_balanced(rules):
    result = mixture.check(mixture.build_design(5, arrays=True, rules=rules))
    assert result.is_balanced and result.runs < result.full_runs


def test_a_fraction_obeys_its_rules_and_is_scored_as_it_was_built():
    design = mixture.build_design(4, 40, rules=["1 first"], starts=1)
    result = mixture.check(design)
    assert all(order[0] == 1 for order in design.orders if 1 in order)
    assert result.kind == "centroid" and result.efficiency == approx(design.efficiency)


def test_a_run_that_breaks_a_rule_is_named():
    with pytest.raises(InputError, match=r"Runs 5, 12, 13, 15 break the rule '1<2'"):
        mixture.check(mixture.build_design(3), rules="1<2")


def test_the_advised_rule_makes_the_design_full():
    frame = mixture_sheet(mixture.build_design(names=list("abc"), rules="a first")).to_frame()
    assert "rules=['a<b; a<c']" in str(mixture.check(frame, rules="none"))
    assert mixture.check(frame, rules=["a<b; a<c"]).is_full
