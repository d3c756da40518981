"""The canonical form: of all images of a design, each with its runs sorted, the least.

The least image holds the identity order, and one relabelling sends a given run there. So the
only *trials* are the distinct runs, forwards and reversed. The automorphisms permute the trials
without fixing any, and the trials that reach the least image form one orbit.
"""

import hashlib
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

import oofa.report
from oofa.design import Design, design_from
from oofa.orders import Ints, invert, sort_runs
from oofa.results import Report, Result

HASH_DIGITS = 16


@dataclass(frozen=True)
class Symmetry:
    """Replace component i by `relabelling[i - 1]`, then reverse every run if `reversed`."""

    relabelling: tuple[int, ...]
    reversed: bool

    def apply(self, design: Design | Any) -> Design:
        """The image of any form of a design under this symmetry."""
        image = design_from(design).relabel(self.relabelling)
        return image.reverse() if self.reversed else image


@dataclass(frozen=True)
class CanonicalForm(Result):
    """`mapping` turns the given design into `design`, up to the sequence of runs.

    `automorphisms` are the symmetries that keep the given design, the identity first.
    """

    design: Design
    mapping: Symmetry
    automorphisms: tuple[Symmetry, ...]
    id: str

    def _report(self) -> Report:
        return oofa.report.check.canonical_parts(self)

    def _tables(self) -> dict[str, Any]:
        steps = [f"step{step}" for step in range(1, self.design.components + 1)]
        runs = [dict(zip(steps, order, strict=True)) for order in self.design.orders.tolist()]
        return {"runs": runs, "automorphisms": self.automorphisms}


def canonical_form(design: Design) -> CanonicalForm:
    """The canonical form of `design`, the map that reaches it, its symmetries and identifier."""
    trials = _Trials(design.orders - 1)
    best, *others = trials.least()
    mapping = _symmetry(invert(trials.order(best)), trials.is_reversed(best))
    orders = sort_runs(mapping.apply(design).orders)
    return CanonicalForm(
        design=Design.from_orders(orders),
        mapping=mapping,
        automorphisms=tuple(_symmetry(*trials.between(best, other)) for other in [best, *others]),
        id=identifier_of_canonical(orders - 1),
    )


def identifier(design: Design) -> str:
    """The identifier that `design` shares with the designs isomorphic to it."""
    return canonical_form(design).id


def isomorphism(first: Design, second: Design) -> Symmetry | None:
    """A symmetry that turns `first` into `second`, up to the sequence of runs, or None."""
    if first.orders.shape != second.orders.shape:
        return None
    one, other = canonical_form(first), canonical_form(second)
    if one.design != other.design:
        return None
    forth, back = np.array(one.mapping.relabelling) - 1, invert(np.array(other.mapping.relabelling))
    return _symmetry(back[forth], one.mapping.reversed != other.mapping.reversed)


def _symmetry(relabelling: Ints, reverse: bool) -> Symmetry:
    return Symmetry(tuple((relabelling + 1).tolist()), reverse)


def _words(orders: Ints) -> NDArray[Any]:
    """Each run as a byte string, which sorts as the run does."""
    letters = np.ascontiguousarray(orders + 1, dtype=np.uint8)
    return letters.view(f"S{orders.shape[1]}").ravel()


class _Trials:
    """With D distinct runs, trial t < D sends run t to the identity; trial D + t its reversal."""

    def __init__(self, orders: Ints) -> None:
        self._words, first = np.unique(_words(orders), return_index=True)
        self._distinct: Ints = orders[first]
        self._starting_with = [
            [way[way[:, 0] == component] for component in range(orders.shape[1])]
            for way in (orders, orders[:, ::-1])
        ]

    def is_reversed(self, trial: int) -> bool:
        return trial >= len(self._distinct)

    def order(self, trial: int) -> Ints:
        run: Ints = self._distinct[trial % len(self._distinct)]
        return run[::-1] if self.is_reversed(trial) else run

    def between(self, source: int, target: int) -> tuple[Ints, bool]:
        """The relabelling and reversal that send one trial to the other."""
        relabelling = self.order(target)[invert(self.order(source))]
        return relabelling, self.is_reversed(source) != self.is_reversed(target)

    def least(self) -> list[int]:
        """The trials that give the least image. One trial stands for each known orbit."""
        orbits: Ints = np.arange(2 * len(self._distinct))
        generators: list[Ints] = []
        best, least = 0, self._blocks(0)
        for trial in range(1, len(orbits)):
            sign = 1 if orbits[trial] < trial else self._compare(trial, least)
            if sign < 0:
                best, least = trial, self._blocks(trial)
            elif sign == 0:
                generators.append(self._permutation(*self.between(best, trial)))
                orbits = _least_of_orbits(orbits, generators)
        return [int(trial) for trial in np.flatnonzero(orbits == orbits[best])]

    def _block(self, trial: int, label: int) -> bytes:
        """The image's sorted runs that start with `label`, and an end mark above any run."""
        order = self.order(trial)
        runs = self._starting_with[self.is_reversed(trial)][order[label]]
        return np.sort(_words(invert(order)[runs])).tobytes() + b"\xff"

    def _blocks(self, trial: int) -> list[bytes]:
        return [self._block(trial, label) for label in range(self._distinct.shape[1])]

    def _compare(self, trial: int, blocks: list[bytes]) -> int:
        for label, other in enumerate(blocks):
            block = self._block(trial, label)
            if block != other:
                return -1 if block < other else 1
        return 0

    def _permutation(self, relabelling: Ints, reverse: bool) -> Ints:
        """Where an automorphism sends each trial."""
        images = relabelling[self._distinct[:, ::-1] if reverse else self._distinct]
        runs = np.searchsorted(self._words, _words(images))
        reversals = runs + len(runs)
        return np.concatenate([reversals, runs] if reverse else [runs, reversals])


def _least_of_orbits(labels: Ints, generators: list[Ints]) -> Ints:
    """Spread the least label over each orbit of the permutations `generators`."""
    while True:
        before = labels
        for generator in generators:
            labels = np.minimum(labels, labels[generator])
        labels = labels[labels]
        if np.array_equal(labels, before):
            return labels


def identifier_of_canonical(orders: Ints) -> str:
    """`<runs>x<components>-<hash>` for a design already in canonical form, counted from 0.

    The hash is the start of the SHA-256 of the runs, one byte a step, with components from 1.
    Papers cite identifiers, so this definition never changes.
    """
    return identifiers_of_canonical(orders[None])[0]


def identifiers_of_canonical(stack: Ints) -> list[str]:
    """The same for each design of a stack (K, N, m)."""
    count, runs, components = stack.shape
    designs = np.ascontiguousarray(stack + 1, np.uint8).reshape(count, runs * components)
    start = f"{runs}x{components}-"
    return [start + hashlib.sha256(each.data).hexdigest()[:HASH_DIGITS] for each in designs]
