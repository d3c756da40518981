"""`analyse`: from runs and responses to the best orders."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, get_args

import numpy as np

from oofa.analysis import effects
from oofa.analysis.averaging import Average
from oofa.analysis.best import best_orders
from oofa.analysis.hierarchy import order_anova
from oofa.analysis.modelling import ModelRequest, fit_request
from oofa.analysis.result import Analysis, ModelFit
from oofa.analysis.selection import Method
from oofa.analysis.space import Space
from oofa.analysis.study import OrderFit, Study
from oofa.design import Design
from oofa.errors import InputError, unknown_name
from oofa.io.experiment import Experiment
from oofa.models import model_names
from oofa.orders import invert
from oofa.regression.anova import lack_of_fit
from oofa.regression.comparison import (
    InformationCriterion,
    VuongForm,
    akaike_weights,
    compare_all,
    safe_criterion,
)
from oofa.regression.goal import Goal
from oofa.regression.least_squares import check_response
from oofa.regression.measurements import Source, Values, Variables
from oofa.vocabulary import option

_MOST_ORDERS_FOR_APV = 5040
_MOST_SHOWN = 50_000


def analyse(
    experiment: Design | Experiment,
    response: Values = None,
    *,
    model: str | Sequence[str] | None = None,
    taper: str | None = None,
    terms: str | Sequence[str] | None = None,
    select: Method | None = None,
    threshold: float = 0.05,
    bonferroni: bool = True,
    block: Values = None,
    factors: Variables = None,
    factor_interactions: bool = False,
    covariates: Variables = None,
    at: Mapping[str, object] | None = None,
    rules: str | Sequence[str] = (),
    minimise: bool = False,
    target: float | None = None,
    top: int = 10,
    alpha: float = 0.05,
    weighting: InformationCriterion | None = None,
    vuong: VuongForm = "textbook",
    seed: int = 0,
) -> Analysis:
    """Fit models of the order of addition, compare them, and find the best orders.

    `experiment` is a Design, or what `read_experiment` returns. With the latter, `response`,
    `block`, `factors` and `covariates` may be headings, and the first two are looked for if not
    given (`block=False` ignores a column called block). Otherwise they hold a value for each run:
    `factors` and `covariates` as mappings from names, and `response` with one column for each
    replicate and nan where it is missing. Predictions average over blocks and factors, except
    those that `at` holds at a value. `factor_interactions` lets order effects depend on factors.

    `model` is one name, several to average, or "all"; by default, the standard models that the
    runs can estimate. `taper` may be "best", to choose by PRESS. `terms` lists the terms to fit,
    and `select` chooses them: a term must have a p-value below `threshold`, adjusted in forward
    selection unless `bonferroni` is false. Models are weighted by AIC, or by AICc if one has few
    error df, unless `weighting` names the criterion.

    The `top` orders maximise the response within the `rules`, unless `minimise` or `target` is
    given. Tests are at level `alpha`, and intervals at 1 - `alpha`.

    >>> design = Design.from_orders([[1, 2], [2, 1], [1, 2], [2, 1]], ["oil", "egg"])
    >>> result = analyse(design, [3.0, 8.0, 4.0, 7.0], model="pwo")
    >>> result.best[0].names, round(result.coefficients["oil before egg"], 9)
    (('egg', 'oil'), -2.0)
    """
    goal = Goal.of(minimise=minimise, target=target)
    _check_choices(select, weighting, vuong)
    _check_numbers(threshold, alpha, top, seed)
    study = _study(experiment, rules, response, block, factors, covariates, at or {})
    if factor_interactions:
        study = _crossed(study, select)
    request = ModelRequest(
        tuple(model_names(model)), taper, _listed(terms), select, threshold, bonferroni
    )
    fitted = fit_request(study, request)
    fits = [each.fit for each in fitted.fits]
    weighting = weighting or safe_criterion(fits)
    average = Average(fitted.fits, akaike_weights(fits, weighting))
    nested_tests, vuong_tests = compare_all(fits, vuong)
    best, contenders, search = best_orders(study, average, goal, top, alpha, seed)
    pair_model = effects.pair_model(fitted.fits)
    return Analysis(
        response=study.measurements.name,
        names=study.space.component_names,
        goal=goal,
        alpha=alpha,
        rules=study.space.precedence.rules,
        left_out=study.measurements.left_out,
        models=tuple(
            _model_fit(study, each, weight, fitted.taper)
            for each, weight in zip(fitted.fits, average.weights.tolist(), strict=True)
        ),
        weighting=weighting,
        skipped=fitted.skipped,
        order_p_value=fitted.order_p_value,
        anova=order_anova(study),
        nested_tests=nested_tests,
        vuong_tests=vuong_tests,
        selection=fitted.selection,
        tapers=fitted.tapers,
        pair_model=None if pair_model is None else pair_model.fit.name,
        pairs=effects.pair_effects(study, pair_model, goal),
        screened_pairs=()
        if request.is_single or factor_interactions
        else effects.screened_pairs(study, pair_model, goal, alpha),
        levels=effects.level_effects(study, fitted.fits[0]),
        best=best,
        contenders=contenders,
        search=search,
        _study=study,
        _average=average,
    )


def _listed(given: str | Sequence[str] | None) -> tuple[str, ...]:
    return (given,) if isinstance(given, str) else tuple(given or ())


def _check_choices(select: str | None, weighting: str | None, vuong: str) -> None:
    choices: list[tuple[str, str | None, Any]] = [
        ("selection", select, Method),
        ("weighting", weighting, InformationCriterion),
        ("form of Vuong's test", vuong, VuongForm),
    ]
    for kind, given, known in choices:
        if given is not None and given not in get_args(known):
            raise unknown_name(kind, str(given), get_args(known))


def _check_numbers(threshold: float, alpha: float, top: int, seed: int) -> None:
    if not 0 < threshold <= 1:
        raise InputError(f"The threshold is a p-value above 0 and at most 1, not {threshold}.")
    if not 1e-9 <= alpha <= 0.5:
        raise InputError(f"Alpha lies between 1e-9 and 0.5, such as 0.05 for 95%, not {alpha}.")
    if not 1 <= top <= _MOST_SHOWN:
        raise InputError(f"The number of best orders is from 1 to {_MOST_SHOWN:,}, not {top}.")
    if seed < 0:
        raise InputError(f"A seed is 0 or more, not {seed}.")


def _study(
    experiment: Design | Experiment,
    rules: str | Sequence[str],
    response: Values,
    block: Values,
    factors: Variables,
    covariates: Variables,
    at: Mapping[str, object],
) -> Study:
    if not isinstance(experiment, Design | Experiment):
        raise InputError("Analyse a Design, or a file or frame read with read_experiment.")
    source = Source(
        len(experiment.positions), None if isinstance(experiment, Design) else experiment
    )
    if (experiment.positions < 1).any():
        run, component = np.argwhere(experiment.positions < 1)[0]
        raise InputError(f"In {source.place(run)}, {experiment.names[component]} is never added.")
    measurements = source.measurements(response, block, factors, covariates, at)
    check_response(measurements.response)
    positions = experiment.positions[measurements.runs]
    space = Space.of(experiment.names, positions, _listed(rules))
    return Study(space, space.unit_positions(positions), measurements)


def _crossed(study: Study, select: Method | None) -> Study:
    if select is not None:
        raise InputError(f"Choose one: {option('select')} or {option('factor_interactions')}.")
    crossed = tuple(factor for factor in study.measurements.factors if factor.levels)
    if not crossed:
        raise InputError(
            f"{option('factor_interactions', True)} needs a process factor: name one with"
            f" {option('factors')}."
        )
    return replace(study, crossed=crossed)


def _model_fit(study: Study, model: OrderFit, weight: float, taper: str | None) -> ModelFit:
    fit = model.fit
    statistics: dict[str, Any] = fit.statistics()
    return ModelFit(
        name=fit.name,
        taper=taper if fit.name == "tapered" else None,
        weight=weight,
        **statistics,
        apv=_pairwise_variance(study, model),
        order_test=study.order_test(fit),
        lack_of_fit=lack_of_fit(fit, study.pure_error),
        terms=fit.table,
    )


def _pairwise_variance(study: Study, model: OrderFit) -> float:
    """The mean variance of the difference of two predictions (Piepho & Williams 2021)."""
    precedence = study.space.precedence
    if not 1 < precedence.count() <= _MOST_ORDERS_FOR_APV:
        return math.nan
    loadings = model.rows(invert(precedence.orders())) @ model.fit.root
    return float(2 * model.fit.rmse**2 * loadings.var(axis=0, ddof=1).sum())
