"""Blocks, factors, replicates, rules, ties and chosen terms, on data from known models."""

from itertools import permutations

import numpy as np
import pytest
from pytest import approx

from oofa.analysis.modelling import STANDARD
from oofa.analysis.pipeline import analyse
from oofa.design import Design
from oofa.errors import InputError
from oofa.experiment.reading import read_experiment
from oofa.models import MODEL_NAMES, get_model, pwo_columns
from oofa.orders import all_orders
from oofa.regression.least_squares import AliasedError
from oofa.rules.precedence import parse_rules

NAMES = ["resin", "pigment", "solvent", "wax"]
FULL = Design.from_orders(all_orders(4) + 1, NAMES)


def noise(size, scale=1.0):
    return np.random.default_rng(0).normal(0, scale, size)


@pytest.mark.parametrize("name", MODEL_NAMES)
def test_every_model_is_recovered_with_blocks_factors_and_a_covariate(simulate, name):
    design, _, _ = simulate(5, 90)
    model, run = get_model(name), np.arange(90)
    truth = noise(model.parameters(5))
    response = model.matrix(design.positions - 1) @ truth
    response += np.array([1, 2, -3])[run % 3] + np.where(run < 30, 2, -2) + 0.5 * np.sin(run)
    result = analyse(
        design,
        response,
        model=name,
        block=run % 3,
        factors={"heat": np.where(run < 30, "high", "low")},
        covariates={"humidity": np.sin(run)},
        at={"humidity": 0},
    )
    expected = dict(zip(model.terms(design.names), truth, strict=True))
    expected |= {"block = 0": 1, "block = 1": 2, "heat = high": 2, "humidity": 0.5}
    assert result.coefficients == approx(expected, abs=1e-6)
    assert result.best[0].prediction == approx((model.matrix(all_orders(5)) @ truth).max())
    assert {each.level: each.effect for each in result.levels} == approx({"high": 2, "low": -2})


def test_predictions_can_be_held_at_a_level(five):
    at = [
        analyse(five, model="pwo", at=at).best[0].prediction
        for at in ({"block": 1}, {"block": 2}, {})
    ]
    assert at[0] - at[1] == approx(np.diff(five.numbers("y").reshape(2, 20).mean(axis=1))[0] * -1)
    assert at[2] == approx((at[0] + at[1]) / 2)


def test_replicates_as_columns_equal_replicates_as_rows():
    wide = FULL.positions[:, :1] ** 2 + noise((24, 2), 0.1)
    wide[4, 1] = wide[7] = np.nan
    as_columns = analyse(FULL, wide, model="pwo")
    as_rows = analyse(FULL.union(FULL), wide.T.ravel(), model="pwo")
    assert as_columns.coefficients == approx(as_rows.coefficients)
    assert as_columns.left_out == ("run 5 (replicate 2)", "run 8")
    pure = as_columns.anova[-2]
    assert (pure.source, pure.df) == ("pure error", 22)
    assert pure.sum_of_squares == approx(np.nansum(np.diff(wide) ** 2) / 2)
    assert as_columns.models[0].lack_of_fit.df == 23 - 7
    assert "lacks fit" in str(as_columns)


def test_anova_climbs_through_every_level_of_a_replicated_full_design():
    design = Design.from_orders(all_orders(5) + 1)
    lines = analyse(design, noise((120, 2)), model="pwo").anova
    assert [(line.source, line.df) for line in lines] == [
        ("pairs", 10), ("triplets", 20), ("quadruplets", 45), ("quintuplets", 44),
        ("pure error", 120), ("total", 239),
    ]  # fmt: skip
    assert sum(line.sum_of_squares for line in lines[:-1]) == approx(lines[-1].sum_of_squares)


def test_replicates_in_separate_blocks_still_give_pure_error():
    response = noise(48) + np.repeat([0, 100], 24)
    result = analyse(FULL.union(FULL), response, model="pwo", block=np.repeat(["a", "b"], 24))
    pure = result.anova[-2]
    assert (pure.source, pure.df) == ("pure error", 23)
    assert pure.mean_square == approx(np.var(response[:24] - response[24:], ddof=1) / 2)


@pytest.mark.parametrize("rule", ["1,2<3,4<5,6,7", "1,2|3,4|5,6,7"])
def test_fixed_groups_have_the_published_df(rule):
    """Groups of 2, 2 and 3 allow 24 orders, with 5 df for pairs and 2 for triplets (Mee 2020)."""
    design = Design.from_orders(parse_rules([rule], list("1234567")).orders() + 1)
    result = analyse(design, noise(24), model=["pwo", "triplets"], rules=[rule])
    assert [model.parameters for model in result.models] == [6, 8]
    assert [line.df for line in result.anova[:2]] == [5, 2]
    assert result.search.feasible == 24


