"""A mixture design as a run sheet, and in words."""

from oofa.errors import InputError
from oofa.mixture.designs import MixtureDesign
from oofa.report.sheets import RunSheet, run_sheet
from oofa.report.tables import Part, plain_table
from oofa.vocabulary import counted


def mixture_sheet(
    design: MixtureDesign,
    *,
    seed: int = 0,
    replicates: int = 1,
    layout: str = "orders",
    shuffle_runs: bool = True,
) -> RunSheet:
    """A randomised run sheet with a column for each share, and an empty `response` column."""
    shares = {
        f"share of {name}": [float(f"{share:.10g}") for share in column]
        for name, column in zip(design.names, design.shares.T, strict=True)
    }
    if taken := sorted(shares.keys() & design.factors.keys()):
        raise InputError(f"The factor '{taken[0]}' needs a name that is not already in use.")
    return run_sheet(
        design.orders,
        names=design.names,
        seed=seed,
        replicates=replicates,
        extra={**design.factors, **shares},
        layout=layout,
        shuffle_runs=shuffle_runs,
        shuffle_names=False,
    )


def design_summary(design: MixtureDesign) -> list[str]:
    size = f"{counted(design.runs, 'run')} of {counted(design.blends, 'blend')}"
    said = [f"{size}: {design.description}."]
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
