"""`oofa analyse`, with the options that the analysis of mixtures shares, and `oofa examples`."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any, Literal, TypedDict

import oofa.report
from oofa.cli import options
from oofa.cli.options import Force, OrderReading, ReportFormat, TableReading, split_list
from oofa.cli.output import note, note_folded, note_reading, print_json, print_report
from oofa.cli.parsing import Commands, argument, flag
from oofa.cli.sheets import check_sheet_destination, emit_sheet
from oofa.errors import InputError
from oofa.experiment.obtaining import NONE, as_experiment
from oofa.io.headings import RUN, step_heading
from oofa.io.long_format import is_summary
from oofa.io.tables import TextTable, read_table
from oofa.results import Report
from oofa.runtime.files import check_output

commands = Commands()

_ROWS_UNASKED = 5

TRANSFORM = flag(
    "--transform SCALE",
    "Analyse on the log, sqrt or logit scale, and predict on the response's own.",
)
ALPHA = flag("--alpha P", "Level of tests; by default 0.05, for 95% intervals.")

Files = Annotated[
    list[str],
    argument(
        "FILE...",
        "A table: CSV, XLSX, R data or other, or - for standard input. Further files continue the"
        " experiment.",
    ),
]
Further = Annotated[
    int | None, flag("--next K", "Choose the K runs that would help most.", least=1)
]
NextPath = Annotated[
    Path | None, flag("-o --output FILE", "Write the sheet of --next to this file.")
]
Response = Annotated[
    list[str] | None,
    flag(
        "--response COLUMN",
        "Column of responses, if there is a choice. Several columns are replicates.",
    ),
]
Details = Annotated[bool, flag("--details", "Print every table.")]
Page = Annotated[Path | None, flag("--report FILE.html", "Also write a page of tables and plots.")]


class Aim(TypedDict, total=False):
    """What is best."""

    maximise: Annotated[
        bool, flag("--maximise --maximize", "Seek the greatest response, as by default.")
    ]
    minimise: Annotated[bool, flag("--minimise --minimize", "Seek the least response.")]
    target: Annotated[float, flag("--target VALUE", "Seek this response.")]
    top: Annotated[
        int, flag("--top K", "How many orders to show; by default 5, or 10 in detail.", least=1)
    ]


class Adjusting(TypedDict, total=False):
    """Blocks and factors."""

    block: Annotated[str, flag("--block COLUMN", "Column of blocks, if it is not called block.")]
    no_block: Annotated[bool, flag("--no-block", "Ignore the column called block.")]
    unit: Annotated[
        str,
        flag(
            "--unit COLUMN",
            "Column of batches that were each read several times; none if every row is a separate"
            " run. By default it is recognised.",
        ),
    ]
    factors: Annotated[
        list[str],
        flag(
            "--factor COLUMN",
            "A process factor with levels; none drops those of the sheet. Repeatable.",
        ),
    ]
    covariates: Annotated[
        list[str], flag("--covariate COLUMN", "A straight-line term. Repeatable.")
    ]
    at: Annotated[
        list[str], flag("--at COLUMN=VALUE", "Predict at this setting, not at the average.")
    ]


class Noise(TypedDict, total=False):
    """Scale and noise."""

    transform: Annotated[Literal["log", "sqrt", "logit"], TRANSFORM]
    variances: Annotated[list[str], options.VARIANCES]
    noise_free: Annotated[
        bool,
        flag(
            "--noise-free/--no-noise-free",
            "Whether a repeated run would give the same response. By default the data decide.",
        ),
    ]
    alpha: Annotated[float, ALPHA]


class Modelling(TypedDict, total=False):
    """Least squares, in place of the Bayesian average."""

    model: Annotated[
        list[str],
        flag(
            "--model NAME",
            "pwo, tapered, triplets, interactions, component-position, linear-position,"
            " quadratic-position, response-surface, special-cubic, cubic or neighbour."
            " Several, or all, are compared and averaged.",
        ),
    ]
    taper: Annotated[
        str,
        flag(
            "--taper TAPER",
            f"Weight of a pair h steps apart: {options.TAPER_FORMS} With best, PRESS chooses.",
        ),
    ]
    terms: Annotated[list[str], options.TERMS]
    select: Annotated[
        Literal["forward", "backward", "triples", "products"],
        flag(
            "--select METHOD",
            "Choose terms forward or backward, or add triples or products to all the pairs.",
        ),
    ]
    threshold: Annotated[
        float, flag("--threshold P", "The p-value that a selected term must beat; by default 0.05.")
    ]
    bonferroni: Annotated[
        bool,
        flag(
            "--bonferroni/--no-bonferroni", "Adjust p-values in forward selection, as by default."
        ),
    ]
    weighting: Annotated[
        Literal["bayes", "aic", "aicc", "bic"],
        flag(
            "--weighting NAME",
            "What weights the models: bayes, or for named models aic, or aicc if one has few"
            " error df. With aic, aicc or bic and no --model, five standard models are fitted.",
        ),
    ]
    vuong: Annotated[
        Literal["textbook", "mee"],
        flag("--vuong FORM", "Form of Vuong's test: textbook (the default) or mee."),
    ]


@commands.add("analyse", "analyze")
def analyse(
    files: Files,
    *,
    response: Response = None,
    further: Further = None,
    output: NextPath = None,
    details: Details = False,
    report: Page = None,
    contour: Annotated[
        str | None, flag("--contour A,B", "The two components of the report's contour plot.")
    ] = None,
    aim: Aim,
    rules: options.Rules = None,
    extrapolate: Annotated[
        bool, flag("--extrapolate", "Also consider reversing a pair that never varied.")
    ] = False,
    predict: Annotated[
        list[str] | None, flag("--predict A,B,C", "Also predict this order. Repeatable.")
    ] = None,
    adjusting: Adjusting,
    factor_interactions: Annotated[bool, options.FACTOR_INTERACTIONS] = False,
    noise: Noise,
    modelling: Modelling,
    order_reading: OrderReading,
    table_reading: TableReading,
    names: options.Names = None,
    seed: options.Seed = 0,
    force: Force = False,
    format: ReportFormat = "text",
) -> None:
    """From filled-in run sheets: whether order matters, the best orders, and what to run next."""
    goal = goal_of(aim)
    check_report(report, force)
    check_next(files, further, output, force)
    if contour is not None and report is None:
        raise InputError("--contour chooses a figure of the report: give --report FILE.html too.")
    known = {"names": split_list(names), "rules": rules, "mixture": False}
    experiments, roles = read_files(files, response, adjusting, table_reading, order_reading, known)
    analysis = oofa.analyse(
        experiments, rules=rules or (), extrapolate=extrapolate,
        factor_interactions=factor_interactions, seed=seed, **goal, **roles, **noise, **modelling,
    )  # fmt: skip
    note_analysis(analysis, experiments)
    predictions = analysis.predict(predict) if predict else []
    following = None if further is None else analysis.next_runs(further, seed=seed)
    if report is not None:
        oofa.write_report(analysis, report, force=force, contour=split_list(contour))
        note(f"Wrote {report}.")
    write_next(following, output, files, force)
    if format == "json":
        wording = oofa.report.analysis_summary
        for sentences in (wording.alarms, wording.warnings, wording.cautions):
            note_folded(*sentences(analysis))
        print_document(
            analysis.to_dict() | {"predictions": list(map(asdict, predictions))}, following
        )
    else:
        parts = oofa.report.analysis_tables.analysis_parts(
            analysis, details=details, predictions=predictions, rows=rows_shown(aim, details)
        )
        print_text(parts, following)


def rows_shown(aim: Aim, details: bool) -> int | None:
    """Unasked, only as many of the best as leave the output on one screen."""
    return None if details or "top" in aim else _ROWS_UNASKED


def goal_of(aim: Aim) -> dict[str, Any]:
    """The library's keywords. It maximises unless it is told otherwise."""
    if len(aim.keys() & {"maximise", "minimise", "target"}) > 1:
        raise InputError("Choose one goal: --maximise, --minimise or --target.")
    return {keyword: value for keyword, value in aim.items() if keyword != "maximise"}


