"""The default analysis: the Bayesian average, its search, its rules and its first lines."""

import runpy
from itertools import permutations
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from oofa import InputError, mixture, mixture_sheet, plot_ternary, write_mixture_report
from oofa.assess.blends import lattice as lattice_blends
from oofa.mixture.features import order_parts_of

HERE = Path(__file__).parent
CROSSING = HERE / "mix_inter.csv"  # 5 + 8 x1 x2 + 9 (x1 - x2) z12, and noise


def sign(runs, first, second):
    a, b = runs.positions[:, first], runs.positions[:, second]
    return np.sign(b - a) * (a > 0) * (b > 0)


def noisy(means, noise=0.1, seed=0):
    return np.random.default_rng(seed).normal(means, noise)


def subset(design, rows):
    orders = [design.orders[row] for row in rows]
    return mixture.MixtureRuns.from_orders(design.shares[rows], orders, design.names)


def test_an_effect_of_order_that_averages_to_nothing_is_found(oofa):
    result = oofa("mixture", "analyse", CROSSING, "--format", "json").json
    best = result["best"][0]
    x1, x2, _ = best["shares"]
    z12 = 1 if best["order"].index(1) < best["order"].index(2) else -1
    assert 5 + 8 * x1 * x2 + 9 * (x1 - x2) * z12 == approx(13.9, abs=0.1)
    assert best["interval"][0] < 13.9 < best["interval"][1]
    assert (result["model"], result["method"]) == ("interactions", "average")
    assert result["order_p_value"] < 0.001 and not result["suspects"]
    assert "depends on the blend" in " ".join(result["summary"][:2])
    assert "extrapolation" in result["summary"][2]


@pytest.mark.parametrize("options", [{"model": "all"}, {"weighting": "AICc"}])
def test_the_published_choice_stays_and_is_doubted(options):
    analysis = mixture.analyse(CROSSING, **options)
    optimum = mixture.optimise(analysis)
    assert (analysis.model, optimum.best[0].prediction) == ("blend", approx(6.935, abs=1e-3))
    assert "rejects the model 'blend' for 'interactions'" in str(optimum)
    assert "any order" not in str(optimum) and not analysis.suspects


def test_functions_of_the_order_average_to_nothing_over_the_orders_of_any_blend():
    for size in range(1, 5):
        positions = np.array(
            [(*steps, *[0] * (4 - size)) for steps in permutations(range(1, size + 1))]
        )
        assert order_parts_of(positions, centred=True)[:, 1:].mean(axis=0) == approx(0)


@pytest.mark.parametrize("bounds", [{}, {"lower": [0.1, 0, 0, 0], "upper": [0.6, 0.5, 1, 0.3]}])
@pytest.mark.parametrize("seed", range(2))
def test_no_point_of_a_grid_beats_the_climb(seed, bounds):
    design, rng = mixture.build_design(4, degree=4), np.random.default_rng(seed)
    waves = np.sin(3 * design.shares @ rng.normal(size=(4, 2))).T
    analysis = mixture.analyse(design, noisy(waves[0] + waves[1] * sign(design, 0, 2)))
    lower, upper = np.array(bounds.get("lower", 0)), np.array(bounds.get("upper", 1))
    grid = lattice_blends(4, 10)
    grid = grid[((grid >= lower) & (grid <= upper)).all(axis=1)]
    values = [analysis.predict(grid, [order] * len(grid)) for order in permutations((1, 2, 3, 4))]

    def best(**goal):
        recipes = mixture.optimise(analysis, min_share=0.1, **bounds, **goal).best
        shares = np.array([recipe.shares for recipe in recipes])
        assert ((shares >= lower) & (shares <= upper) & ((shares == 0) | (shares >= 0.1))).all()
        assert shares.sum(axis=1) == approx(1) and len({r.order for r in recipes}) == 10
        assert analysis.predict(shares[:1], [recipes[0].names]) == approx([recipes[0].prediction])
        return recipes[0].prediction

    assert np.max(values) - 1e-9 <= best() < np.max(values) + 0.1
    assert np.min(values) + 1e-9 >= best(minimise=True) > np.min(values) - 0.1
    assert best(target=np.median(values)) == approx(np.median(values))


