"""`build_design` with rules, blocks, factors, earlier runs and unequal variances."""

from collections import Counter
from itertools import combinations

import numpy as np
import pytest

from oofa.assess.reference import Reference
from oofa.assess.scores import score
from oofa.construct.build import build_design
from oofa.construct.constructions import interchanged, least_informative_removed
from oofa.construct.earlier import EarlierRuns
from oofa.construct.problem import Problem
from oofa.construct.request import make_request
from oofa.design import Design
from oofa.errors import InputError
from oofa.experiment.reading import read_design
from oofa.models import get_model, pwo_columns
from oofa.orders import all_orders

QUICK = {"starts": 1, "effort": 0.05, "jobs": 1}
PWO = get_model("pwo")


def d_ratio(rows, reference):
    ratio = np.linalg.det(rows.T @ rows / len(rows)) / np.linalg.det(
        reference.T @ reference / len(reference)
    )
    return ratio ** (1 / rows.shape[1])


def test_rules_are_obeyed_and_efficiency_is_relative_to_the_feasible_orders():
    built = build_design(5, 13, names=list("ABCDE"), rules=["B<A", "C<D<E"], **QUICK)

    def obeys(positions):
        return (positions[:, [1, 2, 3]] < positions[:, [0, 3, 4]]).all(axis=1)

    assert obeys(built.design.positions).all()
    assert built.efficiencies[0].dropped == ("A before B", "C before D", "C before E", "D before E")
    varying, every = [0, 2, 3, 4, 5, 6, 7], all_orders(5)
    rows, feasible = PWO.matrix(built.design.positions - 1), PWO.matrix(every[obeys(every)])
    assert built.d_efficiency == pytest.approx(d_ratio(rows[:, varying], feasible[:, varying]))
    assert not built.estimated
    assert not built.proven_optimal


def test_a_first_component_leaves_an_array_of_the_rest():
    built = build_design(6, 12, rules=["3 first"])
    assert (built.design.orders[:, 0] == 3).all()
    assert built.proven_optimal
    assert built.strength < 2
    assert is_array(built.design.project([1, 2, 4, 5, 6]))


def is_array(design):
    return score(design, PWO).d == pytest.approx(1)


def test_an_estimated_reference_is_labelled():
    built = build_design(11, 30, model="linear-position", rules=["1<2"], **QUICK)
    assert built.estimated
    assert not built.proven_optimal


@pytest.mark.parametrize(
    ("components", "runs", "blocks"), [(4, 12, 3), (5, 24, 2), (7, 48, 6), (6, 120, 10)]
)
def test_orthogonal_blocks_are_found_where_a_construction_has_them(components, runs, blocks):
    built = build_design(components, runs, blocks=blocks)
    signs, labels = pwo_columns(built.design.positions), np.array(built.blocks)
    assert built.proven_optimal
    assert Counter(built.blocks) == dict.fromkeys(range(1, blocks + 1), runs // blocks)
    assert not any(signs[labels == block].sum(axis=0).any() for block in set(built.blocks))


@pytest.mark.parametrize("name", ["pwo", "response-surface"])
def test_blocked_efficiency_is_that_of_the_columns_centred_within_blocks(name):
    built = build_design(5, 21, model=name, blocks=3, **QUICK)
    expected = score(built.design, get_model(name), np.array(built.blocks) - 1)
    (reported,) = built.efficiencies
    assert reported.d > 0.85
    for criterion in ("d", "a", "i", "apv"):
        assert getattr(reported, criterion) == pytest.approx(getattr(expected, criterion))


def test_an_array_that_its_blocks_spoil_is_not_called_optimal():
    built = build_design(4, 12, blocks=4, strength=2)
    assert built.strength == 2
    assert built.d_efficiency < 0.99
    assert not built.proven_optimal


@pytest.mark.parametrize("interactions", [False, True])
def test_efficiency_with_factors_is_relative_to_the_crossed_design(interactions):
    built = build_design(
        4, 23, factors={"t": [20, 40, 60]}, factor_interactions=interactions, **QUICK
    )

    def matrix(positions, levels):
        rows, dummies = (
            PWO.matrix(positions),
            [np.array(levels)[:, None] == t for t in ("40", "60")],
        )
        return np.hstack([rows, *(dummy * rows if interactions else dummy for dummy in dummies)])

    crossed = matrix(np.tile(all_orders(4), (3, 1)), np.repeat(["20", "40", "60"], 24))
    own = matrix(built.design.positions - 1, built.factors["t"])
    assert built.d_efficiency == pytest.approx(d_ratio(own, crossed))
    assert built.d_efficiency > 0.85


def test_with_a_strength_only_the_factors_are_searched():
    factors = {name: ["low", "high"] for name in "abcde"}
    built = build_design(6, 24, factors=factors, strength=2, **QUICK)
    assert (built.method, built.strength) == ("catalogue", 2)
    assert built.d_efficiency > 0.9


def test_added_runs_complete_an_array_and_leave_the_earlier_ones_alone(data):
    done = Design.from_orders(read_design(data / "peng_12run.csv").orders[:7])
    built = build_design(4, 12, augment=done, **QUICK)
    assert np.array_equal(built.design.orders[:7], done.orders)
    assert (built.done, built.strength, built.proven_optimal) == (7, 2, True)


def test_earlier_runs_are_matched_by_name_and_keep_their_levels_and_blocks():
    design = Design.from_orders([[1, 2, 3], [3, 1, 2], [2, 3, 1]], ["oil", "egg", "salt"])
    done = EarlierRuns(design, {"t": ["40.0", "20", "20"]}, ["mon", "mon", "tue"])
    built = build_design(
        3, 9, names=["Salt", "oil", "egg"], factors=["t=20,40"], augment=done, **QUICK
    )
    assert built.design.named_orders()[1] == ["Salt", "oil", "egg"]
    assert built.factors["t"][:3] == ("40", "20", "20")
    assert built.blocks == (1, 1, 2, 3, 3, 3, 3, 3, 3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"runs": 12, "model": "pwo"}, "at least 16 runs in all"),
        ({"rules": ["2<1"]}, "Runs 1, 2, .* break the rule"),
        ({"factors": ["t=a,b"]}, "level of 't'"),
        ({"components": 5}, "4 components, not 5"),
    ],
)
def test_earlier_runs_that_do_not_fit_are_refused(options, message):
    done = Design.from_orders([[1, 2, 3, 4]] * 10)
    with pytest.raises(InputError, match=message):
        build_design(**({"components": 4, "runs": 20, "augment": done} | options))


