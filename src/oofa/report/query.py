"""The answer to a query, as a table or as JSON, and the notes that go with it."""

import json
from collections.abc import Iterator, Sequence
from math import isfinite
from typing import Any

from numpy.typing import NDArray

from oofa.catalogue.cell import CellSummary, caveat, cell_facts, stored_arrays, stored_part
from oofa.catalogue.query import Answer, Query, joined_columns
from oofa.io.formats import render
from oofa.orders import Ints
from oofa.vocabulary import phrase

USUAL_CRITERIA = ("alias", "d_quadratic", "d_proj4_interactions", "robust_variance")


def answers_as(
    format: str, query: Query, answers: Sequence[Answer], shown: Sequence[str] = ()
) -> str:
    """JSON and CSV have every criterion. The others have the usual ones, those that the query
    names and those in `shown`."""
    if format == "json":
        records = (record for answer in answers for record in _json_records(query, answer))
        return "[" + ",\n".join(records) + "]\n"
    if format == "csv":
        return _as_csv(query, answers)
    return _as_table(format, query, answers, shown) if answers else ""


def _as_csv(query: Query, answers: Sequence[Answer]) -> str:
    if not answers:
        return render(query.columns, [], "csv")
    columns = {name: column.tolist() for name, column in joined_columns(query, answers).items()}
    columns["partial"] = [str(flag).lower() for flag in columns["partial"]]
    return render(list(columns), zip(*columns.values(), strict=True), "csv")


def _as_table(format: str, query: Query, answers: Sequence[Answer], shown: Sequence[str]) -> str:
    size = [] if query.one_size else ["runs", "components"]
    names = list(dict.fromkeys([*size, "rank", "id", *USUAL_CRITERIA, *query.names, *shown]))
    rows = []
    for answer in answers:
        columns = [map(criterion_text, each.tolist()) for each in answer.columns(names).values()]
        among = [] if query.one_size else [_among(answer.cell)]
        rows += [[*row, *among] for row in zip(*columns, strict=True)]
    if not query.one_size:
        names.append("chosen from")
    elif not (answers[0].cell.whole or answers[0].cell.stored_are_best):
        names[0] = "rank (of stored)"
    return render(names, rows, format)


def _among(cell: CellSummary) -> str:
    if cell.whole:
        return f"all {cell.count:,}"
    return stored_part(cell)


def criterion_text(value: object) -> str:
    """A criterion's value for reading: four decimals, so that a column lines up."""
    return f"{value:.4f}" if isinstance(value, float) else str(value)


def _json_records(query: Query, answer: Answer) -> list[str]:
    """One for each array. A whole cell is tens of megabytes, so it is encoded column by column."""
    columns = joined_columns(query, [answer])
    members = [_members_as_json(name, column) for name, column in columns.items()]
    members.append([f'"cell": {json.dumps(cell_facts(answer.cell))}'] * len(answer.rows))
    members.append(_orders_as_json(answer.cell.orders[answer.rows]))
    return ["{" + ", ".join(record) + "}" for record in zip(*members, strict=True)]


def _members_as_json(name: str, column: NDArray[Any]) -> list[str]:
    values = column.tolist()
    texts = {
        value: f'"{name}": {repr(value) if type(value) is float else json.dumps(value)}'
        for value in set(values)
        if type(value) is not float or isfinite(value)
    }
    return [texts.get(value) or f'"{name}": null' for value in values]


def _orders_as_json(stack: Ints) -> list[str]:
    """A cell has millions of steps but few different orders, so each order is encoded once."""
    words = (stack + 1).astype("u1").view(f"S{stack.shape[2]}")[..., 0].tolist()
    texts = {word: json.dumps(list(word)) for word in set().union(*words)}
    return ['"orders": [' + ", ".join(map(texts.__getitem__, array)) + "]" for array in words]


def query_notes(query: Query, answers: Sequence[Answer]) -> Iterator[str]:
    cell, matched, shown = answers[0].cell, answers[0].matched, len(answers[0].rows)
    if query.one_size and (query.pareto or matched < cell.stored):
        kind = "On the Pareto front" if query.pareto else "Matching"
        yield f"{kind}: {matched:,}, out of {stored_arrays(cell)} of {cell.key}."
    if query.one_size and shown < matched:
        more = phrase(python="top=", command="--top or --all")
        yield f"Showing {shown:,} of {matched:,}. Use {more} for more."
    if message := partial_note(query, answers):
        yield message


def partial_note(query: Query, answers: Sequence[Answer]) -> str | None:
    """What a reader must know if some of the cells are not stored whole."""
    if query.one_size:
        return caveat(answers[0].cell)
    partial = [answer.cell for answer in answers if not answer.cell.whole]
    if not partial:
        return None
    which = (
        "each size"
        if len(partial) == len(answers)
        else f"{len(partial)} of the {len(answers)} sizes"
    )
    return (
        f"Partial: for {which} the catalogue stores only some arrays. Comparisons there are among"
        " those alone, and better arrays may exist."
    )
