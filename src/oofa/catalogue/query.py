"""Choosing arrays from a cell. An empty answer says why it is empty."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from math import factorial
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import NDArray

from oofa.catalogue.cell import Cell, CellKey, CellSummary
from oofa.catalogue.coverage import stored_arrays
from oofa.catalogue.existence import Existence, Status, existence
from oofa.catalogue.filters import Filter, parse_filter
from oofa.catalogue.preference import (
    Preference,
    Values,
    pareto_front,
    parse_preferences,
    sorted_rows,
)
from oofa.catalogue.store import CatalogueFile
from oofa.criteria.efficiency import d_efficiency
from oofa.criteria.ranking import CRITERIA, chunks
from oofa.errors import InputError, NoSuchDesignError
from oofa.models import Model, get_model, get_models
from oofa.orders import Bools, Floats, Ints, invert

Texts = str | Sequence[str]

_STORED_EFFICIENCY = {
    get_model("quadratic-position"): "d_quadratic",
    get_model("tapered", "harmonic"): "d_taper_harmonic",
    get_model("tapered", "geometric"): "d_taper_geometric",
}


class EmptyAnswerError(NoSuchDesignError):
    """No stored array answers a query. `existence` says whether any array could."""

    def __init__(self, status: Status, reason: str) -> None:
        super().__init__(reason)
        self.existence = Existence(status, reason)


@dataclass(frozen=True)
class Query:
    """A checked request. `models` must be estimable; its keys name their D-efficiencies."""

    key: CellKey
    filters: Sequence[Filter] = ()
    models: dict[str, Model] = field(default_factory=dict)
    sort: Sequence[Preference] = ()
    pareto: Sequence[Preference] = ()
    top: int | None = None

    @property
    def columns(self) -> list[str]:
        """The values that an answer holds for each array."""
        return _columns(self.models)

    @property
    def names(self) -> list[str]:
        """The criteria that the request mentions."""
        ordering = [each.name for each in (*self.sort, *self.pareto)]
        tested = [name for each in self.filters for name in each.names]
        return list(dict.fromkeys([*ordering, *tested, *self.models]))


@dataclass(frozen=True)
class Answer:
    """The chosen `rows` of `cell`, with their `values`: rank and criteria.

    `matched` counts the stored arrays that met the request, before `top` cut the list.
    """

    cell: Cell
    rows: Ints
    values: Values
    matched: int

    def columns(self) -> dict[str, NDArray[Any]]:
        """One entry a chosen array. `partial` is true unless the whole cell is stored."""
        columns = {"id": self.cell.ids[self.rows], **self.values}
        columns["partial"] = np.full(len(self.rows), not self.cell.whole)
        if self.cell.origins:
            columns["origin"] = np.array(self.cell.origins)[self.rows]
        return columns


def _check_counts(**counts: object) -> None:
    for name, count in counts.items():
        if isinstance(count, bool) or not isinstance(count, Integral) or int(count) < 1:
            raise InputError(f"'{name}' must be a whole number from 1 up, not {count!r}.")


def parse_query(
    key: CellKey,
    *,
    where: Texts = (),
    estimates: Texts = (),
    taper: str | None = None,
    sort: Texts = (),
    pareto: Texts = (),
    top: int | None = None,
) -> Query:
    _check_counts(runs=key.runs, components=key.components, top=1 if top is None else top)
    if key.components < 2:
        raise InputError("An order needs at least 2 components.")
    wanted = [name for item in _listed(estimates) for name in item.split(",")]
    if taper is not None and not wanted:
        raise InputError("A taper goes with --estimates tapered.")
    models = {_efficiency_name(model): model for model in get_models(wanted, taper)}
    known = _columns(models)
    front = parse_preferences(_listed(pareto), known)
    if front and len({each.name for each in front}) < 2:
        raise InputError("A Pareto front needs two or more criteria, such as alias,d_quadratic.")
    filters = [parse_filter(text, known) for text in _listed(where)]
    return Query(key, filters, models, parse_preferences(_listed(sort), known), front, top)


def _columns(efficiencies: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(["rank", *CRITERIA, *efficiencies]))


def _listed(texts: Texts | None) -> list[str]:
    items = list(texts) if isinstance(texts, Iterable) and not isinstance(texts, str) else [texts]
    if texts is not None and not all(isinstance(item, str) for item in items):
        raise InputError(f"Expected a string or a list of strings, not {texts!r}.")
    return [item for item in items if isinstance(item, str)]


def _efficiency_name(model: Model) -> str:
    return _STORED_EFFICIENCY.get(model, f"d_{model.name.replace('-', '_')}")


def run_query(file: CatalogueFile, query: Query) -> Answer:
    """Filter, take the Pareto front of what is left, sort, and cut. Ties keep the default rank."""
    cell = _cell_for(file, query)
    values = {"rank": np.arange(1, cell.stored + 1), **cell.criteria}
    for name, model in query.models.items():
        if name not in values:
            values[name] = _efficiencies(cell.orders, model)
    rows = np.flatnonzero(_passing(query, values))
    if not len(rows):
        raise _nothing_passes(query, cell, values)
    if query.pareto:
        rows = rows[pareto_front(_take(values, rows), query.pareto)]
    if query.sort:
        rows = rows[sorted_rows(_take(values, rows), query.sort)]
    return Answer(cell, rows[: query.top], _take(values, rows[: query.top]), len(rows))


def _take(values: Values, rows: Ints) -> Values:
    return {name: column[rows] for name, column in values.items()}


def _efficiencies(orders: Ints, model: Model) -> Floats:
    if model.name == "pwo":  # An orthogonal array has the full design's moments.
        return np.ones(len(orders))
    return np.concatenate([d_efficiency(model, invert(orders[part])) for part in chunks(orders)])


def _passing(query: Query, values: Values) -> Bools:
    passing = np.ones(len(values["rank"]), np.bool_)
    if query.key.distinct:
        passing &= values["distinct_runs"] == query.key.runs
    for name in query.models:
        passing &= values[name] > 0
    for each in query.filters:
        passing &= each.test(values)
    return passing


def _cell_for(file: CatalogueFile, query: Query) -> Cell:
    """The cell that says most about the request. Raises if arithmetic or the file rule one out."""
    key, summaries = query.key, file.summaries()
    known = existence(key.runs, key.components, key.strength, summaries)
    if known.status is Status.IMPOSSIBLE:
        raise EmptyAnswerError(known.status, known.reason)
    if reason := _obstacle(query):
        raise EmptyAnswerError(Status.IMPOSSIBLE, f"Such an array is impossible: {reason}.")
    if known.status is Status.NONEXISTENT:
        raise EmptyAnswerError(known.status, known.reason)
    usable = [each for each in summaries if each.key in (key, replace(key, distinct=False))]
    if key.distinct and any(each.whole and not each.count for each in usable):
        raise EmptyAnswerError(
            Status.NONEXISTENT,
            f"An array of {key} is proven not to exist: a complete search found none.",
        )
    usable = [each for each in usable if each.stored]
    if not usable:
        raise _nothing_stored(query, known, summaries)
    return file.read(max(usable, key=_usefulness).key)


def _usefulness(cell: CellSummary) -> tuple[bool, bool]:
    """A whole cell first. Of two whole ones, that with repeats: ranks then match other queries'."""
    return cell.whole, cell.key.distinct != cell.whole


