"""`oofa analyse` as a user runs it: the round trip, the JSON, the report and bad input."""

import csv
import re
from html.parser import HTMLParser

import numpy as np
import openpyxl
import pytest
from pytest import approx

from oofa.analysis.pipeline import analyse
from oofa.design import Design
from oofa.errors import InputError
from oofa.experiment.reading import read_experiment
from oofa.orders import all_orders

TRUE_BEST = ["water", "resin", "wax", "pigment", "drier"]


@pytest.fixture
def edited(data, sheet):
    """The five-drug file, cut to `runs` runs and with the responses of some rows replaced."""

    def write(responses=None, runs=40):
        with (data / "five_drug.csv").open() as stream:
            header, *rows = csv.reader(stream)
        for row, text in (responses or {}).items():
            rows[row - 2][-1] = text
        return sheet(header, rows[:runs])

    return write


@pytest.mark.parametrize(
    ("making", "analysing"),
    [
        ([], []),
        (["--layout", "positions", "--replicates", 2], []),
        (["--layout", "pwo", "--blocks", 2], []),
        (["--factor", "heat=low,high"], ["--factor", "heat=low,high"]),
        (["--rule", "water first"], ["--rule", "water first"]),
    ],
    ids=str,
)
def test_round_trip_through_a_workbook(oofa, tmp_path, making, analysing):
    path, names = tmp_path / "sheet.xlsx", ",".join(sorted(TRUE_BEST))
    made = oofa("design", "-m", 5, "-n", 24, "--names", names, "-j", 1, "-o", path, *making)
    assert made.status == 0, made.err
    assert "fill it in first" in oofa("analyse", path).err

    book, rng = openpyxl.load_workbook(path), np.random.default_rng(0)
    header, *rows = book.active.iter_rows()
    for order, row in zip(read_experiment(path).design.named_orders(), rows, strict=True):
        cells = {heading.value: cell for heading, cell in zip(header, row, strict=True)}
        ranks = [TRUE_BEST.index(name) for name in order]
        swaps = sum(a > b for i, a in enumerate(ranks) for b in ranks[i:])
        shift = sum(
            30 for name in cells if name in ("block", "heat") and cells[name].value in (1, "low")
        )
        cells["response"].value = 80 - 3 * swaps + shift + rng.normal(0, 0.5)
    book.save(path)

    result = oofa("analyse", path, "--format", "json", *analysing).json
    best = result["best"][0]
    assert best["names"] == [result["names"][c - 1] for c in best["order"]] == TRUE_BEST
    assert {(p["first"], p["second"]) for p in result["pairs"]} >= {("resin", "wax")}


def test_json_has_the_documented_keys_with_and_without_a_model(oofa, data):
    default, averaged, single = (
        oofa("analyze", data / "five_drug.csv", "--response", "y", "--format", "json", *more).json
        for more in ([], ["--weighting", "aic"], ["--model", "pwo"])
    )
    for result in (default, averaged, single):
        assert (result["model"], result["r_squared"]) == ("pwo", approx(0.6103, abs=1e-4))
        assert result["coefficients"].keys() == result["standard_errors"].keys() > {"3 before 4"}
    assert default.keys() == averaged.keys() and default["weighting"] == "bayes"
    assert default["best"][0]["by_model"].keys() == averaged["best"][0]["by_model"].keys()
    assert sum(model["weight"] for model in default["models"]) == approx(1)
    best = averaged["best"][0]
    assert best["order"] == [3, 1, 4, 5, 2]
    assert (best["prediction"], best["standard_error"]) == approx((29.88, 2.181), abs=2e-3)
    assert single["best"][0]["order"] == [5, 3, 2, 1, 4]


def test_the_block_column_is_used_unless_refused(oofa, data):
    arguments = ["analyse", data / "five_drug.csv", "--model", "pwo", "--format", "json"]
    used, refused = oofa(*arguments), oofa(*arguments, "--no-block")
    assert "the blocks in column block" in used.said and "block = 1" in used.json["coefficients"]
    assert "block = 1" not in refused.json["coefficients"]


def test_the_summary_is_short_and_details_add_the_tables(oofa, data):
    short, long = (oofa("analyse", data / "five_drug.csv", *f).out for f in ([], ["--details"]))
    assert len(short.splitlines()) < 35
    assert "triplets (p = 0.0056) matter" in short and "3 before 4 raises y" in short
    for title in ("analysis of variance", "Vuong", "Coefficients of neighbour", "VIF"):
        assert title in long and title not in short


def test_rows_without_a_response_are_left_out_and_listed(oofa, edited):
    outcome = oofa("analyse", edited({3: "", 41: "NA"}), "--format", "json")
    assert outcome.json["left_out"] == ["row 3", "row 41"]
    assert outcome.json["observations"] == 38
    assert "run 2 (row 3), run 40 (row 41)" in outcome.said


@pytest.mark.parametrize("text", ["spilt", "<5", "inf", "12 mg"])
def test_text_in_a_response_names_the_cell(oofa, edited, text):
    outcome = oofa("analyse", edited({7: text}))
    assert (outcome.status, outcome.out) == (2, "")
    assert "H7" in outcome.said and text in outcome.said


def test_a_model_that_cannot_be_estimated_is_refused_by_name(oofa, data, edited):
    outcome = oofa("analyse", data / "five_drug.csv", "--model", "triplets")
    assert (outcome.status, outcome.out) == (2, "")
    assert "'block = 1' is aliased with" in outcome.said
    outcome = oofa("analyse", edited(runs=8), "--weighting", "aic")
    assert outcome.status == 2 and "'4 before 5' is aliased with" in outcome.said


