"""`oofa compare`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from oofa.cli import file_options, options
from oofa.cli.output import print_result
from oofa.errors import InputError

if TYPE_CHECKING:
    from oofa.design import Design

_HELP = "A file, - for standard input, or the identifier of a catalogued array."


def command(
    first: Annotated[str, typer.Argument(metavar="A", help=_HELP)],
    second: Annotated[str, typer.Argument(metavar="B", help=_HELP)],
    columns: file_options.Columns = None,
    positions: file_options.Positions = False,
    sheet: file_options.Sheet = None,
    transpose: file_options.Transpose = False,
    catalogue: options.CataloguePath = None,
    output_format: options.AsReport = options.ReportFormat.TEXT,
) -> None:
    """Whether two designs are isomorphic, and by which map. Exits with 1 if they are not.

    The options for reading a file apply to both.
    """
    from oofa.assess import compare

    if first == second == "-":
        raise InputError("Only one of the two designs can come from standard input.")
    reading = {"columns": columns, "positions": positions, "sheet": sheet, "transpose": transpose}
    one, other = (_load(source, catalogue, reading) for source in (first, second))
    result = compare(one, other)
    print_result(result, output_format)
    if not result.isomorphic:
        raise typer.Exit(1)


def _load(source: str, catalogue: Path | None, reading: dict[str, Any]) -> "Design":
    from oofa.catalogue import Catalogue
    from oofa.catalogue.lookup import is_identifier

    if is_identifier(source) and not Path(source).exists():
        return Catalogue(catalogue).design(source)
    return file_options.load_design(source, **reading)
