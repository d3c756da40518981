"""The total alias trace of an array from its bit masks: a fast twin of `alias_numerators`.

With E the pair-component incidence matrix, Z'Z = N (I + EE') / 3. So a product column d, with
t = Z'd, adds (m + 1)^2 |t|^2 - (m + 2) |E't|^2 to the trace times N^2 (m + 1)^2 / 9.
"""

import numpy as np

from oofa.enumerate.bits import Words, popcount
from oofa.runtime.jit import inline_kernel, kernel


@kernel
def alias_scratch(components: int) -> Words:
    """A column for each product: E't in the first rows, and the product's mask in the last."""
    pairs = components * (components - 1) // 2
    return np.empty((components + 1, pairs * (pairs - 1) // 2), np.int64)


@kernel
def alias_numerator(columns: Words, runs: int, scratch: Words) -> int:
    """The inner loops run along the products, so that they use vector registers."""
    components, place = len(scratch) - 1, 0
    flat = scratch.reshape(-1)
    flat[:] = 0
    for second in range(len(columns)):
        for first in range(second):
            scratch[components, place] = columns[first] ^ columns[second]
            place += 1
    squares, column = 0, 0
    for later in range(components):
        for earlier in range(later):
            squares += _add_moments(scratch, columns[column], earlier, later, runs)
            column += 1
    net_squares = 0
    for index in range(components * place):
        net_squares += flat[index] * flat[index]
    return (components + 1) ** 2 * squares - (components + 2) * net_squares


@inline_kernel
def _add_moments(scratch: Words, mask: int, earlier: int, later: int, runs: int) -> int:
    """Add one column's entry of every t to E't, and return the sum of the entries' squares."""
    products, gain, loss = scratch[len(scratch) - 1], scratch[earlier], scratch[later]
    squares = 0
    for place in range(len(products)):
        moment = runs - 2 * popcount(products[place] ^ mask)
        squares += moment * moment
        gain[place] += moment
        loss[place] -= moment
    return squares
