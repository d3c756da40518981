"""An analysis in plain words."""

import math
from collections.abc import Sequence

from oofa.analysis.effects import PairEffect
from oofa.analysis.result import Analysis
from oofa.regression.goal import Goal
from oofa.report.tables import probability
from oofa.vocabulary import option

_MOST_NAMED = 5
_FEW_ERROR_DF = 4
_CRITERIA = {"aic": "AIC", "aicc": "AICc, the small-sample AIC", "bic": "BIC"}


def sentences(analysis: Analysis) -> list[str]:
    """The findings, the weightiest first, and then any reasons for caution."""
    return findings(analysis) + cautions(analysis)


def findings(analysis: Analysis) -> list[str]:
    parts = (_order_matters, _best, _contenders, _pairs, _doubtful_pairs, _levels, _models)
    return [sentence for part in parts if (sentence := part(analysis))]


def cautions(analysis: Analysis) -> list[str]:
    parts = (_left_out, _heuristic, _lack_of_fit, _few_df, _selected)
    return [sentence for part in parts if (sentence := part(analysis))]


def notes(analysis: Analysis) -> list[str]:
    """How the data were taken."""
    study = analysis._study
    space, precedence = study.space, study.space.precedence
    said = [*study.measurements.notes]
    said += [
        f"{name} always go in at the same moment, so they count as one component."
        for name, members in zip(space.names, space.members, strict=True)
        if len(members) > 1
    ]
    if study.has_ties:
        said.append(
            "Components that share a step count as neither before nor after each other. The"
            " standard models are then pwo and tapered, and the best orders have no shared steps."
        )
    if study.broken:
        said.append(
            f"{study.broken} of the {len(study.response)} responses come from runs that break the"
            " rules. They are fitted too; the rules limit which orders are recommended."
        )
    elif not precedence.is_free:
        said.append("Terms that the rules fix, or make redundant, are left out of the models.")
    return said


def decimals(analysis: Analysis) -> int:
    """Decimal places that give the standard deviation of the responses three digits."""
    return max(0, 2 - math.floor(math.log10(analysis.observed.std())))


def amount(analysis: Analysis, value: float, sign: str = "") -> str:
    """A figure in the units of the response."""
    if math.isnan(value):
        return ""
    places = decimals(analysis)
    return (
        f"{value:{sign}z.{places}f}" if places <= 8 and abs(value) < 1e15 else f"{value:{sign}.4g}"
    )


def aim(goal: Goal, response: str) -> str:
    """Words that follow "to".

    >>> aim(Goal.of(target=2.5), "gloss")
    'bring gloss closest to 2.5'
    """
    if goal.target is None:
        return f"{goal.kind} {response}"
    return f"bring {response} closest to {goal.target:.10g}"


def confidence(analysis: Analysis) -> str:
    return f"{100 * (1 - analysis.alpha):.6g}%"


def significant_pairs(analysis: Analysis) -> list[PairEffect]:
    return [pair for pair in analysis.pairs if pair.p_value < analysis.alpha]


def _p(value: float) -> str:
    return f"p {'' if value < 1e-4 else '= '}{probability(value)}"


def _listing(items: Sequence[str], separator: str = ", ") -> str:
    more = f"{separator}and {len(items) - _MOST_NAMED} more" if len(items) > _MOST_NAMED else ""
    return separator.join(items[:_MOST_NAMED]) + more


def _order_matters(analysis: Analysis) -> str:
    p_value = analysis.order_p_value
    if all(model.error_df == 0 for model in analysis.models):
        return (
            "The fit is saturated: it has as many parameters as responses, so there is no error"
            f" estimate, no test and no interval. Add runs, or use {option('select', 'forward')}."
        )
    if math.isnan(p_value):
        return "These runs allow no test of whether order matters."
    if p_value < analysis.alpha:
        return f"The order of addition affects {analysis.response} ({_p(p_value)})."
    return (
        f"There is no clear evidence that order affects {analysis.response} ({_p(p_value)}),"
        " so what follows may be chance."
    )


def _pairs(analysis: Analysis) -> str:
    if analysis.screened_pairs:
        kept = _listing([_pair(analysis, pair) for pair in analysis.screened_pairs], "; ")
        return f"No pair stands out with all of them fitted, but forward selection finds: {kept}."
    if not analysis.pairs or math.isnan(analysis.pairs[0].p_value):
        return ""
    if not significant_pairs(analysis):
        return "No single pair of components stands out."
    clear = [_pair(analysis, p) for p in analysis.pairs if p.adjusted_p_value < analysis.alpha]
    return f"Pairs that matter: {_listing(clear, '; ')}." if clear else ""


