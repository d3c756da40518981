"""How well one design serves one model, with or without blocks, rules and unequal variances."""

from dataclasses import dataclass, field, replace
from itertools import compress
from math import inf, isclose, nan
from typing import Any

import numpy as np

from oofa.assess.feasible import meaningful_columns
from oofa.assess.reference import Reference, beside_the_constant
from oofa.assess.setup import CrossedModel, Setup, block_moments
from oofa.criteria.efficiency import Efficiencies
from oofa.design import Design
from oofa.errors import InputError
from oofa.experiment.description import Experiment, column_texts, require_obedience
from oofa.experiment.factors import Factor, block_numbers
from oofa.io.cells import fold
from oofa.io.headings import VARIANCE
from oofa.models import Columns, Model
from oofa.orders import Bools, Floats, Ints, all_orders, invert
from oofa.rules import Precedence, Variance, parse_rules
from oofa.rules.insertion import local_search
from oofa.validation import is_missing_label
from oofa.vocabulary import option

_MOST_ENTRIES_FOR_RANK = 20_000_000
_MOST_COLUMNS_FOR_RANK = 50_000
MOST_ORDERS_LISTED = 40_320
_ROWS_AT_ONCE = 2048
_SEARCH_WORK = 2e9  # multiplications
_STARTS, _USUAL_SWEEPS = 32, 4
_SAME = 1e-9


@dataclass(frozen=True, kw_only=True)
class ModelScores:
    """Efficiencies as fractions of the full design's. All are 0 if the model is not `estimable`.

    `rank` is how many of the `parameters` can be estimated; it is None if the model has more
    parameters than the design has runs and is too large to build. The G-efficiency lies between
    `g_at_least` and `g`, which are equal where it is known exactly. `apv` is the mean variance of
    the difference between two orders' predictions, for error variance 1. By term, `vif` holds the
    usual variance inflation factors and `variances` the diagonal of M^-1.

    Under rules the full design is that of the allowed orders, and `parameters` leaves out the
    `dropped` terms, which the rules fix. If variances differ, `d`, `a` and `i` are relative to the
    best weights on the orders, and the other efficiencies are NaN. `estimated` says that the
    reference rests on a sample of the orders, and `proven_optimal` that no design beats this in D.
    """

    model: str
    taper: str | None
    parameters: int
    rank: int | None
    estimable: bool = False
    d: float = 0.0
    a: float = 0.0
    e: float = 0.0
    ms: float = 0.0
    g: float = 0.0
    g_at_least: float = 0.0
    i: float = 0.0
    apv: float = inf
    proven_optimal: bool = False
    estimated: bool = False
    dropped: tuple[str, ...] = field(default=(), repr=False)
    vif: dict[str, float] = field(default_factory=dict, repr=False)
    variances: dict[str, float] = field(default_factory=dict, repr=False)


@dataclass(frozen=True, kw_only=True)
class ScoredRuns:
    """The runs that are `kept` for scoring, under `precedence`, with the block of each and the
    `settings` of its factors, all from 0."""

    kept: Bools
    precedence: Precedence
    blocks: Ints | None
    factors: tuple[Factor, ...]
    settings: Ints
    breaches: str
    notes: tuple[str, ...]


