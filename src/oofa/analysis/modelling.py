"""From the user's choice of models, terms, taper and selection to a set of least-squares fits.

Terms are selected as in Mee (2020), and a taper as in Peng, Mukerjee & Lin (2019).
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations
from typing import Literal

import numpy as np

from oofa.analysis.diagnostics import unvaried_rule
from oofa.analysis.study import OrderFit, Study
from oofa.errors import InputError
from oofa.models import MODEL_NAMES, Columns, Model, get_model, get_models, terms
from oofa.models.products import order_products, product_columns, triple_products
from oofa.regression.least_squares import AliasedError, Regressors, check_estimable, least_squares
from oofa.regression.span import independent_columns
from oofa.regression.stepwise import SelectionStep, backward, forward
from oofa.vocabulary import option

Method = Literal["forward", "backward", "triples", "products"]
TAPERS = ("1", "1/h", *(f"0.{tenths}" for tenths in range(9, 0, -1)))

# The candidates of Piepho & Williams (2021). Only the first two are defined where steps are tied.
STANDARD = ("pwo", "tapered", "component-position", "response-surface", "neighbour")
BEST_TAPER = "best"


@dataclass(frozen=True)
class Selection:
    """The steps of a selection. The last is the one that was refused, if any was."""

    method: Method
    threshold: float
    bonferroni: bool
    steps: tuple[SelectionStep, ...]


@dataclass(frozen=True)
class TaperScore:
    """`ratio` is PRESS over that of the mean alone; less is better."""

    taper: str
    press: float
    ratio: float


def select_terms(
    study: Study, name: str, columns: Columns, method: Method, threshold: float, bonferroni: bool
) -> tuple[OrderFit, Selection]:
    """`columns` are the candidates, but they are forced in when triples or products are added."""
    if method in ("triples", "products"):
        chosen, steps = _add_products(study, name, columns, method, threshold, bonferroni)
    elif method == "forward":
        chosen, steps = _add_terms(study, columns, threshold, bonferroni)
    else:
        chosen, steps = _drop_terms(study, name, columns, threshold)
    selection = Selection(method, threshold, bonferroni and method != "backward", tuple(steps))
    is_larger = method in ("triples", "products") and len(chosen) > len(columns)
    return study.fit(f"{name} + {method}" if is_larger else name, chosen), selection


def _add_terms(
    study: Study, columns: Columns, threshold: float, bonferroni: bool
) -> tuple[Columns, list[SelectionStep]]:
    constant = terms.constant(study.groups.size)
    names = columns.terms(study.groups.names)
    candidates = columns.matrix(study.positions).T[:, :, None]
    forced = study.regressors(constant).matrix
    steps = forward(
        forced, names, candidates, study.response, threshold, bonferroni, study.fit_weights
    )
    chosen = [names.index(step.term) for step in steps if step.taken]
    return terms.join([constant, terms.take(columns, chosen)]), steps


def _add_products(
    study: Study, name: str, base: Columns, method: Method, threshold: float, bonferroni: bool
) -> tuple[Columns, list[SelectionStep]]:
    m, forced = study.groups.size, study.regressors(base)
    check_estimable(name, forced)
    if m < 3:
        raise InputError(f"Selecting {method} needs at least 3 components.")
    if method == "triples":
        pool, width = product_columns(m, order_products(m, 3)), 2
        names = [f"triple {', '.join(triple)}" for triple in combinations(study.groups.names, 3)]
    else:
        pool, width = product_columns(m, triple_products(m)), 1
        names = pool.terms(study.groups.names)
    matrix = pool.matrix(study.positions)
    candidates = matrix.reshape(len(matrix), len(names), width).transpose(1, 0, 2)
    steps = forward(
        forced.matrix, names, candidates, study.response, threshold, bonferroni, study.fit_weights
    )
    added = [names.index(s.term) * width + k for s in steps if s.taken for k in range(width)]
    # Blocks or rules can absorb one of a triple's two columns, and then it entered with one df.
    useful = independent_columns(np.hstack([forced.matrix, matrix[:, added]]))[len(forced) :]
    return terms.join([base, terms.take(pool, [added[j - len(forced)] for j in useful])]), steps


def _drop_terms(
    study: Study, name: str, columns: Columns, threshold: float
) -> tuple[Columns, list[SelectionStep]]:
    if study.fit(name, columns).fit.is_saturated:
        raise InputError(
            f"The model '{name}' is saturated, so there is no error estimate to eliminate terms"
            f" with. Use {option('select', 'forward')}."
        )
    # An implicit constant becomes a column, or dropping a term would drop the mean with it.
    columns = terms.join([terms.constant(study.groups.size), columns])
    columns = terms.take(columns, independent_columns(columns.matrix(study.positions)))
    steps = backward(study.fit(name, columns).fit, range(1, len(columns)), threshold)
    dropped = {step.term for step in steps if step.taken}
    names = columns.terms(study.groups.names)
    return terms.take(columns, [j for j, term in enumerate(names) if term not in dropped]), steps


def score_tapers(study: Study, listed: tuple[str, ...]) -> tuple[TaperScore, ...]:
    """Each of `TAPERS` by PRESS, best first, for the `listed` terms or else for every pair."""
    constant = Regressors(("constant",), np.ones((len(study.response), 1)))
    mean_only = least_squares("mean", constant, study.response, study.fit_weights).press
    scores = []
    for taper in TAPERS:
        columns = study.columns(get_model("tapered", taper), listed)
        try:
            press = study.fit("tapered", columns).fit.press
        except AliasedError:
            continue
        scores.append(TaperScore(taper, press, press / mean_only))
    usable = [score for score in scores if not math.isnan(score.press)]
    if not usable:
        check_estimable("tapered", study.regressors(columns))
        raise InputError(
            "PRESS cannot choose a taper: some run cannot be predicted from the others."
            f" Name a taper, such as {option('taper', '1/h')}."
        )
    return tuple(sorted(usable, key=lambda score: round(score.ratio, 10)))


@dataclass(frozen=True)
class ModelRequest:
    models: tuple[str, ...]
    taper: str | None
    terms: tuple[str, ...]
    select: Method | None
    threshold: float
    bonferroni: bool

    @property
    def is_empty(self) -> bool:
        return not (self.models or self.is_single) and self.taper is None

    @property
    def is_single(self) -> bool:
        return bool(self.terms or self.select)

    @property
    def is_open(self) -> bool:
        """Whether the models are only candidates, so that one may be skipped."""
        return self.models == MODEL_NAMES or not (self.models or self.is_single)


@dataclass(frozen=True)
class Fitted:
    """`order_p_value` tests for any effect of order, in models not chosen from the data."""

    fits: tuple[OrderFit, ...]
    order_p_value: float
    skipped: dict[str, str] = field(default_factory=dict)
    selection: Selection | None = None
    taper: str | None = None
    tapers: tuple[TaperScore, ...] = ()


def fit_standard(study: Study) -> Fitted:
    """Those of the standard models that the runs can estimate, which may be none."""
    models = get_models(_standard(study))
    fits, failures = _fit_each(study, models, ())
    skipped = {name: error.reason for name, error in failures.items()}
    return Fitted(tuple(fits), _order_p_value(study, fits), skipped, taper=_taper(models))


def fit_request(study: Study, request: ModelRequest) -> Fitted:
    is_tuned = (request.taper or "").strip().lower() == BEST_TAPER
    models = get_models(_names(study, request), "1/h" if is_tuned else request.taper)
    if request.is_single and len(models) > 1:
        raise InputError(
            f"{option('terms')} and {option('select')} work on one model, not {len(models)}."
        )
    if not is_tuned:
        return replace(_fit_models(study, models, request), taper=_taper(models))
    tapers = score_tapers(study, request.terms)
    tuned = get_model("tapered", tapers[0].taper)
    fitted = _fit_models(study, [tuned if m.name == "tapered" else m for m in models], request)
    untuned = _fit_models(study, models, request).order_p_value
    return replace(fitted, taper=tapers[0].taper, tapers=tapers, order_p_value=untuned)


def _names(study: Study, request: ModelRequest) -> Sequence[str]:
    if request.models:
        return request.models
    if request.is_single:
        return ["pwo" if request.taper is None else "tapered"]
    if study.groups.size == 2 and request.taper is None:  # Every model is then the same.
        return STANDARD[:1]
    return _standard(study)


def _standard(study: Study) -> Sequence[str]:
    return STANDARD[:2] if study.has_ties else STANDARD


def _taper(models: Sequence[Model]) -> str | None:
    return next((str(model.taper) for model in models if model.taper), None)


def _fit_each(
    study: Study, models: Sequence[Model], listed: Sequence[str]
) -> tuple[list[OrderFit], dict[str, AliasedError]]:
    fits, failures = [], {}
    for model in models:
        try:
            columns = study.columns(model, listed)
            fits.append(study.fit(_title(model, columns), columns))
        except AliasedError as error:
            failures[model.name] = error
    return fits, failures


def _title(model: Model, columns: Columns) -> str:
    """A model of pairs alone takes another name when products of pairs are listed with it."""
    has_products = model.name in ("pwo", "tapered") and columns.factors[:, 1:, 0].any()
    return f"{model.name} + products" if has_products else model.name


def _fit_models(study: Study, models: Sequence[Model], request: ModelRequest) -> Fitted:
    if request.select is not None:
        return _selected(study, models[0], request, request.select)
    fits, failures = _fit_each(study, models, request.terms)
    if failures and not (request.is_open and fits):
        first = next(iter(failures.values()))
        raise AliasedError(first.reason, first.aliases, f"{first.detail}\n{_advice(study)}")
    skipped = {name: error.reason for name, error in failures.items()}
    return Fitted(tuple(fits), _order_p_value(study, fits), skipped)


def _selected(study: Study, model: Model, request: ModelRequest, method: Method) -> Fitted:
    columns = study.columns(model, request.terms)
    fit, selection = select_terms(
        study, _title(model, columns), columns, method, request.threshold, request.bonferroni
    )
    try:
        p_value = _order_p_value(study, [study.fit(model.name, columns)])
    except AliasedError:
        p_value = math.nan
    if math.isnan(p_value) and method == "forward" and selection.steps:
        p_value = selection.steps[0].adjusted_p_value
    elif method in ("triples", "products") and selection.steps:  # Bonferroni, on the two tests
        p_value = min(2 * float(np.fmin(p_value, selection.steps[0].adjusted_p_value)), 1.0)
    return Fitted((fit,), p_value, selection=selection)


def _order_p_value(study: Study, fits: Sequence[OrderFit]) -> float:
    """The least p-value of the models' F tests, times their number (Bonferroni)."""
    values = [study.order_test(each.fit).p_value for each in fits]
    usable = [value for value in values if not math.isnan(value)]
    return min(min(usable) * len(usable), 1.0) if usable else math.nan


def _advice(study: Study) -> str:
    """A pair that never changes places usually means a rule that the user has not stated."""
    if rule := unvaried_rule(study):
        return (
            f"Every run obeys {rule}, so some pairs never change places. If that is a rule, say so"
            f" with {option('rules', [rule])}."
        )
    return (
        f"Add runs, choose a smaller model with {option('model')} or {option('terms')}, or use"
        f" {option('select', 'forward')}. With no model named, any number of runs will do."
    )
