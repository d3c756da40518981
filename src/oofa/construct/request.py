"""What the user asks for, apart from the number of runs, checked once."""

import math
import operator
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from oofa.catalogue.existence import run_multiple
from oofa.construct.factors import Factor, Factors, parse_factors
from oofa.construct.feasible import FeasibleModel, restrict
from oofa.construct.variances import Variance, Variances, parse_variances
from oofa.design import MAX_COMPONENTS, Design
from oofa.errors import InputError, unknown_name
from oofa.models import Model, get_models
from oofa.orders import Ints
from oofa.rules.precedence import Precedence, parse_rules

CRITERIA = ("D", "A", "I", "apv")
MAX_PARAMETERS = 2000
MAX_BLOCKS = 200


@dataclass(frozen=True)
class EarlierRuns:
    """Runs that have been carried out: their orders, and any factors' levels and block labels."""

    design: Design
    levels: Mapping[str, Sequence[object]] | None = None
    blocks: Sequence[object] | None = None


@dataclass(frozen=True, kw_only=True, eq=False)
class Request:
    """`weights` sum to 1. `blocks` counts the blocks of new runs.

    `done` has a row for each run already made: positions, factor levels and block, all from 0.
    """

    names: tuple[str, ...]
    models: tuple[Model, ...]
    weights: tuple[float, ...]
    criterion: str
    strength: int | None
    precedence: Precedence
    factors: tuple[Factor, ...]
    factor_interactions: bool
    blocks: int | None
    variances: tuple[Variance, ...]
    done: Ints

    @property
    def components(self) -> int:
        return len(self.names)

    @property
    def done_blocks(self) -> int:
        """How many blocks come before the new ones. With no `blocks`, new runs join the old."""
        return int(self.done[:, -1].max(initial=-1)) + 1 if self.blocks else 0

    @property
    def all_blocks(self) -> int:
        return self.done_blocks + (self.blocks or 1)

    @property
    def settings(self) -> int:
        """How many combinations of factor levels there are."""
        return math.prod(len(factor.levels) for factor in self.factors)

    @property
    def factor_columns(self) -> int:
        return sum(len(factor.levels) - 1 for factor in self.factors)

    @cached_property
    def feasible(self) -> tuple[FeasibleModel, ...]:
        return tuple(restrict(model, self.precedence) for model in self.models)

    @property
    def most_parameters(self) -> int:
        """The size of the largest model, without the terms that the rules fix."""
        return max(self.parameters(len(feasible.columns)) for feasible in self.feasible)

    def parameters(self, order_terms: int) -> int:
        """The size of a model that has `order_terms` columns before factors and blocks join it."""
        crossed = self.factor_columns * (order_terms if self.factor_interactions else 1)
        return order_terms + crossed + self.all_blocks - 1


def make_request(
    components: int | None,
    *,
    names: Sequence[str] | None = None,
    model: str | Sequence[str] = "pwo",
    taper: str | None = None,
    weights: Sequence[float] | None = None,
    criterion: str = "D",
    strength: int | None = None,
    rules: Sequence[str] = (),
    factors: Factors | None = None,
    factor_interactions: bool = False,
    blocks: int | None = None,
    variances: Variances | None = None,
    augment: Design | EarlierRuns | None = None,
) -> Request:
    done = EarlierRuns(augment) if isinstance(augment, Design) else augment
    labels = _names(components, names, done)
    models = _models(model, taper)
    process = parse_factors(factors, taken=labels)
    precedence = parse_rules(rules, labels)
    if done is not None and done.blocks is not None and blocks is None:
        blocks = 1
    request = Request(
        names=labels,
        models=models,
        weights=_weights(weights, len(models)),
        criterion=_criterion(criterion),
        strength=strength,
        precedence=precedence,
        factors=process,
        factor_interactions=factor_interactions,
        blocks=None if blocks is None else whole_number("blocks", blocks),
        variances=parse_variances(variances, labels),
        done=_done_places(done, labels, process, precedence),
    )
    _check_options(request)
    _check_size(request)
    return request


def whole_number(name: str, number: int) -> int:
    try:
        return operator.index(number)
    except TypeError:
        raise InputError(f"The number of {name} must be a whole number, not {number!r}.") from None


def _names(
    components: int | None, names: Sequence[str] | None, done: EarlierRuns | None
) -> tuple[str, ...]:
    if isinstance(names, str):
        raise InputError(f"Give the names as a list, not as the one string '{names}'.")
    if names is None and done is not None:
        names = done.design.names
    if components is None and names is None:
        raise InputError("Give the number of components (--components) or their names (--names).")
    count = len(names or ()) if components is None else whole_number("components", components)
    if not 2 <= count <= MAX_COMPONENTS:
        raise InputError(f"An order needs 2 to {MAX_COMPONENTS} components, not {count}.")
    if done is not None and done.design.components != count:
        raise InputError(
            f"The runs already done have {done.design.components} components, not {count}."
        )
    return Design.from_orders([range(1, count + 1)], names).names


