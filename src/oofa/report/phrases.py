"""The figures and sentences that the analyses of orders and of mixtures have in common."""

import math
from collections.abc import Callable, Sequence

from oofa.analysis.result import Analysis
from oofa.regression.diagnostics import Extrapolation
from oofa.report.tables import figure, probability

_MOST_NAMED = 5


def amount(analysis: Analysis, value: float, sign: str = "") -> str:
    """A figure in the units of the response, to places that give its spread three digits."""
    if analysis.transform is not None:
        return f"{'+' if sign and value > 0 else ''}{figure(value)}"
    if math.isnan(value):
        return ""
    places = max(0, 2 - math.floor(math.log10(analysis._study.spread)))
    is_plain = places <= 8 and abs(value) < 1e15
    return f"{value:{sign}z.{places}f}" if is_plain else f"{value:{sign}.4g}"


def change(analysis: Analysis, effect: float, subject: str = "") -> str:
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


def scale_note(analysis: Analysis) -> str:
    return f" It is on the {analysis.transform} scale." if analysis.transform else ""


def confidence(analysis: Analysis) -> str:
    return f"{100 * (1 - analysis.alpha):.6g}%"


def p_value(value: float) -> str:
    return f"p {'' if value < 1e-4 else '= '}{probability(value)}"


def order_test(analysis: Analysis, value: float) -> str:
    """The simulated test of the Bayesian average resolves p-values only so far."""
    return "p < 0.001" if analysis.bayes is not None and 1e-4 <= value < 1e-3 else p_value(value)


def percent(share: float) -> str:
    """A probability, which rounding never turns into a certainty."""
    return "over 99%" if share > 0.99 else f"{share:.0%}"


def listing(items: Sequence[str], separator: str = ", ") -> str:
    more = f"{separator}and {len(items) - _MOST_NAMED} more" if len(items) > _MOST_NAMED else ""
    return separator.join(items[:_MOST_NAMED]) + more


def extrapolation_warning(found: Extrapolation, response: str, show: Callable[[float], str]) -> str:
    """`show` writes a figure in the units of the response."""
    side = "above" if found.prediction > found.limit else "below"
    if found.kind == "bound":
        return (
            f"The prediction {show(found.prediction)} is {side} {found.limit:g}, which no response"
            f" passes. If {response} cannot pass it, the model does not suit: trust the ranking"
            " more than the figure."
        )
    return (
        f"The prediction {show(found.prediction)} is far {side} every response (the nearest is"
        f" {show(found.limit)}). It is an extrapolation: confirm it with new runs."
    )
