"""What `check` and `compare` find, in words and tables."""

from collections.abc import Iterator, Mapping
from math import isinf, isnan
from operator import itemgetter

from oofa.assess.checking import Check
from oofa.assess.comparing import Comparison, Placement
from oofa.assess.scores import ModelScores
from oofa.canonical import CanonicalForm, Symmetry
from oofa.criteria.registry import CRITERIA, USUAL_CRITERIA
from oofa.report.tables import Part, Table, fixed, is_too_wide, labelled
from oofa.vocabulary import counted, listing, option

_FAULTS_SHOWN, _MISSING_SHOWN = 5, 10
_MEANINGS = {
    "d_pwo": "D-efficiency, pairwise-order model",
    "wordlength_1": "wordlength pattern, words of one pair",
    "wordlength_2": "wordlength pattern, words of two pairs",
    **{name: criterion.description for name, criterion in CRITERIA.items()},
}
_MEANINGFUL_UNDER_RULES = ("d_pwo", "kendall_distance", "distinct_runs")


def check_parts(result: Check) -> list[Part]:
    return [*finding_parts(result), "", *result.notes]


def finding_parts(result: Check) -> list[Part]:
    """The report without its notes, which the command sends to standard error."""
    main, others = _criteria_rows(result)
    parts: list[Part] = [labelled(_summary(result)), _criteria_table(main)]
    title = "" if result.relative_to == "all orders" else f"Relative to {result.relative_to}:"
    parts += _model_parts(title, result.models)
    if result.blocks is not None:
        parts += _model_parts(f"Allowing for {counted(result.blocks, 'block')}:", result.blocked)
    parts.append(_criteria_table(others, _triplets_alias(result)))
    if len(result.models) == 1:
        parts += map(_term_table, (result.blocked or result.models).values())
    return parts


def _summary(result: Check) -> Iterator[tuple[str, str]]:
    yield "Design", f"{counted(result.runs, 'run')} of {result.components} components"
    yield "Identifier", result.id
    if result.rules:
        yield "Rules", f"{'; '.join(result.rules)} ({result.feasible_orders:,} feasible orders)"
    if result.breaches:
        yield "Broken", result.breaches
    yield from _strength(result)
    for name, levels in result.factors.items():
        yield "Factor", f"{name}, at {', '.join(levels)}"
    for model, d in result.d_with_factors.items():
        yield "", f"D-efficiency of {model} with the main effects of factors: {d:.4f}"
    if result.unstated_rules:
        yield "Fixed", f"every run has {'; '.join(result.unstated_rules)}"
        yield "", f"if that is by design, check it with {option('rules', result.unstated_rules)}"
    yield from _coverage(result)
    for place in result.placements:
        yield "Catalogue", placement_text(place)
    if not result.placements and not result.rules:
        if result.is_orthogonal_array:
            yield "Catalogue", "no rank: it holds no arrays of this size"
        else:
            yield "Catalogue", "no rank: only orthogonal arrays are catalogued"


def _strength(result: Check) -> Iterator[tuple[str, str]]:
    if result.rules and result.is_full_design:
        yield "Balance", "the full design under the rules, with every feasible order equally often"
        return
    verdict = (
        f"{'an' if result.is_orthogonal_array else 'not an'} order-of-addition orthogonal array"
    )
    if result.rules:
        yield "Strength", f"{result.strength} among the feasible orders: {verdict} for them"
    elif result.is_full_design:
        yield "Strength", f"{result.strength}: {verdict}"
        yield "", "the full design, with every order equally often"
    else:
        yield "Strength", f"{result.strength}: {verdict}"
    faults = [fault.describe(result.names) for fault in result.imbalances[:_FAULTS_SHOWN]]
    if result.is_orthogonal_array:
        faults = [f"not strength {result.strength + 1}: {fault}" for fault in faults[:1]]
    yield from (("", fault) for fault in faults)
    if not result.is_orthogonal_array and len(result.imbalances) > _FAULTS_SHOWN:
        yield "", "and more"


