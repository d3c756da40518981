"""`check` under rules, variances and listed terms: against slow twins, and against `design`."""

import shlex
from collections import Counter
from itertools import combinations, permutations
from math import comb, isnan

import numpy as np
import pandas as pd
import pytest
from criteria.known_designs import TWELVE_RUNS, random_design
from numpy.linalg import inv, matrix_rank, slogdet
from pytest import approx

from oofa import Design, InputError, build_design, check
from oofa.assess import scores as scoring
from oofa.models import MODEL_NAMES, get_model, pwo_columns
from oofa.orders import invert
from oofa.rules import parse_rules

NAMES = "water,oil,salt,flour,yeast"
RULES = ["2 first", "1<2", "1,2<3,4,5", "4<1; 4<2; 3<2", "3 last; 5<1"]


def feasible(rule, components=5):
    """Every order that the rule allows, found by trying them all."""
    before = parse_rules([rule], [str(c + 1) for c in range(components)]).pairs
    orders = permutations(range(components))
    return np.array([o for o in orders if all(o.index(a) < o.index(b) for a, b in before)])


def slow_strength(orders, allowed):
    ours, every = pwo_columns(invert(orders)), pwo_columns(invert(allowed))
    for level in range(1, ours.shape[1] + 1):
        for columns in map(list, combinations(range(ours.shape[1]), level)):
            seen, due = (Counter(map(bytes, signs[:, columns])) for signs in (ours, every))
            if any(seen[key] * len(every) != due[key] * len(ours) for key in due):
                return level - 1
    return ours.shape[1]


@pytest.fixture
def two_groups(tmp_path):
    runs = ["".join(a + b) for a in permutations("KL") for b in permutations("MNO")]
    (tmp_path / "two.csv").write_text("\n".join(["order", *runs]))
    return tmp_path / "two.csv"


@pytest.mark.parametrize("flags", ["--rule K,L<M,N,O", "--group K,L --group M,N,O"])
def test_the_full_design_under_a_rule_is_called_that(oofa, two_groups, flags):
    outcome = oofa("check", two_groups, *flags.split(), "--strength", 2)
    assert outcome.status == 0
    assert "the full design under the rules" in outcome.out
    assert "Strength" not in outcome.out
    assert "singular" not in outcome.out
    result = oofa("check", two_groups, *flags.split(), "--format", "json").json
    assert (result["is_full_design"], result["feasible_orders"], result["d_pwo"]) == (True, 12, 1)
    assert (result["strength"], result["models"]["pwo"]["parameters"]) == (10, 5)


def test_the_advice_on_fixed_pairs_works_at_once(oofa, two_groups):
    advice = oofa("check", two_groups).out.partition("check it with ")[2].splitlines()[0]
    assert advice == "--rule 'K,L<M,N,O'"
    followed = oofa("check", two_groups, *shlex.split(advice)).out
    assert "the full design" in followed
    assert "check it with" not in followed
    assert "rules=['K,L<M,N,O']" in str(check(two_groups))


@pytest.mark.parametrize("rule", RULES)
def test_strength_under_rules_matches_its_definition(rule):
    allowed, rng = feasible(rule), np.random.default_rng(1)
    samples = [allowed[rng.integers(len(allowed), size=size)] for size in (2, 2, 4, 6, 12)]
    samples += [np.array([allowed[0], allowed[-1]]), allowed[::2], allowed[1:]]
    for orders in samples:
        result = check(Design.from_orders(orders + 1), rules=rule, model="pwo")
        assert result.strength == slow_strength(orders, allowed)


@pytest.mark.parametrize(("folded", "strength"), [(False, 2), (True, 3)])
def test_an_array_keeps_its_strength_behind_a_fixed_first_component(folded, strength):
    array = TWELVE_RUNS["P"].foldover() if folded else TWELVE_RUNS["P"]
    orders = np.column_stack([np.full(array.runs, 6), array.orders])
    result = check(Design.from_orders(orders), rules=["6 first"], model="pwo")
    assert (result.strength, result.is_orthogonal_array, result.d_pwo) == (strength, True, 1)
    assert (result.models["pwo"].proven_optimal, result.is_full_design) == (True, False)
    assert len(result.imbalances[0].pattern) == strength + 1


