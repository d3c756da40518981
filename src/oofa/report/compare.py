"""Isomorphism in words: a comparison of two designs, and a canonical form."""

from oofa.assess.comparing import Comparison
from oofa.canonical import CanonicalForm, Symmetry
from oofa.report.tables import Part, Table, labelled
from oofa.vocabulary import counted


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
