"""What the user asks for, apart from the number of runs, checked once."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, TypedDict, Unpack

import numpy as np

from oofa.assess.feasible import is_ordinal
from oofa.assess.power import PairPower
from oofa.assess.reference import Reference
from oofa.assess.setup import Setup
from oofa.catalogue.closed_forms import prime_power
from oofa.catalogue.existence import run_multiple
from oofa.catalogue.store import CatalogueFile
from oofa.construct.arrays import ArraySource, array_source
from oofa.construct.earlier import Continuation, continuation
from oofa.construct.exchange.annealing import Budget
from oofa.criteria.robust import MOST_COMPONENTS
from oofa.design import MAX_COMPONENTS, Design, restricted
from oofa.errors import InputError, unknown_name
from oofa.experiment import AnyDesign
from oofa.experiment.factors import Factors, level_names, parse_factors
from oofa.models import get_models, model_names
from oofa.models.terms import listed_model
from oofa.orders import Ints, invert
from oofa.restrictions import Cells, Restrictions
from oofa.rules import Variances, parse_rules, parse_variances
from oofa.rules.summary import restrictions_under
from oofa.runtime.files import StrPath
from oofa.runtime.progress import Progress
from oofa.validation import Function, spelt_out, whole_number
from oofa.vocabulary import option

MODEL_CRITERIA = ("D", "A", "I", "apv")
ROBUST, WILLIAMS = "robust", "neighbour balance"
CRITERIA = (*MODEL_CRITERIA, ROBUST)
MAX_PARAMETERS = 2000
MAX_BLOCKS = 200
_OF_A_MODEL = ("model", "taper", "terms", "factor_interactions")
_OF_A_PURPOSE = (*_OF_A_MODEL, "criterion", "williams", "strength")


class DesignOptions(TypedDict, total=False):
    """The keywords of `build_design`, which explains them, and of `design_sizes`."""

    names: Sequence[str] | None
    model: str | Sequence[str] | None
    taper: str | None
    terms: str | Sequence[str] | None
    weights: Sequence[float] | str | None
    criterion: str | None
    williams: bool
    strength: int | None
    rules: Sequence[str]
    factors: Factors | None
    factor_interactions: bool
    blocks: int | None
    variances: Variances | None
    augment: "AnyDesign | None"
    seed: int
    starts: int | None
    effort: float
    time_limit: float | None
    jobs: int | None
    catalogue: StrPath | None
    progress: Progress | None


_DEFAULTS: dict[str, Any] = {
    **dict.fromkeys(DesignOptions.__annotations__),
    **{each.name: each.default for each in fields(Budget)},
    "williams": False,
    "rules": (),
    "factor_interactions": False,
}


def takes_design_options(function: Function) -> Function:
    return spelt_out(DesignOptions, _DEFAULTS)(function)


@dataclass(frozen=True, kw_only=True, eq=False)
class DesignRequest(Setup):
    """`blocks` counts the blocks of new runs. `done` has the places of each run already made,
    `earlier` their other columns, and `notes` say how they were read. `named` holds those options
    that the user gave, of the ones that say what the design is for."""

    criterion: str
    named: frozenset[str]
    strength: int | None
    blocks: int | None
    done: Ints
    earlier: Cells
    notes: tuple[str, ...]
    budget: Budget
    catalogue: CatalogueFile

    @property
    def is_robust(self) -> bool:
        return self.criterion == ROBUST

    @property
    def needs_model(self) -> bool:
        """Whether the design must estimate `models`. Otherwise they only serve to describe it."""
        return self.criterion in MODEL_CRITERIA or bool(self.named.intersection(_OF_A_MODEL))

    @property
    def can_be_robust(self) -> bool:
        """Whether runs too few for the pairwise model get a model-robust design."""
        is_open = not self.named or (self.is_robust and self.named == {"criterion"})
        return is_open and self.components <= MOST_COMPONENTS

    @cached_property
    def reference(self) -> Reference:
        return Reference(self)

    @cached_property
    def power(self) -> PairPower:
        return PairPower(self)

    @cached_property
    def arrays(self) -> ArraySource | None:
        """Those of the components that can move, unless the rules are more than fixed groups."""
        if (groups := self.precedence.groups) is None:
            return None
        return array_source(len(movable_components(groups)), self.catalogue)

    @cached_property
    def coa_runs(self) -> int:
        """The runs of a component orthogonal array; 0 if none is built or no model would gain."""
        m = self.arrays.components if self.arrays else 0
        is_useful = self.is_robust or not all(
            is_ordinal(feasible.columns) for feasible in self.feasible
        )
        return m * (m - 1) if is_useful and prime_power(m) else 0

    @property
    def done_blocks(self) -> int:
        """How many blocks come before the new ones. With no `blocks`, new runs join the old."""
        return int(self.done[:, -1].max(initial=-1)) + 1 if self.blocks else 0

    @property
    def all_blocks(self) -> int:
        return self.done_blocks + (self.blocks or 1)

    @property
    def labels_matter(self) -> bool:
        """Whether the same design under other labels may be worse, or break a rule."""
        is_listed = any(model.listed is not None for model in self.models)
        return bool(self.variances or len(self.done)) or is_listed or not self.precedence.is_free

    def design(self, places: Ints) -> Design:
        """The runs as a design that remembers whatever its sheet must keep to."""
        restrictions = replace(
            restrictions_under(self.precedence, self.variances),
            blocks=tuple((places[:, -1] + 1).tolist()) if self.blocks else None,
            levels=level_names(self.factors, places[:, self.components : -1]),
            done=len(self.done),
            earlier=self.earlier,
        )
        is_coded = self.criterion == "A" and not self.uniform_is_optimal("A")
        matter = self.labels_matter or is_coded or restrictions != Restrictions()
        orders = invert(places[:, : self.components]) + 1
        return restricted(orders, self.names, restrictions if matter else None)

    @property
    def most_parameters(self) -> int:
        """The size of the largest model, without the terms that the rules fix."""
        return max(self.parameters(len(feasible.columns)) for feasible in self.feasible)

    def parameters(self, order_terms: int) -> int:
        """The size of a model that has `order_terms` columns before factors and blocks join it."""
        crossed = self.factor_columns * (order_terms if self.factor_interactions else 1)
        return order_terms + crossed + self.all_blocks - 1


def make_request(components: int | None, **options: Unpack[DesignOptions]) -> DesignRequest:
    """From the arguments of `build_design`."""
    given: dict[str, Any] = {**_DEFAULTS, **options}
    model, taper, rules, blocks = given["model"], given["taper"], given["rules"], given["blocks"]
    factors, variances, done = given["factors"], given["variances"], None
    if (augment := given["augment"]) is None:
        process = parse_factors(factors)
    else:
        done = continuation(augment, given["names"], rules, factors, variances, given["catalogue"])
        rules, process, variances = done.rules, done.factors, done.variances
    labels = _names(components, given["names"], done)
    if given["williams"] and not model and math.comb(len(labels), 2) >= MAX_PARAMETERS:
        model = "linear-position"  # The pairwise model is too large to describe the design by.
    if terms := given["terms"]:
        models = [listed_model(terms, labels, model, taper)]
    else:
        models = list(get_models(model_names(model) or ["pwo"], taper))
    parse_factors({factor.name: factor.levels for factor in process}, taken=labels)
    precedence = parse_rules(rules, labels)
    if done is not None and done.has_blocks and blocks is None:
        blocks = 1
    request = DesignRequest(
        names=labels,
        models=tuple(models),
        weights=_weights(given["weights"], len(models)),
        criterion=_criterion(given["criterion"], given["williams"]),
        named=frozenset(name for name in _OF_A_PURPOSE if given[name]),
        strength=given["strength"],
        precedence=precedence,
        factors=process,
        factor_interactions=given["factor_interactions"],
        blocks=None if blocks is None else whole_number("The number of blocks", blocks),
        variances=parse_variances(variances, labels),
        done=done.places if done else np.empty((0, len(labels) + len(process) + 1), np.int64),
        earlier=done.columns if done else {},
        notes=done.notes if done else (),
        budget=Budget(**{each.name: given[each.name] for each in fields(Budget)}),
        catalogue=CatalogueFile(given["catalogue"]),
    )
    _check_options(request)
    _check_size(request)
    return request


def movable_components(groups: Ints) -> Ints:
    """The components that share their group with another."""
    return np.flatnonzero(np.bincount(groups)[groups] > 1)


def _names(
    components: int | None, names: Sequence[str] | None, done: Continuation | None
) -> tuple[str, ...]:
    if isinstance(names, str):
        raise InputError(f"Give the names as a list, not as the one string '{names}'.")
    if names is None and done is not None:
        names = done.names
    if components is None and names is None:
        raise InputError(
            f"Give the number of components ({option('components')})"
            f" or their names ({option('names')})."
        )
    count = (
        len(names or ())
        if components is None
        else whole_number("The number of components", components)
    )
    if not 2 <= count <= MAX_COMPONENTS:
        raise InputError(f"An order needs 2 to {MAX_COMPONENTS} components, not {count}.")
    if done is not None and len(done.names) != count:
        raise InputError(f"The runs already done have {len(done.names)} components, not {count}.")
    return Design.from_orders([range(1, count + 1)], names).names


def _weights(weights: Sequence[float] | str | None, models: int) -> tuple[float, ...]:
    """Scaled to a sum of 1; by default, equal."""
    if isinstance(weights, str):
        try:
            weights = [float(item) for item in weights.split(",")]
        except ValueError:
            raise InputError(
                f"{option('weights')} takes numbers, like 2,1; not '{weights}'."
            ) from None
    given = [1.0] * models if weights is None else list(weights)
    if len(given) != models:
        raise InputError(f"Give one weight for each model: {models}, not {len(given)}.")
    if not all(weight >= 0 for weight in given) or not 0 < sum(given) < math.inf:
        raise InputError(f"Weights are finite, 0 or more, and not all 0; not {given}.")
    return tuple(weight / sum(given) for weight in given)


def _criterion(name: str | None, williams: bool) -> str:
    if name is None:
        return WILLIAMS if williams else "D"
    known = {criterion.casefold(): criterion for criterion in CRITERIA}
    if name.strip().casefold() not in known:
        raise unknown_name("criterion", name, CRITERIA)
    return known[name.strip().casefold()]


def _check_options(request: DesignRequest) -> None:
    if request.precedence.count() == 1:
        raise InputError("The rules allow only one order, so there is nothing to vary.")
    if request.blocks is not None and not 1 <= request.blocks <= MAX_BLOCKS - request.done_blocks:
        raise InputError(
            f"A design has 1 to {MAX_BLOCKS} blocks, not {request.done_blocks + request.blocks}."
        )
    if request.factor_interactions and not request.factors:
        raise InputError("Interactions with factors need a factor, such as 'temp=low,high'.")
    if "williams" in request.named:
        _check_williams(request)
    if request.is_robust and request.components > MOST_COMPONENTS:
        raise InputError(
            f"The robust criterion takes up to {MOST_COMPONENTS} components,"
            f" not {request.components}. Try {option('williams', True)}."
        )
    if request.is_robust and request.factor_interactions:
        raise InputError("The robust criterion allows only for the main effects of factors.")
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


def _check_williams(request: DesignRequest) -> None:
    if clash := sorted(request.named & {"criterion", "strength"}):
        raise InputError(f"Choose one: {option('williams', True)} or {option(clash[0])}.")
    if len(request.done):
        raise InputError(f"A Williams design stands alone, so leave out {option('augment')}.")
    groups = request.precedence.groups
    if groups is None or len(set(groups[movable_components(groups)])) > 1:
        raise InputError(
            "In a Williams design each component follows each other, so rules may only fix some"
            f" at the start or the end. Try {option('criterion', ROBUST)}."
        )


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
