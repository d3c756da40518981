"""Refusing, before any work, a search that cannot succeed."""

from math import comb

from oofa.catalogue.existence import obstacle, run_multiple
from oofa.enumerate.job import Job
from oofa.errors import InputError

MOST_RUNS = 120
MOST_RUNS_BEYOND_FOUR = 48
MOST_KEPT = 100_000


def check_job(job: Job, *, sampling: bool) -> None:
    components = job.components or 4
    if components < 4:
        raise InputError(
            "Enumeration starts at 4 components. With fewer, the one array uses every order"
            " equally often: see `oofa design`."
        )
    _check_size(job.runs, components, job.strength)
    if job.runs > MOST_RUNS:
        raise InputError(f"Enumeration goes up to {MOST_RUNS} runs. For more, see `oofa design`.")
    if job.runs > MOST_RUNS_BEYOND_FOUR and job.last > 4:
        raise InputError(
            f"Above {MOST_RUNS_BEYOND_FOUR} runs, only arrays of four components can be listed."
            " Add --components 4, or build one array with `oofa design`."
        )
    if job.keep is not None and not 0 <= job.keep <= MOST_KEPT:
        raise InputError(f"--keep must lie between 0 and {MOST_KEPT:,}, not {job.keep:,}.")
    if job.keep is None and not sampling and job.runs > 24 and job.strength == 2 and job.last > 4:
        raise InputError(
            f"With {job.runs} runs and five or more components there are over 80 million arrays:"
            " too many to store. Ask for --components 4, or for --components 5 with --count-only"
            " or --keep 1000, or for --components M with --sample 1000."
        )


def _check_size(runs: int, components: int, strength: int) -> None:
    if runs < 1:
        raise InputError(f"The number of runs must be positive, not {runs}.")
    # A size that only the rank bound of strength 3 excludes is searched, and shown to be empty.
    if runs % run_multiple(components, strength) or runs <= comb(components, 2):
        most = max((m for m in range(4, components) if comb(m, 2) < runs), default=0)
        fewer = most and runs <= comb(components, 2) and not obstacle(runs, most)
        hint = f" With {runs} runs, ask for at most {most} components." if fewer else ""
        raise InputError(f"No such array can exist: {obstacle(runs, components, strength)}{hint}")


def parse_shard(shard: str | None) -> tuple[int, int]:
    """The two numbers of "I/N", where I counts from 1."""
    if shard is None:
        return 1, 1
    index, _, total = (part.strip() for part in shard.partition("/"))
    if not (index.isdecimal() and total.isdecimal() and 1 <= int(index) <= int(total)):
        raise InputError(f"A shard is written I/N with I from 1 to N, such as 3/8; not '{shard}'.")
    return int(index), int(total)
