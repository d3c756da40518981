"""The wording of a catalogue: its counts, its smallest arrays, existence, and one array in full.

A lower bound, an estimate or a short list never looks like a count.
"""

import textwrap
from collections.abc import Sequence
from dataclasses import astuple
from typing import Any

from oofa.catalogue.cell import CellSummary, Estimate, flat_record
from oofa.catalogue.counts import SizeGrid, Smallest, Square
from oofa.catalogue.profile import Profile, Relative, Standing
from oofa.criteria.registry import USUAL_CRITERIA
from oofa.io.formats import Figure, render
from oofa.io.markup import escape_latex
from oofa.report.query import criterion_text
from oofa.report.tables import WIDTH, Part, Table, Verbatim
from oofa.vocabulary import phrase

_HEADER_OF_NO_CELLS = ["runs", "components", "strength", "count"]
_LISTED = 12
_SIGNS = {"exists": "yes", "none": "0", "impossible": "0", "unknown": "?"}
_MEANINGS = {
    "exact": "A number is the exact count of nonisomorphic arrays.",
    "bound": "\u2265 marks a lower bound, from a search that is not finished.",
    "exists": "yes: an array exists, but they have not been counted.",
    "none": "0: none exists, as arithmetic or a complete search proves.",
    "unknown": "?: it is unknown whether one exists.",
}


def grid_parts(grids: Sequence[SizeGrid]) -> list[Part]:
    """A table of runs by components for each strength, and the meaning of the signs in them."""
    tables, kinds = [], set[str]()
    for grid in grids:
        repeats = ", with no repeated run" if grid.distinct else ""
        header = ["runs", *(str(square.key.components) for square in grid.rows[0])]
        rows = [[str(row[0].key.runs), *map(_sign, row)] for row in grid.rows]
        title = f"Strength {grid.strength}{repeats}, by runs and components"
        tables.append(Table(title, header, rows, words=()))
        kinds |= {"none" if s.kind == "impossible" else s.kind for row in grid.rows for s in row}
    return [*tables, *(text for kind, text in _MEANINGS.items() if kind in kinds)]


def _sign(square: Square) -> Figure:
    if square.cell and square.kind in ("exact", "bound"):
        bound = "\u2265" if square.kind == "bound" else ""
        return Figure(f"{bound}{square.cell.count:,}")
    return Figure(_SIGNS[square.kind])


def as_markup(parts: Sequence[Part], format: str) -> str:
    """Tables under their titles, and then the paragraphs as one, in Markdown or LaTeX."""
    tables = [part for part in parts if isinstance(part, Table)]
    words = " ".join(part for part in parts if isinstance(part, str))
    blocks = [f"{table.title}\n\n{render(table.header, table.rows, format)}" for table in tables]
    return "\n".join([*blocks, f"{escape_latex(words) if format == 'latex' else words}\n"])


def counts_table(cells: Sequence[CellSummary]) -> Table:
    """A column that is empty in every row is left out."""
    rows = [_readable(cell) for cell in cells]
    header = [name for name in rows[0] if any(row[name] != "" for row in rows)] if rows else []
    return Table("", header or _HEADER_OF_NO_CELLS, [[row[n] for n in header] for row in rows])


def counts_table_for_programs(cells: Sequence[CellSummary]) -> Table:
    records = [flat_record(cell) for cell in cells]
    rows = [[_lower_if_boolean(value) for value in record.values()] for record in records]
    return Table("", list(records[0]) if records else _HEADER_OF_NO_CELLS, rows)


def _lower_if_boolean(value: Any) -> Any:
    return str(value).lower() if isinstance(value, bool) else value


def _readable(cell: CellSummary) -> dict[str, Any]:
    bound = "" if cell.complete else "at least "
    return {
        "runs": cell.key.runs,
        "components": cell.key.components,
        "strength": cell.key.strength,
        "repeated runs": "excluded" if cell.key.distinct else "",
        "count": f"{bound}{cell.count:,}",
        "status": "exact" if cell.complete else "incomplete",
        "labelled": f"{bound}{cell.labelled:,}",
        "stored": _stored(cell),
        "estimate (rough range)": _estimated(cell.estimate) if cell.estimate else "",
    }


def _stored(cell: CellSummary) -> str:
    if not cell.stored:
        return "none"
    if cell.whole:
        return "all"
    if cell.leading_best:
        return f"best {cell.leading_best:,}, and {cell.stored - cell.leading_best:,} seen"
    return f"best {cell.stored:,}" if cell.stored_are_best else f"{cell.stored:,} seen"


def _estimated(estimate: Estimate) -> str:
    return (
        f"about {estimate.classes:.2e} ({estimate.low:.2e} to {estimate.high:.2e}),"
        f" {float(f'{estimate.core_hours:.2g}'):,g} core-hours to count"
    )


def smallest_parts(rows: Sequence[Smallest]) -> list[Part]:
    header = ["components", "strength", "lower bound", "known", "proven least", "array"]
    body = [
        [
            str(row.components),
            str(row.strength),
            Figure(f"{row.lower_bound:,}"),
            Figure(f"{row.runs:,}"),
            "yes" if row.proven_smallest else "no",
            row.id or "see below",
        ]
        for row in rows
    ]
    notes = [
        f"For {row.components} components at strength {row.strength}, {row.construction}."
        for row in rows
        if row.id is None
    ]
    return [Table("Runs of the smallest arrays", header, body, words=(4, 5)), *notes]


