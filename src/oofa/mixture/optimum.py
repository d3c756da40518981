"""`optimise`: the best blend and order under a fitted model.

The fit jumps where a share reaches 0, because that component's order terms switch off. So each set
of components is searched by itself, with a least share for every member.
"""

from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from itertools import combinations
from typing import Any

import numpy as np

from oofa.errors import InputError
from oofa.mixture.fitting import MixtureAnalysis, fitted_surface, predictions
from oofa.mixture.models import Surface
from oofa.mixture.quadratic import Quadratics
from oofa.mixture.region import Bounds, Region, Share, fraction, region_of
from oofa.mixture.runs import order_of
from oofa.orders import Floats, Ints, all_orders
from oofa.regression.goal import Goal
from oofa.results import Result, from_report
from oofa.vocabulary import option

MAX_OPTIMISED = 9
USUAL_MIN_SHARE = 0.01
_CHUNK, _LISTED_AT_ONCE = 720, 20_000


@dataclass(frozen=True)
class Recipe:
    """A share for every component, and the order (from 1) of those present, with their `names`.

    `interval` is for the mean response of this recipe; it makes no allowance for the search.
    """

    shares: tuple[float, ...]
    order: tuple[int, ...]
    names: tuple[str, ...]
    prediction: float
    standard_error: float
    interval: tuple[float, float]


@dataclass(frozen=True, eq=False, kw_only=True)
class Optimum(Result):
    """The `best` recipes, best first: the best blend of each order, and no order twice.

    A component is absent, or has at least its entry of `min_shares`.
    """

    goal: Goal
    best: tuple[Recipe, ...]
    lower: tuple[float, ...]
    upper: tuple[float, ...]
    min_shares: tuple[float, ...]
    analysis: MixtureAnalysis = field(repr=False)

    _report = "mixture_text.optimum_parts"

    def to_dict(self) -> dict[str, Any]:
        """What `--format json` prints, with nan where that has null."""
        return {
            "response": self.analysis.response,
            "names": self.analysis.names,
            "model": self.analysis.model,
            "goal": asdict(self.goal),
            "best": list(map(asdict, self.best)),
            **{name: getattr(self, name) for name in ("lower", "upper", "min_shares")},
            "summary": str(self).splitlines(),
        }

    def __str__(self) -> str:
        return "\n".join(from_report("mixture_summary.optimum_summary")(self))

    def _tables(self) -> dict[str, list[dict[str, Any]]]:
        headings = [f"share of {name}" for name in self.analysis.names]
        rows = [
            {"order": recipe.names, **dict(zip(headings, recipe.shares, strict=True))}
            | {"prediction": recipe.prediction, "standard_error": recipe.standard_error}
            | {"low": recipe.interval[0], "high": recipe.interval[1]}
            for recipe in self.best
        ]
        return {"best": rows}


def optimise(
    analysis: MixtureAnalysis,
    *,
    minimise: bool = False,
    target: float | None = None,
    lower: Bounds = None,
    upper: Bounds = None,
    min_share: Share | None = None,
    top: int = 10,
) -> Optimum:
    """The blends and orders that maximise the fit, minimise it or bring it closest to `target`.

    The search is exact. A bound that is not given is the least or greatest share in the experiment.
    `min_share` is the least share of a component that is present: by default its lower bound, or
    0.01 if that is 0. Many blends of one order may hit a target, and one of them is given.
    """
    goal, names = Goal.of(minimise=minimise, target=target), analysis.names
    if len(names) > MAX_OPTIMISED:
        raise InputError(
            f"The search for the best blend and order takes up to {MAX_OPTIMISED} components,"
            f" not {len(names)}."
        )
    if top < 1:
        raise InputError(f"The number of recipes to show is at least 1, not {top}.")
    region = region_of(names, lower, upper, analysis.tried)
    least = _least_shares(region, min_share)
    leaders, surface = _Leaders(analysis, goal, top), fitted_surface(analysis)
    for present, face in _faces(region, least):
        _search_face(surface, present, face, leaders)
    if not leaders.recipes:
        raise InputError(
            f"No blend meets the bounds with a least share of {least.max():g}."
            f" Lower {option('min_share')}."
        )
    return Optimum(
        goal=goal,
        best=tuple(leaders.recipes),
        lower=tuple(region.lower.tolist()),
        upper=tuple(region.upper.tolist()),
        min_shares=tuple(least.tolist()),
        analysis=analysis,
    )


