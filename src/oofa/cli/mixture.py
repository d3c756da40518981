"""`oofa mixture`: experiments that vary both the shares and the order."""

from pathlib import Path
from typing import Annotated, Any, Literal, TypedDict

import typer

import oofa.plots
import oofa.report
from oofa.cli import analyse as shared
from oofa.cli import options
from oofa.cli.design import FACTORS, SearchEffort
from oofa.cli.options import split_list
from oofa.cli.output import note, note_folded, write_figure
from oofa.cli.parsing import Commands, flag
from oofa.cli.progress import progress
from oofa.cli.sheets import check_sheet_destination, emit_sheet
from oofa.errors import InputError
from oofa.experiment.reading import read_blends
from oofa.io.cells import check_names
from oofa.mixture import BLEND_KINDS, MAX_OPTIMISED

commands = Commands()
mixture = Commands(
    "Design, analyse and optimise mixtures in which both the shares and the order vary."
)
commands.add_typer(mixture, name="mixture")

_MODELS = "blend, additive, cyclic, cyclic-only, pair-interactions or interactions."
_SHARES = flag(
    "--shares A,B,C",
    "Columns that hold the shares: headings, numbers from 1, or a range FIRST:LAST.",
)
_DETAILS = (
    "runs", "blends", "full_runs", "method", "description", "model", "criterion", "efficiency",
    "relative_to", "timed_out", "rules",
)  # fmt: skip


class ShareBounds(TypedDict, total=False):
    """The blends."""

    lower: Annotated[
        list[str],
        flag(
            "--lower SHARES",
            "Least shares: one for all, one for each, or some by name, as in 'oil=0.1,egg=5%'."
            " Repeatable.",
        ),
    ]
    upper: Annotated[list[str], flag("--upper SHARES", "Greatest shares, in the same way.")]


def _bounds(given: ShareBounds) -> dict[str, Any]:
    """The library's keywords: each repeated option as one comma-separated list."""
    lower, upper = given.get("lower", []), given.get("upper", [])
    return {"lower": ",".join(lower) or None, "upper": ",".join(upper) or None}


class MixtureRunChoice(TypedDict, total=False):
    """The runs."""

    rules: Annotated[list[str], options.RULES]
    factors: Annotated[list[str], FACTORS]
    arrays: Annotated[
        bool, flag("--arrays", "Give each blend an orthogonal array, not every order.")
    ]
    model: Annotated[
        str, flag("--model NAME", f"Model to estimate, by default additive: {_MODELS}")
    ]
    criterion: Annotated[
        str, flag("--criterion NAME", "What a fraction is best for: D (the default) or I.")
    ]


class BlendReading(options.TableReading, total=False):
    """Reading the file of --blends."""

    shares: Annotated[str, _SHARES]


@mixture.add("design")
def design(
    *,
    components: options.Components = None,
    names: options.Names = None,
    runs: options.Runs = None,
    output: options.SheetPath = None,
    bounds: ShareBounds,
    blends: Annotated[
        str | None,
        flag(
            "--blends KIND|FILE",
            "centroid (the default), lattice, vertices (the default with bounds) or a file.",
        ),
    ] = None,
    degree: Annotated[
        int | None, flag("--degree L", "A lattice has shares in steps of 1/L; by default 3.")
    ] = None,
    choice: MixtureRunChoice,
    layout: options.SheetLayout,
    effort: SearchEffort,
    reading: BlendReading,
    seed: options.Seed = 0,
    catalogue: options.CataloguePath = None,
    force: options.Force = False,
    format: options.SheetFormat = "text",
) -> None:
    """Make a run sheet of blends and orders.

    Each blend comes in every order of the components that it holds. For fewer runs, use --arrays,
    or --runs for an optimal fraction.
    """
    check_sheet_destination(output, format, force=force)
    labels, chosen = _blends(blends, split_list(names), reading)
    if labels is not None and len(labels) > 1:
        labels = list(check_names(labels, len(labels), layout.get("layout", "orders")))
    with progress("Searching") as report:
        built = oofa.mixture.build_design(
            components, runs, names=labels, blends=chosen, degree=degree, seed=seed,
            catalogue=catalogue, progress=report, **_bounds(bounds), **choice, **effort,
        )  # fmt: skip
    sheet = oofa.mixture_sheet(built, seed=seed, **layout)
    details = {name: getattr(built, name) for name in _DETAILS}
    emit_sheet(sheet, output, format, force=force, details=details)
    note_folded(*oofa.report.mixture_design.design_summary(built))


