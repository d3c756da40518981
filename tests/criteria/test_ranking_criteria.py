"""The batched criteria and the integer keys, against slow twins written from the definitions."""

from itertools import combinations

import numpy as np
import pytest
import sympy
from criteria.known_designs import TWELVE_RUNS, disguised, full, published, random_design
from hypothesis import given
from hypothesis import strategies as st
from numpy.linalg import matrix_rank

from oofa.catalogue.cell import CellKey
from oofa.catalogue.store import CatalogueFile
from oofa.criteria import exact, projections, registry, run_pairs
from oofa.criteria.alias import triplets_alias_traces
from oofa.criteria.efficiency import d_efficiency
from oofa.criteria.registry import CRITERIA, ranking_criteria
from oofa.design import Design
from oofa.models import MODEL_NAMES, get_model, products, pwo_columns
from oofa.orders import invert, once_per_run


def criteria_of(design):
    return {name: column[0] for name, column in ranking_criteria(design.orders[None] - 1).items()}


def slow_d_and_a(design, name, taper=None):
    model = get_model(name, taper)
    ours, every = (model.matrix(each.positions - 1) for each in (design, full(design.components)))
    if matrix_rank(ours) < ours.shape[1]:
        return 0, 0
    m, m0 = (np.linalg.svdvals(x) ** 2 / len(x) for x in (ours, every))
    return np.exp(np.log(m / m0).mean()), (1 / m0).sum() / (1 / m).sum()


def slow_alias(design, chosen):
    signs = pwo_columns(design.positions)
    if matrix_rank(signs) < signs.shape[1]:
        return np.inf
    omitted = products.product_columns(design.components, chosen).matrix(design.positions - 1)
    return (np.linalg.solve(signs.T @ signs, signs.T @ omitted) ** 2).sum()


def slow_criteria(design):
    m = design.components
    fours = [design.project(kept) for kept in combinations(range(1, m + 1), 4)]
    values = {
        "alias_triplets": slow_alias(design, products.triple_products(m)),
        "alias_quadruplets": slow_alias(design, products.disjoint_products(m)),
        "d_quadratic": slow_d_and_a(design, "quadratic-position")[0],
        "d_response_surface": slow_d_and_a(design, "response-surface")[0],
        "d_triplets": slow_d_and_a(design, "triplets")[0],
        "d_triplets_foldover": slow_d_and_a(design.foldover(), "triplets")[0],
        "distinct_runs": len(set(map(tuple, design.orders))),
    }
    values["alias"] = values["alias_triplets"] + values["alias_quadruplets"]
    for name in ("interactions", "triplets"):
        values[f"d_proj4_{name}"] = np.mean([slow_d_and_a(four, name)[0] for four in fours])
    for name, taper in (("harmonic", "1/h"), ("geometric", "0.5")):
        both = slow_d_and_a(design, "tapered", taper)
        values[f"d_taper_{name}"], values[f"a_taper_{name}"] = both
    return values


