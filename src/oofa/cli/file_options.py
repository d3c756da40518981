"""Options of the commands that read a user's file, and the one place that reports the reading."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from oofa.cli.output import note_reading

if TYPE_CHECKING:
    from oofa.design import Design
    from oofa.experiment import Experiment
    from oofa.io.tables import Source

File = Annotated[
    str,
    typer.Argument(
        metavar="FILE", help="A table: CSV, XLSX, R data or other. Use - for standard input."
    ),
]
Columns = Annotated[
    str | None,
    typer.Option(
        "--columns",
        metavar="A,B,C",
        help="Columns that hold the order: headings, numbers from 1, or a range FIRST:LAST.",
    ),
]
Positions = Annotated[
    bool, typer.Option("--positions", help="The numbers give each component's step.")
]
Sheet = Annotated[
    str | None,
    typer.Option(
        "--sheet",
        "--object",
        metavar="NAME",
        help="Worksheet, or object of an R or JSON file, by name or number.",
    ),
]
Transpose = Annotated[bool, typer.Option("--transpose", help="Each column is a run.")]


def load_experiment(source: "Source", **options: Any) -> "Experiment":
    """`read_experiment`, with its notes and warnings on standard error."""
    from oofa.experiment.reading import read_experiment

    experiment = read_experiment(source, **options)
    note_reading(experiment)
    return experiment


def load_design(source: "Source", **options: Any) -> "Design":
    """`read_design`, with its notes and warnings on standard error."""
    return load_experiment(source, ties=False, **options).design


def named_design(source: str, catalogue: Path | None, **options: Any) -> "Design":
    """The catalogued array with this identifier, or else the design in this file."""
    from oofa.catalogue import Catalogue
    from oofa.catalogue.lookup import is_identifier

    if is_identifier(source) and not Path(source).exists():
        return Catalogue(catalogue).design(source)
    return load_design(source, **options)
