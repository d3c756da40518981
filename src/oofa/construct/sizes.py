"""`design_sizes`: the run sizes worth considering, and what each can detect."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Unpack

import oofa.report
from oofa.construct.arrays import CLOSED_FORM, ArraySource
from oofa.construct.build import best_design, runs_of
from oofa.construct.constructions import SEARCH, Construction, Constructor
from oofa.construct.problem import Problem, least_runs, most_runs
from oofa.construct.request import (
    ROBUST,
    WILLIAMS,
    DesignOptions,
    DesignRequest,
    make_request,
    takes_design_options,
)
from oofa.errors import NoSuchDesignError
from oofa.results import Report, Result

_ARRAY_SIZES = 4
_SPARE_RUNS = 5
_LIKE_SIZE = 12  # times the fewest runs
_NEARLY_OPTIMAL = 0.95
_NEAR_BOUND = 1.1  # times the effect that a fully efficient design detects
_TRIAL_EFFORT = 0.05  # of that of a real search
_MOST_PARAMETERS_TRIED = 250


@dataclass(frozen=True, kw_only=True)
class DesignSize:
    """A run size, the degrees of freedom it leaves for error, and why it is worth considering.

    If `proven_optimal`, `method` makes a design of efficiency 1 at once. `detectable_effect` is
    that of `BuiltDesign`, for the design that a construction or a short search gives. For a
    large model there is no search: then `effect_is_bound`, and it supposes full efficiency.
    """

    runs: int
    error_df: int
    method: str
    proven_optimal: bool
    remark: str
    detectable_effect: float | None = None
    effect_is_bound: bool = False


class DesignSizes(Result, tuple[DesignSize, ...]):
    """A tuple of sizes that displays as a table."""

    def _report(self) -> Report:
        return oofa.report.design.sizes_parts(self)

    _least: int | None  # every size from this will do
    _reason: str
    _tested_in: str  # the model behind the detectable effects

    def _tables(self) -> Mapping[str, Iterable[Any]]:
        return {"sizes": self}


@takes_design_options
def design_sizes(components: int | None = None, **options: Unpack[DesignOptions]) -> DesignSizes:
    """Sensible run sizes, with the smallest pair effect that each detects with 80% power.

    Parameters
    ----------
    components : int, optional
        How many there are, unless `names` or `augment` say.
    names, model, taper, terms, weights, criterion, williams, strength, rules : optional
        As for `build_design`.
    factors, factor_interactions, blocks, variances, augment, catalogue : optional
        As for `build_design`.
    seed, starts, effort, time_limit, jobs, progress : optional
        Those of the short searches, at sizes that no construction comes near. By default each has
        one start, a twentieth as long as those of `build_design`.

    Returns
    -------
    tuple of DesignSize
        Smallest first, with `runs`, `error_df`, `detectable_effect`, `effect_is_bound`, `method`,
        `proven_optimal` and `remark`. The tuple prints as a table, and has `to_frame`.

    Examples
    --------
    >>> [size.runs for size in design_sizes(5) if size.proven_optimal]
    [12, 24, 36, 48, 120]
    """
    return sizes(make_request(components, **options))


def sizes(request: DesignRequest) -> DesignSizes:
    if request.criterion == WILLIAMS:
        only = _size(request, runs_of(request, None), "a Williams design")
        result = DesignSizes([replace(only, method=CLOSED_FORM)])
        result._least, result._tested_in = None, request.power.title
        result._reason = "Any multiple of that size will do."
        return result
    fitting = replace(request, criterion="D") if request.is_robust else request
    (least, reason), most = least_runs(fitting), most_runs(request)
    listed = {} if request.strength else _by_search(request, least, most)
    if arrays := request.arrays:
        for runs in _constructible(request, arrays, least, most):
            if size := _constructed(Problem(request, runs), arrays):
                listed[runs] = size
        if not listed and request.strength:
            raise NoSuchDesignError(
                f"No array of strength {request.strength} that can be built serves this request."
                f" The smallest known for {request.components} components has"
                f" {min(arrays.pieces(request.strength)):,} runs. Leave out the strength."
            )
    if request.can_be_robust:
        fewest = least_runs(replace(request, criterion=ROBUST))[0]
        if small := _robust_sizes(request, fewest, least):
            reason += " Fewer runs get a model-robust design, which cannot estimate every pair."
        listed, least = listed | small, fewest if small else least
    result = DesignSizes(_with_power(request, listed[runs]) for runs in sorted(listed))
    result._least, result._reason = None if request.strength else least, reason
    result._tested_in = request.power.title
    return result


def _with_power(request: DesignRequest, size: DesignSize) -> DesignSize:
    """A size that needs a search is judged by a short one; or, for a large model, by a bound.

    Loading the search takes longer than all the rest, and compiling it far longer. So where the
    design that it would start from is nearly as powerful as a fully efficient one, that serves.
    """
    bound = request.power.of_full_design(size.runs, request.all_blocks)
    if size.method != SEARCH or bound is None:
        return size
    if request.most_parameters > _MOST_PARAMETERS_TRIED:
        precision = math.prod(max(1 / each.ratio, 1) for each in request.variances)
        return replace(size, detectable_effect=bound / precision**0.5, effect_is_bound=True)

    def is_near_bound(start: Construction) -> bool:
        effect = request.power.of_design(start.places)
        return effect is not None and effect <= _NEAR_BOUND * bound

    # Only then does a search that improves the design also improve its power.
    is_plain = [each.title for each in request.models] == [request.power.title]
    suffices = is_near_bound if is_plain and not request.variances else None
    budget = request.budget
    short = replace(budget, starts=budget.starts or 1, effort=budget.effort * _TRIAL_EFFORT)
    trial = best_design(Problem(request, size.runs), short, suffices)
    return replace(size, detectable_effect=request.power.of_design(trial.places))


def _size(request: DesignRequest, runs: int, remark: str) -> DesignSize:
    error_df = max(runs - request.most_parameters, 0)
    return DesignSize(
        runs=runs, error_df=error_df, method=SEARCH, proven_optimal=False, remark=remark
    )


def _robust_sizes(request: DesignRequest, fewest: int, least: int) -> dict[int, DesignSize]:
    """One and two new runs for each component, where that is too few for the model."""
    done = len(request.done)
    wanted = [max(fewest, done + times * request.components) for times in (1, 2)]
    remark = "model-robust; too few for every pair"
    return {runs: _size(request, runs, remark) for runs in wanted if runs < least}


def _by_search(request: DesignRequest, least: int, most: int) -> dict[int, DesignSize]:
    parameters = request.most_parameters
    remarks = {
        3 * parameters - 2: "three runs for each effect",
        2 * parameters - 1: "two runs for each effect",
        parameters + _SPARE_RUNS: "a first estimate of error",
        2 * len(request.done): "as many again",
        least: "the fewest possible",
    }
    return {runs: _size(request, runs, remarks[runs]) for runs in remarks if least <= runs <= most}


def _constructible(request: DesignRequest, arrays: ArraySource, least: int, most: int) -> list[int]:
    """The first few sizes of arrays, and the full design if it is of a like size."""
    done, strength = len(request.done), request.strength or 2
    enough = least + _ARRAY_SIZES * min(arrays.pieces(strength))
    known = [done + new for new in arrays.sizes(min(enough, most - done), strength)]
    known = [runs for runs in known if runs >= least][:_ARRAY_SIZES]
    if request.strength:
        return known
    found = [runs for runs in known if runs <= max(_LIKE_SIZE * least, known[0])]
    if size := request.coa_runs:
        found.append(done + -(-(least - done) // size) * size)
    if (every := done + request.precedence.count() * request.settings) <= _LIKE_SIZE * least:
        found.append(every)
    return sorted({runs for runs in found if least <= runs <= most})


def _constructed(problem: Problem, arrays: ArraySource) -> DesignSize | None:
    """The size, if a construction serves it well enough to single it out."""
    made = Constructor(problem, arrays).ranked()
    if not made or not math.isfinite(made[0].value):
        return None
    best, request = made[0], problem.request
    is_proven = problem.is_proven_optimal(best.places)
    size = _size(request, problem.runs, "an array gives a good start")
    if request.is_robust and not request.strength:
        return size
    if not is_proven and not request.strength:
        efficiency = math.exp(problem.objective.reference_value() - best.value)
        return size if efficiency >= _NEARLY_OPTIMAL else None
    return replace(
        size,
        method=best.method,
        proven_optimal=is_proven,
        remark="smaller arrays, joined" if best.method == "union" else best.description,
        detectable_effect=request.power.of_design(best.places),
    )
