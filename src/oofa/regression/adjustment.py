"""Blocks, process factors and covariates: additive terms that every model is adjusted for."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from oofa.errors import InputError, unknown_name
from oofa.orders import Floats
from oofa.regression.least_squares import Regressors, products_of


@dataclass(frozen=True, eq=False)
class Adjustment:
    """The columns of one block variable, factor or covariate, and where predictions hold them."""

    name: str
    regressors: Regressors
    held: Floats
    levels: tuple[str, ...] = ()  # none for a covariate

    def level_rows(self) -> Floats:
        """The values of the columns at each level."""
        return _deviation_coding(len(self.levels))


def categorical(name: str, labels: Sequence[str], at: str | None = None) -> Adjustment:
    """A term for each level but the last: its mean less the mean of all levels.

    Predictions give each level equal weight, or are made `at` one of them.

    >>> categorical("day", ["Mon", "Tue", "Mon"]).regressors.terms
    ('day = Mon',)
    """
    spelt: dict[str, str] = {}
    for label in labels:
        spelt.setdefault(label.casefold(), label)
    keys = sorted(spelt, key=lambda key: (0, len(key), key) if key.isdecimal() else (1, 0, key))
    levels, numbers = tuple(spelt[key] for key in keys), {key: j for j, key in enumerate(keys)}
    coding = _deviation_coding(len(levels))
    if at is not None and at.casefold() not in numbers:
        raise unknown_name(f"level of {name}", at, levels)
    held = np.zeros(len(levels) - 1) if at is None else coding[numbers[at.casefold()]]
    terms = tuple(f"{name} = {level}" for level in levels[:-1])
    matrix = coding[[numbers[label.casefold()] for label in labels]]
    return Adjustment(name, Regressors(terms, matrix), held, levels)


def covariate(name: str, values: Floats, at: str | None = None) -> Adjustment:
    """A straight-line term. Predictions are made at its mean, or `at` a value."""
    try:
        held = values.mean() if at is None else float(at)
    except ValueError:
        held = np.nan
    if not np.isfinite(held):
        raise InputError(f"The covariate {name} is held at a number, not at '{at}'.")
    return Adjustment(name, Regressors((name,), values[:, None]), np.array([held]))


def joined(adjustments: Sequence[Adjustment], runs: int) -> tuple[Regressors, Floats]:
    """All their columns side by side, and the row of values at which predictions hold them."""
    regressors = sum((each.regressors for each in adjustments), Regressors((), np.empty((runs, 0))))
    return regressors, np.concatenate([np.empty(0), *(each.held for each in adjustments)])


@dataclass(frozen=True, eq=False)
class Contrasts:
    """Standardised indicators of the levels of factors, which treat all levels alike."""

    names: tuple[str, ...]
    owners: tuple[str, ...]  # the factor of each
    values: Floats  # (runs, contrasts)
    held: Floats

    @classmethod
    def of(cls, factors: Sequence[Adjustment], runs: int) -> "Contrasts":
        levels, values, held = [], [np.empty((runs, 0))], [np.empty(0)]
        for factor in factors:
            recoding = _recoding(len(factor.levels))
            levels += [(factor.name, level) for level in factor.levels[: recoding.shape[1]]]
            values.append(factor.regressors.matrix @ recoding)
            held.append(factor.held @ recoding)
        names, owners = (f"{name} = {level}" for name, level in levels), (n for n, _ in levels)
        return cls(tuple(names), tuple(owners), np.hstack(values), np.concatenate(held))

    def times(self, columns: Floats) -> Floats:
        """The first column by each contrast, then the second, and so on."""
        return products_of(columns, self.values)

    def at_setting(self, coefficients: Floats) -> Floats:
        """What coefficients (products, draws) add to those of the columns, at the held levels."""
        return self.held @ coefficients.reshape(-1, len(self.held), coefficients.shape[1])

    def leading(self, coefficients: Floats) -> list[str]:
        """The factors that have a large share in these coefficients of the products."""
        squares = (coefficients.reshape(-1, len(self.held)) ** 2).sum(axis=0)
        sizes = {name: squares[np.equal(self.owners, name)].sum() for name in self.owners}
        return [name for name, size in sizes.items() if size >= max(sizes.values()) / 5]


def _recoding(levels: int) -> Floats:
    """From deviation coding to the contrasts. Two levels need one column."""
    centred = (levels * np.eye(levels) - 1) / np.sqrt(levels - 1)
    return np.asarray(centred[:-1, : levels if levels > 2 else 1])


def _deviation_coding(levels: int) -> Floats:
    return np.vstack([np.eye(levels - 1), -np.ones((1, levels - 1))])
