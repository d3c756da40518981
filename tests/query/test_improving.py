"""The script that fills gaps and improves the short lists, on a small catalogue."""

import importlib
import json
import sys
from pathlib import Path

import numpy as np
import pytest

from oofa import verify
from oofa.canonical.stacks import canonical_stack
from oofa.catalogue.cell import CellKey
from oofa.catalogue.store import CatalogueFile
from oofa.criteria.registry import ranking_criteria
from oofa.criteria.strength import strength
from oofa.orders import project, sort_runs

SCRIPTS = Path(__file__).resolve().parents[2] / "scripts" / "bundle"


@pytest.fixture
def script(monkeypatch):
    monkeypatch.syspath_prepend(SCRIPTS)
    return importlib.import_module


@pytest.fixture
def improve(script, monkeypatch):
    """Run the script on a catalogue, and return its record."""

    def run(path, *options):
        state = path.with_suffix(".json")
        words = ["", f"--catalogue={path}", f"--state={state}", *map(str, options)]
        monkeypatch.setattr(sys, "argv", words)
        script("improve_catalogue").main()
        return json.loads(state.read_text())

    return run


def test_the_script_fills_gaps_and_goes_on_without_dropping_an_array(improve, cell_of, saved):
    path = saved(cell_of(12, 5))
    record = improve(path)
    first = CatalogueFile(path).read(CellKey(120, 5))
    assert (record["steps"], record["unsettled"]) == (0, [])
    assert first.origins[0] == "the full design"
    sizes = {(cell.key.runs, cell.key.components) for cell in CatalogueFile(path).summaries()}
    assert sizes == {(12, 5), (120, 6), *((runs, 5) for runs in range(60, 145, 12))}
    assert improve(path, "--minutes=0.001", "--cell=120x5x2")["steps"] > 0
    assert set(first.ids) <= set(CatalogueFile(path).read(CellKey(120, 5)).ids)
    assert verify(path).passed


def test_a_merged_search_brings_its_arrays_and_its_record(improve, cell_of, saved, tmp_path):
    theirs = saved(cell_of(12, 5)).rename(tmp_path / "theirs.h5")
    ours, key = saved(cell_of(12, 4)), CellKey(72, 5)  # Four components lead to no array of five.
    other = improve(theirs, "--minutes=0.001", "--cell=72x5x2", "--seed=1")
    merged = improve(ours, "--merge", theirs, theirs.with_suffix(".json"))
    assert merged["steps"] == other["steps"] > 0
    assert CatalogueFile(theirs).read(key).ids[0] in CatalogueFile(ours).read(key).ids
    assert verify(ours).passed


@pytest.mark.parametrize("level", [2, 3])
def test_reinsertion_gives_other_arrays_with_the_same_projection(script, cell_of, level):
    orders = cell_of(36, 5).orders[0].astype(np.int64)
    orders = np.vstack([orders, orders[:, ::-1]])
    reinsertions = script("improving.reinsertion").reinsertions
    found = reinsertions(orders, 4, level, 20_000, np.random.default_rng(0))
    assert len({sort_runs(each).tobytes() for each in [orders, *found]}) == len(found) + 1 > 10
    for each in found:
        assert strength(each) >= level
        rests = [sort_runs(project(one, np.arange(4))) for one in (each, orders)]
        assert np.array_equal(*rests)


def test_projecting_the_best_seven_and_extending_by_two_finds_others(script, cell_of, monkeypatch):
    moves, sevens = script("improving.moves"), cell_of(36, 7)
    best = sevens.orders[sevens.ids.tolist().index("36x7-e6c5d95dbf6ef59a")]
    kept = np.array([0, 1, 2, 4, 6])
    parent = canonical_stack(project(best, kept)[None])[0][0]
    children = moves._best_children(parent, 2, "alias")
    assert ranking_criteria(children, ["alias"])["alias"].tolist()[:2] == [239.875, 243.125]
    monkeypatch.setattr(moves, "_MOST_PAIRED", 100)
    assert moves._best_children(parent, 2, "alias").shape == (0, 36, 7)


def test_every_stored_five_is_extended_and_named(script, cell_of, part_of, saved, monkeypatch):
    moves, parent, key = script("improving.moves"), "36x5-b10098da0f848423", CellKey(36, 6)
    rows = [0, cell_of(36, 5).ids.tolist().index(parent)]
    file = CatalogueFile(saved(part_of((36, 5), rows, origins=[], leading_best=0)))
    library = script("improving.shelves").Library(file, file)
    monkeypatch.setattr(moves, "GOALS", ["alias"])
    assert moves.extend_the_best(library, key) > 0
    (sixes,) = library.cells()
    assert round(sixes.criteria["alias"][0], 3) == 52.048
    assert sixes.origins[0] == f"extension of {parent}"
