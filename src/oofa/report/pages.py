"""The analyses of orders and of mixtures as self-contained HTML pages.

Every value is escaped, so names from a user's file stay text.
"""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape
from matplotlib.figure import Figure

from oofa import __version__
from oofa.analysis.best import RankedOrder
from oofa.analysis.contenders import Contenders
from oofa.analysis.result import Analysis, Findings
from oofa.errors import InputError
from oofa.mixture.optimum import Optimum, Recipe
from oofa.mixture.result import MixtureAnalysis
from oofa.plots import analysis as plots
from oofa.plots.figure import svg_text
from oofa.plots.mixture import plot_ternary
from oofa.regression.response import Goal
from oofa.report import analysis_summary, mixture_summary
from oofa.report import analysis_tables as tables
from oofa.report.phrases import aim, amount, confidence, on_the_runs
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

_TAG = re.compile(r"<[^>]+>")
_IDENTIFIER = re.compile(r'( id="|href="#|url\(#)')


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
    figures, values = (
        _figures(analysis, contour or _most_telling(analysis)),
        _values(analysis, notes),
    )
    outliers = [each.index for each in analysis.checks.outliers]
    _write_page(path, force, "analysis.html", analysis, analysis.goal, outliers, figures, values)


def _most_telling(analysis: Analysis) -> list[str]:
    means = analysis.position_means()
    return sorted(means, key=lambda name: -np.nanvar(means[name]))[:2]


def _figures(analysis: Analysis, contour: Sequence[str | int]) -> dict[str, Figure | None]:
    precedence = None
    if plots.precedence_arrows(analysis):
        precedence = plots.precedence_plot(analysis, lambda effect: amount(analysis, effect, "+"))
    return {
        "best": plots.best_orders_plot(analysis),
        "precedence": precedence,
        "positions": plots.position_plot(analysis),
        "contour": plots.contour_plot(analysis, *contour),
    }


def _values(analysis: Analysis, notes: Sequence[str]) -> dict[str, Any]:
    search = analysis.search
    searched = f"Possible orders: {search.feasible:,}; {_SEARCHES[search.method]}."
    return {
        "title": f"Order of addition and {analysis.response}",
        "findings": analysis_summary.findings(analysis),
        "alarms": [
            *analysis_summary.alarms(analysis),
            *analysis_summary.warnings(analysis),
        ],
        "cautions": analysis_summary.cautions(analysis),
        "by_level": tables.by_level_table(analysis),
        "patterns": tables.patterns_table(analysis),
        "standouts": tables.standouts_table(analysis),
        "confidence": confidence(analysis),
        "best": tables.best_table(analysis, wide=True),
        "contenders": _contenders_table(analysis, analysis.contenders, analysis.best),
        "by_model": tables.by_model_table(analysis),
        "levels": tables.levels_table(analysis),
        "precedence_caption": _precedence_caption(analysis),
        "screened_pairs": tables.pairs_table(
            analysis, analysis.screened_pairs, "Pairs that forward selection keeps"
        ),
        "pairs": tables.pairs_table(analysis, analysis.pairs, f"Pairs under {analysis.pair_model}"),
        "selection": tables.selection_table(analysis),
        "tapers": tables.tapers_table(analysis),
        "models": tables.models_table(analysis),
        "meanings": [(m.name, _MEANINGS[m.name]) for m in analysis.models if m.name in _MEANINGS],
        "coefficients": tables.coefficient_tables(analysis),
        "vuong": tables.vuong_table(analysis),
        "notes": [searched, *notes, *analysis.notes],
    }


def _contenders_table(
    analysis: Findings, rivals: Contenders | None, best: Sequence[RankedOrder | Recipe]
) -> Table:
    """Needed only where the table of best orders does not hold them all."""
    if rivals is None or set(rivals.orders) <= {each.order for each in best}:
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
    contours = None
    try:
        contours = None if optimum is None else plot_ternary(optimum, vary=vary)
    except InputError as error:
        if vary is not None:
            raise
        notes = [*notes, f"There is no contour plot. {error}"]
    coefficients = mixture_summary.coefficient_tables(analysis, analysis.models)
    values = {
        "title": f"Blend, order of addition and {analysis.response}",
        "findings": mixture_summary.findings(analysis, optimum),
        "alarms": [*mixture_summary.alarms(analysis, optimum), *on_the_runs(analysis)],
        "cautions": mixture_summary.cautions(analysis, optimum),
        "recipes": optimum and mixture_summary.recipes_table(optimum, wide=True),
        "contenders": optimum and _contenders_table(analysis, optimum.contenders, optimum.best),
        "pairs": mixture_summary.pair_table(analysis),
        "weights": mixture_summary.weights_table(analysis),
        "models": mixture_summary.models_table(analysis),
        "meanings": [(name, mixture_summary.MEANINGS[name]) for name in analysis.models],
        "coefficients": zip(analysis.models, coefficients, strict=True),
        "notes": [*notes, *analysis.notes],
    }
    goal, outliers = optimum.goal if optimum else None, [run.index for run in analysis.suspects]
    figures = {"contours": contours}
    _write_page(path, force, "mixture.html", analysis, goal, outliers, figures, values)


def _write_page(
    path: StrPath,
    force: bool,
    template: str,
    analysis: Analysis | MixtureAnalysis,
    goal: Goal | None,
    outliers: Sequence[int],
    figures: Mapping[str, Figure | None],
    values: Mapping[str, Any],
) -> None:
    """Fill a template that extends findings.html. Figures become inline SVG."""
    environment = Environment(
        loader=PackageLoader("oofa.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    subtitle = f"{len(analysis.observed)} responses, {len(analysis.names)} components."
    if goal is not None:
        subtitle += f" The goal is to {aim(goal, analysis.response)}."
    figures = {**figures, "residuals": _residual_figure(analysis, outliers)}
    page = environment.get_template(template).render(
        subtitle=subtitle,
        version=__version__,
        figures={name: figure and _inline(name, figure) for name, figure in figures.items()},
        analysis=analysis,
        nested=nested_table(analysis.nested_tests),
        anova=anova_table(analysis.anova, analysis.alpha),
        **values,
    )
    for table in analysis._study.experiment.tables:  # A page is passed on, so it names no folder.
        page = page.replace(str(escape(table.source)), str(escape(Path(table.source).name)))
    write_atomically(path, page.encode(errors="backslashreplace"), force=force)


def _residual_figure(
    analysis: Analysis | MixtureAnalysis, outliers: Sequence[int]
) -> Figure | None:
    """It labels the outliers, and any other residual beyond three standard deviations."""
    study, residuals = analysis._study, analysis.residuals
    if abs(residuals).max() <= 100 * study.tolerance:
        return None
    even = residuals * np.sqrt(study.unit_weights)
    far = [j for j in np.argsort(-abs(even))[:3].tolist() if even[j] ** 2 > 9 * np.mean(even**2)]
    labels = {index: study.place(index).partition(" (")[0] for index in [*outliers, *far]}
    return plots.residual_plot(study.response - residuals, even, labels)


def _inline(name: str, figure: Figure) -> Markup:
    """Matplotlib numbers the parts of each figure alike, but a page's identifiers must differ."""
    return Markup(_TAG.sub(lambda tag: _IDENTIFIER.sub(rf"\g<1>{name}-", tag[0]), svg_text(figure)))
