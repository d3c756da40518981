"""Choosing terms (Mee 2020) and choosing a taper (Peng, Mukerjee & Lin 2019) from the data."""

import math
from dataclasses import dataclass
from itertools import combinations
from typing import Literal

import numpy as np

from oofa.analysis.study import OrderFit, Study
from oofa.errors import InputError
from oofa.models import Columns, get_model, terms
from oofa.models.products import order_products, product_columns, triple_products
from oofa.regression.least_squares import AliasedError, Regressors, check_estimable, least_squares
from oofa.regression.span import independent_columns
from oofa.regression.stepwise import SelectionStep, backward, forward
from oofa.vocabulary import option

Method = Literal["forward", "backward", "triples", "products"]
TAPERS = ("1", "1/h", *(f"0.{tenths}" for tenths in range(9, 0, -1)))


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
    constant = terms.constant(study.space.size)
    names = columns.terms(study.space.names)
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
    m, forced = study.space.size, study.regressors(base)
    check_estimable(name, forced)
    if m < 3:
        raise InputError(f"Selecting {method} needs at least 3 components.")
    if method == "triples":
        pool, width = product_columns(m, order_products(m, 3)), 2
        names = [f"triple {', '.join(triple)}" for triple in combinations(study.space.names, 3)]
    else:
        pool, width = product_columns(m, triple_products(m)), 1
        names = pool.terms(study.space.names)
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
    columns = terms.join([terms.constant(study.space.size), columns])
    columns = terms.take(columns, independent_columns(columns.matrix(study.positions)))
    steps = backward(study.fit(name, columns).fit, range(1, len(columns)), threshold)
    dropped = {step.term for step in steps if step.taken}
    names = columns.terms(study.space.names)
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