@pytest.mark.parametrize("name", MODEL_NAMES)
@pytest.mark.parametrize("rules", [["1 first"], ["2<4", "3<5"], ["1,2|3,4,5"]], ids=str)
def test_every_model_predicts_constrained_orders(name, rules):
    design = Design.from_orders(parse_rules(rules, list("12345")).orders() + 1)
    pairwise = pwo_columns(design.positions) @ noise(10)
    matrix = get_model(name).matrix(design.positions - 1)
    projected = matrix @ np.linalg.lstsq(matrix, pairwise, rcond=1e-10)[0]
    result = analyse(design, pairwise, model=name, rules=rules)
    if "|" not in rules[0] or name not in ("tapered", "neighbour"):  # These lose their cross terms.
        assert [each.prediction for each in result.predict(design)] == approx(projected, abs=1e-6)
    assert {each.order for each in result.best} <= set(map(tuple, design.orders.tolist()))


def test_a_pair_that_is_free_but_rarely_swapped_is_not_dropped_as_fixed():
    names = [str(c) for c in range(1, 17)]
    rules = ["<".join(names[:8]), "<".join(names[8:])]
    orders = parse_rules(rules, names).sample(300, np.random.default_rng(0))
    with pytest.raises(AliasedError) as caught:
        analyse(Design.from_orders(orders + 1), noise(300), model="pwo", rules=rules)
    assert {"1 before 16", "8 before 9"} <= set(caught.value.aliases)


def test_an_unstated_rule_is_suggested():
    kept = [order for order in permutations(range(1, 5)) if order.index(2) < order.index(1)]
    with pytest.raises(
        AliasedError, match=r"(?s)'resin before pigment'.*rules=\['pigment<resin'\]"
    ):
        analyse(Design.from_orders(kept, NAMES), noise(12), model="pwo")


def tied_sheet(sheet, steps, response):
    header = [*(f"position of {name}" for name in NAMES), "y"]
    return read_experiment(
        sheet(header, [[*run, y] for run, y in zip(steps, response, strict=True)])
    )


def test_components_sometimes_added_together_have_z_of_zero(sheet):
    steps = np.vstack([FULL.positions, [[1, 1, 2, 3], [2, 1, 2, 3], [3, 2, 1, 1], [1, 2, 2, 2]]])
    effects = np.array([1.0, -2, 3, 0.5, 0, 4])
    experiment = tied_sheet(sheet, steps, 10 + pwo_columns(steps) @ effects)
    result = analyse(experiment)
    assert list(result.coefficients.values()) == approx([10, *effects])
    assert [model.name for model in result.models] == ["pwo", "tapered"]
    every = analyse(experiment, model="all")
    assert len(every.models) == len(MODEL_NAMES)
    assert all(0 < model.r_squared <= 1 for model in every.models)


def test_components_always_added_together_become_one(sheet):
    steps = np.tile(all_orders(3)[:, [0, 1, 0, 2]] + 1, (2, 1))
    experiment = tied_sheet(sheet, steps, 5.0 * steps[:, 0] - steps[:, 3] + noise(12, 0.1))
    result = analyse(experiment, model="pwo")
    assert "resin+solvent before pigment" in result.coefficients
    assert result.best[0].order == (4, 2, 1, 3)
    assert analyse(experiment, model="pwo", rules="solvent<pigment").best[0].order == (4, 1, 3, 2)
    with pytest.raises(InputError, match="same moment"):
        analyse(experiment, rules="resin<wax<solvent")


@pytest.mark.parametrize(
    "spelling",
    [
        "resin<pigment, resin<pigment*resin<wax",
        ["Resin before Pigment", "(resin before wax) x (resin before pigment)"],
        ["z12", "z12z14", "constant", "1<2"],
        "pigment>resin, z1_2 * z1_4",
    ],
)
def test_spellings_of_terms(spelling):
    assert list(analyse(FULL, noise(24), terms=spelling).coefficients) == [
        "constant",
        "resin before pigment",
        "(resin before pigment) x (resin before wax)",
    ]


def test_terms_keep_their_direction_their_taper_and_their_model():
    weights = get_model("tapered", "0.5").matrix(FULL.positions - 1)[:, 1]
    result = analyse(FULL, 3 * weights, terms="pigment<resin", taper="0.5")
    assert result.coefficients == approx({"constant": 0, "pigment before resin": -3})
    first = 2.0 * (FULL.orders[:, 0] == 2)
    result = analyse(FULL, first, model="component-position", terms="pigment at step 1")
    assert result.coefficients == approx({"constant": 0, "pigment at step 1": 2})


