"""`oofa compare`."""

from typing import Annotated, Any

import typer

from oofa.cli import file_options, options
from oofa.cli.output import note_reading, print_result
from oofa.errors import InputError


def command(
    first: Annotated[str, typer.Argument(metavar="A", help=options.DESIGN_HELP)],
    second: Annotated[str, typer.Argument(metavar="B", help=options.DESIGN_HELP)],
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
    from oofa.checking import compare, read_runs

    if first == second == "-":
        raise InputError("Only one of the two designs can come from standard input.")
    reading: dict[str, Any] = {
        "columns": columns,
        "positions": positions,
        "sheet": sheet,
        "transpose": transpose,
    }
    one, other = (read_runs(s, catalogue, allow_mixture=False, **reading) for s in (first, second))
    note_reading(one)
    note_reading(other)
    result = compare(one, other)
    print_result(result, output_format)
    if not result.isomorphic:
        raise typer.Exit(1)
