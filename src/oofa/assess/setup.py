"""`Setup`: all that a design is judged by, whether we build it or a user brings it.

Each run is a vector of places, all counted from 0: the position of each component, the level of
each factor, and the block. Factors and blocks are then columns of the same form as a model's.
"""

import math
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from oofa.assess.feasible import FeasibleModel, restrict
from oofa.experiment.factors import Factor
from oofa.models import Columns, Model
from oofa.models.columns import Term
from oofa.models.products import sign_table
from oofa.orders import Floats, Ints, invert
from oofa.rules import Precedence, Variance, relative_variances

_MOST_LISTED = 50_000
_ROUNDING = 1e-9
_ENTRIES_AT_ONCE = 1 << 21


@dataclass(frozen=True, eq=False)
class CrossedModel:
    """One model's columns: those of order, then of factors.

    `moments` and `means` are over the feasible orders crossed with the factors' settings.
    A-efficiency takes the columns times `coding`, if there is one.
    """

    feasible: FeasibleModel
    columns: Columns
    moments: Floats
    means: Floats
    coding: Floats | None

    @property
    def covariance(self) -> Floats:
        return self.moments - np.outer(self.means, self.means)

    def loss(self, criterion: str) -> Floats | None:
        """L such that the criterion is tr(L M^-1); None for D."""
        if criterion != "A":
            return {"I": self.moments, "apv": self.covariance}.get(criterion)
        if self.coding is None:
            return np.eye(len(self.means))
        return np.asarray(np.linalg.inv(self.coding @ self.coding.T), dtype=np.float64)


@dataclass(frozen=True, kw_only=True, eq=False)
class Setup:
    """The models, whose `weights` sum to 1, and the rules, factors and variances of the runs."""

    names: tuple[str, ...]
    models: tuple[Model, ...]
    weights: tuple[float, ...]
    precedence: Precedence
    factors: tuple[Factor, ...] = ()
    factor_interactions: bool = False
    variances: tuple[Variance, ...] = ()

    @property
    def components(self) -> int:
        return len(self.names)

    @property
    def settings(self) -> int:
        """How many combinations of factor levels there are."""
        return math.prod(len(factor.levels) for factor in self.factors)

    @property
    def factor_columns(self) -> int:
        return sum(len(factor.levels) - 1 for factor in self.factors)

    @property
    def leading(self) -> int:
        """Which model has the greatest weight."""
        return int(np.argmax(self.weights))

    @cached_property
    def feasible(self) -> tuple[FeasibleModel, ...]:
        return tuple(restrict(model, self.precedence) for model in self.models)

    @cached_property
    def crossed(self) -> tuple[CrossedModel, ...]:
        return tuple(map(self.cross, self.feasible))

    @cached_property
    def whiteners(self) -> tuple[Floats, ...]:
        return tuple(whitener(model.moments) for model in self.crossed)

    def cross(self, feasible: FeasibleModel) -> CrossedModel:
        """A model with the factors' main effects, and any interactions of theirs with order."""
        columns = feasible.columns
        for place, factor in enumerate(self.factors, start=self.components):
            times = len(feasible.columns) if self.factor_interactions else 1
            columns = with_contrasts(columns, place, factor.contrasts, times)

        def repeated(matrix: Floats) -> Floats:
            if self.factor_interactions:
                return np.kron(np.eye(1 + self.factor_columns), matrix).astype(np.float64)
            return block_diagonal(matrix, np.eye(self.factor_columns))

        means = np.pad(feasible.means, (0, len(columns) - len(feasible.means)))
        coding = None if feasible.model.listed is None else repeated(_triple_contrasts(feasible))
        return CrossedModel(feasible, columns, repeated(feasible.moments), means, coding)

    def precisions(self, places: Ints) -> Floats:
        """The reciprocal of each run's variance."""
        return 1 / relative_variances(self.variances, places[..., : self.components])

    def uniform_is_optimal(self, criterion: str) -> bool:
        """Whether no design can beat equal weight on all feasible runs.

        Relabelling within fixed groups takes any feasible order to any other and leaves D, I and
        apv as they are. They are convex, so the average over relabellings is best. A depends on
        the coding, and is unchanged only where relabelling permutes the columns with signs.
        """
        if self.variances or not all(feasible.exact for feasible in self.feasible):
            return False
        if criterion == "A" and any(model.name not in ("pwo", "tapered") for model in self.models):
            return False
        if any(model.listed is not None for model in self.models):
            return self._has_equal_leverages
        return self.precedence.groups is not None

    def is_proven_optimal(self, places: Ints, criterion: str) -> bool:
        """Whether M equals an optimal M0 for every model, with every block orthogonal to it."""
        if not self.uniform_is_optimal(criterion):
            return False
        weights = np.full(len(places), 1 / len(places))
        for model, white in zip(self.crossed, self.whiteners, strict=True):
            within, centres = block_moments(model.columns, places, weights)
            gap = white.T @ (within - model.covariance) @ white
            shift = (centres - model.means) @ white
            if max(abs(gap).max(), abs(shift).max()) > _ROUNDING:
                return False
        return True

    @cached_property
    def _has_equal_leverages(self) -> bool:
        """Listed terms have no symmetry to lean on, so the equivalence theorem decides: equal
        weights are best in D, I and apv if x' M0^-1 x is the same for every feasible order."""
        if self.precedence.count() > _MOST_LISTED:
            return False
        positions = invert(self.precedence.orders())
        for feasible in self.feasible:
            rows = feasible.columns.matrix(positions)
            leverages = np.vecdot(rows @ np.linalg.inv(feasible.moments), rows)
            if np.ptp(leverages) > _ROUNDING * len(feasible.columns):
                return False
        return True


