"""`optimise`: the best blend and order under an analysis.

The fit jumps where a share reaches 0, because that component's order terms switch off. So each set
of components is searched by itself, with a least share for every member.
"""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

import oofa.report
from oofa.analysis.contenders import Contenders, contenders_among, contest, credible_set
from oofa.analysis.follow_up import (
    AT_RANDOM,
    check_further,
    further_sheet,
    most_informative,
    rivals_among,
)
from oofa.analysis.posterior import on_own_scale
from oofa.analysis.result import MOST_SHOWN
from oofa.errors import InputError
from oofa.experiment.mixture_runs import MixtureRuns, order_of, unvaried
from oofa.experiment.region import Bounds, Region, Share, fraction, region_of
from oofa.experiment.sheet_files import RunSheet
from oofa.mixture import MAX_OPTIMISED
from oofa.mixture.average import AveragedFit, RecipePredictor
from oofa.mixture.fitting import ModelSurface, recipe_points, shares_and_positions
from oofa.mixture.result import MixtureAnalysis
from oofa.mixture.search import RecipeSpace, best_recipes
from oofa.orders import Floats
from oofa.regression.response import Goal
from oofa.results import Report, Result
from oofa.rules import parse_rules
from oofa.validation import check_seed, whole_number
from oofa.vocabulary import option

USUAL_MIN_SHARE = 0.01
_MOST_COMPARED = 720  # orders that all take part in the contest
_LEADERS_COMPARED = 100  # where there are more
_BLENDS_COMPARED = 48  # of each order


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
    _space: RecipeSpace = field(repr=False)

    @cached_property
    def contenders(self) -> Contenders | None:
        """The orders that, with the right blend, could be best, at the confidence of the analysis.

        None if the model that predicts has no terms of order, or no estimate of error.
        """
        analysis, fit = self.analysis, self.analysis._predictor
        if analysis._ignores_order or (isinstance(fit, ModelSurface) and fit.fit.is_saturated):
            return None
        points, goal = self._compared(fit), fit.study.scaled(self.goal)
        complete = len(points) == self._space.count()
        kept = credible_set(fit, points, goal, analysis.alpha, complete)
        steps = shares_and_positions(points[:, 0])[1]
        return contenders_among(steps, kept, complete, analysis.names, order_of)

    def _compared(self, fit: RecipePredictor) -> Floats:
        """(orders, blends, columns): the orders of `best` and then the others, or the leading
        others if they are many. Each has its best blend, and more around that."""
        space, names = self._space, self.analysis.names
        count = space.count() if space.count() <= _MOST_COMPARED else _LEADERS_COMPARED
        shown = MixtureRuns.from_orders(
            [each.shares for each in self.best], [each.order for each in self.best], names
        )
        others = best_recipes(fit, space, fit.study.scaled(self.goal), count, rough=True)
        points = np.vstack([recipe_points(shown.shares, shown.positions), others])
        first = np.unique(shares_and_positions(points)[1], axis=0, return_index=True)[1]
        return space.around(points[np.sort(first)], _BLENDS_COMPARED)

    def next_runs(self, count: int, *, seed: int = 0) -> RunSheet:
        """A sheet of the further runs that would help most to find the best recipe.

        They keep the rules and the bounds, and are chosen by the Bayesian average whatever models
        were named. Once it is filled in, analyse the first file and this one together.

        Parameters
        ----------
        count : int
            How many runs.
        seed : int
            Of the choice, and of the sequence in which to carry them out.

        Returns
        -------
        RunSheet

        Examples
        --------
        >>> from oofa.mixture import analyse, build_design
        >>> design = build_design(names=["oil", "egg"], degree=4)
        >>> analysis = analyse(design, [1.0, 2.1, 3.0, 1.1, 3.6, 1.5, 3.7, 1.8])
        >>> len(optimise(analysis).next_runs(3).rows)
        3
        """
        study, fit = self.analysis._study, self.analysis._predictor
        rng = np.random.default_rng([check_seed(seed), 5])
        check_further(study, count)
        average = fit if isinstance(fit, AveragedFit) else AveragedFit.of(study, seed)
        compared = self._compared(average)
        points = self._space.rounded(compared.reshape(-1, compared.shape[-1]))
        winners = points[contest(average, points, study.scaled(self.goal)).winners]
        rivals = rivals_among(winners, points[::_BLENDS_COMPARED], rng)
        chosen = most_informative(average, *rivals, rng.choice(points, AT_RANDOM), count)
        shares, positions = shares_and_positions(chosen)
        return further_sheet(study, chosen, list(map(order_of, positions)), seed, shares=shares)

    def _could_be_best(self) -> list[bool | None]:
        """For each recipe in `best`, whether its order is among the contenders."""
        orders = None if self.contenders is None else set(self.contenders.orders)
        return [None if orders is None else recipe.order in orders for recipe in self.best]

    def _report(self) -> Report:
        return oofa.report.mixture_summary.parts(self.analysis, self)

    def to_dict(self) -> dict[str, Any]:
        """What `--format json` prints, with nan where that has null."""
        return {
            "response": self.analysis.response,
            "names": self.analysis.names,
            "model": self.analysis.model,
            "method": self.analysis.method,
            "goal": asdict(self.goal),
            "best": [
                asdict(recipe) | {"contender": flag}
                for recipe, flag in zip(self.best, self._could_be_best(), strict=True)
            ],
            "contenders": self.contenders and asdict(self.contenders),
            "transform": self.analysis.transform,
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
            | {"low": recipe.interval[0], "high": recipe.interval[1], "contender": flag}
            for recipe, flag in zip(self.best, self._could_be_best(), strict=True)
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
        Bounds on the shares. One that is not given is the one that the design recorded, or else
        the least or greatest share in the experiment.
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
    whole_number("The number of recipes", top, 1, MOST_SHOWN)
    study, predictor = analysis._study, analysis._predictor
    region = region_of(names, lower, upper, _usual_region(analysis))
    precedence = parse_rules([*analysis.rules, *parse_rules(rules, names).rules], names)
    kept = study.fixed & unvaried(study.positions) & ~precedence.before.T
    space = RecipeSpace(region, _least_shares(region, min_share), precedence, kept)
    if not space.faces:
        raise InputError(
            f"No blend meets the bounds with a least share of {space.least.max():g}."
            f" Lower {option('min_share')}."
        )
    return Optimum(
        goal=goal,
        best=_recipes(analysis, best_recipes(predictor, space, study.scaled(goal), top)),
        lower=tuple(region.lower.tolist()),
        upper=tuple(region.upper.tolist()),
        min_shares=tuple(space.least.tolist()),
        rules=precedence.rules,
        analysis=analysis,
        _space=space,
    )


def _usual_region(analysis: MixtureAnalysis) -> Region:
    """The bounds that the design recorded, and elsewhere the range of the shares that were run."""
    recorded = analysis._study.experiment
    return region_of(analysis.names, recorded.lower, recorded.upper, analysis.tried)


def _recipes(analysis: MixtureAnalysis, points: Floats) -> tuple[Recipe, ...]:
    figures = on_own_scale(analysis._predictor, points, analysis.alpha).tolist()
    shares, positions = shares_and_positions(points)
    return tuple(
        Recipe(
            tuple(blend),
            order,
            tuple(analysis.names[c - 1] for c in order),
            mean,
            error,
            (low, high),
        )
        for blend, order, (mean, error, low, high, *_) in zip(
            shares.tolist(), map(order_of, positions), figures, strict=True
        )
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
