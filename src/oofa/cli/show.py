"""`oofa show`."""

import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import asdict, fields
from typing import TYPE_CHECKING, Annotated, Any

import typer

from oofa.cli import options
from oofa.cli.output import note, print_json
from oofa.cli.query import figure

if TYPE_CHECKING:
    from oofa.catalogue.profile import Profile, Relative, Standing

_LISTED = 12
_WIDTH = 100


def command(
    identifier: Annotated[
        str, typer.Argument(metavar="ID", help="As `oofa query` prints it, or the start of that.")
    ],
    every: Annotated[
        bool, typer.Option("--all", help=f"List every symmetry and extension, not just {_LISTED}.")
    ] = False,
    catalogue: options.CataloguePath = None,
    format: options.AsReport = options.ReportFormat.TEXT,
) -> None:
    """One catalogued array in full: runs, criteria, symmetries, projections and extensions."""
    from oofa.catalogue import Catalogue

    array = Catalogue(catalogue).show(identifier)
    if format is options.ReportFormat.JSON:
        print_json(_as_json(array))
    else:
        print("\n".join(_as_text(array, None if every else _LISTED)), end="", flush=True)
    for message in array.notes:
        note(message)


def _as_json(array: "Profile") -> dict[str, Any]:
    record = {each.name: getattr(array, each.name) for each in fields(array)}
    design, criteria = record.pop("design"), record.pop("criteria")
    for name in ("standings", "symmetries", "projects_to", "extends_to"):
        record[name] = [asdict(item) for item in record[name]]
    size = {"runs": design.runs, "components": design.components}
    first = array.standings[0]
    place = {"rank": first.rank, "partial": first.partial}
    return {"id": array.id, **size, **place, **criteria, **record, "orders": design.orders}


def _as_text(array: "Profile", limit: int | None) -> Iterator[str]:
    from oofa.io.formats import render

    design = array.design
    yield f"Array   {array.id}"
    yield f"Size    {design.runs} runs, {design.components} components, strength {array.strength}"
    for standing in array.standings:
        yield f"Rank    {standing.rank:,} at {_cell_title(standing)} (stored: {standing.among})"
    if array.origin:
        yield f"Origin  {array.origin}"
    yield "\nRuns, each from first added to last"
    yield _runs(design.orders.tolist())
    yield _criteria(array)
    yield f"Symmetries: {len(array.symmetries):,}, counting the identity"
    rows = [[_spaced(s.relabelling), "yes" if s.reversed else "no"] for s in array.symmetries]
    yield _cut_table([f"1 to {design.components} become", "runs reversed"], rows, limit)
    if array.cannot_estimate:
        yield render(["cannot estimate", "because it has"], array.cannot_estimate.items())
    else:
        yield "It can estimate every model.\n"
    yield f"Projections on {design.components - 1} components: {len(array.projects_to)}"
    yield _relatives(array.projects_to, "to get it, delete one of", None)
    yield _extensions_title(array)
    yield (
        _relatives(array.extends_to, "to get back, delete one of", limit)
        if array.extends_to
        else ""
    )


def _cell_title(standing: "Standing") -> str:
    return f"strength {standing.strength}{' with no repeated run' * standing.distinct}"


def _spaced(numbers: Sequence[int]) -> str:
    return " ".join(map(str, numbers))


def _runs(orders: list[list[int]]) -> str:
    """The runs in columns, read downwards."""
    width = len(str(len(orders[0])))
    cells = [
        f"{run:>4}:  {' '.join(f'{component:>{width}}' for component in order)}"
        for run, order in enumerate(orders, start=1)
    ]
    height = -(-len(cells) // min(4, max(1, _WIDTH // (len(cells[-1]) + 3))))
    return textwrap.dedent("".join("   ".join(cells[row::height]) + "\n" for row in range(height)))


def _criteria(array: "Profile") -> str:
    from oofa.criteria.ranking import CRITERIA
    from oofa.io.formats import render

    def place(standing: "Standing", name: str) -> str:
        rank, ties = standing.ranks[name], standing.ties[name]
        return f"{rank:,} to {rank + ties:,}" if ties else f"{rank:,}"

    titles = [f"rank of {each.stored:,}{' stored' * each.partial}" for each in array.standings]
    if len(titles) > 1:
        titles = [f"{t}, {_cell_title(s)}" for t, s in zip(titles, array.standings, strict=True)]
    rows = [
        [
            name,
            figure(value),
            *(place(s, name) for s in array.standings),
            CRITERIA[name].description,
        ]
        for name, value in array.criteria.items()
    ]
    return render(["criterion", "value", *titles, "meaning"], rows)


def _extensions_title(array: "Profile") -> str:
    count = len(array.extends_to)
    if array.extensions_complete:
        verdict = f"{count:,}" if count else "none exists"
    else:
        verdict = f"{count:,} stored; others may exist" if count else "none stored; one may exist"
    return f"Extensions to {array.design.components + 1} components: {verdict}"


def _relatives(relatives: Sequence["Relative"], how: str, limit: int | None) -> str:
    def rank(relative: "Relative") -> str:
        if relative.rank is None:
            return "not stored"
        return f"{relative.rank}{' at strength 3' * (relative.strength == 3)}"

    rows = [[each.id, rank(each), ", ".join(map(str, each.deleted))] for each in relatives]
    return _cut_table(["id", "rank", how], rows, limit)


def _cut_table(header: list[str], rows: list[list[str]], limit: int | None) -> str:
    from oofa.io.formats import render

    hidden = len(rows) - len(rows[:limit])
    return render(header, rows[:limit]) + (f"and {hidden:,} more: use --all\n" if hidden else "")