@pytest.mark.parametrize("rule", RULES)
def test_every_model_under_rules_matches_a_slow_twin(rule):
    allowed = feasible(rule)
    orders = np.vstack([allowed, allowed[np.random.default_rng(0).integers(len(allowed), size=9)]])
    result = check(Design.from_orders(orders + 1), rules=rule)
    assert tuple(result.models) == MODEL_NAMES
    for name, scores in result.models.items():
        ours, every = (get_model(name).centred().matrix(invert(o)) for o in (orders, allowed))
        size = matrix_rank(every)
        basis = np.linalg.svd(every)[2][:size].T
        ours, every = ours @ basis, every @ basis
        m, m0 = (x.T @ x / len(x) for x in (ours, every))
        variances = np.einsum("ij,jk,ik->i", every, inv(m), every)
        d = np.exp((slogdet(m)[1] - slogdet(m0)[1]) / size)
        expected = [size, d, size / variances.mean(), size / variances.max()]
        assert [scores.parameters, scores.d, scores.i, scores.g] == approx(expected), name
        assert len(scores.vif) == size - 1
        assert min(scores.vif.values()) > 1 - 1e-9


@pytest.mark.parametrize("rule", ["1 first", "1<2; 3<2"])
def test_the_bounds_on_g_hold_under_rules(rule, monkeypatch):
    orders = np.random.default_rng(2).permutation(feasible(rule, 6))[:40]
    design = Design.from_orders(orders + 1)
    true = check(design, rules=rule, model="pwo").models["pwo"].g
    monkeypatch.setattr(scoring, "MOST_ORDERS_LISTED", 0)
    bounded = check(design, rules=rule, model="pwo").models["pwo"]
    assert bounded.g_at_least < true
    assert true - 1e-9 <= bounded.g <= 1.15 * true


@pytest.mark.parametrize(
    "flags",
    [
        "--rule 'water first'",
        "--rule 'oil<salt' --model tapered --taper 0.5",
        "--rule 'water,oil|salt,flour,yeast'",
        "--variance 'water first=3'",
        "--variance 'oil last=2' --rule 'water<salt'",
        "--terms 'pairs, water<oil*water<salt, water<oil*oil<salt'",
    ],
)
def test_check_and_design_agree(oofa, tmp_path, flags):
    sheet, shared = tmp_path / "sheet.csv", shlex.split(flags)
    request = ["design", "--names", NAMES, "--runs", 24, "--starts", 2, "--jobs", 1, *shared]
    built = oofa(*request, "--format", "json").json
    pd.DataFrame(built["sheet"]).to_csv(sheet, index=False)
    checked = oofa("check", sheet, *shared, "--format", "json").json
    wanted, found = built["efficiencies"][0], next(iter(checked["models"].values()))
    keys = ["parameters", "d", "i", "apv", "a"]
    assert [found[key] for key in keys] == approx([wanted[key] for key in keys])
    assert found["proven_optimal"] == built["proven_optimal"]
    assert checked["relative_to"] == built["relative_to"]


def test_a_built_design_is_checked_under_its_own_rules():
    built = build_design(5, 12, rules=["2 first"])
    assert check(built).models["pwo"].proven_optimal
    assert check(built.design, rules="none").unstated_rules == ("2<1,3,4,5",)


def test_unequal_variances_leave_out_what_has_no_reference():
    result = check(random_design(30, 4), variances={"1 first": 2})
    assert list(result.models) == ["pwo"]
    assert 0 < result.d_pwo == result.models["pwo"].d < 1
    assert all(isnan(getattr(result.models["pwo"], key)) for key in ("e", "ms", "g"))
    assert "model=" in result.notes[0]


def test_interleaved_groups_are_scored_by_the_order_within_each():
    result = check(TWELVE_RUNS["P"], group=[[1, 3, 5], [2, 4]])
    assert (result.models["pwo"].parameters, result.models["pwo"].d) == (5, approx(1))
    assert (result.is_orthogonal_array, result.rank) == (True, check(TWELVE_RUNS["P"]).rank)


def test_many_components_in_small_groups_stay_small():
    groups = np.arange(1, 31).reshape(10, 3).tolist()
    scores = check(random_design(120, 30), group=groups).models["triplets"]
    assert (scores.parameters, scores.estimable) == (1 + 10 * (comb(3, 2) + 2), True)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rules": "1 first"}, r"Runs 5, 6, .* break the rule '1 first'"),
        ({"rules": "1<2<3<4<5"}, "only one order"),
        ({"rules": "1<2", "group": [[1, 2]]}, r"rules=\['1,2\|3\|4\|5'\]"),
        ({"terms": "1<2, 2<1"}, "'2 before 1' is a combination"),
        ({"terms": "1<9"}, "Cannot read the term '1<9'"),
        ({"terms": "pairs", "model": "pwo,cubic"}, "give model= only one"),
        ({"variances": ["1 first"]}, "needs a rule and a positive ratio"),
    ],
)
def test_bad_restrictions_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        check(TWELVE_RUNS["P"], **options)
