"""What is said about a design that was built, and the table of sizes."""

import math
from collections.abc import Iterator
from textwrap import wrap

from oofa.assess.reference import ModelEfficiency
from oofa.construct.request import WILLIAMS
from oofa.construct.result import BuiltDesign
from oofa.construct.sizes import DesignSize, DesignSizes
from oofa.design import restrictions_of
from oofa.io import headings
from oofa.io.cells import fold
from oofa.models.model import LISTED
from oofa.report.tables import Part, Table
from oofa.vocabulary import counted, listing, option, phrase

_DROPPED_SHOWN, _GAPS_SHOWN, _REMARK_WIDTH = 4, 10, 36


def sizes_parts(sizes: DesignSizes) -> list[Part]:
    return [sizes_table(sizes, narrow=True), *sizes_notes(sizes)]


def sizes_table(sizes: DesignSizes, *, narrow: bool) -> Table:
    """To be `narrow`, it leaves out the method, which the remark implies, and folds the remark."""
    header = ["runs", "error df", "detectable effect", "made by", "proven optimal", "remark"]
    rows = [
        [
            str(size.runs),
            str(size.error_df),
            _effect(size),
            size.method,
            "yes" if size.proven_optimal else "no",
            size.remark,
        ]
        for size in sizes
    ]
    if not narrow:
        return Table("", header, rows, words=(3, 4, 5))
    folded = [
        [*([""] * 4 if index else [*row[:3], "proven" if row[4] == "yes" else ""]), line]
        for row in rows
        for index, line in enumerate(wrap(row[5], _REMARK_WIDTH))
    ]
    return Table("", [*header[:3], "optimal", "remark"], folded, words=(3, 4))


def sizes_notes(sizes: DesignSizes) -> list[Part]:
    how = phrase(python="for build_design", command=f"with {option('runs')}")
    others = "" if sizes._least is None else f"; any number from {sizes._least} will do"
    notes: list[Part] = [
        sizes._reason,
        f"Choose a size {how}{others}.",
        "The detectable effect is the least change in the mean response, on reversing one pair,"
        f" that a 5% test in the model {sizes._tested_in} finds with 80% power. Its unit is the"
        " error standard deviation.",
    ]
    if any(size.effect_is_bound for size in sizes):
        notes.append("A figure marked > is for a fully efficient design, which may not exist.")
    return notes


def _effect(size: DesignSize) -> str:
    if size.detectable_effect is None:
        return ""
    return f"{'>' if size.effect_is_bound else ''}{_rounded_up(size.detectable_effect)}"


def design_parts(built: BuiltDesign) -> list[Part]:
    design = built.design
    added = f" ({built.done} done, {design.runs - built.done} new)" if built.done else ""
    return [
        f"{design.runs} runs{added} of {design.components} components: {built.description}.",
        *_standing(built),
        *(_efficiencies(built) if built.d_efficiency else _without_a_model(built)),
        *_abilities(built),
        *_untried(built),
        *_cautions(built),
        *built.notes,
    ]


def _standing(built: BuiltDesign) -> Iterator[str]:
    if built.strength >= 2:
        known_as = f" ({built.id})" if built.id else ""
        yield f"An orthogonal array of strength {built.strength}{known_as}."
    elif built.rules:
        yield "The rules fix some pairs, so it is not an orthogonal array over all orders."
    else:
        yield "Not an order-of-addition orthogonal array."
    if built.criterion == WILLIAMS:
        which = "component that moves" if built.rules else "component"
        yield f"Each {which} takes each step, and directly follows each other, equally often."
        return
    if built.robust_variance is not None and built._variance_left is not None:
        left, plain = f"{built._variance_left:.4f}", f"{built.robust_variance:.4f}"
        allowing = f" ({left}, allowing for how the runs are done)" if left != plain else ""
        yield (
            f"The most model-robust found, not proven optimal: robust_variance {plain}{allowing}."
            f" The runs can be expected to remove {1 - built._variance_left:.0%} of the prior"
            " variance of an order's effect, averaged over all orders."
        )
        return
    if not built.proven_optimal:
        yield f"The best found under the {built.criterion} criterion; not proven optimal."
        return
    yield f"Proven {built.criterion}-optimal."
    if built.compared:
        steps = "try every component at every step"
        if built.untried_steps:
            steps = "leave the fewest steps untried"
        yield (
            f"Of {built.compared:,} equally {built.criterion}-optimal designs compared, it is the"
            f" most model-robust of those that {steps}:"
            f" robust_variance {built.robust_variance:.3f}."
        )


