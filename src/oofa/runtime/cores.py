"""How many threads to use."""

import os

from oofa.errors import InputError


def resolve_jobs(jobs: int | None) -> int:
    """`jobs` itself, or the number of cores this process may use when it is None."""
    if jobs is None:
        if hasattr(os, "sched_getaffinity"):
            return len(os.sched_getaffinity(0))
        return os.cpu_count() or 1
    if jobs < 1:
        raise InputError(f"The number of jobs must be at least 1, not {jobs}.")
    return jobs
