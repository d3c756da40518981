"""The exchange search: simulated annealing from many starts, on many threads.

A start reaches full rank, anneals, then descends to a local optimum. The temperature is not set but
steered, so that the share of moves that make the design worse falls geometrically. That share,
unlike a temperature, means the same for every model and criterion. Each start has random numbers of
its own, so the result does not depend on the number of threads.
"""

import math
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from threading import Event, Lock
from typing import NamedTuple, Protocol

import numpy as np

from oofa.construct.exchange.objective import NEGLIGIBLE, Information, Objective
from oofa.errors import InputError
from oofa.orders import Floats, Ints
from oofa.runtime.cores import resolve_jobs
from oofa.runtime.progress import Progress
from oofa.validation import check_seed, check_time_limit, whole_number

HOT, WARM, COLD = 0.04, 0.006, 0.002  # shares of uphill moves
_STAGES = 100  # at least, in each start
_STAGE_COST = 5e7  # at most, so that the clock and the user are heeded
_VISITS_BETWEEN_INVERSIONS = 2000  # or one sweep; this keeps rounding error from building up
_DRIFT_BETWEEN_INVERSIONS = 0.25  # of the objective
_FIRST_RIDGE, _LAST_RIDGE = 1e-3, 1e-8  # It must fall below what the noisiest run contributes.
_RANK_SWEEPS = 50
_DESCENT_SWEEPS = 20

# (states, visits, slack, changes, journal) -> number of uphill moves; see `visit_runs`.
Visitor = Callable[[Ints, Ints, Floats, Floats, Ints], int]

# The work of one start, in the units of `SearchSpace.visit_cost`: `_USUAL_WORK`, or enough for
# `_FAIR_SWEEPS` of a large design, but never more than `MOST_WORK` or than `_MOST_SWEEPS`.
_USUAL_WORK, MOST_WORK = 3e8, 1.5e10
_LEAST_SWEEPS, _FAIR_SWEEPS, _MOST_SWEEPS = 2, 500, 4000
_TOTAL_WORK = 2e9
_LEAST_STARTS = 2
_GIVEN_SHARE = 0.25  # of the work of a random start
_MAX_STARTS = 100_000


class SearchSpace(Protocol):
    """Where the runs come from. A design is an integer array of `states`, one row for each run."""

    paths: int  # how many moves one visit to a run tries
    visit_cost: float  # the work of one visit, in rough nanoseconds: a formula, never a measurement
    free_runs: Ints  # the runs that may change

    def random_states(self, rng: np.random.Generator) -> Ints: ...

    def rows(self, states: Ints) -> Floats:
        """(..., N, K, P): each run's row in each model, over its standard deviation."""

    def gaps(self, states: Ints) -> int:
        """What decides between equally good designs: 0 at best."""

    def visitor(self, information: Information) -> Visitor: ...


class Annealed(NamedTuple):
    """Of designs of equal `value`, that with the fewest `gaps` is the best."""

    states: Ints
    value: float
    gaps: int = 0

    def beats(self, other: "Annealed") -> bool:
        return self.value < other.value + (NEGLIGIBLE if self.gaps < other.gaps else -NEGLIGIBLE)

    def reaches(self, floor: float) -> bool:
        return self.value <= floor + NEGLIGIBLE and not self.gaps


@dataclass
class Clock:
    """The time limit that all starts share, and the signal that stops them."""

    deadline: float = np.inf
    stop: Event = field(default_factory=Event)
    timed_out: bool = False

    def expired(self) -> bool:
        late = time.monotonic() >= self.deadline
        self.timed_out |= late
        return late or self.stop.is_set()

    def cooling_due(self, began: float, fraction: float) -> float:
        """How far cooling must have got. Once half its time is gone, a start may have to skip."""
        due = 2.5 * ((time.monotonic() - began) / max(self.deadline - began, 1e-9) - 0.5)
        self.timed_out |= due > fraction
        return max(due, fraction)


