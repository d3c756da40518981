"""Figures for the designs of Mee (2020), Peng, Mukerjee & Lin (2019) and Schoen & Mee (2023)."""

from itertools import chain, combinations
from math import comb, sqrt

import numpy as np
import pytest
from criteria.known_designs import TWELVE_RUNS, full, published
from pytest import approx

from oofa import check, compare
from oofa.catalogue.closed_forms import peng_fraction
from oofa.criteria.efficiency import Efficiencies, information
from oofa.models import get_model, products
from oofa.orders import all_orders


@pytest.mark.parametrize(
    ("name", "traces", "harmonic", "geometric"),
    [
        ("1", (12.48, 0.48), (0.9978, 0.9962), (0.9988, 0.9981)),
        ("2", (9.6, 6.24), (0.9993, 0.9988), (0.9996, 0.9993)),
        ("P", (47.1111, 36.6667), (0.9853, 0.9716), (0.9892, 0.9800)),
        ("Q", (57.7778, 26.0), (0.9790, 0.9611), (0.9854, 0.9747)),
    ],
)
def test_twelve_run_arrays(name, traces, harmonic, geometric):
    result = check(TWELVE_RUNS[name], model="pwo")
    keys = ["alias_triplets", "alias_quadruplets"]
    keys += [f"{letter}_taper_{taper}" for taper in ("harmonic", "geometric") for letter in "da"]
    assert [result.criteria[key] for key in keys] == approx(traces + harmonic + geometric, abs=5e-5)
    assert (result.strength, result.d_pwo, result.placements[0].count) == (2, 1, 2)


