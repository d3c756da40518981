"""The default advice, and its first lines, on files that once misled and on others of each kind."""

import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from oofa.analysis.pipeline import analyse
from oofa.design import Design
from oofa.models import pwo_columns
from oofa.orders import all_orders
from oofa.rules import parse_rules

CASES = Path(__file__).parent / "cases"
FOUR, FIVE = (Design.from_orders(all_orders(m) + 1) for m in (4, 5))


def noise(size, scale=1.0, seed=0):
    return np.random.default_rng(seed).normal(0, scale, size)


def first_lines(analysis, count=4):
    return " ".join(str(analysis).splitlines()[:count])


@pytest.fixture
def case(oofa):
    def run(name, *options):
        outcome = oofa("analyse", CASES / f"{name}.csv", *options, "--format", "json")
        assert outcome.status == 0, outcome.err
        return outcome.json | {"top": " ".join(outcome.json["summary"][:4])}

    return run


def test_a_preferred_step_is_found_in_twelve_runs(case):
    result = case("middle12")
    steps = np.argsort(result["best"][0]["order"]) + 1
    assert 20 - 3 * (steps[0] - 2.5) ** 2 - (steps[1] - 1) / 2 == 19.25
    assert result["best"][0]["prediction"] == approx(19.25, abs=0.1)
    assert max(result["models"], key=lambda model: model["weight"])["r_squared"] > 0.999


def test_a_preferred_step_is_found_among_seven_components(case):
    result = case("middle7")
    assert result["order_p_value"] < 1e-4 and result["best"][0]["order"][3] == 1
    assert "1 at step 4" in result["top"]


def test_a_pair_and_a_preferred_step_are_found_together(simulate):
    design, _, _ = simulate(5, 24)
    steps = design.positions
    response = 4 * (steps[:, 0] < steps[:, 1]) - 2 * abs(steps[:, 2] - 4) + noise(24, 0.4)
    terms = {each.term for each in analyse(design, response).bayes.standouts}
    assert terms == {"1 before 2", "3 close to step 4"}


def test_triplets_are_named_and_used(case):
    result = case("triplets")
    z = dict(zip(("12", "13", "14", "15", "23", "24", "25", "34", "35", "45"),
                 pwo_columns(np.argsort(result["best"][0]["order"])), strict=True))  # fmt: skip
    assert (z["12"] * z["23"], z["24"] * z["25"], z["13"], z["45"]) == (1, 1, 1, 1)
    assert "triplets (p < 0.0001) matter" in result["top"]


@pytest.mark.parametrize(
    ("options", "name"),
    [
        (["--select", "products"], "pwo + products"),
        (["--select", "triples"], "pwo + triples"),
        (["--terms", "pairs,1<2*2<3"], "pwo + products"),
        (["--model", "pwo"], "pwo"),
    ],
)
def test_no_method_denies_an_effect_that_its_own_tables_show(case, options, name):
    result = case("triplets", *options)
    assert "The order of addition affects" in result["summary"][0]
    assert result["model"] == name and "triplets" in result["top"]


def test_a_reduced_model_is_tested_against_the_remainder(five):
    """Pairs leave 28 df, of which triplets take 19; that F is the ANOVA's own."""
    result = analyse(five, model="pwo")
    test = result.models[0].remainder_test
    assert (test.df, test.error_df, test.p_value) == (19, 9, approx(0.0056, abs=1e-4))
    assert "lacks fit" in first_lines(result)


@pytest.mark.parametrize(
    "options", [["--factor-interactions"], [], ["--factor-interactions", "--model", "pwo"]], ids=str
)
def test_each_level_gets_its_own_order(case, options):
    result = case("factor", "--factor", "temp", *options)
    orders = {each["setting"]["temp"]: each["best"]["order"] for each in result["by_level"]}
    assert orders["hot"].index(1) < orders["hot"].index(2)
    assert orders["cold"].index(2) < orders["cold"].index(1)
    assert "depends on temp" in result["top"] and "With temp = hot" in result["top"]


def test_a_model_without_the_interaction_says_how_to_add_it(case):
    result = case("factor", "--factor", "temp", "--model", "pwo")
    assert "--factor-interactions" in result["top"] and "no clear evidence" not in result["top"]


