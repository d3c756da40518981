"""The interval of the best order, when the truth lies outside every pattern."""

import numpy as np
import pytest

from oofa import Design, analyse, build_design
from oofa.models import pwo_columns
from oofa.orders import all_orders, invert, ranks_of_orders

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
