"""The tables of a mixture analysis, and the analysis for the terminal."""

from collections.abc import Iterable
from dataclasses import replace

from oofa.mixture.fitting import MixtureAnalysis
from oofa.mixture.optimum import Optimum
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


def analysis_parts(
    analysis: MixtureAnalysis, optimum: Optimum | None = None, *, details: bool = False
) -> list[Part]:
    """The summary and the comparison of models; with `details`, every table."""
    tables = [
        anova_table(analysis.anova),
        models_table(analysis),
        nested_table(analysis.nested_tests),
    ]
    if details:
        tables += coefficient_tables(analysis, analysis.models)
        tables += [] if optimum is None else [recipes_table(optimum)]
    elif analysis.fit.parameters <= _MOST_TERMS_UNASKED:
        tables += coefficient_tables(analysis, [analysis.model])
    return [*findings(analysis, optimum), "", *cautions(analysis, optimum), *tables]


def optimum_parts(optimum: Optimum, *, details: bool = False) -> list[Part]:
    """The summary and the best recipes; with `details`, every table."""
    analysis = optimum.analysis
    if details:
        return analysis_parts(analysis, optimum, details=True)
    tables = [recipes_table(optimum)]
    return [*findings(analysis, optimum), "", *cautions(analysis, optimum), *tables]


def findings(analysis: MixtureAnalysis, optimum: Optimum | None) -> list[str]:
    said = summary.analysis_findings(analysis)
    return said if optimum is None else said + summary.optimum_findings(optimum)


def cautions(analysis: MixtureAnalysis, optimum: Optimum | None) -> list[str]:
    said = summary.analysis_cautions(analysis)
    return said if optimum is None else summary.optimum_cautions(optimum) + said


def recipes_table(optimum: Optimum) -> Table:
    analysis = optimum.analysis
    figures = aligned([value for r in optimum.best for value in (r.prediction, *r.interval)])
    rows = [
        [
            "any" if analysis.model == "blend" else ", ".join(recipe.names),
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
            *(figure(fit.rmse, 3), fixed(fit.aic, 2), fixed(fit.bic, 2), figure(fit.press)),
        ]
        for name, fit in analysis.models.items()
    ]
    header = ["model", "parameters", "error df", "R^2", "RMSE", "AIC", "BIC", "PRESS"]
    return Table("Models", header, rows, marked=[list(analysis.models).index(analysis.model)])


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
