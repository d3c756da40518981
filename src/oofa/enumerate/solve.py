"""Every extension of a stack of parents, with no rejection of isomorphs."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from oofa.enumerate.bits import Words
from oofa.enumerate.cliques import list_cliques
from oofa.enumerate.equations import Candidates, equations_of
from oofa.enumerate.meet_in_the_middle import meet_in_the_middle, subsets_of_a_half
from oofa.enumerate.nullspace import patterns_of, reduced_system, walk_null_space
from oofa.enumerate.parents import Parents
from oofa.enumerate.scratch import Scratch
from oofa.errors import InputError

# Up to this many runs, meeting in the middle takes less time than reducing the equations.
_FEW_RUNS = 36
_MOST_PATTERNS = 2**23
_FIRST_ROOM, _MOST_ROOM = 2**18, 2**20


@dataclass(frozen=True, eq=False)
class ExtensionBatch:
    """Extensions of `parents`, one a column of `rows`. Those of parent p end at `ends[p]`.

    They are all that `found` allows if `whole`; otherwise some of those of one parent.
    `rows` is scratch memory, with rubbish past the last end.
    """

    parents: Parents
    found: Candidates
    rows: Words
    ends: Words
    strength: int
    whole: bool = True

    def __len__(self) -> int:
        return int(self.ends[-1])

    def counts(self) -> Words:
        counts = self.ends.copy()
        counts[1:] -= self.ends[:-1]
        return counts

    def owners(self) -> Words:
        return np.repeat(np.arange(len(self.ends)), self.counts())


def batch_size(runs: int, strength: int) -> int:
    """How many parents to extend at once: enough to hide Python, few enough to stop promptly."""
    return 64 if strength == 3 else max(1, 2**19 // subsets_of_a_half(runs))


def too_many(parents: Parents) -> InputError:
    return InputError(
        f"An array of {parents.runs} runs and {parents.components} components has too many"
        " extensions to try them all, and a partial answer is never given. Start from an array"
        " with more components."
    )


def candidates(parents: Parents, strength: int, scratch: Scratch) -> Candidates:
    """The solutions of each system, by the cheaper method. They last as long as `scratch`."""
    equations = equations_of(parents, strength)
    if parents.runs <= _FEW_RUNS:
        return meet_in_the_middle(parents, equations, scratch)
    lists, subsets = [], subsets_of_a_half(parents.runs)
    for index, rows in enumerate(equations.rows):
        system = reduced_system(rows, equations.targets, parents.runs, int(parents.repeats[index]))
        patterns = patterns_of(system.groups[system.free])
        if min(patterns, subsets) > _MOST_PATTERNS:
            raise too_many(parents)
        if patterns <= subsets:
            lists.append(walk_null_space(system, rows, equations.targets))
        else:
            one = slice(index, index + 1)
            own = equations._replace(rows=equations.rows[one])
            found = meet_in_the_middle(parents.take(one), own, scratch)
            lists.append([masks.copy() for masks in found.lists(0)])
    return Candidates.of(lists)


def extensions(
    parents: Parents, found: Candidates, strength: int, scratch: Scratch
) -> Iterator[ExtensionBatch]:
    """Yield every extension that `found` allows, in batches that each overwrite the last."""
    room = max(_FIRST_ROOM, scratch.room)
    while (listed := list_cliques(parents, found, room, scratch)) is None and room < _MOST_ROOM:
        room = scratch.room = 4 * room
    if listed is not None:
        batch = ExtensionBatch(parents, found, *listed, strength)
        yield batch if strength == 2 else _of_strength_three(batch)
    elif len(parents) > 1:
        for half in (slice(len(parents) // 2), slice(len(parents) // 2, None)):
            yield from extensions(parents.take(half), found.take(half), strength, scratch)
    else:
        for share in shares_of(found, 4):
            for batch in extensions(parents, share, strength, scratch):
                yield replace(batch, found=found, whole=False)


def shares_of(found: Candidates, count: int) -> Iterator[Candidates]:
    """Divide one parent's candidates, by cutting the shortest list that can be cut in `count`."""
    sizes = (found.stops - found.starts)[0]
    component = min(np.flatnonzero(sizes > 1), key=lambda index: sizes[index], default=0)
    cuts = found.starts[0, component] + np.unique(np.arange(count + 1) * sizes[component] // count)
    for start, stop in pairwise(cuts):
        share = replace(found, starts=found.starts.copy(), stops=found.stops.copy())
        share.starts[0, component], share.stops[0, component] = start, stop
        yield share


def _of_strength_three(batch: ExtensionBatch) -> ExtensionBatch:
    """Keep those in which each product of three columns, two or more of them new, sums to 0."""
    old, owners = batch.parents.columns.T, batch.owners()
    rows = batch.rows[:, : len(batch)]
    for third in range(len(rows)):
        for second in range(third):
            others = np.vstack([old[:, owners], rows[:second]])
            overlaps = np.bitwise_count(others ^ rows[second] ^ rows[third])
            balanced = (overlaps == batch.parents.runs // 2).all(axis=0)
            rows, owners = rows[:, balanced], owners[balanced]
    batch.rows[:, : len(owners)] = rows
    return replace(batch, ends=np.searchsorted(owners, np.arange(len(batch.ends)), "right"))
