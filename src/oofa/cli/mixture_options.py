"""Options that the mixture commands share."""

from typing import Annotated

import typer

_BOUNDS = "one for all, one for each, or some by name, as in 'oil=0.1,egg=5%'. Repeatable."

Lower = Annotated[
    list[str] | None, typer.Option("--lower", metavar="SHARES", help=f"Least shares: {_BOUNDS}")
]
Upper = Annotated[
    list[str] | None, typer.Option("--upper", metavar="SHARES", help=f"Greatest shares: {_BOUNDS}")
]
Shares = Annotated[
    str | None,
    typer.Option(
        "--shares",
        metavar="A,B,C",
        help="Columns that hold the shares: headings, numbers from 1, or a range FIRST:LAST.",
    ),
]
MODEL_HELP = "blend, additive, cyclic, cyclic-only, pair-interactions or interactions."


def joined(texts: list[str] | None) -> str | None:
    """A repeated option as one comma-separated list."""
    return ",".join(texts) if texts else None
