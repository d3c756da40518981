import csv
import io
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from sympy import ZZ
from sympy.polys.matrices import DomainMatrix

from oofa.canonical import identifier
from oofa.catalogue import Catalogue
from oofa.catalogue.cell import CellKey
from oofa.criteria.registry import CRITERIA, LATER_CRITERIA
from oofa.design import Design
from oofa.errors import InputError, NoSuchDesignError
from oofa.models import get_model
from oofa.orders import invert


@pytest.fixture
def query(oofa):
    return lambda n, m, *more: oofa("query", "-n", n, "-m", m, "--format", "json", *more)


def test_json_has_the_twelve_run_arrays_with_the_traces_of_mee(query):
    result = query(12, 4)
    assert (result.status, result.err) == (0, "")
    traces = [(row["alias_triplets"], row["alias_quadruplets"]) for row in result.json]
    assert traces == [(12.48, 0.48), (9.6, 6.24)]
    for rank, row in enumerate(result.json, start=1):
        assert set(CRITERIA) < set(row)
        assert identifier(Design.from_orders(row["orders"])) == row["id"]
        assert (row["rank"], row["partial"], row["cell"]["whole"]) == (rank, False, True)


def test_top_and_all(query, cell_of):
    assert "Showing 10 of 2,906" in query(24, 7).err
    assert len(query(24, 7, "--top", 3).json) == 3
    every = query(24, 7, "--all").json
    assert np.array_equal([row["orders"] for row in every], cell_of(24, 7).orders + 1)


def test_filter_and_sort_agree_with_pandas_and_keep_the_rank(query):
    frame = Catalogue().query(24, 7).round(9)
    expected = frame[(frame.alias < 400) & (frame.d_quadratic >= 0.9)].sort_values(
        ["d_proj4_interactions", "alias", "rank"], ascending=[False, False, True]
    )
    filters = ["--where", "alias < 400", "--where", "d_quadratic >= 90%"]
    rows = query(24, 7, *filters, "--sort", "d_proj4_interactions,alias:desc", "--all").json
    assert [(r["id"], r["rank"]) for r in rows] == list(expected[["id", "rank"]].itertuples(False))


def test_the_front_is_of_the_filtered_arrays_and_is_listed_whole(query):
    frame = Catalogue().query(24, 7, where="alias > 385").round(9)
    names = ["d_quadratic", "d_proj4_interactions", "d_taper_harmonic"]
    points = frame[names].to_numpy()
    front = [not ((points >= p).all(axis=1) & (points > p).any(axis=1)).any() for p in points]
    rows = query(24, 7, "--where", "alias > 385", "--pareto", ",".join(names)).json
    assert [row["id"] for row in rows] == frame["id"][front].tolist()
    assert len(rows) > 10


@pytest.mark.parametrize("name", ["component-position", "neighbour"])
def test_estimates_agrees_with_exact_rank(name, part_of, saved):
    cell = part_of((24, 5), slice(0, None, 100), count=87)
    matrices = get_model(name).matrix(invert(cell.orders)).astype(int)
    full = [DomainMatrix.from_list(x.tolist(), ZZ).rank() == x.shape[1] for x in matrices]
    assert 0 < sum(full) < len(full)
    found = Catalogue(saved(cell)).query(24, 5, estimates=name)
    assert found["id"].tolist() == cell.ids[full].tolist()


def test_estimates_adds_an_efficiency_to_sort_by(query):
    # Peng, Mukerjee and Lin (2019) give 0.985 for one 12-run array with the taper 1/h.
    for taper, name in (("1/h", "d_taper_harmonic"), ("1,1/2,1/3,0.2500001", "d_tapered")):
        rows = query(12, 5, "--estimates", "pwo,tapered", "--taper", taper, "--sort", name).json
        assert [round(row[name], 3) for row in rows] == [0.985, 0.979]
        assert rows[0]["d_pwo"] == 1


