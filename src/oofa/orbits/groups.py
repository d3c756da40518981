"""Small groups of relabellings and reversals, and how they act on orders.

An element for m components is a permutation of m + 2 points. It puts component `element[c]`
wherever component c stands, and reverses the run if it exchanges the last two points.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from oofa.orders import Ints

Element = tuple[int, ...]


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
def shape(element: Element) -> tuple[bool, tuple[int, ...]]:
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
            if element not in seen and shape(element) == pairing:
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
            (shape(element), tuple(profile), roots[element])
            for element, profile in zip(self.elements, profiles, strict=True)
        )
        return frozenset(marks.items())
