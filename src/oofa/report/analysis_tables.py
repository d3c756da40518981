"""The tables of an analysis, and which of them are printed. One that does not apply has no rows."""

from collections.abc import Sequence
from dataclasses import replace

from oofa.analysis.best import Prediction, RankedOrder
from oofa.analysis.effects import PairEffect
from oofa.analysis.model_fits import ModelFit
from oofa.analysis.result import Analysis, Findings
from oofa.regression.comparison import FTest
from oofa.regression.least_squares import Fit
from oofa.report.analysis_summary import cautions, findings, is_cancelled
from oofa.report.phrases import (
    CRITERIA,
    amount,
    confidence,
    implausible,
    interval,
    joined,
    scale_note,
)
from oofa.report.tables import (
    Part,
    Table,
    aligned,
    anova_table,
    coefficient_table,
    figure,
    fixed,
    nested_table,
    probability,
)
from oofa.vocabulary import option

_MOST_TERMS_UNASKED = 25
_MOST_SETTINGS_SAID = 5  # in the summary
_SCREEN = 80  # columns
STAR = " (* could be best)"
YES_OR_NO = {True: "yes", False: "no", None: ""}


def analysis_parts(
    analysis: Analysis,
    *,
    details: bool = False,
    predictions: Sequence[Prediction] = (),
    rows: int | None = None,
) -> list[Part]:
    """The summary and the first `rows` of the best orders; with `details`, every table."""
    said = findings(analysis, brief=analysis.bayes is not None and not details)
    tables = [] if is_cancelled(analysis) and not details else _tables(analysis, details, rows)
    return [*said, *cautions(analysis), predictions_table(analysis, predictions), *tables]


def _tables(analysis: Analysis, details: bool, rows: int | None) -> list[Table]:
    shown = [selection_table(analysis), tapers_table(analysis)]
    if details or not analysis.by_level:
        shown.insert(0, best_table(analysis, wide=details, rows=rows))
    if details or analysis.by_level[_MOST_SETTINGS_SAID:]:
        shown.insert(0, by_level_table(analysis))
    if details:
        shown.append(patterns_table(analysis))
    if details or analysis.bayes is None:
        shown.append(models_table(analysis))
    is_small = len(analysis.models) == 1 and len(analysis.coefficients) <= _MOST_TERMS_UNASKED
    if details or (is_small and analysis.bayes is None):
        shown += coefficient_tables(analysis)
    if details:
        shown += [
            standouts_table(analysis),
            pairs_table(analysis, analysis.pairs, f"Pairs under {analysis.pair_model}"),
            levels_table(analysis),
            anova_table(analysis.anova),
            nested_table(analysis.nested_tests),
            vuong_table(analysis),
            by_model_table(analysis),
        ]
    return shown


def model_title(model: ModelFit) -> str:
    return f"{model.name} {model.taper}" if model.taper else model.name


def without_empty_columns(table: Table, spared: Sequence[str] = ()) -> Table:
    """Columns whose headings end as in `spared` go too, in turn, while the table is too wide."""
    kept = [j for j in range(len(table.header)) if any(row[j] for row in table.rows)]
    widths = [max(map(len, cells)) + 2 for cells in zip(table.header, *table.rows, strict=True)]
    for heading in spared:
        if sum(widths[j] for j in kept) - 2 > _SCREEN:
            kept = [j for j in kept if not table.header[j].endswith(heading)]
    return replace(
        table,
        header=[table.header[j] for j in kept],
        rows=[[row[j] for j in kept] for row in table.rows],
        words=[place for place, j in enumerate(kept) if j in table.words],
    )


def fit_columns(fits: Sequence[Fit | ModelFit], criteria: Sequence[str]) -> dict[str, list[str]]:
    """The figures by which any least-squares models are compared, under their headings."""
    return {
        "error df": [str(fit.error_df) for fit in fits],
        "R^2": [fixed(fit.r_squared, 3) for fit in fits],
        "RMSE": [figure(fit.rmse, 3) for fit in fits],
        "PRESS": aligned([fit.press for fit in fits]),
        **{CRITERIA[name]: [fixed(getattr(fit, name), 1) for fit in fits] for name in criteria},
    }


def table_of(title: str, columns: dict[str, list[str]], note: str, marked: Sequence[int]) -> Table:
    rows = list(zip(*columns.values(), strict=True))
    return without_empty_columns(Table(title, list(columns), rows, note, marked=marked))


def _rank(analysis: Analysis, order: RankedOrder) -> str:
    is_tied = (order.ties or sum(each.rank == order.rank for each in analysis.best)) > 1
    return f"{order.rank}=" if is_tied else str(order.rank)


