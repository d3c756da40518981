"""Further runs, several files, frames, transforms, weights and the surface over two steps."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from pytest import approx

from oofa import build_design, run_sheet
from oofa.analysis.pipeline import analyse
from oofa.design import Design
from oofa.errors import InputError
from oofa.models import get_model, pwo_columns
from oofa.orders import all_orders

NAMES = ["water", "resin", "wax", "pigment", "drier"]
FOUR = Design.from_orders(all_orders(4) + 1)
STEPS = [f"step{step}" for step in range(1, 6)]


def noise(size, scale=1.0):
    return np.random.default_rng(0).normal(0, scale, size)


def filled(frame):
    """Each pair that is the other way round from NAMES costs 3, and each block adds 10."""
    ranks = frame[STEPS].map(NAMES.index).to_numpy()
    swaps = (pwo_columns(ranks) < 0).sum(axis=1)
    return frame.assign(gloss=80 - 3 * swaps + 10 * frame["block"] + noise(len(frame)))


@pytest.mark.parametrize("extension", ["csv", "xlsx"])
def test_the_next_sheet_continues_the_experiment(oofa, tmp_path, extension):
    orders = np.array(NAMES)[np.insert(all_orders(4)[::2] + 1, 0, 0, axis=1)]
    orders[::2, 3:] = orders[::2, :2:-1]
    first = pd.DataFrame(orders, columns=STEPS).assign(
        block=[1, 2] * 6, heat=["low"] * 6 + ["high"] * 6
    )
    paths = tmp_path / "first.csv", tmp_path / f"next.{extension}"
    filled(first).to_csv(paths[0], index=False)
    options = ["--rule", "water first", "--factor", "heat", "--format", "json"]
    before = oofa("analyse", paths[0], *options, "--next", 6, "-o", paths[1]).json

    is_csv = extension == "csv"
    sheet = (pd.read_csv if is_csv else pd.read_excel)(paths[1])
    header = ["run", "block", "heat", *STEPS, "restrictions", "gloss"]
    assert list(sheet) == header == list(before["next"][0])
    assert sheet["run"].tolist() == list(range(13, 19)) and sheet["gloss"].isna().all()
    assert set(sheet["step1"]) == {"water"} and set(sheet["block"]) == {3}
    assert sheet["heat"].value_counts().tolist() == [3, 3]

    (filled(sheet).to_csv if is_csv else filled(sheet).to_excel)(paths[1], index=False)
    after = oofa("analyse", *paths, *options).json
    assert after["observations"] == 18 and after["best"][0]["names"] == NAMES
    assert after["contenders"]["count"] <= before["contenders"]["count"]
    assert (
        "name of its own" in oofa("analyse", paths[0], "--next", 6, "-o", paths[0], "--force").err
    )
    assert "twice" in oofa("analyse", paths[0], paths[0]).err


def test_further_runs_try_a_pair_that_is_open_only_if_allowed():
    design = Design.from_orders(FOUR.orders[FOUR.positions[:, 0] < FOUR.positions[:, 1]])
    response = pwo_columns(design.positions) @ [0, 1, -2, 2, 1, -1] + noise(12, 0.1)
    held, free = (analyse(design, response, extrapolate=flag) for flag in (False, True))
    chosen = free.next_runs(3, seed=1)
    assert chosen == free.next_runs(3, seed=1) and len(set(chosen.orders)) == 3
    assert any(order.index(2) < order.index(1) for order in chosen.orders)
    assert all(order.index(1) < order.index(2) for order in held.next_runs(3).orders)


def test_further_runs_of_many_components_obey_the_rules(simulate):
    design, response, _ = simulate(11, 30)
    sheet = analyse(design, response, rules="4 first", select="forward").next_runs(5)
    assert {order[0] for order in sheet.orders} == {4} and len(set(sheet.orders)) > 1


def test_components_added_together_stay_together():
    steps = np.tile(all_orders(3)[:, [0, 1, 0, 2]] + 1, (2, 1))
    first = pd.DataFrame(steps, columns=[f"position of {name}" for name in "abcd"])
    first["y"] = steps[:, 0] + noise(12, 0.1)
    later = analyse(first).next_runs(4).to_frame().assign(y=[3.1, 2.9, 3.0, 2.8])
    assert analyse([first, later]).best[0].names[-1] == "a+c"


def test_a_built_design_brings_its_rules_and_blocks_and_so_does_its_sheet():
    built = build_design(4, 12, names=NAMES[:4], rules=["water first"], blocks=2, jobs=1)
    sheet = run_sheet(built)
    for given, design, blocks in [
        (built, built.design, built.blocks),
        (sheet, sheet.design, sheet.to_frame()["block"]),
    ]:
        result = analyse(given, design.positions[:, 1] + 50.0 * np.array(blocks) + noise(12, 0.05))
        assert (result.search.feasible, result.best[0].prediction) == (6, approx(79, abs=0.2))
        assert result.rules == ("water first",) and not result.checks.unvaried


def test_frames_are_joined_by_name():
    frame = pd.DataFrame(np.array(list("abcd"))[FOUR.orders - 1], columns=STEPS[:4])
    frame["y"] = FOUR.positions[:, 0] + noise(24, 0.1)
    whole = analyse(frame, model="pwo")
    later = frame[12:][::-1].map(lambda cell: cell.upper() if isinstance(cell, str) else cell)
    joined = analyse([frame[:12], later], "y", model="pwo")
    assert joined.coefficients == approx(whole.coefficients)
    assert whole.to_frame()["prediction"].tolist() == [each.prediction for each in whole.best]
    assert len(whole.to_frames()["coefficients"]) == 7 and "<table" in whole._repr_html_()
    with pytest.raises(InputError, match="does not continue"):
        analyse([frame, frame.replace("d", "e")])
    with pytest.raises(InputError, match="no column y"):
        analyse([frame, frame.rename(columns={"y": "z"})])


@pytest.mark.parametrize(
    ("name", "back"),
    [
        ("log", np.exp),
        ("sqrt", np.square),
        ("logit", lambda x: 1 / (1 + np.exp(-x))),
        ("logit", lambda x: 100 / (1 + np.exp(-x))),
    ],
)
@pytest.mark.parametrize("model", [None, "pwo"])
def test_a_transform_answers_on_the_original_scale(name, back, model):
    scaled = 3 + pwo_columns(FOUR.positions) @ [0.5, 0, -0.3, 0.2, 0, 0.4] + noise(24, 0.1)
    result = analyse(FOUR, back(scaled), transform=name, model=model)
    best, plain = result.best[0], analyse(FOUR, scaled, model=model).best[0]
    assert best.order == plain.order and result.observed == approx(back(scaled))
    assert best.prediction == approx(back(plain.prediction), rel=1e-4)
    assert best.interval == approx(back(np.array(plain.interval)), rel=0.02)
    target = float(back(3.0))
    near = analyse(FOUR, back(scaled), transform=name, model=model, target=target, top=24).best
    gaps = [abs(each.prediction - target) for each in near]
    assert gaps == approx(sorted(gaps))


def test_a_response_that_a_transform_cannot_take_is_named():
    with pytest.raises(InputError, match="above 0, but run 3 has 0"):
        analyse(FOUR, abs(np.arange(24.0) - 2), transform="log")


def test_weighted_least_squares_agrees_with_statsmodels():
    variances = np.where(FOUR.orders[:, 0] == 1, 9.0, 1.0)
    response = FOUR.positions[:, 1] + noise(24) * np.sqrt(variances)
    expected = sm.WLS(response, get_model("pwo").matrix(FOUR.positions - 1), 1 / variances).fit()
    frame = pd.DataFrame(FOUR.orders, columns=STEPS[:4]).assign(y=response)
    for result in (
        analyse(FOUR, response, model="pwo", variances={"1 first": 9}),
        analyse(frame.assign(**{"relative variance": variances}), model="pwo"),
    ):
        terms = result.models[0].terms
        assert [term.estimate for term in terms] == approx(expected.params)
        assert [term.standard_error for term in terms] == approx(expected.bse)
        assert result.order_p_value == approx(expected.f_pvalue)
        noisy, quiet = (np.ptp(p.new_run_interval) for p in result.predict(["1234", "4321"]))
        assert noisy > 2 * quiet


def test_the_default_discounts_noisy_runs():
    is_noisy = FOUR.orders[:, 0] == 1
    response = FOUR.positions[:, 1] + noise(24, 0.1) * np.where(is_noisy, 100, 1)
    result = analyse(FOUR, response, variances="1 first=10000")
    assert result.best[0].prediction == approx(4, abs=0.2) and not result.checks.outliers
    assert "relative variance" in result.next_runs(3).header


def test_the_surface_averages_over_the_other_components():
    response = FOUR.positions[:, 0] * FOUR.positions[:, 2] + 0.0
    surface = analyse(FOUR, response, model="response-surface").position_surface(1, "3")
    expected = np.where(np.eye(4), np.nan, np.outer(range(1, 5), range(1, 5)))
    assert surface == approx(expected, nan_ok=True)


def test_average_pairwise_variance_needs_no_list_of_orders(simulate, monkeypatch):
    design, response, _ = simulate(5, 40)
    listed = analyse(design, response, weighting="aic").models
    monkeypatch.setattr("oofa.analysis.model_fits._MOST_ORDERS_FOR_APV", 0)
    unlisted = analyse(design, response, weighting="aic").models
    assert [each.apv for each in unlisted] == approx([each.apv for each in listed])
