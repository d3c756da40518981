"""An analysis in plain words: its findings, its warnings, and its notes on the data."""

import math
from itertools import combinations

import numpy as np

from oofa.analysis.effects import PairEffect
from oofa.analysis.model_fits import ModelFit
from oofa.analysis.order_anova import LEVELS
from oofa.analysis.result import Analysis, LevelBest
from oofa.regression.anova import AnovaLine
from oofa.report import phrases
from oofa.report.phrases import aim, amount, change, clear_pairs, p_value, percent
from oofa.rules import fixed_pairs
from oofa.vocabulary import counted, listing, option, phrase

_FEW_ERROR_DF = 4
_MANY_RUNS = 10
_STRICTER = 5  # a level is divided by this where several tests could raise the same alarm


def sentences(analysis: Analysis) -> list[str]:
    """The findings, the weightiest first, and then any reasons for caution."""
    return findings(analysis) + cautions(analysis)


def findings(analysis: Analysis, *, brief: bool = False) -> list[str]:
    """Any news that overturns the advice, the advice, and its grounds. `brief` drops some."""
    if is_cancelled(analysis):
        test = _order_test(analysis, analysis.order_p_value)
        unshown = f"On that mean the order has no clear effect ({test}), so no order is advised."
        return [phrases.step_scores(analysis), unshown]
    said = [*alarms(analysis), *_advice(analysis), *warnings(analysis)]
    said += [_overlooked(analysis), _controls(analysis)]
    if not phrases.hides_the_effect(analysis):
        said += [best_observed(analysis), _contenders(analysis), _effects(analysis)]
    if not brief:
        said += [_doubtful_pairs(analysis), _levels(analysis), _models(analysis)]
    return list(dict.fromkeys(filter(None, said)))


def is_cancelled(analysis: Analysis) -> bool:
    """Whether the response is a mean of the steps' own scores, in which no effect is left."""
    found = analysis.step_effects
    is_tested = found is not None and found.is_averaged and found.step_test.p_value >= 0
    return is_tested and not analysis.order_p_value < analysis.alpha


def alarms(analysis: Analysis) -> list[str]:
    """What must be read before the advice."""
    best, goal = analysis.best[0], analysis.goal
    said = [
        phrases.step_scores(analysis),
        _overlooked(analysis) if phrases.overturned(analysis) else "",
        outlier_warning(analysis),
        _controls(analysis) if phrases.winning_controls(analysis, goal, best.prediction) else "",
        phrases.out_of_reach(analysis, goal, best.prediction, best.interval, "order"),
    ]
    return list(filter(None, said))


def _overlooked(analysis: Analysis) -> str:
    adjusted = analysis.overlooked and analysis.overlooked.analysis
    if not isinstance(adjusted, Analysis):
        return ""
    best = f"the best order is {', '.join(adjusted.best[0].names)}"
    return phrases.overlooked(
        analysis, "the best order depends on it" if adjusted.by_level else best
    )


def _controls(analysis: Analysis) -> str:
    best = analysis.best[0]
    return phrases.controls(analysis, analysis.goal, best.prediction, best.interval)


def _advice(analysis: Analysis) -> list[str]:
    """Where the order matters the instruction leads; otherwise the doubt does."""
    verdict, best, to = (
        _order_matters(analysis),
        _best(analysis),
        aim(analysis.goal, analysis.response),
    )
    levels = phrases.best_levels(analysis, analysis.goal, analysis.best[0].prediction)
    if analysis.by_level:
        return [f"{verdict} {_interactions(analysis)}", _by_level(analysis), f"To {to}, {best}"]
    if shared := _instruction(analysis):
        said = [f"To {to}, put {shared}. {verdict}", best[0].upper() + best[1:]]
    elif analysis.order_p_value < analysis.alpha:
        said = [f"To {to}, {best} {verdict}"]
    else:
        said = [verdict, f"To {to}, {best}"]
    return [*said, levels, _interactions(analysis)]


def _shared(analysis: Analysis) -> str:
    rivals, best = analysis.contenders, analysis.best[0]
    if rivals is None or rivals.count == 1 or untried_pairs(analysis):
        return ""
    return phrases.shared_by(analysis, rivals, len(best.names))


def _instruction(analysis: Analysis) -> str:
    return _shared(analysis) if analysis.order_p_value < analysis.alpha else ""


