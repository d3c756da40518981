"""Reasons for caution: outliers, pairs that never varied, interactions with factors, and
responses that have no noise, as from a computation."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from oofa.analysis.bayesian import Bayesian
from oofa.analysis.order_anova import interaction_test
from oofa.analysis.posterior import PROBABLE
from oofa.analysis.random_effects import order_keys
from oofa.analysis.study import Study
from oofa.models import pwo_columns
from oofa.models.products import Product, order_products, product_columns
from oofa.orders import Bools, Floats, Ints, invert
from oofa.regression.anova import group_means
from oofa.regression.comparison import FTest
from oofa.regression.diagnostics import (
    Extrapolation,
    is_binary,
    predicted_without,
    resolution,
    suspects,
)
from oofa.regression.least_squares import (
    AliasedError,
    Fit,
    Regressors,
    least_squares,
    residual_sum_of_squares,
)
from oofa.regression.response import Goal
from oofa.regression.span import Span
from oofa.rules import fixed_pairs, rules_for

_LEAST_AGREEING_DF = 6
_LEAST_TIED_VALUES = 4
_MOST_CELLS = 1_000_000

_OUTLIER_LEVEL = 0.01  # for all the responses together
_AKIN_LEVEL, _CHANCE_DRAWS = 0.003, 2000


@dataclass(frozen=True)
class BestObserved:
    """Where every order was run alike: the best mean, how many orders have it, and one of them."""

    mean: float
    ties: int
    names: tuple[str, ...]


def _is_exhaustive(study: Study) -> bool:
    """Whether every allowed order was run, with the same share in each block and level."""
    if study.allowed.count() > len(study.response) or study.has_ties:
        return False
    _, first, cells = np.unique(order_keys(study.positions), return_index=True, return_inverse=True)
    if study.allowed.allows_positions(study.positions[first]).sum() < study.allowed.count():
        return False
    means = np.array([group_means(column, cells) for column in study.nuisance.T])
    return bool(np.allclose(means, means[:, :1]))


def best_observed(study: Study, goal: Goal) -> BestObserved | None:
    if not _is_exhaustive(study):
        return None
    used = study.at_setting & study.allowed.allows_positions(study.positions)
    runs, cells = np.unique(study.positions[used], axis=0, return_inverse=True)
    if len(runs) < study.allowed.count():
        return None
    means = group_means(study.observed[used], cells.ravel())
    losses = goal.loss(means)
    best, ties = losses.argmin(), np.sum(losses <= losses.min() + 1e-9 * np.ptp(means))
    names = tuple(study.groups.names[unit] for unit in invert(runs[best]))
    return BestObserved(float(means[best]), int(ties), names)


def shows_no_noise(study: Study) -> bool:
    """Whether repeats agree exactly, or every order was run and the results are too regular."""
    pure = study.pure_error
    if pure.df >= _LEAST_AGREEING_DF and not pure.sum_of_squares:
        return True
    if not _is_exhaustive(study):
        return False
    settings = np.unique(study.nuisance, axis=0, return_inverse=True)[1].ravel()
    keys = order_keys(np.column_stack([study.positions, settings]))
    if len(np.unique(keys)) < len(keys):
        return False
    return _fits_exactly(study, settings) or _ties_without_near_ties(study, settings)


def _fits_exactly(study: Study, settings: Ints) -> bool:
    """Whether the relative order of up to four components explains each setting's responses."""
    m, subsets = study.groups.size, [settings == each for each in range(settings.max() + 1)]
    products: list[Product] = [()]
    for size in range(2, min(m, 4) + 1):
        products += order_products(m, size)
        if len(study.response) * len(products) > _MOST_CELLS:
            break
        matrix = product_columns(m, products).matrix(study.positions)
        spans = ((Span.of(matrix[rows]), study.response[rows]) for rows in subsets)
        if all(
            len(response) - span.rank >= _LEAST_AGREEING_DF
            and not residual_sum_of_squares(span.residuals(response), response)
            for span, response in spans
        ):
            return True
    return False


def _ties_without_near_ties(study: Study, settings: Ints) -> bool:
    """Noise that is rounded can tie many runs, but then it also parts many by the least amount
    that the rounding allows. Ties at the commonest value do not count: it may be a floor."""
    response = study.observed
    pairs, counts = np.unique(np.column_stack([settings, response]), axis=0, return_counts=True)
    rest = np.sort(counts)[:-1]
    tied = rest[rest > 1]
    if len(tied) < _LEAST_TIED_VALUES or tied.sum() < 0.5 * rest.sum():
        return False
    gaps = np.diff(pairs[:, 1])[np.diff(pairs[:, 0]) == 0]
    return bool((gaps < 1.5 * resolution(response)).sum() < 0.1 * len(gaps))


@dataclass(frozen=True)
class Outlier:
    """Entry `index` of `Analysis.observed`, with what the other responses predict for it."""

    index: int
    place: str
    observed: float
    expected: float


@dataclass(frozen=True)
class Reanalysis:
    """The main findings when the outliers are left out."""

    order_p_value: float
    names: tuple[str, ...]
    prediction: float


@dataclass(frozen=True)
class Interaction:
    """Whether the effects of order depend on a factor: by an F test of the pairs, and by the
    `probability` that the Bayesian average gives to it, which is nan for other methods."""

    factor: str
    test: FTest
    probability: float
    is_clear: bool


