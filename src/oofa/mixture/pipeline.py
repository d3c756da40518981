"""`analyse`: whether the blend and the order matter, and a way to predict any recipe."""

import math
from collections.abc import Mapping, Sequence
from typing import Literal, get_args

import numpy as np

from oofa.assess.mixture_models import mixture_model_names, usual_models
from oofa.errors import InputError, unknown_name
from oofa.experiment.mixture_reading import as_runs
from oofa.experiment.mixture_runs import MixtureRuns, broken_pairs, in_sequence, unvaried
from oofa.experiment.region import Region
from oofa.io.tables import Source as DataSource
from oofa.mixture import fitting
from oofa.mixture.average import AveragedFit, order_p_value
from oofa.mixture.fitting import MixtureStudy, ModelSurface
from oofa.mixture.result import MixtureAnalysis, SuspectRun
from oofa.regression.comparison import (
    InformationCriterion,
    NestedTest,
    akaike_weights,
    compare_all,
    nested_f,
    safe_criterion,
)
from oofa.regression.least_squares import Fit, check_response
from oofa.regression.measurements import MeasurementReader, Measurements, Values, Variables
from oofa.rules import Precedence, parse_rules
from oofa.validation import check_alpha, check_seed
from oofa.vocabulary import option

_LEAST_RUNS = 4  # beyond those that blocks and factors take up


