"""`find_orbit_array`: sweep the groups, race their plans, verify the find and store it.

Every plan gets one walk. Then, round by round, the few plans whose walks came nearest to a solution
get more, with a penalty for the walks they have had. Each plan draws from a generator of its own,
and solutions are taken in a round's sequence, so the number of threads changes nothing.
"""

from bisect import bisect_right, insort
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass, field
from functools import partial
from heapq import nsmallest
from random import Random
from statistics import fmean
from threading import Event
from typing import NamedTuple

import numpy as np

from oofa.canonical import Symmetry
from oofa.catalogue.cell import CellKey
from oofa.catalogue.existence import obstacle
from oofa.catalogue.ranking import cell_of_finds
from oofa.catalogue.store import add_cells, check_destination
from oofa.errors import InputError, NoSuchDesignError
from oofa.orbits import DEFAULT_GROUPS, DEFAULT_WALKS, MAX_COMPONENTS, MAX_RUNS
from oofa.orbits.equations import Plan, plans_for
from oofa.orbits.finds import METHOD, OrbitArray
from oofa.orbits.groups import Group, few_generators, reverses, sweep
from oofa.orbits.tabu import TabuSearch
from oofa.orbits.unfolding import balanced_half
from oofa.orders import Ints
from oofa.runtime.cores import resolve_jobs
from oofa.runtime.files import StrPath
from oofa.runtime.progress import Progress
from oofa.runtime.stopping import Stop
from oofa.validation import check_seed, check_time_limit, whole_number
from oofa.vocabulary import option

WALK_LENGTH = 2500
_PLANS_IN_A_ROUND = 8
_MOST_WALKS = 50  # for one plan in one round
_REPEATS = 8  # a least energy met this often is taken for the plan's minimum


@dataclass
class TriedPlan:
    """A plan, and the least energy of each of its walks so far, in ascending order."""

    plan: Plan
    rng: np.random.Generator
    energies: list[int] = field(default_factory=list)
    retired: bool = False

    def priority(self) -> float:
        """Less is sooner. Energies grow with the number of equations, so that is discounted."""
        penalty = len(self.energies) ** 0.28 * self._repeats() ** 0.3
        equations = len(self.plan.problem.equations)
        return float(fmean(self.energies[:3]) * penalty / equations**0.65)

    def _repeats(self) -> int:
        """How many walks ended at the least energy, but for the rounding of the metric."""
        return bisect_right(self.energies, 1.02 * self.energies[0])

    def run(self, walks: int, stop: Callable[[], bool]) -> Ints | None:
        """Base runs that solve the plan, if one of these walks meets any."""
        if len(self.energies) == 1:  # On this plan's kinds of orbit alone, the test is sharper.
            self.retired = not self.plan.problem.solvable_in_integers([self.plan.kinds], self.rng)
        if self.retired or stop():
            return None
        tabu = TabuSearch(self.plan)
        for _ in range(walks):
            energy, solution = tabu.walk(WALK_LENGTH, self.rng)
            insort(self.energies, energy)
            self.retired = self._repeats() >= _REPEATS
            if solution is not None or self.retired or stop():
                return solution
        return None


def race(
    candidates: list[TriedPlan], walks: int, jobs: int, stop: Callable[[], bool], progress: Progress
) -> Generator[tuple[Plan, Ints], None, None]:
    """Each plan that is solved within about `walks` walks, with its base runs. Close it after use.

    With more walks the same race runs on, so a larger allowance gives the same find.
    """
    over = Event()

    def run(candidate: TriedPlan) -> Ints | None:
        allowance = min(_MOST_WALKS, len(candidate.energies) + 1)
        return candidate.run(allowance, lambda: over.is_set() or stop())

    with ThreadPoolExecutor(jobs) as pool:
        try:
            for chosen in _rounds(candidates):
                spent = sum(len(candidate.energies) for candidate in candidates)
                if spent >= walks or stop():
                    break
                progress(spent, walks, "walks")
                for candidate, solution in zip(chosen, pool.map(run, chosen), strict=True):
                    if solution is not None:
                        yield candidate.plan, solution
        finally:
            over.set()


def _rounds(candidates: list[TriedPlan]) -> Iterator[list[TriedPlan]]:
    for start in range(0, len(candidates), _PLANS_IN_A_ROUND):
        yield candidates[start : start + _PLANS_IN_A_ROUND]
    while running := [candidate for candidate in candidates if not candidate.retired]:
        yield nsmallest(_PLANS_IN_A_ROUND, running, key=TriedPlan.priority)


class OrbitSearch(NamedTuple):
    """All that decides what a search finds."""

    components: int
    runs: int
    strength: int = 2
    seed: int = 0
    groups: int = DEFAULT_GROUPS
    walks: int = DEFAULT_WALKS
    unfold: bool = False

    @property
    def command(self) -> str:
        """The command line that runs it.

        >>> OrbitSearch(8, 96, strength=3).command
        'oofa orbits --components 8 --runs 96 --strength 3 --seed 0'
        """
        flags = [
            f"--{name}" if value is True else f"--{name} {value}"
            for name, value in self._asdict().items()
            if name == "seed" or value != self._field_defaults.get(name)
        ]
        return " ".join(["oofa orbits", *flags])


