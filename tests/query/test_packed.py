"""The packed cells of format 2, and cells whose best arrays are stored beside others."""

import shutil
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pytest

from oofa import AuditError, Catalogue, InputError, check, verify
from oofa.catalogue.cell import CellKey
from oofa.catalogue.ranking import combine
from oofa.catalogue.store import CatalogueFile, add_cells
from oofa.orders import all_orders, orders_of_ranks, ranks_of_orders

FORMAT_2 = Path(__file__).parents[1] / "formats" / "catalogue-2.h5"
SEVEN = "cells/n24-m7-t2"
PARTIAL = {"complete": False, "stored_are_best": False, "labelled_by_parents": None}


def version(path):
    with h5py.File(path) as file:
        return file.attrs["format_version"]


@pytest.mark.parametrize("components", [2, 4, 7])
def test_a_rank_is_the_place_in_the_list_of_all_orders(components):
    orders = all_orders(components)
    ranks = ranks_of_orders(orders)
    assert ranks.tolist() == list(range(len(orders)))
    assert np.array_equal(orders_of_ranks(ranks[1:], components), orders[1:])
    assert np.array_equal(orders_of_ranks(np.tile(ranks, (2, 1)), components)[1], orders)


def test_the_sample_of_format_2_opens_whole(cell_of):
    with h5py.File(FORMAT_2) as file:
        assert "gaps" in file[SEVEN] and "levels/kendall_distance" in file[SEVEN]
    assert version(FORMAT_2) == 2 and verify(FORMAT_2).passed
    cell, whole = CatalogueFile(FORMAT_2).read(CellKey(24, 7)), cell_of(24, 7)
    rows = [*range(60), *range(-4, 0)]
    assert (cell.count, cell.known_best, cell.ids.tolist()) == (2906, 60, whole.ids[rows].tolist())
    assert np.array_equal(cell.orders, whole.orders[rows])
    for name, values in cell.criteria.items():  # Packing rounded to multiples of 2^-32.
        assert np.allclose(values, whole.criteria[name][rows], rtol=0, atol=2.0**-32), name
    assert CatalogueFile(FORMAT_2).read(cell.key, first=1).ids.tolist() == [whole.ids[0]]


def test_a_packed_cell_becomes_plain_when_its_file_is_added_to(cell_of, tmp_path):
    path = shutil.copy(FORMAT_2, tmp_path / "mine.h5")
    add_cells(path, [cell_of(12, 4)])
    packed = CatalogueFile(FORMAT_2).read(CellKey(24, 7))
    assert version(path) == 1 and verify(path).passed
    with h5py.File(path) as file:
        for name, values in packed.criteria.items():
            assert np.array_equal(file[SEVEN]["criteria"][name], values), name
        assert np.array_equal(file[SEVEN]["orders"], packed.orders + 1)
        assert file[SEVEN]["id"][()].astype(str).tolist() == packed.ids.tolist()


def test_a_damaged_packed_cell_is_named(tmp_path):
    path = shutil.copy(FORMAT_2, tmp_path / "packed.h5")
    with h5py.File(path, "r+") as file:
        file[SEVEN]["gaps"][5, 3] = 6000
    with pytest.raises(InputError, match=r"packed\.h5 is damaged"):
        Catalogue(path).design("24x7-217e76")


def test_the_best_arrays_stay_known_beside_others(part_of, saved, oofa):
    best = part_of((24, 7), slice(5), stored_are_best=True)
    seen = part_of((24, 7), [3, 100, 200, 300, 400, 500], **PARTIAL)
    for cell in (combine(seen, best), combine(best, seen), combine(combine(seen, best), seen)):
        assert (cell.stored, cell.known_best, cell.stored_are_best) == (10, 5, False)
    path = saved(cell)
    assert verify(path).passed
    result = oofa("query", "-n", 24, "-m", 7, "--catalogue", path)
    assert "the best 5 and 5 others of 2,906 arrays. Default ranks to 5 hold" in result.said
    for row, words in ((4, "rank 5 of 2,906 arrays"), (5, "rank 6 of the 10 stored")):
        (place,) = check(cell.design(row), catalogue=path).placements
        assert words in str(place)
    assert not verify(saved(replace(cell, complete=False))).passed


def test_an_array_that_outranks_the_best_is_a_fault(part_of):
    lacking = part_of((24, 7), [0, 2, 3], stored_are_best=True)
    seen = part_of((24, 7), [1, 100, 200, 300], **PARTIAL)
    with pytest.raises(AuditError, match=f"lacks {seen.ids[0]}, which has rank 2"):
        combine(seen, lacking)
