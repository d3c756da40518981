"""`extend` and `count_extensions`: every way to add components to one orthogonal array."""

from collections.abc import Iterable, Sequence
from itertools import count, islice
from math import comb
from typing import Any

import numpy as np

import oofa.report
from oofa.canonical import CanonicalForm, canonical_form
from oofa.canonical.form import identifier_of_canonical
from oofa.catalogue.cell import CellKey
from oofa.catalogue.existence import obstacle
from oofa.catalogue.ranking import ranked
from oofa.criteria.strength import strength as strength_of
from oofa.design import Design
from oofa.errors import InputError
from oofa.experiment import AnyDesign, as_design
from oofa.orders import Ints, invert, sort_runs
from oofa.results import Report, ResultList
from oofa.runtime.files import StrPath
from oofa.validation import whole_number
from oofa.vocabulary import counted, option

_MOST_MET = 500_000_000
_MOST_BUILT = 500_000
_MOST_CLASSES = 100_000


class ExtendedDesigns(ResultList[Design]):
    """One design for each class, best first. `to_frame()` has their identifiers and criteria."""

    def _report(self) -> Report:
        return oofa.report.extensions.extension_parts(self)

    def __init__(
        self, key: CellKey, designs: Iterable[Design] = (), rows: Iterable[dict[str, Any]] = ()
    ) -> None:
        super().__init__(designs)
        self._key, self._rows = key, list(rows)

    def _tables(self) -> dict[str, Any]:
        return {"arrays": self._rows}


def extend(
    design: AnyDesign,
    by: int = 1,
    *,
    strength: int = 2,
    names: Sequence[str] | None = None,
    catalogue: StrPath | None = None,
) -> ExtendedDesigns:
    """Every orthogonal array that adds components to `design`, one for each class.

    The search is exhaustive, so an empty list proves that there is none.

    Parameters
    ----------
    design : identifier, Design, built design, sheet, frame, array or path
        An orthogonal array of up to 60 runs.
    by : int
        How many components to add.
    strength : {2, 3}
        The strength that the larger arrays must have.
    names : sequence of str, optional
        Names for the new components. By default they are numbered.
    catalogue : Catalogue or path, optional
        Where to look up an identifier, if not in the bundled catalogue.

    Returns
    -------
    list of Design
        In the default rank. Each has the runs and components of `design`, in their sequence,
        with the new components inserted. The list's `to_frame()` gives their criteria.

    Raises
    ------
    InputError
        If `design` lacks the strength, or has too many extensions to list them all.

    Examples
    --------
    >>> import oofa
    >>> five = oofa.extend(oofa.Catalogue().design("12x4-0e02106d"))
    >>> len(five), five[0]
    (1, <Design: 12 runs of 5 components>)
    >>> len(oofa.extend(five[0]))
    0
    """
    from oofa.enumerate.growth import Growth

    design = as_design(design, catalogue=catalogue)
    whole_number(option("by"), by, least=1)
    possible = _is_possible(design, by, strength)
    key = CellKey(design.runs, design.components + by, strength)
    if not possible:
        return ExtendedDesigns(key)
    all_names = [*design.names, *_new_names(design, by, names)]
    form = canonical_form(design)
    growth, groups = Growth(strength, _MOST_MET, _MOST_BUILT), np.array([len(form.automorphisms)])
    classes, as_grown = growth.descendants(form.design.orders[None] - 1, by, groups)
    if len(classes) > _MOST_CLASSES:
        raise InputError(
            f"This array extends to {len(classes):,} classes, and at most {_MOST_CLASSES:,} can be"
            " ranked. Start from an array with more components."
        )
    if not len(classes):
        return ExtendedDesigns(key)
    best, criteria = ranked(classes)
    as_grown = as_grown[np.searchsorted(classes.words(), best.words())]
    designs = [Design.from_orders(one, all_names) for one in _as_given(as_grown, design, form)]
    columns = {
        "rank": range(1, len(best) + 1),
        "id": map(identifier_of_canonical, best.orders),
        **{name: column.tolist() for name, column in criteria.items()},
    }
    rows = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    return ExtendedDesigns(key, designs, rows)


def count_extensions(
    design: AnyDesign, *, strength: int = 2, catalogue: StrPath | None = None
) -> int:
    """How many labelled orthogonal arrays add one component to `design`.

    Arrays that hold the same runs in another sequence count once. The count is exact.

    Parameters
    ----------
    design : identifier, Design, built design, sheet, frame, array or path
        An orthogonal array of up to 60 runs.
    strength : {2, 3}
        The strength that the larger arrays must have.
    catalogue : Catalogue or path, optional
        Where to look up an identifier, if not in the bundled catalogue.

    Returns
    -------
    int

    Raises
    ------
    InputError
        If `design` lacks the strength, or has too many extensions to count them all.

    Examples
    --------
    >>> import oofa
    >>> oofa.count_extensions(oofa.Catalogue().design("12x4-0e02106d"))
    12
    """
    from oofa.enumerate.growth import Growth

    design = as_design(design, catalogue=catalogue)
    if not _is_possible(design, 1, strength):
        return 0
    return sum(map(len, Growth(strength, _MOST_MET).batches(sort_runs(design.orders - 1)[None])))


def _is_possible(design: Design, by: int, strength: int) -> bool:
    """Check the request. False if arithmetic alone rules the larger arrays out."""
    from oofa.enumerate.bits import MOST_RUNS

    if not isinstance(design, Design):
        raise InputError(f"Expected a Design, not {type(design).__name__}. See read_design.")
    if strength not in (2, 3):
        raise InputError(f"{option('strength')} is 2 or 3, not {strength!r}.")
    if (own := strength_of(design.orders - 1)) < min(strength, comb(design.components, 2)):
        raise InputError(
            f"Only an orthogonal array of strength {strength} can be extended to one, and this"
            f" design has strength {own}."
        )
    if obstacle(design.runs, design.components + by, strength):
        return False
    if design.runs > MOST_RUNS:
        raise InputError(
            f"Extensions can be listed for up to {MOST_RUNS} runs; this array has {design.runs}."
        )
    return True


def _new_names(design: Design, by: int, names: Sequence[str] | None) -> list[str]:
    if names is None:
        numbers = map(str, count(design.components + 1))
        return list(islice((number for number in numbers if number not in design.names), by))
    given = [names] if isinstance(names, str) else list(names)
    if len(given) != by:
        raise InputError(
            f"{option('names')} needs {counted(by, 'name')}, one for each new component;"
            f" it has {len(given)}."
        )
    return given


def _as_given(grown: Ints, design: Design, form: CanonicalForm) -> Ints:
    """Arrays grown from the canonical form, with the labels, direction and runs of `design`."""
    places = invert(np.lexsort(form.mapping.apply(design).orders.T[::-1]))
    labels = np.arange(grown.shape[2])
    labels[: design.components] = invert(np.array(form.mapping.relabelling))
    orders: Ints = labels[grown[:, places, :: -1 if form.mapping.reversed else 1]] + 1
    return orders
