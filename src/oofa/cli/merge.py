"""`oofa merge`."""

from pathlib import Path
from typing import Annotated

import typer

from oofa.cli import options
from oofa.cli.counts import print_counts
from oofa.cli.options import TableFormat
from oofa.cli.output import note


def command(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="Shards or catalogues.")],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE", help="Catalogue to write.")
    ],
    jobs: options.Jobs = None,
    force: options.Force = False,
    format: options.AsTable = TableFormat.TEXT,
) -> None:
    """Join the shards of a search, or whole catalogues, into one."""
    from oofa.census.merging import merge, missing_units

    print_counts(merge(files, output=output, force=force, jobs=jobs), format)
    for name, (missing, units) in missing_units(output).items():
        note(
            f"Incomplete: {missing:,} of the {units:,} work units of {name} are in no shard,"
            " so the counts marked 'at least' are lower bounds."
        )
