"""The classical mixture designs: lists of blends, without orders."""

from collections.abc import Iterator
from itertools import combinations, product
from math import comb
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from oofa.errors import InputError
from oofa.experiment.region import TOLERANCE, Region
from oofa.orders import Floats, Ints
from oofa.vocabulary import option

MAX_BLENDS = 50_000
_FINEST_PARENT = 4  # a few blends are not taken for part of any finer lattice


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


def grouped(shares: Floats) -> tuple[Floats, Ints]:
    """The different blends among some runs, and which of them each run has.

    >>> grouped(np.array([[0.5, 0.5], [1.0, 0.0], [0.5, 0.5]]))[1].tolist()
    [0, 1, 0]
    """
    keys = np.where(shares > 0, (shares + np.pi * 1e-11).round(9), -1.0)
    _, first, blend_of = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    return shares[first], blend_of.ravel()


class Family(NamedTuple):
    """A classical design that holds some blends, and its `other` blends."""

    kind: str | None
    degree: int | None
    other: Floats


def family_of(blends: Floats, tolerance: float) -> Family:
    """The classical design that these different blends are, or else the first that holds them.

    A centroid or lattice may have been shrunk to fit lower bounds. Shares may have been rounded.

    >>> family_of(lattice(3, 3).round(2), 0.01)[:2], family_of(centroid(3)[1:], 0.01).other
    (('lattice', 3), array([[1., 0., 0.]]))
    """
    found = []
    for kind, degree, points in _classical_designs(Region.around(blends), len(blends)):
        gaps, nearest = KDTree(points).query(blends, p=np.inf)
        is_alike = gaps.max() <= tolerance and np.array_equal(points[nearest] > 0, blends > 0)
        if is_alike and len(set(nearest)) == len(blends) > 1:
            found.append(Family(kind, degree, np.delete(points, nearest, axis=0)))
    return min(found, key=lambda each: len(each.other) > 0, default=Family(None, None, blends[:0]))


def _classical_designs(region: Region, count: int) -> Iterator[tuple[str, int | None, Floats]]:
    """Those in which `count` blends that span this region might be found."""
    components, room = region.components, 1 - region.lower.sum()
    yield "centroid", None, region.lower + room * centroid(components)
    for degree in range(1, max(count, _FINEST_PARENT + 1)):
        size = comb(degree + components - 1, degree)
        if size > MAX_BLENDS or (size > count and degree > _FINEST_PARENT):
            break
        if size >= count:
            yield "lattice", degree, region.lower + room * lattice(components, degree)
    yield "vertices", None, extreme_vertices(region)
