"""Growing a cell of rare arrays from the projections of its known ones.

A projection of a rare array is far likelier than other parents to lead to more. A hunt finds
arrays; it proves nothing absent.
"""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from oofa.canonical.arrays import Arrays
from oofa.enumerate.bits import Orders
from oofa.enumerate.forms import least_images
from oofa.enumerate.growth import Growth
from oofa.orders import project
from oofa.runtime.progress import Progress

_AT_ONCE = 200


@dataclass(frozen=True)
class Hunt:
    """The known `arrays` and the new ones. `rounds` has, for each round of projections tried, how
    many arrays it reached and how many of those were new. `untried` projections are left."""

    arrays: Arrays
    rounds: list[tuple[int, int]]
    untried: int


def hunt(
    known: Arrays,
    most: int,
    progress: Progress = lambda *_: None,
    stopped: Callable[[], bool] = bool,
) -> Hunt:
    """Delete two components and add two in every way, for up to `most` projections."""
    growth, stacks, rounds = Growth(), [known], []
    seen, projected = set(known.words().tolist()), set[bytes]()
    waiting = deque(_new_projections(known, projected))
    for tried in range(0, most, _AT_ONCE):
        if not waiting or stopped():
            break
        parents = [waiting.popleft() for _ in range(min(_AT_ONCE, most - tried, len(waiting)))]
        reached = growth.descendants(np.array(parents), 2).arrays
        new = reached.take(np.array([word not in seen for word in reached.words()], np.bool_))
        seen.update(new.words().tolist())
        stacks.append(new)
        rounds.append((len(reached), len(new)))
        waiting.extend(_new_projections(new, projected))
        progress(tried + len(parents), most, f"{len(seen):,} arrays")
    return Hunt(Arrays.join(stacks), rounds, len(waiting))


def _new_projections(arrays: Arrays, projected: set[bytes]) -> list[Orders]:
    """The canonical projections that lack two components and are not yet among `projected`."""
    components, new = arrays.orders.shape[2], []
    for kept in combinations(range(components), components - 2):
        for form in least_images(project(arrays.orders, np.array(kept)))[0]:
            if form.tobytes() not in projected:
                projected.add(form.tobytes())
                new.append(form)
    return new