def test_an_interaction_is_found_without_df_for_its_test(simulate):
    design, _, _ = simulate(6, 30)
    heat, day = np.arange(30) % 3, np.arange(30) % 2
    response = np.array([3, 0, -3])[heat] * pwo_columns(design.positions)[:, 0] + noise(30, 0.3)
    result = analyse(design, response, factors={"heat": heat, "day": day})
    assert [each.is_clear for each in result.checks.interactions] == [True, False]
    assert [each.best.prediction for each in result.by_level] == approx([3, 0, 3], abs=0.5)
    held = analyse(design, response, factors={"heat": heat}, at={"heat": 2})
    assert held.best[0].order.index(2) < held.best[0].order.index(1) and not held.by_level


def test_a_tapered_effect_is_not_passed_off_as_the_mean_difference(case):
    result = case("clean", "--model", "tapered", "--taper", "0.3")
    pair = result["pairs"][0]
    assert (pair["effect"], pair["mean_difference"]) == approx((5.37, 3.67), abs=0.005)
    said = " ".join(result["summary"])
    assert re.search(r"by 5.37 as neighbours [^;]* on average raises it by 3.67", said)


@pytest.mark.parametrize("options", [[], ["--model", "pwo"], ["--weighting", "aic"]], ids=str)
def test_a_typo_is_named_first(case, options):
    result = case("typo", *options)
    assert "run 23 (row 24) has 200.9" in result["summary"][0] and result["observations"] == 24
    assert result["checks"]["without_outliers"]["order_p_value"] < 1e-4
    assert not case("clean", *options)["checks"]["outliers"]


@pytest.mark.parametrize("errors", [{4: 8}, {4: -200, 17: 300}, {0: 90, 1: 90, 9: 90}], ids=str)
def test_outliers_are_found_within_the_range_and_behind_each_other(errors):
    response = 50 + pwo_columns(FOUR.positions) @ [3, -2, 4, 1, 0, 2] + noise(24, 0.4)
    response[list(errors)] += list(errors.values())
    assert [each.index for each in analyse(FOUR, response).checks.outliers] == list(errors)


def test_an_outlier_among_two_orders_is_judged_by_the_rest():
    design = Design.from_orders([[1, 2], [2, 1]] * 4)
    (found,) = analyse(design, [1, 4, 1.2, 4.3, 1.1, 44, 0.9, 4]).checks.outliers
    assert (found.place, found.expected) == ("run 6", approx(4.1))


def test_the_report_labels_the_suspect_run(oofa, tmp_path):
    assert oofa("analyse", CASES / "typo.csv", "--report", tmp_path / "r.html").status == 0
    html = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert html.count(">run 23</text>") == 3 and "<strong>Check an outlier" in html


@pytest.mark.parametrize("options", [[], ["--model", "pwo"]], ids=str)
def test_a_binary_response_is_warned_of(case, options):
    assert "does not suit" in case("binary", *options)["top"]


@pytest.mark.parametrize(
    ("shift", "minimise", "words"), [(0, False, "above 100"), (-50.5, True, "below 0")]
)
def test_a_prediction_past_a_natural_bound_is_warned_of(shift, minimise, words):
    response = (76.5 + 5 * pwo_columns(FOUR.positions).sum(axis=1) + noise(24, 0.3)) + shift
    result = analyse(FOUR, np.where([1] + [0] * 22 + [1], np.nan, response), minimise=minimise)
    assert words in first_lines(result)


def test_a_prediction_past_a_ceiling_that_many_runs_reach_is_warned_of():
    response = np.minimum(30 + pwo_columns(FOUR.positions).sum(axis=1) + noise(24, 0.3), 32.1)
    assert "above 32.1" in first_lines(analyse(FOUR, response, model="pwo"))


