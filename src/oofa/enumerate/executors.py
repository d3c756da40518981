"""Running work units on threads or on a Dask cluster. Results arrive in any sequence."""

import logging
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from concurrent import futures
from contextlib import contextmanager
from functools import cache
from itertools import islice
from typing import Any, Protocol

from oofa import __version__
from oofa.enumerate.job import WALK, Job, UnitResult
from oofa.enumerate.loading import load_kernels
from oofa.enumerate.walk import AbandonedError, walk_unit
from oofa.errors import InputError
from oofa.vocabulary import option

# A unit's result, and the CPU seconds that it took.
Timed = tuple[UnitResult, float]

_POLL_SECONDS = 0.1
_CONNECT_SECONDS = 10
_BUNDLE_SECONDS = 1.0
_LARGEST_BUNDLE = 256
_MOST_RESUBMISSIONS = 10


class Workers(Protocol):
    def capacity(self) -> int:
        """How many tasks to keep under way."""

    def bundle(self) -> int:
        """How many units to put in the next task."""

    def submit(self, job: Job, units: list[int], bounds: dict[int, int]) -> Any: ...

    def collect(self, tasks: set[Any]) -> list[Timed]:
        """Wait briefly, remove the finished tasks from `tasks` and return their results."""


def run_units(
    workers: Workers,
    job: Job,
    units: Iterator[int],
    bounds: Mapping[int, int],
    stopped: Callable[[], bool],
) -> Iterator[list[Timed]]:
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


def timed_unit(
    job: Job, unit: int, bounds: Mapping[int, int], stopped: Callable[[], bool]
) -> Timed:
    start = time.thread_time()
    return walk_unit(job, unit, bounds, stopped), time.thread_time() - start


class _Threads:
    def __init__(self, pool: futures.Executor, jobs: int, closing: threading.Event) -> None:
        self._pool, self._jobs, self._closing = pool, jobs, closing

    def capacity(self) -> int:
        return 2 * self._jobs

    def bundle(self) -> int:
        return 1

    def submit(self, job: Job, units: list[int], bounds: dict[int, int]) -> Any:
        return self._pool.submit(timed_unit, job, units[0], bounds, self._closing.is_set)

    def collect(self, tasks: set[Any]) -> list[Timed]:
        done, _ = futures.wait(tasks, _POLL_SECONDS, futures.FIRST_COMPLETED)
        tasks -= done
        return [task.result() for task in done]


@contextmanager
def threads(jobs: int) -> Iterator[Workers]:
    """Threads of this process. The kernels release the GIL."""
    load_kernels(jobs)
    pool, closing = futures.ThreadPoolExecutor(jobs), threading.Event()
    try:
        yield _Threads(pool, jobs, closing)
    finally:
        closing.set()
        pool.shutdown(cancel_futures=True)


_load_kernels_once = cache(load_kernels)


def walk_bundle(
    release: tuple[str, int], job: Job, units: list[int], bounds: dict[int, int]
) -> list[Timed]:
    """The task that a Dask worker runs. It ends early once no client wants its result."""
    import distributed

    if release != (__version__, WALK):
        raise InputError(
            f"A worker has oofa {__version__} with walk {WALK}, but this client has {release[0]}"
            f" with walk {release[1]}. Install the same release on every machine."
        )
    worker = distributed.get_worker()
    task = worker.state.tasks[worker.get_current_task()]
    _load_kernels_once()
    try:
        return [timed_unit(job, unit, bounds, lambda: task.state == "cancelled") for unit in units]
    except AbandonedError:
        raise distributed.Reschedule from None


class _Cluster:
    """Units travel in bundles of about a second, to hide the scheduler's latency."""

    def __init__(self, client: Any) -> None:
        self._client, self._bundle = client, 1
        self._threads, self._counted = 0, float("-inf")
        self._requests: dict[Any, tuple[Job, list[int], dict[int, int]]] = {}
        self._resubmissions = Counter[int]()
        self._news = threading.Event()

    def capacity(self) -> int:
        if time.monotonic() > self._counted + 5:
            self._threads, self._counted = sum(self._client.nthreads().values()), time.monotonic()
        return 2 * max(self._threads, 1)

    def bundle(self) -> int:
        return self._bundle

    def submit(self, job: Job, units: list[int], bounds: dict[int, int]) -> Any:
        task = self._client.submit(walk_bundle, (__version__, WALK), job, units, bounds, pure=False)
        self._requests[task] = (job, units, bounds)
        task.add_done_callback(lambda _: self._news.set())
        return task

    def collect(self, tasks: set[Any]) -> list[Timed]:
        """`distributed.wait` is not used: whenever it times out, it leaves a coroutine behind for
        each pending task."""
        import distributed

        self._news.wait(_POLL_SECONDS)
        self._news.clear()
        finished = []
        for task in [task for task in tasks if task.status not in ("pending", "lost")]:
            try:
                # The worker that holds a result may die before we fetch it; it is then redone.
                results = task.result(timeout=_CONNECT_SECONDS)
            except TimeoutError:
                continue
            except distributed.KilledWorker:
                tasks |= self._resubmit(*self._requests[task])
            else:
                finished += results
                self._fit_bundle(results)
            tasks.remove(task)
            del self._requests[task]
        return finished

    def _fit_bundle(self, results: list[Timed]) -> None:
        seconds = sum(seconds for _, seconds in results)
        fitting = int(_BUNDLE_SECONDS * len(results) / max(seconds, 1e-6))
        self._bundle = max(1, min(fitting, 2 * len(results), _LARGEST_BUNDLE))

    def _resubmit(self, job: Job, units: list[int], bounds: dict[int, int]) -> set[Any]:
        """Dask gives a task up after four workers die with it, which pre-emption alone can cause.
        The units go again one by one, so that a unit which itself kills workers stands out."""
        self._resubmissions.update(units)
        unit = max(units, key=self._resubmissions.__getitem__)
        if self._resubmissions[unit] > _MOST_RESUBMISSIONS:
            raise OSError(f"every worker that takes unit {unit} dies; is it short of memory?")
        return {self.submit(job, [unit], bounds) for unit in units}


@contextmanager
def cluster(address: str) -> Iterator[Workers]:
    """The workers of the Dask scheduler at `address`, which redoes the tasks of any that die."""
    try:
        import distributed
    except ImportError as error:
        raise InputError(
            f"{option('scheduler')} needs Dask: pip install 'dask[distributed]'"
        ) from error
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot reach a Dask scheduler at {address}: {error}") from error
    with _quiet_once_disconnected(client), client:
        try:
            yield _Cluster(client)
        except Exception as error:
            # Which error a lost scheduler causes depends on what the client was doing.
            lost = client.status != "running"
            if not lost and not isinstance(error, OSError | futures.CancelledError | ImportError):
                raise
            cause = "the connection to its scheduler was lost" if lost else error
            raise InputError(
                f"The cluster at {address} failed: {cause}. With {option('output')} or"
                f" {option('journal')} the finished units are saved, and the same command goes on."
            ) from error


@contextmanager
def _quiet_once_disconnected(client: Any) -> Iterator[None]:
    """Dask logs a traceback for each attempt to reach a scheduler that has died."""

    def is_news(record: logging.LogRecord) -> bool:
        error = record.exc_info[1] if record.exc_info else None
        return client.status == "running" and not isinstance(error, OSError)

    loggers = [logging.getLogger(f"distributed.{name}") for name in ("client", "batched", "core")]
    for logger in loggers:
        logger.addFilter(is_news)
    try:
        yield
    finally:
        for logger in loggers:
            logger.removeFilter(is_news)
