"""The blends that meet lower and upper bounds on the shares."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from oofa.design import component_index
from oofa.errors import InputError
from oofa.orders import Bools, Floats

TOLERANCE = 1e-9
_RESCALING = 0.0102
_MIXING_STEPS = 40  # for each component

Share = float | str
Bounds = Share | Sequence[Share] | Mapping[str, Share] | None
"""One share for all components, one for each, or some by name. As text: "0.1,0.2" or "oil=10%"."""


@dataclass(frozen=True, eq=False)
class Region:
    """The x with `lower` <= x <= `upper` and sum x = 1."""

    lower: Floats
    upper: Floats

    @classmethod
    def around(cls, blends: Floats) -> "Region":
        """From the least to the greatest share of each component."""
        return cls(blends.min(axis=0), blends.max(axis=0))

    @property
    def components(self) -> int:
        return len(self.lower)

    @property
    def is_empty(self) -> bool:
        gaps = [*(self.upper - self.lower), 1 - self.lower.sum(), self.upper.sum() - 1]
        return bool(min(gaps) < -TOLERANCE)

    @property
    def is_simplex(self) -> bool:
        return not self.lower.any() and bool((self.upper >= 1).all())

    @property
    def centre(self) -> Floats:
        """The blend in which every share is equally far along its range."""
        room = self.upper - self.lower
        return np.asarray(self.lower + room * (1 - self.lower.sum()) / max(room.sum(), TOLERANCE))

    def contains(self, blends: Floats) -> Bools:
        inside = (blends >= self.lower - TOLERANCE) & (blends <= self.upper + TOLERANCE)
        return np.asarray(inside.all(axis=-1))

    def widened(self) -> "Region":
        """With room for a share that was on a bound before its rounded row was rescaled."""
        return Region(self.lower * (1 - _RESCALING), self.upper * (1 + _RESCALING))

    def vertices_towards(self, slopes: Floats) -> Floats:
        """For each row c, the x of greatest c'x: what is spare goes to the steepest first."""
        sequence = np.argsort(-slopes, axis=1)
        filled = np.minimum((self.upper - self.lower)[sequence].cumsum(1), 1 - self.lower.sum())
        gains = np.empty(slopes.shape)
        np.put_along_axis(gains, sequence, np.diff(filled, prepend=0.0), axis=1)
        return self.lower + gains

    def linear_maximum(self, slopes: Floats) -> Floats:
        """For each row c, the greatest c'x."""
        return np.asarray(np.vecdot(slopes, self.vertices_towards(slopes)))

    def sample(self, count: int, rng: np.random.Generator) -> Floats:
        """Blends spread uniformly, by Gibbs steps that each share out two components afresh."""
        shares = np.repeat(self.centre[:, None], count, axis=1)
        for _ in range(_MIXING_STEPS * self.components):
            i, j = rng.choice(self.components, 2, replace=False)
            both = shares[i] + shares[j]
            least, most = self.span_of_pair(i, j, both)
            shares[i] = least + (most - least) * rng.random(count)
            shares[j] = both - shares[i]
        return shares.T

    def span_of_pair(self, i: int, j: int, both: Floats) -> tuple[Floats, Floats]:
        """The least and the greatest x_i when x_i + x_j is `both`."""
        least = np.maximum(self.lower[i], both - self.upper[j])
        return least, np.minimum(self.upper[i], both - self.lower[j])


def region_of(
    names: Sequence[str], lower: Bounds = None, upper: Bounds = None, usual: Region | None = None
) -> Region:
    """Read bounds, or name the one that no blend meets.

    A bound that is not given comes from `usual` if some blend then remains, or else is 0 or 1.

    >>> region_of(["oil", "egg"], lower="oil=10%", upper=0.8).lower.tolist()
    [0.1, 0.0]
    """
    given = [_by_component(lower, names, "lower"), _by_component(upper, names, "upper")]
    whole = _whole([share for bounds in given for share in bounds.values()])
    low, high = np.full((2, len(names)), np.nan)
    for side, values, bounds in zip(("lower", "upper"), (low, high), given, strict=True):
        for index, share in bounds.items():
            values[index] = fraction(share, f"The {side} bound of {names[index]}", whole)
    if usual is not None:
        region = Region(
            np.where(np.isnan(low), usual.lower, low), np.where(np.isnan(high), usual.upper, high)
        )
        if not region.is_empty:
            return region
    region = Region(np.nan_to_num(low, nan=0.0), np.nan_to_num(high, nan=1.0))
    if region.is_empty:
        raise InputError(f"No blend meets the bounds: {_conflict(region, names)}.")
    return region


