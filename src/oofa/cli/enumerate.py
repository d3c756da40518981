"""`oofa enumerate`."""

from pathlib import Path
from typing import Annotated

import typer

from oofa.cli import options
from oofa.cli.counts import print_counts
from oofa.cli.options import TableFormat
from oofa.cli.output import note
from oofa.cli.progress import progress
from oofa.errors import InputError


def command(
    runs: options.Runs,
    components: Annotated[
        int | None,
        typer.Option(
            "--components", "-m", metavar="M", help="Stop at M; by default, when none is left."
        ),
    ] = None,
    strength: options.Strength = 2,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="Catalogue to write or add to."),
    ] = None,
    distinct: Annotated[
        bool, typer.Option("--distinct", help="Only arrays that repeat no run.")
    ] = False,
    count_only: Annotated[bool, typer.Option("--count-only", help="Store no arrays.")] = False,
    keep: Annotated[
        int | None, typer.Option(min=1, metavar="K", help="Store only the best K of each cell.")
    ] = None,
    keep_all_from: Annotated[
        int | None,
        typer.Option(metavar="M", help="In spite of --keep, store all of M or more components."),
    ] = None,
    journal: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Folder that records each finished unit for good."),
    ] = None,
    shard: Annotated[
        str | None, typer.Option(metavar="I/N", help="Do part I of N, for `oofa merge`.")
    ] = None,
    walk: Annotated[
        int | None,
        typer.Option(metavar="W", help="Divide the work as walk W did, to match older shards."),
    ] = None,
    sample: Annotated[
        int | None,
        typer.Option(metavar="D", help="Make D random descents, and estimate each cell's size."),
    ] = None,
    seed: options.Seed = 0,
    jobs: options.Jobs = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Use the workers of a Dask scheduler.")
    ] = None,
    time_limit: options.TimeLimit = None,
    force: Annotated[
        bool,
        typer.Option(
            "--force", help="Compute finished cells again; replace a file that is no catalogue."
        ),
    ] = False,
    format: options.AsTable = TableFormat.TEXT,
) -> None:
    """List every orthogonal array of a run size, ranked, in a catalogue.

    After Ctrl-C, a kill or --time-limit, the same command goes on where it stopped.
    """
    from oofa.census.enumeration import InterruptedSearch, enumerate_arrays

    if output is None and sample is None and not count_only:
        raise InputError("Name a catalogue to write with -o FILE, or ask for --count-only.")
    interrupted = False
    try:
        with progress(f"{runs} runs") as report:
            cells = enumerate_arrays(
                runs,
                components=components,
                strength=strength,
                output=output,
                distinct=distinct,
                count_only=count_only,
                keep=keep,
                keep_all_from=keep_all_from,
                journal=journal,
                shard=shard,
                walk=walk,
                sample=sample,
                seed=seed,
                jobs=jobs,
                scheduler=scheduler,
                time_limit=time_limit,
                force=force,
                progress=report,
            )
    except InterruptedSearch as stop:
        cells, interrupted = stop.cells, True
    print_counts(cells, format)
    if not all(cell.complete for cell in cells):
        note(f"Incomplete counts are lower bounds. {_next_step(output or journal, shard, sample)}")
    if interrupted:
        raise KeyboardInterrupt


def _next_step(saved: Path | None, shard: str | None, sample: int | None) -> str:
    if sample is not None:
        return "An estimate is not a count."
    if saved is None:
        return "Nothing was saved: with -o FILE, a search can be resumed."
    if shard is not None:
        return "Once every shard has done all its units, join them with `oofa merge`."
    return "Run the same command again to go on."
