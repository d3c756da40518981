"""The warnings of an analysis, its lesser cautions, and its notes on the data."""

import numpy as np

from oofa.analysis.model_fits import ModelFit
from oofa.analysis.order_anova import LEVELS
from oofa.analysis.result import Analysis
from oofa.regression.anova import AnovaLine
from oofa.report.analysis_words import amount, listing, order_test, p_value, percent
from oofa.report.diagnostics import extrapolation_warning
from oofa.rules import fixed_pairs
from oofa.vocabulary import counted, option

_FEW_ERROR_DF = 4
_STRICTER = 5  # a level is divided by this where several tests could raise the same alarm


def outlier_warning(analysis: Analysis) -> str:
    found, without = analysis.checks.outliers, analysis.checks.without_outliers
    if not found:
        return ""
    places = [
        f"{each.place} has {each.observed:g} where the others predict"
        f" {amount(analysis, each.expected)}"
        for each in found
    ]
    noun, pronoun = ("an outlier", "it") if len(found) == 1 else ("outliers", "them")
    text = f"Check {noun}: {listing(places, '; ')}."
    if without is not None:
        verb = "matters" if without.order_p_value < analysis.alpha else "has no clear effect"
        test = (
            f"order {verb} ({order_test(analysis, without.order_p_value)}) and "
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
    parts = (_implausible, _unvaried, _beyond_pairs, _lack_of_fit)
    return [sentence for part in parts if (sentence := part(analysis))]


def cautions(analysis: Analysis) -> list[str]:
    parts = (_left_out, _heuristic, _few_df, _selected)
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
        low, high = analysis.observed.min(), analysis.observed.max()
        return (
            f"Every response is {low:g} or {high:g}, and the model does not suit such data: it"
            " takes the errors to be normal, and can predict outside that range. Trust the"
            " ranking more than the figures, or analyse the share of successes in several runs."
        )
    if checks.extrapolation is None:
        return ""
    return extrapolation_warning(
        checks.extrapolation, analysis.response, lambda value: amount(analysis, value)
    )


def untried_pairs(analysis: Analysis) -> list[str]:
    """The pairs that the best order has the other way round from every run."""
    study, steps = analysis._study, analysis.best[0].names.index
    names, always = study.space.names, fixed_pairs(study.positions)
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
    words = rule.replace("<", " before ")
    seen = f"Every run puts {words}, so the data say nothing of the reverse."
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


def _left_out(analysis: Analysis) -> str:
    places = ", ".join(analysis.left_out)
    return f"Left out for want of a response: {places}." if places else ""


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
    if analysis._study.measurements.block is None and analysis._study.pure_error.sum_of_squares:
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
    space = study.space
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
    elif not space.precedence.is_free:
        said.append("Terms that the rules fix, or make redundant, are left out of the models.")
    if analysis.checks.noise_free:
        said.append(
            "Repeating a run is taken to give the same response; if it would not, give"
            f" {option('noise_free', False)}."
        )
    if study.is_weighted:
        source = "given" if study.variances else "in the column relative variance"
        said.append(f"Each run is weighted by 1 over the variance {source}.")
    if analysis.transform is not None:
        whole = " of percentages" if study.transform.whole > 1 else ""
        said.append(
            f"The analysis is on the {analysis.transform} scale{whole}. Predictions are turned back"
            f" into {analysis.response}, so they estimate medians."
        )
    return said
