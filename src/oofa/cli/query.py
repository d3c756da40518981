"""`oofa query`."""

import json
from collections.abc import Iterator
from math import isfinite
from typing import TYPE_CHECKING, Annotated, Any

import typer

from oofa.cli import options
from oofa.cli.options import TableFormat
from oofa.cli.output import note
from oofa.errors import InputError

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from oofa.catalogue.query import Answer, Query
    from oofa.orders import Ints

_DEFAULT_TOP = 10
_USUAL_COLUMNS = ("rank", "id", "alias", "d_quadratic", "d_proj4_interactions")

Where = Annotated[
    list[str] | None,
    typer.Option(
        "--where",
        metavar="FILTER",
        help='Such as "d_quadratic >= 0.9 and alias < 400"; repeatable.',
    ),
]
Distinct = Annotated[bool, typer.Option("--distinct", help="Only arrays that repeat no run.")]


def command(
    runs: options.Runs,
    components: options.Components,
    strength: options.Strength = 2,
    top: Annotated[
        int | None,
        typer.Option(
            "--top", min=1, metavar="K", help=f"How many to list; by default {_DEFAULT_TOP}."
        ),
    ] = None,
    every: Annotated[bool, typer.Option("--all", help="List every stored array.")] = False,
    where: Where = None,
    sort: Annotated[
        list[str] | None,
        typer.Option(
            "--sort", metavar="A,B", help="Criteria to sort by, best first; or A:asc, A:desc."
        ),
    ] = None,
    pareto: Annotated[
        list[str] | None,
        typer.Option("--pareto", metavar="A,B", help="List the Pareto front of these criteria."),
    ] = None,
    estimates: Annotated[
        list[str] | None,
        typer.Option(
            "--estimates", metavar="MODEL", help="Only arrays that can estimate it; repeatable."
        ),
    ] = None,
    taper: options.Taper = None,
    distinct: Distinct = False,
    catalogue: options.CataloguePath = None,
    format: options.AsTable = TableFormat.TEXT,
) -> None:
    """List the catalogued arrays of one size, best first. Exits with 1 if there is none.

    Less is better for rank, alias, alias_triplets and alias_quadruplets. More is better for
    d_quadratic, d_response_surface, d_proj4_interactions, d_proj4_triplets, d_triplets,
    d_triplets_foldover, d_taper_harmonic, a_taper_harmonic, d_taper_geometric, a_taper_geometric,
    distinct_runs and automorphisms. Efficiencies are fractions of 1.
    """
    from oofa.catalogue.cell import CellKey
    from oofa.catalogue.query import EmptyAnswerError, parse_query, run_query
    from oofa.catalogue.store import CatalogueFile

    if every and top:
        raise InputError("Give --top or --all, not both.")
    query = parse_query(
        CellKey(runs, components, strength, distinct),
        where=where or (),
        estimates=estimates or (),
        taper=taper,
        sort=sort or (),
        pareto=pareto or (),
        top=top or (None if every or pareto else _DEFAULT_TOP),
    )
    try:
        answer = run_query(CatalogueFile(catalogue), query)
    except EmptyAnswerError as empty:
        if format == TableFormat.JSON:
            print("[]")
        elif format == TableFormat.CSV:
            print(",".join(["id", *query.columns, "partial"]))
        note(str(empty))
        raise typer.Exit(empty.exit_status) from None
    if format == TableFormat.JSON:
        print(_as_json(answer), flush=True)
    else:
        print(_as_table(query, answer, format), end="", flush=True)
    for message in _notes(query, answer):
        note(message)


def _as_json(answer: "Answer") -> str:
    """One array a line. A whole cell is tens of megabytes, so it is encoded column by column."""
    from oofa.catalogue.coverage import cell_facts

    members = [_members_as_json(name, column) for name, column in answer.columns().items()]
    members.append([f'"cell": {json.dumps(cell_facts(answer.cell))}'] * len(answer.rows))
    members.append(_orders_as_json(answer.cell.orders[answer.rows]))
    return "[{" + "},\n{".join(map(", ".join, zip(*members, strict=True))) + "}]"


def _members_as_json(name: str, column: "NDArray[Any]") -> list[str]:
    values = column.tolist()
    texts = {
        value: f'"{name}": {repr(value) if type(value) is float else json.dumps(value)}'
        for value in set(values)
        if type(value) is not float or isfinite(value)
    }
    return [texts.get(value) or f'"{name}": null' for value in values]


def _orders_as_json(stack: "Ints") -> list[str]:
    """A cell has millions of steps but few different orders, so each order is encoded once."""
    words = (stack + 1).astype("u1").view(f"S{stack.shape[2]}")[..., 0].tolist()
    texts = {word: json.dumps(list(word)) for word in set().union(*words)}
    return ['"orders": [' + ", ".join(map(texts.__getitem__, array)) + "]" for array in words]


def _as_table(query: "Query", answer: "Answer", format: TableFormat) -> str:
    from oofa.io.formats import render

    columns: dict[str, list[Any]] = {name: c.tolist() for name, c in answer.columns().items()}
    if format == TableFormat.CSV:
        columns["partial"] = [str(flag).lower() for flag in columns["partial"]]
        return render(list(columns), zip(*columns.values(), strict=True), format)
    names = list(dict.fromkeys([*_USUAL_COLUMNS, *query.names]))
    cells = [list(map(figure, columns[name])) for name in names]
    if not (answer.cell.whole or answer.cell.stored_are_best):
        names[0] = "rank (of stored)"
    return render(names, zip(*cells, strict=True), format)


def figure(value: object) -> str:
    """A criterion's value for reading: four decimals, so that a column lines up."""
    return f"{value:.4f}" if isinstance(value, float) else str(value)


def _notes(query: "Query", answer: "Answer") -> Iterator[str]:
    from oofa.catalogue.coverage import caveat, stored_arrays

    cell, shown = answer.cell, len(answer.rows)
    if query.pareto or answer.matched < cell.stored:
        kind = "On the Pareto front" if query.pareto else "Matching"
        yield f"{kind}: {answer.matched:,}, out of {stored_arrays(cell)} of {cell.key}."
    if shown < answer.matched:
        yield f"Showing {shown:,} of {answer.matched:,}. Use --top or --all for more."
    if message := caveat(cell):
        yield message