def _blends(
    text: str | None, names: list[str] | None, reading: BlendReading
) -> tuple[list[str] | None, Any]:
    """The names, and a kind of blends or the rows of a file."""
    if text is None or text.casefold() in BLEND_KINDS:
        if reading:
            given = next(iter(reading))
            raise InputError(f"--{given} describes a file: give one with --blends FILE.")
        return names, text
    if text.isalpha() and not Path(text).exists():
        return names, text  # a misspelt kind
    labels, rows = read_blends(text, names=names, **reading)
    note(f"Read {len(rows)} blends of {', '.join(labels)}.")
    return list(labels), rows


class MixtureModelling(TypedDict, total=False):
    """Models and tests."""

    model: Annotated[
        list[str],
        flag(
            "--model NAME",
            f"Predict by least squares, not by the Bayesian average: {_MODELS}"
            " Of several, or all, the best by AIC predicts.",
        ),
    ]
    weighting: Annotated[
        str,
        flag(
            "--weighting NAME",
            "bayes (the default); or aic, aicc or bic, to predict by the published model that is"
            " best by it.",
        ),
    ]
    uncorrected: Annotated[
        bool, flag("--uncorrected", "Leave the mean in the blend line, as published.")
    ]
    transform: Annotated[Literal["log", "sqrt", "logit"], shared.TRANSFORM]
    alpha: Annotated[float, shared.ALPHA]


class RecipeReading(options.OrderReading, total=False):
    """Reading the file."""

    shares: Annotated[str, _SHARES]


_ANALYSE = "From a filled-in run sheet: whether the blend and the order matter, and how."
_OPTIMISE = "From a filled-in run sheet: the best blend and order, within any bounds."


@mixture.add("optimise", "optimize", help=_OPTIMISE)
@mixture.add("analyse", "analyze", help=_ANALYSE)
def analyse(
    context: typer.Context,
    files: shared.Files,
    *,
    response: shared.Response = None,
    further: shared.Further = None,
    output: shared.NextPath = None,
    details: shared.Details = False,
    report: shared.Page = None,
    plot: Annotated[
        Path | None, flag("--plot FILE", "Write ternary contours by order: PNG, SVG or PDF.")
    ] = None,
    vary: Annotated[
        str | None, flag("--vary A,B,C", "The components that the plot varies.")
    ] = None,
    aim: shared.Aim,
    rules: options.Rules = None,
    bounds: ShareBounds,
    min_share: Annotated[
        str | None,
        flag(
            "--min-share SHARE",
            "Least share of a component that is present: by default its lower bound, or 0.01.",
        ),
    ] = None,
    adjusting: shared.Adjusting,
    modelling: MixtureModelling,
    recipe_reading: RecipeReading,
    table_reading: options.TableReading,
    names: options.Names = None,
    seed: options.Seed = 0,
    force: options.Force = False,
    format: options.ReportFormat = "text",
) -> None:
    """`analyse` and `optimise` differ only in their JSON."""
    goal = shared.goal_of(aim)
    _check_outputs(report, plot, vary, force)
    shared.check_next(files, further, output, force)
    known = {"names": split_list(names), "rules": rules, "mixture": True}
    runs, roles = shared.read_files(
        files, response, adjusting, table_reading, recipe_reading, known
    )
    analysis = oofa.mixture.analyse(runs, rules=rules, seed=seed, **roles, **modelling)
    shared.note_analysis(analysis, runs)
    optimising, optimum = context.info_name in ("optimise", "optimize"), None
    if optimising or plot or further or len(analysis.names) <= MAX_OPTIMISED:
        optimum = oofa.mixture.optimise(analysis, min_share=min_share, **goal, **_bounds(bounds))
    else:
        note(f"The best recipe is not sought for more than {MAX_OPTIMISED} components.")
    following = optimum.next_runs(further, seed=seed) if optimum and further else None
    varied = split_list(vary)
    if optimum and plot:
        write_figure(oofa.plot_ternary(optimum, vary=varied), plot, force=force)
    if report:
        oofa.write_mixture_report(optimum or analysis, report, force=force, vary=varied)
        note(f"Wrote {report}.")
    shared.write_next(following, output, files, force)
    shown = optimum if optimum and optimising else analysis
    wording = oofa.report.mixture_summary
    if format == "json":
        note_folded(*wording.alarms(analysis, optimum), *wording.cautions(analysis, optimum))
        shared.print_document(wording.document(shown, optimum), following)
    else:
        rows = shared.rows_shown(aim, details)
        shared.print_text(wording.parts(analysis, optimum, details=details, rows=rows), following)


def _check_outputs(report: Path | None, plot: Path | None, vary: str | None, force: bool) -> None:
    shared.check_report(report, force)
    if plot is not None:
        oofa.plots.figure.check_figure_path(plot, force=force)
    if vary is not None and not (plot or report):
        raise InputError("--vary chooses what a plot shows: add --plot or --report.")
