"""From the pairs that stand in a fixed sequence back to a few rules that say so."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from oofa.orders import Bools, Ints
from oofa.rules.linear_extensions import bit_masks, bits, connected_parts


def fixed_pairs(positions: Ints) -> Bools:
    """m x m: true where a precedes b in every one of the runs (N, m)."""
    return np.array([(steps[:, None] < positions).all(axis=0) for steps in positions.T])


def rules_for(before: Bools, names: Sequence[str]) -> list[str]:
    """Few rules that demand exactly `before`, which must be transitive and free of cycles.

    `before[a, b]` is true where a precedes b. Groups that follow each other make one rule.

    >>> positions = np.array([[1, 2, 3, 4], [2, 1, 4, 3]])
    >>> rules_for(fixed_pairs(positions), "KLMN")
    ['K,L<M,N']
    """
    return [
        "<".join(",".join(names[member] for member in stage) for stage in stages)
        for stages in _chains(before, list(range(len(names))))
    ]


def _chains(before: Bools, members: list[int]) -> Iterator[list[list[int]]]:
    """Each rule for these components, as its stages from earliest to latest."""
    related = before | before.T
    parts = [part for part in _connected(related, members) if len(part) > 1]
    for part in parts:
        stages = _connected(~related, part)
        if len(stages) == 1:
            yield from _neighbours(before, part)
            continue
        yield sorted(stages, key=lambda stage: before[:, stage[0]].sum())
        for stage in stages:
            yield from _chains(before, stage)


def _connected(linked: Bools, members: list[int]) -> list[list[int]]:
    parts = connected_parts(sum(1 << member for member in members), bit_masks(linked))
    return [list(bits(part)) for part in parts]


def _neighbours(before: Bools, members: list[int]) -> Iterator[list[list[int]]]:
    """One rule for each set of components that have the same direct successors."""
    within = before[np.ix_(members, members)]
    leaders: dict[tuple[int, ...], list[int]] = defaultdict(list)
    for member, direct in zip(members, within & ~(within @ within), strict=True):
        if direct.any():
            leaders[tuple(members[place] for place in np.flatnonzero(direct))].append(member)
    for later, earlier in leaders.items():
        yield [earlier, list(later)]
