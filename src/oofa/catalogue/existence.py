"""Whether an orthogonal array can exist. Absence from a catalogue only means unknown."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from math import comb, factorial
from os import PathLike
from typing import Literal, NamedTuple

import numpy as np

from oofa.catalogue.cell import CellKey, CellSummary
from oofa.catalogue.closed_forms import peng_fraction, peng_runs
from oofa.catalogue.store import CatalogueFile
from oofa.design import Design
from oofa.errors import InputError, NoSuchDesignError
from oofa.orders import Ints, all_orders, project
from oofa.results import Report, Result
from oofa.runtime.files import StrPath
from oofa.validation import whole_number
from oofa.vocabulary import counted

_MOST_WITNESS_RUNS = 1_000_000


class Status(StrEnum):
    EXISTS = "exists"
    IMPOSSIBLE = "impossible"
    NONEXISTENT = "proven not to exist"
    UNKNOWN = "unknown"


class _Ingredient(NamedTuple):
    """An array of `size` runs, perhaps with its reversal.

    It is one of `cell`, less any components to spare; or with no cell, a closed form.
    """

    size: int
    folded: bool
    cell: CellSummary | None = None

    @property
    def runs(self) -> int:
        return self.size * (2 if self.folded else 1)


@dataclass(frozen=True)
class Existence(Result):
    """Whether an array exists. In an `if` it is true or false, and raises if that is unknown.

    Attributes
    ----------
    status : str
        "exists"; "impossible", by arithmetic; "proven not to exist", by a complete search; or
        "unknown".
    reason : str
        The grounds, in full sentences.
    """

    def _report(self) -> Report:
        return [self.reason]

    status: Status
    reason: str
    _key: CellKey | None = field(default=None, repr=False)
    _recipe: dict[_Ingredient, int] = field(default_factory=dict, repr=False, compare=False)
    _file: CatalogueFile | None = field(default=None, repr=False, compare=False)
    _grounds: str | None = field(default=None, repr=False)  # `reason` less any sizes it suggests

    @property
    def _construction(self) -> str:
        """How to make the array, if it exists: the last clause of `reason`."""
        return _how(self._recipe, self._key.components) if self._key else ""

    @property
    def answer(self) -> Literal["yes", "no", "unknown"]:
        """The status in one word."""
        if self.status is Status.UNKNOWN:
            return "unknown"
        return "yes" if self.status is Status.EXISTS else "no"

    def __bool__(self) -> bool:
        if self.status is Status.UNKNOWN:
            raise TypeError(f"{self.reason} That is neither true nor false: compare `answer`.")
        return self.status is Status.EXISTS

    def witness(self) -> Design:
        """An array that shows the answer to be yes. `build_design` chooses a good one.

        Returns
        -------
        Design

        Raises
        ------
        NoSuchDesignError
            If the answer is not yes, or rests on arrays that were counted and not stored.
        """
        key = self._key
        if self.status is not Status.EXISTS or key is None:
            raise NoSuchDesignError(self.reason)
        if key.runs > _MOST_WITNESS_RUNS:
            raise InputError(f"A witness is written out for at most {_MOST_WITNESS_RUNS:,} runs.")
        parts = [
            np.tile(self._orders_of(each, key.components), (copies, 1))
            for each, copies in self._recipe.items()
        ]
        return Design.from_orders(np.vstack(parts) + 1)

    def _orders_of(self, ingredient: _Ingredient, components: int) -> Ints:
        if ingredient.cell is None and ingredient.size == factorial(components):
            orders = all_orders(components)
        elif ingredient.cell is None:
            orders = peng_fraction(components)[0].orders - 1
        elif self._file is None or not ingredient.cell.stored:
            raise NoSuchDesignError(f"{self.reason} But no such array is stored.")
        else:
            best = self._file.read(ingredient.cell.key, first=1).orders[0]
            orders = project(best, np.arange(components))
        return np.vstack([orders, orders[:, ::-1]]) if ingredient.folded else orders


def check_size(**counts: object) -> None:
    """Refuse a count that is not a whole number from 1 up, or one component. None passes."""
    for name, count in counts.items():
        if count is not None:
            whole_number(f"'{name}'", count, least=1)
    if counts.get("components") == 1:
        raise InputError("An order needs at least 2 components.")


def run_multiple(components: int, strength: int = 2) -> int:
    """The number that must divide the runs of an array."""
    if strength not in (2, 3):
        raise InputError(f"The strength must be 2 or 3, not {strength}.")
    if components <= 3:
        return 6 if components == 3 else 2
    return 12 if strength == 2 else 24


def rank_bound(components: int, strength: int = 2) -> int:
    """The fewest runs that can hold the columns an array keeps linearly independent.

    At strength 2 these are the constant and the q PWO columns. At strength 3 the constant and
    the products of z12 with the other columns are orthogonal to all PWO columns, and are
    themselves independent (multiply them by z12), which makes 2q.
    """
    return comb(components, 2) + 1 if strength == 2 else 2 * comb(components, 2)


def least_runs(components: int, strength: int = 2) -> int:
    """The least run size that divisibility and rank allow."""
    step = run_multiple(components, strength)
    return -(-rank_bound(components, strength) // step) * step


def obstacle(runs: int, components: int, strength: int = 2) -> str | None:
    """Why no such array can exist, with sizes that are not ruled out; None if nothing forbids."""
    if (reason := _impossibility(runs, components, strength)) is None:
        return None
    step = run_multiple(components, strength)
    below = max(least_runs(components, strength), runs // step * step)
    return f"{reason}. The nearest sizes that can work are {below} and {below + step} runs."


def _impossibility(runs: int, components: int, strength: int) -> str | None:
    if runs % (step := run_multiple(components, strength)):
        return f"{runs} is not a multiple of {step}, as the runs must be at strength {strength}"
    if runs <= comb(components, 2):
        return (
            f"{runs} runs are fewer than the {comb(components, 2) + 1} parameters of the"
            f" pairwise-order model for {components} components"
        )
    if runs < least_runs(components, strength):
        return (
            f"{components} components need at least {rank_bound(components, strength)} runs"
            f" at strength {strength}"
        )
    return None


def existence(
    runs: int,
    components: int,
    strength: int = 2,
    catalogue: StrPath | Iterable[CellSummary] | None = None,
) -> Existence:
    """Whether an orthogonal array of this size exists: yes, no or unknown.

    Arithmetic speaks first, then the catalogue, the full design and the fraction of Peng, Mukerjee
    and Lin. Deleting components and joining arrays keep the strength, and the foldover of an array
    has strength 3, so each of these also speaks for other sizes.

    Parameters
    ----------
    runs, components : int
        The size of the array.
    strength : {2, 3}
        The least strength.
    catalogue : path or list of CellSummary, optional
        The catalogue to consult, or the cells that a search returned. By default, the bundled one.

    Returns
    -------
    Existence
        With the `answer`, its `reason` and, for yes, a `witness()`.

    Examples
    --------
    >>> existence(156, 7).witness()
    <Design: 156 runs of 7 components>
    >>> existence(24, 8).answer, existence(120, 15).answer
    ('no', 'unknown')
    """
    check_size(runs=runs, components=components)
    if runs is None or components is None:
        raise InputError("Existence needs both the runs and the components.")
    key = CellKey(int(runs), int(components), strength)
    if catalogue is None or isinstance(catalogue, str | PathLike):
        file = CatalogueFile(catalogue)
        return _decide(key, file.summaries(), file)
    return _decide(key, list(catalogue), None)


def _decide(key: CellKey, cells: Sequence[CellSummary], file: CatalogueFile | None) -> Existence:
    subject = f"array of {key.runs} runs, {key.components} components and strength {key.strength}"
    if reason := obstacle(key.runs, key.components, key.strength):
        verdict = f"An {subject} is impossible:"
        grounds = f"{verdict} {_impossibility(key.runs, key.components, key.strength)}."
        return Existence(Status.IMPOSSIBLE, f"{verdict} {reason}", _grounds=grounds)
    for cell in cells:
        other = cell.key
        empty = cell.complete and not cell.count and not other.distinct and other.runs == key.runs
        if empty and other.components <= key.components and other.strength <= key.strength:
            return Existence(
                Status.NONEXISTENT,
                f"An {subject} is proven not to exist: a complete search found none of {other}.",
            )
    if recipe := _any_recipe(key, cells):
        reason = f"An {subject} exists: {_how(recipe, key.components)}."
        return Existence(Status.EXISTS, reason, key, recipe, file)
    return Existence(
        Status.UNKNOWN,
        f"Whether an {subject} exists is unknown: neither this catalogue nor a closed form gives"
        " one.",
    )


def smallest_known(components: int, strength: int, cells: Sequence[CellSummary]) -> int:
    """The fewest runs for which `existence` answers yes."""
    return min(
        [_closed_form(components, strength).runs, *_ingredients(components, strength, cells)]
    )


def _closed_form(components: int, strength: int) -> _Ingredient:
    """The smallest. Its runs divide m!, so the full design adds no further size."""
    if components <= 3:
        return _Ingredient(factorial(components), folded=False)
    return _Ingredient(peng_runs(components), folded=strength == 3)


def _ingredients(
    components: int, strength: int, cells: Sequence[CellSummary]
) -> dict[int, _Ingredient]:
    """One for each run size: for choice a stored array as it stands, with least to spare."""
    usable = [cell for cell in cells if cell.count and cell.key.components >= components]
    usable.sort(key=lambda cell: (not cell.stored, cell.key.strength < strength, cell.key))
    found = (_Ingredient(c.key.runs, c.key.strength < strength, c) for c in reversed(usable))
    return {each.runs: each for each in found}


def _any_recipe(key: CellKey, cells: Sequence[CellSummary]) -> dict[_Ingredient, int]:
    """One catalogued array; or else the full design; or else a union, of stored arrays if it can
    be, and otherwise with as few copies of the closed form as will do."""
    known = _ingredients(key.components, key.strength, cells) if key.components > 3 else {}
    fitting = {runs: each for runs, each in known.items() if runs <= key.runs}
    if key.runs in fitting:
        return {fitting[key.runs]: 1}
    if key.components > 2 * key.runs.bit_length():  # Both closed forms have over 2^(m/2) runs.
        return _recipe(key.runs, fitting)
    full, form = factorial(key.components), _closed_form(key.components, key.strength)
    if key.runs % full == 0:
        return {_Ingredient(full, folded=False): key.runs // full}
    # The remainders that the copies leave, modulo the least stored size, soon repeat.
    for copies in range(min(key.runs // form.runs, min(fitting, default=0) // 12) + 1):
        if rest := _recipe(key.runs - copies * form.runs, fitting):
            return {form: copies, **rest} if copies else rest
    return {} if key.runs % form.runs else {form: key.runs // form.runs}


def _recipe(runs: int, ingredients: dict[int, _Ingredient]) -> dict[_Ingredient, int]:
    """How many of each ingredient make up `runs`; empty if none do.

    All sizes are multiples of 12. Among s / 12 of them, where s is the least, some add up to a
    multiple of s. So a large total can do with that few besides copies of s.
    """
    if not ingredients:
        return {}
    sizes = sorted(ingredients, reverse=True)
    copies = max(0, (runs - sizes[0] * sizes[-1] // 12) // sizes[-1])
    recipe = {ingredients[sizes[-1]]: copies} if copies else {}
    rest, last = runs - copies * sizes[-1], {0: 0}
    for total in range(12, rest + 1, 12):
        if size := next((size for size in sizes if total - size in last), 0):
            last[total] = size
    if rest not in last:
        return {}
    while rest:
        ingredient = ingredients[last[rest]]
        recipe[ingredient] = recipe.get(ingredient, 0) + 1
        rest -= ingredient.runs
    return recipe


def _how(recipe: dict[_Ingredient, int], components: int) -> str:
    def source(each: _Ingredient) -> str:
        if each.cell is not None:
            spare = each.cell.key.components - components
            less = f", less {counted(spare, 'component')}" if spare else ""
            return f"an array of the cell of {each.cell.key}{less}"
        if each.size == factorial(components):
            return "the full design"
        return "the fraction of Peng, Mukerjee and Lin (2019)"

    (first, copies), *others = recipe.items()
    if not others and (copies == 1 or first.cell is None):
        times = f", {copies:,} times" if copies > 1 else ""
        return f"{'fold over' if first.folded else 'take'} {source(first)}{times}"
    sizes = [f"{n:,} x {each.runs}" if n > 1 else str(each.runs) for each, n in recipe.items()]
    closed = "".join(f", the first from {source(each)}" for each in recipe if each.cell is None)
    return f"join arrays of {' + '.join(sizes)} runs{closed}"


def extensions_are_stored(
    cells: Sequence[CellSummary], runs: int, components: int, repeats: bool
) -> bool:
    """Whether `cells` store every extension of an array of this size, which `repeats` a run or not.

    An extension of an array that repeats no run repeats none, so either kind of cell will do.
    """
    larger = (runs, components + 1, 2)
    return existence(*larger, cells).answer == "no" or any(
        cell.whole and not (cell.key.distinct and repeats)
        for cell in cells
        if (cell.key.runs, cell.key.components, cell.key.strength) == larger
    )