def _figures(analysis: Analysis, order: Prediction, *, wide: bool) -> list[str]:
    """The `wide` form adds the standard error, a new run's interval and the observed mean."""
    return [
        ", ".join(order.names),
        amount(analysis, order.prediction),
        amount(analysis, order.standard_error) if wide else "",
        interval(analysis, order.interval),
        interval(analysis, order.new_run_interval) if wide else "",
        amount(analysis, order.observed) if wide else "",
    ]


def _headings(analysis: Analysis) -> list[str]:
    level = confidence(analysis)
    return ["order", "prediction", "s.e.", f"{level} interval", "one new run", "observed"]


def predictions_table(analysis: Analysis, predictions: Sequence[Prediction]) -> Table:
    rows = [_figures(analysis, order, wide=True) for order in predictions]
    untried = [
        f"{name} at step {step}"
        for name, step in analysis.checks.untried_steps
        if any(order.names[step - 1] == name for order in predictions)
    ]
    notes = [f"These rest on a guess: no run has {joined(untried)}."] if untried else []
    notes += [implausible(analysis, order.prediction) for order in predictions]
    note = "\n".join(filter(None, notes))
    return without_empty_columns(
        Table("Predictions", _headings(analysis), rows, note), ("s.e.", "observed", "one new run")
    )


def by_level_table(analysis: Analysis) -> Table:
    rows = [
        [
            ", ".join(f"{name} = {level}" for name, level in each.setting.items()),
            *_figures(analysis, each.best, wide=False),
        ]
        for each in analysis.by_level
    ]
    note = f"For the other good orders at one setting, give {option('at')}."
    header = ["setting", *_headings(analysis)]
    return without_empty_columns(
        Table("The best order at each setting", header, rows, note, (0, 1))
    )


def best_table(analysis: Analysis, *, wide: bool = False, rows: int | None = None) -> Table:
    """Where it is not `wide`, a star after the rank stands for the last column."""
    best = analysis.best[:rows]
    cells = [
        [
            _rank(analysis, order) + ("*" if order.contender and not wide else ""),
            *_figures(analysis, order, wide=wide),
            YES_OR_NO[order.contender] if wide else "",
        ]
        for order in best
    ]
    header = ["rank", *_headings(analysis), "could be best"]
    title = f"Best orders{'' if analysis.search.exact else ' found'}, first added first"
    title += ", on average over the settings" if analysis.by_level else ""
    title += STAR if best[0].contender and not wide else ""
    table = Table(title, header, cells, _tie_note(analysis, best), (0, 1))
    return without_empty_columns(table, () if wide else ["interval"])


def _tie_note(analysis: Analysis, shown: Sequence[RankedOrder]) -> str:
    last = shown[-1]
    hidden = (last.ties or 0) - sum(order.rank == last.rank for order in shown)
    if hidden > 0:
        return (
            f"= marks a tie. Not shown: {hidden:,} more tied at rank {last.rank};"
            f" see {option('top')}."
        )
    return "= marks a tie." if any("=" in _rank(analysis, order) for order in shown) else ""


def by_model_table(analysis: Analysis) -> Table:
    def cell(order: RankedOrder, name: str) -> str:
        rank = f" ({order.rank_by_model[name]})" if order.rank_by_model else ""
        return amount(analysis, order.by_model[name]) + rank

    names = [model.name for model in analysis.models]
    rows = [
        [", ".join(order.names), *(cell(order, name) for name in names)]
        for order in analysis.best
        if len(names) > 1 or (names and analysis.bayes)
    ]
    note = (
        "In brackets, the order's rank under that model."
        if analysis.search.method == "listing"
        else ""
    )
    return Table("The best orders under each model", ["order", *names], rows, note)


def patterns_table(analysis: Analysis) -> Table:
    """What decided the Bayesian average."""
    patterns = () if analysis.bayes is None else analysis.bayes.patterns
    if analysis.checks.noise_free and analysis.checks.best_observed:
        patterns = ()
    rows = [[each.name, fixed(each.prior, 3), fixed(each.probability, 3)] for each in patterns]
    return Table(
        "Patterns of effect, by probability", ["pattern", "before the data", "after"], rows
    )


def standouts_table(analysis: Analysis) -> Table:
    rows = [
        [each.term, amount(analysis, each.effect, "+"), fixed(each.probability, 2)]
        for each in (() if analysis.bayes is None else analysis.bayes.standouts)
    ]
    note = (
        "The probability is that few terms act and that this is one. The effect is the change from"
        f" the term's least value to its greatest.{scale_note(analysis)}"
    )
    return Table("Terms that stand out", ["term", "effect", "probability"], rows, note)


def _test(test: FTest | None) -> str:
    return "" if test is None else probability(test.p_value)


