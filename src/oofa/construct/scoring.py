"""How efficient a finished design is, and what it is measured against."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from oofa.construct.exchange.objective import independent_columns
from oofa.construct.factors import all_settings
from oofa.construct.problem import Problem, Terms
from oofa.construct.variances import optimal_weights
from oofa.criteria.efficiency import Efficiencies
from oofa.orders import Floats, Ints, invert

_MOST_WEIGHED = 50_000
_MOST_ENTRIES = 5_000_000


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


class Reference:
    """Equal weight on every feasible run or, if variances differ, each criterion's best weights."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._request = problem, problem.request
        self._possible = self._request.precedence.count() * self._request.settings
        width = int(problem.objective.sizes.max()) * len(problem.terms)
        self._most = min(_MOST_WEIGHED, max(_MOST_ENTRIES // width, 10 * width))
        self._weights: dict[tuple[int, str], tuple[Floats, bool]] = {}

    @property
    def description(self) -> str:
        request = self._request
        orders = "all orders" if request.precedence.is_free else "the feasible orders"
        orders += " crossed with the factors" if request.factors else ""
        return f"optimal weights on {orders}" if request.variances else orders

    @property
    def is_estimate(self) -> bool:
        """Whether the reference rests on a sample of the orders, or on unsettled weights."""
        if not all(feasible.exact for feasible in self._request.feasible):
            return True
        settled = all(settled for _, settled in self._weights.values())
        return bool(self._request.variances) and (self._possible > self._most or not settled)

    def heaviest(self, rng: np.random.Generator) -> Ints:
        """The design of the runs of greatest optimal weight, repeated if there are too few."""
        request, problem = self._request, self._problem
        weights = self._optimal(int(np.argmax(request.weights)), request.criterion)
        ranked = np.lexsort((rng.random(len(weights)), -(weights / weights.max()).round(6)))
        supported = ranked[weights[ranked] > 1e-3 * weights.max()]
        chosen = self._candidates[rng.permutation(np.resize(supported, problem.new_runs))]
        return problem.places(
            invert(chosen[:, : request.components]), chosen[:, request.components : -1]
        )

    def score(self, places: Ints) -> tuple[ModelEfficiency, ...]:
        return tuple(self._score(index, places) for index in range(len(self._problem.terms)))

    def _score(self, index: int, places: Ints) -> ModelEfficiency:
        problem, request, terms = self._problem, self._request, self._problem.terms[index]
        weights = problem.precisions(places) / len(places)
        own, apv = self._criteria(terms, places, weights)
        for criterion in own if request.variances else ():
            best = self._optimal(index, criterion) * problem.precisions(self._candidates)
            own[criterion] /= self._criteria(terms, self._candidates, best)[0][criterion]
        return ModelEfficiency(
            model=terms.feasible.model.title,
            weight=request.weights[index],
            parameters=len(terms.columns),
            dropped=tuple(label.format(*request.names) for label in terms.feasible.dropped),
            d=own["D"],
            a=own["A"],
            i=own["I"],
            apv=apv,
        )

    def _criteria(
        self, terms: Terms, places: Ints, weights: Floats
    ) -> tuple[dict[str, float], float]:
        """D, A and I against equal weights and variances, and apv."""
        rows = terms.columns.matrix(places)[:, : len(terms.moments)]
        within, centre = _within_blocks(rows, weights, places[:, -1])
        covariance = terms.moments - np.outer(terms.means, terms.means)
        overall = slopes = Efficiencies(
            within + weights.sum() * np.outer(centre, centre), terms.moments
        )
        if self._request.all_blocks > 1:
            kept = np.ix_(*[_beside_the_constant(terms)] * 2)
            slopes = Efficiencies(within[kept], covariance[kept])
        scores = {"D": float(slopes.d), "A": float(slopes.a), "I": float(overall.i)}
        return scores, float(overall.apv(terms.means, len(places), self._possible))

    def _optimal(self, index: int, criterion: str) -> Floats:
        if (index, criterion) not in self._weights:
            terms = self._problem.terms[index]
            rows = self._problem.rows(self._candidates)[:, index, : len(terms.moments)]
            self._weights[index, criterion] = optimal_weights(rows, terms.loss(criterion))
        return self._weights[index, criterion][0]

    @cached_property
    def _candidates(self) -> Ints:
        """The places of every possible run, or of a sample if there are too many."""
        request = self._request
        if self._possible <= self._most:
            orders = np.repeat(request.precedence.orders(), request.settings, axis=0)
            levels = list(np.tile(all_settings(request.factors), (request.precedence.count(), 1)).T)
        else:
            rng = np.random.default_rng(0)
            orders = request.precedence.sample(self._most, rng)
            levels = [rng.integers(len(f.levels), size=self._most) for f in request.factors]
        return np.column_stack([invert(orders), *levels, np.zeros(len(orders), dtype=np.int64)])


def _within_blocks(rows: Floats, weights: Floats, blocks: Ints) -> tuple[Floats, Floats]:
    """The weighted moments of the rows about their blocks' means, and their overall mean."""
    totals = np.bincount(blocks, weights)
    sums = np.zeros((len(totals), rows.shape[1]))
    np.add.at(sums, blocks, rows * weights[:, None])
    centred = rows - (sums / totals[:, None])[blocks]
    return (centred.T * weights) @ centred, sums.sum(axis=0) / totals.sum()


def _beside_the_constant(terms: Terms) -> Ints:
    """Columns that span the model when a constant joins them: as a rule, all but the first."""
    sequence = np.roll(np.arange(len(terms.means)), -1)
    means, moments = terms.means[sequence], terms.moments[np.ix_(sequence, sequence)]
    bordered = np.block([[np.ones((1, 1)), means[None]], [means[:, None], moments]])
    return sequence[independent_columns(bordered)[1:] - 1]
