"""Many starts on many threads, with a result that does not depend on the number of threads."""

import math
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from threading import Lock
from typing import NamedTuple

import numpy as np

from oofa.construct.exchange.annealing import HOT, WARM, Annealed, Annealer, Clock, SearchSpace
from oofa.construct.exchange.objective import NEGLIGIBLE, Objective
from oofa.errors import InputError
from oofa.orders import Ints
from oofa.runtime.cores import resolve_jobs
from oofa.runtime.progress import Progress
from oofa.validation import check_seed, check_time_limit, whole_number

# The work of one start, in the units of `SearchSpace.visit_cost`: `_USUAL_WORK`, or enough for
# `_FAIR_SWEEPS` of a large design, but never more than `_MOST_WORK` or than `_MOST_SWEEPS`.
_USUAL_WORK, _MOST_WORK = 3e8, 1.5e10
_LEAST_SWEEPS, _FAIR_SWEEPS, _MOST_SWEEPS = 2, 500, 4000
_TOTAL_WORK = 2e9
_LEAST_STARTS = 2
_GIVEN_SHARE = 0.25  # of the work of a random start
_MAX_STARTS = 100_000


@dataclass(frozen=True, kw_only=True)
class Budget:
    """How hard to search. `effort` multiplies the length of each random start."""

    seed: int = 0
    starts: int | None = None
    effort: float = 1.0
    time_limit: float | None = None
    jobs: int | None = None
    progress: Progress | None = None

    def __post_init__(self) -> None:
        resolve_jobs(self.jobs)
        check_seed(self.seed)
        if self.starts is not None:
            whole_number("The number of starts", self.starts, 1, _MAX_STARTS)
        if not 0 < self.effort <= 1e6:
            raise InputError(f"The effort must be above 0 and at most 1e6, not {self.effort}.")
        check_time_limit(self.time_limit)


class Outcome(NamedTuple):
    """`given` is the index of the given design that led to the best, or None for a random start.
    `value` is inf if no start reached full rank."""

    states: Ints
    value: float
    given: int | None
    starts: int
    timed_out: bool


def search(
    space: SearchSpace,
    objective: Objective,
    budget: Budget,
    given: Sequence[Ints] = (),
    floor: float = -np.inf,
    *,
    only_given: bool = False,
) -> Outcome:
    """Polish each `given` design, and anneal from random ones. Stop early on reaching `floor`.

    With `only_given`, every start is a full anneal of a given design.
    """
    visits, starts = _plan(space, int(objective.sizes.max()), budget)
    polished = 0 if only_given else len(given)
    lengths = [math.ceil(visits * _GIVEN_SHARE)] * polished + [visits] * starts
    origins = [
        index % len(given) if only_given or index < polished else None
        for index in range(len(lengths))
    ]
    _compile(space, objective)
    clock = Clock(time.monotonic() + (np.inf if budget.time_limit is None else budget.time_limit))
    meter = _Meter(sum(lengths), budget.progress)

    def attempt(index: int) -> Annealed | None:
        if index and clock.expired():
            return None
        rng = np.random.default_rng([budget.seed, index])
        origin = origins[index]
        states = space.random_states(rng) if origin is None else given[origin]
        annealer = Annealer(space, objective, rng, clock, meter.advance)
        return annealer.run(states, lengths[index], WARM if index < polished else HOT, floor)

    found: list[Annealed] = []
    best = 0
    with ThreadPoolExecutor(min(resolve_jobs(budget.jobs), len(lengths))) as pool:
        try:
            for result in pool.map(attempt, range(len(lengths))):
                if result is None:
                    break
                found.append(result)
                if result.value < found[best].value - NEGLIGIBLE:
                    best = len(found) - 1
                if result.value <= floor + NEGLIGIBLE:
                    break
        finally:
            clock.stop.set()
    meter.finish()
    return Outcome(*found[best], origins[best], len(found), clock.interfered)


def _plan(space: SearchSpace, parameters: int, budget: Budget) -> tuple[int, int]:
    """The visits in each random start, and the number of those starts."""
    sweep = space.visit_cost * len(space.free_runs)
    fair = _FAIR_SWEEPS * space.visit_cost * min(len(space.free_runs), 3 * parameters)
    work = min(max(_USUAL_WORK, fair), _MOST_WORK)
    sweeps = np.clip(work / sweep, _LEAST_SWEEPS, _MOST_SWEEPS)
    starts = budget.starts or max(_LEAST_STARTS, int(_TOTAL_WORK / work))
    return math.ceil(budget.effort * sweeps * len(space.free_runs)), starts


def _compile(space: SearchSpace, objective: Objective) -> None:
    """Make no visits, so that compiling is over before the clock starts."""
    states = space.random_states(np.random.default_rng(0))
    visit = space.visitor(objective.information(space.rows(states), ridge=1.0))
    visit(states, space.free_runs[:0], np.empty((0, space.paths)), np.empty(0), states[:0])


class _Meter:
    """Adds up the visits of all threads, and reports each whole per cent but the last."""

    def __init__(self, total: int, report: Progress | None) -> None:
        self._total, self._report = total, report
        self._done = self._shown = 0
        self._lock = Lock()

    def advance(self, visits: int) -> None:
        with self._lock:
            self._done += visits
            self._show(min(99, 100 * self._done // self._total))

    def finish(self) -> None:
        self._show(100)

    def _show(self, percent: int) -> None:
        if self._report and percent > self._shown:
            self._shown = percent
            self._report(percent, 100, "")
