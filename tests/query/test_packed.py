"""Packed cells, and cells whose best arrays are stored beside others."""

from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pytest

from oofa import AuditError, Catalogue, InputError, verify
from oofa.catalogue.cell import CellKey
from oofa.catalogue.packed import GRAIN
from oofa.catalogue.ranking import combine
from oofa.catalogue.store import BUNDLED, CatalogueFile, write_catalogue
from oofa.orders import all_orders, orders_of_ranks, ranks_of_orders

FORMAT_2 = Path(__file__).parents[1] / "formats" / "catalogue-2.h5"
PARTIAL = {"complete": False, "stored_are_best": False, "labelled_by_parents": None}


def version(path):
    with h5py.File(path) as file:
        return file.attrs["format_version"]


def assert_alike(cell, plain):
    assert (cell.ids.tolist(), cell.origins) == (plain.ids.tolist(), plain.origins)
    assert np.array_equal(cell.orders, plain.orders) and cell.orders.dtype == plain.orders.dtype
    for name, values in plain.criteria.items():
        assert cell.criteria[name].dtype == values.dtype
        assert np.allclose(cell.criteria[name], values, rtol=0, atol=GRAIN), name


@pytest.mark.parametrize("components", [2, 4, 7])
def test_a_rank_is_the_place_in_the_list_of_all_orders(components):
    orders = all_orders(components)
    ranks = ranks_of_orders(orders)
    assert ranks.tolist() == list(range(len(orders)))
    assert np.array_equal(orders_of_ranks(ranks[1:], components), orders[1:])
    assert np.array_equal(orders_of_ranks(np.tile(ranks, (2, 1)), components)[1], orders)


@pytest.mark.parametrize("size", [(12, 4), (12, 6), (24, 7), (96, 10), (192, 12)], ids=str)
def test_a_packed_cell_reads_as_a_plain_one(cell_of, tmp_path, size):
    plain, path = cell_of(*size), tmp_path / "packed.h5"
    write_catalogue(path, [plain], pack=[plain.key])
    file = CatalogueFile(path)
    assert file.summaries() == [s for s in CatalogueFile().summaries() if s.key == plain.key]
    assert_alike(file.read(plain.key), plain)
    assert_alike(file.read(plain.key, first=1), CatalogueFile().read(plain.key, first=1))


def test_only_a_file_with_a_packed_cell_has_format_2(cell_of, tmp_path):
    four, five, path = cell_of(12, 4), cell_of(12, 5), tmp_path / "mine.h5"
    write_catalogue(path, [four], pack=[four.key])
    write_catalogue(path, [five], base=CatalogueFile(path))
    assert version(path) == 2
    write_catalogue(path, [four], base=CatalogueFile(path))
    assert version(path) == 1


def test_the_sample_of_format_2_opens_whole(cell_of):
    assert version(FORMAT_2) == 2 and verify(FORMAT_2).passed
    cell, whole = CatalogueFile(FORMAT_2).read(CellKey(24, 7)), cell_of(24, 7)
    assert cell.ids.tolist() == [*whole.ids[:60], *whole.ids[-4:]]
    assert (cell.count, cell.known_best) == (2906, 60)


def test_a_damaged_packed_cell_is_named(cell_of, tmp_path):
    cell, path = cell_of(24, 7), tmp_path / "packed.h5"
    write_catalogue(path, [cell], pack=[cell.key])
    with h5py.File(path, "r+") as file:
        file["cells"][cell.key.name]["gaps"][5, 3] = 6000
    with pytest.raises(InputError, match=r"packed\.h5 is damaged"):
        Catalogue(path).design("24x7-217e76")


def test_the_whole_cell_of_36_by_7_would_fit_in_the_wheel():
    """Its estimated size is projected from the bytes that each bundled array takes."""
    sizes = []
    with h5py.File(BUNDLED) as file:
        group = file["cells/n36-m7-t2"]
        for name in ["gaps", *(f"criteria/{name}" for name in group["criteria"])]:
            sizes.append(group[name].id.get_storage_size())
    (cell,) = (each for each in CatalogueFile().summaries(36) if each.key.components == 7)
    classes = cell.count if cell.complete else cell.estimate.classes
    assert BUNDLED.stat().st_size + sum(sizes) * (classes / cell.stored - 1) < 39.5e6


def test_the_best_arrays_stay_known_beside_others(part_of, saved, oofa):
    best = part_of((24, 7), slice(5), stored_are_best=True)
    seen = part_of((24, 7), [3, 100, 200, 300, 400, 500], **PARTIAL)
    for cell in (combine(seen, best), combine(best, seen), combine(combine(seen, best), seen)):
        assert (cell.stored, cell.known_best, cell.stored_are_best) == (10, 5, False)
    path = saved(cell)
    assert verify(path).passed
    said = oofa("query", "-n", 24, "-m", 7, "--catalogue", path)
    assert "the best 5 and 5 others of 2,906 arrays. Default ranks to 5 hold" in " ".join(
        (said.out + said.err).split()
    )
    assert not verify(saved(replace(cell, complete=False))).passed


def test_an_array_that_outranks_the_best_is_a_fault(part_of):
    lacking = part_of((24, 7), [0, 2, 3], stored_are_best=True)
    seen = part_of((24, 7), [1, 100, 200, 300], **PARTIAL)
    with pytest.raises(AuditError, match=f"lacks {seen.ids[0]}, which has rank 2"):
        combine(seen, lacking)
