"""`verify` accepts sound catalogues and names the fault in deliberately damaged ones."""

import shutil
import sys

import h5py
import numpy as np
import pytest

from oofa import enumerate_arrays, verify
from oofa.canonical.nauty import check_nauty
from oofa.catalogue.cell import CellKey
from oofa.catalogue.store import BUNDLED, CatalogueFile

NAUTY = [] if sys.platform == "win32" else ["--nauty"]
NEEDS_NAUTY = pytest.mark.skipif(not NAUTY, reason="pynauty does not install on Windows")


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    path = tmp_path_factory.mktemp("audit") / "sound.h5"
    enumerate_arrays(12, output=path)
    enumerate_arrays(36, components=4, output=path)
    return path


def columns(cell):
    return [(cell, "id"), (cell, "orders"), *((cell["criteria"], n) for n in cell["criteria"])]


def keep_rows(cell, rows):
    for group, name in columns(cell):
        values = group[name][()][rows]
        del group[name]
        group[name] = values


def swap_steps(cell):
    cell["orders"][3, 20] = cell["orders"][3, 20][[1, 0, 2, 3]]


def break_run(cell):
    cell["orders"][3, 5, 0] = 9


def relabel(cell):
    cell["orders"][3] = 5 - cell["orders"][3]


def duplicate(cell):
    keep_rows(cell, [0, *range(29)])


def rename(cell):
    cell["id"][2] = b"36x4-0000000000000000"


def flatter(cell):
    cell["criteria/d_quadratic"][4] += 1e-5


def wrong_group(cell):
    cell["criteria/automorphisms"][0] += 1


def swap_tied_ranks(cell):
    tie = int(np.argmax(np.abs(np.diff(cell["criteria/alias"])) < 1e-9))
    keep_rows(cell, [*range(tie), tie + 1, tie, *range(tie + 2, 30)])


def drop_one(cell):
    keep_rows(cell, list(range(29)))
    cell.attrs["count"] = 29


def inflate(cell):
    cell.attrs["count"] = 31


def second_count(cell):
    cell.attrs["labelled_by_parents"] = "863"


@pytest.mark.parametrize(
    ("damage", "fault"),
    [
        (swap_steps, "moments are not those of strength 2"),
        (break_run, "not an order"),
        (relabel, "not in canonical form"),
        (duplicate, "isomorphic to an earlier array"),
        pytest.param(duplicate, "nauty finds", marks=NEEDS_NAUTY),
        (rename, "identifier is not that of the array"),
        (flatter, "stored d_quadratic is wrong"),
        (wrong_group, "stored automorphisms is wrong"),
        (swap_tied_ranks, "should rank above"),
        (drop_one, "claims 29 classes and 864 labelled"),
        (inflate, "claims 31 classes"),
        (second_count, "863 by parents"),
    ],
)
def test_damage_is_found(oofa, sound, tmp_path, damage, fault):
    path = shutil.copy(sound, tmp_path)
    with h5py.File(path, "r+") as file:
        damage(file["cells/n36-m4-t2"])
    outcome = oofa("verify", path, *NAUTY)
    assert (outcome.status, fault in outcome.out) == (1, True), outcome.out


def test_an_array_removed_with_all_its_counts_is_missed_by_the_cell_above(oofa, sound, tmp_path):
    path = shutil.copy(sound, tmp_path)
    with h5py.File(path, "r+") as file:
        cell = file["cells/n12-m4-t2"]
        keep_rows(cell, [1])
        labelled = str(48 // cell["criteria/automorphisms"][0])
        cell.attrs.update(count=1, labelled=labelled, labelled_by_parents=labelled)
    assert "a projection is missing" in oofa("verify", path).out


def test_a_sound_file_passes(oofa, sound):
    outcome = oofa("verify", sound, *NAUTY, "--format", "json")
    assert (outcome.status, outcome.json["passed"], len(outcome.json["cells"])) == (0, True, 4)


def test_a_recount_is_seeded_and_passes(oofa, tmp_path):
    path = tmp_path / "counts.h5"
    enumerate_arrays(24, components=6, distinct=True, keep=2, output=path)

    def recounted(seed):
        audit = oofa("verify", path, "--recount", 3, "--seed", seed, "--format", "json").json
        assert (audit["passed"], audit["untallied"]) == (True, [])
        return audit["searches"][0]["recounted"]

    assert recounted(1) == recounted(1) != recounted(2)


def shift_between_units(file):
    """No sum changes, so only a recount can tell."""
    tallies = file["tallies/n12-m6-t2-keep-all/tallies-5"]
    busy = int(tallies[:, 0].argmax())
    tallies[busy, 0] -= 1
    tallies[(busy + 1) % len(tallies), 0] += 1


def inflate_a_unit(file):
    file["tallies/n12-m6-t2-keep-all/tallies-5"][0, 2] += 1


def inflate_a_cell(file):
    file["cells/n12-m5-t2"].attrs.update(count=3, labelled="480", labelled_by_parents="480")


@pytest.mark.parametrize(
    ("damage", "recount", "fault"),
    [
        (shift_between_units, 10**6, "5 components: classes is recorded as"),
        (inflate_a_unit, 0, "do not add up to its totals for 5 components"),
        (inflate_a_cell, 0, "its units count 2 classes (240 labelled) of 5 components"),
    ],
)
def test_wrong_tallies_are_found(oofa, sound, tmp_path, damage, recount, fault):
    path = shutil.copy(sound, tmp_path)
    with h5py.File(path, "r+") as file:
        damage(file)
    outcome = oofa("verify", path, "--recount", recount)
    assert (outcome.status, fault in outcome.out) == (1, True), outcome.out


@NEEDS_NAUTY
def test_a_pynauty_for_another_processor_is_explained(oofa, sound, tmp_path, monkeypatch):
    (tmp_path / "pynauty.py").write_text("import signal\nsignal.raise_signal(signal.SIGILL)\n")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.chdir(tmp_path)
    check_nauty.cache_clear()
    outcome = oofa("verify", sound, "--nauty")
    assert outcome.status == 2
    assert "another processor" in outcome.said
    assert "--no-cache-dir" in outcome.said


def test_the_bundled_catalogue_is_sound_and_small():
    assert [cell for cell in verify().cells if cell.faults] == []
    assert BUNDLED.stat().st_size <= 38_000_000  # This keeps the wheel under 40 MB.


def test_a_fresh_enumeration_equals_the_bundled_catalogue(fresh24):
    fresh, bundled = CatalogueFile(fresh24), CatalogueFile()
    assert set(fresh.summaries()) <= set(bundled.summaries())
    for summary in fresh.summaries():
        ours, theirs = fresh.read(summary.key), bundled.read(summary.key)
        assert np.array_equal(ours.ids, theirs.ids)
        assert np.array_equal(ours.orders, theirs.orders)
        for name, column in ours.criteria.items():
            assert np.allclose(column, theirs.criteria[name], rtol=0, atol=1e-9)


def test_the_bundled_catalogue_passes_the_published_bounds():
    cells = {summary.key: summary for summary in CatalogueFile().summaries()}
    five, six, seven = (cells[CellKey(36, components)] for components in (5, 6, 7))
    assert (five.complete, five.count > 83_891_097, five.leading_best) == (True, True, 1000)
    assert (six.complete, six.count > 309_655_722, six.stored >= 1000) == (False, True, True)
    assert (seven.complete, seven.stored >= 1000) == (False, True)
    assert all(cells[CellKey(runs, 4)].whole for runs in range(12, 121, 12))