def _roles(table: TextTable, adjusting: Adjusting) -> dict[str, Any]:
    """The library's keywords. Its `block` is a heading, None to look for one, or False for none."""
    if "no_block" in adjusting and "block" in adjusting:
        raise InputError("Choose one: --block or --no-block.")
    settings = [text.partition("=") for text in adjusting.get("at", [])]
    for name, equals, _ in settings:
        if not equals:
            raise InputError(f"Cannot read '--at {name}'. Write it like '--at temp=high'.")
    return {
        "block": False if "no_block" in adjusting else adjusting.get("block"),
        "unit": adjusting.get("unit"),
        "factors": _headings(table, adjusting.get("factors")),
        "covariates": _headings(table, adjusting.get("covariates")),
        "at": {name.strip(): value.strip() for name, _, value in settings},
    }


def _headings(table: TextTable, texts: list[str] | None) -> list[str]:
    """Each text is a heading, or else a list of headings and ranges.

    A factor may be given as it is to `oofa design`, with its levels: "temp=low,high".
    """
    if texts == [NONE] and not table.has(NONE):
        return texts
    listed: list[str] = []
    for text in texts or ():
        for item in [text] if table.has(text) else split_list(text.partition("=")[0]) or ():
            listed += [item] if is_summary(table, item) else map(table.title, table.indices([item]))
    return listed


