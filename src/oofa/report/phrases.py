"""The figures and sentences that the analyses of orders and of mixtures have in common."""

import math
from collections.abc import Sequence
from itertools import combinations, pairwise, permutations

import numpy as np

from oofa.analysis.contenders import Contenders
from oofa.analysis.effects import PairEffect
from oofa.analysis.observations import Control, run_name
from oofa.analysis.posterior import Standout
from oofa.analysis.result import Findings
from oofa.io.cells import name_rows
from oofa.regression.diagnostics import extrapolation
from oofa.regression.least_squares import weighted
from oofa.regression.response import Goal
from oofa.report.tables import figure, probability
from oofa.vocabulary import listing, option

CRITERIA = {"aic": "AIC", "aicc": "AICc", "bic": "BIC"}
_MOST_JOINED = 5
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


def joined(items: Sequence[str]) -> str:
    """A list in a sentence.

    >>> joined(["oil before egg", "salt at step 4"])
    'oil before egg and salt at step 4'
    """
    if not 1 < len(items) <= _MOST_JOINED:
        return listing(items)
    return f"{', '.join(items[:-1])} and {items[-1]}"


def rule_in_words(rule: str) -> str:
    """Rules of the form that `rules_for` writes, joined by semicolons.

    >>> rule_in_words("water<oil,salt<yeast; oil<salt")
    'water before oil and salt, and those before yeast; oil before salt'
    """
    clauses = []
    for chain in rule.split("; "):
        stages = [stage.split(",") for stage in chain.split("<")]
        words = " before ".join(map(joined, stages[:2]))
        for earlier, later in pairwise(stages[1:]):
            words += f", and {'those' if earlier[1:] else earlier[0]} before {joined(later)}"
        clauses.append(words)
    return "; ".join(clauses)


def predicted(analysis: Findings, prediction: float, ends: tuple[float, float]) -> str:
    """The figure, its interval, and the setting of the factors at which it holds."""
    text = interval(analysis, ends)
    text = amount(analysis, prediction) + (text and f" ({confidence(analysis)} interval {text})")
    study, held, averaged = analysis._study, [], []
    for term in study.adjustments:
        if not term.levels:
            held.append(f"{term.name} = {term.held[0]:.4g}")
        elif term.held.any():
            level = term.levels[(term.level_rows() == term.held).all(axis=1).argmax()]
            held.append(f"{term.name} = {level}")
        elif term in study.process_factors:
            averaged.append(term.name)
    text += f" with {joined(held)}" if held else ""
    return text + (f" on average over the levels of {joined(averaged)}" if averaged else "")


def best_levels(analysis: Findings, goal: Goal, prediction: float) -> str:
    """The level of each factor that does most for the goal, given the prediction on average."""
    study, said = analysis._study, []
    value = float(study.transform.forward(prediction))
    for factor in study.process_factors:
        own = [each for each in analysis.levels if each.factor == factor.name]
        if factor.held.any() or not own:
            continue
        means = value + np.array([each.effect for each in own])
        best = int(goal.loss(study.transform.back(means)).argmin())
        is_clear = abs(own[best].effect) > 2 * own[best].standard_error
        said.append(f"{factor.name} = {own[best].level}{'' if is_clear else ' (no clear gain)'}")
        value = means[best]
    result = amount(analysis, float(study.transform.back(value)))
    return f"Use {joined(said)}, where the prediction is about {result}." if said else ""


def out_of_reach(
    analysis: Findings, goal: Goal, prediction: float, ends: tuple[float, float], what: str
) -> str:
    """If the target lies outside the interval of the nearest prediction; or, where there is no
    interval, outside the responses."""
    seen = [*analysis.observed, prediction]
    low, high = (min(seen), max(seen)) if math.isnan(ends[0]) else ends
    slack = 1e-3 * analysis._study.spread
    if goal.target is None or low - slack <= goal.target <= high + slack:
        return ""
    is_free = any(not factor.held.any() for factor in analysis._study.process_factors)
    scope = " at the average of the factors' levels" if is_free else ""
    return (
        f"The target {goal.target:.10g} is out of reach{scope}: no {what} is predicted to come"
        f" nearer than {amount(analysis, prediction)}."
    )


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


