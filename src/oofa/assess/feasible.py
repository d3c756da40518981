"""A model on the orders that the rules allow: the terms that still vary, and their moments."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from oofa.models import Columns, Model
from oofa.models.full_moments import full_means, full_moments
from oofa.models.products import sign_table
from oofa.models.terms import take
from oofa.orders import Bools, Floats, Ints, invert, pairs
from oofa.regression.span import independent_columns
from oofa.rules.precedence import Precedence

_MOST_LISTED = 500_000
_MOST_PRODUCTS = 1e11  # multiplications in summing x x' over the orders listed or sampled
_SAMPLES = 200_000
_MOST_TANGLED = 10  # components, for counting the orders behind each moment of the PWO model
_ENTRIES_AT_ONCE = 1 << 21


@dataclass(frozen=True, eq=False)
class FeasibleModel:
    """`columns` leaves out the `dropped` terms, which the rules make constant or dependent.

    `moments` and `means` weigh all feasible orders alike. They are sampled unless `exact`.
    """

    model: Model
    columns: Columns
    dropped: tuple[str, ...]
    moments: Floats
    means: Floats
    exact: bool


def restrict(model: Model, precedence: Precedence) -> FeasibleModel:
    """The model, in its centred columns, on the orders that `precedence` allows."""
    coded, components = model.centred(), precedence.components
    columns = coded.columns(components)
    if precedence.is_free:
        return FeasibleModel(
            model, columns, (), coded.moments(components), coded.means(components), True
        )
    meaningful = meaningful_columns(columns, precedence)
    moments, means, exact = _moments(model, columns, meaningful, precedence)
    kept = np.array(independent_columns(moments), dtype=np.int64)
    return FeasibleModel(
        model,
        take(columns, meaningful[kept]),
        tuple(np.delete(np.array(columns.labels, dtype=object), meaningful[kept])),
        moments[np.ix_(kept, kept)],
        means[kept],
        exact,
    )


def meaningful_columns(columns: Columns, precedence: Precedence) -> Ints:
    """Those that depend on neither the distance nor the direction between parallel components."""
    by_distance = (columns.tables[:, 1:, 1:] == columns.tables[:, :-1, :-1]).all(axis=(1, 2))
    table, first, second = columns.factors.transpose(2, 0, 1)
    return np.flatnonzero(~(by_distance[table] & precedence.parallel[first, second]).any(axis=1))


def is_ordinal(columns: Columns) -> bool:
    """Whether the columns depend on nothing but which of two components is the earlier."""
    return bool((columns.tables[1:] == sign_table(columns.tables.shape[-1])).all())


def _moments(
    model: Model, every: Columns, chosen: Ints, precedence: Precedence
) -> tuple[Floats, Floats, bool]:
    """The moments and means of the `chosen` columns of the model, and whether they are exact."""
    columns = take(every, chosen)
    if is_ordinal(columns) and precedence.groups is not None:
        return *_within_groups(columns, precedence.before), True
    affordable = int(_MOST_PRODUCTS / len(columns) ** 2)
    if precedence.count() <= min(_MOST_LISTED, affordable):
        return *_averaged(columns, precedence.orders()), True
    if model.name == "pwo" and _tangled(precedence.before) <= _MOST_TANGLED:
        moments = _counted(precedence)[np.ix_(chosen, chosen)]
        return moments, moments[0], True
    sample = precedence.sample(min(_SAMPLES, affordable), np.random.default_rng(0))
    return *_averaged(columns, sample), False


def _within_groups(columns: Columns, before: Bools) -> tuple[Floats, Floats]:
    """Between groups z is a constant sign, and the rest is distributed as in the full design."""
    table, first, second = columns.factors.transpose(2, 0, 1)
    fixed = (table > 0) & (before | before.T)[first, second]
    signs = np.where(fixed & before[second, first], -1.0, 1.0).prod(axis=1)
    rest = Columns(columns.tables, np.where(fixed[..., None], 0, columns.factors), columns.labels)
    return full_moments(rest) * np.outer(signs, signs), full_means(rest) * signs


def _averaged(columns: Columns, orders: Ints) -> tuple[Floats, Floats]:
    products, sums = np.zeros((len(columns), len(columns))), np.zeros(len(columns))
    for part in np.array_split(orders, 1 + len(orders) * len(columns) // _ENTRIES_AT_ONCE):
        rows = columns.matrix(invert(part))
        products += rows.T @ rows
        sums += rows.sum(axis=0)
    return products / len(orders), sums / len(orders)


def _tangled(before: Bools) -> int:
    """How many components have rules of their own, beyond those that place a first or a last."""
    related = before | before.T
    movable = related.sum(axis=1) < len(before) - 1
    return int(related[np.ix_(movable, movable)].any(axis=1).sum())


def _counted(precedence: Precedence) -> Floats:
    """PWO moments from E z_ab z_cd = 4 P(a<b, c<d) - 2 P(a<b) - 2 P(c<d) + 1, by exact counts.

    Components with the same rules are interchangeable, so few of the entries need a count.
    """
    before, count = precedence.before, cache(precedence.count_with)
    kinds = np.unique(np.hstack([before, before.T]), axis=0, return_inverse=True)[1].ravel()
    first, second = pairs(len(before))
    left, right = np.triu_indices(len(first))
    a, b, c, d = first[left], second[left], first[right], second[right]
    shapes = np.column_stack([*kinds[[a, b, c, d]], a == c, a == d, b == c, b == d])
    _, examples, shape = np.unique(shapes, axis=0, return_index=True, return_inverse=True)

    def product_mean(one: tuple[int, int], other: tuple[int, int]) -> float:
        return (4 * count(one, other) - 2 * count(one) - 2 * count(other) + count()) / count()

    means = np.array([product_mean((a[i], b[i]), (c[i], d[i])) for i in examples])
    moments = np.ones((len(first) + 1, len(first) + 1))
    moments[left + 1, right + 1] = moments[right + 1, left + 1] = means[shape.ravel()]
    moments[0, 1:] = [2 * count(pair) / count() - 1 for pair in zip(first, second, strict=True)]
    moments[1:, 0] = moments[0, 1:]
    return moments
