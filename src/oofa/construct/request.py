"""What the user asks for, apart from the number of runs, checked once."""

import operator
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from oofa.assess.factors import Factor, Factors, parse_factors
from oofa.assess.scoring import block_numbers
from oofa.assess.setup import Setup, chosen_models, model_weights
from oofa.catalogue.existence import run_multiple
from oofa.design import MAX_COMPONENTS, Design, matched
from oofa.errors import InputError, unknown_name
from oofa.orders import Ints, invert
from oofa.rules import Precedence, Variances, parse_rules, parse_variances
from oofa.vocabulary import option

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
class DesignRequest(Setup):
    """`blocks` counts the blocks of new runs. `done` has the places of each run already made."""

    criterion: str
    strength: int | None
    blocks: int | None
    done: Ints

    @property
    def done_blocks(self) -> int:
        """How many blocks come before the new ones. With no `blocks`, new runs join the old."""
        return int(self.done[:, -1].max(initial=-1)) + 1 if self.blocks else 0

    @property
    def all_blocks(self) -> int:
        return self.done_blocks + (self.blocks or 1)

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
    model: str | Sequence[str] | None = None,
    taper: str | None = None,
    terms: str | Sequence[str] | None = None,
    weights: Sequence[float] | None = None,
    criterion: str = "D",
    strength: int | None = None,
    rules: Sequence[str] = (),
    factors: Factors | None = None,
    factor_interactions: bool = False,
    blocks: int | None = None,
    variances: Variances | None = None,
    augment: Design | EarlierRuns | None = None,
) -> DesignRequest:
    done = EarlierRuns(augment) if isinstance(augment, Design) else augment
    labels = _names(components, names, done)
    models = chosen_models(model, taper, terms, labels)
    process = parse_factors(factors, taken=labels)
    precedence = parse_rules(rules, labels)
    if done is not None and done.blocks is not None and blocks is None:
        blocks = 1
    request = DesignRequest(
        names=labels,
        models=models,
        weights=model_weights(weights, len(models)),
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
        raise InputError(
            f"Give the number of components ({option('components')})"
            f" or their names ({option('names')})."
        )
    count = len(names or ()) if components is None else whole_number("components", components)
    if not 2 <= count <= MAX_COMPONENTS:
        raise InputError(f"An order needs 2 to {MAX_COMPONENTS} components, not {count}.")
    if done is not None and done.design.components != count:
        raise InputError(
            f"The runs already done have {done.design.components} components, not {count}."
        )
    return Design.from_orders([range(1, count + 1)], names).names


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
    orders = precedence.require(design, " of those already done")
    columns = [_done_levels(done, factor) for factor in factors]
    columns.append(block_numbers([0] * design.runs if done.blocks is None else list(done.blocks)))
    if any(len(column) != design.runs for column in columns):
        raise InputError(f"Each factor and the block need a value for all {design.runs} runs done.")
    return np.column_stack([invert(orders), *columns]).astype(np.int64)


def _matched(design: Design, names: tuple[str, ...]) -> Design:
    """Runs without names take the new ones, even numbers, unless some number is in both."""
    is_unnamed = design.names == Design.from_orders(design.orders).names
    if is_unnamed and set(names).isdisjoint(design.names):
        return design.with_names(names)
    try:
        return matched(design, names)
    except InputError as error:
        raise InputError(f"In the runs already done: {error}") from None


def _done_levels(done: EarlierRuns, factor: Factor) -> list[int]:
    if factor.name not in (done.levels or {}):
        raise InputError(f"The runs already done do not give the level of '{factor.name}'.")
    return [
        factor.index(level, place=f"Run {run} of those already done")
        for run, level in enumerate((done.levels or {})[factor.name], start=1)
    ]


def _check_options(request: DesignRequest) -> None:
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


def _check_size(request: DesignRequest) -> None:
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