def smallest_table_for_programs(rows: Sequence[Smallest]) -> Table:
    header = ["components", "strength", "lower bound", "smallest known", "proven smallest", "id"]
    body = [
        [*astuple(row)[:4], "yes" if row.proven_smallest else "no", row.id or "", row.construction]
        for row in rows
    ]
    return Table("", [*header, "construction"], body)


def profile_parts(array: Profile) -> list[Part]:
    return [*profile_body(array, every=False), "", *array.notes]


def profile_body(array: Profile, every: bool) -> list[Part]:
    """All but the notes. Long lists are cut short, unless `every` is set."""
    design, limit = array.design, None if every else _LISTED
    symmetries = [
        [" ".join(map(str, each.relabelling)), "yes" if each.reversed else "no"]
        for each in array.symmetries
    ]
    singular = Table(
        "", ["cannot estimate", "because it has"], list(array.cannot_estimate.items()), words=(0, 1)
    )
    return [
        _heading(array),
        "",
        "Runs, each from first added to last",
        _runs(design.orders.tolist()),
        _criteria(array),
        _cut_table(
            f"Symmetries: {len(array.symmetries):,}, counting the identity",
            [f"1 to {design.components} become", "runs reversed"],
            symmetries,
            limit,
        ),
        singular if singular.rows else "It can estimate every model.",
        _relatives(
            f"Projections on {design.components - 1} components: {len(array.projects_to)}",
            array.projects_to,
            "delete one of",
            None,
        ),
        _relatives(_extensions_title(array), array.extends_to, "delete one of", limit),
    ]


def _heading(array: Profile) -> Verbatim:
    design = array.design
    lines = [
        f"Array   {array.id}",
        f"Size    {design.runs} runs, {design.components} components, strength {array.strength}",
        *(f"Rank    {_place(standing)}" for standing in array.standings),
    ]
    if array.criteria["alias"] == 0:
        lines.append("Alias   trace 0, the least possible")
    if array.origin:
        lines.append(f"Origin  {array.origin}")
    folder = textwrap.TextWrapper(WIDTH, subsequent_indent=" " * 8, break_on_hyphens=False)
    return Verbatim("\n".join(map(folder.fill, lines)))


def _place(standing: Standing) -> str:
    scope = ""
    if standing.partial:
        scope = ", in the whole cell" if standing.rank_is_proven else ", of those stored"
    return f"{standing.rank:,} at {_cell_title(standing)}{scope} (stored: {standing.among})"


def _cell_title(standing: Standing) -> str:
    return f"strength {standing.strength}{' with no repeated run' if standing.distinct else ''}"


def _runs(orders: list[list[int]]) -> Verbatim:
    """The runs in columns, read downwards."""
    width = len(str(len(orders[0])))
    cells = [
        f"{run:>4}:  {' '.join(f'{component:>{width}}' for component in order)}"
        for run, order in enumerate(orders, start=1)
    ]
    height = -(-len(cells) // min(4, max(1, WIDTH // (len(cells[-1]) + 3))))
    lines = ("   ".join(cells[row::height]) + "\n" for row in range(height))
    return Verbatim(textwrap.dedent("".join(lines)))


def _criteria(array: Profile) -> Table:
    def place(standing: Standing, name: str) -> str:
        rank, ties = standing.ranks[name], standing.ties[name]
        return f"{rank:,} to {rank + ties:,}" if ties else f"{rank:,}"

    titles = [f"rank of {s.stored:,}{' stored' if s.partial else ''}" for s in array.standings]
    if len(titles) > 1:
        titles = [
            f"rank, strength {s.strength}{'*' if s.distinct else ''}" for s in array.standings
        ]
    rows = [
        [
            name,
            criterion_text(array.criteria[name]),
            *(Figure(place(standing, name)) for standing in array.standings),
        ]
        for name in dict.fromkeys([*USUAL_CRITERIA, *array.criteria])
    ]
    notes = ["* with no repeated run"] * any(title.endswith("*") for title in titles)
    if len(titles) > 1:
        partial = (_cell_title(each) for each in array.standings if each.partial)
        notes += [f"At {title}, these ranks are among the stored arrays." for title in partial]
    return Table("", ["criterion", "value", *titles], rows, "\n".join(notes))


def _extensions_title(array: Profile) -> str:
    count = len(array.extends_to)
    if array.extensions_complete:
        verdict = f"{count:,}" if count else "none exists"
    else:
        verdict = f"{count:,} stored; others may exist" if count else "none stored; one may exist"
    return f"Extensions to {array.design.components + 1} components: {verdict}"


def _relatives(title: str, relatives: Sequence[Relative], how: str, limit: int | None) -> Part:
    def rank(relative: Relative) -> str:
        if relative.rank is None:
            return "not stored"
        return f"{relative.rank}{' at strength 3' if relative.strength == 3 else ''}"

    rows = [[each.id, rank(each), ", ".join(map(str, each.deleted))] for each in relatives]
    return _cut_table(title, ["id", "rank (of stored)", how], rows, limit) if rows else title


def _cut_table(title: str, header: list[str], rows: list[list[str]], limit: int | None) -> Table:
    hidden = len(rows) - len(rows[:limit])
    remedy = phrase(python="see to_frames()", command="use --all")
    note = f"and {hidden:,} more: {remedy}" if hidden else ""
    return Table(title, header, rows[:limit], note, words=range(len(header)))
