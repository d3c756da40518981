"""`design_sizes`: the run sizes worth considering, found without a search."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from oofa.assess.factors import Factors
from oofa.catalogue.store import CatalogueFile
from oofa.construct.arrays import ArraySource
from oofa.construct.constructions import SEARCH, Constructor, arrays_for, coa_runs
from oofa.construct.problem import Problem, least_runs, most_runs
from oofa.construct.request import DesignRequest, EarlierRuns, make_request
from oofa.design import Design
from oofa.errors import NoSuchDesignError
from oofa.runtime.files import StrPath

_ARRAY_SIZES = 4
_SPARE_RUNS = 5
_LIKE_SIZE = 12  # times the fewest runs
_NEARLY_OPTIMAL = 0.95


@dataclass(frozen=True, kw_only=True)
class DesignSize:
    """A run size, the degrees of freedom it leaves for error, and why it is worth considering.

    If `proven_optimal`, `method` makes a design of efficiency 1 at once.
    """

    runs: int
    error_df: int
    method: str
    proven_optimal: bool
    remark: str


def design_sizes(
    components: int,
    *,
    names: Sequence[str] | None = None,
    model: str | Sequence[str] = "pwo",
    taper: str | None = None,
    criterion: str = "D",
    strength: int | None = None,
    rules: Sequence[str] = (),
    factors: Factors | None = None,
    factor_interactions: bool = False,
    blocks: int | None = None,
    augment: Design | EarlierRuns | None = None,
    catalogue: StrPath | None = None,
) -> tuple[DesignSize, ...]:
    """Sensible run sizes for `build_design` with the same options, smallest first.

    >>> [size.runs for size in design_sizes(5) if size.proven_optimal]
    [12, 24, 36, 48, 120]
    """
    request = make_request(
        components,
        names=names,
        model=model,
        taper=taper,
        criterion=criterion,
        strength=strength,
        rules=rules,
        factors=factors,
        factor_interactions=factor_interactions,
        blocks=blocks,
        augment=augment,
    )
    return sizes(request, CatalogueFile(catalogue))


def sizes(request: DesignRequest, catalogue: CatalogueFile) -> tuple[DesignSize, ...]:
    least, most = least_runs(request)[0], most_runs(request)
    parameters = request.most_parameters
    by_search = {
        3 * parameters - 2: "three runs for each effect",
        2 * parameters - 1: "two runs for each effect",
        parameters + _SPARE_RUNS: "a first estimate of error",
        2 * len(request.done): "as many again",
        least: "the fewest possible",
    }
    listed = {
        runs: DesignSize(
            runs=runs,
            error_df=runs - parameters,
            method=SEARCH,
            proven_optimal=False,
            remark=remark,
        )
        for runs, remark in by_search.items()
        if least <= runs <= most and not request.strength
    }
    if arrays := arrays_for(request, catalogue):
        for runs in _constructible(request, arrays, least, most):
            if size := _constructed(Problem(request, runs), arrays):
                listed[runs] = size
        if not listed and request.strength:
            raise NoSuchDesignError(
                f"No array of strength {request.strength} that can be built serves this request."
                f" The smallest known for {request.components} components has"
                f" {min(arrays.pieces(request.strength)):,} runs. Leave out the strength."
            )
    return tuple(listed[runs] for runs in sorted(listed))


def _constructible(request: DesignRequest, arrays: ArraySource, least: int, most: int) -> list[int]:
    """The first few sizes of arrays, and the full design if it is of a like size."""
    done = len(request.done)
    known = [done + new for new in arrays.sizes(most - done, request.strength or 2)]
    known = [runs for runs in known if runs >= least][:_ARRAY_SIZES]
    if request.strength:
        return known
    found = [runs for runs in known if runs <= max(_LIKE_SIZE * least, known[0])]
    if size := coa_runs(request, arrays.components):
        found.append(done + -(-(least - done) // size) * size)
    if (every := done + request.precedence.count() * request.settings) <= _LIKE_SIZE * least:
        found.append(every)
    return sorted({runs for runs in found if least <= runs <= most})


def _constructed(problem: Problem, arrays: ArraySource) -> DesignSize | None:
    """The size, if a construction serves it well enough to single it out."""
    made = Constructor(problem, arrays, seed=0).ranked()
    if not made or not math.isfinite(made[0].value):
        return None
    best, insists = made[0], bool(problem.request.strength)
    proven = problem.is_proven_optimal(best.places)
    if not insists and math.exp(problem.objective.reference_value() - best.value) < _NEARLY_OPTIMAL:
        return None
    source = "smaller arrays, joined" if best.method == "union" else best.description
    return DesignSize(
        runs=problem.runs,
        error_df=problem.runs - problem.request.most_parameters,
        method=best.method if proven or insists else SEARCH,
        proven_optimal=proven,
        remark=source if proven or insists else "an array gives a good start",
    )
