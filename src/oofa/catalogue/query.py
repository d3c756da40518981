"""Choosing arrays from a cell, or from each of many. An empty answer says why it is empty."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from math import factorial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from oofa.catalogue.cell import Cell, CellKey, CellSummary, stored_arrays
from oofa.catalogue.existence import Existence, Status, check_size, existence, run_multiple
from oofa.catalogue.filters import (
    Filter,
    Preference,
    Values,
    pareto_front,
    parse_filter,
    parse_preferences,
    sorted_rows,
)
from oofa.catalogue.store import CatalogueFile
from oofa.catalogue.values import criteria_of
from oofa.criteria.efficiency import d_efficiency
from oofa.criteria.registry import CRITERIA, chunks
from oofa.errors import InputError, NoSuchDesignError
from oofa.models import Model, get_model, get_models
from oofa.orders import Bools, Floats, Ints, invert
from oofa.validation import text_list
from oofa.vocabulary import option, phrase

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
    """A checked request. `models` must be estimable; its keys name their D-efficiencies.

    If `runs` or `components` is None, it is put to each size that the catalogue stores.
    """

    runs: int | None
    components: int | None
    strength: int = 2
    distinct: bool = False
    filters: Sequence[Filter] = ()
    models: dict[str, Model] = field(default_factory=dict)
    sort: Sequence[Preference] = ()
    pareto: Sequence[Preference] = ()
    top: int | None = None

    @property
    def one_size(self) -> bool:
        return self.runs is not None and self.components is not None

    def with_default_top(self, of_one_size: int | None) -> "Query":
        """Unless `top` says otherwise, list a whole front, or one array of each size."""
        if self.top or self.pareto:
            return self
        return replace(self, top=of_one_size if self.one_size else 1)

    @property
    def columns(self) -> list[str]:
        """What an answer holds for each array. Some cells add an origin."""
        size = [] if self.one_size else ["runs", "components"]
        return [*size, "id", *_columns(self.models), "partial", "rank_is_proven"]

    @property
    def names(self) -> list[str]:
        """The criteria that the request mentions."""
        ordering = [each.name for each in (*self.sort, *self.pareto)]
        tested = [name for each in self.filters for name in each.names]
        return list(dict.fromkeys([*ordering, *tested, *self.models]))


@dataclass(frozen=True)
class Answer:
    """The chosen `rows` of `cell`, of which only the first arrays may have been read.

    `matched` counts the stored arrays that met the request, before `top` cut the list.
    `efficiencies` are those of the query's models, for every array read.
    """

    cell: Cell
    rows: Ints
    matched: int
    efficiencies: Values

    def columns(self, names: Sequence[str]) -> dict[str, NDArray[Any]]:
        """One entry a chosen array. `partial` is true unless the whole cell is stored, and
        `rank_is_proven` if the rank holds for the whole cell."""
        cell, rows = self.cell, self.rows
        columns = {
            "runs": np.full(len(rows), cell.key.runs),
            "components": np.full(len(rows), cell.key.components),
            "id": cell.ids[rows],
            "rank": rows + 1,
            "partial": np.full(len(rows), not cell.whole),
            "rank_is_proven": rows < cell.known_best,
            "origin": np.array([cell.origins[row] if cell.origins else "" for row in rows]),
            **_take(self.efficiencies, rows),
            **criteria_of(cell, [name for name in names if name in CRITERIA], rows),
        }
        return {name: columns[name] for name in names}


def joined_columns(query: Query, answers: Sequence[Answer]) -> dict[str, NDArray[Any]]:
    """Every column of the answers, one after another."""
    names = query.columns
    if any(each.cell.origins for each in answers):
        names.insert(names.index("partial") + 1, "origin")
    parts = [answer.columns(names) for answer in answers]
    return {name: np.concatenate([part[name] for part in parts]) for name in names}


def parse_query(
    runs: int | None = None,
    components: int | None = None,
    *,
    strength: int = 2,
    distinct: bool = False,
    where: Texts = (),
    estimates: Texts = (),
    taper: str | None = None,
    sort: Texts = (),
    pareto: Texts = (),
    top: int | None = None,
) -> Query:
    check_size(runs=runs, components=components, top=top)
    run_multiple(4, strength)
    wanted = [name for item in text_list("A model", estimates) for name in item.split(",")]
    if taper is not None and not wanted:
        raise InputError(f"A taper goes with {option('estimates', 'tapered')}.")
    models = {_efficiency_name(model): model for model in get_models(wanted, taper)}
    known = _columns(models)
    front = parse_preferences(text_list("A criterion", pareto), known)
    if front and len({each.name for each in front}) < 2:
        raise InputError("A Pareto front needs two or more criteria, such as alias,d_quadratic.")
    filters = [parse_filter(text, known) for text in text_list("A filter", where)]
    ordering = parse_preferences(text_list("A criterion", sort), known)
    return Query(runs, components, strength, distinct, filters, models, ordering, front, top)


def _columns(efficiencies: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(["rank", *CRITERIA, *efficiencies]))


def _efficiency_name(model: Model) -> str:
    return _STORED_EFFICIENCY.get(model, f"d_{model.name.replace('-', '_')}")


def run_query(file: CatalogueFile, query: Query) -> list[Answer]:
    """An answer for each size that has one, by components and then runs. There is at least one."""
    if query.runs is not None and query.components is not None:
        key = CellKey(query.runs, query.components, query.strength, query.distinct)
        return [_answer(file, query, key, file.summaries(key.runs))]
    cells, answers = file.summaries(query.runs), []
    sizes = {
        (cell.key.components, cell.key.runs)
        for cell in cells
        if cell.stored
        and query.components in (None, cell.key.components)
        and cell.key.strength == query.strength
    }
    for components, runs in sorted(sizes):
        key = CellKey(runs, components, query.strength, query.distinct)
        with suppress(EmptyAnswerError):
            answers.append(_answer(file, query, key, cells))
    if not answers:
        raise _nothing_of_any_size(query, bool(sizes), file)
    return answers


def _answer(file: CatalogueFile, query: Query, key: CellKey, cells: list[CellSummary]) -> Answer:
    """Filter, take the Pareto front of what is left, sort, and cut. Ties keep the default rank."""
    by_rank_alone = not (query.names or query.distinct)
    cell = file.read(_key_for(file, query, key, cells), first=query.top if by_rank_alone else None)
    efficiencies = {
        name: _efficiencies(cell.orders, model)
        for name, model in query.models.items()
        if name not in CRITERIA
    }
    needed = [name for name in (*query.names, "distinct_runs") if name in CRITERIA]
    values = {"rank": np.arange(1, len(cell.ids) + 1), **criteria_of(cell, needed), **efficiencies}
    rows = np.flatnonzero(_passing(query, values, key.runs))
    if not len(rows):
        raise _nothing_passes(query, cell, values)
    if query.pareto:
        rows = rows[pareto_front(_take(values, rows), query.pareto)]
    if query.sort:
        rows = rows[sorted_rows(_take(values, rows), query.sort)]
    matched = cell.stored if by_rank_alone else len(rows)
    return Answer(cell, rows[: query.top], matched, efficiencies)


def _take(values: Values, rows: Ints) -> Values:
    return {name: column[rows] for name, column in values.items()}


def _efficiencies(orders: Ints, model: Model) -> Floats:
    if model.name == "pwo":  # An orthogonal array has the full design's moments.
        return np.ones(len(orders))
    return np.concatenate([d_efficiency(model, invert(orders[part])) for part in chunks(orders)])


def _passing(query: Query, values: Values, runs: int) -> Bools:
    passing = np.ones(len(values["rank"]), np.bool_)
    if query.distinct:
        passing &= values["distinct_runs"] == runs
    for name in query.models:
        passing &= values[name] > 0
    for each in query.filters:
        passing &= each.test(values)
    return passing


def _key_for(
    file: CatalogueFile, query: Query, key: CellKey, summaries: list[CellSummary]
) -> CellKey:
    """The cell that says most about the request. Raises if arithmetic or the file rule one out."""
    known = existence(key.runs, key.components, key.strength, summaries)
    if known.status is Status.IMPOSSIBLE:
        raise EmptyAnswerError(known.status, known.reason)
    if reason := _obstacle(query, key):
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
        raise _nothing_stored(query, key, file.summaries())
    return max(usable, key=_usefulness).key


def _usefulness(cell: CellSummary) -> tuple[bool, bool]:
    """A whole cell first. Of two whole ones, that with repeats: ranks then match other queries'."""
    return cell.whole, cell.key.distinct != cell.whole


