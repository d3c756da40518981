"""`analyse`: from runs and responses to the best orders."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from typing import Any, get_args

import numpy as np

from oofa.analysis import diagnostics, effects
from oofa.analysis.bayesian import Bayesian
from oofa.analysis.best import Predictor, best_orders, ranked_orders
from oofa.analysis.model_fits import Average, evidence_weights, model_fit
from oofa.analysis.modelling import Fitted, Method, ModelRequest, fit_request, fit_standard
from oofa.analysis.order_anova import order_anova
from oofa.analysis.preparing import Values, Variables, observe
from oofa.analysis.result import MOST_SHOWN, Analysis, LevelBest, Weighting, weighting_of
from oofa.analysis.set_aside import overlooked
from oofa.analysis.study import Study
from oofa.errors import InputError, unknown_name
from oofa.experiment import AnyDesign, as_experiment
from oofa.models import model_names
from oofa.orders import invert
from oofa.regression.adjustment import Adjustment
from oofa.regression.comparison import VuongForm, akaike_weights, compare_all, safe_criterion
from oofa.regression.diagnostics import extrapolation, is_binary
from oofa.regression.response import Goal, TransformName
from oofa.rules import Variances
from oofa.validation import check_alpha, check_seed, text_list, whole_number
from oofa.vocabulary import option

_MOST_SETTINGS = 16


def analyse(
    experiment: AnyDesign,
    response: Values = None,
    *,
    where: str | Sequence[str] | Mapping[str, object] | None = None,
    model: str | Sequence[str] | None = None,
    taper: str | None = None,
    terms: str | Sequence[str] | None = None,
    select: Method | None = None,
    threshold: float = 0.05,
    bonferroni: bool = True,
    block: Values = None,
    unit: Values = None,
    factors: Variables = None,
    factor_interactions: bool = False,
    covariates: Variables = None,
    at: Mapping[str, object] | None = None,
    rules: str | Sequence[str] = (),
    extrapolate: bool = False,
    transform: TransformName | None = None,
    variances: Variances | None = None,
    noise_free: bool | None = None,
    minimise: bool = False,
    target: float | None = None,
    top: int = 10,
    alpha: float = 0.05,
    weighting: Weighting | None = None,
    vuong: VuongForm = "textbook",
    seed: int = 0,
) -> Analysis:
    """Say whether the order of addition matters, and find the best orders.

    By default the predictions are a Bayesian average over many patterns of effect, which works with
    any number of runs. `model`, `taper`, `terms`, `select` or `weighting` choose least squares.

    Parameters
    ----------
    experiment : identifier, Design, BuiltDesign, RunSheet, pandas.DataFrame, array or path
        The runs; in a list of these, the later ones continue the first. A built design or its sheet
        brings its rules, blocks, factors and variances. An argument replaces what is recorded, and
        "none" drops recorded rules, factors or variances.
    response : str, list of str or array, optional
        The heading of each replicate, or a value for each run with nan where it is missing and a
        column for each replicate. In a table it is looked for if not given.
    where : str, list of str or mapping, optional
        Analyse only some rows of a file or frame, such as those with "recipe=bread".
    model : str or list of str, optional
        One model, several to average, or "all".
    taper : str, optional
        The taper of the model "tapered", or "best" to choose one by PRESS.
    terms : str or list of str, optional
        Fit only these terms, such as "pairs, a<b*a<c".
    select : {"forward", "backward", "triples", "products"}, optional
        Choose terms from the data.
    threshold : float
        The p-value that a selected term must beat.
    bonferroni : bool
        Whether that p-value is first multiplied by the number of candidates.
    block : str, array or False, optional
        A heading, or a label for each run. A column called block is used unless this is False.
    unit : str, array or "none", optional
        The batch of each run, where several readings come from one. The analysis is then of the
        batches' means. By default a column whose every level has one order is recognised.
    factors, covariates : str, list of str or mapping, optional
        Headings, or a mapping from names to a value for each run.
    factor_interactions : bool
        Expect effects of order to depend on the factors, and give a best order for each level.
    at : mapping, optional
        Predict at these settings of factors or covariates, and not at their average.
    rules : str or list of str
        Precedence rules, such as "a<b" or "a first".
    extrapolate : bool
        Also consider orders that reverse a pair which never varied in the runs.
    transform : {"log", "sqrt", "logit"}, optional
        Analyse on this scale. Predictions are given on the response's own.
    variances : mapping or list of str, optional
        Weight the runs, as `build_design` does: {"a first": 2} doubles the variance of such runs.
        By default a column called "relative variance" is used.
    noise_free : bool, optional
        Whether repeating a run would give the same response. By default the data decide.
    minimise : bool
        Seek the least response, and not the greatest.
    target : float, optional
        Seek this response.
    top : int
        How many of the best orders to give.
    alpha : float
        Tests are at this level, and intervals at 1 - alpha.
    weighting : {"bayes", "aic", "aicc", "bic"}, optional
        What weights the models. Named models go by AIC, or by AICc if one has few error df.
    vuong : {"textbook", "mee"}
        The form of Vuong's test.
    seed : int
        Of the simulations behind intervals and tests, and of heuristic searches.

    Returns
    -------
    Analysis

    Examples
    --------
    >>> from oofa import Design
    >>> design = Design.from_orders([[1, 2], [2, 1], [1, 2], [2, 1]], ["oil", "egg"])
    >>> result = analyse(design, [3.0, 8.0, 4.0, 7.0], model="pwo")
    >>> result.best[0].names, round(result.coefficients["oil before egg"], 9)
    (('egg', 'oil'), -2.0)
    """
    goal = Goal.of(minimise=minimise, target=target)
    _check_choices(select, vuong)
    weighting = weighting_of(weighting)
    _check_numbers(threshold, alpha, top, seed)
    request = ModelRequest(
        tuple(model_names(model)), taper, text_list("A term", terms), select, threshold, bonferroni
    )
    method = _Method(request, weighting, seed)
    _check_combination(method, factor_interactions, noise_free)
    described = as_experiment(
        experiment, rules=rules, factors=factors, block=block, variances=variances,
        response=response, covariates=covariates, unit=unit, mixture=False, where=where,
    )  # fmt: skip
    study = Study.of(observe(described, response, covariates, at, transform, unit))
    if factor_interactions:
        study = _with_interactions(study)
    if method.is_bayesian:
        study = study.in_sequence()
    if not extrapolate:
        study = study.without_extrapolation()
    if noise_free is None:
        noise_free = method.is_bayesian and diagnostics.shows_no_noise(study)
    study = replace(study, noise_free=noise_free)
    fit = partial(_analysis, method=method, goal=goal, top=top, alpha=alpha, vuong=vuong)
    result = fit(study)
    return replace(result, overlooked=overlooked(study, result.order_p_value < alpha, fit))


def _with_interactions(study: Study) -> Study:
    if not any(factor.levels for factor in study.factors):
        raise InputError(
            f"{option('factor_interactions', True)} needs a process factor: name one with"
            f" {option('factors')}."
        )
    return replace(study, interacting=tuple(factor.name for factor in study.process_factors))


@dataclass(frozen=True, eq=False)
class _Fit:
    """`models` are the least-squares fits: the `predictor` itself, or else for comparison."""

    predictor: Predictor
    models: Average
    fitted: Fitted
    weighting: Weighting


@dataclass(frozen=True)
class _Method:
    request: ModelRequest
    weighting: Weighting | None
    seed: int

    @property
    def is_bayesian(self) -> bool:
        return self.request.is_empty and self.weighting in (None, "bayes")

    def fit(self, study: Study, bayesian: Bayesian | None = None) -> _Fit:
        """With two orders there is only one model, and least squares fits it."""
        if self.is_bayesian and diagnostics.can_average(study):
            bayesian = bayesian or Bayesian.of(study, self.seed)
            within = replace(study, groups=replace(study.groups, precedence=study.allowed))
            fitted = replace(fit_standard(within), order_p_value=bayesian.p_value())
            models = Average(within, fitted.fits, evidence_weights(bayesian.posterior, fitted.fits))
            return _Fit(bayesian, models, fitted, "bayes")
        fitted = fit_request(study, self.request)
        fits = [each.fit for each in fitted.fits]
        chosen = self.weighting
        criterion = safe_criterion(fits) if chosen is None or chosen == "bayes" else chosen
        average = Average(study, fitted.fits, akaike_weights(fits, criterion))
        return _Fit(average, average, fitted, criterion)


def _analysis(
    study: Study, method: _Method, goal: Goal, top: int, alpha: float, vuong: VuongForm
) -> Analysis:
    fit = method.fit(study)
    predictor, models, fitted = fit.predictor, fit.models, fit.fitted
    bayesian = predictor if isinstance(predictor, Bayesian) else None
    best, contenders, search = best_orders(predictor, models, goal, top, alpha, method.seed)
    nested_tests, vuong_tests = compare_all([each.fit for each in fitted.fits], vuong)
    found = _checks(fit, method, goal, best[0].prediction, alpha)
    interacting = _interacting(fit, found.interactions)
    anova = order_anova(
        replace(study, interacting=study.interacting or tuple(f.name for f in interacting))
    )
    pair_model = effects.pair_model(fitted.fits)
    is_screened = not (method.request.is_single or study.crossed)
    return Analysis(
        names=study.groups.component_names,
        goal=goal,
        alpha=alpha,
        rules=study.groups.precedence.rules,
        models=tuple(
            model_fit(study, each, weight, fitted.taper, anova)
            for each, weight in zip(fitted.fits, models.weights.tolist(), strict=True)
        ),
        weighting=fit.weighting,
        bayes=None if bayesian is None else bayesian.described(),
        skipped=fitted.skipped,
        order_p_value=fitted.order_p_value,
        anova=anova.lines,
        nested_tests=nested_tests,
        vuong_tests=vuong_tests,
        selection=fitted.selection,
        tapers=fitted.tapers,
        pair_model=None if pair_model is None else pair_model.fit.name,
        pairs=effects.pair_effects(models.study, pair_model, goal),
        screened_pairs=effects.screened_pairs(models.study, pair_model, goal, alpha)
        if is_screened
        else (),
        levels=effects.level_effects(study, *predictor.adjustments()),
        best=best,
        by_level=_by_level(fit, interacting, goal, alpha, method.seed),
        contenders=contenders,
        search=search,
        checks=found,
        _study=study,
        _predictor=predictor,
        _models=models,
    )


def _checks(
    fit: _Fit, method: _Method, goal: Goal, best: float, alpha: float
) -> diagnostics.Checks:
    predictor, study = fit.predictor, fit.predictor.study
    outliers, rest = diagnostics.outliers(
        study,
        [each.fit for each in fit.fitted.fits],
        predictor.surface().predict(study.positions),
        method.seed,
    )
    others = np.delete(np.arange(len(study.response)), [each.index for each in outliers])
    bayesian = predictor if isinstance(predictor, Bayesian) else None
    return diagnostics.Checks(
        outliers=outliers,
        without_outliers=_reanalysis(study.take(others), method, goal, rest) if outliers else None,
        unvaried=diagnostics.unvaried_rule(study),
        untried_steps=tuple(
            (study.groups.names[unit], step + 1)
            for unit, step in np.argwhere(study.untried).tolist()
        ),
        is_held=study.allowed is not study.groups.precedence,
        interactions=diagnostics.interactions(study, bayesian, alpha),
        extrapolation=extrapolation(best, study.observed),
        is_binary=is_binary(study.response),
        noise_free=study.noise_free and bayesian is not None,
        best_observed=diagnostics.best_observed(study, goal),
    )


def _reanalysis(
    study: Study, method: _Method, goal: Goal, bayesian: Bayesian | None
) -> diagnostics.Reanalysis | None:
    """None if the other responses are too few for the method."""
    try:
        fit = method.fit(study, bayesian)
    except InputError:
        return None
    leader = ranked_orders(fit.predictor, goal, 1, np.random.default_rng(method.seed))[0][:1]
    names = tuple(study.groups.names[unit] for unit in invert(leader)[0])
    prediction = study.transform.back(fit.predictor.predict(leader))[0]
    return diagnostics.Reanalysis(fit.fitted.order_p_value, names, float(prediction))


def _interacting(fit: _Fit, found: Sequence[diagnostics.Interaction]) -> tuple[Adjustment, ...]:
    """The factors on which the predicted effects of order depend."""
    study = fit.predictor.study
    if not study.crossed and fit.weighting != "bayes":
        return ()
    clear = [f for f, each in zip(study.process_factors, found, strict=True) if each.is_clear]
    return tuple(clear) or study.crossed


def _by_level(
    fit: _Fit, factors: Sequence[Adjustment], goal: Goal, alpha: float, seed: int
) -> tuple[LevelBest, ...]:
    """The best order at each setting of these factors, unless they are held."""
    study, free = fit.predictor.study, [factor for factor in factors if not factor.held.any()]
    choices = [[(factor.name, level) for level in factor.levels] for factor in free]
    settings = [dict(setting) for setting in product(*choices)] if free else []
    if len(settings) > _MOST_SETTINGS:
        settings = [dict([choice]) for own in choices for choice in own]
    results = []
    for setting in settings:
        predictor, models = fit.predictor.at(study.at(setting)), fit.models.study.at(setting)
        best, rivals, _ = best_orders(predictor, fit.models.at(models), goal, 1, alpha, seed)
        results.append(LevelBest(setting, best[0], () if rivals is None else rivals.shared))
    return tuple(results)


def _check_choices(select: str | None, vuong: str) -> None:
    choices: list[tuple[str, str | None, Any]] = [
        ("selection", select, Method),
        ("form of Vuong's test", vuong, VuongForm),
    ]
    for kind, given, known in choices:
        if given is not None and given not in get_args(known):
            raise unknown_name(kind, str(given), get_args(known))


def _check_numbers(threshold: float, alpha: float, top: int, seed: int) -> None:
    if not 0 < threshold <= 1:
        raise InputError(f"The threshold is a p-value above 0 and at most 1, not {threshold}.")
    check_alpha(alpha)
    whole_number("The number of best orders", top, 1, MOST_SHOWN)
    check_seed(seed)


def _check_combination(method: _Method, crossed: bool, noise_free: bool | None) -> None:
    if crossed and method.request.select is not None:
        raise InputError(f"Choose one: {option('select')} or {option('factor_interactions')}.")
    if not method.is_bayesian and (noise_free or method.weighting == "bayes"):
        given = option("noise_free", True) if noise_free else option("weighting", "bayes")
        raise InputError(
            f"{given} belongs to the Bayesian average, which chooses its own models. Give it no"
            " model, taper, terms, selection or other weighting."
        )
