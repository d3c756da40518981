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
    BAYES = "bayes"
    AIC = "aic"
    AICC = "aicc"
    BIC = "bic"


class VuongChoice(StrEnum):
    TEXTBOOK = "textbook"
    MEE = "mee"


class TransformChoice(StrEnum):
    LOG = "log"
    SQRT = "sqrt"
    LOGIT = "logit"


Files = Annotated[
    list[str],
    typer.Argument(
        metavar="FILE...",
        help="A table: CSV, XLSX, R data or other, or - for standard input."
        " Further files continue the experiment.",
    ),
]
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
        " Fitted by least squares; several, or all, are compared and averaged."
        " With none named, the analysis is a Bayesian average.",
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
        help="What weights the models: bayes, or for named models aic, or aicc if one has few"
        " error df. With aic, aicc or bic and no --model, five standard models are fitted.",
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
Contour = Annotated[
    str | None,
    typer.Option(
        "--contour", metavar="A,B", help="The two components of the report's contour plot."
    ),
]
Extrapolate = Annotated[
    bool,
    typer.Option("--extrapolate", help="Also consider reversing a pair that never varied."),
]
Predict = Annotated[
    list[str] | None,
    typer.Option("--predict", metavar="A,B,C", help="Also predict this order. Repeatable."),
]
Next = Annotated[
    int | None,
    typer.Option("--next", min=1, metavar="K", help="Choose the K runs that would help most."),
]
NextOutput = Annotated[
    Path | None,
    typer.Option("--output", "-o", metavar="FILE", help="Write the sheet of --next to this file."),
]
Transform = Annotated[
    TransformChoice | None,
    typer.Option(
        "--transform",
        case_sensitive=False,
        help="Analyse on this scale, and predict on the response's own.",
    ),
]
NoiseFree = Annotated[
    bool | None,
    typer.Option(
        "--noise-free/--no-noise-free",
        help="Whether a repeated run would give the same response. By default the data decide.",
        show_default=False,
    ),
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
    from oofa.io.long_format import is_summary

    listed: list[str] = []
    for text in texts or ():
        for item in [text] if table.has(text) else split_list(text.partition("=")[0]) or ():
            listed += [item] if is_summary(table, item) else map(table.title, table.indices([item]))
    return listed
