"""The criteria by which arrays are ranked. None changes under relabelling or reversal."""

from collections.abc import Iterator
from math import comb
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from oofa.criteria.alias import alias_traces
from oofa.criteria.efficiency import Efficiencies, d_efficiency, efficiencies, information
from oofa.criteria.projections import mean_projection_efficiency
from oofa.models import get_model
from oofa.orders import Floats, Ints, invert

_ENTRIES_AT_ONCE = 1 << 19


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
    Criterion("distinct_runs", "number of different runs", "high"),
    Criterion("automorphisms", "order of the automorphism group", "high"),
)
CRITERIA = {criterion.name: criterion for criterion in _CRITERIA}
LATER_CRITERIA = ("robust_variance", "wordlength_3", "wordlength_4", "kendall_distance")
"""Those that a catalogue may lack, because the first release did not store them."""


def ranking_criteria(orders: Ints) -> dict[str, NDArray[Any]]:
    """Every criterion but `automorphisms`, each (K,), for any designs (K, N, m) counted from 0.

    A singular model has efficiency 0 and a singular PWO matrix has infinite alias traces. With
    fewer than four components the two projection criteria are NaN. Threads may call this at once.
    """
    names = [name for name in CRITERIA if name != "automorphisms"]
    values = {
        name: np.empty(len(orders), dtype=np.int64 if name == "distinct_runs" else np.float64)
        for name in names
    }
    for part in chunks(orders):
        wide = orders[part].astype(np.int64)  # short rows of bytes are much slower to invert
        for name, column in _criteria(wide).items():
            values[name][part] = column
    return values


def chunks(orders: Ints) -> Iterator[slice]:
    """Slices of a stack (K, N, m) whose model matrices fit in a few megabytes."""
    designs, runs, components = orders.shape
    widest = max(comb(components + 1, 2), min(runs, get_model("triplets").parameters(components)))
    step = max(1, _ENTRIES_AT_ONCE // (runs * widest))
    return (slice(start, start + step) for start in range(0, designs, step))


def _criteria(orders: Ints) -> dict[str, NDArray[Any]]:
    positions = invert(orders)
    triplets = get_model("triplets")
    values: dict[str, NDArray[Any]] = {}
    values["alias_triplets"], values["alias_quadruplets"], values["alias"] = alias_traces(orders)
    values["d_quadratic"] = d_efficiency(get_model("quadratic-position"), positions)
    values["d_response_surface"] = d_efficiency(get_model("response-surface"), positions)
    values["d_proj4_interactions"], values["d_proj4_triplets"] = mean_projection_efficiency(
        positions, [get_model("interactions"), triplets]
    )
    values["d_triplets"] = d_efficiency(triplets, positions)
    values["d_triplets_foldover"] = _foldover_efficiency(positions)
    for taper in ("harmonic", "geometric"):
        values[f"d_taper_{taper}"], values[f"a_taper_{taper}"] = _tapered(positions, taper)
    values["distinct_runs"] = distinct_runs(orders)
    return values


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
    moments = information(model.matrix(positions)) * (odd[:, None] == odd)
    return Efficiencies(moments, model.moments(components)).d


def distinct_runs(orders: Ints) -> Ints:
    """How many different runs each design (K, N, m) has."""
    runs = np.ascontiguousarray(orders + 1, dtype=np.uint8).view(f"S{orders.shape[2]}")[..., 0]
    runs = np.sort(runs, axis=1)
    counts: Ints = 1 + (runs[:, 1:] != runs[:, :-1]).sum(axis=1)
    return counts
