"""`oofa analyse`."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from oofa.cli import analyse_options as own
from oofa.cli.file_options import Columns, Positions, Sheet, Transpose, load_experiment
from oofa.cli.options import (
    AsReport,
    Force,
    ReportFormat,
    Rules,
    Seed,
    Terms,
    Variances,
    split_list,
)
from oofa.cli.output import note, print_json
from oofa.cli.sheet_options import Names, check_destination, emit_sheet
from oofa.errors import InputError

if TYPE_CHECKING:
    from oofa.analysis.best import Prediction
    from oofa.analysis.result import Analysis
    from oofa.experiment import Experiment
    from oofa.experiment.sheet_files import RunSheet


def command(
    files: own.Files,
    response: own.Response = None,
    maximise: own.Maximise = False,
    minimise: own.Minimise = False,
    target: own.Target = None,
    rules: Rules = None,
    extrapolate: own.Extrapolate = False,
    top: own.Top = 10,
    predict: own.Predict = None,
    further: own.Next = None,
    output: own.NextOutput = None,
    report: own.Report = None,
    contour: own.Contour = None,
    details: own.Details = False,
    block: own.Block = None,
    no_block: own.NoBlock = False,
    factors: own.Factors = None,
    factor_interactions: own.FactorInteractions = False,
    covariates: own.Covariates = None,
    at: own.At = None,
    transform: own.Transform = None,
    variances: Variances = None,
    noise_free: own.NoiseFree = None,
    models: own.Models = None,
    taper: own.Taper = None,
    terms: Terms = None,
    select: own.Select = None,
    threshold: own.Threshold = 0.05,
    bonferroni: own.Bonferroni = True,
    alpha: own.Alpha = 0.05,
    weighting: own.Weighting = None,
    vuong: own.Vuong = own.VuongChoice.TEXTBOOK,
    columns: Columns = None,
    positions: Positions = False,
    sheet: Sheet = None,
    transpose: Transpose = False,
    names: Names = None,
    seed: Seed = 0,
    force: Force = False,
    output_format: AsReport = ReportFormat.TEXT,
) -> None:
    """From filled-in run sheets: whether order matters, the best orders, and what to run next."""
    from oofa.analysis.pipeline import analyse
    from oofa.io.tables import read_table

    own.check_goal(maximise, minimise, target)
    own.check_report(report, force)
    _check_outputs(files, further, output, report, contour, force)
    table = read_table(files[0], sheet, transpose=transpose)
    response, factors, covariates = (
        own.headings(table, g) for g in (response, factors, covariates)
    )
    layout = {"columns": columns, "positions": positions, "names": split_list(names)}
    roles = {
        "rules": rules or (),
        "exclude": [*response, *factors, *covariates, *filter(None, [block])],
    }
    experiments = [load_experiment(table, **layout, **roles)]
    experiments += [_later(file, sheet, transpose, layout, roles) for file in files[1:]]
    analysis = analyse(
        experiments,
        response or None,
        model=models,
        taper=taper,
        terms=terms,
        select=None if select is None else select.value,
        threshold=threshold,
        bonferroni=bonferroni,
        block=own.chosen_block(block, no_block),
        factors=factors,
        factor_interactions=factor_interactions,
        covariates=covariates,
        at=own.settings(at),
        rules=rules or (),
        extrapolate=extrapolate,
        transform=None if transform is None else transform.value,
        variances=variances,
        noise_free=noise_free,
        minimise=minimise,
        target=target,
        top=top,
        alpha=alpha,
        weighting=None if weighting is None else weighting.value,
        vuong=vuong.value,
        seed=seed,
    )
    for message in analysis.notes:
        note(message)
    predictions = analysis.predict(predict) if predict else []
    following = None if further is None else analysis.next_runs(further, seed=seed)
    if report is not None:
        _write_report(analysis, report, force, experiments, split_list(contour))
    if following is not None and output is not None:
        emit_sheet(following, output, "text", force=force)
        note(f"Fill it in, then repeat this command with {output} after {files[-1]}.")
    _print(analysis, predictions, following, output_format, details)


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
    check_destination(output, "text", force=force)


def _later(
    file: str, sheet: str | None, transpose: bool, layout: dict[str, Any], roles: dict[str, Any]
) -> "Experiment":
    """A later file is read as the first is, unless it is a sheet such as --next writes."""
    from oofa.io.headings import RUN, step_heading
    from oofa.io.tables import read_table

    try:
        table = read_table(file, sheet)
    except InputError:
        if sheet is None:
            raise
        table = read_table(file)
    if table.has(RUN) and table.has(step_heading(1)):
        layout = {"names": layout["names"]}
    elif transpose:
        table = read_table(table, transpose=True)
    present = [heading for heading in roles["exclude"] if table.has(heading)]
    return load_experiment(table, **layout, **roles | {"exclude": present})


def _write_report(
    analysis: "Analysis",
    path: Path,
    force: bool,
    experiments: "list[Experiment]",
    contour: list[str] | None,
) -> None:
    """A report is passed on to others, so it names the files but not their folders."""
    from oofa.report.analysis import write_report

    read = [
        text.replace(each.table.source, Path(each.table.source).name)
        for each in experiments
        for text in (*each.notes, *each.warnings)
    ]
    write_report(analysis, path, force=force, notes=read, contour=contour)
    note(f"Wrote {path}.")


def _print(
    analysis: "Analysis",
    predictions: "list[Prediction]",
    following: "RunSheet | None",
    output_format: ReportFormat,
    details: bool,
) -> None:
    from dataclasses import asdict

    from oofa.report.analysis_summary import cautions, outlier_warning, warnings
    from oofa.report.analysis_tables import analysis_parts
    from oofa.report.tables import Verbatim, as_text

    if output_format is ReportFormat.TEXT:
        parts = analysis_parts(analysis, details=details, predictions=predictions)
        sheet = [] if following is None else ["Runs to do next", Verbatim(following)]
        print(as_text([*parts, *sheet]), end="")
        return
    for message in filter(
        None, [outlier_warning(analysis), *warnings(analysis), *cautions(analysis)]
    ):
        note(message)
    rows = [] if following is None else following.rows
    sheet_rows = [dict(zip(following.header, row, strict=True)) for row in rows if following]
    print_json(
        analysis.to_dict() | {"predictions": list(map(asdict, predictions)), "next": sheet_rows}
    )
