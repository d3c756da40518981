"""What a mixture design is, and how well it estimates each model."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

import oofa.report
from oofa.assess import blends as classical
from oofa.assess.mixture_models import (
    MODELS,
    Members,
    MixtureModel,
    RunSpace,
    mixture_model_names,
    order_columns,
    usual_models,
)
from oofa.assess.scores import ScoredRuns, scored_runs
from oofa.criteria.efficiency import Efficiencies, information
from oofa.experiment import Experiment
from oofa.experiment.factors import contrasts, main_effects
from oofa.experiment.mixture_runs import in_sequence, unvaried
from oofa.orders import Floats, Ints, invert, pairs
from oofa.regression.span import Span, independent_columns
from oofa.results import Report, Result
from oofa.rules import Precedence

_MOST_LISTED = 50_000  # orders of one blend under rules; more are sampled
_SAME_SHARE = 0.0101  # as 0.33 and 0.34 both stand for a third


@dataclass(frozen=True)
class MixtureScore:
    """One model's efficiencies, run for run, relative to the full design.

    `rank` is that of the runs, and `full_rank` that of the full design. The efficiencies are 0
    where the runs cannot estimate the model. `i` is for predicting the runs of the full design.
    """

    model: str
    parameters: int
    rank: int
    full_rank: int
    d: float
    a: float
    i: float


@dataclass(frozen=True, eq=False, kw_only=True)
class MixtureCheck(Result):
    """The result of `check`. Print it for a summary.

    `kind` is the classical design that the `blends` are, or are drawn from: "centroid", "lattice"
    (of `degree`), "vertices" or None. The full design has `full_runs` runs: every allowed order of
    each blend of that kind, or if there is none, of these blends. `is_full` says that the runs are
    that design, perhaps repeated, and `is_balanced` that each blend's orders have the means and
    correlations of all its orders. `estimated` says that rules made it necessary to sample orders.
    `fixed_pairs` are those that always go in the same way round. `breaches` names any runs
    that break a rule which the design records, and the rest leaves those out. The scores allow for
    any blocks and factors.
    """

    runs: int
    components: int
    names: tuple[str, ...]
    rules: tuple[str, ...]
    fixed_pairs: tuple[tuple[str, str], ...]
    blends: int
    kind: str | None
    degree: int | None
    full_runs: int
    is_full: bool
    is_balanced: bool
    blocks: int | None
    models: dict[str, MixtureScore]
    estimated: bool
    breaches: str = ""
    notes: tuple[str, ...] = ()

    def _report(self) -> Report:
        return oofa.report.mixture_design.check_parts(self)

    @property
    def model(self) -> str:
        """The model that `efficiency` is for: "additive", or else the first that was scored."""
        return "additive" if "additive" in self.models else next(iter(self.models))

    @property
    def efficiency(self) -> float:
        """The D-efficiency under `model`."""
        return self.models[self.model].d

    def to_dict(self) -> dict[str, Any]:
        """What `--format json` prints."""
        return {"mixture": True, "model": self.model, "efficiency": self.efficiency, **asdict(self)}

    def _tables(self) -> dict[str, Iterable[Any]]:
        return {"models": self.models.values()}


def check_mixture(runs: Experiment, model: str | Sequence[str] | None) -> MixtureCheck:
    """`check`, for runs that have shares."""
    scored = scored_runs(runs, runs.precedence)
    precedence = scored.precedence
    positions = in_sequence(runs.positions[scored.kept], precedence)
    blends, blend_of = classical.grouped(np.asarray(runs.shares)[scored.kept])
    space = RunSpace(runs.names, blends, precedence)
    repeats = Counter(zip(blend_of.tolist(), map(bytes, positions), strict=True))
    is_full = len(repeats) == space.count() and len(set(repeats.values())) == 1
    kind, degree, other = classical.family_of(blends, _SAME_SHARE)
    if not is_full:
        space = RunSpace(runs.names, np.vstack([blends, other]), precedence)
    elif len(other):
        kind = degree = None
    moments = {members: _sign_moments(members, space) for members in space.allowed}
    adjustments = _adjustments(scored)
    scores = {}
    for name in _models(model, len(runs.names)):
        each = MODELS[name].without(precedence.before)
        matrix = each.matrix(blends[blend_of], positions)
        scores[name] = _score(name, matrix, _full_moments(each, space, moments), adjustments)
    return MixtureCheck(
        runs=runs.runs,
        components=len(runs.names),
        names=runs.names,
        rules=precedence.rules,
        fixed_pairs=tuple(
            (runs.names[a], runs.names[b]) for a, b in np.argwhere(unvaried(positions))
        ),
        blends=len(blends),
        kind=kind,
        degree=degree,
        full_runs=space.count(),
        is_full=is_full,
        is_balanced=all(
            np.allclose(_mean_products(positions[blend_of == j]), moments[members], 0, 1e-12)
            for j, members in enumerate(space.members[: len(blends)])
        ),
        blocks=None if scored.blocks is None else int(scored.blocks.max()) + 1,
        breaches=scored.breaches,
        notes=scored.notes,
        models=scores,
        estimated=any(map(_is_sampled, space.allowed.values())),
    )


def _models(model: str | Sequence[str] | None, components: int) -> list[str]:
    names = mixture_model_names(model) or ["all"]
    return [
        one for name in names for one in (usual_models(components) if name == "all" else [name])
    ]


def _adjustments(runs: ScoredRuns) -> Floats:
    """The contrasts among blocks and among the levels of factors, each centred on these runs."""
    columns = main_effects(runs.factors, runs.settings)
    if runs.blocks is not None:
        columns = np.hstack([columns, contrasts(int(runs.blocks.max()) + 1)[runs.blocks]])
    return np.asarray(columns - columns.mean(axis=0))


def _is_sampled(rules: Precedence) -> bool:
    return rules.groups is None and rules.count() > _MOST_LISTED


def _mean_products(positions: Ints) -> Floats:
    signs = np.column_stack([np.ones(len(positions)), order_columns(positions)])
    return np.asarray(signs.T @ signs / len(signs))


def _sign_moments(members: Members, space: RunSpace) -> Floats:
    """The mean products of (1, z_12, z_13, ...) over the allowed orders of these components."""
    rules, count = space.allowed[members], len(space.names)
    if rules.groups is None:
        orders = rules.orders_or_sample(_MOST_LISTED)
        positions = np.zeros((len(orders), count), dtype=np.int64)
        positions[:, members] = invert(orders) + 1
        return _mean_products(positions)
    stages = np.zeros(count, dtype=np.int64)
    stages[list(members)] = rules.groups + 1
    first, second = pairs(count)
    is_present = (stages[first] > 0) & (stages[second] > 0)
    means = np.append(1.0, np.sign(stages[second] - stages[first]) * is_present)
    # Within a group, pairs that share a component have correlation 1/3 or -1/3.
    is_free = is_present & (stages[first] == stages[second])
    ends = (np.eye(count)[first] - np.eye(count)[second]) * is_free[:, None]
    covariance = np.pad((np.diag(is_free) + ends @ ends.T) / 3, (1, 0))
    return np.asarray(np.outer(means, means) + covariance)


def _full_moments(model: MixtureModel, space: RunSpace, signs: dict[Members, Floats]) -> Floats:
    """X'X/N of the full design, which is never listed."""
    parts, places = model.factors(space.blends)
    total = np.zeros((len(places), len(places)))
    for members, rules in space.allowed.items():
        own = parts[[each == members for each in space.members]]
        total += rules.count() * (own.T @ own) * signs[members][np.ix_(places, places)]
    return total / space.count()


def _score(name: str, matrix: Floats, full: Floats, adjustments: Floats) -> MixtureScore:
    span = Span.of(adjustments)
    size, rank = len(full), len(span.extended(matrix)[1])
    if rank < size:
        full_rank = max(rank, len(independent_columns(full)))
        return MixtureScore(name, size, rank, full_rank, 0.0, 0.0, 0.0)
    found = Efficiencies(information(span.residuals(matrix)), full)
    figures = (round(float(value), 9) for value in (found.d, found.a, found.i))
    return MixtureScore(name, size, size, size, *figures)
