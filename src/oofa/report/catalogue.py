"""The wording of one catalogued array, of existence, and of the smallest known arrays."""

import textwrap
from collections.abc import Sequence
from dataclasses import astuple

from oofa.catalogue.counts import Smallest
from oofa.catalogue.existence import Existence
from oofa.catalogue.profile import Profile, Relative, Standing
from oofa.criteria.registry import CRITERIA
from oofa.report.query import criterion_text
from oofa.report.tables import Part, Table, Verbatim, wrapped
from oofa.vocabulary import phrase

_LISTED = 12
_WIDTH = 100


def existence_parts(existence: Existence) -> list[Part]:
    return [existence.reason]


def smallest_parts(rows: Sequence[Smallest]) -> list[Part]:
    return [smallest_table(rows)]


def smallest_table(rows: Sequence[Smallest]) -> Table:
    header = ["components", "strength", "lower bound", "smallest known", "proven smallest", "id"]
    body = [
        [*map(str, astuple(row)[:4]), "yes" if row.proven_smallest else "no", row.id or ""]
        for row in rows
    ]
    return Table("", header, body, words=(4, 5))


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
            "to get it, delete one of",
            None,
        ),
        _relatives(_extensions_title(array), array.extends_to, "to get back, delete one of", limit),
    ]


def _heading(array: Profile) -> Verbatim:
    design = array.design
    lines = [
        f"Array   {array.id}",
        f"Size    {design.runs} runs, {design.components} components, strength {array.strength}",
        *(f"Rank    {s.rank:,} at {_cell_title(s)} (stored: {s.among})" for s in array.standings),
    ]
    if array.origin:
        lines.append(wrapped(f"Origin  {array.origin}"))
    return Verbatim("\n".join(lines))


def _cell_title(standing: Standing) -> str:
    return f"strength {standing.strength}{' with no repeated run' if standing.distinct else ''}"


def _runs(orders: list[list[int]]) -> Verbatim:
    """The runs in columns, read downwards."""
    width = len(str(len(orders[0])))
    cells = [
        f"{run:>4}:  {' '.join(f'{component:>{width}}' for component in order)}"
        for run, order in enumerate(orders, start=1)
    ]
    height = -(-len(cells) // min(4, max(1, _WIDTH // (len(cells[-1]) + 3))))
    lines = ("   ".join(cells[row::height]) + "\n" for row in range(height))
    return Verbatim(textwrap.dedent("".join(lines)))


def _criteria(array: Profile) -> Table:
    def place(standing: Standing, name: str) -> str:
        rank, ties = standing.ranks[name], standing.ties[name]
        return f"{rank:,} to {rank + ties:,}" if ties else f"{rank:,}"

    titles = [f"rank of {s.stored:,}{' stored' if s.partial else ''}" for s in array.standings]
    if len(titles) > 1:
        titles = [f"{t}, {_cell_title(s)}" for t, s in zip(titles, array.standings, strict=True)]
    rows = [
        [
            name,
            criterion_text(value),
            *(place(standing, name) for standing in array.standings),
            CRITERIA[name].description,
        ]
        for name, value in array.criteria.items()
    ]
    return Table("", ["criterion", "value", *titles, "meaning"], rows, words=(0, len(titles) + 2))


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
