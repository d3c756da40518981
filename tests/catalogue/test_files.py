"""Writing and reading catalogue files, bad requests, and the table of counts."""

import csv
import errno
import io
import os
import shutil
import stat
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import h5py
import pytest

from oofa import InputError, enumerate_arrays, find_orbit_array, identifier, merge, verify
from oofa.catalogue import store
from oofa.catalogue.existence import Status, existence
from oofa.catalogue.store import CatalogueFile
from oofa.runtime.files import write_atomically


@pytest.fixture
def twelve(tmp_path):
    enumerate_arrays(12, output=tmp_path / "twelve.h5")
    return tmp_path / "twelve.h5"


def test_the_layout_reads_with_plain_h5py(twelve):
    with h5py.File(twelve) as file:
        assert dict(file.attrs) == {"format": "oofa-catalogue", "format_version": 1}
        cell = file["cells/n12-m5-t2"]
        assert sorted(cell) == ["criteria", "id", "orders"]
        assert (cell.attrs["count"], cell.attrs["complete"], cell.attrs["labelled"]) == (
            2,
            1,
            "240",
        )
        assert cell["orders"][0, 0].tolist() == [1, 2, 3, 4, 5]
        assert cell["orders"].compression == "gzip"


def test_the_bundle_is_read_again_once_it_is_rewritten(twelve, monkeypatch):
    monkeypatch.setattr("oofa.catalogue.store.BUNDLED", twelve)
    CatalogueFile().summaries().clear()
    assert len(CatalogueFile().summaries()) == 3
    enumerate_arrays(24, components=4, output=twelve)
    assert len(CatalogueFile().summaries()) == 4


def test_a_lesser_result_never_replaces_a_fuller_one(twelve, contents):
    before = contents(twelve)
    enumerate_arrays(12, count_only=True, output=twelve, force=True)
    enumerate_arrays(12, components=5, sample=30, output=twelve)
    assert contents(twelve) == before


def test_sampled_arrays_survive_an_exact_count_but_are_not_called_the_best(tmp_path):
    path = tmp_path / "out.h5"
    seen = enumerate_arrays(24, components=5, sample=5, output=path)[-1].stored
    cell = enumerate_arrays(24, components=5, count_only=True, output=path)[-1]
    assert (cell.count, cell.complete, cell.stored, cell.stored_are_best) == (
        8642,
        True,
        seen,
        False,
    )
    assert verify(path).passed


