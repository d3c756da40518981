"""Stopping and sharding must give exactly the result of an unbroken run."""

import json
import sqlite3
import subprocess
import sys
from contextlib import closing

import h5py
import pytest

from oofa import InputError, enumerate_arrays, merge, verify
from oofa.catalogue.cell import CellKey
from oofa.catalogue.store import CatalogueFile
from oofa.census.journal import checkpoint_path, open_checkpoint
from oofa.enumerate.job import Job
from oofa.enumerate.units import unit_count

STOP_AT_40 = """
import json, os, signal, sys
from oofa import enumerate_arrays
def progress(done, total, detail, sent=[]):
    if done >= 40 and not sent:
        for echo in range(2):
            if sys.argv[2] == "SIGKILL":  # On Windows, any number here ends the process at once.
                os.kill(os.getpid(), 9)
            sent.append(signal.raise_signal(getattr(signal, sys.argv[2])))
enumerate_arrays(24, output=sys.argv[1], progress=progress, **json.loads(sys.argv[3]))
"""


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("SIGINT", {"components": 5}),
        ("SIGTERM", {"components": 5, "keep": 30}),
        ("SIGKILL", {"components": 6, "keep": 30}),
    ],
    ids=["SIGINT", "SIGTERM", "SIGKILL"],
)
def test_a_stopped_search_goes_on(contents, unbroken, tmp_path, name, settings):
    path = tmp_path / "out.h5"
    enumerate_arrays(12, output=path)
    before = contents(path)
    command = [sys.executable, "-c", STOP_AT_40, path, name, json.dumps(settings)]
    assert subprocess.run(command, capture_output=True).returncode
    if name == "SIGKILL":
        assert contents(path) == before
    else:
        five = CatalogueFile(path).summaries()[4]
        assert (five.complete, 0 < five.count < 8642) == (False, True)
    done = []
    enumerate_arrays(
        24, output=path, progress=lambda now, total, _: total and done.append(now), **settings
    )
    assert done[0] >= 40
    assert contents(path) == (before[0] + unbroken(**settings)[0], [])
    assert [file.name for file in tmp_path.iterdir()] == ["out.h5"]


def test_a_time_limit_gives_a_lower_bound_and_resumes(oofa, contents, unbroken, tmp_path):
    command = ("enumerate", "-n", 24, "-m", 6, "--keep", 30, "-o")
    stopped = oofa(*command, tmp_path / "a.h5", "--time-limit", 0)
    assert "at least" in stopped.out
    assert "lower bounds" in stopped.said
    for seconds in (0.05, 0.2, 0.8):
        oofa(*command, tmp_path / "a.h5", "--time-limit", seconds)
    assert "at least" not in oofa(*command, tmp_path / "a.h5").out
    assert contents(tmp_path / "a.h5") == unbroken(components=6, keep=30)


def shards(folder, total, indices, **settings):
    paths = [folder / f"{index}-of-{total}.h5" for index in indices]
    for index, path in zip(indices, paths, strict=True):
        enumerate_arrays(24, shard=f"{index}/{total}", output=path, **settings)
    return paths


def test_shards_add_up_even_in_stages(oofa, contents, unbroken, tmp_path):
    first, second, third = shards(tmp_path, 3, [1, 2, 3], keep=20)
    gap = oofa("merge", first, third, "-o", tmp_path / "gap.h5", "--format", "json")
    assert [cell["complete"] for cell in gap.json] == [True, False, False, False, False]
    units = unit_count(Job(24))
    assert f"{len(range(1, units, 3)):,} of the {units:,} work units" in gap.said
    merge([tmp_path / "gap.h5", second], output=tmp_path / "all.h5")
    assert contents(tmp_path / "all.h5") == unbroken(keep=20)


@pytest.mark.parametrize("settings", [{"keep": 30}, {"count_only": True}, {"strength": 3}], ids=str)
def test_shards_add_up_whatever_they_keep(contents, unbroken, tmp_path, settings):
    merge(shards(tmp_path, 2, [1, 2], components=5, **settings), output=tmp_path / "merged.h5")
    assert contents(tmp_path / "merged.h5") == unbroken(components=5, **settings)


