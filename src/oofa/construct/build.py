"""`build_design`: the best design we can offer, with an account of it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from oofa.assess.factors import Factors, level_names
from oofa.assess.reference import ModelEfficiency, Reference
from oofa.catalogue.store import CatalogueFile
from oofa.construct.arrays import ArraySource
from oofa.construct.constructions import SEARCH, Construction, Constructor, arrays_for
from oofa.construct.exchange.starts import Budget, search
from oofa.construct.problem import Problem, check_runs, most_runs
from oofa.construct.request import DesignRequest, EarlierRuns, make_request, whole_number
from oofa.criteria.strength import strength as strength_of
from oofa.design import Design
from oofa.errors import NoSuchDesignError
from oofa.orders import invert
from oofa.rules import Variances
from oofa.runtime.files import StrPath
from oofa.runtime.progress import Progress

_MOST_GIVEN = 4  # constructions that the search starts from


@dataclass(frozen=True, kw_only=True)
class BuiltDesign:
    """A design, how it was made and how good it is.

    `method` is "catalogue", "projection", "foldover", "union", "closed form", "full design" or
    "exchange search", and `description` says more. `strength` is computed exactly from the runs:
    only a design of strength 2 or more is an orthogonal array. `proven_optimal` means that no
    design of this size is better in `criterion`; a design can be optimal without a proof.

    Efficiencies are `relative_to` a reference, which rests on a sample of orders if `estimated`.
    The first `done` runs are those already made. `blocks` (from 1) and `factors` have an entry for
    each run. If `timed_out`, the clock shaped the search, so the same seed may give another design.
    """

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

    @property
    def d_efficiency(self) -> float:
        """Under several models, the weighted geometric mean of their D-efficiencies."""
        return math.prod(scores.d**scores.weight for scores in self.efficiencies)


def build_design(
    components: int,
    runs: int,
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
    seed: int = 0,
    starts: int | None = None,
    effort: float = 1.0,
    time_limit: float | None = None,
    jobs: int | None = None,
    catalogue: StrPath | None = None,
    progress: Progress | None = None,
) -> BuiltDesign:
    """The best design of `runs` orders that the catalogue, a construction or a search gives.

    - `model` is one name or several, with `weights`; every one is kept estimable.
    - `criterion` is "D", "A", "I" or "apv".
    - `strength` (2 or 3) insists on an orthogonal array.
    - `rules` restrict the orders: "A<B", "A first", "A last", "A,B<C,D" or "A,B|C,D".
    - `factors`, like `{"temp": ["low", "high"]}`, vary with the order; `factor_interactions` lets
      every order effect depend on them.
    - `blocks` splits the new runs into that many blocks, as nearly equal as possible.
    - `variances`, like `{"A first": 2}`, multiply the variance of the orders that obey a rule.
    - `augment` holds runs already made, which count towards `runs`.
    - `seed`, `starts` and `effort` fix the result, whatever `jobs` is, unless `time_limit` bites.

    >>> built = build_design(5, 12)
    >>> built.method, built.strength, built.proven_optimal
    ('catalogue', 2, True)
    """
    request = make_request(
        components,
        names=names,
        model=model,
        taper=taper,
        weights=weights,
        criterion=criterion,
        strength=strength,
        rules=rules,
        factors=factors,
        factor_interactions=factor_interactions,
        blocks=blocks,
        variances=variances,
        augment=augment,
    )
    budget = Budget(
        seed=seed, starts=starts, effort=effort, time_limit=time_limit, jobs=jobs, progress=progress
    )
    return build(request, runs, budget, CatalogueFile(catalogue))


def build(
    request: DesignRequest, runs: int, budget: Budget, catalogue: CatalogueFile
) -> BuiltDesign:
    runs = whole_number("runs", runs)
    arrays = arrays_for(request, catalogue)
    if arrays and request.strength and 0 < runs <= most_runs(request):
        _check_array(arrays, runs, request.strength, most_runs(request))
    check_runs(request, runs)
    problem = Problem(request, runs)
    reference = Reference(request)
    constructor = arrays and Constructor(problem, arrays, budget.seed)
    made = constructor.ranked() if constructor else []
    timed_out = False
    if made and (
        problem.is_proven_optimal(made[0].places) or (request.strength and not request.factors)
    ):
        best = made[0]
    else:
        if constructor and not request.strength:
            made += constructor.nearby()
        made = sorted(made, key=lambda each: round(each.value, 9))[:_MOST_GIVEN]
        if request.variances and not request.strength:
            rng, m = np.random.default_rng(budget.seed), request.components
            heavy = reference.heaviest(problem.new_runs, request.criterion, rng)
            places = problem.places(invert(heavy[:, :m]), heavy[:, m:-1])
            made.append(Construction(SEARCH, "the runs of greatest optimal weight", places, np.inf))
        best, timed_out = _searched(problem, made, budget)
    if not np.isfinite(best.value):
        raise _inestimable(problem)
    return _account(problem, reference, best, timed_out)


def _check_array(arrays: ArraySource, runs: int, strength: int, most: int) -> None:
    if arrays.recipe(runs, strength) is None:
        raise arrays.refusal(runs, strength, most)


def _searched(
    problem: Problem, given: list[Construction], budget: Budget
) -> tuple[Construction, bool]:
    """The search's best design, and whether time ran out. An array it cannot better stays one."""
    from oofa.construct.order_space import OrderSpace  # This loads numba.

    outcome = search(
        OrderSpace(problem),
        problem.objective,
        budget,
        [each.places for each in given],
        problem.floor,
        only_given=bool(problem.request.strength),
    )
    method, how = SEARCH, f"{SEARCH} from {outcome.starts} start{'s' * (outcome.starts > 1)}"
    if outcome.given is not None:
        origin = given[outcome.given]
        orders = np.s_[:, : problem.request.components]
        if origin.method != SEARCH and np.array_equal(
            origin.places[orders], outcome.states[orders]
        ):
            method, how = origin.method, origin.description
        else:
            how += f"; the best began at {origin.description}"
    return Construction(method, how, outcome.states, outcome.value), outcome.timed_out


def _inestimable(problem: Problem) -> NoSuchDesignError:
    request = problem.request
    models = " and ".join(model.title for model in request.models)
    kind, remedy = (
        ("array", "leave out the strength")
        if request.strength
        else ("design", "use fewer blocks or factors")
    )
    return NoSuchDesignError(
        f"No {kind} of {problem.runs} runs was found that estimates the model {models}."
        f" Add runs, or {remedy}."
    )


def _account(
    problem: Problem, reference: Reference, best: Construction, timed_out: bool
) -> BuiltDesign:
    request = problem.request
    places = best.places
    design = Design.from_positions(places[:, : request.components] + 1, request.names)
    efficiencies = reference.score(places)
    return BuiltDesign(
        design=design,
        method=best.method,
        description=best.description,
        strength=strength_of(design.orders - 1),
        criterion=request.criterion,
        proven_optimal=problem.is_proven_optimal(places),
        efficiencies=efficiencies,
        relative_to=reference.description,
        estimated=reference.is_estimate,
        done=len(request.done),
        blocks=tuple((places[:, -1] + 1).tolist()) if request.blocks else None,
        factors=level_names(request.factors, places[:, request.components : -1]),
        timed_out=timed_out,
    )
