"""`design_sizes`: the run sizes worth considering, found without a search."""

from collections.abc import Sequence
from dataclasses import dataclass

from oofa.catalogue.store import CatalogueFile
from oofa.construct.arrays import Arrays
from oofa.construct.constructions import SEARCH, Constructor, arrays_for, coa_runs
from oofa.construct.factors import Factors
from oofa.construct.problem import Problem, least_runs, most_runs
from oofa.construct.request import Done, Request, make_request
from oofa.design import Design
from oofa.errors import NoSuchDesignError
from oofa.runtime.files import StrPath

_ARRAY_SIZES = 4
_SPARE_RUNS = 5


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
    augment: Design | Done | None = None,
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


def sizes(request: Request, catalogue: CatalogueFile) -> tuple[DesignSize, ...]:
    least, most = least_runs(request)[0], most_runs(request)
    parameters = max(request.parameters(len(feasible.columns)) for feasible in request.feasible)
    remarks = {}
    if not request.strength:
        remarks = {
            3 * parameters - 2: "three runs for each effect",
            2 * parameters - 1: "two runs for each effect",
            parameters + _SPARE_RUNS: "a first estimate of error",
            least: "the fewest possible",
        }
    arrays = arrays_for(request, catalogue)
    if arrays:
        remarks |= _array_remarks(request, arrays, least, most)
    listed = []
    for runs in sorted(runs for runs in remarks if least <= runs <= most):
        problem = Problem(request, runs)
        made = Constructor(problem, arrays, seed=0).ranked() if arrays else []
        proven = bool(made) and problem.is_proven_optimal(made[0].places)
        listed.append(
            DesignSize(
                runs=runs,
                error_df=runs - parameters,
                method=made[0].method if proven or request.strength else SEARCH,
                proven_optimal=proven,
                remark=remarks[runs],
            )
        )
    if arrays and request.strength and not listed:
        raise NoSuchDesignError(
            f"The smallest known array of {request.components} components and strength"
            f" {request.strength} has {min(arrays.pieces(request.strength)):,} runs, too many to"
            " build. Leave out the strength."
        )
    return tuple(listed)


def _array_remarks(request: Request, arrays: Arrays, least: int, most: int) -> dict[int, str]:
    """The first few sizes of arrays, and the full design if it is of a like size."""
    if len(request.done):
        return {2 * len(request.done): "as many again"}
    known = [runs for runs in arrays.sizes(most, request.strength or 2) if runs >= least]
    remark = "an array of this size is known"
    remarks = dict.fromkeys(known[:_ARRAY_SIZES], remark)
    if not request.strength:
        remarks = {runs: remark for runs in remarks if runs <= max(10 * least, known[0])}
        if size := coa_runs(request, arrays.components):
            remarks[-(-least // size) * size] = "a component orthogonal array is known"
    if (every := request.precedence.count() * request.settings) <= 12 * least and every in known:
        remarks[every] = "every possible run once"
    return remarks
