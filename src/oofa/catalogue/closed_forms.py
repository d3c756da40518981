"""Designs that are written down without a search."""

from itertools import combinations, permutations, product
from math import factorial

import numpy as np

from oofa.design import MAX_COMPONENTS, Design
from oofa.errors import InputError, NoSuchDesignError
from oofa.orders import Ints
from oofa.validation import whole_number

MAX_PENG_COMPONENTS = 12  # 665,280 runs; 13 components would take 8,648,640


def peng_runs(components: int) -> int:
    """The runs of `peng_fraction`: m!/s!, where s is m/2 rounded down.

    >>> [peng_runs(m) for m in range(4, 11)]
    [12, 60, 120, 840, 1680, 15120, 30240]
    """
    if whole_number("The number of components", components) < 4:
        raise InputError(
            f"The fraction of Peng, Mukerjee and Lin needs 4 or more components, not {components}."
        )
    return factorial(components) // factorial(components // 2)


def peng_fraction(components: int) -> tuple[Design, Ints]:
    """The orthogonal array of Peng, Mukerjee & Lin (2019), and each run's block, from 1.

    There is one block for each way to halve the first 2s components. Its runs are consecutive,
    and every PWO column sums to 0 within it. For odd m, each run of a block is repeated with
    component m at every step.

    Parameters
    ----------
    components : int
        From 4 to 12.

    Returns
    -------
    design : Design
        It has m!/s! runs, where s is m/2 rounded down.
    blocks : numpy.ndarray

    Examples
    --------
    >>> design, blocks = peng_fraction(4)
    >>> design.orders[blocks == 1].tolist()
    [[1, 2, 3, 4], [2, 1, 4, 3], [4, 3, 1, 2], [3, 4, 2, 1]]
    """
    runs = peng_runs(components)
    if components > MAX_PENG_COMPONENTS:
        raise InputError(
            f"The fraction of Peng, Mukerjee and Lin has {runs:,} runs for {components}"
            f" components. It is built for at most {MAX_PENG_COMPONENTS} components."
        )
    blocks = _even_blocks(components // 2)
    if components % 2:
        copies = [np.insert(blocks, step, components - 1, axis=2) for step in range(components)]
        blocks = np.concatenate(copies, axis=1)
    labels = np.repeat(np.arange(1, len(blocks) + 1), blocks.shape[1])
    return Design.from_orders(blocks.reshape(runs, components) + 1), labels


def _even_blocks(half: int) -> Ints:
    """Blocks x runs x steps for 2s components: the runs (b, b'), then (b' reversed, b)."""
    blocks = []
    for companions in combinations(range(1, 2 * half), half - 1):
        chosen = (0, *companions)
        first = np.array(list(permutations(chosen)))
        second = np.array(list(permutations(c for c in range(2 * half) if c not in chosen)))
        blocks.append(np.block([[first, second], [second[:, ::-1], first]]))
    return np.array(blocks)


def williams_design(components: int) -> Design:
    """The runs in which each component directly follows each other equally often (Williams 1949).

    The first run is 1, 2, m, 3, m - 1, .., and each later one adds 1 to every component, modulo m.
    For even m the differences between its neighbours are all distinct, so this Latin square has
    each ordered pair of neighbours once. For odd m its reversal is added, to have each twice.

    Parameters
    ----------
    components : int
        From 2 to 100.

    Returns
    -------
    Design
        It has m runs, or 2m for odd m.

    Examples
    --------
    >>> williams_design(4).orders.tolist()
    [[1, 2, 4, 3], [2, 3, 1, 4], [3, 4, 2, 1], [4, 1, 3, 2]]
    """
    steps = np.arange(whole_number("The number of components", components, 2, MAX_COMPONENTS))
    first = np.where(steps % 2, steps + 1, -steps) // 2
    square = (first + steps[:, None]) % components + 1
    return Design.from_orders(np.vstack([square, square[:, ::-1]]) if components % 2 else square)


def prime_power(number: int) -> tuple[int, int] | None:
    """The prime p and exponent k with p^k = `number`, or None if there are none.

    >>> prime_power(27), prime_power(12)
    ((3, 3), None)
    """
    prime = next((divisor for divisor in range(2, number + 1) if number % divisor == 0), None)
    if prime is None:
        return None
    exponent = 1
    while prime**exponent < number:
        exponent += 1
    return (prime, exponent) if prime**exponent == number else None


def component_orthogonal_array(components: int) -> Design:
    """The m(m-1) runs in which every two steps show each ordered pair of components once.

    This is optimal for the component-position model (Yang, Sun & Xu 2021), but in general it is
    not an order-of-addition orthogonal array. Steps and components are the elements of the field
    of m elements, and run (a, b), with a not 0, adds component ax + b at step x. The m consecutive
    runs of each a form a Latin square.

    Parameters
    ----------
    components : int
        A prime or a power of one.

    Returns
    -------
    Design

    Examples
    --------
    >>> component_orthogonal_array(3).orders.tolist()
    [[1, 2, 3], [2, 3, 1], [3, 1, 2], [1, 3, 2], [2, 1, 3], [3, 2, 1]]
    """
    if not 2 <= whole_number("The number of components", components) <= MAX_COMPONENTS:
        raise InputError(f"A design has 2 to {MAX_COMPONENTS} components, not {components}.")
    field = prime_power(components)
    if field is None:
        raise NoSuchDesignError(
            f"A component orthogonal array is built only for a prime power of components"
            f" (2, 3, 4, 5, 7, 8, 9, 11, 13, 16, ..), and {components} is not one."
        )
    prime, degree = field
    place_values = prime ** np.arange(degree)
    elements = np.arange(components)[:, None] // place_values % prime
    sums = (elements[:, None] + elements) % prime @ place_values
    squares = [sums[:, multiples] for multiples in _multiplications(elements, prime)]
    return Design.from_orders(np.concatenate(squares) + 1)


def _multiplications(elements: Ints, prime: int) -> list[Ints]:
    """For each nonzero a of the field, the number of ax for every x.

    `elements` are the coefficients of the polynomials in t of degree below k. A rule that
    rewrites t^k makes them a field, generated by t, if t first returns to 1 after p^k - 1 steps.
    """
    size, degree = elements.shape
    for rule in product(range(prime), repeat=degree):
        companion = np.vstack([np.eye(degree, dtype=np.int64)[1:], rule])
        times_t = elements @ companion % prime @ prime ** np.arange(degree)
        powers: list[Ints] = [np.arange(size)]
        while len(powers) < size and (following := times_t[powers[-1]])[1] != 1:
            powers.append(following)
        if len(powers) == size - 1:
            return powers
    raise AssertionError("Every finite field has a primitive element.")
