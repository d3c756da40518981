"""`optimise`: the best blend and order under an analysis.

The fit jumps where a share reaches 0, because that component's order terms switch off. So each set
of components is searched by itself, with a least share for every member.
"""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, field
from itertools import combinations
from typing import Any

import numpy as np

import oofa.report
from oofa.assess.mixture_models import OrderQuadratics
from oofa.errors import InputError
from oofa.experiment.mixture_runs import order_of, unvaried
from oofa.experiment.region import Bounds, Region, Share, fraction, region_of
from oofa.mixture import MAX_OPTIMISED
from oofa.mixture.average import AveragedFit
from oofa.mixture.result import MixtureAnalysis
from oofa.mixture.search import Quadratics, best_blends
from oofa.orders import Bools, Floats, Ints, all_orders, invert
from oofa.regression.response import Goal
from oofa.results import Report, Result
from oofa.rules import Precedence, parse_rules
from oofa.vocabulary import option

USUAL_MIN_SHARE = 0.01
_CHUNK, _LISTED_AT_ONCE = 720, 20_000


@dataclass(frozen=True)
class Recipe(Result):
    """A share for every component, and the order (from 1) of those present, with their `names`.

    `interval` is for the mean response of this recipe. Under a published model it makes no
    allowance for the search. Under the average it is a posterior interval, which does.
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
    rules: tuple[str, ...]
    analysis: MixtureAnalysis = field(repr=False)

    def _report(self) -> Report:
        return oofa.report.mixture_text.parts(self)

    def to_dict(self) -> dict[str, Any]:
        """What `--format json` prints, with nan where that has null."""
        return {
            "response": self.analysis.response,
            "names": self.analysis.names,
            "model": self.analysis.model,
            "method": self.analysis.method,
            "goal": asdict(self.goal),
            "best": list(map(asdict, self.best)),
            **{name: getattr(self, name) for name in ("lower", "upper", "min_shares", "rules")},
            "summary": str(self).splitlines(),
        }

    def __str__(self) -> str:
        return "\n".join(oofa.report.mixture_summary.optimum_summary(self))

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
    rules: str | Sequence[str] | None = (),
    top: int = 10,
) -> Optimum:
    """The blends and orders that maximise the prediction, minimise it or bring it to `target`.

    Every allowed order is tried. The best blend of each is found exactly under a published model,
    and by climbing from several starts under the average.

    Parameters
    ----------
    analysis : MixtureAnalysis
        From `analyse`. Its rules hold here too.
    minimise : bool
        Seek the least response.
    target : float, optional
        Seek this response. Many blends of one order may hit it, and one of them is given.
    lower, upper : float, str, sequence or mapping, optional
        Bounds on the shares. One that is not given is the least or greatest in the experiment.
    min_share : float or str, optional
        The least share of a component that is present: by default its lower bound, or 0.01 if
        that is 0.
    rules : sequence of str
        Further rules, for this search alone.
    top : int
        How many recipes to give.

    Returns
    -------
    Optimum

    Examples
    --------
    >>> from oofa.mixture import analyse, build_design
    >>> design = build_design(names=["oil", "egg"], degree=4)
    >>> analysis = analyse(design, [1.0, 2.1, 3.0, 1.1, 3.6, 1.5, 3.7, 1.8])
    >>> optimise(analysis).best[0].names, optimise(analysis, rules="egg<oil").best[0].names
    (('oil', 'egg'), ('egg',))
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
    precedence = parse_rules([*analysis.rules, *parse_rules(rules, names).rules], names)
    study, predictor = analysis._study, analysis._predictor
    kept = study.fixed & unvaried(study.positions) & ~precedence.before.T
    faces = list(_faces(region, least, precedence, kept))
    if not faces:
        raise InputError(
            f"No blend meets the bounds with a least share of {least.max():g}."
            f" Lower {option('min_share')}."
        )
    leaders = _Leaders(analysis, goal, top)
    if isinstance(predictor, AveragedFit):
        leaders.add(*best_blends(predictor, faces, goal, top))
    else:
        surface = predictor.quadratics()
        for face, positions in faces:
            _search_face(surface, face, positions, leaders)
    return Optimum(
        goal=goal,
        best=tuple(leaders.recipes),
        lower=tuple(region.lower.tolist()),
        upper=tuple(region.upper.tolist()),
        min_shares=tuple(least.tolist()),
        rules=precedence.rules,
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


def _faces(
    region: Region, least: Floats, rules: Precedence, kept: Bools
) -> Iterator[tuple[Region, Ints]]:
    """For each set of components that can make a blend: their region, and their allowed orders.

    The `kept` pairs stay as they are, unless the rules then leave no order.
    """
    needed = set(np.flatnonzero(region.lower).tolist())
    for size in range(region.components, 0, -1):
        for members in combinations(range(region.components), size):
            present = np.isin(range(region.components), members)
            face = Region(least * present, region.upper * present)
            if not needed <= set(members) or face.is_empty:
                continue
            among = rules.among(members)
            steps = all_orders(size) if among.is_free else invert(among.orders())
            earlier, later = np.nonzero(kept[np.ix_(members, members)])
            steps = steps.astype(np.int8)
            if (is_kept := (steps[:, earlier] < steps[:, later]).all(axis=1)).any():
                steps = steps[is_kept]
            positions = np.zeros((len(steps), region.components), dtype=np.int8)
            positions[:, members] = steps + 1
            yield face, positions


class _Leaders:
    """The best recipes so far. Of those that tie, the better determined one leads."""

    def __init__(self, analysis: MixtureAnalysis, goal: Goal, top: int) -> None:
        self.analysis, self.goal, self._top = analysis, goal, top
        self.recipes: list[Recipe] = []
        self._grain = 1e-10 * float(abs(analysis.observed).max())

    def rank(self, values: Floats) -> Floats:
        """The loss, coarse enough that rounding error breaks no tie."""
        return np.round(self.goal.loss(values) / self._grain)

    @property
    def to_beat(self) -> float:
        is_full = len(self.recipes) == self._top
        return float(self.rank(np.array(self.recipes[-1].prediction))) if is_full else np.inf

    def add(self, shares: Floats, positions: Ints) -> None:
        predictor = self.analysis._predictor
        means = predictor.means(shares, positions)
        errors, intervals = predictor.spreads(shares, positions, self.analysis.alpha)
        for row in self._leading(means, errors):
            order = order_of(positions[row])
            names = tuple(self.analysis.names[component - 1] for component in order)
            figures = float(means[row]), float(errors[row]), tuple(intervals[:, row].tolist())
            self.recipes.append(Recipe(tuple(shares[row].tolist()), order, names, *figures))
        means, errors = np.array([(r.prediction, r.standard_error) for r in self.recipes]).T
        self.recipes = [self.recipes[row] for row in self._leading(means, errors)]

    def _leading(self, means: Floats, errors: Floats) -> Ints:
        return np.lexsort([np.round(errors / self._grain), self.rank(means)])[: self._top]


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