def test_a_pair_that_never_varied_is_not_reversed_unasked(case):
    for options in ([], ["--model", "tapered"], ["--select", "forward"]):
        result = case("unseen_pair", *options)
        assert all(each["names"].index("Q") < each["names"].index("R") for each in result["best"])
        assert "Every run puts Q before R" in result["top"] and result["search"]["feasible"] == 12
    best = case("unseen_pair", "--model", "pwo", "--rule", "Q<R")["best"][0]
    assert (best["names"], best["prediction"]) == (list("QPRS"), approx(7.70, abs=0.005))
    assert case("unseen_pair", "--extrapolate")["search"]["feasible"] == 24
    assert case("unseen_pair", "--rule", "R<Q")["search"]["feasible"] == 12


def test_the_advised_rule_works_at_the_first_attempt(oofa, case):
    options = ["--response", "mark", "--columns", "order", "--model", "pwo"]
    refusal = oofa("analyse", CASES / "two_groups.csv", *options).err
    advice = shlex.split(refusal[refusal.index("--rule") :].rstrip(".\n"))
    assert advice == ["--rule", "K,L<M,N,O"]
    best = case("two_groups", *options, *advice)["best"][0]
    assert (best["names"], best["prediction"]) == (list("KLOMN"), approx(6.52, abs=0.005))


@pytest.mark.parametrize(
    "rules", [["1<3", "2<3", "2<4"], ["5 last", "1<2"], ["1<2", "3<4"]], ids=str
)
def test_any_unstated_rules_are_summed_up_in_one(rules):
    design = Design.from_orders(parse_rules(rules, list("12345")).orders() + 1)
    rule = analyse(design, noise(design.runs)).checks.unvaried
    again = analyse(design, noise(design.runs), rules=rule, model="pwo")
    assert again.search.feasible == design.runs and not again.checks.unvaried


def test_labels_are_kept(case):
    options = ["--model", "pwo", "--predict", "2-0-1"]
    result = case("zero_based", *options)
    for best in (result["best"][0], result["predictions"][0]):
        assert (best["names"], best["prediction"]) == (list("201"), approx(7.95, abs=0.005))
    assert case("zero_based", "--model", "pwo", "--rule", "1 first")["best"][0]["names"] == list(
        "120"
    )
    assert list(case("zero_based", "--terms", "0<2")["coefficients"]) == ["constant", "0 before 2"]


def test_a_complete_experiment_without_noise_needs_no_model(case):
    result = case("exhaustive", "--block", "job", "--minimise", "--top", 120)
    assert [each["prediction"] for each in result["best"]] == approx([18.75] * 80 + [20.75] * 40)
    assert result["best"][0]["ties"] == result["contenders"]["count"] == 80
    held = case("exhaustive", "--block", "job", "--at", "job=j4")["best"][0]
    assert (held["prediction"], held["ties"]) == (approx(38), 40)


def test_other_computed_responses_are_taken_as_they_are():
    places = np.random.default_rng(0).random((5, 2))[FIVE.orders - 1]
    lengths = np.linalg.norm(np.diff(places, axis=1), axis=2).max(axis=1).round(6)
    arbitrary = noise(120)
    for response, options in [
        (lengths, {}),
        (np.column_stack([arbitrary, arbitrary]), {}),
        (arbitrary, {"noise_free": True}),
    ]:
        best = analyse(FIVE, response, **options).best[0]
        assert (best.prediction, best.standard_error) == (approx(response.max()), 0)


@pytest.mark.parametrize("seed", range(3))
def test_rounded_or_floored_noise_is_not_taken_for_none(seed):
    signal = 5.0 * pwo_columns(FIVE.positions)[:, 0]
    for response in (
        (signal + noise(120, 0.4, seed)).round(),
        np.maximum(signal + noise(120, 1, seed), 0).round(2),
        1.0 * (signal + noise(120, 4, seed) > 0),
    ):
        assert not analyse(FIVE, response, top=1).checks.noise_free


def test_marks_that_fit_by_chance_are_not_evidence():
    rng, design = np.random.default_rng(0), Design.from_orders(all_orders(4)[::3] + 1)
    p_values = [analyse(design, rng.integers(1, 4, 8)).order_p_value for _ in range(20)]
    assert sum(p < 0.05 for p in p_values) <= 3


def test_orders_that_follow_no_pattern_are_judged_by_their_own_repeats():
    means = noise(120, 3)
    result = analyse(FIVE, means[:, None] + noise((120, 2), 0.1, seed=1))
    assert result.best[0].order == tuple(FIVE.orders[means.argmax()])
    assert result.best[0].prediction == approx(means.max(), abs=0.3)
    assert "lacks fit" in first_lines(result)


