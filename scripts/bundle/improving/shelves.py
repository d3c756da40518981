"""The short lists: which arrays each cell keeps, and what follows from a new one."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import combinations, islice

import numpy as np

from oofa.canonical.form import identifier_of_canonical
from oofa.canonical.stacks import canonical_stack
from oofa.catalogue.cell import Cell, CellKey
from oofa.catalogue.existence import obstacle
from oofa.catalogue.ranking import cell_of_finds, combine
from oofa.catalogue.store import CatalogueFile
from oofa.catalogue.values import criteria_of
from oofa.criteria.registry import CRITERIA, MAIN_CRITERIA, ranking_criteria
from oofa.orders import Floats, Ints, invert

METHOD = "short list from projections, unions, foldovers and searches among arrays"
PENG = CellKey(168, 8)
TAPERS = ("d_taper_harmonic", "a_taper_harmonic", "d_taper_geometric", "a_taper_geometric")
GOALS = (*MAIN_CRITERIA, "tapers")  # The last is the least of the four tapered efficiencies.
_DEFAULT_RANK = [GOALS.index(name) for name in ("alias", "d_quadratic", "d_proj4_interactions")]
_IDENTIFIER = re.compile(r"\d+x\d+-[0-9a-f]{16}")
_AT_ONCE = 512


def listed_keys() -> list[CellKey]:
    """The cells that get a short list, wherever an array is known and not all are stored."""
    sizes = [(n, m) for m in range(5, 13) for n in range(48, 289 if m >= 10 else 145, 12)]
    sizes += [(36, 5), (36, 6), (36, 7), (PENG.runs, PENG.components)]
    return [CellKey(n, m, t) for n, m in sorted(sizes) for t in (2, 3) if not obstacle(n, m, t)]


def cost(values: Mapping[str, Floats], goal: str) -> Floats:
    """Less is better. Rounding makes values tie that differ only in their last bits."""
    if goal == "tapers":
        return np.max([cost(values, name) for name in TAPERS], axis=0)
    return np.round(values[goal] * (1.0 if CRITERIA[goal].better == "low" else -1.0), 10)


def costs(values: Mapping[str, Floats]) -> Floats:
    return np.column_stack([cost(values, goal) for goal in GOALS])


def cost_of(orders: Ints, goal: str) -> Floats:
    return cost(ranking_criteria(orders, TAPERS if goal == "tapers" else [goal]), goal)


def best_first(table: Floats, goal: str) -> Ints:
    """The rows of a table of costs by `goal`, then by default rank, then as they stand."""
    return np.lexsort(table[:, [GOALS.index(goal), *_DEFAULT_RANK][::-1]].T)


def champions(table: Floats, first: int = 1) -> list[int]:
    """The rows that are best by some goal, and the `first` few by default rank."""
    rows = [best_first(table, goal)[: first if goal == "alias" else 1] for goal in GOALS]
    return np.unique(np.concatenate(rows)).tolist()


def leaders(key: CellKey) -> int:
    """How many a cell keeps by default rank: of 36 runs, a few pages of `oofa query`."""
    return 50 if key.runs == 36 else 1


@dataclass
class Shelf:
    """The arrays at hand for one cell, in canonical form, with a row of `costs` each."""

    ids: list[str]
    orders: Ints
    origins: list[str]
    costs: Floats

    @classmethod
    def of(cls, cell: Cell) -> "Shelf":
        origins = cell.origins or [""] * cell.stored
        return cls(cell.ids.tolist(), cell.orders, list(origins), costs(criteria_of(cell)))

    @classmethod
    def empty(cls, key: CellKey) -> "Shelf":
        orders = np.empty((0, key.runs, key.components), np.int8)
        return cls([], orders, [], np.empty((0, len(GOALS))))

    def take(self, rows: list[int]) -> "Shelf":
        ids, origins = ([each[row] for row in rows] for each in (self.ids, self.origins))
        return Shelf(ids, self.orders[rows], origins, self.costs[rows])

    def without(self, names: set[str]) -> "Shelf":
        return self.take([row for row, name in enumerate(self.ids) if name not in names])

    def extend(self, other: "Shelf") -> None:
        new = other.without(set(self.ids))
        self.ids += new.ids
        self.origins += new.origins
        self.orders = np.concatenate([self.orders, new.orders])
        self.costs = np.vstack([self.costs, new.costs])

    def offer(self, orders: Ints, table: Floats, origin: Callable[[int], str]) -> list[str]:
        """Add those of `orders` that beat all others by some goal, and return their names."""
        held, added = self.costs[champions(self.costs)], []
        for row in champions(np.vstack([held, table])):
            if (index := row - len(held)) >= 0:
                form = canonical_stack(orders[index : index + 1])[0]
                if (name := identifier_of_canonical(form[0])) not in self.ids:
                    self.ids.append(name)
                    self.origins.append(origin(index))
                    self.orders = np.concatenate([self.orders, form])
                    self.costs = np.vstack([self.costs, table[index]])
                    added.append(name)
        return added


class Library:
    """The shelves of all cells. Whatever `base` stores is kept, whether or not it is best.

    `settled` names the arrays whose projections and foldover have been offered to their cells.
    `tried` holds, by cell and goal, the arrays that have been extended.
    """

    def __init__(self, base: CatalogueFile, latest: CatalogueFile) -> None:
        summaries = [each for each in latest.summaries() if not each.key.distinct]
        whole = {each.key for each in summaries if each.whole}
        self.listed = [key for key in listed_keys() if key not in whole]
        self.shelves = {key: Shelf.empty(key) for key in self.listed}
        for each in summaries:
            if each.stored and each.key.components >= 5:
                self.shelves[each.key] = Shelf.of(latest.read(each.key))
        stored = {each.key for each in base.summaries()}
        self._base = {key: base.read(key) for key in self.listed if key in stored}
        self.settled: set[str] = set()
        self.tried: dict[tuple[CellKey, str], set[str | bytes]] = defaultdict(set)

    def offer(self, orders: Ints, origin: Callable[[int], str]) -> list[str]:
        """Offer arrays (K, N, m) to the cells of their size. `origin(k)` says how one was made."""
        keys = [CellKey(*orders.shape[1:], strength) for strength in (2, 3)]
        table, added = costs(ranking_criteria(orders, MAIN_CRITERIA)), []
        strong = np.flatnonzero(table[:, GOALS.index("alias")] == 0)  # So they have strength 3.
        if keys[0] in self.listed:
            added += self.shelves[keys[0]].offer(orders, table, origin)
        if keys[1] in self.listed and len(strong):
            shelf = self.shelves[keys[1]]
            added += shelf.offer(orders[strong], table[strong], lambda k: origin(strong[k]))
        return list(dict.fromkeys(added))

    def adopt(self, other: CatalogueFile) -> None:
        """Take in the short lists of a search that ran apart from this one."""
        for each in other.summaries():
            if each.key in self.listed and each.stored:
                self.shelves[each.key].extend(Shelf.of(other.read(each.key)))

    def prune(self) -> None:
        """Keep the base, the best by each goal, and every array that their origins name."""
        wanted = {name for cell in self._base.values() for name in cell.ids.tolist()}
        origin_of = {}
        for key in self.listed:
            shelf = self.shelves[key]
            wanted |= {shelf.ids[row] for row in champions(shelf.costs, leaders(key))}
            origin_of |= {n: text for n, text in zip(shelf.ids, shelf.origins, strict=True) if text}
        waiting = list(wanted)
        while waiting:
            parents = set(_IDENTIFIER.findall(origin_of.get(waiting.pop(), ""))) - wanted
            wanted |= parents
            waiting += parents
        for key in self.listed:
            shelf = self.shelves[key]
            self.shelves[key] = shelf.take([r for r, n in enumerate(shelf.ids) if n in wanted])

    def unsettled(self) -> list[str]:
        names = (name for key in self._sources() for name in self.shelves[key].ids)
        return sorted(set(names) - self.settled)

    def settle_all_but(self, names: list[str]) -> None:
        self.settled = {name for key in self._sources() for name in self.shelves[key].ids}
        self.settled -= set(names)

    def settle(self) -> None:
        """Offer every projection and foldover of every array, until none is left to try."""
        self.prune()
        while self.unsettled():
            for key in sorted(self._sources(), key=lambda key: (-key.components, key.runs)):
                fresh = self.shelves[key].without(self.settled)
                if fresh.ids:
                    self._derive(key, fresh)
                    self.prune()

    def _sources(self) -> list[CellKey]:
        """The cells whose arrays, projected or folded over, can fall in a listed cell."""
        sizes = {key.runs for key in self.listed}
        return [key for key in self.shelves if sizes & {key.runs, 2 * key.runs}]

    def _derive(self, key: CellKey, fresh: Shelf) -> None:
        self.settled.update(fresh.ids)
        if key.strength == 3 and replace(key, strength=2) in self.listed:
            self.offer(fresh.orders, lambda k: fresh.origins[k] or f"from the cell of {key}")
        if CellKey(2 * key.runs, key.components, 3) in self.listed:
            # No test rests on the foldovers, so of a long list only the best are tried.
            rows = sorted({row for g in GOALS for row in best_first(fresh.costs, g)[:200].tolist()})
            halves = fresh.orders[rows]
            folded = np.concatenate([halves, halves[..., ::-1]], axis=1)
            self.offer(folded, lambda k: f"foldover of {fresh.ids[rows[k]]}")
        for size in range(5, key.components):
            if CellKey(key.runs, size) in self.listed:
                for orders, origins in _projections(fresh, size):
                    self.offer(orders, origins.__getitem__)

    def cells(self) -> list[Cell]:
        """Each listed cell that has an array, ranked and verified exactly."""
        self.prune()
        cells = []
        for key in self.listed:
            shelf, old = self.shelves[key], self._base.get(key)
            new = shelf.without(set(old.ids.tolist()) if old else set())
            if new.ids:
                if old and old.stored_are_best:  # It yields only to a cell that holds more.
                    new = shelf
                cell = cell_of_finds(key, new.orders, new.origins, METHOD)
                cells.append(combine(old, cell) if old else cell)
        return cells


def _projections(shelf: Shelf, size: int) -> Iterator[tuple[Ints, list[str]]]:
    """Every projection on `size` components, some hundreds at a time, with their origins.

    Those of an array that is itself a projection are among its parent's.
    """
    positions = invert(shelf.orders)
    rows = [row for row, text in enumerate(shelf.origins) if not text.startswith("projection of ")]
    choices = ((r, list(c)) for r in rows for c in combinations(range(positions.shape[2]), size))
    while block := list(islice(choices, _AT_ONCE)):
        orders = invert(np.array([positions[row][:, kept] for row, kept in block]))
        yield (
            orders,
            [
                f"projection of {shelf.ids[row]} on components {listing(kept)}"
                for row, kept in block
            ],
        )


def listing(components: list[int]) -> str:
    """Components counted from 0, as a user counts them."""
    return " ".join(str(component + 1) for component in components)