@pytest.mark.parametrize(
    ("ratio", "taper", "d", "a"),
    [
        (1.2, "1", 0.9883, 0.9884),
        (1.2, "1/h", 0.9833, 0.9538),
        (2, "1", 0.9901, 0.9928),
        (5, "1/h", 0.9875, 0.9799),
        (100, "0.5", 0.9881, 0.9801),
    ],
)
def test_the_design_of_peng_et_al_for_unequal_variances(ratio, taper, d, a, data):
    request = make_request(4, model="tapered", taper=taper, variances={"1 first": ratio})
    problem = Problem(request, 12)
    orders = read_design(data / "peng_12run_unequal_variance.csv").orders - 1
    (scores,) = Reference(request).score(problem.places(orders, np.empty((12, 0), dtype=int)))
    assert (scores.d, scores.a) == pytest.approx((d, a), abs=1e-4)


def test_noisy_orders_are_avoided_at_least_as_well_as_by_the_heaviest_weights():
    built = build_design(4, 12, variances={"1 first": 5}, **QUICK)
    assert 0.9901 <= built.d_efficiency <= 1
    assert (built.design.orders[:, 0] != 1).all()
    assert not built.estimated


def test_removal_takes_the_run_that_costs_the_determinant_least():
    rows = np.random.default_rng(0).normal(size=(1, 9, 3))
    kept = list(range(9))
    for _ in range(4):
        kept = max(
            combinations(kept, len(kept) - 1),
            key=lambda k: np.linalg.det(rows[0, k, :].T @ rows[0, k, :]),
        )
    assert least_informative_removed(rows, 5, np.random.default_rng(0)).tolist() == [list(kept)]


def test_no_single_swap_improves_an_interchanged_sequence():
    rng = np.random.default_rng(0)
    rows, others = rng.normal(size=(10, 4)), rng.normal(size=(10, 2))
    arranged = rows[interchanged(rows, others)]
    for i, j in combinations(range(10), 2):
        swapped = arranged.copy()
        swapped[[i, j]] = swapped[[j, i]]
        assert np.linalg.norm(swapped.T @ others) >= np.linalg.norm(arranged.T @ others) - 1e-6


def test_very_noisy_orders_are_used_where_the_model_cannot_do_without_them():
    built = build_design(4, 24, model="quadruplets", variances={"1<2": 1e4}, blocks=1, **QUICK)
    assert len(np.unique(built.design.orders, axis=0)) == 24
    done = Design.from_orders(all_orders(4)[:9] + 1)
    options = {"variances": {"1<2": 1e3}, "blocks": 3, "rules": "none", **QUICK}
    built = build_design(4, 27, model="quadruplets", augment=done, **options)
    assert len(np.unique(built.design.orders, axis=0)) == 24
