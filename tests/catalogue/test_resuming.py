"""Stopping, sharding and clusters must all give exactly the result of an unbroken run."""

import os
import re
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

from oofa import InputError, enumerate_arrays, merge
from oofa.catalogue.store import CatalogueFile
from oofa.census.checkpoint import checkpoint_path, open_checkpoint

STOP_AT_40 = """
import os, sys
from oofa import enumerate_arrays
def progress(done, total, detail, sent=[]):
    if done >= 40 and not sent:
        for echo in range(2):
            sent.append(os.kill(os.getpid(), int(sys.argv[2])))
enumerate_arrays(24, output=sys.argv[1], progress=progress)
"""


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL], ids=str)
def test_a_stopped_search_goes_on(fresh24, contents, tmp_path, number):
    path = tmp_path / "out.h5"
    enumerate_arrays(12, output=path)
    before = contents(path)
    command = [sys.executable, "-c", STOP_AT_40, path, str(int(number))]
    assert subprocess.run(command, capture_output=True).returncode
    if number == signal.SIGKILL:
        assert contents(path) == before
    else:
        five = CatalogueFile(path).summaries()[4]
        assert (five.complete, 0 < five.count < 8642) == (False, True)
    done = []
    enumerate_arrays(24, output=path, progress=lambda now, total, _: total and done.append(now))
    assert done[0] >= 40
    assert contents(path) == (before[0] + contents(fresh24)[0], [])
    assert [file.name for file in tmp_path.iterdir()] == ["out.h5"]


def test_a_time_limit_gives_a_lower_bound_and_resumes(oofa, contents, tmp_path):
    command = ("enumerate", "-n", 24, "-m", 6, "--keep", 25, "-o")
    stopped = oofa(*command, tmp_path / "a.h5", "--time-limit", 0)
    assert "at least" in stopped.out
    assert "lower bounds" in stopped.err
    for seconds in (0.05, 0.2, 0.8):
        oofa(*command, tmp_path / "a.h5", "--time-limit", seconds)
    assert "at least" not in oofa(*command, tmp_path / "a.h5").out
    oofa(*command, tmp_path / "b.h5")
    assert contents(tmp_path / "a.h5") == contents(tmp_path / "b.h5")


def shards(folder, total, indices, **settings):
    paths = [folder / f"{index}-of-{total}-{len(settings)}.h5" for index in indices]
    for index, path in zip(indices, paths, strict=True):
        enumerate_arrays(24, shard=f"{index}/{total}", output=path, **settings)
    return paths


def test_shards_add_up_even_in_stages(oofa, fresh24, contents, tmp_path):
    first, second, third = shards(tmp_path, 3, [1, 2, 3])
    gap = oofa("merge", first, third, "-o", tmp_path / "gap.h5", "--format", "json")
    assert [cell["complete"] for cell in gap.json] == [True, False, False, False, False]
    assert "53 of the 160 work units" in gap.err
    merge([tmp_path / "gap.h5", second], output=tmp_path / "all.h5")
    assert contents(tmp_path / "all.h5") == contents(fresh24)


@pytest.mark.parametrize("settings", [{"keep": 7}, {"count_only": True}], ids=str)
def test_shards_of_a_selection_add_up(contents, tmp_path, settings):
    merge(shards(tmp_path, 2, [1, 2], components=5, **settings), output=tmp_path / "merged.h5")
    enumerate_arrays(24, components=5, output=tmp_path / "whole.h5", **settings)
    assert contents(tmp_path / "merged.h5") == contents(tmp_path / "whole.h5")


def test_merge_refuses_overlap_mismatch_and_an_existing_output(oofa, tmp_path):
    (half,) = shards(tmp_path, 2, [1], components=5)
    (third,) = shards(tmp_path, 3, [1], components=5)
    (kept,) = shards(tmp_path, 2, [2], components=5, keep=3)
    out = tmp_path / "out.h5"
    for other, cause in ((half, "overlap"), (third, "overlap"), (kept, "different settings")):
        refused = oofa("merge", half, other, "-o", out)
        assert (refused.status, cause in refused.err, other.name in refused.err) == (2, True, True)
    assert not out.exists()
    assert "--force" in oofa("merge", half, "-o", third).err


def test_two_searches_cannot_write_one_file(tmp_path):
    path = tmp_path / "out.h5"
    with open_checkpoint(path), pytest.raises(InputError, match="Another search"):
        enumerate_arrays(12, output=path)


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


@pytest.fixture
def cluster(tmp_path):
    """A scheduler and two worker processes on loopback."""
    dask = [sys.executable, "-m", "dask"]
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    scheduler = subprocess.Popen(
        [*dask, "scheduler", *local, "--port", "0"], stderr=subprocess.PIPE, text=True, cwd=tmp_path
    )
    processes = [scheduler]
    try:
        lines = (re.search(r"Scheduler at:\s+(\S+)", line) for line in scheduler.stderr)
        address = next(filter(None, lines))[1]
        worker = [*dask, "worker", address, *local, "--nthreads", "1", "--no-nanny"]
        processes += [subprocess.Popen(worker, stderr=subprocess.DEVNULL) for _ in range(2)]
        yield address, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.communicate()


def test_a_cluster_survives_a_killed_worker(cluster, fresh24, contents, tmp_path):
    from distributed import Client

    address, workers = cluster
    with Client(address) as client:
        client.wait_for_workers(2, timeout=120)
    killed_at = []

    def kill_one(done, total, _):
        if done >= 20 and not killed_at:
            killed_at.append(done)
            os.kill(workers[0].pid, signal.SIGKILL)

    enumerate_arrays(24, output=tmp_path / "out.h5", scheduler=address, progress=kill_one)
    assert killed_at[0] < 160
    assert contents(tmp_path / "out.h5") == contents(fresh24)
