"""`build_design`: blends with all their orders, with an array of them, or an optimal fraction."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from itertools import product
from math import factorial, prod
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

import oofa.report
from oofa.assess import blends as classical
from oofa.assess.mixture_models import MixtureModel, RunRows, RunSpace, mixture_model
from oofa.catalogue.store import CatalogueFile
from oofa.construct.arrays import ArraySource
from oofa.construct.exchange.annealing import Budget
from oofa.construct.exchange.candidates import select_rows
from oofa.errors import InputError, unknown_name
from oofa.experiment.description import Experiment, from_columns
from oofa.experiment.factors import (
    Factor,
    Factors,
    all_settings,
    level_names,
    parse_factors,
)
from oofa.experiment.mixture_runs import (
    MixtureRuns,
    component_names,
    random_positions,
    whole_shares,
)
from oofa.experiment.reading import read_blends
from oofa.experiment.region import Bounds, Region, region_of, stated_bounds
from oofa.mixture import BLEND_KINDS
from oofa.orders import Floats, Ints, all_orders
from oofa.regression.least_squares import AliasedError, check_estimable
from oofa.results import Report
from oofa.rules import Precedence, parse_rules
from oofa.runtime.files import StrPath
from oofa.runtime.progress import Progress
from oofa.validation import whole_number
from oofa.vocabulary import option

MAX_LISTED = 100_000
MAX_FRACTION = 5_000
_CANDIDATES = 20_000
_REGION_POINTS = 20_000


@dataclass(frozen=True, eq=False, kw_only=True)
class MixtureDesign(MixtureRuns):
    """The runs of a design, how they were chosen and how good they are.

    `method` is "full design", "orthogonal arrays" or "exchange search". `blends` counts the
    different blends, and `full_runs` the runs of the full design. `factors` has a level for each
    run. A search has an `efficiency` in `criterion`, for each run, `relative_to` its candidates;
    they need not be optimal, so it can exceed 1. Every run obeys the `rules`.
    """

    method: str
    description: str
    blends: int
    full_runs: int
    model: str
    factors: Mapping[str, tuple[str, ...]] = field(repr=False)
    rules: tuple[str, ...] = ()
    criterion: str | None = None
    efficiency: float | None = None
    relative_to: str | None = None
    timed_out: bool = False
    _bounds: Mapping[str, Mapping[str, float]] = field(default_factory=dict, repr=False)

    def _experiment(self) -> Experiment:
        return from_columns(
            "the design",
            self.names,
            self.positions,
            self.factors,
            shares=self.shares,
            rules=self.rules,
            factors=tuple(Factor.of(name, levels) for name, levels in self.factors.items()),
            **self._bounds,
        )

    def _report(self) -> Report:
        return oofa.report.mixture_design.design_parts(self)

    def _tables(self) -> dict[str, list[dict[str, Any]]]:
        rows = super()._tables()["runs"]
        for name, levels in self.factors.items():
            for row, level in zip(rows, levels, strict=True):
                row[name] = level
        return {"runs": rows}


def build_design(
    components: int | None = None,
    runs: int | None = None,
    *,
    names: Sequence[str] | None = None,
    blends: StrPath | ArrayLike | None = None,
    degree: int | None = None,
    lower: Bounds = None,
    upper: Bounds = None,
    rules: str | Sequence[str] | None = (),
    arrays: bool = False,
    model: str | None = None,
    criterion: str = "D",
    factors: Factors | None = None,
    seed: int = 0,
    starts: int | None = None,
    effort: float = 1.0,
    time_limit: float | None = None,
    jobs: int | None = None,
    catalogue: StrPath | None = None,
    progress: Progress | None = None,
) -> MixtureDesign:
    """Each blend in every order of the components that it holds (Rios & Lin 2021), or fewer runs.

    Parameters
    ----------
    components : int, optional
        How many there are, unless `names` or `blends` say.
    runs : int, optional
        The size of a fraction that is optimal for `model` in `criterion`.
    names : sequence of str, optional
        The components' names.
    blends : str, path or array_like, optional
        "centroid", "lattice", "vertices", rows of shares, or a file with a column for each
        component. By default the lattice if there is a degree, the extreme vertices if there are
        bounds, and otherwise the centroid.
    degree : int, optional
        A lattice has shares in steps of 1/degree; 3 by default.
    lower, upper : float, str, sequence or mapping, optional
        Bounds on the shares: one for all, one for each, or some by name. A lattice or centroid is
        shrunk to fit the lower ones.
    rules : sequence of str
        Such as "water first" or "a,b<c,d". They bind the components that a blend holds, and a
        pair that they fix has no terms in the model.
    arrays : bool
        Give each blend the smallest known orthogonal array in place of all its orders.
    model : str, optional
        The model to estimate; "additive" by default.
    criterion : {"D", "I"}
        "I" is the mean variance of a prediction over the whole region and all allowed orders.
    factors : mapping or sequence of str, optional
        Like `{"temp": ["low", "high"]}`. They are crossed with the runs, or chosen with them.
    seed, starts, effort, time_limit, jobs, progress
        The search for a fraction, as in `oofa.build_design`.
    catalogue : path, optional
        Where arrays come from, if not from the bundled catalogue.

    Returns
    -------
    MixtureDesign

    Examples
    --------
    >>> build_design(4).runs, build_design(4, arrays=True).runs, build_design(3, degree=3).runs
    (64, 52, 21)
    """
    budget: dict[str, Any] = {"seed": seed, "starts": starts, "effort": effort}
    budget |= {"time_limit": time_limit, "jobs": jobs, "progress": progress}
    Budget(**budget)
    _check_choice(runs, arrays, criterion)
    names, own = _listed_blends(blends, names)
    labels = _labels(components, names, own)
    region = region_of(labels, lower, upper, None if own is None else Region.around(own))
    if own is None:
        points, source, notes = _classical(str(blends or ""), degree, region)
    else:
        points, source, notes = _own(own, degree, region, labels)
    precedence = parse_rules(rules, labels)
    space = RunSpace(labels, points, precedence, parse_factors(factors, labels))
    wanted = mixture_model(model or "additive").without(precedence.before)
    rng = np.random.default_rng(seed)
    if runs is not None:
        rows, facts = _fraction(space, wanted, runs, criterion.upper(), region, budget)
    else:
        rows, facts = _with_arrays(space, catalogue, rng) if arrays else _full(space)
        notes += _estimability(space, wanted, rows, insist=model is not None)
    return MixtureDesign(
        names=labels,
        shares=rows.shares,
        positions=rows.positions,
        notes=notes,
        blends=len(classical.distinct(rows.shares)),
        full_runs=space.count(),
        model=wanted.name,
        rules=precedence.rules,
        _bounds=stated_bounds(labels, lower, upper),
        factors=level_names(space.factors, rows.settings),
        **facts | {"description": facts["description"].format(source)},
    )


def _check_choice(runs: int | None, arrays: bool, criterion: str) -> None:
    if criterion.upper() not in ("D", "I"):
        raise unknown_name("criterion", criterion, ("D", "I"))
    if runs is None and criterion.upper() != "D":
        raise InputError(f"A criterion chooses a fraction: give its size with {option('runs')}.")
    if runs is not None and arrays:
        raise InputError(f"Choose one: {option('runs')} or {option('arrays', True)}.")
    if runs is not None and whole_number("The number of runs", runs) > MAX_FRACTION:
        raise InputError(f"A fraction has at most {MAX_FRACTION:,} runs, not {runs:,}.")


def _listed_blends(
    blends: Any, names: Sequence[str] | None
) -> tuple[Sequence[str] | None, Floats | None]:
    """The names, and the user's own blends unless `blends` is a classical kind."""
    if blends is None or (isinstance(blends, str) and blends.casefold() in ("", *BLEND_KINDS)):
        return names, None
    if isinstance(blends, str) and blends.isalpha() and not Path(blends).exists():
        raise unknown_name("kind of blends", blends, [*BLEND_KINDS, "a file of blends"])
    if isinstance(blends, str | PathLike):
        return read_blends(Path(blends), names=names)
    return names, whole_shares(blends, lambda row: f"Blend {row + 1}")


