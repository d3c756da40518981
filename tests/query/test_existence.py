"""Existence, the smallest arrays and the counts, as public functions."""

from dataclasses import replace
from math import factorial

import numpy as np
import pytest

from oofa import Catalogue, array_counts, existence, smallest_arrays
from oofa.catalogue.cell import CellKey, CellSummary
from oofa.catalogue.closed_forms import peng_runs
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
        if any(total - size in sums for size in [*sizes, peng_runs(6)]):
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
    listed = oofa("table", "-n", 60, "--long")
    assert str(Catalogue().path) in listed.said
    assert listed.out.count("at least") == 2 * sum(not cell.complete for cell in counts) > 0


@pytest.mark.parametrize(
    ("size", "words"),
    [
        ((factorial(14), 14, 3), "take the full design."),
        ((2 * factorial(20), 20, 2), "take the full design, 2 times."),
        ((peng_runs(14), 14, 2), "take the fraction of Peng"),
        ((2 * peng_runs(15), 15, 3), "fold over the fraction of Peng"),
    ],
)
def test_the_closed_forms_are_known_to_the_library_and_the_command(oofa, size, words):
    answer = existence(*size)
    assert answer and words in answer.reason
    said = oofa("query", "-n", size[0], "-m", size[1], "-t", size[2]).said
    assert answer.reason in said


@pytest.mark.parametrize("size", [(24, 4, 3), (60, 5, 2), (120, 5, 3), (240, 6, 3), (840, 7, 2)])
def test_a_closed_form_is_a_witness_with_no_catalogue(size):
    design = existence(*size, catalogue=[]).witness()
    assert (design.runs, design.components) == size[:2]
    assert strength(design.orders - 1) >= size[2]


def test_the_smallest_array_beyond_the_catalogue_has_bounds(oofa):
    rows = oofa("table", "--smallest", "-m", 14, "--format", "json").json
    bounds = [(row["lower_bound"], row["runs"], row["proven_smallest"]) for row in rows]
    assert bounds == [(96, 17_297_280, False), (192, 34_594_560, False)]
    assert all(row["id"] is None and "Peng" in row["construction"] for row in rows)


def squares(text):
    """The signs of the first grid in `text`, by runs and components."""
    _, header, _, *rows = (line.split() for line in text.split("\n\n")[0].splitlines())
    return {(int(r[0]), int(m)): x for r in rows for m, x in zip(header[1:], r[1:], strict=True)}


def test_the_grid_fits_a_screen_and_shows_no_short_list_as_a_count(oofa):
    text = oofa("table").out
    assert len(text.splitlines()) <= 50 and max(map(len, text.splitlines())) <= 80
    signs, cells = squares(text), array_counts()
    sizes = [(24, 5), (60, 4), (60, 5), (48, 6), (12, 6), (24, 8), (48, 10)]
    assert [signs[size] for size in sizes] == ["8,642", "234", "yes", "yes", "0", "0", "?"]
    for (runs, components), sign in signs.items():
        answer = {"0": "no", "?": "unknown"}.get(sign, "yes")
        assert existence(runs, components, 2, cells).answer == answer


def test_a_row_or_column_of_the_grid_is_that_of_the_whole(oofa):
    whole = squares(oofa("table").out).items()
    assert squares(oofa("table", "-n", 36).out) == {k: sign for k, sign in whole if k[0] == 36}
    assert squares(oofa("table", "-m", 8).out) == {k: sign for k, sign in whole if k[1] == 8}


def test_a_size_with_no_cell_is_still_answered(oofa):
    result = oofa("table", "-n", 156)
    assert (squares(result.out)[156, 7], squares(result.out)[156, 13]) == ("yes", "?")
    assert (result.status, "no such cell" in result.said) == (1, True)


def test_only_a_search_of_the_cell_gives_a_bound(oofa, part_of, saved):
    facts = {"complete": False, "stored_are_best": False, "count": 1234}
    path = saved(
        part_of((24, 6), slice(2), enumerated=True, **facts),
        part_of((24, 7), slice(2), enumerated=False, **facts),
    )
    assert squares(oofa("table", "--catalogue", path).out) == {(24, 6): "≥1,234", (24, 7): "yes"}
    latex, markdown = (
        " ".join(oofa("table", "--catalogue", path, "--format", kind).out.split())
        for kind in ("latex", "markdown")
    )
    assert r"24 & \ensuremath{\geq}1,234 & yes \\" in latex
    assert "| 24 | ≥1,234 | yes |" in markdown
