"""Finding a stored array by its identifier, or by the start of it."""

import re
from dataclasses import dataclass

import numpy as np

from oofa.catalogue.cell import Cell, CellKey
from oofa.catalogue.store import CatalogueFile
from oofa.design import Design
from oofa.errors import InputError, NoSuchDesignError
from oofa.vocabulary import option, phrase

_IDENTIFIER = re.compile(r"([1-9][0-9]{0,8})x([1-9][0-9]{0,2})(?:-[0-9a-f]*)?")
_CANDIDATES_SHOWN = 5


@dataclass(frozen=True)
class Entry:
    """A stored array: row `index` of `cell`, so of rank `index + 1` there."""

    cell: Cell
    index: int

    @property
    def id(self) -> str:
        return str(self.cell.ids[self.index])

    @property
    def design(self) -> Design:
        return self.cell.design(self.index)


def is_identifier(text: str) -> bool:
    """Whether `text` has the form of an identifier or of its start, such as 24x7-1f."""
    return _IDENTIFIER.fullmatch(text.strip().lower()) is not None


def keys_of_size(file: CatalogueFile, runs: int, components: int) -> list[CellKey]:
    """The cells that store arrays of this size, the most inclusive first."""
    keys = [summary.key for summary in file.summaries(runs) if summary.stored]
    return [key for key in keys if key.components == components]


def find(file: CatalogueFile, identifier: str) -> list[Entry]:
    """The one array whose identifier starts with `identifier`, in each cell that stores it."""
    start = str(identifier).strip().lower()
    size = _IDENTIFIER.fullmatch(start)
    if size is None:
        raise InputError(
            f"'{identifier}' is not an identifier. One has the form RUNSxCOMPONENTS-HASH, and the"
            f" start of the hash is enough. {_query()} lists them."
        )
    runs, components = int(size[1]), int(size[2])
    cells = [file.read(key) for key in keys_of_size(file, runs, components)]
    entries = [
        Entry(cell, index)
        for cell in cells
        for index in np.flatnonzero(np.strings.startswith(cell.ids, start)).tolist()
    ]
    matches = list(dict.fromkeys(entry.id for entry in entries))
    if len(matches) > 1:
        more = ", ..." if len(matches) > _CANDIDATES_SHOWN else ""
        raise InputError(
            f"'{identifier}' is the start of {len(matches):,} identifiers"
            f" ({', '.join(matches[:_CANDIDATES_SHOWN])}{more}). Give more of it."
        )
    if not matches:
        stored = len({name for cell in cells for name in cell.ids.tolist()})
        raise NoSuchDesignError(
            f"The catalogue has no array {start}. It stores {f'{stored:,}' if stored else 'none'}"
            f" of {runs} runs and {components} components. See {_query()}, or name another"
            f" catalogue with {phrase(python='Catalogue(path)', command=option('catalogue'))}."
        )
    return entries


def _query() -> str:
    return phrase(python="Catalogue.query", command="`oofa query`")
