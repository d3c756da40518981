"""The unit to which an array belongs: canonical augmentation, run backwards.

Delete the component that the array singles out, and go on so down to four components. That is the
root, and the last component deleted is one of its extensions, which lies in one unit's share.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from oofa.enumerate.bits import Orders, Words
from oofa.enumerate.deletion import Children, accepted_children
from oofa.enumerate.equations import Candidates
from oofa.enumerate.forms import least_images, trial_labels
from oofa.enumerate.job import Job
from oofa.enumerate.parents import Parents
from oofa.enumerate.scratch import SLACK, Scratch
from oofa.enumerate.solve import ExtensionBatch
from oofa.enumerate.units import share_of, unit_count
from oofa.errors import AuditError
from oofa.orders import Ints

_Shares = dict[tuple[bytes, int, int], int]


def projections(orders: Ints) -> Iterator[Orders]:
    """The stack without its first component, then without its second, and so on."""
    return (_without_last(_made_last(orders, c)) for c in range(orders.shape[2]))


class Ownership:
    """Finds the units of `job` that count given orthogonal arrays."""

    def __init__(self, job: Job) -> None:
        self._job, self._scratch = job, Scratch()

    def units_of(self, orders: Ints) -> Ints:
        """The unit of each array in a stack of five or more components, in any labelling."""
        if not len(orders):
            return np.empty(0, np.int64)
        children = self._as_children(orders)
        while children.shape[2] > 5:
            children = self._as_children(_without_last(children))
        shares, units = self._division
        found = np.full(len(orders), -1)
        arrays, accepted = self._on_canonical_roots(children)
        roots = map(np.ndarray.tobytes, accepted.parents.orders[accepted.owners])
        for array, root, first, second in zip(
            arrays.tolist(), roots, *accepted.extensions[:2].tolist(), strict=True
        ):
            key = (root, shares.get((root, 0, first), -1), shares.get((root, 1, second), -1))
            found[array] = units.get(key, -1)
        if (found < 0).any():
            raise AuditError("An orthogonal array belongs to no unit, so the search misses it.")
        return found

    def _as_children(self, orders: Ints) -> Orders:
        """Each array, relabelled so that its last component is one that it singles out."""
        children, waiting = np.empty(orders.shape, np.int8), np.arange(len(orders))
        for component in range(orders.shape[2]):
            if len(waiting):
                trial = _made_last(orders[waiting], component)
                accepted = self._accepted(trial).owners
                children[waiting[accepted]] = trial[accepted]
                waiting = np.delete(waiting, accepted)
        if len(waiting):
            raise AuditError(
                "An array singles out none of its components, so the search misses it."
            )
        return children

    def _on_canonical_roots(self, fives: Orders) -> tuple[Ints, Children]:
        """The extension by which the search meets each array. Every relabelling that puts the root
        in canonical form gives one, and the search accepts the least."""
        fours = _without_last(fives)
        reaching = least_images(fours)[1]
        arrays, trials = np.nonzero(reaching)
        labels = np.column_stack([trial_labels(fours, arrays, trials), np.full(len(arrays), 4)])
        images = np.take_along_axis(labels[:, None].astype(np.int8), fives[arrays], axis=2)
        reverse = trials >= fives.shape[1]
        images[reverse] = images[reverse, :, ::-1]
        accepted = self._accepted(images, reaching.sum(axis=1)[arrays])
        return arrays[accepted.owners], accepted

    def _accepted(self, children: Orders, automorphisms: Ints | None = None) -> Children:
        """Offer each array to the search, as the one extension of its first m - 1 components."""
        count, new = len(children), children.shape[2] - 1
        old, places = _without_last(children), (children == new).argmax(axis=2)
        # Sort the parent's runs, and equal ones by the place of the new component.
        numbers = old @ (new + 1) ** np.arange(new, 0, -1) + places
        rows = (np.arange(count)[:, None], numbers.argsort(axis=1))
        before = Parents.of(children[rows]).before[:, :new, new]
        masks = np.vstack([before, np.zeros((2 * SLACK, new), np.int64)]).T.copy()
        parents, ends = Parents.of(old[rows], automorphisms), np.arange(1, count + 1)
        unlisted = Candidates(*np.zeros((3, 0), np.int64))
        batch = ExtensionBatch(parents, unlisted, masks, ends, self._job.strength)
        return accepted_children(batch, self._scratch)

    @cached_property
    def _division(self) -> tuple[_Shares, _Shares]:
        """The share of each candidate for a root's first or second column, by (root, column,
        candidate); and the unit of each (root, first share, second share). A share is known by
        its first candidate."""
        shares, units = _Shares(), _Shares()
        for unit in range(unit_count(self._job)):
            parent, candidates = share_of(self._job, unit)
            root = parent.orders.tobytes()
            lists: list[Words] = candidates.lists(0)[:2]
            if all(map(len, lists)):
                names = [int(masks[0]) for masks in lists]
                units[root, names[0], names[1]] = unit
                for column, (name, masks) in enumerate(zip(names, lists, strict=True)):
                    if (root, column, name) not in shares:
                        shares |= {(root, column, mask): name for mask in masks.tolist()}
        return shares, units


def _made_last(orders: Ints, component: int) -> Orders:
    """With the labels of `component` and the last component exchanged."""
    labels = np.arange(orders.shape[2], dtype=np.int8)
    labels[[component, -1]] = labels[[-1, component]]
    return labels[orders]


def _without_last(orders: Orders) -> Orders:
    count, runs, components = orders.shape
    others: Orders = orders[orders != components - 1]
    return others.reshape(count, runs, components - 1)
