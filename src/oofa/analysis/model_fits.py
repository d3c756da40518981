"""`ModelFit`: what is reported of each least-squares model."""

import math
from dataclasses import dataclass, field

import numpy as np
from scipy import special

from oofa.analysis.bayesian import Bayesian
from oofa.analysis.order_anova import OrderAnova
from oofa.analysis.study import OrderFit, Study
from oofa.models.full_moments import full_means, full_moments
from oofa.orders import Floats, invert
from oofa.regression.anova import lack_of_fit, lack_of_fit_within
from oofa.regression.comparison import FTest
from oofa.regression.least_squares import Coefficient

_MOST_ORDERS_FOR_APV = 5040
_MOST_COLUMNS_FOR_APV = 200
_PATTERNS = {
    "pwo": "pairs",
    "tapered": "tapered pairs",
    "component-position": "each component at each step",
    "response-surface": "a surface in the steps",
    "neighbour": "neighbours",
}


@dataclass(frozen=True)
class ModelFit:
    """One fitted model and its weight in the average. A figure that it cannot give is nan.

    `apv` is the mean variance of the difference between the predictions for two feasible orders.
    `order_test` compares the model with blocks and factors alone, `lack_of_fit` its residual with
    pure error, and `remainder_test` its residual with the remainder of the ANOVA (Mee 2020).
    """

    name: str
    taper: str | None
    weight: float
    parameters: int
    error_df: int
    r_squared: float
    rmse: float
    aic: float
    aicc: float
    bic: float
    press: float
    apv: float
    order_test: FTest
    lack_of_fit: FTest | None
    remainder_test: FTest | None
    terms: tuple[Coefficient, ...] = field(repr=False)


def model_fit(
    study: Study, model: OrderFit, weight: float, taper: str | None, anova: OrderAnova
) -> ModelFit:
    fit = model.fit
    return ModelFit(
        name=fit.name,
        taper=taper if fit.name.startswith("tapered") else None,
        weight=weight,
        parameters=fit.parameters,
        error_df=fit.error_df,
        r_squared=fit.r_squared,
        rmse=fit.rmse,
        aic=fit.aic,
        aicc=fit.aicc,
        bic=fit.bic,
        press=fit.press,
        apv=_pairwise_variance(study, model),
        order_test=study.order_test(fit),
        lack_of_fit=lack_of_fit(fit, study.pure_error),
        remainder_test=lack_of_fit_within(fit, anova.span),
        terms=fit.table,
    )


def evidence_weights(bayesian: Bayesian, fits: tuple[OrderFit, ...]) -> Floats:
    """The share of each standard model in the evidence for their patterns."""
    logs = [bayesian.posterior.log_evidence.get(_PATTERNS[each.fit.name], -1e9) for each in fits]
    return np.asarray(special.softmax(logs)) if logs else np.empty(0)


def _pairwise_variance(study: Study, model: OrderFit) -> float:
    """The mean variance of the difference of two predictions (Piepho & Williams 2021)."""
    count, root = study.allowed.count(), model.slopes @ model.fit.root
    if 1 < count <= _MOST_ORDERS_FOR_APV:
        loadings = model.columns.matrix(invert(study.allowed.orders())) @ root
        variance = loadings.var(axis=0).sum()
    elif study.allowed.is_free and len(model.columns) <= _MOST_COLUMNS_FOR_APV:
        means = full_means(model.columns)
        variance = np.sum((full_moments(model.columns) - np.outer(means, means)) @ root * root)
    else:
        return math.nan
    return float(2 * model.fit.rmse**2 * variance * (count / (count - 1)))