def _least_shares(region: Region, min_share: Share | None) -> Floats:
    if min_share is None:
        usual = np.where(region.upper > 0, region.upper.clip(max=USUAL_MIN_SHARE), USUAL_MIN_SHARE)
        return np.where(region.lower > 0, region.lower, usual)
    least = fraction(min_share, "The least share")
    if least == 0:
        raise InputError(
            "The least share must be above 0: the order of an absent component has no effect."
        )
    return np.maximum(region.lower, least)


def _faces(region: Region, least: Floats) -> Iterator[tuple[Ints, Region]]:
    """Each set of components that can make a blend, and the region of their shares."""
    needed = set(np.flatnonzero(region.lower).tolist())
    for size in range(region.components, 0, -1):
        for members in combinations(range(region.components), size):
            present = np.array(members)
            face = Region(least[present], region.upper[present])
            if needed <= set(members) and not face.is_empty:
                yield present, face


class _Leaders:
    """The best recipes so far. Of those that tie, the better determined one leads."""

    def __init__(self, analysis: MixtureAnalysis, goal: Goal, top: int) -> None:
        self.analysis, self.goal, self._top = analysis, goal, top
        self.recipes: list[Recipe] = []
        self._grain = 1e-10 * float(abs(analysis.fit.response).max())

    def rank(self, values: Floats) -> Floats:
        """The loss, coarse enough that rounding error breaks no tie."""
        return np.round(self.goal.loss(values) / self._grain)

    @property
    def to_beat(self) -> float:
        is_full = len(self.recipes) == self._top
        return float(self.rank(np.array(self.recipes[-1].prediction))) if is_full else np.inf

    def add(self, shares: Floats, positions: Ints) -> None:
        means, errors = predictions(self.analysis, shares, positions)
        reach = errors * self.analysis.fit.t_quantile(self.analysis.alpha)
        for row in self._leading(means, errors):
            order = order_of(positions[row])
            names = tuple(self.analysis.names[component - 1] for component in order)
            mean, half = float(means[row]), float(reach[row])
            figures = mean, float(errors[row]), (mean - half, mean + half)
            self.recipes.append(Recipe(tuple(shares[row].tolist()), order, names, *figures))
        means, errors = np.array([(r.prediction, r.standard_error) for r in self.recipes]).T
        self.recipes = [self.recipes[row] for row in self._leading(means, errors)]

    def _leading(self, means: Floats, errors: Floats) -> Ints:
        return np.lexsort([np.round(errors / self._grain), self.rank(means)])[: self._top]


def _search_face(surface: Surface, present: Ints, face: Region, leaders: _Leaders) -> None:
    """Try the orders, most promising first, until none that is left could join the leaders."""
    steps = all_orders(len(present))[: None if surface.shifts.any() else 1]
    positions = np.zeros((len(steps), len(surface.linear)), dtype=np.int8)
    positions[:, present] = steps + 1
    parts = np.array_split(positions, -(-len(positions) // _LISTED_AT_ONCE))
    slopes = np.vstack([surface.slopes(part)[:, present] for part in parts])
    quadratics = Quadratics(surface.curvature[np.ix_(present, present)], face)
    hopes = leaders.rank(_best_possible(quadratics, slopes, leaders.goal))
    sequence = np.argsort(hopes, kind="stable")
    for start in range(0, len(sequence), _CHUNK):
        rows = sequence[start : start + _CHUNK]
        if hopes[rows[0]] + bool(start) > leaders.to_beat:  # only the first chunk may win a tie
            break
        shares = np.zeros((len(rows), positions.shape[1]))
        shares[:, present] = _best_blends(quadratics, slopes[rows], leaders.goal)
        leaders.add(shares, positions[rows])


def _best_possible(quadratics: Quadratics, slopes: Floats, goal: Goal) -> Floats:
    """What each order cannot better: its blend part and its order part, each at its best."""
    mean = slopes.mean(axis=0, keepdims=True)
    ends, region = quadratics.extremes(mean), quadratics.region
    low = quadratics.values(mean, ends.lowest) - region.linear_maximum(mean - slopes)
    high = quadratics.values(mean, ends.highest) + region.linear_maximum(slopes - mean)
    if goal.target is not None:
        return np.asarray(np.clip(goal.target, low, high))
    return low if goal.kind == "minimise" else high


def _best_blends(quadratics: Quadratics, slopes: Floats, goal: Goal) -> Floats:
    if goal.target is not None:
        return quadratics.nearest(slopes, goal.target)
    ends = quadratics.extremes(slopes)
    return ends.lowest if goal.kind == "minimise" else ends.highest