def _labels(
    components: int | None, names: Sequence[str] | None, own: Floats | None
) -> tuple[str, ...]:
    if own is not None and components not in (None, own.shape[1]):
        raise InputError(f"The blends have {own.shape[1]} components, not {components}.")
    count = components if own is None else own.shape[1]
    if count is not None:
        return component_names(whole_number("The number of components", count), names)
    if names is None:
        raise InputError(f"Say what is blended, with {option('components')} or {option('names')}.")
    return component_names(len(names), names)


_Blends = tuple[Floats, str, tuple[str, ...]]  # with a noun phrase for them, and notes


def _classical(kind: str, degree: int | None, region: Region) -> _Blends:
    usual = "lattice" if degree is not None else "centroid" if region.is_simplex else "vertices"
    kind = kind.casefold() or usual
    if degree is not None and kind != "lattice":
        raise InputError(f"Only a lattice has a degree, and these blends are the {kind}.")
    if kind == "vertices":
        return classical.extreme_vertices(region), "the extreme vertices design", ()
    count, degree = region.components, 3 if degree is None else whole_number("The degree", degree)
    if kind == "lattice":
        points, source = classical.lattice(count, degree), f"the {{{count}, {degree}}} lattice"
    else:
        points, source = classical.centroid(count), "the simplex centroid design"
    points = classical.distinct(region.lower + (1 - region.lower.sum()) * points)
    inside = region.contains(points)
    if not inside.any():
        raise InputError(
            f"No blend of {source} meets the upper bounds. Use {option('blends', 'vertices')}."
        )
    dropped = f"Left out {(~inside).sum()} of {len(points)} blends, which break an upper bound."
    return points[inside], source, () if inside.all() else (dropped,)