@pytest.mark.parametrize("taper", ["1", "1/h", "0.3"])
def test_press_finds_the_true_taper(simulate, taper):
    design, _, effects = simulate(5, 60)
    response = get_model("tapered", taper).matrix(design.positions - 1)[:, 1:] @ effects
    response += noise(60, 0.01)
    result = analyse(design, response, model="tapered", taper="best")
    assert result.models[0].taper == result.tapers[0].taper == taper
    mean_only = sum((y - np.delete(response, i).mean()) ** 2 for i, y in enumerate(response))
    assert result.tapers[0].ratio == approx(result.models[0].press / mean_only)


def test_forward_selection_works_with_fewer_runs_than_pairs(simulate):
    design, _, _ = simulate(10, 30)
    response = pwo_columns(design.positions)[:, [0, 17]] @ [5.0, -3.0] + noise(30, 0.2)
    result = analyse(design, response, select="forward")
    assert list(result.coefficients) == ["constant", "1 before 2", "3 before 4"]
    assert result.order_p_value < 0.001


def test_backward_elimination_keeps_the_mean_of_a_model_without_a_constant():
    adjacent = np.diff(FULL.positions[:, :2]).ravel() == 1
    result = analyse(FULL, 100 + 4.0 * adjacent, model="neighbour", select="backward")
    assert result.coefficients == approx({"constant": 100, "resin just before pigment": 4})


def test_pairs_point_the_way_the_goal_wants():
    response = 2.0 * pwo_columns(FULL.positions)[:, 0] + noise(24, 0.1)
    up, down = (analyse(FULL, response, minimise=flag).pairs[0] for flag in (False, True))
    assert (up.first, up.second, up.effect) == ("resin", "pigment", approx(4, abs=0.2))
    assert (down.first, down.second, down.effect) == ("pigment", "resin", -up.effect)


def test_pure_noise_is_not_called_an_effect():
    text = str(analyse(FULL, noise(24), select="forward"))
    assert "no clear evidence" in text and "none is best" in text


def test_position_means_are_adjusted_for_blocks():
    signs = pwo_columns(FULL.positions)
    shift = 50.0 * (np.arange(24) % 5 == 0)
    plain = analyse(FULL, signs[:, 0], model="pwo").position_means()
    blocked = analyse(FULL, signs[:, 0] + shift, model="pwo", block=shift).position_means()
    assert plain["resin"] == approx([1, 1 / 3, -1 / 3, -1])
    assert blocked["resin"] == approx(np.add(plain["resin"], 25))


@pytest.mark.parametrize(("scale", "shift"), [(1e-12, 0), (1e12, 0), (1, 1e7)])
@pytest.mark.parametrize(("weighting", "error"), [("aic", 1e-5), ("bayes", 0.06)])
def test_the_units_of_the_response_do_not_matter(five, scale, shift, weighting, error):
    response = five.numbers("y")
    plain, moved = (
        analyse(five, y, weighting=weighting) for y in (response, response * scale + shift)
    )
    assert [each.order for each in moved.best] == [each.order for each in plain.best]
    assert moved.best[0].standard_error / scale == approx(plain.best[0].standard_error, rel=error)
    assert moved.contenders.count == approx(plain.contenders.count, rel=3 * error)


@pytest.mark.parametrize("name", ["pwo", "component-position", "neighbour"])
def test_with_factor_interactions_each_level_has_its_own_fit(name):
    design, heat = FULL.union(FULL).union(FULL), np.repeat(["low", "mid", "high"], 24)
    response = noise(72) + 5 * (heat == "high")
    options = {"model": name, "factors": {"heat": heat}, "factor_interactions": True}
    joint = analyse(design, response, at={"heat": "high"}, **options)
    alone = analyse(FULL, response[48:], model=name)
    assert [e.prediction for e in joint.best] == approx([e.prediction for e in alone.best])
    assert joint.best[0].order == alone.best[0].order
    effects = [{(e.first, e.second): e.effect for e in each.pairs} for each in (joint, alone)]
    assert effects[0] == approx(effects[1])
    assert joint.levels[0].effect == approx(response[48:].mean() - response.mean())
    assert ("pairs x heat", 12) in [(line.source, line.df) for line in joint.anova]


def test_a_nearly_saturated_model_does_not_win_by_default(data):
    """With 24 runs of five components, AIC often gives the weight to 20 neighbour terms."""
    design = read_experiment(data / "mee_table9.csv").design
    responses = 0.5 * pwo_columns(design.positions).sum(axis=1) + noise((12, 24))
    hits = {
        weighting: sum(
            analyse(design, y, model=STANDARD, weighting=weighting, alpha=0.001).best[0].order
            == (1, 2, 3, 4, 5)
            for y in responses
        )
        for weighting in (None, "aic")
    }
    assert hits[None] >= 9 and hits["aic"] <= 6
