"""Which design this is, but for labels, direction and sequence of runs: its identifier, its place
in a catalogue, and whether another is the same."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from math import comb
from typing import Any, Unpack

import numpy as np

import oofa.report
from oofa import canonical
from oofa.canonical import CanonicalForm, Symmetry, isomorphism
from oofa.catalogue.cell import CellKey
from oofa.catalogue.store import CatalogueFile
from oofa.criteria.registry import distinct_runs
from oofa.criteria.strength import strength
from oofa.design import Design
from oofa.errors import InputError
from oofa.experiment import AnyDesign, Experiment, as_design, as_runs
from oofa.experiment.forms import FileOptions, takes_file_options
from oofa.orders import Ints
from oofa.results import Report, Result
from oofa.runtime.files import StrPath

MOST_SIGNS = 20_000_000  # runs times pairs of components


def canonical_form(design: AnyDesign, *, catalogue: StrPath | None = None) -> CanonicalForm:
    """The canonical form of `design`, the map that reaches it, its symmetries and identifier.

    Parameters
    ----------
    design : identifier, Design, built design, sheet, frame, array or path
        Any design. It need not be an orthogonal array.
    catalogue : Catalogue or path, optional
        Where to look up an identifier, if not in the bundled catalogue.

    Returns
    -------
    CanonicalForm
        The least of the design's images under relabelling and reversal, with its runs sorted.

    Examples
    --------
    >>> form = canonical_form(Design.from_orders([[3, 1, 2], [3, 2, 1]]))
    >>> form.design.orders.tolist(), form.mapping
    ([[1, 2, 3], [1, 3, 2]], Symmetry(relabelling=(2, 3, 1), reversed=False))
    """
    return canonical.canonical_form(as_design(design, catalogue=catalogue))


def identifier(design: AnyDesign, *, catalogue: StrPath | None = None) -> str:
    """The identifier that `design` shares with the designs isomorphic to it.

    Parameters
    ----------
    design : identifier, Design, built design, sheet, frame, array or path
        Any design. It need not be an orthogonal array.
    catalogue : Catalogue or path, optional
        Where to look up an identifier, if not in the bundled catalogue.

    Returns
    -------
    str
        Its runs, its components and a hash of its canonical form. No release changes it.

    Examples
    --------
    >>> design = Design.from_orders([[3, 1, 2], [3, 2, 1]])
    >>> identifier(design) == identifier(design.reverse()), identifier(design)[:4]
    (True, '2x3-')
    """
    return canonical.identifier(as_design(design, catalogue=catalogue))


def require_assessable(design: Design) -> Design:
    """The design, unless it is too large."""
    most_runs = MOST_SIGNS // comb(design.components, 2)
    if design.runs > most_runs:
        raise InputError(
            f"With {design.components} components at most {most_runs:,} runs can be assessed;"
            f" this design has {design.runs:,}."
        )
    return design


@dataclass(frozen=True, kw_only=True)
class Placement:
    """A design's place in one cell of arrays of its size.

    The cell is that of this `strength`, and with `distinct` of the arrays that repeat no run.
    `rank` is among the `stored` arrays, or None if the design is not one of them. The cell has
    `count` classes, or at least that many unless `complete`. The rank holds for the whole cell
    only up to `known_best`, which is all that are stored if `stored_are_best`.
    """

    strength: int
    distinct: bool
    rank: int | None
    stored: int
    count: int
    complete: bool
    stored_are_best: bool
    known_best: int = 0

    def __str__(self) -> str:
        return oofa.report.check.placement_text(self)


def placements(file: CatalogueFile, key: CellKey, identifier: str) -> tuple[Placement, ...]:
    """The place of a design in each cell that it could belong to. `key` describes the design."""
    found = []
    for summary in file.summaries(key.runs):
        held = summary.key
        if held.components != key.components:
            continue
        if held.strength > key.strength or (held.distinct and not key.distinct):
            continue
        matches = np.flatnonzero(file.identifiers(held) == identifier)
        found.append(
            Placement(
                strength=held.strength,
                distinct=held.distinct,
                rank=int(matches[0]) + 1 if len(matches) else None,
                stored=summary.stored,
                count=summary.count,
                complete=summary.complete,
                stored_are_best=summary.stored_are_best or summary.whole,
                known_best=summary.known_best,
            )
        )
    return tuple(found)


@dataclass(frozen=True, kw_only=True)
class Comparison(Result):
    """True if the designs are isomorphic.

    If so, `mapping` turns run i of the first into run `runs[i - 1]` of the second.
    `names` is the same relabelling by name. If not, those three are None and `reason` names a
    difference. Only the orders are compared; `notes` say what else either design records.
    """

    isomorphic: bool
    ids: tuple[str, str]
    mapping: Symmetry | None = None
    runs: tuple[int, ...] | None = None
    reason: str | None = None
    names: dict[str, str] | None = field(default=None, repr=False, compare=False)
    notes: tuple[str, ...] = field(default=(), repr=False, compare=False)

    def _report(self) -> Report:
        return oofa.report.check.comparison_parts(self)

    def __bool__(self) -> bool:
        return self.isomorphic

    def to_dict(self) -> dict[str, Any]:
        """What the command prints as JSON."""
        return {
            "isomorphic": self.isomorphic,
            "ids": self.ids,
            "relabelling": None if self.mapping is None else self.mapping.relabelling,
            "names": self.names,
            "reversed": None if self.mapping is None else self.mapping.reversed,
            "runs": self.runs,
            "reason": self.reason,
        }

    def _tables(self) -> dict[str, Any]:
        matches = {"components": (self.names or {}).items(), "runs": enumerate(self.runs or (), 1)}
        return {
            name: [{"first": one, "second": other} for one, other in pairs]
            for name, pairs in matches.items()
        }


@takes_file_options
def compare(
    first: AnyDesign,
    second: AnyDesign,
    *,
    catalogue: StrPath | None = None,
    **reading: Unpack[FileOptions],
) -> Comparison:
    """The relabelling, and reversal if need be, that turns one design into another, if any does.

    Parameters
    ----------
    first, second : identifier, Design, built design, sheet, frame, array or path
        The two designs.
    columns, positions, sheet, transpose, where : optional
        How to read either one that is a file or frame, as in `read_experiment`.
    catalogue : Catalogue or path, optional
        The catalogue that holds the identifiers, if not the bundled one.

    Returns
    -------
    Comparison
        True, in an `if`, where the designs are isomorphic.

    Examples
    --------
    >>> first = Design.from_orders([[1, 2, 3], [1, 3, 2]])
    >>> result = compare(first, Design.from_orders([[2, 1, 3], [1, 2, 3]]))
    >>> result.isomorphic, result.mapping.reversed
    (True, True)
    """
    both = [as_runs(each, catalogue=catalogue, **reading) for each in (first, second)]
    result = _compare_orders(*(require_assessable(as_design(each)) for each in both))
    return replace(result, notes=_recorded_notes(both[0], both[1], result.mapping))


def _recorded_notes(
    first: Experiment, second: Experiment, mapping: Symmetry | None
) -> tuple[str, ...]:
    """What each design records, the runs that break it, and whether the rules match too."""
    notes = [text for each in (first, second) for text in (each.recorded, each.breaches) if text]
    if mapping is not None and (first.rules or second.rules):
        images = np.array(mapping.relabelling) - 1
        stated = [each.precedence.before & ~each.precedence.parallel for each in (first, second)]
        mapped = stated[1][np.ix_(images, images)]
        if not np.array_equal(stated[0].T if mapping.reversed else stated[0], mapped):
            notes.append("The orders match, but that map does not turn A's rules into B's.")
    if any(each.factors or each.block for each in (first, second)):
        notes.append("Blocks and factors are not compared.")
    return tuple(notes)


def _compare_orders(first: Design, second: Design) -> Comparison:
    ids = canonical.identifier(first), canonical.identifier(second)
    mapping = isomorphism(first, second) if ids[0] == ids[1] else None
    if mapping is None:
        return Comparison(isomorphic=False, ids=ids, reason=_difference(first, second))
    runs = np.empty(first.runs, dtype=np.int64)
    runs[np.lexsort(mapping.apply(first).orders.T)] = np.lexsort(second.orders.T) + 1
    images = [second.names[image - 1] for image in mapping.relabelling]
    names = dict(zip(first.names, images, strict=True))
    return Comparison(
        isomorphic=True, ids=ids, mapping=mapping, runs=tuple(runs.tolist()), names=names
    )


def _difference(first: Design, second: Design) -> str:
    invariants: dict[str, Callable[[Ints], int]] = {
        "numbers of components": lambda orders: orders.shape[1],
        "numbers of runs": len,
        "strengths": strength,
        "numbers of distinct runs": lambda orders: int(distinct_runs(orders[None])[0]),
    }
    for name, measure in invariants.items():
        one, other = measure(first.orders - 1), measure(second.orders - 1)
        if one != other:
            return f"their {name} differ ({one} and {other})"
    return "their canonical forms differ"
