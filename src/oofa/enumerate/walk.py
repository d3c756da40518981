"""Walking one work unit, depth first, from its root."""

import threading
from collections import defaultdict
from collections.abc import Callable, Mapping

import numpy as np

from oofa.canonical.arrays import NO_BOUND, Arrays, alias_bound, group_order
from oofa.enumerate.alias import alias_of_children
from oofa.enumerate.deletion import Children, accepted_children
from oofa.enumerate.equations import Candidates
from oofa.enumerate.forms import least_images
from oofa.enumerate.job import Job, Tally, UnitResult
from oofa.enumerate.parents import Parents
from oofa.enumerate.partners import may_extend
from oofa.enumerate.scratch import Scratch
from oofa.enumerate.solve import ExtensionBatch, batch_size, candidates, extensions, shares_of
from oofa.enumerate.units import share_of
from oofa.errors import AuditError

# Past 24 runs, the extensions below more first columns than this would outgrow the cache.
_FIRSTS_AT_ONCE = 10


class AbandonedError(Exception):
    """The unit was told to stop. Its partial counts are worthless."""


class _Memory(threading.local):
    """Each thread keeps its scratch from unit to unit: one for each number of components."""

    def __init__(self) -> None:
        self.scratch: defaultdict[int, Scratch] = defaultdict(Scratch)


_MEMORY = _Memory()


def walk_unit(
    job: Job, unit: int, bounds: Mapping[int, int], stopped: Callable[[], bool] = bool
) -> UnitResult:
    """Count the classes that belong to `unit`, and return those that may be worth keeping.

    An array of m components whose alias numerator exceeds `bounds[m]` is counted and dropped.
    `stopped` is polled at least every second or two. A bound below 0 keeps no array.
    """
    walk = Walk(job, bounds, stopped)
    root, share = share_of(job, unit)
    pieces = 1 if job.runs <= 24 else min(map(len, share.lists(0))) // _FIRSTS_AT_ONCE + 1
    for piece in shares_of(share, pieces):
        walk.extend(root, piece)
    return UnitResult(unit, walk.tallies, walk.arrays())


class Walk:
    """The tallies and the best arrays of all that descends from some parents."""

    def __init__(self, job: Job, bounds: Mapping[int, int], stopped: Callable[[], bool] = bool):
        self._job, self._bounds, self._stopped = job, dict(bounds), stopped
        self._kept: defaultdict[int, list[Arrays]] = defaultdict(list)
        self.tallies: dict[int, Tally] = {}

    def arrays(self) -> dict[int, Arrays]:
        return {level: Arrays.join(stacks) for level, stacks in self._kept.items()}

    def extend(self, parents: Parents, share: Candidates | None = None) -> None:
        """Add a component to `parents`, from a `share` of their candidates or from all, and go on
        from their children."""
        job, level = self._job, parents.components + 1
        scratch = _MEMORY.scratch[level]
        found = share or candidates(parents, job.strength, scratch)
        for batch in extensions(parents, found, job.strength, scratch):
            self._poll()
            if not len(batch):
                continue
            children = accepted_children(batch, scratch)
            self.tallies[level] = self.tallies.get(level, Tally()) + _tally(batch, children)
            if job.keep_at(level) != 0 and self._bounds.get(level, 0) >= 0 and len(children):
                self._keep(level, children, scratch)
            if level < job.last and share is None:
                fertile = may_extend(
                    batch, children.owners, children.extensions, scratch, self._poll
                )
                children = children.take(np.flatnonzero(fertile))
            if level < job.last:
                self._descend(children)

    def _poll(self) -> None:
        if self._stopped():
            raise AbandonedError

    def _descend(self, children: Children) -> None:
        size = batch_size(self._job.runs, self._job.strength)
        for start in range(0, len(children), size):
            some = children.take(np.arange(start, min(start + size, len(children))))
            orders, symmetric = some.orders(), np.flatnonzero(some.automorphisms > 1)
            if len(symmetric):
                orders[symmetric] = least_images(orders[symmetric])[0]
            self.extend(Parents.of(orders, some.automorphisms))

    def _keep(self, level: int, children: Children, scratch: Scratch) -> None:
        keep, bound = self._job.keep_at(level), self._bounds.get(level, NO_BOUND)
        alias = alias_of_children(children.parents, children.owners, children.extensions, scratch)
        wanted = np.flatnonzero(alias <= bound)
        if self._job.distinct:
            wanted = wanted[children.repeat_free()[wanted]]
        wanted = wanted[alias[wanted] <= alias_bound(alias[wanted], keep)]
        if not len(wanted):
            return
        forms, trials = least_images(children.take(wanted).orders())
        if not np.array_equal(trials.sum(axis=1), children.automorphisms[wanted]):
            raise AuditError("The search and the canonical form disagree on an automorphism group.")
        self._kept[level].append(Arrays(forms, children.automorphisms[wanted], alias[wanted]))
        if keep is not None:
            best = Arrays.join(self._kept[level]).contenders(keep)
            self._kept[level], self._bounds[level] = (
                [best],
                min(bound, alias_bound(best.alias, keep)),
            )


def _tally(batch: ExtensionBatch, children: Children) -> Tally:
    parents, distinct = batch.parents, children.repeat_free()
    labelled = group_order(parents.components + 1) // children.automorphisms
    by_parents = batch.counts() @ (group_order(parents.components) // parents.automorphisms)
    counts = (len(children), labelled.sum(), by_parents, distinct.sum(), labelled[distinct].sum())
    return Tally(*map(int, counts))
