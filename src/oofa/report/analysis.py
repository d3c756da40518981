"""The HTML report of an order-of-addition analysis."""

from collections.abc import Sequence

import numpy as np

from oofa.analysis.result import Analysis
from oofa.errors import InputError
from oofa.plots import analysis as plots
from oofa.report import analysis_tables as tables
from oofa.report.analysis_summary import aim, cautions, findings, outlier_warning, warnings
from oofa.report.page import render_page
from oofa.report.phrases import amount, confidence
from oofa.report.tables import Table, anova_table, nested_table
from oofa.runtime.files import StrPath, write_atomically

_MOST_CONTENDERS = 1000
_MEANINGS = {
    "pwo": "an effect for which of each pair goes in first",
    "tapered": "such effects, fading as the two go in further apart",
    "triplets": "pairs, and which of each three goes in between the others",
    "interactions": "pairs, and every product of two pairs",
    "component-position": "an effect for each component at each step",
    "linear-position": "a straight line in each component's step",
    "quadratic-position": "a parabola in each component's step",
    "response-surface": "a quadratic surface in the steps, scaled as p(component)",
    "special-cubic": "that surface, with products of three steps",
    "cubic": "a cubic surface in the steps",
    "neighbour": "an effect for which component directly follows which",
}
_SEARCHES = {
    "listing": "all were compared",
    "dynamic programming": "the best were found exactly, by dynamic programming",
    "heuristic": "only some were tried, by a heuristic search",
}


def write_report(
    analysis: Analysis,
    path: StrPath,
    *,
    force: bool = False,
    notes: Sequence[str] = (),
    contour: Sequence[str | int] | None = None,
) -> None:
    """Write an analysis as one HTML page that needs no other file and no network.

    Parameters
    ----------
    analysis : Analysis
        What `analyse` returned.
    path : str or path
        The file to write.
    force : bool
        Replace the file if it exists.
    notes : list of str
        Added to the page's account of the data.
    contour : pair of components, optional
        Those of the contour plot. By default, the two whose steps seem to matter most.

    Examples
    --------
    >>> write_report(analyse("five_drug.csv"), "five_drug.html")  # doctest: +SKIP
    """
    if contour is not None and (isinstance(contour, str) or len(contour) != 2):
        raise InputError(f"A contour plot is over two components, not {contour!r}.")
    page = _page(analysis, notes, contour or _most_telling(analysis))
    write_atomically(path, page.encode(errors="backslashreplace"), force=force)


def _most_telling(analysis: Analysis) -> list[str]:
    means = analysis.position_means()
    return sorted(means, key=lambda name: -np.nanvar(means[name]))[:2]


def _suspects(analysis: Analysis) -> dict[int, str]:
    """Labels for the outliers, and for any other residual beyond three standard deviations."""
    study = analysis._study
    sizes = abs(analysis.residuals) * np.sqrt(study.weights)
    far = [j for j in np.argsort(-sizes)[:3].tolist() if sizes[j] > 3 * np.sqrt(np.mean(sizes**2))]
    marked = [*(each.index for each in analysis.checks.outliers), *far]
    return {index: study.measurements.place(index).partition(" (")[0] for index in marked}


def _page(analysis: Analysis, notes: Sequence[str], contour: Sequence[str | int]) -> str:
    study, residuals, search = analysis._study, analysis.residuals, analysis.search
    observed, alarms = study.response, [outlier_warning(analysis), *warnings(analysis)]
    has_arrows = bool(plots.precedence_arrows(analysis))
    return render_page(
        "analysis.html",
        title=f"Order of addition and {analysis.response}",
        subtitle=f"{len(observed)} responses, {len(analysis.names)} components."
        f" The goal is to {aim(analysis.goal, analysis.response)}.",
        figures={
            "best": plots.best_orders_plot(analysis),
            "precedence": plots.precedence_plot(
                analysis, lambda effect: amount(analysis, effect, "+")
            )
            if has_arrows
            else None,
            "positions": plots.position_plot(analysis),
            "contour": plots.contour_plot(analysis, *contour),
            "residuals": plots.residual_plot(
                observed - residuals, residuals * np.sqrt(study.unit_weights), _suspects(analysis)
            )
            if abs(residuals).max() > 100 * study.tolerance
            else None,
        },
        analysis=analysis,
        findings=findings(analysis),
        alarms=alarms,
        cautions=cautions(analysis),
        by_level=tables.by_level_table(analysis),
        patterns=tables.patterns_table(analysis, whole=True),
        standouts=tables.standouts_table(analysis),
        confidence=confidence(analysis),
        best=tables.best_table(analysis, wide=True),
        contenders=_contenders_table(analysis),
        by_model=tables.by_model_table(analysis),
        levels=tables.levels_table(analysis),
        precedence_caption=_precedence_caption(analysis),
        screened_pairs=tables.pairs_table(
            analysis, analysis.screened_pairs, "Pairs that forward selection keeps"
        ),
        pairs=tables.pairs_table(analysis, analysis.pairs, f"Pairs under {analysis.pair_model}"),
        selection=tables.selection_table(analysis),
        tapers=tables.tapers_table(analysis),
        models=tables.models_table(analysis),
        meanings=[(m.name, _MEANINGS[m.name]) for m in analysis.models if m.name in _MEANINGS],
        coefficients=tables.coefficient_tables(analysis),
        nested=nested_table(analysis.nested_tests),
        vuong=tables.vuong_table(analysis),
        anova=anova_table(analysis.anova, analysis.alpha),
        search=f"Possible orders: {search.feasible:,}; {_SEARCHES[search.method]}.",
        notes=[*notes, *analysis.notes],
    )


def _contenders_table(analysis: Analysis) -> Table:
    """Needed only where the table of best orders does not hold them all."""
    rivals = analysis.contenders
    if rivals is None or rivals.count == sum(bool(order.contender) for order in analysis.best):
        return Table("", [], [])
    rows = [
        [", ".join(analysis.names[c - 1] for c in order)]
        for order in rivals.orders[:_MOST_CONTENDERS]
    ]
    is_all = rivals.complete and len(rows) == rivals.count
    title = f"{'The' if is_all else 'The first'} {len(rows):,} orders that could be best"
    return Table(title, ["order, best first"], rows)


def _precedence_caption(analysis: Analysis) -> str:
    verb = "lowers" if analysis.goal.kind == "minimise" else "raises"
    source = "forward selection" if analysis.screened_pairs else f"the model {analysis.pair_model}"
    arrows = plots.precedence_arrows(analysis)
    step = analysis.best[0].names.index
    parts = [
        f"Precedence graph from {source}. An arrow from A to B says that adding A before B"
        f" {verb} {analysis.response} (p < {analysis.alpha:g})."
    ]
    if any(pair.adjusted_p_value >= analysis.alpha for pair in arrows):
        parts.append("A dashed arrow could be chance, given the number of pairs.")
    if any(step(pair.first) > step(pair.second) for pair in arrows):
        parts.append("An orange arrow points up the page: the best order goes against it.")
    if len(arrows) > plots.MOST_ARROWS:
        parts.append("Arrows that follow from others are left out.")
    return " ".join(parts)
