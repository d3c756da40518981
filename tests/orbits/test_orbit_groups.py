import json
from itertools import permutations, product
from random import Random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from oofa.models.pwo_theory import integer_moments
from oofa.orbits.equations import (
    Lattice,
    OrbitEquations,
    OrbitProblem,
    Plan,
    count_equations,
    model_rows,
    orbit_lengths,
    plans_for,
)
from oofa.orbits.groups import Group, closure, compose, element_of, few_generators, sweep
from oofa.orbits.tabu import TabuSearch, walk
from oofa.orders import all_orders


def swept(components, runs, strength=2):
    return list(sweep(components, runs, strength, Random(0), lambda group: group, lambda: False))


@pytest.fixture(scope="module", params=[6, 7])
def groups(request):
    return swept(request.param, 48)


def test_every_swept_group_is_a_group_that_its_generators_generate(groups):
    for group in groups:
        assert sorted(group.elements) == sorted(closure(group.generators))
        assert sorted(group.elements) == sorted(closure(few_generators(group, Random(0))))
        assert 96 % len(group) == 0
    assert max(map(len, groups)) >= 24


def test_sweep_meets_every_class_of_subgroups_for_four_components():
    """S_4 x Z_2 has 33 classes of subgroups. Those without the pure reversal serve strength 2."""
    whole = [element_of(p, flip) for p in permutations(range(4)) for flip in (False, True)]
    subgroups = {frozenset(closure(pair)) for pair in product(whole, repeat=2)}
    subgroups |= {frozenset(closure([*group, one])) for group in subgroups for one in whole}

    def least_conjugate(elements):
        return min(
            tuple(sorted(compose(by, compose(e, tuple(np.argsort(by)))) for e in elements))
            for by in whole[::2]
        )

    classes = set(map(least_conjugate, subgroups))
    assert len(classes) == 33
    met = [least_conjugate(group.elements) for t in (2, 3) for group in swept(4, 48, t)]
    assert sorted(met) == sorted(classes)


def test_sweep_reaches_the_simple_group_of_order_60():
    assert any(len(set(group.table[:, 0])) == 6 for group in swept(6, 60) if len(group) == 60)


def test_fingerprint_ignores_labels(groups):
    size = groups[0].components
    by = element_of(Random(1).sample(range(size), size), False)
    back = tuple(np.argsort(by).tolist())
    for group in groups:
        moved = Group.generated_by([compose(by, compose(g, back)) for g in group.generators])
        assert moved.fingerprint() == group.fingerprint()


def test_reduced_equations_give_the_moments_of_a_whole_orbit(groups):
    rng = np.random.default_rng(0)
    for group in groups[::3]:
        equations = OrbitEquations(group)
        assert len(equations) == count_equations(group)
        kinds = tuple(range(len(group.mirrors) + 1))
        for kind, run in zip(kinds, OrbitProblem(group, 48).random_runs(kinds, rng), strict=True):
            rows = model_rows(group.orbit(run)).astype(int)
            assert kind == 0 or 2 * len(rows) == len(group)
            means = equations.sums(run[None])[0] / equations.sizes
            expected = np.zeros((rows.shape[1],) * 2)
            expected[equations.first, equations.second] = equations.signs * means[equations.classes]
            assert np.triu(rows.T @ rows, 1) / len(rows) == pytest.approx(expected)


def test_target_is_the_mean_of_the_full_design(groups):
    orders = all_orders(groups[0].components)
    assert integer_moments(orders.shape[1])[0] == 3
    for group in groups[::15]:
        equations = OrbitEquations(group)
        assert (3 * equations.sums(orders).sum(axis=0) == equations.targets(len(orders))).all()


@given(st.lists(st.lists(st.integers(-30, 30), min_size=3, max_size=3), min_size=1, max_size=3))
def test_lattice_agrees_with_listing_every_combination(rows):
    vectors, modulus = np.array(rows), 12
    weights = np.array(list(product(range(modulus), repeat=len(rows))))
    members = set(map(tuple, (weights @ vectors % modulus).tolist()))
    lattice = Lattice(vectors, modulus)
    assert {v for v in product(range(modulus), repeat=3) if np.array(v) in lattice} == members


def test_divisibility_keeps_every_cyclic_group_of_the_stored_arrays(data):
    rng = np.random.default_rng(0)
    for entry in json.loads((data / "orbit_arrays.json").read_text())[::2]:
        for generator in entry["generators"]:
            element = element_of([c - 1 for c in generator["relabelling"]], generator["reversed"])
            assert plans_for(Group.generated_by([element]), entry["runs"], rng) is not None


@pytest.mark.parametrize("components", [4, 5])
def test_divisibility_samples_enough_orbits_where_there_are_few(components):
    trivial = Group.generated_by([element_of(range(components), False)])
    assert all(plans_for(trivial, 12, np.random.default_rng(seed)) for seed in range(20))


def test_divisibility_rules_out_a_group_that_would_repeat_a_projection():
    # Exchanging 5 and 6 alone would make two copies of an 18-run array of four components.
    group = Group.generated_by([element_of([0, 1, 2, 3, 5, 4], False)])
    assert plans_for(group, 36, np.random.default_rng(0)) is None
    assert plans_for(group, 48, np.random.default_rng(0))


def test_a_walk_keeps_the_state_that_a_fresh_start_would_compute(groups):
    rng = np.random.default_rng(0)
    mirrored = [group for group in groups if group.mirrors and len(group) <= 8]
    assert mirrored
    for group in mirrored:
        problem = OrbitProblem(group, 48)
        kinds = (0,) * (problem.halves // 2 - 1) + (1, len(group.mirrors))
        tabu = TabuSearch(Plan(problem, kinds))
        start = problem.random_runs(kinds, rng)
        state = tabu.state(start.copy())
        least = walk(tabu.neighbourhood, state, 200, 7, 0)
        fresh = tabu.state(state.orders)
        assert not np.array_equal(start, state.orders)
        for name in ("rows", "gradients", "errors"):
            assert np.array_equal(getattr(state, name), getattr(fresh, name))
        assert least <= np.sum(fresh.errors.astype(int) ** 2)
        lengths = [len(group.orbit(run)) for run in state.orders[-2:]]
        assert lengths == (orbit_lengths(kinds)[-2:] * len(group) // 2).tolist()


def test_a_step_takes_the_best_exchange_of_neighbours():
    problem = OrbitProblem(Group.generated_by([element_of([1, 2, 0, 4, 5, 3], False)]), 24)
    tabu = TabuSearch(Plan(problem, (0,) * 8))
    start = problem.random_runs((0,) * 8, np.random.default_rng(0))
    energies = []
    for run, step in product(range(8), range(5)):
        orders = start.copy()
        orders[run, [step, step + 1]] = orders[run, [step + 1, step]]
        energies.append(np.sum(tabu.state(orders).errors.astype(int) ** 2))
    assert walk(tabu.neighbourhood, tabu.state(start), 1, 7, 0) == min(energies)
