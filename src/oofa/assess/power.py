"""The smallest effect of reversing a pair that a design will probably detect."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from oofa.assess.estimable import least_parameters
from oofa.assess.feasible import restrict
from oofa.assess.setup import CrossedModel, Setup, block_moments
from oofa.criteria.efficiency import Efficiencies
from oofa.models import get_model
from oofa.models.terms import pair_columns
from oofa.orders import Floats, Ints

POWER, LEVEL = 0.8, 0.05
_MOST_PARAMETERS = 2000


@dataclass(frozen=True)
class PairPower:
    """The two-sided t test of a pair's coefficient b, for a pair of average variance.

    An effect is 2b, the change in the mean response when that pair alone is reversed, in error
    standard deviations. The test is in the weightiest model of `setup` that has terms for pairs,
    or else in the PWO model. There is none without degrees of freedom for error.
    """

    setup: Setup

    @property
    def title(self) -> str:
        """The model in which pairs are tested."""
        return "pwo" if self._own_model is None else self._own_model.feasible.model.title

    def of_design(self, places: Ints) -> float | None:
        """The effect that these runs detect with 80% power."""
        df = self._error_df(len(places), int(places[:, -1].max()) + 1)
        if df < 1:
            return None
        weights = self.setup.precisions(places) / len(places)
        within, _ = block_moments(self._model.columns, places, weights)
        return self._effect(within, len(places), df)

    def of_full_design(self, runs: int, blocks: int) -> float | None:
        """The same, if that many runs of equal variance were as efficient as all the orders."""
        df = self._error_df(runs, blocks)
        return self._effect(self._model.covariance, runs, df) if df > 0 else None

    def _error_df(self, runs: int, blocks: int) -> int:
        if self._own_model is None:
            pwo, setup = get_model("pwo"), self.setup
            is_large = pwo.parameters(setup.components) > _MOST_PARAMETERS
            if is_large or least_parameters(pwo, setup.precedence) >= runs:
                return 0
        return runs - len(self._model.columns) - (blocks - 1)

    def _effect(self, covariance: Floats, runs: int, df: int) -> float | None:
        pairs = np.array(list(pair_columns(self._model.feasible.columns)), dtype=np.int64)
        slopes = Efficiencies(covariance[1:, 1:], self._model.covariance[1:, 1:])
        if slopes.singular:
            return None
        variance = slopes.inverse.diagonal()[pairs - 1].mean() / runs
        return float(2 * np.sqrt(variance) * standard_errors_needed(df))

    @cached_property
    def _own_model(self) -> CrossedModel | None:
        by_weight = np.argsort(-np.array(self.setup.weights), kind="stable")
        models = (self.setup.crossed[index] for index in by_weight)
        return next((model for model in models if pair_columns(model.feasible.columns)), None)

    @cached_property
    def _model(self) -> CrossedModel:
        setup = self.setup
        return self._own_model or setup.cross(restrict(get_model("pwo"), setup.precedence))


def standard_errors_needed(df: int) -> float:
    """The noncentrality at which the t test has 80% power; t squared is a noncentral F.

    >>> round(standard_errors_needed(10), 2), round(standard_errors_needed(100_000), 2)
    (3.11, 2.8)
    """
    from scipy.special import fdtri, ncfdtrinc

    return float(np.sqrt(ncfdtrinc(1, df, 1 - POWER, fdtri(1, df, 1 - LEVEL))))
