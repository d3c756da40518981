"""`BuiltDesign`: a design, how it was made and how good it is."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any

import oofa.report
from oofa.assess.coverage import UntriedStep
from oofa.assess.reference import ModelEfficiency
from oofa.canonical import identifier
from oofa.design import Design
from oofa.results import Report, Result
from oofa.rules import Precedence

_MOST_RUNS_IDENTIFIED = 400


@dataclass(frozen=True, kw_only=True)
class BuiltDesign(Result):
    """What `build_design` returns. Give it to `run_sheet` for the table to work from.

    Attributes
    ----------
    design : Design
        The orders. It remembers the restrictions, so its sheet keeps to them too.
    method, description : str
        How it was made. The method is "catalogue", "projection", "foldover", "union",
        "closed form", "full design" or "exchange search".
    strength : int
        Computed exactly from the runs. Only 2 or more makes an orthogonal array.
    criterion : str
        What was optimised. For a Williams design it is "neighbour balance".
    proven_optimal : bool
        No design of this size is better in the criterion. One can be optimal without a proof.
    efficiencies : tuple
        For each model: `model`, `weight`, `parameters`, `dropped`, `d`, `a`, `i` and `apv`.
    relative_to : str
        The reference of the efficiencies.
    estimated : bool
        The reference rests on a sample of orders.
    done : int
        How many of the first runs had been carried out already.
    blocks : tuple of int or None
        Each run's block, from 1.
    factors : mapping
        For each factor, its level in each run.
    timed_out : bool
        The clock shaped the search, so the same seed may give another design.
    detectable_effect : float or None
        The smallest effect of reversing a pair, in error standard deviations, that a 5% test
        detects with 80% power. None if pairs cannot be tested.
    estimable : mapping
        For each named model, whether the design estimates it; None if it is too large to examine.
    compared : int
        How many equally optimal designs it was chosen from; or 0. Of those with the fewest
        `untried_steps`, it is the most model-robust.
    robust_variance : float or None
        The model-robust criterion, if it made that choice or was optimised. Less is better.
    untried_steps : tuple
        Each `component` and `step`, from 1, that the rules allow and no run has.
    notes : tuple of str
        How a file or frame given as `augment` was read, and any doubts about that.
    """

    def _report(self) -> Report:
        return oofa.report.design.design_parts(self)

    design: Design
    method: str
    description: str
    strength: int
    criterion: str
    proven_optimal: bool
    efficiencies: tuple[ModelEfficiency, ...]
    relative_to: str
    estimated: bool
    done: int
    blocks: tuple[int, ...] | None = field(repr=False)
    factors: Mapping[str, tuple[str, ...]] = field(repr=False)
    timed_out: bool
    detectable_effect: float | None = None
    estimable: Mapping[str, bool | None] = field(default_factory=dict, repr=False)
    compared: int = field(default=0, repr=False)
    robust_variance: float | None = field(default=None, repr=False)
    untried_steps: tuple[UntriedStep, ...] = field(default=(), repr=False)
    notes: tuple[str, ...] = field(default=(), repr=False)
    _tested_in: str = field(default="pwo", repr=False)  # the model behind `detectable_effect`
    _variance_left: float | None = field(default=None, repr=False)  # allowing for blocks and such
    _precedence: Precedence | None = field(default=None, repr=False, compare=False)

    @property
    def d_efficiency(self) -> float:
        """Under several models, the weighted geometric mean of their D-efficiencies."""
        return math.prod(scores.d**scores.weight for scores in self.efficiencies)

    @cached_property
    def id(self) -> str | None:
        """The identifier of the design; None above 400 runs."""
        return identifier(self.design) if self.design.runs <= _MOST_RUNS_IDENTIFIED else None

    @property
    def rules(self) -> tuple[str, ...]:
        """The rules that every run obeys, as they were given."""
        return () if self._precedence is None else self._precedence.rules

    def to_dict(self) -> dict[str, Any]:
        """What `oofa design --format json` prints, but for the keys of the run sheet."""
        return {
            "runs": self.design.runs,
            "components": self.design.components,
            "method": self.method,
            "description": self.description,
            "id": self.id,
            "strength": self.strength,
            "criterion": self.criterion,
            "proven_optimal": self.proven_optimal,
            "d_efficiency": self.d_efficiency,
            "efficiencies": [asdict(scores) for scores in self.efficiencies],
            "relative_to": self.relative_to,
            "estimated": self.estimated,
            "rules": list(self.rules),
            "done": self.done,
            "timed_out": self.timed_out,
            "detectable_effect": self.detectable_effect,
            "estimable": dict(self.estimable),
            "compared": self.compared,
            "robust_variance": self.robust_variance,
            "untried_steps": [asdict(each) for each in self.untried_steps],
        }

    def _tables(self) -> Mapping[str, Iterable[Any]]:
        columns = {"block": self.blocks, **self.factors} if self.blocks else self.factors
        runs = [
            {name: values[run] for name, values in columns.items()}
            | {f"step{step}": name for step, name in enumerate(order, start=1)}
            for run, order in enumerate(self.design.named_orders())
        ]
        estimable = [{"model": name, "estimable": can} for name, can in self.estimable.items()]
        return {"runs": runs, "efficiencies": self.efficiencies, "estimable": estimable}
