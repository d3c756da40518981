"""`oofa table`."""

from dataclasses import asdict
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
    from oofa.catalogue.existence import existence
    from oofa.catalogue.smallest import array_counts

    if smallest:
        if runs:
            raise InputError("--smallest finds the number of runs, so it cannot go with --runs.")
        _print_smallest(catalogue, components, strength, format)
        return
    cells = array_counts(runs, components, strength, catalogue=catalogue)
    if cells or format != TableFormat.TEXT:
        print_counts(cells, format)
    if not cells:
        why = existence(runs, components or 4, strength or 2, catalogue).reason if runs else ""
        raise NoSuchDesignError(f"The catalogue has no such cell. {why}".strip())


def _print_smallest(
    catalogue: options.CataloguePath, components: int | None, strength: int | None, format: str
) -> None:
    from oofa.catalogue.smallest import smallest_arrays
    from oofa.io.formats import render
    from oofa.report.catalogue import smallest_table

    rows = smallest_arrays(components, strength, catalogue=catalogue)
    if not rows:
        raise NoSuchDesignError("The catalogue holds no such array. Try `oofa design`.")
    if format == TableFormat.JSON:
        print_json([asdict(row) for row in rows])
    else:
        table = smallest_table(rows)
        print(render(table.header, table.rows, format), end="")
