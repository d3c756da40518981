"""`oofa mixture analyse` and `oofa mixture optimise`: one computation, shown in two ways."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from oofa.cli import analyse_options as shared
from oofa.cli import file_options
from oofa.cli.mixture_options import MODEL_HELP, Lower, Shares, Upper, joined
from oofa.cli.options import AsReport, Force, ReportFormat, Rules, Seed, split_list
from oofa.cli.output import note, print_json
from oofa.cli.sheet_options import Names
from oofa.errors import InputError

if TYPE_CHECKING:
    from oofa.mixture.optimum import Optimum
    from oofa.mixture.result import MixtureAnalysis

Models = Annotated[
    list[str] | None,
    typer.Option(
        "--model",
        metavar="NAME",
        help=f"Predict by least squares, not by the Bayesian average: {MODEL_HELP}"
        " Of several, or all, the best by AIC predicts.",
    ),
]
Weighting = Annotated[
    str | None,
    typer.Option(
        "--weighting",
        metavar="bayes|aic|aicc|bic",
        help="With aic, aicc or bic, the published model that is best by it predicts.",
    ),
]
MinShare = Annotated[
    str | None,
    typer.Option(
        "--min-share",
        metavar="SHARE",
        help="Least share of a component that is present: by default its lower bound, or 0.01.",
    ),
]
Uncorrected = Annotated[
    bool, typer.Option("--uncorrected", help="Leave the mean in the blend line, as published.")
]
Plot = Annotated[
    Path | None,
    typer.Option(
        "--plot", metavar="FILE", help="Write ternary contours by order: PNG, SVG or PDF."
    ),
]
Vary = Annotated[
    str | None, typer.Option("--vary", metavar="A,B,C", help="The components that the plot varies.")
]


def command(
    context: typer.Context,
    file: file_options.File,
    response: shared.Response = None,
    models: Models = None,
    weighting: Weighting = None,
    rules: Rules = None,
    maximise: shared.Maximise = False,
    minimise: shared.Minimise = False,
    target: shared.Target = None,
    lower: Lower = None,
    upper: Upper = None,
    min_share: MinShare = None,
    top: shared.Top = 10,
    report: shared.Report = None,
    plot: Plot = None,
    vary: Vary = None,
    details: shared.Details = False,
    uncorrected: Uncorrected = False,
    block: shared.Block = None,
    no_block: shared.NoBlock = False,
    factors: shared.Factors = None,
    covariates: shared.Covariates = None,
    at: shared.At = None,
    alpha: shared.Alpha = 0.05,
    seed: Seed = 0,
    shares: Shares = None,
    columns: file_options.Columns = None,
    positions: file_options.Positions = False,
    sheet: file_options.Sheet = None,
    transpose: file_options.Transpose = False,
    names: Names = None,
    force: Force = False,
    output_format: AsReport = ReportFormat.TEXT,
) -> None:
    from oofa.experiment.reading import read_mixture
    from oofa.io.tables import read_table
    from oofa.mixture.optimum import MAX_OPTIMISED, optimise
    from oofa.mixture.pipeline import analyse
    from oofa.report.mixture_summary import cautions
    from oofa.report.mixture_text import document, parts
    from oofa.report.tables import as_text

    shared.check_goal(maximise, minimise, target)
    _check_outputs(report, plot, vary, force)
    table = read_table(file, sheet, transpose=transpose)
    roles = [shared.headings(table, given) for given in (response, factors, covariates)]
    runs = read_mixture(
        table,
        shares=shares,
        columns=columns,
        positions=positions,
        names=split_list(names),
        exclude=[*(title for role in roles for title in role), *filter(None, [block])],
        rules=rules or (),
    )
    for message in runs.notes:
        note(message)
    analysis = analyse(
        runs,
        roles[0] or None,
        model=models,
        weighting=weighting,
        rules=rules,
        block=shared.chosen_block(block, no_block),
        factors=roles[1],
        covariates=roles[2],
        at=shared.settings(at),
        uncorrected=uncorrected,
        alpha=alpha,
        seed=seed,
    )
    for message in analysis.notes:
        note(message)
    optimising, optimum = context.info_name in ("optimise", "optimize"), None
    if optimising or plot or len(runs.names) <= MAX_OPTIMISED:
        optimum = optimise(
            analysis,
            minimise=minimise,
            target=target,
            lower=joined(lower),
            upper=joined(upper),
            min_share=min_share,
            top=top,
        )
    else:
        note(f"The best recipe is not sought for more than {MAX_OPTIMISED} components.")
    if optimum and plot:
        _write_plot(optimum, plot, split_list(vary), force)
    if report:
        read = [text.replace(file, Path(file).name) for text in runs.notes]
        _write_report(optimum or analysis, report, split_list(vary), read, force)
    shown = optimum if optimum and optimising else analysis
    if output_format is ReportFormat.JSON:
        for message in cautions(analysis, optimum):
            note(message)
        print_json(document(shown, optimum))
    else:
        print(as_text(parts(shown, optimum, details=details)), end="")


def _check_outputs(report: Path | None, plot: Path | None, vary: str | None, force: bool) -> None:
    shared.check_report(report, force)
    if plot is not None:
        from oofa.plots.figure import check_figure_path

        check_figure_path(plot, force=force)
    if vary is not None and not (plot or report):
        raise InputError("--vary chooses what a plot shows: add --plot or --report.")


def _write_plot(optimum: "Optimum", path: Path, vary: Sequence[str] | None, force: bool) -> None:
    from oofa.plots.figure import save_figure
    from oofa.plots.mixture import plot_ternary

    for message in save_figure(plot_ternary(optimum, vary=vary), path, force=force):
        note(message)
    note(f"Wrote {path}.")


def _write_report(
    result: "Optimum | MixtureAnalysis",
    path: Path,
    vary: Sequence[str] | None,
    notes: Sequence[str],
    force: bool,
) -> None:
    from oofa.report.mixture import write_mixture_report

    write_mixture_report(result, path, force=force, vary=vary, notes=notes)
    note(f"Wrote {path}.")
