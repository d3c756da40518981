"""The features of the Bayesian average. Each is a function of the blend times one of the order.

Functions of the order are 0 for a component that is absent. Polynomials are in the experiment's
pseudo-components, so that in a narrow region the curved terms still differ from the straight ones.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from itertools import combinations

import numpy as np

from oofa.assess.mixture_models import order_columns
from oofa.errors import InputError
from oofa.orders import Bools, Floats, Ints, pairs

_LARGEST_SET = 400
_SCALING_POINTS = 1000

Blocks = dict[str, Floats]


def _blend_blocks(shares: Floats, lower: Floats) -> Blocks:
    own = (shares - lower) / (1 - lower.sum())
    first, second = pairs(len(lower))
    products = own[:, first] * own[:, second]
    return {
        "one": np.ones((len(shares), 1)),
        "linear": own,
        "difference": own[:, first] - own[:, second],
        "quadratic": products,
        "skew": products * (own[:, first] - own[:, second]),
        "ternary": own[:, _triples(len(lower))].prod(axis=1),
        "amounts": shares[:, first] * shares[:, second],
        "lesser": np.minimum(shares[:, first], shares[:, second]),
    }


def _order_blocks(positions: Ints, centred: bool = False) -> Blocks:
    """Steps count from 1 without gaps, and 0 means absent.

    If `centred`, each function has mean 0 over the orders of any blend.
    """
    count = positions.shape[1]
    present, size = positions > 0, positions.max(axis=1, keepdims=True).astype(np.float64)
    signs, (first, second) = order_columns(positions), pairs(count)
    along = (2 * positions - size - 1) / np.maximum(size - 1, 1) * present
    chance, third = (1 / size, 1 / 3) if centred else (0.0, 0.0)
    at_steps = [((positions == j) - chance) * (present & (size >= j)) for j in range(2, count + 1)]
    earlier, later = np.nonzero(~np.eye(count, dtype=np.bool_))
    follows = positions[:, later] - positions[:, earlier] == 1
    a, b, c = np.moveaxis(positions[:, _triples(count)], 1, 0)
    at_an_end = np.hstack([(a < b) == (a < c), (b < a) == (b < c), (c < a) == (c < b)])
    return {
        "one": np.ones((len(positions), 1)),
        "pairs": signs,
        "tapered": signs / np.maximum(abs(positions[:, first] - positions[:, second]), 1),
        "steps": along,
        "bends": (along**2 - (along**2).sum(axis=1, keepdims=True) / size) * present,
        "ends": (np.hstack([positions == 1, positions == size]) - chance) * np.tile(present, 2),
        "later steps": np.hstack(at_steps),
        "neighbours": (follows - chance) * (present[:, earlier] & present[:, later]),
        "triplets": (2.0 * at_an_end - 1 - third) * np.tile((a > 0) & (b > 0) & (c > 0), 3),
    }


@cache
def _triples(count: int) -> Ints:
    return np.array(list(combinations(range(count), 3)), dtype=np.int64).reshape(-1, 3).T


def _places(blocks: Blocks) -> dict[str, Ints]:
    """Where the columns of each block lie when all stand side by side."""
    ends = np.cumsum([block.shape[1] for block in blocks.values()])
    return dict(zip(blocks, np.split(np.arange(ends[-1]), ends[:-1]), strict=True))


def _sets(lower: Floats, fixed: Bools) -> Iterator[tuple[str, Ints, Ints]]:
    """Each set's name, and its features' functions of the blend and of the order, to broadcast."""
    blend = _places(_blend_blocks(lower[None], lower))
    order = _places(_order_blocks(np.ones((1, len(lower)), dtype=np.int64)))
    free = ~(fixed | fixed.T)[pairs(len(lower))]
    signs, members = order["pairs"][free], np.array(pairs(len(lower)))[:, free]
    for name in ("linear", "quadratic", "skew", "ternary"):
        yield name, blend[name], order["one"]
    yield "kinks", blend["lesser"], order["one"]
    if not free.any():
        return
    for name in ("pairs", "tapered"):
        yield name, blend["one"], order[name][free]
    for name in ("steps", "bends", "ends", "later steps", "neighbours", "triplets"):
        yield name, blend["one"], order[name]
    yield "pairs by member", blend["linear"][members], signs
    yield "pairs by difference", blend["difference"][free], signs
    yield "pairs by share", blend["linear"][:, None], signs
    yield "pairs by amount", blend["amounts"][free], signs
    yield "pairs by lesser share", blend["lesser"][free], signs
    yield "steps by share", blend["linear"], order["steps"]
    yield "ends by share", blend["linear"], order["ends"].reshape(2, -1)


@dataclass(frozen=True, eq=False)
class MixtureFeatures:
    """Feature j is `blend_parts`[:, of_blend[j]] * `order_parts`[:, of_order[j]] / scales[j]."""

    lower: Floats
    sets: dict[str, slice]
    of_blend: Ints
    of_order: Ints
    scales: Floats

    @classmethod
    def around(cls, blends: Floats, fixed: Bools) -> "MixtureFeatures":
        """Scaled to variance 1 at and between these blends. `fixed` pairs have no terms."""
        lower = blends.min(axis=0)
        if lower.sum() > 1 - 1e-9:  # There is only one blend.
            lower = np.zeros(len(lower))
        rng = np.random.default_rng(0)
        ends = rng.choice(np.unique(blends, axis=0), (2, _SCALING_POINTS))
        shares = np.vstack([ends[0], ends.mean(axis=0)])
        lots = np.where(shares > 0, rng.random(shares.shape), np.inf)
        positions = (lots.argsort(axis=1).argsort(axis=1) + 1) * (shares > 0)
        blend_parts, order_parts = _joined(_blend_blocks(shares, lower)), order_parts_of(positions)
        sets, parts, start = {}, [], 0
        for name, *indices in _sets(lower, fixed):
            of_blend, of_order = (each.ravel() for each in np.broadcast_arrays(*indices))
            scales = (blend_parts[:, of_blend] * order_parts[:, of_order]).std(axis=0)
            varies = scales > 1e-9
            if 0 < varies.sum() <= _LARGEST_SET:
                sets[name] = slice(start, start := start + int(varies.sum()))
                parts.append((of_blend[varies], of_order[varies], scales[varies]))
        if not parts:
            raise InputError("Every run has the same blend and order, so there is nothing to fit.")
        return cls(lower, sets, *map(np.concatenate, zip(*parts, strict=True)))

    def blend_parts(self, shares: Floats) -> Floats:
        return _joined(_blend_blocks(shares, self.lower))

    def matrix(self, shares: Floats, positions: Ints, *, centred: bool = False) -> Floats:
        """If `centred`, the features of order say nothing of which components are present."""
        values = self.blend_parts(shares)[:, self.of_blend]
        values *= order_parts_of(positions, centred)[:, self.of_order]
        values /= self.scales
        return values

    def table(self, coefficients: Floats) -> Floats:
        """T such that the combination of features is order_parts @ T @ blend_parts'."""
        lone = np.ones((1, len(self.lower)), dtype=np.int64)
        table = np.zeros((order_parts_of(lone).size, self.blend_parts(self.lower[None]).size))
        np.add.at(table, (self.of_order, self.of_blend), coefficients / self.scales)
        return table


def order_parts_of(positions: Ints, centred: bool = False) -> Floats:
    """Every function of the order; the first is 1."""
    return _joined(_order_blocks(positions, centred))


def _joined(blocks: Blocks) -> Floats:
    return np.hstack(list(blocks.values()))
