"""The criteria by which arrays are ranked. None changes under relabelling or reversal."""

from collections.abc import Callable, Iterable, Iterator
from math import comb
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from oofa.criteria.alias import alias_traces
from oofa.criteria.distances import distance_counts, least_distance, wordlength_pattern
from oofa.criteria.efficiency import Efficiencies, d_efficiency, efficiencies, information
from oofa.criteria.projections import mean_projection_efficiency
from oofa.criteria.robust import MOST_COMPONENTS, robust_variance
from oofa.models import get_model, get_models
from oofa.orders import Floats, Ints, invert
from oofa.runtime.cores import reuse_freed_memory

_ENTRIES_AT_ONCE = 1 << 21
_WHOLE_NUMBERS = ("kendall_distance", "distinct_runs")


class Criterion(NamedTuple):
    name: str
    description: str
    better: Literal["low", "high"]


_CRITERIA = (
    Criterion("alias", "total alias trace", "low"),
    Criterion("alias_triplets", "alias trace, products within triples", "low"),
    Criterion("alias_quadruplets", "alias trace, products of disjoint pairs", "low"),
    Criterion("d_quadratic", "D-efficiency, quadratic position model", "high"),
    Criterion("d_response_surface", "D-efficiency, response surface model", "high"),
    Criterion("d_proj4_interactions", "mean four-component D-efficiency, interactions", "high"),
    Criterion("d_proj4_triplets", "mean four-component D-efficiency, triplets", "high"),
    Criterion("d_triplets", "D-efficiency, triplets model", "high"),
    Criterion("d_triplets_foldover", "D-efficiency of the foldover, triplets model", "high"),
    Criterion("d_taper_harmonic", "D-efficiency, taper 1/h", "high"),
    Criterion("a_taper_harmonic", "A-efficiency, taper 1/h", "high"),
    Criterion("d_taper_geometric", "D-efficiency, taper (1/2)^(h-1)", "high"),
    Criterion("a_taper_geometric", "A-efficiency, taper (1/2)^(h-1)", "high"),
    Criterion("robust_variance", "mean posterior variance of a prediction", "low"),
    Criterion("wordlength_3", "wordlength pattern, words of three pairs", "low"),
    Criterion("wordlength_4", "wordlength pattern, words of four pairs", "low"),
    Criterion("kendall_distance", "least Kendall distance between two runs", "high"),
    Criterion("distinct_runs", "number of different runs", "high"),
    Criterion("automorphisms", "order of the automorphism group", "high"),
)
CRITERIA = {criterion.name: criterion for criterion in _CRITERIA}
LATER_CRITERIA = ("robust_variance", "wordlength_3", "wordlength_4", "kendall_distance")
"""Those that a catalogue may lack, because the first release did not store them."""
USUAL_CRITERIA = ("alias", "d_quadratic", "d_proj4_interactions", "robust_variance")
"""Those that are shown first."""
MAIN_CRITERIA = (
    "alias", "d_quadratic", "d_response_surface", "d_proj4_interactions", "d_proj4_triplets",
    "d_triplets", "d_taper_harmonic", "a_taper_harmonic", "d_taper_geometric", "a_taper_geometric",
    *LATER_CRITERIA,
)  # fmt: skip
"""A short list in the bundled catalogue holds the best known array by each of these."""


def ranking_criteria(orders: Ints, names: Iterable[str] = CRITERIA) -> dict[str, NDArray[Any]]:
    """The criteria in `names` but `automorphisms`, each (K,), for designs (K, N, m) from 0.

    A singular model has efficiency 0 and a singular PWO matrix has infinite alias traces. With
    fewer than four components the two projection criteria are NaN, and with more than 20 so is
    `robust_variance`. Threads may call this at once.
    """
    values = {
        name: np.empty(len(orders), np.int64 if name in _WHOLE_NUMBERS else np.float64)
        for name in names
        if name != "automorphisms"
    }
    groups = [(group, score) for group, score in _SCORERS.items() if values.keys() & group]
    reuse_freed_memory()
    for part in chunks(orders):
        wide = orders[part].astype(np.int64)
        positions = invert(wide)
        for group, score in groups:
            for name, column in zip(group, score(wide, positions), strict=True):
                if name in values:
                    values[name][part] = column
    return values


