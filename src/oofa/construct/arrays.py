"""Every orthogonal array that we can make: catalogued, projected, folded over, or joined.

Deleting components keeps the strength of an array, and so does joining arrays. Folding one over
raises strength 2 to 3, because a product of three PWO columns changes sign when a run is reversed.
"""

from collections import Counter
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from math import factorial

import numpy as np

from oofa.catalogue.cell import CellKey, CellSummary
from oofa.catalogue.closed_forms import peng_fraction, peng_runs
from oofa.catalogue.existence import Status, existence, run_multiple
from oofa.catalogue.store import BUNDLED, CatalogueFile
from oofa.catalogue.values import criteria_of
from oofa.errors import NoSuchDesignError
from oofa.orders import Floats, Ints, all_orders, project

CATALOGUE, PROJECTION, CLOSED_FORM, FULL = "catalogue", "projection", "closed form", "full design"
_ROBUST = "robust_variance"


@dataclass(frozen=True)
class Piece:
    """An array from one source, of `size` runs before any foldover. `key` is its catalogue cell,
    and `strength` the least that was asked of it."""

    source: str
    size: int
    key: CellKey | None = None
    strength: int = 2
    folded: bool = False

    @property
    def runs(self) -> int:
        return self.size * (1 + self.folded)

    def __str__(self) -> str:
        components = self.key and self.key.components
        name = {
            CATALOGUE: f"a catalogued {self.size}-run array",
            PROJECTION: f"a catalogued {self.size}-run array of {components} components, projected",
            CLOSED_FORM: f"the {self.size}-run fraction of Peng, Mukerjee and Lin",
            FULL: f"the full design of {self.size} orders",
        }[self.source]
        return f"the foldover of {name}" if self.folded else name


Recipe = tuple[Piece, ...]  # the union of these pieces


def method_of(recipe: Recipe) -> str:
    if len(recipe) > 1:
        return "union"
    return "foldover" if recipe[0].folded else recipe[0].source


def describe(recipe: Recipe) -> str:
    if len(recipe) == 1:
        return str(recipe[0])
    parts = [
        f"{copies} relabellings of {piece}" if copies > 1 else str(piece)
        for piece, copies in Counter(recipe).items()
    ]
    return f"the union of {' and '.join(parts)}"


def folded(recipe: Recipe) -> Recipe:
    return tuple(replace(piece, folded=True) for piece in recipe)


