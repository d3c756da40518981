"""How efficient a finished design is, and what it is measured against."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from oofa.assess.setup import CrossedModel, Setup, block_moments
from oofa.criteria.efficiency import Efficiencies
from oofa.experiment.factors import all_settings
from oofa.orders import Floats, Ints, invert
from oofa.regression.span import independent_columns

_MOST_WEIGHED = 50_000
_MOST_ENTRIES = 5_000_000
_GAP = 1e-6
_FAIR_GAP = 1e-4
_MOST_PRODUCTS = 6e9
_LEAST_ITERATIONS, _MOST_ITERATIONS = 30, 5000


@dataclass(frozen=True, kw_only=True)
class ModelEfficiency:
    """A design under one model. Efficiencies are for each run, as fractions of the reference's.

    `parameters` counts any factors and blocks, and leaves out the `dropped` terms, which the rules
    fix. `apv` is the mean variance of the difference between two predictions, for error variance 1.
    With blocks, `d` and `a` concern the terms other than the constant, centred within blocks.
    """

    model: str
    weight: float
    parameters: int
    dropped: tuple[str, ...]
    d: float
    a: float
    i: float
    apv: float


@dataclass(frozen=True, eq=False)
class Assessment:
    """A design's moments under one model, each run weighted by its precision, against M0.

    `overall` covers every column. `slopes` is the same, or with blocks leaves out the constant.
    `within` is the covariance of all the columns within blocks.
    """

    overall: Efficiencies
    slopes: Efficiencies
    within: Floats
    criteria: dict[str, float]  # D, A and I, against equal weights and equal variances


class Reference:
    """Equal weight on every feasible run or, if variances differ, each criterion's best weights."""

    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        self._possible = setup.precedence.count() * setup.settings
        width = max(len(model.columns) for model in setup.crossed) * len(setup.models)
        self._most = min(_MOST_WEIGHED, max(_MOST_ENTRIES // width, 10 * width))
        self._weights: dict[tuple[int, str], tuple[Floats, bool]] = {}

    @property
    def description(self) -> str:
        setup = self._setup
        orders = "all orders" if setup.precedence.is_free else "the feasible orders"
        orders += " crossed with the factors" if setup.factors else ""
        return f"optimal weights on {orders}" if setup.variances else orders

    @property
    def is_estimate(self) -> bool:
        """Whether the reference rests on a sample of the orders, or on unsettled weights."""
        if not all(feasible.exact for feasible in self._setup.feasible):
            return True
        settled = all(settled for _, settled in self._weights.values())
        return bool(self._setup.variances) and (self._possible > self._most or not settled)

    def heaviest(self, runs: int, criterion: str, rng: np.random.Generator) -> Ints:
        """The places of the runs of greatest optimal weight, repeated if there are too few."""
        weights = self._optimal(self._setup.leading, criterion)
        ranked = np.lexsort((rng.random(len(weights)), -(weights / weights.max()).round(6)))
        supported = ranked[weights[ranked] > 1e-3 * weights.max()]
        return self._candidates.take(rng.permutation(np.resize(supported, runs)), axis=0)

    def score(self, places: Ints) -> tuple[ModelEfficiency, ...]:
        """Under each model; efficiencies are 0 where the design cannot estimate it."""
        return tuple(self.assess(index, places)[0] for index in range(len(self._setup.models)))

    def assess(self, index: int, places: Ints) -> tuple[ModelEfficiency, Assessment]:
        """Under model `index`: the efficiencies, and the matrices that they come from."""
        setup, model = self._setup, self._setup.crossed[index]
        blocks = int(places[:, -1].max()) + 1
        found = _assessment(model, places, setup.precisions(places) / len(places), blocks > 1)
        own = dict(found.criteria)
        if setup.variances and own["D"]:
            for name in own:
                best = self._optimal(index, name) * setup.precisions(self._candidates)
                own[name] /= _assessment(model, self._candidates, best, blocks > 1).criteria[name]
        efficiency = ModelEfficiency(
            model=model.feasible.model.title,
            weight=setup.weights[index],
            parameters=len(model.columns) + blocks - 1,
            dropped=tuple(label.format(*setup.names) for label in model.feasible.dropped),
            d=own["D"],
            a=own["A"],
            i=own["I"],
            apv=float(found.overall.apv(model.means, len(places), self._possible)),
        )
        return efficiency, found

    def _optimal(self, index: int, criterion: str) -> Floats:
        if (index, criterion) not in self._weights:
            model, places = self._setup.crossed[index], self._candidates
            rows = model.columns.matrix(places) * np.sqrt(self._setup.precisions(places))[:, None]
            self._weights[index, criterion] = optimal_weights(rows, model.loss(criterion))
        return self._weights[index, criterion][0]

    @cached_property
    def _candidates(self) -> Ints:
        """The places of every possible run, or of a sample if there are too many."""
        setup = self._setup
        if self._possible <= self._most:
            orders = np.repeat(setup.precedence.orders(), setup.settings, axis=0)
            levels = list(np.tile(all_settings(setup.factors), (setup.precedence.count(), 1)).T)
        else:
            rng = np.random.default_rng(0)
            orders = setup.precedence.sample(self._most, rng)
            levels = [rng.integers(len(f.levels), size=self._most) for f in setup.factors]
        return np.column_stack([invert(orders), *levels, np.zeros(len(orders), dtype=np.int64)])


def _assessment(model: CrossedModel, places: Ints, weights: Floats, is_blocked: bool) -> Assessment:
    within, centres = block_moments(model.columns, places, weights)
    centre = np.bincount(places[:, -1], weights) @ centres / weights.sum()
    moments = within + weights.sum() * np.outer(centre, centre)
    overall = slopes = Efficiencies(moments, model.moments)
    own, full, kept = moments, model.moments, np.ix_(*[np.arange(len(centre))] * 2)
    if is_blocked and len(centre) > 1:
        kept = np.ix_(*[beside_the_constant(model.moments, model.means)] * 2)
        own, full = within[kept], model.covariance[kept]
        slopes = Efficiencies(own, full)
    coded = slopes
    if model.coding is not None:
        coding = model.coding[kept]
        coded = Efficiencies(coding.T @ own @ coding, coding.T @ full @ coding)
    criteria = {"D": float(slopes.d), "A": float(coded.a), "I": float(overall.i)}
    return Assessment(overall, slopes, within, criteria)


def beside_the_constant(moments: Floats, means: Floats) -> Ints:
    """Columns that span the model when a constant joins them: as a rule, all but the first."""
    sequence = np.roll(np.arange(len(means)), -1)
    means, moments = means[sequence], moments[np.ix_(sequence, sequence)]
    bordered = np.block([[np.ones((1, 1)), means[None]], [means[:, None], moments]])
    return np.asarray(sequence[np.array(independent_columns(bordered)[1:]) - 1])


def optimal_weights(rows: Floats, loss: Floats | None = None) -> tuple[Floats, bool]:
    """The weights on `rows` that maximise det M, or minimise tr(`loss` M^-1), and whether the
    equivalence theorem puts them within 0.01% of the optimum (Peng, Mukerjee & Lin 2019).

    Each weight is multiplied by x'M^-1 x, or by the root of x'M^-1 L M^-1 x, until they settle.
    Nesterov's momentum on their logarithms, restarted when it turns uphill, takes far fewer steps.
    """
    logs, ahead, streak = np.zeros(len(rows)), np.zeros(len(rows)), 0
    affordable = _MOST_PRODUCTS / (len(rows) * rows.shape[1] * (rows.shape[1] + 20))
    for _ in range(int(np.clip(affordable, _LEAST_ITERATIONS, _MOST_ITERATIONS))):
        weights = np.exp(np.maximum(ahead - ahead.max(), -60))  # Subnormal numbers are slow.
        weights /= weights.sum()
        inverse = np.linalg.inv((rows.T * weights) @ rows)
        form = inverse if loss is None else inverse @ loss @ inverse
        gains = np.maximum(np.vecdot(rows @ form, rows), 1e-30)
        gains /= weights @ gains
        if gains.max() - 1 < _GAP:
            break
        step = np.log(gains) / (1 if loss is None else 2)
        moved = ahead + step - logs
        streak = streak + 1 if (weights * step) @ moved > 0 else 0
        logs = logs + moved
        ahead = logs + streak / (streak + 3) * moved
    return weights, bool(gains.max() - 1 < _FAIR_GAP)
