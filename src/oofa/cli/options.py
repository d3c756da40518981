"""Options and groups of options that several commands share, so that they read alike."""

from pathlib import Path
from typing import Annotated, Literal, TypedDict

from oofa.cli.parsing import OTHER, argument, flag

DESIGN_HELP = "A file, - for standard input, or the identifier of a catalogued array."

RUNS = flag("-n --runs N", "Number of runs.", least=1)
COMPONENTS = flag("-m --components M", "Number of components.", least=1)
STRENGTH = flag("-t --strength T", "Strength of the arrays: 2 (the default) or 3.")
JOBS = flag("-j --jobs J", "Threads to use; by default, all cores.", least=1)
TIME_LIMIT = flag("--time-limit SECONDS", "Stop after this long.", least=0)
TAPER_FORMS = "1/h, a ratio r for r^(h-1), or a list c1,c2,..."
TAPER = flag("--taper TAPER", f"Weight of a pair h steps apart: {TAPER_FORMS}")
TERMS = flag(
    "--terms --term LIST",
    "A model of only these: pairs as 'A<B', products as 'A<B*A<C', 'pairs' for them all.",
)
RULES = flag(
    "--rule RULE",
    "Allow only some orders: 'A<B', 'A first', 'A last', fixed groups 'A,B<C,D' or parallel ones"
    " 'A,B|C,D'. Repeatable. 'none' lifts those that a sheet records.",
)
VARIANCES = flag(
    "--variance RULE=RATIO",
    "Orders that obey RULE have RATIO times the variance, as in 'A first=2'. Repeatable.",
)
FACTOR_INTERACTIONS = flag("--factor-interactions", "Let order effects depend on the factors.")

Identifier = Annotated[str, argument("ID", "As `oofa query` prints it, or the start of that.")]
Runs = Annotated[int | None, RUNS]
Components = Annotated[int | None, COMPONENTS]
Strength = Annotated[int, STRENGTH]
Jobs = Annotated[int | None, JOBS]
Names = Annotated[str | None, flag("--names A,B,C", "Names of the components.")]
Rules = Annotated[list[str] | None, RULES]
SheetPath = Annotated[
    Path | None,
    flag(
        "-o --output FILE",
        "Write the sheet: .xlsx, .csv, .tsv, .rds, .rda, .json, .md, .tex, .txt.",
    ),
]

Seed = Annotated[
    int, flag("--seed S", "Seed of every random choice; by default 0.", least=0, topic=OTHER)
]
CataloguePath = Annotated[
    Path | None, flag("--catalogue FILE", "Catalogue to read, if not the bundled one.", topic=OTHER)
]
Force = Annotated[bool, flag("--force", "Replace the output if it exists.", topic=OTHER)]
ReportFormat = Annotated[
    Literal["text", "json"],
    flag("--format FORMAT", "Print as text (the default) or json.", topic=OTHER),
]
TableFormat = Annotated[
    Literal["text", "csv", "json", "markdown", "latex"],
    flag(
        "--format FORMAT", "Print as text (the default), csv, json, markdown or latex.", topic=OTHER
    ),
]
SheetFormat = Annotated[
    Literal["text", "csv", "tsv", "xlsx", "rds", "rda", "json", "markdown", "latex"],
    flag(
        "--format FORMAT",
        "text (the default), csv, tsv, xlsx, rds, rda, json, markdown or latex. A file written"
        " with -o follows its extension.",
        topic=OTHER,
    ),
]


class TableReading(TypedDict, total=False):
    """Reading the file."""

    sheet: Annotated[
        str,
        flag("--sheet --object NAME", "Worksheet, or object in R or JSON, by name or number."),
    ]
    transpose: Annotated[bool, flag("--transpose", "Each column is a run.")]


class OrderReading(TypedDict, total=False):
    """Reading the file."""

    columns: Annotated[
        str,
        flag(
            "--columns A,B,C",
            "Columns that hold the order: headings, numbers from 1, or a range FIRST:LAST.",
        ),
    ]
    positions: Annotated[
        bool,
        flag(
            "--positions/--no-positions",
            "The numbers give each component's step or time; by default, if headings name them.",
        ),
    ]
    where: Annotated[
        list[str], flag("--where COLUMN=VALUE", "Read only the rows with this value. Repeatable.")
    ]


class FileReading(OrderReading, TableReading):
    """Reading the file."""


class SheetLayout(TypedDict, total=False):
    """The run sheet."""

    layout: Annotated[
        Literal["orders", "positions", "pwo"],
        flag(
            "--layout LAYOUT",
            "A column for each step (orders, the default), for each component (positions) or for"
            " each pair (pwo).",
        ),
    ]
    replicates: Annotated[int, flag("--replicates R", "Times to carry out each run.", least=1)]
    shuffle_runs: Annotated[
        bool,
        flag("--shuffle-runs/--no-shuffle-runs", "Put the runs in random order, as by default."),
    ]


def split_list(text: str | None) -> list[str] | None:
    """The items of a comma-separated option."""
    return None if text is None else [item.strip() for item in text.split(",")]
