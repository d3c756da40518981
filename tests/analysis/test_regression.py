"""The regression core, against statsmodels' own results and against the definitions."""

import math

import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from statsmodels.stats.outliers_influence import variance_inflation_factor

from oofa.errors import InputError
from oofa.regression.anova import lack_of_fit, lack_of_fit_within, pure_error, sequential_anova
from oofa.regression.comparison import akaike_weights, nested_f
from oofa.regression.least_squares import AliasedError, Regressors, least_squares
from oofa.regression.span import Span, independent_columns
from oofa.regression.stepwise import backward, forward

seeds = st.integers(0, 10**6)


def problem(seed, runs=20, terms=6):
    rng = np.random.default_rng(seed)
    matrix = np.column_stack([np.ones(runs), rng.normal(1, 1, (runs, terms - 1))])
    response = matrix @ rng.normal(size=terms) * 0.4 + rng.normal(size=runs)
    return Regressors(tuple("cuvwxyz"[:terms]), matrix), response


@given(seeds)
def test_a_fit_agrees_with_statsmodels(seed):
    regressors, response = problem(seed)
    fit, peer = least_squares("m", regressors, response), sm.OLS(response, regressors.matrix).fit()
    figures = [(row.estimate, row.standard_error, row.t, row.p_value) for row in fit.table]
    assert np.transpose(figures) == approx(
        np.array([peer.params, peer.bse, peer.tvalues, peer.pvalues])
    )
    assert (fit.r_squared, fit.aic, fit.bic) == approx(
        (peer.rsquared, peer.aic + 2, peer.bic + math.log(20))  # statsmodels omits the variance
    )
    vifs = [variance_inflation_factor(regressors.matrix, j) for j in range(1, 6)]
    assert [row.vif for row in fit.table[1:]] == approx(vifs)
    rows = regressors.matrix[:3] + 1
    mean, error = fit.predict(rows)
    assert mean + fit.t_quantile(0.1) * error == approx(
        peer.get_prediction(rows).conf_int(alpha=0.1)[:, 1]
    )


@given(seeds)
def test_press_is_the_leave_one_out_error(seed):
    regressors, response = problem(seed)
    matrix = regressors.matrix
    misses = [
        response[i]
        - matrix[i] @ np.linalg.lstsq(np.delete(matrix, i, 0), np.delete(response, i))[0]
        for i in range(len(response))
    ]
    assert least_squares("m", regressors, response).press == approx(np.sum(np.square(misses)))


@given(seeds, st.integers(1, 90), st.sampled_from([80, 300]))
def test_span_has_the_rank_that_numpy_finds(seed, rank, runs):
    rng = np.random.default_rng(seed)
    matrix = rng.integers(-1, 2, (runs, rank)) @ rng.integers(-1, 2, (rank, 150))
    assert Span.of(matrix * 10.0 ** rng.integers(-6, 6, 150)).rank == np.linalg.matrix_rank(matrix)


def test_aliased_terms_are_named_with_their_partners():
    regressors, response = problem(0)
    extra = np.column_stack([regressors.matrix[:, 1] - 2 * regressors.matrix[:, 3], np.zeros(20)])
    with pytest.raises(AliasedError, match="'sum' is aliased with 'u', 'w'") as caught:
        least_squares("m", regressors + Regressors(("sum", "nil"), extra), response)
    assert caught.value.aliases == {"sum": ("u", "w"), "nil": ()}


def test_a_saturated_fit_has_no_error_estimate_and_no_weight():
    regressors, response = problem(0, runs=6)
    full = least_squares("full", regressors, response)
    small = least_squares("small", regressors.take([0, 1]), response)
    assert np.isnan([full.rmse, full.aic, full.press, full.table[1].p_value]).all()
    assert akaike_weights([full, small]).tolist() == [0, 1]


def test_the_smallest_exact_fit_takes_all_the_weight():
    regressors, _ = problem(0)
    response = regressors.matrix[:, :3] @ [1.0, 2.0, 3.0]
    fits = [least_squares("m", regressors.take(range(p)), response) for p in (2, 5, 3)]
    assert akaike_weights(fits).tolist() == [0, 0, 1]
    assert [row.p_value for row in fits[1].table] == [0, 0, 0, 1, 1]


def test_weights_by_other_criteria():
    regressors, response = problem(3)
    fits = [least_squares("m", regressors.take(range(p)), response) for p in (3, 5)]
    odds = {c: np.divide(*akaike_weights(fits, c)) for c in ("aic", "aicc", "bic")}
    assert odds["bic"] / odds["aic"] == approx(20 / math.e**2)
    assert odds["aicc"] / odds["aic"] == approx(math.exp(6 * 7 / 13 - 4 * 5 / 15))


def test_nested_f_agrees_with_statsmodels_and_needs_nesting():
    regressors, response = problem(1)
    small, other = regressors.take([0, 1]), regressors.take([0, 2, 3])
    fits = [least_squares("m", each, response) for each in (small, regressors, other)]
    peers = [sm.OLS(response, each.matrix).fit() for each in (small, regressors)]
    test = nested_f(fits[0], fits[1]).test
    assert (test.f, test.p_value, test.df) == approx(peers[1].compare_f_test(peers[0]))
    with pytest.raises(InputError, match="does not contain"):
        nested_f(fits[0], fits[2])