def check_report(report: Path | None, force: bool) -> None:
    """Refuse a bad path before any work. The extension also keeps a data file from being lost."""
    if report is None:
        return
    if report.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"A report is a web page: end the name {report} with .html.")
    check_output(report, force=force)


def check_next(files: list[str], further: int | None, output: Path | None, force: bool) -> None:
    if output is not None and further is None:
        raise InputError("-o names the sheet of --next K. For a page of results, use --report.")
    paths = [Path(file).resolve() for file in files]
    if len(set(paths)) < len(paths):
        raise InputError("A file is given twice, so its runs would count twice.")
    if output is not None and output.resolve() in paths:
        raise InputError(f"{output} holds your data. Give the new sheet a name of its own.")
    check_sheet_destination(output, "text", force=force)


def read_files(
    files: list[str],
    response: list[str] | None,
    adjusting: Adjusting,
    table_reading: TableReading,
    layout: Mapping[str, Any],
    known: Mapping[str, Any],
) -> tuple[list[oofa.Experiment], dict[str, Any]]:
    """The runs of each file, and the library's keywords for the roles of their columns.

    The options in `known` apply to every file, and those of `layout` to all but the run sheets
    that follow the first.
    """
    table = read_table(files[0], **table_reading)
    roles = _roles(table, adjusting)
    roles["response"] = _headings(table, response) or None
    used = [*(roles["response"] or ()), *roles["factors"], *roles["covariates"]]
    used += [roles["block"], roles["unit"]]
    tables = [(table, False), *(_later_table(file, table_reading) for file in files[1:])]
    experiments = []
    for each, is_run_sheet in tables:
        exclude = [title for title in filter(None, used) if each.has(title) or each is table]
        exclude = [title for title in exclude if title != NONE or each.has(title)]
        reading = {} if is_run_sheet else layout
        experiments.append(as_experiment(each, exclude=exclude, **known, **reading))
        note_reading(experiments[-1])
    return experiments, roles


def note_analysis(
    analysis: oofa.Analysis | oofa.mixture.MixtureAnalysis, experiments: list[oofa.Experiment]
) -> None:
    """Its notes, but for those that were printed as the files were read, or are in its summary."""
    said = {text for each in experiments for text in (*each.notes, *each.warnings)}
    said.add(oofa.report.phrases.unused(analysis))
    note_folded(*(text for text in analysis.notes if text.removeprefix("Warning: ") not in said))


def _later_table(file: str, reading: TableReading) -> tuple[TextTable, bool]:
    """A later file, and whether it is a sheet such as --next writes. Others read as the first."""
    try:
        table = read_table(file, reading.get("sheet"))
    except InputError:
        if "sheet" not in reading:
            raise
        table = read_table(file)
    if table.has(RUN) and table.has(step_heading(1)):
        return table, True
    return read_table(table, transpose=True) if "transpose" in reading else table, False


def write_next(
    following: oofa.RunSheet | None, output: Path | None, files: list[str], force: bool
) -> None:
    if following is not None and output is not None:
        emit_sheet(following, output, "text", force=force)
        note(f"Fill it in, then repeat this command with {output} after {files[-1]}.")


def print_text(parts: Report, following: oofa.RunSheet | None) -> None:
    sheet = [] if following is None else ["Runs to do next", oofa.report.tables.Verbatim(following)]
    print_report([*parts, *sheet])


def print_document(document: dict[str, Any], following: oofa.RunSheet | None) -> None:
    print_json(document | {"next": [] if following is None else following._tables()["runs"]})


@commands.add("examples")
def examples(
    output: Annotated[
        Path, flag("-o --output DIR", "Folder to write into; by default data.")
    ] = Path("data"),
    force: Force = False,
    format: ReportFormat = "text",
) -> None:
    """Write the published data sets that the manual's examples read."""
    files = [str(path) for path in oofa.write_examples(output, force=force)]
    if format == "json":
        print_json({"files": files})
    else:
        print("\n".join(files))
