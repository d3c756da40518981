"""A mixture analysis and its optimum in plain words."""

import math
from itertools import compress

import numpy as np

from oofa.mixture.fitting import MixtureAnalysis
from oofa.mixture.optimum import Optimum, Recipe
from oofa.mixture.region import TOLERANCE
from oofa.report.analysis_summary import aim
from oofa.report.tables import probability
from oofa.vocabulary import option

MEANINGS = {
    "blend": "a quadratic in the shares, whatever the order",
    "additive": "the quadratic, and an effect for which of each pair goes in first",
    "cyclic": "pair effects that vary with one member's share",
    "cyclic-only": "pair effects in proportion to that share",
    "pair-interactions": "pair effects that vary with both shares",
    "interactions": "pair effects that vary with every share",
    "redundant": "interactions, and the pairs again",
}
_PLACES_SHOWN = 10
_CRITERIA = {"aic": "AIC", "aicc": "AICc", "bic": "BIC"}


def analysis_findings(analysis: MixtureAnalysis) -> list[str]:
    lines = {line.source: line for line in analysis.anova}
    said = []
    if analysis.corrected:
        said.append(_verdict("the blend", lines["blend"].p_value, analysis))
    if "additive" in analysis.skipped and analysis.order_test is None:
        said.append("These runs cannot separate the effects of order from those of the blend.")
    said.append(_verdict("the order", analysis.order_p_value, analysis))
    if "order" in lines and "blend x order" in lines:
        interplay = lines["blend x order"].p_value
        if interplay < analysis.alpha:
            said.append(f"The effect of order depends on the blend ({_p(interplay)}).")
    why = (
        f", which has the best {_CRITERIA[analysis.chosen_by]}" if len(analysis.models) > 1 else ""
    )
    said.append(
        f"Predictions use the model '{analysis.model}'{why}: {MEANINGS[analysis.model]}."
        f" It explains {analysis.fit.r_squared:.0%} of the variation."
    )
    return [sentence for sentence in said if sentence]


def analysis_cautions(analysis: MixtureAnalysis) -> list[str]:
    said = []
    if places := analysis.left_out:
        more = f" and {len(places) - _PLACES_SHOWN} more" if len(places) > _PLACES_SHOWN else ""
        said.append(f"Left out, for lack of a response: {', '.join(places[:_PLACES_SHOWN])}{more}.")
    if saturated := [name for name, fit in analysis.models.items() if fit.is_saturated]:
        said.append(
            f"The model '{saturated[0]}' is saturated, so it has no tests. Add or repeat runs."
        )
    for line in analysis.anova:
        if line.source == "lack of fit" and line.p_value < analysis.alpha:
            said.append(f"The model misses something: lack of fit has {_p(line.p_value)}.")
    if analysis.skipped:
        said.append(
            f"These runs cannot estimate: {', '.join(analysis.skipped)}."
            f" Ask for one with {option('model')} to see why."
        )
    if analysis.weakness:
        said.append(analysis.weakness)
    if not analysis.corrected:
        said.append("The blend line is uncorrected: it tests whether every mean response is 0.")
    return said


def optimum_summary(optimum: Optimum) -> list[str]:
    return optimum_findings(optimum) + optimum_cautions(optimum)


def optimum_findings(optimum: Optimum) -> list[str]:
    analysis, best = optimum.analysis, optimum.best[0]
    low, high = best.interval
    interval = f" ({100 * (1 - analysis.alpha):.6g}% interval {low:.5g} to {high:.5g})"
    sequence = "in any order" if analysis.model == "blend" else "in that order"
    return [
        f"To {aim(optimum.goal, analysis.response)}, use {_recipe(best)}"
        f"{f', {sequence}' if len(best.order) > 1 else ''}."
        f" The prediction is {best.prediction:.5g}{interval if math.isfinite(low) else ''}."
    ]


def optimum_cautions(optimum: Optimum) -> list[str]:
    analysis, best, target = optimum.analysis, optimum.best[0], optimum.goal.target
    said = []
    if target is not None:
        is_hit = abs(best.prediction - target) <= 1e-7 * abs(analysis.fit.response).max()
        hit = "Other blends may hit the target too; each order shows one of them."
        said.append(hit if is_hit else "No blend within the bounds is predicted to hit the target.")
    names, shares = list(map(_component, analysis.names)), np.array(best.shares)
    is_trace = (shares > optimum.lower) & (shares <= np.add(optimum.min_shares, TOLERANCE))
    if is_trace.any() and analysis.model != "blend":
        said.append(
            f"At the least share allowed ({option('min_share')}):"
            f" {', '.join(compress(names, is_trace))}."
            " The model gives even a trace its effect of order, so confirm this with a run."
        )
    tried = analysis.tried
    wide = tried.widened()
    return said + [
        f"The share of {names[c]} is outside the range that was tried,"
        f" {tried.lower[c]:.4g} to {tried.upper[c]:.4g}."
        for c in np.flatnonzero((shares < wide.lower) | (shares > wide.upper))
    ]


def bounds_sentence(optimum: Optimum) -> str:
    """Empty if the whole simplex was searched."""
    ranges = [
        f"{_component(name)} {low:.4g} to {high:.4g}"
        for name, low, high in zip(
            optimum.analysis.names, optimum.lower, optimum.upper, strict=True
        )
        if low > 0 or high < 1
    ]
    return f"Shares searched: {', '.join(ranges)}." if ranges else ""


def _recipe(recipe: Recipe) -> str:
    return ", ".join(
        f"{100 * recipe.shares[component - 1]:.3g}% {_component(name)}"
        for component, name in zip(recipe.order, recipe.names, strict=True)
    )


def _component(name: str) -> str:
    return f"component {name}" if name.isdecimal() else name


def _verdict(cause: str, p_value: float, analysis: MixtureAnalysis) -> str:
    if math.isnan(p_value):
        return ""
    if p_value < analysis.alpha:
        return f"{cause.capitalize()} affects {analysis.response} ({_p(p_value)})."
    average = ", averaged over the blends," if cause == "the order" else ""
    return (
        f"{cause.capitalize()}{average} is not shown to affect {analysis.response} ({_p(p_value)})."
    )


def _p(value: float) -> str:
    text = probability(value)
    return f"p {text}" if text.startswith("<") else f"p = {text}"
