"""`oofa moments`."""

from typing import Annotated

import typer

from oofa.cli.options import AsReport, ReportFormat
from oofa.cli.output import print_result
from oofa.errors import InputError


def command(
    components: Annotated[
        str,
        typer.Option(
            "--components", "-m", metavar="M", help="Number of components, or m for formulas."
        ),
    ] = "m",
    taper: Annotated[
        str | None,
        typer.Option(
            "--taper",
            metavar="TAPER",
            help="1/h, a ratio for r^(h-1), a list c1,c2,..., or the letter r or c for formulas.",
        ),
    ] = None,
    output_format: AsReport = ReportFormat.TEXT,
) -> None:
    """Exact PWO moments of the full design: eigenvalues, determinant and inverse."""
    from oofa.models.symbolic import moments

    print_result(moments(_count(components), taper=taper), output_format)


def _count(text: str) -> int | None:
    if text.strip().lower() == "m":
        return None
    try:
        return int(text)
    except ValueError:
        raise InputError(f"--components is a whole number or the letter m, not '{text}'.") from None
