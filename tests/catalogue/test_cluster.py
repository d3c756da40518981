"""A Dask cluster on loopback gives the result of threads, whatever becomes of its workers."""

import asyncio
import logging
import re
import subprocess
import sys
import threading
import time

import pytest
from distributed import Client, LocalCluster, get_worker

from oofa import InputError, enumerate_arrays
from oofa.enumerate import executors
from oofa.enumerate.job import Job
from oofa.enumerate.units import unit_count
from oofa.enumerate.walk import AbandonedError, walk_unit


@pytest.fixture
def cluster():
    """Workers in this process, so that a test can change what a unit does."""
    with LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        processes=False,
        protocol="tcp://",
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"allowed_failures": 0},
        silence_logs=logging.CRITICAL,
    ) as local:
        yield local


def kill_the_workers_of(doomed, times, cluster, monkeypatch):
    """The scheduler loses each of the first workers to take one unit, and gains another."""
    deaths = []

    async def replace(address):
        await cluster.scheduler.remove_worker(address, stimulus_id="test")
        cluster.scale(len(cluster.worker_spec) + 1)

    def deadly(job, unit, bounds, stopped):
        if unit == doomed and len(deaths) < times:
            deaths.append(get_worker().address)
            cluster.sync(replace, deaths[-1], asynchronous=False)
            raise AbandonedError
        return walk_unit(job, unit, bounds, stopped)

    monkeypatch.setattr(executors, "walk_unit", deadly)
    return deaths


def test_a_search_survives_many_lost_workers(cluster, tmp_path, contents, unbroken, monkeypatch):
    deaths = kill_the_workers_of(7, 5, cluster, monkeypatch)
    address = cluster.scheduler_address
    enumerate_arrays(24, components=5, keep=30, output=tmp_path / "dask.h5", scheduler=address)
    assert len(set(deaths)) == 5
    assert contents(tmp_path / "dask.h5") == unbroken(components=5, keep=30)


def test_a_unit_that_kills_every_worker_is_named(cluster, monkeypatch):
    monkeypatch.setattr(executors, "_MOST_RESUBMISSIONS", 2)
    kill_the_workers_of(0, 99, cluster, monkeypatch)
    with pytest.raises(InputError, match="every worker that takes unit 0 dies"):
        enumerate_arrays(12, scheduler=cluster.scheduler_address)


def test_waiting_leaks_nothing_and_workers_stop_with_the_client(cluster, monkeypatch):
    started, abandoned = threading.Semaphore(0), threading.Semaphore(0)

    def endless(job, unit, bounds, stopped):
        started.release()
        deadline = time.monotonic() + 120
        while time.monotonic() < deadline:
            if stopped():
                abandoned.release()
                break
            time.sleep(0.01)
        raise AbandonedError

    async def coroutines():
        return len(asyncio.all_tasks())

    monkeypatch.setattr(executors, "walk_unit", endless)
    monkeypatch.setattr(executors, "_POLL_SECONDS", 0.001)
    with executors.cluster(cluster.scheduler_address) as workers:
        polls = executors.run_units(workers, Job(12), iter(range(8)), {}, bool)
        next(polls)
        assert all(started.acquire(timeout=120) for _ in range(2))
        before = Client.current().sync(coroutines)
        assert not any(next(polls) for _ in range(200))
        assert Client.current().sync(coroutines) < before + 50
    assert all(abandoned.acquire(timeout=60) for _ in range(2))


@pytest.fixture
def processes(tmp_path):
    """A scheduler and two worker processes on loopback."""
    dask = [sys.executable, "-m", "dask"]
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    scheduler = subprocess.Popen(
        [*dask, "scheduler", *local, "--port", "0"], stderr=subprocess.PIPE, text=True, cwd=tmp_path
    )
    started = [scheduler]
    try:
        lines = (re.search(r"Scheduler at:\s+(\S+)", line) for line in scheduler.stderr)
        address = next(filter(None, lines))[1]
        worker = [*dask, "worker", address, *local, "--nthreads", "1", "--no-nanny"]
        started += [subprocess.Popen(worker, stderr=subprocess.DEVNULL) for _ in range(2)]
        yield address, scheduler, started[1:]
    finally:
        for process in started:
            process.kill()
            process.communicate()


def test_a_cluster_survives_a_killed_worker_and_a_killed_scheduler_is_reported_alone(
    processes, contents, unbroken, tmp_path, caplog
):
    address, scheduler, workers = processes
    with Client(address) as client:
        client.wait_for_workers(2, timeout=120)
    search, killed_at = {"runs": 24, "components": 6, "keep": 30}, []

    def killing(process):
        def progress(done, *_):
            if done >= 20 and process.poll() is None:
                killed_at.append(done)
                process.kill()
                process.wait()

        return {"scheduler": address, "progress": progress}

    enumerate_arrays(**search, output=tmp_path / "worker.h5", **killing(workers[0]))
    assert killed_at[0] < unit_count(Job(24))
    logging.getLogger("distributed").addHandler(caplog.handler)
    try:
        with pytest.raises(InputError, match="failed: the connection to its scheduler was lost"):
            enumerate_arrays(**search, output=tmp_path / "scheduler.h5", **killing(scheduler))
    finally:
        logging.getLogger("distributed").removeHandler(caplog.handler)
    assert caplog.text == ""
    enumerate_arrays(**search, output=tmp_path / "scheduler.h5")
    for name in ("worker.h5", "scheduler.h5"):
        assert contents(tmp_path / name) == unbroken(components=6, keep=30)
