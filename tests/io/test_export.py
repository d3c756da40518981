"""`oofa export`, from the bundled catalogue to a sheet that `oofa check` recognises."""

import io
import json
import shutil
import subprocess
import sys
from dataclasses import replace

import numpy as np
import openpyxl
import pytest

from oofa import Catalogue, build_design, run_sheet
from oofa.canonical import identifier
from oofa.design import Design
from oofa.experiment.reading import read_design, read_experiment

NAMES = "=A1,<b>,50%_x,a|b,base oil"


@pytest.fixture(scope="module")
def known(array):
    return identifier(Design.from_orders(array))


@pytest.mark.parametrize("extension", ["csv", "XLSX", "json", "md", "tex", "RData"])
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
    assert json.loads((tmp_path / "runs.dat").read_text("utf-8")) == printed


def test_an_existing_file_needs_force(known, oofa, save):
    path = save("my results")
    refused = oofa("export", known, "-o", path)
    assert (refused.status, path.read_text("utf-8")) == (2, "my results")
    assert "--force" in refused.said
    assert oofa("export", known, "-o", path, "--force").status == 0
    assert read_design(path).runs == 24


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["-o", "runs.pdf"], "End its name with one of .csv"),
        (["-o", "runs.csv", "--format", "latex"], "does not match the extension"),
        (["-o", "absent/runs.csv"], "does not exist"),
        (["--format", "xlsx"], "cannot be printed"),
        (["--format", "rds"], "Name a file: -o runs.rds"),
        (["--plain", "--shuffle-runs"], "Leave out --shuffle-runs"),
        (["-o", "runs.csv", "--names", "a,b"], "need 5 names"),
        (["-o", "runs.csv", "--names", "a,b,,d,e"], "component 3 is empty"),
    ],
)
def test_bad_requests_write_nothing(options, message, known, oofa, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    refused = oofa("export", known, *options)
    assert (refused.status, refused.out) == (2, "")
    assert message in refused.said
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("extension", ["csv", "tsv", "xlsx", "json", "txt", "rds", "rda"])
def test_a_plain_array_is_the_catalogued_one(extension, known, oofa, tmp_path):
    path = tmp_path / f"array.{extension}"
    assert oofa("export", known, "--plain", "--seed", 3, "-o", path).status == 0
    assert read_design(path) == Catalogue().design(known)
    assert read_experiment(path).columns == ("run",)
    if extension == "xlsx":
        assert openpyxl.load_workbook(path).sheetnames == [known]
    elif extension in ("json", "txt"):
        assert known in path.read_text("utf-8") and "seed" not in path.read_text("utf-8")


@pytest.mark.parametrize(
    ("runs", "components", "lines"),
    [(12, 5, 12), (24, 7, 12), (36, 6, 12), (48, 9, 24), (25, 5, 9)],
)
def test_a_long_array_is_set_in_panels(runs, components, lines, tmp_path):
    orders = np.random.default_rng(runs).random((runs, components)).argsort() + 1
    array = run_sheet(Design.from_orders(orders), plain=True)
    array.write(tmp_path / "array.md")
    title, _, _, _, *body = (tmp_path / "array.md").read_text("utf-8").splitlines()
    cells = [[cell.strip() for cell in line.split("|")[1:-1]] for line in body]
    pairs = [row[at : at + 2] for at in range(0, len(cells[0]), 2) for row in cells if row[at]]
    assert (title, len(body)) == (f"Array {array.id}", lines)
    assert pairs == [[str(run), " ".join(map(str, row))] for run, row in enumerate(orders, 1)]


@pytest.mark.parametrize("extension", ["md", "tex"])
@pytest.mark.parametrize(
    ("runs", "names", "layout"),
    [
        (12, "1 2 3 4", "orders"),
        (24, "1 2 3 4 5 6 7", "orders"),
        (25, "E D C B A", "orders"),
        (96, "1 2 3 4 5 6 7 8 9 10 11", "orders"),
        (37, "0 1 2", "orders"),
        (30, "oil 5%_x a|b", "orders"),
        (13, "a b", "positions"),
        (26, "a b", "pwo"),
    ],
)
def test_panels_read_back(extension, runs, names, layout, tmp_path):
    names = names.split()
    orders = np.random.default_rng(runs).random((runs, len(names))).argsort() + 1
    design, path = Design.from_orders(orders, names), tmp_path / f"array.{extension}"
    run_sheet(design, layout=layout, plain=True).write(path)
    assert identifier(design) in path.read_text("utf-8")
    assert (path.read_text("utf-8").count("run") > 1) == (runs > 12 and layout != "positions")
    assert read_design(path).named_orders() == design.named_orders()


def test_a_plain_foldover_has_an_identifier_of_its_own(known, oofa):
    found = oofa("export", known, "--plain", "--foldover", "--format", "json").json
    folded = Catalogue().design(known).foldover()
    assert (found["id"], found["orders"]) == (identifier(folded), folded.orders.tolist())


def test_a_recorded_rule_comes_back_from_r_files(oofa, tmp_path):
    built = build_design(names=list("abcd"), runs=12, rules=["a<b"], blocks=2)
    sheet = run_sheet(built)
    filled = [
        (*row[:-1], row[0] % 5 + order.index(3))
        for row, order in zip(sheet.rows, sheet.orders, strict=True)
    ]
    found = []
    for name in ("runs.csv", "runs.rds", "runs.rda"):
        replace(sheet, rows=filled).write(tmp_path / name)
        done = oofa("analyse", tmp_path / name, "--format", "json")
        found.append(done.json | {"notes": None})
        experiment = read_experiment(tmp_path / name)
        assert (done.status, experiment.rules, experiment.block) == (0, ("a<b",), "block")
    assert found[0] == found[1] == found[2]


@pytest.mark.skipif(not shutil.which("Rscript"), reason="needs R")
def test_r_itself_reads_and_fills_in_what_is_written(known, tmp_path):
    run_sheet(known, plain=True).write(tmp_path / "array.rds")
    extra = {"heat": [0.5, 2], "lot": [2**40, 1], "day": [None, 3]}
    names = ["crème", "NA", "3"]
    sheet = run_sheet(
        [[1, 2, 3], [3, 2]], names=names, extra=extra, shuffle_runs=False, shuffle_names=False
    )
    sheet.write(tmp_path / "2 days.rda")
    orders = ",".join(map(str, Catalogue().design(known).orders.ravel()))
    (tmp_path / "test.R").write_text(f"""
        array <- readRDS("array.rds")
        stopifnot(attr(array, "id") == "{known}")
        stopifnot(identical(c(t(array[-1])), as.integer(c({orders}))))
        stopifnot(load("2 days.rda") == "X2.days")
        stopifnot(identical(X2.days, data.frame(
            run = 1:2, heat = c(0.5, 2), lot = c(2^40, 1), day = c(NA, 3L),
            step1 = c("cr\\u00e8me", "3"), step2 = "NA", step3 = c(3L, NA), response = NA_real_
        )))
        X2.days$response <- c(1.5, 4)
        saveRDS(X2.days, "done.rds")
    """)
    done = subprocess.run(["Rscript", "test.R"], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    found = read_experiment(tmp_path / "done.rds", partial=True, names=names)
    assert found.positions.tolist() == [[1, 2, 3], [0, 2, 1]]
    assert found.numbers("response").tolist() == [1.5, 4]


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
