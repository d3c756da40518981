"""Whether an orthogonal array can exist. Absence from a catalogue only means unknown."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum
from math import comb

from oofa.catalogue.cell import CellSummary
from oofa.errors import InputError


class Status(StrEnum):
    EXISTS = "exists"
    IMPOSSIBLE = "impossible"
    NONEXISTENT = "proven not to exist"
    UNKNOWN = "unknown"


@dataclass(frozen=True)
class Existence:
    """`reason` is one or more full sentences."""

    status: Status
    reason: str

    def __bool__(self) -> bool:
        raise TypeError("Existence has four answers: compare its `status`.")


def run_multiple(components: int, strength: int = 2) -> int:
    """The number that must divide the runs of an array."""
    if strength not in (2, 3):
        raise InputError(f"The strength must be 2 or 3, not {strength}.")
    if components <= 3:
        return 6 if components == 3 else 2
    return 12 if strength == 2 else 24


def rank_bound(components: int, strength: int = 2) -> int:
    """The fewest runs that can hold the columns an array keeps linearly independent.

    At strength 2 these are the constant and the q PWO columns. At strength 3 the constant and
    the products of z12 with the other columns are orthogonal to all PWO columns, and are
    themselves independent (multiply them by z12), which makes 2q.
    """
    return comb(components, 2) + 1 if strength == 2 else 2 * comb(components, 2)


def least_runs(components: int, strength: int = 2) -> int:
    """The least run size that divisibility and rank allow."""
    step = run_multiple(components, strength)
    return -(-rank_bound(components, strength) // step) * step


def obstacle(runs: int, components: int, strength: int = 2) -> str | None:
    """Why no such array can exist, with sizes that are not ruled out; None if nothing forbids."""
    step, least = run_multiple(components, strength), least_runs(components, strength)
    if runs % step:
        reason = f"{runs} is not a multiple of {step}, as the runs must be at strength {strength}"
    elif runs <= comb(components, 2):
        reason = (
            f"{runs} runs are fewer than the {comb(components, 2) + 1} parameters of the"
            f" pairwise-order model for {components} components"
        )
    elif runs < least:
        reason = (
            f"{components} components need at least {rank_bound(components, strength)} runs"
            f" at strength {strength}"
        )
    else:
        return None
    below = max(least, runs // step * step)
    return f"{reason}. The nearest sizes that can work are {below} and {below + step} runs."


def existence(
    runs: int, components: int, strength: int, summaries: Iterable[CellSummary]
) -> Existence:
    """What arithmetic, and then the cells of a catalogue, say about such an array.

    Deleting a component keeps the strength, and strength 3 implies strength 2, so a cell also
    speaks for its neighbours.
    """
    subject = f"array of {runs} runs, {components} components and strength {strength}"
    if reason := obstacle(runs, components, strength):
        return Existence(Status.IMPOSSIBLE, f"An {subject} is impossible: {reason}")
    if components <= 3:
        return Existence(Status.EXISTS, f"An {subject} exists: use every order equally often.")
    for cell in sorted((cell for cell in summaries if cell.key.runs == runs), key=lambda c: c.key):
        key = cell.key
        if cell.count and key.components >= components and key.strength >= strength:
            return Existence(Status.EXISTS, f"An {subject} exists: see the cell of {key}.")
        empty = cell.complete and not cell.count and not key.distinct
        if empty and key.components <= components and key.strength <= strength:
            return Existence(
                Status.NONEXISTENT,
                f"An {subject} is proven not to exist: a complete search found none of {key}.",
            )
    return Existence(
        Status.UNKNOWN, f"Whether an {subject} exists is unknown: this catalogue holds none."
    )
