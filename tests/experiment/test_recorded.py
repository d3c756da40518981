"""An experiment remembers how it was designed, whatever is done to its sheet."""

import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import oofa
from oofa import Catalogue, build_design, check, mixture, read_experiment, run_sheet

OLD_SHEET = Path(__file__).with_name("cases") / "bread_water_first.csv"
NAMES = ["water", "oil", "salt", "egg"]
QUICK = {"starts": 1, "effort": 0.02, "jobs": 1}
FAST = ("--starts", 1, "--effort", 0.02, "--jobs", 1)


@pytest.fixture(scope="module")
def built():
    options = {"factors": {"temp": [25, 37.5]}, "blocks": 2, "variances": {"oil<egg": 4}}
    return build_design(names=NAMES, runs=16, rules=["water first"], **options, **QUICK)


@pytest.fixture(scope="module")
def blends():
    return mixture.build_design(names=NAMES[:3], rules="water<salt", lower={"oil": 0.15})


def record(source):
    runs = oofa.experiment.as_experiment(source)
    factors = {factor.name: set(factor.levels) for factor in runs.factors}
    return runs.rules, runs.variances, factors, runs.block, dict(runs.lower), runs.warnings


RECORD = (("water first",), ("oil<egg=4",), {"temp": {"25", "37.5"}}, "block", {}, ())
MIXTURE_RECORD = (("water<salt",), (), {}, None, {"oil": 0.15}, ())


def used(sheet):
    """Filled in, sorted by the response, without its first run, and with notes."""
    frame = sheet.to_frame().assign(response=np.arange(len(sheet.rows)) * 7 % 5 + 0.5)
    frame.insert(1, "notes", ["lumpy; redo, perhaps" if run == 3 else None for run in frame["run"]])
    return frame[1:].sort_values("response")


def test_the_record_survives_sorting_a_deleted_run_and_notes(built, blends, tmp_path):
    for design, expected in ((built, RECORD), (blends, MIXTURE_RECORD)):
        run_sheet(design).write(tmp_path / "new.csv", force=True)
        assert pd.read_csv(tmp_path / "new.csv").shape == run_sheet(design).to_frame().shape
        used(run_sheet(design)).to_csv(tmp_path / "used.csv", index=False)
        assert record(tmp_path / "new.csv") == record(tmp_path / "used.csv") == expected


@pytest.mark.skipif(not shutil.which("soffice"), reason="needs LibreOffice")
def test_the_record_survives_a_spreadsheet_program(built, blends, tmp_path):
    def convert(files, ending, folder):
        profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
        command = ["soffice", profile, "--headless", "--convert-to", ending, "--outdir", folder]
        subprocess.run([*command, *files], cwd=tmp_path, check=True, capture_output=True)
        return [tmp_path / folder / f"{Path(file).stem}.{ending}" for file in files]

    run_sheet(built).write(tmp_path / "plain.xlsx")
    used(run_sheet(built)).to_csv(tmp_path / "used.csv", index=False)
    run_sheet(blends).write(tmp_path / "blends.xlsx")
    workbooks = convert(["plain.xlsx", "used.csv", "blends.xlsx"], "xlsx", "once")
    for files in (workbooks, convert(workbooks, "csv", "twice")):
        assert list(map(record, files)) == [RECORD, RECORD, MIXTURE_RECORD]
        assert check(files[0]).d_with_factors == approx({"pwo": built.efficiencies[0].d})


@pytest.mark.skipif(not shutil.which("Rscript"), reason="needs R")
def test_a_sheet_opens_in_r_and_comes_back(built, tmp_path):
    run_sheet(built).write(tmp_path / "runs.csv")
    script = (
        "d <- read.csv('runs.csv'); stopifnot(nrow(d) == 16, is.numeric(d$temp));"
        " d$response <- 1:16; write.csv(d[order(d$step2), ], 'back.csv')"
    )
    subprocess.run(["Rscript", "-e", script], cwd=tmp_path, check=True)
    assert record(tmp_path / "back.csv") == RECORD


def test_a_sheet_with_no_restrictions_has_no_record():
    assert run_sheet("12x4-0e02").header == ("run", "step1", "step2", "step3", "step4", "response")


def test_a_built_design_its_design_and_its_sheet_are_all_efficient():
    made = build_design(5, 12, names=list("abcde"), rules=["a first"])
    assert [check(form).d_pwo for form in (made, made.design, run_sheet(made))] == [1, 1, 1]


def test_a_mixture_sheet_is_checked_as_a_mixture(blends):
    result = check(oofa.mixture_sheet(blends))
    assert (result.is_full, result.rules, result.efficiency) == (True, ("water<salt",), 1)