@pytest.fixture(scope="module")
def arrays():
    """Catalogued 24-run arrays from the best to the worst, by number of components."""
    cells = {m: CatalogueFile().read(CellKey(24, m)).orders for m in (4, 5, 6, 7)}
    return {m: orders[:: max(1, len(orders) // 150)] for m, orders in cells.items()}


def assert_matches_slow_twin(stack):
    fast = ranking_criteria(stack)
    assert list(fast) == [name for name in CRITERIA if name != "automorphisms"]
    for index, orders in enumerate(stack):
        for name, value in slow_criteria(Design.from_orders(orders + 1)).items():
            assert fast[name][index] == pytest.approx(value, rel=1e-8, abs=1e-20), name


@pytest.mark.parametrize("m", [4, 5, 6, 7])
def test_arrays_match_the_slow_twin(arrays, m):
    stack = arrays[m][:: max(1, len(arrays[m]) // 8)]
    assert_matches_slow_twin(np.concatenate([stack, random_design(24, m).orders[None] - 1]))


@pytest.mark.parametrize(
    ("runs", "m"), [(1, 4), (6, 4), (7, 4), (20, 4), (300, 4), (31, 5), (60, 6)]
)
def test_other_designs_match_the_slow_twin(runs, m):
    assert_matches_slow_twin(np.array([random_design(runs, m, s).orders - 1 for s in range(6)]))


@given(st.integers(4, 7), st.integers(5, 70), st.integers(0, 10**6))
def test_no_criterion_depends_on_labels_direction_or_sequence(m, runs, seed):
    design = random_design(runs, m, seed)
    assert criteria_of(disguised(design, seed)) == pytest.approx(criteria_of(design), rel=1e-7)


@pytest.mark.parametrize("name", MODEL_NAMES)
def test_singular_is_exactly_zero_and_only_singular_is(name):
    """Saturated random designs are often singular, and often close to it."""
    model, m = get_model(name), 4 if name == "interactions" else 5
    stack = np.array([random_design(model.parameters(m), m, s).positions - 1 for s in range(300)])
    singular = matrix_rank(model.centred().matrix(stack)) < model.parameters(m)
    assert singular.any()
    assert ((d_efficiency(model, stack) == 0) == singular).all()


def test_the_size_of_a_chunk_changes_nothing(arrays, monkeypatch):
    stack = arrays[6][:20]
    whole, keys = ranking_criteria(stack), exact.proj4_keys(stack)
    monkeypatch.setattr(registry, "_ENTRIES_AT_ONCE", 2000)
    monkeypatch.setattr(projections, "_PROJECTIONS_AT_ONCE", 4)
    for name, column in ranking_criteria(stack).items():
        assert column == pytest.approx(whole[name])
    assert exact.proj4_keys(stack) == keys


@pytest.mark.parametrize("m", [4, 5, 6, 7])
def test_a_long_stack_scores_as_its_designs_do_alone(arrays, m, monkeypatch):
    """Alone they go through LAPACK, and use no table of runs or of pairs of runs."""
    others = [random_design(24, m, seed).orders - 1 for seed in range(100)]
    stack = np.concatenate([np.resize(arrays[m], (100, 24, m)), others])
    together = ranking_criteria(stack)
    monkeypatch.setattr(run_pairs, "_MOST_COMPONENTS", 0)
    alone = [ranking_criteria(part) for part in np.split(stack, 4)]
    for name, column in together.items():
        expected = np.concatenate([part[name] for part in alone])
        assert column == pytest.approx(expected, rel=1e-9, abs=0), name


@pytest.mark.parametrize(("low", "high"), [(0, 5), (1, 6), (-2, 3), (0, 50)])
def test_runs_that_are_looked_up_may_have_ties_and_any_numbers(low, high):
    rows = np.random.default_rng(0).integers(low, high, (300, 24, 5))
    assert np.array_equal(once_per_run(lambda each: each.cumsum(-1), rows), rows.cumsum(-1))


def test_an_empty_stack_and_three_components():
    nothing = np.empty((0, 24, 5), dtype=np.int8)
    assert {len(column) for column in ranking_criteria(nothing).values()} == {0}
    assert exact.quadratic_keys(nothing) == exact.proj4_keys(nothing) == []
    three = criteria_of(full(3))
    assert np.isnan(three["d_proj4_triplets"])
    assert (three["alias"], three["d_triplets"]) == pytest.approx((0, 1))


@pytest.mark.parametrize("m", [4, 5, 6, 7])
def test_integer_keys_are_the_criteria_in_other_units(arrays, m):
    stack = arrays[m]
    values = ranking_criteria(stack)
    assert (exact.alias_numerators(stack) * 9 / (24 * (m + 1)) ** 2 == values["alias"]).all()
    roots = [key ** (1 / (2 * m - 1)) for key in exact.quadratic_keys(stack)]
    for keys, name in ((roots, "d_quadratic"), (exact.proj4_keys(stack), "d_proj4_interactions")):
        scaled = [key / max(keys) for key in keys]
        assert scaled == pytest.approx(values[name] / values[name].max(), abs=1e-10)


def test_isomorphic_arrays_have_identical_keys():
    stack = np.array([disguised(published("mee_table9"), seed).orders - 1 for seed in range(8)])
    for keys in (exact.alias_numerators, exact.quadratic_keys, exact.proj4_keys):
        assert len(set(keys(stack))) == 1


def test_gram_determinants_match_sympy():
    rows = np.random.default_rng(0).integers(-1, 2, (80, 6, 5))
    grams = rows.mT @ rows
    expected = [sympy.Matrix(gram).det() for gram in grams]
    assert 0 in expected
    assert exact.gram_determinants(grams) == expected


@given(st.integers(0, 10**200), st.integers(1, 20))
def test_integer_root(value, degree):
    root = exact.integer_root(value, degree)
    assert root**degree <= value < (root + 1) ** degree


def test_alias_traces_of_a_triplets_design():
    design = published("five_drug")
    positions = design.positions - 1
    omitted = products.product_columns(5, products.quadruplet_products(5)).matrix(positions)
    fit = np.linalg.lstsq(get_model("triplets").matrix(positions), omitted)[0]
    # z_ij z_ik, z_ij z_jk and z_ik z_jk in terms of the first two, but for a constant
    spread = np.kron(np.eye(10), np.linalg.pinv([[1, 0, -1], [0, 1, 1]]))
    squares = (np.vstack([fit[1:11], spread @ fit[11:]]) ** 2).sum(axis=0)
    expected = squares[:15].sum(), squares[15:].sum()
    for each in (design, disguised(design, 1), disguised(design, 2)):
        assert triplets_alias_traces(each.positions - 1) == pytest.approx(expected)
    assert triplets_alias_traces(invert(TWELVE_RUNS["P"].orders)) == (np.inf, np.inf)
