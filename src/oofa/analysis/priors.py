"""The patterns that an effect of order may follow: their features and prior probabilities."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import combinations, permutations
from math import comb

import numpy as np

from oofa.analysis.posterior import BY_FACTOR, with_factors
from oofa.analysis.study import Study
from oofa.models import definitions
from oofa.models.columns import Columns, Term
from oofa.models.features import Features, features, standardised
from oofa.models.products import sign_table
from oofa.orders import Floats, Ints
from oofa.regression.bayes import Prior
from oofa.vocabulary import counted

_MOST_FEATURES = 6500
_MOST_ENTRIES = 16_000_000  # of the matrix of runs and features
_MOST_DECOMPOSED = 1500  # runs or features, whichever are fewer
_MOST_FOR_DENSE_TRIPLETS = 10  # components

_STEPS = {"nearness": 4.0, "distances": 2, "linear": 1, "squared": 1.5}
_ANY_KIND = {
    "pairs": 3.0, "tapered": 1, "cells": 1, "neighbours": 1, "adjacent": 1, "sequences": 1,
    "linear": 0.5, "squared": 0.5, "nearness": 0.5, "distances": 0.5, "deadlines": 0.5,
}  # fmt: skip

# A prior needs the first of its sets, and makes do without any other that is too large.
PRIORS = (
    Prior("pairs", {"pairs": 1}, weight=12),
    Prior("tapered pairs", {"tapered": 1}, weight=10),
    Prior("early or late", {"linear": 1}, weight=3),
    Prior("mostly early or late", {"linear": 8, "pairs": 1, "squared": 1, "crossed": 1}, weight=8),
    Prior("a parabola in each step", {"squared": 1, "linear": 1}, weight=1),
    Prior("a surface in the steps", {"crossed": 3, "linear": 2, "squared": 2}, weight=9),
    Prior("a rough curve in each step", {"deadlines": 1}, weight=3),
    Prior("each component at each step", {"cells": 1}, weight=8),
    Prior("first and last", {"ends": 1}, weight=2),
    Prior("neighbours", {"neighbours": 1}, weight=8),
    Prior("neighbours, either way round", {"adjacent": 1}, weight=3),
    Prior("together or apart", {"spans": 1}, weight=2),
    Prior("pairs and triplets", {"triplets": 1, "pairs": 1}, weight=2),
    Prior("mostly pairs", {"pairs": 8, "cells": 1, "neighbours": 1, "triplets": 1}, weight=3),
    Prior("some of everything", {"pairs": 1, "cells": 1, "neighbours": 1, "triplets": 1}, weight=1),
    Prior("a few pairs", {"pairs": 1}, sparse=True, weight=7),
    Prior("a few pairs and triplets", {"triplets": 1, "pairs": 1}, sparse=True, weight=7),
    Prior("a few preferred steps", _STEPS, sparse=True, weight=5),
    Prior("a few preferred gaps", {"spans": 1, "gaps": 3, "pairs": 1}, sparse=True, weight=2),
    Prior("a few effects of any kind", _ANY_KIND, sparse=True, weight=4),
)
_WITH_FACTORS = (
    "pairs",
    "tapered pairs",
    "a parabola in each step",
    "each component at each step",
    "neighbours",
    "a few pairs",
)

_LABELS = {
    "tapered": "{} before {} (tapered)",
    "linear": "{} late",
    "squared": "{} far from the middle step",
}


def _by_step(m: int, label: str, curves: dict[int, Floats]) -> Columns:
    """Each curve, a function of the position that is named after a step, for each component."""
    terms = [
        Term(label.format(f"{{{c}}}", step + 1), ((table, c, c),))
        for c in range(m)
        for table, step in enumerate(curves, start=1)
    ]
    return Columns.of([np.diag(curve) for curve in curves.values()], terms)


def _ends(m: int) -> Columns:
    return _by_step(m, "{} at step {}", {step: np.eye(m)[step] for step in (0, m - 1)})


def _deadlines(m: int) -> Columns:
    return _by_step(m, "{} by step {}", dict(enumerate(np.tri(m)[:-1])))


def _nearness(m: int) -> Columns:
    """The middle step is left to the set "squared"."""
    curves = {
        step: -np.square(np.arange(m) - step, dtype=np.float64)
        for step in range(m)
        if 2 * step != m - 1
    }
    return _by_step(m, "{} near step {}", curves)


def _distances(m: int) -> Columns:
    """The distance from an end is the set "linear"."""
    curves = {step: -abs(np.arange(m, dtype=np.float64) - step) for step in range(1, m - 1)}
    return _by_step(m, "{} close to step {}", curves)


def _steps_after(m: int) -> Floats:
    """How many steps the second of two components follows the first, by their positions."""
    return np.arange(m, dtype=np.float64) - np.arange(m)[:, None]


def _spans(m: int) -> Columns:
    terms = [Term(f"{{{a}}} far from {{{b}}}", ((1, a, b),)) for a, b in combinations(range(m), 2)]
    return Columns.of([abs(_steps_after(m))], terms)


def _gaps(m: int) -> Columns:
    """A gap of 0 is the set "spans", and the widest follows from the set "linear"."""
    terms = [
        Term(f"{{{b}}} close to {counted(gap, 'step')} after {{{a}}}", ((gap, a, b),))
        for gap in range(1, m - 1)
        for a, b in permutations(range(m), 2)
    ]
    return Columns.of([-abs(_steps_after(m) - gap) for gap in range(1, m - 1)], terms)


def _sequences(m: int) -> Columns:
    terms = [
        Term(f"{{{a}}} before {{{b}}} before {{{c}}}", ((1, a, b), (1, b, c)))
        for a, b, c in permutations(range(m), 3)
    ]
    return Columns.of([(sign_table(m) + 1) / 2], terms)


_FURTHER_SETS: dict[str, Callable[[int], Columns]] = {
    "ends": _ends,
    "deadlines": _deadlines,
    "nearness": _nearness,
    "distances": _distances,
    "adjacent": definitions.undirected_neighbour,
    "sequences": _sequences,
    "spans": _spans,
    "gaps": _gaps,
}


def _sizes(m: int) -> dict[str, int]:
    """How many features each set has, the most needed first."""
    pairs, triples = comb(m, 2), comb(m, 3)
    return {
        "linear": m, "squared": m, "pairs": pairs, "ends": 2 * m, "tapered": pairs,
        "cells": m * m, "neighbours": 2 * pairs, "crossed": pairs, "triplets": 3 * triples,
        "adjacent": pairs, "nearness": m * m, "deadlines": 2 * pairs, "distances": m * (m - 2),
        "spans": pairs, "sequences": 6 * triples, "gaps": 6 * triples,
    }  # fmt: skip


@lru_cache(maxsize=32)
def _features(name: str, m: int) -> Features:
    return standardised(_FURTHER_SETS[name](m)) if name in _FURTHER_SETS else features(name, m)


def crossed_sets() -> set[str]:
    """The sets whose effects may differ between the levels of factors."""
    return {name for prior in PRIORS if prior.name in _WITH_FACTORS for name in prior.shares}


def affordable_sets(components: int, runs: int, contrasts: int) -> dict[str, Features]:
    """As many sets as time and memory allow, when some are also multiplied by `contrasts`."""
    room = min(_MOST_FEATURES, _MOST_ENTRIES // runs)
    if runs > _MOST_DECOMPOSED:
        room = min(room, _MOST_DECOMPOSED)
    chosen: dict[str, Features] = {}
    for name, size in _sizes(components).items():
        cost = size * (1 + contrasts if name in crossed_sets() else 1)
        if 0 < cost <= room or not chosen:
            chosen[name], room = _features(name, components), room - cost
    return chosen


def priors_for(sets: Collection[str], components: int, crossed_odds: float) -> list[Prior]:
    """The priors that these sets allow. Effects depend on the factors with `crossed_odds`."""
    dense = set(sets) - ({"triplets"} if components > _MOST_FOR_DENSE_TRIPLETS else set())
    priors = []
    for prior in PRIORS:
        shares = {n: s for n, s in prior.shares.items() if n in (sets if prior.sparse else dense)}
        if next(iter(prior.shares)) in shares:
            priors.append(replace(prior, shares=shares))
    bases = [prior for prior in priors if prior.name in _WITH_FACTORS and crossed_odds]
    scale = crossed_odds * sum(p.weight for p in priors) / max(sum(p.weight for p in bases), 1)
    return priors + [_crossed(prior, scale) for prior in bases]


def _crossed(prior: Prior, scale: float) -> Prior:
    shares = {**prior.shares, **{BY_FACTOR.format(name): s for name, s in prior.shares.items()}}
    return Prior(BY_FACTOR.format(prior.name), shares, prior.sparse, prior.weight * scale)


@dataclass(frozen=True, eq=False)
class Basis:
    """The sets of features for one study. Those in `crossed` also interact with its factors."""

    sets: dict[str, Features]
    crossed: tuple[str, ...]

    @classmethod
    def of(cls, study: Study) -> "Basis":
        contrasts = len(study.contrasts.names)
        sets = affordable_sets(study.groups.size, len(study.response), contrasts)
        if not study.groups.precedence.is_free:
            runs = np.vstack([study.positions[:1000], study.groups.varied_positions(500)])
            sets = {name: _free(each, runs, study) for name, each in sets.items()}
        sets = {name: each for name, each in sets.items() if len(each)}
        return cls(sets, tuple(name for name in sets if contrasts and name in crossed_sets()))

    @cached_property
    def slices(self) -> dict[str, slice]:
        ends = np.cumsum([len(each) for each in self.sets.values()]).tolist()
        return dict(zip(self.sets, map(slice, [0, *ends], ends), strict=False))

    def matrices(self, study: Study) -> dict[str, Floats]:
        """Every set, crossed ones included, on the runs that were made."""
        plain = {name: each.matrix(study.positions) for name, each in self.sets.items()}
        return with_factors(study, plain, self.crossed)

    def terms(self, study: Study) -> list[str]:
        """What each of their features means."""
        plain = {name: _terms(name, each, study.groups.names) for name, each in self.sets.items()}
        levels = study.contrasts.names
        products = [f"({t}) x ({v})" for name in self.crossed for t in plain[name] for v in levels]
        return [term for terms in plain.values() for term in terms] + products

    def values(self, positions: Ints, plain: Floats) -> Floats:
        """(runs, draws): what the plain sets add to the constant."""
        used = [name for name in self.sets if plain[self.slices[name]].any()] or list(self.sets)
        matrix = np.hstack([self.sets[name].matrix(positions) for name in used])
        return matrix @ np.vstack([plain[self.slices[name]] for name in used])


def _terms(name: str, features: Features, names: Sequence[str]) -> list[str]:
    if name not in _LABELS:
        return features.columns.terms(names)
    return [_LABELS[name].format(names[a], names[b]) for _, a, b in features.columns.factors[:, 0]]


def _free(features: Features, runs: Ints, study: Study) -> Features:
    """Without the features that the rules fix, or that join groups prepared in parallel."""
    factors = features.columns.factors
    across = study.groups.precedence.parallel[factors[..., 1], factors[..., 2]].any(axis=1)
    return features.take(np.flatnonzero((np.ptp(features.matrix(runs), axis=0) > 0) & ~across))