def implausible(analysis: Findings, prediction: float, *, bounded: bool = True) -> str:
    """Why a prediction cannot be right, and what cures that. Bounds count only if `bounded`."""
    found = extrapolation(prediction, analysis.observed)
    if found is None or (found.kind == "bound" and not bounded):
        return ""
    side = "above" if prediction > found.limit else "below"
    start = f"The prediction {amount(analysis, prediction)} is"
    if found.kind == "far":
        return (
            f"{start} far {side} every response (the nearest is {amount(analysis, found.limit)})."
            " It is an extrapolation: confirm it with new runs."
        )
    low, high, cure = analysis.observed.min(), analysis.observed.max(), None
    if side == "below" and found.limit == 0:
        cure = "log" if low > 0 else "sqrt"
    elif side == "above" and found.limit in (1, 100) and low > 0 and high < found.limit:
        cure = "logit"
    advice = "the model does not suit: trust the ranking more than the figure"
    advice = f"give {option('transform', cure)}" if cure else advice
    return (
        f"{start} {side} {found.limit:g}, which no response passes. If {analysis.response}"
        f" cannot pass it, {advice}."
    )


def shared_by(analysis: Findings, rivals: Contenders, last: int) -> str:
    """What all the contenders have, in words that follow "put". An order of every component ends
    at the `last` step."""
    steps = dict(rivals.shared_steps)
    free = set(range(1, last + 1)) - set(steps.values())
    ends = {
        name
        for name, step in steps.items()
        if all(step < other for other in free) or all(step > other for other in free)
    }
    shared = [f"{name} at step {step}" for name, step in steps.items()]
    shared += [
        f"{a} before {b}" for a, b in rivals.shared if not ({a, b} & ends or {a, b} <= set(steps))
    ]
    is_partial = any(len(order) < len(analysis.names) for order in rivals.orders)
    scope = ", where a blend holds both" if len(shared) > len(steps) and is_partial else ""
    return joined(shared) + scope


def could_be_best(
    analysis: Findings, rivals: Contenders, feasible: int, ties: int, is_bayesian: bool, shared: str
) -> str:
    """How many of the `feasible` orders contend, of which `ties` tie for best."""
    level = f"with {confidence(analysis)} confidence"
    if rivals.count <= ties:
        start = "Every" if is_bayesian else "If the model is right, every"
        return f"{start} other order is worse, {level}." if rivals.complete else ""
    if rivals.count == feasible:
        return f"None of the {feasible:,} orders can be ruled out as the best, {level}."
    count = f"At least {rivals.count:,}"
    if rivals.complete:
        count = f"{rivals.count:,} of the {feasible:,}"
    common = f" All of them put {shared}." if shared else ""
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


def step_scores(analysis: Findings) -> str:
    found = analysis.step_effects
    if found is None or math.isnan(found.step_test.p_value):
        return ""
    test, effects = found.step_test, np.array(found.effects)
    result = f"F({test.df},{test.error_df}) = {test.f:.1f}, {p_value(test.p_value)}"
    text = f"Each step has its own {found.score}. The step has no clear effect on it ({result})."
    if test.p_value < analysis.alpha:
        step = int(abs(effects).round(9).argmax())
        gap = effects[step] - np.delete(effects, step).mean()
        text = (
            f"Each step has its own {found.score}, and the step matters ({result}): at step"
            f" {step + 1} it is {figure(abs(gap), 3)} {'higher' if gap > 0 else 'lower'} than at"
            " the others, whatever comes there."
        )
        text += " The mean of a run's steps cancels that." if found.is_averaged else ""
    return f"{text} That test models no carry-over from one step to the next."


