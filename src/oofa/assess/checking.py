"""`check`: what a design is, and how good it is."""

from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice
from math import comb, nan
from numbers import Integral

import numpy as np

from oofa.assess.placement import Placement, placements
from oofa.assess.scores import ModelScores, score
from oofa.canonical import canonical_form
from oofa.catalogue.cell import CellKey
from oofa.catalogue.store import CatalogueFile
from oofa.criteria.alias import triplets_alias_traces
from oofa.criteria.efficiency import d_efficiency
from oofa.criteria.ranking import CRITERIA, distinct_runs, ranking_criteria
from oofa.criteria.strength import Imbalance, imbalances, is_component_orthogonal_array, strength
from oofa.design import Design
from oofa.errors import InputError, unknown_name
from oofa.models import MODEL_NAMES, Model, get_model, get_models
from oofa.orders import Ints
from oofa.runtime.files import StrPath

MOST_SIGNS = 20_000_000  # runs times pairs of components
MOST_PARAMETERS = 3000
MOST_PARAMETERS_UNASKED = 1000
MOST_COMPONENTS_RANKED = 24
_MOST_ENTRIES_RANKED = 20_000_000
_MOST_ALIAS_WORK = 2e11  # multiplications
_MOST_IMBALANCES = 20


@dataclass(frozen=True, kw_only=True)
class Check:
    """What `check` finds.

    `imbalances` are the first few reasons why the design lacks the next strength; there are none
    for a full design, whose strength is C(m,2). `criteria` are those that rank a catalogue, and
    `rank` is the design's rank in the first of its `placements` that stores it. `models` ignores
    blocks and `blocked` allows for them. `triplets_alias` holds the traces of a design that
    estimates the triplets model. `notes` say what was too large to compute; such criteria are NaN.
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
    triplets_alias: dict[str, float] | None = field(repr=False)
    notes: tuple[str, ...] = field(repr=False)

    def has_strength(self, strength: int) -> bool:
        """Whether the design has at least this strength. A full design has every strength."""
        return self.strength >= strength or not self.imbalances


def check(
    design: Design,
    *,
    model: str | Sequence[str] | None = None,
    taper: str | None = None,
    block: Iterable[Hashable] | None = None,
    group: Sequence[Sequence[int | str]] = (),
    catalogue: StrPath | None = None,
) -> Check:
    """The strength, identifier, catalogue rank and efficiencies of any design.

    `model` names one or several models to score; by default, all. `taper` is that of the tapered
    model. `block` gives each run's block. `group` lists groups of components, by name or number,
    if only the order within each group varies. `catalogue` is a file, if not the bundled one.

    >>> result = check(Design.from_orders([[1, 2, 3], [3, 2, 1], [2, 1, 3], [3, 1, 2]]))
    >>> result.strength, result.models["pwo"].rank, result.imbalances[0].describe(result.names)
    (1, 3, '1 run has 1 before 2 and 1 before 3; balance needs 4/3')
    """
    require_design(design)
    models, notes = _chosen_models(design, model, taper, _group_members(design, group))
    blocks = None if block is None else _block_numbers(block, design.runs)
    orders, form = design.orders - 1, canonical_form(design)
    reached, different = strength(orders), int(distinct_runs(orders[None])[0])
    faults = _first_imbalances(orders, reached)
    key = CellKey(design.runs, design.components, reached, different == design.runs)
    places = placements(CatalogueFile(catalogue), key, form.id)
    scores = {each.name: score(design, each) for each in models}
    criteria = _criteria(orders, notes)
    return Check(
        runs=design.runs,
        components=design.components,
        id=form.id,
        strength=reached,
        is_orthogonal_array=reached >= 2 or not faults,
        is_component_orthogonal_array=is_component_orthogonal_array(orders),
        d_pwo=_d_pwo(design, reached),
        rank=next((place.rank for place in places if place.rank), None),
        names=design.names,
        imbalances=faults,
        placements=places,
        criteria=criteria | {"distinct_runs": different, "automorphisms": len(form.automorphisms)},
        models=scores,
        blocks=None if blocks is None else int(blocks.max()) + 1,
        blocked={} if blocks is None else {m.name: score(design, m, blocks) for m in models},
        triplets_alias=None if group else _triplets_alias(design, scores.get("triplets"), notes),
        notes=tuple(notes),
    )


def require_design(design: object) -> None:
    """Refuse a bare table, whose rows could be orders or positions, and a design too large."""
    if not isinstance(design, Design):
        raise InputError(
            f"Expected a Design, not a {type(design).__name__}."
            " Make one with Design.from_orders, Design.from_positions or read_design."
        )
    most_runs = MOST_SIGNS // comb(design.components, 2)
    if design.runs > most_runs:
        raise InputError(
            f"With {design.components} components at most {most_runs:,} runs can be assessed;"
            f" this design has {design.runs:,}."
        )


def _chosen_models(
    design: Design, names: str | Sequence[str] | None, taper: str | None, groups: list[list[int]]
) -> tuple[list[Model], list[str]]:
    """The models to score, and notes on those left out for their size."""
    asked = [names] if isinstance(names, str) else list(() if names is None else names)
    models, notes = [], []
    for whole in get_models(asked or (("pwo", "triplets") if groups else MODEL_NAMES), taper):
        model = whole.within(groups) if groups else whole
        if model.taper is not None:
            model.taper.weights(design.components)  # a list of the wrong length is refused now
        size = model.parameters(design.components)
        large = f"The model '{model.name}' has {size:,} parameters"
        if size > design.runs or size <= (MOST_PARAMETERS if asked else MOST_PARAMETERS_UNASKED):
            models.append(model)
        elif asked:
            raise InputError(f"{large}; at most {MOST_PARAMETERS:,} can be scored.")
        else:
            remedy = "unless it is asked for by name" if size <= MOST_PARAMETERS else "at all"
            notes.append(f"{large}, too many to score {remedy}.")
    return models, notes


def _group_members(design: Design, groups: Sequence[Sequence[int | str]]) -> list[list[int]]:
    """The groups' components, counted from 0."""
    index = {name.casefold(): number for number, name in enumerate(design.names)}

    def member(component: int | str) -> int:
        if isinstance(component, Integral) and 1 <= int(component) <= design.components:
            return int(component) - 1
        if str(component).strip().casefold() not in index:
            raise unknown_name("component", str(component), design.names)
        return index[str(component).strip().casefold()]

    if any(isinstance(group, str | Integral) or len(group) < 2 for group in groups):
        raise InputError("Each group lists two or more components; a lone one needs no group.")
    members = [[member(component) for component in group] for group in groups]
    for component, count in Counter(chain(*members)).items():
        if count > 1:
            raise InputError(f"Component {design.names[component]} is listed twice in the groups.")
    return members


