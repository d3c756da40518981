"""The first sentences are right on the kinds of table that people publish."""

from itertools import permutations
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from oofa import InputError, analyse, mixture, mixture_sheet, write_report

CASES = Path(__file__).parent / "cases"


def table(names="abc", copies=1, effect=2.0, sd=0.3, seed=0):
    """Every order, `copies` times over, with a before b adding `effect`."""
    orders = [">".join(order) for order in permutations(names)] * copies
    noise = np.random.default_rng(seed).normal(0, sd, len(orders))
    y = 20 + effect * np.array([order.index("a") < order.index("b") for order in orders]) + noise
    return pd.DataFrame({"order": orders, "y": y.round(2)})


def first_line(analysis):
    return str(analysis).splitlines()[0]


def flat(text):
    return " ".join(text.split())


def test_readings_of_one_batch_are_tested_as_its_mean():
    result = analyse(CASES / "nested.csv", "shade", model="pwo")
    means = pd.read_csv(CASES / "nested.csv").groupby(["vat", "order"], as_index=False).mean()
    assert (result.unit, len(result.observed)) == ("vat", 12) and "12 means of 4" in str(result)
    one_way = analyse(CASES / "nested.csv", "shade", model="triplets")
    assert one_way.order_p_value == approx(0.115, abs=0.001)
    assert result.order_p_value == approx(analyse(means, "shade", model="pwo").order_p_value)
    assert (
        analyse(CASES / "nested.csv", "shade", model="triplets", unit="none").order_p_value < 1e-4
    )


def test_blocks_that_hide_the_order_become_the_unit():
    result = analyse(CASES / "nested.csv", "fastness", block="vat", model="triplets")
    assert "as blocks they would hide the order" in str(result)
    test = result._study.order_test(result._models.fits[0].fit)
    assert (test.df, test.error_df, test.f) == (5, 6, approx(44.2, abs=0.05))
    pair = analyse(CASES / "nested.csv", "fastness", block="vat").pairs[0]
    assert (pair.first, pair.second, pair.mean_difference) == (
        "salt",
        "dye",
        approx(12.2, abs=0.05),
    )
    with pytest.raises(InputError, match=r"hide the order.*unit='vat'"):
        analyse(CASES / "nested.csv", "fastness", factors="vat", unit="none")


def test_blocks_that_hide_one_pair_are_named():
    frame = table("abcd")
    frame["block"] = [order.index("a") < order.index("b") for order in frame["order"]]
    assert "The order of a and b changes only with block" in str(analyse(frame))


@pytest.mark.parametrize(
    ("heading", "between", "responses"),
    [("treatment", 0, 72), ("treatment", 2, 72), ("Pot no.", 0, 24), ("x", 2, 24), ("x", 0, 72)],
)
def test_a_column_with_one_level_for_each_order(heading, between, responses):
    frame = table("abcd", copies=3, seed=3)
    frame[heading] = [f"k{row % 24}" for row in range(72)]
    frame["y"] += np.tile(np.random.default_rng(1).normal(0, between, 24), 3)
    result = analyse(frame, "y", model="pwo")
    assert len(result.observed) == responses
    assert (responses == 72) == any(f"unit='{heading}'" in note for note in result.notes)


def test_unequal_batches_with_merged_cells_and_a_factor_within_them():
    batches = table(copies=2).assign(tank=[f"t{n}" for n in range(12)])
    frame = batches.loc[batches.index.repeat([2, 3, 4] * 4)].reset_index(drop=True)
    frame["side"] = np.where(frame["tank"].duplicated(), "back", "front")
    frame["y"] += 6 * (frame["side"] == "front")
    frame.loc[frame["tank"].duplicated(), "tank"] = None
    result = analyse(frame, "y", factors="side", model="pwo")
    assert result.observed == approx(batches["y"] + 3) and "12 means of 2 to 4" in str(result)


@pytest.mark.parametrize("layout", ["labels restart", "wide", "wide, named", "wide, headed"])
def test_batches_are_recognised_in_other_layouts(layout):
    batches = table(copies=2, sd=2)
    readings = {f"y{k}": batches["y"] + table(copies=2, effect=0, seed=k)["y"] for k in (1, 2)}
    frame, response = batches.assign(**readings).drop(columns="y"), ["y1", "y2"]
    if layout == "labels restart":
        frame = frame.assign(pot=np.repeat([1, 2], 6)).melt(["order", "pot"], value_name="y")
        response = "y"
    elif layout == "wide, named":
        frame = frame[:6].assign(plate=list("uvwxyz"))
    elif layout == "wide, headed":
        response = ["reading 1", "reading 2"]
        frame = frame[:6].set_axis(["order", *response], axis=1)
    result = analyse(frame, response, model="pwo")
    assert result.observed == approx(np.mean([*readings.values()], axis=0)[: len(result.observed)])
    assert "means of 2" in str(result)


def test_a_column_that_follows_the_order_by_chance_is_no_batch():
    frame = table("ab", copies=3).assign(position=[1, 3, 1, 4, 2, 3])
    assert analyse(frame, "y").unit is None