def test_levels_are_what_a_user_would_take_them_for():
    orders = [[1, 2, 3], [3, 2, 1], [2, 1, 3], [1, 3, 2]]
    columns = {"salt": ["none", "some", "none", "some"], "temp": [20, 20.0, 30, 30.0]}
    result = check(oofa.EarlierRuns(orders, columns), model="linear-position")
    assert result.factors == {"salt": ("none", "some"), "temp": ("20", "30")}
    sheet = run_sheet(build_design(3, 12, factors={"salt": ["none", "some"]}, **QUICK))
    assert check(sheet.to_frame()).factors["salt"] == ("none", "some")


def test_identifiers_arrays_catalogues_and_names_alone_are_enough():
    array = Catalogue().design("24x7-217e")
    assert (array.id[:9], array.strength, np.asarray(array).shape) == ("24x7-217e", 2, (24, 7))
    assert run_sheet("24x7-217e").design.id == check(array.orders, model="pwo").id == array.id
    assert oofa.existence(24, 7, catalogue=Catalogue()).witness().strength == 2
    assert build_design(names=list("abcde"), runs=24).design.names == tuple("abcde")


def test_commands_say_in_one_line_what_they_take_from_a_sheet(oofa, built, tmp_path):
    run_sheet(built).write(path := tmp_path / "runs.csv")
    commands = [
        ("check", path),
        ("compare", path, path),
        ("design", "--augment", path, "--runs", 20, *FAST),
        ("plot", "positions", path, "--format", "json"),
    ]
    for command in commands:
        done = oofa(*command)
        said = " ".join((done.out + done.err).split())
        assert done.status == 0
        assert (
            "records: the rule 'water first'; the factor temp (25, 37.5); the blocks in column"
            " block; the variance 'oil<egg=4'."
        ) in said


def test_options_override_the_record(oofa, built, tmp_path):
    run_sheet(built).write(path := tmp_path / "runs.csv")
    flags = ("--rule", "water<oil", "--variance", "none", "--no-block", "--format", "json")
    result = oofa("check", path, "--model", "pwo", *flags).json
    assert (result["rules"], result["blocks"]) == (["water<oil"], None)
    assert result["relative_to"] == "the feasible orders"
    assert result["notes"][0] == f"Using what {path} records: the factor temp (25, 37.5)."
    more = build_design(runs=28, augment=path, rules="none", factors="none", **QUICK)
    assert more.factors == {}
    assert {order[0] for order in more.design.named_orders()} != {"water"}


def test_a_slip_is_named_and_the_rule_still_holds():
    frame = run_sheet(build_design(names=NAMES, runs=12, rules=["water first"])).to_frame()
    frame.loc[4, ["step1", "step2"]] = frame.loc[4, ["step2", "step1"]].to_numpy()
    result = check(frame)
    assert result.breaches.startswith("Run 5 (")
    assert 0.9 < result.d_pwo < 1
    more = build_design(runs=18, augment=frame, **QUICK)
    assert result.breaches.partition(".")[0] in " ".join(more.notes)
    firsts = run_sheet(more).to_frame()["step1"]
    assert np.flatnonzero(firsts != "water").tolist() == [4]


def test_a_pair_that_never_varied_in_an_older_sheet_stays_so(oofa, tmp_path):
    def firsts(*flags):
        path = tmp_path / f"more{len(flags)}.csv"
        done = oofa("design", "--augment", OLD_SHEET, "--runs", 18, "-o", path, *FAST, *flags)
        return {order[0] for order in read_experiment(path).design.named_orders()}, done.err

    kept, said = firsts()
    assert kept == {"water"}
    assert "To vary it, give --rule none" in " ".join(said.split())
    assert firsts("--rule", "none")[0] != {"water"}


@pytest.mark.parametrize(
    ("numbers", "expected"),
    [
        ([9, 2, 5, 1], [9, 2, 5, 1, 10, 11, 12, 13]),
        ([1, 2, 1, 2], [1, 2, 3, 4, 5, 6, 7, 8]),
        ([3, None, 1, 2], [1, 2, 3, 4, 5, 6, 7, 8]),
    ],
)
@pytest.mark.parametrize("heading", ["run", "Run"])
def test_added_runs_leave_those_done_their_numbers(numbers, expected, heading, tmp_path):
    orders = ["a>b>c", "c>b>a", "b>a>c", "a>c>b"]
    done = pd.DataFrame({heading: pd.array(numbers, "Int64"), "order": orders})
    done.to_csv(tmp_path / "done.csv", index=False)
    more = build_design(runs=8, augment=tmp_path / "done.csv", **QUICK)
    sheet = run_sheet(more).to_frame()
    assert list(sheet) == ["run", "step1", "step2", "step3", "response"]
    assert sheet["run"].tolist() == expected
    assert [">".join(row) for row in sheet.filter(like="step").to_numpy()[:4]] == orders