def _order_matters(analysis: Analysis) -> str:
    test, response = _order_test(analysis, analysis.order_p_value), analysis.response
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
    if phrases.hides_the_effect(analysis):
        return f"What follows does not allow for that, and so misses the effect ({test})."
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
    """The best setting comes first."""
    losses = analysis.goal.loss(np.array([each.best.prediction for each in analysis.by_level]))
    return listing([_at_level(analysis, analysis.by_level[j]) for j in losses.argsort()], " ")


def _at_level(analysis: Analysis, found: LevelBest) -> str:
    setting = " and ".join(f"{name} = {level}" for name, level in found.setting.items())
    shared = phrases.joined([f"{first} before {second}" for first, second in found.shared])
    advice = f"put {shared}: " if shared else ""
    order, value = ", ".join(found.best.names), amount(analysis, found.best.prediction)
    return f"With {setting}, {advice}the best order is {order}, predicted at {value}."


def _best(analysis: Analysis) -> str:
    """Words that follow the goal."""
    best, feasible = analysis.best[0], analysis.search.feasible
    value, order = (
        phrases.predicted(analysis, best.prediction, best.interval),
        ", ".join(best.names),
    )
    if feasible == 1:
        return f"the only order allowed is {order}, predicted at {value}."
    if best.ties == feasible:
        return f"none is best: every order has the same prediction, {value}."
    if best.ties and best.ties > 1:
        return f"{best.ties:,} orders tie for best, predicted at {value}. One is {order}."
    found = "" if analysis.search.exact else " found"
    return f"the best order{found} is {order}, predicted at {value}."


def _contenders(analysis: Analysis) -> str:
    rivals, feasible, best = analysis.contenders, analysis.search.feasible, analysis.best[0]
    if rivals is None or best.ties == feasible or analysis.by_level:
        return ""
    if untried_pairs(analysis):  # The runs cannot rule out an order in favour of a guess.
        return ""
    ties, is_bayesian = best.ties or 1, analysis.bayes is not None
    if analysis.checks.noise_free and rivals.count <= ties:
        return ""
    shared = "" if _instruction(analysis) else _shared(analysis)
    return phrases.could_be_best(analysis, rivals, feasible, ties, is_bayesian, shared)


def _standouts(analysis: Analysis) -> str:
    if analysis.bayes is None or analysis.by_level:
        return ""
    return phrases.standouts(analysis, analysis.bayes.standouts)


def _effects(analysis: Analysis) -> str:
    if terms := _standouts(analysis):
        return terms
    if analysis.screened_pairs and analysis.order_p_value < analysis.alpha:
        kept = listing([_pair(analysis, pair) for pair in analysis.screened_pairs], "; ")
        return f"Clearest pairs, when the others are left out of the fit: {kept}."
    if not analysis.pairs or math.isnan(analysis.pairs[0].p_value):
        return ""
    if analysis.by_level and not clear_pairs(analysis):
        return ""
    if not any(pair.p_value < analysis.alpha for pair in analysis.pairs):
        return "No single pair of components stands out."
    clear = [_pair(analysis, pair) for pair in clear_pairs(analysis)]
    scope = ", on average over the settings" if analysis.by_level else ""
    return f"Pairs that matter{scope}: {listing(clear, '; ')}." if clear else ""


def _doubtful_pairs(analysis: Analysis) -> str:
    clear = clear_pairs(analysis)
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
    if not (analysis.pair_model or "").startswith("tapered"):
        return phrases.pair_effect(analysis, pair)
    near = phrases.pair_effect(analysis, pair, " as neighbours")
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
    return text + phrases.scale_note(analysis)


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
    criterion = phrases.CRITERIA[analysis.weighting]
    return (
        f"Predictions average {len(analysis.models)} models by {criterion}. The"
        f" best supported is {name}, with {lead.weight:.0%} of the weight; it {fit}."
    )


def outlier_warning(analysis: Analysis) -> str:
    found, without = analysis.checks.outliers, analysis.checks.without_outliers
    if not found:
        return ""
    text = phrases.outliers_found(analysis, [(o.place, o.observed, o.expected) for o in found])
    pronoun = "it" if len(found) == 1 else "them"
    if without is not None:
        verb = "matters" if without.order_p_value < analysis.alpha else "has no clear effect"
        test = (
            f"order {verb} ({_order_test(analysis, without.order_p_value)}) and "
            if without.order_p_value >= 0
            else ""
        )
        text += (
            f" Without {pronoun}, {test}the best order is {', '.join(without.names)}, predicted at"
            f" {amount(analysis, without.prediction)}."
        )
    return f"{text} What follows includes {pronoun}."


