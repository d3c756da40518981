from itertools import permutations

import numpy as np
import pytest
from pytest import approx

from oofa import mixture
from oofa.assess.blends import lattice as lattice_blends
from oofa.assess.mixture_models import mixture_model
from oofa.mixture import search
from oofa.regression.least_squares import AliasedError


def random_analysis(m, model, seed):
    design, rng = mixture.build_design(m, degree=3), np.random.default_rng(seed)
    columns = mixture_model(model).regressors(design.names, design.shares, design.positions).matrix
    truth = rng.normal(size=columns.shape[1])
    truth[m : m * (m + 1) // 2] *= 8
    return mixture.analyse(design, columns @ truth, model=model), truth


@pytest.mark.parametrize("model", ["blend", "additive", "cyclic", "8", "interactions"])
def test_noise_free_coefficients_come_back(model):
    analysis, truth = random_analysis(4, model, 0)
    assert list(analysis.coefficients.values()) == approx(truth)


def test_anova_from_its_definition(simulation, lattice):
    y = np.random.default_rng(0).normal(simulation["truth"](lattice.shares, lattice.orders, 1, 2))
    columns = mixture_model("4").regressors(lattice.names, lattice.shares, lattice.positions).matrix
    blend, additive = (np.linalg.lstsq(columns[:, :p], y)[1][0] for p in (6, 9))
    for uncorrected, total, df in ((False, 21 * y.var(), 5), (True, y @ y, 6)):
        lines = mixture.analyse(lattice, y, model="additive", uncorrected=uncorrected).anova
        assert [line.df for line in lines] == [df, 3, 12, 15 + df]
        sums = [total - blend, blend - additive, additive, total]
        assert [line.sum_of_squares for line in lines] == approx(sums)
        assert lines[1].f == approx((blend - additive) / 3 / (additive / 12))


def test_aliased_terms_are_named():
    design = mixture.build_design(names=["a", "b", "c"])
    response = np.random.default_rng(0).normal(size=design.runs)
    assert list(mixture.analyse(design, response).skipped) == ["interactions"]
    with pytest.raises(AliasedError) as caught:
        mixture.analyse(design, response, model="interactions")
    assert caught.value.aliases["b * (a before b)"] == ("a * (a before b)",)


def test_rounding_does_not_make_a_model_estimable():
    design = mixture.build_design(3)
    is_centre = design.shares.min(axis=1, keepdims=True) > 0
    shares = [np.where(is_centre, 0.33 + 0.01 * last, design.shares) for last in np.eye(3)]
    runs = mixture.MixtureRuns.from_orders(np.vstack(shares), design.orders * 3)
    response = np.random.default_rng(0).normal(size=runs.runs)
    assert "barely" in mixture.analyse(runs, response).skipped["interactions"]
    assert "barely" in mixture.analyse(runs, response, model="interactions").weakness


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("bounds", [{}, {"lower": [0.1, 0, 0, 0], "upper": [0.6, 0.5, 1, 0.3]}])
def test_no_point_of_a_grid_beats_the_optimum(seed, bounds):
    analysis, _ = random_analysis(4, ("interactions", "additive")[seed % 2], seed)
    grid = lattice_blends(4, 20)
    lower, upper = np.array(bounds.get("lower", 0)), np.array(bounds.get("upper", 1))
    grid = grid[((grid >= lower) & (grid <= upper)).all(axis=1)]
    values = [analysis.predict(grid, [order] * len(grid)) for order in permutations((1, 2, 3, 4))]
    low, high = np.min(values), np.max(values)

    def best(**goal):
        recipe = mixture.optimise(analysis, min_share=0.05, **bounds, **goal).best[0]
        shares = np.array(recipe.shares)
        assert ((shares >= lower) & (shares <= upper) & ((shares == 0) | (shares >= 0.05))).all()
        assert shares.sum() == approx(1)
        assert analysis.predict([shares], [recipe.order]) == approx([recipe.prediction])
        return recipe.prediction

    assert high - 1e-9 <= best() < high + 0.05
    assert low + 1e-9 >= best(minimise=True) > low - 0.05
    assert best(target=np.median(values)) == approx(np.median(values))
    assert best(target=high + 5) == approx(best())


@pytest.mark.parametrize("minimise", [False, True])
def test_skipping_hopeless_orders_loses_none(monkeypatch, minimise):
    analysis, _ = random_analysis(5, "interactions", 1)
    every = mixture.optimise(analysis, minimise=minimise, top=1000).best
    assert len(every) == 325
    monkeypatch.setattr(search, "_CHUNK", 2)
    leaders = mixture.optimise(analysis, minimise=minimise, top=7).best
    assert [recipe.order for recipe in leaders] == [recipe.order for recipe in every[:7]]


def test_a_flat_surface_has_its_optimum_at_a_vertex(lattice):
    best = mixture.optimise(mixture.analyse(lattice, lattice.shares @ [1, 3, 2])).best[0]
    assert (best.shares, best.prediction) == (approx((0, 1, 0)), approx(3))


def test_the_search_stays_where_the_experiment_was_unless_told():
    design = mixture.build_design(3, lower=0.2)
    analysis = mixture.analyse(design, design.shares @ [1, 3, 2])
    assert mixture.optimise(analysis).best[0].shares == approx((0.2, 0.6, 0.2))
    wider = mixture.optimise(analysis, lower=0, upper=1)
    assert wider.best[0].shares == approx((0, 1, 0))
    assert "outside the range that was tried" in str(wider)


def test_a_factor_is_held_for_the_target():
    design = mixture.build_design(3, factors=["temp=low,high"])
    response = design.shares @ [1, 3, 2] + 10 * np.equal(design.factors["temp"], "high")
    analysis = mixture.analyse(design, response, factors=design.factors, at={"temp": "high"})
    best = mixture.optimise(analysis, target=12.5).best[0]
    assert np.dot(best.shares, [1, 3, 2]) == approx(2.5)
