"""How a process uses the processor and its memory."""

import gc
import os
from functools import cache

from oofa.validation import whole_number


def resolve_jobs(jobs: int | None) -> int:
    """`jobs` itself, or the number of cores this process may use when it is None."""
    if jobs is None:
        if hasattr(os, "sched_getaffinity"):
            return len(os.sched_getaffinity(0))
        return os.cpu_count() or 1
    return whole_number("The number of jobs", jobs, least=1)


def collect_garbage_seldom() -> None:
    """Importing and compiling make a million objects that live on. By default, Python's collector
    spends a sixth of that time looking through them. Only a process of our own may call this."""
    gc.set_threshold(100_000)


@cache
def reuse_freed_memory() -> None:
    """Spare a loop over arrays of a few megabytes from faulting their pages in at every turn.

    glibc returns freed blocks to the system until it has seen a larger one freed (mallopt(3), on
    the dynamic mmap threshold). This block is never touched, so elsewhere it costs nothing.
    """
    bytes(30 << 20)
