"""From a foldover of strength 3 to an array of strength 2 with half its runs.

Reversing a run changes no product of two PWO columns. So any choice of one run from each reversed
pair has the right products, and it remains to balance the columns themselves. The choice is made
orbit by orbit under a subgroup, so the half may be far less symmetric than the foldover.
"""

from collections import Counter
from itertools import combinations_with_replacement, islice

import numpy as np

from oofa.orbits.equations import model_rows
from oofa.orbits.groups import Element, Group, element_of
from oofa.orders import Ints

_MOST_SIGNS = 36  # each half of them is listed in full
_PAIRS = 2000  # of generators for a subgroup


def balanced_half(group: Group, base_runs: Ints) -> tuple[Group, Ints] | None:
    """A subgroup and base runs that give a balanced half of this foldover, if one is found."""
    runs = np.vstack([group.orbit(run) for run in base_runs])
    for subgroup in _subgroups(group):
        chosen = _one_of_each_pair(subgroup, runs)
        if chosen is not None and len(chosen) <= _MOST_SIGNS:
            sums = np.array([model_rows(subgroup.orbit(run))[:, 1:].sum(axis=0) for run in chosen])
            if (signs := balancing_signs(sums)) is not None:
                return subgroup, np.where(signs[:, None] > 0, chosen, chosen[:, ::-1])
    return None


def _subgroups(group: Group) -> list[Group]:
    """Subgroups of one or two generators that lack the reversal alone, largest first."""
    reversal = element_of(range(group.components), reverse=True)
    found: dict[frozenset[Element], Group] = {}
    for pair in islice(combinations_with_replacement(group.elements, 2), _PAIRS):
        subgroup = Group.generated_by(pair)
        if reversal not in subgroup.elements:
            found.setdefault(frozenset(subgroup.elements), subgroup)
    return sorted(found.values(), key=len, reverse=True)


def _one_of_each_pair(subgroup: Group, runs: Ints) -> Ints | None:
    """A base run for each pair of an orbit and its reversal; None if the runs do not so pair."""
    left = Counter(map(tuple, runs.tolist()))
    chosen = []
    for run in runs:
        if left[tuple(run.tolist())] > 0:
            orbit = subgroup.orbit(run)
            left.subtract(map(tuple, np.vstack([orbit, orbit[:, ::-1]]).tolist()))
            chosen.append(run)
    return None if any(left.values()) else np.array(chosen)


def balancing_signs(vectors: Ints) -> Ints | None:
    """Signs with which the rows of `vectors` sum to 0, or None if there are none.

    The signed sums of the two halves meet in a linear hash, and a match is confirmed exactly.

    >>> balancing_signs(np.array([[1, 0], [0, 2], [1, 2]])).tolist()
    [1, 1, -1]
    """
    hashes = vectors @ np.random.default_rng(0).integers(1 << 62, size=vectors.shape[1])
    half = len(vectors) // 2
    _, firsts, seconds = np.intersect1d(
        _signed_sums(hashes[:half]), -_signed_sums(hashes[half:]), return_indices=True
    )
    for bits in np.sort(firsts + (seconds << half))[::-1]:
        signs: Ints = 1 - 2 * (bits >> np.arange(len(vectors)) & 1)
        if not (signs @ vectors).any():
            return signs
    return None


def _signed_sums(values: Ints) -> Ints:
    """Entry b subtracts the values whose bits are set in b, and adds the others. Sums wrap."""
    sums = np.zeros(1, np.int64)
    for value in values:
        sums = np.concatenate([sums + value, sums - value])
    return sums