@pytest.mark.parametrize(("components", "runs"), [(8, 20), (12, 40)])
def test_fewer_runs_than_pairs_with_blocks_a_covariate_and_a_rule(components, runs):
    names, rule = [str(c + 1) for c in range(components)], "3,4,5<6,7,8"
    design = Design.from_orders(
        parse_rules([rule], names).sample(runs, np.random.default_rng(1)) + 1
    )
    day, warmth = np.arange(runs) % 2, noise(runs, seed=2)
    response = 3 * pwo_columns(design.positions)[:, 0] + 20 * day + 4 * warmth + noise(runs, 0.3)
    result = analyse(
        design, response, block=day, covariates={"warmth": warmth}, at={"warmth": 1}, rules=rule
    )
    best = result.best[0]
    assert best.order.index(1) < best.order.index(2) and best.order.index(5) < best.order.index(6)
    assert best.prediction == approx(17, abs=0.6) and result.model == "bayes"
    assert result.bayes.standouts[0].term == "1 before 2"


def test_how_parallel_groups_were_interleaved_does_not_matter(simulate):
    design, _, _ = simulate(6, 12)
    rule, response = "1,2,3|4,5,6", 2 * pwo_columns(design.positions)[:, 0] + noise(12, 0.3)
    listed = parse_rules([rule], design.names).in_sequence(design.orders - 1)
    given, tidy = (
        analyse(d, response, rules=rule) for d in (design, Design.from_orders(listed + 1))
    )
    assert given.best[0].prediction == tidy.best[0].prediction == approx(2, abs=0.4)


PEAK = 10 + 4.0 * ((FIVE.orders[:, 0] == 3) & (FIVE.orders[:, 4] == 1))


def test_a_run_that_its_repeat_confirms_is_no_outlier():
    response = np.column_stack([noise(120, 0.3, seed) for seed in (1, 2)])
    response[17] += 5
    response[80, 0] += 9
    result = analyse(FIVE, response)
    assert [each.index for each in result.checks.outliers] == [160]


def test_orders_that_stand_out_together_are_an_effect():
    """Four runs have 3 first and 1 last. The same gain in four unlike runs makes outliers."""
    peak = np.flatnonzero(PEAK > 10)
    kept = np.delete(np.arange(120), peak[:2])
    design, flat = Design.from_orders(FIVE.orders[kept]), noise(118, 0.3)
    assert not analyse(design, PEAK[kept] + flat).checks.outliers
    flat[[3, 41, 77, 110]] += 4
    assert len(analyse(design, flat).checks.outliers) == 4


def test_a_preferred_gap_is_found(simulate):
    design, _, _ = simulate(6, 30)
    gaps = design.positions[:, 3] - design.positions[:, 1]
    result = analyse(design, noise(30, 0.3) - abs(gaps - 2))
    assert result.best[0].order.index(4) - result.best[0].order.index(2) == 2
    assert "4 close to 2 steps after 2" in str(result)


@pytest.mark.parametrize("options", [{"extrapolate": True}, {"rules": "2<1"}], ids=str)
def test_a_best_order_that_reverses_every_run_is_called_a_guess(options):
    design = Design.from_orders(FIVE.orders[FIVE.positions[:, 0] < FIVE.positions[:, 1]])
    response = design.positions[:, 0] - design.positions[:, 1] + noise(60, 0.3)
    result = analyse(design, response, **options)
    assert "puts 2 before 1, which no run did, so its prediction is a guess" in first_lines(result)
    assert "cannot be told apart" not in str(result)


def test_a_column_of_equal_variances_is_carried_into_the_next_sheet():
    frame = pd.DataFrame(FOUR.orders, columns=[f"step{j}" for j in range(1, 5)])
    frame = frame.assign(**{"relative variance": 1, "response": noise(24)})
    sheet = analyse(frame).next_runs(3)
    later = pd.DataFrame(sheet.rows, columns=sheet.header).assign(response=[1.0, 2.0, 0.5])
    assert len(analyse([frame, later]).observed) == 27
