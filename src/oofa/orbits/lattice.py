"""Whether a vector is an integer combination of others, modulo a number."""

import numpy as np

from oofa.orders import Ints
from oofa.runtime.jit import kernel


class Lattice:
    """The integer combinations of the rows of `vectors`, modulo `modulus` (below 2^31).

    >>> lattice = Lattice(np.array([[2, 1], [0, 4]]), 12)
    >>> np.array([4, 6]) in lattice, np.array([4, 4]) in lattice
    (True, True)
    >>> np.array([2, 2]) in lattice
    False
    """

    def __init__(self, vectors: Ints, modulus: int) -> None:
        self._modulus = modulus
        self._basis = np.diag(np.full(vectors.shape[1], modulus, np.int64))
        _merge(self._basis, self._residues(vectors), modulus)

    def __contains__(self, vector: Ints) -> bool:
        rest = self._residues(vector)
        return _reduce(rest, self._basis, 0, self._modulus) == len(rest)

    def _residues(self, values: Ints) -> Ints:
        return np.ascontiguousarray(values, np.int64) % self._modulus


@kernel
def _merge(basis: Ints, vectors: Ints, modulus: int) -> None:
    """Bring each of `vectors` into the triangular `basis`, by Euclid's algorithm. Both change."""
    for rest in vectors:
        place = _reduce(rest, basis, 0, modulus)
        while place < len(rest):
            for later in range(place, len(rest)):
                rest[later], basis[place, later] = basis[place, later], rest[later]
            place = _reduce(rest, basis, place, modulus)


@kernel
def _reduce(rest: Ints, basis: Ints, start: int, modulus: int) -> int:
    """Take rows of `basis` from `rest`, up to the first place that leaves a remainder."""
    for place in range(start, len(rest)):
        times = rest[place] // basis[place, place]
        if times:
            for later in range(place, len(rest)):
                rest[later] = (rest[later] - times * basis[place, later]) % modulus
        if rest[place]:
            return place
    return len(rest)
