"""`oofa enumerate`, `merge`, `verify`, `extend` and `orbits`: finding and auditing arrays."""

from pathlib import Path
from typing import Annotated, TypedDict

import typer

import oofa.report
from oofa.census.enumeration import InterruptedSearch
from oofa.census.merging import missing_units
from oofa.cli import options
from oofa.cli.catalogue import DISTINCT, print_counts
from oofa.cli.options import CataloguePath, Force, Jobs, ReportFormat, Seed, Strength, TableFormat
from oofa.cli.output import note, print_result
from oofa.cli.parsing import OTHER, Commands, argument, flag
from oofa.cli.progress import progress
from oofa.errors import InputError
from oofa.orbits import DEFAULT_GROUPS, DEFAULT_WALKS

commands = Commands()

NewCatalogue = Annotated[Path | None, flag("-o --output FILE", "Catalogue to write or add to.")]


class Keeping(TypedDict, total=False):
    """What to keep."""

    distinct: Annotated[bool, DISTINCT]
    count_only: Annotated[bool, flag("--count-only", "Store no arrays.")]
    keep: Annotated[int, flag("--keep K", "Store only the best K of each cell.", least=1)]
    keep_all_from: Annotated[
        int, flag("--keep-all-from M", "In spite of --keep, store all of M or more components.")
    ]


class LongSearch(TypedDict, total=False):
    """Long searches."""

    jobs: Annotated[int, options.JOBS]
    time_limit: Annotated[float, options.TIME_LIMIT]
    journal: Annotated[
        Path, flag("--journal DIR", "Folder that records each finished unit for good.")
    ]
    shard: Annotated[str, flag("--shard I/N", "Do part I of N, for `oofa merge`.")]
    walk: Annotated[int, flag("--walk W", "Divide the work as walk W did, to match older shards.")]
    scheduler: Annotated[str, flag("--scheduler ADDRESS", "Use the workers of a Dask scheduler.")]
    sample: Annotated[
        int, flag("--sample D", "Make D random descents, and estimate each cell's size.")
    ]


@commands.add("enumerate")
def enumerate_arrays(
    *,
    runs: Annotated[int, options.RUNS],
    components: Annotated[
        int | None, flag("-m --components M", "Stop at M; by default, when none is left.")
    ] = None,
    strength: Strength = 2,
    output: NewCatalogue = None,
    keeping: Keeping,
    search: LongSearch,
    seed: Seed = 0,
    force: Annotated[
        bool,
        flag(
            "--force",
            "Compute finished cells again; replace a file that is no catalogue.",
            topic=OTHER,
        ),
    ] = False,
    format: TableFormat = "text",
) -> None:
    """List every orthogonal array of a run size, ranked, in a catalogue.

    After Ctrl-C, a kill or --time-limit, the same command goes on where it stopped.
    """
    if output is None and "sample" not in search and "count_only" not in keeping:
        raise InputError("Name a catalogue to write with -o FILE, or ask for --count-only.")
    interrupted = False
    try:
        with progress(f"{runs} runs") as report:
            cells = oofa.enumerate_arrays(
                runs, components=components, strength=strength, output=output,
                seed=seed, force=force, progress=report, **keeping, **search,
            )  # fmt: skip
    except InterruptedSearch as stop:
        cells, interrupted = stop.cells, True
    print_counts(cells, format)
    if not all(cell.complete for cell in cells):
        note(f"Incomplete counts are lower bounds. {_next_step(output, search)}")
    if interrupted:
        raise KeyboardInterrupt


def _next_step(output: Path | None, search: LongSearch) -> str:
    if "sample" in search:
        return "An estimate is not a count."
    if output is None and "journal" not in search:
        return "Nothing was saved: with -o FILE, a search can be resumed."
    if "shard" in search:
        return "Once every shard has done all its units, join them with `oofa merge`."
    return "Run the same command again to go on."


@commands.add("merge")
def merge(
    files: Annotated[list[Path], argument("FILE...", "Shards or catalogues.")],
    output: Annotated[Path, flag("-o --output FILE", "Catalogue to write.")],
    jobs: Jobs = None,
    force: Force = False,
    format: TableFormat = "text",
) -> None:
    """Join the shards of a search, or whole catalogues, into one."""
    print_counts(oofa.merge(files, output=output, force=force, jobs=jobs), format)
    for name, (missing, units) in missing_units(output).items():
        note(
            f"Incomplete: {missing:,} of the {units:,} work units of {name} are in no shard,"
            " so the counts marked 'at least' are lower bounds."
        )


