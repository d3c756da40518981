"""The analyses of Piepho & Williams (2021), "Regression models for order-of-addition experiments".

Every model has a block term. In their tables of predictions, ranks are in brackets.
"""

import re

import pytest
from pytest import approx

from oofa.analysis.pipeline import analyse

# order, pwo, tapered, component-position, response-surface, neighbour, average, its s.e.
TABLE_3 = """
1342  54.85 (2)  54.71 (2)  52.97 (5)  55.60 (1)  55.17 (1)  55.07 (1)  1.977
3142  54.76 (3)  54.57 (3)  53.70 (2)  54.72 (2)  53.26 (3)  54.62 (2)  1.926
3412  55.57 (1)  56.10 (1)  53.87 (1)  50.89 (7)  53.89 (2)  53.78 (3)  3.089
3124  52.38 (6)  52.35 (5)  53.34 (3)  53.91 (3)  50.73 (7)  52.99 (4)  2.072
1324  52.47 (5)  51.98 (6)  52.60 (6)  53.08 (4)  52.45 (5)  52.54 (5)  1.975
3421  53.15 (4)  52.95 (4)  53.17 (4)  50.20 (9)  52.16 (6)  51.84 (6)  2.354
3241  50.77 (7)  50.91 (7)  49.39 (9)  50.96 (6)  52.83 (4)  50.91 (7)  1.938
3214  49.96 (8)  50.67 (8)  49.73 (8)  50.85 (8)  50.32 (8)  50.59 (8)  1.943
1432  46.90 (11)  47.08 (11)  50.93 (7)  51.01 (5)  49.39 (10)  48.79 (9)  2.737
4132  47.71 (9)  48.34 (9)  45.67 (13)  46.20 (11)  49.66 (9)  47.32 (10)  2.173
"""
TABLE_5 = """
31452  23.42 (39)  23.86 (35)  23.78 (37)  29.88 (1)  34.66 (2)  29.88 (1)  2.181
31542  25.61 (22)  26.38 (20)  26.51 (17)  29.45 (2)  30.80 (9)  29.45 (2)  2.230
31524  27.75 (12)  28.79 (7)  29.77 (7)  29.01 (3)  31.56 (7)  29.01 (3)  2.181
35214  30.13 (3)  30.32 (2)  34.33 (1)  28.80 (4)  29.06 (15)  28.80 (4)  2.181
31425  20.67 (64)  19.90 (69)  23.46 (40)  28.57 (5)  25.67 (29)  28.57 (5)  2.112
35241  29.27 (6)  29.45 (6)  31.15 (3)  28.38 (6)  30.92 (8)  28.38 (6)  2.112
52413  21.42 (57)  22.19 (52)  22.03 (54)  28.37 (7)  26.36 (28)  28.37 (7)  2.112
35124  30.08 (4)  29.50 (5)  33.02 (2)  28.28 (8)  21.80 (56)  28.28 (8)  2.230
32514  27.38 (13)  27.59 (10)  28.46 (10)  28.12 (9)  28.21 (21)  28.12 (9)  2.081
31254  25.00 (27)  25.61 (26)  27.44 (14)  27.98 (10)  33.22 (4)  27.98 (10)  2.081
"""
# Error df, RMSE, AIC, BIC and apv, recomputed by an independent program: four drugs, then five.
SUMMARIES = {
    "pwo": (16, 3.4309, 135.553, 146.155, 6.1413, 28, 4.9178, 252.677, 274.632, 13.1200),
    "tapered": (16, 3.3201, 133.978, 144.581, 5.7513, 28, 4.9571, 253.314, 275.270, 13.6788),
    "component-position":
        (13, 3.6524, 139.573, 153.709, 10.4399, 22, 4.6505, 250.559, 282.648, 17.4468),
    "response-surface":
        (14, 3.2538, 133.804, 146.763, 7.3649, 25, 3.6036, 229.271, 256.293, 8.6265),
    "neighbour": (11, 3.6778, 139.896, 156.389, 12.9380, 19, 5.0553, 257.373, 294.528, 34.7515),
    "special-cubic": (11, 3.4166, 136.360, 152.853, 11.1657, 16, 3.9607, 236.977, 279.199, 19.2218),
    "cubic": (8, 3.5785, 136.940, 156.967, 15.5896, 10, 4.5476, 241.231, 293.586, 33.8429),
}  # fmt: skip


@pytest.fixture(scope="module")
def analyses(four, five):
    return analyse(four, "y2", weighting="aic"), analyse(five, weighting="aic")


@pytest.mark.parametrize(("which", "table"), [(0, TABLE_3), (1, TABLE_5)], ids=["four", "five"])
def test_predictions_ranks_and_standard_errors(analyses, which, table):
    for best, line in zip(analyses[which].best, table.strip().splitlines(), strict=True):
        order, *figures, error = re.findall(r"[\d.]+", line)
        assert best.order == tuple(map(int, order))
        predictions = [*best.by_model.values(), best.prediction]
        assert predictions == approx(list(map(float, figures[::2])), abs=0.0051)
        assert [*best.rank_by_model.values(), best.rank] == list(map(int, figures[1::2]))
        assert best.standard_error == approx(float(error), abs=0.00051)


def test_akaike_weights(analyses):
    four, five = ({model.name: model.weight for model in each.models} for each in analyses)
    assert (four["response-surface"], four["tapered"]) == approx((0.410, 0.376), abs=5e-4)
    assert five["response-surface"] == approx(0.99996, abs=5e-6)


def test_fit_summaries(four, five):
    fits = (analyse(e, y, model=list(SUMMARIES)).models for e, y in ((four, "y2"), (five, "y")))
    for pair in zip(*fits, strict=True):
        figures = [x for m in pair for x in (m.error_df, m.rmse, m.aic, m.bic, m.apv)]
        assert figures == approx(SUMMARIES[pair[0].name], abs=6e-4)


def test_the_linear_taper_fits_as_pwo(five):
    result = analyse(five, model=["pwo", "tapered"], taper="m-h")
    assert result.models[1].rmse == approx(result.models[0].rmse)
    assert not result.nested_tests and not result.vuong_tests


@pytest.mark.parametrize(
    ("components", "ranks"),
    [(3, [4, 5, 5, 6, 6]), (4, [7, 9, 10, 12, 15]), (5, [11, 14, 17, 20, 29]),
     (6, [16, 20, 26, 30, 49]), (7, [22, 27, 37, 42, 76])],
)  # fmt: skip
def test_numbers_of_parameters(simulate, components, ranks):
    design, response, _ = simulate(components, 150)
    names = ["pwo", "response-surface", "component-position", "neighbour", "cubic"]
    assert [model.parameters for model in analyse(design, response, model=names).models] == ranks


def test_the_response_surfaces_are_nested(five):
    tests = analyse(five, model=["response-surface", "special-cubic", "cubic"]).nested_tests
    assert [(each.test.df, each.test.error_df) for each in tests] == [(9, 16), (15, 10), (6, 10)]
    assert tests[0].test.f == approx((25 * 3.6036**2 - 16 * 3.9607**2) / 9 / 3.9607**2, abs=1e-3)
