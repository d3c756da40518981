"""`oofa check`, `compare` and `moments`: what a design is, and how good."""

from pathlib import Path
from typing import Annotated, Any, Literal, TypedDict

import typer

import oofa.report
from oofa.cli import options
from oofa.cli.options import DESIGN_HELP, CataloguePath, FileReading, ReportFormat, Rules
from oofa.cli.output import note, note_folded, note_reading, print_json, print_report, print_result
from oofa.cli.parsing import Commands, argument, flag
from oofa.errors import InputError
from oofa.experiment import Experiment, as_design, as_experiment

commands = Commands()


class Scoring(TypedDict, total=False):
    """What to score."""

    model: Annotated[list[str], flag("--model NAME", "Models, with commas; by default, all.")]
    taper: Annotated[str, options.TAPER]
    terms: Annotated[list[str], options.TERMS]
    variances: Annotated[list[str], options.VARIANCES]


@commands.add("check")
def check(
    file: Annotated[str, argument("FILE", DESIGN_HELP)],
    *,
    strength: Annotated[
        int | None, flag("-t --strength T", "Exit with 1 unless it has this strength.", least=1)
    ] = None,
    rules: Rules = None,
    block: Annotated[
        str | None, flag("--block COLUMN", "Column of blocks, if it is not called block.")
    ] = None,
    ignore_blocks: Annotated[bool, flag("--no-block", "Ignore any column of blocks.")] = False,
    scoring: Scoring,
    groups: Annotated[
        list[str] | None, flag("--group A,B", "Score only the order within groups. Repeatable.")
    ] = None,
    reading: FileReading,
    catalogue: CataloguePath = None,
    format: ReportFormat = "text",
) -> None:
    """Give the strength, identifier, catalogue rank and efficiencies of your own design."""
    if ignore_blocks and block is not None:
        raise InputError("Choose one: --block or --no-block.")
    blocks = False if ignore_blocks else block
    runs = load_experiment(file, catalogue=catalogue, block=blocks, rules=rules, **reading)
    group = [members.split(",") for members in groups or []]
    result = oofa.check(runs, group=group, catalogue=catalogue, **scoring)
    if not isinstance(result, oofa.Check):
        if strength is not None:
            raise InputError("This is a mixture design, which takes no --strength.")
        print_result(result, format)
        return
    note_folded(*result.notes)
    if format == "json":
        print_json(result.to_dict())
    else:
        print_report(oofa.report.check.finding_parts(result))
    if strength is not None and not result.has_strength(strength):
        note(f"The design has strength {result.strength}, not {strength}.")
        raise typer.Exit(1)


@commands.add("compare")
def compare(
    first: Annotated[str, argument("A", DESIGN_HELP)],
    second: Annotated[str, argument("B", "The other design.")],
    *,
    reading: FileReading,
    catalogue: CataloguePath = None,
    format: ReportFormat = "text",
) -> None:
    """Say whether two designs are isomorphic, and by which map. Exit with 1 if they are not.

    The options for reading a file apply to both.
    """
    if first == second == "-":
        raise InputError("Only one of the two designs can come from standard input.")
    one, other = (load_experiment(s, catalogue=catalogue, **reading) for s in (first, second))
    result = oofa.compare(one, other)
    print_result(result, format)
    if not result.isomorphic:
        raise typer.Exit(1)


@commands.add("moments")
def moments(
    components: Annotated[
        str, flag("-m --components M", "Number of components, or m (the default) for formulas.")
    ] = "m",
    taper: Annotated[
        str | None,
        flag(
            "--taper TAPER",
            f"Weight of a pair h steps apart: {options.TAPER_FORMS} The letter r or c gives"
            " formulas.",
        ),
    ] = None,
    format: Annotated[
        Literal["text", "json", "latex"],
        flag("--format FORMAT", "Print as text (the default), json or latex."),
    ] = "text",
) -> None:
    """Give the exact PWO moments of the full design: eigenvalues, determinant and inverse."""
    result = oofa.moments(_count(components), taper=taper)
    print_result(result.to_latex().rstrip() if format == "latex" else result, format)


def _count(text: str) -> int | None:
    if text.strip().lower() == "m":
        return None
    try:
        return int(text)
    except ValueError:
        raise InputError(f"--components is a whole number or the letter m, not '{text}'.") from None


def load_experiment(source: str, **options: Any) -> Experiment:
    """The runs that a command is given, with how they were read on standard error."""
    experiment = as_experiment(source, ties=False, **options)
    note_reading(experiment)
    return experiment


def load_design(source: str, catalogue: Path | None, **reading: Any) -> "oofa.Design":
    """The same for a command that wants plain orders. It also says what they record."""
    experiment = load_experiment(source, catalogue=catalogue, **reading)
    note_folded(experiment.recorded, experiment.breaches)
    return as_design(experiment)
