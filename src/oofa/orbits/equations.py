"""M = M0, reduced by a group to a few equations in the base runs (Kramer & Mesner 1976).

Let x = (1, z) be a run's row of the PWO model. The group permutes the products x_i x_j up to
sign, and M of a union of orbits is constant, up to sign, on each *class* of products. A class
that holds some product with both signs sums to 0 by itself. Each other class gives one equation:
its signed sum, averaged over the base runs in proportion to their orbits' lengths, must be that
of the full design.

An orbit is *whole*, with as many runs as the group has elements, or it is a *half* orbit, whose
base run is fixed by one of the group's mirrors. Kind 0 is whole; kind i has the i-th mirror. A
*plan* is a group with the number of orbits of each kind. It is searched only if its equations have
a solution in integers of either sign, which is a test of membership in a lattice.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import combinations_with_replacement, islice

import numpy as np

from oofa.models import get_model
from oofa.models.products import pair_numbers
from oofa.models.pwo_theory import integer_moments
from oofa.orbits.groups import Group, count_equations
from oofa.orders import Floats, Ints, invert, pairs
from oofa.runtime.jit import kernel

MAX_EQUATIONS = 160  # beyond this a walk has no chance
_MAX_HALF_ORBITS = 10
_CHOICES = 200  # tested for each group
_PLANS_FOR_A_GROUP = 6
_SPARE_SAMPLES = 160  # enough to meet nearly every orbit where there are few

Kinds = tuple[int, ...]


def model_rows(orders: Ints) -> Ints:
    """x = (1, z) for each order."""
    return get_model("pwo").matrix(invert(orders)).astype(np.int8)


def column_numbers(components: int) -> Ints:
    """m x m: the place in x of the pair of two components, in either sequence."""
    numbers = pair_numbers(components)
    return numbers + numbers.T + 1


class OrbitEquations:
    """Product `first[t]`, `second[t]` counts with `signs[t]` in equation `classes[t]`."""

    def __init__(self, group: Group) -> None:
        self.components = group.components
        columns, signs = _action_on_columns(group)
        size = columns.shape[1]
        first, second = pairs(size)
        one, other = columns[:, first], columns[:, second]
        images = 2 * (np.minimum(one, other) * size + np.maximum(one, other))
        negative = signs[:, first] != signs[:, second]
        least = (images + negative).min(axis=0)
        kept = np.flatnonzero(least != (images + ~negative).min(axis=0))
        kept = kept[np.argsort(least[kept] // 2, kind="stable")]
        _, self._starts, self.classes, self.sizes = np.unique(
            least[kept] // 2, return_index=True, return_inverse=True, return_counts=True
        )
        self.first, self.second = first[kept], second[kept]
        self.signs = (1 - 2 * (least[kept] % 2)).astype(np.int8)

    def __len__(self) -> int:
        return len(self.sizes)

    def sums(self, orders: Ints) -> Ints:
        """Runs x equations: the signed sum of each class."""
        rows = model_rows(orders)
        return self._by_class(rows[:, self.first] * rows[:, self.second])

    def targets(self, halves: int) -> Ints:
        """Three times what `sums` must total for `halves` half orbits (a whole one is two)."""
        scale, moments = integer_moments(self.components)
        return halves * self._by_class(moments[self.first, self.second]) * 3 // scale

    def _by_class(self, products: Ints) -> Ints:
        sums: Ints = np.add.reduceat(products * self.signs, self._starts, axis=-1, dtype=np.int64)
        return sums

    def metric(self) -> Floats:
        """Q such that errors e in the equations give tr(EWEW) = e'Qe, for E the error of M."""
        weight = _weight(self.components)
        units = np.zeros((len(self), *weight.shape))
        units[self.classes, self.first, self.second] = self.signs / self.sizes[self.classes]
        weighted = (units + units.mT) @ weight
        metric: Floats = weighted.reshape(len(self), -1) @ weighted.mT.reshape(len(self), -1).T
        return metric


@cache
def _weight(components: int) -> Floats:
    """W = M0^(-1/2), with more weight on the constant.

    A walk under it reaches zeros several times as often as under the identity or under M0^-1.
    """
    values, vectors = np.linalg.eigh(get_model("pwo").moments(components))
    weight: Floats = (vectors / np.sqrt(values)) @ vectors.T
    weight[0, 0] = 2.5
    return weight


def _action_on_columns(group: Group) -> tuple[Ints, Ints]:
    """Elements x columns: where each column of x goes, and whether its sign changes."""
    first, second = pairs(group.components)
    one, other = group.table[:, first], group.table[:, second]
    reversing = group.table[:, -1:] < group.table[:, -2:-1]
    columns = np.zeros((len(group), len(first) + 1), np.int32)
    changes = np.zeros(columns.shape, np.int8)
    columns[:, 1:] = column_numbers(group.components)[one, other]
    changes[:, 1:] = (one > other) != reversing
    return columns, changes


