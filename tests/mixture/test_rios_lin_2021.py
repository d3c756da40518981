"""The figures of Rios & Lin (2021), and the noise-free optima of their simulation."""

from itertools import permutations

import numpy as np
import pytest
from pytest import approx

from oofa import mixture
from oofa.assess.mixture_models import mixture_model


def test_table_1_is_the_full_lattice_design():
    expected = {(tuple(3 * (c == pure) for c in (1, 2, 3)), (pure,)) for pure in (1, 2, 3)}
    expected |= {((1, 1, 1), order) for order in permutations((1, 2, 3))}
    for blend in permutations((0, 1, 2)):
        expected |= {(blend, order) for order in permutations(c + 1 for c in range(3) if blend[c])}
    design = mixture.build_design(3, degree=3)
    thirds = map(tuple, (3 * design.shares).round(9))
    assert design.runs == 21
    assert set(zip(thirds, design.orders, strict=True)) == expected


@pytest.mark.parametrize(
    ("degree", "counts"),
    [(None, [15, 64, 325]), (2, [9, 16, 25]), (3, [21, 52, 105]), (4, [39, 136, 365])],
)
def test_run_counts_and_orthogonality(degree, counts):
    for m, count in zip((3, 4, 5), counts, strict=True):
        design = mixture.build_design(m, degree=degree)
        assert design.runs == design.full_runs == count
        model = mixture_model("6").regressors(design.names, design.shares, design.positions)
        blend, order = np.hsplit(model.matrix, [m * (m + 1) // 2])
        assert abs(blend.T @ order).max() < 1e-12


@pytest.mark.parametrize(
    ("m", "degree", "shapes"),
    [
        (3, None, [(12, 18), (12, 15), (12, 15), (12, 12)]),
        (3, 3, [(15, 18), (15, 15), (15, 15), (12, 12)]),
        (4, None, [(28, 40), (28, 34), (22, 28)]),
        (4, 3, [(34, 40), (34, 34), (28, 28)]),
    ],
)
def test_ranks_of_models_6_to_9(m, degree, shapes):
    design = mixture.build_design(m, degree=degree)
    for number, shape in zip("6789", shapes, strict=False):
        model = mixture_model(number).regressors(design.names, design.shares, design.positions)
        assert (np.linalg.matrix_rank(model.matrix), len(model)) == shape


@pytest.mark.parametrize(
    ("uncorrected", "blend"),
    [(True, (6, 211.9692, 134.2938, 4.9052e-27)), (False, (5, 14.666, 11.150, 5.02e-7))],
)
def test_table_2(fish, uncorrected, blend):
    lines = mixture.analyse(fish, uncorrected=uncorrected).anova
    figures = [(line.df, line.sum_of_squares, line.f, line.p_value) for line in lines]
    assert figures[0][:3] == approx(blend[:3], rel=5e-5)
    assert figures[0][3] == approx(blend[3], rel=2e-3, abs=0)
    assert figures[1] == approx((3, 3.4716, 4.3989, 8.4958e-3), rel=1e-4)
    assert (*figures[2][:2], lines[2].mean_square) == approx((45, 11.838, 0.2631), abs=1e-4)


def test_table_3_and_the_comparison_of_models(fish):
    analysis = mixture.analyse(fish, model=["cyclic-only", "4", "9"])
    blend = [2.8630, 1.0730, 2.0005, -0.9444, -0.8044, 0.3856]
    published = {
        "additive": ([0.1030, 0.4726, -0.1064], [0.1808, 0.8405, 0.1405]),
        "cyclic": ([0.0075, 0.09, -0.18, 0.2475, 0.9, 0.195], [0.1863, 0.8665, 0.8768, 1.9427]),
    }
    for name, (order, errors) in published.items():
        table = analysis.models[name].table
        assert [row.estimate for row in table] == approx(blend + order, abs=2e-4)
        assert [row.standard_error for row in table] == approx(np.repeat(errors, 3), abs=2e-4)
    fits = [analysis.models[name] for name in ("cyclic-only", "additive", "cyclic")]
    assert [fit.aic for fit in fits] == approx([90.921, 91.291, 96.850], abs=1e-3)
    assert [fit.bic for fit in fits] == approx([110.810, 111.181, 122.707], abs=1e-3)
    tests = {(each.smaller, each.larger): each.test for each in analysis.nested_tests}
    assert tests["additive", "cyclic"].p_value == approx(0.9509, abs=1e-4)
    matrix = analysis.models["additive"].regressors.matrix
    assert abs(matrix[:, :6].T @ matrix[:, 6:]).max() < 1e-12


@pytest.mark.parametrize(
    ("model", "shares", "order", "value"),
    [
        ("4", (0.603, 0.054, 0.343), (1, 2, 3), 2.75),
        ("4", (0.767, 0.033, 0.200), (2, 1, 3), 2.75),
        ("4", (0.469, 0.161, 0.370), (1, 2, 3), 2.537),  # printed as 2.75, which needs 1, 3, 2
        ("4", (0.469, 0.161, 0.370), (1, 3, 2), 2.75),
        ("9", (0.611, 0.003, 0.385), (1, 2, 3), 2.75),
        ("9", (0.399, 0.167, 0.434), (1, 3, 2), 2.75),
        ("9", (0.838, 0.078, 0.083), (3, 1, 2), 2.75),
        ("9", (0.026, 0.020, 0.954), (2, 1, 3), 2.75),
    ],
)
def test_table_4(fish, model, shares, order, value):
    analysis = mixture.analyse(fish, model=model)
    assert analysis.predict([shares], [order]) == approx([value], abs=0.003)
    ours = {r.order: r for r in mixture.optimise(analysis, target=2.75, min_share=0.001).best}
    assert ours[order].prediction == approx(2.75)


@pytest.mark.parametrize(
    ("kinds", "model", "shares", "value"),
    [
        ((1, 1), "blend", (0.625, 0.375, 0), 5.125),
        ((2, 2), "blend", (0.345, 0.310, 0.345), 6.448),
        ((1, 1), "interactions", (0.625, 0.375, 0), 11.125),
        ((1, 2), "interactions", (0.510, 0.490, 0), 7.751),
        ((2, 1), "interactions", (0.345, 0.310, 0.345), 12.448),
        ((2, 2), "interactions", (0.178, 0.310, 0.512), 10.420),
    ],
)
def test_noise_free_optima_of_the_simulation(simulation, lattice, kinds, model, shares, value):
    means = simulation["truth"](lattice.shares, lattice.orders, *kinds)
    best = mixture.optimise(mixture.analyse(lattice, means, model=model), min_share=1e-6).best[0]
    assert (*best.shares, best.prediction) == approx((*shares, value), abs=6e-4)
    assert model == "blend" or best.order == (1, 2, 3)


def test_the_surface_jumps_where_a_share_reaches_zero(simulation, lattice):
    analysis = mixture.analyse(lattice, simulation["truth"](lattice.shares, lattice.orders, 1, 1))
    best = mixture.optimise(analysis, upper="salt=0").best[0]
    assert (best.order, best.prediction) == ((1, 2), approx(6.125))


def test_the_study_is_seeded_and_shows_the_cost_of_ignoring_order(simulation):
    rows = list(simulation["study"](1, 5))
    assert len({row[:4] for row in rows}) == 24
    assert next(simulation["study"](1, 5)) == rows[0] != next(simulation["study"](1, 6))
    for *_, best, ignored, worst, blend_only, modelled, _ in rows:
        assert worst <= ignored < modelled <= best
        assert blend_only <= best