def test_standard_models_that_cannot_be_estimated_are_skipped_aloud(oofa, edited):
    out = oofa("analyse", edited(runs=19), "--weighting", "aicc").out
    assert "Not estimable from these runs: neighbour" in out
    assert re.search(r"AICc +weight", out), "the table shows the criterion that decided"


def test_a_saturated_fit_says_so(oofa, sheet, tmp_path):
    path = sheet(["order", "y"], [["ABC", 1], ["ACB", 4], ["BAC", 2], ["CBA", 9]])
    assert (
        "no error estimate"
        in oofa("analyse", path, "--model", "pwo", "--report", tmp_path / "r.html").out
    )
    result = oofa("analyse", path, "--model", "pwo", "--format", "json").json
    assert result["best"][0]["standard_error"] is None and result["contenders"] is None
    assert "no error estimate" in oofa("analyse", path, "--select", "backward").err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("", "could be y1 or y2"),
        ("--response y3", "Unknown column 'y3'"),
        ("--response y2 --factor y2", "given as a factor and as a response"),
        ("--response y2 --model tripplets", "Did you mean 'triplets'"),
        ("--response y2 --model pwo --taper best", "belongs to the model 'tapered'"),
        ("--response y2 --model pwo,cubic --select forward", "one model"),
        ("--response y2 --terms 1<9", "Cannot read the term '1<9'"),
        ("--response y2 --terms 1<2,2<1", "'2 before 1' is aliased with '1 before 2'"),
        ("--response y2 --rule 1<2 --rule 2<1", "cycle"),
        ("--response y2 --minimise --target 3", "one goal"),
        ("--response y2 --target nan", "finite"),
        ("--response y2 --alpha 0.95", "Alpha"),
        ("--response y2 --select forward --threshold 0", "threshold"),
        ("--response y2 --block block --no-block", "Choose one"),
        ("--response y2 --at block=7", "level of block"),
        ("--response y2 --at block", "temp=high"),
        ("--response y2 --factor-interactions", "needs a process factor"),
        ("--response y2 --block run", "would hide the order"),
        ("--response y2 --predict 1,2,3", "needs 4 components"),
        ("--response y2 --predict 1,2,3,3", "leaves out 4"),
        ("--response y2 --predict 1,2,3,5", "Unknown component '5'"),
        ("--response y2 --rule 2<1 --predict 1234", "1, 2, 3, 4 breaks the rules"),
        ("--response y2 -o next.csv", "--next"),
        ("--response y2 --next 1", "new block"),
        ("--response y2 --contour 1,2", "--report"),
        ("--response y2 --transform log --target -1", "the target is -1"),
        ("--response y2 --model pwo --noise-free", "Bayesian average"),
        ("--response y2 --model pwo --weighting bayes", "Bayesian average"),
        ("--response y2 --variance 1<2", "positive ratio"),
        ("--response y2 --report results.csv", ".html"),
        ("--response y2 --report no/such/folder.html", "does not exist"),
    ],
)
def test_bad_requests(oofa, data, arguments, message):
    outcome = oofa("analyse", data / "four_drug.csv", *arguments.split())
    assert (outcome.status, outcome.out) == (2, "")
    assert message in outcome.said


@pytest.mark.parametrize(
    ("response", "options", "message"),
    [
        (None, {}, "Give the responses"),
        ("y", {}, "no column 'y'"),
        ([1, 2, 3], {}, "6 runs"),
        ([1, 2, "x", 4, 5, 6], {}, "run 3 is 'x'"),
        ([2] * 6, {}, "Every response is 2"),
        ([1e200, 2, 3, 4, 5, 6], {}, "finite and below"),
        (range(6), {"block": [1, 1, None, 2, 2, 2]}, "row 3, column block: the cell is empty"),
        (range(6), {"covariates": {"t": [1, 2, 3, None, 5, 6]}}, "t of run 4 is missing"),
        (range(6), {"select": "stepwise"}, "Unknown selection"),
    ],
)
def test_bad_arrays(response, options, message):
    with pytest.raises(InputError, match=message):
        analyse(Design.from_orders(all_orders(3) + 1), response, **options)


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.attributes, self.texts = [], [], []
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes += attributes

    def handle_data(self, text):
        self.texts.append((self.tags[-1] if self.tags else "", text))


def test_the_report_is_self_contained_and_names_stay_text(oofa, sheet, tmp_path):
    names = ["<script>x()</script>", "$5 & {{7*7}}$", "_url(#a)", "</svg><b>"]
    orders = all_orders(4).tolist()
    rows = [
        [*(names[c] for c in o), 9 * o.index(0) + o.index(1) + i % 3] for i, o in enumerate(orders)
    ]
    path, report = sheet(["step1", "step2", "step3", "step4", "<i>y"], rows), tmp_path / "r.html"
    assert oofa("analyse", path, "--report", report).status == 0

    html = report.read_text(encoding="utf-8")
    page = Page(html)
    assert page.tags.count("svg") == 5 and str(tmp_path) not in html
    assert not {"script", "i", "link", "img", "iframe"} & set(page.tags)
    for name in names:
        assert page.texts.count(("text", name)) == 2  # the precedence graph and the position plot
        assert any(tag == "td" and name in text for tag, text in page.texts)
    identifiers = [value for key, value in page.attributes if key == "id"]
    assert len(identifiers) == len(set(identifiers))
    links = {value for key, value in page.attributes if key.endswith(("href", "src"))}
    assert links <= {f"#{identifier}" for identifier in identifiers}

    assert "already exists" in oofa("analyse", path, "--report", report).err
    assert oofa("analyse", path, "--report", report, "--force").status == 0
    assert report.read_text(encoding="utf-8") == html
