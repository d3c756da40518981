"""The linear equations that the columns of an added component must satisfy.

Let x_i mark the runs in which old component i precedes the new one. The strength fixes its
overlap with each old column, so the systems of all components share one matrix. The solutions
for x_i are its *candidates*.
"""

from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

import numpy as np

from oofa.enumerate.bits import Words
from oofa.enumerate.parents import Parents
from oofa.enumerate.scratch import SLACK


class Equations(NamedTuple):
    """For parent p, x_i must overlap `rows[p, e]` in `targets[i, e]` runs."""

    rows: Words
    targets: Words


@dataclass(frozen=True, eq=False)
class Candidates:
    """For parent p, the candidates for x_i are `masks[starts[p, i]:stops[p, i]]`.

    Once one list of a parent is empty, its others may be left empty too.
    """

    masks: Words
    starts: Words
    stops: Words

    @classmethod
    def of(cls, lists: list[list[Words]]) -> "Candidates":
        """From the lists of each parent."""
        sizes = np.array([[len(masks) for masks in own] for own in lists], np.int64)
        stops = np.cumsum(sizes).reshape(sizes.shape)
        every = [*(masks for own in lists for masks in own), np.zeros(SLACK, np.int64)]
        return cls(np.concatenate(every), stops - sizes, stops)

    def lists(self, parent: int) -> list[Words]:
        bounds = zip(self.starts[parent], self.stops[parent], strict=True)
        return [self.masks[start:stop] for start, stop in bounds]

    def longest(self) -> int:
        return int((self.stops - self.starts).max())

    def shortest_first(self) -> Words:
        """For each parent, its components by the length of their lists."""
        return (self.stops - self.starts).argsort(kind="stable")

    def take(self, chosen: slice) -> "Candidates":
        return replace(self, starts=self.starts[chosen], stops=self.stops[chosen])


def equations_of(parents: Parents, strength: int) -> Equations:
    """The rows are the old columns, all runs, and at strength 3 the products of two columns."""
    columns = parents.columns
    rows = [columns, np.full((len(parents), 1), (1 << parents.runs) - 1)]
    targets = _second_order_targets(parents.runs, parents.components)
    if strength == 3:
        second, first = np.tril_indices(columns.shape[1], -1)
        rows.append(columns[:, first] ^ columns[:, second])
        halves = np.bitwise_count(rows[-1][0]) // 2
        targets = np.hstack([targets, np.tile(halves, (parents.components, 1))])
    return Equations(np.ascontiguousarray(np.hstack(rows)), targets)


@cache
def _second_order_targets(runs: int, components: int) -> Words:
    second, first = np.tril_indices(components, -1)
    targets = np.full((components, len(first) + 1), runs // 4, np.int64)
    targets[first, np.arange(len(first))] = runs // 3
    targets[second, np.arange(len(first))] = runs // 6
    targets[:, -1] = runs // 2
    return targets