def _efficiencies(built: BuiltDesign) -> list[Part]:
    return [
        _reference(built),
        *(line for each in built.efficiencies for line in _model_lines(each)),
    ]


def _without_a_model(built: BuiltDesign) -> list[Part]:
    """What a design can tell though it does not estimate the pairwise model."""
    size = built.efficiencies[0].parameters
    return [
        f"It cannot estimate or test the effect of each pair, which takes at least {size} runs"
        f"{' chosen for that' if size <= built.design.runs else ''}. The analysis can still rank"
        " the orders, show an effect that is large and simple, and choose the runs to do next."
        " Finding no effect would not show that there is none."
    ]


def _untried(built: BuiltDesign) -> Iterator[str]:
    if gaps := listing(built.untried_steps, "; ", _GAPS_SHOWN):
        yield f"Never tried, so an effect of that step alone cannot be seen: {gaps}."


def _reference(built: BuiltDesign) -> str:
    rules = built._precedence
    how_many = "" if rules is None or rules.is_free else f" ({counted(rules.count(), 'order')})"
    what = "Estimated efficiency" if built.estimated else "Efficiency"
    excess = any(max(s.d, s.a, s.i) > 1 + 1e-9 for s in built.efficiencies)
    caveat = ", which are not the best choice, so it can exceed 1" if excess else ""
    return f"{what} relative to {built.relative_to}{how_many}{caveat}:"


def _model_lines(scores: ModelEfficiency) -> Iterator[str]:
    yield (
        f"  {scores.model}, {scores.parameters} parameters: D {_rounded_down(scores.d)},"
        f" A {_rounded_down(scores.a)}, I {_rounded_down(scores.i)};"
        f" average pairwise variance {scores.apv:.4g}"
    )
    if scores.dropped:
        yield f"    dropped, as the rules fix them: {listing(scores.dropped, '; ', _DROPPED_SHOWN)}"


def _abilities(built: BuiltDesign) -> Iterator[str]:
    if built.detectable_effect is not None:
        where = "" if built._tested_in == built.efficiencies[0].model else f" in {built._tested_in}"
        yield (
            f"Made once each, the runs have 80% power{where} to detect a pair effect of"
            f" {_rounded_up(built.detectable_effect)} error standard deviations."
        )
    cannot = [name for name, can in built.estimable.items() if can is False]
    unknown = [name for name, can in built.estimable.items() if can is None]
    if len(cannot) == len(built.estimable):
        yield f"Least squares can fit none of the {len(cannot)} models to it."
    elif cannot:
        yield f"Models that it cannot estimate: {', '.join(cannot)}."
    if unknown:
        yield f"Models too large to examine: {', '.join(unknown)}."
    if not cannot and not unknown:
        yield f"It can estimate each of the {len(built.estimable)} models."


def _cautions(built: BuiltDesign) -> Iterator[str]:
    parameters = max(scores.parameters for scores in built.efficiencies)
    if built.d_efficiency and parameters == built.design.runs:
        yield "There are as many parameters as runs, so only replicates can estimate error."
    if built._tested_in == "pwo" and built.efficiencies[0].model.startswith(LISTED):
        yield f"The model has only the listed terms: 'pairs' in {option('terms')} adds every pair."
    if built._precedence is not None and built._precedence.parallel.any():
        yield "Parallel groups are listed one after the other; prepare them side by side."
    known = restrictions_of(built.design)
    if known and not known.variances and headings.VARIANCE in map(fold, known.earlier):
        yield (
            "The runs already done have relative variances. Fill in those of the new runs, or"
            f" give {option('variances')}."
        )
    if built.timed_out:
        yield "The time limit cut the search short, so the same seed may give another design."


def _rounded_down(efficiency: float) -> str:
    """So that only a design of full efficiency shows 1."""
    return f"{math.floor(efficiency * 1e4 + 1e-7) / 1e4:.4f}"


def _rounded_up(effect: float) -> str:
    """So that the power is never overstated."""
    return f"{math.ceil(effect * 100 - 1e-7) / 100:.2f}"