def test_merge_refuses_overlap_mismatch_and_an_existing_output(oofa, tmp_path):
    (half,) = shards(tmp_path, 2, [1], components=5, keep=2)
    (third,) = shards(tmp_path, 3, [1], components=5, keep=2)
    (kept,) = shards(tmp_path, 2, [2], components=5, keep=3)
    out = tmp_path / "out.h5"
    for other, cause in ((half, "overlap"), (third, "overlap"), (kept, "different settings")):
        refused = oofa("merge", half, other, "-o", out)
        assert (refused.status, cause in refused.said, other.name in refused.said) == (
            2,
            True,
            True,
        )
    assert not out.exists()
    assert "--force" in oofa("merge", half, "-o", third).err


def test_neither_a_search_nor_a_merge_writes_the_file_of_a_running_search(tmp_path):
    path, other = tmp_path / "out.h5", tmp_path / "other.h5"
    enumerate_arrays(12, output=other)
    with open_checkpoint(path):
        with pytest.raises(InputError, match="Another command"):
            enumerate_arrays(12, output=path)
        with pytest.raises(InputError, match="Another command"):
            merge([other], output=path, force=True)


def test_a_foreign_or_newer_checkpoint_is_named_and_kept(tmp_path):
    path = tmp_path / "out.h5"
    checkpoint_path(path).write_text("my notes" * 100)
    with pytest.raises(InputError, match=r"Cannot read the checkpoint .*out\.h5\.checkpoint"):
        enumerate_arrays(12, output=path)
    assert checkpoint_path(path).read_text() == "my notes" * 100
    checkpoint_path(path).unlink()
    with closing(sqlite3.connect(checkpoint_path(path))) as database:
        database.execute("PRAGMA user_version = 99")
    with pytest.raises(InputError, match="newer checkpoint format"):
        enumerate_arrays(12, output=path)


def test_a_checkpoint_keeps_other_searches_and_outlives_a_torn_line(tmp_path):
    path = tmp_path / "out.h5"

    def crash(**settings):
        def at_ranking(_done, _total, detail):
            if detail == "ranking":
                raise RuntimeError

        with pytest.raises(RuntimeError):
            enumerate_arrays(24, components=5, output=path, progress=at_ranking, **settings)

    crash(keep=2)
    checkpoint_path(path).write_bytes(checkpoint_path(path).read_bytes()[:-3])
    crash(keep=3)
    assert enumerate_arrays(24, components=5, keep=3, output=path, time_limit=0)[-1].complete
    enumerate_arrays(24, components=5, keep=2, output=path, time_limit=0, force=True)
    (search,) = (search for search in verify(path).searches if search.name.endswith("keep-2"))
    assert search.done == search.units - 1
    assert not checkpoint_path(path).exists()


def test_merge_keeps_provenance_and_adds_its_own(tmp_path):
    enumerate_arrays(12, output=tmp_path / "old.h5")
    with h5py.File(tmp_path / "old.h5", "r+") as file:
        file["cells/n12-m5-t2"].attrs["provenance"] = json.dumps({"software": "oofa 0.0.7"})
    enumerate_arrays(12, output=tmp_path / "count.h5", count_only=True)
    merge([tmp_path / "count.h5", tmp_path / "old.h5"], output=tmp_path / "both.h5")
    records = CatalogueFile(tmp_path / "both.h5").read(CellKey(12, 5)).provenance
    assert records[0] == {"software": "oofa 0.0.7"}
    assert [record.get("action") for record in records] == [None, None, "merge"]
    assert len(verify(tmp_path / "both.h5").searches) == 2


def test_an_exact_cell_stays_exact_beside_an_unfinished_search(oofa, fresh24, tmp_path):
    (half,) = shards(tmp_path, 2, [1], components=5, keep=3)
    for files in ((half, fresh24), (fresh24, half)):
        outcome = oofa("merge", *files, "-o", tmp_path / "out.h5", "--force", "--format", "json")
        assert all(cell["complete"] and cell["stored"] == cell["count"] for cell in outcome.json)
        assert "lower bound" not in outcome.said
