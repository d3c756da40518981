"""`build_design`: the best design we can offer, with an account of it."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, Unpack

import numpy as np

from oofa.assess.coverage import named_untried_steps
from oofa.assess.estimable import estimable_models
from oofa.catalogue.closed_forms import williams_design
from oofa.construct.constructions import SEARCH, Construction, Constructor
from oofa.construct.exchange.annealing import MOST_WORK, Budget, search
from oofa.construct.problem import Problem, check_runs, least_runs, most_runs
from oofa.construct.request import (
    MODEL_CRITERIA,
    ROBUST,
    WILLIAMS,
    DesignOptions,
    DesignRequest,
    make_request,
    takes_design_options,
)
from oofa.construct.result import BuiltDesign
from oofa.criteria.robust import robust_variance
from oofa.criteria.strength import strength as strength_of
from oofa.design import restrictions_of
from oofa.errors import InputError, NoSuchDesignError
from oofa.experiment.factors import level_names
from oofa.experiment.sheets import run_sheet
from oofa.orders import invert
from oofa.restrictions import Restrictions
from oofa.runtime.progress import Progress
from oofa.validation import whole_number
from oofa.vocabulary import counted, option

_MOST_GIVEN = 4  # constructions that the search starts from
_MOST_ROBUST_WORK = 2e9  # in one start. That criterion is flat near its optimum.


@takes_design_options
def build_design(
    components: int | None = None, runs: int | None = None, **options: Unpack[DesignOptions]
) -> BuiltDesign:
    """The best design of `runs` orders that the catalogue, a construction or a search gives.

    Parameters
    ----------
    components : int, optional
        How many there are, unless `names` or `augment` say.
    runs : int
        The size of the design. `design_sizes` suggests some.
    names : sequence of str, optional
        The components' names.
    model : str or sequence of str, optional
        One model or several, each of which is kept estimable. By default "pwo".
    taper : str, optional
        That of the tapered model.
    terms : str or sequence of str, optional
        A model of just these terms, as in `analyse`: "pairs, A<B*A<C, A<B*B<C" adds one triple.
    weights : sequence of float or str, optional
        One for each of several models, like `[2, 1]` or "2,1".
    criterion : {"D", "A", "I", "apv", "robust"}, optional
        What the design is best for. By default "D"; or "robust", which minimises
        `robust_variance`, if no model is named and the runs are too few for the pairwise one.
    williams : bool
        Give a Williams design. It needs no `runs`; a multiple of its size gives several.
    strength : {2, 3}, optional
        Insist on an orthogonal array.
    rules : sequence of str
        Restrictions on the orders: "A<B", "A first", "A last", "A,B<C,D" or "A,B|C,D".
    factors : mapping, optional
        Process factors that vary with the order, like `{"temp": ["low", "high"]}`.
    factor_interactions : bool
        Let every order effect depend on the factors.
    blocks : int, optional
        Split the new runs into this many blocks, as nearly equal as possible.
    variances : mapping, optional
        Like `{"A first": 2}`: orders that obey the rule have that many times the variance.
    augment : identifier, Design, built design, EarlierRuns, sheet, frame, array or path, optional
        Runs already made, which count towards `runs`. Their rules, factors and variances hold
        unless others are given, or "none"; so does a pair that never varied.
    seed : int
        With `starts` and `effort`, it fixes the result unless `time_limit` bites.
    starts : int, optional
        Random starts of the search.
    effort : float
        Multiplies the length of each start.
    time_limit : float, optional
        Seconds for the search.
    jobs : int, optional
        Threads. The design is the same for any number.
    catalogue : path, optional
        The catalogue to take arrays from, if not the bundled one.
    progress : callable, optional
        Called with the work done, the total and a text.

    Returns
    -------
    BuiltDesign

    Examples
    --------
    >>> built = build_design(5, 12)
    >>> built.method, built.strength, built.proven_optimal
    ('catalogue', 2, True)
    """
    return build(make_request(components, **options), runs, options.get("progress"))


def check_sheet_options(request: DesignRequest, runs: int, **layout: Any) -> None:
    """Refuse, before a search, whatever would keep the design's sheet from being made."""
    runs = max(min(runs, most_runs(request)), len(request.done))
    places = np.zeros((runs, request.done.shape[1]), dtype=np.int64)
    places[:, : request.components] = invert(request.precedence.sample(1, np.random.default_rng(0)))
    design = request.design(places)
    run_sheet(design, **layout)


def build(request: DesignRequest, runs: int | None, progress: Progress | None) -> BuiltDesign:
    runs = runs_of(request, runs)
    if request.can_be_robust and runs < least_runs(request)[0]:
        request = replace(request, criterion=ROBUST)
    most = most_runs(request)
    arrays, strength = request.arrays, request.strength
    if arrays and strength and 0 < runs <= most and not arrays.recipe(runs, strength):
        raise arrays.refusal(runs, strength, most)
    check_runs(request, runs)
    problem = Problem(request, runs)
    best = best_design(problem, replace(request.budget, progress=progress))
    if not np.isfinite(best.value):
        raise _inestimable(problem)
    built = _account(problem, best)
    if request.needs_model and not all(scores.d for scores in built.efficiencies):
        raise _inestimable(problem)
    return built


