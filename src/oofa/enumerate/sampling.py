"""Random descents through the tree of labelled arrays (Knuth 1975).

A descent picks a four-component array, then one extension after another. The inverse of the
probability of its choices is an unbiased estimate of the number of labelled arrays, and that
times |Aut| / (2 m!) is one of the number of classes.
"""

import time
from dataclasses import dataclass
from functools import cache
from math import comb, prod

import numpy as np

from oofa.canonical.arrays import Arrays, group_order
from oofa.enumerate.alias import alias_of_children
from oofa.enumerate.bits import Words
from oofa.enumerate.deletion import accepted_children
from oofa.enumerate.equations import Candidates
from oofa.enumerate.growth import children_of
from oofa.enumerate.job import Job
from oofa.enumerate.parents import Parents
from oofa.enumerate.partners import may_extend
from oofa.enumerate.scratch import Scratch
from oofa.enumerate.solve import ExtensionBatch, candidates, extensions
from oofa.enumerate.units import root_lists, roots
from oofa.orders import Floats

# Lists of one length allow far more extensions of a root than of a larger parent.
_LONGEST_ROOT_LIST = 256
_LONGEST_LIST = 8192
_SIBLINGS_KEPT = 16


@dataclass(frozen=True)
class Step:
    """One level of a descent: unbiased estimates of the level's classes and of the seconds it
    takes to list them from the level before, and some arrays met there."""

    classes: float
    seconds: float
    arrays: Arrays


def descend(job: Job, seed: int, index: int) -> dict[int, Step]:
    """Descent number `index`. It may end early, which estimates the later levels as 0."""
    random, scratch = np.random.default_rng([seed, index]), Scratch()
    chances = _root_chances(job.runs, job.strength)
    root = int(random.choice(len(chances), p=chances))
    parent, lists = root_lists(job.runs, job.strength, root, job.walk)
    classes, steps = 1 / float(chances[root]), {}
    for level in range(5, job.last + 1):
        start = time.thread_time()
        if level > 5:
            lists = candidates(parent, job.strength, scratch).lists(0)
        solving = time.thread_time() - start
        found, weight = _thinned(parent.before[0], lists, random)
        sift = weight == 1 and level < job.last
        rows, seconds, batch = _timed_extensions(job, parent, found, sift, scratch)
        seconds = classes * (solving + weight * seconds)
        if not rows.size:
            steps[level] = Step(0.0, seconds, Arrays.none(job.runs, level))
            break
        chosen = rows[:, _pick_and_best(parent, rows, random, scratch)]
        owners = np.zeros(chosen.shape[1], np.int64)
        met = children_of(parent, owners, chosen, scratch).arrays
        labelled = classes * group_order(level - 1) / int(parent.automorphisms[0])
        labelled *= weight * rows.shape[1]
        classes = labelled * int(met.automorphisms[0]) / group_order(level)
        steps[level] = Step(classes, seconds, met)
        if sift and not may_extend(batch, owners[:1], chosen[:, :1], scratch)[0]:
            break
        parent = Parents.of(met.orders[:1], met.automorphisms[:1])
    return steps


@cache
def _root_chances(runs: int, strength: int) -> Floats:
    """Each root's probability follows its number of ways to take a fifth component."""
    arrays = roots(runs, strength)[0]
    repeats = (np.unique(orders, axis=0, return_counts=True)[1] for orders in arrays.orders)
    ways = np.array([float(prod(comb(n + 4, 4) for n in row.tolist())) for row in repeats])
    chances: Floats = ways / arrays.automorphisms
    chances /= chances.sum()
    return chances


def _thinned(
    before: Words, lists: list[Words], random: np.random.Generator
) -> tuple[Candidates, float]:
    """Fix one column after another at random, while the lists are too long to search."""
    lists, weight = list(lists), 1.0
    longest = _LONGEST_ROOT_LIST if len(lists) == 4 else _LONGEST_LIST
    for first in range(len(lists)):
        if len(lists[first]) <= longest:
            break
        weight *= len(lists[first])
        mask = random.choice(lists[first])
        lists[first] = np.array([mask])
        for later in range(first + 1, len(lists)):
            clashes = (lists[later] ^ before[later, first]) & (mask ^ before[first, later])
            lists[later] = lists[later][clashes == 0]
    return Candidates.of([lists]), weight


def _timed_extensions(
    job: Job, parent: Parents, found: Candidates, sift: bool, scratch: Scratch
) -> tuple[Words, float, ExtensionBatch]:
    """The extensions that `found` allows, the seconds a walk spends on them, and the last batch."""
    start, rows = time.thread_time(), []
    for batch in extensions(parent, found, job.strength, scratch):
        rows.append(batch.rows[:, : len(batch)].copy())
        children = accepted_children(batch, scratch)
        if sift:
            may_extend(batch, children.owners, children.extensions, scratch)
    return np.hstack(rows), time.thread_time() - start, batch


def _pick_and_best(
    parent: Parents, rows: Words, random: np.random.Generator, scratch: Scratch
) -> Words:
    """A uniformly random extension, followed by the least aliased ones."""
    alias = alias_of_children(parent, np.zeros(rows.shape[1], np.int64), rows, scratch)
    best = np.argsort(alias, kind="stable")[:_SIBLINGS_KEPT]
    return np.concatenate([[random.integers(len(alias))], best])
