"""The two-way count cannot see an extension that is never listed, so listing is tested apart."""

import os
import subprocess
import sys
from dataclasses import replace
from itertools import combinations
from pathlib import Path

import baseline
import numpy as np
import pytest
from twins import extensions_by_brute_force, images

from oofa import Design, count_extensions
from oofa.catalogue.cell import CellKey
from oofa.catalogue.store import CatalogueFile
from oofa.criteria.exact import alias_numerators
from oofa.enumerate import loading, overlaps, partners, solve
from oofa.enumerate.equations import equations_of
from oofa.enumerate.growth import Growth
from oofa.enumerate.job import Job
from oofa.enumerate.meet_in_the_middle import meet_in_the_middle
from oofa.enumerate.nullspace import reduced_system, walk_null_space
from oofa.enumerate.parents import Parents
from oofa.enumerate.quartets import leaders
from oofa.enumerate.scratch import Scratch
from oofa.enumerate.units import roots, unit_count
from oofa.enumerate.walk import AbandonedError, Walk, walk_unit
from oofa.orders import all_orders

PARENTS = Path(__file__).with_name("parents36.txt")
LINES = [line.split() for line in PARENTS.read_text().splitlines() if not line.startswith("#")]
COUNTS = [int(line[0]) for line in LINES]
ORDERS = np.array([[list(map(int, run)) for run in line[1:]] for line in LINES]) - 1


def sample(key, size):
    orders = CatalogueFile().read(key).orders
    return orders[np.random.default_rng(2).choice(len(orders), size, replace=False)]


def kernel_extensions(parent, strength=2):
    children = [
        tuple(sorted(map(tuple, child)))
        for batch in Growth(strength).batches(parent[None])
        for child in batch.parents.children(batch.owners(), batch.rows[:, : len(batch)]).tolist()
    ]
    assert len(set(children)) == len(children)
    return set(children)


def counts_of(orders):
    return [count for batch in Growth().batches(orders) for count in batch.counts().tolist()]


@pytest.mark.parametrize("index", [0, 1])
def test_the_kernel_finds_what_brute_force_finds(index):
    parent = roots(12, 2)[0].orders[index]
    assert kernel_extensions(parent) == extensions_by_brute_force(parent) != set()


