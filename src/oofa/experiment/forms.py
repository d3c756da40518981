"""The forms that a design may take, and the description of those that need no reading."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias, TypedDict, runtime_checkable

from oofa.design import Design, matched, restrictions_of
from oofa.errors import InputError
from oofa.experiment.description import Experiment, from_design
from oofa.io.cells import check_names, key, quote
from oofa.orders import Ints
from oofa.runtime.files import StrPath
from oofa.validation import spelt_out
from oofa.vocabulary import option

if TYPE_CHECKING:
    from oofa.io.tables import Source


@runtime_checkable
class Described(Protocol):
    """Runs that describe themselves: a run sheet, the runs of a mixture, or earlier runs."""

    def _experiment(self) -> Experiment: ...


@runtime_checkable
class HasDesign(Protocol):
    """A result that holds a design, as those of `build_design` and `canonical_form` do."""

    @property
    def design(self) -> Design: ...


AnyDesign: TypeAlias = "Design | HasDesign | Described | Source | Ints"
"""An identifier, a design, a built design, a sheet, a frame, an array, a path or a list of them."""


class FileOptions(TypedDict, total=False):
    """The keywords that say where a table has its runs. `read_experiment` explains them."""

    columns: str | Sequence[str] | None
    positions: bool | None
    sheet: str | None
    transpose: bool
    where: str | Iterable[str] | Mapping[str, object] | None


takes_file_options = spelt_out(FileOptions, {"transpose": False})


def is_catalogued(source: object) -> bool:
    """Whether this is an identifier. A file of the same name comes first."""
    if not isinstance(source, str) or not source.strip()[:1].isdigit():
        return False
    from oofa.catalogue.lookup import is_identifier  # A file needs no HDF5 library.

    return is_identifier(source) and not Path(source).exists()


def described(
    source: Any,
    mixture: bool | None,
    names: Sequence[str] | None,
    where: object = None,
    catalogue: StrPath | None = None,
) -> Experiment | None:
    """The runs of an identifier or of one of this library's objects. None for a table or a file."""
    if is_catalogued(source):
        from oofa.catalogue import Catalogue

        source = Catalogue(catalogue).design(source)
    if isinstance(source, Described):
        source = source._experiment()
    if isinstance(source, Experiment):
        runs = source if names is None else _renamed(source, names)
    elif isinstance(design := getattr(source, "design", source), Design):  # not a frame's column
        runs = from_design(design if names is None else _named(design, names))
    else:
        return None
    if where:
        raise InputError(f"{option('where')} chooses rows as a file or a data frame is read.")
    if mixture and runs.shares is None:
        raise InputError(
            f"Expected the runs of a mixture, but {runs.table.source} has no shares."
            " Use MixtureRuns.from_orders for shares and orders of your own."
        )
    return runs


def _named(design: Design, names: Sequence[str] | None) -> Design:
    """Under restrictions, a name that the design already has stays with its component."""
    labels = check_names(design.names if names is None else names, design.components)
    own, given = list(map(key, design.names)), list(map(key, labels))
    moved = [
        name for name, new, old in zip(labels, given, own, strict=True) if new != old and new in own
    ]
    if not moved or restrictions_of(design) is None:
        return design.with_names(labels)
    if set(own) == set(given):
        return matched(design, labels)
    if own == [str(number) for number in range(1, len(own) + 1)]:
        return design.with_names(labels)
    raise InputError(
        f"The design was built under restrictions, so {quote(moved[0])} cannot become the name of"
        f" another component. Give {option('names')} in the sequence {', '.join(design.names)}."
    )


def _renamed(experiment: Experiment, names: Sequence[str]) -> Experiment:
    if tuple(names) == experiment.names:
        return experiment
    if experiment.shares is not None:
        raise InputError(f"This mixture has its names, so it takes no {option('names')}.")
    own = from_design(_named(experiment.design, names))
    kept = {name: getattr(own, name) for name in ("names", "positions", "rules", "variances")}
    return replace(experiment, **kept, _built_under=experiment._built_under and own._built_under)