def find_orbit_array(
    components: int,
    runs: int,
    *,
    strength: int = 2,
    seed: int = 0,
    groups: int = DEFAULT_GROUPS,
    walks: int = DEFAULT_WALKS,
    unfold: bool = False,
    time_limit: float | None = None,
    jobs: int | None = None,
    output: StrPath | None = None,
    force: bool = False,
    progress: Progress | None = None,
) -> OrbitArray:
    """Search for an orthogonal array that is a union of orbits of a small group.

    Parameters
    ----------
    components, runs : int
        The size: 4 to 16 components, and up to 1,200 runs.
    strength : {2, 3}
        At strength 3 every find is a foldover.
    seed, groups : int
        The seed of every random choice, and the most groups to try. These decide the find.
    walks : int
        Give up after about this many walks from random starts.
    unfold : bool
        Look for a foldover of twice the runs, and keep a balanced half. This reaches some sizes
        that the direct search does not.
    time_limit : float, optional
        Give up after this many seconds.
    jobs : int, optional
        Threads to use; by default, all cores. The find does not depend on it.
    output : path, optional
        A catalogue to add the find to, or to start.
    force : bool
        Replace an `output` that is no catalogue.
    progress : callable, optional
        Called with the work done, the total and what is counted.

    Returns
    -------
    OrbitArray
        With its `design`, `id`, `generators` and `base_runs`.

    Raises
    ------
    NoSuchDesignError
        If the size is impossible, or if nothing was found, which proves nothing.

    Examples
    --------
    >>> find_orbit_array(5, 24).design
    <Design: 24 runs of 5 components>
    """
    search = OrbitSearch(components, runs, strength, seed, groups, walks, bool(unfold))
    _check_request(search)
    check_time_limit(time_limit)
    threads = resolve_jobs(jobs)
    if output is not None:
        check_destination(output, force=force)
    key = CellKey(runs, components, strength)
    stop, report = Stop(time_limit), progress or (lambda *_: None)
    candidates = candidate_plans(search, stop, report)
    with closing(finds(search, candidates, threads, stop, report)) as arrays:
        array = next(arrays, None)
    if array is None:
        raise NoSuchDesignError(_failure(key, candidates, stop()))
    if output is not None:
        cell = cell_of_finds(key, [array.design.orders - 1], [array.origin], METHOD)
        add_cells(output, [cell], force=force)
    return array


def _check_request(search: OrbitSearch) -> None:
    components, runs, strength = search.components, search.runs, search.strength
    if search.unfold and strength != 2:
        raise InputError(f"Unfolding gives arrays of strength 2, not {strength}.")
    if not 4 <= whole_number("The number of components", components) <= MAX_COMPONENTS:
        raise InputError(f"Orbit search takes 4 to {MAX_COMPONENTS} components, not {components}.")
    if not 1 <= whole_number("The number of runs", runs) <= MAX_RUNS:
        raise InputError(f"Orbit search takes 1 to {MAX_RUNS:,} runs, not {runs:,}.")
    if reason := obstacle(runs, components, strength):
        raise NoSuchDesignError(
            f"An array of {CellKey(runs, components, strength)} is impossible: {reason}"
        )
    check_seed(search.seed)
    whole_number("The number of groups", search.groups, least=1)
    whole_number("The number of walks", search.walks, least=1)


def candidate_plans(
    search: OrbitSearch, stop: Callable[[], bool], progress: Progress
) -> list[TriedPlan]:
    """The plans of the groups that `search` tries, each with its own random numbers."""
    runs, strength = (2 * search.runs, 3) if search.unfold else (search.runs, search.strength)
    admit = partial(plans_for, runs=runs, rng=np.random.default_rng([search.seed, 0]))
    swept = sweep(search.components, runs, strength, Random(search.seed), admit, stop)
    plans = []
    for done, own in zip(range(search.groups), filter(None, swept), strict=False):
        progress(done, search.groups, "groups")
        plans += own
    return [
        TriedPlan(plan, np.random.default_rng([search.seed, 1, number]))
        for number, plan in enumerate(plans)
    ]


def finds(
    search: OrbitSearch,
    candidates: list[TriedPlan],
    jobs: int,
    stop: Callable[[], bool],
    progress: Progress,
) -> Generator[OrbitArray, None, None]:
    """Every array that the race among `candidates` finds. Close it after use."""
    with closing(race(candidates, search.walks, jobs, stop, progress)) as solved:
        for plan, solution in solved:
            group, base_runs = plan.problem.group, plan.base_runs(solution)
            if found := balanced_half(group, base_runs) if search.unfold else (group, base_runs):
                yield _array(*found, search.strength, search.command)


def _array(group: Group, base_runs: Ints, strength: int, command: str) -> OrbitArray:
    return OrbitArray(
        generators=tuple(
            Symmetry(tuple(point + 1 for point in element[:-2]), reverses(element))
            for element in few_generators(group, Random(0))
        ),
        base_runs=tuple(sorted(tuple((group.orbit(run)[0] + 1).tolist()) for run in base_runs)),
        strength=strength,
        command=command,
    )


def _failure(key: CellKey, candidates: list[TriedPlan], late: bool) -> str:
    groups = len({candidate.plan.problem for candidate in candidates})
    walks = sum(len(candidate.energies) for candidate in candidates)
    if late:
        advice = "The time limit was reached."
    elif all(candidate.retired for candidate in candidates):
        advice = "No group tried suits this size: sizes with many factors 2 and 3 are easier."
    else:
        advice = f"Try another {option('seed')}, or more {option('walks')} or {option('groups')}."
    return (
        f"Found no array of {key} (groups: {groups:,}; walks: {walks:,})."
        f" That does not show that none exists. {advice}"
    )