class ArraySource:
    """The arrays of `components` components that one catalogue and the closed forms give."""

    def __init__(self, components: int, catalogue: CatalogueFile) -> None:
        self.components = components
        self._summaries = catalogue.summaries()
        self._read = cache(catalogue.read)
        self.by_robustness = cache(self._by_robustness)

    def pieces(self, strength: int, *, fold: bool = True) -> dict[int, Piece]:
        """The preferred single array of each run size."""
        m = self.components
        pieces = [Piece(FULL, factorial(m))]
        if m >= 4:
            cells = [c for c in self._summaries if c.stored and c.key.strength >= strength]
            keys = [cell.key for cell in sorted(cells, key=_preference) if cell.key.components >= m]
            sources = [CATALOGUE if key.components == m else PROJECTION for key in keys]
            stored = [Piece(s, k.runs, k, strength) for s, k in zip(sources, keys, strict=True)]
            pieces += [piece for piece in stored if piece.source == CATALOGUE]
            if fold:
                halves = self.pieces(2, fold=False).values()
                pieces += folded(tuple(piece for piece in halves if piece.source != FULL))
            pieces += [piece for piece in stored if piece.source == PROJECTION]
            pieces += [Piece(CLOSED_FORM, peng_runs(m))] if strength == 2 else []
        return {piece.runs: piece for piece in reversed(pieces)}

    def recipe(self, runs: int, strength: int = 2, *, fold: bool = True) -> Recipe | None:
        """An array of `runs` runs from the fewest pieces, and of those the largest; or None."""
        last = self._last_pieces(runs, strength, fold)
        if runs not in last:
            return None
        recipe = []
        while runs:
            recipe.append(last[runs])
            runs -= last[runs].runs
        return tuple(recipe)

    def sizes(self, most: int, strength: int = 2) -> list[int]:
        """Every run size up to `most` that has a recipe."""
        return list(self._last_pieces(most, strength, fold=True))

    def _last_pieces(self, most: int, strength: int, fold: bool) -> dict[int, Piece]:
        """The coin problem: for each size that can be reached, the last piece of its recipe."""
        pieces = sorted(self.pieces(strength, fold=fold).values(), key=lambda piece: -piece.runs)
        fewest, last = {0: 0}, {}
        step = run_multiple(self.components)
        for runs in range(step, most + 1, step):
            if usable := [piece for piece in pieces if runs - piece.runs in fewest]:
                counts = [fewest[runs - piece.runs] + 1 for piece in usable]
                fewest[runs], last[runs] = min(counts), usable[counts.index(min(counts))]
        return last

    def variety(self, recipe: Recipe, *, robust: bool = False) -> int | None:
        """How many classes `draw` can give, if the recipe is one array of a cell or a formula."""
        if len(recipe) > 1 or recipe[0].source == PROJECTION:
            return None
        return len(self._stored(recipe[0], robust)) if recipe[0].key else 1

    def draw(
        self, recipe: Recipe, count: int, rng: np.random.Generator, *, robust: bool = False
    ) -> Ints:
        """(count, runs, m): arrays made by `recipe`, from the best pieces first: those of
        best rank or, if `robust`, the most model-robust.

        Each piece is relabelled at random and its runs stay together, in their sequence. A run's
        reversal follows it at once.
        """
        return np.concatenate([self._draw(piece, count, rng, robust) for piece in recipe], axis=1)

    def _stored(self, piece: Piece, robust: bool) -> Ints:
        if piece.key and robust:
            return self.by_robustness(piece.size, piece.key.components, piece.strength)[0]
        if piece.key:
            return self._read(piece.key).orders
        if piece.source == CLOSED_FORM:
            return peng_fraction(self.components)[0].orders[None] - 1
        return all_orders(self.components)[None]

    def _by_robustness(self, runs: int, components: int, strength: int) -> tuple[Ints, Floats]:
        """The stored arrays of that size and strength or more, each once, with their
        `robust_variance`, least first."""
        keys = [each.key for each in self._summaries if each.stored and each.key.runs == runs]
        cells = [
            self._read(k) for k in keys if k.components == components and k.strength >= strength
        ]
        values = np.concatenate([criteria_of(cell, [_ROBUST])[_ROBUST] for cell in cells])
        once = np.sort(np.unique(np.concatenate([c.ids for c in cells]), return_index=True)[1])
        ranked = once[np.argsort(values[once].round(9), kind="stable")]
        return np.concatenate([cell.orders for cell in cells])[ranked], values[ranked]

    def _draw(self, piece: Piece, count: int, rng: np.random.Generator, robust: bool) -> Ints:
        stored = self._stored(piece, robust)
        orders = relabelled(stored[np.arange(count) % len(stored)], rng)
        if orders.shape[-1] > self.components:
            orders = project(orders, np.arange(self.components))
        if piece.folded:
            orders = np.stack([orders, orders[..., ::-1]], axis=2)
        return orders.reshape(count, piece.runs, self.components)

    def refusal(self, runs: int, strength: int, most: int) -> NoSuchDesignError:
        """Why there is no recipe, and the nearest sizes that have one."""
        answer = existence(runs, self.components, strength, self._summaries)
        reason = answer._grounds or answer.reason
        if answer.status == Status.EXISTS:
            reason += " But the catalogue stores none of them."
        smallest = min(self.pieces(strength))
        sizes = self.sizes(min(runs + smallest, most), strength)
        nearest = [size for size in sizes if size < runs][-1:] + [s for s in sizes if s > runs][:1]
        offer = f"The smallest known array has {smallest:,} runs."
        if nearest:
            subject = "arrays have" if len(nearest) > 1 else "array has"
            offer = f"The nearest known {subject} {' and '.join(map(str, nearest))} runs."
        return NoSuchDesignError(
            f"{reason} {offer} Leave out the strength to search for the most efficient design."
        )


def array_source(components: int, catalogue: CatalogueFile) -> ArraySource:
    """The bundled catalogue never changes, so what was read of it serves later requests too."""
    is_bundled = catalogue.path == BUNDLED
    return _bundled_source(components) if is_bundled else ArraySource(components, catalogue)


@lru_cache(maxsize=8)
def _bundled_source(components: int) -> ArraySource:
    return ArraySource(components, CatalogueFile())


def _preference(cell: CellSummary) -> tuple[int, bool, bool, int]:
    """A complete cell of strength 2 includes those of strength 3. Of finds, the stronger lead."""
    key = cell.key
    return (
        key.components,
        key.distinct,
        not cell.complete,
        key.strength * (1 if cell.complete else -1),
    )


def relabelled(orders: Ints, rng: np.random.Generator) -> Ints:
    """Each design of a stack (K, N, m) with its components renamed at random."""
    count, _, components = orders.shape
    labels = rng.permuted(np.tile(np.arange(components), (count, 1)), axis=1)
    return labels[np.arange(count)[:, None, None], orders]
