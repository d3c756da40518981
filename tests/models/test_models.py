"""Each model against its published formula, written out a second time."""

from fractions import Fraction
from itertools import combinations, permutations
from math import comb, factorial, sqrt

import numpy as np
import pytest
from numpy.linalg import matrix_rank

from oofa.errors import InputError
from oofa.models import MODEL_NAMES, get_model, get_models, products, pwo_columns
from oofa.models.pwo_theory import overlap_matrix
from oofa.models.taper import parse_taper
from oofa.orders import all_orders

EVERY_NAME = [*MODEL_NAMES, "undirected-neighbour"]
PARAMETERS = {  # for m = 3..7
    "linear-position": [3, 4, 5, 6, 7],
    "quadratic-position": [5, 7, 9, 11, 13],
    "pwo": [4, 7, 11, 16, 22],
    "tapered": [4, 7, 11, 16, 22],
    "response-surface": [5, 9, 14, 20, 27],
    "component-position": [5, 10, 17, 26, 37],
    "neighbour": [6, 12, 20, 30, 42],
    "special-cubic": [5, 12, 23, 39, 61],
    "cubic": [6, 15, 29, 49, 76],
    "triplets": [6, 15, 31, 56, 92],
    "interactions": [6, 18, 46, 101, 197],
}


def rows_by_formula(q):
    """Every model's row for the positions `q`, counted from 1."""
    m = len(q)
    pairs, triples = list(combinations(range(m), 2)), list(combinations(range(m), 3))
    z = {(i, j): np.sign(q[j] - q[i]) for i, j in pairs}
    u = [step - (m + 1) / 2 for step in q[:-1]]
    p = [2 * step / (m * (m + 1)) for step in q]
    rows = {"pwo": [1, *z.values()]}
    rows["tapered"] = [1, *(z[i, j] / abs(q[i] - q[j]) for i, j in pairs)]
    rows["triplets"] = rows["pwo"] + [
        z[i, j] * other for i, j, k in triples for other in (z[i, k], z[j, k])
    ]
    rows["interactions"] = rows["triplets"] + [
        value
        for i, j, k, n in combinations(range(m), 4)
        for value in (z[i, j] * z[k, n], z[i, k] * z[j, n], z[i, n] * z[j, k])
    ]
    rows["component-position"] = [1, *(step == j for step in q[:-1] for j in range(1, m))]
    rows["linear-position"] = [1, *(x * sqrt(12 / (m * m - 1)) for x in u)]
    rows["quadratic-position"] = rows["linear-position"] + [
        (x * x - (m * m - 1) / 12) * sqrt(180 / ((m * m - 1) * (m * m - 4))) for x in u
    ]
    rows["response-surface"] = p + [p[c] * p[d] for c, d in pairs[:-1]]
    rows["special-cubic"] = rows["response-surface"] + [
        p[c] * p[d] * p[e] for c, d, e in triples[:-1]
    ]
    rows["cubic"] = rows["special-cubic"] + [
        p[c] * p[d] * (p[c] - p[d]) for c, d in pairs if d < m - 1
    ]
    rows["neighbour"] = [q[d] == q[c] + 1 for c, d in permutations(range(m), 2)]
    rows["undirected-neighbour"] = [abs(q[c] - q[d]) == 1 for c, d in pairs]
    return rows


def on_full_design(name, m, taper=None):
    return get_model(name, taper).matrix(all_orders(m))


def contains(larger, smaller):
    return matrix_rank(np.hstack([larger, smaller])) == matrix_rank(larger)


@pytest.mark.parametrize("m", [3, 5, 8])
def test_rows_follow_the_formulas(m):
    positions = np.random.default_rng(m).permuted(np.tile(np.arange(m), (2, 3, 1)), axis=2)
    for index in np.ndindex(2, 3):
        expected = rows_by_formula(positions[index] + 1)
        for name in EVERY_NAME:
            assert get_model(name).matrix(positions)[index] == pytest.approx(
                np.array(expected[name], float)
            ), name


@pytest.mark.parametrize("name", MODEL_NAMES)
def test_parameter_counts(name):
    assert [get_model(name).parameters(m) for m in range(3, 8)] == PARAMETERS[name]


@pytest.mark.parametrize("name", EVERY_NAME)
@pytest.mark.parametrize("m", range(2, 8))
def test_moments_equal_the_sum_over_all_orders(name, m):
    for model in {get_model(name), get_model(name).centred()}:
        matrix = model.matrix(all_orders(m))
        assert matrix.shape[1] == model.parameters(m) == matrix_rank(matrix)
        assert model.has_constant == (model.terms("ABCDEFG"[:m])[0] == "constant")
        np.testing.assert_allclose(model.moments(m), matrix.T @ matrix / len(matrix), atol=1e-12)
        np.testing.assert_allclose(model.means(m), matrix.mean(axis=0), atol=1e-12)


@pytest.mark.parametrize("name", EVERY_NAME)
def test_every_order_has_leverage_p_where_orders_are_too_many_to_list(name):
    m = 9 if name == "interactions" else 13
    model = get_model(name).centred()
    rows = model.matrix(np.random.default_rng(0).permuted(np.tile(np.arange(m), (5, 1)), axis=1))
    leverages = np.vecdot(rows, np.linalg.solve(model.moments(m), rows.T).T)
    assert leverages == pytest.approx([model.parameters(m)] * 5)


@pytest.mark.parametrize("name", EVERY_NAME)
def test_centring_keeps_the_model_and_its_constant(name):
    matrix = on_full_design(name, 5)
    assert contains(matrix, get_model(name).centred().matrix(all_orders(5)))
    assert contains(matrix, np.ones((120, 1)))
    assert len(set(get_model(name).terms("ABCDE"))) == matrix.shape[1]


