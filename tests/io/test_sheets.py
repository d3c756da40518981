"""Run sheets are randomised as promised, keep names as text and read back as the same design."""

import csv
import json
from collections import Counter

import numpy as np
import openpyxl
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from oofa.canonical import identifier
from oofa.design import Design
from oofa.errors import InputError
from oofa.experiment.reading import read_design, read_experiment
from oofa.experiment.sheets import LAYOUTS, run_sheet
from oofa.io.cells import check_names
from oofa.io.formats import render

EXTENSIONS = ["csv", "tsv", "xlsx", "json", "md", "tex", "txt", "rds"]
AWKWARD = [
    None,
    ["=A1", "<b>", "50%_x", "a|b", "NA"],
    ["1.0", "-", "0", "'=x", "@home"],
    ["a,b", 'say "hi"', "c;d", "x\\", "A>B"],
    ["&amp;", "**bold**", "[1]", "$x^2$", "--"],
    ["step1", "run", "response", "pos_x", "z12"],
    ["水", "crème brûlée", "#1", "+2", "~{}`"],
    ["A", "B", "A+B", "A=B", "none"],
    ["10", "0.5", "30", "1e3", "007"],
    ["R5", "R3", "R1", "R2", "R9"],
    ["5", "4", "3", "2", "1"],
]


@pytest.fixture
def design(array):
    return Design.from_orders(array)


@pytest.mark.parametrize("extension", EXTENSIONS)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_sheet_reads_back(extension, layout, array, tmp_path):
    path, design = tmp_path / f"runs.{extension}", Design.from_orders(array[::4])
    for seed, names in enumerate(AWKWARD):
        sheet = run_sheet(design, names=names, layout=layout, seed=seed)
        sheet.write(path, force=True)
        assert read_design(path).named_orders() == sheet.design.named_orders()
        assert read_design(path, names=sheet.names) == sheet.design


@given(
    st.lists(
        st.text("aB01 .,;|&\\'\"=+-<>#%_*$[]{}é", min_size=1, max_size=4), min_size=2, max_size=5
    ),
    st.integers(1, 6),
    st.sampled_from(LAYOUTS),
)
def test_any_accepted_names_read_back(tmp_path_factory, names, runs, layout):
    try:
        check_names(names, len(names))
    except InputError:
        assume(False)
    orders = np.random.default_rng(runs).random((runs, len(names))).argsort() + 1
    sheet = run_sheet(Design.from_orders(orders), names=names, layout=layout)
    folder = tmp_path_factory.mktemp("names")
    for extension in EXTENSIONS:
        sheet.write(folder / f"runs.{extension}")
        assert read_design(folder / f"runs.{extension}", names=names) == sheet.design


@pytest.mark.parametrize("extension", EXTENSIONS)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_partial_orders_and_extra_columns_read_back(extension, layout, tmp_path):
    orders = [[1, 2], [3, 2, 1], [2, 3], [3, 1], [2, 1, 3]]
    extra = {"heat": [-1, 1, -1, 1, 0.25], "oven": ["new one", "old", "old", "=B2", "old"]}
    sheet = run_sheet(
        orders, names=["oil", "NA", "rye"], blocks="aabbb", extra=extra, layout=layout,
        shuffle_runs=False, shuffle_names=False,
    )  # fmt: skip
    sheet.write(tmp_path / f"runs.{extension}")
    found = read_experiment(tmp_path / f"runs.{extension}", partial=True, names=sheet.names)
    assert found.positions.tolist() == [[1, 2, 0], [3, 2, 1], [0, 1, 2], [2, 0, 1], [2, 1, 3]]
    assert found.columns == ("run", "block", "heat", "oven", "response")
    assert (found.numbers("heat").tolist(), found.labels("oven")) == tuple(extra.values())
    assert np.isnan(found.numbers("response")).all()


def test_the_three_layouts_of_one_order():
    design = Design.from_orders([[3, 1, 2]], ["a", "b", "c"])
    found = [run_sheet(design, layout=layout, shuffle_names=False) for layout in LAYOUTS]
    assert [dict(zip(s.header[1:-1], s.rows[0][1:-1], strict=True)) for s in found] == [
        {"step1": "c", "step2": "a", "step3": "b"},
        {"position of a": 2, "position of b": 3, "position of c": 1},
        {"a before b": 1, "a before c": -1, "b before c": -1},
    ]