def test_the_four_component_arrays_stand_for_8_and_12_labelled_ones():
    orders = [check(TWELVE_RUNS[name], model="pwo").criteria["automorphisms"] for name in "12"]
    assert [48 // order for order in orders] == [8, 12]
    assert compare(TWELVE_RUNS["1"], published("peng_12run"))
    assert not compare(TWELVE_RUNS["2"], published("peng_12run"))


def test_table_9_of_mee():
    result = check(published("mee_table9"))
    assert result.strength == 2
    assert result.criteria["alias_triplets"] == approx(18.6667, abs=5e-5)
    assert result.criteria["alias_quadruplets"] == approx(11.0556, abs=5e-5)
    assert result.criteria["d_triplets_foldover"] == approx(0.837601, abs=5e-7)


def test_its_foldover():
    design = published("mee_table9").foldover()
    result = check(design, model="triplets")
    triplets = result.models["triplets"]
    assert (result.strength, result.criteria["distinct_runs"], result.criteria["alias"]) == (
        3,
        46,
        0,
    )
    assert triplets.d == approx(0.837601, abs=5e-7)
    assert max(list(triplets.variances.values())[1:]) == approx(9.46988, abs=5e-6)
    assert max(triplets.vif.values()) == approx(8.418, abs=5e-4)
    all_three = products.product_columns(5, products.triple_products(5))
    assert np.linalg.matrix_rank(all_three.matrix(design.positions - 1)) == 21


def test_five_drug_design(oofa, data):
    result = oofa("check", data / "five_drug.csv", "--block", "block", "--format", "json").json
    models = result["models"]
    raw = np.linalg.det(get_model("triplets").moments(5)) ** (1 / 31)
    assert (raw, raw * models["triplets"]["d"]) == approx((0.661329, 0.600386), abs=5e-7)
    assert models["triplets"]["d"] == approx(0.907848, abs=5e-7)
    assert (result["d_pwo"], models["component-position"]["d"]) == approx((0.969328, 1), abs=5e-7)
    traces = result["alias_triplets"], result["alias_quadruplets"]
    assert traces == approx((3.4337, 2.9322), abs=5e-5)
    assert result["is_component_orthogonal_array"]
    assert result["blocked"]["triplets"]["rank"] == 1 + 10 + 19  # blocks absorb one triplet df


@pytest.mark.parametrize(
    ("model", "rmse", "apv"),
    [
        ("pwo", 4.9178, 13.1200),
        ("tapered", 4.9571, 13.6788),
        ("component-position", 4.6505, 17.4468),
        ("response-surface", 3.6036, 8.6265),
        ("neighbour", 5.0553, 34.7515),
        ("special-cubic", 3.9607, 19.2218),
        ("cubic", 4.5476, 33.8429),
    ],
)
def test_average_pairwise_variance_in_the_blocked_five_drug_design(model, rmse, apv):
    result = check(published("five_drug"), model=model, block=[1] * 20 + [2] * 20)
    assert result.blocked[model].apv * rmse**2 == approx(apv, rel=5e-5)


@pytest.mark.parametrize(
    ("taper", "plain", "blocked"),
    [
        ("1", (1, 1), (1, 1)),
        ("1/h", (0.99779, 0.99622), (0.99228, 0.99225)),
        ("0.5", (0.99882, 0.99810), (0.99589, 0.99617)),
    ],
)
def test_the_twelve_run_design_of_peng_in_three_blocks(oofa, data, taper, plain, blocked):
    flags = ["--model", "tapered", "--taper", taper, "--block", "block", "--format", "json"]
    result = oofa("check", data / "peng_12run.csv", *flags).json
    for key, expected in (("models", plain), ("blocked", blocked)):
        assert [result[key]["tapered"][letter] for letter in "da"] == approx(expected, abs=5e-6)


@pytest.mark.parametrize("name", ["peng_12run", "mee_table9"])
def test_an_array_is_optimal_for_linear_position(name):
    scores = check(published(name), model="linear-position").models["linear-position"]
    assert (scores.d, scores.a, scores.g_at_least) == approx((1, 1, 1))


def test_linear_position_scores():
    scores = get_model("linear-position").matrix(all_orders(3)[::2])[:, 1]
    assert scores == approx([-sqrt(1.5), 0, sqrt(1.5)])


def test_coating_design():
    design = published("coating")
    result = check(design)
    assert not result.is_orthogonal_array
    assert result.d_pwo == approx(0.952257, abs=5e-7)
    assert result.models["pwo"].a == approx(0.9116, abs=5e-5)
    names = ["linear-position", "quadratic-position", "response-surface", "component-position"]
    assert [result.models[n].d for n in names] == approx(
        [0.985717, 0.883244, 0.774026, 0], abs=5e-7
    )
    expected = {"d_proj4_interactions": 0.480274, "d_proj4_triplets": 0.793521}
    assert {key: result.criteria[key] for key in expected} == approx(expected, abs=5e-7)
    expected = {"alias_triplets": 84.5978, "alias_quadruplets": 74.1013}
    assert {key: result.criteria[key] for key in expected} == approx(expected, abs=5e-5)


def test_the_full_design_is_the_yardstick():
    result = check(full(5))
    assert (result.strength, result.imbalances) == (10, ())
    for each in result.models.values():
        assert (each.d, each.a, each.e, each.ms, each.g, each.i) == approx([1] * 6)
        assert each.apv == approx(2 * (each.parameters - 1) / 119)


def with_triples(m, taper, counts):
    """D and A of Peng's fraction for each way to add that many triples' orthonormal contrasts."""
    model = get_model("tapered", taper)

    def moments(positions):
        three = products.product_columns(m, products.triple_products(m)).matrix(positions)
        first, second, third = (three[:, slot::3] for slot in range(3))
        contrasts = (first - third) * sqrt(3 / 8), (second + 1 / 3) * sqrt(9 / 8)
        added = np.stack(contrasts, axis=2).reshape(len(positions), -1)
        return information(np.hstack([model.matrix(positions), added]))

    ours, every = moments(peng_fraction(m)[0].positions - 1), moments(all_orders(m))
    size = model.parameters(m)
    for triples in chain(*(combinations(range(comb(m, 3)), count) for count in counts)):
        kept = [*range(size), *(size + 2 * triple + j for triple in triples for j in (0, 1))]
        scores = Efficiencies(ours[np.ix_(kept, kept)], every[np.ix_(kept, kept)])
        yield scores.d, scores.a


@pytest.mark.parametrize(
    ("m", "taper", "counts", "least"),
    [
        (7, "1", (1, 2), (0.9574, 0.9065)),
        (7, "1/h", (1, 2), (0.9628, 0.9311)),
        (7, "0.5", (1, 2), (0.9620, 0.9352)),
        (6, "1", (1, 2), (0.9450, 0.8735)),
        (5, "1", (1,), (0.8685, 0.6657)),
        (5, "1", (2,), (0, 0)),
    ],
)
def test_the_fractions_of_peng_with_three_way_terms(m, taper, counts, least):
    assert np.min(list(with_triples(m, taper, counts)), axis=0) == approx(least, abs=5e-5)
