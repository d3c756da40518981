"""How well one design serves one model, with or without blocks."""

from dataclasses import dataclass, field
from math import inf

import numpy as np

from oofa.assess.worst_order import g_bounds
from oofa.criteria.efficiency import Efficiencies
from oofa.design import Design
from oofa.models import Model
from oofa.orders import Floats, Ints

_ENTRIES_AT_ONCE = 1 << 21
_MOST_ENTRIES_FOR_RANK = 20_000_000
_MOST_COLUMNS_FOR_RANK = 50_000


@dataclass(frozen=True, kw_only=True)
class ModelScores:
    """Efficiencies as fractions of the full design's. All are 0 if the model is not `estimable`.

    `rank` is how many of the `parameters` can be estimated; it is None if the model has more
    parameters than the design has runs and is too large to build. The G-efficiency lies between
    `g_at_least` and `g`, which are equal where it is known exactly. `apv` is the mean variance of
    the difference between two orders' predictions, for error variance 1. By term, `vif` holds the
    usual variance inflation factors and `variances` the diagonal of M^-1.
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
    vif: dict[str, float] = field(default_factory=dict, repr=False)
    variances: dict[str, float] = field(default_factory=dict, repr=False)


def score(design: Design, model: Model, blocks: Ints | None = None) -> ModelScores:
    """Score `design` under `model`; `blocks` numbers each run's block from 0.

    With blocks, D, A, E and MS compare the columns other than the first, centred within blocks,
    with their covariance on the full design. Predictions average the blocks with equal weights.
    """
    model, positions = model.centred(), design.positions - 1
    runs, components = positions.shape
    size = model.parameters(components)
    groups = np.zeros(runs, dtype=np.int64) if blocks is None else blocks
    if size > runs:
        return _singular(model, size, _rank_of_wide(model, positions, groups))
    moments, within, spread = _moments(model, positions, groups)
    full, means = model.moments(components), model.means(components)
    overall = Efficiencies(moments, full)
    if overall.singular:
        return _singular(model, size, min(_rank(moments), size - 1))
    slopes = overall
    if blocks is not None and size > 1:
        slopes = Efficiencies(within[1:, 1:], (full - np.outer(means, means))[1:, 1:])
    terms = model.terms(design.names)
    g_at_least, g = g_bounds(overall, model, positions)
    inflation = spread[1:] * np.linalg.inv(within[1:, 1:]).diagonal()
    return ModelScores(
        model=model.name,
        taper=_taper(model),
        parameters=size,
        rank=size,
        estimable=True,
        d=float(slopes.d),
        a=float(slopes.a),
        e=float(slopes.e),
        ms=float(slopes.ms),
        g=g,
        g_at_least=g_at_least,
        i=float(overall.i),
        apv=float(overall.apv(means, runs, model.order_count(components))),
        vif=dict(zip(terms[1:], inflation.tolist(), strict=True)),
        variances=dict(zip(terms, overall.inverse.diagonal().tolist(), strict=True)),
    )


def _taper(model: Model) -> str | None:
    return None if model.taper is None else str(model.taper)


def _singular(model: Model, size: int, rank: int | None) -> ModelScores:
    return ModelScores(model=model.name, taper=_taper(model), parameters=size, rank=rank)


def _moments(model: Model, positions: Ints, groups: Ints) -> tuple[Floats, Floats, Floats]:
    """M once the contrasts between blocks are eliminated, the columns' covariance within blocks,
    and each column's variance. With one block the first is plain X'X/N."""
    runs, components = positions.shape
    size, counts = model.parameters(components), np.bincount(groups)
    products, sums = np.zeros((size, size)), np.zeros((len(counts), size))
    for rows in np.array_split(np.arange(runs), runs * size // _ENTRIES_AT_ONCE + 1):
        matrix = model.matrix(positions[rows])
        products += matrix.T @ matrix
        np.add.at(sums, groups[rows], matrix)
    block_means = sums / counts[:, None]
    within = (products - sums.T @ block_means) / runs
    centre = block_means.mean(axis=0)
    variance_at_centre = runs * np.sum(1 / counts) / len(counts) ** 2
    spread = products.diagonal() / runs - (sums.sum(axis=0) / runs) ** 2
    return within + np.outer(centre, centre) / variance_at_centre, within, spread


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
