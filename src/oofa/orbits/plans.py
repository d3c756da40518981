"""Plans: a group, and how many orbits of each kind make up the array.

An orbit is *whole*, with as many runs as the group has elements, or it is a *half* orbit, whose
base run one of the group's mirrors keeps. Kind 0 is whole; kind i has the i-th mirror.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations_with_replacement, islice

import numpy as np

from oofa.orbits.equations import OrbitEquations, count_equations
from oofa.orbits.groups import Group
from oofa.orbits.lattice import Lattice
from oofa.orders import Floats, Ints

MAX_EQUATIONS = 160  # beyond this a walk has no chance
_MAX_HALF_ORBITS = 10
_CHOICES = 200  # tested for each group
_PLANS_FOR_A_GROUP = 6
_SPARE_SAMPLES = 160  # enough to meet nearly every orbit where there are few

Kinds = tuple[int, ...]


def halves(kinds: Kinds) -> Ints:
    """The length of each orbit, in halves of the group's order."""
    return np.where(np.array(kinds) == 0, 2, 1)


class OrbitProblem:
    """The equations for `runs` runs under `group`."""

    def __init__(self, group: Group, runs: int) -> None:
        self.group = group
        self.halves = 2 * runs // len(group)
        self.equations = OrbitEquations(group)
        self.thirds = self.equations.thirds(self.halves)

    @cached_property
    def whitener(self) -> Floats:
        """Triangular L, such that errors e in the equations have the energy |eL|^2.

        The scale makes one wrong equation cost about the same under every group.
        """
        metric = self.equations.metric() * len(self.group) / 4
        return np.linalg.cholesky(metric).astype(np.float64)

    def random_runs(self, kinds: Kinds, rng: np.random.Generator) -> Ints:
        """A base run of each of `kinds`, drawn uniformly."""
        components = self.group.components
        keys = rng.random((len(kinds), components))
        for run, kind in enumerate(kinds):
            if kind:
                keys[run] -= keys[run, self.group.mirrors[kind - 1][:components]]
        return np.argsort(keys, axis=1)

    def divisible(self, choices: list[Kinds], rng: np.random.Generator) -> list[Kinds]:
        """Those of `choices` whose equations have a solution if orbits may count negatively.

        This is tested modulo a multiple of the group's order, on a sample of the orbits.
        """
        if not choices or (self.thirds % 3).any():
            return []
        used = sorted({kind for kinds in choices for kind in kinds})
        size = len(self.equations) + _SPARE_SAMPLES
        sample = tuple(kind for kind in used for _ in range(size // 2 if kind else size))
        sums = halves(sample)[:, None] * self.equations.sums(self.random_runs(sample, rng))
        vectors = np.hstack([np.equal.outer(sample, used), sums])
        lattice = Lattice(vectors, 144 * len(self.group))
        return [
            kinds
            for kinds in choices
            if np.append([kinds.count(kind) for kind in used], self.thirds // 3) in lattice
        ]


@dataclass(frozen=True)
class Plan:
    """One base run for each of `kinds`."""

    problem: OrbitProblem
    kinds: Kinds

    def base_runs(self, solution: Ints) -> Ints:
        """The runs whose orbits make up the array. A mirror may happen to keep the run of a whole
        orbit, which then holds each of its runs twice: such a run is listed twice."""
        group = self.problem.group
        lengths = np.array([len(group.orbit(run)) for run in solution])
        return np.repeat(solution, halves(self.kinds) * len(group) // (2 * lengths), axis=0)


def plans_for(group: Group, runs: int, rng: np.random.Generator) -> list[Plan] | None:
    """A few plans that pass the test of divisibility, those with fewest half orbits first.

    None if no plan passes, and an empty list if the group leaves too many equations to try.
    """
    if count_equations(group) > MAX_EQUATIONS:
        return []
    problem = OrbitProblem(group, runs)
    passed = problem.divisible(list(islice(_choices(problem), _CHOICES)), rng)
    shuffled = [passed[index] for index in rng.permutation(len(passed))]
    chosen = sorted(shuffled, key=len)[:_PLANS_FOR_A_GROUP]
    return [Plan(problem, kinds) for kinds in chosen] or None


def _choices(problem: OrbitProblem) -> Iterator[Kinds]:
    """The ways to make up the runs, by their number of half orbits."""
    mirrors = range(1, len(problem.group.mirrors) + 1)
    for count in range(problem.halves % 2, min(problem.halves, _MAX_HALF_ORBITS) + 1, 2):
        for short in combinations_with_replacement(mirrors, count):
            yield (0,) * ((problem.halves - count) // 2) + short
