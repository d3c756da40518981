"""Sharing the walks among plans.

Every plan gets one walk. Then, heat by heat, the few plans whose walks came nearest to a solution
get more, with a handicap for the walks they have had. Each plan draws from a generator of its
own, and solutions are taken in a heat's sequence, so the number of threads changes nothing.
"""

from bisect import bisect_right, insort
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from heapq import nsmallest
from statistics import fmean
from threading import Event

import numpy as np

from oofa.orbits.plans import Plan
from oofa.orbits.walker import Walker
from oofa.orders import Ints
from oofa.runtime.progress import Progress

WALK_LENGTH = 2500
_HEAT = 8  # plans
_MOST_WALKS = 50  # for one plan in one heat
_REPEATS = 8  # a least energy met this often is taken for the plan's minimum


@dataclass
class Entrant:
    """A plan, and the least energy of each of its walks so far, in ascending order."""

    plan: Plan
    rng: np.random.Generator
    energies: list[int] = field(default_factory=list)
    retired: bool = False

    def priority(self) -> float:
        """Less is sooner. Energies grow with the number of equations, so that is discounted."""
        handicap = len(self.energies) ** 0.28 * self._repeats() ** 0.3
        equations = len(self.plan.problem.equations)
        return float(fmean(self.energies[:3]) * handicap / equations**0.65)

    def _repeats(self) -> int:
        """How many walks ended at the least energy, but for the rounding of the metric."""
        return bisect_right(self.energies, 1.02 * self.energies[0])

    def run(self, walks: int, stop: Callable[[], bool]) -> Ints | None:
        """Base runs that solve the plan, if one of these walks meets any."""
        if len(self.energies) == 1:  # On this plan's kinds of orbit alone, the test is sharper.
            self.retired = not self.plan.problem.divisible([self.plan.kinds], self.rng)
        if self.retired or stop():
            return None
        walker = Walker(self.plan)
        for _ in range(walks):
            energy, solution = walker.walk(WALK_LENGTH, self.rng)
            insort(self.energies, energy)
            self.retired = self._repeats() >= _REPEATS
            if solution is not None or self.retired or stop():
                return solution
        return None


def race(
    entrants: list[Entrant], walks: int, jobs: int, stop: Callable[[], bool], progress: Progress
) -> Generator[tuple[Plan, Ints], None, None]:
    """Each plan that is solved within about `walks` walks, with its base runs. Close it after use.

    With more walks the same race runs on, so a larger allowance gives the same find.
    """
    over = Event()

    def run(entrant: Entrant) -> Ints | None:
        allowance = min(_MOST_WALKS, len(entrant.energies) + 1)
        return entrant.run(allowance, lambda: over.is_set() or stop())

    with ThreadPoolExecutor(jobs) as pool:
        try:
            for heat in _heats(entrants):
                spent = sum(len(entrant.energies) for entrant in entrants)
                if spent >= walks or stop():
                    break
                progress(spent, walks, "walks")
                for entrant, solution in zip(heat, pool.map(run, heat), strict=True):
                    if solution is not None:
                        yield entrant.plan, solution
        finally:
            over.set()


def _heats(entrants: list[Entrant]) -> Iterator[list[Entrant]]:
    for start in range(0, len(entrants), _HEAT):
        yield entrants[start : start + _HEAT]
    while running := [entrant for entrant in entrants if not entrant.retired]:
        yield nsmallest(_HEAT, running, key=Entrant.priority)