class Annealer:
    """Improves one design. `advance` is told of each visit, for the progress bar."""

    def __init__(
        self,
        space: SearchSpace,
        objective: Objective,
        rng: np.random.Generator,
        clock: Clock,
        advance: Callable[[int], None],
    ) -> None:
        self._space, self._objective = space, objective
        self._rng, self._clock, self._advance = rng, clock, advance
        self._free = space.free_runs
        self._longest_stage = int(np.clip(_STAGE_COST / space.visit_cost, 1, 2000))

    def run(self, states: Ints, visits: int, heat: float, floor: float) -> Annealed:
        """The best design met in about `visits` visits. None can have a value below `floor`."""
        self._states: Ints = np.array(states, dtype=np.int64, order="C")
        self._visited = 0
        if not self._reach_full_rank():
            return Annealed(self._states, np.inf)
        # `_best` is judged by the kernel's running total, and `_verified` by a fresh inversion.
        self._best = self._verified = Annealed(self._states.copy(), np.inf)
        self._restart(self._states)
        self._anneal(visits, heat, floor)
        self._restart(self._best.states)
        self._descend()
        self._restart(self._best.states)
        return self._verified

    def _reach_full_rank(self) -> bool:
        """Maximise det(M + ridge) until M is regular. No time limit applies: a design is needed."""
        objective = self._objective.for_rank()
        for sweep in range(_RANK_SWEEPS):
            rows = self._space.rows(self._states)
            if np.isfinite(objective.value(rows)):
                return True
            ridge = max(_FIRST_RIDGE / 2**sweep, _LAST_RIDGE)
            self._visit = self._space.visitor(objective.information(rows, ridge))
            temperature = (sweep % 2) / self._objective.sizes.max()
            for done in range(0, len(self._free), self._longest_stage):
                if self._clock.stop.is_set():
                    return False
                self._move(min(self._longest_stage, len(self._free) - done), temperature)
        return False

    def _anneal(self, visits: int, heat: float, floor: float) -> None:
        began, done = time.monotonic(), 0
        stage = int(np.clip(visits // _STAGES, 1, self._longest_stage))
        temperature = 10 * heat / (len(self._states) * self._objective.sizes.max())
        while not self._best.reaches(floor) and not self._clock.expired():
            fraction = self._clock.cooling_due(began, done / visits)
            if fraction >= 1:
                return
            wanted = heat * (COLD / heat) ** fraction * stage * self._space.paths
            uphill = self._stage(stage, temperature)
            temperature *= float(np.clip(((wanted + 1) / (uphill + 1)) ** 0.2, 0.7, 1.4))
            temperature = min(temperature, 1.0)
            done += stage
            self._advance(stage)

    def _descend(self) -> None:
        for _ in range(_DESCENT_SWEEPS):
            before = self._best.value
            for done in range(0, len(self._free), self._longest_stage):
                if self._clock.expired():
                    return
                self._stage(min(self._longest_stage, len(self._free) - done), 0.0)
            if self._best.value >= before - NEGLIGIBLE:
                return

    def _restart(self, states: Ints) -> None:
        """Invert afresh, at `states`."""
        rows = self._space.rows(states)
        self._states = states.copy()
        self._value = float(self._objective.value(rows))
        fresh = Annealed(states.copy(), self._value, self._space.gaps(states))
        if fresh.beats(self._verified):
            self._verified = fresh
        if not np.isfinite(self._value):  # It drifted, in small steps, to the edge of singularity.
            self._best = self._verified
            self._restart(self._verified.states)
            return
        if self._verified.beats(self._best):
            self._best = self._verified
        self._visit = self._space.visitor(self._objective.information(rows))
        self._inverted_at, self._drift = self._visited, 0.0

    def _stage(self, visits: int, temperature: float) -> int:
        """Make some visits, and keep the best design passed on the way."""
        due = self._inverted_at + max(_VISITS_BETWEEN_INVERSIONS, len(self._free))
        if self._visited >= due or abs(self._drift) > _DRIFT_BETWEEN_INVERSIONS:
            self._restart(self._states)
        before = self._states.copy()
        runs, changes, journal, uphill = self._move(visits, temperature)
        drifts = self._drift + np.cumsum(changes)
        self._drift = float(drifts[-1])
        last = int(drifts.argmin())
        value = self._objective.shifted(self._value, float(drifts[last]))
        if value < self._best.value + NEGLIGIBLE:
            recent = slice(max(0, last + 1 - len(self._free)), last + 1)
            before[runs[recent]] = journal[recent]
            if (passed := Annealed(before, value, self._space.gaps(before))).beats(self._best):
                self._best = passed
        return uphill

    def _move(self, visits: int, temperature: float) -> tuple[Ints, Floats, Ints, int]:
        runs = self._free[(self._visited + np.arange(visits)) % len(self._free)]
        self._visited += visits
        slack = temperature * self._rng.standard_exponential((visits, self._space.paths))
        changes = np.empty(visits)
        journal = np.empty((visits, self._states.shape[1]), dtype=np.int64)
        uphill = self._visit(self._states, runs, slack - NEGLIGIBLE, changes, journal)
        return runs, changes, journal, uphill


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
    most_work: float = MOST_WORK,
) -> Outcome:
    """Polish each `given` design, and anneal from random ones. Stop early on reaching `floor`.

    With `only_given`, every start is a full anneal of a given design.
    """
    visits, starts = _plan(space, int(objective.sizes.max()), budget, most_work)
    polished = 0 if only_given else len(given)
    lengths = [math.ceil(visits * _GIVEN_SHARE)] * polished + [visits] * starts
    origins = [
        index % len(given) if only_given or index < polished else None
        for index in range(len(lengths))
    ]
    _compile(space, objective)
    clock = Clock(time.monotonic() + (np.inf if budget.time_limit is None else budget.time_limit))
    meter = _ProgressMeter(sum(lengths), budget.progress)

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
                best = len(found) - 1 if result.beats(found[best]) else best
                if result.reaches(floor):
                    break
        finally:
            clock.stop.set()
    if budget.progress:
        budget.progress(100, 100, "")
    return Outcome(*found[best][:2], origins[best], len(found), clock.timed_out)


def _plan(space: SearchSpace, parameters: int, budget: Budget, most_work: float) -> tuple[int, int]:
    """The visits in each random start, and the number of those starts."""
    sweep = space.visit_cost * len(space.free_runs)
    fair = _FAIR_SWEEPS * space.visit_cost * min(len(space.free_runs), 3 * parameters)
    work = min(max(_USUAL_WORK, fair), most_work)
    sweeps = np.clip(work / sweep, _LEAST_SWEEPS, _MOST_SWEEPS)
    starts = budget.starts or max(_LEAST_STARTS, int(_TOTAL_WORK / work))
    return math.ceil(budget.effort * sweeps * len(space.free_runs)), starts


def _compile(space: SearchSpace, objective: Objective) -> None:
    """Make no visits, so that compiling is over before the clock starts."""
    states = space.random_states(np.random.default_rng(0))
    visit = space.visitor(objective.information(space.rows(states), ridge=1.0))
    visit(states, space.free_runs[:0], np.empty((0, space.paths)), np.empty(0), states[:0])


@dataclass
class _ProgressMeter:
    """Adds up the visits of all threads, and reports each whole per cent but the last."""

    total: int
    report: Progress | None
    done: int = 0
    lock: Lock = field(default_factory=Lock)

    def advance(self, visits: int) -> None:
        with self.lock:
            before, self.done = 100 * self.done // self.total, self.done + visits
            if self.report and before < (percent := min(99, 100 * self.done // self.total)):
                self.report(percent, 100, "")
