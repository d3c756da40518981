from itertools import combinations_with_replacement

import numpy as np
import pytest

from oofa.construct.exchange.candidates import CandidateSpace, select_rows
from oofa.construct.exchange.objective import Objective, Target
from oofa.errors import InputError
from oofa.experiment.factors import all_settings, level_names, main_effects, parse_factors


@pytest.mark.parametrize("criterion", ["D", "I"])
@pytest.mark.parametrize("runs", [4, 6])
def test_selection_is_the_optimum_of_a_complete_search(criterion, runs):
    rng = np.random.default_rng(runs)
    candidates, region = rng.normal(size=(11, 4)), np.diag([9.0, 1.0, 1.0, 0.1])

    def loss(rows):
        moments = candidates[list(rows)].T @ candidates[list(rows)]
        if np.linalg.matrix_rank(moments) < 4:
            return np.inf
        inverse = np.linalg.inv(moments)
        return np.linalg.det(inverse) if criterion == "D" else np.trace(region @ inverse)

    found = select_rows(candidates, runs, criterion=criterion, moments=region, starts=2, effort=0.1)
    least = min(map(loss, combinations_with_replacement(range(11), runs)))
    assert loss(found.rows) == pytest.approx(least)


@pytest.mark.parametrize("loss", [None, np.diag([1.0, 2, 3, 4, 5])])
def test_the_kernel_reports_the_changes_that_a_fresh_inversion_gives(loss):
    rng = np.random.default_rng(0)
    space = CandidateSpace(rng.normal(size=(40, 5)), 8)
    objective = Objective([Target(np.eye(5), loss)])
    states = space.random_states(rng)
    start = objective.value(space.rows(states))
    visits, changes = np.arange(80) % 8, np.empty(80)
    visit = space.visitor(objective.information(space.rows(states)))
    slack = 0.05 * rng.exponential(size=(80, space.paths))
    assert visit(states, visits, slack, changes, np.empty((80, 1), dtype=np.int64)) > 10
    assert objective.shifted(start, changes.sum()) == pytest.approx(
        objective.value(space.rows(states))
    )


def test_dependent_columns_are_ignored_and_too_few_runs_name_the_minimum():
    x = np.linspace(-1, 1, 9)
    candidates = np.column_stack([x**0, x, 1 - x, 0 * x, x**2])
    assert select_rows(candidates, 3, starts=1, effort=0.1).rows.tolist() == [0, 4, 8]
    with pytest.raises(InputError, match="at least 3 runs"):
        select_rows(candidates, 2)


def test_a_singular_start_is_led_to_full_rank():
    candidates = np.vstack([np.tile(np.eye(6)[0], (200, 1)), np.eye(6)[1:]])
    assert select_rows(candidates, 6, starts=1, effort=0.05).rows[1:].tolist() == [*range(200, 205)]


def test_factor_columns_are_orthonormal_on_the_full_factorial():
    factors = parse_factors(["temp = low, high", "speed=1,2,3"])
    settings = all_settings(factors)
    columns = np.column_stack([np.ones(6), main_effects(factors, settings)])
    assert columns.T @ columns / 6 == pytest.approx(np.eye(4))
    assert level_names(factors, settings)["temp"] == ("low",) * 3 + ("high",) * 3
    assert main_effects((), all_settings(())).shape == (1, 0)


@pytest.mark.parametrize("text", ["temp", "temp=low", "=a,b", "temp=a,A", "temp=a,,b", "Oil=a,b"])
def test_bad_factors_are_refused(text):
    with pytest.raises(InputError, match="factor"):
        parse_factors([text], taken=["oil"])
