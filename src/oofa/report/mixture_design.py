"""A mixture design as a run sheet, and in words."""

from __future__ import annotations

from typing import TYPE_CHECKING

from oofa.assess.mixture_check import MixtureCheck, MixtureScore
from oofa.report.tables import Part, Table, fixed, plain_table
from oofa.vocabulary import counted, option

if TYPE_CHECKING:  # This loads the search, which a check does without.
    from oofa.mixture.designs import MixtureDesign


def design_summary(design: MixtureDesign) -> list[str]:
    size = f"{counted(design.runs, 'run')} of {counted(design.blends, 'blend')}"
    said = [f"{size}: {design.description}."]
    if design.rules:
        said.append("Every run obeys the rules, which its run sheet records.")
    if design.runs != design.full_runs:
        said.append(f"The full design has {design.full_runs:,} runs.")
    if design.efficiency is not None:
        said.append(
            f"{design.criterion}-efficiency under '{design.model}': {design.efficiency:.3f},"
            f" run for run, relative to {design.relative_to}. It is not proven optimal."
        )
    if design.timed_out:
        said.append(
            "The time limit cut the search short, so the same seed may give another design."
        )
    return [*said, *design.notes]


def design_parts(design: MixtureDesign) -> list[Part]:
    return [*design_summary(design), plain_table("", design._tables()["runs"])]


def check_parts(result: MixtureCheck) -> list[Part]:
    """What `oofa check` says of a mixture design."""
    size = f"{counted(result.runs, 'run')} of {counted(result.blends, 'blend')}"
    said = [f"A mixture design: {size} of {', '.join(result.names)}.", _identity(result)]
    said += filter(None, [result.breaches, *result.notes])
    score = result.models[result.model]
    if score.d:
        blocks = f" in {counted(result.blocks, 'block')}" if result.blocks else ""
        said.append(f"D-efficiency under '{result.model}'{blocks}: {result.efficiency:.3f}.")
    else:
        said.append(f"It cannot estimate the model '{result.model}'.")
    if result.rules:
        said.append(f"Pairs fixed by {', '.join(map(repr, result.rules))} have no terms.")
    elif result.fixed_pairs:
        rules = ["; ".join(f"{a}<{b}" for a, b in result.fixed_pairs)]
        said.append(f"Some pairs never vary. If that is a rule, give {option('rules', rules)}.")
    return [*said, _scores_table(result)]


def _identity(result: MixtureCheck) -> str:
    kinds: dict[str | None, str] = {
        "centroid": "centroid design",
        "lattice": f"{{{result.components}, {result.degree}}} lattice design",
        "vertices": "extreme vertices design",
    }
    name = kinds.get(result.kind, "design of those blends")
    orders = "allowed order" if result.rules else "order"
    if result.is_full:
        copies = result.runs // result.full_runs
        repeats = f", {copies} times over" if copies > 1 else ""
        return f"It is the full {name}{repeats}: every {orders} of each blend."
    said = f"Its runs are drawn from the full {name}, which has {counted(result.full_runs, 'run')}."
    if result.is_balanced:
        said += " The orders of each blend are balanced, as in an orthogonal array."
    return said


def _scores_table(result: MixtureCheck) -> Table:
    rows = [
        [name, str(score.parameters), str(score.rank)]
        + [fixed(value, 3) if score.d else "" for value in (score.d, score.a, score.i)]
        + [_shortfall(score)]
        for name, score in result.models.items()
    ]
    note = (
        "Efficiencies are run for run, relative to that full design. It need not be optimal, so"
        " they can exceed 1, and they do not judge the choice of its blends."
    )
    if result.estimated:
        note += " The rules allow too many orders to list, so these are estimates from a sample."
    return Table("", ["model", "p", "rank", "D", "A", "I", "remark"], rows, note, (0, 6))


def _shortfall(score: MixtureScore) -> str:
    if score.full_rank < score.parameters:
        return "singular: needs other blends"
    return "singular: needs other runs" if score.rank < score.parameters else ""
