"""Refusing, before any work, a search that cannot succeed."""

from dataclasses import replace
from math import comb

from oofa.catalogue.existence import obstacle, run_multiple
from oofa.enumerate.job import WALK, Job
from oofa.errors import InputError
from oofa.validation import whole_number
from oofa.vocabulary import option, phrase

MOST_RUNS = 120
MOST_RUNS_BEYOND_FOUR = 48
MOST_KEPT = 100_000


def make_job(asked: Job, *, count_only: bool, walk: int | None, sampling: bool) -> Job:
    """The job that the options describe."""
    if count_only and asked.keep is not None:
        raise InputError(
            f"{option('count_only', True)} stores no arrays, so it cannot go with {option('keep')}."
        )
    if walk is not None:
        whole_number(option("walk"), walk, 1, WALK)
    job = replace(asked, keep=0) if count_only else asked
    _check_reach(job)
    _check_keeping(job, sampling)
    return job


def check_sampling(job: Job, descents: int, **others: object) -> None:
    """`others` are the options, by keyword, that only a search has."""
    whole_number(f"{option('sample')}, the number of descents,", descents, least=1)
    others |= {"distinct": job.distinct or None, "keep_all_from": job.keep_all_from}
    if given := [option(name) for name, value in others.items() if value is not None]:
        raise InputError(f"{option('sample')} cannot go with {' or '.join(given)}.")
    if job.components is None:
        raise InputError(
            f"{option('sample')} needs {option('components')}, the size at which each descent ends."
        )


def _check_reach(job: Job) -> None:
    builder = phrase(python="`build_design`", command="`oofa design`")
    components = 4 if job.components is None else job.components
    whole_number("The number of runs", job.runs)
    whole_number("The number of components", components, least=1)
    if components < 4:
        raise InputError(
            "Enumeration starts at 4 components. With fewer, the one array uses every order"
            f" equally often: see {builder}."
        )
    _check_size(job.runs, components, job.strength)
    if job.runs > MOST_RUNS:
        raise InputError(f"Enumeration goes up to {MOST_RUNS} runs. For more, see {builder}.")
    if job.runs > MOST_RUNS_BEYOND_FOUR and job.last > 4:
        raise InputError(
            f"Above {MOST_RUNS_BEYOND_FOUR} runs, only arrays of four components can be listed."
            f" Add {option('components', 4)}, or build one array with {builder}."
        )


def _check_keeping(job: Job, sampling: bool) -> None:
    if job.keep is not None:
        whole_number(option("keep"), job.keep, 0, MOST_KEPT)
    vast = not sampling and job.runs > 24 and job.strength == 2 and job.last > 4
    if job.keep_all_from is not None:
        _check_keeping_all(job, job.keep_all_from, vast)
    elif job.keep is None and vast:
        raise InputError(
            f"With {job.runs} runs and five or more components there are over 80 million arrays:"
            f" too many to store. Ask for {option('components', 4)}, or for"
            f" {option('components', 5)} with {option('count_only', True)} or"
            f" {option('keep', 1000)}, or for more with {option('sample', 1000)}."
        )


def _check_keeping_all(job: Job, first: int, vast: bool) -> None:
    name = option("keep_all_from")
    if job.keep is None:
        raise InputError(
            f"{name} needs {option('keep')} or {option('count_only', True)}, to say what becomes"
            " of the arrays with fewer components."
        )
    if not 5 <= first <= job.last:
        raise InputError(
            f"{name} must be at least 5 and at most the last number of components, {job.last};"
            f" not {first}."
        )
    if vast and (job.runs > 36 or first < 7):
        raise InputError(
            f"With {job.runs} runs, {option('keep_all_from', first)} would keep too many arrays to"
            " store. Above 24 runs at strength 2, it serves 36 runs from 7 components on."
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