def scored_runs(experiment: Experiment, precedence: Precedence) -> ScoredRuns:
    """What a check makes of a plain or a mixture design.

    A fault in what an option asked for is refused. One in what the design records is named, and
    the rest is scored: the runs that obey the rules, or all of them if most do not.
    """
    notes, breaches = [experiment.recorded], experiment.breaches
    require_obedience(experiment)
    kept = ~experiment.broken
    if 2 * kept.sum() < len(kept):
        kept, precedence = np.ones_like(kept), parse_rules((), experiment.names)
        breaches += " As most runs do so, the design is scored without rules."
    elif breaches:
        breaches += f" The strength and efficiencies are those of the other {kept.sum()} runs."

    def filled(column: str) -> list[str]:
        texts = list(compress(column_texts(experiment, column), kept))
        missing = [run for run, text in enumerate(texts) if is_missing_label(text)]
        if not missing:
            return texts
        gap = f"{experiment.place(int(np.flatnonzero(kept)[missing[0]]))} has no {column}"
        if "block" in experiment._given and column == experiment.block:
            raise InputError(f"{gap}.")
        notes.append(f"{gap}, so the scores ignore that column.")
        return []

    blocks = block_numbers(filled(experiment.block)) if experiment.block else []
    levels = {factor: filled(factor.name) for factor in experiment.factors if factor.levels[1:]}
    settings = [[f.index(text, f.name) for text in texts] for f, texts in levels.items() if texts]
    if VARIANCE in map(fold, experiment.columns) and not experiment.variances:
        notes.append(
            f"These scores ignore the column '{VARIANCE}'. To allow for it, give"
            f" {option('variances')} as it was given for the design."
        )
    return ScoredRuns(
        kept=kept,
        precedence=precedence,
        blocks=np.array(blocks) if blocks else None,
        factors=tuple(factor for factor, texts in levels.items() if texts),
        settings=np.array(settings, dtype=np.int64).reshape(len(settings), kept.sum()).T,
        breaches=breaches,
        notes=tuple(filter(None, notes)),
    )


def d_with_factors(
    design: Design, model: Model, runs: ScoredRuns, variances: tuple[Variance, ...]
) -> float:
    """The D-efficiency of the model and the factors' main effects, as `build_design` gives it."""
    setup = _setup(design, model, runs.precedence, factors=runs.factors, variances=variances)
    blocks = np.zeros(design.runs, dtype=np.int64) if runs.blocks is None else runs.blocks
    positions = invert(runs.precedence.in_sequence(design.orders - 1))
    return Reference(setup).score(np.column_stack([positions, runs.settings, blocks]))[0].d


def _setup(design: Design, model: Model, precedence: Precedence, **others: Any) -> Setup:
    return Setup(names=design.names, models=(model,), weights=(1,), precedence=precedence, **others)


def score(
    design: Design,
    model: Model,
    blocks: Ints | None = None,
    precedence: Precedence | None = None,
    variances: tuple[Variance, ...] = (),
) -> ModelScores:
    """Score `design` as `build_design` scores its own; `blocks` numbers each run's block from 0.

    With blocks, D, A, E and MS compare the columns other than the constant, centred within blocks,
    with their covariance on the full design. Predictions average the blocks by their sizes.
    """
    precedence = precedence or parse_rules((), design.names)
    positions = invert(precedence.in_sequence(design.orders - 1))
    blocks = np.zeros(design.runs, dtype=np.int64) if blocks is None else blocks
    taper = None if model.taper is None else str(model.taper)
    size = model.parameters(design.components)
    if precedence.is_free and size > design.runs:
        rank = _rank_of_wide(model.centred(), positions, blocks)
        return ModelScores(model=model.name, taper=taper, parameters=size, rank=rank)
    setup = _setup(design, model, precedence, variances=variances)
    places, reference = np.column_stack([positions, blocks]), Reference(setup)
    efficiency, found = reference.assess(0, places)
    size = len(found.within)
    scores = ModelScores(
        model=model.name,
        taper=taper,
        parameters=size,
        rank=min(1 + _rank(found.within), size - 1) if found.overall.singular else size,
        dropped=efficiency.dropped,
    )
    if found.overall.singular:
        return scores
    terms = setup.crossed[0].columns.terms(design.names)
    g_at_least, g = (nan, nan) if variances else g_bounds(found.overall, setup, positions)
    inflation = _inflation(setup.crossed[0], found.within, places, setup.precisions(places))
    return replace(
        scores,
        estimable=True,
        d=efficiency.d,
        a=efficiency.a,
        e=nan if variances else float(found.slopes.e),
        ms=nan if variances else float(found.slopes.ms),
        g=g,
        g_at_least=g_at_least,
        i=efficiency.i,
        apv=efficiency.apv,
        proven_optimal=isclose(efficiency.d, 1) and setup.is_proven_optimal(places, "D"),
        estimated=reference.is_estimate,
        vif={terms[column]: value for column, value in inflation.items()},
        variances=dict(zip(terms, found.overall.inverse.diagonal().tolist(), strict=True)),
    )


