"""Which component a child singles out for deletion (canonical augmentation, McKay 1998).

A child is kept only when its new component is in the orbit that this rule picks, so each class
comes from one parent. The rule has three stages, each dearer than the last and run only on the
components still tied. A set of components is a bit mask, and the new one is the highest.

Saved searches hold partial counts made under this rule: changing it changes `job.WALK`.
"""

import numpy as np

from oofa.enumerate.bits import Orders, Words, pair_index, popcount, scramble
from oofa.enumerate.forms import least_image, trial_labels
from oofa.runtime.jit import inline_kernel, kernel


@inline_kernel
def _imbalance(mask: int, half: int) -> int:
    excess = popcount(mask) - half
    return excess * excess


@inline_kernel
def _quartet_imbalance(columns: Words, a: int, b: int, c: int, d: int, half: int) -> int:
    """Squared sums of the 16 products of three columns that touch all of a < b < c < d."""
    ab, ac, bc = columns[pair_index(a, b)], columns[pair_index(a, c)], columns[pair_index(b, c)]
    ad, bd, cd = columns[pair_index(a, d)], columns[pair_index(b, d)], columns[pair_index(c, d)]
    total = _imbalance(ad ^ bd ^ cd, half)
    for old in (ab ^ ac, ab ^ bc, ac ^ bc):
        total += _imbalance(old ^ ad, half) + _imbalance(old ^ bd, half)
        total += _imbalance(old ^ cd, half)
    total += _imbalance(ad ^ bd ^ ac, half) + _imbalance(ad ^ bd ^ bc, half)
    total += _imbalance(ad ^ cd ^ ab, half) + _imbalance(ad ^ cd ^ bc, half)
    return total + _imbalance(bd ^ cd ^ ab, half) + _imbalance(bd ^ cd ^ ac, half)


@inline_kernel
def add_quartets(columns: Words, last: int, half: int, scores: Words) -> None:
    """Add the imbalance of each quartet that ends in `last` to its four members' scores."""
    for c in range(2, last):
        for b in range(1, c):
            for a in range(b):
                imbalance = _quartet_imbalance(columns, a, b, c, last, half)
                scores[a] += imbalance
                scores[b] += imbalance
                scores[c] += imbalance
                scores[last] += imbalance


@inline_kernel
def tied_on_quartets(columns: Words, half: int, parent_scores: Words, scores: Words) -> int:
    """Stage 1: the components with the extreme score; 0 if the new one is not among them.

    A five-component array descends from its most imbalanced projection, and a larger one from
    its least. So the first parents walked yield the best arrays, and most children of those are
    kept, which makes an unfinished search worth more.
    """
    new = len(scores) - 1
    for component in range(new + 1):
        scores[component] = parent_scores[component]
    add_quartets(columns, new, half, scores)
    sign = -1 if new == 4 else 1
    tied, beaten = 1 << new, False
    for component in range(new):
        lead = sign * (scores[component] - scores[new])
        tied |= (lead == 0) << component
        beaten |= lead > 0
    return 0 if beaten else tied


@kernel
def tied_on_columns(columns: Words, half: int, tied: int, weights: Words) -> int:
    """Stage 2: the same for a hash of every third moment of a component's columns."""
    weights[:] = 0
    for third in range(len(columns)):
        for second in range(third):
            both, total = columns[second] ^ columns[third], 0
            for first in range(second):
                square = _imbalance(both ^ columns[first], half)
                weight = square * (square + 1021)
                weights[first] += weight
                total += weight
            weights[second] += total
            weights[third] += total
    new = 0
    while tied >> (new + 1):
        new += 1
    own = _component_hash(weights, new, new)
    for component in range(new):
        if (tied >> component) & 1:
            other = _component_hash(weights, component, new)
            tied = 0 if other > own else tied & ~((other < own) << component)
    return tied


@inline_kernel
def _component_hash(weights: Words, component: int, new: int) -> int:
    total = 0
    for other in range(new + 1):
        if other != component:
            total += scramble(weights[pair_index(min(other, component), max(other, component))])
    return total


@kernel
def orbit_if_chosen(child: Orders, tied: int) -> int:
    """Stage 3: the size of the new component's orbit, if that orbit holds the tied component
    with the least canonical label; otherwise 0."""
    components = child.shape[1]
    labels = np.empty(components, np.int64)
    orbit = 0
    for trial in least_image(child)[1]:
        trial_labels(child, trial, labels)
        chosen = components - 1
        for component in range(components):
            if (tied >> component) & 1 and labels[component] < labels[chosen]:
                chosen = component
        orbit |= 1 << chosen
    return popcount(orbit) if orbit >> (components - 1) else 0
