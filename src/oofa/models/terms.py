"""Choosing among a model's columns, and reading a user's list of terms."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import permutations

import numpy as np

from oofa.errors import InputError
from oofa.models.columns import Columns, Term
from oofa.models.model import LISTED, Model, get_model, get_models, model_names
from oofa.models.products import Pair, product_columns, product_term
from oofa.orders import Floats
from oofa.validation import text_list
from oofa.vocabulary import option

_TIMES = re.compile(r"\*|\)\s*x\s*\(|(?<=\d)\s*(?=z\d)", re.IGNORECASE)
_DEPENDENT = 1e-9


def take(columns: Columns, chosen: Iterable[int]) -> Columns:
    kept = list(chosen)
    return Columns(columns.tables, columns.factors[kept], tuple(columns.labels[j] for j in kept))


def join(parts: Sequence[Columns]) -> Columns:
    """The columns of all the parts, each label once."""
    tables: dict[bytes, tuple[int, Floats]] = {}
    terms: dict[str, Term] = {}
    for part in parts:
        numbers = [
            tables.setdefault(table.tobytes(), (len(tables) + 1, table))[0]
            for table in part.tables[1:]
        ]
        for term in part.as_terms([0, *numbers]):
            terms.setdefault(term.label, term)
    return Columns.of([table for _, table in tables.values()], list(terms.values()))


def constant(components: int) -> Columns:
    return product_columns(components, [()])


def pair_columns(columns: Columns) -> dict[int, Pair]:
    """The columns that say whether one component goes in before another, tapered or not."""
    firsts = columns.factors[:, 0, 1:].tolist()
    return {
        index: (a, b)
        for index, (a, b) in enumerate(firsts)
        if columns.labels[index] == product_term(((a, b),)).label
    }


def parse_terms(
    texts: str | Sequence[str],
    model: Model,
    names: Sequence[str],
    numbers: Sequence[int] | None = None,
) -> Columns:
    """The constant and the listed terms.

    A term is one of `model`'s, by name; a pair such as "A<B" or "z12"; a product of pairs, such as
    "A<B*A<C"; or "pairs" for every pair. Commas may part several terms in one text. `numbers`
    stand for the components, if not 1, 2, 3 and so on.
    """
    reader = _TermReader(model, names, numbers or range(1, len(names) + 1))
    parts = [constant(len(names))]
    for text in text_list("A term", texts):
        whole = reader.find(text)
        parts += [whole] if whole is not None else map(reader.read, text.split(","))
    return join(parts)


def listed_model(
    terms: str | Sequence[str],
    names: Sequence[str],
    model: str | Sequence[str] | None = None,
    taper: str | None = None,
) -> Model:
    """The model that holds the constant and the listed terms, read as by `parse_terms`.

    It suits these components alone, and the full design need not be optimal for it.

    >>> listed_model("pairs, a<b*a<c", ["a", "b", "c"]).parameters(3)
    5
    """
    if len(model_names(model)) > 1:
        raise InputError(f"{option('terms')} works on one model: give {option('model')} only one.")
    source = one_model(model, taper)
    listed = replace(source, name=LISTED, listed=parse_terms(terms, source, names))
    _require_independent(listed, names)
    return listed


def one_model(model: str | Sequence[str] | None, taper: str | None) -> Model:
    """The model named, where several would make no sense: by default PWO, tapered if asked."""
    models = get_models(model_names(model) or ["pwo" if taper is None else "tapered"], taper)
    if len(models) > 1:
        raise InputError(f"Give {option('model')} only one model here, not {len(models)}.")
    return models[0]


def _require_independent(model: Model, names: Sequence[str]) -> None:
    """A zero on the diagonal of R, in M0 = QR, marks a term that those before it span."""
    moments = model.moments(len(names))
    scale = np.sqrt(np.maximum(moments.diagonal(), _DEPENDENT))
    pivots = abs(np.linalg.qr(moments / np.outer(scale, scale)).R.diagonal())
    if pivots.min() < _DEPENDENT:
        term = model.terms(names)[int(np.argmax(pivots < _DEPENDENT))]
        raise InputError(
            f"The term '{term}' is a combination of those before it, so no design can estimate"
            " them all. Leave it out."
        )


class _TermReader:
    def __init__(self, model: Model, names: Sequence[str], numbers: Sequence[int]) -> None:
        self._model, self._names = model, names
        self._own = model.columns(len(names))
        self._by_name = {_key(term): j for j, term in enumerate(self._own.terms(names))}
        self._pairs = _pair_spellings(names, numbers)
        pairwise = model if model.name == "tapered" else get_model("pwo")
        self._pairwise = pairwise.columns(len(names))

    def find(self, text: str) -> Columns | None:
        key = _key(text)
        if key in self._by_name:
            return take(self._own, [self._by_name[key]])
        if key == "constant":
            return constant(len(self._names))
        if key in ("pairs", "pwo"):
            return self._pairwise
        if key in self._pairs:
            return Columns.of([self._pairwise.tables[1]], [product_term((self._pairs[key],))])
        keys = [_key(part) for part in _TIMES.split(text)]
        if not all(key in self._pairs for key in keys):
            return None
        return product_columns(len(self._names), [tuple(sorted(self._pairs[key] for key in keys))])

    def read(self, text: str) -> Columns:
        found = self.find(text)
        if found is None:
            a, b = self._names[:2]
            raise InputError(
                f"Cannot read the term '{text.strip()}'. Write a pair as '{a}<{b}', join pairs"
                f" with * for their product, or name a term of the model '{self._model.name}', such"
                f" as '{self._own.terms(self._names)[-1]}'."
                f" The components are {', '.join(self._names)}."
            )
        return found


def _key(text: str) -> str:
    return re.sub(r"[\s()]", "", text).casefold()


def _pair_spellings(names: Sequence[str], numbers: Sequence[int]) -> dict[str, Pair]:
    """Where a name is also a number, the name wins, as it does in a rule. Components that are
    all labelled by numbers have no other numbers."""
    digits = names if all(name.isdigit() for name in names) else [str(n) for n in numbers]
    numbered = ["{0}<{1}", "{0} before {1}", "z{0}_{1}"]
    if all(len(label) == 1 for label in digits):
        numbered.append("z{0}{1}")
    named = ["{0}<{1}", "{1}>{0}", "{0} before {1}", "{1} after {0}"]
    return {
        _key(form.format(labels[a], labels[b])): (a, b)
        for labels, forms in ((digits, numbered), (names, named))
        for form in forms
        for a, b in permutations(range(len(names)), 2)
    }
