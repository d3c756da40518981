"""`Surface`: the predicted response to any order, in a form that is quick to search."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from oofa.models import Columns
from oofa.models.terms import take
from oofa.orders import Floats, Ints

_CHUNK = 2048


@dataclass(frozen=True, eq=False)
class Surface:
    """A run with positions q scores `constant`, `tables[a, b, q_a, q_b]` for each a <= b, and the
    `products`: columns of several factors, with their coefficients."""

    constant: float
    tables: dict[tuple[int, int], Floats]
    products: tuple[tuple[Columns, Floats], ...]

    @classmethod
    def of(
        cls, parts: Iterable[tuple[Columns, Floats]], constant: float, tolerance: float
    ) -> "Surface":
        """The sum of columns times coefficients, without those that add up to `tolerance`."""
        tables: dict[tuple[int, int], Floats] = {}
        products = []
        for columns, coefficients in parts:
            sizes = abs(columns.tables).max(axis=(1, 2))[columns.factors[..., 0]].prod(axis=1)
            matters = abs(coefficients) * sizes > tolerance / max(len(columns), 1)
            widths = np.count_nonzero(columns.factors[..., 0], axis=1)
            constant += float(coefficients[widths == 0].sum())
            for column in np.flatnonzero(matters & (widths == 1)):
                number, a, b = columns.factors[column, 0].tolist()
                table = coefficients[column] * columns.tables[number]
                key = min(a, b), max(a, b)
                tables[key] = tables.get(key, 0.0) + (table if a <= b else table.T)
            if len(wide := np.flatnonzero(matters & (widths > 1))):
                products.append((take(columns, wide), coefficients[wide]))
        return cls(constant, tables, tuple(products))

    @property
    def cost(self) -> int:
        """About how many entries are looked up for one run."""
        return 1 + len(self.tables) + sum(2 * len(columns) for columns, _ in self.products)

    @cached_property
    def _stacked(self) -> tuple[Floats, Ints]:
        return np.array(list(self.tables.values())), np.array(list(self.tables)).T

    def predict(self, positions: Ints) -> Floats:
        total = np.full(len(positions), self.constant)
        for rows in chunks(len(positions)):
            runs = positions[rows]
            if self.tables:
                tables, (first, second) = self._stacked
                total[rows] += tables[np.arange(len(first)), runs[:, first], runs[:, second]].sum(1)
            for columns, coefficients in self.products:
                total[rows] += columns.matrix(runs) @ coefficients
        return total


def chunks(count: int) -> Iterator[slice]:
    """Slices of a long list of runs, so that no model matrix is large."""
    return (slice(start, start + _CHUNK) for start in range(0, count, _CHUNK))