def analyse(
    runs: MixtureRuns | DataSource,
    response: Values = None,
    *,
    model: str | Sequence[str] | None = (),
    weighting: str | None = None,
    rules: str | Sequence[str] | None = (),
    block: Values = None,
    factors: Variables = None,
    covariates: Variables = None,
    at: Mapping[str, object] | None = None,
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
    runs : MixtureRuns, path or pandas.DataFrame
        The blends and orders.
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
        default, those of a design that `build_design` made.
    block, factors, covariates, at
        Terms to adjust for, and where to hold them, as in `oofa.analyse`.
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
    runs = as_runs(runs, [response, block, factors, covariates], rules or ())
    read = runs.experiment
    source = MeasurementReader(
        runs.runs, [read.table] if read else (), read.columns if read else ()
    )
    data = source.measurements(response, block, factors, covariates, at or {})
    check_response(data.response)
    is_published = bool(asked or criterion)
    precedence = parse_rules(rules or getattr(runs, "rules", ()), runs.names)
    study = _study(runs, data, precedence, is_published)
    named = [name for name in asked if name != "all"]
    wanted = named if asked and "all" not in asked else [*usual_models(len(runs.names)), *named]
    surfaces, skipped = fitting.fit_all(study, wanted, named or (["blend"] if is_published else []))
    fits = {name: surface.fit for name, surface in surfaces.items()}
    rivals = {name: fit for name, fit in fits.items() if name in wanted}
    tests = compare_all(list(fits.values()))[0]
    name, chosen_by = _choice(rivals, criterion, () if is_published else tests, alpha)
    chosen = None if name is None else surfaces[name]
    order_test = _order_test(fits)
    p_value = math.nan if order_test is None else order_test.test.p_value
    predictor = chosen if chosen and (is_published or _is_exact(chosen)) else _average(study, seed)
    average = predictor if isinstance(predictor, AveragedFit) else None
    if average and not math.isnan(overall := order_p_value(study, average.features, seed)):
        p_value = overall
    elif chosen and not is_published and not average and name != "blend":
        p_value = nested_f(fits["blend"], chosen.fit).test.p_value
    never = unvaried(study.positions) & ~precedence.before & ~precedence.parallel
    return MixtureAnalysis(
        response=data.name,
        names=runs.names,
        alpha=alpha,
        rules=precedence.rules,
        method="average" if average else "least squares",
        weights=average.weights if average else {},
        few_effects=average.few_effects if average else (),
        model=name,
        chosen_by=chosen_by,
        models=rivals,
        blend_p_value=fitting.blend_p_value(study, fits, chosen.fit if chosen else None),
        order_p_value=p_value,
        order_test=order_test,
        interaction_p_value=fitting.least_p_value(tests, "additive")[0],
        nested_tests=tests,
        anova=fitting.anova(study, fits, chosen.fit, not uncorrected) if chosen else (),
        blend_misfit=fitting.blend_misfit(study, chosen.fit) if chosen else None,
        suspects=_suspects(fits, fitting.not_rejected(name, tests, alpha), data) if name else (),
        unvaried=tuple((runs.names[a], runs.names[b]) for a, b in np.argwhere(never)),
        corrected=not uncorrected,
        left_out=data.left_out,
        notes=data.notes,
        tried=Region.around(study.shares),
        held=study.held,
        _study=study,
        _predictor=predictor,
        _skipped={name: reason for name, reason in skipped.items() if name in wanted},
        _inflation=chosen.inflation if chosen else 0.0,
    )


def _criterion(weighting: str | None, asked: Sequence[str]) -> InformationCriterion | None:
    known: dict[str, InformationCriterion] = {name: name for name in get_args(InformationCriterion)}
    wanted = str(weighting).casefold()
    if weighting is not None and wanted not in ("bayes", *known):
        raise unknown_name("weighting", str(weighting), ["bayes", *known])
    if wanted == "bayes" and asked:
        raise InputError(
            f"The Bayesian average has its own models. Choose one: {option('model')} or"
            f" {option('weighting', 'bayes')}."
        )
    return known.get(wanted)


def _study(
    runs: MixtureRuns, data: Measurements, precedence: Precedence, is_published: bool
) -> MixtureStudy:
    """A pair that the rules fix keeps its terms if some run has it the other way round.

    By default a pair that never varied is fixed too. The published methods give it terms.
    """
    positions = in_sequence(runs.positions[data.runs], precedence)
    broken = broken_pairs(positions, precedence.before).any(axis=0)
    fixed = precedence.parallel | (precedence.before & ~broken)
    if not is_published:
        fixed |= unvaried(positions) & ~precedence.before.T
    return MixtureStudy(runs.names, runs.shares[data.runs], positions, data, precedence, fixed)


def _choice(
    rivals: Mapping[str, Fit],
    weighting: InformationCriterion | None,
    tests: Sequence[NestedTest],
    alpha: float,
) -> tuple[str | None, InformationCriterion | Literal["f test"]]:
    """The best model by the criterion, unless the `tests` reject it for a larger one."""
    fits = list(rivals.values())
    criterion = weighting or safe_criterion(fits)
    if not fits:
        return None, criterion
    best = fits[int(np.argmax(akaike_weights(fits, criterion)))].name
    name = fitting.not_rejected(best, tests, alpha)
    return name, criterion if name == best else "f test"


def _order_test(fits: Mapping[str, Fit]) -> NestedTest | None:
    ordered = [fit for name, fit in fits.items() if name != "blend"]
    simplest = min(ordered, key=lambda fit: fit.parameters, default=None)
    return None if simplest is None else nested_f(fits["blend"], simplest)


def _is_exact(surface: ModelSurface) -> bool:
    """One spare df is too few: rounded responses can then fit exactly by chance."""
    fit = surface.fit
    return fit.rss == 0 and fit.error_df > 1 and surface.inflation < fitting.WEAK


def _average(study: MixtureStudy, seed: int) -> AveragedFit:
    least = _LEAST_RUNS + len(study.process)
    if len(study.response) < least:
        raise InputError(
            f"This analysis needs at least {least} responses; there are {len(study.response)}."
        )
    return AveragedFit.of(study, seed)


def _suspects(fits: Mapping[str, Fit], model: str, data: Measurements) -> tuple[SuspectRun, ...]:
    return tuple(
        SuspectRun(index, data.place(index), float(data.response[index]), expected)
        for index, expected in fitting.outliers(list(fits.values()), fits[model]).items()
    )
