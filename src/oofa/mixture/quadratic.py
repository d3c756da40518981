"""The exact extremes of c'x + x'Hx/2 over a region, for many c at once and any H.

An extreme lies at a stationary point of some face of the region, where each share is at a bound or
free. H is shared, so one linear solve for each face serves every c. A face whose system is
singular is passed over: the function is flat along a line there, so a smaller face does as well.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np

from oofa.mixture.region import TOLERANCE, Region
from oofa.orders import Floats

_SINGULAR = 1e11
_HALVINGS = 60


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
