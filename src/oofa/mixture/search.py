"""The best blend of each order: exactly under a published model, and else by a pattern search.

A published model is c'x + x'Hx/2 in the shares x, where only c depends on the order. An extreme
lies at a stationary point of some face of the region, where each share is at a bound or free. H is
shared, so one linear solve for each face serves every c. A face whose system is singular is passed
over: the function is flat along a line there, so a smaller face does as well.

The surface of the Bayesian average need not be quadratic. Every order is tried at a spread of
blends, and the promising ones then climb from their best few: a step moves some share from one
component to another, and is halved when no such move helps.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from itertools import combinations, permutations, product

import numpy as np

from oofa.assess.mixture_models import OrderQuadratics
from oofa.experiment.region import TOLERANCE, Region
from oofa.mixture.average import AveragedFit, RecipePredictor
from oofa.mixture.features import order_parts_of
from oofa.mixture.fitting import recipe_points, shares_and_positions
from oofa.orders import Bools, Floats, Ints, all_orders, invert
from oofa.regression.response import Goal
from oofa.rules import Precedence

_SINGULAR = 1e11
_HALVINGS = 60

_TRIAL_BLENDS, _STARTS = 240, 3
_SPARE_ORDERS = 150  # that climb roughly, beyond twice those asked for; a fifth go on to the top
_FIRST_STEP, _ROUGH, _FINE, _MOST_STEPS = 0.25, 0.004, 1e-12, 400
_AT_ONCE = 4096
_CHUNK, _LISTED_AT_ONCE = 720, 20_000


@dataclass(frozen=True, eq=False)
class RecipeSpace:
    """The recipes that may be recommended. A component is absent, or has its `least` share.

    The `kept` pairs stay the way round that every run had them, unless the rules then leave no
    order.
    """

    region: Region
    least: Floats
    precedence: Precedence
    kept: Bools

    def positions(self, members: Sequence[int]) -> Ints:
        """The allowed orders of these components, with 0 for the others."""
        among = self.precedence.among(members)
        steps = all_orders(len(members)) if among.is_free else invert(among.orders())
        earlier, later = np.nonzero(self.kept[np.ix_(members, members)])
        steps = steps.astype(np.int8)
        if (is_kept := (steps[:, earlier] < steps[:, later]).all(axis=1)).any():
            steps = steps[is_kept]
        positions = np.zeros((len(steps), self.region.components), dtype=np.int8)
        positions[:, members] = steps + 1
        return positions

    def face(self, present: Bools) -> Region:
        """The blends of just these components."""
        return Region(self.least * present, self.region.upper * present)

    @cached_property
    def faces(self) -> list[tuple[Region, Ints]]:
        """For each set of components that can make a blend: their face, and their orders."""
        components, faces = range(self.region.components), []
        for size in range(len(components), 0, -1):
            for members in combinations(components, size):
                present = np.isin(components, members)
                if not (self.region.lower[~present].any() or self.face(present).is_empty):
                    faces.append((self.face(present), self.positions(members)))
        return faces

    def count(self) -> int:
        """How many orders there are, over all the faces."""
        return sum(len(positions) for _, positions in self.faces)

    def around(self, points: Floats, count: int) -> Floats:
        """(orders, count, columns): each recipe, and then others of its order further and further
        away, of which the last third are vertices of its face."""
        shares, positions = shares_and_positions(points)
        rng, reach = np.random.default_rng(0), np.linspace(0, 1.5, count).clip(max=1)[:, None]
        blends = np.empty((len(points), count, shares.shape[1]))
        for present in np.unique(positions > 0, axis=0):
            rows = ((positions > 0) == present).all(axis=1)
            towards = _trial_blends(self.face(present), count, rng)[::-1]
            blends[rows] = (1 - reach) * shares[rows, None] + reach * towards
        return recipe_points(blends, np.repeat(positions[:, None], count, axis=1))

    def rounded(self, points: Floats) -> Floats:
        """With shares to three places, where that keeps the recipe within its bounds."""
        shares, positions = shares_and_positions(points)
        near = shares.round(3)
        near[range(len(near)), near.argmax(axis=1)] += 1 - near.sum(axis=1)
        is_inside = self.face(positions > 0).contains(near)
        return recipe_points(np.where(is_inside[:, None], near, shares).round(10), positions)


def best_recipes(
    predictor: RecipePredictor, space: RecipeSpace, goal: Goal, top: int, *, rough: bool = False
) -> Floats:
    """The `top` best orders as points, each with its best blend. The goal is on the fit's scale.

    A `rough` search finds the shares to about 0.4% of their range.
    """
    leaders = _Leaders(predictor, goal, top)
    if isinstance(predictor, AveragedFit):
        leaders.add(_climbed(predictor, space, goal, top, rough))
    else:
        surface = predictor.quadratics()
        for face, positions in space.faces:
            _search_face(surface, face, positions, leaders)
    return leaders.points


class _Leaders:
    """The best recipes so far. Of those that tie, the one with the least standard error leads."""

    def __init__(self, predictor: RecipePredictor, goal: Goal, top: int) -> None:
        self._predictor, self.goal, self._top = predictor, goal, top
        self._grain = 1e-10 * float(abs(predictor.study.response).max())
        self.points = np.empty((0, 2 * len(predictor.study.names)))
        self.to_beat = np.inf

    def rank(self, values: Floats) -> Floats:
        """The loss, coarse enough that rounding error breaks no tie."""
        return np.round(self.goal.loss(values) / self._grain)

    def add(self, points: Floats) -> None:
        points = np.vstack([self.points, points])
        ranks, errors = self.rank(self._predictor.predict(points)), np.zeros(len(points))
        _, groups, sizes = np.unique(ranks, return_inverse=True, return_counts=True)
        if (is_tied := sizes[groups] > 1).any():
            errors[is_tied] = self._predictor.spread(points[is_tied], 0.05).standard_error
        leading = np.lexsort([np.round(errors / self._grain), ranks])[: self._top]
        self.points = points[leading]
        if len(leading) == self._top:
            self.to_beat = float(ranks[leading[-1]])


def _search_face(
    surface: OrderQuadratics, region: Region, positions: Ints, leaders: _Leaders
) -> None:
    """Try the orders, most promising first, until none that is left could join the leaders."""
    present = np.flatnonzero(positions[0])
    positions = positions if surface.shifts.any() else positions[:1]
    parts = np.array_split(positions, -(-len(positions) // _LISTED_AT_ONCE))
    slopes = np.vstack([surface.slopes(part)[:, present] for part in parts])
    face = Region(region.lower[present], region.upper[present])
    quadratics = Quadratics(surface.curvature[np.ix_(present, present)], face)
    bounds = leaders.rank(_optimistic_bounds(quadratics, slopes, leaders.goal))
    sequence = np.argsort(bounds, kind="stable")
    for start in range(0, len(sequence), _CHUNK):
        rows = sequence[start : start + _CHUNK]
        if bounds[rows[0]] + bool(start) > leaders.to_beat:  # only the first chunk may win a tie
            break
        shares = np.zeros((len(rows), positions.shape[1]))
        shares[:, present] = quadratics.best_blends(slopes[rows], leaders.goal)
        leaders.add(recipe_points(shares, positions[rows]))


def _optimistic_bounds(quadratics: "Quadratics", slopes: Floats, goal: Goal) -> Floats:
    """For each order, a bound on its best prediction: the optimum of the mean surface plus that of
    its own deviation from it, which is linear in the shares."""
    mean = slopes.mean(axis=0, keepdims=True)
    ends, region = quadratics.extremes(mean), quadratics.region
    low = quadratics.values(mean, ends.lowest) - region.linear_maximum(mean - slopes)
    high = quadratics.values(mean, ends.highest) + region.linear_maximum(slopes - mean)
    return goal.best_between(low, high)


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

    def best_blends(self, slopes: Floats, goal: Goal) -> Floats:
        if goal.target is not None:
            return self.nearest(slopes, goal.target)
        ends = self.extremes(slopes)
        return ends.lowest if goal.kind == "minimise" else ends.highest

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


def _climbed(fit: AveragedFit, space: RecipeSpace, goal: Goal, top: int, rough: bool) -> Floats:
    """At least the `top` best orders, if there are so many, each with its best blend."""
    rng, count = np.random.default_rng(0), top if rough else 2 * top + _SPARE_ORDERS
    tried = [
        _Climbers.joined(list(_screened(fit, region, positions, goal, count, rng))).best(count)
        for region, positions in space.faces
    ]
    # Trial blends lie thinner in a large face, so the leader of every face climbs.
    leaders = _Climbers.joined([face.best(1) for face in tried])
    climbers = _Climbers.joined([_Climbers.joined(tried).best(count), leaders])
    climbers = climbers.take(np.unique(climbers.positions, axis=0, return_index=True)[1])
    _climb(fit, climbers, goal, _FIRST_STEP, _ROUGH)
    if not rough:
        climbers = climbers.best(2 * top + _SPARE_ORDERS // 5)
        _climb(fit, climbers, goal, 2 * _ROUGH, _FINE)
    shares = climbers.shares[range(len(climbers.shares)), climbers.losses.argmin(axis=1)]
    return recipe_points(shares, climbers.positions)


def _screened(
    fit: AveragedFit,
    region: Region,
    positions: Ints,
    goal: Goal,
    count: int,
    rng: np.random.Generator,
) -> Iterator[_Climbers]:
    blends = _trial_blends(region, _TRIAL_BLENDS, rng)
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


def _trial_blends(region: Region, total: int, rng: np.random.Generator) -> Floats:
    """A third are vertices, a third lie between two vertices, and a third lie inside."""
    count = total // 3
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
    steps, rounding = np.full(len(shares), first), 1e-14 * abs(fit.study.response).max()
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
