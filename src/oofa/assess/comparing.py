"""`compare`: whether two designs are the same but for labels, direction and sequence of runs."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

import oofa.report
from oofa.assess.checking import require_assessable
from oofa.canonical import Symmetry, identifier, isomorphism
from oofa.criteria.registry import distinct_runs
from oofa.criteria.strength import strength
from oofa.design import Design
from oofa.orders import Ints
from oofa.results import Report, Result


@dataclass(frozen=True, kw_only=True)
class Comparison(Result):
    """True if the designs are isomorphic.

    If so, `mapping` turns run i of the first into run `runs[i - 1]` of the second.
    `names` is the same relabelling by name. If not, those three are None and `reason` names a
    difference.
    """

    isomorphic: bool
    ids: tuple[str, str]
    mapping: Symmetry | None = None
    runs: tuple[int, ...] | None = None
    reason: str | None = None
    names: dict[str, str] | None = field(default=None, repr=False, compare=False)

    def _report(self) -> Report:
        return oofa.report.compare.comparison_parts(self)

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


def compare(first: Design, second: Design) -> Comparison:
    """`oofa.compare` for two `Design`s."""
    require_assessable(first)
    require_assessable(second)
    ids = identifier(first), identifier(second)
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
