"""An analysis for the terminal."""

import textwrap

from oofa.analysis.result import Analysis
from oofa.analysis.summary import cautions, findings
from oofa.report import analysis_tables as tables
from oofa.report.tables import Table, anova_table, nested_table

_WIDTH = 100
_MOST_TERMS_UNASKED = 25


def analysis_text(analysis: Analysis, *, details: bool = False) -> str:
    """The summary, the best orders and the models; with `details`, every table."""
    return page_text(findings(analysis), cautions(analysis), _tables(analysis, details))


def page_text(said: list[str], warned: list[str], shown: list[Table]) -> str:
    """Findings, cautions and the tables that have rows, with a blank line between them."""
    parts = [_wrapped(said), _wrapped(warned)]
    parts += [f"{table}{_wrapped([table.note])}" for table in shown if table.rows]
    return "\n".join(filter(None, parts))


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


def _wrapped(paragraphs: list[str]) -> str:
    return "".join(
        textwrap.fill(text, _WIDTH, subsequent_indent="  ", break_on_hyphens=False) + "\n"
        for text in paragraphs
        if text
    )