def _coverage(result: Check) -> Iterator[tuple[str, str]]:
    """Rules leave no design balanced for positions or neighbours, so nothing is said of those."""
    if not result.rules:
        yield "Positions", _positions(result)
        each = counted(result.runs // result.components, "run")
        balance = f"balanced: each ordered pair is adjacent equally often (in {each})"
        yield "Neighbours", balance if result.is_neighbour_balanced else "not balanced"
    if result.untried_steps:
        yield "Untried", listing(result.untried_steps, "; ", _MISSING_SHOWN)
    if result.triples:
        which = "ordered triples that the rules allow" if result.rules else "ordered triples"
        yield "Triples", f"covers {result.triples_covered:,} of {result.triples:,} {which}"
    if missing := ["<".join(triple) for triple in result.missing_triples[:_MISSING_SHOWN]]:
        more = result.triples - result.triples_covered - len(missing)
        yield "", f"missing: {'; '.join(missing)}{f'; and {more:,} more' if more else ''}"


def _positions(result: Check) -> str:
    if result.is_latin_square:
        return "a Latin square: each component takes each step once"
    if result.is_component_orthogonal_array:
        return "a component orthogonal array"
    if result.is_position_balanced:
        return (
            "each component takes each step equally often; not a Latin square, and not a"
            " component orthogonal array"
        )
    return "not a Latin square, and not a component orthogonal array"


def placement_text(place: Placement) -> str:
    kind = f"{'array' if place.count == 1 else 'arrays'} of strength {place.strength}"
    if place.distinct:
        kind += " with no repeated run"
    if place.complete and place.stored == place.count:
        if place.rank is None:
            return f"missing from a cell said to hold all {place.count:,} {kind}: verify the file"
        return f"rank {place.rank:,} of {place.count:,} {kind}"
    total = f"{'' if place.complete else 'at least '}{place.count:,} {kind}"
    best = place.stored if place.stored_are_best else place.known_best
    if best and place.rank is None:
        return f"not among the best {best:,}, which are stored, of {total}"
    if place.rank and place.rank <= best:
        return f"rank {place.rank:,} of {total} (the best {best:,} are stored)"
    standing = "not among" if place.rank is None else f"rank {place.rank:,} of"
    return f"{standing} the {place.stored:,} stored, a selection from {total}"


def _model_parts(title: str, models: Mapping[str, ModelScores]) -> list[Part]:
    header = ["model", "p", "D", "A", "E", "MS", "G", "I", "apv", "max VIF"]
    estimable = [each for each in models.values() if each.estimable]
    rows = [_model_row(each) for each in estimable]
    remarks = []
    if proven := [_title(each) for each in estimable if each.proven_optimal]:
        remarks.append(f"Proven D-optimal for {', '.join(proven)}.")
    if sampled := [_title(each) for each in estimable if each.estimated]:
        remarks.append(f"The reference is estimated for {', '.join(sampled)}.")
    remarks += [_why_singular(each) for each in models.values() if not each.estimable]
    if not rows:
        return [title, *remarks, ""]
    whole = Table(title, header, rows, "\n".join(remarks))
    if not is_too_wide(whole):
        return [whole]
    estimation, prediction = itemgetter(0, 1, 2, 3, 4, 5, 9), itemgetter(0, 6, 7, 8)
    return [
        Table(title, estimation(header), list(map(estimation, rows))),
        Table("", prediction(header), list(map(prediction, rows)), whole.note),
    ]


def _title(scores: ModelScores) -> str:
    return scores.model if scores.taper is None else f"{scores.model} {scores.taper}"


def _model_row(scores: ModelScores) -> list[str]:
    g = fixed(scores.g, 4)
    if scores.g_at_least < scores.g:
        g = f"{scores.g_at_least:.4f}-{g}"
    return [
        _title(scores),
        str(scores.parameters),
        *(fixed(value, 4) for value in (scores.d, scores.a, scores.e, scores.ms)),
        g,
        fixed(scores.i, 4),
        fixed(scores.apv, 4),
        fixed(max(scores.vif.values(), default=1.0), 2),
    ]


def _why_singular(scores: ModelScores) -> str:
    rank = "more parameters than runs" if scores.rank is None else f"rank {scores.rank:,}"
    return f"{_title(scores)} is singular: p = {scores.parameters:,}, {rank}"


def _criteria_rows(result: Check) -> tuple[list[list[str]], list[list[str]]]:
    """The main criteria and the others. Under rules, those that measure a design against all
    orders are left out."""
    rows = {
        name: [name, _figure(value), _MEANINGS[name]]
        for name, value in {"d_pwo": result.d_pwo, **result.criteria}.items()
        if not isnan(value) and (not result.rules or name in _MEANINGFUL_UNDER_RULES)
    }
    main = [rows.pop(name) for name in ("d_pwo", *USUAL_CRITERIA) if name in rows]
    return main, list(rows.values())


def _criteria_table(rows: list[list[str]], note: str = "") -> Table:
    return Table("", ["criterion", "value", "meaning"], rows, note, words=(0, 2))


def _triplets_alias(result: Check) -> str:
    if result.triplets_alias is None:
        return ""
    two, three, total = map(_figure, result.triplets_alias.values())
    return (
        f"The alias trace of the triplets model is {total}: {two} from products of two pairs, and"
        f" {three} from those of three."
    )


def _figure(value: float) -> str:
    if isinf(value):
        return "singular"
    return str(value) if isinstance(value, int) else fixed(value, 4 if value < 1e5 else 1)


def _term_table(scores: ModelScores) -> Table:
    rows = [
        [term, f"{variance:.4f}", f"{scores.vif[term]:.4f}" if term in scores.vif else ""]
        for term, variance in scores.variances.items()
    ]
    return Table("", ["term", "N x variance", "VIF"], rows)


def comparison_parts(result: Comparison) -> list[Part]:
    if result.mapping is None or result.names is None:
        return [
            f"Not isomorphic: {result.reason}.",
            f"A is {result.ids[0]} and B is {result.ids[1]}.",
            *result.notes,
        ]
    steps = [
        ("  relabel", ", ".join(f"{old} -> {new}" for old, new in result.names.items())),
        ("  reverse", _reversal(result.mapping)),
        ("  runs", f"A's, in turn, then match B's {' '.join(map(str, result.runs or ()))}"),
    ]
    verdict = f"Isomorphic: both are {result.ids[0]}. To turn A into B:"
    return [verdict, labelled(steps), *result.notes]


def canonical_parts(form: CanonicalForm) -> list[Part]:
    relabelling = enumerate(form.mapping.relabelling, start=1)
    steps = [f"step{step}" for step in range(1, form.design.components + 1)]
    return [
        f"{form.id} has {counted(len(form.automorphisms), 'automorphism')}. To reach its canonical"
        f" form, relabel {', '.join(f'{old} -> {new}' for old, new in relabelling)},"
        f" reverse {_reversal(form.mapping)} and sort the runs.",
        Table("", steps, form.design.orders.astype(str).tolist(), words=()),
    ]


def _reversal(mapping: Symmetry) -> str:
    return "every run" if mapping.reversed else "nothing"
