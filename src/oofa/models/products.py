"""Pairwise-order (PWO) columns and their products (Van Nostrand 1995; Mee 2020).

A product is a tuple of pairs, counted from 0: ((0, 1), (0, 2)) is z_12 z_13.
"""

from collections.abc import Sequence
from functools import cache
from itertools import combinations, product

import numpy as np

from oofa.models.columns import CONSTANT, Columns, Term
from oofa.orders import Ints, once_per_run, pairs

Pair = tuple[int, int]
Product = tuple[Pair, ...]


def pwo_columns(positions: Ints) -> Ints:
    """z_ij = sign(q_j - q_i) for the pairs 12, 13, .., as int64 (..., N, q); a tie gives 0.

    >>> pwo_columns(np.array([[1, 2, 0]])).tolist()  # the order 3, 1, 2
    [[1, -1, -1]]
    """
    return once_per_run(_signs, np.asarray(positions, dtype=np.int64))


def _signs(steps: Ints) -> Ints:
    first, second = pairs(steps.shape[-1])
    signs: Ints = np.sign(np.take(steps, second, axis=-1) - np.take(steps, first, axis=-1))
    return signs


def pair_numbers(components: int) -> Ints:
    """m x m: entry (i, j), for i < j, says which PWO column is z_ij."""
    numbers = np.zeros((components, components), dtype=np.int64)
    numbers[pairs(components)] = np.arange(components * (components - 1) // 2)
    return numbers


def sign_table(components: int) -> Ints:
    """The z of a pair, looked up by its two positions."""
    steps = np.arange(components)
    return np.asarray(np.sign(steps - steps[:, None]))


def product_term(factors: Product) -> Term:
    """The term for a product of entries of table 1; the empty product is the constant."""
    if not factors:
        return CONSTANT
    words = [f"{{{i}}} before {{{j}}}" for i, j in factors]
    label = words[0] if len(words) == 1 else " x ".join(f"({word})" for word in words)
    return Term(label, tuple((1, i, j) for i, j in factors))


def product_columns(components: int, products: Sequence[Product]) -> Columns:
    """The columns of any chosen products.

    >>> columns = product_columns(3, triple_products(3))
    >>> columns.terms("ABC")[0], columns.matrix(np.array([[1, 2, 0]])).tolist()
    ('(A before B) x (A before C)', [[-1.0, -1.0, 1.0]])
    """
    return Columns.of([sign_table(components)], [product_term(each) for each in products])


def order_products(components: int, size: int) -> list[Product]:
    """A basis for what the relative order of `size` components adds to that of fewer.

    Size 2 gives the PWO columns and size 3 the products z_ij z_ik and z_ij z_jk of the triplets
    model. Each set of components has 1, 2, 9, 44, 265, .. products (the derangement numbers),
    listed set by set. With the constant, the sizes 2 to m make m! independent columns.
    """
    shapes = [shape for factors in range(1, size) for shape in basic_products(size, factors)]
    return _on_every_subset(components, size, shapes)


def triple_products(components: int) -> list[Product]:
    """z_ij z_ik, z_ij z_jk and z_ik z_jk for each i < j < k. Any two of them give the same fit."""
    return _on_every_subset(components, 3, _spanning_products(3, factors=2))


def disjoint_products(components: int) -> list[Product]:
    """The 3 C(m,4) products of two pairs that share no component."""
    return _on_every_subset(components, 4, _spanning_products(4, factors=2))


def quadruplet_products(components: int) -> list[Product]:
    """Mee's redundant set for four components: the disjoint products, then the 16 C(m,4)
    products of three pairs that touch exactly four components."""
    three_pairs = _on_every_subset(components, 4, _spanning_products(4, factors=3))
    return disjoint_products(components) + three_pairs


def _on_every_subset(components: int, size: int, shapes: Sequence[Product]) -> list[Product]:
    return [
        tuple((subset[i], subset[j]) for i, j in shape)
        for subset in combinations(range(components), size)
        for shape in shapes
    ]


def _touches_all(factors: Product, size: int) -> bool:
    return len({component for pair in factors for component in pair}) == size


def _spanning_products(size: int, factors: int) -> list[Product]:
    """Every product of `factors` pairs that touches all of `size` components."""
    choices = combinations(combinations(range(size), 2), factors)
    return [choice for choice in choices if _touches_all(choice, size)]


@cache
def basic_products(size: int, factors: int) -> list[Product]:
    """Products of `factors` pairs that touch all of `size` components, and hold none twice as the
    later member of a pair. The identity z_ik z_jk = 1 - z_ij z_ik + z_ij z_jk removes such repeats.
    """
    choices = (
        tuple(zip(earlier, later, strict=True))
        for later in combinations(range(1, size), factors)
        for earlier in product(*map(range, later))
    )
    return [choice for choice in choices if _touches_all(choice, size)]