def test_which_models_contain_which():
    def holds(larger, smaller):
        return contains(on_full_design(larger, 5), on_full_design(smaller, 5))

    assert holds("pwo", "linear-position")
    assert not holds("pwo", "quadratic-position")
    assert not holds("triplets", "response-surface")
    assert not holds("response-surface", "pwo")
    cubes = np.stack([all_orders(5)[:, 0] ** 3, all_orders(5)[:, 3] ** 2 * all_orders(5)[:, 4]], 1)
    assert contains(on_full_design("cubic", 5), cubes)
    signs = pwo_columns(all_orders(5))
    every_product = np.einsum("ri,rj->rij", signs, signs).reshape(120, -1)
    assert contains(on_full_design("interactions", 5), every_product)


def test_the_linear_taper_recodes_pwo():
    recoded = pwo_columns(all_orders(5)) @ (4 * np.eye(10) - overlap_matrix(5) / 2)
    np.testing.assert_allclose(4 * on_full_design("tapered", 5, "m-h")[:, 1:], recoded)


@pytest.mark.parametrize(("m", "gains"), [(4, [6, 8, 9]), (5, [10, 20, 45, 44])])
def test_higher_orders_add_the_degrees_of_freedom_of_mee(m, gains):
    levels = [products.order_products(m, size) for size in range(2, m + 1)]
    assert [len(level) for level in levels] == gains
    basis = products.product_columns(m, [(), *(each for level in levels for each in level)])
    assert matrix_rank(basis.matrix(all_orders(m))) == factorial(m)


def test_the_quadruplets_model():
    model, matrix = get_model("quadruplets"), on_full_design("quadruplets", 6)
    assert matrix_rank(matrix) == model.parameters(6) == 56 + 9 * 15
    np.testing.assert_allclose(model.moments(6), matrix.T @ matrix / 720, atol=1e-12)


def test_the_quadruplet_columns_of_mee_add_rank_45():
    omitted = products.product_columns(5, products.quadruplet_products(5)).matrix(all_orders(5))
    assert (omitted.shape[1], len(products.disjoint_products(5))) == (15 + 80, 15)
    assert matrix_rank(np.hstack([on_full_design("triplets", 5), omitted])) == 31 + 45


def test_the_three_products_of_a_triple_satisfy_one_identity():
    values = products.product_columns(3, products.triple_products(3)).matrix(all_orders(3))
    assert (values @ [1, -1, 1] == 1).all()
    assert values.mean(axis=0) == pytest.approx([1 / 3, -1 / 3, 1 / 3])


@pytest.mark.parametrize("m", range(3, 10))
def test_full_design_variances_of_mee(m):
    variances = np.linalg.inv(get_model("triplets").moments(m)).diagonal()
    assert variances[1 : 1 + comb(m, 2)] == pytest.approx(3 * (m - 1) / (m + 1))
    assert variances[1 + comb(m, 2) :] == pytest.approx(3.75 * (m - 1) / (m + 2))


def test_fixed_groups_of_two_two_and_three():
    steps = all_orders(7)
    feasible = steps[(np.array([0, 0, 1, 1, 2, 2, 2])[steps] == [0, 0, 1, 1, 2, 2, 2]).all(axis=1)]
    ranks = [matrix_rank(get_model(name).matrix(feasible)) for name in ("pwo", "triplets")]
    assert (len(feasible), ranks[0] - 1, ranks[1] - ranks[0]) == (24, 5, 2)


def test_components_added_together_have_no_order():
    tied = np.array([[0, 0, 1]], dtype=np.uint8)
    assert pwo_columns(tied).tolist() == [[0, 1, 1]]
    assert get_model("triplets").matrix(tied).tolist() == [[1, 0, 1, 1, 0, 0]]


def test_names_with_braces_stay_text():
    assert get_model("pwo").terms(["{0}", "b}"]) == ["constant", "{0} before b}"]


@pytest.mark.parametrize(
    ("text", "weights"),
    [
        ("1/h", "1 1/2 1/3"),
        (" 1 / H ", "1 1/2 1/3"),
        ("0.5", "1 1/2 1/4"),
        ("(1/2)^(h-1)", "1 1/2 1/4"),
        (".5**(h - 1)", "1 1/2 1/4"),
        ("1", "1 1 1"),
        ("0", "1 0 0"),
        ("m-h", "1 2/3 1/3"),
        ("1, 0.5, 0.2", "1 1/2 1/5"),
    ],
)
def test_tapers_are_read_exactly(text, weights):
    taper = parse_taper(text)
    assert taper.weights(4) == [Fraction(weight) for weight in weights.split()]
    assert parse_taper(str(taper)) == taper


@pytest.mark.parametrize(
    "text", ["", "h", "2", "-0.5", "1/0", "nan", "1e999999", "0,5", "1,2,3", "1,0.5,-1", "1,,0"]
)
def test_bad_tapers_are_refused(text):
    with pytest.raises(InputError, match="taper"):
        get_model("tapered", text)


def test_a_listed_taper_must_fit_the_components():
    with pytest.raises(InputError, match="5 components need 4"):
        get_model("tapered", "1,0.5,0.2").moments(5)


def test_a_taper_is_never_silently_dropped():
    with pytest.raises(InputError, match="belongs to the model 'tapered'"):
        get_model("pwo", "1/h")
    titles = [model.title for model in get_models(["PWO", "tapered", "pwo", "neighbor"], "0.5")]
    assert titles == ["pwo", "tapered (1/2)^(h-1)", "neighbour"]


def test_a_misspelt_model_gets_a_suggestion():
    with pytest.raises(InputError, match="Did you mean 'triplets'"):
        get_model("triplet")