def test_lack_of_fit_is_the_test_against_a_mean_for_each_setting():
    x = np.repeat([0.0, 1, 2, 3], 3)
    response = x**2 + np.random.default_rng(0).normal(size=12)
    line = Regressors(("constant", "x"), np.column_stack([np.ones(12), x]))
    cells = sm.OLS(response, (x[:, None] == np.arange(4)) * 1.0).fit()
    expected = cells.compare_f_test(sm.OLS(response, line.matrix).fit())
    pure = pure_error(response, x[:, None])
    test = lack_of_fit(least_squares("line", line, response), pure)
    assert (test.f, test.p_value, test.df) == approx(expected)
    lines = sequential_anova(response, [("x", line.matrix)], pure)
    assert [(each.source, each.df) for each in lines] == [
        ("x", 1), ("remainder", 10), ("lack of fit", 2), ("pure error", 8), ("total", 11)
    ]  # fmt: skip
    assert lines[2].p_value == approx(expected[1])


@given(seeds)
def test_backward_elimination_agrees_with_refitting(seed):
    regressors, response = problem(seed)
    kept = list(range(6))
    for step in backward(least_squares("m", regressors, response), range(1, 6), 1e-12):
        p_values = sm.OLS(response, regressors.matrix[:, kept]).fit().pvalues
        worst = kept.pop(1 + p_values[1:].argmax())
        assert (step.term, step.p_value) == (regressors.terms[worst], approx(p_values[1:].max()))


@given(seeds)
def test_forward_selection_agrees_with_refitting(seed):
    regressors, response = problem(seed)
    matrix, kept = regressors.matrix, [0]
    steps = forward(matrix[:, :1], regressors.terms, matrix.T[:, :, None], response, 1.0, False)
    assert len(steps) == 5
    for step in steps:
        p_values = {
            j: sm.OLS(response, matrix[:, [*kept, j]]).fit().pvalues[-1]
            for j in set(range(6)) - set(kept)
        }
        kept.append(min(p_values, key=p_values.get))
        assert (step.term, step.p_value) == (regressors.terms[kept[-1]], approx(p_values[kept[-1]]))
        assert step.adjusted_p_value == approx(min(1, step.p_value * len(p_values)))


@given(seeds)
def test_a_weighted_fit_agrees_with_statsmodels(seed):
    regressors, response = problem(seed)
    weights = np.random.default_rng(seed).uniform(0.1, 9, 20)
    fits = [least_squares("m", regressors.take(range(p)), response, weights) for p in (3, 6)]
    peers = [sm.WLS(response, regressors.matrix[:, :p], weights).fit() for p in (3, 6)]
    fit, peer = fits[1], peers[1]
    assert [row.standard_error for row in fit.table] == approx(peer.bse)
    assert np.append(fit.estimates, fit.residuals) == approx(np.append(peer.params, peer.resid))
    assert (fit.r_squared, fit.aic, fit.rmse**2) == approx(
        (peer.rsquared, peer.aic + 2, peer.scale)
    )
    test = nested_f(*fits).test
    assert (test.f, test.p_value, test.df) == approx(peer.compare_f_test(peers[0]))
    assert backward(fit, range(1, 6), 1e-12)[0].p_value == approx(peer.pvalues[1:].max())
    matrix = regressors.matrix
    (step,) = forward(matrix[:, :5], ["z"], matrix.T[5:, :, None], response, 1.0, False, weights)
    assert (step.p_value, step.r_squared) == approx((peer.pvalues[5], peer.rsquared))


def test_a_weighted_anova_splits_off_weighted_pure_error():
    rng, x = np.random.default_rng(0), np.repeat([0.0, 1, 2, 3], 3)
    response, weights = x**2 + rng.normal(size=12), rng.uniform(0.1, 9, 12)
    cells = sm.WLS(response, (x[:, None] == np.arange(4)) * 1.0, weights).fit()
    line = sm.WLS(response, sm.add_constant(x), weights).fit()
    pure = pure_error(response, x[:, None], weights=weights)
    lines = sequential_anova(response, [("x", x[:, None])], pure, weights=weights)
    assert (lines[0].f, lines[2].f) == approx((line.fvalue, cells.compare_f_test(line)[0]))


def test_a_reduced_model_is_tested_against_the_remainder_of_the_anova():
    regressors, response = problem(2)
    reduced = least_squares("reduced", regressors.take([0, 1, 2]), response)
    remainder = sequential_anova(response, [("all", regressors.matrix)])[1]
    test = lack_of_fit_within(reduced, Span.of(regressors.matrix))
    assert (test.df, test.error_df) == (3, remainder.df)
    assert test.f == approx((reduced.rss - remainder.sum_of_squares) / 3 / remainder.mean_square)
    assert lack_of_fit_within(reduced, Span.of(regressors.matrix[:, :3])) is None
    assert lack_of_fit_within(reduced, Span.of(np.eye(20))) is None


@given(seeds, st.integers(1, 30))
def test_moments_have_the_independent_columns_of_their_matrix(seed, rank):
    rng = np.random.default_rng(seed)
    matrix = rng.integers(-1, 2, (200, rank)) @ (rng.random((rank, 40)) < 0.1) * 1.0
    assert independent_columns(matrix.T @ matrix / 200) == independent_columns(matrix)
