"""`oofa plot`."""

from pathlib import Path
from typing import Annotated, Literal

import oofa.plots
import oofa.report
from oofa.catalogue.cell import caveat
from oofa.cli import options
from oofa.cli.catalogue import DISTINCT, WHERE
from oofa.cli.check import load_design
from oofa.cli.options import DESIGN_HELP, CataloguePath, FileReading, Force
from oofa.cli.output import note, print_json, write_figure
from oofa.cli.parsing import OTHER, Commands, argument, flag
from oofa.errors import InputError
from oofa.experiment.forms import is_catalogued

commands = Commands()
plots = Commands("Draw a cell of the catalogue, or one design, as PNG, SVG or PDF.")
commands.add_typer(plots, name="plot")

Source = Annotated[str, argument("DESIGN", DESIGN_HELP)]
Picture = Annotated[Path | None, flag("-o --output FILE", "Picture to write: .png, .svg or .pdf.")]
Numbers = Annotated[
    Literal["text", "json"],
    flag("--format FORMAT", "With json, print the plotted numbers.", topic=OTHER),
]
Names = Annotated[str | None, flag("--names A,B,C", "Names of components 1, 2, 3 and so on.")]


@plots.add("scatter")
def scatter(
    *,
    runs: options.Runs = None,
    components: options.Components = None,
    strength: options.Strength = 2,
    output: Picture = None,
    x: Annotated[
        str, flag("-x --x CRITERION", "Criterion across; by default d_proj4_interactions.")
    ] = "d_proj4_interactions",
    y: Annotated[
        str, flag("-y --y CRITERION", "Criterion up; by default d_quadratic.")
    ] = "d_quadratic",
    where: Annotated[list[str] | None, WHERE] = None,
    distinct: Annotated[bool, DISTINCT] = False,
    mark: Annotated[str | None, flag("--mark DESIGN", f"Design to mark. {DESIGN_HELP}")] = None,
    reading: FileReading,
    catalogue: CataloguePath = None,
    force: Force = False,
    format: Numbers = "text",
) -> None:
    """Plot two criteria over the arrays of one size, with the Pareto front and your design."""
    _check_destination(output, format, force)
    design, label = (None, "") if mark is None else _load(mark, catalogue, None, reading)
    plot = oofa.plots.scatter.scatter_of(
        runs, components, strength, distinct, x, y, where or (), design, catalogue
    )
    if message := caveat(plot.answer.cell):
        note(message)
    if output is not None:
        write_figure(oofa.plots.scatter.draw_scatter(plot, label), output, force=force)
    if format == "json":
        print_json(oofa.report.plots.scatter_numbers(plot))


@plots.add("alias")
def alias(
    source: Source,
    *,
    output: Picture = None,
    names: Names = None,
    reading: FileReading,
    catalogue: CataloguePath = None,
    force: Force = False,
    format: Numbers = "text",
) -> None:
    """Draw a heat map of how omitted products bias the pairwise-order effects."""
    _check_destination(output, format, force)
    design, label = _load(source, catalogue, names, reading)
    if output is not None:
        write_figure(oofa.plot_alias(design, label=label), output, force=force)
    if format == "json":
        print_json(oofa.report.plots.alias_numbers(design))


@plots.add("positions")
def positions(
    source: Source,
    *,
    output: Picture = None,
    names: Names = None,
    reading: FileReading,
    catalogue: CataloguePath = None,
    force: Force = False,
    format: Numbers = "text",
) -> None:
    """Show how often each component is added at each step."""
    _check_destination(output, format, force)
    design, label = _load(source, catalogue, names, reading)
    if output is not None:
        write_figure(oofa.plot_positions(design, label=label), output, force=force)
    if format == "json":
        print_json(oofa.report.plots.position_numbers(design))


def _check_destination(output: Path | None, format: str, force: bool) -> None:
    if output is not None:
        oofa.plots.figure.check_figure_path(output, force=force)
    elif format != "json":
        raise InputError("Name the picture with -o FILE, ending in .png, .svg or .pdf.")


def _load(
    source: str, catalogue: Path | None, names: str | None, reading: FileReading
) -> tuple["oofa.Design", str]:
    """The design, and what to call it."""
    design = load_design(source, catalogue, names=options.split_list(names), **reading)
    if is_catalogued(source):
        return design, oofa.identifier(design)
    name = "your design" if source == "-" else Path(source).name
    return design, oofa.plots.figure.shortened(name, 40)