def test_fewer_runs_than_any_model_has_parameters(tmp_path):
    design = mixture.build_design(5, degree=3)
    runs = subset(design, np.random.default_rng(1).choice(design.runs, 12, replace=False))
    analysis = mixture.analyse(runs, noisy(10 * runs.shares[:, 1]))
    optimum = mixture.optimise(analysis)
    assert (analysis.model, analysis.to_dict()["coefficients"]) == (None, {})
    assert optimum.best[0].shares[1] == approx(runs.shares[:, 1].max(), abs=0.05)
    assert str(analysis).startswith("The blend affects response")
    assert "cannot separate" in str(analysis) and "<table" in analysis._repr_html_()
    write_mixture_report(optimum, tmp_path / "page.html")
    assert "Bayesian average" in (tmp_path / "page.html").read_text()
    with pytest.raises(InputError, match="at least 4 responses"):
        mixture.analyse(subset(design, [0, 1, 2]), [1.0, 2.0, 4.0])


def test_a_frame_with_blocks_and_a_factor(lattice):
    frame = mixture_sheet(lattice, replicates=2, shuffle_runs=False).to_frame()
    frame["day"], frame["temp"] = np.repeat([1, 2], 21), np.tile(["low", "high"], 21)
    means = np.tile(4 * lattice.shares[:, 2] - sign(lattice, 0, 2), 2)
    frame["response"] = noisy(means + 50 * frame["day"] + 6 * (frame["temp"] == "high"))
    analysis = mixture.analyse(frame, block="day", factors="temp", at={"temp": "high"})
    assert analysis.predict([[50, 0, 50]], [["salt", "oil"]]) == approx([84], abs=0.15)
    best = mixture.optimise(analysis).to_frame().iloc[0]
    assert best["order"].index("salt") < best["order"].index("oil")
    assert sum(analysis.to_frame("weights")["probability"]) == approx(1)


@pytest.mark.parametrize("run", [0, 5, 18])
def test_a_slip_of_the_decimal_point_is_named_first(lattice, run, tmp_path):
    response = noisy(5 + 8 * lattice.shares[:, :2].prod(axis=1) + sign(lattice, 0, 1) / 2)
    right, response[run] = response[run], 10 * response[run]
    analysis = mixture.analyse(lattice, response)
    assert [(each.index, each.expected) for each in analysis.suspects] == [
        (run, approx(right, abs=1))
    ]
    assert str(analysis).startswith(f"Check an outlier: run {run + 1} has")
    if run == 5:
        write_mixture_report(analysis, tmp_path / "page.html")
        assert (tmp_path / "page.html").read_text().count("run 6") > 1  # The plot labels it too.


def test_a_blend_that_is_not_quadratic_is_said_and_is_no_effect_of_order():
    design = mixture.build_design(3, degree=4)
    x1, x2, _ = design.shares.T
    analysis = mixture.analyse(design, noisy(30 * x1 * x2 * (x1 - x2)))
    assert "not just quadratic" in str(analysis) and analysis.order_p_value > 0.05
    assert mixture.optimise(analysis).best[0].shares == approx((0.79, 0.21, 0), abs=0.03)


def test_an_effect_of_three_components_is_said():
    design = mixture.build_design(4, degree=4)
    between = 2 * sign(design, 0, 1) * sign(design, 1, 2)
    assert "order of three components" in str(mixture.analyse(design, noisy(between)))


@pytest.mark.parametrize("model", [None, "additive"])
def test_no_recipe_or_panel_breaks_a_rule(model):
    design = mixture.build_design(names=list("abcd"), degree=3, rules="a first")
    analysis = mixture.analyse(design, noisy(sign(design, 2, 1) + design.shares[:, 0]), model=model)
    assert "a before b" not in analysis.coefficients and not analysis.unvaried
    optimum = mixture.optimise(analysis, rules="d last", top=100)
    assert len(optimum.best) == 19
    for names in (recipe.names for recipe in optimum.best):
        assert "a" not in names[1:] and "d" not in names[:-1]
    titles = [axes.get_title() for axes in plot_ternary(optimum, vary="abc").axes[:-1]]
    assert [title[:9] for title in titles] == ["a → b → c", "a → c → b"]


def test_a_rule_binds_the_search_even_if_the_runs_broke_it(lattice):
    analysis = mixture.analyse(lattice, noisy(2 * sign(lattice, 0, 1)), rules="egg<oil")
    assert analysis.coefficients["oil before egg"] == approx(2, abs=0.1)
    assert mixture.optimise(analysis).best[0].prediction < 0.3


def test_parallel_groups_have_no_order_between_them():
    design = mixture.build_design(names=list("abcd"), degree=4, rules="a,b|c,d")
    analysis = mixture.analyse(design, noisy(sign(design, 0, 1) - sign(design, 2, 3)))
    assert analysis.predict([[25] * 4] * 2, ["abdc", "dacb"]) == approx([2, 2], abs=0.2)


