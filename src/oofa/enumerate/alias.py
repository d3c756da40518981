"""The total alias trace of an array from its bit masks: a fast twin of `alias_numerators`.

With E the pair-component incidence matrix, Z'Z = N (I + EE') / 3. So a product column d, with
t = Z'd, adds (m + 1)^2 |t|^2 - (m + 2) |E't|^2 to the trace times N^2 (m + 1)^2 / 9.
"""

from oofa.enumerate.bits import Words, popcount
from oofa.runtime.jit import inline_kernel, kernel


@kernel
def alias_up_to(columns: Words, runs: int, bound: int, net: Words) -> int:
    """The alias numerator, or some value above `bound`. `net` is scratch, one place a component."""
    total, second = 0, len(columns) - 1
    while second and total <= bound:
        for first in range(second):
            total += _product_alias(columns, columns[first] ^ columns[second], runs, net)
        second -= 1
    return total


@inline_kernel
def _product_alias(columns: Words, product: int, runs: int, net: Words) -> int:
    components = len(net)
    squares, column = 0, 0
    for later in range(components):
        inflow = 0
        for earlier in range(later):
            moment = runs - 2 * popcount(product ^ columns[column])
            squares += moment * moment
            net[earlier] += moment
            inflow += moment
            column += 1
        net[later] = -inflow
    net_squares = 0
    for component in range(components):
        net_squares += net[component] * net[component]
    return (components + 1) ** 2 * squares - (components + 2) * net_squares
