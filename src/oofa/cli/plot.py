"""`oofa plot`."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from oofa.cli import file_options, options
from oofa.cli.options import ReportFormat
from oofa.cli.output import note, print_json
from oofa.cli.query import Distinct, Where
from oofa.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from oofa.design import Design

command = typer.Typer(
    help="Draw a cell of the catalogue, or one design, as PNG, SVG or PDF.",
    no_args_is_help=True,
    rich_markup_mode=None,
)

_SOURCE = "A file, - for standard input, or the identifier of a catalogued array."
Source = Annotated[str, typer.Argument(metavar="DESIGN", help=_SOURCE)]
Picture = Annotated[
    Path | None,
    typer.Option("--output", "-o", metavar="FILE", help="Picture to write: .png, .svg or .pdf."),
]
Numbers = Annotated[
    ReportFormat,
    typer.Option("--format", case_sensitive=False, help="With json, print the plotted numbers."),
]
Names = Annotated[
    str | None, typer.Option("--names", metavar="A,B,C", help="Names of components 1, 2, 3, ..")
]


@command.command()
def scatter(
    runs: options.OptionalRuns = None,
    components: options.OptionalComponents = None,
    strength: options.Strength = 2,
    x: Annotated[
        str, typer.Option("--x", "-x", metavar="CRITERION", help="Criterion across.")
    ] = "d_proj4_interactions",
    y: Annotated[
        str, typer.Option("--y", "-y", metavar="CRITERION", help="Criterion up.")
    ] = "d_quadratic",
    mark: Annotated[
        str | None, typer.Option("--mark", metavar="DESIGN", help=f"Design to mark. {_SOURCE}")
    ] = None,
    where: Where = None,
    distinct: Distinct = False,
    output: Picture = None,
    columns: file_options.Columns = None,
    positions: file_options.Positions = False,
    sheet: file_options.Sheet = None,
    transpose: file_options.Transpose = False,
    catalogue: options.CataloguePath = None,
    format: Numbers = ReportFormat.TEXT,
    force: options.Force = False,
) -> None:
    """Two criteria over the arrays of one size, with the Pareto front and your design marked."""
    from oofa.catalogue.coverage import caveat
    from oofa.plots.scatter import draw_scatter, scatter_of
    from oofa.report.plots import scatter_numbers

    _check_destination(output, format, force)
    reading = {"columns": columns, "positions": positions, "sheet": sheet, "transpose": transpose}
    design, label = (None, "") if mark is None else _load(mark, catalogue, None, reading)
    plot = scatter_of(runs, components, strength, distinct, x, y, where or (), design, catalogue)
    if message := caveat(plot.answer.cell):
        note(message)
    _emit(lambda: draw_scatter(plot, label), lambda: scatter_numbers(plot), output, format, force)


@command.command()
def alias(
    source: Source,
    output: Picture = None,
    names: Names = None,
    columns: file_options.Columns = None,
    positions: file_options.Positions = False,
    sheet: file_options.Sheet = None,
    transpose: file_options.Transpose = False,
    catalogue: options.CataloguePath = None,
    format: Numbers = ReportFormat.TEXT,
    force: options.Force = False,
) -> None:
    """A heat map of how omitted products bias the pairwise-order effects."""
    from oofa.plots.aliasing import plot_alias
    from oofa.report.plots import alias_numbers

    _check_destination(output, format, force)
    reading = {"columns": columns, "positions": positions, "sheet": sheet, "transpose": transpose}
    design, label = _load(source, catalogue, names, reading)
    _emit(
        lambda: plot_alias(design, label=label),
        lambda: alias_numbers(design),
        output,
        format,
        force,
    )


@command.command("positions")
def position_map(
    source: Source,
    output: Picture = None,
    names: Names = None,
    columns: file_options.Columns = None,
    positions: file_options.Positions = False,
    sheet: file_options.Sheet = None,
    transpose: file_options.Transpose = False,
    catalogue: options.CataloguePath = None,
    format: Numbers = ReportFormat.TEXT,
    force: options.Force = False,
) -> None:
    """How often each component is added at each step."""
    from oofa.plots.positions import plot_positions
    from oofa.report.plots import position_numbers

    _check_destination(output, format, force)
    reading = {"columns": columns, "positions": positions, "sheet": sheet, "transpose": transpose}
    design, label = _load(source, catalogue, names, reading)
    _emit(
        lambda: plot_positions(design, label=label),
        lambda: position_numbers(design),
        output,
        format,
        force,
    )


def _check_destination(output: Path | None, format: ReportFormat, force: bool) -> None:
    from oofa.plots.figure import check_figure_path

    if output is not None:
        check_figure_path(output, force=force)
    elif format is not ReportFormat.JSON:
        raise InputError("Name the picture with -o FILE, ending in .png, .svg or .pdf.")


def _load(
    source: str, catalogue: Path | None, names: str | None, reading: dict[str, Any]
) -> tuple["Design", str]:
    """The design, and what to call it. A file comes before an identifier of the same name."""
    from oofa.canonical import identifier
    from oofa.catalogue import Catalogue
    from oofa.catalogue.lookup import is_identifier
    from oofa.plots.figure import shortened

    given = options.split_list(names)
    if is_identifier(source) and not Path(source).exists():
        design = Catalogue(catalogue).design(source)
        return (design if given is None else design.with_names(given)), identifier(design)
    label = "your design" if source == "-" else shortened(Path(source).name, 40)
    return file_options.load_design(source, names=given, **reading), label


def _emit(
    draw: Callable[[], "Figure"],
    numbers: Callable[[], dict[str, Any]],
    output: Path | None,
    format: ReportFormat,
    force: bool,
) -> None:
    from oofa.plots.figure import save_figure

    if output is not None:
        for message in [*save_figure(draw(), output, force=force), f"Wrote {output}."]:
            note(message)
    if format is ReportFormat.JSON:
        print_json(numbers())
