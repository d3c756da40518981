"""The runs that a mixture design may hold: its blends, in their allowed orders, at each setting."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from math import prod

import numpy as np

from oofa.assess.mixture_models import MixtureModel
from oofa.experiment.factors import Factor, all_settings, main_effects
from oofa.orders import Floats, Ints, invert
from oofa.regression.least_squares import Regressors
from oofa.rules import Precedence

Members = tuple[int, ...]
"""The components that a blend holds, from 0."""


@dataclass(frozen=True, eq=False)
class RunRows:
    """Runs, with the index of each factor's level."""

    shares: Floats
    positions: Ints
    settings: Ints

    def take(self, rows: Ints) -> "RunRows":
        return RunRows(self.shares[rows], self.positions[rows], self.settings[rows])


@dataclass(frozen=True, eq=False)
class RunSpace:
    names: tuple[str, ...]
    blends: Floats
    precedence: Precedence
    factors: tuple[Factor, ...] = ()

    @cached_property
    def members(self) -> list[Members]:
        """Those of each blend."""
        return [tuple(np.flatnonzero(blend).tolist()) for blend in self.blends]

    @cached_property
    def allowed(self) -> dict[Members, Precedence]:
        """The rules as they bind each set of components that makes a blend."""
        return {members: self.precedence.among(members) for members in set(self.members)}

    def count(self, orders: Callable[[Precedence], int] = Precedence.count) -> int:
        """The runs, if each blend has that many `orders` at each setting; by default, all."""
        settings = prod(len(factor.levels) for factor in self.factors)
        blends = Counter(self.members)
        return settings * sum(blends[each] * orders(self.allowed[each]) for each in blends)

    def rows(self, orders: Callable[[Precedence], Ints] = Precedence.orders) -> RunRows:
        """Each blend in those `orders` of its components, at each setting; by default, in all."""
        shares, positions, settings = [], [], []
        for setting in all_settings(self.factors):
            for blend, members in zip(self.blends, self.members, strict=True):
                steps = invert(orders(self.allowed[members])) + 1
                positions.append(np.zeros((len(steps), len(blend)), dtype=np.int64))
                positions[-1][:, members] = steps
                shares.append(np.tile(blend, (len(steps), 1)))
                settings.append(np.tile(setting, (len(steps), 1)))
        return RunRows(np.vstack(shares), np.vstack(positions), np.vstack(settings))

    def regressors(self, model: MixtureModel, rows: RunRows) -> Regressors:
        """The model's columns, and the main effects of the factors."""
        terms = tuple(f"{f.name} = {level}" for f in self.factors for level in f.levels[1:])
        process = Regressors(terms, main_effects(self.factors, rows.settings))
        return model.regressors(self.names, rows.shares, rows.positions) + process
