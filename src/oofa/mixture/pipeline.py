"""`analyse`: whether the blend and the order matter, and a way to predict any recipe."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from oofa.analysis.effects import level_effects
from oofa.analysis.observations import Observations
from oofa.analysis.preparing import Values, Variables, observe
from oofa.analysis.result import weighting_of
from oofa.analysis.set_aside import overlooked
from oofa.assess.mixture_models import mixture_model_names, usual_models
from oofa.errors import InputError
from oofa.experiment import AnyDesign, as_experiment
from oofa.experiment.mixture_runs import in_sequence, unvaried
from oofa.experiment.region import Region
from oofa.mixture import fitting
from oofa.mixture.average import AveragedFit, RecipePredictor
from oofa.mixture.fitting import MixtureStudy, ModelSurface, PublishedFits
from oofa.mixture.result import MixtureAnalysis, SuspectRun
from oofa.regression.comparison import (
    InformationCriterion,
    NestedTest,
    akaike_weights,
    nested_f,
    safe_criterion,
)
from oofa.regression.response import TransformName
from oofa.validation import check_alpha, check_seed
from oofa.vocabulary import option


def analyse(
    runs: AnyDesign,
    response: Values = None,
    *,
    where: str | Sequence[str] | Mapping[str, object] | None = None,
    model: str | Sequence[str] | None = (),
    weighting: str | None = None,
    rules: str | Sequence[str] | None = (),
    block: Values = None,
    unit: Values = None,
    factors: Variables = None,
    covariates: Variables = None,
    at: Mapping[str, object] | None = None,
    transform: TransformName | None = None,
    uncorrected: bool = False,
    alpha: float = 0.05,
    seed: int = 0,
) -> MixtureAnalysis:
    """Test whether the blend and the order matter, and prepare to predict any recipe.

    By default predictions come from a Bayesian average over many shapes of surface and kinds of
    order effect, and the models of Rios & Lin (2021) are fitted beside it. With `model` or
    an information criterion, the best of those models predicts; so does one that fits exactly.

    Parameters
    ----------
    runs : MixtureRuns, MixtureDesign, RunSheet, path or pandas.DataFrame
        The blends and orders; in a list of these, the later ones continue the first. A built design
        or its sheet brings its rules, factors and bounds.
    response : str, sequence of str or array_like, optional
        Its heading, or a value for each run. Several columns are replicates.
    model : str or sequence of str, optional
        Published models, which the runs must be able to estimate. "all" stands for those they can
        among "blend", "additive", "cyclic", "pair-interactions" and "interactions".
    weighting : {"bayes", "aic", "aicc", "bic"}, optional
        "bayes" is the average. Among named models the default is AIC, or AICc if one has few
        error df.
    rules : sequence of str
        Such as "water first". A pair that they fix has no terms, and no recipe breaks them. By
        default, those that the design recorded; "none" drops those.
    where, block, unit, factors, covariates, at
        The rows, terms to adjust for, batches, and settings to predict at, as in `oofa.analyse`.
    transform : {"log", "sqrt", "logit"}, optional
        Analyse on this scale. Predictions are given on the response's own.
    uncorrected : bool
        Leave the mean in the blend line of the ANOVA, as the paper does. That line then tests
        whether every mean is 0, and not whether the blend matters.
    alpha : float
        The level of tests. Intervals cover 1 - alpha.
    seed : int
        Of the draws behind the average's intervals and its test of order.

    Returns
    -------
    MixtureAnalysis

    Examples
    --------
    >>> from oofa.mixture import build_design
    >>> design = build_design(names=["oil", "egg"], degree=4)
    >>> analysis = analyse(design, [1.0, 2.1, 3.0, 1.1, 3.6, 1.5, 3.7, 1.8])
    >>> analysis.method, analysis.model, analysis.order_p_value < 0.05
    ('average', 'additive', True)
    """
    check_alpha(alpha)
    check_seed(seed)
    asked = mixture_model_names(model)
    criterion = _criterion(weighting, asked)
    described = as_experiment(
        runs, rules=rules, factors=factors, block=block, response=response, covariates=covariates,
        unit=unit, mixture=True, where=where,
    )  # fmt: skip
    data = observe(described, response, covariates, at, transform, unit)
    study = _study(data, is_published=bool(asked or criterion))

    def fit(study: MixtureStudy) -> MixtureAnalysis:
        return _analysis(study, asked, criterion, uncorrected, alpha, seed)

    result = fit(study)
    return replace(result, overlooked=overlooked(study, result.order_p_value < alpha, fit))


def _analysis(
    study: MixtureStudy,
    asked: Sequence[str],
    criterion: InformationCriterion | None,
    uncorrected: bool,
    alpha: float,
    seed: int,
) -> MixtureAnalysis:
    is_published = bool(asked or criterion)
    models = _published_fits(study, asked, is_published, seed)
    name, chosen_by = _choice(models, criterion, () if is_published else models.tests, alpha)
    chosen = None if name is None else models.surfaces[name]
    predictor = (
        chosen if chosen and (is_published or _is_exact(chosen)) else AveragedFit.of(study, seed)
    )
    average = predictor if isinstance(predictor, AveragedFit) else None
    never = unvaried(study.positions) & ~study.precedence.before & ~study.precedence.parallel
    return MixtureAnalysis(
        names=study.names,
        alpha=alpha,
        rules=study.precedence.rules,
        method="average" if average else "least squares",
        weights=average.weights if average else {},
        few_effects=average.few_effects if average else (),
        model=name,
        chosen_by=chosen_by,
        models=models.candidates,
        blend_p_value=fitting.blend_p_value(study, models.fits, chosen.fit if chosen else None),
        order_p_value=_order_p_value(models, predictor, is_published),
        order_test=models.order_test,
        interaction_p_value=fitting.least_p_value(models.tests, "additive")[0],
        pairs=models.pair_effects(),
        levels=level_effects(study, *predictor.adjustments()),
        nested_tests=models.tests,
        anova=fitting.anova(study, models.fits, chosen.fit, not uncorrected) if chosen else (),
        blend_misfit=fitting.blend_misfit(study, chosen.fit) if chosen else None,
        suspects=_suspects(models, name, alpha) if name else (),
        unvaried=tuple((study.names[a], study.names[b]) for a, b in np.argwhere(never)),
        corrected=not uncorrected,
        tried=Region.around(study.shares),
        held=study.held,
        _study=study,
        _predictor=predictor,
        _skipped=models.skipped,
        _inflation=chosen.inflation if chosen else 0.0,
    )


def _criterion(weighting: str | None, asked: Sequence[str]) -> InformationCriterion | None:
    chosen = weighting_of(weighting)
    if chosen == "bayes" and asked:
        raise InputError(
            f"The Bayesian average has its own models. Choose one: {option('model')} or"
            f" {option('weighting', 'bayes')}."
        )
    return None if chosen == "bayes" else chosen


def _study(data: Observations, is_published: bool) -> MixtureStudy:
    """A pair that the rules fix keeps its terms if some run has it the other way round.

    By default a pair that never varied is fixed too. The published methods give it terms.
    """
    experiment, precedence = data.experiment, data.experiment.precedence
    positions = in_sequence(data.positions, precedence)
    broken = precedence.broken_pairs(positions).any(axis=0)
    fixed = precedence.parallel | (precedence.before & ~broken)
    if not is_published:
        fixed |= unvaried(positions) & ~precedence.before.T
    return MixtureStudy(
        **replace(data, positions=positions).as_keywords(),
        names=experiment.names,
        precedence=precedence,
        fixed=fixed,
    )


def _published_fits(
    study: MixtureStudy, asked: Sequence[str], is_published: bool, seed: int
) -> PublishedFits:
    """The named models must be estimable. With none named, least squares needs the blend model."""
    named = [name for name in asked if name != "all"]
    wanted = named if asked and "all" not in asked else [*usual_models(len(study.names)), *named]
    return PublishedFits.of(study, wanted, named or (["blend"] if is_published else []), seed)


def _choice(
    models: PublishedFits,
    weighting: InformationCriterion | None,
    tests: Sequence[NestedTest],
    alpha: float,
) -> tuple[str | None, InformationCriterion | Literal["f test"]]:
    """The best model by the criterion, unless the `tests` reject it for a larger one."""
    fits = list(models.candidates.values())
    criterion = weighting or safe_criterion(fits)
    if not fits:
        return None, criterion
    best = fits[int(np.argmax(akaike_weights(fits, criterion)))].name
    name = fitting.not_rejected(best, tests, alpha)
    return name, criterion if name == best else "f test"


def _is_exact(surface: ModelSurface) -> bool:
    """One spare df is too few: rounded responses can then fit exactly by chance."""
    fit = surface.fit
    return fit.rss == 0 and fit.error_df > 1 and surface.inflation < fitting.WEAK


def _order_p_value(models: PublishedFits, predictor: RecipePredictor, is_published: bool) -> float:
    """The test that goes with whatever predicts; failing that, the published F test."""
    if isinstance(predictor, AveragedFit):
        if not math.isnan(overall := predictor.order_p_value()):
            return overall
    elif not is_published and predictor.fit.name != "blend":  # It predicts as it fits exactly.
        return nested_f(models.fits["blend"], predictor.fit).test.p_value
    return math.nan if models.order_test is None else models.order_test.test.p_value


def _suspects(models: PublishedFits, name: str, alpha: float) -> tuple[SuspectRun, ...]:
    study, fit = models.study, models.fits[fitting.not_rejected(name, models.tests, alpha)]
    back = study.transform.back
    return tuple(
        SuspectRun(index, study.place(index), float(study.observed[index]), float(back(expected)))
        for index, expected in fitting.outliers(list(models.fits.values()), fit).items()
    )
