"""Existence, the smallest arrays and the counts, as public functions."""

from dataclasses import replace

import numpy as np
import pytest

from oofa import array_counts, existence, smallest_arrays
from oofa.catalogue.cell import CellKey, CellSummary
from oofa.criteria.strength import strength
from oofa.errors import InputError, NoSuchDesignError


def known(runs, components, level=2):
    key = CellKey(runs, components, level)
    return CellSummary(key=key, count=1, complete=False, labelled=1, stored=0, method="a test")


@pytest.mark.parametrize(
    "size",
    [(12, 3, 3), (12, 5, 2), (132, 4, 2), (156, 7, 2), (240, 9, 3), (432, 12, 2), (2412, 8, 2)],
)
def test_yes_comes_with_a_witness(size):
    answer = existence(*size)
    design = answer.witness()
    assert (bool(answer), answer.answer) == (True, "yes")
    assert (design.runs, design.components) == size[:2]
    assert strength(design.orders - 1) >= size[2]


@pytest.mark.parametrize(("size", "words"), [((30, 5), "multiple of 12"), ((48, 8, 3), "56 runs")])
def test_no_comes_with_a_reason(size, words):
    answer = existence(*size)
    assert (bool(answer), answer.answer) == (False, "no")
    assert words in str(answer)
    with pytest.raises(NoSuchDesignError, match=words):
        answer.witness()


def test_unknown_is_neither_true_nor_false():
    answer = existence(120, 15)
    assert answer.to_frame()["status"].tolist() == ["unknown"]
    with pytest.raises(TypeError, match="neither true nor false"):
        bool(answer)


def test_a_complete_empty_search_settles_larger_and_stronger_arrays():
    cells = [replace(known(48, 6), count=0, complete=True)]
    sizes = [(48, 7, 3), (48, 5, 2), (96, 6, 2)]
    assert [existence(*size, cells).answer for size in sizes] == ["no", "unknown", "unknown"]


@pytest.mark.parametrize("seed", range(5))
def test_the_sizes_that_exist_are_the_sums_of_known_ones(seed):
    sizes = (12 * np.random.default_rng(seed).integers(2, 14, size=3)).tolist()
    cells, sums = [known(size, 6) for size in sizes], {0}
    for total in range(24, 3000, 12):
        if any(total - size in sums for size in sizes):
            sums.add(total)
        assert (existence(total, 6, 2, cells).answer == "yes") == (total in sums)
    assert existence(sizes[0] * 10**12, 5, 2, cells)
    assert existence(2 * sizes[0], 6, 3, cells)


def test_an_array_that_was_only_counted_has_no_witness(part_of, saved):
    answer = existence(24, 6, catalogue=saved(part_of((24, 7), slice(0), stored_are_best=False)))
    assert answer
    with pytest.raises(NoSuchDesignError, match="no such array is stored"):
        answer.witness()


@pytest.mark.parametrize(
    "arguments", [(0, 4), (12, 1), (12.0, 4), ("12", 4), (12, 4, 5), (None, 4)]
)
def test_a_bad_size_is_refused(arguments):
    with pytest.raises(InputError):
        existence(*arguments)


def test_the_functions_give_what_the_table_command_prints(oofa):
    smallest = smallest_arrays(strength=2)
    assert [row.runs for row in smallest][:4] == [12, 12, 24, 24]
    printed = oofa("table", "--smallest", "-t", 2, "--format", "json").json
    assert smallest.to_frame().to_dict("records") == printed
    assert f"{smallest}\n" == oofa("table", "--smallest", "-t", 2).out
    counts = array_counts(60)
    assert f"{counts}\n" == oofa("table", "-n", 60).out
    assert str(counts).count("at least") == 2 * sum(not cell.complete for cell in counts) > 0