def overlooked(analysis: Findings, best: str = "") -> str:
    """What the answer becomes when unused columns are allowed for, with its `best` choice."""
    if (found := analysis.overlooked) is None:
        return ""
    names, adjusted = [*found.factors, *found.covariates], found.analysis
    factors = [factor.name for factor in adjusted._study.factors if factor.levels]
    covariates = [factor.name for factor in adjusted._study.factors if not factor.levels]
    options = [option("factors", factors)] if found.factors else []
    options += [option("covariates", covariates)] if found.covariates else []
    verb = "affects" if adjusted.order_p_value < analysis.alpha else "is not shown to affect"
    pairs = [pair_effect(adjusted, pair) for pair in clear_pairs(adjusted)[:2]]
    more = "".join(f"; {each}" for each in [*pairs, best] if each and verb == "affects")
    subject, it = ("columns {} explain", "them") if names[1:] else ("column {} explains", "it")
    return (
        f"The unused {subject.format(joined(names))} {percent(found.share)} of the variation."
        f" Allowing for {it}, order {verb} {analysis.response}"
        f" ({order_test(adjusted.order_p_value)}){more}. Give {' '.join(options)}."
    )


def overturned(analysis: Findings) -> bool:
    """Whether unused columns matter, and the order fails to show either with them or without."""
    found, alpha = analysis.overlooked, analysis.alpha
    return (
        found is not None and not max(found.analysis.order_p_value, analysis.order_p_value) < alpha
    )


def hides_the_effect(analysis: Findings) -> bool:
    """Whether the order shows only when unused columns are allowed for."""
    found, alpha = analysis.overlooked, analysis.alpha
    return found is not None and found.analysis.order_p_value < alpha <= analysis.order_p_value


def order_test(value: float) -> str:
    """A simulated test resolves p-values only so far."""
    if math.isnan(value):
        return "there is no test"
    return "p < 0.001" if 1e-4 <= value < 1e-3 else p_value(value)


def winning_controls(analysis: Findings, goal: Goal, best: float) -> list[Control]:
    """Those whose mean is better than the `best` prediction."""
    limit = goal.loss(np.array(best))
    return [each for each in analysis.controls if goal.loss(np.array(each.mean)) < limit]


def controls(analysis: Findings, goal: Goal, best: float, ends: tuple[float, float]) -> str:
    if not analysis.controls:
        return ""
    rows = name_rows(sorted(row for each in analysis.controls for row in each.rows))
    means = [
        amount(analysis, each.mean) + (f" ({each.label})" if each.label else "")
        for each in analysis.controls
        if not math.isnan(each.mean)
    ]
    if not means:
        return f"Set aside as controls, with no order and no response: {rows}."
    text = f"The controls, which have no order ({rows}), average {joined(means)}"
    if not (winners := winning_controls(analysis, goal, best)):
        return f"{text}: no better than the best order."
    who = (
        f"{joined([each.label or 'the unlabelled' for each in winners])} did " if means[1:] else ""
    )
    is_clear = any(not ends[0] <= each.mean <= ends[1] for each in winners)
    doubt = "" if is_clear else ", though within its interval"
    return (
        f"{text}: {who}better than every order. The best is predicted at"
        f" {amount(analysis, best)}{doubt}."
    )


def hidden_pairs(analysis: Findings) -> str:
    """Pairs that vary only as the blocks or factors do."""
    study = analysis._study
    pairs = [
        f"{study.components[a]} and {study.components[b]}"
        for a, b in combinations(range(len(study.components)), 2)
        if study.adjustments
        and np.ptp(signs := study.pair_signs(a, b))
        and study.baseline.contains(weighted(signs[:, None], study.fit_weights))
    ]
    if not pairs:
        return ""
    terms = joined([each.name for each in study.adjustments])
    return f"The order of {listing(pairs, '; ')} changes only with {terms}, which hides its effect."


def on_the_runs(analysis: Findings) -> list[str]:
    """What any analysis must say directly after its advice."""
    study = analysis._study
    return [
        study.on_batches,
        broken_rules(analysis),
        hidden_pairs(analysis),
        *study.experiment.warnings,
    ]


def left_out(analysis: Findings) -> str:
    study = analysis._study
    places = listing([run_name(study.experiment, r) + (c and f" in {c}") for r, c in study.missing])
    return f"Left out for want of a response: {places}." if places else ""


def unused(analysis: Findings) -> str:
    if not analysis.unused_columns:
        return ""
    roles = f"{option('block')}, {option('factors')} or {option('covariates')}"
    return f"Columns not used: {listing(analysis.unused_columns)}. To adjust for one, give {roles}."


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
        *filter(None, [unused(analysis)]),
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
