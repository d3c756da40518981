"""`oofa analyse`, with the options that the analysis of mixtures shares, and `oofa examples`."""

from __future__ import annotations

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, TypedDict

import oofa.report
from oofa.cli import options
from oofa.cli.options import Force, OrderReading, ReportFormat, TableReading, split_list
from oofa.cli.output import note, note_reading, print_json, print_report
from oofa.cli.parsing import Commands, argument, flag
from oofa.cli.sheets import check_sheet_destination, emit_sheet
from oofa.errors import InputError
from oofa.io.headings import RUN, step_heading
from oofa.io.long_format import is_summary
from oofa.io.tables import TextTable, read_table
from oofa.runtime.files import check_output

if TYPE_CHECKING:
    from oofa.analysis.best import Prediction

commands = Commands()

TABLE_HELP = "A table: CSV, XLSX, R data or other, or - for standard input."
ALPHA = flag("--alpha P", "Level of tests; by default 0.05, for 95% intervals.")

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
    top: Annotated[int, flag("--top K", "How many orders to show; by default 10.", least=1)]


class Adjusting(TypedDict, total=False):
    """Blocks and factors."""

    block: Annotated[str, flag("--block COLUMN", "Column of blocks, if it is not called block.")]
    no_block: Annotated[bool, flag("--no-block", "Ignore the column called block.")]
    factors: Annotated[
        list[str], flag("--factor COLUMN", "A process factor with levels. Repeatable.")
    ]
    covariates: Annotated[
        list[str], flag("--covariate COLUMN", "A straight-line term. Repeatable.")
    ]
    at: Annotated[
        list[str], flag("--at COLUMN=VALUE", "Predict at this setting, not at the average.")
    ]


class Noise(TypedDict, total=False):
    """Scale and noise."""

    transform: Annotated[
        Literal["log", "sqrt", "logit"],
        flag(
            "--transform SCALE",
            "Analyse on the log, sqrt or logit scale, and predict on the response's own.",
        ),
    ]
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
    files: Annotated[
        list[str], argument("FILE...", f"{TABLE_HELP} Further files continue the experiment.")
    ],
    *,
    response: Response = None,
    further: Annotated[
        int | None, flag("--next K", "Choose the K runs that would help most.", least=1)
    ] = None,
    output: Annotated[
        Path | None, flag("-o --output FILE", "Write the sheet of --next to this file.")
    ] = None,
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
    _check_outputs(files, further, output, report, contour, force)
    table = read_table(files[0], **table_reading)
    responses, roles = headings(table, response), roles_of(table, adjusting)
    known = {"names": split_list(names), "rules": rules or ()}
    used = used_columns(responses, roles)
    experiments = [_read(table, used, **order_reading, **known)]
    for file in files[1:]:
        later, is_run_sheet = _later_table(file, table_reading)
        present = [heading for heading in used if later.has(heading)]
        experiments.append(
            _read(later, present, **({} if is_run_sheet else order_reading), **known)
        )
    analysis = oofa.analyse(
        experiments, responses or None, rules=rules or (), extrapolate=extrapolate,
        factor_interactions=factor_interactions, seed=seed, **goal, **roles, **noise, **modelling,
    )  # fmt: skip
    note(*analysis.notes)
    predictions = analysis.predict(predict) if predict else []
    following = None if further is None else analysis.next_runs(further, seed=seed)
    if report is not None:
        read = _shareable_notes(experiments)
        oofa.write_report(analysis, report, force=force, notes=read, contour=split_list(contour))
        note(f"Wrote {report}.")
    if following is not None and output is not None:
        emit_sheet(following, output, "text", force=force)
        note(f"Fill it in, then repeat this command with {output} after {files[-1]}.")
    if format == "json":
        _print_document(analysis, predictions, following)
    else:
        _print_text(analysis, predictions, following, details)


def goal_of(aim: Aim) -> dict[str, Any]:
    """The library's keywords. It maximises unless it is told otherwise."""
    if len(aim.keys() & {"maximise", "minimise", "target"}) > 1:
        raise InputError("Choose one goal: --maximise, --minimise or --target.")
    return {keyword: value for keyword, value in aim.items() if keyword != "maximise"}


def roles_of(table: TextTable, adjusting: Adjusting) -> dict[str, Any]:
    """The library's keywords. Its `block` is a heading, None to look for one, or False for none."""
    if "no_block" in adjusting and "block" in adjusting:
        raise InputError("Choose one: --block or --no-block.")
    settings = [text.partition("=") for text in adjusting.get("at", [])]
    for name, equals, _ in settings:
        if not equals:
            raise InputError(f"Cannot read '--at {name}'. Write it like '--at temp=high'.")
    return {
        "block": False if "no_block" in adjusting else adjusting.get("block"),
        "factors": headings(table, adjusting.get("factors")),
        "covariates": headings(table, adjusting.get("covariates")),
        "at": {name.strip(): value.strip() for name, _, value in settings},
    }


def used_columns(responses: list[str], roles: dict[str, Any]) -> list[str]:
    return [*responses, *roles["factors"], *roles["covariates"], *filter(None, [roles["block"]])]


def headings(table: TextTable, texts: list[str] | None) -> list[str]:
    """Each text is a heading, or else a list of headings and ranges.

    A factor may be given as it is to `oofa design`, with its levels: "temp=low,high".
    """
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


def _check_outputs(
    files: list[str],
    further: int | None,
    output: Path | None,
    report: Path | None,
    contour: str | None,
    force: bool,
) -> None:
    if output is not None and further is None:
        raise InputError("-o names the sheet of --next K. For a page of results, use --report.")
    if contour is not None and report is None:
        raise InputError("--contour chooses a figure of the report: give --report FILE.html too.")
    paths = [Path(file).resolve() for file in files]
    if len(set(paths)) < len(paths):
        raise InputError("A file is given twice, so its runs would count twice.")
    if output is not None and output.resolve() in paths:
        raise InputError(f"{output} holds your data. Give the new sheet a name of its own.")
    check_sheet_destination(output, "text", force=force)


def _read(table: TextTable, used: list[str], **reading: Any) -> oofa.Experiment:
    experiment = oofa.read_experiment(table, exclude=used, **reading)
    note_reading(experiment)
    return experiment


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


def _shareable_notes(experiments: list[oofa.Experiment]) -> list[str]:
    """A report is passed on to others, so it names the files but not their folders."""
    return [
        text.replace(each.table.source, Path(each.table.source).name)
        for each in experiments
        for text in (*each.notes, *each.warnings)
    ]


def _print_text(
    analysis: oofa.Analysis,
    predictions: list[Prediction],
    following: oofa.RunSheet | None,
    details: bool,
) -> None:
    parts = oofa.report.analysis_tables.analysis_parts(
        analysis, details=details, predictions=predictions
    )
    if following is not None:
        parts += ["Runs to do next", oofa.report.tables.Verbatim(following)]
    print_report(parts)


def _print_document(
    analysis: oofa.Analysis, predictions: list[Prediction], following: oofa.RunSheet | None
) -> None:
    wording = oofa.report.analysis_summary
    outlier = wording.outlier_warning(analysis)
    note(*filter(None, [outlier, *wording.warnings(analysis), *wording.cautions(analysis)]))
    rows = [] if following is None else following.rows
    sheet = [dict(zip(following.header, row, strict=True)) for row in rows if following]
    print_json(analysis.to_dict() | {"predictions": list(map(asdict, predictions)), "next": sheet})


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
