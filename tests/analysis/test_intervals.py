"""The interval of the best order, and the set of orders that could be best."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

from oofa import Design, analyse, build_design
from oofa.analysis.contenders import credible_set
from oofa.models import pwo_columns
from oofa.orders import all_orders, invert, ranks_of_orders
from oofa.regression.links import bends
from oofa.regression.response import Goal

SIGNS = pwo_columns(invert(all_orders(5)))
CURVES = {"multiplying": lambda z: np.exp(z / 2), "saturating": lambda z: np.tanh(1.5 * z)}


def standardised(values):
    return (values - values.mean()) / values.std()


def experiment(design, truth, noise, rng, **options):
    """The recommended order, and its true mean."""
    response = rng.normal(truth[ranks_of_orders(design.orders - 1)], noise)
    best = analyse(design, response, top=1, **options).best[0]
    return best, truth[ranks_of_orders(np.array(best.order))]


def random_design(runs, rng, repeats=1):
    return Design.from_orders(all_orders(5)[np.repeat(rng.permutation(120)[:runs], repeats)] + 1)


@pytest.mark.parametrize("runs", [24, 60])
@pytest.mark.parametrize("curve", CURVES)
def test_effects_that_do_not_add_up_are_allowed_for(curve, runs):
    rng, held = np.random.default_rng(runs), 0
    for _ in range(12):
        truth = standardised(CURVES[curve](standardised(SIGNS @ rng.normal(size=10))))
        best, mean = experiment(random_design(runs, rng), truth, 0.2, rng)
        held += best.interval[0] <= mean <= best.interval[1]
    assert held >= 11


def test_the_allowance_fades_as_the_runs_show_that_effects_add_up():
    rng = np.random.default_rng(0)
    truth = standardised(SIGNS @ rng.normal(size=10))
    unrun = all_orders(5)[truth < truth.max()]
    widths = []
    for runs, noise in ((24, 0.3), (600, 0.3), (24, 1e-4)):
        design = Design.from_orders(rng.choice(unrun, runs) + 1)
        widths.append(np.ptp(experiment(design, truth, noise, rng)[0].interval))
    assert widths[1] < widths[0] / 3 and widths[2] < 0.01


def test_minimising_mirrors_maximising():
    rng, design = np.random.default_rng(1), build_design(5, 24).design
    truth = standardised(np.exp(standardised(SIGNS @ rng.normal(size=10)) / 2))
    response = rng.normal(truth[ranks_of_orders(design.orders - 1)], 0.2)
    high, low = analyse(design, response).best[0], analyse(design, -response, minimise=True).best[0]
    assert high.order == low.order
    assert high.interval == pytest.approx(-np.flip(low.interval), abs=np.ptp(high.interval) / 6)


@pytest.mark.parametrize("repeats", [1, 3])
def test_without_a_pattern_the_advice_stays_with_the_best_runs(repeats):
    rng, stayed, held = np.random.default_rng(repeats), 0, 0
    for _ in range(12):
        best, mean = experiment(random_design(24, rng, repeats), rng.normal(size=120), 0.2, rng)
        stayed += best.observed > 1
        held += best.interval[0] <= mean <= best.interval[1]
    assert stayed >= 9 and held >= 11


@pytest.mark.parametrize("alpha", [0.2, 0.05, 0.001])
def test_an_interval_is_as_wide_as_its_level_and_no_wider(alpha):
    """Ten runs of every order make the posterior of a mean nearly normal."""
    orders = np.repeat(all_orders(3), 10, axis=0)
    response = np.random.default_rng(0).normal(5 * pwo_columns(invert(orders)) @ [1, 2, -1.5])
    best = analyse(Design.from_orders(orders + 1), response, alpha=alpha).best[0]
    width = np.ptp(best.interval) / best.standard_error
    assert width == pytest.approx(2 * stats.t.isf(alpha / 2, 59), rel=0.07)


@pytest.mark.parametrize("rate", [-0.3, 0.3])
def test_a_curve_that_the_residuals_show_is_followed_beyond_the_runs(rate):
    z = np.linspace(-1.7, 1.7, 200)
    curve = np.exp(rate * z) / rate
    line = np.polyfit(z, curve, 1)
    fit, means = np.polyval(line, z), np.full((1, 2000), np.polyval(line, 3))
    rng = np.random.default_rng(0)
    added = bends(means, fit, curve - fit, np.ones(200), (curve - fit).var(), rng)
    assert (means + added).mean() == pytest.approx(np.exp(3 * rate) / rate, abs=0.1)


@pytest.mark.parametrize(("alpha", "count"), [(0.2, 2), (0.05, 3), (0.005, 4)])
def test_the_set_holds_the_best_order_of_the_stated_share_of_draws(alpha, count):
    """The orders are best in 60%, 30%, 8%, 2% and none of the draws."""
    winners = np.repeat(range(4), [1200, 600, 160, 40])
    draws = np.where(np.arange(5)[:, None] == winners, 1.0, -np.arange(5)[:, None])
    fit = SimpleNamespace(study=SimpleNamespace(tolerance=1e-9), sample=lambda p, _: draws[p[:, 0]])
    kept = credible_set(fit, np.arange(5)[:, None], Goal.of(), alpha, complete=True)
    assert kept.tolist() == [order < count for order in range(5)]


def test_orders_that_tie_for_best_are_all_kept():
    rng = np.random.default_rng(0)
    design = random_design(36, rng)
    result = analyse(design, rng.normal(3 * pwo_columns(design.positions)[:, 0]))
    assert result.contenders.count == 60 and result.contenders.shared == (("1", "2"),)