def test_names_stay_text(tmp_path):
    names = ["=A1", "<b>", "50%_x", "a|b", "1.0"]
    sheet = run_sheet([[1, 2, 3, 4, 5]], names=names, shuffle_names=False)
    for extension in EXTENSIONS:
        sheet.write(tmp_path / f"runs.{extension}")
    stored = openpyxl.load_workbook(tmp_path / "runs.xlsx").active[2][1:6]
    assert [(cell.value, cell.data_type) for cell in stored] == [(name, "s") for name in names]
    text = {e: (tmp_path / f"runs.{e}").read_text("utf-8") for e in ("csv", "md", "tex", "json")}
    assert list(csv.reader(text["csv"].splitlines()))[1][1:6] == ["'=A1", *names[1:]]
    assert all(part in text["md"] for part in ("&lt;b&gt;", r"50%\_x", r"a\|b"))
    assert all(part in text["tex"] for part in (r"\textless{}b\textgreater{}", r"50\%\_x"))
    assert json.loads(text["json"])["names"] == names


def test_randomisation_is_seeded_and_each_part_can_be_turned_off(design):
    assert run_sheet(design, seed=3) == run_sheet(design, seed=3)
    assert len({run_sheet(design, seed=seed).orders for seed in range(5)}) == 5
    assert run_sheet(design, shuffle_runs=False, shuffle_names=False).design == design
    same_names = run_sheet(design, shuffle_names=False).design.orders.tolist()
    assert same_names != design.orders.tolist()
    assert sorted(same_names) == sorted(design.orders.tolist())
    same_sequence = run_sheet(design, shuffle_runs=False)
    assert sorted(same_sequence.orders) == sorted(run_sheet(design).orders)
    assert identifier(same_sequence.design) == identifier(design)


def test_every_assignment_of_names_is_about_equally_likely():
    counts = Counter(run_sheet([[1, 2, 3]], seed=seed).orders for seed in range(600))
    assert len(counts) == 6 and min(counts.values()) > 70


def test_copies_keep_their_columns_and_get_blocks_of_their_own(design):
    sheet = run_sheet(
        design, replicates=2, foldover=True, blocks=np.arange(24) % 2, extra={"source": range(24)},
        shuffle_names=False,
    )  # fmt: skip
    frame = sheet.to_frame()
    assert frame["run"].tolist() == list(range(1, 97))
    assert frame["block"].tolist() == np.repeat(range(1, 9), 12).tolist()
    assert not frame["source"][:12].is_monotonic_increasing
    for block, source, order in zip(frame["block"], frame["source"], sheet.orders, strict=True):
        assert source % 2 == (block - 1) % 2
        assert list(order) == design.orders[source].tolist()[:: -1 if block in (3, 4, 7, 8) else 1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"names": list("abc")}, "5 components need 5 names, not 3"),
        ({"names": list("abcdA")}, "given to two components"),
        ({"names": ["1", "1.0", *"abc"]}, "read as the same name"),
        ({"names": ["a\x07", *"bcde"]}, "cannot be printed"),
        ({"names": "abcde"}, "as a list"),
        ({"names": ["a before b", *"bcde"], "layout": "pwo"}, "rename 'a before b'"),
        ({"layout": "position"}, "Did you mean 'positions'"),
        ({"replicates": 0}, "at least 1"),
        ({"replicates": 10**12}, "limit is 100,000 runs"),
        ({"seed": -1}, "seed is a whole number, at least 0"),
        ({"blocks": [1, 2]}, "2 values for 24 runs"),
        ({"extra": {"Response": range(24)}}, "two columns called 'response'"),
    ],
)
def test_bad_requests(options, message, design):
    with pytest.raises(InputError, match=message):
        run_sheet(design, **options)


def test_render_takes_numpy_values_and_gaps():
    rows = [["x", np.int64(3), np.float64(1 / 3)], [None, -1, np.nan]]
    header = ["name", "n", "d_pwo"]
    assert render(header, rows, "csv") == f"name,n,d_pwo\nx,3,{1 / 3}\n,-1,\n"
    assert render(header, rows).splitlines()[2:] == ["x      3  0.333333", "-     -1"]
    assert r"d\_pwo \\" in render(header, rows, "latex")