def _own(own: Floats, degree: int | None, region: Region, names: Sequence[str]) -> _Blends:
    if degree is not None:
        raise InputError("Only a lattice has a degree, and these blends are your own.")
    if not (inside := region.widened().contains(own)).all():
        row = int(inside.argmin())
        c = int(np.argmax(np.maximum(region.lower - own[row], own[row] - region.upper)))
        side, bound = (
            ("lower", region.lower) if own[row, c] < region.lower[c] else ("upper", region.upper)
        )
        raise InputError(
            f"Blend {row + 1} has {own[row, c]:.4g} of {names[c]}, which breaks its {side} bound"
            f" of {bound[c]:g}."
        )
    points = classical.distinct(own)
    repeats = f"{len(points)} of the {len(own)} blends differ, and each is used once."
    return points, "your list", (repeats,) if len(points) < len(own) else ()


_Made = tuple[
    RunRows, dict[str, Any]
]  # with fields of the design; the description awaits the blends


def _full(space: RunSpace) -> _Made:
    _check_listable(space.count(), "The full design", f"use {option('arrays', True)}, or ")
    orders = "order" if space.precedence.is_free else "allowed order"
    description = f"every {orders} of each blend of {{}}"
    return space.rows(), {"method": "full design", "description": description}


def _with_arrays(space: RunSpace, catalogue: StrPath | None, rng: np.random.Generator) -> _Made:
    """An array has the first two moments of all orders, so the design has those of the full one.

    Fixed groups each get an array, and these are crossed. Under other rules a blend keeps all its
    allowed orders.
    """
    file = CatalogueFile(catalogue)
    arrays = cache(lambda k: ArraySource(k, file))
    smallest = cache(lambda k: min(arrays(k).pieces(2).values(), key=lambda piece: piece.runs))

    def count(rules: Precedence) -> int:
        if rules.groups is None:
            return rules.count()
        return prod(
            factorial(k) if k < 4 else smallest(k).runs for k in np.bincount(rules.groups).tolist()
        )

    def array(k: int) -> Ints:
        return all_orders(k) if k < 4 else arrays(k).draw((smallest(k),), 1, rng)[0]

    def orders(rules: Precedence) -> Ints:
        if rules.groups is None:
            return rules.orders()
        groups = [np.flatnonzero(rules.groups == group) for group in np.unique(rules.groups)]
        parts = [members[array(len(members))] for members in groups]
        return np.array([np.concatenate(run) for run in product(*parts)])

    _check_listable(space.count(count), "The design of arrays", "")
    description = "an orthogonal array of orders for each blend of {}"
    if any(rules.groups is None for rules in space.allowed.values()):
        description += ", or every allowed order where the rules are not fixed groups"
    return space.rows(orders), {"method": "orthogonal arrays", "description": description}


