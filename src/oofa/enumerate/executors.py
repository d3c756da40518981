"""Running work units on threads or on a Dask cluster. Results arrive in any sequence."""

import threading
import time
from collections.abc import Callable, Iterator, Mapping
from concurrent import futures
from contextlib import contextmanager
from itertools import islice
from typing import Any, Protocol

from oofa import __version__
from oofa.enumerate.job import WALK, Job, UnitResult
from oofa.enumerate.walk import load_kernels, walk_unit
from oofa.errors import InputError

_POLL_SECONDS = 0.1
_CONNECT_SECONDS = 10
_BUNDLE_SECONDS = 1.0
_LARGEST_BUNDLE = 256


class Workers(Protocol):
    def capacity(self) -> int:
        """How many tasks to keep under way."""

    def bundle(self) -> int:
        """How many units to put in the next task."""

    def submit(self, job: Job, units: list[int], bounds: dict[int, int]) -> Any: ...

    def collect(self, tasks: set[Any]) -> list[UnitResult]:
        """Wait briefly, remove the finished tasks from `tasks` and return their results."""


def run_units(
    workers: Workers,
    job: Job,
    units: Iterator[int],
    bounds: Mapping[int, int],
    stopped: Callable[[], bool],
) -> Iterator[list[UnitResult]]:
    """Yield what has finished, often nothing, several times a second.

    `bounds` is read anew for each task, so the caller may tighten it as results come in.
    """
    tasks: set[Any] = set()
    while not stopped():
        room = workers.capacity() - len(tasks)
        while room > 0 and (bundle := list(islice(units, workers.bundle()))):
            tasks.add(workers.submit(job, bundle, dict(bounds)))
            room -= 1
        if not tasks:
            return
        yield workers.collect(tasks)


class _Threads:
    def __init__(self, pool: futures.Executor, jobs: int, closing: threading.Event) -> None:
        self._pool, self._jobs, self._closing = pool, jobs, closing

    def capacity(self) -> int:
        return 2 * self._jobs

    def bundle(self) -> int:
        return 1

    def submit(self, job: Job, units: list[int], bounds: dict[int, int]) -> Any:
        return self._pool.submit(walk_unit, job, units[0], bounds, self._closing.is_set)

    def collect(self, tasks: set[Any]) -> list[UnitResult]:
        done, _ = futures.wait(tasks, _POLL_SECONDS, futures.FIRST_COMPLETED)
        tasks -= done
        return [task.result() for task in done]


@contextmanager
def threads(jobs: int) -> Iterator[Workers]:
    """Threads of this process. The kernels release the GIL."""
    load_kernels()
    pool, closing = futures.ThreadPoolExecutor(jobs), threading.Event()
    try:
        yield _Threads(pool, jobs, closing)
    finally:
        closing.set()
        pool.shutdown(cancel_futures=True)


def walk_bundle(
    release: tuple[str, int], job: Job, units: list[int], bounds: dict[int, int]
) -> tuple[list[UnitResult], float]:
    """The task that a Dask worker runs: the units' results, and the seconds they took."""
    if release != (__version__, WALK):
        raise InputError(f"A worker has oofa {__version__}, but this client has {release[0]}.")
    start = time.perf_counter()
    return [walk_unit(job, unit, bounds) for unit in units], time.perf_counter() - start


class _Cluster:
    """Units travel in bundles of about a second, to hide the scheduler's latency."""

    def __init__(self, client: Any) -> None:
        self._client, self._bundle = client, 1
        self._threads, self._counted = 0, float("-inf")

    def capacity(self) -> int:
        if time.monotonic() > self._counted + 5:
            self._threads, self._counted = sum(self._client.nthreads().values()), time.monotonic()
        return 2 * max(self._threads, 1)

    def bundle(self) -> int:
        return self._bundle

    def submit(self, job: Job, units: list[int], bounds: dict[int, int]) -> Any:
        return self._client.submit(walk_bundle, (__version__, WALK), job, units, bounds, pure=False)

    def collect(self, tasks: set[Any]) -> list[UnitResult]:
        import distributed

        try:
            done = distributed.wait(tasks, _POLL_SECONDS, "FIRST_COMPLETED").done
        except TimeoutError:
            return []
        finished = []
        for task in done:
            try:
                # The worker that holds a result may die before we fetch it; it is then redone.
                results, seconds = task.result(timeout=_CONNECT_SECONDS)
            except TimeoutError:
                continue
            tasks.remove(task)
            finished += results
            fitting = int(_BUNDLE_SECONDS * len(results) / max(seconds, 1e-6))
            self._bundle = max(1, min(fitting, 2 * len(results), _LARGEST_BUNDLE))
        return finished


@contextmanager
def cluster(address: str) -> Iterator[Workers]:
    """The workers of the Dask scheduler at `address`, which redoes the tasks of any that die."""
    try:
        import distributed
    except ImportError as error:
        raise InputError("--scheduler needs Dask: pip install 'oofa[cluster]'.") from error
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot reach a Dask scheduler at {address}: {error}") from error
    lost = (OSError, futures.CancelledError, distributed.KilledWorker, ImportError)
    with client:
        try:
            yield _Cluster(client)
        except lost as error:
            raise InputError(
                f"The cluster at {address} failed ({error}). Finished units are saved:"
                " run the same command to go on."
            ) from error
