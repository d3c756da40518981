"""An analysis in plain words."""

import math

from oofa.analysis.best import Prediction
from oofa.analysis.effects import PairEffect
from oofa.analysis.result import Analysis, LevelBest
from oofa.regression.goal import Goal
from oofa.report.analysis_cautions import (
    best_observed,
    cautions,
    is_missed,
    outlier_warning,
    untried_pairs,
    warnings,
)
from oofa.report.analysis_words import (
    amount,
    change,
    confidence,
    listing,
    order_test,
    p_value,
    percent,
    scale_note,
)
from oofa.vocabulary import counted, option

_CRITERIA = {"aic": "AIC", "aicc": "AICc, the small-sample AIC", "bic": "BIC"}
_CLEAR = 0.75
_FEW_TERMS = 5  # More than these tend to offset one another, and mislead when read singly.


def sentences(analysis: Analysis) -> list[str]:
    """The findings, the weightiest first, and then any reasons for caution."""
    return findings(analysis) + cautions(analysis)


def findings(analysis: Analysis) -> list[str]:
    first = (outlier_warning, _order_matters, _interactions, _by_level, _best)
    last = (best_observed, _contenders, _effects, _doubtful_pairs, _levels, _models)
    said = [*(part(analysis) for part in first), *warnings(analysis)]
    return list(filter(None, [*said, *(part(analysis) for part in last)]))


def aim(goal: Goal, response: str) -> str:
    """Words that follow "to".

    >>> aim(Goal.of(target=2.5), "gloss")
    'bring gloss closest to 2.5'
    """
    if goal.target is None:
        return f"{goal.kind} {response}"
    return f"bring {response} closest to {goal.target:.10g}"


def _order_matters(analysis: Analysis) -> str:
    test, response = order_test(analysis, analysis.order_p_value), analysis.response
    if analysis.bayes is None and all(model.error_df == 0 for model in analysis.models):
        return (
            "The fit is saturated: it has as many parameters as responses, so there is no error"
            " estimate, no test and no interval. Add runs, or name no model."
        )
    if math.isnan(analysis.order_p_value):
        return "These runs allow no test of whether order matters."
    if analysis.checks.noise_free:
        return f"The order of addition affects {response}, which is taken to have no noise."
    if analysis.order_p_value < analysis.alpha:
        return f"The order of addition affects {response} ({test})."
    strict = analysis.alpha / 10
    if is_missed(analysis) or any(i.test.p_value < strict for i in analysis.checks.interactions):
        return (
            f"The order of addition affects {response}, but not in a way that this model captures"
            f" (its own test gives {test}), so its best order is not to be trusted."
        )
    return (
        f"There is no clear evidence that order affects {response} ({test}), so what follows may"
        " be chance."
    )


def _interactions(analysis: Analysis) -> str:
    found = [
        f"{each.factor} ({p_value(each.test.p_value)})"
        if each.test.p_value < analysis.alpha
        else f"{each.factor} (probability {percent(each.probability)})"
        for each in analysis.checks.interactions
        if each.is_clear
    ]
    study = analysis._study
    if not found:
        names = " or ".join(factor.name for factor in study.crossed)
        return (
            f"There is no clear evidence that the effect of order depends on {names}."
            if names
            else ""
        )
    text = f"The effect of order depends on {' and '.join(found)}."
    if analysis.bayes is None and not study.crossed:
        return f"{text} This model ignores that: give {option('factor_interactions', True)}."
    return text


def _by_level(analysis: Analysis) -> str:
    return listing([_at_level(analysis, each) for each in analysis.by_level], " ")


def _at_level(analysis: Analysis, found: LevelBest) -> str:
    setting = " and ".join(f"{name} = {level}" for name, level in found.setting.items())
    shared = listing([f"{first} before {second}" for first, second in found.shared], "; ")
    advice = f"put {shared}: " if shared else ""
    order, value = ", ".join(found.best.names), amount(analysis, found.best.prediction)
    return f"With {setting}, {advice}the best order is {order}, predicted at {value}."


def predicted(analysis: Analysis, order: Prediction) -> str:
    """A prediction with its interval, if that has any width as it is written."""
    low, high = (amount(analysis, end) for end in order.interval)
    interval = "" if low == high else f" ({confidence(analysis)} interval {low} to {high})"
    return amount(analysis, order.prediction) + interval


def _best(analysis: Analysis) -> str:
    best, feasible = analysis.best[0], analysis.search.feasible
    value, order = predicted(analysis, best), ", ".join(best.names)
    goal = aim(analysis.goal, analysis.response)
    if analysis.by_level:
        goal += " on average over those settings"
    if feasible == 1:
        return f"The only order allowed is {order}, predicted at {value}."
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
    if rivals is None or analysis.best[0].ties == feasible or analysis.by_level:
        return ""
    if untried_pairs(analysis):  # The runs cannot rule out an order in favour of a guess.
        return ""
    level = f"with {confidence(analysis)} confidence"
    if rivals.count <= (analysis.best[0].ties or 1):
        if not rivals.complete or analysis.checks.noise_free:
            return ""
        start = "If the model is right, every" if analysis.bayes is None else "Every"
        return f"{start} other order is worse, {level}."
    if rivals.count == feasible:
        return f"None of the {feasible:,} orders can be ruled out as the best, {level}."
    count = f"At least {rivals.count:,}"
    if rivals.complete:
        count = f"{rivals.count:,} of the {feasible:,}"
    settled = {name for name, _ in rivals.shared_steps}
    shared = [f"{name} at step {step}" for name, step in rivals.shared_steps]
    ends = {name for name, step in rivals.shared_steps if step in (1, len(analysis.best[0].names))}
    shared += [
        f"{a} before {b}" for a, b in rivals.shared if not ({a, b} & ends or {a, b} <= settled)
    ]
    common = f" All of them put {listing(shared, '; ')}." if shared else ""
    return f"{count} orders cannot be told apart from the best, {level}.{common}"


