"""The figures and sentences that the analyses of orders and of mixtures have in common."""

import math
from collections.abc import Sequence
from itertools import permutations

from oofa.analysis.contenders import Contenders
from oofa.analysis.effects import PairEffect
from oofa.analysis.posterior import Standout
from oofa.analysis.result import Findings
from oofa.regression.diagnostics import Extrapolation
from oofa.regression.response import Goal
from oofa.report.tables import figure, probability
from oofa.vocabulary import listing

CRITERIA = {"aic": "AIC", "aicc": "AICc", "bic": "BIC"}
_CLEAR = 0.75  # the probability above which a term is said to stand out
_FEW_TERMS = 5  # More than these tend to offset one another, and mislead when read singly.


def amount(analysis: Findings, value: float, sign: str = "") -> str:
    """A figure in the units of the response, to places that give its spread three digits."""
    if analysis.transform is not None:
        return f"{'+' if sign and value > 0 else ''}{figure(value)}"
    if math.isnan(value):
        return ""
    places = max(0, 2 - math.floor(math.log10(analysis._study.spread)))
    is_plain = places <= 8 and abs(value) < 1e15
    return f"{value:{sign}z.{places}f}" if is_plain else f"{value:{sign}.4g}"


def change(analysis: Findings, effect: float, subject: str = "") -> str:
    """What an effect on the scale of the analysis does to the response, as a verb phrase.

    Under a square root or a logit, that is taken about the middle of the responses.
    """
    study, subject = analysis._study, subject or analysis.response
    if analysis.transform == "log":
        return f"multiplies {subject} by {figure(math.exp(min(effect, 700)), 3)}"
    size = amount(analysis, abs(effect))
    if analysis.transform is not None:
        half = study.transform.width(study.response.mean(), abs(effect) / 2)
        size = f"about {figure(2 * float(half), 3)}"
    return f"{'raises' if effect > 0 else 'lowers'} {subject} by {size}"


def scale_note(analysis: Findings) -> str:
    return f" It is on the {analysis.transform} scale." if analysis.transform else ""


def confidence(analysis: Findings) -> str:
    return f"{100 * (1 - analysis.alpha):.6g}%"


def p_value(value: float) -> str:
    return f"p {'' if value < 1e-4 else '= '}{probability(value)}"


def percent(share: float) -> str:
    """A probability, which rounding never turns into a certainty."""
    return "over 99%" if share > 0.99 else f"{share:.0%}"


def aim(goal: Goal, response: str) -> str:
    """Words that follow "to".

    >>> aim(Goal.of(target=2.5), "gloss")
    'bring gloss closest to 2.5'
    """
    if goal.target is None:
        return f"{goal.kind} {response}"
    return f"bring {response} closest to {goal.target:.10g}"


def interval(analysis: Findings, ends: tuple[float, float]) -> str:
    """Empty if it has no width as it is written."""
    low, high = (amount(analysis, end) for end in ends)
    return "" if low == high else f"{low} to {high}"


def predicted(analysis: Findings, prediction: float, ends: tuple[float, float]) -> str:
    text = interval(analysis, ends)
    return amount(analysis, prediction) + (text and f" ({confidence(analysis)} interval {text})")


def outliers_found(analysis: Findings, found: Sequence[tuple[str, float, float]]) -> str:
    """Each outlier is a place, its response, and what the other runs predict there."""
    places = [
        f"{place} has {observed:g} where the others predict {amount(analysis, expected)}"
        for place, observed, expected in found
    ]
    return f"Check {'an outlier' if len(found) == 1 else 'outliers'}: {listing(places, '; ')}."


def two_values(analysis: Findings) -> str:
    low, high = analysis.observed.min(), analysis.observed.max()
    return (
        f"Every response is {low:g} or {high:g}, and the model does not suit such data: it"
        " takes the errors to be normal, and can predict outside that range. Trust the"
        " ranking more than the figures, or analyse the share of successes in several runs."
    )


def implausible(analysis: Findings, found: Extrapolation) -> str:
    side = "above" if found.prediction > found.limit else "below"
    start = f"The prediction {amount(analysis, found.prediction)} is"
    if found.kind == "bound":
        return (
            f"{start} {side} {found.limit:g}, which no response passes. If {analysis.response}"
            " cannot pass it, the model does not suit: trust the ranking more than the figure."
        )
    return (
        f"{start} far {side} every response (the nearest is {amount(analysis, found.limit)})."
        " It is an extrapolation: confirm it with new runs."
    )