def _doubtful_pairs(analysis: Analysis) -> str:
    doubtful = [
        f"{pair.first} before {pair.second} ({amount(analysis, pair.effect, '+')})"
        for pair in significant_pairs(analysis)
        if pair.adjusted_p_value >= analysis.alpha
    ]
    return f"Pairs that may matter, or be chance: {_listing(doubtful, '; ')}." if doubtful else ""


def _pair(analysis: Analysis, pair: PairEffect) -> str:
    verb, size = "raises" if pair.effect > 0 else "lowers", amount(analysis, abs(pair.effect))
    change = f"{verb} {analysis.response} by {size}"
    return f"{pair.first} before {pair.second} {change} ({_p(pair.p_value)})"


def _best(analysis: Analysis) -> str:
    best, feasible = analysis.best[0], analysis.search.feasible
    value = amount(analysis, best.prediction)
    if best.standard_error > 0:
        low, high = (amount(analysis, end) for end in best.interval)
        value += f" ({confidence(analysis)} interval {low} to {high})"
    order, goal = ", ".join(best.names), aim(analysis.goal, analysis.response)
    if feasible == 1:
        return f"The rules allow only the order {order}, predicted at {value}."
    if best.ties == feasible:
        return f"Every order has the same prediction, {value}: none is best."
    if best.ties and best.ties > 1:
        return (
            f"To {goal}, {best.ties:,} orders tie for best, predicted at {value}. One is {order}."
        )
    found = "" if analysis.search.exact else " found"
    return f"To {goal}, the best order{found} is {order}, predicted at {value}."


def _contenders(analysis: Analysis) -> str:
    rivals, feasible = analysis.contenders, analysis.search.feasible
    if rivals is None or analysis.best[0].ties == feasible:
        return ""
    level = f"with {confidence(analysis)} confidence"
    if rivals.count <= (analysis.best[0].ties or 1):
        return (
            f"If the model is right, every other order is worse, {level}."
            if rivals.complete
            else ""
        )
    if rivals.count == feasible:
        return f"None of the {feasible:,} orders can be ruled out as the best, {level}."
    count = (
        f"{rivals.count:,} of the {feasible:,}" if rivals.complete else f"At least {rivals.count:,}"
    )
    shared = _listing([f"{first} before {second}" for first, second in rivals.shared], "; ")
    common = f" All of them put {shared}." if shared else ""
    return f"{count} orders cannot be told apart from the best, {level}.{common}"


def _levels(analysis: Analysis) -> str:
    effects = [
        f"{each.factor} = {each.level} {amount(analysis, each.effect, '+')}"
        for each in analysis.levels
    ]
    return (
        f"Against their average, the factors' levels give: {_listing(effects)}." if effects else ""
    )


def _models(analysis: Analysis) -> str:
    ranked = sorted(analysis.models, key=lambda model: -model.weight)
    lead = ranked[0]
    name = lead.name + (f" (taper {lead.taper})" if lead.taper else "")
    fit = f"explains {lead.r_squared:.0%} of the variation in {len(analysis.observed)} responses"
    if len(ranked) == 1:
        return f"The model {name} {fit}."
    return (
        f"Predictions average {len(ranked)} models by {_CRITERIA[analysis.weighting]}. The best"
        f" supported is {name}, with {lead.weight:.0%} of the weight; it {fit}."
    )


def _left_out(analysis: Analysis) -> str:
    places = ", ".join(analysis.left_out)
    return f"Left out for want of a response: {places}." if places else ""


def _heuristic(analysis: Analysis) -> str:
    if analysis.search.exact:
        return ""
    return (
        "The search was heuristic, because there are too many orders to list: a better one may"
        " exist. It is exact when maximising or minimising the model pwo, up to 20 components."
    )


def _lack_of_fit(analysis: Analysis) -> str:
    lead = max(analysis.models, key=lambda model: model.weight)
    if lead.lack_of_fit is None or not lead.lack_of_fit.p_value < analysis.alpha:
        return ""
    return (
        f"The model {lead.name} lacks fit: it misses by more than replicates differ"
        f" ({_p(lead.lack_of_fit.p_value)}). Try a larger model."
    )


def _few_df(analysis: Analysis) -> str:
    lead = max(analysis.models, key=lambda model: model.weight)
    if lead.rmse == 0:
        return f"The model {lead.name} fits exactly, so the intervals have no width."
    if not 0 < lead.error_df < _FEW_ERROR_DF:
        return ""
    return f"The model {lead.name} leaves only {lead.error_df} df for error: more runs would help."


def _selected(analysis: Analysis) -> str:
    if analysis.selection is None and not analysis.tapers:
        return ""
    return "The model was chosen from these data, so its p-values and intervals are optimistic."