def size_to_score(model: Model, precedence: Precedence) -> int:
    """How many columns must be built: all, but for those that compare parallel groups."""
    if precedence.parallel.any():
        return len(meaningful_columns(model.columns(precedence.components), precedence))
    return model.parameters(precedence.components)


def _inflation(
    model: CrossedModel, within: Floats, places: Ints, precisions: Floats
) -> dict[int, float]:
    """The variance inflation factor of each column but the one that stands for the constant."""
    spread = within.diagonal()
    if places[:, -1].any():
        unblocked = np.column_stack([places[:, :-1], np.zeros(len(places), dtype=np.int64)])
        spread = block_moments(model.columns, unblocked, precisions / len(places))[0].diagonal()
    kept = beside_the_constant(model.moments, model.means) if len(within) > 1 else np.arange(0)
    factors = spread[kept] * np.linalg.inv(within[np.ix_(kept, kept)]).diagonal()
    return dict(zip(kept.tolist(), factors.tolist(), strict=True))


def _rank(gram: Floats) -> int:
    values = np.linalg.eigvalsh(gram)
    return int((values > 1e-11 * max(values[-1], 1.0)).sum())


def _rank_of_wide(model: Model, positions: Ints, groups: Ints) -> int | None:
    """With more parameters than runs: 1 for the constant, plus the rank within blocks."""
    runs, components = positions.shape
    size = model.parameters(components)
    if size > _MOST_COLUMNS_FOR_RANK or runs * size > _MOST_ENTRIES_FOR_RANK:
        return None
    matrix = model.matrix(positions)
    for group in range(groups.max() + 1):
        rows = groups == group
        np.subtract(matrix, rows @ matrix / rows.sum(), out=matrix, where=rows[:, None])
    return 1 + _rank(matrix @ matrix.T)


def g_bounds(scores: Efficiencies, setup: Setup, positions: Ints) -> tuple[float, float]:
    """Bounds on the G-efficiency of a non-singular design, equal where it is known exactly.

    Where few orders are allowed, each is tried. Otherwise the worst order that a local search meets
    gives the upper bound. An eigenvalue gives the lower one, if the full design predicts all orders
    equally well.
    """
    columns, precedence = setup.crossed[0].columns, setup.precedence
    if precedence.count() <= MOST_ORDERS_LISTED:
        every = all_orders(setup.components) if precedence.is_free else invert(precedence.orders())
        exact = len(columns) / float(_variances(scores, columns, every).max())
        return exact, exact
    lower = float(scores.g_floor) if setup.uniform_is_optimal("D") else 0.0
    upper = min(len(columns) / _greatest_variance_found(scores, setup, positions), float(scores.i))
    return (lower if upper - lower > _SAME else upper), upper


def _variances(scores: Efficiencies, columns: Columns, positions: Ints) -> Floats:
    parts = np.array_split(positions, len(positions) // _ROWS_AT_ONCE + 1)
    return np.concatenate([scores.prediction_variances(columns.matrix(part)) for part in parts])


def _greatest_variance_found(scores: Efficiencies, setup: Setup, positions: Ints) -> float:
    """By insertion search. It starts from the design's own runs rotated by half their length, or
    as they are where that would break a rule."""
    columns, precedence = setup.crossed[0].columns, setup.precedence
    sweeps = max(1, int(_SEARCH_WORK / (setup.components * len(columns)) ** 2))  # of all starts
    own = invert(positions[: min(_STARTS, 1 + sweeps // _USUAL_SWEEPS)])
    turned = np.roll(own, setup.components // 2, axis=1)
    found = local_search(
        lambda trials: -_variances(scores, columns, trials),
        np.where(precedence.allows(turned)[:, None], turned, own),
        precedence,
        _SAME,
        sweeps // len(own),
    )
    return float(_variances(scores, columns, invert(found)).max())