def warnings(analysis: Analysis) -> list[str]:
    """What bears on the recommendation enough to stand directly after it."""
    parts = (_implausible, _unvaried, _lone_run, _untried_steps, _beyond_pairs, _lack_of_fit)
    return list(filter(None, [*phrases.on_the_runs(analysis), *(part(analysis) for part in parts)]))


def cautions(analysis: Analysis) -> list[str]:
    parts = (phrases.left_out, phrases.unused, _heuristic, _few_df, _selected)
    return [sentence for part in parts if (sentence := part(analysis))]


def higher_lines(analysis: Analysis) -> list[AnovaLine]:
    """The significant lines of the analysis of variance beyond pairs."""
    levels = {name: analysis.alpha / _STRICTER for size, name in LEVELS.items() if size > 3}
    levels[LEVELS[3]] = analysis.alpha
    return [line for line in analysis.anova if line.p_value < levels.get(line.source, 0)]


def is_missed(analysis: Analysis) -> bool:
    """Whether the analysis of variance shows an effect of order beyond doubt."""
    lines = [*higher_lines(analysis), *(a for a in analysis.anova if a.source == "lack of fit")]
    return any(line.p_value < analysis.alpha / _STRICTER**2 for line in lines)


def _lead_model(analysis: Analysis) -> ModelFit | None:
    return max(analysis.models, key=lambda model: model.weight, default=None)


def _implausible(analysis: Analysis) -> str:
    checks = analysis.checks
    if checks.is_binary and not checks.noise_free:
        return phrases.two_values(analysis)
    return phrases.implausible(analysis, analysis.best[0].prediction)


def _lone_run(analysis: Analysis) -> str:
    """A pair of the best order that only one of many runs has that way round may be a slip."""
    study = analysis._study
    names, runs = study.groups.names, len(set(study.runs.tolist()))
    for a, b in combinations(map(names.index, analysis.best[0].names), 2):
        having = np.flatnonzero(study.pair_signs(a, b) > 0)
        if runs >= _MANY_RUNS and len(set(study.runs[having].tolist())) == 1:
            return (
                f"Only {study.place(having[0])} has {names[a]} before {names[b]}. If that was a"
                f" slip, give {option('rules', [f'{names[b]}<{names[a]}'])}."
            )
    return ""


def _untried_steps(analysis: Analysis) -> str:
    if analysis._study.gaps is None:
        return ""
    steps = listing(
        [f"{name} at step {step}" for name, step in analysis.checks.untried_steps], " or "
    )
    tries = phrase(python="next_runs", command="--next")
    return f"No run has {steps}, so a prediction for such an order is a guess. {tries} tries it."


def untried_pairs(analysis: Analysis) -> list[str]:
    """The pairs that the best order has the other way round from every run."""
    study, steps = analysis._study, analysis.best[0].names.index
    names, always = study.groups.names, fixed_pairs(study.positions)
    pairs = [(names[a], names[b]) for a, b in np.argwhere(always & ~study.allowed.parallel)]
    return [f"{b} before {a}" for a, b in pairs if steps(b) < steps(a)]


def _unvaried(analysis: Analysis) -> str:
    rule = analysis.checks.unvaried
    if untried := untried_pairs(analysis):
        return (
            f"That order puts {listing(untried, '; ')}, which no run did, so its prediction is a"
            " guess."
        )
    if not rule:
        return ""
    seen = f"Every run puts {phrases.rule_in_words(rule)}, so the data say nothing of the reverse."
    if not analysis.checks.is_held:
        return f"{seen} A prediction that reverses it is a guess."
    return (
        f"{seen} The best orders keep to that. If it is a rule, give {option('rules', [rule])};"
        f" {option('extrapolate', True)} lifts it."
    )


