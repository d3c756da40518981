"""The answer to a query, as a table or as JSON, and the notes that go with it."""

import json
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from math import isfinite
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from oofa.catalogue.cell import caveat, cell_facts, stored_arrays
from oofa.catalogue.query import Answer, Query, joined_columns
from oofa.criteria.registry import USUAL_CRITERIA
from oofa.io.formats import DATA_FORMATS, format_of, render, table_bytes
from oofa.orders import Ints
from oofa.report.tables import WIDTH
from oofa.runtime.files import StrPath, write_atomically
from oofa.vocabulary import phrase

_FIRST_DROPPED = ("d_proj4_interactions", "d_quadratic", "robust_variance", "alias")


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
    columns = _listed(query, answers, "csv") if answers else dict.fromkeys(query.columns, ())
    return render(list(columns), zip(*columns.values(), strict=True), "csv")


def _listed(query: Query, answers: Sequence[Answer], format: str) -> dict[str, Sequence[Any]]:
    columns = {name: column.tolist() for name, column in joined_columns(query, answers).items()}
    for name in ("partial", "rank_is_proven") if format in ("csv", "tsv") else ():
        columns[name] = [str(flag).lower() for flag in columns[name]]
    return columns


def write_answers(path: StrPath, query: Query, answers: Sequence[Answer], *, force: bool) -> None:
    """A row for each array. Its runs are a matrix in R, and otherwise a list of lists in JSON."""
    format = format_of(path, DATA_FORMATS)
    if format == "json":
        return write_atomically(path, answers_as(format, query, answers).encode(), force=force)
    stacks = [answer.cell.orders[answer.rows] for answer in answers]
    if format in ("rds", "rda"):
        orders: list[Any] = [array for stack in stacks for array in stack.astype("i4") + 1]
    else:
        orders = [text.replace(" ", "") for stack in stacks for text in _orders_as_json(stack)]
    columns = _listed(query, answers, format) | {"orders": orders}
    rows = list(zip(*columns.values(), strict=True))
    write_atomically(path, table_bytes(list(columns), rows, format, Path(path).stem), force=force)


def _as_table(format: str, query: Query, answers: Sequence[Answer], shown: Sequence[str]) -> str:
    """In text the identifiers give the sizes, and usual criteria yield to those that are named."""
    size = [] if query.one_size or format == "text" else ["runs", "components"]
    asked = [*query.names, *shown]
    names = list(dict.fromkeys([*size, "rank", "id", *USUAL_CRITERIA, *asked]))
    columns: dict[str, list[str]] = defaultdict(list)
    for answer in answers:
        for name, values in answer.columns(names).items():
            is_unproven = name == "rank" and query.one_size and not _has_proven_ranks(answer)
            columns["rank (of stored)" if is_unproven else name] += map(
                criterion_text, values.tolist()
            )
        if not query.one_size:
            columns["chosen from"] += [_among(query, answer)] * len(answer.rows)
    if format != "text":
        return render(list(columns), zip(*columns.values(), strict=True), format)
    spare = [name for name in _FIRST_DROPPED if name not in asked]
    while spare and _text_width(columns) > WIDTH:
        del columns[spare.pop(0)]
    return _as_text(columns)


def _two_lines(name: str) -> tuple[str, str]:
    """A long heading, broken after the underscore or space that makes it narrowest."""
    cuts = [at + 1 for at, char in enumerate(name) if char in "_ " and at > 1]
    cut = min(cuts, key=lambda cut: max(cut, len(name) - cut), default=0)
    return name[:cut].strip(), name[cut:]


def _text_width(columns: Mapping[str, list[str]]) -> int:
    widths = [max(map(len, [*_two_lines(name), *cells])) for name, cells in columns.items()]
    return sum(widths) + 2 * (len(widths) - 1)


def _as_text(columns: Mapping[str, list[str]]) -> str:
    """The table under headings of two lines."""
    halves = [_two_lines(name) for name in columns]
    rows = zip(*columns.values(), strict=True)
    _, rule, body = render([max(pair, key=len) for pair in halves], rows).split("\n", 2)
    sides = ["<" if name in ("id", "chosen from") else ">" for name in columns]
    specs = [f"{side}{len(dashes)}" for side, dashes in zip(sides, rule.split(), strict=True)]
    header = ["  ".join(map(format, line, specs)).rstrip() for line in zip(*halves, strict=True)]
    return "\n".join([*filter(None, header), rule, body])


def _has_proven_ranks(answer: Answer) -> bool:
    return bool(answer.rows.max() < answer.cell.known_best)


def _is_proven(query: Query, answer: Answer) -> bool:
    """Whether the whole cell, if it were stored, would begin its answer with the same arrays."""
    return answer.cell.whole or (_has_proven_ranks(answer) and not (query.sort or query.pareto))


def _among(query: Query, answer: Answer) -> str:
    cell = answer.cell
    if _is_proven(query, answer):
        return f"all {cell.count:,}" if cell.whole else "all"
    return f"best {cell.stored:,}" if cell.stored_are_best else f"{cell.stored:,} seen"


def criterion_text(value: object) -> str:
    """A criterion's value for reading: four decimals, so that a column lines up."""
    return f"{value:.4f}" if isinstance(value, float) else str(value)


def _json_records(query: Query, answer: Answer) -> list[str]:
    """One for each array. A whole cell is tens of megabytes, so it is encoded column by column."""
    columns = joined_columns(query, [answer])
    members = [_members_as_json(name, column) for name, column in columns.items()]
    members.append([f'"cell": {json.dumps(cell_facts(answer.cell))}'] * len(answer.rows))
    members.append([f'"orders": {x}' for x in _orders_as_json(answer.cell.orders[answer.rows])])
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
    return ["[" + ", ".join(map(texts.__getitem__, array)) + "]" for array in words]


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
    partial = [answer for answer in answers if not _is_proven(query, answer)]
    if not partial:
        return None
    which = (
        "each size"
        if len(partial) == len(answers)
        else f"{len(partial)} of the {len(answers)} sizes"
    )
    note = f"Partial: for {which} the catalogue stores only some arrays, and compares those alone."
    if any(0 in answer.cell.criteria["alias"][answer.rows] for answer in partial):
        return f"{note} An alias trace of 0 is the least possible, but others can tie there."
    return f"{note} Better arrays may exist."
