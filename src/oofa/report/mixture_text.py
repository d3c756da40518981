"""The tables of a mixture analysis, and the analysis for the terminal."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from oofa.mixture.optimum import Optimum
from oofa.mixture.result import MixtureAnalysis
from oofa.report import mixture_summary as summary
from oofa.report.tables import (
    Part,
    Table,
    aligned,
    anova_table,
    coefficient_table,
    figure,
    fixed,
    nested_table,
)

_MOST_TERMS_UNASKED = 25
_LEAST_WEIGHT_UNASKED = 0.01


def parts(
    result: MixtureAnalysis | Optimum, optimum: Optimum | None = None, *, details: bool = False
) -> list[Part]:
    """The summary, then an optimum's recipes or an analysis's models; with `details`, every table.

    The `optimum` that goes with an analysis adds its advice to the summary.
    """
    analysis, optimum = (
        (result.analysis, result) if isinstance(result, Optimum) else (result, optimum)
    )
    said = [*summary.findings(analysis, optimum), "", *summary.cautions(analysis, optimum)]
    if isinstance(result, Optimum) and not details:
        return [*said, recipes_table(result)]
    tables = [
        weights_table(analysis, every=details),
        anova_table(analysis.anova),
        models_table(analysis),
        nested_table(analysis.nested_tests),
    ]
    if details:
        tables += coefficient_tables(analysis, analysis.models)
        tables += [] if optimum is None else [recipes_table(optimum)]
    elif analysis.model and analysis.fit.parameters <= _MOST_TERMS_UNASKED:
        tables += coefficient_tables(analysis, [analysis.model])
    return [*said, *tables]


def document(result: MixtureAnalysis | Optimum, optimum: Optimum | None = None) -> dict[str, Any]:
    """The JSON of a command. That of an analysis includes the `optimum` that goes with it."""
    if isinstance(result, Optimum) or optimum is None:
        return result.to_dict()
    return optimum.to_dict() | result.to_dict() | {"summary": summary.findings(result, optimum)}


def weights_table(analysis: MixtureAnalysis, *, every: bool = True) -> Table:
    rows = [
        [kind, fixed(weight, 3), summary.KINDS[kind]]
        for kind, weight in analysis.weights.items()
        if every or weight >= _LEAST_WEIGHT_UNASKED
    ]
    return Table("Weights in the average", ["kind", "weight", "meaning"], rows, words=(0, 2))


def recipes_table(optimum: Optimum) -> Table:
    analysis = optimum.analysis
    figures = aligned([value for r in optimum.best for value in (r.prediction, *r.interval)])
    rows = [
        [
            "any" if summary.ignores_order(analysis) else ", ".join(recipe.names),
            *(f"{share:.3f}" if share >= 0.01 else f"{share:.2g}" for share in recipe.shares),
            *figures[3 * row : 3 * row + 3],
        ]
        for row, recipe in enumerate(optimum.best)
    ]
    shares = [f"x{name}" if name.isdecimal() else name for name in analysis.names]
    return Table(
        "The best blend of each order, best first",
        ["order", *shares, "prediction", "from", "to"],
        rows,
        f"From and to are the {100 * (1 - analysis.alpha):.6g}% interval for the mean response."
        f" {summary.bounds_sentence(optimum)}".strip(),
        marked=[0],
    )


def models_table(analysis: MixtureAnalysis) -> Table:
    rows = [
        [
            *(name, str(fit.parameters), str(fit.error_df), fixed(fit.r_squared, 3)),
            figure(fit.rmse, 3),
            *(fixed(value, 2) for value in (fit.aic, fit.aicc, fit.bic)),
            figure(fit.press),
        ]
        for name, fit in analysis.models.items()
    ]
    header = ["model", "parameters", "error df", "R^2", "RMSE", "AIC", "AICc", "BIC", "PRESS"]
    note = ""
    if len(rows) > 1:
        by = summary.CRITERIA.get(analysis.chosen_by, "the F tests")
        note = f"'{analysis.model}' is chosen by {by}."
    if analysis.method == "average":
        note += " These least-squares fits describe the runs; the predictions are the average's."
    marked = [row for row, name in enumerate(analysis.models) if name == analysis.model]
    return Table("Models", header, rows, note.strip(), marked=marked)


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
