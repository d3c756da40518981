"""`oofa export`, from the bundled catalogue to a sheet that `oofa check` recognises."""

import io
import json
import subprocess
import sys

import pytest

from oofa.canonical import identifier
from oofa.design import Design
from oofa.experiment.reading import read_design

NAMES = "=A1,<b>,50%_x,a|b,base oil"


@pytest.fixture(scope="module")
def known(array):
    return identifier(Design.from_orders(array))


@pytest.mark.parametrize("extension", ["csv", "XLSX", "json", "md", "tex"])
@pytest.mark.parametrize("layout", ["orders", "positions", "pwo"])
def test_a_written_sheet_is_the_same_array(extension, layout, known, oofa, tmp_path):
    path = tmp_path / f"runs.{extension}"
    done = oofa("export", known, "--names", NAMES, "--layout", layout, "-o", path)
    assert (done.status, done.out) == (0, "")
    design = read_design(path)
    assert (identifier(design), set(design.names)) == (known, set(NAMES.split(",")))


@pytest.mark.parametrize("format", ["text", "csv", "tsv", "json", "markdown", "latex"])
def test_a_printed_sheet_pipes_into_check(format, known, oofa, monkeypatch):
    printed = oofa("export", known, "--names", NAMES, "--format", format).out
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(printed.encode())))
    assert oofa("check", "-", "--format", "json").json["id"] == known


def test_the_json_of_query_is_read(oofa, save):
    found = oofa("query", "--runs", 24, "--components", 5, "--top", 1, "--format", "json")
    assert identifier(read_design(save(found.out))) == found.json[0]["id"]


def test_options_reach_the_sheet(known, oofa):
    def orders(*options):
        return oofa("export", known, "--format", "json", *options).json["orders"]

    plain = orders("--no-shuffle-runs", "--no-shuffle-names")
    assert plain == sorted(plain) and plain[0] == [1, 2, 3, 4, 5]
    assert orders() == orders("--seed", 0) != orders("--seed", 1)
    doubled = orders("--foldover", "--replicates", 2, "--no-shuffle-names")
    assert sorted(doubled) == sorted(2 * (plain + [order[::-1] for order in plain]))


def test_json_is_printed_beside_a_file_of_another_format(known, oofa, tmp_path):
    printed = oofa("export", known, "-o", tmp_path / "runs.csv", "--format", "json").json
    assert printed["id"] == known
    assert printed["orders"] == read_design(tmp_path / "runs.csv").orders.tolist()
    assert oofa("export", known, "-o", tmp_path / "runs.dat", "--format", "json").status == 0
    assert json.loads((tmp_path / "runs.dat").read_text()) == printed


def test_an_existing_file_needs_force(known, oofa, save):
    path = save("my results")
    refused = oofa("export", known, "-o", path)
    assert (refused.status, path.read_text()) == (2, "my results")
    assert "--force" in refused.err
    assert oofa("export", known, "-o", path, "--force").status == 0
    assert read_design(path).runs == 24


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["-o", "runs.pdf"], "End its name with one of .csv"),
        (["-o", "runs.csv", "--format", "latex"], "does not match the extension"),
        (["-o", "absent/runs.csv"], "does not exist"),
        (["--format", "xlsx"], "cannot be printed"),
        (["-o", "runs.csv", "--names", "a,b"], "need 5 names"),
        (["-o", "runs.csv", "--names", "a,b,,d,e"], "component 3 is empty"),
    ],
)
def test_bad_requests_write_nothing(options, message, known, oofa, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    refused = oofa("export", known, *options)
    assert (refused.status, refused.out) == (2, "")
    assert message in refused.err
    assert not list(tmp_path.iterdir())


def test_export_and_reading_import_nothing_heavy(known, tmp_path):
    script = f"""
import sys
from oofa.cli.app import run
from oofa.experiment.reading import read_design
assert run(["export", "{known}", "-o", "runs.csv"]) == 0
read_design("runs.csv")
print(sorted({{"pandas", "openpyxl", "numba", "scipy", "sympy", "matplotlib"}} & set(sys.modules)))
"""
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True)
    assert done.stdout.strip() == b"[]", done.stderr