def test_a_stated_unit_may_start_again_for_each_order_or_be_an_array():
    frame = table(copies=4).assign(jar=np.repeat([1, 2], 12))
    by_heading = analyse(frame, "y", unit="jar", model="pwo")
    by_values = analyse(frame, "y", unit=frame["order"] + frame["jar"].astype(str), model="pwo")
    assert len(by_heading.observed) == 12 and by_heading.observed == approx(by_values.observed)
    with pytest.raises(InputError, match="Give block='day'"):
        analyse(frame.assign(day=np.repeat([1, 2, 3, 4], 6)), "y", unit="day")


def test_an_unused_column_that_swamps_the_order_leads(tmp_path):
    result = analyse(CASES / "swamped.csv", "score")
    assert result.unused_columns == result.overlooked.factors == ("engine",)
    assert result.overlooked.analysis.pairs[0].effect == approx(2, abs=0.4)
    assert all(text in first_line(result) for text in ("engine", "sort before trim", "factors="))
    assert "no clear evidence" not in str(result)
    assert result.to_dict()["overlooked"]["analysis"]["order_p_value"] < 0.001
    adjusted = analyse(CASES / "swamped.csv", "score", model="triplets").overlooked.analysis
    test = adjusted._study.order_test(adjusted._models.fits[0].fit)
    assert (test.df, test.error_df, test.f) == (5, 10, approx(25.55, abs=0.01))
    write_report(result, tmp_path / "page.html")
    assert "<strong>The unused column engine" in (tmp_path / "page.html").read_text("utf-8")


def test_a_covariate_a_drift_and_a_crossing_factor_are_found():
    frame = table(copies=4).sample(frac=1, random_state=1)
    damp = np.random.default_rng(1).normal(size=24).round(2)
    found = analyse(frame.assign(damp=damp, y=frame["y"] + 20 * damp), "y").overlooked
    assert found.covariates == ("damp",) and found.analysis.order_p_value < 0.01
    drifting = frame.assign(run=range(1, 25), y=frame["y"] + 3 * np.arange(24))
    assert analyse(drifting, "y").overlooked.covariates == ("run",)
    arms = [table(copies=2, effect=e, seed=e + 2).assign(site=f"s{e}") for e in (2, -2)]
    crossed = analyse(pd.concat(arms).assign(y=lambda f: f["y"] + 2 * (f["site"] == "s-2")), "y")
    assert "site" in first_line(crossed) and crossed.overlooked.analysis.by_level


def test_a_second_response_is_not_adjusted_for():
    frame = table(copies=4)
    result = analyse(frame.assign(z=2 * frame["y"] + np.arange(24) / 1000), "y")
    assert result.overlooked is None and "Columns not used: z." in str(result)


def test_different_responses_are_refused_with_the_commands(oofa):
    file = CASES / "two_responses.csv"
    outcome = oofa("analyse", file, "--response", "Yield %", "--response", "pH")
    assert outcome.status == 2 and "--response 'Yield %', then with --response pH" in outcome.said
    assert all(analyse(file, each, model="pwo").order_p_value < 0.001 for each in ("Yield %", "pH"))


@pytest.mark.parametrize(
    ("headings", "second", "reason"),
    [
        (["y1", "y2"], lambda y: 10 * y, "one is about"),
        (["sweet", "sour"], lambda y: 42 - y, "the order affects them differently"),
        (["mass (g)", "height (cm)"], lambda y: y, "different units"),
        (["sweet", "sour"], lambda y: y + 5, "one averages"),
        (["Ann", "Bob"], lambda y: y + 0.5, None),
        (["day 1", "day 2"], lambda y: y + 5, None),
    ],
)
def test_only_plainly_different_columns_are_refused(headings, second, reason):
    frame = table("abcd").rename(columns={"y": headings[0]})
    frame[headings[1]] = second(table("abcd", seed=1)["y"])
    if reason is None:
        assert len(analyse(frame, headings, model="pwo").observed) == 48
    else:
        with pytest.raises(InputError, match=reason):
            analyse(frame, headings)


def test_controls_that_beat_every_order_are_the_news():
    result = analyse(CASES / "all_at_once.csv", "y", factors="heat")
    (control,) = result.controls
    assert (control.rows, control.mean) == ((8, 15), approx(29.15))
    assert "better than every order" in first_line(result)
    assert "on average over the levels of heat.\nUse heat = 1," in str(result)
    hot = analyse(CASES / "all_at_once.csv", "y", factors="heat", at={"heat": 1}, minimise=True)
    assert hot.controls[0].mean == approx(31.2, abs=0.1) and "with heat = 1" in str(hot)
    assert "no better than the best order" in str(hot) and "control" not in first_line(hot)


@pytest.mark.parametrize("response", [None, "liking", "mean_liking"])
def test_a_score_for_each_step_tests_the_step_and_advises_no_mean(response):
    result = analyse(CASES / "first_sip.csv", response)
    assert "F(2,20) = 125.7" in first_line(result) and "step 1 it is 1.99 higher" in str(result)
    assert all(text in str(result) for text in ("cancels", "no carry-over", "no order is advised"))