def _obstacle(query: Query, key: CellKey) -> str | None:
    runs, components = key.runs, key.components
    if key.distinct and runs > (orders := factorial(min(components, 100))):
        return f"{components} components have only {orders:,} orders, so {runs} runs repeat some"
    for model in query.models.values():
        if (size := model.parameters(components)) > runs:
            return (
                f"the {model.name} model has {size:,} parameters for {components} components,"
                f" more than {runs} runs can estimate"
            )
    return None


def _advice() -> str:
    return phrase(
        python="Try build_design, or for a small size enumerate_arrays; array_counts"
        " lists what is stored.",
        command="Try `oofa design`, or for a small size `oofa enumerate`; `oofa table --long`"
        " lists what is stored.",
    )


def _nothing_of_any_size(query: Query, stored: bool, file: CatalogueFile) -> EmptyAnswerError:
    if stored:
        reason = "Whether such an array exists is unknown: no stored array meets the request."
        return EmptyAnswerError(Status.UNKNOWN, reason)
    if query.runs is not None:  # Any array of more components gives one of four.
        known = existence(query.runs, 4, query.strength, file.summaries())
        if known.answer == "no":
            return EmptyAnswerError(known.status, f"{known.reason} More components cannot help.")
    size = f" of {query.runs} runs" if query.runs else ""
    size += f" of {query.components} components" if query.components else ""
    reason = f"This catalogue stores no array{size} at strength {query.strength}."
    return EmptyAnswerError(Status.UNKNOWN, f"{reason} {_advice()}")


def _nothing_stored(query: Query, key: CellKey, cells: list[CellSummary]) -> EmptyAnswerError:
    known, advice = existence(key.runs, key.components, key.strength, cells), _advice()
    if any(cell.stored and cell.key == replace(key, distinct=True) for cell in cells):
        advice = f"It does store arrays that repeat no run: use {option('distinct', True)}."
    if known.status is Status.UNKNOWN:
        return EmptyAnswerError(known.status, f"{known.reason} {advice}")
    if query.filters or query.models or key.distinct:
        reason = f"Whether such an array exists is unknown: this catalogue stores none of {key}."
        return EmptyAnswerError(Status.UNKNOWN, f"{reason} {advice}")
    reason = f"{known.reason} But this catalogue does not store the arrays of {key}."
    return EmptyAnswerError(Status.EXISTS, f"{reason} {advice}")


def _nothing_passes(query: Query, cell: Cell, values: Values) -> EmptyAnswerError:
    tested = [*(name for each in query.filters for name in each.names), *query.models]
    if query.distinct:
        tested.append("distinct_runs")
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
