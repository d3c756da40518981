import csv
import subprocess
import sys

import numpy as np
import pytest

from oofa.criteria.efficiency import d_efficiency
from oofa.criteria.strength import strength
from oofa.models import get_model
from oofa.orders import invert

QUICK = ("--starts", 1, "--effort", 0.05, "--jobs", 1)


def read_rows(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize(("runs", "method"), [(24, "catalogue"), (19, "exchange search")])
def test_json_describes_the_orders_that_it_holds(oofa, runs, method):
    outcome = oofa("design", "--components", 6, "--runs", runs, "--format", "json", *QUICK)
    result, orders = outcome.json, np.array(outcome.json["orders"]) - 1
    assert (orders.shape, result["method"]) == ((runs, 6), method)
    assert result["strength"] == strength(orders)
    assert result["d_efficiency"] == pytest.approx(d_efficiency(get_model("pwo"), invert(orders)))
    assert ("An orthogonal array" in outcome.said) == result["proven_optimal"] == (runs == 24)


def test_without_runs_the_sizes_are_listed(oofa):
    sizes = oofa("design", "-m", 7, "--format", "json").json
    assert [size["runs"] for size in sizes[:4]] == [7, 14, 22, 24]
    assert [size["proven_optimal"] for size in sizes[:4]] == [False, False, False, True]
    text, table = oofa("design", "-m", 3).out, oofa("design", "-m", 3, "--format", "csv").out
    assert "the fewest possible" in text
    assert max(map(len, text.splitlines())) <= 80
    assert "made by,proven optimal,remark" in table


def test_the_sheet_obeys_rules_by_name(oofa, tmp_path):
    path = tmp_path / "runs.csv"
    options = ("--rule", "water first", "--rule", "salt<oil", "--factor", "temp=low,high")
    names = ("--names", "oil,egg,water,salt,flour")
    assert oofa("design", *names, "-n", 14, "--blocks", 2, *options, "-o", path, *QUICK).status == 0
    rows = read_rows(path)
    assert [row["block"] for row in rows] == ["1"] * 7 + ["2"] * 7
    assert {row["temp"] for row in rows} == {"low", "high"}
    for row in rows:
        steps = [row[f"step{step}"] for step in range(1, 6)]
        assert steps[0] == "water"
        assert steps.index("salt") < steps.index("oil")


def test_a_filled_in_sheet_is_continued_with_nothing_lost(oofa, tmp_path):
    first, second = tmp_path / "first.csv", tmp_path / "second.csv"
    factor = ("--factor", "temp=20,40")
    oofa("design", "--names", "a,b,c,d", "-n", 10, "--blocks", 2, *factor, "-o", first, *QUICK)
    rows = [row | {"response": f"{n}.5", "note": "ok"} for n, row in enumerate(read_rows(first))]
    with first.open("w", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)
    outcome = oofa("design", "--augment", first, "-n", 16, *factor, "-o", second, *QUICK)
    assert "10 done, 6 new" in outcome.said
    continued = read_rows(second)
    assert continued[:10] == rows
    assert [(r["run"], r["block"], r["response"]) for r in continued[10:]] == [
        (str(run), "3", "") for run in range(11, 17)
    ]


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ("-m 5 -n 10 --model pwo", 2, "at least 11 runs"),
        ("-m 5 -n 18 --strength 2", 1, "impossible"),
        ("-m 4 -n 9 --rule 1<2 --rule 2<3 --rule 3<1", 2, "1 < 2 < 3 < 1"),
        ("--names oil,egg,salt -n 6 --rule oil<slat", 2, "Did you mean 'salt'"),
        ("-m 5 -n 40 --model triplet", 2, "Did you mean 'triplets'"),
        ("-n 12", 2, "--components"),
        ("-m 5 -o runs.csv", 2, "needs --runs"),
        ("-m 5 -n 13 --weights x", 2, "--weights"),
        ("-m 5 -n 13 --block day", 2, "--blocks K"),
        ("-m 5 -n 13 --factor response=a,b", 2, "two columns"),
        ("-m 5 -n 13 --replicates 1000000", 2, "runs"),
        ("-m 5 -n 13 -o missing/runs.csv", 2, "does not exist"),
        ("-m 5 -n 13 --augment missing.csv", 2, "missing.csv"),
    ],
)
def test_bad_requests_are_refused_before_any_search(oofa, arguments, status, message):
    outcome = oofa("design", *arguments.split())
    assert (outcome.status, outcome.out) == (status, "")
    assert message in outcome.said
    assert "Searching" not in outcome.said


@pytest.mark.parametrize("options", ["-m 6 -n 24", "-m 6"])
def test_catalogued_arrays_and_their_sizes_do_not_load_the_compiler(options):
    code = (
        "import sys; from oofa.cli.app import run;"
        f"sys.exit(run('design {options}'.split()) or 'numba' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True).returncode == 0


def test_earlier_remarks_with_control_characters_reach_a_workbook(oofa, tmp_path):
    earlier, workbook = tmp_path / "earlier.csv", tmp_path / "runs.xlsx"
    earlier.write_text('step1,step2,step3,remark\na,b,c,"too\x1bhot\ntoday"\nb,c,a,\nc,a,b,\n')
    outcome = oofa("design", "--augment", earlier, "-n", 6, "-o", workbook, "--format", "json")
    assert outcome.json["sheet"][0]["remark"] == "too hot today"
    assert oofa("check", workbook, "--format", "json").json["strength"] == 3
