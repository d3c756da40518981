"""The analyses of Mee (2020), "Order-of-addition modeling". Expected values are as printed there.

His five-drug figures seem to use unrounded responses, hence the tolerances.
"""

from functools import reduce

import numpy as np
import pytest
from pytest import approx

from oofa.analysis.pipeline import analyse

SS, ESTIMATE, P, ADJUSTED = 0.15, 0.01, 0.001, 0.002
PRODUCTS = ["z23 z35", "z13 z15", "z12 z15", "z34 z35"]
ARITHMETIC_TERMS = "z13, z14, z13 z14, z23, z24, z23 z24"


def rank_of(analysis, digits):
    order = tuple(map(int, digits))
    return next(each.rank for each in analysis.best if each.order == order)


def column(steps, name):
    return [getattr(step, name) for step in steps]


def test_the_arithmetic_response_follows_its_recipe(four):
    actions = {1: lambda x: x + 10, 2: lambda x: x - 5, 3: lambda x: x * 4, 4: lambda x: x / 2}
    made = [reduce(lambda x, c: actions[c](x), order, 1) for order in four.design.orders.tolist()]
    assert four.numbers("y1").tolist() == made


def test_the_arithmetic_response_is_fitted_exactly(four):
    result = analyse(four, "y1", terms=ARITHMETIC_TERMS, block=False, top=24)
    published = [11.375, 11.25, -6.25, -3.75, -5.625, 3.125, 1.875]
    assert list(result.coefficients.values()) == approx(published, abs=1e-10)
    assert result.models[0].rmse == 0
    assert (result.best[0].order, result.best[0].prediction) == ((4, 1, 3, 2), approx(37))
    assert (result.best[-1].order, result.best[-1].prediction) == ((4, 2, 3, 1), approx(-8))


def test_variances_in_the_arithmetic_model(four):
    model = analyse(four, "y2", terms=ARITHMETIC_TERMS, block=False).models[0]
    variances = [24 * (row.standard_error / model.rmse) ** 2 for row in model.terms[1:]]
    assert variances == approx([1.4, 1.4, 1.2, 1.4, 1.4, 1.2])


def test_four_drug_anova(four):
    lines = analyse(four, "y2", model="pwo", block=False).anova
    assert column(lines, "source") == ["pairs", "triplets", "remainder (quadruplets)", "total"]
    assert column(lines, "df") == [6, 8, 9, 23]
    assert column(lines, "sum_of_squares") == approx(
        [1051.274, 117.236, 94.303, 1262.813], abs=6e-4
    )


def test_four_drug_fits(four):
    result = analyse(four, "y2", model=["pwo", "component-position"], block=False)
    published = [45.22, 1.21, 0.04, -0.40, -3.61, -1.19, 3.98]
    assert list(result.coefficients.values()) == approx(published, abs=0.0051)
    assert column(result.models, "r_squared") == approx([0.8325, 0.8443], abs=5e-5)


def test_four_drug_backward_elimination(four):
    result = analyse(four, "y2", select="backward", block=False, top=24)
    dropped = [step for step in result.selection.steps if step.taken]
    assert column(dropped, "term") == ["1 before 3", "1 before 4", "1 before 2", "2 before 4"]
    assert column(dropped, "p_value") == approx([0.9634, 0.6648, 0.1857, 0.0777], abs=5e-5)
    reduced = {"constant": 45.22, "2 before 3": -4.70, "3 before 4": 3.07}
    assert result.coefficients == approx(reduced, abs=0.005)
    assert result.r_squared == approx(0.782, abs=5e-4)

    best, others = result.best[:8], result.best[8:]
    assert {(each.rank, each.ties) for each in best} == {(1, 8)}
    assert all(each.observed > 50 for each in best)
    assert sum(each.observed > 50 for each in others) == 1
    assert {(pair.first, pair.second) for pair in result.pairs} == {("3", "2"), ("3", "4")}


@pytest.mark.parametrize(
    ("data_set", "options", "z", "p_value"),
    [
        ("four", {"response": "y2", "block": False, "vuong": "mee"}, 2.42867, 0.0152),
        ("four", {"response": "y2", "block": False}, 1.29934, 0.1938),
        ("five", {"vuong": "mee"}, 2.29954, 0.0215),
        ("five", {}, 1.06748, 0.28575),
    ],
)
def test_vuong_in_both_forms(request, data_set, options, z, p_value):
    experiment = request.getfixturevalue(data_set)
    (test,) = analyse(experiment, model=["pwo", "component-position"], **options).vuong_tests
    assert (test.z, test.p_value) == approx((z, p_value), abs=5e-5)


def test_five_drug_fits(five):
    result = analyse(five, model=["pwo", "component-position"])
    assert result.r_squared * result.anova[-1].sum_of_squares == approx(1060.38, abs=SS)
    assert column(result.models, "r_squared") == approx([0.6103, 0.7262], abs=5e-5)
    assert column(result.models, "rmse") == approx([4.92, 4.65], abs=0.005)


