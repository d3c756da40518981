"""An analysis for the terminal or a notebook."""

from collections.abc import Sequence

from oofa.analysis.best import Prediction
from oofa.analysis.result import Analysis
from oofa.report import analysis_tables as tables
from oofa.report.analysis_cautions import cautions
from oofa.report.analysis_summary import findings
from oofa.report.tables import Part, Table, anova_table, nested_table

_MOST_TERMS_UNASKED = 25


def analysis_parts(
    analysis: Analysis, *, details: bool = False, predictions: Sequence[Prediction] = ()
) -> list[Part]:
    """The summary, the best orders and what decided them; with `details`, every table."""
    asked = tables.predictions_table(analysis, predictions)
    return [*findings(analysis), "", *cautions(analysis), asked, *_tables(analysis, details)]


def _tables(analysis: Analysis, details: bool) -> list[Table]:
    shown = [
        tables.by_level_table(analysis),
        tables.best_table(analysis, wide=details),
        tables.selection_table(analysis),
        tables.tapers_table(analysis),
        tables.patterns_table(analysis, whole=details),
    ]
    if details or analysis.bayes is None:
        shown.append(tables.models_table(analysis))
    is_small = len(analysis.models) == 1 and len(analysis.coefficients) <= _MOST_TERMS_UNASKED
    if details or (is_small and analysis.bayes is None):
        shown += tables.coefficient_tables(analysis)
    if details:
        shown += [
            tables.standouts_table(analysis),
            tables.pairs_table(analysis, analysis.pairs, f"Pairs under {analysis.pair_model}"),
            tables.levels_table(analysis),
            anova_table(analysis.anova),
            nested_table(analysis.nested_tests),
            tables.vuong_table(analysis),
            tables.by_model_table(analysis),
        ]
    return shown
