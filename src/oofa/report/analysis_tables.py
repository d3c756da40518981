"""The tables of an order-of-addition analysis. One that does not apply has no rows."""

from collections.abc import Sequence

from oofa.analysis.best import RankedOrder
from oofa.analysis.effects import PairEffect
from oofa.analysis.result import Analysis, ModelFit
from oofa.report.analysis_summary import amount, confidence
from oofa.report.tables import Table, aligned, coefficient_table, figure, fixed, probability
from oofa.vocabulary import option


def model_title(model: ModelFit) -> str:
    return f"{model.name} {model.taper}" if model.taper else model.name


def _without_empty_columns(table: Table) -> Table:
    kept = [j for j in range(len(table.header)) if any(row[j] for row in table.rows)]
    return Table(
        table.title,
        [table.header[j] for j in kept],
        [[row[j] for j in kept] for row in table.rows],
        table.note,
        [place for place, j in enumerate(kept) if j in table.words],
        table.marked,
    )


def _rank(analysis: Analysis, order: RankedOrder) -> str:
    is_tied = (order.ties or sum(each.rank == order.rank for each in analysis.best)) > 1
    return f"{order.rank}=" if is_tied else str(order.rank)


def _interval(analysis: Analysis, ends: tuple[float, float]) -> str:
    return " to ".join(amount(analysis, end) for end in ends) if ends[0] < ends[1] else ""


def best_table(analysis: Analysis, *, wide: bool = False) -> Table:
    """The `wide` table adds the interval for a new run, and the observed means."""
    rows = [
        [
            _rank(analysis, order),
            ", ".join(order.names),
            amount(analysis, order.prediction),
            amount(analysis, order.standard_error),
            _interval(analysis, order.interval),
            _interval(analysis, order.new_run_interval) if wide else "",
            amount(analysis, order.observed) if wide else "",
            {True: "yes", False: "no", None: ""}[order.contender],
        ]
        for order in analysis.best
    ]
    header = ["rank", "order", "prediction", "s.e.", f"{confidence(analysis)} interval"]
    header += ["one new run", "observed", "could be best"]
    title = f"Best orders{'' if analysis.search.exact else ' found'}, first added first"
    table = Table(title, header, rows, _tie_note(analysis), (0, 1))
    return _without_empty_columns(table)


def _tie_note(analysis: Analysis) -> str:
    last = analysis.best[-1]
    hidden = (last.ties or 0) - sum(order.rank == last.rank for order in analysis.best)
    if hidden > 0:
        return (
            f"= marks a tie. Not shown: {hidden:,} more tied at rank {last.rank};"
            f" see {option('top')}."
        )
    return "= marks a tie." if any("=" in _rank(analysis, o) for o in analysis.best) else ""


def by_model_table(analysis: Analysis) -> Table:
    def cell(order: RankedOrder, name: str) -> str:
        rank = f" ({order.rank_by_model[name]})" if order.rank_by_model else ""
        return amount(analysis, order.by_model[name]) + rank

    names = [model.name for model in analysis.models]
    rows = [
        [", ".join(order.names), *(cell(order, name) for name in names)]
        for order in analysis.best
        if len(names) > 1
    ]
    note = (
        "In brackets, the order's rank under that model."
        if analysis.search.method == "listing"
        else ""
    )
    return Table("The best orders under each model", ["order", *names], rows, note)


def models_table(analysis: Analysis) -> Table:
    models = analysis.models
    rows = [
        [
            model_title(model),
            str(model.error_df),
            fixed(model.r_squared, 3),
            figure(model.rmse, 3),
            fixed(model.aic, 1),
            fixed(model.bic, 1),
            press,
            fixed(model.weight, 3) if len(models) > 1 else "",
            probability(model.lack_of_fit.p_value) if model.lack_of_fit else "",
        ]
        for model, press in zip(models, aligned([model.press for model in models]), strict=True)
    ]
    header = ["model", "error df", "R^2", "RMSE", "AIC", "BIC", "PRESS", "weight", "lack of fit p"]
    saturated = [model.name for model in models if not model.error_df]
    notes = [
        f"{title}: {', '.join(names)}."
        for title, names in (
            ("Saturated, with no error estimate", saturated),
            ("Not estimable from these runs", list(analysis.skipped)),
        )
        if names
    ]
    heaviest = max(range(len(models)), key=lambda index: models[index].weight)
    marked = [heaviest] * (len(models) > 1)
    return _without_empty_columns(Table("Model fits", header, rows, " ".join(notes), marked=marked))


def coefficient_tables(analysis: Analysis) -> list[Table]:
    return [
        coefficient_table(f"Coefficients of {model_title(model)}", model.terms, analysis.alpha)
        for model in analysis.models
    ]


def pairs_table(analysis: Analysis, pairs: Sequence[PairEffect], title: str) -> Table:
    rows = [
        [
            f"{pair.first} before {pair.second}",
            amount(analysis, pair.effect, "+"),
            amount(analysis, pair.standard_error),
            probability(pair.p_value),
            probability(pair.adjusted_p_value),
        ]
        for pair in pairs
    ]
    return Table(
        title,
        ["pair", "effect", "s.e.", "p", "adjusted p"],
        rows,
        f"The effect is the change in {analysis.response} from swapping that pair alone into this"
        " order. The adjusted p allows for the number of pairs (Bonferroni).",
        marked=[row for row, pair in enumerate(pairs) if pair.p_value < analysis.alpha],
    )


def levels_table(analysis: Analysis) -> Table:
    rows = [
        [e.factor, e.level, amount(analysis, e.effect, "+"), amount(analysis, e.standard_error)]
        for e in analysis.levels
    ]
    note = "Each level against the average of the levels, over all the orders run."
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
    return _without_empty_columns(Table(title, header, rows, note, (0, 4)))


def tapers_table(analysis: Analysis) -> Table:
    rows = [[each.taper, figure(each.press), fixed(each.ratio, 3)] for each in analysis.tapers]
    note = "A number r stands for r^(h-1); 1 is none. The ratio is to the PRESS of the mean alone."
    return Table("Tapers by PRESS, best first", ["taper", "PRESS", "ratio"], rows, note, marked=[0])
