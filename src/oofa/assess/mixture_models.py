"""The models of Rios & Lin (2021). None has a constant, because the shares sum to 1.

Each is Scheffé's quadratic Q = sum b_i x_i + sum b_ij x_i x_j, and some terms z_kl or x_i z_kl.
z_kl is the PWO column of the pair, or 0 if k or l is absent.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations
from math import prod

import numpy as np

from oofa.errors import unknown_name
from oofa.experiment.factors import Factor, all_settings, main_effects
from oofa.models import pwo_columns
from oofa.orders import Bools, Floats, Ints, invert, pairs
from oofa.regression.least_squares import Regressors
from oofa.rules import Precedence

Members = tuple[int, ...]
"""The components that a blend holds, from 0."""


def order_columns(positions: Ints) -> Floats:
    """PWO columns from steps that count from 1, with 0 for a pair that lacks a member.

    >>> order_columns(np.array([[2, 0, 1]])).tolist()
    [[0.0, -1.0, 0.0]]
    """
    first, second = pairs(positions.shape[1])
    present = positions > 0
    return (pwo_columns(positions) * (present[:, first] & present[:, second])).astype(np.float64)


@dataclass(frozen=True)
class MixtureModel:
    """`partners(k, l, m)` are the i of the terms x_i z_kl. `number` is the paper's equation.

    The pairs in `fixed`, numbered as the PWO columns are, have no terms of order.
    """

    name: str
    number: str
    has_pairs: bool
    partners: Callable[[int, int, int], Sequence[int]]
    fixed: frozenset[int] = frozenset()

    def without(self, fixed: Bools) -> "MixtureModel":
        """The model less the terms of each pair (a, b) for which `fixed[a, b]` is true."""
        is_fixed = (fixed | fixed.T)[pairs(len(fixed))]
        return replace(self, fixed=frozenset(np.flatnonzero(is_fixed).tolist()))

    def order_terms(self, components: int) -> tuple[Ints, Ints]:
        """The i and the pair of each z_kl and x_i z_kl, from 0. For a z_kl, i is `components`."""
        free = [p for p in enumerate(combinations(range(components), 2)) if p[0] not in self.fixed]
        terms = [(components, pair) for pair, _ in free if self.has_pairs]
        terms += [(i, pair) for pair, members in free for i in self.partners(*members, components)]
        shares, signs = np.array(terms, dtype=np.int64).reshape(-1, 2).T
        return shares, signs

    def factors(self, shares: Floats) -> tuple[Floats, Ints]:
        """Each column is a function of the blend, times 1 or a z. Returns those functions at these
        blends, and for each the place of its other factor in (1, z_12, z_13, ...)."""
        first, second = pairs(shares.shape[1])
        share, pair = self.order_terms(shares.shape[1])
        blend = np.hstack([shares, shares[:, first] * shares[:, second]])
        weights = np.column_stack([shares, np.ones(len(shares))])[:, share]
        return np.hstack([blend, weights]), np.pad(pair + 1, (blend.shape[1], 0))

    def matrix(self, shares: Floats, positions: Ints) -> Floats:
        """Columns in the sequence x_i, x_i x_j, z_kl, x_i z_kl."""
        blend_parts, places = self.factors(shares)
        signs = np.column_stack([np.ones(len(shares)), order_columns(positions)])
        return np.asarray(blend_parts * signs[:, places])

    def regressors(self, names: Sequence[str], shares: Floats, positions: Ints) -> Regressors:
        """The `matrix`, with a name for each column."""
        labels = [f"x{name}" if name.isdecimal() else name for name in names]
        signs = [f"{a} before {b}" for a, b in combinations(names, 2)]
        terms = [*labels, *(f"{a} * {b}" for a, b in combinations(labels, 2))]
        terms += [
            signs[pair] if i == len(names) else f"{labels[i]} * ({signs[pair]})"
            for i, pair in zip(*self.order_terms(len(names)), strict=True)
        ]
        return Regressors(tuple(terms), self.matrix(shares, positions))

    def surface(self, components: int, coefficients: Floats) -> "OrderQuadratics":
        """The function of blend and order that has these coefficients, one for each column."""
        first, second = pairs(components)
        linear, quadratic, ordered = np.split(coefficients, [components, components + len(first)])
        curvature = np.zeros((components, components))
        curvature[first, second] = curvature[second, first] = quadratic
        shifts = np.zeros((components + 1, len(first)))
        shifts[self.order_terms(components)] = ordered
        return OrderQuadratics(linear, curvature, (shifts[:-1] + shifts[-1]).T)  # z = sum x_i z


@dataclass(frozen=True, eq=False)
class OrderQuadratics:
    """c'x + x'Hx/2, where the `curvature` H is fixed and c = `linear` + z `shifts`."""

    linear: Floats
    curvature: Floats
    shifts: Floats

    def slopes(self, positions: Ints) -> Floats:
        """c for each order."""
        return self.linear + order_columns(positions) @ self.shifts


def _none(first: int, second: int, components: int) -> Sequence[int]:
    return ()


def _cyclic(first: int, second: int, components: int) -> Sequence[int]:
    """With the components in a ring, the member from which the other is the fewer steps on."""
    return (first if 2 * (second - first) <= components else second,)


def _members(first: int, second: int, components: int) -> Sequence[int]:
    return first, second


def _every(first: int, second: int, components: int) -> Sequence[int]:
    return range(components)


MODELS = {
    model.name: model
    for model in (
        MixtureModel("blend", "3", False, _none),
        MixtureModel("additive", "4", True, _none),
        MixtureModel("cyclic", "9", True, _cyclic),
        MixtureModel("cyclic-only", "", False, _cyclic),
        MixtureModel("pair-interactions", "8", True, _members),
        MixtureModel("interactions", "7", False, _every),
        MixtureModel("redundant", "6", True, _every),
    )
}


def usual_models(components: int) -> list[str]:
    """Those that "all" names. With few components, the restricted ones are the whole one."""
    restricted = ["cyclic", "pair-interactions"][: components - 2]
    return ["blend", "additive", *restricted, "interactions"]


def mixture_model(name: str) -> MixtureModel:
    """A model by its name, or by the number of its equation in the paper."""
    wanted = str(name).strip().casefold().replace("_", "-")
    for model in MODELS.values():
        if wanted and wanted in (model.name, model.number):
            return model
    raise unknown_name("model", str(name), MODELS)


def mixture_model_names(model: str | Sequence[str] | None) -> list[str]:
    """The names in a `model` option, each once: a list, or text with commas. "all" is kept.

    >>> mixture_model_names(["Blend, 4", "additive", "ALL"])
    ['blend', 'additive', 'all']
    """
    texts = [model] if isinstance(model, str | int) else model or ()
    names = [name.strip() for text in texts for name in str(text).split(",")]
    known = ("all" if name.casefold() == "all" else mixture_model(name).name for name in names)
    return list(dict.fromkeys(known))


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
    """The runs that a design may hold: its blends, in their allowed orders, at each setting."""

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