def test_table_5_forward_selection(five):
    result = analyse(five, select="forward", threshold=0.3)
    *added, refused = result.selection.steps
    assert column(added, "term") == ["3 before 4", "2 before 5", "1 before 5"]
    assert column(added, "p_value") == approx([0.0008, 0.0065, 0.0324], abs=5e-5)
    assert column(added, "adjusted_p_value") == approx([0.0084, 0.0588, 0.2589], abs=ADJUSTED)
    assert column(added, "r_squared") == approx([0.3337, 0.4590, 0.5263], abs=2e-4)
    assert (refused.taken, refused.p_value) == (False, approx(0.186, abs=5e-4))
    estimates = [result.coefficients[step.term] for step in added]
    assert estimates == approx([3.22, -1.80, -1.79], abs=0.005)


def test_table_6_anova(five):
    lines = analyse(five, model="pwo").anova
    assert column(lines, "df") == [1, 10, 19, 9, 39]
    published = [166.22, 894.16, 624.96, 52.10, 1737.44]
    assert column(lines, "sum_of_squares") == approx(published, abs=SS)
    assert column(lines[:3], "f") == approx([28.714, 15.446, 5.682], abs=ESTIMATE)
    assert column(lines[:3], "p_value") == approx([0.0005, 0.0002, 0.0056], abs=5e-5)
    assert lines[3].mean_square == approx(5.789, abs=ESTIMATE)


def test_table_7_triples(five):
    steps = analyse(five, select="triples", threshold=0.2).selection.steps
    assert column(steps, "term") == ["triple 2, 3, 5", "triple 1, 3, 5", "triple 1, 2, 5"]
    assert column(steps, "taken") == [True, True, False]
    assert column(steps, "p_value") == approx([0.0133, 0.0215, 0.0754], abs=P)
    assert column(steps, "adjusted_p_value") == approx([0.133, 0.193, 0.603], abs=ADJUSTED)
    assert column(steps, "r_squared") == approx([0.721, 0.797, 0.840], abs=6e-4)
    assert set(column(steps, "runner_up")) == {"triple 3, 4, 5"}
    assert column(steps, "runner_up_p_value") == approx([0.0193, 0.1331, 0.0828], abs=5e-5)


def test_single_products(five):
    result = analyse(five, select="products", bonferroni=False)
    *added, refused = result.selection.steps
    assert column(added, "term") == list(analyse(five, terms=PRODUCTS).coefficients)[1:5]
    assert column(added, "p_value") == approx([0.0035, 0.0054, 0.0206, 0.0276], abs=1e-4)
    assert added[0].adjusted_p_value == approx(30 * added[0].p_value)
    assert refused.p_value > 0.05
    model = result.models[0]
    assert (model.r_squared, model.rmse**2, model.error_df) == approx((0.864, 9.87, 24), abs=2e-3)


def test_two_products(five):
    result = analyse(five, terms=["pairs", *PRODUCTS[:2]], top=120)
    assert result.r_squared == approx(0.791, abs=5e-4)
    assert result.models[0].rmse == approx(3.73, abs=0.005)
    assert list(result.coefficients.values())[11:13] == approx([-2.06, -1.95], abs=0.005)
    assert [rank_of(result, order) for order in ("31524", "35214", "52314")] == [1, 2, 15]


def test_ranks_under_pwo(five):
    result = analyse(five, model="pwo", top=120)
    assert [rank_of(result, order) for order in ("31524", "35214", "53214")] == [12, 3, 1]


def test_table_8_with_the_block_as_a_number(five):
    published = np.array(
        [
            [27.54, 1.71, 16.10, 0.0000, np.nan],
            [0.00, 0.76, 0.00, 0.9980, 2.34],
            [-0.95, 0.74, -1.27, 0.2154, 2.24],
            [0.55, 0.76, 0.72, 0.4778, 2.33],
            [-1.41, 0.75, -1.87, 0.0734, 2.29],
            [-1.46, 0.75, -1.93, 0.0653, 2.30],
            [0.57, 0.77, 0.74, 0.4664, 2.40],
            [-1.57, 0.75, -2.10, 0.0469, 2.27],
            [1.74, 0.74, 2.34, 0.0277, 2.24],
            [-0.10, 0.75, -0.14, 0.8896, 2.27],
            [-0.76, 0.75, -1.01, 0.3225, 2.28],
            [-0.93, 0.63, -1.48, 0.1507, 1.45],
            [-2.35, 0.57, -4.09, 0.0004, 1.22],
            [1.71, 0.65, 2.63, 0.0145, 1.43],
            [1.35, 0.57, 2.35, 0.0276, 1.22],
            [-4.78, 1.07, -4.47, 0.0002, 1.16],
        ]
    )
    rows = analyse(five, terms=["pairs", *PRODUCTS], covariates="block").models[0].terms
    names = ("estimate", "standard_error", "t", "p_value", "vif")
    for name, expected in zip(names, published.T, strict=True):
        tolerance = P if name == "p_value" else ESTIMATE
        assert column(rows, name) == approx(expected, abs=tolerance, nan_ok=True), name
