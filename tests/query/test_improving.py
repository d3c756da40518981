"""The script that fills gaps and improves the short lists, on a small catalogue."""

import importlib
import json
import sys
from pathlib import Path

import numpy as np
import pytest

from oofa import verify
from oofa.catalogue.cell import CellKey
from oofa.catalogue.store import CatalogueFile
from oofa.criteria.strength import strength
from oofa.orders import project, sort_runs

SCRIPTS = Path(__file__).resolve().parents[2] / "scripts"


@pytest.fixture
def script(monkeypatch):
    monkeypatch.syspath_prepend(SCRIPTS)
    return importlib.import_module


def test_the_script_fills_gaps_and_goes_on_without_dropping_an_array(
    script, cell_of, saved, tmp_path, monkeypatch
):
    path, state = saved(cell_of(12, 5)), tmp_path / "state.json"

    def run(*options):
        monkeypatch.setattr(sys, "argv", ["", f"--catalogue={path}", f"--state={state}", *options])
        script("improve_catalogue").main()
        return CatalogueFile(path).read(CellKey(120, 5)), json.loads(state.read_text())

    first, record = run()
    assert (record["steps"], record["unsettled"]) == (0, [])
    assert first.origins[0] == "the full design"
    sizes = {(cell.key.runs, cell.key.components) for cell in CatalogueFile(path).summaries()}
    assert sizes == {(12, 5), (120, 6), *((runs, 5) for runs in range(60, 145, 12))}
    second, record = run("--minutes=0.001", "--cell=120x5x2")
    assert record["steps"] > 0
    assert set(first.ids) <= set(second.ids)
    assert verify(path).passed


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
