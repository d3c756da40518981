"""Saying how much of a cell a catalogue stores, so that a selection never passes for the whole."""

from typing import Any

from oofa.catalogue.cell import CellSummary
from oofa.vocabulary import counted


def stored_arrays(cell: CellSummary) -> str:
    """A phrase such as "all 2,906 arrays" or "the best 1,000 of 83,891,097 arrays"."""
    if cell.whole:
        return "the only array" if cell.count == 1 else f"all {counted(cell.count, 'array')}"
    if cell.leading_best:
        others = counted(cell.stored - cell.leading_best, "other")
        return f"the best {cell.leading_best:,} and {others} of {counted(cell.count, 'array')}"
    if cell.complete:
        kind = "the best" if cell.stored_are_best else "a selection of"
        return f"{kind} {cell.stored:,} of {counted(cell.count, 'array')}"
    if cell.count == cell.stored == 1:
        return "the one array found by an incomplete search"
    seen = f"{cell.stored:,} of " if cell.stored < cell.count else ""
    return f"{seen}the {counted(cell.count, 'array')} found by an incomplete search"


def stored_part(cell: CellSummary) -> str:
    """The same in a word or two, for a cell that is not whole."""
    if cell.leading_best:
        return f"best {cell.leading_best:,}, and {cell.stored - cell.leading_best:,} seen"
    return f"best {cell.stored:,}" if cell.stored_are_best else f"{cell.stored:,} seen"


def caveat(cell: CellSummary) -> str | None:
    """What a reader must know if the stored arrays are not the whole cell."""
    if cell.whole:
        return None
    meaning = "Ranks and comparisons are among these alone, and better arrays may exist."
    if cell.known_best:
        ranks = f"Default ranks to {cell.leading_best:,}" if cell.leading_best else "Default ranks"
        meaning = f"{ranks} hold for the whole cell; any other comparison is among these alone."
    return f"Partial: for {cell.key}, the catalogue stores {stored_arrays(cell)}. {meaning}"


def cell_facts(cell: CellSummary) -> dict[str, Any]:
    """The same facts for a program to read."""
    return {
        "runs": cell.key.runs,
        "components": cell.key.components,
        "strength": cell.key.strength,
        "distinct": cell.key.distinct,
        "count": cell.count,
        "complete": cell.complete,
        "stored": cell.stored,
        "stored_are_best": cell.stored_are_best or cell.whole,
        "whole": cell.whole,
    }
