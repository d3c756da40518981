"""`oofa table`."""

from dataclasses import asdict, astuple
from typing import Annotated

import typer

from oofa.cli import options
from oofa.cli.counts import print_counts
from oofa.cli.options import TableFormat
from oofa.cli.output import print_json
from oofa.errors import InputError, NoSuchDesignError


def command(
    runs: options.OptionalRuns = None,
    components: options.OptionalComponents = None,
    strength: options.OptionalStrength = None,
    smallest: Annotated[
        bool, typer.Option("--smallest", help="The smallest known arrays and the lower bounds.")
    ] = False,
    catalogue: options.CataloguePath = None,
    format: options.AsTable = TableFormat.TEXT,
) -> None:
    """Count the nonisomorphic arrays by runs, components and strength."""
    from oofa.catalogue.existence import existence, run_multiple
    from oofa.catalogue.store import CatalogueFile

    run_multiple(4, 2 if strength is None else strength)
    file = CatalogueFile(catalogue)
    if smallest:
        if runs:
            raise InputError("--smallest finds the number of runs, so it cannot go with --runs.")
        _print_smallest(catalogue, components, strength, format)
        return
    summaries = file.summaries()
    cells = [
        cell
        for cell in sorted(summaries, key=lambda cell: (cell.key.strength, cell.key.distinct))
        if runs in (None, cell.key.runs)
        and components in (None, cell.key.components)
        and strength in (None, cell.key.strength)
    ]
    if cells or format != TableFormat.TEXT:
        print_counts(cells, format)
    if not cells:
        why = existence(runs, components or 4, strength or 2, summaries).reason if runs else ""
        raise NoSuchDesignError(f"The catalogue has no such cell. {why}".strip())


def _print_smallest(
    catalogue: options.CataloguePath, components: int | None, strength: int | None, format: str
) -> None:
    from oofa.catalogue.smallest import smallest_arrays
    from oofa.catalogue.store import CatalogueFile
    from oofa.io.formats import render

    rows = [
        row
        for row in smallest_arrays(CatalogueFile(catalogue))
        if components in (None, row.components) and strength in (None, row.strength)
    ]
    if not rows:
        raise NoSuchDesignError("The catalogue holds no such array. Try `oofa design`.")
    if format == TableFormat.JSON:
        print_json([asdict(row) for row in rows])
        return
    header = ["components", "strength", "lower bound", "smallest known", "proven smallest", "id"]
    body = [(*astuple(row)[:4], "yes" if row.proven_smallest else "no", row.id) for row in rows]
    print(render(header, body, format), end="")
