"""`oofa orbits`."""

from pathlib import Path
from typing import Annotated

import typer

from oofa.cli import options
from oofa.cli.options import ReportFormat
from oofa.cli.output import note, print_result
from oofa.cli.progress import progress
from oofa.orbits import DEFAULT_GROUPS, DEFAULT_WALKS


def command(
    components: options.Components,
    runs: options.Runs,
    strength: options.Strength = 2,
    seed: options.Seed = 0,
    groups: Annotated[
        int, typer.Option(min=1, metavar="G", help="Try at most G groups.")
    ] = DEFAULT_GROUPS,
    walks: Annotated[
        int,
        typer.Option(min=1, metavar="W", help="Give up after about W walks from random starts."),
    ] = DEFAULT_WALKS,
    unfold: Annotated[
        bool,
        typer.Option("--unfold", help="Find a foldover of 2N runs, then keep a balanced half."),
    ] = False,
    time_limit: options.TimeLimit = None,
    jobs: options.Jobs = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="Catalogue to write or add to."),
    ] = None,
    force: Annotated[
        bool, typer.Option("--force", help="Replace an output that is no catalogue.")
    ] = False,
    format: options.AsReport = ReportFormat.TEXT,
) -> None:
    """Search for an orthogonal array that is a union of orbits of a group.

    Exit status 1 means that nothing was found, which does not show that no array exists.
    """
    from oofa.orbits.search import find_orbit_array

    with progress("Orbit search") as report:
        array = find_orbit_array(
            components,
            runs,
            strength=strength,
            seed=seed,
            groups=groups,
            walks=walks,
            unfold=unfold,
            time_limit=time_limit,
            jobs=jobs,
            output=output,
            force=force,
            progress=report,
        )
    print_result(array, format)
    if output is not None:
        note(f"Added {array.id} to {output}.")
