"""The best blend of each order under the Bayesian average, whose surface need not be quadratic.

Every order is tried at a spread of blends. The promising ones then climb from their best few: a
step moves some share from one component to another, and is halved when no such move helps.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, fields
from itertools import permutations

import numpy as np

from oofa.mixture.average import AveragedFit
from oofa.mixture.features import order_parts_of
from oofa.mixture.region import Region
from oofa.orders import Floats, Ints
from oofa.regression.goal import Goal

_TRIAL_BLENDS, _STARTS = 240, 3
_SPARE_ORDERS = 150  # that climb roughly, beyond twice those asked for; a fifth go on to the top
_FIRST_STEP, _ROUGH, _FINE, _MOST_STEPS = 0.25, 0.004, 1e-12, 400
_AT_ONCE = 4096


@dataclass(frozen=True, eq=False)
class _Climbers:
    """A row for each order: its blend and loss from each start, and its bounds on the shares."""

    positions: Ints
    shares: Floats  # (orders, starts, m)
    losses: Floats  # (orders, starts)
    lower: Floats
    upper: Floats

    @classmethod
    def joined(cls, parts: list["_Climbers"]) -> "_Climbers":
        return cls(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(cls)))

    def best(self, count: int) -> "_Climbers":
        return self.take(np.argsort(self.losses.min(axis=1), kind="stable")[:count])

    def take(self, rows: Ints) -> "_Climbers":
        return _Climbers(*(getattr(self, each.name)[rows] for each in fields(self)))


def best_blends(
    fit: AveragedFit, faces: Iterable[tuple[Region, Ints]], goal: Goal, top: int
) -> tuple[Floats, Ints]:
    """The shares and positions of at least the `top` best orders, if there are so many.

    Each face is a region in which absent components are held at 0, and the positions of its orders.
    """
    rng, count = np.random.default_rng(0), 2 * top + _SPARE_ORDERS
    tried = [
        _Climbers.joined(list(_screened(fit, region, positions, goal, count, rng))).best(count)
        for region, positions in faces
    ]
    # Trial blends lie thinner in a large face, so the leader of every face climbs.
    leaders = _Climbers.joined([face.best(1) for face in tried])
    climbers = _Climbers.joined([_Climbers.joined(tried).best(count), leaders])
    climbers = climbers.take(np.unique(climbers.positions, axis=0, return_index=True)[1])
    _climb(fit, climbers, goal, _FIRST_STEP, _ROUGH)
    climbers = climbers.best(2 * top + _SPARE_ORDERS // 5)
    _climb(fit, climbers, goal, 2 * _ROUGH, _FINE)
    return climbers.shares[
        range(len(climbers.shares)), climbers.losses.argmin(1)
    ], climbers.positions


def _screened(
    fit: AveragedFit,
    region: Region,
    positions: Ints,
    goal: Goal,
    count: int,
    rng: np.random.Generator,
) -> Iterator[_Climbers]:
    blends = _trial_blends(region, rng)
    at_blends = fit.table @ fit.features.blend_parts(blends).T
    for start in range(0, len(positions), _AT_ONCE):
        part = positions[start : start + _AT_ONCE]
        losses = goal.loss(order_parts_of(part) @ at_blends)
        rows = np.argsort(losses.min(axis=1), kind="stable")[:count]
        # One start from each third of the blends: vertices, edges and the inside.
        thirds = losses[rows].reshape(len(rows), _STARTS, -1)
        starts = blends.reshape(_STARTS, -1, region.components)[range(_STARTS), thirds.argmin(2)]
        bounds = (np.tile(bound, (len(rows), 1)) for bound in (region.lower, region.upper))
        yield _Climbers(part[rows], starts, thirds.min(axis=2), *bounds)


def _trial_blends(region: Region, rng: np.random.Generator) -> Floats:
    count = _TRIAL_BLENDS // _STARTS
    vertices = region.vertices_towards(rng.random((count, region.components)))
    along = rng.uniform(0.2, 0.8, (count, 1))
    edges = along * vertices + (1 - along) * np.roll(vertices, 1, axis=0)
    inside = rng.dirichlet(np.full(count, 4 / count), count) @ vertices
    return np.vstack([vertices, edges, inside]).clip(region.lower, region.upper)


def _climb(fit: AveragedFit, climbers: _Climbers, goal: Goal, first: float, last: float) -> None:
    """Improve the shares and losses in place. Steps are fractions of what the bounds leave free."""
    count = climbers.shares.shape[2]
    shares, losses = climbers.shares.reshape(-1, count), climbers.losses.reshape(-1)
    coefficients, lower, upper = (
        np.repeat(each, _STARTS, axis=0)
        for each in (order_parts_of(climbers.positions) @ fit.table, climbers.lower, climbers.upper)
    )
    gaining, losing = np.array(list(permutations(range(count), 2))).T
    moves, free = np.eye(count)[gaining] - np.eye(count)[losing], 1 - lower.sum(axis=1)
    steps, rounding = np.full(len(shares), first), 1e-14 * abs(fit.fitted).max()
    for _ in range(_MOST_STEPS):
        rows = np.flatnonzero(steps >= last)
        if not len(rows):
            return
        room = np.minimum((upper - shares)[rows][:, gaining], (shares - lower)[rows][:, losing])
        sizes = np.minimum(room, (steps * free)[rows, None])
        tried = (shares[rows, None] + sizes[..., None] * moves).clip(
            lower[rows, None], upper[rows, None]
        )
        values, (row, move) = np.full(sizes.shape, np.inf), np.nonzero(sizes > 0)
        parts = fit.features.blend_parts(tried[row, move])
        values[row, move] = goal.loss(np.vecdot(parts, coefficients[rows[row]]))
        is_better = values.min(axis=1) < losses[rows] - rounding
        moved = rows[is_better]
        shares[moved] = tried[is_better, values[is_better].argmin(axis=1)]
        losses[moved] = values[is_better].min(axis=1)
        steps[rows[~is_better]] /= 2
