"""The classical mixture designs: lists of blends, without orders."""

from itertools import combinations, product
from math import comb

import numpy as np

from oofa.errors import InputError
from oofa.mixture.region import TOLERANCE, Region
from oofa.orders import Floats
from oofa.vocabulary import option

MAX_BLENDS = 50_000


def lattice(components: int, degree: int) -> Floats:
    """Scheffé's (1958) simplex lattice: every blend in multiples of 1/`degree`.

    >>> lattice(2, 2).tolist()
    [[1.0, 0.0], [0.0, 1.0], [0.5, 0.5]]
    """
    if degree < 1:
        raise InputError(f"The degree of a lattice is at least 1, not {degree}.")
    slots = degree + components - 1
    if (count := comb(slots, components - 1)) > MAX_BLENDS:
        raise InputError(
            f"The lattice of degree {degree} has {count:,} blends, and the limit is"
            f" {MAX_BLENDS:,}. Lower {option('degree')}."
        )
    dividers = np.array(list(combinations(range(slots), components - 1)))
    return distinct((np.diff(dividers, prepend=-1, append=slots) - 1) / degree)


def centroid(components: int) -> Floats:
    """Scheffé's (1963) simplex centroid: equal shares of each subset of the components."""
    subsets = np.array(list(product((0.0, 1.0), repeat=components)))[1:]
    return distinct(subsets / subsets.sum(axis=1, keepdims=True))


def extreme_vertices(region: Region) -> Floats:
    """The vertices of a region, and the centres of its edges, its facets and the whole.

    A centre is the mean of the vertices that it lies among (Snee & Marquardt 1974).
    """
    edges = [_edges(region, i, j) for i, j in combinations(range(region.components), 2)]
    ends = np.concatenate(edges, axis=1)
    vertices = distinct(ends.reshape(-1, region.components))
    at_bound = np.hstack([abs(vertices - b) < TOLERANCE for b in (region.lower, region.upper)])
    facets = [vertices[members].mean(axis=0) for members in at_bound.T if members.any()]
    return distinct(np.vstack([vertices, ends.mean(axis=0), *facets, vertices.mean(axis=0)]))


def _edges(region: Region, i: int, j: int) -> Floats:
    """(2, edges, m): both ends of each edge along which only x_i and x_j vary."""
    bounds = zip(region.lower, region.upper, strict=True)
    held = np.array(
        list(product(*({0.0} if c in (i, j) else set(b) for c, b in enumerate(bounds))))
    )
    both = 1 - held.sum(axis=1)
    least, most = region.span_of_pair(i, j, both)
    ends = np.stack([held, held])
    ends[..., i] = least, most
    ends[..., j] = both - ends[..., i]
    return ends[:, least <= most + TOLERANCE]


def distinct(blends: Floats) -> Floats:
    """Each blend once, those of fewest components first. Rounding error is no share."""
    blends = np.where(blends > TOLERANCE, blends, 0.0)
    # The offset keeps shares such as 1/1024 off the points where rounding could go either way.
    blends = blends[np.unique(-(blends + np.pi * 1e-11).round(9), axis=0, return_index=True)[1]]
    return blends[np.argsort((blends > 0).sum(axis=1), kind="stable")]