def stated_bounds(
    names: Sequence[str], lower: Bounds, upper: Bounds
) -> dict[str, dict[str, float]]:
    """For "lower" and "upper", if it is given: each bound that is, as a fraction by name.

    >>> stated_bounds(["oil", "egg"], "oil=10%", None)
    {'lower': {'oil': 0.1}}
    """
    if lower is None and upper is None:
        return {}
    region = region_of(names, lower, upper)
    sides = {"lower": (lower, region.lower), "upper": (upper, region.upper)}
    return {
        side: {names[c]: float(shares[c]) for c in sorted(stated)}
        for side, (bounds, shares) in sides.items()
        if (stated := _by_component(bounds, names, side))
    }


def fraction(share: Share, what: str, whole: int | None = None) -> float:
    """0.05, "5%" and 5 are the same share, unless `whole` says what a bare number is out of."""
    number, is_percent = _number(share)
    value = number / (100 if is_percent else whole or _whole([share]))
    if not 0 <= value <= 1:
        raise InputError(f"{what} is a share such as 0.25 or 25%, not '{share}'.")
    return value


def _number(share: Share) -> tuple[float, bool]:
    text = str(share).strip()
    try:
        return float(text.removesuffix("%")), text.endswith("%")
    except ValueError:
        return math.nan, False


def _whole(shares: Sequence[Share]) -> int:
    """Bare numbers are all percentages if one is over 1."""
    bare = [number for number, is_percent in map(_number, shares) if not is_percent]
    large, small = [n for n in bare if 1 < n <= 100], [n for n in bare if 0 < n < 1]
    if large and small:
        raise InputError(
            f"The bound {small[0]:g} looks like a fraction, but {large[0]:g} like a percentage."
            " Put % after each percentage."
        )
    return 100 if large else 1


def _by_component(bounds: Bounds, names: Sequence[str], side: str) -> dict[int, Share]:
    if bounds is None:
        return {}
    if isinstance(bounds, Mapping):
        return _by_name(list(bounds.items()), names, side)
    items = bounds.split(",") if isinstance(bounds, str) else np.ravel(bounds).tolist()
    if items and all("=" in str(item) for item in items):
        return _by_name([item.rpartition("=")[::2] for item in items], names, side)
    if len(items) not in (1, len(names)):
        raise InputError(
            f"{len(names)} components need {len(names)} {side} bounds, not {len(items)}."
            f" Or give one for all, or some by name, like '{names[0]}=0.2'."
        )
    return dict(enumerate(items * (len(names) // len(items))))


def _by_name(
    named: Sequence[tuple[str, Share]], names: Sequence[str], side: str
) -> dict[int, Share]:
    found: dict[int, Share] = {}
    for name, share in named:
        index = component_index(name, names)
        if index in found:
            raise InputError(f"The {side} bound of {names[index]} is given twice.")
        found[index] = share
    return found


def _conflict(region: Region, names: Sequence[str]) -> str:
    for name, low, high in zip(names, region.lower, region.upper, strict=True):
        if low > high:
            return f"the lower bound of {name}, {low:g}, is above its upper bound, {high:g}"
    is_over = region.lower.sum() > 1 + TOLERANCE
    side, values, word = (
        ("lower", region.lower, "more") if is_over else ("upper", region.upper, "less")
    )
    listed = ", ".join(f"{name} {value:g}" for name, value in zip(names, values, strict=True))
    return f"the {side} bounds ({listed}) sum to {values.sum():g}, which is {word} than 1"
