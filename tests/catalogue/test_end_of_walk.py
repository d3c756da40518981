"""Each check at the end of a walk fails when the search or its journal is broken.

The walk of 24 runs stands in for that of 36.
"""

import sys
from dataclasses import replace
from itertools import islice

import bundle_walk36
import numpy as np
import pytest
from twins import scrambled

from oofa import AuditError, enumerate_arrays, verify
from oofa.catalogue.cell import CellKey
from oofa.catalogue.ranking import arrays_of, cell_of_finds
from oofa.catalogue.store import CatalogueFile, write_catalogue
from oofa.census.cells import PARTIAL, check_empty
from oofa.census.journal import Journal
from oofa.census.pool import pack
from oofa.census.search_state import SearchState
from oofa.criteria.registry import CRITERIA, MAIN_CRITERIA
from oofa.enumerate import walk
from oofa.enumerate.job import Job, Tally
from oofa.enumerate.ownership import Ownership
from oofa.enumerate.units import unit_count
from oofa.enumerate.walk import walk_unit


@pytest.fixture
def finished(whole):
    return Journal(whole / "walk")


@pytest.fixture
def units(finished):
    return sorted(finished.every_unit(), key=lambda unit: unit.unit)


def journal_of(units, finished, folder):
    heading = finished.heading()
    (folder / "0.units").write_bytes(heading.line() + b"".join(map(heading.unit_line, units)))
    return folder


def faults_of(*arguments):
    return "\n".join(verify(journal_of(*arguments)).searches[0].faults)


def with_sevens(units):
    return [unit for unit in units if len(unit.arrays.get(7, ())) > 1]


@pytest.mark.parametrize(
    "job", [Job(24, 7), Job(24, 6, walk=1), Job(36, 5, keep=20), Job(48, 6, 3)], ids=str
)
def test_an_array_in_any_labelling_is_traced_to_the_unit_that_found_it(job):
    random, ownership, traced = np.random.default_rng(0), Ownership(job), 0
    results = (walk_unit(job, unit, {}) for unit in random.permutation(unit_count(job)).tolist())
    for result in islice((result for result in results if result.arrays), 4):
        for arrays in result.arrays.values():
            orders = np.array([scrambled(one, random) for one in arrays.orders[:15]])
            assert ownership.units_of(orders).tolist() == [result.unit] * len(orders)
            traced += len(orders)
    assert traced


@pytest.mark.parametrize("kept", [{"count_only": True}, {"keep": 1, "keep_all_from": 6}], ids=str)
def test_a_filter_that_rejects_everything_proves_no_cell_empty(kept, tmp_path, monkeypatch):
    monkeypatch.setattr(walk, "may_extend", lambda _, owners, *__: np.zeros(len(owners), bool))
    with pytest.raises(AuditError, match=r"no array of 24 runs, 7 comp.* of 6 components can be"):
        enumerate_arrays(24, components=7, output=tmp_path / "out.h5", **kept)
    assert not (tmp_path / "out.h5").exists()


def test_an_empty_cell_needs_every_array_of_the_cell_below():
    state = SearchState(Job(24, 7), 1)
    state.done[0], state.tallies[6] = True, Tally(classes=1)
    with pytest.raises(AuditError, match="counted 1 arrays of 6 components, but 0 were there"):
        check_empty(state, 7, jobs=1)


def test_verify_names_a_finished_journal_that_has_lost_its_sevens(finished, units, tmp_path):
    for unit in units:
        unit.tallies.pop(7, None)
        unit.arrays.pop(7, None)
    faults = faults_of(units, finished, tmp_path)
    assert "0 classes (0 labelled) of 7 components, but the bundled catalogue has 2,906" in faults
    assert "one of 6 components can be extended" in faults


def test_two_wrong_tallies_that_cancel_are_both_named(finished, units, tmp_path):
    first, second = with_sevens(units)[:2]
    first.tallies[7] += Tally(by_parents=720)
    second.tallies[7] += Tally(by_parents=-720)
    assert faults_of(units, finished, tmp_path) == (
        f"units {first.unit}, {second.unit}, 7 components:"
        " the count by parents is not what the arrays found imply"
    )


def test_before_the_end_a_count_by_parents_is_an_upper_bound(finished, units, tmp_path):
    some = with_sevens(units)[:3]
    assert faults_of(some, finished, tmp_path) == ""
    some[0].tallies[7] = replace(some[0].tallies[7], by_parents=0)
    assert faults_of(some, finished, tmp_path).startswith(f"unit {some[0].unit}, 7 components")


@pytest.mark.parametrize(
    "text", [b"160 0.0", b"-1 0.0", b"7 0.0 9:1,0,0,0,0", b"7 0.0 7:1,0,0,0,0:AAAA"]
)
def test_a_sealed_line_that_is_no_unit_of_the_search_is_named(finished, tmp_path, text):
    heading = finished.heading()
    (tmp_path / "0.units").write_bytes(heading.line() + heading.with_checksum(text))
    number = int(text.split()[0])
    assert verify(tmp_path).searches[0].faults == (f"the line of unit {number} is damaged",)


def repeat_an_array(packed):
    packed[0] = packed[1]


def move_a_run(packed):
    packed["ranks"][0, -1] -= 1


