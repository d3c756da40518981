"""How a search divides into work units.

A unit takes one four-component array, a *root*, and a share of the candidates for its first
two columns. Saved searches name units by number, so each walk's division is fixed for ever.
"""

from functools import cache, lru_cache

import numpy as np

from oofa.canonical.arrays import Arrays
from oofa.enumerate.bits import Words, scrambled
from oofa.enumerate.equations import Candidates, equations_of
from oofa.enumerate.four import four_component_arrays
from oofa.enumerate.job import Job
from oofa.enumerate.nullspace import patterns_of, reduced_system
from oofa.enumerate.parents import Parents
from oofa.enumerate.scratch import Scratch
from oofa.enumerate.solve import candidates

# Some first columns have a hundred times the usual progeny, so long walks divide the second too.
_SECOND_SHARES = 64


@cache
def roots(runs: int, strength: int) -> tuple[Arrays, int]:
    """The four-component classes, and the direct count of their labelled arrays."""
    return four_component_arrays(runs, strength)


def unit_count(job: Job) -> int:
    return 0 if job.last == 4 else len(roots(job.runs, job.strength)[0]) * job.parts


def share_of(job: Job, unit: int) -> tuple[Parents, Candidates]:
    """The root of a unit, and its candidates.

    Walk 1 takes the roots in turn. Walk 2 shuffles the shares, so that its first units are a
    random sample of all.
    """
    share = unit if job.walk == 1 else int(_shuffled(unit_count(job))[unit])
    index, part = divmod(share, job.parts)
    root, (first, second, *others) = root_lists(job.runs, job.strength, index, job.walk)
    across = _SECOND_SHARES if job.walk > 1 and job.parts > _SECOND_SHARES * 4 else 1
    shares = [first[part // across :: job.parts // across], second[part % across :: across]]
    return root, Candidates.of([[*shares, *others]])


@lru_cache(maxsize=4)
def _shuffled(count: int) -> Words:
    return scrambled(np.arange(count, dtype=np.int64)).argsort(kind="stable")


@lru_cache(maxsize=32)
def root_lists(runs: int, strength: int, index: int, walk: int) -> tuple[Parents, list[Words]]:
    """A root and its lists of candidates. They are in the sequence in which `walk` deals them."""
    arrays = roots(runs, strength)[0].take(np.array([index]))
    root = Parents.of(arrays.orders, arrays.automorphisms)
    found = candidates(root, strength, Scratch()).lists(0)
    lists = [masks[np.lexsort((masks, scrambled(masks)))] for masks in found]
    if walk == 1:
        lists[0] = lists[0][np.lexsort(_keys_of_walk_one(root, strength, lists[0]))]
    return root, lists


def _keys_of_walk_one(root: Parents, strength: int, masks: Words) -> tuple[Words, ...]:
    """Walk 1 sorts by the free groups of equal runs if they have no more patterns than the later
    half of the groups. Otherwise it sorts by that half, and then backwards by the earlier half."""
    rows, targets = equations_of(root, strength)
    groups, _, _, free = reduced_system(rows[0], targets, root.runs, int(root.repeats[0]))
    later = groups[len(groups) // 2 :]
    if patterns_of(groups[free]) <= patterns_of(later):
        return (masks & groups[free].sum(),)
    return -masks, masks & later.sum()
