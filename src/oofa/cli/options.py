"""Options that several commands share, so that they are spelt and explained alike."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer


class ReportFormat(StrEnum):
    TEXT = "text"
    JSON = "json"


class TableFormat(StrEnum):
    TEXT = "text"
    CSV = "csv"
    JSON = "json"
    MARKDOWN = "markdown"
    LATEX = "latex"


DESIGN_HELP = "A file, - for standard input, or the identifier of a catalogued array."

_FORMAT = typer.Option("--format", case_sensitive=False, help="How to print the result.")
_RUNS = typer.Option("--runs", "-n", min=1, metavar="N", help="Number of runs.")
_COMPONENTS = typer.Option("--components", "-m", min=1, metavar="M", help="Number of components.")
_STRENGTH = typer.Option("--strength", "-t", metavar="T", help="Strength of the arrays: 2 or 3.")

AsReport = Annotated[ReportFormat, _FORMAT]
AsTable = Annotated[TableFormat, _FORMAT]
Runs = Annotated[int, _RUNS]
OptionalRuns = Annotated[int | None, _RUNS]
Components = Annotated[int, _COMPONENTS]
OptionalComponents = Annotated[int | None, _COMPONENTS]
Strength = Annotated[int, _STRENGTH]
OptionalStrength = Annotated[int | None, _STRENGTH]
CataloguePath = Annotated[
    Path | None,
    typer.Option("--catalogue", metavar="FILE", help="Catalogue to read, if not the bundled one."),
]
Output = Annotated[
    Path | None, typer.Option("--output", "-o", metavar="FILE", help="File to write.")
]
Force = Annotated[bool, typer.Option("--force", help="Replace the output if it exists.")]
Seed = Annotated[
    int, typer.Option("--seed", min=0, metavar="S", help="Seed of every random choice.")
]
Jobs = Annotated[
    int | None,
    typer.Option("--jobs", "-j", min=1, metavar="J", help="Threads to use; by default, all cores."),
]
TimeLimit = Annotated[
    float | None,
    typer.Option("--time-limit", min=0, metavar="SECONDS", help="Stop after this long."),
]
Taper = Annotated[
    str | None,
    typer.Option(
        "--taper",
        metavar="TAPER",
        help="Weight of a pair h steps apart: 1/h, a ratio r for r^(h-1), or a list c1,c2,...",
    ),
]
Rules = Annotated[
    list[str] | None,
    typer.Option(
        "--rule",
        metavar="RULE",
        help="'A<B', 'A first', 'A last', fixed groups 'A,B<C,D' or parallel ones 'A,B|C,D'."
        " Repeatable.",
    ),
]
Variances = Annotated[
    list[str] | None,
    typer.Option(
        "--variance",
        metavar="RULE=RATIO",
        help="Orders that obey RULE have RATIO times the variance, as in 'A first=2'. Repeatable.",
    ),
]
Terms = Annotated[
    list[str] | None,
    typer.Option(
        "--terms",
        "--term",
        metavar="LIST",
        help="A model of only these: pairs as 'A<B', products as 'A<B*A<C', 'pairs' for them all.",
    ),
]


def split_list(text: str | None) -> list[str] | None:
    """The items of a comma-separated option."""
    return None if text is None else [item.strip() for item in text.split(",")]
