"""`Catalogue`: the stored arrays, as designs and data frames."""

from oofa.catalogue.lookup import find
from oofa.catalogue.store import CatalogueFile
from oofa.design import Design
from oofa.runtime.files import StrPath


class Catalogue:
    """The arrays in a catalogue file; by default the bundled one."""

    def __init__(self, path: StrPath | None = None) -> None:
        self._file = CatalogueFile(path)

    def design(self, id: str) -> Design:
        """The array with this identifier, in canonical form. A unique start of it is enough."""
        return find(self._file, id)[0].design