def test_a_full_disk_leaves_the_file_whole_and_loses_no_work(oofa, twelve, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    before = twelve.read_bytes()
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", full)
        outcome = oofa("enumerate", "-n", 24, "-m", 5, "--keep", 3, "-o", twelve)
    assert (outcome.status, "No space left" in outcome.said) == (2, True)
    assert twelve.read_bytes() == before
    assert sorted(p.name for p in twelve.parent.iterdir()) == ["twelve.h5", "twelve.h5.checkpoint"]
    assert enumerate_arrays(24, components=5, keep=3, output=twelve, time_limit=0)[-1].count == 8642


@pytest.mark.parametrize("force", [False, True])
def test_a_catalogue_that_h5py_is_reading_is_added_to(twelve, force):
    with h5py.File(twelve) as file:
        if sys.platform == "win32":
            with pytest.raises(InputError, match="it is open"):
                enumerate_arrays(24, components=4, output=twelve, force=force)
        else:
            enumerate_arrays(24, components=4, output=twelve, force=force)
        assert file["cells/n12-m5-t2"].attrs["count"] == 2
    if sys.platform == "win32":
        enumerate_arrays(24, components=4, output=twelve, force=force)
    assert [cell.count for cell in CatalogueFile(twelve).summaries()] == [2, 2, 0, 10]


@pytest.mark.parametrize("locking", [True, False])
def test_a_catalogue_that_h5py_is_writing_is_left_alone(twelve, locking):
    other = shutil.copy(twelve, twelve.with_name("other.h5"))
    with h5py.File(twelve, "r+", locking=locking):
        with pytest.raises(InputError, match="open for writing"):
            enumerate_arrays(24, components=4, output=twelve, force=True)
        with pytest.raises(InputError, match="open for writing"):
            merge([other], output=twelve, force=True)
    assert [cell.count for cell in CatalogueFile(twelve).summaries()] == [2, 2, 0]


@pytest.mark.parametrize("code", [errno.EIO, errno.EMFILE, errno.ESTALE, errno.EACCES])
def test_a_file_that_cannot_be_opened_is_neither_blamed_nor_replaced(twelve, monkeypatch, code):
    def fail(*_):
        raise OSError(code, os.strerror(code))

    before = twelve.read_bytes()
    with monkeypatch.context() as patch, pytest.raises(InputError) as refusal:
        patch.setattr(Path, "open", fail)
        enumerate_arrays(12, output=twelve, force=True)
    assert str(refusal.value) == f"Cannot read {twelve}: {os.strerror(code).lower()}."
    assert twelve.read_bytes() == before


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot flush a folder")
def test_the_new_name_is_on_the_disk_before_the_checkpoint_goes(tmp_path, monkeypatch):
    listings = []

    def watch(descriptor):
        if stat.S_ISDIR(os.fstat(descriptor).st_mode):
            listings.append({path.name for path in tmp_path.iterdir()})

    monkeypatch.setattr(os, "fsync", watch)
    enumerate_arrays(12, output=tmp_path / "out.h5")
    assert any(names >= {"out.h5", "out.h5.checkpoint"} for names in listings)


def test_arrays_in_memory_are_those_of_the_file(twelve):
    cells = enumerate_arrays(12)
    ids = CatalogueFile(twelve).read(cells[1].key).ids.tolist()
    assert [identifier(design) for design in cells[1].designs()] == ids
    assert cells.to_frame("arrays").query("components == 5")["id"].tolist() == ids
    assert cells.to_frame()["count"].tolist() == [2, 2, 0]
    assert "exact" in cells._repr_html_()


def truncate(path):
    path.write_bytes(path.read_bytes()[:3000])


def foreign(path):
    h5py.File(path, "w").close()


def newer(path, version=99):
    with h5py.File(path, "r+") as file:
        file.attrs["format_version"] = version


def newer_hdf5(path):
    content = path.read_bytes()
    path.write_bytes(content[:8] + b"\x09" + content[9:])


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (truncate, "is truncated"),
        (foreign, "not an oofa catalogue"),
        (newer, "newer than this release"),
        (lambda path: newer(path, "3.1"), "newer than this release"),
        (newer_hdf5, "newer than this release"),
        (lambda path: path.write_text("run,y"), "not an HDF5 file"),
    ],
)
def test_an_unreadable_file_gets_one_error_and_is_kept(oofa, twelve, spoil, cause):
    spoil(twelve)
    before = twelve.read_bytes()
    for command in (
        ("table", "--catalogue", twelve),
        ("query", "-n", 12, "-m", 4, "--catalogue", twelve),
        ("verify", twelve),
        ("merge", twelve, "-o", twelve.with_name("merged.h5")),
        ("enumerate", "-n", 12, "-o", twelve),
    ):
        outcome = oofa(*command)
        assert (outcome.status, cause in outcome.said, "twelve.h5" in outcome.said) == (
            2,
            True,
            True,
        )
    assert twelve.read_bytes() == before
    replaced = oofa("enumerate", "-n", 12, "-o", twelve, "--force").status == 0
    assert replaced == ("newer" not in cause)


def writers(oofa, source, output, *options):
    """Each command that writes a catalogue."""
    for command in (("enumerate", "-n", 12), ("orbits", "-n", 12, "-m", 4), ("merge", source)):
        yield oofa(*command, "-o", output, *options)


@pytest.mark.parametrize("options", [(), ("--force",)])
def test_a_newer_catalogue_is_never_replaced_nor_met_with_advice_to(oofa, twelve, options):
    later = shutil.copy(twelve, twelve.with_name("later.h5"))
    newer(later)
    before = later.read_bytes()
    for outcome in writers(oofa, twelve, later, *options):
        assert (outcome.status, "Upgrade" in outcome.said, "force" in outcome.said) == (
            2,
            True,
            False,
        )
    with pytest.raises(InputError, match="Upgrade"):
        store.write_catalogue(later, [])
    assert later.read_bytes() == before


@pytest.mark.parametrize("heading", [b"oofa-units 2 with a new checksum", b"oofa-units 12"])
@pytest.mark.parametrize("name", ["out.h5.checkpoint", "walk/0.units"])
def test_newer_records_of_units_are_kept(oofa, tmp_path, monkeypatch, name, heading):
    monkeypatch.chdir(tmp_path)
    Path("walk").mkdir()
    Path(name).write_bytes(content := heading + b"\nunits in a new form\n")
    outcome = oofa("enumerate", "-n", 12, "--journal", "walk", "-o", "out.h5", "--force")
    assert (outcome.status, "Upgrade" in outcome.said, "force" in outcome.said) == (2, True, False)
    for options in ((), ("--force",)):
        outcome = oofa("enumerate", "-n", 12, "-o", name, *options)
        assert (outcome.status, "force" in outcome.said) == (2, False)
    assert Path(name).read_bytes() == content