def exchange_two_runs(packed):
    packed["ranks"][0, [3, 20]] = packed["ranks"][0, [20, 3]]


def leave_the_orders(packed):
    packed["ranks"][0, -1] = 5040


def alter_the_group(packed):
    packed["automorphisms"][0] *= 2


def alter_the_alias_trace(packed):
    packed["alias"][0] -= 1


@pytest.mark.parametrize(
    ("spoil", "fault"),
    [
        (repeat_an_array, "an array is recorded more than once"),
        (move_a_run, "an array lacks strength 2"),
        (exchange_two_runs, "an array is not in canonical form"),
        (leave_the_orders, "a run is not an order"),
        (alter_the_group, "the order of an automorphism group is wrong"),
        (alter_the_group, "the arrays do not match the tallies"),
        (alter_the_alias_trace, "an alias trace is wrong"),
    ],
)
def test_a_wrong_array_is_found_in_its_unit(oofa, finished, units, tmp_path, spoil, fault):
    sound, spoilt = with_sevens(units)[:2]
    spoil(spoilt.arrays[7])
    outcome = oofa("verify", journal_of([sound, spoilt], finished, tmp_path))
    assert (outcome.status, f"unit {spoilt.unit}, 7 components: {fault}" in outcome.out) == (
        1,
        True,
    )


def bundle(journal, output, monkeypatch):
    options = ["--journal", journal, "--output", output, "--recount", 0, "--check", 0]
    monkeypatch.setattr(sys, "argv", ["bundle_walk36.py", *map(str, options)])
    bundle_walk36.main()


@pytest.fixture
def short_lists(tmp_path):
    """A catalogue in which, as with 36 runs, a few arrays have notes of their origins."""
    cells = []
    for key in (CellKey(24, 6), CellKey(24, 7)):
        orders = CatalogueFile().read(key, first=200).orders[-2:]
        cells.append(cell_of_finds(key, orders, ["a union", "an orbit"], f"{PARTIAL}; a hunt"))
    write_catalogue(tmp_path / "bundle.h5", cells)
    return tmp_path / "bundle.h5"


def test_a_wrong_count_of_fives_is_not_bundled(finished, units, short_lists, tmp_path, monkeypatch):
    units[0].tallies[5] += Tally(classes=-1, labelled=-240, by_parents=-240)
    monkeypatch.setattr("oofa.census.certificate.array_faults", lambda *_: [])  # To save time.
    before = short_lists.read_bytes()
    with pytest.raises(SystemExit, match=r"8,641 classes .* the bundled catalogue has 8,642"):
        bundle(journal_of(units, finished, tmp_path), short_lists, monkeypatch)
    assert short_lists.read_bytes() == before


def test_a_finished_walk_is_bundled_as_exact_with_every_origin(finished, short_lists, monkeypatch):
    file = CatalogueFile(short_lists)

    def origins():
        cells = [file.read(summary.key) for summary in file.summaries()]
        return {
            pair for cell in cells for pair in zip(cell.ids, cell.origins, strict=False) if pair[1]
        }

    before = origins()
    monkeypatch.setattr(bundle_walk36, "PIECE", 1000)
    bundle(finished.path, short_lists, monkeypatch)
    cells = file.summaries()
    assert [cell.count for cell in cells] == [8642, 22651, 2906, 0]
    assert [cell.known_best for cell in cells] == [5, 5, 5, 0]
    assert all(cell.complete and PARTIAL not in cell.method for cell in cells)
    assert (origins(), len(before)) == (before, 4)
    assert list(file.tallies()) == ["n24-m8-t2-keep-5-all-from-7"]
    ours, whole = (source.read(CellKey(24, 7)) for source in (file, CatalogueFile()))
    assert ours.stored < 200
    for name in MAIN_CRITERIA:
        best = np.min if CRITERIA[name].better == "low" else np.max
        assert best(ours.criteria[name]) == pytest.approx(best(whole.criteria[name]))
    assert verify(short_lists).passed


def test_an_unfinished_walk_counts_a_bundled_array_once(finished, units, short_lists):
    file, key = CatalogueFile(short_lists), CellKey(24, 7)
    known = pack(arrays_of(file.read(key)))["ranks"].tolist()
    finders = [
        next(unit for unit in with_sevens(units) if ranks in unit.arrays[7]["ranks"].tolist())
        for ranks in known
    ]
    assert finders[0].unit != finders[1].unit
    bundle_walk36.bundle(finished.state(finders[:1]), short_lists, {})
    assert [cell.complete for cell in file.summaries()] == [False] * 3
    assert file.read(key).count == finders[0].tallies[7].classes + 1
    assert verify(short_lists).passed


def test_a_finished_walk_that_lacks_a_bundled_array_is_refused(finished, units, short_lists):
    lost = pack(arrays_of(CatalogueFile(short_lists).read(CellKey(24, 7))))["ranks"][0]
    for unit in with_sevens(units):
        unit.arrays[7] = unit.arrays[7][(unit.arrays[7]["ranks"] != lost).any(axis=1)]
    with pytest.raises(SystemExit, match="lacks a known array of 24 runs, 7 components"):
        bundle_walk36.bundle(finished.state(units), short_lists, {})
