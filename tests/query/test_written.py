"""`oofa query -o`: the listed arrays with their criteria and runs, for pandas and R."""

import json
import shutil
import subprocess

import pandas as pd
import pytest

from oofa import Catalogue, read_design

READERS = {
    "csv": pd.read_csv,
    "tsv": pd.read_table,
    "xlsx": pd.read_excel,
    "json": lambda path: pd.DataFrame(json.loads(path.read_text())),
}


@pytest.mark.parametrize("extension", READERS)
def test_pandas_gets_the_criteria_and_the_runs(oofa, tmp_path, extension):
    path, catalogue = tmp_path / f"best.{extension}", Catalogue()
    done = oofa("query", "-n", 12, "--all", "-o", path)
    assert (done.status, done.out, done.err) == (0, "", f"Wrote 4 arrays to {path}.\n")
    found, expected = READERS[extension](path), catalogue.query(12, top=2)
    pd.testing.assert_frame_equal(found[expected.columns], expected, check_dtype=False)
    for name, orders in zip(found["id"], found["orders"], strict=True):
        orders = orders if extension == "json" else json.loads(orders)
        assert orders == catalogue.design(name).orders.tolist()


@pytest.mark.skipif(not shutil.which("Rscript"), reason="needs R")
def test_r_gets_a_data_frame_with_a_matrix_for_each_array(tmp_path):
    catalogue = Catalogue()
    for name in ("best.rds", "best.rda"):
        frame = catalogue.query(24, 7, top=3, output=tmp_path / name)
    orders = ",".join(map(str, catalogue.design(frame["id"][2]).orders.ravel()))
    (tmp_path / "test.R").write_text(f"""
        load("best.rda")
        stopifnot(identical(best, readRDS("best.rds")), is.data.frame(best), !best$partial)
        stopifnot(identical(best$rank, 1:3), best$alias == 377.25, best$id[3] == "{frame["id"][2]}")
        stopifnot(identical(best$orders[[3]], matrix(as.integer(c({orders})), 24, byrow = TRUE)))
    """)
    done = subprocess.run(["Rscript", "test.R"], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("name", ["best.json", "best.rds"])
def test_an_array_is_read_back_by_its_identifier(name, tmp_path):
    last = Catalogue().query(12, 5, output=tmp_path / name)["id"][1]
    assert read_design(tmp_path / name, sheet=last) == Catalogue().design(last)


def test_nothing_is_replaced_or_written_amiss(oofa, tmp_path):
    path = tmp_path / "best.csv"
    path.write_text("mine")
    assert "--force" in oofa("query", "-n", 12, "-o", path).err
    assert oofa("query", "-n", 24, "-m", 8, "-o", path, "--force").status == 1
    assert "one of .csv, .tsv, .xlsx" in oofa("query", "-n", 12, "-o", tmp_path / "best.tex").err
    assert [each.read_text() for each in tmp_path.iterdir()] == ["mine"]
    assert len(oofa("query", "-n", 12, "-o", path, "--force", "--format", "json").json) == 2
    assert len(pd.read_csv(path)) == 2
