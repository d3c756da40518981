"""Any design, scored exactly as `build_design` scores its own."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from oofa.assess.reference import ModelEfficiency, Reference
from oofa.assess.setup import Setup, chosen_models, model_weights
from oofa.design import Design
from oofa.errors import InputError
from oofa.orders import Ints, invert
from oofa.rules import Precedence, Variances, parse_rules, parse_variances


@dataclass(frozen=True, kw_only=True)
class DesignScores:
    """Efficiencies are `relative_to` a reference, which rests on a sample of orders if `estimated`.

    If `proven_optimal`, no design of this size is better in D, I or apv under any of the models.
    """

    efficiencies: tuple[ModelEfficiency, ...]
    relative_to: str
    estimated: bool
    proven_optimal: bool


def score_design(
    design: Design,
    *,
    model: str | Sequence[str] | None = None,
    taper: str | None = None,
    terms: str | Sequence[str] | None = None,
    rules: Sequence[str] | Precedence = (),
    variances: Variances | None = None,
    blocks: Sequence[object] | Ints | None = None,
) -> DesignScores:
    """A design under the options of `build_design`. `blocks` labels each run's block.

    A run that breaks a rule is refused. Parallel groups may be interleaved.

    >>> design = Design.from_orders([[1, 2, 3], [1, 3, 2]])
    >>> score_design(design, rules=["1 first"]).proven_optimal
    True
    """
    models = chosen_models(model, taper, terms, design.names)
    precedence = rules if isinstance(rules, Precedence) else parse_rules(rules, design.names)
    if precedence.count() == 1:
        raise InputError("The rules allow only one order, so there is nothing to vary.")
    setup = Setup(
        names=design.names,
        models=models,
        weights=model_weights(None, len(models)),
        precedence=precedence,
        variances=parse_variances(variances, design.names),
    )
    labels = [0] * design.runs if blocks is None else list(blocks)
    places = np.column_stack([invert(precedence.require(design)), block_numbers(labels)])
    reference = Reference(setup)
    return DesignScores(
        efficiencies=reference.score(places),
        relative_to=reference.description,
        estimated=reference.is_estimate,
        proven_optimal=setup.is_proven_optimal(places, "D"),
    )


def block_numbers(labels: Sequence[object]) -> list[int]:
    """Each run's block, numbered from 0 as the labels first appear."""
    numbers = {label: number for number, label in enumerate(dict.fromkeys(labels))}
    return [numbers[label] for label in labels]
