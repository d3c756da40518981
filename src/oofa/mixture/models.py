"""The models of Rios & Lin (2021). None has a constant, because the shares sum to 1.

Each is Scheffé's quadratic Q = sum b_i x_i + sum b_ij x_i x_j, and some terms z_kl or x_i z_kl.
z_kl is the PWO column of the pair, or 0 if k or l is absent.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from oofa.errors import unknown_name
from oofa.models import pwo_columns
from oofa.orders import Floats, Ints, pairs
from oofa.regression.least_squares import Regressors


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
    """`partners(k, l, m)` are the i of the terms x_i z_kl. `number` is the paper's equation."""

    name: str
    number: str
    meaning: str
    has_pairs: bool
    partners: Callable[[int, int, int], Sequence[int]]

    def products(self, components: int) -> tuple[Ints, Ints]:
        """The component and the pair of each term x_i z_kl, counted from 0."""
        terms = [
            (share, pair)
            for pair, (first, second) in enumerate(combinations(range(components), 2))
            for share in self.partners(first, second, components)
        ]
        shares, signs = np.array(terms, dtype=np.int64).reshape(-1, 2).T
        return shares, signs

    def regressors(self, names: Sequence[str], shares: Floats, positions: Ints) -> Regressors:
        """Columns in the sequence x_i, x_i x_j, z_kl, x_i z_kl."""
        labels = [f"x{name}" if name.isdecimal() else name for name in names]
        first, second = pairs(len(names))
        terms = [*labels, *(f"{a} * {b}" for a, b in combinations(labels, 2))]
        columns = [shares, shares[:, first] * shares[:, second]]
        signs = order_columns(positions)
        sign_terms = [f"{a} before {b}" for a, b in combinations(names, 2)]
        if self.has_pairs:
            terms += sign_terms
            columns.append(signs)
        share, pair = self.products(len(names))
        terms += [f"{labels[i]} * ({sign_terms[t]})" for i, t in zip(share, pair, strict=True)]
        columns.append(shares[:, share] * signs[:, pair])
        return Regressors(tuple(terms), np.hstack(columns))

    def surface(self, components: int, coefficients: Floats) -> "Surface":
        """The function of blend and order that has these coefficients, one for each column."""
        first, second = pairs(components)
        sizes = np.cumsum([components, len(first), len(first) * self.has_pairs])
        linear, quadratic, main, products = np.split(coefficients, sizes)
        curvature = np.zeros((components, components))
        curvature[first, second] = curvature[second, first] = quadratic
        shifts = np.zeros((len(first), components))
        share, pair = self.products(components)
        shifts[pair, share] = products
        if self.has_pairs:
            shifts += main[:, None]  # z = sum x_i z
        return Surface(linear, curvature, shifts)


@dataclass(frozen=True, eq=False)
class Surface:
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


_PAIR = "an effect for which of each pair goes in first"
MODELS = {
    model.name: model
    for model in (
        MixtureModel("blend", "3", "a quadratic in the shares, whatever the order", False, _none),
        MixtureModel("additive", "4", f"the quadratic, and {_PAIR}", True, _none),
        MixtureModel(
            "cyclic", "9", "pair effects that vary with one member's share", True, _cyclic
        ),
        MixtureModel("cyclic-only", "", "pair effects in proportion to that share", False, _cyclic),
        MixtureModel(
            "pair-interactions", "8", "pair effects that vary with both shares", True, _members
        ),
        MixtureModel("interactions", "7", "pair effects that vary with every share", False, _every),
        MixtureModel("redundant", "6", "interactions, and the pairs again", True, _every),
    )
}


def mixture_model(name: str) -> MixtureModel:
    """A model by its name, or by the number of its equation in the paper."""
    wanted = str(name).strip().casefold().replace("_", "-")
    for model in MODELS.values():
        if wanted and wanted in (model.name, model.number):
            return model
    raise unknown_name("model", str(name), MODELS)


def mixture_model_names(model: str | Sequence[str] | None) -> list[str]:
    """The names in a `model` option, each once: a list, or text with commas.

    >>> mixture_model_names(["Blend, 4", "additive"])
    ['blend', 'additive']
    """
    texts = [model] if isinstance(model, str | int) else model or ()
    names = [mixture_model(name).name for text in texts for name in str(text).split(",")]
    return list(dict.fromkeys(names))