def test_a_pair_that_never_varied_is_said_and_kept(oofa, tmp_path):
    design = mixture.build_design(names=list("abc"), degree=4, rules="b<a")
    frame = mixture_sheet(design, shuffle_runs=False).to_frame().drop(columns="restrictions")
    frame.assign(response=noisy(sign(design, 0, 2))).to_csv(path := tmp_path / "a.csv", index=False)
    result = oofa("mixture", "optimise", path, "--top", 99, "--format", "json").json
    assert any(line.startswith("Never varied: b before a") for line in result["summary"])
    assert all("ab" not in "".join(each["names"]).replace("c", "") for each in result["best"])
    asked = oofa("mixture", "optimise", path, "--rule", "a<b", "--top", 99, "--format", "json").json
    assert ["a", "b"] in [each["names"] for each in asked["best"]]


def test_an_effect_of_going_first_is_not_inflated_by_traces(lattice):
    means = lattice.shares[:, 0] * (lattice.positions[:, 0] == 1) + 0.3 * lattice.shares[:, 1]
    best = mixture.optimise(mixture.analyse(lattice, noisy(means, 0.02))).best[0]
    assert (best.order[0], best.prediction) == (1, approx(1, abs=0.05))


def test_a_covariate_that_is_a_share_is_refused(lattice):
    with pytest.raises(InputError, match="'dose' is aliased with 'oil'"):
        mixture.analyse(lattice, noisy(np.zeros(21)), covariates={"dose": lattice.shares[:, 0]})


def test_a_recipe_from_noise_is_called_a_guess(lattice):
    assert "only a guess" in str(mixture.optimise(mixture.analyse(lattice, noisy(np.zeros(21)))))


def test_labels_from_zero_are_kept():
    frame = pd.read_csv(CROSSING).rename(columns={"x1": "x0", "x2": "x1", "x3": "x2"})
    steps = ["step1", "step2", "step3"]
    frame[steps] = frame[steps].astype("Int64") - 1
    best = mixture.optimise(mixture.analyse(frame, rules="1<0")).best[0]
    assert best.names[:2] == ("1", "0") and best.shares[1] > 0.98


def test_the_simulation_is_seeded_and_the_average_beats_the_best_run():
    script = runpy.run_path(str(HERE.parents[1] / "scripts" / "benchmarks" / "mixture_advice.py"))
    design = next(iter(script["DESIGNS"]))
    rows = [script["trial"]("pairs", design, 0.2, np.random.default_rng(s)) for s in (0, 1, 2, 0)]
    ours, _, best_run = np.mean(rows, axis=0)[:3]
    assert rows[0] == rows[3] and ours < best_run


def test_an_effect_of_order_that_turns_with_a_factor_is_found(lattice):
    runs, heat = subset(lattice, [*range(lattice.runs)] * 2), np.repeat([1, -1], lattice.runs)
    response = noisy(5 + 8 * runs.shares[:, 0] * runs.shares[:, 1] + heat * sign(runs, 0, 1))
    factors = {"heat": np.where(heat > 0, "high", "low"), "day": np.arange(len(heat)) % 2}
    analysis = mixture.analyse(runs, response, factors=factors)
    assert analysis.order_p_value < 1e-4
    assert "depends on heat." in str(analysis) and "depends on day" not in str(analysis)
    assert "pure error" not in [line.source for line in analysis.anova]
    for level, names in (("high", ("oil", "egg")), ("low", ("egg", "oil"))):
        held = mixture.analyse(runs, response, factors=factors, at={"heat": level})
        best = mixture.optimise(held).best[0]
        assert tuple(name for name in best.names if name != "salt") == names
        assert best.prediction == approx(8, abs=0.2) and best.interval[0] < 8 < best.interval[1]


def test_effects_limited_by_the_lesser_share_gain_nothing_from_a_trace():
    design = mixture.build_design(3, degree=5)
    lesser = design.shares[:, :2].min(axis=1)
    analysis = mixture.analyse(design, noisy(design.shares[:, 2] + 6 * lesser * sign(design, 0, 1)))
    best = mixture.optimise(analysis).best[0]
    assert best.shares == approx([0.5, 0.5, 0], abs=0.02) and best.order[:2] == (1, 2)


def test_the_rounding_of_computed_responses_raises_no_alarm():
    design = mixture.build_design(4, degree=3)
    a, b, c, d = design.shares.T
    exact = 10 + 2 * a + 4 * b * c - 6 * (c - d) * sign(design, 2, 3)
    analysis = mixture.analyse(design, exact.round(4))
    assert not analysis.suspects and "lack of fit" not in str(analysis)
    exact[-1] += 0.01
    assert [each.index for each in mixture.analyse(design, exact.round(4)).suspects] == [51]