def _clear_pairs(analysis: Analysis) -> list[PairEffect]:
    if not analysis.order_p_value < analysis.alpha:
        return []
    return [pair for pair in analysis.pairs if pair.adjusted_p_value < analysis.alpha]


def _standouts(analysis: Analysis) -> list[str]:
    """The few terms that act, unless the tests of the pairs say the same."""
    if analysis.bayes is None or analysis.by_level or not analysis.order_p_value < analysis.alpha:
        return []
    terms = [each for each in analysis.bayes.standouts if each.probability > _CLEAR]
    tested = {
        f"{a} before {b}"
        for p in _clear_pairs(analysis)
        for a, b in [(p.first, p.second), (p.second, p.first)]
    }
    if len(terms) > _FEW_TERMS or all(each.term in tested for each in terms):
        return []
    return [f"{each.term} {change(analysis, each.effect)}" for each in terms]


def _effects(analysis: Analysis) -> str:
    if terms := _standouts(analysis):
        return f"Terms that stand out: {listing(terms, '; ')}."
    if analysis.screened_pairs and analysis.order_p_value < analysis.alpha:
        kept = listing([_pair(analysis, pair) for pair in analysis.screened_pairs], "; ")
        return f"Clearest pairs, when the others are left out of the fit: {kept}."
    if not analysis.pairs or math.isnan(analysis.pairs[0].p_value):
        return ""
    if analysis.by_level and not _clear_pairs(analysis):
        return ""
    if not any(pair.p_value < analysis.alpha for pair in analysis.pairs):
        return "No single pair of components stands out."
    clear = [_pair(analysis, pair) for pair in _clear_pairs(analysis)]
    scope = ", on average over the settings" if analysis.by_level else ""
    return f"Pairs that matter{scope}: {listing(clear, '; ')}." if clear else ""


def _doubtful_pairs(analysis: Analysis) -> str:
    clear = _clear_pairs(analysis)
    doubtful = [
        f"{pair.first} before {pair.second} ({amount(analysis, pair.effect, '+')})"
        for pair in analysis.pairs
        if pair.p_value < analysis.alpha and pair not in clear
    ]
    patterns = () if analysis.bayes is None else analysis.bayes.patterns
    is_other = sum(each.probability for each in patterns if "pairs" not in each.name) > 0.9
    if not doubtful or is_other or analysis.by_level or _standouts(analysis):
        return ""
    scale = f", on the {analysis.transform} scale" if analysis.transform else ""
    return f"Pairs that may matter, or be chance{scale}: {listing(doubtful, '; ')}."


def _pair(analysis: Analysis, pair: PairEffect) -> str:
    start, test = f"{pair.first} before {pair.second}", p_value(pair.p_value)
    if not (analysis.pair_model or "").startswith("tapered"):
        return f"{start} {change(analysis, pair.effect)} ({test})"
    near = f"{start} {change(analysis, pair.effect)} as neighbours ({test})"
    if math.isnan(pair.mean_difference):
        return near
    return f"{near}, but on average {change(analysis, pair.mean_difference, 'it')}"


def _levels(analysis: Analysis) -> str:
    effects = [
        f"{each.factor} = {each.level} {amount(analysis, each.effect, '+')}"
        for each in analysis.levels
    ]
    if not effects:
        return ""
    text = f"The effect of each level, against their average: {listing(effects)}."
    return text + scale_note(analysis)


def _models(analysis: Analysis) -> str:
    bayes, responses = analysis.bayes, len(analysis.observed)
    if analysis.checks.noise_free and analysis.checks.best_observed:
        return "Every order was run, so the figures are the observed means and need no model."
    if bayes is not None:
        first, count = bayes.patterns[0], counted(len(bayes.patterns), "pattern")
        return (
            f"Predictions are a Bayesian average of {count}, which explains {bayes.r_squared:.0%}"
            f' of the variation in {responses:,} responses. The likeliest is "{first.name}"'
            f" ({percent(first.probability)})."
        )
    lead = max(analysis.models, key=lambda model: model.weight)
    name = lead.name + (f" (taper {lead.taper})" if lead.taper else "")
    fit = f"explains {lead.r_squared:.0%} of the variation in {responses:,} responses"
    if len(analysis.models) == 1:
        return f"The model {name} {fit}."
    return (
        f"Predictions average {len(analysis.models)} models by {_CRITERIA[analysis.weighting]}. The"
        f" best supported is {name}, with {lead.weight:.0%} of the weight; it {fit}."
    )