def _models(model: str | Sequence[str], taper: str | None) -> tuple[Model, ...]:
    listed = model.split(",") if isinstance(model, str) else list(model)
    if not listed:
        raise InputError("Name at least one model.")
    models = tuple(get_models(listed, taper))
    if len(models) < len(listed):
        raise InputError(f"A model is named twice in {', '.join(listed)}.")
    return models


def _weights(weights: Sequence[float] | None, models: int) -> tuple[float, ...]:
    given = [1.0] * models if weights is None else list(weights)
    if len(given) != models:
        raise InputError(f"Give one weight for each model: {models}, not {len(given)}.")
    if not all(weight >= 0 for weight in given) or not 0 < sum(given) < math.inf:
        raise InputError(f"Weights are finite, 0 or more, and not all 0; not {given}.")
    return tuple(weight / sum(given) for weight in given)


def _criterion(name: str) -> str:
    known = {criterion.casefold(): criterion for criterion in CRITERIA}
    if name.strip().casefold() not in known:
        raise unknown_name("criterion", name, CRITERIA)
    return known[name.strip().casefold()]


def _done_places(
    done: EarlierRuns | None,
    names: tuple[str, ...],
    factors: Sequence[Factor],
    precedence: Precedence,
) -> Ints:
    if done is None:
        return np.empty((0, len(names) + len(factors) + 1), dtype=np.int64)
    design = _matched(done.design, names)
    if not (allowed := precedence.allows(design.orders - 1)).all():
        run = int(allowed.argmin())
        raise InputError(
            f"Run {run + 1} of those already done ({', '.join(design.named_orders()[run])}) breaks"
            f" the rules {', '.join(map(repr, precedence.rules))}. Leave out the run or the rule."
        )
    columns = [_done_levels(done, factor) for factor in factors]
    labels = [0] * design.runs if done.blocks is None else list(done.blocks)
    numbers = {label: number for number, label in enumerate(dict.fromkeys(labels))}
    columns.append([numbers[label] for label in labels])
    if any(len(column) != design.runs for column in columns):
        raise InputError(f"Each factor and the block need a value for all {design.runs} runs done.")
    return np.column_stack([design.positions - 1, *columns]).astype(np.int64)


def _matched(design: Design, names: tuple[str, ...]) -> Design:
    """The design with its components numbered as in `names`, matched by name if it has names."""
    if design.names == Design.from_orders(design.orders).names:
        return design.with_names(names)
    known = {name.casefold(): name for name in design.names}
    for name in names:
        if name.casefold() not in known:
            raise InputError(
                f"In the runs already done: {unknown_name('component', name, design.names)}"
            )
    return design.project([known[name.casefold()] for name in names])


def _done_levels(done: EarlierRuns, factor: Factor) -> list[int]:
    if factor.name not in (done.levels or {}):
        raise InputError(f"The runs already done do not give the level of '{factor.name}'.")
    return [
        factor.index(level, place=f"Run {run} of those already done")
        for run, level in enumerate((done.levels or {})[factor.name], start=1)
    ]


def _check_options(request: Request) -> None:
    if request.precedence.count() == 1:
        raise InputError("The rules allow only one order, so there is nothing to vary.")
    if request.blocks is not None and not 1 <= request.blocks <= MAX_BLOCKS - request.done_blocks:
        raise InputError(
            f"A design has 1 to {MAX_BLOCKS} blocks, not {request.done_blocks + request.blocks}."
        )
    if request.factor_interactions and not request.factors:
        raise InputError("Interactions with factors need a factor, such as 'temp=low,high'.")
    if request.strength is None:
        return
    run_multiple(request.components, request.strength)
    if request.components == 2:
        raise InputError("Two components make only one pair, so leave out the strength.")
    if not request.precedence.is_free:
        raise InputError(
            "An orthogonal array puts each pair in both orders, so it cannot obey rules."
            " Leave out the strength."
        )
    if len(request.done):
        raise InputError("Runs cannot be added with a promise of strength. Leave out the strength.")


def _check_size(request: Request) -> None:
    for model in request.models:
        size = request.parameters(model.parameters(request.components))
        if size > MAX_PARAMETERS:
            raise InputError(
                f"The model {model.title} has {size:,} parameters here, so it needs at least that"
                f" many runs. The limit is {MAX_PARAMETERS:,}: choose a smaller model."
            )
    for feasible in request.feasible:
        if len(feasible.columns) < 2:
            raise InputError(
                f"No term of the model {feasible.model.title} varies among these orders."
            )