class Auditing(TypedDict, total=False):
    """Further checks."""

    nauty: Annotated[bool, flag("--nauty", "Also recheck distinctness with pynauty.")]
    recount: Annotated[
        int, flag("--recount K", "Redo K random units of each search, and compare.", least=0)
    ]
    seed: Seed
    jobs: Annotated[int, options.JOBS]


@commands.add("verify")
def verify(
    file: Annotated[
        Path | None,
        argument("[FILE]", "A catalogue or a journal; by default, the bundled catalogue."),
    ] = None,
    *,
    auditing: Auditing,
    catalogue: CataloguePath = None,
    format: ReportFormat = "text",
) -> None:
    """Audit a catalogue with code apart from the search, and redo some of its units."""
    if file and catalogue:
        raise InputError("Name the catalogue once: as FILE or with --catalogue.")
    with progress("Verifying") as report:
        audit = oofa.verify(file or catalogue, progress=report, **auditing)
    print_result(audit, format)
    if not audit.passed:
        raise typer.Exit(1)


@commands.add("extend")
def extend(
    source: Annotated[str, argument("ID_OR_FILE", options.DESIGN_HELP)],
    *,
    by: Annotated[int, flag("--by K", "Components to add; by default 1.", least=1)] = 1,
    strength: Strength = 2,
    names: Annotated[str | None, flag("--names A,B", "Names of the new components.")] = None,
    top: Annotated[int | None, flag("--top K", "How many to list; by default 10.", least=1)] = None,
    every: Annotated[bool, flag("--all", "List every class.")] = False,
    output: Annotated[
        Path | None, flag("-o --output FILE", "Write the best as a run sheet.")
    ] = None,
    reading: options.FileReading,
    catalogue: CataloguePath = None,
    force: Force = False,
    format: TableFormat = "text",
) -> None:
    """List every way to add components to an array, best first. Exit with 1 if there is none.

    The array keeps its names, its runs and their sequence.
    """
    # These take a twentieth of a second to import, which a search need not wait for.
    from oofa.cli.check import load_design
    from oofa.cli.sheets import check_sheet_destination, emit_sheet

    if every and top:
        raise InputError("Give --top or --all, not both.")
    check_sheet_destination(output, "text", force=force)
    design = load_design(source, catalogue, **reading)
    found = oofa.extend(design, by, strength=strength, names=options.split_list(names))
    top = None if every else top or oofa.report.extensions.SHOWN
    note(oofa.report.extensions.extension_summary(found, top))
    print(oofa.report.extensions.extensions_as(format, found, top), end="", flush=True)
    if not found:
        raise typer.Exit(1)
    if output is not None:
        best = oofa.run_sheet(found[0], shuffle_runs=False, shuffle_names=False)
        emit_sheet(best, output, "text", force=force)


class OrbitEffort(TypedDict, total=False):
    """The search."""

    groups: Annotated[
        int, flag("--groups G", f"Try at most G groups; by default {DEFAULT_GROUPS}.", least=1)
    ]
    walks: Annotated[
        int,
        flag(
            "--walks W",
            f"Give up after about W walks from random starts; by default {DEFAULT_WALKS}.",
            least=1,
        ),
    ]
    unfold: Annotated[
        bool, flag("--unfold", "Find a foldover of 2N runs, then keep a balanced half.")
    ]
    time_limit: Annotated[float, options.TIME_LIMIT]
    jobs: Annotated[int, options.JOBS]
    seed: Seed


@commands.add("orbits")
def orbits(
    *,
    components: Annotated[int, options.COMPONENTS],
    runs: Annotated[int, options.RUNS],
    strength: Strength = 2,
    output: NewCatalogue = None,
    effort: OrbitEffort,
    force: Annotated[
        bool, flag("--force", "Replace an output that is no catalogue.", topic=OTHER)
    ] = False,
    format: ReportFormat = "text",
) -> None:
    """Search for an orthogonal array that is a union of orbits of a group.

    Exit status 1 means that nothing was found, which does not show that no array exists.
    """
    with progress("Orbit search") as report:
        array = oofa.find_orbit_array(
            components, runs, strength=strength, output=output, force=force, progress=report,
            **effort,
        )  # fmt: skip
    print_result(array, format)
    if output is not None:
        note(f"Added {array.id} to {output}.")
