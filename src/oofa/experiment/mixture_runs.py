"""`MixtureRuns`: a blend for each run, and an order for the components that are in it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from itertools import zip_longest
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from oofa.design import Design, component_index
from oofa.errors import InputError
from oofa.experiment.description import Experiment, from_columns
from oofa.orders import Bools, Floats, Ints, invert
from oofa.results import Result
from oofa.rules import Precedence

MAX_COMPONENTS = 12
_ROUNDING = 0.005  # of the whole, for each share: two decimals, or whole percentages

Place = Callable[[int], str]
"""Names a row, given its index from 0, for a message."""


@dataclass(frozen=True, eq=False, kw_only=True)
class MixtureRuns(Result):
    """`shares` (N x m) sum to 1 in each run. `positions` count from 1, and 0 means absent.

    Runs read from a file keep it as `experiment`, and `notes` say how it was read.
    """

    names: tuple[str, ...]
    shares: Floats = field(repr=False)
    positions: Ints = field(repr=False)
    notes: tuple[str, ...] = field(default=(), repr=False)
    experiment: Experiment | None = field(default=None, repr=False)

    @staticmethod
    def from_orders(
        shares: ArrayLike, orders: Sequence[Sequence[int | str]], names: Sequence[str] | None = None
    ) -> "MixtureRuns":
        """Runs of your own.

        Parameters
        ----------
        shares : array_like
            A row of fractions or percentages for each run.
        orders : sequence of sequences
            Each run's components from first to last: names, or integers that count from 1 whatever
            the names are. An order may list absent components, or not.
        names : sequence of str, optional
            The components' names.

        Returns
        -------
        MixtureRuns

        Examples
        --------
        >>> MixtureRuns.from_orders([[25, 0, 75]], [[3, 2, 1]]).orders
        ((3, 1),)
        """
        blends = whole_shares(shares, _run)
        labels = component_names(blends.shape[1], names)
        if len(orders) != len(blends):
            raise InputError(f"There are {len(blends)} blends, but {len(orders)} orders.")
        positions = np.zeros(blends.shape, dtype=np.int64)
        for run, listed in enumerate(orders):
            order = [component_index(c, labels) + 1 if isinstance(c, str) else c for c in listed]
            if len(set(order) & set(range(1, len(labels) + 1))) != len(order):
                raise InputError(
                    f"{_run(run)}: an order lists components from 1 to {len(labels)}, each at"
                    f" most once; not {list(listed)}."
                )
            positions[run, np.array(order, dtype=np.int64) - 1] = np.arange(1, len(order) + 1)
        steps = steps_of_present(blends, positions, labels, _run)
        return MixtureRuns(names=labels, shares=blends, positions=steps)

    @staticmethod
    def _of(experiment: Experiment) -> "MixtureRuns":
        doubts = (f"Warning: {doubt}" for doubt in experiment.warnings)
        return MixtureRuns(
            names=experiment.names,
            shares=np.asarray(experiment.shares),
            positions=experiment.positions,
            notes=(*experiment.notes, *doubts),
            experiment=experiment,
        )

    def _experiment(self) -> Experiment:
        if self.experiment is None:
            return from_columns("the design", self.names, self.positions, {}, shares=self.shares)
        own = self.experiment
        return replace(own, names=self.names, positions=self.positions, shares=self.shares)

    @property
    def runs(self) -> int:
        return len(self.shares)

    @property
    def orders(self) -> tuple[tuple[int, ...], ...]:
        """The components of each run, counted from 1, from first added to last."""
        return tuple(map(order_of, self.positions))

    def _tables(self) -> dict[str, list[dict[str, Any]]]:
        orders = [[self.names[component - 1] for component in order] for order in self.orders]
        headings = [f"share of {name}" for name in self.names]
        steps = [f"step{step + 1}" for step in range(len(self.names))]
        rows = zip(self.shares.tolist(), orders, strict=True)
        return {"runs": [dict(zip_longest(headings + steps, x + order)) for x, order in rows]}


def order_of(steps: Ints) -> tuple[int, ...]:
    """The components that are present, from 1, in the sequence of their steps."""
    return tuple(int(component) + 1 for component in np.argsort(steps) if steps[component])


def in_sequence(positions: Ints, precedence: Precedence) -> Ints:
    """The same runs with parallel groups one after the other. One that breaks a rule is left."""
    if not precedence.parallel.any():
        return positions
    obeys = ~precedence.broken_pairs(positions).any(axis=(1, 2))
    listed = positions.copy()
    for present in np.unique(positions > 0, axis=0):
        cells = np.ix_(obeys & ((positions > 0) == present).all(axis=1), present)
        rules = precedence.among(np.flatnonzero(present))
        listed[cells] = invert(rules.in_sequence(invert(positions[cells] - 1))) + 1
    return listed


def ever_before(positions: Ints) -> Bools:
    """(m, m): whether some run holds both a and b, with a first."""
    return np.array([(positions > own[:, None])[own > 0].any(axis=0) for own in positions.T])


def unvaried(positions: Ints) -> Bools:
    """(m, m): where a precedes b in every run that holds both, and some run does."""
    seen = ever_before(positions)
    return np.asarray(seen & ~seen.T)


def random_positions(shares: Floats, precedence: Precedence, rng: np.random.Generator) -> Ints:
    """An allowed order for each blend. The steps may have gaps, which PWO columns do not see."""
    lots = rng.random(shares.shape) if precedence.is_free else precedence.sample(len(shares), rng)
    steps = lots.argsort(axis=1)
    return np.asarray((steps + 1) * (shares > 0))


def component_names(components: int, names: Sequence[str] | None) -> tuple[str, ...]:
    if not 2 <= components <= MAX_COMPONENTS:
        raise InputError(f"A mixture has 2 to {MAX_COMPONENTS} components, not {components}.")
    if isinstance(names, str):
        raise InputError(f"Give the names as a list, not as the one string '{names}'.")
    return Design.from_orders([range(1, components + 1)], names).names


def whole_shares(given: ArrayLike, place: Place) -> Floats:
    """Rows of fractions or of percentages, perhaps rounded, rescaled to sum to exactly 1.

    >>> whole_shares([[33, 33, 0, 33]], str).round(4).tolist()
    [[0.3333, 0.3333, 0.0, 0.3333]]
    """
    try:
        shares = np.array(given, dtype=np.float64)
    except (TypeError, ValueError):
        shares = np.empty(0)
    if shares.ndim != 2 or not shares.size:
        raise InputError("Give the shares as rows of numbers, with one for each component.")
    if (wrong := ~(np.isfinite(shares) & (shares >= 0))).any():
        row, column = np.argwhere(wrong)[0]
        raise InputError(f"{place(row)}: a share is 0 or more, not {shares[row, column]:g}.")
    totals = shares.sum(axis=1)
    whole = 100 if np.median(totals) > 10 else 1
    slack = _ROUNDING * np.maximum((shares > 0).sum(axis=1), 2) + 1e-9
    if (off := abs(totals / whole - 1) > slack).any():
        row = int(off.argmax())
        listed = " + ".join(f"{share:g}" for share in shares[row])
        raise InputError(
            f"{place(row)}: the shares sum to {totals[row]:g} ({listed}), not to {whole}."
        )
    return np.asarray(shares / totals[:, None])


def steps_of_present(shares: Floats, positions: Ints, names: Sequence[str], place: Place) -> Ints:
    """Steps among the components that have a share. A pure blend needs no order."""
    present = shares > 0
    unplaced = present & (positions == 0) & (present.sum(axis=1) > 1)[:, None]
    if unplaced.any():
        row, component = np.argwhere(unplaced)[0]
        raise InputError(
            f"{place(row)}: component {names[component]} has a share of"
            f" {shares[row, component]:.4g}, but no place in the order."
        )
    ranks = np.where(present, positions, np.inf).argsort(axis=1).argsort(axis=1) + 1
    return np.asarray(ranks * present, dtype=np.int64)


def _run(index: int) -> str:
    return f"Run {index + 1}"
