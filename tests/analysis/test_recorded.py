"""An analysis uses what its experiment was designed under, in whatever form that comes."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from oofa import InputError, analyse, build_design, mixture, mixture_sheet, plot_ternary, run_sheet

CASES = Path(__file__).parent / "cases"


def noise(runs, sd=0.1):
    return np.random.default_rng(0).normal(0, sd, runs)


@pytest.fixture(scope="module")
def blends():
    design = mixture.build_design(names=list("abc"), degree=3, factors={"temp": ["low", "high"]})
    a, b = design.positions[:, :2].T
    hot = np.array(design.factors["temp"]) == "high"
    return design, 5 + np.sign(b - a) * (a * b > 0) + 30 * hot + noise(len(a))


def test_the_factor_of_a_released_sheet_is_used_and_carried_on(oofa):
    rules = ["--rule", "water first", "--rule", "stop last", "--rule", "buffer<enzyme"]
    file = CASES / "factor_not_carried.xlsx"
    outcome = oofa("analyse", file, *rules, "--next", 2, "--format", "json")
    assert "the factor temp (25, 37)" in outcome.said and outcome.json["order_p_value"] < 1e-4
    assert sorted(str(run["temp"]) for run in outcome.json["next"]) == ["25", "37"]
    assert analyse(file, rules=rules[1::2], model="pwo").order_p_value < 1e-4
    assert not analyse(file, factors="none", rules=rules[1::2], model="pwo").levels


def test_a_run_that_breaks_a_recorded_rule_is_named_and_the_rule_holds():
    sheet = pd.read_csv(CASES / "bread_one_slip.csv").assign(restrictions="rule: water first")
    result = analyse(sheet)
    assert "Run 5 " in str(result) and "breaks the rule 'water first'" in str(result)
    assert result.best[0].names[0] == "water"
    assert set(result.next_runs(4).to_frame()["step1"]) == {"water"}
    assert analyse(sheet, rules="none").best[0].names[0] == "yeast"


@pytest.mark.parametrize("given", [{"variances": {"a<b": 4}}, {"rules": ["a<b"]}])
def test_a_built_design_and_its_sheet_give_one_fit(given):
    built = build_design(4, 12, names=list("abcd"), jobs=1, **given)
    y = built.design.positions[:, 2] + noise(12, 1)
    sheet = run_sheet(built, shuffle_runs=False).to_frame().assign(response=y)
    direct, plain = analyse(built, y, model="pwo"), sheet.filter(regex="step|response")
    assert direct.coefficients == approx(analyse(sheet, model="pwo").coefficients)
    assert direct.coefficients == approx(analyse(plain, model="pwo", **given).coefficients)


def test_a_built_mixture_brings_its_factor(blends):
    design, y = blends
    sheet = mixture_sheet(design, shuffle_runs=False).to_frame().assign(response=y)
    direct = mixture.analyse(design, y, model="additive")
    assert direct.order_p_value == approx(mixture.analyse(sheet, model="additive").order_p_value)
    assert direct.order_p_value < 1e-6 and "Use temp = high" in str(mixture.optimise(direct))


def test_a_factor_has_one_level_however_it_is_written(simulate):
    design, y, _ = simulate(3, 12)
    for values, levels in [(["none", "some"], {"none", "some"}), ([20, 20.0, 30], {"20", "30"})]:
        factors = {"f": values * (12 // len(values))}
        assert {each.level for each in analyse(design, y, factors=factors).levels} == levels


@pytest.mark.parametrize("options", [{"alpha": 0.9}, {"seed": 1.5}, {"weighting": "best"}, None])
def test_both_analyses_refuse_the_same_options(options, blends, simulate):
    for function, (design, y) in [(analyse, simulate(3, 12)[:2]), (mixture.analyse, blends)]:
        with pytest.raises(InputError):
            function(design, y, **options or {"block": [None, *[1] * (len(y) - 1)]})
        if options is None:
            function(design, y, weighting="AIC")


def test_mixtures_get_the_shared_advice(blends):
    design, y = blends
    wide, wider = (mixture.optimise(mixture.analyse(design, y, alpha=a)) for a in (1e-6, 1e-9))
    assert np.ptp(wider.best[0].interval) > 1.1 * np.ptp(wide.best[0].interval)
    logged = mixture.optimise(mixture.analyse(design, np.exp(y), transform="log"))
    assert np.log(logged.best[0].prediction) == approx(wide.best[0].prediction, abs=0.02)
    assert ("a", "b") in logged.contenders.shared
    assert set(logged.next_runs(4).to_frame()["temp"]) == {"low", "high"}


def test_no_prediction_or_plot_of_a_mixture_breaks_its_rule():
    sheet = pd.read_excel(CASES / "mixture.xlsx")
    ruled = mixture.analyse(sheet.assign(restrictions="rule: water<salt"), model="additive")
    with pytest.raises(InputError, match="breaks the rules"):
        ruled.predict([[0.4, 0.5, 0.08, 0.02]], [["salt", "water", "oil", "emulsifier"]])
    for result in (ruled, mixture.analyse(sheet)):
        figure = plot_ternary(mixture.optimise(result), vary=["water", "salt", "oil"])
        titles = [axes.get_title() for axes in figure.axes if "salt" in axes.get_title()]
        assert len(titles) == 3 and all(t.index("water") < t.index("salt") for t in titles)
