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
from oofa.enumerate.alias import alias_numerator, alias_scratch
from oofa.enumerate.bits import Orders, Words, pair_columns, precedence_masks
from oofa.enumerate.cliques import all_extensions, forced_runs, load_extension
from oofa.enumerate.extend import EXTENSION, canonical_children, extend_parent
from oofa.enumerate.job import Job
from oofa.enumerate.solve import Candidates, candidates
from oofa.enumerate.walk import lists_of, root_candidates, roots, with_lists
from oofa.orders import Floats
from oofa.runtime.jit import kernel

# Lists of one length allow far more extensions of a root than of a larger parent.
_LONGEST_ROOT_LIST = 256
_LONGEST_LIST = 2048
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
    random = np.random.default_rng([seed, index])
    chances = _root_chances(job.runs, job.strength)
    root = int(random.choice(len(chances), p=chances))
    classes = 1 / float(chances[root])
    arrays = roots(job.runs, job.strength)[0]
    parent, symmetries = arrays.orders[root], int(arrays.automorphisms[root])
    steps = {}
    for level in range(5, job.last + 1):
        found, weight, seconds = _timed_candidates(job, parent, root, random)
        extensions = all_extensions(parent, found, job.strength)
        if not len(extensions):
            steps[level] = Step(0.0, classes * seconds, Arrays.none(job.runs, level))
            break
        met = _pick_and_best(parent, extensions, random)
        labelled = classes * group_order(level - 1) / symmetries * weight * len(extensions)
        parent, symmetries = met.orders[0], int(met.automorphisms[0])
        steps[level] = Step(labelled * symmetries / group_order(level), classes * seconds, met)
        classes = steps[level].classes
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


def _timed_candidates(
    job: Job, parent: Orders, root: int, random: np.random.Generator
) -> tuple[Candidates, float, float]:
    """Thinned candidates, their weight, and an estimate of the seconds to extend `parent`."""
    before = precedence_masks(parent)
    start = time.thread_time()
    if parent.shape[1] == 4:
        found = root_candidates(job.runs, job.strength, root)
    else:
        found = candidates(parent, before, job.strength)
    solving = time.thread_time() - start
    found, weight = _thinned(before, found, random)
    start = time.thread_time()
    extend_parent(parent, found, job.strength, -1, np.zeros(5, np.int64))
    return found, weight, solving + weight * (time.thread_time() - start)


def _thinned(
    before: Words, found: Candidates, random: np.random.Generator
) -> tuple[Candidates, float]:
    """Fix one column after another at random, while the lists are too long to search."""
    lists, weight = lists_of(found), 1.0
    longest = _LONGEST_ROOT_LIST if len(lists) == 4 else _LONGEST_LIST
    for first in range(len(lists)):
        if len(lists[first]) <= longest:
            break
        weight *= len(lists[first])
        mask = random.choice(lists[first])
        lists[first] = np.array([mask])
        for later in range(first + 1, len(lists)):
            forced = forced_runs(before, first, later, mask)
            lists[later] = lists[later][(lists[later] ^ mask) & forced == 0]
    return with_lists(lists), weight


def _pick_and_best(parent: Orders, extensions: Words, random: np.random.Generator) -> Arrays:
    """A uniformly random child, followed by the least aliased ones."""
    alias = _aliases(parent, extensions)
    best = np.argsort(alias, kind="stable")[:_SIBLINGS_KEPT]
    chosen = np.concatenate([[random.integers(len(extensions))], best])
    return children(parent, extensions[chosen])


def children(parent: Orders, extensions: Words) -> Arrays:
    """The arrays that `extensions` make of `parent`. Some may be isomorphic."""
    records = np.pad(extensions, ((0, 0), (EXTENSION, 0)))
    return Arrays(*canonical_children(parent[None], records), _aliases(parent, extensions))


@kernel
def _aliases(parent: Orders, extensions: Words) -> Words:
    runs, components = parent.shape
    columns = pair_columns(precedence_masks(parent), components)
    alias, scratch = np.empty(len(extensions), np.int64), alias_scratch(components + 1)
    for row in range(len(extensions)):
        load_extension(columns, extensions, row)
        alias[row] = alias_numerator(columns, runs, scratch)
    return alias
