from itertools import combinations, combinations_with_replacement

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import linprog

from oofa import mixture
from oofa.assess.blends import extreme_vertices
from oofa.assess.mixture_models import mixture_model
from oofa.criteria.strength import strength
from oofa.experiment.region import region_of
from oofa.orders import invert


def matrix(design, model="additive"):
    return mixture_model(model).regressors(design.names, design.shares, design.positions).matrix


@pytest.mark.parametrize(
    "options",
    [{"components": 5}, {"components": 7}, {"components": 4, "lower": 0.1, "upper": 0.5}],
)
def test_arrays_keep_blend_and_order_orthogonal_in_fewer_runs(options):
    design = mixture.build_design(**options, arrays=True)
    m = len(design.names)
    blend, order = np.hsplit(matrix(design, "interactions"), [m * (m + 1) // 2])
    assert abs(blend.T @ order).max() < 1e-10
    assert design.runs < design.full_runs
    for shares in np.unique(design.shares[(design.shares > 0).sum(axis=1) > 3], axis=0):
        steps = design.positions[(design.shares == shares).all(axis=1)][:, shares > 0]
        assert len(steps) == (12 if steps.shape[1] < 6 else 24)
        assert strength(invert(steps)) >= 2


def test_extreme_vertices_of_the_flare_experiment():
    """McLean & Anderson (1966): 8 vertices; a box has 12 edges and 6 facets."""
    region = region_of("abcd", [0.4, 0.1, 0.1, 0.03], [0.6, 0.5, 0.5, 0.08])
    blends = extreme_vertices(region)
    assert len(blends) == 8 + 12 + 6 + 1
    for published in (
        [0.4, 0.1, 0.47, 0.03],
        [0.5, 0.1, 0.345, 0.055],
        [0.5, 0.2225, 0.2225, 0.055],
    ):
        assert abs(blends - published).max(axis=1).min() < 1e-12


@pytest.mark.parametrize("seed", range(8))
def test_vertices_and_linear_maxima_agree_with_linear_programming(seed):
    rng = np.random.default_rng(seed)
    region = region_of("abcde", rng.integers(0, 4, 5) / 20, rng.integers(5, 15, 5) / 20)
    blends, slopes = extreme_vertices(region), rng.normal(size=(5, 5))
    assert region.contains(blends).all() and blends.sum(axis=1) == approx(1)
    bounds = list(zip(region.lower, region.upper, strict=True))
    best = [-linprog(-c, A_eq=np.ones((1, 5)), b_eq=[1], bounds=bounds).fun for c in slopes]
    assert (blends @ slopes.T).max(axis=0) == approx(best)
    assert region.linear_maximum(slopes) == approx(best)


def test_the_sample_of_a_simplex_has_its_moments():
    sample = region_of("abcd").sample(20_000, np.random.default_rng(0))
    assert sample.T @ sample / len(sample) == approx((1 + np.eye(4)) / 20, abs=0.003)


@pytest.mark.parametrize("criterion", ["D", "I"])
def test_a_fraction_is_the_best_of_all(criterion):
    candidates = matrix(mixture.build_design(2, degree=4))
    grid = np.linspace(0, 1, 2001)[1:-1].repeat(2)
    region = np.column_stack([grid, 1 - grid, grid * (1 - grid), np.resize([1, -1], len(grid))])

    def loss(rows):
        information = rows.T @ rows
        if np.linalg.det(information) < 1e-9:
            return np.inf
        if criterion == "D":
            return 1 / np.linalg.det(information)
        return np.trace(np.linalg.solve(information, region.T @ region))

    best = min(loss(np.array(rows)) for rows in combinations_with_replacement(candidates, 7))
    found = mixture.build_design(2, 7, degree=4, criterion=criterion, starts=4, jobs=1)
    assert loss(matrix(found)) == approx(best)


def test_factors_are_crossed_or_chosen():
    assert mixture.build_design(3, factors=["temp=low,mid,high"]).runs == 45
    design = mixture.build_design(3, 14, factors={"temp": ["low", "high"]}, starts=2, jobs=1)
    columns = np.column_stack([matrix(design), np.equal(design.factors["temp"], "low")])
    assert np.linalg.matrix_rank(columns) == 10


def test_a_fraction_of_a_design_too_large_to_list():
    design = mixture.build_design(9, 90, starts=1, effort=0.001, jobs=1)
    assert (design.full_runs, design.relative_to) == (986_409, "a sample of the full design")
    assert np.linalg.matrix_rank(matrix(design)) == 81


def test_a_lattice_is_shrunk_to_the_lower_bounds():
    design = mixture.build_design(3, degree=2, lower="10,20,30")
    pure = 0.4 * np.eye(3) + [0.1, 0.2, 0.3]
    expected = [*pure, *((a + b) / 2 for a, b in combinations(pure, 2))]
    assert np.unique(design.shares, axis=0) == approx(np.unique(expected, axis=0))
    assert design.runs == 36


def test_own_blends_from_a_file(oofa, tmp_path):
    path = tmp_path / "blends.csv"
    path.write_text("blend,oil,egg,salt\n1,33,33,33\n2,50,50,\n3,100,0,0\n4,50,50,0\n")
    made = oofa("mixture", "design", "--blends", path, "--format", "json")
    assert (made.json["names"], made.json["runs"]) == (["oil", "egg", "salt"], 9)
    assert "3 of the 4 blends differ" in made.said and "cannot estimate" in made.said
    refused = oofa("mixture", "design", "--blends", path, "--upper", "oil=0.6")
    assert "Blend 3 has 1 of oil, which breaks its upper bound of 0.6" in refused.said


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("-m 9", "986,409 runs, too many to list"),
        ("-m 12 --lower 0.01", "optimal fraction with --runs"),
        ("-m 3 --lower 0.4", "lower bounds (1 0.4, 2 0.4, 3 0.4) sum to 1.2"),
        ("-m 3 --upper 30", "sum to 0.9, which is less than 1"),
        ("--names a,b --lower b=0.5 --upper b=0.4", "lower bound of b, 0.5, is above"),
        ("--names oil,egg --lower oli=0.5", "Did you mean 'oil'"),
        ("-m 3 --lower 1=0.1 --lower 1=0.2", "given twice"),
        ("-m 3 --lower 0.1,0.1", "need 3 lower bounds"),
        ("-m 3 --lower nan", "a share such as"),
        ("-m 3 --lower 0.1 --upper 60", "Put % after"),
        ("-m 3 -n 8", "at least 9 runs"),
        ("-m 3 -n 20 --model interactions", "is aliased with"),
        ("-m 3 --model interactions", "is aliased with"),
        ("-m 3 -n 20 --arrays", "Choose one"),
        ("-m 3 --criterion I", "--runs"),
        ("-m 3 --blends latice", "Did you mean 'lattice'"),
        ("-m 3 --blends centroid --degree 2", "Only a lattice"),
        ("-m 12 --degree 50", "Lower --degree"),
        ("-m 1", "2 to 12 components"),
        ("", "--components"),
    ],
)
def test_bad_requests(oofa, options, message):
    outcome = oofa("mixture", "design", *options.split())
    assert (outcome.status, outcome.out) == (2, "")
    assert message in outcome.said


def test_the_library_reads_a_file_of_blends_too(tmp_path):
    (path := tmp_path / "own.csv").write_text("oil,egg\n20,80\n100,0\n")
    design = mixture.build_design(blends=path)
    assert (design.names, design.orders) == (("oil", "egg"), ((1,), (1, 2), (2, 1)))
