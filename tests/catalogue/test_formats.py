"""The files of every release open, and their searches finish under the walk that began them."""

import shutil
from pathlib import Path

import pytest

from oofa import InputError, enumerate_arrays, merge, verify
from oofa.catalogue.cell import CellKey
from oofa.catalogue.store import CatalogueFile

FORMATS = Path(__file__).parents[1] / "formats"


@pytest.fixture
def old(tmp_path):
    """12 runs, and shard 1/3 of a search of 24 runs under walk 1."""
    return shutil.copy(FORMATS / "catalogue-1.h5", tmp_path / "old.h5")


def assert_finished(path, fresh24):
    file, full = CatalogueFile(path), CatalogueFile(fresh24)
    for whole in (full.read(summary.key, first=3) for summary in full.summaries()):
        cell = file.read(whole.key)
        assert (cell.complete, cell.count) == (True, whole.count)
        assert cell.ids.tolist() == whole.ids[:3].tolist()
    assert verify(path, recount=2).passed


def test_a_stopped_search_goes_on_from_its_catalogue_and_database(old, fresh24):
    """The checkpoint holds shard 2/3."""
    shutil.copy(FORMATS / "checkpoint-1.sqlite", f"{old}.checkpoint")
    assert verify(old).passed
    assert [cell.count for cell in CatalogueFile(old).summaries()][:4] == [2, 2, 0, 10]
    enumerate_arrays(24, keep=3, shard="3/3", output=old)
    assert_finished(old, fresh24)
    (search,) = verify(old).searches
    assert (search.walk, search.done, search.tallied) == (1, 160, 106)


def test_new_shards_beside_an_old_one_take_its_walk(old, fresh24):
    parts = [old.with_name("2.h5"), old.with_name("3.h5")]
    for part in parts:
        enumerate_arrays(24, keep=3, shard=f"{part.stem}/3", output=part)
    merge([old, *parts], output=old.with_name("all.h5"))
    assert_finished(old.with_name("all.h5"), fresh24)


def test_walks_are_never_mixed(old, tmp_path):
    (tmp_path / "elsewhere").mkdir()
    new, again, out = (tmp_path / "elsewhere" / f"{name}.h5" for name in ("new", "again", "out"))
    enumerate_arrays(24, keep=3, shard="2/3", output=new)
    with pytest.raises(InputError, match=r"divide the search differently.*walk=1"):
        merge([old, new], output=out)
    shutil.copy(FORMATS / "checkpoint-1.sqlite", f"{new}.checkpoint")
    with pytest.raises(InputError, match="cannot be mixed"):
        enumerate_arrays(24, keep=3, output=new)
    enumerate_arrays(24, keep=3, shard="2/3", walk=1, output=again)
    merge([old, again], output=out)
    assert verify(out).searches[0].done == 107


def test_a_recount_says_that_an_old_file_has_no_tallies(oofa, old):
    outcome = oofa("verify", old, "--recount", 5)
    assert "no tallies of units for n12-m5-t2" in outcome.out
    assert outcome.out.endswith("Passed, but no unit was recounted: the file holds no tallies.\n")


def test_the_files_of_walk_2_recount_and_their_search_finishes(tmp_path, fresh24):
    path = shutil.copy(FORMATS / "catalogue-1-tallies.h5", tmp_path / "out.h5")
    journal = shutil.copytree(FORMATS / "journal-1", tmp_path / "journal")
    shutil.copy(FORMATS / "checkpoint-1.units", f"{path}.checkpoint")
    for saved, recounted in ((path, [32, 4]), (journal, [10])):
        audit = verify(saved, recount=32)
        assert (audit.passed, [len(one.recounted) for one in audit.searches]) == (True, recounted)
    enumerate_arrays(24, keep=3, keep_all_from=7, journal=journal, output=path)
    assert verify(journal).searches[0].done == 160 - 10 - 4
    sevens = CellKey(24, 7)
    found, known = (CatalogueFile(file).read(sevens) for file in (path, fresh24))
    assert (found.complete, found.ids.tolist()) == (True, known.ids.tolist())
