"""Tables for criteria that are built from a function of two runs.

If relabelling the components keeps f(x, y), then f depends only on the order of y relative to x.
So its m! values against the identity order give it for every pair of runs.
"""

import numpy as np

from oofa.orders import Floats, Ints, all_orders

_MOST_COMPONENTS = 7
_MOST_RUNS = 150


def can_tabulate(runs: int, components: int) -> bool:
    """Whether the tables are small, and the pairs of runs few."""
    return components <= _MOST_COMPONENTS and runs <= _MOST_RUNS


def pair_table(values: Floats, components: int) -> Floats:
    """A table for `relative_codes`, from f(identity, y) for each y of `all_orders` as positions."""
    positions = all_orders(components)
    table = np.zeros(components ** (components - 1))
    table[relative_codes(positions[:1], positions)[0]] = values
    return table


def relative_codes(left: Ints, right: Ints) -> Ints:
    """For each run x of `left` and y of `right`, both positions (..., N, m), a number in base m.

    Its k-th digit is the position in y of the k-th component of x. The last digit is implied.
    """
    components = left.shape[-1]
    weights = np.append(components ** np.arange(components - 1), 0).astype(np.float32)
    codes: Ints = (weights[left] @ right.mT.astype(np.float32)).astype(np.intp)
    return codes
