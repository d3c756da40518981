"""`Columns`: the one declarative form in which every model is written."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from oofa.orders import Floats, Ints, once_per_run

Factor = tuple[int, int, int]  # (table, a, b) stands for tables[table][q_a, q_b]


class Term(NamedTuple):
    """One column: the product of `factors`. In `label`, "{3}" stands for component 3's name."""

    label: str
    factors: tuple[Factor, ...]


CONSTANT = Term("constant", ())


@dataclass(frozen=True, eq=False)
class Columns:
    """Columns that are products of entries looked up by the positions of components.

    Column j of a run with positions q is the product, over the rows (t, a, b) of `factors[j]`,
    of `tables[t, q[a], q[b]]`. Table 0 holds ones, and (0, 0, 0) pads the shorter products.
    A function of one position is a factor with a = b.
    """

    tables: Floats  # (T, m, m)
    factors: Ints  # (p, F, 3)
    labels: tuple[str, ...]

    @classmethod
    def of(cls, tables: Sequence[Floats | Ints], terms: Sequence[Term]) -> "Columns":
        """Columns from their terms, in which `tables[0]` is table 1."""
        width = max([1, *(len(term.factors) for term in terms)])
        padded = [term.factors + ((0, 0, 0),) * (width - len(term.factors)) for term in terms]
        factors = np.array(padded, dtype=np.int64).reshape(len(terms), width, 3)
        stacked = np.array([np.ones_like(tables[0]), *tables], dtype=np.float64)
        factors.flags.writeable = stacked.flags.writeable = False
        return cls(stacked, factors, tuple(term.label for term in terms))

    def __len__(self) -> int:
        return len(self.labels)

    def terms(self, names: Sequence[str]) -> list[str]:
        """What each column means, in the words of the components' names."""
        return [label.format(*names) for label in self.labels]

    def as_terms(self, tables: Sequence[int] | Ints) -> list[Term]:
        """The inverse of `of`, with table t numbered `tables[t]`."""
        return [
            Term(label, tuple((int(tables[t]), a, b) for t, a, b in factors if t))
            for label, factors in zip(self.labels, self.factors.tolist(), strict=True)
        ]

    def matrix(self, positions: Ints) -> Floats:
        """(..., N, p) from positions (..., N, m), which count from 0 and may be tied."""
        return once_per_run(self._evaluate, np.asarray(positions))

    def _evaluate(self, positions: Ints) -> Floats:
        (table, first, second), slots = self._distinct_factors
        values = self.tables[table, positions[..., first], positions[..., second]]
        product: Floats = np.take(values, slots[0], axis=-1)
        for slot in slots[1:]:
            product *= np.take(values, slot, axis=-1)
        return product

    @cached_property
    def _distinct_factors(self) -> tuple[Ints, Ints]:
        """Each factor once (3, U), and which of them fills each slot of each column (F, p)."""
        distinct, slots = np.unique(self.factors.reshape(-1, 3), axis=0, return_inverse=True)
        return distinct.T, slots.reshape(self.factors.shape[:2]).T
