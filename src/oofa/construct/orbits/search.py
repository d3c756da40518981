"""`find_orbit_array`: sweep the groups, race their plans, verify the find and store it."""

from collections.abc import Callable
from contextlib import closing
from functools import partial
from itertools import starmap
from random import Random
from typing import NamedTuple

import numpy as np

from oofa.canonical import Symmetry
from oofa.catalogue.cell import CellKey
from oofa.catalogue.existence import obstacle
from oofa.catalogue.ranking import cell_of_finds
from oofa.catalogue.store import add_cells, check_destination
from oofa.construct.orbits import DEFAULT_GROUPS, DEFAULT_WALKS, MAX_COMPONENTS, MAX_RUNS
from oofa.construct.orbits.family import few_generators, sweep
from oofa.construct.orbits.finds import METHOD, OrbitArray
from oofa.construct.orbits.groups import Group, reverses
from oofa.construct.orbits.plans import Plan, plans_for
from oofa.construct.orbits.race import Entrant, race
from oofa.construct.orbits.unfolding import balanced_half
from oofa.errors import InputError, NoSuchDesignError
from oofa.orders import Ints
from oofa.runtime.cores import resolve_jobs
from oofa.runtime.files import StrPath
from oofa.runtime.progress import Progress
from oofa.runtime.stopping import Stop


class Search(NamedTuple):
    """All that decides what a search finds."""

    components: int
    runs: int
    strength: int = 2
    seed: int = 0
    groups: int = DEFAULT_GROUPS
    walks: int = DEFAULT_WALKS
    unfold: bool = False

    @property
    def command(self) -> str:
        """The command line that runs it.

        >>> Search(8, 96, strength=3).command
        'oofa orbits --components 8 --runs 96 --strength 3 --seed 0'
        """
        flags = [
            f"--{name}" if value is True else f"--{name} {value}"
            for name, value in self._asdict().items()
            if name == "seed" or value != self._field_defaults.get(name)
        ]
        return " ".join(["oofa orbits", *flags])


def find_orbit_array(
    components: int,
    runs: int,
    *,
    strength: int = 2,
    seed: int = 0,
    groups: int = DEFAULT_GROUPS,
    walks: int = DEFAULT_WALKS,
    unfold: bool = False,
    time_limit: float | None = None,
    jobs: int | None = None,
    output: StrPath | None = None,
    force: bool = False,
    progress: Progress | None = None,
) -> OrbitArray:
    """Search for an orthogonal array that is a union of orbits of a small group.

    It tries up to `groups` groups and shares about `walks` walks among them. The find depends on
    `seed` and `groups`, but not on `jobs`; `walks` and `time_limit` only say when to give up.
    With `unfold`, it looks for a foldover of twice the runs and keeps a balanced half, which
    reaches some sizes that the direct search does not. With `output`, the find is added to that
    catalogue. `NoSuchDesignError` says either that the size is impossible, or that nothing was
    found, which proves nothing.
    """
    search = Search(components, runs, strength, seed, groups, walks, bool(unfold))
    _check_request(search)
    _check_effort(seed, groups, walks, time_limit)
    threads = resolve_jobs(jobs)
    if output is not None:
        check_destination(output, force=force)
    key = CellKey(runs, components, strength)
    stop, report = Stop(time_limit), progress or (lambda *_: None)
    plans = _plans(CellKey(2 * runs, components, 3) if unfold else key, seed, groups, stop, report)
    entrants = [Entrant(plan, np.random.default_rng([seed, 1, n])) for n, plan in enumerate(plans)]
    with closing(race(entrants, walks, threads, stop, report)) as solved:
        finds = ((plan.problem.group, base_runs) for plan, base_runs in solved)
        found = next(filter(None, starmap(balanced_half, finds)) if unfold else finds, None)
    if found is None:
        raise NoSuchDesignError(_failure(key, entrants, stop()))
    array = _array(*found, strength, search.command)
    if output is not None:
        cell = cell_of_finds(key, [array.design.orders - 1], [array.origin], METHOD)
        add_cells(output, [cell], force=force)
    return array


def _check_request(search: Search) -> None:
    components, runs, strength = search.components, search.runs, search.strength
    if search.unfold and strength != 2:
        raise InputError(f"Unfolding gives arrays of strength 2, not {strength}.")
    if not 4 <= components <= MAX_COMPONENTS:
        raise InputError(f"Orbit search takes 4 to {MAX_COMPONENTS} components, not {components}.")
    if not 1 <= runs <= MAX_RUNS:
        raise InputError(f"Orbit search takes 1 to {MAX_RUNS:,} runs, not {runs:,}.")
    if reason := obstacle(runs, components, strength):
        raise NoSuchDesignError(
            f"An array of {CellKey(runs, components, strength)} is impossible: {reason}"
        )


def _check_effort(seed: int, groups: int, walks: int, time_limit: float | None) -> None:
    for name, value, least in (
        ("seed", seed, 0),
        ("number of groups", groups, 1),
        ("number of walks", walks, 1),
        ("time limit", time_limit or 0, 0),
    ):
        if not value >= least:
            raise InputError(f"The {name} must be at least {least}, not {value}.")


def _plans(
    key: CellKey, seed: int, groups: int, stop: Callable[[], bool], progress: Progress
) -> list[Plan]:
    admit = partial(plans_for, runs=key.runs, rng=np.random.default_rng([seed, 0]))
    swept = sweep(key.components, key.runs, key.strength, Random(seed), admit, stop)
    plans = []
    for done, own in zip(range(groups), filter(None, swept), strict=False):
        progress(done, groups, "groups")
        plans += own
    return plans


def _array(group: Group, base_runs: Ints, strength: int, command: str) -> OrbitArray:
    return OrbitArray(
        generators=tuple(
            Symmetry(tuple(point + 1 for point in element[:-2]), reverses(element))
            for element in few_generators(group, Random(0))
        ),
        base_runs=tuple(sorted(tuple((group.orbit(run)[0] + 1).tolist()) for run in base_runs)),
        strength=strength,
        command=command,
    )


def _failure(key: CellKey, entrants: list[Entrant], late: bool) -> str:
    groups = len({entrant.plan.problem for entrant in entrants})
    walks = sum(len(entrant.energies) for entrant in entrants)
    if late:
        advice = "The time limit was reached."
    elif all(entrant.retired for entrant in entrants):
        advice = "No group tried suits this size: sizes with many factors 2 and 3 are easier."
    else:
        advice = "Try another --seed, or more --walks or --groups."
    return (
        f"Found no array of {key} (groups: {groups:,}; walks: {walks:,})."
        f" That does not show that none exists. {advice}"
    )