def _beyond_pairs(analysis: Analysis) -> str:
    lines, bayes = higher_lines(analysis), analysis.bayes
    tests = [f"{line.source} ({p_value(line.p_value)})" for line in lines]
    if not tests and bayes is not None:
        share = sum(each.probability for each in bayes.patterns if "triplets" in each.name)
        tests = [f"triplets (probability {percent(share)})"] if share > 0.9 else []
    if not tests:
        return ""
    if not (analysis.order_p_value < analysis.alpha or is_missed(analysis)):
        return f"There is a hint, which may be chance, of an effect of {' and '.join(tests)}."
    text = (
        f"Pairs are not the whole story: {' and '.join(tests)} matter, so the effect of a pair"
        " depends on where other components go."
    )
    return text if bayes is None else f"{text} The predictions allow for that."


def _lack_of_fit(analysis: Analysis) -> str:
    lead, bayes = _lead_model(analysis), analysis.bayes
    if analysis.checks.noise_free:
        return ""
    if bayes is not None and bayes.own_effects > 0.95:
        return (
            "Every pattern lacks fit: repeats of an order agree better than the patterns predict"
            " them. So the predictions lean on each order's own runs, and those of orders that"
            " were not run are less sure."
        )
    if lead is None or (
        bayes is not None and any(i.is_clear for i in analysis.checks.interactions)
    ):
        return ""
    tests = [
        (lead.lack_of_fit, "it misses by more than replicates differ"),
        (lead.remainder_test, "it leaves more than the remainder of the analysis of variance"),
    ]
    for test, reason in tests[: 2 if bayes is None else 1]:
        if test is not None and test.p_value < analysis.alpha:
            fault = f"{lead.name} lacks fit: {reason} ({p_value(test.p_value)})."
            if bayes is None:
                return f"The model {fault} Try a larger one, or the default Bayesian average."
            return f"The likeliest standard model {fault} The predictions do not rest on it alone."
    return ""


def best_observed(analysis: Analysis) -> str:
    """With every order run, a model is needed only to see through noise."""
    checks, best = analysis.checks, analysis.best[0]
    seen = checks.best_observed
    if (
        seen is None
        or checks.noise_free
        or checks.outliers
        or checks.is_binary
        or analysis.by_level
    ):
        return ""
    losses = analysis.goal.loss(np.array([seen.mean, best.observed, best.prediction]))
    if losses[1] - 1e-3 * analysis._study.spread <= min(losses[0], losses[2]):
        return ""
    who = ", ".join(seen.names) if seen.ties == 1 else counted(seen.ties, "order")
    mean = amount(analysis, seen.mean)
    text = f"Every order was run, and the best observed mean is {mean}, from {who}."
    if analysis._study.block is None and analysis._study.pure_error.sum_of_squares:
        return text
    advice = "" if analysis.bayes is None else f": give {option('noise_free', True)}"
    return f"{text} If {analysis.response} has no noise, that is the answer{advice}."


def _heuristic(analysis: Analysis) -> str:
    if analysis.search.exact:
        return ""
    return (
        "The search was heuristic, because there are too many orders to list: a better one may"
        " exist. It is exact when maximising or minimising the model pwo, up to 20 components."
    )


def _few_df(analysis: Analysis) -> str:
    lead = _lead_model(analysis)
    if lead is None or analysis.bayes is not None:
        return ""
    if lead.rmse == 0:
        return f"The model {lead.name} fits exactly, so the intervals have no width."
    if not 0 < lead.error_df < _FEW_ERROR_DF:
        return ""
    return f"The model {lead.name} leaves only {lead.error_df} df for error: more runs would help."


def _selected(analysis: Analysis) -> str:
    if analysis.selection is None and not analysis.tapers:
        return ""
    return "The model was chosen from these data, so its p-values and intervals are optimistic."


def notes(analysis: Analysis) -> list[str]:
    """How the data were taken."""
    study = analysis._study
    groups = study.groups
    said = phrases.data_notes(analysis)
    said += [
        f"{name} always go in at the same moment, so they count as one component."
        for name, members in zip(groups.names, groups.members, strict=True)
        if len(members) > 1
    ]
    if study.has_ties:
        said.append(
            "Components that share a step count as neither before nor after each other. The"
            " standard models are then pwo and tapered, and the best orders have no shared steps."
        )
    if not study.broken and not groups.precedence.is_free:
        said.append("Terms that the rules fix, or make redundant, are left out of the models.")
    if analysis.checks.noise_free:
        said.append(
            "Repeating a run is taken to give the same response; if it would not, give"
            f" {option('noise_free', False)}."
        )
    return said


def _order_test(analysis: Analysis, value: float) -> str:
    return p_value(value) if analysis.bayes is None else phrases.order_test(value)
