"""`oofa check`, `compare` and `moments`: what a design is, and how good."""

from pathlib import Path
from typing import Annotated, Any, Literal, TypedDict

import typer

import oofa.report
from oofa.catalogue.lookup import is_identifier
from oofa.checking import read_runs
from oofa.cli import options
from oofa.cli.options import DESIGN_HELP, CataloguePath, FileReading, ReportFormat, Rules
from oofa.cli.output import note, note_reading, print_json, print_report, print_result
from oofa.cli.parsing import Commands, argument, flag
from oofa.errors import InputError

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
        str | None, flag("--block COLUMN", "Also score with this column as blocks.")
    ] = None,
    scoring: Scoring,
    groups: Annotated[
        list[str] | None, flag("--group A,B", "Score only the order within groups. Repeatable.")
    ] = None,
    reading: FileReading,
    catalogue: CataloguePath = None,
    format: ReportFormat = "text",
) -> None:
    """Give the strength, identifier, catalogue rank and efficiencies of your own design."""
    runs = read_runs(file, catalogue, block=block, rules=rules or (), **reading)
    note_reading(runs)
    group = [members.split(",") for members in groups or []]
    result = oofa.check(runs, rules=rules, block=block, group=group, catalogue=catalogue, **scoring)
    if not isinstance(result, oofa.Check):
        if strength is not None:
            raise InputError("This is a mixture design, which takes no --strength.")
        print_result(result, format)
        return
    note(*result.notes)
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
    one, other = (read_runs(s, catalogue, allow_mixture=False, **reading) for s in (first, second))
    note_reading(one)
    note_reading(other)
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


def is_catalogued(source: str) -> bool:
    """A file comes before an identifier of the same name."""
    return is_identifier(source) and not Path(source).exists()


def load_design(source: str, catalogue: Path | None, **reading: Any) -> "oofa.Design":
    """The catalogued array with this identifier, or else the design in this file."""
    if is_catalogued(source):
        design, names = oofa.Catalogue(catalogue).design(source), reading.get("names")
        return design if names is None else design.with_names(names)
    experiment = oofa.read_experiment(source, ties=False, **reading)
    note_reading(experiment)
    return experiment.design