def whitener(moments: Floats) -> Floats:
    """W with W' `moments` W = I. Badly scaled models are inverted and judged in this basis."""
    return np.asarray(np.linalg.inv(np.linalg.cholesky(moments)).T, dtype=np.float64)


def with_contrasts(columns: Columns, place: int, coded: Floats, times: int = 1) -> Columns:
    """`columns`, then each contrast (levels, k) of the entry at `place`: alone, or if `times` is
    more than 1, multiplied by each of that many first columns."""
    if not coded.size:
        return columns
    tables = [*columns.tables[1:], *map(np.diag, coded.T)]
    side = max(map(len, tables))
    terms = columns.as_terms(range(len(columns.tables)))
    bases = [term.factors for term in terms[:times]] if times > 1 else [()]
    for table in range(len(columns.tables), len(tables) + 1):
        terms += [Term("", (*base, (table, place, place))) for base in bases]
    return Columns.of([np.pad(table, (0, side - len(table))) for table in tables], terms)


def block_diagonal(upper: Floats, lower: Floats) -> Floats:
    corner = np.zeros((len(upper), len(lower)))
    return np.block([[upper, corner], [corner.T, lower]])


def block_moments(columns: Columns, places: Ints, weights: Floats) -> tuple[Floats, Floats]:
    """The weighted sum of products of the columns about their blocks' means, and those means."""
    blocks, size = places[:, -1], len(columns)
    totals = np.bincount(blocks, weights)[:, None]
    products, sums = np.zeros((size, size)), np.zeros((len(totals), size))
    for runs in np.array_split(np.arange(len(places)), 1 + len(places) * size // _ENTRIES_AT_ONCE):
        rows = columns.matrix(places[runs])
        weighted = rows * weights[runs, None]
        products += weighted.T @ rows
        np.add.at(sums, blocks[runs], weighted)
    return products - sums.T @ (sums / totals), sums / totals


def _triple_contrasts(feasible: FeasibleModel) -> Floats:
    """T such that, in X T, two products within one triple have become uncorrelated contrasts of
    mean 0 and mean square 1, as in Peng, Mukerjee & Lin (2019). Any two give the same A."""
    columns, means = feasible.columns, feasible.means
    is_sign = (columns.tables == sign_table(columns.tables.shape[-1])).all(axis=(1, 2))
    triples: dict[frozenset[int], list[int]] = defaultdict(list)
    for column, factors in enumerate(columns.factors):
        used = factors[factors[:, 0] > 0]
        if len(used) == 2 and is_sign[used[:, 0]].all():
            triples[frozenset(used[:, 1:].ravel().tolist())].append(column)
    coding = np.eye(len(columns))
    for triple, both in triples.items():
        if len(triple) == 3 and len(both) == 2:
            covariance = feasible.moments[np.ix_(both, both)] - np.outer(means[both], means[both])
            white = whitener(covariance)
            coding[np.ix_(both, both)], coding[0, both] = white, -means[both] @ white
    return coding
