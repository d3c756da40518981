"""Choosing among a model's columns, and reading a user's list of terms."""

import re
from collections.abc import Iterable, Sequence
from itertools import permutations

import numpy as np

from oofa.analysis.space import Space
from oofa.errors import InputError
from oofa.models import Columns, Model, get_model
from oofa.models.columns import Term
from oofa.models.products import Pair, product_columns, product_term
from oofa.orders import Floats

_TIMES = re.compile(r"\*|\)\s*x\s*\(|(?<=\d)\s*(?=z\d)", re.IGNORECASE)


def take(columns: Columns, chosen: Iterable[int]) -> Columns:
    kept = list(chosen)
    return Columns(columns.tables, columns.factors[kept], tuple(columns.labels[j] for j in kept))


def join(parts: Sequence[Columns]) -> Columns:
    """The columns of all the parts, each label once."""
    tables: dict[bytes, tuple[int, Floats]] = {}
    terms: dict[str, Term] = {}
    for part in parts:
        numbers = [tables.setdefault(t.tobytes(), (len(tables) + 1, t))[0] for t in part.tables]
        for label, factors in zip(part.labels, part.factors.tolist(), strict=True):
            moved = tuple((numbers[table], a, b) for table, a, b in factors if table)
            terms.setdefault(label, Term(label, moved))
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


def parse_terms(texts: str | Sequence[str], model: Model, space: Space) -> Columns:
    """The constant and the listed terms.

    A term is one of `model`'s, by name; a pair such as "A<B" or "z12"; a product of pairs, such as
    "A<B*A<C"; or "pairs" for every pair. Commas may part several terms in one text.
    """
    reader = _Reader(model, space)
    parts = [constant(space.size)]
    for text in [texts] if isinstance(texts, str) else texts:
        whole = reader.find(text)
        parts += [whole] if whole is not None else map(reader.read, text.split(","))
    return join(parts)


class _Reader:
    def __init__(self, model: Model, space: Space) -> None:
        self._model, self._space = model, space
        self._own = model.columns(space.size)
        self._by_name = {_key(term): j for j, term in enumerate(self._own.terms(space.names))}
        self._pairs = _pair_spellings(space)
        self._pairwise = (model if model.name == "tapered" else get_model("pwo")).columns(
            space.size
        )

    def find(self, text: str) -> Columns | None:
        if _key(text) in self._by_name:
            return take(self._own, [self._by_name[_key(text)]])
        if _key(text) in ("pairs", "pwo", "constant"):
            return take(self._pairwise, [0]) if _key(text) == "constant" else self._pairwise
        if _key(text) in self._pairs:
            pair = product_term((self._pairs[_key(text)],))
            return Columns.of([self._pairwise.tables[1]], [pair])
        keys = [_key(part) for part in _TIMES.split(text)]
        if not all(key in self._pairs for key in keys):
            return None
        return product_columns(self._space.size, [tuple(sorted(self._pairs[key] for key in keys))])

    def read(self, text: str) -> Columns:
        found = self.find(text)
        if found is None:
            a, b = self._space.names[:2]
            raise InputError(
                f"Cannot read the term '{text.strip()}'. Write a pair as '{a}<{b}', join pairs"
                f" with * for their product, or name a term of the model '{self._model.name}', such"
                f" as '{self._own.terms(self._space.names)[-1]}'."
                f" The components are {', '.join(self._space.names)}."
            )
        return found


def _key(text: str) -> str:
    return re.sub(r"[\s()]", "", text).casefold()


def _pair_spellings(space: Space) -> dict[str, Pair]:
    """Where a name is also a number, the name wins, as it does in a rule."""
    numbers = np.array([unit[0] + 1 for unit in space.members]).astype(str)
    numbered = ["{0}<{1}", "{0} before {1}", "z{0}_{1}"] + ["z{0}{1}"] * (space.size < 10)
    named = ["{0}<{1}", "{1}>{0}", "{0} before {1}", "{1} after {0}"]
    return {
        _key(form.format(labels[a], labels[b])): (a, b)
        for labels, forms in ((numbers, numbered), (space.names, named))
        for form in forms
        for a, b in permutations(range(space.size), 2)
    }