def test_a_word_among_the_scores_of_steps_is_named():
    long = pd.read_csv(CASES / "first_sip.csv").astype({"liking": object})
    long.loc[4, "liking"] = "spilt"
    with pytest.raises(InputError, match="column liking: 'spilt' is not a number; empty it"):
        analyse(long, "liking")


def test_scores_for_each_step_may_stand_side_by_side():
    long = pd.read_csv(CASES / "first_sip.csv").sort_values(["taster", "period"])
    orders = long.groupby("taster")["sample"].agg(">".join).rename("order")
    for by in ("period", "sample"):
        wide = long.pivot(index="taster", columns=by, values="liking").add_prefix("liking ")
        result = analyse(wide.join(orders).reset_index(drop=True), list(wide))
        assert result.step_effects.step_test.f == approx(125.7, abs=0.05)
    replicates = table(copies=2).assign(
        **{f"y{k}": table(copies=2, seed=k)["y"] for k in (1, 2, 3)}
    )
    assert analyse(replicates, ["y1", "y2", "y3"], model="pwo").step_effects is None


def test_a_step_never_tried_is_named_and_tried_next(oofa):
    order = "pigment,wax,resin,water,solvent"
    arguments = ["analyse", CASES / "resin_never_third.csv", "--predict", order, "--next", 1]
    assert "a guess: no run has resin at step 3" in oofa(*arguments).out
    result = oofa(*arguments, "--format", "json").json
    assert result["checks"]["untried_steps"] == [["resin", 3]]
    assert result["next"][0]["step3"] == "resin"


def test_the_headline_is_an_instruction_and_fits_one_screen(oofa):
    outcome = oofa("analyse", CASES / "factor_not_carried.xlsx")
    assert outcome.out.startswith("To maximise response, put cofactor before enzyme")
    marks = [flat(outcome.out).index(each) for each in ("The best order is", "Use temp = 37")]
    blend = oofa("mixture", "analyse", CASES / "mixture.xlsx")
    assert marks == sorted(marks) and "put emulsifier before oil" in blend.out.splitlines()[0]
    for each in (outcome, blend):
        assert len((each.err + each.out).splitlines()) <= 30
        assert max(map(len, each.out.splitlines())) <= 80


@pytest.mark.parametrize(
    ("response", "goal", "words"),
    [
        ("Viscosity", {"minimise": True}, "transform='log'"),
        ("Yield %", {}, "transform='logit'"),
        ("pH", {"target": 12}, "The target 12 is out of reach"),
    ],
)
def test_what_cannot_be_is_said_with_its_cure(response, goal, words):
    assert words in str(analyse(CASES / "two_responses.csv", response, model="pwo", **goal))


def test_a_failed_run_is_named_by_its_number():
    frame = table(copies=2).assign(run=range(101, 113)).astype({"y": object})
    frame.loc[4, "y"] = "failed"
    with pytest.raises(InputError, match="To leave run 105 out, empty the cell"):
        analyse(frame, "y")
    frame.loc[4, "y"] = None
    assert "want of a response: run 105 (row" in str(analyse(frame, "y", model="pwo"))


def test_a_lone_run_that_carries_the_advice_is_named():
    assert "Only run 5 (row 6) has yeast before water" in str(analyse(CASES / "bread_one_slip.csv"))


def test_mixtures_have_batches_and_unused_columns_too():
    design = mixture.build_design(names=list("abc"), degree=3)
    sheet = mixture_sheet(design, shuffle_runs=False).to_frame()
    a, b = design.positions[:, :2].T
    sheet["response"] = np.sign(b - a) * (a * b > 0) + np.random.default_rng(0).normal(
        0, 0.1, len(a)
    )
    read_twice = pd.concat([sheet, sheet.assign(response=sheet["response"] + 0.01)])
    result = mixture.analyse(read_twice.rename(columns={"run": "jar"}), model="additive")
    assert (result.unit, len(result.observed)) == ("jar", len(sheet))
    hot = sheet.assign(response=sheet["response"] + 50, oven="hot")
    result = mixture.analyse(pd.concat([sheet.assign(oven="cold"), hot]), model="additive")
    assert "unused column oven" in first_line(result) and "a before b raises" in first_line(result)


def test_the_instruction_leaves_out_pairs_that_its_steps_imply():
    orders = list(permutations("abcd"))
    y = [10 * (order[0] == "a") + 10 * (order[1] == "b") for order in orders]
    noise = np.random.default_rng(0).normal(0, 0.1, len(orders))
    frame = pd.DataFrame({"order": map(">".join, orders), "y": (y + noise).round(2)})
    assert first_line(analyse(frame)).startswith("To maximise y, put a at step 1 and b at step 2.")


def test_the_notes_and_the_summary_fit_80_columns(oofa, tmp_path):
    path = tmp_path / "the runs of the second week, with the temperature.csv"
    table(copies=2).assign(block=["Monday"] * 6 + ["Tuesday"] * 6).to_csv(path, index=False)
    result = oofa("analyse", path)
    assert "the blocks in column block" in result.said
    assert max(map(len, (result.out + result.err).splitlines())) <= 80
