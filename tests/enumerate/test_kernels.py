"""The compiled search against slow twins and an independent solver."""

import baseline
import numpy as np
import pytest
from twins import extensions_by_brute_force, images

from oofa.canonical.arrays import Arrays
from oofa.canonical.stacks import canonical_stack
from oofa.catalogue.cell import CellKey
from oofa.catalogue.store import CatalogueFile
from oofa.criteria.exact import alias_numerators
from oofa.criteria.strength import are_orthogonal_arrays
from oofa.enumerate.bits import precedence_masks, with_component
from oofa.enumerate.cliques import all_extensions
from oofa.enumerate.hunting import all_children, grandchildren, hunt
from oofa.enumerate.job import Job
from oofa.enumerate.solve import candidates
from oofa.enumerate.walk import roots, walk_unit
from oofa.orders import all_orders


def kernel_extensions(parent, strength=2):
    parent = np.ascontiguousarray(parent, np.int8)
    found = candidates(parent, precedence_masks(parent), strength)
    rows = all_extensions(parent, found, strength)
    children = {tuple(sorted(map(tuple, with_component(parent, row).tolist()))) for row in rows}
    assert len(children) == len(rows)
    return children


@pytest.mark.parametrize("index", [0, 1])
def test_the_kernel_finds_what_brute_force_finds(index):
    parent = roots(12, 2)[0].orders[index]
    assert kernel_extensions(parent) == extensions_by_brute_force(parent) != set()


@pytest.mark.parametrize("runs", [12, 24, 36, 48])
def test_four_components_by_multiplicities_and_by_extension_agree(runs):
    children = kernel_extensions(np.repeat(all_orders(3), runs // 6, axis=0))
    classes, labelled = roots(runs, 2)
    assert len(children) == labelled
    assert children == {tuple(map(tuple, i)) for one in classes.orders for i in images(one)}


@pytest.mark.parametrize(
    ("key", "parents"),
    [(CellKey(24, 5), 12), (CellKey(24, 6), 30), (CellKey(24, 4, 3), 1), (CellKey(48, 6, 3), 3)],
    ids=str,
)
def test_the_kernel_finds_what_cp_sat_finds(key, parents):
    orders = CatalogueFile().read(key).orders
    found = 0
    for parent in orders[np.random.default_rng(2).choice(len(orders), parents, replace=False)]:
        children = kernel_extensions(parent, key.strength)
        assert children == baseline.extensions(parent.tolist(), key.strength)
        found += len(children)
    assert found


@pytest.mark.parametrize("job", [Job(24, 7), Job(36, 5, keep=50)], ids=str)
def test_the_alias_trace_of_the_kernel_equals_the_criterion(job):
    arrays = walk_unit(job, 2 * job.parts, {}).arrays
    assert sorted(arrays) == list(range(5, job.last + 1))
    for stack in arrays.values():
        assert stack.alias.tolist() == alias_numerators(stack.orders).tolist()


def test_a_hunt_finds_every_grandchild_of_an_array_without_repeated_runs():
    cell = CatalogueFile().read(CellKey(24, 5))
    parents = cell.orders[cell.criteria["distinct_runs"] == 24][100:130]
    total = 0
    for parent in parents:
        slow = [all_children(child) for child in all_children(parent).orders]
        expected = Arrays.join([Arrays.none(24, 7), *slow]).unique()
        assert np.array_equal(grandchildren(parent).orders, expected.orders)
        total += len(expected)
    assert total
    finds = hunt(parents, 200)
    assert len(finds.unique()) == len(finds) >= 200
    assert are_orthogonal_arrays(finds.orders).all()
    assert np.array_equal(canonical_stack(finds.orders)[0], finds.orders)
