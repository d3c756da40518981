"""What `oofa design` says about a design, and its table of sizes."""

import math
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from oofa.assess.reference import ModelEfficiency
from oofa.canonical import identifier
from oofa.cli.output import note, print_json
from oofa.construct.build import BuiltDesign
from oofa.construct.problem import least_runs
from oofa.construct.request import DesignRequest
from oofa.construct.sizes import DesignSize
from oofa.io.formats import render

_MOST_RUNS_IDENTIFIED = 400
_DROPPED_SHOWN = 4


def print_sizes(request: DesignRequest, sizes: Sequence[DesignSize], format: str) -> None:
    if format == "json":
        print_json([asdict(size) for size in sizes])
        return
    header = ["runs", "error df", "made by", "proven optimal", "remark"]
    rows = [
        [size.runs, size.error_df, size.method, "yes" if size.proven_optimal else "no", size.remark]
        for size in sizes
    ]
    print(render(header, rows, format), end="")
    least, reason = least_runs(request)
    others = "" if request.strength else f"; any number from {least} will do"
    note(f"{reason} Choose a size with --runs{others}.")


def details(built: BuiltDesign) -> dict[str, Any]:
    """The keys of the JSON object, beside those of the run sheet."""
    return {
        "runs": built.design.runs,
        "components": built.design.components,
        "method": built.method,
        "description": built.description,
        "id": _identifier(built),
        "strength": built.strength,
        "criterion": built.criterion,
        "proven_optimal": built.proven_optimal,
        "d_efficiency": built.d_efficiency,
        "efficiencies": [asdict(scores) for scores in built.efficiencies],
        "relative_to": built.relative_to,
        "estimated": built.estimated,
        "done": built.done,
        "timed_out": built.timed_out,
    }


def print_summary(built: BuiltDesign, request: DesignRequest) -> None:
    design = built.design
    added = f" ({built.done} done, {design.runs - built.done} new)" if built.done else ""
    lines = [
        f"{design.runs} runs{added} of {design.components} components: {built.description}.",
        _standing(built),
        _reference(built, request),
        *(line for scores in built.efficiencies for line in _model_lines(scores)),
    ]
    if max(scores.parameters for scores in built.efficiencies) == design.runs:
        lines.append("There are as many parameters as runs, so only replicates can estimate error.")
    if request.precedence.parallel.any():
        lines.append("Parallel groups are listed one after the other; prepare them side by side.")
    if built.timed_out:
        lines.append(
            "The time limit cut the search short, so the same seed may give another design."
        )
    note("\n".join(lines))


def _identifier(built: BuiltDesign) -> str | None:
    return identifier(built.design) if built.design.runs <= _MOST_RUNS_IDENTIFIED else None


def _standing(built: BuiltDesign) -> str:
    kind = "Not an order-of-addition orthogonal array."
    if built.strength >= 2:
        known_as = f" ({name})" if (name := _identifier(built)) else ""
        kind = f"An orthogonal array of strength {built.strength}{known_as}."
    if built.proven_optimal:
        return f"{kind}\nProven {built.criterion}-optimal."
    return f"{kind}\nThe best found under the {built.criterion} criterion; not proven optimal."


def _reference(built: BuiltDesign, request: DesignRequest) -> str:
    count = request.precedence.count()
    how_many = "" if request.precedence.is_free else f" ({count:,} orders)"
    what = "Estimated efficiency" if built.estimated else "Efficiency"
    excess = any(max(s.d, s.a, s.i) > 1 + 1e-9 for s in built.efficiencies)
    caveat = ", which are not the best choice, so it can exceed 1" if excess else ""
    return f"{what} relative to {built.relative_to}{how_many}{caveat}:"


def _model_lines(scores: ModelEfficiency) -> list[str]:
    lines = [
        f"  {scores.model}, {scores.parameters} parameters: D {_fraction(scores.d)},"
        f" A {_fraction(scores.a)}, I {_fraction(scores.i)};"
        f" average pairwise variance {scores.apv:.4g}"
    ]
    if scores.dropped:
        more = len(scores.dropped) - _DROPPED_SHOWN
        shown = "; ".join(scores.dropped[:_DROPPED_SHOWN]) + (
            f"; and {more} more" if more > 0 else ""
        )
        lines.append(f"    dropped, as the rules fix them: {shown}")
    return lines


def _fraction(efficiency: float) -> str:
    """Rounded down, so that only a design of full efficiency shows 1."""
    return f"{math.floor(efficiency * 1e4 + 1e-7) / 1e4:.4f}"