def chunks(orders: Ints) -> Iterator[slice]:
    """Slices of a stack (K, N, m) whose model matrices fit in 16 MB."""
    designs, runs, components = orders.shape
    widest = max(comb(components + 1, 2), min(runs, get_model("triplets").parameters(components)))
    step = max(1, _ENTRIES_AT_ONCE // (runs * widest))
    return (slice(start, start + step) for start in range(0, designs, step))


def _d(model: str, positions: Ints) -> list[Floats]:
    return [d_efficiency(get_model(model), positions)]


def _projected(positions: Ints) -> Floats:
    return mean_projection_efficiency(positions, get_models(["interactions", "triplets"]))


def _robust(orders: Ints) -> list[Floats]:
    if orders.shape[2] > MOST_COMPONENTS:
        return [np.full(len(orders), np.nan)]
    return [robust_variance(orders)]


def _by_distances(orders: Ints) -> list[NDArray[Any]]:
    counts = distance_counts(orders)
    return [*wordlength_pattern(counts, orders.shape[2]).T[2:], least_distance(counts)]


def _tapered(positions: Ints, taper: str) -> tuple[Floats, Floats]:
    model = get_model("tapered", taper)
    if model.parameters(positions.shape[2]) > positions.shape[1]:
        return np.zeros(len(positions)), np.zeros(len(positions))
    scores = efficiencies(model, positions)
    return scores.d, scores.a


def _foldover_efficiency(positions: Ints) -> Floats:
    """Reversal negates the PWO columns and keeps the others, so the foldover's M is the design's
    own with the entries between those two groups set to 0."""
    runs, components = positions.shape[1:]
    model = get_model("triplets")
    size, pwo = model.parameters(components), comb(components, 2)
    if max(pwo, size - pwo) > runs:
        return np.zeros(len(positions))
    odd = np.isin(np.arange(size), np.arange(1, pwo + 1))
    moments = information(model.matrix(positions))
    moments *= odd[:, None] == odd
    return Efficiencies(moments, model.moments(components)).d


def distinct_runs(orders: Ints) -> Ints:
    """How many different runs each design (K, N, m) has."""
    runs = np.ascontiguousarray(orders + 1, dtype=np.uint8).view(f"S{orders.shape[2]}")[..., 0]
    runs = np.sort(runs, axis=1)
    counts: Ints = 1 + (runs[:, 1:] != runs[:, :-1]).sum(axis=1)
    return counts


# Criteria that are computed together, each group from the orders and the positions of a stack.
_SCORERS: dict[tuple[str, ...], Callable[[Ints, Ints], Iterable[NDArray[Any]]]] = {
    ("alias_triplets", "alias_quadruplets", "alias"): lambda orders, _: alias_traces(orders),
    ("d_quadratic",): lambda _, positions: _d("quadratic-position", positions),
    ("d_response_surface",): lambda _, positions: _d("response-surface", positions),
    ("d_proj4_interactions", "d_proj4_triplets"): lambda _, positions: _projected(positions),
    ("d_triplets",): lambda _, positions: _d("triplets", positions),
    ("d_triplets_foldover",): lambda _, positions: [_foldover_efficiency(positions)],
    ("d_taper_harmonic", "a_taper_harmonic"): lambda _, positions: _tapered(positions, "harmonic"),
    ("d_taper_geometric", "a_taper_geometric"): lambda _, positions: _tapered(positions, "1/2"),
    ("robust_variance",): lambda orders, _: _robust(orders),
    ("wordlength_3", "wordlength_4", "kendall_distance"): lambda orders, _: _by_distances(orders),
    ("distinct_runs",): lambda orders, _: [distinct_runs(orders)],
}
