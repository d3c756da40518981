"""Which models a design can estimate, found without their moments under the rules."""

import numpy as np

from oofa.assess.feasible import meaningful_columns
from oofa.assess.setup import Setup
from oofa.experiment.factors import contrasts, main_effects
from oofa.models import MODEL_NAMES, Model, get_models
from oofa.models.terms import take
from oofa.orders import Floats, Ints, invert
from oofa.rules import Precedence

_MOST_PRODUCTS = 2e9  # multiplications in one least-squares solution
_MOST_COLUMNS = 5000
_ORDERS_TRIED = 1000
_RUNS_FOR_EACH_COLUMN = 3  # in a first try, which settles most large designs
_ROUNDING = 1e-6


def estimable_models(setup: Setup, places: Ints) -> dict[str, bool | None]:
    """Whether the design estimates each named model among the feasible orders, beside its blocks
    and its factors' main effects. None stands for a model too large to examine.

    The models of `setup` are taken to be estimable.
    """
    asked = {model.name for model in setup.models}
    distinct = np.random.default_rng(0).permutation(np.unique(places, axis=0))
    orders = invert(setup.precedence.orders_or_sample(_ORDERS_TRIED))
    return {
        model.name: model.name in asked or _is_estimable(model, setup, distinct, orders)
        for model in get_models(MODEL_NAMES)
    }


def least_parameters(model: Model, precedence: Precedence) -> int:
    """A lower bound on the model's size under the rules, which is exact if there are none.

    Components with equally many predecessors can be added one after another in any order, and on
    those orders the model holds the same model for those components alone.
    """
    free = int(np.bincount(precedence.before.sum(axis=0)).max())
    return model.parameters(free) if free > 1 else 1


def _is_estimable(model: Model, setup: Setup, places: Ints, orders: Ints) -> bool | None:
    """A model is estimable unless some combination of its columns varies among the feasible
    `orders`, while in the design it is constant or follows the blocks and factors."""
    if least_parameters(model, setup.precedence) > len(places):
        return False
    if model.parameters(setup.components) > _MOST_COLUMNS:
        return None
    columns = model.centred().columns(setup.components)
    columns = take(columns, meaningful_columns(columns, setup.precedence))
    feasible = columns.matrix(orders)
    for runs in sorted({min(_RUNS_FOR_EACH_COLUMN * len(columns), len(places)), len(places)}):
        if runs * len(columns) * min(runs, len(columns)) > _MOST_PRODUCTS:
            return None
        hidden = _null_vector(
            np.hstack([columns.matrix(places[:runs]), _others(setup, places)[:runs]])
        )
        if np.ptp(feasible @ hidden[: len(columns)]) < _ROUNDING:
            return True
    return False


def _others(setup: Setup, places: Ints) -> Floats:
    """The constant, and the contrasts of factors and blocks."""
    settings, blocks = places[:, setup.components : -1], places[:, -1]
    coded = [main_effects(setup.factors, settings), contrasts(blocks.max() + 1)[blocks]]
    return np.hstack([np.ones((len(places), 1)), *coded])


def _null_vector(matrix: Floats) -> Floats:
    """A random vector that `matrix` sends to 0: almost surely it has a part of every such one."""
    vector = np.random.default_rng(0).standard_normal(matrix.shape[1])
    return np.asarray(vector - np.linalg.lstsq(matrix, matrix @ vector, rcond=1e-10)[0])