@pytest.mark.parametrize("runs", [12, 24, 36, 48, 60])
def test_four_components_by_multiplicities_and_by_extension_agree(runs):
    children = kernel_extensions(np.repeat(all_orders(3), runs // 6, axis=0))
    classes, labelled = roots(runs, 2)
    assert len(children) == labelled
    assert children == {tuple(map(tuple, i)) for one in classes.orders for i in images(one)}


def test_the_300_checked_parents_of_36_runs():
    assert [count_extensions(Design.from_orders(orders + 1)) for orders in ORDERS] == COUNTS
    assert counts_of(ORDERS) == COUNTS


@pytest.mark.parametrize(
    ("key", "parents"),
    [(CellKey(24, 5), 12), (CellKey(24, 6), 30), (CellKey(24, 4, 3), 1), (CellKey(48, 6, 3), 3)],
    ids=str,
)
def test_the_kernel_finds_what_cp_sat_finds(key, parents):
    found = 0
    for parent in sample(key, parents):
        children = kernel_extensions(parent, key.strength)
        assert children == baseline.extensions(parent.tolist(), key.strength)
        found += len(children)
    assert found


@pytest.mark.parametrize("index", [0, 1])
def test_cp_sat_agrees_below_a_first_column_of_36_runs(index):
    (batch,) = Growth().batches(ORDERS[index : index + 1])
    rows = batch.rows[:, : len(batch)]
    first = int(np.random.default_rng(index).choice(rows[0]))
    rows = rows[:, rows[0] == first]
    children = batch.parents.children(np.zeros(rows.shape[1], np.int64), rows).tolist()
    expected = baseline.extensions(ORDERS[index].tolist(), first=first)
    assert {tuple(sorted(map(tuple, child))) for child in children} == expected


@pytest.mark.parametrize(
    "orders",
    [
        ORDERS[:4],
        sample(CellKey(24, 5), 40),
        sample(CellKey(36, 6), 10),
        roots(36, 2)[0].orders[20:],
    ],
    ids=["36x5", "24x5", "36x6", "36x4"],
)
def test_both_solvers_list_the_same_candidates(orders):
    parents = Parents.of(orders)
    rows, targets = equations = equations_of(parents, 2)
    found = meet_in_the_middle(parents, equations, Scratch())
    assert found.stops.any()
    for index in range(len(parents)):
        system = reduced_system(rows[index], targets, parents.runs, int(parents.repeats[index]))
        expected = walk_null_space(system, rows[index], targets)
        assert [sorted(masks) for masks in found.lists(index)] == list(map(sorted, expected))


def test_extensions_that_overflow_their_room_come_in_shares(monkeypatch):
    whole = kernel_extensions(ORDERS[0])
    monkeypatch.setattr(solve, "_FIRST_ROOM", 16)
    monkeypatch.setattr(solve, "_MOST_ROOM", 64)
    assert kernel_extensions(ORDERS[0]) == whole
    assert sum(counts_of(ORDERS[:5])) == sum(COUNTS[:5])
    assert not any(batch.whole for batch in Growth().batches(ORDERS[:1]))


@pytest.mark.parametrize("most_arrangements", [512, 2])
@pytest.mark.parametrize(
    "orders", [sample(CellKey(24, 5), 1500), ORDERS[[1, 3, 8]]], ids=["24", "36"]
)
def test_no_child_with_an_extension_is_ruled_out(orders, most_arrangements, monkeypatch):
    monkeypatch.setattr(overlaps, "_MOST_ARRANGEMENTS", most_arrangements)
    passed, extends = [], []
    for batch in Growth().batches(orders):
        owners, rows = batch.owners(), batch.rows[:, : len(batch)]
        passed += partners.may_extend(batch, owners, rows, Scratch()).tolist()
        extends += map(bool, counts_of(batch.parents.children(owners, rows)))
    assert all(kept for kept, fertile in zip(passed, extends, strict=True) if fertile)
    assert any(extends) or orders.shape[1] == 36
    assert not all(passed) or most_arrangements == 2


def test_partners_are_sought_in_every_share(monkeypatch):
    orders = sample(CellKey(24, 5), 150)
    whole = Growth().descendants(orders, 2).arrays.orders
    monkeypatch.setattr(solve, "_FIRST_ROOM", 4)
    monkeypatch.setattr(solve, "_MOST_ROOM", 4)
    assert Growth().descendants(orders, 2).arrays.orders.tolist() == whole.tolist() != []


def test_the_barren_filter_can_be_stopped_between_slices_of_one_parent(monkeypatch):
    (batch,) = Growth().batches(ORDERS[[np.argmax(COUNTS)]])
    children = (batch.owners(), batch.rows[:, : len(batch)], Scratch())
    whole, polls = partners.may_extend(batch, *children), []
    monkeypatch.setattr(partners, "_PAIRS_AT_ONCE", 1)
    sliced = partners.may_extend(batch, *children, lambda: polls.append(1))
    assert sliced.tolist() == whole.tolist()
    assert len(polls) == -(-len(batch) // overlaps.BLOCK) > 10

    answers = iter([False, True])
    with pytest.raises(AbandonedError) as stop:
        Walk(Job(36, 8, keep=0), {}, answers.__next__).extend(Parents.of(ORDERS[:5]))
    assert "may_extend" in [entry.name for entry in stop.traceback]


def scores_by_definition(child):
    positions = np.argsort(child, axis=1)
    scores = [0] * child.shape[1]
    for quartet in combinations(range(child.shape[1]), 4):
        for pairs in combinations(combinations(quartet, 2), 3):
            if len({component for pair in pairs for component in pair}) == 4:
                signs = [np.sign(positions[:, b] - positions[:, a]) for a, b in pairs]
                for member in quartet:
                    scores[member] += int(np.prod(signs, axis=0).sum()) ** 2
    return scores


@pytest.mark.parametrize(("runs", "components"), [(24, 4), (24, 5), (24, 6), (36, 5)])
def test_the_leading_extensions_are_those_of_the_definition(runs, components):
    orders = ORDERS[:1] if runs == 36 else sample(CellKey(24, components), 10 ** (components - 4))
    batch = next(Growth().batches(orders))
    batch = replace(batch, ends=np.minimum(batch.ends, 120))
    rows, expected = batch.rows[:, : len(batch)], []
    for child, masks in zip(batch.parents.children(batch.owners(), rows), rows.T, strict=True):
        scores = scores_by_definition(child)
        extreme = min(scores) if components == 4 else max(scores)
        if scores[-1] == extreme:
            expected.append([sum(1 << c for c, s in enumerate(scores) if s == extreme), *masks])
    _, tied, found = leaders(batch, Scratch())
    assert np.vstack([tied, found]).T.tolist() == expected != []


@pytest.mark.parametrize("executable", [None, "no-such-python", sys.executable])
def test_kernels_load_whatever_becomes_of_the_second_process(executable, monkeypatch):
    monkeypatch.setattr(loading, "awaits_compiling", lambda _: True)
    monkeypatch.setattr(sys, "executable", executable)
    loading.load_kernels(jobs=2)
    assert partners._sift_all.signatures


@pytest.mark.parametrize("job", [Job(24, 7), Job(36, 5, keep=50), Job(48, 7, 3)], ids=str)
def test_the_alias_trace_of_the_kernel_equals_the_criterion(job):
    results = (walk_unit(job, unit, {}).arrays for unit in range(unit_count(job)))
    arrays = next(found for found in results if job.last in found)
    assert sorted(arrays) == list(range(5, job.last + 1))
    for stack in arrays.values():
        assert stack.alias.tolist() == alias_numerators(stack.orders).tolist()


GENERIC = """
import sys, numpy, oofa
from oofa.enumerate import deletion, loading, partners, quartets
loading.collect_garbage_seldom()
cells = [cell.count for cell in oofa.enumerate_arrays(24, keep=1, jobs=2)]
parents = numpy.load(sys.argv[1])
counts = [oofa.count_extensions(oofa.Design.from_orders(one + 1)) for one in parents]
later = partners._sift_all, quartets._find_leaders, deletion._hash_components
print(counts, cells, [len(kernel.stats.cache_misses) for kernel in later])
"""


def test_a_generic_processor_gives_the_same_counts(tmp_path):
    """On first use, the later kernels come from the second process."""
    np.save(tmp_path / "parents.npy", ORDERS)
    command = [sys.executable, "-c", GENERIC, tmp_path / "parents.npy"]
    generic = os.environ | {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""}
    done = subprocess.run(command, env=generic, capture_output=True, text=True)
    assert done.stdout == f"{COUNTS} [10, 8642, 22651, 2906, 0] [0, 0, 0]\n", done.stderr
