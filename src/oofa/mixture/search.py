"""The best blend of each order: exactly under a published model, and else by a pattern search.

A published model is c'x + x'Hx/2 in the shares x, where only c depends on the order. An extreme
lies at a stationary point of some face of the region, where each share is at a bound or free. H is
shared, so one linear solve for each face serves every c. A face whose system is singular is passed
over: the function is flat along a line there, so a smaller face does as well.

The surface of the Bayesian average need not be quadratic. Every order is tried at a spread of
blends, and the promising ones then climb from their best few: a step moves some share from one
component to another, and is halved when no such move helps.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, fields
from itertools import permutations, product

import numpy as np

from oofa.experiment.region import TOLERANCE, Region
from oofa.mixture.average import AveragedFit
from oofa.mixture.features import order_parts_of
from oofa.orders import Floats, Ints
from oofa.regression.response import Goal

_SINGULAR = 1e11
_HALVINGS = 60

_TRIAL_BLENDS, _STARTS = 240, 3
_SPARE_ORDERS = 150  # that climb roughly, beyond twice those asked for; a fifth go on to the top
_FIRST_STEP, _ROUGH, _FINE, _MOST_STEPS = 0.25, 0.004, 1e-12, 400
_AT_ONCE = 4096


@dataclass(frozen=True, eq=False)
class Extremes:
    """For each c, the blends at which the function is least and greatest."""

    lowest: Floats
    highest: Floats


class Quadratics:
    """The functions that have this `curvature` H, over one region."""

    def __init__(self, curvature: Floats, region: Region) -> None:
        self.curvature, self.region = curvature, region
        self._scale = float(abs(curvature).max()) or 1.0
        maps = [self._stationary(held) for held in self._faces()]
        self._maps = [each for each in maps if each is not None]

    def values(self, slopes: Floats, blends: Floats) -> Floats:
        return np.asarray(((slopes + blends @ self.curvature / 2) * blends).sum(axis=-1))

    def extremes(self, slopes: Floats) -> Extremes:
        centred = slopes - slopes.mean(axis=1, keepdims=True)
        blends = np.zeros((2, *slopes.shape))
        records = np.full((2, len(slopes)), -np.inf)
        for offset, gain in self._maps:
            points = offset + centred @ gain
            inside = self.region.contains(points) & (abs(points.sum(axis=1) - 1) < 1e-7)
            if inside.any():
                scores = np.array([[-1.0], [1.0]]) * self.values(centred, points)
                side, row = np.nonzero(inside & (scores > records))
                records[side, row], blends[side, row] = scores[side, row], points[row]
        return Extremes(*blends.clip(self.region.lower, self.region.upper))

    def nearest(self, slopes: Floats, target: float) -> Floats:
        """Blends whose values are nearest `target`, by bisection from the centre to an extreme."""
        ends, centre = self.extremes(slopes), self.region.centre
        is_low = (self.values(slopes, centre) < target)[:, None]
        below, above = np.where(is_low, centre, ends.lowest), np.where(is_low, ends.highest, centre)
        for _ in range(_HALVINGS):
            middle = (below + above) / 2
            is_low = (self.values(slopes, middle) < target)[:, None]
            below, above = np.where(is_low, middle, below), np.where(is_low, above, middle)
        tried = np.stack([ends.lowest, ends.highest, below])
        return np.asarray(
            tried[abs(self.values(slopes, tried) - target).argmin(0), range(len(slopes))]
        )

    def _faces(self) -> Floats:
        """A row for each face: the shares that it holds at a bound, and nan for the free ones."""
        lower, upper = self.region.lower, self.region.upper
        can_bind = (upper - lower < 1 - lower.sum()) & (upper > lower)
        states = [
            (np.nan, low, high)[: 2 + int(binds)]
            for low, high, binds in zip(lower, upper, can_bind, strict=True)
        ]
        held = np.array(list(product(*states)))
        free = np.isnan(held)
        least, most = (np.where(free, bound, held).sum(axis=1) for bound in (lower, upper))
        return np.asarray(
            held[free.any(axis=1) & (least <= 1 + TOLERANCE) & (most >= 1 - TOLERANCE)]
        )

    def _stationary(self, held: Floats) -> tuple[Floats, Floats] | None:
        """(a, G) such that a + cG is the stationary point in the plane of a face."""
        free, offset = np.flatnonzero(np.isnan(held)), np.nan_to_num(held)
        curvature = self.curvature / self._scale
        system = np.ones((len(free) + 1, len(free) + 1))
        system[:-1, :-1], system[-1, -1] = curvature[np.ix_(free, free)], 0.0
        if np.linalg.cond(system) > _SINGULAR:
            return None
        inverse = np.linalg.inv(system)
        offset[free] = inverse[:-1] @ np.append(-curvature[free] @ offset, 1 - offset.sum())
        gain = np.zeros_like(curvature)
        gain[np.ix_(free, free)] = -inverse[:-1, :-1] / self._scale
        return offset, gain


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
