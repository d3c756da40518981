"""`check`: what a design is, and how good it is."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import asdict, dataclass, field, fields
from math import comb, nan
from typing import TYPE_CHECKING, Any, Unpack, overload

import oofa.report
from oofa.assess.balance import is_neighbour_balanced, is_position_balanced, strength_and_faults
from oofa.assess.comparing import Placement, placements, require_assessable
from oofa.assess.coverage import UntriedStep, named_untried_steps, triple_coverage
from oofa.assess.scores import ModelScores, d_with_factors, score, scored_runs, size_to_score
from oofa.canonical import canonical_form
from oofa.catalogue.cell import CellKey
from oofa.catalogue.store import CatalogueFile
from oofa.criteria.alias import triplets_alias_traces
from oofa.criteria.distances import distance_counts, least_distance, wordlength_pattern
from oofa.criteria.efficiency import d_efficiency
from oofa.criteria.registry import CRITERIA, distinct_runs, ranking_criteria
from oofa.criteria.strength import Imbalance, is_component_orthogonal_array, strength
from oofa.design import Design
from oofa.errors import InputError
from oofa.experiment import AnyDesign, Experiment, as_runs
from oofa.experiment.forms import FileOptions, HasDesign, takes_file_options
from oofa.experiment.obtaining import NONE
from oofa.models import MODEL_NAMES, Model, get_model, get_models, model_names
from oofa.models.terms import listed_model
from oofa.orders import Ints, invert
from oofa.results import Report, Result
from oofa.rules import (
    Precedence,
    Variance,
    Variances,
    fixed_pairs,
    parse_groups,
    parse_variances,
    rules_for,
)
from oofa.runtime.files import StrPath
from oofa.vocabulary import option

if TYPE_CHECKING:
    from oofa.assess.mixture_check import MixtureCheck
    from oofa.experiment.mixture_runs import MixtureRuns

MOST_PARAMETERS = 3000
MOST_PARAMETERS_UNASKED = 1000
MOST_COMPONENTS_RANKED = 24
_MOST_COMPONENTS_ROBUST = 12  # beyond which its priors take seconds to set up
_MOST_ENTRIES_RANKED = 20_000_000
_MOST_ALIAS_WORK = 2e11  # multiplications
_MOST_DISTANCE_WORK = 2e10  # pairs of runs, times about the cost of each
_MOST_ORDERS_FOR_EVERY_MODEL = 5040  # under rules, where each model's reference lists them
_MOST_TRIPLES_LISTED = 10_000
_WORDLENGTHS = ("wordlength_1", "wordlength_2", "wordlength_3", "wordlength_4")
_BY_DISTANCE = (*_WORDLENGTHS, "kendall_distance")


@dataclass(frozen=True, kw_only=True)
class Check(Result):
    """What `check` finds.

    `imbalances` are the first few reasons why the design lacks the next strength; there are none
    for a full design, whose strength is C(m,2). `criteria` are those that rank a catalogue, and
    `rank` is the design's rank in the first of its `placements` that stores it. `models` ignores
    blocks and `blocked` allows for them. `triplets_alias` holds the traces of a design that
    estimates the triplets model. `notes` say what was too large to compute; such criteria are NaN.

    Under `rules`, the strength, `d_pwo` and `models` are relative to the `feasible_orders` that
    they allow; `criteria` stay relative to all orders. `unstated_rules` are rules that every run
    obeys, though none was given to that effect. `breaches` names any runs that break a rule which
    the design records; the strength and the efficiencies leave those out.

    Of the ordered `triples` (a, b, c) that the rules allow, `triples_covered` have a run with a
    before b before c. `missing_triples` are the first 10,000 of the others. `untried_steps` holds
    each component and step, from 1, that the rules allow and no run has.

    With process `factors`, `d_with_factors` has the D-efficiency of the first estimable model
    together with their main effects, allowing for any blocks.
    """

    runs: int
    components: int
    id: str
    strength: int
    is_orthogonal_array: bool
    is_component_orthogonal_array: bool
    d_pwo: float
    rank: int | None
    names: tuple[str, ...] = field(repr=False)
    imbalances: tuple[Imbalance, ...] = field(repr=False)
    placements: tuple[Placement, ...] = field(repr=False)
    criteria: dict[str, float] = field(repr=False)
    models: dict[str, ModelScores] = field(repr=False)
    blocks: int | None = field(repr=False)
    blocked: dict[str, ModelScores] = field(repr=False)
    factors: dict[str, tuple[str, ...]] = field(default_factory=dict, repr=False)
    d_with_factors: dict[str, float] = field(default_factory=dict, repr=False)
    breaches: str = field(default="", repr=False)
    triplets_alias: dict[str, float] | None = field(repr=False)
    notes: tuple[str, ...] = field(repr=False)
    rules: tuple[str, ...] = field(repr=False)
    unstated_rules: tuple[str, ...] = field(repr=False)
    feasible_orders: int = field(repr=False)
    relative_to: str = field(repr=False)
    is_full_design: bool = field(repr=False)
    is_position_balanced: bool = field(repr=False)
    is_neighbour_balanced: bool = field(repr=False)
    is_latin_square: bool = field(default=False, repr=False)
    triples: int = field(default=0, repr=False)
    triples_covered: int = field(default=0, repr=False)
    missing_triples: tuple[tuple[str, ...], ...] = field(default=(), repr=False)
    untried_steps: tuple[UntriedStep, ...] = field(default=(), repr=False)

    def _report(self) -> Report:
        return oofa.report.check.check_parts(self)

    def has_strength(self, strength: int) -> bool:
        """Whether the design has at least this strength. A full design has every strength."""
        return self.strength >= strength or not self.imbalances

    def to_dict(self) -> dict[str, Any]:
        """What the command prints as JSON, with NaN or infinity where that has null."""
        record = asdict(self)
        for fault in record["imbalances"]:
            fault["expected"] = float(fault["expected"])
        criteria = record.pop("criteria")
        headline = {each.name: record[each.name] for each in fields(self) if each.repr}
        return {**headline, **criteria, **record}

    def _tables(self) -> dict[str, Iterable[Any]]:
        return {
            "models": self.models.values(),
            "blocked": self.blocked.values(),
            "criteria": [{"criterion": name, "value": x} for name, x in self.criteria.items()],
            "terms": [
                {"model": name, "term": term, "variance": variance, "vif": each.vif.get(term, nan)}
                for name, each in (self.blocked or self.models).items()
                for term, variance in each.variances.items()
            ],
            "imbalances": self.imbalances,
            "placements": self.placements,
        }


class _Options(FileOptions, total=False):
    model: str | Sequence[str] | None
    taper: str | None
    terms: str | Sequence[str] | None
    rules: str | Sequence[str] | None
    variances: Variances | None
    block: str | Iterable[Hashable] | bool | None
    group: Sequence[Sequence[int | str]]
    catalogue: StrPath | None


@overload
def check(design: Design | HasDesign, **options: Unpack[_Options]) -> Check: ...
@overload
def check(design: MixtureRuns, **options: Unpack[_Options]) -> MixtureCheck: ...
@overload
def check(design: AnyDesign, **options: Unpack[_Options]) -> Check | MixtureCheck: ...
@takes_file_options
def check(
    design: AnyDesign,
    *,
    model: str | Sequence[str] | None = None,
    taper: str | None = None,
    terms: str | Sequence[str] | None = (),
    rules: str | Sequence[str] | None = (),
    variances: Variances | None = None,
    block: str | Iterable[Hashable] | bool | None = None,
    group: Sequence[Sequence[int | str]] = (),
    catalogue: StrPath | None = None,
    **reading: Unpack[FileOptions],
) -> Check | MixtureCheck:
    """The strength, identifier, catalogue rank and efficiencies of any design.

    Parameters
    ----------
    design : identifier, Design, built design, sheet, frame, array or path
        The runs, plain or of a mixture. Any rules, variances, blocks and factors that they record
        are used, unless an argument replaces them.
    model : str or list of str, optional
        The models to score, such as "pwo,tapered". By default, all that are quick to score.
    taper : str, optional
        The taper of the model "tapered". By default, 1/h.
    terms : str or list of str, optional
        Score the model of the constant and these terms, such as "pairs, a<b*a<c".
    rules : str or list of str, optional
        Rules such as "water first". The design is then scored against the orders that they allow.
        "none" ignores any that it records.
    variances : dict or list of str, optional
        How many times greater the variance is where a rule holds, such as {"water first": 2}.
    block : str or iterable, optional
        The heading of the blocks, or each run's block. Models are also scored allowing for them.
        False ignores any that the design records.
    group : list of lists, optional
        Groups of components, if only the order within each group counts.
    columns, positions, sheet, transpose, where : optional
        How to read a file or frame, as in `read_experiment`.
    catalogue : Catalogue or path, optional
        The catalogue in which to look for the design, if not the bundled one.

    Returns
    -------
    Check or oofa.mixture.MixtureCheck
        The second for a mixture design.

    Examples
    --------
    >>> design = Design.from_orders([[1, 2, 3], [1, 3, 2]], ["water", "oil", "salt"])
    >>> check(design).d_pwo, check(design, rules=["water first"]).d_pwo
    (0.0, 1.0)
    """
    rules = rules or (NONE if len(group) else None)
    experiment = as_runs(
        design, catalogue=catalogue, rules=rules, variances=variances, block=block, **reading
    )
    if experiment.shares is None:
        precedence = _precedence(experiment, group)
        return _check_orders(experiment, precedence, model, taper, terms or (), catalogue)
    unmixed = {"taper": taper, "terms": terms, "variances": variances, "group": group}
    if given := [name for name, value in unmixed.items() if value]:
        raise InputError(f"This is a mixture design, which takes no {option(given[0])}.")
    from oofa.assess.mixture_check import check_mixture  # A plain design needs none of its models.

    return check_mixture(experiment, model)


def _check_orders(
    experiment: Experiment,
    precedence: Precedence,
    model: str | Sequence[str] | None,
    taper: str | None,
    terms: str | Sequence[str],
    catalogue: StrPath | None,
) -> Check:
    """The identifier and the criteria are those of all the runs. Strength and efficiencies are
    those of the runs that obey the rules."""
    whole = require_assessable(experiment.design)
    runs = scored_runs(experiment, precedence)
    precedence, notes = runs.precedence, list(runs.notes)
    design = Design.from_orders(whole.orders[runs.kept], whole.names)
    unequal = parse_variances(experiment.variances, design.names)
    if terms:
        asked = [listed_model(terms, design.names, model, taper)]
    else:
        asked = get_models(model_names(model) or _usual(precedence, unequal, taper, notes), taper)
    models = _affordable(asked, bool(terms or model_names(model)), design, precedence, notes)
    orders, obedient = whole.orders - 1, precedence.in_sequence(design.orders - 1)
    reached, faults = strength_and_faults(obedient, precedence)
    form, different = canonical_form(whole), int(distinct_runs(orders[None])[0])
    unrestricted = reached if precedence.is_free else strength(orders)
    key = CellKey(whole.runs, whole.components, unrestricted, different == whole.runs)
    places = placements(CatalogueFile(catalogue), key, form.id)

    def scored(blocks: Ints | None) -> dict[str, ModelScores]:
        return {each.name: score(design, each, blocks, precedence, unequal) for each in models}

    scores, criteria = scored(None), _criteria(orders, notes)
    triplets = scores.get("triplets") if precedence.is_free else None
    reference = "all orders" if precedence.is_free else "the feasible orders"
    first = [each for each in models if scores[each.name].estimable][:1]
    triples, missing = triple_coverage(obedient, precedence)
    return Check(
        runs=whole.runs,
        components=whole.components,
        id=form.id,
        strength=reached,
        is_orthogonal_array=reached >= 2 or not faults,
        is_component_orthogonal_array=is_component_orthogonal_array(orders),
        d_pwo=_d_pwo(design, reached, precedence, unequal, scores),
        rank=next((place.rank for place in places if place.rank), None),
        names=whole.names,
        imbalances=faults,
        placements=places,
        criteria=criteria | {"distinct_runs": different, "automorphisms": len(form.automorphisms)},
        models=scores,
        blocks=None if runs.blocks is None else int(runs.blocks.max()) + 1,
        blocked={} if runs.blocks is None else scored(runs.blocks),
        factors={factor.name: factor.levels for factor in runs.factors},
        d_with_factors={
            each.name: d_with_factors(design, each, runs, unequal) for each in first if runs.factors
        },
        triplets_alias=_triplets_alias(design, triplets, notes),
        notes=tuple(notes),
        rules=precedence.rules,
        breaches=runs.breaches,
        unstated_rules=_unstated_rules(obedient, precedence, design.names),
        feasible_orders=precedence.count(),
        relative_to=f"optimal weights on {reference}" if unequal else reference,
        is_full_design=not faults,
        is_position_balanced=is_position_balanced(orders),
        is_neighbour_balanced=is_neighbour_balanced(orders),
        is_latin_square=whole.runs == whole.components and is_position_balanced(orders),
        triples=triples,
        triples_covered=triples - len(missing),
        missing_triples=tuple(
            tuple(whole.names[c] for c in triple) for triple in missing[:_MOST_TRIPLES_LISTED]
        ),
        untried_steps=named_untried_steps(obedient, precedence, whole.names),
    )


def _precedence(experiment: Experiment, groups: Sequence[Sequence[int | str]]) -> Precedence:
    precedence = experiment.precedence
    if len(groups):
        grouped = parse_groups(groups, experiment.names)
        if precedence.rules:
            raise InputError(
                f"Give {option('group')} or {option('rules')}, not both. As a rule, these groups"
                f" are {option('rules', grouped.rules)}."
            )
        precedence = grouped
    if precedence.count() == 1:
        raise InputError("The rules allow only one order, so there is nothing to score.")
    return precedence


def _usual(
    precedence: Precedence, variances: tuple[Variance, ...], taper: str | None, notes: list[str]
) -> list[str]:
    """The models to score if none is named: all, unless their references would be slow to find."""
    tapered = [] if taper is None else ["tapered"]
    if precedence.parallel.any() and not variances:
        return ["pwo", *tapered, "triplets"]
    if variances or not (precedence.is_free or precedence.count() <= _MOST_ORDERS_FOR_EVERY_MODEL):
        notes.append(f"To score other models too, name them with {option('model')}.")
        return ["pwo", *tapered]
    return list(MODEL_NAMES)


def _affordable(
    models: list[Model], are_named: bool, design: Design, precedence: Precedence, notes: list[str]
) -> list[Model]:
    """Those small enough to score. Another is refused if it was named, and otherwise noted."""
    kept = []
    for model in models:
        if model.taper is not None:
            model.taper.weights(design.components)  # a list of the wrong length is refused now
        size = size_to_score(model, precedence)
        is_plainly_singular = precedence.is_free and size > design.runs
        most = MOST_PARAMETERS if are_named else MOST_PARAMETERS_UNASKED
        large = f"The model '{model.name}' has {size:,} parameters"
        if is_plainly_singular or size <= most:
            kept.append(model)
        elif are_named:
            raise InputError(f"{large}; at most {MOST_PARAMETERS:,} can be scored.")
        else:
            remedy = "unless it is asked for by name" if size <= MOST_PARAMETERS else "at all"
            notes.append(f"{large}, too many to score {remedy}.")
    return kept


def _unstated_rules(orders: Ints, precedence: Precedence, names: Sequence[str]) -> tuple[str, ...]:
    """Rules for the pairs that never vary, if some others do. Beside parallel groups they would
    contradict the rules given, so there are none."""
    always = fixed_pairs(invert(orders))
    if precedence.parallel.any() or always.sum() == comb(len(names), 2):
        return ()
    return tuple(rules_for(always, names)) if (always & ~precedence.before).any() else ()


def _d_pwo(
    design: Design,
    reached: int,
    precedence: Precedence,
    variances: tuple[Variance, ...],
    scores: dict[str, ModelScores],
) -> float:
    """An orthogonal array has M = M0, so its efficiency is 1 with no rounding."""
    pwo = get_model("pwo")
    if reached >= 2 and not variances:
        return 1.0
    if "pwo" in scores:
        return scores["pwo"].d
    if precedence.is_free and not variances:
        return float(d_efficiency(pwo, design.positions - 1))
    if size_to_score(pwo, precedence) > MOST_PARAMETERS:
        return nan
    return score(design, pwo, None, precedence, variances).d


def _criteria(orders: Ints, notes: list[str]) -> dict[str, float]:
    runs, components = orders.shape
    names = [name for name in CRITERIA if name not in _BY_DISTANCE]
    values = dict.fromkeys([*names, *_BY_DISTANCE], nan)
    if components > _MOST_COMPONENTS_ROBUST:
        names.remove("robust_variance")
    entries = runs * min(runs, get_model("triplets").parameters(components))
    if components > MOST_COMPONENTS_RANKED or entries > _MOST_ENTRIES_RANKED:
        notes.append("The alias traces and ranking criteria are not computed at this size.")
    else:
        values |= {name: x[0].item() for name, x in ranking_criteria(orders[None], names).items()}
    if runs**2 * (100 + comb(components, 2)) > _MOST_DISTANCE_WORK:
        notes.append("The wordlength pattern and Kendall distance are not computed at this size.")
    else:
        counts = distance_counts(orders[None])
        values |= zip(_WORDLENGTHS, wordlength_pattern(counts, components)[0].tolist(), strict=True)
        values["kendall_distance"] = int(least_distance(counts)[0])
    return values


def _triplets_alias(
    design: Design, scores: ModelScores | None, notes: list[str]
) -> dict[str, float] | None:
    if scores is None or not scores.estimable:
        return None
    if design.runs * scores.parameters * 19 * comb(design.components, 4) > _MOST_ALIAS_WORK:
        notes.append("The alias traces of the triplets model are not computed at this size.")
        return None
    two, three = triplets_alias_traces(design.positions - 1)
    return {"two_pairs": two, "three_pairs": three, "total": two + three}