@pytest.mark.parametrize(
    ("arguments", "verdict", "reason"),
    [
        ((30, 5), "impossible", "multiple of 12"),
        ((12, 6), "impossible", "16 parameters"),
        ((24, 8), "impossible", "29 parameters"),
        ((24, 5, "--estimates", "triplets"), "impossible", "31 parameters"),
        ((36, 4, "--distinct"), "impossible", "only 24 orders"),
        ((24, 7, "--where", "alias < 377"), "proven not to exist", "from 377.25 to 440.25"),
        ((12, 4, "--estimates", "neighbour"), "proven not to exist", "all 2 arrays"),
        ((120, 15), "unknown", "oofa design"),
        ((6, 3), "exists", "does not store"),
        ((6, 3, "--where", "alias > 1"), "unknown", "stores none"),
    ],
)
def test_an_empty_answer_says_which_kind_it_is(query, arguments, verdict, reason):
    result = query(*arguments)
    assert (result.status, result.json) == (1, [])
    kinds = [
        kind for kind in ("impossible", "proven not to exist", "unknown") if kind in result.said
    ]
    assert kinds == ([] if verdict == "exists" else [verdict])
    assert reason in result.said


def test_a_complete_empty_cell_is_proof_and_an_incomplete_one_is_not(query, part_of, saved):
    for distinct in (False, True):
        for complete, verdict in ((True, "proven not to exist"), (False, "unknown")):
            key = CellKey(24, 6, 2, distinct)
            path = saved(part_of((24, 6), slice(0), key=key, count=0, complete=complete))
            assert verdict in query(24, 6, "--distinct", "--catalogue", path).said
            assert ("unknown" if distinct else verdict) in query(24, 6, "--catalogue", path).said


@pytest.mark.parametrize(
    ("facts", "words"),
    [
        ({"stored_are_best": True}, "the best 5 of 2,906 arrays"),
        ({"stored_are_best": False}, "a selection of 5 of 2,906 arrays"),
        ({"stored_are_best": False, "complete": False}, "5 of the 2,906 arrays found by an inc"),
        ({"stored_are_best": False, "complete": False, "count": 5}, "the 5 arrays found by an inc"),
        ({"stored_are_best": False, "complete": False, "enumerated": False}, "a short list of 5"),
    ],
)
def test_part_of_a_cell_never_passes_for_the_whole(oofa, query, part_of, saved, facts, words):
    path = saved(part_of((24, 7), slice(5), **facts))
    result = query(24, 7, "--catalogue", path, "--all")
    assert words in result.said
    assert all(row["partial"] and not row["cell"]["whole"] for row in result.json)
    table = oofa("query", "-n", 24, "-m", 7, "--catalogue", path).out
    assert ("stored)" in table) != facts["stored_are_best"]
    empty = query(24, 7, "--catalogue", path, "--where", "alias > 400")
    assert empty.status == 1
    assert "unknown" in empty.said
    assert "proven" not in empty.said
    with pytest.warns(UserWarning, match=words):
        assert Catalogue(path).query(24, 7)["partial"].all()
    assert Catalogue(path).table()["whole"].tolist() == [False]


def test_distinct_chooses_the_cell_that_says_most(query, cell_of, part_of, saved):
    full = cell_of(24, 5)
    rows = np.flatnonzero([len(np.unique(orders, axis=0)) == 24 for orders in full.orders])
    alone = part_of((24, 5), rows, key=CellKey(24, 5, 2, True), count=len(rows))

    def ranks(*cells):
        frame = Catalogue(saved(*cells)).query(24, 5, distinct=True)
        assert frame["id"].tolist() == full.ids[rows].tolist()
        return frame["rank"].tolist()

    assert ranks(full) == ranks(full, alone) == (rows + 1).tolist()
    assert ranks(alone) == ranks(part_of((24, 5), slice(9)), alone) == [*range(1, len(rows) + 1)]
    plain = query(24, 5, "--catalogue", saved(alone))
    assert (plain.status, "--distinct" in plain.said) == (1, True)


