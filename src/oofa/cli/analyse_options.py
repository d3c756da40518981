"""Options of the commands that analyse an experiment."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from oofa.cli.options import split_list
from oofa.errors import InputError
from oofa.runtime.files import check_output

if TYPE_CHECKING:
    from oofa.io.tables import TextTable


class SelectChoice(StrEnum):
    FORWARD = "forward"
    BACKWARD = "backward"
    TRIPLES = "triples"
    PRODUCTS = "products"


class WeightingChoice(StrEnum):
    AIC = "aic"
    AICC = "aicc"
    BIC = "bic"


class VuongChoice(StrEnum):
    TEXTBOOK = "textbook"
    MEE = "mee"


Response = Annotated[
    list[str] | None,
    typer.Option(
        "--response",
        metavar="COLUMN",
        help="Column of responses, if there is a choice. Several columns are replicates.",
    ),
]
Block = Annotated[
    str | None,
    typer.Option("--block", metavar="COLUMN", help="Column of blocks, if it is not called block."),
]
NoBlock = Annotated[bool, typer.Option("--no-block", help="Ignore the column called block.")]
Factors = Annotated[
    list[str] | None,
    typer.Option("--factor", metavar="COLUMN", help="A process factor with levels. Repeatable."),
]
FactorInteractions = Annotated[
    bool, typer.Option("--factor-interactions", help="Let order effects depend on the factors.")
]
Covariates = Annotated[
    list[str] | None,
    typer.Option("--covariate", metavar="COLUMN", help="A straight-line term. Repeatable."),
]
At = Annotated[
    list[str] | None,
    typer.Option(
        "--at", metavar="COLUMN=VALUE", help="Predict at this setting, not at the average."
    ),
]
Models = Annotated[
    list[str] | None,
    typer.Option(
        "--model",
        metavar="NAME",
        help="pwo, tapered, triplets, interactions, component-position, linear-position,"
        " quadratic-position, response-surface, special-cubic, cubic or neighbour."
        " Several, or all, are compared and averaged; so are five standard ones by default.",
    ),
]
Taper = Annotated[
    str | None,
    typer.Option(
        "--taper",
        help="Weight of a pair h steps apart: 1/h, a ratio r for r^(h-1), a list c1,c2,...,"
        " or best, to choose by PRESS.",
    ),
]
Terms = Annotated[
    list[str] | None,
    typer.Option(
        "--terms",
        "--term",
        metavar="LIST",
        help="Fit only these: pairs as 'A<B', products as 'A<B*A<C', 'pairs' for every pair.",
    ),
]
Select = Annotated[
    SelectChoice | None,
    typer.Option(
        "--select",
        case_sensitive=False,
        help="Choose terms forward or backward, or add triples or products to all the pairs.",
    ),
]
Threshold = Annotated[
    float, typer.Option("--threshold", metavar="P", help="The p-value a selected term must beat.")
]
Bonferroni = Annotated[
    bool,
    typer.Option("--bonferroni/--no-bonferroni", help="Adjust p-values in forward selection."),
]
Rules = Annotated[
    list[str] | None,
    typer.Option("--rule", metavar="RULE", help="A rule such as 'A<B' or 'A first'. Repeatable."),
]
Maximise = Annotated[
    bool, typer.Option("--maximise", "--maximize", help="Seek the greatest response (the default).")
]
Minimise = Annotated[
    bool, typer.Option("--minimise", "--minimize", help="Seek the least response.")
]
Target = Annotated[
    float | None, typer.Option("--target", metavar="VALUE", help="Seek this response.")
]
Top = Annotated[int, typer.Option("--top", min=1, metavar="K", help="How many orders to show.")]
Alpha = Annotated[
    float, typer.Option("--alpha", metavar="P", help="Level of tests; intervals cover 1 - alpha.")
]
Weighting = Annotated[
    WeightingChoice | None,
    typer.Option(
        "--weighting",
        case_sensitive=False,
        help="What weights the models: by default aic, or aicc if one has few error df.",
    ),
]
Vuong = Annotated[
    VuongChoice, typer.Option("--vuong", case_sensitive=False, help="Form of Vuong's test.")
]
Details = Annotated[bool, typer.Option("--details", help="Print every table.")]
Report = Annotated[
    Path | None,
    typer.Option("--report", metavar="FILE.html", help="Also write a page of tables and plots."),
]


def chosen_block(block: str | None, no_block: bool) -> str | bool | None:
    """The library's `block`: a heading, None to look for one, or False for none."""
    if no_block and block is not None:
        raise InputError("Choose one: --block or --no-block.")
    return False if no_block else block


def check_goal(maximise: bool, minimise: bool, target: float | None) -> None:
    if maximise + minimise + (target is not None) > 1:
        raise InputError("Choose one goal: --maximise, --minimise or --target.")


def check_report(report: Path | None, force: bool) -> None:
    """Refuse a bad path before any work. The extension also keeps a data file from being lost."""
    if report is None:
        return
    if report.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"A report is a web page: end the name {report} with .html.")
    check_output(report, force=force)


def settings(texts: list[str] | None) -> dict[str, str]:
    """The values of --at, by column."""
    parts = [text.partition("=") for text in texts or ()]
    for name, equals, _ in parts:
        if not equals:
            raise InputError(f"Cannot read '--at {name}'. Write it like '--at temp=high'.")
    return {name.strip(): value.strip() for name, _, value in parts}


def headings(table: "TextTable", texts: list[str] | None) -> list[str]:
    """Each text is a heading, or else a list of headings and ranges.

    A factor may be given as it is to `oofa design`, with its levels: "temp=low,high".
    """
    listed: list[str] = []
    for text in texts or ():
        listed += [text] if table.has(text) else split_list(text.partition("=")[0]) or ()
    return [table.title(index) for index in table.indices(listed)]
