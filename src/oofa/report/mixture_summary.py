"""A mixture analysis and its optimum, in plain words and in tables."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np

from oofa.experiment.region import TOLERANCE
from oofa.mixture.average import AveragedFit
from oofa.mixture.fitting import WEAK, least_p_value
from oofa.mixture.optimum import Optimum, Recipe
from oofa.mixture.result import MixtureAnalysis
from oofa.regression.diagnostics import is_binary, is_nearly_exact
from oofa.regression.response import Goal
from oofa.report import phrases
from oofa.report.analysis_tables import (
    STAR,
    YES_OR_NO,
    fit_columns,
    levels_table,
    pairs_table,
    table_of,
    without_empty_columns,
)
from oofa.report.phrases import CRITERIA, aim, amount, p_value
from oofa.report.tables import (
    Part,
    Table,
    anova_table,
    coefficient_table,
    fixed,
    nested_table,
)
from oofa.vocabulary import listing, option

MEANINGS = {
    "blend": "a quadratic in the shares, whatever the order",
    "additive": "the quadratic, and an effect for which of each pair goes in first",
    "cyclic": "pair effects that vary with one member's share",
    "cyclic-only": "pair effects in proportion to that share",
    "pair-interactions": "pair effects that vary with both shares",
    "interactions": "pair effects that vary with every share",
    "redundant": "interactions, and the pairs again",
}
KINDS = {
    "no order": "no effect of order",
    "pairs": "an effect for which of each pair goes in first",
    "tapered": "pair effects that fade with the steps between the two",
    "positions": "effects of going in early, late or in the middle",
    "steps": "effects of going in at a certain step, or last",
    "neighbours": "effects of going in straight after another component",
    "triplets": "effects of the order of three components",
    "pairs by member": "pair effects that vary with the pair's own shares",
    "pairs by difference": "pair effects that turn on which of the two has the larger share",
    "pairs by share": "pair effects that vary with every share",
    "pairs by amount": "pair effects that fade as either share falls",
    "pairs by lesser share": "pair effects that are limited by the lesser share",
    "positions by share": "effects of position that grow with the component's share",
    "pairs by factor": "pair effects that differ between the levels of a factor",
    "mixed": "effects of several kinds",
    "few effects": "just a few effects of blend or order",
}


def findings(
    analysis: MixtureAnalysis, optimum: Optimum | None = None, *, brief: bool = False
) -> list[str]:
    """Any news that overturns the advice, the advice, and its grounds. `brief` drops the method."""
    verdict = " ".join(_verdicts(analysis))
    said = [verdict] if optimum is None else _advice(optimum, verdict)
    said += [*phrases.on_the_runs(analysis), phrases.overlooked(analysis), _controls(optimum)]
    said += [_pairs(analysis, optimum.goal if optimum else Goal()), *_doubts(analysis)]
    said += [] if brief else [_method(analysis)]
    return list(dict.fromkeys(filter(None, [*alarms(analysis, optimum), *said])))


def alarms(analysis: MixtureAnalysis, optimum: Optimum | None) -> list[str]:
    """What must be read before the advice."""
    said = [phrases.overlooked(analysis) if phrases.overturned(analysis) else ""]
    said.append(outlier_warning(analysis))
    if optimum is not None:
        best, goal = optimum.best[0], optimum.goal
        if phrases.winning_controls(analysis, goal, best.prediction):
            said.append(_controls(optimum))
        said.append(phrases.out_of_reach(analysis, goal, best.prediction, best.interval, "recipe"))
    return list(filter(None, said))


def _controls(optimum: Optimum | None) -> str:
    if optimum is None:
        return ""
    best = optimum.best[0]
    return phrases.controls(optimum.analysis, optimum.goal, best.prediction, best.interval)


def cautions(
    analysis: MixtureAnalysis, optimum: Optimum | None = None, *, brief: bool = False
) -> list[str]:
    """The lesser warnings. `brief` drops those on the models that do not predict."""
    said = [*(_recipe_cautions(optimum) if optimum else ()), phrases.left_out(analysis)]
    said += [phrases.unused(analysis), *(() if brief else _model_cautions(analysis))]
    return list(filter(None, said))


def optimum_summary(optimum: Optimum) -> list[str]:
    analysis = optimum.analysis
    return [*findings(analysis, optimum, brief=True), *cautions(analysis, optimum, brief=True)]


def skipped(analysis: MixtureAnalysis) -> dict[str, str]:
    return {
        name: reason if isinstance(reason, str) else weakness(name, reason)
        for name, reason in analysis._skipped.items()
    }


def weakness(model: str | None, inflation: float) -> str:
    if inflation < WEAK:
        return ""
    return (
        f"These runs barely estimate the model '{model}': between their blends, a prediction has"
        f" {inflation:,.0f} times the standard error of a single run."
    )


def bounds_sentence(optimum: Optimum) -> str:
    """Empty if the whole simplex was searched."""
    bounds = zip(optimum.analysis.names, optimum.lower, optimum.upper, strict=True)
    ranges = [
        f"{_component(name)} {low:.4g} to {high:.4g}"
        for name, low, high in bounds
        if low > 0 or high < 1
    ]
    return f"Shares searched: {', '.join(ranges)}." if ranges else ""


def outlier_warning(analysis: MixtureAnalysis) -> str:
    found = [(run.place, run.response, run.expected) for run in analysis.suspects]
    if not found:
        return ""
    return f"{phrases.outliers_found(analysis, found)} These results include every run."


def _pairs(analysis: MixtureAnalysis, goal: Goal) -> str:
    """The pairs that the additive model shows to matter, or else those that stand out."""
    fit = analysis._predictor
    if clear := phrases.clear_pairs(analysis):
        effects = [phrases.pair_effect(analysis, pair.facing(goal)) for pair in clear]
        interacts = analysis.interaction_p_value < analysis.alpha
        scope = ", on average over the blends" if interacts else ""
        return f"Pairs that matter{scope}: {listing(effects, '; ')}."
    return phrases.standouts(analysis, fit.standout_pairs() if isinstance(fit, AveragedFit) else ())


def _verdicts(analysis: MixtureAnalysis) -> Iterator[str]:
    response, alpha, of_order = analysis.response, analysis.alpha, analysis.order_p_value
    interacts = analysis.interaction_p_value < alpha
    of_blend = analysis.blend_p_value if analysis.corrected else math.nan
    if of_blend < alpha:
        yield f"The blend affects {response} ({p_value(of_blend)})."
    elif not math.isnan(of_blend) and not _is_misshapen(analysis):
        subject = "The blend, averaged over the orders," if interacts else "The blend"
        yield f"{subject} is not shown to affect {response} ({p_value(of_blend)})."
    if of_order < alpha:
        yield f"The order affects {response} ({p_value(of_order)})."
    elif phrases.hides_the_effect(analysis):
        yield f"What follows does not allow for that, and misses the order ({p_value(of_order)})."
    elif not math.isnan(of_order):
        yield _no_order_effect(analysis)
    elif "additive" in analysis.skipped:
        yield "These runs cannot separate the effects of order from those of the blend."
    if interacts and (of_order < alpha or analysis.method != "average"):
        yield f"The effect of order depends on the blend ({p_value(analysis.interaction_p_value)})."
    yield from _by_factor(analysis)


def _by_factor(analysis: MixtureAnalysis) -> Iterator[str]:
    fit = analysis._predictor
    names = fit.interacting if isinstance(fit, AveragedFit) else ()
    for factor in analysis._study.process_factors:
        if factor.name in names:
            yield f"The effect of order depends on {factor.name}."
        if factor.name in names and not factor.held.any():
            yield (
                "A recipe for the average of its levels may suit none of them: give"
                f" {option('at', {factor.name: factor.levels[0]})}, and then each other level."
            )


def _no_order_effect(analysis: MixtureAnalysis) -> str:
    """Under the average, an F test in the tables may be significant by itself; that is said."""
    unshown = f"is not shown to affect {analysis.response} ({p_value(analysis.order_p_value)})"
    if analysis.method != "average":
        return f"The order, averaged over the blends, {unshown}."
    tests = [
        each
        for each in analysis.nested_tests
        if each.smaller in ("blend", "additive") and each.test.p_value < analysis.alpha
    ]
    if not tests:
        return f"The order {unshown}."
    best = min(tests, key=lambda each: each.test.p_value)
    return (
        f"The order {unshown}, allowing for every kind of effect that was tried. By itself, the F"
        f" test of '{best.larger}' against '{best.smaller}' has {p_value(best.test.p_value)}."
    )


def _advice(optimum: Optimum, verdict: str) -> list[str]:
    """Where something is shown to matter the instruction leads; otherwise the doubt does."""
    analysis, best, rivals = optimum.analysis, optimum.best[0], optimum.contenders
    to, recipe = aim(optimum.goal, analysis.response), _recipe(best)
    recipe += f", {_sequence(optimum)}" if len(best.order) > 1 else ""
    recipe += f". The prediction is {phrases.predicted(analysis, best.prediction, best.interval)}."
    shared = ""
    if rivals and rivals.count > 1:
        shared = phrases.shared_by(analysis, rivals, len(analysis.names))
    if shared and analysis.order_p_value < analysis.alpha:
        said, shared = [f"To {to}, put {shared}. {verdict}", f"The best recipe is {recipe}"], ""
    elif _is_all_unshown(analysis):
        guess = "Neither blend nor order is shown to matter, so that recipe is only a guess."
        said = [verdict, f"To {to}, use {recipe} {guess}"]
    else:
        said = [f"To {to}, use {recipe}", verdict]
    fit = analysis._predictor
    if not (isinstance(fit, AveragedFit) and fit.interacting):
        said.append(phrases.best_levels(analysis, optimum.goal, best.prediction))
    said.append(phrases.implausible(analysis, best.prediction, bounded=not _is_exact(analysis)))
    feasible, is_average = optimum._space.count(), analysis.method == "average"
    if rivals and feasible > 1:
        said.append(phrases.could_be_best(analysis, rivals, feasible, 1, is_average, shared))
    return said


def _is_exact(analysis: MixtureAnalysis) -> bool:
    return analysis.model is not None and is_nearly_exact(analysis.fit)


def _is_all_unshown(analysis: MixtureAnalysis) -> bool:
    p_values = analysis.blend_p_value, analysis.order_p_value, analysis.interaction_p_value
    return not (_is_misshapen(analysis) or any(p < analysis.alpha for p in p_values))


def _sequence(optimum: Optimum) -> str:
    analysis = optimum.analysis
    if not analysis._ignores_order:
        is_unshown = analysis.method == "average" and analysis.order_p_value >= analysis.alpha
        return "with that order as the best guess" if is_unshown else "in that order"
    if _rejecting(analysis):
        return "in an order that this model cannot choose"
    return "in any allowed order" if optimum.rules else "in any order"


def _doubts(analysis: MixtureAnalysis) -> Iterator[str]:
    is_average = analysis.method == "average"
    if analysis.unvaried:
        pairs = listing([f"{a} before {b}" for a, b in analysis.unvaried])
        yield (
            f"Never varied: {pairs}, in every run that holds both."
            " These runs say nothing of the reverse."
        )
    if not is_average and (larger := _rejecting(analysis)):
        yield (
            f"An F test rejects the model '{analysis.model}' for '{larger}', so do not rely on its"
            f" predictions. Use {option('model', larger)}, or the default analysis."
        )
    allowance = " The average allows for more than that model does." if is_average else ""
    of_fit = next((a.p_value for a in analysis.anova if a.source == "lack of fit"), math.nan)
    if of_fit < analysis.alpha and not _is_exact(analysis):
        misfit = f"lack of fit has {p_value(of_fit)}"
        yield f"The model '{analysis.model}' misses something: {misfit}.{allowance}"
    if analysis.blend_misfit and _is_misshapen(analysis):
        yield (
            "The blend's effect is not just quadratic: lack of fit among the blends has"
            f" {p_value(analysis.blend_misfit.p_value)}."
            + (" The average allows for cubic terms." if is_average else "")
        )
    if is_binary(analysis.observed):
        yield phrases.two_values(analysis)


def _is_misshapen(analysis: MixtureAnalysis) -> bool:
    return analysis.blend_misfit is not None and analysis.blend_misfit.p_value < analysis.alpha


def _rejecting(analysis: MixtureAnalysis) -> str | None:
    """The larger model, if any, for which the F tests reject the chosen one."""
    least, larger = least_p_value(analysis.nested_tests, analysis.model or "")
    return larger if least < analysis.alpha else None


def _method(analysis: MixtureAnalysis) -> str:
    explained = analysis._study.r_squared(analysis.residuals)
    if analysis.method == "average":
        kind, weight = next(iter(analysis.weights.items()))
        meaning = KINDS[kind]
        if kind == "few effects" and analysis.few_effects:
            meaning += ", among them " + " and ".join(KINDS[each] for each in analysis.few_effects)
        return (
            f"Predictions use a Bayesian average of models, whose greatest weight ({weight:.0%})"
            f" is on {meaning}. It explains {explained:.0%} of the variation."
        )
    why = ""
    if len(analysis.models) > 1 and analysis.chosen_by in CRITERIA:
        best = f"has the best {CRITERIA[analysis.chosen_by]}"
        why = f", which {best if analysis.fit.rss or analysis.fit.is_saturated else 'fits exactly'}"
    return (
        f"Predictions use the model '{analysis.model}'{why}: {MEANINGS[analysis.fit.name]}."
        f" It explains {explained:.0%} of the variation."
    )


def _model_cautions(analysis: MixtureAnalysis) -> Iterator[str]:
    if saturated := [name for name, fit in analysis.models.items() if fit.is_saturated]:
        yield f"The model '{saturated[0]}' is saturated, so it has no tests. Add or repeat runs."
    if analysis.skipped:
        yield (
            f"Least squares cannot estimate from these runs: {', '.join(analysis.skipped)}."
            f" Ask for one with {option('model')} to see why."
        )
    if analysis.weakness:
        yield analysis.weakness
    if not analysis.corrected:
        yield "The blend line is uncorrected: it tests whether every mean response is 0."


def _recipe_cautions(optimum: Optimum) -> Iterator[str]:
    analysis, best, target = optimum.analysis, optimum.best[0], optimum.goal.target
    if target is not None and abs(best.prediction - target) <= 1e-7 * abs(analysis.observed).max():
        yield "Other blends may hit the target too; each order shows one of them."
    names, shares = list(map(_component, analysis.names)), np.array(best.shares)
    is_trace = (shares > optimum.lower) & (shares <= np.add(optimum.min_shares, TOLERANCE))
    if is_trace.any() and not analysis._ignores_order:
        yield (
            f"At the least share allowed ({option('min_share')}):"
            f" {', '.join(compress(names, is_trace))}."
            " The model gives even a trace its effect of order, so confirm this with a run."
        )
    tried = analysis.tried
    wide = tried.widened()
    for c in np.flatnonzero((shares < wide.lower) | (shares > wide.upper)):
        yield (
            f"The share of {names[c]} is outside the range that was tried,"
            f" {tried.lower[c]:.4g} to {tried.upper[c]:.4g}."
        )


def _recipe(recipe: Recipe) -> str:
    return ", ".join(
        f"{100 * recipe.shares[component - 1]:.3g}% {_component(name)}"
        for component, name in zip(recipe.order, recipe.names, strict=True)
    )


def _component(name: str) -> str:
    return f"component {name}" if name.isdecimal() else name


def parts(
    analysis: MixtureAnalysis,
    optimum: Optimum | None = None,
    *,
    details: bool = False,
    rows: int | None = None,
) -> list[Part]:
    """The summary and the first `rows` of the best recipes; with `details`, every table."""
    brief = analysis.method == "average" and not details
    said: list[Part] = [*findings(analysis, optimum, brief=brief)]
    said += cautions(analysis, optimum, brief=brief)
    said += [] if optimum is None else [recipes_table(optimum, wide=details, rows=rows)]
    if details:
        said += [weights_table(analysis), anova_table(analysis.anova), models_table(analysis)]
        said += [nested_table(analysis.nested_tests), pair_table(analysis)]
        said += [levels_table(analysis), *coefficient_tables(analysis, analysis.models)]
    return said


def document(result: MixtureAnalysis | Optimum, optimum: Optimum | None = None) -> dict[str, Any]:
    """The JSON of a command. That of an analysis includes the `optimum` that goes with it."""
    if isinstance(result, Optimum) or optimum is None:
        return result.to_dict()
    return optimum.to_dict() | result.to_dict() | {"summary": findings(result, optimum)}


def weights_table(analysis: MixtureAnalysis) -> Table:
    rows = [[kind, fixed(weight, 3), KINDS[kind]] for kind, weight in analysis.weights.items()]
    return Table("Weights in the average", ["kind", "weight", "meaning"], rows, words=(0, 2))


def recipes_table(optimum: Optimum, *, wide: bool, rows: int | None = None) -> Table:
    """The `wide` form has a column for each share. The other lists them with the order."""
    analysis, best = optimum.analysis, optimum.best[:rows]
    flags = optimum._could_be_best()[:rows]
    title = "The best blend of each order, best first"
    if wide:
        orders = ["any" if analysis._ignores_order else ", ".join(each.names) for each in best]
        columns = {"order": orders}
        for name, shares in zip(
            analysis.names, np.transpose([r.shares for r in best]), strict=True
        ):
            heading = f"x{name}" if name.isdecimal() else name
            columns[f"{heading} %"] = [f"{100 * share:.3g}" for share in shares]
    else:
        recipes = [
            _recipe(each) + (" *" if flag else "") for each, flag in zip(best, flags, strict=True)
        ]
        columns = {"recipe, first added first": recipes}
        title += STAR if flags[0] else ""
    columns["prediction"] = [amount(analysis, recipe.prediction) for recipe in best]
    heading = f"{phrases.confidence(analysis)} interval"
    columns[heading] = [phrases.interval(analysis, recipe.interval) for recipe in best]
    columns["could be best"] = [YES_OR_NO[flag if wide else None] for flag in flags]
    table = table_of(title, columns, bounds_sentence(optimum), marked=[0])
    return without_empty_columns(table, () if wide else ["interval"])


def pair_table(analysis: MixtureAnalysis) -> Table:
    return pairs_table(analysis, analysis.pairs, "Pairs under the additive model")


def models_table(analysis: MixtureAnalysis) -> Table:
    fits = list(analysis.models.values())
    columns = {"model": list(analysis.models), "parameters": [str(fit.parameters) for fit in fits]}
    note = ""
    if len(fits) > 1:
        by = CRITERIA.get(analysis.chosen_by, "the F tests")
        note = f"'{analysis.model}' is chosen by {by}."
    if analysis.method == "average":
        note += " These least-squares fits describe the runs; the predictions are the average's."
    marked = [row for row, name in enumerate(analysis.models) if name == analysis.model]
    return table_of("Models", columns | fit_columns(fits, list(CRITERIA)), note.strip(), marked)


def coefficient_tables(analysis: MixtureAnalysis, models: Iterable[str]) -> list[Table]:
    note = (
        "A share's own coefficient is the mean of that pure component, so its t is seldom of use."
    )
    return [
        replace(
            coefficient_table(f"Terms of {name}", analysis.models[name].table, analysis.alpha),
            note=note,
        )
        for name in models
    ]