def _block_numbers(block: Iterable[Hashable], runs: int) -> Ints:
    labels = [] if isinstance(block, str) or not isinstance(block, Iterable) else list(block)
    if len(labels) != runs:
        raise InputError(f"`block` needs a label for each of {runs} runs; it has {len(labels)}.")
    for run, label in enumerate(labels, start=1):
        if label is None or str(label).strip() in ("", "nan", "<NA>"):
            raise InputError(f"Run {run} has no block.")
    number = {label: index for index, label in enumerate(dict.fromkeys(labels))}
    return np.array([number[label] for label in labels])


def _first_imbalances(orders: Ints, reached: int) -> tuple[Imbalance, ...]:
    if reached == comb(orders.shape[1], 2):
        return ()
    return tuple(islice(imbalances(orders, reached + 1), _MOST_IMBALANCES))


def _d_pwo(design: Design, reached: int) -> float:
    """An orthogonal array has M = M0, so its efficiency is 1 with no rounding."""
    return 1.0 if reached >= 2 else float(d_efficiency(get_model("pwo"), design.positions - 1))


def _criteria(orders: Ints, notes: list[str]) -> dict[str, float]:
    runs, components = orders.shape
    entries = runs * min(runs, get_model("triplets").parameters(components))
    if components > MOST_COMPONENTS_RANKED or entries > _MOST_ENTRIES_RANKED:
        notes.append("The alias traces and ranking criteria are not computed at this size.")
        return dict.fromkeys(CRITERIA, nan)
    return {name: column[0].item() for name, column in ranking_criteria(orders[None]).items()}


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
