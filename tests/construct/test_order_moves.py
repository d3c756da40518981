"""The kernel of moves within orders, against a twin that rebuilds and inverts at every step."""

import numpy as np
import pytest

from oofa.construct.exchange.annealing import Annealer, Clock
from oofa.construct.exchange.order_moves import OrderSpace
from oofa.construct.problem import Problem
from oofa.construct.request import make_request
from oofa.models import MODEL_NAMES
from oofa.orders import invert

CASES = [
    *({"model": name} for name in MODEL_NAMES),
    *({"criterion": criterion} for criterion in ("A", "I", "apv")),
    {"model": ["pwo", "neighbour", "triplets"], "weights": [3, 1, 2]},
    {"model": ["tapered", "cubic"], "criterion": "apv", "blocks": 3},
    {"rules": ["1<3", "2<3"], "model": "triplets"},
    {"factors": ["a=1,2", "b=x,y,z,u,v"], "blocks": 2, "model": "response-surface"},
    {"factors": ["a=1,2,3"], "factor_interactions": True, "criterion": "I"},
    {"variances": ["1 first=3", "2<4=0.5"]},
    {"variances": ["1 last=3"], "criterion": "A"},
]
ROBUST_CASES = [
    {},
    {"rules": ["1<3"], "blocks": 2, "factors": ["a=1,2,3"], "variances": ["1 first=3"]},
    {"blocks": 5},
]


def step(place, position, moves):
    """The run after one step, or None if the step breaks a rule."""
    place, components = place.copy(), len(moves.before)
    if position >= components:
        place[position] = (place[position] + 1) % moves.levels[position]
        return place
    a, b = invert(place[:components])[position : position + 2]
    place[[a, b]] = place[[b, a]]
    return None if moves.before[a, b] else place


def slow_visits(problem, moves, places, visits, slack):
    start, places = problem.values(places[None])[0], places.copy()

    def cost(run, place):
        trial = places.copy()
        trial[run] = place
        change = problem.values(trial[None])[0] - start
        return np.expm1(change) if problem.objective.is_linear else change

    for run, allowances in zip(visits, slack, strict=True):
        for path, allowance in zip(
            np.split(moves.steps, moves.ends[1:-1]), allowances, strict=True
        ):
            place = best = places[run]
            limit = cost(run, place) + allowance
            for position in path:
                if (place := step(place, position, moves)) is None:
                    break
                if cost(run, place) < limit:
                    limit, best = cost(run, place), place
            places[run] = best
    return places


@pytest.mark.parametrize(
    ("runs", "options"),
    [
        *((70, options) for options in CASES),
        *((70, {"criterion": "robust", **options}) for options in ROBUST_CASES[:2]),
        *((11, {"criterion": "robust", **options}) for options in ROBUST_CASES),  # by kriging
    ],
    ids=str,
)
def test_the_kernel_does_what_its_slow_twin_does(runs, options):
    problem = Problem(make_request(4, **options), runs)
    space, objective, rng = OrderSpace(problem), problem.objective, np.random.default_rng(3)
    places = space.random_states(rng)
    start = problem.values(places[None])[0]
    visits, changes = np.arange(12) % 9, np.empty(12)
    slack = 1e-3 * rng.exponential(size=(12, space.paths))
    expected = slow_visits(problem, space.moves, places, visits, slack)
    assert not np.array_equal(expected, places)

    journal = np.empty((12, places.shape[1]), dtype=np.int64)
    space.visitor(objective.information(space.rows(places)))(
        places, visits, slack, changes, journal
    )
    value = problem.values(places[None])[0]
    assert value == pytest.approx(problem.values(expected[None])[0], abs=1e-9)
    assert objective.shifted(start, changes.sum()) == pytest.approx(value, abs=1e-9)
    assert np.array_equal(journal[-9:], places[visits[-9:]])


def test_swapping_neighbours_touches_one_pwo_column():
    ranges = OrderSpace(Problem(make_request(6), 20)).coding.touched_range[:6, :6]
    assert np.array_equal(ranges[..., 1] - ranges[..., 0], 1 - np.eye(6))


@pytest.mark.parametrize("model", MODEL_NAMES)
def test_one_repeated_order_is_led_to_a_regular_saturated_design(model):
    request = make_request(5, model=model, criterion="A")
    problem = Problem(request, request.most_parameters)
    space, rng = OrderSpace(problem), np.random.default_rng(0)
    start = space.random_states(rng)[[0] * problem.runs]
    found = Annealer(space, problem.objective, rng, Clock(), lambda _: None).run(
        start, 200, 0.04, -np.inf
    )
    assert np.linalg.matrix_rank(problem.rows(found.states)[:, 0]) == problem.runs
    assert found.value == pytest.approx(problem.values(found.states[None])[0])
