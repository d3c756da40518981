"""`oofa check`."""

from typing import Annotated, Any

import typer

from oofa.cli import file_options, options
from oofa.cli.output import note, note_reading, print_json, print_result
from oofa.errors import InputError


def command(
    file: Annotated[str, typer.Argument(metavar="FILE", help=options.DESIGN_HELP)],
    model: Annotated[
        list[str] | None,
        typer.Option("--model", metavar="NAME", help="Models to score, with commas. Default: all."),
    ] = None,
    taper: options.Taper = None,
    terms: options.Terms = None,
    rule: options.Rules = None,
    variance: options.Variances = None,
    block: Annotated[
        str | None,
        typer.Option("--block", metavar="COLUMN", help="Also score with this column as blocks."),
    ] = None,
    group: Annotated[
        list[str] | None,
        typer.Option(
            "--group", metavar="A,B", help="Score only the order within groups; repeatable."
        ),
    ] = None,
    strength: Annotated[
        int | None,
        typer.Option(
            "--strength", "-t", min=1, metavar="T", help="Exit with 1 unless it has this strength."
        ),
    ] = None,
    columns: file_options.Columns = None,
    positions: file_options.Positions = False,
    sheet: file_options.Sheet = None,
    transpose: file_options.Transpose = False,
    catalogue: options.CataloguePath = None,
    output_format: options.AsReport = options.ReportFormat.TEXT,
) -> None:
    """Strength, identifier, catalogue rank and efficiencies of your own design."""
    from oofa.assess import Check
    from oofa.checking import check, read_runs
    from oofa.report.check import finding_parts
    from oofa.report.tables import as_text

    reading: dict[str, Any] = {
        "columns": columns,
        "positions": positions,
        "sheet": sheet,
        "transpose": transpose,
    }
    runs = read_runs(file, catalogue, block=block, rules=rule or (), **reading)
    note_reading(runs)
    result = check(
        runs,
        model=model,
        taper=taper,
        terms=terms,
        rules=rule,
        variances=variance,
        block=block,
        group=[members.split(",") for members in group or []],
        catalogue=catalogue,
    )
    if not isinstance(result, Check):
        if strength is not None:
            raise InputError("This is a mixture design, which takes no --strength.")
        print_result(result, output_format)
        return
    for message in result.notes:
        note(message)
    if output_format is options.ReportFormat.JSON:
        print_json(result.to_dict())
    else:
        print(as_text(finding_parts(result)), end="")
    if strength is not None and not result.has_strength(strength):
        note(f"The design has strength {result.strength}, not {strength}.")
        raise typer.Exit(1)