def _check_listable(count: int, design: str, other: str) -> None:
    if count > MAX_LISTED:
        raise InputError(
            f"{design} has {count:,} runs, too many to list: the limit is {MAX_LISTED:,}."
            f" For fewer, {other}ask for an optimal fraction with {option('runs')}."
        )


def _estimability(
    space: RunSpace, model: MixtureModel, rows: RunRows, insist: bool
) -> tuple[str, ...]:
    try:
        check_estimable(model.name, space.regressors(model, rows))
    except AliasedError as error:
        if insist:
            raise
        return (f"Warning: {error}",)
    return ()


def _fraction(
    space: RunSpace,
    model: MixtureModel,
    runs: int,
    criterion: str,
    region: Region,
    budget: dict[str, Any],
) -> _Made:
    candidates = _candidates(space, np.random.default_rng(budget["seed"]))
    regressors = space.regressors(model, candidates)
    try:
        check_estimable(model.name, regressors)
    except AliasedError as error:
        advice = (
            f"No fraction of them can. Choose more blends, as with {option('degree', 3)},"
            " or another model."
        )
        raise AliasedError(error.reason, error.aliases, f"{error.detail}\n{advice}") from None
    moments = _moments(space, model, region) if criterion == "I" else None
    found = select_rows(regressors.matrix, runs, criterion=criterion, moments=moments, **budget)
    is_full = len(candidates.shares) == space.count()
    return candidates.take(found.rows), {
        "method": "exchange search",
        "description": f"a fraction, sought to be {criterion}-optimal, of the orders of {{}}",
        "criterion": criterion,
        "efficiency": found.efficiency,
        "relative_to": "the full design" if is_full else "a sample of the full design",
        "timed_out": found.timed_out,
    }


def _candidates(space: RunSpace, rng: np.random.Generator) -> RunRows:
    """The full design; or, if that is large, as many random orders of each blend as will fit."""
    if (least := space.count(lambda rules: min(rules.count(), 2))) > MAX_LISTED:
        raise InputError(
            f"These blends and factors give at least {least:,} candidate runs, and the limit is"
            f" {MAX_LISTED:,}. Choose fewer blends or levels."
        )
    most = _CANDIDATES

    def orders(rules: Precedence) -> Ints:
        if rules.count() <= most:
            return rules.orders()
        if rules.is_free:
            return rng.random((most, rules.components)).argsort(axis=1)
        return rules.sample(most, rng)

    while most > 2 and space.count(lambda rules: min(rules.count(), most)) > _CANDIDATES:  # noqa: B023
        most = most * 3 // 4
    return space.rows(orders)


def _moments(space: RunSpace, model: MixtureModel, region: Region) -> Floats:
    """E[ff'] over uniform blends, orders and settings, from a sample that no seed changes."""
    rng = np.random.default_rng(0)
    shares = region.sample(_REGION_POINTS, rng)
    positions = random_positions(shares, space.precedence, rng)
    settings = all_settings(space.factors)
    rows = RunRows(shares, positions, settings[rng.integers(len(settings), size=len(shares))])
    matrix = space.regressors(model, rows).matrix
    return matrix.T @ matrix / len(matrix)