def test_every_writer_takes_the_same_lock(oofa, twelve, monkeypatch):
    monkeypatch.setattr(store, "_SECONDS_OF_PATIENCE", 0)
    output = twelve.with_name("out.h5")
    with store.writing(output), ThreadPoolExecutor(1) as another:
        for outcome in another.submit(list, writers(oofa, twelve, output)).result():
            assert (outcome.status, "Another command is writing" in outcome.said) == (2, True)
    assert not output.exists()


def test_four_finds_at_once_are_all_kept(tmp_path, monkeypatch):
    """Each has read the file, unless the lock stops it, before any of them writes."""
    path, together = tmp_path / "finds.h5", threading.Barrier(4)

    def write_together(*arguments, **keywords):
        with suppress(threading.BrokenBarrierError):
            together.wait(0.5)
        write_atomically(*arguments, **keywords)

    def find(runs):
        return find_orbit_array(4, runs, output=path, jobs=1).id

    find_orbit_array(4, 12)
    monkeypatch.setattr(store, "write_atomically", write_together)
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(find, [12, 24, 36, 48]))
    file = CatalogueFile(path)
    assert [file.read(cell.key).ids[0] for cell in file.summaries()] == found
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("-n 30", "not a multiple of 12, as the runs must be at strength 2. The nearest"),
        ("-n 30", "24 and 36"),
        ("-n 36 -t 3", "24 and 48"),
        ("-n 12 -m 6", "fewer than the 16 parameters"),
        ("-n 24 -m 8", "at most 7 components"),
        ("-n 36", "--keep 1000"),
        ("-n 60", "--components 4"),
        ("-n 132 -m 4", "up to 120 runs"),
        ("-n 24 -t 4", "2 or 3"),
        ("-n 24 -m 3", "starts at 4"),
        ("-n 24 --shard 0/4", "I from 1 to N"),
        ("-n 24 --count-only --keep 3", "cannot go with --keep"),
        ("-n 24 --sample 10", "needs --components"),
        ("-n 24 -m 5 --sample 10 --shard 1/2", "--sample cannot go with --shard"),
        ("-n 24 --keep-all-from 7", "needs --keep or --count-only"),
        ("-n 24 -m 6 --keep 3 --keep-all-from 7", "at most the last number of components, 6"),
        ("-n 36 --keep 3 --keep-all-from 6", "too many arrays"),
        ("-n 24 --walk 9", "--walk is a whole number, at least 1 and"),
    ],
)
def test_a_request_that_cannot_work_says_why(oofa, tmp_path, arguments, words):
    outcome = oofa("enumerate", *arguments.split(), "-o", tmp_path / "out.h5")
    assert (outcome.status, words in outcome.said) == (2, True), outcome.err
    assert not list(tmp_path.iterdir())


def test_the_table_in_every_format(oofa, fresh24):
    def table(form):
        return oofa("table", "--catalogue", fresh24, "-m", 6, "--format", form)

    (record,) = table("json").json
    expected = {"runs": 24, "components": 6, "strength": 2, "count": 22651, "complete": True}
    assert record.items() >= (expected | {"labelled": 32305920, "stored": 22651}).items()
    (row,) = csv.DictReader(io.StringIO(table("csv").out))
    assert (row["count"], row["complete"]) == ("22651", "true")
    for form, mark in (("text", "exact"), ("markdown", "| 22,651"), ("latex", r"\begin{tabular}")):
        assert mark in table(form).out


def test_smallest_arrays(oofa):
    rows = oofa("table", "--smallest", "-t", 2, "--format", "json").json
    known = {row["components"]: (row["lower_bound"], row["runs"]) for row in rows}
    assert [known[m] for m in (5, 7, 8, 9)] == [(12, 12), (24, 24), (36, 48), (48, 48)]
    assert all(known[m][1] <= most for m, most in ((10, 216), (11, 288), (12, 288)))


def test_existence_has_four_answers(twelve):
    cells = CatalogueFile(twelve).summaries()
    assert existence(12, 5, 2, cells).status == Status.EXISTS
    assert existence(12, 6, 2, cells).status == Status.IMPOSSIBLE
    assert existence(36, 8, 2, cells).status == Status.UNKNOWN
    with pytest.raises(TypeError):
        bool(existence(36, 8, 2, cells))