def test_table_formats(oofa, query):
    def printed(format, *more):
        return oofa("query", "-n", 12, "-m", 4, "--format", format, *more).out

    best = query(12, 4).json[0]
    row = next(csv.DictReader(io.StringIO(printed("csv"))))
    assert {name: float(row[name]) for name in CRITERIA} == {name: best[name] for name in CRITERIA}
    assert printed("csv", "--where", "alias < 0").strip().split(",") == list(row)
    assert f"| {best['id']} |" in printed("markdown")
    assert r"d\_quadratic" in printed("latex")
    assert "automorphisms" in printed("text", "--sort", "automorphisms")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--top", 2, "--all"], "not both"),
        (["--top", 0], "--top"),
        (["--strength", 4], "2 or 3"),
        (["--sort", "d_quadratc"], "Did you mean 'd_quadratic'"),
        (["--pareto", "alias,alias"], "two or more"),
        (["--estimates", "triplet"], "Did you mean 'triplets'"),
        (["--taper", "0.5"], "--estimates tapered"),
        (["--where", "alias"], "Cannot read the filter"),
        (["--catalogue", "missing.h5"], "no such file"),
    ],
)
def test_bad_usage_is_status_two_even_for_an_empty_cell(query, options, message):
    result = query(30, 5, *options)
    assert (result.status, result.out) == (2, "")
    assert message in result.said


def test_help_names_every_criterion(oofa):
    assert set(CRITERIA) <= {word.strip(",.") for word in oofa("query", "--help").out.split()}


def test_an_empty_frame_has_the_usual_columns_and_a_status():
    catalogue = Catalogue()
    with pytest.warns(UserWarning, match="multiple of 12"):
        empty = catalogue.query(30, 5)
    assert (len(empty), empty.attrs["status"]) == (0, "impossible")
    assert list(empty) == list(catalogue.query(12, 5))


@pytest.mark.parametrize("options", [{"top": 0}, {"top": 1.5}, {"runs": "24"}, {"where": 3}])
def test_python_arguments_are_checked(options):
    with pytest.raises(InputError):
        Catalogue().query(**{"runs": 24, "components": 4} | options)


def test_the_table_has_the_counts_of_schoen_and_mee():
    counts = Catalogue().table().query("runs == 24 and strength == 2 and not distinct")
    assert counts["count"].tolist()[:4] == [10, 8642, 22651, 2906]


def test_designs_are_found_by_the_start_of_an_identifier(cell_of):
    catalogue, name = Catalogue(), str(cell_of(24, 5).ids[0])
    assert identifier(catalogue.design(f" {name[:12].upper()} ")) == name  # It is in two cells.
    with pytest.raises(InputError, match=r"the start of \d+ identifiers"):
        catalogue.design(name[:6])
    with pytest.raises(InputError, match="not an identifier"):
        catalogue.design("best")
    for unknown in (name + "0", "7x3-ab"):
        with pytest.raises(NoSuchDesignError, match="has no array"):
            catalogue.design(unknown)


def test_a_catalogue_sees_its_file_change(cell_of, saved):
    catalogue = Catalogue(saved(cell_of(12, 4)))
    assert len(catalogue.table()) == 1
    saved(cell_of(12, 4), cell_of(12, 5))
    assert len(catalogue.query(12, 5)) == 2


def test_the_commands_load_no_heavy_library():
    script = """
import sys
from dataclasses import replace
from oofa.cli.app import run
assert not run(["query", "-n", "12", "-m", "4", "--estimates", "tapered", "--where", "alias > 1"])
assert not run(["show", "24x7-217e76"])
heavy = {"numba", "sympy", "statsmodels", "matplotlib", "pandas", "scipy", "networkx"}
assert not heavy & set(sys.modules), heavy & set(sys.modules)
"""
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr


def test_json_stays_strict_with_any_origin_or_value(query, part_of, saved):
    cell = part_of((12, 4), slice(2), origins=['"quoted" \\ é', ""])
    cell.criteria["d_triplets"] = np.array([np.nan, np.inf])
    rows = query(12, 4, "--catalogue", saved(cell)).json
    assert [(row["origin"], row["d_triplets"]) for row in rows] == [(o, None) for o in cell.origins]


