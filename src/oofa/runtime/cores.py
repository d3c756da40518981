"""How many threads to use."""

import os

from oofa.validation import whole_number


def resolve_jobs(jobs: int | None) -> int:
    """`jobs` itself, or the number of cores this process may use when it is None."""
    if jobs is None:
        if hasattr(os, "sched_getaffinity"):
            return len(os.sched_getaffinity(0))
        return os.cpu_count() or 1
    return whole_number("The number of jobs", jobs, least=1)
