"""From the pairs that stand in a fixed sequence back to a few rules that say so."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np

from oofa.errors import InputError
from oofa.orders import Bools, Ints
from oofa.restrictions import Pairs, Restrictions
from oofa.rules.linear_extensions import bit_masks, bits, connected_parts
from oofa.rules.precedence import Precedence, parse_rules
from oofa.rules.variances import Variance, parse_variances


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


def restrictions_under(precedence: Precedence, variances: Sequence[Variance]) -> Restrictions:
    """Rules and variances as a design remembers them: by pairs, which outlast its names."""
    return Restrictions(
        before=precedence.pairs,
        parallel=frozenset((a, b) for a, b in np.argwhere(precedence.parallel).tolist()),
        variances=tuple((each.condition.pairs, each.ratio) for each in variances),
        wording=(precedence.rules, tuple(each.text for each in variances)),
    )


def stated_rules(known: Restrictions, names: Sequence[str]) -> tuple[str, ...]:
    """The rules of a design under these names, in its user's words if those still hold."""
    if _wording_holds(known, names):
        return known.wording[0]
    before, parallel = (_relation(pairs, len(names)) for pairs in (known.before, known.parallel))
    side_by_side = _parallel_rules(before, parallel, list(range(len(names))), names)
    return (*rules_for(before & ~parallel, names), *side_by_side)


def stated_variances(known: Restrictions, names: Sequence[str]) -> tuple[str, ...]:
    """The same for its variances."""
    if _wording_holds(known, names):
        return known.wording[1]
    return tuple(
        f"{'; '.join(rules_for(_relation(pairs, len(names)), names))}={ratio:.12g}"
        for pairs, ratio in known.variances
    )


def _wording_holds(known: Restrictions, names: Sequence[str]) -> bool:
    """Whether the texts mean the same in another sequence of the names, such as a reader of a
    sheet may find. Those that give named components by number do not."""
    moved = [*range(1, len(names)), 0]
    labels, wanted = [names[component] for component in moved], known.projected(moved)
    with suppress(InputError):
        rules, variances = known.wording
        read = restrictions_under(parse_rules(rules, labels), parse_variances(variances, labels))
        return (read.before, read.parallel, read.variances) == (
            wanted.before,
            wanted.parallel,
            wanted.variances,
        )
    return False


def _relation(pairs: Pairs, components: int) -> Bools:
    relation = np.zeros((components, components), dtype=np.bool_)
    for pair in pairs:
        relation[pair] = True
    return relation


def _parallel_rules(
    before: Bools, parallel: Bools, members: list[int], names: Sequence[str]
) -> Iterator[str]:
    """A rule such as "A,B|C,D" for each set of groups that are prepared side by side."""
    for part in _connected(parallel, members):
        groups = sorted(_connected(~parallel, part), key=lambda group: before[:, group[0]].sum())
        if len(groups) > 1:
            yield "|".join(",".join(names[member] for member in group) for group in groups)
            for group in groups:
                yield from _parallel_rules(before, parallel, group, names)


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