def test_without_runs_the_best_array_of_each_size_is_listed(oofa):
    result = oofa("query", "-m", 6, "--sort", "robust_variance", "--format", "json")
    assert [row["runs"] for row in result.json] == list(range(24, 145, 12))
    for row in result.json[:4]:
        alone = oofa("query", "-n", row["runs"], "-m", 6, "--sort", "robust_variance").out
        assert row["id"] in alone.splitlines()[3]
    assert [row["partial"] for row in result.json[:2]] == [False, True]
    assert "Partial: for 10 of the 11 sizes" in result.said
    text = oofa("query", "-m", 6).out
    assert "all 22,651" in text
    assert " seen" in text


def test_many_sizes_in_python_keep_those_that_have_an_answer():
    frame = Catalogue().query(runs=24, where="alias > 50", top=2)
    assert frame["components"].tolist() == [5, 5, 6, 6, 7, 7]
    assert frame.attrs["note"] is None
    with pytest.warns(UserWarning, match="compares those alone"):
        every = Catalogue().query()
    stored = Catalogue().table().query("strength == 2 and stored > 0")
    assert len(every) == len(stored)
    assert set(every["rank"]) == {1}


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["-n", 30], "impossible"),
        (["-m", 15], "stores no array"),
        (["-n", 12, "--where", "alias < 0"], "unknown"),
    ],
)
def test_no_answer_of_any_size_says_why(oofa, options, words):
    result = oofa("query", *options)
    assert (result.status, result.out, words in result.said) == (1, "", True)


def test_show_adds_criteria_to_the_table(oofa):
    text = oofa(
        "query", "-n", 24, "-m", 6, "--top", 1, "--show", "wordlength_3,kendall_distance"
    ).out
    assert text.split()[-3:] == ["0.4975", "17.3333", "3"]


def test_an_older_catalogue_gets_the_newer_criteria_on_demand(oofa, cell_of, saved):
    cell = cell_of(24, 7)
    older = {name: column for name, column in cell.criteria.items() if name not in LATER_CRITERIA}
    path = saved(replace(cell, criteria=older))
    before = path.read_bytes()
    for options in ({"top": 3}, {"sort": "robust_variance", "where": "kendall_distance > 4"}):
        ours, stored = (Catalogue(each).query(24, 7, **options) for each in (path, None))
        assert ours["id"].tolist() == stored["id"].tolist()
        assert np.allclose(ours[list(CRITERIA)], stored[list(CRITERIA)])
    shown = Catalogue(path).show(cell.ids[5])
    assert shown.standings == Catalogue().show(cell.ids[5]).standings
    axes = ["-x", "wordlength_4", "-y", "kendall_distance", "--format", "json"]
    plots = [
        oofa("plot", "scatter", "-n", 24, "-m", 7, *axes, *more)
        for more in ([], ["--catalogue", path])
    ]
    assert plots[0].json == plots[1].json
    assert path.read_bytes() == before


def test_errors_in_python_name_keywords():
    with pytest.raises(InputError, match="estimates='tapered'"):
        Catalogue().query(12, 4, taper="0.5")
    with pytest.raises(NoSuchDesignError, match=r"Catalogue\.query"):
        Catalogue().design("24x9-abc")


@pytest.mark.parametrize("size", [(48, 6), (120, 5), (72, 7), (96, 8, "-t", 3)], ids=str)
def test_an_alias_trace_of_0_is_called_the_least_possible(query, size):
    said = query(*size).said
    assert "least possible" in said
    assert "may exist" not in said


def test_an_alias_trace_above_0_is_not_called_the_least_possible(query):
    said = query(60, 6).said
    assert "least possible" not in said
    assert "better arrays may exist" in said


@pytest.mark.parametrize(
    "command",
    [
        "query -n 24 -m 7",
        "query -n 288 -m 12",
        "query",
        "query -m 7 --sort d_response_surface",
        "query -n 24 -m 6 --top 1 --show wordlength_3,kendall_distance",
        "query -n 120 -m 15",
        "show 48x7-611f76",
        "show 864x13",
        "table --smallest",
    ],
)
def test_text_fits_80_columns(oofa, command):
    result = oofa(*command.split())
    assert 40 < max(map(len, (result.out + result.err).splitlines())) <= 80
