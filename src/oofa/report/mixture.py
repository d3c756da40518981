"""The HTML report of a mixture analysis."""

from collections.abc import Sequence

from oofa.errors import InputError
from oofa.mixture.fitting import MixtureAnalysis
from oofa.mixture.optimum import Optimum
from oofa.plots.analysis import residual_plot
from oofa.plots.mixture import plot_ternary
from oofa.report import mixture_text as text
from oofa.report.analysis_summary import aim
from oofa.report.mixture_summary import MEANINGS
from oofa.report.page import render_page
from oofa.report.tables import anova_table, nested_table
from oofa.runtime.files import StrPath, write_atomically


def write_mixture_report(
    result: Optimum | MixtureAnalysis,
    path: StrPath,
    *,
    force: bool = False,
    vary: Sequence[str] | None = None,
    notes: Sequence[str] = (),
) -> None:
    """Write an analysis, with its optimum if that is given, as one self-contained HTML page.

    `vary` is as in `plot_ternary`. `notes` are added to the page's account of the data.
    """
    analysis, optimum = (result.analysis, result) if isinstance(result, Optimum) else (result, None)
    fit, contours = analysis.fit, None
    subtitle = f"{fit.runs} responses, {len(analysis.names)} components."
    if optimum is not None:
        subtitle += f" The goal is to {aim(optimum.goal, analysis.response)}."
        try:
            contours = plot_ternary(optimum, vary=vary)
        except InputError as error:
            if vary is not None:
                raise
            notes = [*notes, f"There is no contour plot. {error}"]
    page = render_page(
        "mixture.html",
        title=f"Blend, order of addition and {analysis.response}",
        subtitle=subtitle,
        figures={
            "contours": contours,
            "residuals": residual_plot(fit.fitted, fit.residuals) if fit.rss else None,
        },
        analysis=analysis,
        findings=text.findings(analysis, optimum),
        cautions=text.cautions(analysis, optimum),
        recipes=optimum and text.recipes_table(optimum),
        models=text.models_table(analysis),
        meanings=[(name, MEANINGS[name]) for name in analysis.models],
        coefficients=zip(
            analysis.models, text.coefficient_tables(analysis, analysis.models), strict=True
        ),
        nested=nested_table(analysis.nested_tests),
        anova=anova_table(analysis.anova, analysis.alpha),
        notes=[*notes, *analysis.notes],
    )
    write_atomically(path, page.encode(errors="backslashreplace"), force=force)
