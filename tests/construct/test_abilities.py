"""What a design can detect and estimate, the terms it is built for, and which array is chosen."""

from itertools import combinations

import numpy as np
import pytest
from scipy import stats

from oofa import build_design, design_sizes, peng_fraction
from oofa.assess.reference import Reference
from oofa.construct import sizes as sizes_module
from oofa.construct.request import make_request
from oofa.criteria.robust import robust_variance
from oofa.models import get_model, pwo_columns
from oofa.orders import invert
from oofa.rules import parse_rules, relative_variances

QUICK = {"starts": 1, "effort": 0.05, "jobs": 1}


def simulated_power(built, effect, variances=()):
    """The share of t tests that reject, when each pair in turn has that effect."""
    rng, positions = np.random.default_rng(0), built.design.positions - 1
    pairs = pwo_columns(positions)
    pairs = pairs[:, pairs.std(axis=0) > 0]
    blocks = np.array(built.blocks or [1] * len(pairs))
    scale = np.sqrt(relative_variances(variances, positions))[:, None]
    x = np.hstack([pairs, blocks[:, None] == np.unique(blocks)]) / scale
    df, inverse = len(x) - x.shape[1], np.linalg.inv(x.T @ x)
    rejected = []
    for pair in range(pairs.shape[1]):
        y = x[:, [pair]] * effect / 2 + rng.standard_normal((len(x), 2000))
        b = inverse @ x.T @ y
        error = np.sqrt(((y - x @ b) ** 2).sum(axis=0) / df * inverse[pair, pair])
        rejected.append(abs(b[pair] / error) > stats.t.ppf(0.975, df))
    return np.mean(rejected)


@pytest.mark.parametrize(
    "options", [{}, {"blocks": 2}, {"rules": ["2 first"]}, {"variances": {"1 first": 3}}]
)
def test_each_size_has_80_percent_power_at_its_detectable_effect(options):
    sizes = design_sizes(4, **options, jobs=1)
    assert sizes[0].detectable_effect is None
    variances = make_request(4, **options).variances
    for size in [size for size in sizes if 0 < size.error_df < 15]:
        built = build_design(4, size.runs, **options, seed=1, **QUICK)
        assert simulated_power(built, built.detectable_effect, variances) == pytest.approx(
            0.8, abs=0.015
        )
        assert size.detectable_effect == pytest.approx(built.detectable_effect, rel=0.04)


def test_without_a_search_the_effect_is_marked_as_a_bound(monkeypatch):
    tried = design_sizes(5, jobs=1)
    monkeypatch.setattr(sizes_module, "_MOST_PARAMETERS_TRIED", 0)
    bounded = design_sizes(5)
    for real, bound in zip(tried[3:], bounded[3:], strict=True):
        assert bound.effect_is_bound != bound.proven_optimal
        assert bound.detectable_effect <= real.detectable_effect + 1e-9
    assert "marked >" in str(bounded)
    assert list(bounded.to_frame()["runs"]) == [size.runs for size in tried]


@pytest.mark.parametrize(
    ("components", "runs", "options"),
    [
        (4, 12, {}),
        (4, 24, {}),
        (5, 24, {}),
        (5, 48, {"blocks": 8}),
        (5, 30, {"factors": {"t": "a,b,c"}}),
        (5, 12, {"rules": ["1 first"]}),
        (5, 12, {"rules": ["1,2<3,4,5"]}),
        (6, 30, {"rules": ["1<2<3", "4<2"]}),
        (5, 9, {"model": "linear-position"}),
    ],
)
def test_estimable_models_agree_with_ranks_on_every_feasible_order(components, runs, options):
    built = build_design(components, runs, **options, **QUICK)
    every = invert(parse_rules(options.get("rules"), built.design.names).orders())
    labels = [np.array(built.blocks or [1] * runs), *map(np.array, built.factors.values())]
    others = np.hstack([each[:, None] == np.unique(each) for each in labels]).astype(float)
    rank = np.linalg.matrix_rank
    for name, estimable in built.estimable.items():
        model = get_model(name).centred()
        found = rank(np.hstack([model.matrix(built.design.positions - 1), others]), tol=1e-8)
        assert estimable == (found - rank(others) == rank(model.matrix(every), tol=1e-8) - 1), name
        assert (name in str(built).partition("cannot estimate:")[2]) or estimable


def triples(chosen):
    products = [f"{a}<{b}*{a}<{c},{a}<{b}*{b}<{c}" for a, b, c in chosen]
    return ",".join(["pairs", *products])


def test_added_triples_score_as_in_peng_mukerjee_and_lin():
    """With any two triples added, their 7-component fraction has D >= 0.95 and A >= 0.9."""
    positions = peng_fraction(7)[0].positions - 1
    places = np.column_stack([positions, np.zeros(len(positions), dtype=int)])
    others = [triple for triple in combinations(range(1, 8), 3) if triple != (1, 2, 7)]
    scores = [
        Reference(make_request(7, terms=triples([(1, 2, 7), other]))).score(places)[0]
        for other in others
    ]
    assert 0.9573 < min(each.d for each in scores) < 0.999
    assert min(each.a for each in scores) > 0.9064


def test_the_a_efficiency_of_a_triple_does_not_depend_on_its_spelling():
    places = np.random.default_rng(0).random((20, 4)).argsort()
    places = np.column_stack([places, np.arange(20) % 2])
    one, other = (
        Reference(make_request(4, terms=terms)).score(places)[0].a
        for terms in ("pairs,1<2*1<3,1<2*2<3", "pairs,1<3*2<3,2<1*1<3")
    )
    assert one == pytest.approx(other)
    assert one > 0


@pytest.mark.parametrize("criterion", ["D", "A"])
def test_a_design_for_added_terms_estimates_them(criterion):
    terms = triples([(1, 2, 3), (3, 4, 5)])
    built = build_design(5, 17, terms=terms, criterion=criterion, **QUICK)
    assert built.efficiencies[0].parameters == 15
    assert built.d_efficiency > 0.8
    assert not built.proven_optimal


def test_listed_terms_are_proven_optimal_only_by_the_equivalence_theorem():
    assert build_design(4, 24, terms=triples([(1, 2, 3)]), **QUICK).proven_optimal
    lopsided = build_design(4, 24, terms="pairs,1<2*1<3", **QUICK)
    assert lopsided.d_efficiency > 1 - 1e-9
    assert not lopsided.proven_optimal


def test_the_most_robust_of_the_optimal_arrays_is_chosen():
    built = build_design(6, 24)
    assert built.proven_optimal
    assert built.compared == 22_651
    assert built.robust_variance == pytest.approx(robust_variance(built.design.orders[None] - 1)[0])
    assert "Of 22,651 equally D-optimal" in str(built)
    ruled = build_design(7, 24, rules=["3 last"])
    assert ruled.robust_variance == pytest.approx(built.robust_variance)


def test_nothing_is_claimed_where_there_was_no_choice():
    for built in (build_design(4, 9, **QUICK), build_design(3, 6)):
        assert (built.compared, built.robust_variance) == (0, None)
        assert "robust" not in str(built)