def _obstacle(query: Query) -> str | None:
    runs, components = query.key.runs, query.key.components
    if query.key.distinct and runs > (orders := factorial(min(components, 100))):
        return f"{components} components have only {orders:,} orders, so {runs} runs repeat some"
    for model in query.models.values():
        if (size := model.parameters(components)) > runs:
            return (
                f"the {model.name} model has {size:,} parameters for {components} components,"
                f" more than {runs} runs can estimate"
            )
    return None


def _nothing_stored(query: Query, known: Existence, cells: list[CellSummary]) -> EmptyAnswerError:
    key = query.key
    advice = "Try `oofa design` or `oofa enumerate`; `oofa table` lists what is stored."
    if any(cell.stored and cell.key == replace(key, distinct=True) for cell in cells):
        advice = "It does store arrays that repeat no run: use --distinct."
    if known.status is Status.UNKNOWN:
        return EmptyAnswerError(known.status, f"{known.reason} {advice}")
    if query.filters or query.models or key.distinct:
        reason = f"Whether such an array exists is unknown: this catalogue stores none of {key}."
        return EmptyAnswerError(Status.UNKNOWN, f"{reason} {advice}")
    reason = f"{known.reason} But this catalogue does not store the arrays of {key}."
    return EmptyAnswerError(Status.EXISTS, f"{reason} {advice}")


def _nothing_passes(query: Query, cell: Cell, values: Values) -> EmptyAnswerError:
    tested = [*(name for each in query.filters for name in each.names), *query.models]
    tested += ["distinct_runs"] * query.key.distinct
    ranges = "; ".join(_range(name, values[name]) for name in dict.fromkeys(tested))
    examined = f"{stored_arrays(cell)} of {cell.key}"
    if cell.whole:
        return EmptyAnswerError(
            Status.NONEXISTENT,
            f"Such an array is proven not to exist: the catalogue stores {examined}, and none"
            f" meets the request. There, {ranges}.",
        )
    return EmptyAnswerError(
        Status.UNKNOWN,
        f"Whether such an array exists is unknown: the catalogue stores only {examined}, and none"
        f" of those meets the request. There, {ranges}.",
    )


def _range(name: str, column: NDArray[Any]) -> str:
    low, high = f"{column.min():.10g}", f"{column.max():.10g}"
    return f"{name} is {low}" if low == high else f"{name} runs from {low} to {high}"
