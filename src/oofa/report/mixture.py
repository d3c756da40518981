"""The HTML report of a mixture analysis."""

from collections.abc import Sequence

from oofa.errors import InputError
from oofa.mixture.optimum import Optimum
from oofa.mixture.result import MixtureAnalysis
from oofa.plots.analysis import residual_plot
from oofa.plots.mixture import plot_ternary
from oofa.report import mixture_text as text
from oofa.report.analysis_summary import aim
from oofa.report.mixture_summary import MEANINGS, cautions, findings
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

    Parameters
    ----------
    result : Optimum or MixtureAnalysis
        From `mixture.optimise` or `mixture.analyse`.
    path : path
        The page to write.
    force : bool
        Replace it if it exists.
    vary : sequence of str, optional
        As in `plot_ternary`.
    notes : sequence of str
        Added to the page's account of the data.

    Examples
    --------
    >>> write_mixture_report(mixture.optimise(analysis), "mixture.html")  # doctest: +SKIP
    """
    analysis, optimum = (result.analysis, result) if isinstance(result, Optimum) else (result, None)
    residuals, contours = analysis.residuals, None
    subtitle = f"{len(residuals)} responses, {len(analysis.names)} components."
    if optimum is not None:
        subtitle += f" The goal is to {aim(optimum.goal, analysis.response)}."
        try:
            contours = plot_ternary(optimum, vary=vary)
        except InputError as error:
            if vary is not None:
                raise
            notes = [*notes, f"There is no contour plot. {error}"]
    labels = {run.index: run.place for run in analysis.suspects}
    fitted = analysis.observed - residuals
    page = render_page(
        "mixture.html",
        title=f"Blend, order of addition and {analysis.response}",
        subtitle=subtitle,
        figures={
            "contours": contours,
            "residuals": residual_plot(fitted, residuals, labels)
            if abs(residuals).max() > 1e-9 * abs(fitted).max()
            else None,
        },
        analysis=analysis,
        findings=findings(analysis, optimum),
        cautions=cautions(analysis, optimum),
        recipes=optimum and text.recipes_table(optimum),
        weights=text.weights_table(analysis),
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