def orbit_lengths(kinds: Kinds) -> Ints:
    """The length of each orbit, in halves of the group's order."""
    return np.where(np.array(kinds) == 0, 2, 1)


class OrbitProblem:
    """The equations for `runs` runs under `group`."""

    def __init__(self, group: Group, runs: int) -> None:
        self.group = group
        self.halves = 2 * runs // len(group)
        self.equations = OrbitEquations(group)
        self.targets = self.equations.targets(self.halves)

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

    def solvable_in_integers(self, choices: list[Kinds], rng: np.random.Generator) -> list[Kinds]:
        """Those of `choices` whose equations have a solution if orbits may count negatively.

        This is tested modulo a multiple of the group's order, on a sample of the orbits.
        """
        if not choices or (self.targets % 3).any():
            return []
        used = sorted({kind for kinds in choices for kind in kinds})
        size = len(self.equations) + _SPARE_SAMPLES
        sample = tuple(kind for kind in used for _ in range(size // 2 if kind else size))
        sums = orbit_lengths(sample)[:, None] * self.equations.sums(self.random_runs(sample, rng))
        vectors = np.hstack([np.equal.outer(sample, used), sums])
        lattice = Lattice(vectors, 144 * len(self.group))
        return [
            kinds
            for kinds in choices
            if np.append([kinds.count(kind) for kind in used], self.targets // 3) in lattice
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
        return np.repeat(solution, orbit_lengths(self.kinds) * len(group) // (2 * lengths), axis=0)


def plans_for(group: Group, runs: int, rng: np.random.Generator) -> list[Plan] | None:
    """A few plans that pass the test of divisibility, those with fewest half orbits first.

    None if no plan passes, and an empty list if the group leaves too many equations to try.
    """
    if count_equations(group) > MAX_EQUATIONS:
        return []
    problem = OrbitProblem(group, runs)
    passed = problem.solvable_in_integers(list(islice(_choices(problem), _CHOICES)), rng)
    shuffled = [passed[index] for index in rng.permutation(len(passed))]
    chosen = sorted(shuffled, key=len)[:_PLANS_FOR_A_GROUP]
    return [Plan(problem, kinds) for kinds in chosen] or None


def _choices(problem: OrbitProblem) -> Iterator[Kinds]:
    """The ways to make up the runs, by their number of half orbits."""
    mirrors = range(1, len(problem.group.mirrors) + 1)
    for count in range(problem.halves % 2, min(problem.halves, _MAX_HALF_ORBITS) + 1, 2):
        for short in combinations_with_replacement(mirrors, count):
            yield (0,) * ((problem.halves - count) // 2) + short


class Lattice:
    """The integer combinations of the rows of `vectors`, modulo `modulus` (below 2^31).

    >>> lattice = Lattice(np.array([[2, 1], [0, 4]]), 12)
    >>> np.array([4, 6]) in lattice, np.array([4, 4]) in lattice
    (True, True)
    >>> np.array([2, 2]) in lattice
    False
    """

    def __init__(self, vectors: Ints, modulus: int) -> None:
        self._modulus = modulus
        self._basis = np.diag(np.full(vectors.shape[1], modulus, np.int64))
        _merge(self._basis, self._residues(vectors), modulus)

    def __contains__(self, vector: Ints) -> bool:
        rest = self._residues(vector)
        return _reduce(rest, self._basis, 0, self._modulus) == len(rest)

    def _residues(self, values: Ints) -> Ints:
        return np.ascontiguousarray(values, np.int64) % self._modulus


@kernel
def _merge(basis: Ints, vectors: Ints, modulus: int) -> None:
    """Bring each of `vectors` into the triangular `basis`, by Euclid's algorithm. Both change."""
    for rest in vectors:
        place = _reduce(rest, basis, 0, modulus)
        while place < len(rest):
            for later in range(place, len(rest)):
                rest[later], basis[place, later] = basis[place, later], rest[later]
            place = _reduce(rest, basis, place, modulus)


@kernel
def _reduce(rest: Ints, basis: Ints, start: int, modulus: int) -> int:
    """Take rows of `basis` from `rest`, up to the first place that leaves a remainder."""
    for place in range(start, len(rest)):
        times = rest[place] // basis[place, place]
        if times:
            for later in range(place, len(rest)):
                rest[later] = (rest[later] - times * basis[place, later]) % modulus
        if rest[place]:
            return place
    return len(rest)
