"""Small groups of relabellings and reversals: how they act on orders, and a sweep through them.

An element for m components is a permutation of m + 2 points. It puts component `element[c]`
wherever component c stands, and reverses the run if it exchanges the last two points.

`sweep` climbs through the subgroups of S_m x Z_2. Every solvable group arises from a smaller one by
adjoining an element that normalises it, with prime index (the cyclic extension method). Every
subgroup of an array's group is also a group of that array, so a group ruled out is not extended.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from heapq import heappop, heappush
from math import comb, lcm
from random import Random
from typing import TypeVar

import numpy as np

from oofa.catalogue.existence import obstacle
from oofa.orders import Ints

Element = tuple[int, ...]

T = TypeVar("T")
_DRAWS = 60  # attempts at a normalising element, for each group
_TRIANGLE_DRAWS = 2000


def element_of(relabelling: Iterable[int], reverse: bool) -> Element:
    """The element that relabels components, counted from 0, and perhaps reverses."""
    images = tuple(relabelling)
    ends = (len(images), len(images) + 1)
    return images + (ends[::-1] if reverse else ends)


def reverses(element: Element) -> bool:
    return element[-1] < element[-2]


def compose(second: Element, first: Element) -> Element:
    """`first`, then `second`.

    >>> compose((1, 0, 2), (0, 2, 1))
    (1, 2, 0)
    """
    return tuple([second[point] for point in first])


def cycles(element: Element) -> list[list[int]]:
    """The cycles on the components, fixed ones included.

    >>> cycles(element_of([2, 1, 3, 0], reverse=True))
    [[0, 2, 3], [1]]
    """
    found, seen = [], set()
    for start in range(len(element) - 2):
        if start not in seen:
            cycle = [start]
            while element[cycle[-1]] != start:
                cycle.append(element[cycle[-1]])
            seen.update(cycle)
            found.append(cycle)
    return found


@lru_cache(maxsize=1 << 16)
def cycle_type(element: Element) -> tuple[bool, tuple[int, ...]]:
    """What a change of labels keeps: whether it reverses, and its sorted cycle lengths."""
    return reverses(element), tuple(sorted(map(len, cycles(element))))


def closure(generators: Sequence[Element], limit: int | None = None) -> list[Element] | None:
    """All products of `generators`, the identity first; None if there are more than `limit`."""
    elements = [tuple(range(len(generators[0])))]
    seen = set(elements)
    for element in elements:
        for generator in generators:
            if (product := compose(generator, element)) not in seen:
                seen.add(product)
                elements.append(product)
        if limit is not None and len(elements) > limit:
            return None
    return elements


@dataclass(frozen=True)
class Group:
    """`elements` are all products of `generators`, the identity first."""

    generators: tuple[Element, ...]
    elements: tuple[Element, ...]

    @classmethod
    def generated_by(cls, generators: Sequence[Element]) -> "Group":
        return cls(tuple(generators), tuple(closure(generators) or ()))

    @property
    def components(self) -> int:
        return len(self.elements[0]) - 2

    def __len__(self) -> int:
        return len(self.elements)

    @cached_property
    def table(self) -> Ints:
        """The elements, one in each row."""
        return np.array(self.elements, np.int64)

    def orbit(self, order: Ints) -> Ints:
        """The distinct images of one order, sorted."""
        reversing = self.table[:, -1:] < self.table[:, -2:-1]
        images = np.where(reversing, self.table[:, order[::-1]], self.table[:, order])
        return np.unique(images, axis=0)

    @cached_property
    def mirrors(self) -> list[Element]:
        """One of each conjugacy class of the elements that keep some order as it is.

        Such an element reverses, and pairs off all components but at most one. An order is kept
        by at most one of them, and its orbit is then half as long as the group.
        """
        half, odd = divmod(self.components, 2)
        pairing = (True, (1,) * odd + (2,) * half)
        inverses = np.argsort(self.table, axis=1)
        found = []
        seen: set[Element] = set()
        for element in self.elements:
            if element not in seen and cycle_type(element) == pairing:
                found.append(element)
                conjugates = np.take_along_axis(self.table, np.array(element)[inverses], axis=1)
                seen.update(map(tuple, conjugates.tolist()))
        return found

    def fingerprint(self) -> frozenset[object]:
        """Equal for groups that differ only by labels, and seldom equal otherwise."""
        orbit_of = self.table[:, :-2].min(axis=0)
        member = orbit_of[:, None] == np.unique(orbit_of)
        fixed = (self.table[:, :-2] == np.arange(self.components)) @ member.astype(np.int64)
        profiles = np.sort(fixed + self.components * member.sum(axis=0), axis=1).tolist()
        squares = [compose(element, element) for element in self.elements]
        roots = Counter(squares)
        marks = Counter(
            (cycle_type(element), tuple(profile), roots[element])
            for element, profile in zip(self.elements, profiles, strict=True)
        )
        return frozenset(marks.items())


def count_equations(group: Group) -> int:
    """The number of reduced equations, by Burnside's lemma: an element's mean trace on products
    of two columns of the PWO model."""
    return sum(_trace(*cycle_type(element)) for element in group.elements) // len(group)


@cache
def _trace(reverse: bool, lengths: tuple[int, ...]) -> int:
    """The products that an element keeps, less those that it negates."""
    ones, twos, fours = (lengths.count(length) for length in (1, 2, 4))
    on_columns = 1 + (-1 if reverse else 1) * (comb(ones, 2) - twos)
    square_on_columns = 1 + comb(ones + 2 * twos, 2) - 2 * fours
    return (on_columns**2 + square_on_columns) // 2 - (1 + comb(ones, 2) + twos)


def sweep(
    components: int,
    runs: int,
    strength: int,
    random: Random,
    admit: Callable[[Group], T | None],
    stop: Callable[[], bool],
) -> Iterator[T]:
    """`admit(group)` for groups that may keep an array of this size; None rules a group out.

    No two of the groups share a fingerprint. At strength 3 each holds the reversal alone.
    """
    root = Group.generated_by([element_of(range(components), reverse=strength == 3)])
    waiting: list[tuple[float, int, Group]] = []
    seen: set[frozenset[object]] = set()
    products = count_equations(root) * len(root)

    def offer(group: Group) -> None:
        if _fits(group, runs, strength) and (mark := group.fingerprint()) not in seen:
            seen.add(mark)
            # A group of order g leaves 1/g of the choices, but more than 1/g of the equations.
            surplus = count_equations(group) - products / len(group)
            heappush(waiting, (surplus, len(seen), group))

    for group in (root, *_simple_groups(root, runs, random)):
        offer(group)
    while waiting and not stop():
        group = heappop(waiting)[2]
        if (admitted := admit(group)) is not None:
            yield admitted
            for larger in _extensions(group, runs, random):
                offer(larger)


def _fits(group: Group, runs: int, strength: int) -> bool:
    """Whether orbits can add up to `runs`, and no element fixes too many components.

    On the components that a relabelling of order t fixes, an array is t copies of a smaller one.
    """
    for reverse, lengths in set(map(cycle_type, group.elements[1:])):
        fixed = lengths.count(1)
        if reverse and fixed == group.components and strength == 2:
            return False
        if not reverse and fixed > 1 and obstacle(runs // lcm(*lengths), fixed, strength):
            return False
    return runs % len(group) == 0 or (2 * runs % len(group) == 0 and bool(group.mirrors))


def _simple_groups(root: Group, runs: int, random: Random) -> Iterator[Group]:
    """Actions of the simple groups of 60 and 168 elements, which no cyclic extension reaches.

    Each is generated by elements of orders 2 and 3 whose product has order 5 or 7.
    """
    components = root.components
    for size, period in ((60, 5), (168, 7)):
        if runs % size or components < period:
            continue
        for _ in range(_TRIANGLE_DRAWS):
            pair = [_random_of_order(components, prime, random) for prime in (2, 3)]
            if lcm(*cycle_type(compose(*pair))[1]) == period and closure(pair, size):
                yield Group.generated_by([*pair, *root.elements[1:]])


def _random_of_order(components: int, prime: int, random: Random) -> Element:
    points = random.sample(range(components), components)
    images = list(range(components))
    for number in range(max(1, components // prime - random.randrange(3))):
        cycle = points[number * prime : (number + 1) * prime]
        for point, image in zip(cycle, cycle[1:] + cycle[:1], strict=True):
            images[point] = image
    return element_of(images, reverse=False)


def _extensions(group: Group, runs: int, random: Random) -> Iterator[Group]:
    """Groups that hold `group` as a normal subgroup of prime index."""
    room = 2 * runs // len(group)
    primes = [p for p in (2, 3, 5, 7, 11, 13, 17, 19) if room % p == 0]
    members, covered = set(group.elements), set(group.elements)
    for relabelling in _normalisers(group, random) if primes else ():
        for reverse in (False, True):
            powers = [element_of(relabelling, reverse)]
            while powers[-1] not in members:
                powers.append(compose(powers[0], powers[-1]))
            for prime in primes:
                if len(powers) % prime == 0 and powers[len(powers) // prime - 1] not in covered:
                    larger = _adjoin(group, powers[len(powers) // prime - 1], prime)
                    covered.update(larger.elements)
                    yield larger


def _adjoin(group: Group, element: Element, index: int) -> Group:
    elements = list(group.elements)
    for place in range(len(group) * (index - 1)):
        elements.append(compose(element, elements[place]))
    return Group((*group.generators, element), tuple(elements))


def few_generators(group: Group, random: Random) -> tuple[Element, ...]:
    """A short list of elements that generate `group`."""
    for count in range(1, len(group.generators)):
        for _ in range(6):
            chosen = random.choices(group.elements, k=count)
            if closure(chosen, len(group) - 1) is None:
                return tuple(chosen)
    return group.generators


def _normalisers(group: Group, random: Random) -> Iterator[list[int]]:
    """Random relabellings that map `group` to itself."""
    generators = few_generators(group, random)
    alike = defaultdict(list)
    for element in group.elements:
        alike[cycle_type(element)].append(element)
    choices = [alike[cycle_type(generator)] for generator in generators]
    for _ in range(_DRAWS):
        images = _similar_elements(generators, choices, random)
        if images and (relabelling := _conjugator(generators, images, random)):
            yield relabelling


def _similar_elements(
    generators: tuple[Element, ...], choices: list[list[Element]], random: Random
) -> list[Element] | None:
    """One of `choices` for each generator, such that products of two keep their cycle types."""
    images: list[Element] = []
    for generator, alike in zip(generators, choices, strict=True):
        wanted = [cycle_type(compose(generator, earlier)) for earlier in generators[: len(images)]]
        for image in random.sample(alike, len(alike)):
            if [cycle_type(compose(image, earlier)) for earlier in images] == wanted:
                images.append(image)
                break
        else:
            return None
    return images


def _conjugator(
    generators: tuple[Element, ...], images: list[Element], random: Random
) -> list[int] | None:
    """A random relabelling that turns each generator into its image, if there is one."""
    components = len(generators[0]) - 2
    mapping: dict[int, int] = {}
    free = random.sample(range(components), components)
    for start in range(components):
        if start not in mapping:
            trials = (_forced_map(start, target, generators, images) for target in free)
            if not (part := next(filter(None, trials), None)):
                return None
            mapping |= part
            free = [point for point in free if point not in part.values()]
    return [mapping[point] for point in range(components)]


def _forced_map(
    start: int, target: int, generators: tuple[Element, ...], images: list[Element]
) -> dict[int, int] | None:
    """The one-to-one map of the orbit of `start` that sending it to `target` forces, if any."""
    part, queue = {start: target}, [start]
    for point in queue:
        for generator, image in zip(generators, images, strict=True):
            if generator[point] not in part:
                part[generator[point]] = image[part[point]]
                queue.append(generator[point])
            elif part[generator[point]] != image[part[point]]:
                return None
    return part if len(set(part.values())) == len(part) else None
