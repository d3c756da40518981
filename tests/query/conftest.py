from dataclasses import replace

import pytest

from oofa.catalogue.cell import CellKey
from oofa.catalogue.store import CatalogueFile, write_catalogue


@pytest.fixture(scope="session")
def cell_of():
    """The bundled cell of this size."""
    return lambda *key: CatalogueFile().read(CellKey(*key))


@pytest.fixture
def part_of(cell_of):
    """A bundled cell cut down to some rows, with any of its facts changed."""

    def cut(size, rows, **facts):
        cell = cell_of(*size)
        return replace(
            cell,
            ids=cell.ids[rows],
            orders=cell.orders[rows],
            criteria={name: column[rows] for name, column in cell.criteria.items()},
            stored=len(cell.ids[rows]),
            **facts,
        )

    return cut


@pytest.fixture
def saved(tmp_path):
    """The path of a catalogue that holds just these cells."""

    def save(*cells):
        write_catalogue(tmp_path / "mine.h5", cells)
        return tmp_path / "mine.h5"

    return save
