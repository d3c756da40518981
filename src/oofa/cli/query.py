"""`oofa query`."""

from typing import Annotated

import typer

from oofa.cli import options
from oofa.cli.options import TableFormat
from oofa.cli.output import note
from oofa.errors import InputError

_DEFAULT_TOP = 10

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
    runs: options.OptionalRuns = None,
    components: options.OptionalComponents = None,
    strength: options.Strength = 2,
    top: Annotated[
        int | None,
        typer.Option(
            "--top",
            min=1,
            metavar="K",
            help=f"How many to list; by default {_DEFAULT_TOP} of one size, or 1 of each.",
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
    show: Annotated[
        list[str] | None,
        typer.Option("--show", metavar="A,B", help="More criteria to show in the table."),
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

    Without --runs or --components, list the best array of each size.

    Less is better for rank, alias, alias_triplets, alias_quadruplets, robust_variance,
    wordlength_3 and wordlength_4. More is better for kendall_distance,
    d_quadratic, d_response_surface, d_proj4_interactions, d_proj4_triplets, d_triplets,
    d_triplets_foldover, d_taper_harmonic, a_taper_harmonic, d_taper_geometric, a_taper_geometric,
    distinct_runs and automorphisms. Efficiencies are fractions of 1.
    """
    from oofa.catalogue.preference import parse_preferences
    from oofa.catalogue.query import EmptyAnswerError, parse_query, run_query
    from oofa.catalogue.store import CatalogueFile
    from oofa.criteria.registry import CRITERIA
    from oofa.report.query import answers_as, query_notes

    if every and top:
        raise InputError("Give --top or --all, not both.")
    query = parse_query(
        runs,
        components,
        strength=strength,
        distinct=distinct,
        where=where or (),
        estimates=estimates or (),
        taper=taper,
        sort=sort or (),
        pareto=pareto or (),
        top=top,
    )
    query = query if every else query.with_default_top(_DEFAULT_TOP)
    shown = [each.name for each in parse_preferences(show or (), [*CRITERIA, *query.models])]
    try:
        answers = run_query(CatalogueFile(catalogue), query)
    except EmptyAnswerError as empty:
        print(answers_as(format, query, []), end="")
        note(str(empty))
        raise typer.Exit(empty.exit_status) from None
    print(answers_as(format, query, answers, shown), end="", flush=True)
    for message in query_notes(query, answers):
        note(message)