def could_be_best(
    analysis: Findings, rivals: Contenders, feasible: int, last: int, ties: int, is_bayesian: bool
) -> str:
    """How many of the `feasible` orders contend, and what they share.

    The `last` step is that of an order of every component, and `ties` orders tie for best.
    """
    level = f"with {confidence(analysis)} confidence"
    if rivals.count <= ties:
        start = "Every" if is_bayesian else "If the model is right, every"
        return f"{start} other order is worse, {level}." if rivals.complete else ""
    if rivals.count == feasible:
        return f"None of the {feasible:,} orders can be ruled out as the best, {level}."
    count = f"At least {rivals.count:,}"
    if rivals.complete:
        count = f"{rivals.count:,} of the {feasible:,}"
    is_partial = any(len(order) < len(analysis.names) for order in rivals.orders)
    steps = dict(rivals.shared_steps)
    ends = {name for name, step in steps.items() if step in (1, last)}
    shared = [f"{name} at step {step}" for name, step in steps.items()]
    shared += [
        f"{a} before {b}" for a, b in rivals.shared if not ({a, b} & ends or {a, b} <= set(steps))
    ]
    scope = ", where they hold both" if len(shared) > len(steps) and is_partial else ""
    common = f" All of them put {listing(shared, '; ')}{scope}." if shared else ""
    return f"{count} orders cannot be told apart from the best, {level}.{common}"


def clear_pairs(analysis: Findings) -> list[PairEffect]:
    """The pairs that are significant after Bonferroni's adjustment, if order matters at all."""
    if not analysis.order_p_value < analysis.alpha:
        return []
    return [pair for pair in analysis.pairs if pair.adjusted_p_value < analysis.alpha]


def pair_effect(analysis: Findings, pair: PairEffect, scope: str = "") -> str:
    effect = change(analysis, pair.effect)
    return f"{pair.first} before {pair.second} {effect}{scope} ({p_value(pair.p_value)})"


def standouts(analysis: Findings, found: Sequence[Standout]) -> str:
    """The few terms that act, unless the tests of the pairs say the same."""
    terms = [each for each in found if each.probability > _CLEAR]
    tested = {
        f"{a} before {b}"
        for pair in clear_pairs(analysis)
        for a, b in permutations([pair.first, pair.second])
    }
    is_news = len(terms) <= _FEW_TERMS and any(each.term not in tested for each in terms)
    if not (is_news and analysis.order_p_value < analysis.alpha):
        return ""
    effects = [f"{each.term} {change(analysis, each.effect)}" for each in terms]
    return f"Terms that stand out: {listing(effects, '; ')}."


def left_out(analysis: Findings) -> str:
    places = ", ".join(analysis.left_out)
    return f"Left out for want of a response: {places}." if places else ""


def broken_rules(analysis: Findings) -> str:
    """Runs that break a recorded rule are slips. A rule given afterwards only earns a note."""
    experiment = analysis._study.experiment
    return _breaches(analysis) if experiment.breaches and "rules" not in experiment._given else ""


def _breaches(analysis: Findings) -> str:
    breaches = analysis._study.experiment.breaches
    return f"{breaches} Every run is fitted as it was made, and the advice keeps the rules."


def data_notes(analysis: Findings) -> list[str]:
    """How the data were read, weighted and transformed."""
    study = analysis._study
    experiment = study.experiment
    said = [
        *experiment.notes,
        *(f"Warning: {doubt}" for doubt in experiment.warnings),
        *study.notes,
    ]
    if "rules" in experiment._given and experiment.breaches:
        said.append(_breaches(analysis))
    if study.is_weighted:
        said.append("Each run is weighted by 1 over its relative variance.")
    if analysis.transform is not None:
        whole = " of percentages" if study.transform.whole > 1 else ""
        said.append(
            f"The analysis is on the {analysis.transform} scale{whole}. Predictions are turned back"
            f" into {analysis.response}, so they estimate medians."
        )
    return said