@dataclass(frozen=True)
class Checks:
    """`unvaried` is a rule that every run obeys although it was not given, or else empty. If
    `is_held`, the recommended orders obey it too. `untried_steps` are those, from 1, at which the
    rules allow a component but no run has it."""

    outliers: tuple[Outlier, ...]
    without_outliers: Reanalysis | None
    unvaried: str
    is_held: bool
    untried_steps: tuple[tuple[str, int], ...] = field(default=(), kw_only=True)
    interactions: tuple[Interaction, ...]
    extrapolation: Extrapolation | None
    is_binary: bool
    noise_free: bool
    best_observed: BestObserved | None


def unvaried_rule(study: Study) -> str:
    """One rule that fixes all those pairs, in the names of the components."""
    groups, pairs = study.groups, study.unvaried
    if not pairs.any():
        return ""
    names = [",".join(groups.component_names[c] for c in unit) for unit in groups.members]
    before = groups.holding(pairs).before & fixed_pairs(study.positions)
    return "; ".join(rules_for(before, names))


def interactions(study: Study, bayesian: Bayesian | None, alpha: float) -> tuple[Interaction, ...]:
    probabilities = {} if bayesian is None else bayesian.interaction_probabilities()
    found = []
    for factor in study.process_factors:
        test, probability = (
            interaction_test(study, factor),
            probabilities.get(factor.name, math.nan),
        )
        is_clear = test.p_value < alpha / len(study.process_factors) or probability > PROBABLE
        found.append(Interaction(factor.name, test, probability, is_clear))
    return tuple(found)


def can_average(study: Study) -> bool:
    """Whether there are orders to tell apart, and something left to explain after the blocks."""
    has_choice = study.groups.precedence.count() > 2 or study.broken > 0
    has_choice &= bool(np.ptp(study.positions, axis=0).any())
    is_estimable = study.baseline.rank == study.nuisance.shape[1]
    return study.groups.size > 2 and has_choice and is_estimable and study.baseline_rss > 0


def outliers(
    study: Study, fits: Sequence[Fit], signal: Floats, seed: int
) -> tuple[tuple[Outlier, ...], Bayesian | None]:
    """The responses that stand apart, and the Bayesian average of the others if there is one.

    Any fit may raise a suspicion. One model can be wrong, so the average must then confirm it.
    `signal` is the predicted effect of order on each response.
    """
    if study.noise_free or is_binary(study.response):
        return (), None
    screens = [*fits, *_plain_fits(study, signal)]
    suspected = sorted({index for fit in screens for index in suspects(fit, _OUTLIER_LEVEL)})
    runs, rest = len(study.response), None
    while suspected:
        others = study.take(np.delete(np.arange(runs), suspected))
        if others.baseline.rank < study.baseline.rank or 4 * len(suspected) > max(runs, 4):
            return (), None
        if can_average(others):
            rest = Bayesian.of(others, seed)
            expected, p_values = rest.surprise(study.take(np.array(suspected)))
        else:
            expected = predicted_without(screens[0], suspected)
            p_values = np.zeros(len(suspected))
        is_odd = (runs * p_values < _OUTLIER_LEVEL) & ~_is_repeated(study, suspected, expected)
        if is_odd.all() and _are_akin(study, suspected, expected, seed):
            return (), None
        if is_odd.all():
            back = study.transform.back
            return tuple(
                Outlier(index, study.place(index), float(study.observed[index]), float(back(value)))
                for index, value in zip(suspected, expected, strict=True)
            ), rest
        suspected = np.compress(is_odd, suspected).tolist()
    return (), None


def _is_repeated(study: Study, suspected: list[int], expected: Floats) -> Bools:
    """Whether most other runs of the same order and factors side with each suspect."""
    settings, response = study.treatments, study.response
    verdicts = []
    for index, value in zip(suspected, expected, strict=True):
        is_alike = (settings == settings[index]).all(axis=1)
        others = np.delete(response, index)[np.delete(is_alike, index)]
        siding = abs(others - response[index]) < abs(others - value)
        verdicts.append(2 * siding.sum() > len(others))
    return np.array(verdicts)


def _are_akin(study: Study, suspected: list[int], expected: Floats, seed: int) -> bool:
    """Whether the suspects err the same way, in orders too much alike for chance. They then show
    an effect that no pattern has."""
    if len(suspected) < 3 or np.ptp(np.sign(study.response[suspected] - expected)):
        return False
    rng = np.random.default_rng(seed)
    by_chance = rng.integers(len(study.response), size=(_CHANCE_DRAWS, len(suspected)))
    signs = pwo_columns(study.positions[np.vstack([suspected, by_chance])])
    agreement = (signs.mean(axis=1) ** 2).sum(axis=1)
    return bool(np.mean(agreement >= agreement[0] - 1e-9) < _AKIN_LEVEL)


def _plain_fits(study: Study, signal: Floats) -> list[Fit]:
    """Blocks and factors alone, and with the signal as one more term. These always leave df."""
    fits = []
    for matrix in (study.nuisance, np.column_stack([study.nuisance, signal])):
        regressors = Regressors(tuple(map(str, range(matrix.shape[1]))), matrix)
        try:
            fits.append(least_squares("screen", regressors, study.response, study.fit_weights))
        except AliasedError:
            continue
    return fits
