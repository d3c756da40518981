"""`oofa table`, `query`, `show` and `site`: reading the catalogue."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, TypedDict

import typer

import oofa.report
from oofa.catalogue.cell import CellSummary, cell_record
from oofa.catalogue.filters import parse_preferences
from oofa.catalogue.query import EmptyAnswerError, parse_query, run_query
from oofa.catalogue.store import CatalogueFile
from oofa.cli import options
from oofa.cli.options import CataloguePath, Components, ReportFormat, Runs, TableFormat
from oofa.cli.output import note, note_folded, print_json, print_report, print_table
from oofa.cli.parsing import Commands, flag
from oofa.cli.progress import progress
from oofa.criteria.registry import CRITERIA
from oofa.errors import InputError, NoSuchDesignError
from oofa.results import Report
from oofa.vocabulary import counted

commands = Commands()

_DEFAULT_TOP = 10

WHERE = flag("--where FILTER", "Such as 'd_quadratic >= 0.9 and alias < 400'. Repeatable.")
DISTINCT = flag("--distinct", "Only arrays that repeat no run.")


@commands.add("table")
def table(
    runs: Runs = None,
    components: Components = None,
    strength: Annotated[int | None, flag("-t --strength T", "Only this strength: 2 or 3.")] = None,
    long: Annotated[
        bool, flag("--long", "List each cell, with its labelled count and what is stored.")
    ] = False,
    smallest: Annotated[
        bool, flag("--smallest", "List the smallest known arrays and the lower bounds.")
    ] = False,
    catalogue: CataloguePath = None,
    format: TableFormat = "text",
) -> None:
    """Count the nonisomorphic arrays by runs, components and strength."""
    if smallest:
        if runs:
            raise InputError("--smallest finds the number of runs, so it cannot go with --runs.")
        _print_smallest(components, strength, catalogue, format)
        return
    cells = oofa.array_counts(runs, components, strength, catalogue=catalogue)
    if not long and format not in ("csv", "json"):
        _print_tables(cells._report(), format)
    elif cells or format != "text":
        print_counts(cells, format)
        if format == "text":
            note(f"The file is {CatalogueFile(catalogue).path}")
    if not cells:
        why = oofa.existence(runs, components or 4, strength or 2, catalogue).reason if runs else ""
        note_folded(f"The catalogue has no such cell. {why}")
        raise typer.Exit(NoSuchDesignError.exit_status)


def print_counts(cells: Sequence[CellSummary], format: str) -> None:
    if format == "json":
        print_json([cell_record(cell) for cell in cells])
    elif format == "csv":
        print_table(oofa.report.catalogue.counts_table_for_programs(cells), format)
    else:
        print_table(oofa.report.catalogue.counts_table(cells), format)


def _print_smallest(
    components: int | None, strength: int | None, catalogue: Path | None, format: str
) -> None:
    rows = oofa.smallest_arrays(components, strength, catalogue=catalogue)
    if not rows:
        raise NoSuchDesignError("The catalogue holds no such array. Try `oofa design`.")
    if format == "json":
        print_json([asdict(row) for row in rows])
    elif format == "csv":
        print_table(oofa.report.catalogue.smallest_table_for_programs(rows), format)
    else:
        _print_tables(rows._report(), format)


def _print_tables(report: Report, format: str) -> None:
    if format == "text":
        print_report(report)
    else:
        print(oofa.report.catalogue.as_markup(report, format), end="")


class Choice(TypedDict, total=False):
    """Choosing and sorting."""

    where: Annotated[list[str], WHERE]
    distinct: Annotated[bool, DISTINCT]
    estimates: Annotated[
        list[str], flag("--estimates MODEL", "Only arrays that can estimate it. Repeatable.")
    ]
    taper: Annotated[str, options.TAPER]
    sort: Annotated[
        list[str], flag("--sort A,B", "Criteria to sort by, best first; or A:asc, A:desc.")
    ]
    pareto: Annotated[list[str], flag("--pareto A,B", "List the Pareto front of these criteria.")]


@commands.add("query")
def query(
    *,
    runs: Runs = None,
    components: Components = None,
    strength: options.Strength = 2,
    top: Annotated[
        int | None,
        flag(
            "--top K",
            f"How many to list; by default {_DEFAULT_TOP} of one size, or 1 of each.",
            least=1,
        ),
    ] = None,
    every: Annotated[bool, flag("--all", "List every stored array.")] = False,
    show: Annotated[list[str] | None, flag("--show A,B", "More criteria to show.")] = None,
    output: Annotated[
        Path | None,
        flag("-o --output FILE", "Write them with their runs: .rds, .rda, .json, .csv or .xlsx."),
    ] = None,
    choice: Choice,
    catalogue: CataloguePath = None,
    force: options.Force = False,
    format: TableFormat = "text",
) -> None:
    """List the catalogued arrays of one size, best first. Exit with 1 if there is none.

    Without --runs or --components, list the best array of each size.

    Less is better for rank, alias, alias_triplets, alias_quadruplets, robust_variance,
    wordlength_3 and wordlength_4. More is better for kendall_distance,
    d_quadratic, d_response_surface, d_proj4_interactions, d_proj4_triplets, d_triplets,
    d_triplets_foldover, d_taper_harmonic, a_taper_harmonic, d_taper_geometric, a_taper_geometric,
    distinct_runs and automorphisms. Efficiencies are fractions of 1.
    """
    if every and top:
        raise InputError("Give --top or --all, not both.")
    asked = parse_query(runs, components, strength=strength, top=top, **choice)
    asked = asked if every else asked.with_default_top(_DEFAULT_TOP)
    shown = [each.name for each in parse_preferences(show or (), [*CRITERIA, *asked.models])]
    try:
        answers = run_query(CatalogueFile(catalogue), asked)
    except EmptyAnswerError as empty:
        print(oofa.report.query.answers_as(format, asked, []), end="")
        note_folded(str(empty))
        raise typer.Exit(empty.exit_status) from None
    if output is not None:
        oofa.report.query.write_answers(output, asked, answers, force=force)
        note(f"Wrote {counted(sum(len(each.rows) for each in answers), 'array')} to {output}.")
    if output is None or format != "text":
        print(oofa.report.query.answers_as(format, asked, answers, shown), end="", flush=True)
    note_folded(*oofa.report.query.query_notes(asked, answers))


@commands.add("show")
def show(
    identifier: options.Identifier,
    every: Annotated[bool, flag("--all", "List every symmetry and extension.")] = False,
    catalogue: CataloguePath = None,
    format: ReportFormat = "text",
) -> None:
    """Describe one catalogued array: runs, criteria, symmetries, projections and extensions."""
    array = oofa.Catalogue(catalogue).show(identifier)
    if format == "json":
        print_json(array.to_dict())
    else:
        print_report(oofa.report.catalogue.profile_body(array, every))
    note_folded(*array.notes)


@commands.add("site")
def site(
    output: Annotated[Path, flag("-o --output DIR", "Folder to write into.")],
    catalogue: CataloguePath = None,
    force: Annotated[
        bool, flag("--force", "Replace an earlier site. Other files are never touched.")
    ] = False,
    format: ReportFormat = "text",
) -> None:
    """Write a catalogue as web pages that work from a folder or any static host."""
    with progress("Arrays") as report:
        front_page = oofa.write_site(output, catalogue=catalogue, force=force, progress=report)
    if format == "json":
        print_json({"front_page": str(front_page)})
    else:
        print(f"Wrote the site. Open {front_page} in a browser.")
