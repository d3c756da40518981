"""An analysis for the terminal."""

from oofa.analysis.result import Analysis
from oofa.report import analysis_tables as tables
from oofa.report.analysis_summary import cautions, findings
from oofa.report.tables import Part, Table, anova_table, nested_table

_MOST_TERMS_UNASKED = 25


def analysis_parts(analysis: Analysis, *, details: bool = False) -> list[Part]:
    """The summary, the best orders and the models; with `details`, every table."""
    return [*findings(analysis), "", *cautions(analysis), *_tables(analysis, details)]


def _tables(analysis: Analysis, details: bool) -> list[Table]:
    shown = [
        tables.best_table(analysis, wide=details),
        tables.selection_table(analysis),
        tables.tapers_table(analysis),
        tables.models_table(analysis),
    ]
    is_small = len(analysis.models) == 1 and len(analysis.coefficients) <= _MOST_TERMS_UNASKED
    if details or is_small:
        shown += tables.coefficient_tables(analysis)
    if details:
        shown += [
            tables.pairs_table(analysis, analysis.pairs, f"Pairs under {analysis.pair_model}"),
            tables.levels_table(analysis),
            anova_table(analysis.anova),
            nested_table(analysis.nested_tests),
            tables.vuong_table(analysis),
            tables.by_model_table(analysis),
        ]
    return shown