def runs_of(request: DesignRequest, runs: int | None) -> int:
    """The number of runs, which only a Williams design can do without."""
    if runs is not None:
        runs = whole_number("The number of runs", runs)
    if request.criterion == WILLIAMS and request.arrays:
        size = williams_design(request.arrays.components).runs
        if runs is not None and (runs < size or runs % size):
            raise InputError(
                f"This Williams design has {size} runs, so ask for a multiple of that, not {runs}."
                f" For any other size, leave out {option('williams', True)}."
            )
        return runs or size
    if runs is None:
        raise InputError(f"Give the number of runs with {option('runs')}.")
    return runs


def best_design(
    problem: Problem, budget: Budget, suffices: Callable[[Construction], bool] | None = None
) -> Construction:
    """A construction that settles the problem or that `suffices`, or else the search's best."""
    request = problem.request
    constructor = request.arrays and Constructor(problem, request.arrays)
    if constructor and request.criterion == WILLIAMS:
        return constructor.williams()
    made = constructor.ranked() if constructor else []
    is_settled = request.strength and (request.is_robust or not request.factors)
    if made and (is_settled or problem.is_proven_optimal(made[0].places)):
        return made[0]
    if constructor and not request.strength:
        made += constructor.nearby()
    made = sorted(made, key=lambda each: round(each.value, 9))[:_MOST_GIVEN]
    if made and suffices and suffices(made[0]):
        return made[0]
    if request.variances and not (request.strength or request.is_robust):
        rng, m = np.random.default_rng(budget.seed), request.components
        heavy = request.reference.heaviest(problem.new_runs, request.criterion, rng)
        places = problem.places(invert(heavy[:, :m]), heavy[:, m:-1])
        made.append(Construction(SEARCH, "the runs of greatest optimal weight", places, np.inf))
    return _searched(problem, made, budget)


def _searched(problem: Problem, given: list[Construction], budget: Budget) -> Construction:
    """The search's best design. An array that it cannot better stays one."""
    from oofa.construct.exchange.order_moves import OrderSpace  # It loads numba.

    outcome = search(
        OrderSpace(problem),
        problem.objective,
        budget,
        [each.places for each in given],
        problem.floor,
        only_given=bool(problem.request.strength),
        most_work=_MOST_ROBUST_WORK if problem.request.is_robust else MOST_WORK,
    )
    method, how = SEARCH, f"{SEARCH} from {counted(outcome.starts, 'start')}"
    if outcome.given is not None:
        origin = given[outcome.given]
        orders = np.s_[:, : problem.request.components]
        if origin.method != SEARCH and np.array_equal(
            origin.places[orders], outcome.states[orders]
        ):
            method, how = origin.method, origin.description
        else:
            how += f"; the best began at {origin.description}"
    return Construction(method, how, outcome.states, outcome.value, timed_out=outcome.timed_out)


def _inestimable(problem: Problem) -> NoSuchDesignError:
    request = problem.request
    models = " and ".join(model.title for model in request.models)
    if not request.needs_model:
        return NoSuchDesignError(
            f"No design of {problem.runs} runs was found that tells the factors and blocks apart."
            " Add runs."
        )
    if request.criterion not in MODEL_CRITERIA:
        return NoSuchDesignError(
            f"The design of {problem.runs} runs for the criterion '{request.criterion}' does not"
            f" estimate the model {models}. Leave out the model, or use {option('criterion', 'D')}."
        )
    kind = "array" if request.strength else "design"
    remedy = "leave out the strength" if request.strength else "use fewer blocks or factors"
    return NoSuchDesignError(
        f"No {kind} of {problem.runs} runs was found that estimates the model {models}."
        f" Add runs, or {remedy}."
    )


def _account(problem: Problem, best: Construction) -> BuiltDesign:
    request, places = problem.request, best.places
    design = request.design(places)
    kept = restrictions_of(design) or Restrictions()
    orders, is_robust = design.orders - 1, request.is_robust
    assumed = request if request.needs_model else replace(request, models=())
    return BuiltDesign(
        design=design,
        method=best.method,
        description=best.description,
        strength=strength_of(orders),
        criterion=request.criterion,
        proven_optimal=problem.is_proven_optimal(places),
        efficiencies=request.reference.score(places),
        relative_to=request.reference.description,
        estimated=request.reference.is_estimate,
        done=kept.done,
        blocks=kept.blocks,
        factors=level_names(request.factors, places[:, request.components : -1]),
        timed_out=best.timed_out,
        detectable_effect=request.power.of_design(places),
        _tested_in=request.power.title,
        estimable=estimable_models(assumed, places),
        compared=best.compared,
        robust_variance=float(robust_variance(orders[None])[0])
        if is_robust
        else best.robust_variance,
        untried_steps=named_untried_steps(orders, request.precedence, design.names),
        _variance_left=float(np.exp(best.value)) if is_robust else None,
        notes=request.notes,
        _precedence=request.precedence,
    )
