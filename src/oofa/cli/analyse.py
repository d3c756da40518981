"""`oofa analyse`."""

from pathlib import Path

from oofa.cli import analyse_options as own
from oofa.cli.file_options import Columns, File, Positions, Sheet, Transpose, load_experiment
from oofa.cli.options import AsReport, Force, ReportFormat, Seed, split_list
from oofa.cli.output import note, print_json
from oofa.cli.sheet_options import Names


def command(
    file: File,
    response: own.Response = None,
    maximise: own.Maximise = False,
    minimise: own.Minimise = False,
    target: own.Target = None,
    rules: own.Rules = None,
    top: own.Top = 10,
    report: own.Report = None,
    details: own.Details = False,
    block: own.Block = None,
    no_block: own.NoBlock = False,
    factors: own.Factors = None,
    factor_interactions: own.FactorInteractions = False,
    covariates: own.Covariates = None,
    at: own.At = None,
    models: own.Models = None,
    taper: own.Taper = None,
    terms: own.Terms = None,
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
    """From a filled-in run sheet: whether order matters, which pairs do, and the best orders."""
    from oofa.analysis.pipeline import analyse
    from oofa.io.tables import read_table
    from oofa.report.analysis_summary import cautions
    from oofa.report.analysis_text import analysis_parts
    from oofa.report.tables import as_text

    own.check_goal(maximise, minimise, target)
    own.check_report(report, force)
    table = read_table(file, sheet, transpose=transpose)
    response, factors, covariates = (
        own.headings(table, g) for g in (response, factors, covariates)
    )
    experiment = load_experiment(
        table,
        columns=columns,
        positions=positions,
        names=split_list(names),
        rules=rules or (),
        exclude=[*response, *factors, *covariates, *filter(None, [block])],
    )
    analysis = analyse(
        experiment,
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
    if report is not None:
        from oofa.report.analysis import write_report

        # A report is passed on to others, so it names the file but not its folder.
        read = [t.replace(file, Path(file).name) for t in (*experiment.notes, *experiment.warnings)]
        write_report(analysis, report, force=force, notes=read)
        note(f"Wrote {report}.")
    if output_format is ReportFormat.JSON:
        for message in cautions(analysis):
            note(message)
        print_json(analysis.to_dict())
    else:
        print(as_text(analysis_parts(analysis, details=details)), end="")