def models_table(analysis: Analysis) -> Table:
    """The criterion that weights the models stands next to the weight."""
    models, is_compared = analysis.models, analysis.bayes is not None
    criteria = sorted({"aic", "bic", analysis.weighting} - {"bayes"})
    criteria.sort(key=lambda name: name == analysis.weighting)
    is_averaged = len(models) > 1 and not is_compared
    columns = {
        "model": list(map(model_title, models)),
        **fit_columns(models, criteria),
        "weight": [fixed(model.weight, 3) if is_averaged else "" for model in models],
        "APV": [figure(model.apv, 3) for model in models],
        "pure error p": [_test(model.lack_of_fit) for model in models],
        "remainder p": [_test(model.remainder_test) for model in models],
    }
    saturated = [model.name for model in models if not model.error_df]
    notes = [
        f"{title}: {', '.join(names)}."
        for title, names in (
            ("Saturated, with no error estimate", saturated),
            ("Not estimable from these runs", list(analysis.skipped)),
        )
        if names
    ]
    if any(columns["pure error p"] + columns["remainder p"]):
        notes.insert(0, "Each p tests lack of fit, against pure error or the ANOVA's remainder.")
    if analysis.weighting == "aicc" and any(0 < model.error_df < 3 for model in models):
        notes.append("AICc needs 3 df for error, so a model with fewer gets no weight.")
    marked = [max(range(len(models)), key=lambda j: models[j].weight)] if is_averaged else []
    title = "Least-squares fits, for comparison only" if is_compared else "Model fits"
    return table_of(title, columns, " ".join(notes), marked)


def coefficient_tables(analysis: Analysis) -> list[Table]:
    return [
        coefficient_table(f"Coefficients of {model_title(model)}", model.terms, analysis.alpha)
        for model in analysis.models
    ]


def pairs_table(analysis: Findings, pairs: Sequence[PairEffect], title: str) -> Table:
    rows = [
        [
            f"{pair.first} before {pair.second}",
            amount(analysis, pair.effect, "+"),
            amount(analysis, pair.standard_error),
            probability(pair.p_value),
            probability(pair.adjusted_p_value),
            amount(analysis, pair.mean_difference, "+"),
        ]
        for pair in pairs
    ]
    return Table(
        title,
        ["pair", "effect", "s.e.", "p", "adjusted p", "mean difference"],
        rows,
        f"The effect is the change in {analysis.response} from swapping two neighbours into this"
        f" order.{scale_note(analysis)} The adjusted p allows for the number of pairs (Bonferroni)."
        " The mean difference compares the runs that had the pair this way round with the rest.",
        marked=[row for row, pair in enumerate(pairs) if pair.p_value < analysis.alpha],
    )


def levels_table(analysis: Findings) -> Table:
    rows = [
        [e.factor, e.level, amount(analysis, e.effect, "+"), amount(analysis, e.standard_error)]
        for e in analysis.levels
    ]
    note = f"The effect is against the average of the levels.{scale_note(analysis)}"
    return Table("Process factors", ["factor", "level", "effect", "s.e."], rows, note, (0, 1))


def vuong_table(analysis: Analysis) -> Table:
    tests = [test for test in analysis.vuong_tests if test.p_value <= 1]
    rows = [
        [each.first, each.second, fixed(each.z, 2), probability(each.p_value)] for each in tests
    ]
    form = "Mee's form" if tests and tests[0].form == "mee" else "textbook form"
    note = "For models that are not nested. A positive z favours the first."
    return Table(f"Vuong's tests, {form}", ["first", "second", "z", "p"], rows, note, (0, 1))


def selection_table(analysis: Analysis) -> Table:
    selection = analysis.selection
    if selection is None:
        return Table("", [], [])
    is_backward = selection.method == "backward"
    outcomes = ("kept", "dropped") if is_backward else ("not added", "added")
    rows = [
        [
            step.term,
            probability(step.p_value),
            probability(step.adjusted_p_value),
            fixed(step.r_squared, 3),
            outcomes[step.taken],
        ]
        for step in selection.steps
    ]
    rule = f"{'adjusted ' if selection.bonferroni else ''}p below {selection.threshold:g}"
    title = f"{'Backward elimination' if is_backward else 'Forward selection'}: terms need {rule}"
    header = ["term", "p", "adjusted p", "R^2", "outcome"]
    note = f"R^2 is that of the model with the term {outcomes[True]}."
    return without_empty_columns(Table(title, header, rows, note, (0, 4)))


def tapers_table(analysis: Analysis) -> Table:
    rows = [[each.taper, figure(each.press), fixed(each.ratio, 3)] for each in analysis.tapers]
    note = "A number r stands for r^(h-1); 1 is none. The ratio is to the PRESS of the mean alone."
    return Table("Tapers by PRESS, best first", ["taper", "PRESS", "ratio"], rows, note, marked=[0])
